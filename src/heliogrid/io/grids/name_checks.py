"""Compares the dates that a file holds with those that its name gives."""

import datetime
import functools
import re
from dataclasses import replace
from pathlib import PurePath

import xarray as xr

from heliogrid.core.time_axis import DAY, HOUR, TimeAxis, from_dates
from heliogrid.core.vocabulary import TIME_NAMES, matches
from heliogrid.decode.time import cf_time
from heliogrid.decode.time.parse import decode_time
from heliogrid.io.files import InputFile
from heliogrid.io.grids import named_dates
from heliogrid.io.grids.contents import GridContents, StoredVariable, is_cf_time

_FURTHEST_ZONE = 14 * HOUR
_LONGEST_FORECAST = 400 * DAY
_FIRST_TRUE_YEAR = 1000  # a climatology or a control run counts from 0 or 1
_FORECAST_NAMES = r"step|.*(forecast|ref_?time|reference_time|lead|init).*"
# Such a date tells when the file was made.
_MADE_ON = re.compile(
    r"(?i)(?<![a-z])(v|c|r|ver(sion)?|rev|created?|made|download(ed)?|export(ed)?|processed)"
    r"[-_. ]?\d{4}[-.\d]*"
)
_MONTH_NOTE = (
    "A step that is stamped on the first day of the month that its file's name gives is taken as the mean of "
    "that month."
)


def _time_variable(contents: GridContents) -> StoredVariable | None:
    times = [
        each for name, each in contents.variables.items() if matches(TIME_NAMES, name) and is_cf_time(each)
    ]
    return times[0] if len(times) == 1 and "climatology" not in times[0].attrs else None


def _first_and_last(variable: StoredVariable) -> TimeAxis | None:
    stamps = variable.loaded()
    try:
        return decode_time(xr.Variable("end", [stamps.min(), stamps.max()], variable.attrs))
    except ValueError:  # the run says so, if it needs them
        return None


@functools.lru_cache(maxsize=256)
def _origin_and_unit(units: str) -> tuple[datetime.datetime, float]:
    parts = cf_time.parse_time_units(units)
    return datetime.datetime(*parts.date) + datetime.timedelta(seconds=parts.clock), cf_time.seconds_in(
        parts.unit
    )


def _spells_its_first_day(file: str, variable: StoredVariable) -> bool:
    """Tell quickly that a name agrees, as those of thousands of daily files do. False is no proof."""
    if variable.attrs.get("calendar", "standard") not in ("standard", "gregorian", "proleptic_gregorian"):
        return False
    try:
        origin, unit = _origin_and_unit(str(variable.attrs["units"]))
        first = origin + datetime.timedelta(seconds=float(variable.loaded().flat[0]) * unit)
    except (ValueError, OverflowError, IndexError):
        return False
    return f"{first:%Y%m%d}" in re.sub("[-_.]", "", PurePath(file).name)


def _start(stamp: named_dates.Stamp, calendar: str) -> int:
    return int(from_dates([(*stamp, 1, 1)[:3]], calendar).seconds[0])


def _end(stamp: named_dates.Stamp, calendar: str) -> int:
    if len(stamp) > 2:
        return _start(stamp, calendar) + DAY
    year, month = (*stamp, 12)[:2]
    return _start((year + month // 12, month % 12 + 1), calendar)


def _is_forecast(contents: GridContents, file: InputFile) -> bool:
    """Its name may then give the day on which it was started."""
    is_by_name = named_dates.has_lead_time(file.name) or "forecast" in file.name.lower()
    return file.kind == "grib" or is_by_name or any(matches(_FORECAST_NAMES, n) for n in contents.variables)


def compare_with_name(contents: GridContents, file: InputFile) -> tuple[GridContents, str]:
    """Give the contents, as a month if the name so explains a lone stamp; and any disagreement in words."""
    variable = _time_variable(contents)
    if variable is None or _spells_its_first_day(file.name, variable):
        return contents, ""
    name = _MADE_ON.sub("_", named_dates.strip_suffixes(file.name))
    stamps, years = named_dates.dates_and_years_in(name)
    own = _first_and_last(variable) if stamps or years else None
    if own is None or own.dates.year[0] < _FIRST_TRUE_YEAR:
        return contents, ""
    count = variable.loaded().size
    is_unlabelled = "bounds" not in variable.attrs and "frequency" not in contents.attrs
    is_first_midnight = count == 1 and own.dates.day[0] == 1 and not own.seconds[0] % DAY
    if (
        is_first_midnight
        and is_unlabelled
        and named_dates.stamp_in(name) == (own.dates.year[0], own.dates.month[0])
    ):
        attrs = contents.attrs | {"frequency": "mon"}
        return replace(contents, attrs=attrs, assumptions=(*contents.assumptions, _MONTH_NOTE)), ""
    if not stamps and named_dates.dates_from_file_name(file.name, count).time is None:
        return contents, ""  # four digits alone may be any number
    named = sorted([*stamps, *((year,) for year in years)])
    try:
        start = _start(named[0], own.calendar) - _FURTHEST_ZONE
        end = max(_end(stamp, own.calendar) for stamp in named)  # which a stamp at its end may fall on
    except ValueError:
        return contents, ""
    if own.seconds[1] >= start and own.seconds[0] <= end + _LONGEST_FORECAST * _is_forecast(contents, file):
        return contents, ""
    by_name = " to ".join(dict.fromkeys("-".join(f"{part:02}" for part in named[k][:3]) for k in (0, -1)))
    held = " to ".join(dict.fromkeys(own.labels()))
    return contents, f"The name of {PurePath(file.name).name} gives {by_name}, but its dates are {held}"
