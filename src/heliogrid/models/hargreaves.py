"""Hargreaves-Samani and the models that vary its coefficient."""

from numpy import sqrt

from heliogrid.messages import flag
from heliogrid.models.declare import model
from heliogrid.models.record import Coefficient

INLAND_K, COASTAL_K = 0.16, 0.19


@model(
    "hargreaves",
    equation="Rs = k Ra sqrt(dT)",
    source="Hargreaves and Samani (1982); FAO-56 equation 50",
    k=Coefficient(INLAND_K, 0.01, 0.6),
    linear=True,
    note=(
        f"k is {INLAND_K} inland and {COASTAL_K} on coasts; {flag('--coast-km')} chooses between them by a "
        "land mask."
    ),
)
def hargreaves(ra: float, daily_range: float, k: float) -> float:
    """Rs in MJ m-2 d-1, as Ra is. A clear sky makes a warm day and a cold night, so a wide range in degC."""
    return k * ra * sqrt(daily_range)


@model(
    "annandale",
    equation="Rs = k (1 + 2.7e-5 z) Ra sqrt(dT)",
    source="Annandale et al. (2002)",
    k=Coefficient(INLAND_K, 0.01, 0.6),
    linear=True,
    in_auto=False,  # once k is fitted, it is Hargreaves
)
def annandale(ra: float, daily_range: float, elevation: float, k: float) -> float:
    """Rs in MJ m-2 d-1. k rises with the elevation in m, since there is less air above."""
    return hargreaves(ra, daily_range, k * (1 + 2.7e-5 * elevation))


@model(
    "samani",
    equation="Rs = (a dT^2 + b dT + c) Ra sqrt(dT)",
    source="Samani (2000)",
    a=Coefficient(0.00185),
    b=Coefficient(-0.0433),
    c=Coefficient(0.4023),
    linear=True,
    step="monthly",
    note="It passes Ra at a range of 18.4 degC, which single days often reach.",
)
def samani(ra: float, daily_range: float, a: float, b: float, c: float) -> float:
    """Rs in MJ m-2 d-1. k is a parabola in the range, in degC."""
    return hargreaves(ra, daily_range, (a * daily_range + b) * daily_range + c)
