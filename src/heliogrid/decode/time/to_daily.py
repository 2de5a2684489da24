"""From sub-daily steps to the extremes and the mean of each local day."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.core.blocks import Array, TimeSpan, along_time, is_lazy, slices, split
from heliogrid.core.time_axis import DAY, HOUR, TimeAxis
from heliogrid.decode.time.twilight import SunPlaces, is_twilight
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.models.inputs import Limits
from heliogrid.numerics.jit import kernel, stage
from heliogrid.numerics.primitives import floats_at
from heliogrid.numerics.vecmath import NAN, ONE, ZERO

STATISTICS = ("max", "min", "mean")
_RUN = 1024  # cells
_FLOAT_BYTES = 4
_HIGH, _LOW, _TOTAL, _COUNT = range(4)  # the rows of what is known of a day so far
_BLOCK_VALUES = 2**23  # read by one task, unless a chunk is larger
_INF = f32(np.inf)
_ZEROS, _BLANK = 0, 1  # in place of the step before: nothing to subtract, or a step that is absent


class Readings(NamedTuple):
    """How to read a sub-daily series. An amount comes as a rate per day, so its mean is the day's total."""

    step: int  # seconds
    lag: float = 0  # from a stamp back to the middle of the period that it stands for
    limits: Limits = Limits()
    running: str = ""  # a total since "midnight" UTC or since the "start"
    may_lack: float = 0  # share of a day's steps


class _StepsOfDays(NamedTuple):
    """The steps that one chunk of days is made from."""

    stamps: np.ndarray
    days: np.ndarray  # since 1970
    readings: Readings
    calendar: str


class _DayRule(NamedTuple):
    steps_needed: f32
    low: f32  # the possible values
    high: f32


def day_offsets(day: str | float, lon: np.ndarray | None) -> np.ndarray:
    """Give the seconds by which each cell's day runs ahead of UTC."""
    text = str(day).strip().lower()
    if text == "local":
        return np.array(0, np.int32)
    if text == "solar":
        if lon is None:
            raise InputError(
                f"Local solar days need a longitude. Give {flag('--lon')}, or {flag('--day', 'utc')} or "
                f"{flag('--day', '+8')}."
            )
        return (np.floor(((np.nan_to_num(lon) + 180) % 360 - 180) / 15 + 0.5) * HOUR).astype(np.int32)
    match = re.fullmatch(r"(?:utc)?(?:([+-]?)(\d\d?(?:\.\d+)?)(?::([0-5]\d))?)?", text)
    hours = float(match[2] or 0) + int(match[3] or 0) / 60 if match and text else math.inf
    if match is None or hours > 14:
        raise InputError(
            f"{flag('--day')} '{day}' is not understood. Give solar, utc, local, or hours from UTC such as "
            "+8."
        )
    return np.array(round(hours * HOUR) * (-1 if match[1] == "-" else 1), np.int32)


@stage
def _add_step(
    now: np.ndarray, before: np.ndarray, offsets: np.ndarray, clock: int, so_far: np.ndarray
) -> None:
    """Add `now - before` to the day of those cells in which `clock`, in seconds UTC, lies in the day."""
    high, low, total, count = so_far[_HIGH], so_far[_LOW], so_far[_TOTAL], so_far[_COUNT]
    earliest, latest = np.int32(-clock), np.int32(DAY - clock)
    for i in range(len(now)):
        value = now[i] - before[i]
        use = (offsets[i] >= earliest) & (offsets[i] < latest) & (value == value)
        high[i] = value if use & (value > high[i]) else high[i]
        low[i] = value if use & (value < low[i]) else low[i]
        total[i] += value if use else ZERO
        count[i] += ONE if use else ZERO


@stage
def _close_day(
    so_far: np.ndarray, rule: _DayRule, highest: np.ndarray, lowest: np.ndarray, mean: np.ndarray
) -> None:
    high, low, total, count = so_far[_HIGH], so_far[_LOW], so_far[_TOTAL], so_far[_COUNT]
    for i in range(len(mean)):
        is_impossible = (high[i] > rule.high) | (low[i] < rule.low)
        is_whole = count[i] >= rule.steps_needed
        is_sound = is_whole & ~is_impossible
        fault = _INF if is_whole else NAN
        highest[i] = high[i] if is_sound else fault
        lowest[i] = low[i] if is_sound else fault
        mean[i] = total[i] / count[i] if is_sound else fault


