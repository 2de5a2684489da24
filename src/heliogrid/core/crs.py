"""Coordinate reference systems. pyproj is loaded only where a run has to project."""

import functools
import json
import math
import re
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from heliogrid.core.grid_mapping import TEXT_KEYS, WKT_KEYS, Attrs, parameters_in_metres
from heliogrid.core.udunits import parse_unit
from heliogrid.core.vocabulary import matches
from heliogrid.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

NO_UNIT = "|1|none|unknown|unitless"


def metres_in(unit: str, mapping: Attrs) -> float | None:
    """Give the length of one unit of a projected axis, or None if it is no length."""
    if matches(f"{NO_UNIT}|deg.*", unit):
        return None
    if matches("km|kilomet(er|re)s?", unit):  # in any case, where UDUNITS would read KM otherwise
        return 1000.0
    spelled = re.sub("US survey foot|Foot_US", "US_survey_foot", "m" if unit == "M" else unit)
    given, metre, radian = map(parse_unit, (spelled, "m", "radian"))
    if given is None or metre is None or radian is None:
        return None
    if given.powers == radian.powers and "perspective_point_height" in mapping:  # a satellite's scan angle
        return given.scale * float(mapping["perspective_point_height"])
    return given.scale if given.powers == metre.powers else None


@functools.lru_cache(maxsize=16)
def _from_parameters(as_json: str) -> "CRS":
    """Remembered, because pyproj searches its database for each datum, which takes a third of a second."""
    import pyproj

    return pyproj.CRS.from_cf(json.loads(as_json))


def from_attrs(attrs: Attrs, axis_unit: float = 1.0) -> "CRS":
    """Read a CRS from WKT, else CF's parameters, else other text. `axis_unit` is x and y's, in metres."""
    import pyproj

    texts = {key: attrs[key] for key in TEXT_KEYS if str(attrs.get(key, "")).strip()}
    prefers_text = any(key in texts for key in WKT_KEYS) or not any("longitude_" in key for key in attrs)
    try:
        if "grid_mapping_name" in attrs and not (texts and prefers_text):
            try:
                return _from_parameters(json.dumps(parameters_in_metres(attrs, axis_unit), default=str))
            except (pyproj.exceptions.CRSError, KeyError):
                if not texts:
                    raise
        text = next(iter(texts.values()), "")
        return pyproj.CRS.from_user_input(text.item() if isinstance(text, np.generic) else text)
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"The CRS cannot be read ({cause}). Give it as EPSG:CODE, WKT or CF parameters."
        ) from error


def _horizontal(crs: "CRS") -> "CRS":
    """Without its heights and its shift to another datum."""
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def is_true_geographic(crs: "CRS") -> bool:
    """Tell whether its axes are latitude and longitude, in degrees from the equator and from Greenwich."""
    crs = _horizontal(crs)
    if not crs.is_geographic or crs.is_derived:
        return False
    in_degrees = math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1), rel_tol=1e-6)
    return in_degrees and not (crs.prime_meridian and crs.prime_meridian.longitude)


def to_lon_lat(crs: "CRS", x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Transform coordinates of a CRS to longitude and latitude in degrees."""
    import pyproj

    flat = _horizontal(crs)
    base = flat.source_crs if flat.is_derived and flat.is_geographic else flat.geodetic_crs
    if base is None:
        raise InputError(f"The CRS '{crs.name}' has no place on Earth. Add true latitudes and longitudes.")
    in_degrees = base if is_true_geographic(base) else "EPSG:4326"
    return pyproj.Transformer.from_crs(flat, in_degrees, always_xy=True).transform(x, y)


def true_positions(crs: "CRS", y: xr.Variable, x: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    """Work out latitude and longitude in degrees, from the axes of a map or the coordinates of places."""
    if is_true_geographic(crs):
        return y, x
    sizes = {**y.sizes, **x.sizes}
    lon, lat = to_lon_lat(crs, *(np.array(axis.set_dims(sizes).values, float) for axis in (x, y)))
    lat, lon = (np.where(np.isfinite(values), values, np.nan).astype(np.float32) for values in (lat, lon))
    return xr.Variable(tuple(sizes), lat), xr.Variable(tuple(sizes), lon)
