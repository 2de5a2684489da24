"""From a stated or absent unit to a role's internal unit, and whether the values bear it out."""

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from heliogrid.core.origins import InputUnit
from heliogrid.core.quantities import INTERNAL, Conversion, possible_range
from heliogrid.core.time_axis import DAY
from heliogrid.core.udunits import parse_unit
from heliogrid.core.vocabulary import TEMPERATURES
from heliogrid.decode.units.spelling import list_readings, respell
from heliogrid.errors import InputError
from heliogrid.kernels.checks import look_like_codes
from heliogrid.messages import flag
from heliogrid.models import missing_codes


class _Form(NamedTuple):
    """Another way to state a quantity."""

    unit: str
    factor: float = 1.0  # to the internal unit
    is_amount: bool = False  # for one step, as against a rate


_FORMS = {
    "mm d-1": (
        _Form("mm d-1"),
        _Form("kg m-2 d-1"),
        _Form("mm", is_amount=True),
        _Form("kg m-2", is_amount=True),
    ),
    "MJ m-2 d-1": (_Form("MJ m-2 d-1"), _Form("MJ m-2", is_amount=True)),
    "h": (_Form("h", is_amount=True),),
    "m": (_Form("m"), _Form("m2 s-2", 1 / 9.80665)),  # geopotential
}
_EXAMPLES = {
    "degC": "degC, degF, K or '0.1 degC'",
    "%": "% or fraction",
    "1": "fraction, % or okta",
    "MJ m-2 d-1": "MJ/m2, W/m2, J/cm2 or langley",
    "mm d-1": "mm, inch or '0.1 mm'",
}
_HOTTEST_USUAL_DAY = 55  # degC, wherever and whenever
_RAINY_DAYS, _DRIZZLE = 50, 0.1  # among so many days with rain, one has more than this many mm


_KELVIN = Conversion(1.0, -273.15)


@lru_cache(maxsize=256)
def find_conversion(role: str, unit: str) -> Conversion | None:
    """Find the conversion from a unit to a role's internal one, or None if it is no unit of that role."""
    factor, spelled = respell(unit)
    readings = list_readings(spelled, may_lack_area=role == "rs") if factor else []
    for given in filter(None, map(parse_unit, readings)):
        for form in _FORMS.get(INTERNAL[role], (_Form(INTERNAL[role]),)):
            wanted = parse_unit(form.unit)
            if wanted is not None and wanted.powers == given.powers:
                offset = 0.0 if role == "dtr" else (given.origin - wanted.origin) / wanted.scale
                return Conversion(factor * given.scale / wanted.scale * form.factor, offset, form.is_amount)
    return None


def _internal(role: str) -> Conversion:
    return Conversion(amount=INTERNAL[role] in ("mm d-1", "MJ m-2 d-1", "h"))


def possible_conversions(role: str, unit: str | None) -> list[Conversion]:
    """List the conversion of a stated unit, if it is the role's; else those that may be assumed."""
    if unit:
        conversion = find_conversion(role, unit)
        return [conversion] if conversion else []
    return [_internal(role), _KELVIN] if role in TEMPERATURES else [_internal(role)]


def possible_values(role: str, values: np.ndarray, conversion: Conversion) -> np.ndarray:
    """Tell which values lie within the role's limits once converted."""
    converted, limits = (
        np.asarray(values, np.float64) * conversion.scale + conversion.offset,
        possible_range(role),
    )
    return (converted >= limits.low) & (converted <= limits.high)


def _are_codes(role: str, values: np.ndarray, conversion: Conversion) -> np.ndarray:
    """Return which values, if impossible, stand for no data and so say nothing of the unit."""
    zero_kelvin = (values == 0) & (conversion.offset == _KELVIN.offset)
    code = look_like_codes(values.astype(np.float32)) | zero_kelvin
    if role in ("pressure", "rs"):  # in Pa or J m-2, true values are as large as codes
        is_listed = np.isin(np.floor(values), missing_codes.AMONG_LARGE_VALUES)
        code &= (values < 0) | is_listed | (values > missing_codes.FILL_SIZE)
    return code


