"""From the stamps of a time variable, in any usual form, to a `TimeAxis`."""

import re
from dataclasses import replace
from typing import NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.time_axis import (
    DAY,
    JULIAN_1970,
    MODIFIED_JULIAN_1970,
    NOMINAL_LEAP_YEAR,
    SECONDS_SINCE_1970,
    TimeAxis,
    from_dates,
    from_days_of_year,
    from_months,
    is_subdaily,
)
from heliogrid.decode.stored import unpack_coordinate
from heliogrid.decode.time import cf_time
from heliogrid.errors import InputError
from heliogrid.messages import flag

_GREGORIAN_START = -12_219_292_800  # 15 October 1582
MODIFIED_JULIAN = r"(?i)modified.julian|\bmjd\b"
_DATE_TEXT = re.compile(r"(\d{4})\D?(\d\d)(?:\D?(\d\d)(?:\D?(\d\d)(?:\D?(\d\d)(?:\D?(\d\d))?)?)?)?")
_ZONE_AFTER_CLOCK = re.compile(r"(.*\d:\d\d(?:\.\d*)?) *([-+]\d\d:?\d\d)")


class Stamps(NamedTuple):
    """Times in UTC, and the time zone that they were written in."""

    utc: TimeAxis
    zone: int | np.ndarray | None = 0  # seconds ahead of UTC; None if its name does not tell

    @property
    def local(self) -> TimeAxis:
        """On the clock of their own zone, which decides the date of a daily value."""
        return self.utc if self.zone is None else self.utc.shifted(self.zone)

    @property
    def time(self) -> TimeAxis:
        """Sub-daily steps in UTC, and longer ones by their own clock."""
        return self.utc if is_subdaily(self.utc) else self.local


def _from_text(texts: list[str], calendar: str) -> Stamps:
    rows, zones = [], []
    for text in texts:
        with_zone = _ZONE_AFTER_CLOCK.fullmatch(text.strip())
        zones.append(
            cf_time.parse_time_units(f"days since 2000-01-01 00:00 {with_zone[2]}").zone if with_zone else 0
        )
        padded = re.sub(r"(?<=\D)(\d)(?!\d)", r"0\1", with_zone[1] if with_zone else text.strip())
        match = _DATE_TEXT.match(padded.removeprefix("X"))  # R puts an X before a name that is a number
        if not match:
            raise ValueError(f"'{text}' is no date")
        rows.append([part for part in match.groups() if part])
    monthly = all(len(row) == 2 for row in rows)
    local = from_dates([[*row, 1] if len(row) == 2 else row for row in rows], calendar, monthly)
    return Stamps(local.shifted(-np.array(zones)), np.array(zones))


def _from_julian_days(values: np.ndarray, described: str) -> TimeAxis | None:
    """Read astronomers' day numbers, or give None if the numbers are not those."""
    if re.search(MODIFIED_JULIAN, described):
        days = values.astype(float) - MODIFIED_JULIAN_1970
    elif are_julian_days(values):
        days = values.astype(float) - JULIAN_1970
    else:
        return None
    return TimeAxis(cf_time.round_seconds(days * DAY, 60))


def are_julian_days(values: np.ndarray) -> bool:
    """Tell whether numbers have the size of Julian day numbers from 1858 to 2200."""
    return bool(values.size and ((values >= 2_400_000) & (values < 2_525_000)).all())


def are_date_numbers(values: np.ndarray) -> bool:
    """Tell whether bare numbers have the size of YYYYMM, YYYYDDD, YYYYMMDD or YYYYMMDDHH."""
    return bool(values.size) and any(
        ((values >= 1700 * 10**digits) & (values < 2400 * 10**digits)).all() for digits in (2, 3, 4, 6, 8, 10)
    )


def _from_date_numbers(values: np.ndarray, units: str, calendar: str) -> TimeAxis:
    """Numbers such as 20200301.5, whose fraction is a part of the day."""
    if "%Y%m" not in units and not are_date_numbers(values):
        raise ValueError(f"its units, '{units}', name no starting date")
    if values.dtype == np.float32 and values.max() > 2**24:
        raise ValueError("its dates are stored in too few digits to tell one day from the next")
    whole = values.astype(np.int64)
    if "%Y%m" in units:
        digits = 8 if "%d" in units else 6
        time = _from_text([f"{number:0{digits}d}" for number in whole], calendar).utc
    elif len(str(whole[0])) == len("YYYYDDD"):
        years, days = np.divmod(whole, 1000)
        time = from_days_of_year(years, days, calendar)
    else:
        time = _from_text([str(number) for number in whole], calendar).utc
    return time if time.monthly else time.shifted(np.rint(values % 1 * 1440).astype(np.int64) * 60)


