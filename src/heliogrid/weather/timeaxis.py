"""Time as whole seconds since 1970 in the data's own calendar, so that one arithmetic serves them all."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.errors import InputError

HOUR, DAY = 3600, 86400
NOMINAL_YEAR = 2001  # for a climatology
EPOCH = "1970-01-01"
_SECONDS = f"seconds since {EPOCH}"
_ALIASES = {"gregorian": "standard", "365_day": "noleap", "366_day": "all_leap", "360": "360_day"}
_CALENDARS = ("standard", "proleptic_gregorian", "noleap", "all_leap", "360_day", "julian")
_STEP_SECONDS = {"d": DAY, "h": HOUR, "mil": 1e-3, "mic": 1e-6, "m": 60, "s": 1, "n": 1e-9}
_ROUND_STEPS = tuple(60 * minutes for minutes in (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440))
_NUMPY_SPAN = 290 * 365 * DAY  # either side of 1970, in datetime64[ns]


class Dates(NamedTuple):
    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    day_of_year: np.ndarray
    month_length: np.ndarray


@dataclass(frozen=True)
class TimeAxis:
    seconds: np.ndarray
    calendar: str = "standard"
    monthly: bool = False

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, index: Any) -> "TimeAxis":
        return replace(self, seconds=self.seconds[index])

    @property
    def family(self) -> str:
        """The same for calendars whose days can be paired."""
        return "standard" if self.calendar == "proleptic_gregorian" else self.calendar

    @property
    def _fits_numpy(self) -> bool:
        return self.family == "standard" and bool((np.abs(self.seconds) < _NUMPY_SPAN).all())

    @cached_property
    def dates(self) -> Dates:
        if not self._fits_numpy:
            fields = [(t.year, t.month, t.day, t.dayofyr, t.daysinmonth) for t in self.values()]
            return Dates(*np.array(fields, np.int64).reshape(-1, 5).T)
        day = (self.seconds // DAY).astype("M8[D]")
        month, year = day.astype("M8[M]"), day.astype("M8[Y]")
        length = (month + 1).astype("M8[D]") - month
        counted = ((month - year).astype(int), (day - month).astype(int), (day - year).astype(int))
        return Dates(
            year.astype(int) + 1970, counted[0] + 1, counted[1] + 1, counted[2] + 1, length.astype(int)
        )

    @property
    def months(self) -> np.ndarray:
        """Consecutive months have consecutive numbers."""
        return self.dates.year * 12 + self.dates.month - 1

    @property
    def numbers(self) -> np.ndarray:
        """What steps are paired by: the date, or for monthly means the month."""
        return self.months if self.monthly else self.seconds // DAY

    @property
    def lengths(self) -> np.ndarray:
        """Days in each step."""
        return self.dates.month_length if self.monthly else np.ones(len(self), np.int64)

    def year_days(self) -> np.ndarray:
        """J, over a year of 365, of every day that the steps cover."""
        days = self.dates.day_of_year
        if self.monthly:
            firsts = days - self.dates.day + 1
            days = np.concatenate([f + np.arange(n) for f, n in zip(firsts, self.lengths, strict=True)])
        return days * (365 / 360 if self.calendar == "360_day" else 1.0)

    def values(self) -> np.ndarray:
        """datetime64 where it can hold them, else cftime."""
        if self._fits_numpy:
            return self.seconds.astype("M8[s]").astype("M8[ns]")
        return np.asarray(cftime.num2date(self.seconds, _SECONDS, self.calendar))

    def coordinate(self) -> xr.Variable:
        attrs = {"standard_name": "time", "long_name": "time", "axis": "T"}
        encoding = {"units": f"days since {EPOCH}", "calendar": self.calendar, "dtype": "float64"}
        return xr.Variable("time", self.values(), attrs, encoding)

    def labels(self) -> list[str]:
        """YYYY-MM-DD."""
        return [
            f"{y:04d}-{m:02d}-{d:02d}" for y, m, d in zip(*(p.tolist() for p in self.dates[:3]), strict=True)
        ]

    def period(self) -> str:
        return " to ".join(self[[0, -1]].labels()) if len(self) else "no dates"

    def between(self, start: object, end: object) -> np.ndarray:
        """Which steps lie in start..end, both included. A year or a month stands for all of it."""
        keep = np.ones(len(self), bool)
        if start is None and end is None:
            return keep
        month = self.dates.year * 10000 + self.dates.month * 100
        if start is not None:
            keep &= month + (31 if self.monthly else self.dates.day) >= _date_number(start, 1)
        if end is not None:
            keep &= month + (1 if self.monthly else self.dates.day) <= _date_number(end, 99)
        if not keep.any():
            raise InputError(
                f"No day lies between {start or 'the start'} and {end or 'the end'}: the input covers "
                f"{self.period()}. Change --start or --end."
            )
        return keep


def _date_number(date: object, absent: int) -> int:
    match = re.fullmatch(r"(\d{4})(?:-?(\d\d?)(?:-?(\d\d?))?)?(?:[T ].*)?", str(date).strip())
    if not match or not 1 <= int(match[2] or 1) <= 12 or not 1 <= int(match[3] or 1) <= 31:
        raise InputError(f"'{date}' is not a date. Write YYYY-MM-DD, YYYY-MM or YYYY.")
    return int(match[1]) * 10000 + int(match[2] or absent) * 100 + int(match[3] or absent)


def from_dates(dates: Any, calendar: str = "standard", monthly: bool = False) -> TimeAxis:
    """From rows of year, month, day and optionally hour, minute and second."""
    stamp: Any = cftime.datetime
    stamps = [stamp(*map(int, row), calendar=calendar) for row in dates]
    return TimeAxis(np.asarray(cftime.date2num(stamps, _SECONDS, calendar), np.int64), calendar, monthly)


def from_months(months: np.ndarray, calendar: str = "standard") -> TimeAxis:
    """The first day of each of `TimeAxis.months`."""
    return from_dates([(month // 12, month % 12 + 1, 1) for month in months], calendar, monthly=True)


def step_seconds(unit: str) -> float:
    """Seconds in a unit of time such as 'hours'."""
    for prefix, seconds in _STEP_SECONDS.items():
        if unit.lower().startswith(prefix):
            return seconds
    raise ValueError(f"'{unit}' is no unit of time")


def _from_text(texts: Any, calendar: str) -> TimeAxis:
    rows = []
    for text in texts:
        padded = re.sub(r"(?<=\D)(\d)(?!\d)", r"0\1", str(text).strip())
        match = re.match(r"(\d{4})\D?(\d\d)(?:\D?(\d\d)(?:\D?(\d\d)(?::?(\d\d))?)?)?", padded)
        if not match:
            raise ValueError(f"'{text}' is no date")
        rows.append([part for part in match.groups() if part])
    monthly = all(len(row) == 2 for row in rows)
    return from_dates([[*row, 1] if len(row) == 2 else row for row in rows], calendar, monthly)


def _from_numbers(values: np.ndarray, units: str, calendar: str) -> TimeAxis:
    if not (np.abs(values.astype(float)) < 9e18).all():
        raise ValueError("some stamps are missing")
    step, since, origin = units.strip().partition(" since ")
    if not since:
        if not ("%Y%m" in units or (values > 10_000_000).all()):
            raise ValueError(f"its units, '{units}', name no starting date")
        dates = _from_text(values.astype(np.int64), calendar)
        return replace(dates, seconds=dates.seconds + np.rint(values % 1 * 1440).astype(np.int64) * 60)
    try:
        first = cftime.num2date(0, f"days since {origin}", calendar)
    except (ValueError, TypeError):
        first = cftime.num2date(0, f"days since {pd.Timestamp(origin).isoformat()}", calendar)
    if step.lower().startswith("month"):
        return from_months(first.year * 12 + first.month - 1 + np.floor(values).astype(int), calendar)
    seconds = values.astype(float) * step_seconds(step) + cftime.date2num(first, _SECONDS, calendar)
    # Stamps stored as floats fall a little short of the minute that they mean.
    grain = 60 if values.dtype.kind == "f" and step_seconds(step) > 60 else 1
    if values.dtype == np.float32 and np.spacing(np.abs(values).max()) * step_seconds(step) > 60:
        grain = 1800
    if (np.abs(seconds) > 1e13).any():
        raise ValueError("some stamps are missing")
    return TimeAxis(np.rint(seconds / grain).astype(np.int64) * grain, calendar)


def decode_time(variable: xr.Variable, where: str = "the input") -> TimeAxis:
    """Read stamps of any usual kind: datetime64, cftime, CF numbers, YYYYMMDD or text."""
    if getattr(variable.dtype, "tz", None) and variable.ndim == 1:  # a day keeps the date of its own zone
        local = pd.DatetimeIndex(variable.to_index()).tz_localize(None)
        variable = xr.Variable(variable.dims, local.to_numpy()) if local.normalize().is_unique else variable
    values = np.asarray(variable.values).ravel()
    stated = {**variable.encoding, **variable.attrs}
    calendar = str(stated.get("calendar", "standard")).lower().strip()
    calendar = _ALIASES.get(calendar, calendar)
    try:
        if not len(values):
            raise ValueError("it is empty")
        if isinstance(values[0], cftime.datetime):
            calendar = values[0].calendar
            return TimeAxis(np.rint(cftime.date2num(values, _SECONDS, calendar)).astype(np.int64), calendar)
        if calendar not in _CALENDARS:
            raise ValueError(f"'{calendar}' is no CF calendar")
        if values.dtype.kind == "M":
            if np.isnat(values).any():
                raise ValueError("some stamps are missing")
            seconds = (values.astype("M8[ms]").astype(np.int64) + 500) // 1000
            return TimeAxis(seconds, "standard" if calendar == "standard" else "proleptic_gregorian")
        if values.dtype.kind in "SUO":
            return _from_text([v.decode() if isinstance(v, bytes) else v for v in values], calendar)
        return _from_numbers(values, str(stated.get("units", "")), calendar)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"The time axis of {where} cannot be decoded: {error}. Give it CF units such as "
            "'days since 2000-01-01' and a CF calendar."
        ) from error


def time_of(data: xr.Dataset | xr.DataArray) -> TimeAxis:
    """The axis of a Dataset that heliogrid made."""
    return replace(decode_time(data["time"].variable), monthly=data.attrs.get("frequency") == "mon")


def falls_monthly(time: TimeAxis) -> bool:
    """Whether three or more steps fall one in each consecutive month."""
    if len(time) < 3 or (np.diff(time.seconds[:3]) < DAY).any():
        return False
    return bool((np.diff(time.months) == 1).all())


def usual_step(seconds: np.ndarray) -> int:
    """The usual gap between sorted stamps in seconds: a round one, if a jittery clock is near it."""
    gaps = np.diff(seconds)
    gap = int(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else DAY
    return next((step for step in _ROUND_STEPS if abs(gap - step) <= 0.07 * step), gap)


def is_subdaily(time: TimeAxis) -> bool:
    """One stray second stamp on a date does not make it so."""
    ordered = np.unique(time.seconds)
    return not time.monthly and bool((np.diff(ordered // DAY) == 0).any()) and usual_step(ordered) < DAY