def _fits(role: str, sample: np.ndarray, conversion: Conversion, assumed: bool) -> bool:
    """Tell whether the values are possible in a unit. One that is only assumed has to fit better."""
    values = np.asarray(sample, np.float64).ravel()
    values = values[np.isfinite(values)]
    if role in TEMPERATURES and values.any():
        values = values[values != 0]  # padding round a region would outvote the region
    possible = possible_values(role, values, conversion)
    evidence = values[possible | ~_are_codes(role, values, conversion)] * conversion.scale + conversion.offset
    if not len(evidence):
        return True
    if role.startswith("rh") and np.quantile(evidence, 0.9) <= 1.2:
        return False  # a fraction
    if role == "rs" and len(evidence) > 30 and evidence.max() < 0.02 and (evidence > 0).mean() > 0.9:
        return False  # too dim for daylight, and a polar night has zeros
    if assumed and role == "precip" and (evidence > 0).sum() >= _RAINY_DAYS and evidence.max() < _DRIZZLE:
        return False  # metres, or a flux per second
    if assumed and role in TEMPERATURES and np.median(evidence) > _HOTTEST_USUAL_DAY:
        return False
    least_share = 0.9 if assumed and len(evidence) >= 50 else 0.5
    return bool(possible.sum() >= least_share * len(evidence))


def _span(sample: np.ndarray) -> str:
    """Return the lowest and highest value, missing codes aside, for a message."""
    known = np.asarray(sample, np.float32).ravel()
    known = known[np.isfinite(known)]
    values = known[~look_like_codes(known)]
    values = values if len(values) else known
    return (
        " to ".join(dict.fromkeys(f"{end(values):.5g}" for end in (np.min, np.max)))
        if len(values)
        else "none"
    )


def _option(role: str, unit: str = "UNIT") -> str:
    return flag("--units", {role.partition("_")[0]: unit})


def _remedy(role: str) -> str:
    examples = _EXAMPLES.get(INTERNAL[role], INTERNAL[role])
    return f"Give the true unit with {_option(role)}, such as {examples}."


def _check_stated(
    role: str, what: str, stated: str, sample: np.ndarray | None, step_seconds: float, by_option: bool
) -> Conversion:
    conversion = find_conversion(role, stated)
    if conversion is None:
        whose = f"which {_option(role)} gives" if by_option else f"the unit of {what}"
        raise InputError(f"'{stated}', {whose}, is no unit of {role}. {_remedy(role)}")
    if sample is None or _fits(role, sample, conversion.per_day(step_seconds), assumed=False):
        return conversion
    if by_option:
        message = (
            f"The option {_option(role, stated)} is wrong: in that unit, most values of {what} "
            f"({_span(sample)}) are impossible for {role}. Leave the option out, or correct it."
        )
    else:
        message = (
            f"{what} is labelled '{stated}', but most of its values ({_span(sample)}) are impossible for "
            f"{role} in that unit. {_remedy(role)}"
        )
    if role == "precip":
        message += " If it is a running total, give the differences between its steps."
    for name, other in (("degC", Conversion()), ("K", _KELVIN)):
        if role in TEMPERATURES and _fits(role, sample, other, assumed=True):
            message += f" They look like {name}: try {_option(role, name)}."
    raise InputError(message)


def settle_unit(
    role: str,
    what: str,
    stated: str | None,
    sample: np.ndarray | None,
    step_seconds: float = DAY,
    may_assume: bool = True,
    *,
    by_option: bool = False,
) -> tuple[Conversion, InputUnit]:
    """Find the conversion of one variable, and the unit that it is from.

    If no unit is `stated`, one is assumed, and `climate.check_climate` then has the last word.
    `by_option` says that the stated unit comes from --units. Without a sample, metadata is trusted.
    """
    if stated:
        return _check_stated(role, what, stated, sample, step_seconds, by_option), InputUnit(stated)
    internal = _internal(role)
    if sample is None or _fits(role, sample, internal.per_day(step_seconds), assumed=True):
        if may_assume:
            return internal, InputUnit(INTERNAL[role], is_assumed=True)
        raise InputError(
            f"{what} states no unit, and since another column is in US units or in tenths, "
            f"{INTERNAL[role]} is not assumed. {_remedy(role)}"
        )
    if role in TEMPERATURES and _fits(role, sample, _KELVIN, assumed=True):
        return _KELVIN, InputUnit("K", is_assumed=True)
    name = "fractions" if INTERNAL[role] == "1" else INTERNAL[role]
    raise InputError(
        f"{what} states no unit, and its values ({_span(sample)}) are not {name}. {_remedy(role)}"
    )


def stated_unit(role: str, attrs: Mapping[Hashable, object]) -> str | None:
    """Find the unit that a variable's attributes state, if any."""
    unit = attrs.get("units", attrs.get("unit", attrs.get("Units")))
    if unit is None or str(unit).strip().lower() in ("unknown", "none", "n/a"):
        return None
    return str(unit).strip() or ("1" if INTERNAL[role] in ("%", "1") else None)


def mean_as_sample(sample: np.ndarray) -> np.ndarray:
    """Give the mean, as a sample of one: a single step's amount says little about a day's."""
    values = sample[np.isfinite(sample) & (sample > -90)]
    return values.mean(keepdims=True) if len(values) else values
