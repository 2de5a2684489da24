"""Dates that only a label gives: the name of a file, or the description of a band.

A label never supplies dates that it only half explains. "tmax_2020-07_b_15" may be July or the 15th, and so
it is neither.
"""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from heliogrid.core.time_axis import DAY, NOMINAL_YEAR, TimeAxis, from_dates, from_months
from heliogrid.io.archive import COMPRESSED_SUFFIXES

Stamp = tuple[int, ...]  # year and month, then perhaps day, hour and minute

_YEAR, _MONTH, _DAY = r"((?:1[89]|2[0-3])\d\d)", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
# After a separator, two digits are a day or an hour only if no unit follows, as it does in "_30s" or "_12km".
_BEFORE_CLOCK = r"(?:T|[_ ](?=[\d:]+(?:[zZh]|UTC)?(?![\da-zA-Z]))|(?<=\d{8}))"
_NO_SECOND_DATE = r"(?!(?:1[89]|2[0-3])\d\d[-_./](?:0[1-9]|1[0-2])(?!\d))"  # "_2020-12" is not 20:20
_CLOCK = rf"{_BEFORE_CLOCK}{_NO_SECOND_DATE}([01]\d|2[0-3])(?:[:_]?([0-5]\d)(?:[:_]?\d\d)?)?"
_DATE = re.compile(
    rf"(?<!\d){_YEAR}[-_./]?{_MONTH}(?:(?:[-_./](?=\d\d(?:T\d|[^a-zA-Z]|$)))?{_DAY}(?:{_CLOCK})?)?(?!\d)"
)
_LONE_YEAR = re.compile(rf"(?<!\d){_YEAR}(?!\d)")
_YEAR_AND_DAY = re.compile(rf"(?<!\d){_YEAR}[-_.]?(?:doy[-_]?)?([0-3]\d\d)(?![\da-zA-Z])")
_MONTH_NAMES = (
    *("jan(?:uary)?", "feb(?:ruary)?", "mar(?:ch)?", "apr(?:il)?", "may", "june?", "july?", "aug(?:ust)?"),
    *("sep(?:t|tember)?", "oct(?:ober)?", "nov(?:ember)?", "dec(?:ember)?"),
)
_MONTH_NAME = rf"(?i:(?<![a-z])({'|'.join(_MONTH_NAMES)})(?![a-z]))"
_MONTH_MARK = re.compile(rf"(?<!\d)(\d\d?)(?!\d)|{_MONTH_NAME}")
_VERSION = re.compile(
    r"(?i)(?<![a-z])v\.?\d\d?(\.\d\d?)*(?!\d)|(?<=[a-z])\d\.\d\d?(?!\d)|(?<!\d)\d\.\d+(?=[a-z])"
)
# A number that could be a day or a month.
_SMALL_NUMBER = re.compile(
    r"(?i)(?<![a-z\d])(?:d|day|m|month|dek|w|week)?(?:0?[1-9]|[12]\d|3[01])(?![a-z\d])"
)
_LEAD_TIME = re.compile(r"(?i)(?<![a-z\d])(f(?!0+(?!\d))\d{2,3}|(lead|step|fc|fcst)[-_]?\d+[hd]?)(?![a-z\d])")
_OTHER_KIND_OF_YEAR = re.compile(
    r"(?i)(?<![a-z])(wy|hy|fy|(water|crop|rain)[-_ ]?(year|yr)|hydro[a-z]*|season|oct[a-z]*[-_]?sep[a-z]*"
    r"|jul[a-z]*[-_]?jun[a-z]*)(?![a-z])"
)
_DAYMET = re.compile(r"(?i)daymet|_daily_\d{4}_ncss")
# Producers' own ways of writing a date, and the same in the usual order.
_CONVENTIONS = {
    r"(?<=CHELSA_)([a-zA-Z]+)_(\d\d)_(\d\d)_(\d{4})": r"\1_\4-\3-\2",
    r"(?<=CHELSA_)([a-zA-Z]+)_(\d\d)_(\d{4})(?![-_]\d{4})": r"\1_\3-\2",
    r"(\d{6})-grd-(scaled|prelim)-(\d\d)$": r"\1\3-grd-\2",  # nClimGrid
}
_WORLDCLIM_MONTH = re.compile(rf"wc2[._]\d.*_{_MONTH}$")
_WORLDCLIM_UNITS = {
    "tmax": "degC",
    "tmin": "degC",
    "tavg": "degC",
    "prec": "mm",
    "srad": "kJ m-2 d-1",
    "elev": "m",
}
CLIMATOLOGY_NOTE = f"The input is a climatology, and is given the nominal year {NOMINAL_YEAR}."


class Dating(NamedTuple):
    """Dates with what the user should know of them, or no dates with the reason."""

    time: TimeAxis | None
    remark: str = ""


def strip_suffixes(file: str) -> str:
    """Give the name without its folder and suffixes. The ".01" of "tmax.2020.01" is no suffix."""
    name = PurePath(file)
    if name.suffix.lower() in COMPRESSED_SUFFIXES:
        name = PurePath(name.stem)
    return name.stem if re.fullmatch(r"\.[a-zA-Z]+\d?", name.suffix) else name.name


