"""Finds what dates a variable's steps: a time variable, the parts of a date, or the file's attributes."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import cftime
import numpy as np
import xarray as xr

from heliogrid.core import time_axis as timeaxis
from heliogrid.core import vocabulary as words
from heliogrid.core.time_axis import DAY, NOMINAL_LEAP_YEAR, NOMINAL_YEAR, TimeAxis
from heliogrid.core.vocabulary import matches
from heliogrid.decode.time import cf_time
from heliogrid.decode.time.coordinate import TimeCoordinate, stated_attrs
from heliogrid.decode.time.parse import MODIFIED_JULIAN, are_date_numbers, are_julian_days, decode_stamps
from heliogrid.errors import InputError

_DATE_LABEL = re.compile(r"X?(1[7-9]|2[0-3])\d\d[-./](0?[1-9]|1[0-2])[-./]\d\d?(?!\d)")
_DATE_PARTS = {"year": "years?", "month": "months?", "day": "days?", "day_of_year": "doy|day_?of_?year|yday"}
_COVERAGE_KEYS = (("time_coverage_start", "time_coverage_end"), ("RangeBeginningDate", "RangeEndingDate"))


def _holds_date_objects(variable: xr.Variable) -> bool:
    """Tell whether its values are dates in themselves: datetime64, cftime, or text such as 2020-03-01."""
    if variable.dtype.kind == "M":
        return True
    if variable.dtype.kind not in "SUOT" or variable.ndim > 1 or variable.chunks or not variable.size:
        return False
    first = variable.values.flat[0]
    text = first.decode("latin-1") if isinstance(first, bytes) else str(first)
    return isinstance(first, cftime.datetime) or _DATE_LABEL.match(text) is not None


def _is_called_time(name: Hashable, variable: xr.Variable) -> bool:
    stated = stated_attrs(variable)
    return (
        matches(words.TIME_NAMES, name) or stated.get("axis") == "T" or stated.get("standard_name") == "time"
    )


def is_time(name: Hashable, variable: xr.Variable) -> bool:
    """Tell whether a variable is about time, even if it names no dates."""
    if _is_called_time(name, variable) or cf_time.names_a_start(stated_attrs(variable).get("units", "")):
        return True
    return _holds_date_objects(variable)


def _holds_dates(variable: xr.Variable) -> bool:
    """For a variable that is about time. A bare count of days or months does not."""
    if variable.dtype.kind not in "iufm":
        return True
    units = str(stated_attrs(variable).get("units", ""))
    if cf_time.names_a_start(units) or re.search(r"(?i)\bsince\b|%Y", units):
        return True
    if re.search(MODIFIED_JULIAN, f"{units} {variable.attrs.get('long_name', '')}"):
        return True
    if variable.dtype.kind == "m" or variable.chunks:
        return False
    return are_date_numbers(variable.values) or are_julian_days(variable.values)


def _is_forecast_start(name: Hashable, variable: xr.Variable) -> bool:
    return re.search(r"ref|init", f"{name} {variable.attrs.get('standard_name', '')}") is not None


def undated_dim(dataset: xr.Dataset, dims: tuple[Hashable, ...]) -> str | None:
    """Find the dimension that would hold the steps, if nothing dates them."""
    for dim in sorted(dims, key=lambda dim: not matches(words.TIME_NAMES, dim)):
        attrs = dataset.variables[dim].attrs if dim in dataset.variables else {}
        vertical = "positive" in attrs or matches(r"k?m|met(er|re)s?|h?pa|mb(ar)?", attrs.get("units", ""))
        if matches(f"{words.STEP_NAMES}|{words.TIME_NAMES}", dim) and not vertical:
            return str(dim)
    return None


def _may_date_steps(name: Hashable, variable: xr.Variable) -> bool:
    """For a variable of several dimensions: a forecast's valid times, or those of its one batch."""
    is_one_series = sum(size > 1 for size in variable.shape) <= 1
    return name == "valid_time" or (
        is_one_series and _is_called_time(name, variable) and _holds_dates(variable)
    )


