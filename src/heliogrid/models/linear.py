"""Published models that are linear in their coefficients."""

from numpy import nan, sqrt

from heliogrid.messages import flag
from heliogrid.models.declare import declared_model, model
from heliogrid.models.hargreaves import hargreaves
from heliogrid.models.record import Coefficient


@model(
    "hargreaves-regression",
    equation="Rs = a + b dT, fitted in each cell to Hargreaves with k 0.18",
    source="The Perlis study",
    a=Coefficient(),
    b=Coefficient(),
    linear=True,
    teacher=declared_model(hargreaves).preset("hargreaves", (0.18,)),
    tropical=True,
    note=(
        f"It needs no measurements. {flag('--fit-start')} and {flag('--fit-end')} set the period; "
        f"{flag('--with', 'coefficients')} writes a and b."
    ),
)
def line_in_range(daily_range: float, a: float, b: float) -> float:
    """Rs in MJ m-2 d-1, from the range in degC. It has no seasonal term."""
    return a + b * daily_range


@model(
    "chen",
    equation="Kt = a sqrt(dT) + b",
    source="Chen et al. (2004)",
    a=Coefficient(),
    b=Coefficient(),
    linear=True,
)
def chen(ra: float, daily_range: float, a: float, b: float) -> float:
    """Rs in MJ m-2 d-1, from the range in degC: Hargreaves with an intercept."""
    return ra * (a * sqrt(daily_range) + b)


@model(
    "supit",
    equation="Rs = Ra (a sqrt(dT) + b sqrt(1 - cloud)) + c",
    source="Supit and van Kappel (1998)",
    a=Coefficient(),
    b=Coefficient(),
    c=Coefficient(),
    linear=True,
)
def supit(ra: float, daily_range: float, cloud: float, a: float, b: float, c: float) -> float:
    """Rs and c in MJ m-2 d-1, from the range in degC and the fraction of the sky under cloud."""
    return ra * (a * sqrt(daily_range) + b * sqrt(1 - cloud)) + c


@model(
    "angstrom",
    equation="Kt = a + b S/N",
    source="Angstrom (1924) and Prescott (1940); FAO-56 equation 35",
    a=Coefficient(0.25),
    b=Coefficient(0.50),
    linear=True,
)
def angstrom(ra: float, sunshine_fraction: float, a: float, b: float) -> float:
    """Rs in MJ m-2 d-1. Kt is a on an overcast day, and a + b on a day of unbroken sunshine."""
    return ra * (a + b * sunshine_fraction)


@model(
    "jakhrani",
    equation="Kt = a + b (tmax / rh) (S/N)",
    source="Jakhrani et al., as the Sarawak study cites it",
    a=Coefficient(0.24),
    b=Coefficient(1.0),
    linear=True,
    tropical=True,
    note=(
        "For the humid tropics only: in hot, dry air it passes Ra. The operators are our reading of the "
        "paper."
    ),
)
def jakhrani(ra: float, tmax: float, rh: float, sunshine_fraction: float, a: float, b: float) -> float:
    """Rs in MJ m-2 d-1, with tmax in degC and rh in %."""
    return ra * (a + b * sunshine_fraction * tmax / (rh if rh != 0 else nan))
