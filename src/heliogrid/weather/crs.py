"""Coordinate reference systems. pyproj is loaded only where a run has to project."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.errors import InputError

_TEXT_KEYS = ("crs_wkt", "spatial_ref", "esri_pe_string", "proj4", "proj4_params", "proj4string", "epsg_code")
_DROPPED = ("GeoTransform", "x_dim", "y_dim", "coordinates", "units", "standard_name")


def stated_mapping(dataset: xr.Dataset, variable: xr.Variable) -> tuple[str | None, dict[str, Any]]:
    """The name and attributes of a variable's grid mapping."""
    named = str(variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping", ""))).split(":")[0]
    holders = [name for name, v in dataset.variables.items() if v.size == 1 and _holds_crs(v.attrs)]
    if named in holders or len(holders) == 1:
        name = named if named in holders else str(holders[0])
        attrs = dataset.variables[name].attrs
        return name, {key: value for key, value in attrs.items() if key[0] != "_" and key not in _DROPPED}
    for attrs in (variable.attrs, dataset.attrs):
        for key in ("crs", *_TEXT_KEYS):
            if re.match(r"(?i)\s*(\+|epsg:|\w+\[)", str(attrs.get(key, ""))):
                return "crs", from_attrs({"crs_wkt": attrs[key]}).to_cf()
    return None, {}


def _holds_crs(attrs: Mapping[Any, Any]) -> bool:
    return "grid_mapping_name" in attrs or any(key in attrs for key in _TEXT_KEYS)


def from_attrs(attrs: Mapping[Any, Any]) -> Any:
    import pyproj

    texts = [attrs[key] for key in _TEXT_KEYS if key in attrs]
    try:
        if "crs_wkt" not in attrs and "spatial_ref" not in attrs and "grid_mapping_name" in attrs:
            return pyproj.CRS.from_cf(dict(attrs))
        return pyproj.CRS.from_user_input(texts[0])
    except (pyproj.exceptions.CRSError, KeyError, ValueError) as error:
        raise InputError(
            f"The CRS cannot be read ({error}). Give it as EPSG:CODE, WKT or CF parameters."
        ) from error


def is_true_geographic(crs: Any) -> bool:
    return bool(crs.is_geographic and not crs.is_derived)


def to_lon_lat(crs: Any, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import pyproj

    base = crs.source_crs if crs.is_derived and crs.is_geographic else crs.geodetic_crs
    if base is None:
        raise InputError(f"The CRS '{crs.name}' has no place on Earth. Add true latitudes and longitudes.")
    if base.axis_info[0].unit_name != "degree" or base.prime_meridian.longitude:
        base = "EPSG:4326"
    return pyproj.Transformer.from_crs(crs, base, always_xy=True).transform(x, y)


def true_positions(
    crs: Any, y_dim: str, y: np.ndarray, x_dim: str, x: np.ndarray
) -> tuple[xr.Variable, xr.Variable]:
    """Latitude and longitude in degrees of a grid with these axes."""
    if is_true_geographic(crs):
        return xr.Variable(y_dim, y), xr.Variable(x_dim, x)
    lon, lat = to_lon_lat(crs, *np.meshgrid(x.astype(float), y.astype(float)))
    lat, lon = (np.where(np.isfinite(values), values, np.nan).astype(np.float32) for values in (lat, lon))
    return xr.Variable((y_dim, x_dim), lat), xr.Variable((y_dim, x_dim), lon)
