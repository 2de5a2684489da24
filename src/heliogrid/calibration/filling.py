"""The steps of `fill`: lists every date, bridges short gaps in the inputs, and asks the neighbours."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.calibration.merge.neighbours import FromNeighbours, predict_from_neighbours
from heliogrid.calibration.merge.network import StationNetwork
from heliogrid.calibration.merge.recipe import flat_positions
from heliogrid.core.blocks import reindex_steps
from heliogrid.core.quantities import possible_range
from heliogrid.core.time_axis import DAY, TimeAxis, from_months
from heliogrid.core.weather import Series, Weather
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import InputError, listing, warn
from heliogrid.messages import flag

_NOT_INTERPOLATED = {"rs", "precip"}  # one wet day says little about the next


def add_absent_steps(weather: Weather) -> Weather:
    """Add a step for each date from each station's first to its last that has no row."""
    own = weather.series["rs"].time
    numbers = np.arange(own.numbers[0], own.numbers[-1] + 1)
    time = from_months(numbers, own.calendar) if own.monthly else TimeAxis(numbers * DAY, own.calendar)
    series = {role: Series(weather.values(role, time), time) for role in weather.series}
    rows = np.ones(series["rs"].values.shape, bool)
    if weather.listed is not None:
        rows = (
            reindex_steps(np.asarray(weather.listed.values, np.float32), weather.listed.time.numbers, numbers)
            == 1
        )
    within = np.maximum.accumulate(rows) & np.maximum.accumulate(rows[::-1])[::-1]
    return replace(weather, series=series, listed=Series(within, time))


def _interpolate(role: str, series: Series, longest: int) -> Series:
    limits, shape = possible_range(role), series.values.shape
    frame = pd.DataFrame(series.values.reshape(shape[0], -1))
    frame = frame.where((frame >= limits.low) & (frame <= limits.high))
    known = pd.DataFrame(np.where(frame.notna(), np.arange(len(frame))[:, None], np.nan))
    short = known.bfill() - known.ffill() <= longest + 1
    return series._replace(
        values=frame.interpolate(limit_area="inside").where(short).to_numpy(np.float32).reshape(shape)
    )


def bridge_gaps(weather: Weather, longest: int) -> Weather:
    """Interpolate the inputs over gaps of up to `longest` steps."""
    series = dict(weather.series)
    for role in series.keys() - _NOT_INTERPOLATED:
        series[role] = _interpolate(role, series[role], longest)
    return replace(weather, series=series)


def estimate_from_neighbours(
    weather: Weather, measured: np.ndarray, modelled: np.ndarray, geometry: str
) -> FromNeighbours:
    """Estimate each station's days from what the other stations measured on them."""
    time = weather.series["rs"].time
    if measured[0].size < 2:
        raise InputError(
            f"{flag('--neighbours', True)} needs several stations in the table, and this has one. Leave it "
            "out."
        )
    lat, lon = flat_positions(weather.grid)
    if (unplaced := np.isnan(lat + lon)).any():
        raise InputError(
            f"{flag('--neighbours', True)} needs the lat and lon of "
            f"{listing(weather.grid.labels()[unplaced])}. Add them, or give {flag('--stations', 'FILE')}."
        )
    network = StationNetwork(
        weather.grid.labels(), lat, lon, time.numbers, measured, modelled, compute_ra(time, lat, geometry)
    )
    found = predict_from_neighbours(network, time.dates.month)
    gaps = np.isnan(measured)
    if gaps.any() and np.isnan(np.array(found)[:, gaps]).all():
        warn(
            f"{flag('--neighbours', True)} has no effect: no station has another within reach on the days "
            "that it lacks."
        )
    return found
