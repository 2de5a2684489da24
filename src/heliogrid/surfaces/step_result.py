"""The options and the labels of a result of `hourly`."""

import datetime
import re

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.origins import is_fixed_clock
from heliogrid.core.stored_provenance import day_in_released_text
from heliogrid.core.time_axis import DAY, EPOCH, HOUR, TimeAxis
from heliogrid.core.weather import LISTED
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.surfaces.inputs import SurfaceInput
from heliogrid.surfaces.steps import SubdailySteps

HOURLY_EXTRAS = ("diffuse", "direct", "dni")


IRRADIANCE_NAMES = {
    "rs": "global horizontal irradiance",
    "diffuse": "diffuse horizontal irradiance",
    "direct": "direct horizontal irradiance",
    "dni": "direct normal irradiance",
}


_SHORTEST_STEP, _LONGEST_STEP = 60, 3 * HOUR


def parse_step(step: str | datetime.timedelta | np.timedelta64) -> int:
    """Read the length of a step in seconds, and refuse one that does not divide a day."""
    # pandas wants a number before the unit, and the unit in lower case.
    text = re.sub(r"^(?=[a-z])", "1", step.strip().lower()) if isinstance(step, str) else step
    try:
        seconds = pd.Timedelta(text).total_seconds()
    except (TypeError, ValueError):
        seconds = 0
    if not _SHORTEST_STEP <= seconds <= _LONGEST_STEP or seconds % 60 or DAY % seconds:
        raise InputError(
            f"{flag('--step')} takes whole minutes that divide a day, up to 3 hours, such as 10min, 30min, "
            f"1h or 3h; not {step}."
        )
    return int(seconds)


def find_day_start(source: SurfaceInput) -> str:
    """Find where the days start that a result of ours was cut into. Any other days count as solar."""
    attrs = source.found.attrs
    day = attrs.get("day") or day_in_released_text(attrs.get("roles", "")) or "solar"
    return day if is_fixed_clock(day) else "solar"


def make_time_coordinates(steps: SubdailySteps, calendar: str) -> dict[str, xr.Variable]:
    """Make the stamps and the bounds of the steps, in UTC."""
    starts = TimeAxis(steps.numbers * steps.seconds, calendar)
    ends = TimeAxis(starts.seconds + steps.seconds, calendar)
    time = starts.coordinate()
    time.attrs |= {"long_name": "start of the step, in UTC", "bounds": "time_bnds"}
    time.encoding["units"] = f"minutes since {EPOCH}"  # a fraction of a day would not be exact
    edges = np.stack([starts.values(), ends.values()], axis=-1)
    return {"time": time, "time_bnds": xr.Variable(("time", "bnds"), edges, encoding=time.encoding)}


def mark_listed_steps(source: SurfaceInput, steps: SubdailySteps) -> dict[str, xr.Variable]:
    """Mark the steps of each station that lie in one of its own days. Only these become rows of a table."""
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
