"""Means, totals and extremes of radiation by month, by year or as a climatology."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core import periods
from heliogrid.core.blocks import Array
from heliogrid.core.periods import Statistics
from heliogrid.core.time_axis import TimeAxis, from_months
from heliogrid.core.weather import Weather
from heliogrid.engine import outputs
from heliogrid.engine.recipe import MEGAJOULES, OUT_UNITS
from heliogrid.errors import InputError, check_choice
from heliogrid.messages import flag

PERIODS = {"month": "mon", "year": "yr", "climatology": "monC"}  # and their CMIP frequency
LEAST_SHARE = 0.9
_KWH = "kWh m-2 d-1"


class _Found(NamedTuple):
    """Each is (period, ...cells), in MJ m-2 d-1 or MJ m-2."""

    mean: Array
    total: Array
    lowest: Array
    highest: Array
    days: Array  # that have a value


def _by_year(monthly: Statistics, months: TimeAxis) -> tuple[Statistics, TimeAxis, np.ndarray]:
    """Return the statistics, each year's first day, and each year's length in days."""
    years = np.unique(months.dates.year)
    spans = [slice(*np.searchsorted(months.dates.year, (year, year + 1))) for year in years]

    def each_year(values: Array, reduce: Callable[..., Array]) -> Array:
        return np.stack([reduce(values[span], axis=0) for span in spans])

    yearly = Statistics(
        total=each_year(monthly.total, np.sum),
        days=each_year(monthly.days, np.sum),
        lowest=each_year(np.where(monthly.days > 0, monthly.lowest, np.inf), np.min),
        highest=each_year(np.where(monthly.days > 0, monthly.highest, -np.inf), np.max),
    )
    every_month = from_months((12 * years[:, None] + np.arange(12)).ravel(), months.calendar)
    first_days = TimeAxis(every_month.seconds[::12], months.calendar)
    return yearly, first_days, every_month.lengths.reshape(-1, 12).sum(1)


def _climatology(monthly: _Found, months: np.ndarray) -> _Found:
    """Of the months that have enough days for a mean."""
    return _Found(
        mean=periods.by_calendar_month(monthly.mean, months, "mean"),
        total=periods.by_calendar_month(monthly.total, months, "mean"),
        lowest=periods.by_calendar_month(monthly.lowest, months, "min"),
        highest=periods.by_calendar_month(monthly.highest, months, "max"),
        days=periods.by_calendar_month(np.where(np.isnan(monthly.mean), 0, monthly.days), months, "sum"),
    )


def _statistics(values: Array, time: TimeAxis, by: str, least_share: float) -> tuple[_Found, TimeAxis]:
    """A total is the mean times the days of the period, so a few missing days do not make it low."""
    statistics, steps = periods.monthly_statistics(values, time)
    lengths = steps.lengths
    if by == "year":
        statistics, steps, lengths = _by_year(statistics, steps)
    mean = periods.mean_if_enough_days(statistics, lengths, least_share)
    found = _Found(
        mean=mean,
        total=mean * periods.along_steps(lengths, mean.ndim).astype(np.float32),
        lowest=np.where(np.isnan(mean), np.nan, statistics.lowest),
        highest=np.where(np.isnan(mean), np.nan, statistics.highest),
        days=statistics.days,
    )
    return (_climatology(found, steps.dates.month) if by == "climatology" else found), steps


def _variables(name: str, found: _Found, dims: tuple[str, ...], unit: str, by: str) -> dict[str, xr.Variable]:
    daily = outputs.cf_attributes(name, unit)

    def variable(values: Array, daily_unit: str, method: str, attrs: dict[str, Any]) -> xr.Variable:
        attrs = {**attrs, "cell_methods": f"time: {method}"}
        if by == "climatology":  # it has no time axis to refer to
            del attrs["cell_methods"]
        return xr.Variable(dims, (values * OUT_UNITS[daily_unit]).astype(np.float32), attrs)

    def total(daily_unit: str) -> xr.Variable:
        long_name = f"total of {outputs.RADIATION[name][0]}"
        attrs = {"long_name": long_name, "units": daily_unit.removesuffix(" d-1")}
        return variable(found.total, daily_unit, "sum", attrs)

    def extreme(values: Array, method: str) -> xr.Variable:
        long_name = f"{method} over the period of {daily['long_name']}"
        return variable(values, unit, method, {**daily, "long_name": long_name})

    variables = {
        name: variable(found.mean, unit, "mean", daily),
        f"{name}_total": total(_KWH if unit == _KWH else MEGAJOULES),
    }
    if by == "year":
        variables[f"{name}_total_kwh"] = total(_KWH)
    if name == "rs":
        variables["rs_min"] = extreme(found.lowest, "minimum")
        variables["rs_max"] = extreme(found.highest, "maximum")
        days = np.nan_to_num(found.days).astype(np.int32)
        variables["valid_days"] = xr.Variable(dims, days, {"long_name": "days with a value", "units": "1"})
    return variables


def _unchanged(radiation: Weather, unit: str) -> xr.Dataset:
    time, grid = radiation.series["rs"].time, radiation.grid
    variables = {}
    for name in radiation.series:
        values = radiation.values(name, time) * np.float32(OUT_UNITS[unit])
        variables[name] = xr.Variable(("time", *grid.dims), values, outputs.cf_attributes(name, unit))
    attrs = {"frequency": "mon" if time.monthly else "day"}
    return xr.Dataset(variables, {"time": time.coordinate(), **grid.coords}, attrs)


def summarize_by_period(radiation: Weather, by: str | None, least_share: float, unit: str) -> xr.Dataset:
    """Summarize the series of rs, dni and the like by month, year or climatology, or keep the days."""
    if by is None:
        return _unchanged(radiation, unit)
    check_choice("period", by, PERIODS)
    if not 0 <= least_share <= 1:
        raise InputError(
            f"{flag('--min-valid')} is the share of a period's days, from 0 to 1, not {least_share:g}."
        )
    time, grid = radiation.series["rs"].time, radiation.grid
    step = "month" if by == "climatology" else "time"
    variables: dict[str, xr.Variable] = {}
    for name in radiation.series:
        found, steps = _statistics(radiation.values(name, time), time, by, least_share)
        variables |= _variables(name, found, (step, *grid.dims), unit, by)
    if grid.mapping:
        for variable in variables.values():
            variable.attrs["grid_mapping"] = grid.mapping
    months = xr.Variable("month", np.arange(1, 13, dtype=np.int32), {"long_name": "month of the year"})
    coords = {step: months if by == "climatology" else steps.coordinate(), **grid.coords}
    rule = (
        f"missing where under {100 * least_share:g} % of a period's days are valid; a total is the mean "
        "times all its days"
    )
    return xr.Dataset(
        variables, coords, {"frequency": PERIODS[by], "period": time.period(), "summary_rule": rule}
    )
