"""Models in which transmittance levels off as the temperature range grows."""

from collections.abc import Mapping
from dataclasses import replace

from numpy import exp, isnan, nan, power

from heliogrid.models.declare import model
from heliogrid.models.record import Coefficient, Equation, Model

_A = Coefficient(0.70, 0.3, 1.0)
_B = Coefficient(nan, 1e-5, 2.0, guess=0.02)  # NaN: it follows the month's mean range
_C = Coefficient(2.4, 0.3, 4.0)
_NOTE = "Unless b is given, it is 0.036 exp(-0.154 m), with m the centred 31-day mean of dT."


def _simplify_for_given_b(usual: Model, coefficients: Mapping[str, object]) -> Model:
    """With b given, no 31-day window is read, and a gap in a map of b stays a gap."""
    if "b" not in coefficients:
        return usual
    assert isinstance(usual.formula, Equation)
    a, b, c = usual.coefficients
    return replace(
        usual,
        formula=replace(usual.formula, absent=("range_31",)),
        reads=tuple(name for name in usual.reads if name != "range_31"),
        coefficients=(a, replace(b, default=None), c),
        variant=None,
    )


@model(
    "bristow-campbell",
    equation="Kt = a (1 - exp(-b dT2^c)), dT2 = tmax - (tmin + tmin tomorrow) / 2",
    source="Bristow and Campbell (1984)",
    a=_A,
    b=_B,
    c=_C,
    note=_NOTE,
    variant=_simplify_for_given_b,
)
def bristow_campbell(ra: float, two_day_range: float, range_31: float, a: float, b: float, c: float) -> float:
    """Rs in MJ m-2 d-1. Transmittance rises with the range in degC, and levels off at the clear sky's a."""
    if isnan(b):
        b = 0.036 * exp(-0.154 * range_31)
    return a * ra * (1 - exp(-b * power(two_day_range, c)))


@model(
    "bristow-campbell-same-day",
    equation="Kt = a (1 - exp(-b dT^c))",
    source="Bristow and Campbell (1984), as the Sarawak study applies it",
    a=_A,
    b=_B,
    c=_C,
    note=_NOTE,
    variant=_simplify_for_given_b,
)
def same_day(ra: float, daily_range: float, range_31: float, a: float, b: float, c: float) -> float:
    """Rs in MJ m-2 d-1, from the day's own range in place of the two-day range."""
    return bristow_campbell(ra, daily_range, range_31, a, b, c)


@model(
    "donatelli-campbell",
    equation="Kt = 0.75 (1 - exp(-b f dT2^2 exp(tmin / tnc))), f = 0.017 exp(exp(-0.053 tmean))",
    source="Donatelli and Campbell (1998)",
    b=Coefficient(None, 0.001, 10, guess=0.3),
    tnc=Coefficient(None, 5, 1000, guess=60),
)
def donatelli_campbell(
    ra: float, two_day_range: float, tmin: float, tmean: float, b: float, tnc: float
) -> float:
    """Rs in MJ m-2 d-1. Temperatures and tnc, which allows for warm summer nights, are in degC."""
    warmth = 0.017 * exp(exp(-0.053 * tmean) + tmin / tnc)  # f exp(tmin / tnc)
    return 0.75 * ra * (1 - exp(-b * warmth * two_day_range * two_day_range))