def _month_number(name: str) -> int:
    return next(k for k, month in enumerate(_MONTH_NAMES, start=1) if re.fullmatch(month, name.lower()))


def _in_usual_order(label: str) -> str:
    """With dates as year, month and day in full digits."""
    for convention, usual in _CONVENTIONS.items():
        label = re.sub(convention, usual, label)

    def written(year: str, month: str, day: str | None) -> str:
        number = int(month) if month.isdigit() else _month_number(month)
        return f"{year}-{number:02d}" + (f"-{day:0>2}" if day else "")

    day, gap = r"(?<![a-zA-Z\d])(\d\d?)", r"[-_. ]?"
    label = re.sub(
        rf"(?:{day}{gap})?{_MONTH_NAME}{gap}{_YEAR}(?!\d)", lambda m: written(m[3], m[2], m[1]), label
    )
    label = re.sub(
        rf"(?<!\d){_YEAR}{gap}{_MONTH_NAME}(?:{gap}(\d\d?)(?![a-zA-Z\d]))?",
        lambda m: written(*m.groups()),
        label,
    )
    return re.sub(
        rf"(?<!\d){_YEAR}([-_./])(\d\d?)\2(\d\d?)(?=T\d|[^a-zA-Z\d]|$)",
        lambda m: written(m[1], m[3], m[4]),
        label,
    )


def strip_dates(label: str) -> str:
    """Remove any dates from a label."""
    return _DATE.sub("", _in_usual_order(label))


def _stamps_in(label: str) -> list[Stamp]:
    return [tuple(int(part) for part in found.groups() if part) for found in _DATE.finditer(label)]


def _unexplained(rest: str, is_month: bool) -> str | None:
    """Return what else in a label, once its date is taken out, may be part of the date."""
    rest = _VERSION.sub("", rest)
    found = _LEAD_TIME.search(rest) or (_SMALL_NUMBER.search(rest) if is_month else None)
    return found[0] if found else None


def stamp_in(label: str) -> Stamp | None:
    """Find the one day or month that a label gives."""
    label = _in_usual_order(label)
    stamps = set(_stamps_in(label))
    if len(stamps) == 1:
        stamp = stamps.pop()
        return None if _unexplained(_DATE.sub("_", label), is_month=len(stamp) == 2) else stamp
    counted = _YEAR_AND_DAY.findall(label)
    if stamps or len(counted) != 1:
        return None
    year, day = map(int, counted[0])
    if not 1 <= day <= 365 + calendar.isleap(year):
        return None
    return tuple(map(int, str(np.datetime64(f"{year}-01-01") + day - 1).split("-")))


def make_time_axis(stamps: Sequence[Stamp | None], stated_calendar: str | None = None) -> TimeAxis | None:
    """Make an axis of stamps, or give None unless all are months, or all are days that exist."""
    known = [stamp for stamp in stamps if stamp]
    are_months = {len(stamp) == 2 for stamp in known}
    if len(known) < len(stamps) or len(are_months) != 1:
        return None
    monthly = are_months.pop()
    usual = "360_day" if len(known) > 1 and any(stamp[1:3] == (2, 30) for stamp in known) else "standard"
    try:
        return from_dates(
            [(*stamp, 1) if monthly else stamp for stamp in known], stated_calendar or usual, monthly
        )
    except ValueError:
        return None


def nominal_months(months: Iterable[int] = range(1, 13)) -> TimeAxis:
    """Date the months of a climatology in the nominal year."""
    return from_dates([(NOMINAL_YEAR, month, 1) for month in months], monthly=True)


def months_by_name(labels: Sequence[str]) -> TimeAxis | None:
    """Date a climatology, if twelve labels each name another month."""
    named = [re.findall(_MONTH_NAME, label) for label in labels]
    months = [_month_number(names[0]) for names in named if len(names) == 1]
    return (
        nominal_months(months)
        if sorted(months) == list(range(1, 13)) == list(range(1, len(labels) + 1))
        else None
    )


def _steps_over(first: Stamp, last: Stamp, count: int) -> TimeAxis | None:
    """Return every day or every month of a period, if there are `count` of them."""
    ends = make_time_axis([first[:3], last[:3]])
    if ends is None:
        return None
    if count == (ends.seconds[1] - ends.seconds[0]) // DAY + ends.lengths[1]:
        return TimeAxis(ends.seconds[0] + DAY * np.arange(count))
    in_whole_months = ends.monthly or (first[2] == 1 and last[2] == ends.dates.month_length[1])
    if in_whole_months and count == ends.months[1] - ends.months[0] + 1:
        return from_months(ends.months[0] + np.arange(count))
    return None


