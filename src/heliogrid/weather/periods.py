"""Statistics by calendar month, lazily and with a few chunks in memory at a time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.weather.blocks import Array, Span, along_time, is_lazy, slices, split
from heliogrid.weather.series import Series
from heliogrid.weather.timeaxis import TimeAxis, from_months
from heliogrid.weather.units import limits_of
from heliogrid.weather.weather import Weather

LEAST_SHARE_OF_MONTH = 0.8  # of its days, for a mean that goes into a model or a score


class Statistics(NamedTuple):
    """Over the valid days of each period."""

    total: Array
    days: Array
    lowest: Array
    highest: Array


def _month_statistics(parts: list[np.ndarray], detail: tuple) -> np.ndarray:
    months, lengths, count, limits = detail
    out = np.zeros((count, len(Statistics._fields), *parts[0].shape[1:]))
    out[:, 2:] = np.nan
    for month, days, values in zip(months, lengths, (step for part in parts for step in part), strict=True):
        valid = (values >= limits.low) & (values <= limits.high) & np.isfinite(values)
        values = np.where(valid, values, np.nan)
        out[month, 0] += np.where(valid, values, 0) * np.float64(days)
        out[month, 1] += valid * days
        out[month, 2], out[month, 3] = np.fmin(out[month, 2], values), np.fmax(out[month, 3], values)
    return np.moveaxis(out, 1, -1)


def by_month(values: Array, time: TimeAxis, role: str = "") -> tuple[Statistics, TimeAxis]:
    """For every month from the first to the last. Values that are impossible for `role` are left out."""
    months = np.arange(time.months[0], time.months[-1] + 1)
    steps_a_month = 1 if time.monthly else 31
    together = max(max(values.chunks[0]) // steps_a_month, 1) if is_lazy(values) else len(months)
    spans = []
    for part in slices(split(len(months), together)):
        first, stop = np.searchsorted(time.months, (months[part][0], months[part][-1] + 1)).tolist()
        detail = (
            time.months[first:stop] - months[part][0],
            time.lengths[first:stop],
            len(months[part]),
            limits_of(role),
        )
        spans.append(Span(len(months[part]), first, stop, detail))
    layered = along_time(_month_statistics, values, spans, layers=len(Statistics._fields), dtype="f8")
    return Statistics(*(layered[..., k] for k in range(layered.shape[-1]))), from_months(
        months, time.calendar
    )


def along_steps(values: np.ndarray, ndim: int) -> np.ndarray:
    """Shaped to broadcast against (step, ...cells)."""
    return values.reshape(-1, *(1,) * (ndim - 1))


def mean_of(statistics: Statistics, lengths: np.ndarray, least_share: float) -> Array:
    """Missing where the valid days are fewer than that share of `lengths`."""
    enough = statistics.days >= np.maximum(along_steps(lengths, statistics.days.ndim) * least_share - 1e-9, 1)
    return np.where(enough, statistics.total / np.maximum(statistics.days, 1), np.nan)


def monthly_mean(values: Array, time: TimeAxis, role: str = "") -> Series:
    statistics, months = by_month(values, time, role)
    return Series(mean_of(statistics, months.lengths, LEAST_SHARE_OF_MONTH).astype(np.float32), months)


def monthly_weather(weather: Weather) -> Weather:
    if all(series.time.monthly for series in weather.series.values()):
        return weather
    series = {
        role: monthly_mean(weather.values(role, s.time), s.time, role) for role, s in weather.series.items()
    }
    listed = weather.listed
    if listed is not None:
        statistics, months = by_month(np.where(listed.values == 1, 1.0, np.nan), listed.time)
        listed = Series(statistics.days > 0, months)
    return replace(weather, series=series, listed=listed)


def by_calendar_month(values: Array, months: np.ndarray, how: str) -> Array:
    """Twelve steps: the mean, sum, min or max of the known values of each month, over the years."""
    steps = []
    for month in range(1, 13):
        own = values[months == month] if (months == month).any() else values[:1] * np.nan
        known = np.isfinite(own)
        count = known.sum(0)
        if how in ("min", "max"):
            found = getattr(np.where(known, own, np.inf if how == "min" else -np.inf), how)(0)
        else:
            found = np.where(known, own, 0).sum(0) / (np.maximum(count, 1) if how == "mean" else 1)
        steps.append(np.where(count > 0, found, np.nan))
    return np.stack(steps)