def _time_variables(dataset: xr.Dataset, dims: tuple[Hashable, ...]) -> list[str]:
    """Return those that could date a variable with these dimensions, the likeliest first."""
    steps_dim = undated_dim(dataset, dims)
    ranked = []
    for name, variable in dataset.variables.items():
        if not set(variable.dims) <= set(dims) or (variable.ndim > 1 and not _may_date_steps(name, variable)):
            continue
        along_steps = variable.dims == (steps_dim,)
        if not (name in dataset.coords or along_steps or matches(words.TIME_NAMES, name)):
            continue
        if not is_time(name, variable):
            continue
        dated = _holds_dates(variable)
        if matches(words.LEAD_TIME_NAMES, name) and not dated:
            continue
        if not variable.ndim and steps_dim not in (None, "z") and dataset.sizes[steps_dim] > 1:
            continue  # one date cannot stand for several steps
        # The day on which each station opened is a date too, but along the cells.
        is_axis = along_steps or name in dims or _is_called_time(name, variable)
        rank = (
            not dated,
            not is_axis,
            -variable.size,
            name not in ("valid_time", "Times"),
            _is_forecast_start(name, variable),
            name not in dims,
            not _is_called_time(name, variable),
        )
        ranked.append((rank, str(name)))
    return [name for _, name in sorted(ranked)]


def _other_time_variables(dataset: xr.Dataset, chosen: str, candidates: list[str]) -> tuple[str, ...]:
    """Return the other variables that claim to be the time of the same steps."""
    if any(matches(words.LEAD_TIME_NAMES, name) for name in dataset.variables):
        return ()  # a forecast has two times for each step
    variables = {name: dataset.variables[name] for name in candidates if name != chosen}
    return tuple(
        name
        for name, variable in variables.items()
        if variable.dims == dataset.variables[chosen].dims
        and not variable.chunks
        and _is_called_time(name, variable)
        and _holds_dates(variable)
        and not _is_forecast_start(name, variable)
    )


def _as_variable(time: TimeAxis, dim: str | None) -> xr.Variable:
    labels = np.array([label[:-3] if time.monthly else label for label in time.labels()])
    return xr.Variable(dim, labels) if dim else xr.Variable((), labels[0])


def _from_date_parts(dataset: xr.Dataset, dim: str | None) -> TimeAxis | None:
    """From variables that hold the year, and the month and day or the day of the year, of each step."""
    parts = {
        part: np.atleast_1d(variable.values)
        for name, variable in dataset.variables.items()
        if variable.dims in ((dim,), ()) and variable.dtype.kind in "iuf" and not variable.chunks
        for part, pattern in _DATE_PARTS.items()
        if matches(pattern, name)
    }
    if "year" not in parts:
        return None
    parts = dict(zip(parts, np.broadcast_arrays(*parts.values()), strict=True))
    try:
        if "day_of_year" in parts:
            time = timeaxis.from_days_of_year(parts["year"], parts["day_of_year"])
        elif "month" in parts:
            days = parts.get("day", np.ones_like(parts["year"]))
            rows = zip(parts["year"], parts["month"], days, strict=True)
            time = timeaxis.from_dates(rows, monthly="day" not in parts)
        else:
            return None
    except ValueError:
        return None
    return time if len(np.unique(time.seconds)) == (dataset.sizes[dim] if dim else 1) else None


def _from_coverage(attrs: Mapping[Any, Any], count: int) -> TimeAxis | None:
    """From the period that the attributes state, if it holds exactly that many days or months."""
    for keys in _COVERAGE_KEYS:
        if not all(key in attrs for key in keys):
            continue
        try:
            ends = decode_stamps(xr.Variable("end", [str(attrs[key]) for key in keys])).local
        except InputError:
            continue
        first_day, last_day = ends.seconds // DAY
        # An end at midnight may mean the last day or the one after it.
        lengths = {last_day - first_day + 1, last_day - first_day + bool(ends.seconds[1] % DAY)}
        if count in lengths and not ends.monthly:
            return TimeAxis((first_day + np.arange(count)) * DAY)
        months = timeaxis.from_months(ends.months[0] + np.arange(count))
        if ends.dates.day[0] == 1 and months.lengths.sum() in lengths:
            return months
    return None