def _by_dates(name: str, stamps: list[Stamp], count: int) -> Dating:
    texts = ["-".join(f"{part:02d}" for part in stamp[:3]) for stamp in stamps]
    period = " to ".join(dict.fromkeys(texts))
    if count == 1 and (time := make_time_axis([stamp_in(name)])):
        return Dating(time)
    if rest := _unexplained(_DATE.sub("_", name), is_month=len(stamps[0]) == 2):
        return Dating(None, f"its name gives {period}, but does not say what its '{rest}' stands for")
    if len(stamps) <= 2 and (time := _steps_over(stamps[0], stamps[-1], count)):
        return Dating(time)
    return Dating(None, f"its name gives {period}, which is not {_steps(count)}")


def _steps(count: int) -> str:
    return "one step" if count == 1 else f"{count} steps"


def _by_years(name: str, years: list[int], count: int) -> Dating:
    period = " to ".join(map(str, years))
    if other := _OTHER_KIND_OF_YEAR.search(name):
        return Dating(None, f"its name gives {period}, but with '{other[0]}' that may not start in January")
    first, last = years[0], years[-1]
    if len(years) <= 2 and (time := _steps_over((first, 1), (last, 12), count)):
        return Dating(time)
    if len(years) == 1 and count == 365:
        if not _DAYMET.search(name):
            return Dating(None, f"its name gives the leap year {first}, but not which day its 365 steps lack")
        days = from_dates([(first, 1, 1)]).seconds[0] + DAY * np.arange(count)
        return Dating(TimeAxis(days), "Daymet has no 31 December in a leap year, so the result has none.")
    return Dating(None, f"its name gives {period}, which is not {_steps(count)}")


def dates_from_file_name(file: str, count: int) -> Dating:
    """Find the dates of `count` steps, if the name allows just one reading."""
    name = _in_usual_order(strip_suffixes(file))
    if stamps := _stamps_in(name):
        return _by_dates(name, stamps, count)
    if count == 1 and (month := _WORLDCLIM_MONTH.match(name)):
        return Dating(nominal_months([int(month[1])]), CLIMATOLOGY_NOTE)
    if count == 12 and name.startswith("wc2"):
        return Dating(nominal_months(), CLIMATOLOGY_NOTE)
    if count == 1 and (time := make_time_axis([stamp_in(name)])):
        return Dating(time)
    if years := [int(year) for year in dict.fromkeys(_LONE_YEAR.findall(name))]:
        return _by_years(name, years, count)
    return Dating(None)


def months_of_a_set(files: Iterable[str]) -> dict[str, Dating]:
    """Find the month of each file that is one of exactly twelve, whose names differ only by 1 to 12 or by
    month.

    They are the months of the year that their names give, or else a climatology.
    """
    sets: dict[tuple, dict[str, int]] = defaultdict(dict)
    for file in files:
        name = strip_suffixes(file)
        for mark in _MONTH_MARK.finditer(name):
            number = int(mark[1]) if mark[1] else _month_number(mark[2])
            sets[PurePath(file).parent, name[: mark.start()], name[mark.end() :]][file] = number
    found = {}
    for (_, before, after), numbers in sets.items():
        rest = f"{before}_{after}"
        if sorted(numbers.values()) != list(range(1, 13)) or _DATE.search(rest) or _unexplained(rest, True):
            continue
        if re.search(r"(?i)(?<![a-z])(d|day|doy|h|hour|w|week|tile|band|member|ens|r)[-_]?$|daily", before):
            continue
        years = set(_LONE_YEAR.findall(rest))
        if years and _OTHER_KIND_OF_YEAR.search(rest):
            continue
        for file, month in numbers.items():
            if len(years) == 1:
                found[file] = Dating(from_dates([(min(years), month, 1)], monthly=True))
            else:
                found[file] = Dating(nominal_months([month]), CLIMATOLOGY_NOTE)
    return found


def worldclim_unit(file: str) -> str | None:
    """Give the unit of a WorldClim file by its name, since the file states none."""
    words = strip_suffixes(file).split("_")
    units = [unit for word, unit in _WORLDCLIM_UNITS.items() if word in words]
    return units[0] if units and words[0].startswith("wc2") else None


def dates_and_years_in(label: str) -> tuple[list[Stamp], list[int]]:
    """List the days and months that a label gives, and the years that stand alone in it."""
    label = _in_usual_order(label)
    return _stamps_in(label), [int(year) for year in _LONE_YEAR.findall(_DATE.sub("_", label))]


def has_lead_time(file: str) -> bool:
    """Tell whether a file's name gives the lead of a forecast, as in f120."""
    return _LEAD_TIME.search(PurePath(file).name) is not None


def are_numbered_months(labels: Sequence[str]) -> bool:
    """Tell whether labels run as tmax01 to tmax12 do. R numbers any layers as tmax_1, so those do not."""
    stem = re.sub(r"0?1$", "", labels[0]) if labels else ""
    if not re.search(r"(?i)t_?m(ax|in|ean|x|n)|tas|tavg|te?mp|prec|ppt|rain|rad|rsds|vapr|wind|month", stem):
        return False
    is_padded = list(labels) == [f"{stem}{month:02}" for month in range(1, 13)]
    is_joined = stem[-1].isalpha() and list(labels) == [f"{stem}{month}" for month in range(1, 13)]
    return (is_padded or is_joined) and not re.search(r"(?i)da(y|ily)|hour|\d{6}", stem)