@kernel
def _reduce_days(
    addresses: np.ndarray,
    previous: np.ndarray,
    seconds: np.ndarray,
    days: np.ndarray,
    offsets: np.ndarray,
    rule: _DayRule,
    out: np.ndarray,
) -> None:
    """Fill `out`, of (statistic, day, cell), by runs of cells whose sums fit in the CPU's cache.

    The steps lie in several chunks. To spare joining those, each step's map comes as its address, and
    `previous` has the address of the running total to subtract from it.
    """
    so_far = np.empty((4, _RUN + 16), f32)  # rows a power of two apart would share lines of the cache
    stand_ins = np.zeros((2, _RUN), f32)
    stand_ins[_BLANK] = NAN
    for start in range(0, len(offsets), _RUN):
        stop = min(start + _RUN, len(offsets))
        near, cells, skipped = offsets[start:stop], stop - start, _FLOAT_BYTES * start
        west, east = near.min(), near.max()
        for day in range(len(days)):
            midnight = days[day] * DAY
            so_far[_HIGH, :cells], so_far[_LOW, :cells] = -_INF, _INF
            so_far[_TOTAL, :cells], so_far[_COUNT, :cells] = ZERO, ZERO
            first = np.searchsorted(seconds, midnight - east)
            for step in range(first, np.searchsorted(seconds, midnight + DAY - west)):
                if previous[step] <= _BLANK:
                    before = stand_ins[previous[step]]
                else:
                    before = floats_at(previous[step] + skipped, cells)
                now = floats_at(addresses[step] + skipped, cells)
                _add_step(now, before, near, seconds[step] - midnight, so_far)
            _close_day(
                so_far, rule, out[0, day, start:stop], out[1, day, start:stop], out[2, day, start:stop]
            )


def _steps_before(addresses: np.ndarray, stamps: np.ndarray, readings: Readings) -> np.ndarray:
    """For each step, the address of what to subtract from it, or a stand-in."""
    if not readings.running:
        return np.full(len(stamps), _ZEROS, np.int64)
    previous = np.full(len(stamps), _BLANK, np.int64)
    follows = np.diff(stamps) == readings.step
    previous[1:][follows] = addresses[:-1][follows]
    if readings.running == "midnight":
        previous[(stamps - readings.step) % DAY == 0] = _ZEROS
    return previous


