"""`hourly`."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.core.time_axis import HOUR
from heliogrid.decode.reading import make_reading
from heliogrid.decode.time.to_daily import day_offsets
from heliogrid.engine import outputs
from heliogrid.errors import InputError, warn
from heliogrid.io.reading import Inputs
from heliogrid.io.results.radiation import HORIZONTAL
from heliogrid.messages import flag
from heliogrid.surfaces.inputs import read_horizontal, variables_wanted
from heliogrid.surfaces.step_result import (
    HOURLY_EXTRAS,
    IRRADIANCE_NAMES,
    find_day_start,
    make_time_coordinates,
    mark_listed_steps,
    parse_step,
)
from heliogrid.surfaces.steps import compute_in_steps, plan_subdaily_steps


def hourly(
    radiation: Inputs,
    step: str | datetime.timedelta = "1h",
    *,
    extras: str | Sequence[str] | None = None,
    geometry: str | None = None,
    start: object = None,
    end: object = None,
    **reading: Any,
) -> xr.Dataset:
    """Irradiance on the horizontal through the day, which adds up to each day's total. It is lazy.

    The day is split into beam and diffuse after Spitters et al. (1986), and each follows the course that
    it has under an unchanging sky. Passing clouds are not invented.

    Parameters
    ----------
    radiation
        Daily global radiation on the horizontal, with longitudes: a result of `estimate`, any Dataset,
        DataArray or DataFrame with `rs`, or paths.
    step
        From "1min" to "3h". It has to divide a day.
    extras
        Further variables: diffuse and direct on the horizontal, and dni, the direct normal irradiance.
    geometry
        "fao56", "cooper" or "spencer". By default that of the input, else the first.
    start, end
        The first and last local day.
    **reading
        As for `open_weather`. `day` also says where the input's days start; by default they are solar days.

    Returns
    -------
    xarray.Dataset
        `rs` in W m-2, the mean of each step. `time` is the step's start in UTC, and `time_bnds` has its start
        and end. A cell is missing in the steps that lie outside its own local days.

    Examples
    --------
    >>> hours = heliogrid.hourly("station.csv", "30min", extras="diffuse,dni")
    """
    seconds, names, options = (
        parse_step(step),
        variables_wanted(extras, HOURLY_EXTRAS),
        make_reading(**reading),
    )
    source = read_horizontal(radiation, options, geometry, start, end)
    horizontal = source.horizontal
    grid = horizontal.grid
    if grid.lon is None or (np.isnan(grid.lon) & np.isfinite(grid.lat)).any():
        raise InputError(
            f"The time of solar noon needs each place's longitude. Give {flag('--lon')} or "
            f"{flag('--stations')}."
        )
    if source.found.weather.provenance.origins["rs"].made_daily:
        warn(
            "The input already has steps within the day. They are summed into days and spread again, so the "
            "timing of its clouds is lost. To keep that, use the input's own steps."
        )
    day = find_day_start(source) if options.day is None else options.day
    offsets = day_offsets(day, np.asarray(grid.lon))
    offsets = offsets.reshape(offsets.shape or (1,) * len(grid.dims))
    steps = plan_subdaily_steps(horizontal.time, offsets, seconds)
    variables = {
        name: xr.Variable(
            ("time", *grid.dims),
            values,
            outputs.cf_attributes(name, "W m-2") | {"long_name": IRRADIANCE_NAMES[name]},
        )
        for name, values in compute_in_steps(horizontal, steps, names).items()
    }
    coords = {
        **make_time_coordinates(steps, horizontal.time.calendar),
        **grid.coords,
        **mark_listed_steps(source, steps),
    }
    attrs = {
        "title": "Solar irradiance through the day",
        "surface": HORIZONTAL,
        "frequency": "subhr" if seconds % HOUR else f"{seconds // HOUR}hr",
        "day": str(day),
        "references": "Spitters et al. (1986); Perez et al. (1990); Thornton and Running (1999)",
    }
    return source.result(variables, coords, grid, attrs)
