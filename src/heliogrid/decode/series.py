"""One role as a daily or monthly series: its unit settled, and sub-daily steps made into days."""

from dataclasses import replace

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.core.origins import Evidence, InputUnit, Origin
from heliogrid.core.provenance import Provenance
from heliogrid.core.quantities import Conversion
from heliogrid.core.time_axis import DAY, HOUR
from heliogrid.core.weather import Series
from heliogrid.decode import amounts
from heliogrid.decode.conventions import hours_of_extreme, wind_height
from heliogrid.decode.fields import Field
from heliogrid.decode.joining import FieldPart, Joined
from heliogrid.decode.local_days import SubDailySteps, make_days
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import Label, statistic_in_history
from heliogrid.decode.sampling import (
    describe_ignored_range,
    drop_doubtful_ranges,
    range_rejects_most,
    sample_values,
)
from heliogrid.decode.stored import DEFAULT_FILLS, Packing
from heliogrid.decode.units.convert import find_conversion, mean_as_sample, settle_unit, stated_unit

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
    role: str, joined: Joined, reading: Reading, seconds: float, running: str, provenance: Provenance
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
        every = sample
        if sample is not None and joined.subdaily and role in words.AMOUNTS:
            sample = mean_as_sample(sample)
        by_option = bool(_unit_option(role, reading))
        conversion, input_unit = settle_unit(
            role, str(group[0].field), unit, sample, seconds, by_option=by_option
        )
        conversions[unit] = conversion.per_day(seconds)
        input_units.append(input_unit)
        if role == "precip" and every is not None:
            days = len(joined.time) * (_NOMINAL_MONTH if joined.time.monthly else joined.step / DAY)
            amounts.check_size_of_rain(str(joined), every * conversions[unit].scale, days, provenance)
    return [conversions[unit] for unit in stated], tuple(dict.fromkeys(input_units))


def _drop_doubtful_ranges(role: str, joined: Joined, reading: Reading, provenance: Provenance) -> Joined:
    if not any(piece.field.packing.has_range for piece in joined.pieces):
        return joined
    units = _find_stated_units(role, joined, reading)
    return Joined(drop_doubtful_ranges(role, joined.pieces, units, joined.step, provenance))


def decode_series(
    role: str, joined: Joined, evidence: Evidence, grid: Grid, reading: Reading, provenance: Provenance
) -> tuple[dict[str, Series], Origin]:
    """Decode the series that a role's fields give, which for a sub-daily temperature are several."""
    joined = _drop_doubtful_ranges(role, joined, reading, provenance)
    field = joined.pieces[0].field
    running, monthly_total, seconds = "", False, float(DAY)
    if role in words.AMOUNTS:
        if joined.subdaily:
            running = amounts.find_running_total(role, joined, provenance)
        elif reading.dates is None:
            amounts.check_covers_its_day(role, joined, provenance)
        if role == "precip" and not running:
            amounts.check_is_no_running_total(joined)
        monthly_total = amounts.are_monthly_totals(
            role, joined, _find_stated_units(role, joined, reading), provenance
        )
        seconds = _NOMINAL_MONTH * DAY if monthly_total else amounts.seconds_covered(joined, running)
        if not running and not joined.time.monthly:
            amounts.check_overlap(joined, provenance)
    conversions, input_units = _settle_units(role, joined, reading, seconds, running, provenance)
    origin = replace(
        field.origin,
        further_files=len(joined.pieces) - 1,
        evidence=evidence,
        units=input_units,
        is_monthly_total=monthly_total,
        sensor_height=wind_height(field) if role.startswith("wind") else None,
    )
    ready = field.variable.dtype == np.float32 and field.packing in _NOTHING_TO_UNPACK
    if ready and len(conversions) == 1 and not (field.source.identity or joined.subdaily or monthly_total):
        return {role: Series(joined.array([None], reading.budget), joined.time, conversions[0])}, origin
    values = joined.array(conversions, reading.budget)
    if monthly_total:
        to_true_length = (_NOMINAL_MONTH / joined.time.lengths).astype(np.float32)
        values = values * to_true_length.reshape(-1, *(1,) * len(grid.dims))
    if not joined.subdaily:
        return {role: Series(values, joined.time)}, origin
    unit = _find_stated_unit(role, field, reading)
    conversion = find_conversion(role, unit) if unit else Conversion(amount=role in words.AMOUNTS)
    steps = SubDailySteps(role, joined, values, conversions, bool(conversion and conversion.amount), running)
    series, made_daily = make_days(steps, grid, reading, provenance)
    return series, replace(origin, made_daily=made_daily)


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