def _from_numbers(values: np.ndarray, units: str, calendar: str, long_name: str) -> Stamps:
    if not np.isfinite(values).all():
        raise ValueError("some stamps are missing")
    if not cf_time.names_a_start(units):
        julian = _from_julian_days(values, f"{units} {long_name}")
        return Stamps(_from_date_numbers(values, units, calendar) if julian is None else julian)
    parts = cf_time.parse_time_units(units)
    in_months = parts.unit in ("month", "months", "mon")
    if parts.date[0] == 0 and calendar in ("standard", "julian"):  # which have no year 0
        days = values.max() * (30.5 if in_months else cf_time.seconds_in(parts.unit, calendar) / DAY)
        if days <= 366:  # a climatology
            parts = parts._replace(date=(NOMINAL_LEAP_YEAR, *parts.date[1:]))
    if in_months:
        # Whoever writes this means months of the calendar, not the twelfth of a year of UDUNITS.
        months = np.floor(values + 1e-3).astype(np.int64)
        if len(np.unique(months)) == len(np.unique(values)):
            year, month, _ = parts.date
            return Stamps(from_months(year * 12 + month - 1 + months, calendar))
    return Stamps(TimeAxis(cf_time.utc_seconds(values, parts, calendar), calendar), parts.zone)


def _from_datetime64(values: np.ndarray, calendar: str) -> TimeAxis:
    if np.isnat(values).any():
        raise ValueError("some stamps are missing")
    seconds = cf_time.round_seconds(values.astype("M8[ms]").astype(np.int64) / 1000)
    standard = calendar == "standard" and seconds.min() >= _GREGORIAN_START
    return TimeAxis(seconds, "standard" if standard else "proleptic_gregorian")


def _zone_when_stored(variable: xr.Variable) -> int | None:
    """xarray decodes to UTC, and leaves the zone in the encoding."""
    try:
        return cf_time.parse_time_units(str(variable.encoding.get("units", ""))).zone
    except ValueError:
        return 0


def _stamps(variable: xr.Variable) -> Stamps:
    if getattr(variable.dtype, "tz", None) and variable.ndim == 1:
        index = pd.DatetimeIndex(variable.to_index())
        utc, local = (
            _from_datetime64(clock.tz_localize(None).to_numpy(), "standard")
            for clock in (index.tz_convert("UTC"), index)
        )
        return Stamps(utc, local.seconds - utc.seconds)
    values = np.asarray(variable.values).ravel()
    if not len(values):
        raise ValueError("it is empty")
    if isinstance(values[0], cftime.datetime):
        calendar = values[0].calendar
        seconds = cf_time.round_seconds(
            np.asarray(cftime.date2num(values, SECONDS_SINCE_1970, calendar), float)
        )
        return Stamps(TimeAxis(seconds, calendar), _zone_when_stored(variable))
    stated = {**variable.encoding, **variable.attrs}
    if "month_lengths" in stated and values.dtype.kind != "M":
        raise ValueError("its calendar is one of its own, defined by month_lengths")
    calendar = cf_time.normalise_calendar(stated.get("calendar") or stated.get("calendar_type") or "standard")
    if values.dtype.kind == "M":
        return Stamps(_from_datetime64(values, calendar), _zone_when_stored(variable))
    if values.dtype.kind in "SUOT":
        return _from_text(
            [text.decode() if isinstance(text, bytes) else str(text) for text in values], calendar
        )
    if values.dtype.kind == "m":
        raise ValueError("it holds lengths of time, not dates")
    units, long_name = (str(stated.get(key, "")) for key in ("units", "long_name"))
    return _from_numbers(unpack_coordinate(values, variable.attrs), units, calendar, long_name)


def decode_stamps(variable: xr.Variable, where: str = "the input") -> Stamps:
    """Read stamps of any usual kind: datetime64, cftime, CF numbers, Julian days, YYYYMMDD or text."""
    try:
        return _stamps(variable)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"The time axis of {where} cannot be decoded: {error}. Give it CF units such as 'days since "
            f"2000-01-01' and a CF calendar, or give the first day or month with {flag('--dates')}."
        ) from error


def decode_time(variable: xr.Variable, where: str = "the input") -> TimeAxis:
    """Decode the stamps of a whole series: in UTC if they are sub-daily, else on the clock of their
    own zone.
    """
    return decode_stamps(variable, where).time


def find_time_axis(data: xr.Dataset | xr.DataArray) -> TimeAxis:
    """Find the axis of a Dataset that heliogrid made."""
    return replace(decode_time(data["time"].variable), monthly=data.attrs.get("frequency") == "mon")


def parse_year_days(time: xr.DataArray) -> tuple[np.ndarray, xr.DataArray]:
    """Give the day of the year of each step, and `time` with any text made into dates."""
    if time.size and time.dtype.kind in "iuf" and "units" not in time.attrs and time.max() <= 366:
        if time.min() < 1:
            raise InputError("Days of the year count from 1, which is 1 January.")
        return time.values.ravel(), time
    axis = decode_time(time.variable)
    if axis.monthly:
        raise InputError("These are months. Give whole dates.")
    if time.dtype.kind in "US":
        time = time.copy(data=axis.values().reshape(time.shape))
    return axis.year_days(), time
