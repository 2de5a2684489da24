"""Means, totals and extremes of radiation by month, by year or as a climatology."""

from typing import Any

import numpy as np
import xarray as xr

from heliogrid.engine import outputs
from heliogrid.engine.recipe import OUT_UNITS
from heliogrid.errors import InputError, check_choice
from heliogrid.weather import periods
from heliogrid.weather.blocks import Array
from heliogrid.weather.periods import Statistics
from heliogrid.weather.timeaxis import TimeAxis, from_months
from heliogrid.weather.weather import Weather

PERIODS = {"month": "mon", "year": "yr", "climatology": "monC"}  # and their CMIP frequency
LEAST_SHARE = 0.9
_KWH = "kWh m-2 d-1"


def _by_year(monthly: Statistics, months: TimeAxis) -> tuple[Statistics, TimeAxis, np.ndarray]:
    years = np.unique(months.dates.year)
    own = [slice(*np.searchsorted(months.dates.year, (year, year + 1))) for year in years]
    known = monthly.days > 0
    extremes = (np.where(known, monthly.lowest, np.inf), np.where(known, monthly.highest, -np.inf))
    parts: Any = zip((monthly.total, monthly.days, *extremes), (np.sum, np.sum, np.min, np.max), strict=True)
    yearly = Statistics(*(np.stack([join(values[part], axis=0) for part in own]) for values, join in parts))
    every = from_months((12 * years[:, None] + np.arange(12)).ravel(), months.calendar)
    return yearly, TimeAxis(every.seconds[::12], months.calendar), every.lengths.reshape(-1, 12).sum(1)


def _statistics(
    values: Array, time: TimeAxis, by: str, least_share: float
) -> tuple[dict[str, Array], TimeAxis]:
    """A total is the mean times the days of the period, so a few missing days do not make it low."""
    statistics, steps = periods.by_month(values, time)
    lengths = steps.lengths
    if by == "year":
        statistics, steps, lengths = _by_year(statistics, steps)
    mean = periods.mean_of(statistics, lengths, least_share)
    found = {"mean": mean, "total": mean * periods.along_steps(lengths, mean.ndim), "days": statistics.days}
    found |= {
        key: np.where(np.isnan(mean), np.nan, own)
        for key, own in (("min", statistics.lowest), ("max", statistics.highest))
    }
    if by == "climatology":
        found["days"] = np.where(np.isnan(mean), 0, found["days"])
        how = {"total": "mean", "days": "sum"}
        found = {
            key: periods.by_calendar_month(own, steps.dates.month, how.get(key, key))
            for key, own in found.items()
        }
    return found, steps


def _variables(
    name: str, found: dict[str, Array], dims: tuple[str, ...], unit: str, by: str
) -> dict[str, xr.Variable]:
    what, factor = outputs.attributes(name, unit), OUT_UNITS[unit]
    energy = _KWH if unit == _KWH else "MJ m-2 d-1"

    def total(daily_unit: str) -> tuple:
        attrs = {
            "long_name": f"total of {outputs.RADIATION[name][0]}",
            "units": daily_unit.removesuffix(" d-1"),
        }
        return found["total"] * OUT_UNITS[daily_unit], {**attrs, "cell_methods": "time: sum"}

    made = {name: (found["mean"] * factor, what), f"{name}_total": total(energy)}
    made |= {f"{name}_total_kwh": total(_KWH)} if by == "year" else {}
    for key, word in (("min", "minimum"), ("max", "maximum")) if name == "rs" else ():
        made[f"rs_{key}"] = (
            found[key] * factor,
            {
                **what,
                "long_name": f"{word} over the period of {what['long_name']}",
                "cell_methods": f"time: {word}",
            },
        )
    variables = {
        key: xr.Variable(dims, values.astype(np.float32), attrs) for key, (values, attrs) in made.items()
    }
    for variable in variables.values() if by == "climatology" else ():
        del variable.attrs["cell_methods"]  # it has no time axis to refer to
    if name == "rs":
        variables["valid_days"] = xr.Variable(
            dims,
            np.nan_to_num(found["days"]).astype(np.int32),
            {"long_name": "days with a value", "units": "1"},
        )
    return variables


def summary_of(radiation: Weather, by: str | None, least_share: float, unit: str) -> xr.Dataset:
    """`radiation` holds series of rs, dni and the like. Without `by`, they stay as they are."""
    time, grid = radiation.series["rs"].time, radiation.grid
    if by is None:
        kept = {
            name: (
                ("time", *grid.dims),
                radiation.values(name, time) * np.float32(OUT_UNITS[unit]),
                outputs.attributes(name, unit),
            )
            for name in radiation.series
        }
        return xr.Dataset(
            kept, {"time": time.coordinate(), **grid.coords}, {"frequency": "mon" if time.monthly else "day"}
        )
    check_choice("period", by, PERIODS)
    if not 0 <= least_share <= 1:
        raise InputError(f"--min-valid is the share of a period's days, from 0 to 1, not {least_share:g}.")
    variables: dict[str, xr.Variable] = {}
    dims = ("month" if by == "climatology" else "time", *grid.dims)
    for name in radiation.series:
        found, steps = _statistics(radiation.values(name, time), time, by, least_share)
        variables |= _variables(name, found, dims, unit, by)
    for variable in variables.values() if grid.mapping else ():
        variable.attrs["grid_mapping"] = grid.mapping
    months = xr.Variable("month", np.arange(1, 13, dtype=np.int32), {"long_name": "month of the year"})
    rule = (
        f"missing where under {100 * least_share:g} % of a period's days are valid; a total is the mean "
        "times all its days"
    )
    attrs = {"frequency": PERIODS[by], "period": time.period(), "summary_rule": rule}
    return xr.Dataset(
        variables, {dims[0]: months if by == "climatology" else steps.coordinate(), **grid.coords}, attrs
    )
