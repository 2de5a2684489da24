"""`extraterrestrial`."""

import datetime

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from heliogrid.core.grid import check_latitudes
from heliogrid.decode.coordinates import in_degrees
from heliogrid.decode.time.parse import parse_year_days
from heliogrid.engine import outputs
from heliogrid.engine.recipe import MEGAJOULES
from heliogrid.engine.sun import compute_sun
from heliogrid.errors import InputError


def extraterrestrial(
    time: ArrayLike | xr.DataArray | datetime.date,
    lat: ArrayLike | xr.DataArray,
    geometry: str = "fao56",
    *,
    daylength: bool = False,
) -> xr.DataArray:
    """Radiation on a horizontal plane at the top of the atmosphere, in MJ m-2 d-1 (FAO-56 equation 21).

    Parameters
    ----------
    time
        One date or many, of any CF calendar; or days of the year, as numbers.
    lat
        Degrees north. A DataArray whose units are radians is converted.
    geometry
        "fao56", "cooper" or "spencer".
    daylength
        Return the hours from sunrise to sunset instead (FAO-56 equation 34).

    Returns
    -------
    xarray.DataArray
        With the dimensions of `time`, then those of `lat`.

    Examples
    --------
    >>> round(float(heliogrid.extraterrestrial("2001-09-03", -20)), 1)
    32.2
    """
    if not isinstance(time, xr.DataArray):
        stamps = np.asarray(time)
        time = xr.DataArray(stamps, dims=("time",) if stamps.ndim == 1 else None)
    if not isinstance(lat, xr.DataArray):
        given = np.asarray(lat, float)
        lat = xr.DataArray(given, {"lat": given}) if given.ndim == 1 else xr.DataArray(given)
    if set(time.dims) & set(lat.dims):
        raise InputError("time and lat must not share a dimension.")
    days, time = parse_year_days(time)
    degrees = in_degrees(lat.variable).values
    check_latitudes(degrees)
    ra, hours = compute_sun(days, np.ones(len(days), int), degrees, geometry)[:2]
    name, values = ("daylength", hours) if daylength else ("ra", ra)
    if time.dims == ("time",) and "time" not in time.coords:
        time = time.assign_coords(time=time.variable)
    return xr.DataArray(
        values.reshape(time.shape + lat.shape),
        {**time.coords, **lat.coords},
        (*time.dims, *lat.dims),
        name,
        outputs.cf_attributes(name, MEGAJOULES),
    )
