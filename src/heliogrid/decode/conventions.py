"""What producers mean by a stamp where their files do not say: ECMWF's, GRIB's and WRF's conventions."""

import re
from typing import NamedTuple

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.vocabulary import matches
from heliogrid.decode.fields import Field
from heliogrid.decode.roles import Label, describing_words, height_in_words, name_and_words

_WRF_DIAGNOSTICS = r"(t2|q2|skintemp|[uv]10|spduv10|rainn?cv)(max|min|mean)"
_ECMWF_AMOUNT_UNITS = r"m|m_of_water\w*|j_m_?2"
_MADE_DAILY = r"(day|mon)(sum|max|mean|avg)|shifttime|resample|how\W+(sum|max|mean)|daily_(sum|max|mean)"
_ERA5_LAND_SPACING = 0.1  # degrees


class Convention(NamedTuple):
    """A value covers this many hours, up to its stamp."""

    hours: float
    source: str  # for messages


def grib_hours(label: Label) -> float:
    """Give the longest period that any message of the variable covers; 0 for an instant or another format."""
    return float(str(label.attrs.get(words.GRIB_HOURS, 0)))


def hours_covered(label: Label) -> int | None:
    """Give the fixed hours that one of ECMWF's extremes or amounts covers, however it is sampled."""
    return next((hours for names, hours in words.HOURS_COVERED.items() if matches(names, label.name)), None)


def hours_of_extreme(label: Label) -> float | None:
    """Return the hours that an extreme such as mx2t covers, if they are less than a day."""
    is_extreme = matches("|".join(words.NAMES["tmax"] + words.NAMES["tmin"]), label.name)
    # NCEP's extremes may be typed as instants. Their range of steps tells all the same.
    if (is_extreme or label.attrs.get("GRIB_stepType") in ("max", "min")) and 0 < grib_hours(label) < 12:
        return grib_hours(label)
    if stated := re.search(r"(?:^|_)([1-9])_hour_m(ax|in)", name_and_words(label)):
        return float(stated[1])  # as a THREDDS server names them
    return hours_covered(label) if matches(words.STEP_EXTREMES, label.name) else None


def was_made_daily(label: Label) -> bool:
    """Tell whether the file says that someone has already aggregated or moved its steps."""
    has_method = re.search(r"time\w*: *(sum|mean)", str(label.attrs.get("cell_methods", ""))) is not None
    return has_method or re.search(_MADE_DAILY, label.history, re.IGNORECASE) is not None


def is_ecmwf_amount(label: Label) -> bool:
    """Tell whether it is tp or ssrd as ECMWF delivers them: under that name, in that unit, and not
    aggregated.
    """
    named = matches(words.ECMWF_AMOUNTS, label.name)
    return named and matches(_ECMWF_AMOUNT_UNITS, label.attrs.get("units", "m")) and not was_made_daily(label)


def is_ecmwf_hourly_rate(label: Label) -> bool:
    """Tell whether it is one of ECMWF's mean rates over an hour, and not aggregated."""
    return matches(words.ECMWF_HOURLY_RATES, label.name) and not was_made_daily(label)


def is_era5_land(field: Field) -> bool:
    """Tell ERA5-Land by its name, its history or its grid. Its amounts are totals since 00 UTC."""
    if re.search(r"era5.?land", f"{field.label.file} {field.label.history}", re.IGNORECASE):
        return True
    grid = field.grid
    axes = [grid.axis(dim) for dim in (grid.x, grid.y)] if grid.is_lat_lon else []
    spacings = [abs(axis[1] - axis[0]) for axis in axes if axis is not None and len(axis) > 1]
    return bool(spacings) and bool(np.allclose(spacings, _ERA5_LAND_SPACING, atol=0.005))


def is_wrf_diagnostic(field: Field) -> bool:
    """Tell whether it is a statistic of a wrfxtrm file, which covers the output interval up to its stamp."""
    has_wrf_times = field.time_coordinate is not None and field.time_coordinate.name in ("Times", "XTIME")
    return has_wrf_times and matches(_WRF_DIAGNOSTICS, field.name)


def extremes_of_whole_months(field: Field) -> str | None:
    """Name what says that a monthly tmax or tmin is that of the month's most extreme day, if anything does.

    A bare "time: maximum" does not: CDO and xarray leave it on the monthly means of daily maxima.
    """
    if is_wrf_diagnostic(field):
        return "WRF's convention"
    if re.search(r"(maximum|minimum) over days", str(field.label.attrs.get("cell_methods", ""))):
        return "its cell_methods"
    if re.search(r"^m(ax|in)imum_\w+_over_output_period", describing_words(field.label)):  # CESM and E3SM
        return "its description"
    history = field.label.history
    if re.search(r"[ -]mon(max|min)\b", history) and not re.search(r"[ -]mon(mean|avg)\b", history):
        return "the file's history"
    return None


def wrf_start_record(field: Field) -> np.ndarray:
    """Tell which steps are the record that WRF writes before its first interval, and fills with zeros."""
    attrs = field.source.dataset.attrs
    start = str(attrs.get("SIMULATION_START_DATE", attrs.get("START_DATE", "")))
    time = field.time
    return np.array([f"{label}_00:00:00" == start.strip() for label in time.labels()])


def period_by_convention(field: Field) -> Convention | None:
    """Give the period that a producer means by steps that are a day or more apart."""
    if hours := grib_hours(field.label):
        return Convention(hours, "its GRIB messages")
    if is_wrf_diagnostic(field):
        return Convention(24, "WRF's convention")
    if hours_covered(field.label) == 24 and not was_made_daily(field.label):
        return Convention(24, "ECMWF's convention")
    if is_ecmwf_amount(field.label) and is_era5_land(field):
        return Convention(24, "ERA5-Land's convention")
    return None


def wind_height(field: Field) -> float | None:
    """Give the height in m that a wind's coordinate, name or description states, or its convention."""
    stated = field.height or height_in_words(f"{field.name} {field.label.attrs.get('long_name', '')}")
    return stated or (10.0 if matches("sfcwind(adjust)?|[uv]as", field.name) else None)  # CMIP's
