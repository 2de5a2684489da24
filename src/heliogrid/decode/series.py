"""One role as a daily or monthly series: its unit settled, and sub-daily steps made into days."""

from dataclasses import replace

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.core.origins import Evidence, InputUnit, MadeDaily, Origin
from heliogrid.core.provenance import Provenance
from heliogrid.core.quantities import Conversion, possible_range
from heliogrid.core.time_axis import DAY, HOUR, falls_monthly
from heliogrid.core.vocabulary import matches
from heliogrid.core.weather import Series
from heliogrid.decode import amounts
from heliogrid.decode.conventions import hours_of_extreme
from heliogrid.decode.fields import Field
from heliogrid.decode.joining import FieldPart, Joined
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import Label, statistic_in_history
from heliogrid.decode.sampling import (
    describe_ignored_range,
    drop_doubtful_ranges,
    range_rejects_most,
    sample_values,
)
from heliogrid.decode.stored import DEFAULT_FILLS, Packing
from heliogrid.decode.time import to_daily as subdaily
from heliogrid.decode.units.convert import find_conversion, mean_as_sample, settle_unit, stated_unit
from heliogrid.errors import InputError
from heliogrid.models.inputs import Limits

_NOMINAL_MONTH = 30  # days
# The kernel needs no pass over such float32 values: to it, netCDF's default fill is a missing code.
_NOTHING_TO_UNPACK = (Packing(), Packing(fills=(DEFAULT_FILLS["f4"],)))


def _unit_option(role: str, reading: Reading) -> str | None:
    """The parts of a role, such as wind_u, take the role's unit."""
    return reading.units.get(role.partition("_")[0])


def _find_stated_unit(role: str, field: Field, reading: Reading) -> str | None:
    return _unit_option(role, reading) or stated_unit(role, field.variable.attrs)


def _find_stated_units(role: str, joined: Joined, reading: Reading) -> list[str | None]:
    return [_find_stated_unit(role, piece.field, reading) for piece in joined.pieces]


def step_extreme_fault(label: Label, joined: Joined) -> str | None:
    """Say why a step's extremes cannot stand for the day's here."""
    hours = hours_of_extreme(label)
    if hours is None:
        return None
    if joined.subdaily:
        if joined.step <= hours * HOUR or "number" in joined.pieces[0].sizes:
            return None
        every = f"{joined.step / HOUR:g} hours"
    elif joined.time.monthly:
        every = "month"
    elif statistic_in_history(label) in ("tmax", "tmin"):
        return None
    else:
        every = "day"
    return (
        f"{joined} is the extreme of {hours:g} h only, and there is one every {every}: it is not a daily "
        "extreme. Download all 24 hours of the extremes or of t2m, or daily statistics of t2m."
    )


def _settle_units(
    role: str, joined: Joined, reading: Reading, seconds: float, running: str
) -> tuple[list[Conversion], tuple[InputUnit, ...]]:
    """Find the conversion of each piece, and their units. `seconds` is what one amount stands for."""
    stated = [
        amounts.unit_for_one_step(unit, joined.time.monthly)
        for unit in _find_stated_units(role, joined, reading)
    ]
    conversions, input_units = {}, []
    for unit in dict.fromkeys(stated):
        group = [piece for piece, its_unit in zip(joined.pieces, stated, strict=True) if its_unit == unit]
        sample = None if running else sample_values(group)
        if sample is not None and joined.subdaily and role in words.AMOUNTS:
            sample = mean_as_sample(sample)
        by_option = bool(_unit_option(role, reading))
        conversion, input_unit = settle_unit(
            role, str(group[0].field), unit, sample, seconds, by_option=by_option
        )
        conversions[unit] = conversion.per_day(seconds)
        input_units.append(input_unit)
    return [conversions[unit] for unit in stated], tuple(dict.fromkeys(input_units))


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