def _daily(parts: list[np.ndarray], stretch: _StepsOfDays, offsets: np.ndarray) -> np.ndarray:
    """(day, ...cells, statistic)."""
    stamps, days, readings, _ = stretch
    shape = parts[0].shape[1:]
    parts = [np.ascontiguousarray(part, f32) for part in parts]
    map_bytes = _FLOAT_BYTES * math.prod(shape)
    addresses = np.concatenate([part.ctypes.data + map_bytes * np.arange(len(part)) for part in parts])
    previous = _steps_before(addresses, stamps, readings)
    needed = max(math.ceil(DAY // readings.step * (1 - readings.may_lack)), 1)
    rule = _DayRule(f32(needed), f32(readings.limits.low), f32(readings.limits.high))
    each_cell = np.array(np.broadcast_to(offsets, shape)).ravel()
    out = np.empty((len(STATISTICS), len(days), math.prod(shape)), f32)
    with np.errstate(all="ignore"):
        _reduce_days(addresses, previous, stamps - round(readings.lag), days, each_cell, rule, out)
    return np.moveaxis(out.reshape(len(STATISTICS), len(days), *shape), 0, -1)


def _daily_radiation(
    parts: list[np.ndarray], stretch: _StepsOfDays, offsets: np.ndarray, lat: np.ndarray, lon: np.ndarray
) -> np.ndarray:
    """As `_daily`, with gaps at twilight as 0. A day that has no value at all stays missing."""
    daily = _daily(parts, stretch, offsets)
    if not np.isnan(daily[..., 0]).any():
        return daily
    has_a_value = ~np.isnan(
        _daily(parts, stretch._replace(readings=stretch.readings._replace(may_lack=1)), offsets)
    )
    if not (has_a_value & np.isnan(daily)).any():
        return daily
    values = np.concatenate(parts)
    is_dark = is_twilight(
        TimeAxis(stretch.stamps, stretch.calendar), stretch.readings.lag, SunPlaces(lat, lon)
    )
    return np.where(
        has_a_value, _daily([np.where(np.isnan(values) & is_dark, 0, values)], stretch, offsets), daily
    )


def _days_covered(seconds: np.ndarray, offsets: np.ndarray, readings: Readings) -> np.ndarray:
    """Return the days with any step, from the first to the last that is whole somewhere."""
    touched, whole = [], []
    for offset in np.unique(offsets):
        days, counts = np.unique((seconds + offset) // DAY, return_counts=True)
        touched.append(days)
        whole.append(days[counts >= DAY // readings.step * (1 - readings.may_lack)])
    days, complete = np.unique(np.concatenate(touched)), np.concatenate(whole)
    return days[(days >= complete.min()) & (days <= complete.max())] if len(complete) else complete


def to_daily(
    array: Array,
    time: TimeAxis,
    offsets: np.ndarray,
    readings: Readings,
    what: str,
    places: SunPlaces | None = None,
) -> tuple[dict[str, Array], TimeAxis]:
    """Compute each of `STATISTICS` by local day: NaN where a step is missing, infinite where one is
    impossible. `places` is for radiation.
    """
    seconds = time.seconds - round(readings.lag)
    days = _days_covered(seconds, offsets, readings)
    if not len(days):
        raise InputError(
            f"{what} holds no whole day: {len(time)} steps of {readings.step / HOUR:g} h, {time.period()}, "
            f"and a local day needs {DAY // readings.step} of them. Add the missing hours, or change "
            f"{flag('--day')}."
        )
    per_block = len(days)
    if is_lazy(array):
        steps = int(max(array.chunksize[0], _BLOCK_VALUES // math.prod(array.chunksize[1:])))
        per_block = max(steps * readings.step // DAY, 1)
    spans = []
    for part in slices(split(len(days), per_block)):
        edges = (days[part][0] * DAY - offsets.max(), (days[part][-1] + 1) * DAY - offsets.min())
        first, stop = np.searchsorted(seconds, edges).tolist()
        first = max(first - bool(readings.running), 0)
        stretch = _StepsOfDays(time.seconds[first:stop], days[part], readings, time.calendar)
        spans.append(TimeSpan(len(days[part]), first, stop, stretch))
    offsets = offsets.reshape((1,) * (array.ndim - 1 - offsets.ndim) + offsets.shape)
    function = _daily if places is None else _daily_radiation
    layered = along_time(function, array, spans, offsets, *places or (), layers=len(STATISTICS))
    return {name: layered[..., k] for k, name in enumerate(STATISTICS)}, TimeAxis(days * DAY, time.calendar)


def running_since(sample: np.ndarray, stamps: np.ndarray, step: int) -> str | None:
    """Find what consecutive amounts are totals since, as `Readings.running`.

    None if the sample cannot tell.
    """
    values = sample.reshape(len(sample), -1)
    noise = 1e-3 * np.nanmax(np.abs(values), initial=0)
    change = np.diff(values, axis=0)
    follows, restarts = np.diff(stamps) == step, (stamps[1:] - step) % DAY == 0
    within = change[follows & ~restarts]
    rises, falls = (within > noise).sum(), (within < -noise).sum()
    if not noise or rises + falls < 3:
        return "" if noise and len(within) > 3 and (change[restarts] > -noise).all() else None
    if falls > 0.02 * rises:
        return ""
    # Once, a night's first hour of rain may well outdo the whole day before.
    kept = (values[:-1][follows & restarts] > noise).any(1).sum()
    return "start" if kept > 1 and not (change[follows & restarts] < -noise).any() else "midnight"
