"""Makes a grid's sub-daily steps into local days, and checks its clock and its gaps on a sample."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array, cut, is_lazy, reindex_steps, spread_sample
from heliogrid.core.grid import Grid
from heliogrid.core.origins import MadeDaily
from heliogrid.core.provenance import Provenance
from heliogrid.core.quantities import Conversion, possible_range
from heliogrid.core.time_axis import DAY, HOUR, falls_monthly
from heliogrid.core.vocabulary import matches
from heliogrid.core.weather import Series
from heliogrid.decode.joining import Joined, Spell
from heliogrid.decode.reading import Reading
from heliogrid.decode.time import to_daily as subdaily
from heliogrid.decode.time.daily_cycle import USUAL_PEAK, describe_peak, find_misplaced_peak, hours_off_peak
from heliogrid.decode.time.twilight import SunPlaces, add_dark_steps, is_twilight
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.models.inputs import Limits

_DAYS_OF_A_SPELL, _MOST_SPELLS, _MOST_CELLS = 2, 4, 500  # of the sample
_MANY_DAYS = 0.1


def _lag(role: str, joined: Joined, amount: bool) -> float:
    """Seconds from a stamp back to the middle of the period that it stands for."""
    field = joined.pieces[0].field
    if role in ("temperature", "dewpoint"):
        return 0
    if field.time_coordinate is not None and field.time_coordinate.bounds is not None:
        stamp, (start, end) = field.time_coordinate.stamps.utc.seconds[-1], field.time_coordinate.bounds[-1]
        if start <= stamp <= end and start < end <= start + joined.step:
            return float(stamp - (start + end) / 2)
    at_middle = joined.time.seconds[0] % joined.step == joined.step // 2
    is_mean = field.label.attrs.get("GRIB_stepType") == "avg" or matches(words.ECMWF_HOURLY_RATES, field.name)
    ends_at_stamp = amount or is_mean or role in ("tmax", "tmin", "gust")
    return joined.step / 2 if ends_at_stamp and not at_middle else 0


def daily_roles(role: str) -> dict[str, str]:
    """List the roles that sub-daily values of `role` give, each with its statistic."""
    if role == "temperature":
        return {"tmax": "max", "tmin": "min", "tmean": "mean"}
    return {role: {"tmax": "max", "gust": "max", "tmin": "min"}.get(role, "mean")}


def step_limits(role: str) -> Limits:
    """Give the possible values of one sub-daily step of a role."""
    return Limits() if role in words.AMOUNTS else possible_range(role)


def check_steps(
    what: str, seconds: np.ndarray, step: int, role: str, provenance: Provenance, may_lack: float = 0
) -> None:
    """Note days that lack steps, and steps too long to catch the day's extremes."""
    counts = np.unique(seconds // DAY, return_counts=True)[1][1:-1]
    if short := int((counts < DAY // step * (1 - may_lack)).sum()):
        provenance.leave_out(
            f"{short:,} days of {what} lack steps of {step / HOUR:.3g} h, and are missing. If the step "
            "changes within the record, run each part on its own."
        )
    if step > 3 * HOUR and role == "temperature":
        provenance.doubt(
            f"{what} has steps of {step / HOUR:g} hours. They miss the day's extremes, so the range and the "
            "radiation come out too low. Use hourly data or true daily extremes if you can."
        )


def _choose_day(joined: Joined, option: str | float | None, provenance: Provenance) -> str:
    """Return where the days start. Stamps that say they are local are not shifted."""
    coordinates = [piece.field.time_coordinate for piece in joined.pieces]
    are_local = {each is not None and each.says_local for each in coordinates}
    if are_local == {False}:
        return "solar" if option is None else str(option)
    if len(are_local) > 1:
        raise InputError(
            f"Some files of {joined} are in local time, and others are not. Give one kind at a time."
        )
    if str(option).lower() not in ("none", "solar", "local"):
        provenance.ignore_option(
            f"{flag('--day')} has no effect on {joined}, whose stamps say that they are local."
        )
    return "local"


def _sun_places(grid: Grid, day: str) -> SunPlaces | None:
    if not (grid.lat_name and grid.lon_name) or is_lazy(grid.lat):
        return None
    lon = np.asarray(grid.lon, float)
    return SunPlaces(
        np.asarray(grid.lat), lon - subdaily.day_offsets("solar", lon) / HOUR * 15 * (day == "local")
    )


def _cut_places(places: SunPlaces, tile: tuple[slice, ...]) -> SunPlaces:
    return SunPlaces(cut(places.lat, tile), cut(places.lon, tile))


def _check_clock(
    role: str, what: str, spells: Iterable[Spell], lag: float, places: SunPlaces, day: str
) -> str:
    """Word the warning for a daily cycle that does not fit the clock, or nothing."""

    def hours_late(spell: Spell) -> np.ndarray:
        ahead = np.broadcast_to(cut(places.lon, spell.tile) / 15 * HOUR, spell.values.shape[1:]).ravel()
        some = spread_sample(len(ahead), _MOST_CELLS)
        values = spell.values.reshape(len(spell.time), -1)[:, some]
        return hours_off_peak(role, values, spell.time.seconds - round(lag), ahead[some])

    hour = find_misplaced_peak(role, map(hours_late, spells))
    if hour is None:
        return ""
    if day == "local":
        remedy = "Its stamps are taken as local time. If they are in UTC, take that label off the time axis."
    else:
        remedy = (
            f"Its stamps are taken as UTC. If they are local, give {flag('--day', 'local')}; if they are "
            f"right, {flag('--day', 'solar')} ends this warning."
        )
    return f"{describe_peak(role, what, hour)} {remedy}"


def _share_of_days_with_gaps(spell: Spell, lag: float, places: SunPlaces | None) -> float:
    """Of the days of a spell that have any value in a cell, find the share that lacks one."""
    is_blank = gaps = np.isnan(spell.values)
    if places is not None and is_blank.any():
        gaps = is_blank & ~is_twilight(spell.time, lag, _cut_places(places, spell.tile))
    days = (spell.time.seconds - spell.time.seconds[0]) // DAY
    with_values = np.array([~is_blank[days == day].all(0) for day in np.unique(days)])
    with_gaps = np.array([gaps[days == day].any(0) for day in np.unique(days)])
    return float((with_gaps & with_values).sum() / max(with_values.sum(), 1))


class SubDailySteps(NamedTuple):
    """One role as it is stored, with all that has been settled of it."""

    role: str
    joined: Joined
    values: Array  # in the internal unit
    units: Sequence[Conversion]  # of each piece
    is_amount: bool  # for a step, as against a rate
    running: str  # as in `Readings`


def _check_sample(
    steps: SubDailySteps,
    lag: float,
    places: SunPlaces | None,
    day: str,
    tests_clock: bool,
    provenance: Provenance,
) -> None:
    role, joined = steps.role, steps.joined
    if any(piece.field.variable.chunks for piece in joined.pieces):
        return
    spells = joined.spells(steps.units, _DAYS_OF_A_SPELL, _MOST_SPELLS)
    first = next(spells)
    share = _share_of_days_with_gaps(first, lag, places if role == "rs" else None)
    if share > _MANY_DAYS:
        provenance.leave_out(
            f"In a sample of {joined}, {share:.0%} of the days have a step without a value, and each such "
            "day is missing. Fill those steps first, if you need the days."
        )
    if not tests_clock or places is None or role not in USUAL_PEAK or steps.running:
        return
    if message := _check_clock(role, str(joined), itertools.chain([first], spells), lag, places, day):
        provenance.doubt(message)


def make_days(
    steps: SubDailySteps, grid: Grid, reading: Reading, provenance: Provenance
) -> tuple[dict[str, Series], MadeDaily]:
    """Make the daily series that a role's sub-daily steps give, and say how."""
    role, joined, values, time = steps.role, steps.joined, steps.values, steps.joined.time
    if DAY % joined.step:
        raise InputError(
            f"{joined} has steps of {joined.step / HOUR:g} hours, which do not divide a day. Resample it "
            "first."
        )
    day, lag = _choose_day(joined, reading.day, provenance), _lag(role, joined, steps.is_amount)
    offsets = subdaily.day_offsets(day, None if grid.lon is None else np.asarray(grid.lon))
    places = _sun_places(grid, day)
    twilight = places if role == "rs" and not steps.running else None
    if twilight is not None:
        time = add_dark_steps(time, joined.step, lag, twilight)
        values = reindex_steps(values, joined.time.seconds, time.seconds)
    check_steps(str(joined), time.seconds, joined.step, role, provenance)
    readings = subdaily.Readings(joined.step, lag, step_limits(role), steps.running)
    statistics, days = subdaily.to_daily(values, time, offsets, readings, str(joined), twilight)
    _check_sample(steps, lag, places, day, reading.day is None, provenance)
    if reading.dates is None and falls_monthly(days):  # monthly means by hour of the day
        days = replace(days, monthly=True)
    series = {name: Series(statistics[statistic], days) for name, statistic in daily_roles(role).items()}
    return series, MadeDaily(day, joined.step / HOUR, bool(steps.running))