def _by_day(
    role: str,
    steps: Series,
    joined: Joined,
    running: str,
    grid: Grid,
    reading: Reading,
    provenance: Provenance,
) -> dict[str, Series]:
    if DAY % joined.step:
        raise InputError(
            f"{joined} has steps of {joined.step / HOUR:g} hours, which do not divide a day. Resample it "
            "first."
        )
    check_steps(str(joined), joined.time.seconds, joined.step, role, provenance)
    day = "solar" if reading.day is None else reading.day
    offsets = subdaily.day_offsets(day, None if grid.lon is None else np.asarray(grid.lon))
    unit = _find_stated_unit(role, joined.pieces[0].field, reading)
    conversion = find_conversion(role, unit) if unit else Conversion(amount=role in words.AMOUNTS)
    lag = _lag(role, joined, bool(conversion and conversion.amount))
    readings = subdaily.Readings(joined.step, lag, step_limits(role), running)
    statistics, time = subdaily.to_daily(steps.values, joined.time, offsets, readings, str(joined))
    if reading.dates is None and falls_monthly(time):  # monthly means by hour of the day
        time = replace(time, monthly=True)
    origin = replace(steps.origin, made_daily=MadeDaily(str(day), joined.step / HOUR, bool(running)))
    return {
        name: steps._replace(values=statistics[statistic], time=time, origin=origin)
        for name, statistic in daily_roles(role).items()
    }


def _drop_doubtful_ranges(role: str, joined: Joined, reading: Reading, provenance: Provenance) -> Joined:
    if not any(piece.field.packing.has_range for piece in joined.pieces):
        return joined
    units = _find_stated_units(role, joined, reading)
    return Joined(drop_doubtful_ranges(role, joined.pieces, units, joined.step, provenance))


def decode_series(
    role: str, joined: Joined, evidence: Evidence, grid: Grid, reading: Reading, provenance: Provenance
) -> dict[str, Series]:
    """Decode the series that a role's fields give: several for a sub-daily temperature."""
    joined = _drop_doubtful_ranges(role, joined, reading, provenance)
    field = joined.pieces[0].field
    running, monthly_total, seconds = "", False, float(DAY)
    if role in words.AMOUNTS:
        if joined.subdaily:
            running = amounts.find_running_total(role, joined, provenance)
        elif reading.dates is None:
            amounts.check_covers_its_day(role, joined, provenance)
        monthly_total = amounts.are_monthly_totals(role, joined, _find_stated_units(role, joined, reading))
        seconds = _NOMINAL_MONTH * DAY if monthly_total else amounts.seconds_covered(joined, running)
        if not running and not joined.time.monthly:
            amounts.check_overlap(joined, provenance)
    conversions, input_units = _settle_units(role, joined, reading, seconds, running)
    origin = replace(
        field.origin,
        further_files=len(joined.pieces) - 1,
        evidence=evidence,
        units=input_units,
        is_monthly_total=monthly_total,
    )
    ready = field.variable.dtype == np.float32 and field.packing in _NOTHING_TO_UNPACK
    if ready and len(conversions) == 1 and not (field.source.identity or joined.subdaily or monthly_total):
        return {role: Series(joined.array([None], reading.budget), joined.time, conversions[0], origin)}
    values = joined.array(conversions, reading.budget)
    if monthly_total:
        to_true_length = (_NOMINAL_MONTH / joined.time.lengths).astype(np.float32)
        values = values * to_true_length.reshape(-1, *(1,) * len(grid.dims))
    series = Series(values, joined.time, origin=origin)
    return (
        _by_day(role, series, joined, running, grid, reading, provenance)
        if joined.subdaily
        else {role: series}
    )


def _first_step(piece: FieldPart) -> Array:
    view = piece.view(Conversion())
    return view.arranged(view.variable.isel(dict.fromkeys(view.time_dims, slice(1))))[0]


def decode_fixed_map(
    role: str, piece: FieldPart, evidence: Evidence, reading: Reading, provenance: Provenance
) -> tuple[Array, Origin]:
    """Decode a map that does not change with time, such as elevation, and its origin."""
    field, unit = piece.field, _find_stated_unit(role, piece.field, reading)
    values = _first_step(piece._replace(field=field.without_valid_range()))
    sample = None if is_lazy(values) else values
    if field.packing.has_range:
        if range_rejects_most(role, field.packing.valid_range, sample, unit, DAY):
            provenance.assume(describe_ignored_range(field, field.packing.valid_range))
        else:
            values = _first_step(piece)
            sample = None if is_lazy(values) else values
    conversion, input_unit = settle_unit(role, str(field), unit, sample, by_option=role in reading.units)
    return values * np.float32(conversion.scale), replace(
        field.origin, evidence=evidence, units=(input_unit,)
    )