def _date_without_time_variable(dataset: xr.Dataset, dim: str | None, where: str) -> TimeCoordinate | None:
    if (time := _from_date_parts(dataset, dim)) is not None:
        return TimeCoordinate(
            dataset, _as_variable(time, dim), "the variables that hold the parts of each date", where
        )
    if (time := _from_coverage(dataset.attrs, dataset.sizes[dim] if dim else 1)) is not None:
        return TimeCoordinate(dataset, _as_variable(time, dim), "the period in the file's attributes", where)
    return None


def _date_climatology(dataset: xr.Dataset, dim: str | None, where: str) -> TimeCoordinate | None:
    """For months or days of no year, as xarray's groupby leaves them."""
    if dim is None or dim not in dataset.variables or dataset.variables[dim].dtype.kind not in "iuf":
        return None
    numbers = dataset.variables[dim].values
    if matches(_DATE_PARTS["month"], dim) and np.isin(numbers, np.arange(1, 13)).all():
        year = NOMINAL_YEAR
        time = timeaxis.from_months(year * 12 + numbers.astype(int) - 1)
    elif matches(_DATE_PARTS["day_of_year"], dim) and np.isin(numbers, np.arange(1, 367)).all():
        year = NOMINAL_LEAP_YEAR if numbers.max() == 366 else NOMINAL_YEAR
        time = timeaxis.from_days_of_year(np.full(len(numbers), year), numbers)
    else:
        return None
    return TimeCoordinate(
        dataset, _as_variable(time, dim), f"the coordinate '{dim}', in the nominal year {year}", where
    )


def find_time_coordinate(
    dataset: xr.Dataset, variable: xr.Variable, where: str, is_series: bool
) -> TimeCoordinate | None:
    """Find what dates a variable's steps. Its stamps may still prove to name no dates."""
    candidates = _time_variables(dataset, variable.dims)
    if is_series and not (candidates and _holds_dates(dataset.variables[candidates[0]])):
        if words.UNDATED_BECAUSE in dataset.attrs:
            return None
        dim = undated_dim(dataset, variable.dims)
        time_coordinate = _date_without_time_variable(dataset, dim, where) or _date_climatology(
            dataset, dim, where
        )
        if time_coordinate is not None:
            return time_coordinate
    if not candidates:
        return None
    name = candidates[0]
    stamps = dataset.variables[name]
    if stamps.ndim > 1 and name != "valid_time":
        along = max(stamps.dims, key=lambda dim: (stamps.sizes[dim], matches(words.TIME_NAMES, dim)))
        stamps = stamps.isel({dim: 0 for dim in stamps.dims if dim != along})
    leads = [
        str(dim)
        for dim in variable.dims
        if dim not in stamps.dims and dim in dataset.variables and matches(words.LEAD_TIME_NAMES, dim)
    ]
    origin = str(dataset.attrs.get(words.DATED_BY, f"the coordinate '{name}'"))
    return TimeCoordinate(
        dataset,
        stamps,
        origin,
        where,
        name,
        next(iter(leads), None),
        _other_time_variables(dataset, name, candidates),
    )


def dates_that_vary_by_place(dataset: xr.Dataset, variable: xr.Variable) -> str | None:
    """Find the name of a time variable of several dimensions, such as time(station, obs), if it has one."""
    for name, stamps in dataset.variables.items():
        if stamps.ndim > 1 and set(stamps.dims) <= set(variable.dims) and _is_called_time(name, stamps):
            return str(name)
    return None


def holds_any_dates(dataset: xr.Dataset) -> bool:
    """Tell whether anything in it could date its steps."""
    if any(
        variable.ndim <= 2 and is_time(name, variable) and _holds_dates(variable)
        for name, variable in dataset.variables.items()
    ):
        return True
    return _date_without_time_variable(dataset, undated_dim(dataset, tuple(dataset.dims)), "") is not None
