"""Time as whole seconds since 1970 in the data's own calendar, so that one arithmetic serves them all."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import cftime
import numpy as np
import xarray as xr

from heliogrid.errors import InputError
from heliogrid.messages import flag

HOUR, DAY = 3600, 86400
NOMINAL_YEAR, NOMINAL_LEAP_YEAR = 2001, 2000  # for a climatology
EPOCH = "1970-01-01"
SECONDS_SINCE_1970 = f"seconds since {EPOCH}"
JULIAN_1970, MODIFIED_JULIAN_1970 = 2440587.5, 40587  # the day numbers of that midnight
SINGLE_DAYS = "heliogrid_single_days"  # marks a time coordinate of days whose spacing is that of months
_ROUND_STEPS = tuple(60 * minutes for minutes in (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440))
_NUMPY_SPAN = 290 * 365 * DAY  # either side of 1970, in datetime64[ns]
_MIDDLE_DAYS = (14, 15, 16, 17)


class Dates(NamedTuple):
    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    day_of_year: np.ndarray
    month_length: np.ndarray


@dataclass(frozen=True)
class TimeAxis:
    """The stamps of a series. Where `monthly` is set, each stands for the mean of its month."""

    seconds: np.ndarray
    calendar: str = "standard"
    monthly: bool = False

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, index: slice | np.ndarray | list[int]) -> "TimeAxis":
        return replace(self, seconds=self.seconds[index])

    def shifted(self, seconds: int | np.ndarray) -> "TimeAxis":
        return replace(self, seconds=self.seconds + seconds)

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
        return Dates(
            year=year.astype(int) + 1970,
            month=(month - year).astype(int) + 1,
            day=(day - month).astype(int) + 1,
            day_of_year=(day - year).astype(int) + 1,
            month_length=length.astype(int),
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
        return np.asarray(cftime.num2date(self.seconds, SECONDS_SINCE_1970, self.calendar))

    def coordinate(self) -> xr.Variable:
        attrs = {"standard_name": "time", "long_name": "time", "axis": "T"}
        if not self.monthly and falls_monthly(self):
            attrs[SINGLE_DAYS] = "true"
        encoding = {"units": f"days since {EPOCH}", "calendar": self.calendar, "dtype": "float64"}
        return xr.Variable("time", self.values(), attrs, encoding)

    def labels(self) -> list[str]:
        """YYYY-MM-DD."""
        dates = zip(self.dates.year.tolist(), self.dates.month.tolist(), self.dates.day.tolist(), strict=True)
        return [f"{year:04d}-{month:02d}-{day:02d}" for year, month, day in dates]

    def period(self) -> str:
        return " to ".join(self[[0, -1]].labels()) if len(self) else "no dates"

    def between(self, start: object, end: object) -> np.ndarray:
        """Return which steps lie in start..end, both included. A year or a month stands for all of it."""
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
                f"{self.period()}. Change {flag('--start')} or {flag('--end')}."
            )
        return keep


def _date_number(date: object, absent: int) -> int:
    """YYYYMMDD, with `absent` for a month or day that is not written."""
    match = re.fullmatch(r"(\d{4})(?:-?(\d\d?)(?:-?(\d\d?))?)?(?:[T ].*)?", str(date).strip())
    if not match or not 1 <= int(match[2] or 1) <= 12 or not 1 <= int(match[3] or 1) <= 31:
        raise InputError(f"'{date}' is not a date. Write YYYY-MM-DD, YYYY-MM or YYYY.")
    return int(match[1]) * 10000 + int(match[2] or absent) * 100 + int(match[3] or absent)


def from_dates(
    dates: Iterable[Iterable[int | str]], calendar: str = "standard", monthly: bool = False
) -> TimeAxis:
    """Make an axis from rows of year, month, day and optionally hour, minute and second."""
    stamps = [cftime.datetime(*map(int, row), calendar=calendar) for row in dates]  # type: ignore[misc,arg-type]
    return TimeAxis(
        np.asarray(cftime.date2num(stamps, SECONDS_SINCE_1970, calendar), np.int64), calendar, monthly
    )


def from_months(months: np.ndarray, calendar: str = "standard") -> TimeAxis:
    """Make an axis of the first day of each of `TimeAxis.months`."""
    return from_dates([(month // 12, month % 12 + 1, 1) for month in months], calendar, monthly=True)


def from_days_of_year(years: np.ndarray, days: np.ndarray, calendar: str = "standard") -> TimeAxis:
    """Make an axis from years and days of the year.

    1 January is day 1. Raises ValueError for a day that its year lacks.
    """
    time = from_dates([(year, 1, 1) for year in years], calendar).shifted((days.astype(np.int64) - 1) * DAY)
    if (time.dates.year != years).any():
        raise ValueError("some stamps are no day of their year")
    return time


def falls_monthly(time: TimeAxis) -> bool:
    """Tell whether the spacing of sorted, distinct stamps is that of monthly means.

    There must be at most one a month. Three or more must then fall in consecutive months; or else some must,
    and all be on the first, all in the middle or all on the last of their months.
    """
    if len(time) < 2 or time.seconds[-1] - time.seconds[0] < (len(time) - 2) * 28 * DAY:
        return False
    gaps = np.diff(time.months)
    if (gaps < 1).any() or not (gaps == 1).any():
        return False
    if len(time) >= 3 and (gaps == 1).all():
        return True
    day = time.dates.day
    return bool(
        (day == 1).all() or np.isin(day, _MIDDLE_DAYS).all() or (day == time.dates.month_length).all()
    )


def usual_step(seconds: np.ndarray) -> int:
    """Find the usual gap between sorted stamps in seconds: a round one, if a jittery clock is near it."""
    gaps = np.diff(seconds)
    gap = int(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else DAY
    return next((step for step in _ROUND_STEPS if abs(gap - step) <= 0.07 * step), gap)


def is_subdaily(time: TimeAxis) -> bool:
    """Tell whether there are several steps a day.

    One stray second stamp on a date does not make it so.
    """
    ordered = np.unique(time.seconds)
    return not time.monthly and bool((np.diff(ordered // DAY) == 0).any()) and usual_step(ordered) < DAY
