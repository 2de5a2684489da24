"""`tilt`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.decode.reading import make_reading
from heliogrid.errors import InputError
from heliogrid.io.reading import Inputs
from heliogrid.messages import flag
from heliogrid.solar.plane import towards_equator
from heliogrid.surfaces.inputs import (
    ALBEDO,
    check_albedo,
    on_surface_variable,
    read_horizontal,
    unit_factors,
    variables_wanted,
)
from heliogrid.surfaces.planes import TILT_EXTRAS, compute_on_plane, describe_plane, parse_tilt


def tilt(
    radiation: Inputs,
    tilt: float | str,
    azimuth: float | None = None,
    *,
    albedo: float = ALBEDO,
    extras: str | Sequence[str] | None = None,
    out_units: str | None = None,
    geometry: str | None = None,
    start: object = None,
    end: object = None,
    **reading: Any,
) -> xr.Dataset:
    """Daily radiation on a tilted plane in the open, by Hay and Davies (1980). The result is lazy.

    Parameters
    ----------
    radiation
        Daily global radiation on the horizontal: a result of `estimate`, any Dataset, DataArray or DataFrame
        with `rs`, or paths.
    tilt
        Degrees from the horizontal, 0 to 90; or "best", for the fixed tilt at which each cell receives the
        most from `start` to `end`.
    azimuth
        Where the plane faces, in degrees clockwise from true north: 90 is east and 180 south. By default
        each cell's plane faces the equator.
    albedo
        The share of light that the ground in front of the plane reflects.
    extras
        Further variables: direct, diffuse, beam_factor, sun_hours.
    out_units
        "MJ m-2 d-1", "W m-2" (a 24-hour mean) or "kWh m-2 d-1". By default a result of `estimate` keeps its
        unit, and other input gives the first.
    geometry
        "fao56", "cooper" or "spencer". By default that of the input, else the first.
    start, end
        The first and last day.
    **reading
        As for `open_weather`.

    Returns
    -------
    xarray.Dataset
        `rs`, per square metre of the plane, on the input's cells and days. With "best" it also has `tilt`,
        in degrees. The attribute `surface` describes the plane.

    Examples
    --------
    >>> panels = heliogrid.tilt(heliogrid.estimate(weather), 30, 180, out_units="kWh m-2 d-1")
    """
    degrees, names = parse_tilt(tilt), variables_wanted(extras, TILT_EXTRAS)
    check_albedo(albedo)
    if azimuth is not None and not 0 <= azimuth <= 360:
        raise InputError(
            f"{flag('--azimuth')} takes 0 to 360 degrees clockwise from north, so 180 is south; not "
            f"{azimuth}."
        )
    source = read_horizontal(radiation, make_reading(**reading), geometry, start, end)
    horizontal, unit = source.horizontal, source.unit(out_units)
    grid = horizontal.grid
    if azimuth is None:
        facing = towards_equator(np.asarray(grid.lat))
    else:
        facing = np.full((1,) * len(grid.dims), float(azimuth))
    variables = {
        name: on_surface_variable(name, values, grid.dims if name == "tilt" else ("time", *grid.dims), unit)
        for name, values in compute_on_plane(
            horizontal, degrees, facing, albedo, names, unit_factors(unit)
        ).items()
    }
    attrs: dict[str, str | float] = {
        "title": "Solar radiation on a tilted plane",
        "surface": describe_plane(degrees, azimuth),
        "albedo": float(albedo),
        "references": "Spitters et al. (1986); Hay and Davies (1980)",
    }
    return source.result(variables, source.found.weather.frame(horizontal.time), grid, attrs)
