"""Joins weather, measurements and estimates into the unbroken daily records that crop models need."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliogrid.core.quantities import possible_range
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.crop_models.record import describe_spans
from heliogrid.errors import InputError, warn
from heliogrid.messages import flag

ROLES = ("tmax", "tmin", "precip", "dewpoint", "rh", "wind")
_LEAP_DAYS_ASIDE = ("standard", "noleap", "365_day")  # calendars whose every date is a real one
_CEILINGS = {"rh": 100}
_SHOWN = 4  # spans of dates in a message


def real_dates(time: TimeAxis, model: str) -> pd.DatetimeIndex:
    """Give the dates of the steps, and refuse steps that are no days of the real calendar."""
    if time.monthly:
        raise InputError(f"{model} needs daily weather, and these are monthly means. Give daily values.")
    if time.family not in _LEAP_DAYS_ASIDE:
        raise InputError(
            f"{model} needs real dates, and the input has the {time.calendar} calendar. Convert it to the "
            "standard calendar first, as with xarray's convert_calendar and interpolate_na."
        )
    return pd.DatetimeIndex(np.array(time.labels(), "M8[D]"))


def possible_values(weather: Weather, role: str, time: TimeAxis) -> np.ndarray:
    """Give a role as (day, place), with NaN for what is absent or impossible."""
    if role not in weather.series:
        return np.full((len(time), int(np.prod(weather.grid.shape))), np.nan)
    values = np.asarray(weather.values(role, time), float).reshape(len(time), -1)
    limits = possible_range(role)
    values = np.where((values >= limits.low) & (values <= limits.high), values, np.nan)
    # A trace of rain may be written just below 0, and a sensor may read just over 100 %.
    return values.clip(0 if role == "precip" else None, _CEILINGS.get(role, np.inf))


def order_extremes(days: pd.DataFrame, name: str, swap: bool) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Blank padding and keep tmax from lying below tmin. Also return a note of any day that changed."""
    days = days.copy()
    days.loc[(days["tmax"] == 0) & (days["tmin"] == 0), ["tmax", "tmin"]] = np.nan
    inverted = days["tmax"] < days["tmin"]
    if not inverted.any():
        return days, ()
    when = describe_spans(pd.DatetimeIndex(days.index[inverted]), _SHOWN)
    if not swap:
        raise InputError(
            f"At {name}, tmax is below tmin on {when}. Correct those days, or exchange the two there with "
            f"{flag('--inverted', 'swap')}."
        )
    days.loc[inverted, ["tmax", "tmin"]] = days.loc[inverted, ["tmin", "tmax"]].to_numpy()
    return days, (f"tmax and tmin are exchanged where they were inverted: {when}.",)


def trim_to_whole_days(days: pd.DataFrame, name: str, needed: Sequence[str], model: str) -> pd.DataFrame:
    """Keep the days from the first whole one to the last. A gap between them stops the run."""
    is_whole = days[list(needed)].notna().all(axis=1)
    if not is_whole.any():
        absent = [role for role in needed if days[role].isna().all()] or needed
        raise InputError(
            f"{name} has no day with {' and '.join(absent)}, which {model} needs. Add that, or leave the "
            "place out."
        )
    whole = days.index[is_whole]
    has_temperature = days[["tmax", "tmin"]].notna().any(axis=1)
    cut = days.index[has_temperature & ((days.index < whole[0]) | (days.index > whole[-1]))]
    days = days.reindex(pd.date_range(whole[0], whole[-1], unit="s"))
    for role in needed:
        gaps = pd.DatetimeIndex(days.index[days[role].isna()])
        if (
            len(gaps)
            and ((gaps.month == 2) & (gaps.day == 29)).all()
            and days.loc[gaps].isna().all(axis=None)
        ):
            raise InputError(
                f"{model} needs every day, and {name} has no 29 February "
                f"({describe_spans(gaps, _SHOWN)}), as in a calendar without leap days. Add those days, as "
                "with xarray's convert_calendar and interpolate_na, or keep clear of them with "
                f"{flag('--start')} and {flag('--end')}."
            )
        if len(gaps):
            raise InputError(
                f"{model} needs every day, and {name} has a gap: no {role} on "
                f"{describe_spans(gaps, _SHOWN)}. Fill it in the input, or choose an unbroken period with "
                f"{flag('--start')} and {flag('--end')}."
            )
    if len(cut):
        when = describe_spans(pd.DatetimeIndex(cut), _SHOWN)
        warn(f"Days at the ends of {name} are not whole, and are left out: {when}.")
    return days
