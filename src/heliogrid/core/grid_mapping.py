"""Finds a variable's grid mapping (section 5.6 of CF), and completes its parameters for pyproj."""

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

Attrs = Mapping[Any, Any]
WKT_KEYS = ("crs_wkt", "spatial_ref")
TEXT_KEYS = (*WKT_KEYS, "esri_pe_string", "proj4", "proj4_params", "proj4string", "proj4text", "epsg_code")
_KEYS_OUTSIDE_CF = ("crs", *TEXT_KEYS, "proj:wkt2", "proj:code", "proj:epsg", "_CRS")  # the last are Zarr's
_DROPPED = ("GeoTransform", "x_dim", "y_dim", "coordinates", "units", "standard_name")
# Writers and editions of CF differ in which of these they use. pyproj reads one, and takes 0 or 1 for others.
_SYNONYMS = (
    (
        "longitude_of_central_meridian",
        "longitude_of_projection_origin",
        "straight_vertical_longitude_from_pole",
    ),
    ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin"),
)
_OFFSETS = ("false_easting", "false_northing")
_BEYOND_ANY_OFFSET = 7e7  # metres; the last Gauss-Krüger zone has 64,500 km
_BEYOND_ANY_RADIUS_IN_KM = 1e4


def _holds_crs(attrs: Attrs) -> bool:
    return "grid_mapping_name" in attrs or any(key in attrs for key in TEXT_KEYS)


def _named_mapping(variable: xr.Variable) -> str:
    """Of several, as in "osgb: x y wgs84: lat lon", the one for the variable's own axes."""
    stated = str(variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping", ""))).strip()
    pairs = re.findall(r"([^\s:]+)\s*:([^:]*?)(?=[^\s:]+\s*:|$)", stated)
    on_axes = [name for name, coords in pairs if set(coords.split()) <= set(variable.dims)]
    return next(iter([*on_axes, *(name for name, _ in pairs)]), stated)


def _crs_text(key: str, value: object) -> str | None:
    if isinstance(value, Mapping):  # as GDAL writes it in Zarr
        value = value.get("wkt", "")
    if "epsg" in key and str(value).isdigit():
        return f"EPSG:{value}"
    return str(value) if re.match(r"(?i)\s*(\+|epsg:|\w+\[)", str(value)) else None


def stated_mapping(dataset: xr.Dataset, variable: xr.Variable) -> tuple[str | None, dict[str, Any]]:
    """Find the name and attributes of a variable's grid mapping."""
    name: Hashable = _named_mapping(variable)
    if name not in dataset.variables or not _holds_crs(dataset.variables[name].attrs):
        holders = [
            key for key, each in dataset.variables.items() if each.size == 1 and _holds_crs(each.attrs)
        ]
        name = holders[0] if len(holders) == 1 else None
    if name is not None:
        attrs = dataset.variables[name].attrs
        return str(name), {
            key: value for key, value in attrs.items() if key[0] != "_" and key not in _DROPPED
        }
    return None, {}


def crs_as_text(dataset: xr.Dataset, variable: xr.Variable) -> str | None:
    """Find a CRS that an attribute of the variable or the file gives, outside CF."""
    for attrs in (variable.attrs, dataset.attrs):
        for key in _KEYS_OUTSIDE_CF:
            if text := _crs_text(key, attrs.get(key, "")):
                return text
    return None


def is_rotated_pole(attrs: Attrs) -> bool:
    """Tell whether a grid mapping is that of a rotated pole."""
    said = " ".join(str(attrs.get(key, "")) for key in ("grid_mapping_name", *TEXT_KEYS))
    return re.search("rotated_latitude_longitude|ob_tran|Pole rotation", said) is not None


def _as_numbers(value: Any) -> Any:
    """Some writers store the parameters as text."""
    try:
        numbers = np.array(
            value.replace(",", " ").split() if isinstance(value, str) else value, float
        ).ravel()
    except (ValueError, TypeError):
        return value
    return float(numbers[0]) if len(numbers) == 1 else numbers.tolist() or value


def _complete_parallels(parameters: dict[str, Any]) -> None:
    kind, parallel = parameters["grid_mapping_name"], parameters.get("standard_parallel")
    if not isinstance(parallel, float):
        return
    origin = parameters.get("latitude_of_projection_origin", parallel)
    if kind == "polar_stereographic":  # pyproj would choose the pole by the parallel's sign
        parameters["standard_parallel"] = math.copysign(parallel, origin)
    elif kind == "albers_conical_equal_area" or (kind == "lambert_conformal_conic" and origin != parallel):
        # Given one parallel, pyproj puts Albers' second at the equator, and Lambert's origin on the parallel.
        parameters["standard_parallel"] = [parallel, parallel]


def _complete_earth(parameters: dict[str, Any]) -> None:
    """pyproj would take WGS 84 for a sphere that is given by its axis."""
    is_flattened = parameters.get("inverse_flattening") or parameters.get("semi_minor_axis")
    if "semi_major_axis" in parameters and not is_flattened:
        parameters["earth_radius"] = parameters.pop("semi_major_axis")
        parameters.pop("inverse_flattening", None)
    for key in ("earth_radius", "semi_major_axis", "semi_minor_axis"):
        if 0 < parameters.get(key, 0) < _BEYOND_ANY_RADIUS_IN_KM:
            parameters[key] *= 1000


def parameters_in_metres(attrs: Attrs, axis_unit: float) -> dict[str, Any]:
    """Give CF's parameters as pyproj expects them.

    `axis_unit` is the length in metres of one unit of x and y.
    """
    parameters = {
        key: value if key.endswith("_name") else _as_numbers(value)
        for key, value in attrs.items()
        if key not in TEXT_KEYS
    }
    for names in _SYNONYMS:
        stated = [parameters[name] for name in names if name in parameters]
        for name in names if stated else ():
            parameters.setdefault(name, stated[0])
    _complete_parallels(parameters)
    _complete_earth(parameters)
    # CF gives the offsets in the unit of the axes, but some files keep metres beside axes in km.
    offsets = {key: parameters[key] * axis_unit for key in _OFFSETS if key in parameters}
    are_possible = all(abs(offset) < _BEYOND_ANY_OFFSET for offset in offsets.values())
    return parameters | offsets if are_possible else parameters
