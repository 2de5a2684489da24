"""`hourly`."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.time_axis import DAY, EPOCH, HOUR, TimeAxis
from heliogrid.core.weather import LISTED
from heliogrid.decode.reading import reading_from
from heliogrid.decode.time.to_daily import day_offsets
from heliogrid.engine import outputs
from heliogrid.errors import InputError, warn
from heliogrid.io.arguments import Inputs
from heliogrid.io.results.radiation import HORIZONTAL
from heliogrid.surfaces.inputs import Source, source_of, variables_wanted
from heliogrid.surfaces.steps import Steps, in_steps, steps_for

EXTRAS = ("diffuse", "direct", "dni")
_LONG_NAMES = {
    "rs": "global horizontal irradiance",
    "diffuse": "diffuse horizontal irradiance",
    "direct": "direct horizontal irradiance",
    "dni": "direct normal irradiance",
}
_SHORTEST_STEP, _LONGEST_STEP = 60, 3 * HOUR


def _seconds_in(step: str | datetime.timedelta | np.timedelta64) -> int:
    # pandas wants a number before the unit, and the unit in lower case.
    text = re.sub(r"^(?=[a-z])", "1", step.strip().lower()) if isinstance(step, str) else step
    try:
        seconds = pd.Timedelta(text).total_seconds()
    except (TypeError, ValueError):
        seconds = 0
    if not _SHORTEST_STEP <= seconds <= _LONGEST_STEP or seconds % 60 or DAY % seconds:
        raise InputError(
            f"--step takes whole minutes that divide a day, up to 3 hours, such as 10min, 30min, 1h or 3h; "
            f"not {step}."
        )
    return int(seconds)


def _day_of(source: Source) -> str:
    """Where the days start that a result of ours was cut into. Local days and all others count as solar."""
    recorded = re.search(r"made into ((?:utc|[-+\d])\S*) days", source.found.attrs.get("roles", ""), re.I)
    return recorded[1] if recorded else source.found.attrs.get("day", "solar")


def _time_coordinates(steps: Steps, calendar: str) -> dict[str, xr.Variable]:
    starts = TimeAxis(steps.numbers * steps.seconds, calendar)
    ends = TimeAxis(starts.seconds + steps.seconds, calendar)
    time = starts.coordinate()
    time.attrs |= {"long_name": "start of the step, in UTC", "bounds": "time_bnds"}
    time.encoding["units"] = f"minutes since {EPOCH}"  # a fraction of a day would not be exact
    edges = np.stack([starts.values(), ends.values()], axis=-1)
    return {"time": time, "time_bnds": xr.Variable(("time", "bnds"), edges, encoding=time.encoding)}


def _listed(source: Source, steps: Steps) -> dict[str, xr.Variable]:
    """The steps of each station that lie in one of its own days. Only these become rows of a table."""
    time, grid = source.horizontal.time, source.horizontal.grid
    if len(grid.dims) != 1:
        return {}
    days = np.broadcast_to(steps.local_days(), (len(steps.numbers), *grid.shape))
    rows = np.searchsorted(time.numbers, days).clip(max=len(time) - 1)
    listed = time.numbers[rows] == days
    by_day = source.found.weather.frame(time).get(LISTED)
    if by_day is not None:
        listed &= np.take_along_axis(by_day.values, rows, axis=0)
    elif listed.all():
        return {}
    return {LISTED: xr.Variable(("time", *grid.dims), listed)}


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
    seconds, names, options = _seconds_in(step), variables_wanted(extras, EXTRAS), reading_from(**reading)
    source = source_of(radiation, options, geometry, start, end)
    horizontal = source.horizontal
    grid = horizontal.grid
    if grid.lon is None or (np.isnan(grid.lon) & np.isfinite(grid.lat)).any():
        raise InputError("The time of solar noon needs each place's longitude. Give --lon or --stations.")
    if "made into" in source.found.weather.account.origins["rs"]:
        warn(
            "The input already has steps within the day. They are summed into days and spread again, so the "
            "timing of its clouds is lost. To keep that, use the input's own steps."
        )
    day = _day_of(source) if options.day is None else options.day
    offsets = day_offsets(day, np.asarray(grid.lon))
    offsets = offsets.reshape(offsets.shape or (1,) * len(grid.dims))
    steps = steps_for(horizontal.time, offsets, seconds)
    variables = {
        name: xr.Variable(
            ("time", *grid.dims), values, outputs.attributes(name, "W m-2") | {"long_name": _LONG_NAMES[name]}
        )
        for name, values in in_steps(horizontal, steps, names).items()
    }
    coords = {**_time_coordinates(steps, horizontal.time.calendar), **grid.coords, **_listed(source, steps)}
    attrs = {
        "title": "Solar irradiance through the day",
        "surface": HORIZONTAL,
        "frequency": "subhr" if seconds % HOUR else f"{seconds // HOUR}hr",
        "day": str(day),
        "references": "Spitters et al. (1986); Perez et al. (1990); Thornton and Running (1999)",
    }
    return source.result(variables, coords, grid, attrs)
