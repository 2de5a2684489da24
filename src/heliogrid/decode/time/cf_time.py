"""CF's "UNIT since DATE" as seconds since 1970.

cftime decides how long a unit is and where a date lies in its calendar. It is handed the reference date in
full, because it drops in silence what it cannot parse, such as the hour of "2020-03-01T12". Every stamp is
then origin + value * unit, which is far quicker than making a date object for each.
"""

import re
import warnings
from functools import lru_cache
from typing import NamedTuple

import cftime
import numpy as np
import pandas as pd

from heliogrid.core.time_axis import SECONDS_SINCE_1970

CALENDARS = ("standard", "proleptic_gregorian", "noleap", "all_leap", "360_day", "julian")
_CALENDAR_ALIASES = {
    **dict.fromkeys(("gregorian", "utc", "tai"), "standard"),  # leap seconds move no date
    **dict.fromkeys(("365_day", "365", "no_leap"), "noleap"),
    "366_day": "all_leap",
    "360": "360_day",
}
# UDUNITS has these, and xarray writes some of them, but cftime lacks them.
_SECONDS_IN = {
    r"ns|nanosec(ond)?s?": 1e-9,
    r"julian_?days?": 86400.0,
    r"us|µs|usecs?": 1e-6,
    r"weeks?": 7 * 86400.0,
}
_SINCE = re.compile(r"\s*(\S+)\s+(?:since|(?:after|from|ref)(?=\s+\d+-))\s+(.*?)\s*", re.IGNORECASE)
_REFERENCE_DATE = re.compile(
    r"(?P<year>-?\d{4}(?=\d{4})|-?\d{1,4})(?:[-/.]?(?P<month>\d\d?)(?:[-/.]?(?P<day>\d\d?))?)?"
    r"(?:[T_\s]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?P<zone_name>[A-Z]{1,5})?"
    r"(?:\s*(?P<sign>[-+]|(?<=\s))(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?",
    re.IGNORECASE,
)
_DAY = 86400
_LONGEST_SPAN = 1e13  # seconds: 300,000 years


class TimeUnits(NamedTuple):
    """The parts of "hours since 2020-03-01 12:00 +08:00"."""

    unit: str
    date: tuple[int, int, int]
    clock: float  # seconds since midnight, on the zone's own clock
    zone: int | None  # seconds ahead of UTC; None for a name such as CST, which stands for several zones


def normalise_calendar(name: object) -> str:
    """Give the usual name of a CF calendar. Raises ValueError for any other."""
    calendar = str(name).lower().strip()
    calendar = _CALENDAR_ALIASES.get(calendar, calendar)
    if calendar not in CALENDARS:
        raise ValueError(f"'{calendar}' is no CF calendar")
    return calendar


def names_a_start(units: object) -> bool:
    """Tell whether units have the form "UNIT since DATE"."""
    return _SINCE.fullmatch(str(units)) is not None


def _zone(parts: re.Match[str]) -> int | None:
    if parts["zone_hours"] is None:
        return 0 if (parts["zone_name"] or "UTC").upper() in ("UTC", "UT", "GMT", "Z") else None
    seconds = int(parts["zone_hours"]) * 3600 + int(parts["zone_minutes"] or 0) * 60
    if seconds > 14 * 3600:
        raise ValueError(f"'{parts[0]}' has no true time zone")
    return -seconds if parts["sign"] == "-" else seconds


@lru_cache(maxsize=256)
def parse_time_units(units: str) -> TimeUnits:
    """Split CF's "UNIT since DATE" into its parts.

    Raises ValueError unless every character of the reference date is understood.
    """
    unit_and_date = _SINCE.fullmatch(units)
    if unit_and_date is None:
        raise ValueError(f"its units, '{units}', name no starting date")
    unit, reference = unit_and_date.groups()
    if re.search(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\d *[ap]m\b", reference):
        reference = pd.Timestamp(reference).isoformat()
    parts = _REFERENCE_DATE.fullmatch(reference)
    if parts is None:
        raise ValueError(f"'{reference}' is not a date in the order year, month, day")
    date = (int(parts["year"]), int(parts["month"] or 1), int(parts["day"] or 1))
    clock = int(parts["hour"] or 0) * 3600 + int(parts["minute"] or 0) * 60 + float(parts["second"] or 0)
    return TimeUnits(unit.lower(), date, clock, _zone(parts))


@lru_cache(maxsize=64)
def seconds_in(unit: str, calendar: str = "standard") -> float:
    """Give the length of a unit of time such as 'hours'. Raises ValueError if it has none in this
    calendar.
    """
    unit = unit.lower()
    for spellings, seconds in _SECONDS_IN.items():
        if re.fullmatch(spellings, unit):
            return seconds
    try:
        start, end = cftime.num2date([0, 1], f"{unit} since 2000-01-01", calendar)
    except ValueError:
        raise ValueError(f"'{unit}' is no unit of time with a fixed length") from None
    return float((end - start).total_seconds())


def midnight_seconds(date: tuple[int, int, int], calendar: str) -> int:
    """Give a date as seconds since 1970. A climatology's year 0 is the year before 1 in any calendar."""
    has_year_zero = True if date[0] == 0 else None
    with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
        day = cftime.datetime(*date, calendar=calendar, has_year_zero=has_year_zero)  # type: ignore[arg-type]
        return int(cftime.date2num(day, SECONDS_SINCE_1970, calendar, has_year_zero=has_year_zero))


def _precision(values: np.ndarray, unit_seconds: float) -> int:
    """Return the seconds to round to: stamps stored as floats fall a little short of the time that
    they mean.
    """
    if values.dtype == np.float32 and np.spacing(np.abs(values).max()) * unit_seconds > 60:
        return 1800
    return 60 if values.dtype.kind == "f" and unit_seconds > 60 else 1


def round_seconds(seconds: np.ndarray, precision: int = 1, noise: float = 0) -> np.ndarray:
    """Round to whole seconds. Stamps that all close their day, as 23:59:59.999 does, stay in it.

    `noise` is how far short of midnight a stamp may fall only because of the way it is stored.
    """
    nearest = np.rint(seconds / precision).astype(np.int64) * precision
    close_their_days = ((nearest % _DAY == 0) & (nearest - seconds > noise)).all()
    return nearest - 1 if close_their_days else nearest


def utc_seconds(values: np.ndarray, units: TimeUnits, calendar: str) -> np.ndarray:
    """Convert stamps to whole seconds since 1970 UTC, in that calendar."""
    unit_seconds = seconds_in(units.unit, calendar)
    origin = midnight_seconds(units.date, calendar) + units.clock
    seconds = values.astype(float) * unit_seconds + origin
    if not (np.abs(seconds) < _LONGEST_SPAN).all():
        raise ValueError("some stamps are missing")
    noise = np.spacing(np.abs(values).max()) * unit_seconds if values.dtype.kind == "f" else 0
    return round_seconds(seconds, _precision(values, unit_seconds), noise + 1e-4) - (units.zone or 0)
