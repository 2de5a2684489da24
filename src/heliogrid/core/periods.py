"""Statistics by calendar month, lazily and with a few chunks in memory at a time."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.core.blocks import Array, TimeSpan, along_time, is_lazy, slices, split
from heliogrid.core.quantities import possible_range
from heliogrid.core.time_axis import TimeAxis, from_months
from heliogrid.core.weather import Series, Weather
from heliogrid.numerics.jit import kernel

LEAST_SHARE_OF_MONTH = 0.8  # of its days, for a mean that goes into a model or a score
_LARGEST = float(np.finfo(np.float32).max)  # so that an infinity is never valid


class Statistics(NamedTuple):
    """Over the valid days of each period."""

    total: Array
    days: Array
    lowest: Array
    highest: Array


class _StepsOfMonths(NamedTuple):
    """The steps that go into one chunk of months."""

    months: np.ndarray  # of each step, counted from the chunk's first
    lengths: np.ndarray  # of each step, in days
    month_count: int
    low: float  # the possible values
    high: float


@kernel
def _add_step(
    values: np.ndarray,
    length: float,
    low: float,
    high: float,
    total: np.ndarray,
    days: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
) -> None:
    for cell in range(len(values)):
        value = np.float64(values[cell])
        valid = (value >= low) & (value <= high)
        total[cell] += value * length if valid else 0.0
        days[cell] += length if valid else 0.0
        lowest[cell] = value if valid & (value < lowest[cell]) else lowest[cell]
        highest[cell] = value if valid & (value > highest[cell]) else highest[cell]


def _month_statistics(parts: list[np.ndarray], steps: _StepsOfMonths) -> np.ndarray:
    """(month, ...cells, field of `Statistics`)."""
    shape = parts[0].shape[1:]
    out = np.zeros((steps.month_count, len(Statistics._fields), math.prod(shape)))
    _, days, lowest, highest = np.moveaxis(out, 1, 0)
    lowest[:], highest[:] = np.inf, -np.inf
    maps = (np.ascontiguousarray(step).ravel() for part in parts for step in part)
    for month, length, values in zip(steps.months, steps.lengths, maps, strict=True):
        _add_step(values, float(length), steps.low, steps.high, *out[month])
    lowest[days == 0] = highest[days == 0] = np.nan
    return np.moveaxis(out.reshape(*out.shape[:2], *shape), 1, -1)


def monthly_statistics(values: Array, time: TimeAxis, role: str = "") -> tuple[Statistics, TimeAxis]:
    """Sum up every month from the first to the last. Values impossible for `role` are left out."""
    months = np.arange(time.months[0], time.months[-1] + 1)
    steps_a_month = 1 if time.monthly else 31
    together = max(max(values.chunks[0]) // steps_a_month, 1) if is_lazy(values) else len(months)
    limits = possible_range(role)
    low, high = max(float(limits.low), -_LARGEST), min(float(limits.high), _LARGEST)
    spans = []
    for part in slices(split(len(months), together)):
        first, stop = np.searchsorted(time.months, (months[part][0], months[part][-1] + 1)).tolist()
        detail = _StepsOfMonths(
            time.months[first:stop] - months[part][0],
            time.lengths[first:stop],
            len(months[part]),
            low,
            high,
        )
        spans.append(TimeSpan(len(months[part]), first, stop, detail))
    layered = along_time(_month_statistics, values, spans, layers=len(Statistics._fields), dtype="f8")
    return Statistics(*(layered[..., k] for k in range(layered.shape[-1]))), from_months(
        months, time.calendar
    )


def along_steps(values: np.ndarray, ndim: int) -> np.ndarray:
    """Shape values by step so that they broadcast against (step, ...cells)."""
    return values.reshape(-1, *(1,) * (ndim - 1))


def mean_if_enough_days(statistics: Statistics, lengths: np.ndarray, least_share: float) -> Array:
    """Give the mean, or NaN where the valid days are fewer than that share of `lengths`."""
    enough = statistics.days >= np.maximum(along_steps(lengths, statistics.days.ndim) * least_share - 1e-9, 1)
    return np.where(enough, statistics.total / np.maximum(statistics.days, 1), np.nan)


def monthly_mean(values: Array, time: TimeAxis, role: str = "") -> Series:
    """Average days into months. A month that lacks too many days is missing."""
    statistics, months = monthly_statistics(values, time, role)
    return Series(
        mean_if_enough_days(statistics, months.lengths, LEAST_SHARE_OF_MONTH).astype(np.float32), months
    )


def monthly_weather(weather: Weather) -> Weather:
    """Average every role into monthly means."""
    if all(series.time.monthly for series in weather.series.values()):
        return weather
    series = {
        role: monthly_mean(weather.values(role, s.time), s.time, role) for role, s in weather.series.items()
    }
    listed = weather.listed
    if listed is not None:
        statistics, months = monthly_statistics(np.where(listed.values == 1, 1.0, np.nan), listed.time)
        listed = Series(statistics.days > 0, months)
    return replace(weather, series=series, listed=listed)


def by_calendar_month(values: Array, months: np.ndarray, how: str) -> Array:
    """Give the mean, sum, min or max of the known values of each calendar month, over the years."""
    steps = []
    for month in range(1, 13):
        years = values[months == month] if (months == month).any() else values[:1] * np.nan
        known = np.isfinite(years)
        count = known.sum(0)
        if how == "min":
            found = np.where(known, years, np.inf).min(0)
        elif how == "max":
            found = np.where(known, years, -np.inf).max(0)
        elif how == "sum":
            found = np.where(known, years, 0).sum(0)
        else:
            found = np.where(known, years, 0).sum(0) / np.maximum(count, 1)
        steps.append(np.where(count > 0, found, np.nan))
    return np.stack(steps)
