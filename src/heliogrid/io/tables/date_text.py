"""One date or time of day, as people write it."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from heliogrid.core.time_axis import HOUR, JULIAN_1970
from heliogrid.core.vocabulary import normalise_name

DATE_ORDERS = ("dmy", "mdy", "ymd")
MINUTE = 60
_MONTH_NAMES = (
    "jan|ene|gen",
    "feb|fev",
    "mar|maer|mrz|mrt|mac",
    "apr|abr|avr",
    "may|mai|mei|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|aou|ogo|agu",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dez|dic|dis|des",
)
_CLOCK = re.compile(
    r"(?:^|[T\s_])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
    r"\s*(?P<half>[ap])?\.?(?:m\.?)?\s*(?P<utc>z|utc|gmt)?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(?:(\d\d)[T ]?(\d\d)?(\d\d)?)?(?:\.0)?")
_YEAR_AND_DAY = re.compile(r"([12]\d{3})-?([0-3]\d\d)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s", re.IGNORECASE)
_SPREADSHEET_DAY = re.compile(r"[1-7]\d{4}(\.\d+)?")
_JULIAN_DAY = re.compile(r"24\d{5}(\.\d+)?")
_SPREADSHEET_1970 = 25569

Date = tuple[int, int, int]  # year, month, day


class WrittenDate(NamedTuple):
    """A date's numbers as written, before the order of day, month and year is settled."""

    fields: tuple[int, ...]  # two for a month
    orders: tuple[str, ...] = ("ymd",)  # those that its spelling allows

    def in_order(self, order: str) -> Date | None:
        """Return the date, or None if it cannot be in that order.

        A spelling that allows one order only keeps it.
        """
        if len(self.orders) == 1:
            order = self.orders[0]
        if order not in self.orders:
            return None
        year, month, day = ((*self.fields, 1)[order.index(letter)] for letter in "ymd")
        if year < 100:
            next_year = datetime.date.today().year % 100 + 1
            year += 2000 if year <= next_year else 1900
        return (year, month, day) if 1 <= month <= 12 and 1 <= day <= 31 and year < 10000 else None


class WrittenStamp(NamedTuple):
    date: WrittenDate | None  # None if the text is no date
    clock: int = 0  # seconds after midnight
    zone: int | None = None  # seconds ahead of UTC


def offset_seconds(text: str) -> int:
    """Read an offset such as +9, -03:30, +0530 or 5.5 as seconds."""
    sign, digits = -1 if text.startswith("-") else 1, text.lstrip("+-")
    if ":" not in digits and digits.isdigit() and len(digits) > 2:
        digits = f"{digits[:-2]}:{digits[-2:]}"
    hours, _, minutes = digits.partition(":")
    return sign * round(float(hours) * HOUR + int(minutes or 0) * MINUTE)


def split_clock(text: str) -> tuple[str, int | None, int | None]:
    """Give the text before a closing time of day, that time in seconds, and its zone."""
    match = _CLOCK.search(text)
    if match is None:
        return text, None, None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    zone = 0 if match["utc"] else None
    if match["offset"]:
        zone = offset_seconds(match["offset"])
    clock = hour * HOUR + int(match["minute"]) * MINUTE + int(match["second"] or 0)
    return text[: match.start()], clock, zone


def month_number(word: str) -> int | None:
    """Read the name of a month, in any of several languages."""
    return next(
        (month for month, names in enumerate(_MONTH_NAMES, 1) if re.match(names, normalise_name(word))), None
    )


def _spelled_out(text: str) -> WrittenDate | None:
    """Return a date in two or three parts, whatever stands between them."""
    parts = re.findall(r"\d+|[^\W\d_]{3,}", text)
    numbers = [int(part) if part.isdigit() else month_number(part) for part in parts]
    fields = tuple(number for number in numbers if number is not None)
    if len(parts) not in (2, 3) or len(fields) < len(parts):
        return None
    years = [at for at, part in enumerate(parts) if part.isdigit() and len(part) == 4]
    months = [at for at, part in enumerate(parts) if not part.isdigit()]
    if len(parts) == 2:
        if len(years) != 1:
            return None
        return WrittenDate(fields if years == [0] else fields[::-1])
    orders = tuple(
        order
        for order in DATE_ORDERS
        if all(order[at] == "y" for at in years) and all(order[at] == "m" for at in months)
    )
    return WrittenDate(fields, orders) if orders else None


def day_of_year(year: int, day: int) -> Date | None:
    """Give the date of a day of the year, or None if the year has no such day."""
    if not (1 <= year < 9999 and 1 <= day <= 366):
        return None
    date = datetime.date(year, 1, 1) + datetime.timedelta(day - 1)
    return (date.year, date.month, date.day) if date.year == year else None


@lru_cache(maxsize=1024)  # a logger repeats each date for many rows
def _without_clock(text: str) -> WrittenStamp:
    if _SPREADSHEET_DAY.fullmatch(text) or _JULIAN_DAY.fullmatch(text):
        days = float(text) - (JULIAN_1970 if _JULIAN_DAY.fullmatch(text) else _SPREADSHEET_1970)
        day = datetime.date(1970, 1, 1) + datetime.timedelta(days // 1)
        return WrittenStamp(WrittenDate((day.year, day.month, day.day)), round(days % 1 * 24 * 60) * MINUTE)
    if match := _COMPACT.fullmatch(text):
        *fields, hour, minute = match.groups()
        date = WrittenDate(tuple(int(field) for field in fields if field))
        return WrittenStamp(date, int(hour or 0) * HOUR + int(minute or 0) * MINUTE)
    if match := _YEAR_AND_DAY.fullmatch(text):
        ordinal = day_of_year(int(match[1]), int(match[2]))
        return WrittenStamp(WrittenDate(ordinal) if ordinal else None)
    return WrittenStamp(_spelled_out(text))


def parse_stamp(text: str) -> WrittenStamp:
    """Read what a cell says of a date, a time of day and a zone."""
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text).strip(" \t'\"=\u200b"))
    day_text, clock, zone = split_clock(text)
    stamp = _without_clock(day_text)
    return WrittenStamp(stamp.date, stamp.clock + (clock or 0), zone)
