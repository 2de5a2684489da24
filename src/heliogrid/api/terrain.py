"""`terrain`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.decode.reading import make_reading
from heliogrid.errors import InputError, warn
from heliogrid.io.dem import open_dem
from heliogrid.io.reading import Inputs
from heliogrid.io.results.radiation import TERRAIN
from heliogrid.messages import flag
from heliogrid.solar.relief import AZIMUTHS
from heliogrid.surfaces.inputs import (
    ALBEDO,
    check_albedo,
    on_surface_variable,
    read_horizontal,
    unit_factors,
    variables_wanted,
)
from heliogrid.surfaces.slopes import MOST_REACH_KM, REACH_KM, TERRAIN_EXTRAS, compute_on_slopes, find_area


def terrain(
    radiation: Inputs,
    dem: str | os.PathLike | xr.DataArray | xr.Dataset,
    *,
    reach_km: float = REACH_KM,
    albedo: float = ALBEDO,
    extras: str | Sequence[str] | None = None,
    out_units: str | None = None,
    geometry: str | None = None,
    start: object = None,
    end: object = None,
    **reading: Any,
) -> xr.Dataset:
    """Daily radiation on the ground itself, with slope, cast shadows, sky view and reflection. It is lazy.

    Slopes follow Horn (1981), sky view Dozier and Frew (1990), and the diffuse light Hay and Davies (1980).

    Parameters
    ----------
    radiation
        Daily global radiation on the horizontal, on any grid that covers the DEM or at stations: a result of
        `estimate`, any Dataset, DataArray or DataFrame with `rs`, or paths.
    dem
        The elevation model, projected or in degrees: FILE, FILE:NAME, or a DataArray with its CRS. A file
        is read a window at a time, so it may be larger than memory.
    reach_km
        How far away the ground may be that casts a shadow or hides the sky.
    albedo
        The share of light that the ground in view reflects.
    extras
        Further variables: direct, diffuse, beam_factor, sky_view, sun_hours, horizon.
    out_units
        "MJ m-2 d-1", "W m-2" (a 24-hour mean) or "kWh m-2 d-1". By default a result of `estimate` keeps its
        unit, and other input gives the first.
    geometry
        "fao56", "cooper" or "spencer". By default that of the input, else the first.
    start, end
        The first and last day.
    **reading
        As for `open_weather`. Here `bbox` cuts the result, ``units={"elevation": "ft"}`` gives the unit of
        the DEM's heights, and `memory` sizes the tiles.

    Returns
    -------
    xarray.Dataset
        `rs`, per square metre of the sloping ground, on the DEM's grid. Holes in the DEM are missing.

    Examples
    --------
    >>> slopes = heliogrid.terrain("rs.nc", "dem.tif", extras="sky_view")
    """
    names, options = variables_wanted(extras, TERRAIN_EXTRAS), make_reading(**reading)
    check_albedo(albedo)
    if not 0 <= reach_km <= MOST_REACH_KM:
        raise InputError(
            f"{flag('--reach-km')} takes a distance from 0 to {MOST_REACH_KM} km, not {reach_km}."
        )
    if options.elevation is not None:
        warn(f"{flag('--elevation')} is not used, since the DEM gives each cell's own.")
    units = dict(options.units)
    ground = open_dem(dem, units.pop("elevation", None))
    area = find_area(ground, options.bbox)
    source = read_horizontal(radiation, replace(options, units=units, bbox=None), geometry, start, end)
    unit = source.unit(out_units)
    arrays = compute_on_slopes(
        source.horizontal, ground, area, 1000.0 * reach_km, albedo, names, unit_factors(unit)
    )

    grid = ground.grid.take(
        {dim: np.arange(part.start, part.stop) for dim, part in zip(ground.grid.dims, area, strict=True)}
    )
    leading = {"sky_view": (), "horizon": ("azimuth",)}
    variables = {
        name: on_surface_variable(name, values, (*leading.get(name, ("time",)), *grid.dims), unit)
        for name, values in arrays.items()
    }
    coords = {"time": source.horizontal.time.coordinate(), **grid.coords}
    if "horizon" in names:
        described = {"long_name": "azimuth, clockwise from true north", "units": "degree"}
        coords["azimuth"] = xr.Variable("azimuth", AZIMUTHS, described)
    attrs: dict[str, str | float] = {
        "title": "Solar radiation on the terrain",
        "surface": f"{TERRAIN}, with its slopes and shadows",
        "albedo": float(albedo),
        "reach_km": float(reach_km),
        "references": "Spitters et al. (1986); Hay and Davies (1980); Horn (1981); Dozier and Frew (1990)",
    }
    return source.result(variables, coords, grid, attrs, ground.files)
