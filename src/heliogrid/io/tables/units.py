"""A table's columns in their internal units, and whether a unit that is only assumed can be right."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core import vocabulary as words
from heliogrid.core.origins import InputUnit, Origin
from heliogrid.core.provenance import Provenance
from heliogrid.core.quantities import Conversion, possible_range
from heliogrid.core.time_axis import DAY, TimeAxis
from heliogrid.decode.amounts import describe_monthly_total, is_too_wet_for_days
from heliogrid.decode.local_days import daily_roles
from heliogrid.decode.units.climate import CHECKED_ROLES, check_climate, warmest_month
from heliogrid.decode.units.convert import mean_as_sample, settle_unit
from heliogrid.decode.units.spelling import respell
from heliogrid.errors import InputError
from heliogrid.io.tables.roles import Column
from heliogrid.kernels.checks import look_like_codes
from heliogrid.messages import flag
from heliogrid.models import missing_codes
from heliogrid.models.inputs import PAIR, TEMPERATURE

MISSING_CODE = -9999.0  # stands for every code, so that the engine counts it as an impossible value
_BRIGHT_SUN = (35, 130)  # MJ m-2 d-1: 400 to 1,500 W m-2
_US_UNITS = r"degF|\b(inch|in|mile|mi|mph|ft|f(oo|ee)t)(e?s)?\b|in_?Hg|^41840|Btu"
_SAMPLED_ROWS = 60_000
_LEAST_ROWS_OF_A_STATION = 20  # for it to be judged on its own
_SUSPECTS = 10  # stations that are judged one by one, for each reason to suspect them


class Converted(NamedTuple):
    values: np.ndarray  # float32; an amount is a rate per day
    origin: Origin


def _some_rows(count: int) -> slice | np.ndarray:
    """Return all of a small table.

    Of a large one, rows at random: a stride could fall in step with the stations.
    """
    if count <= _SAMPLED_ROWS:
        return slice(None)
    return np.sort(np.random.default_rng(0).integers(count, size=_SAMPLED_ROWS))


def _is_bright_sun(flux: np.ndarray, code: np.ndarray) -> np.ndarray:
    """Return which of a logger's readings, in MJ m-2 d-1, are a true 999 W m-2: those beside another bright
    one.
    """
    in_range = (flux > _BRIGHT_SUN[0]) & (flux < _BRIGHT_SUN[1])
    bright = np.pad(in_range & ~code, 1)
    return in_range & (bright[:-2] | bright[2:])


def _in_internal_unit(role: str, values: np.ndarray, conversion: Conversion, step: float) -> np.ndarray:
    """A missing code stays one, also where a conversion or wide limits would make it look like weather."""
    if step >= DAY:
        conversion = conversion.per_day(step)
    converted, limits = values * conversion.scale + conversion.offset, possible_range(role)
    code = look_like_codes(values.astype(np.float32))
    code &= (converted < limits.low) | (converted > limits.high)
    if role == "rs" and step < DAY and not conversion.amount:
        code &= ~_is_bright_sun(converted, code)
    if role in words.TEMPERATURES and conversion.scale > 0.5:
        code |= np.isin(values, missing_codes.IN_TEMPERATURE)
    code |= np.isin(values, missing_codes.IN_RAIN if role == "precip" else missing_codes.IN_A_COLUMN)
    converted[code] = MISSING_CODE
    return converted


def _settled(
    role: str, column: Column, step: float, may_assume: bool, by_option: bool
) -> tuple[Conversion, InputUnit]:
    sample = column.values[_some_rows(len(column.values))]
    if step < DAY and role in words.AMOUNTS:
        sample = mean_as_sample(sample)
    # A month's row holds its mean day, unless it is rain, or too large for that.
    is_mean_day = step > DAY and (
        not column.unit or (role != "precip" and np.nanmean(sample) < possible_range(role).high)
    )
    seconds = DAY if is_mean_day else step
    conversion, unit = settle_unit(
        role, column.origin.label, column.unit, sample, seconds, may_assume, by_option=by_option
    )
    return conversion._replace(amount=conversion.amount and not is_mean_day), unit


def _is_in_us_units_or_tenths(role: str, column: Column, step: float) -> bool:
    """A temperature that fits neither degC nor K is taken to be in one of them."""
    if column.unit:
        factor, spelled = respell(column.unit)
        return factor == 0.1 or re.search(_US_UNITS, spelled) is not None
    try:
        _settled(role, column, step, may_assume=True, by_option=False)
    except InputError:
        return role in words.TEMPERATURES
    return False


def _as_monthly_rain(column: Column, provenance: Provenance) -> Column:
    """Settle what monthly rain means if it states no unit. Raises InputError if its values cannot tell."""
    if not is_too_wet_for_days(column.values):
        raise InputError(
            f"{column.origin.label} states no unit, and in monthly rows it may be each month's total or its "
            f"mean day. Say which with {flag('--units', {'precip': 'mm'})} or "
            f"{flag('--units', {'precip': 'mm/day'})}."
        )
    provenance.assume(describe_monthly_total(column.origin.label), ["precip"])
    return column._replace(unit="mm")


def convert_columns(
    columns: Mapping[str, Column], steps: np.ndarray | int, options: Mapping[str, str], provenance: Provenance
) -> tuple[dict[str, Converted], dict[str, str]]:
    """Convert each role to its internal unit. Also say, by daily role, why a column cannot be.

    `steps` are the seconds that each row stands for, and `options` is --units.
    """
    step = float(np.median(steps))
    may_assume = not any(_is_in_us_units_or_tenths(role, column, step) for role, column in columns.items())
    converted, problems = {}, dict[str, str]()
    for role, column in columns.items():
        try:
            is_bare_month = role == "precip" and step > DAY and not column.unit and may_assume
            column = _as_monthly_rain(column, provenance) if is_bare_month else column
            conversion, unit = _settled(role, column, step, may_assume, role.partition("_")[0] in options)
        except InputError as error:
            problems |= dict.fromkeys(daily_roles(role), error.marked)
            continue
        values = _in_internal_unit(role, column.values, conversion, step)
        if conversion.amount and (step < DAY or np.ndim(steps)):
            values = np.where(values == MISSING_CODE, values, values * max(step, DAY) / steps)
        origin = replace(
            column.origin,
            units=(replace(unit, is_assumed=unit.is_assumed or is_bare_month),),
            is_monthly_total=conversion.amount and step > DAY,
        )
        converted[role] = Converted(values.astype(np.float32), origin)
    return converted, problems


def _suspects(sample: pd.DataFrame, lat: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
    """Return the stations likeliest to be in another unit: warm for their place, wide in range, bright or
    dim.
    """
    signs = []
    for role in sample.columns.intersection(CHECKED_ROLES):
        values = sample[role].where(sample[role] >= TEMPERATURE.low)
        signs += (
            [values - warmest_month(lat, day_of_year)] if role in words.TEMPERATURES else [values, -values]
        )
    if set(PAIR) <= set(sample):
        signs.append(sample["tmax"] - sample["tmin"])
    tops = [sign.groupby(sample["station"]).median().nlargest(_SUSPECTS).index for sign in signs]
    return np.unique(np.concatenate(tops))


def implausible_roles(
    rows: pd.DataFrame, places: pd.DataFrame, assumed: Mapping[str, str], calendar: str, monthly: bool
) -> dict[str, str]:
    """Say, by role, why its assumed unit gives no climate: in the whole table, or at one station."""

    lat = places["lat"].to_numpy()
    is_long = np.bincount(rows["station"], minlength=len(places)) >= _LEAST_ROWS_OF_A_STATION

    def place_and_season(part: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        step, seconds = pd.factorize(part["seconds"].to_numpy())
        return lat[part["station"].to_numpy()], TimeAxis(seconds, calendar).dates.day_of_year[step]

    def check(part: pd.DataFrame, roles: list[str]) -> None:
        values = {role: part[role].to_numpy() for role in roles}
        check_climate(values, assumed, *place_and_season(part), monthly=monthly, by_place=False)

    problems: dict[str, str] = {}
    for group in (PAIR, *([role] for role in CHECKED_ROLES if role not in PAIR)):
        roles = [role for role in group if role in rows]
        if not set(roles) & set(assumed):
            continue
        sample, where = rows.iloc[_some_rows(len(rows))][["station", "seconds", *roles]], ""
        of_long = sample[is_long[sample["station"]]]
        is_suspect = np.zeros(len(places), bool)
        if len(places) > 1 and len(of_long):
            is_suspect[_suspects(of_long, *place_and_season(of_long))] = True
        try:
            check(sample, roles)
            for station, own in rows[is_suspect[rows["station"]]].groupby("station"):
                where = f"At {places.index[station]}, "
                check(own, roles)
        except InputError as error:
            problems |= {role: f"{where}{error.marked}" for role in roles if role in assumed}
    return problems
