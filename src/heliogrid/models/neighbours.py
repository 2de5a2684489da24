"""Regressions on the neighbouring days, the 31-day range, the season and rain.

They are fitted with a penalty.
"""

from dataclasses import replace

from heliogrid.models.record import Model
from heliogrid.models.regression import regression

_TEMPERATURE = (
    *("sqrt(dT)", "dT", "sqrt(dT2)", "dT2", "range_31", "dT / (range_31 + 1)", "sqrt(dT) * sqrt(dT2)"),
    *("tmax_before - tmax", "tmax_after - tmax", "tmin_before - tmin", "tmin_after - tmin"),
    *(
        "max(tmax_before - tmax, 0)",
        "max(tmax_after - tmax, 0)",
        "max(tmin_before - tmin, 0)",
        "max(tmin_after - tmin, 0)",
    ),
    *("tmax_two_before - tmax", "tmax_two_after - tmax", "tmin_two_before - tmin", "tmin_two_after - tmin"),
    *("tmin", "tmax - tmax_31", "max(tmax - tmax_31, 0)", "max(tmin - tmax_31 + range_31, 0)"),
    *("max(dT - range_31, 0)", "max(dT2 - range_31, 0)", "sqrt(tmax_before - min(tmin_before, tmax_before))"),
    *("season_sin", "season_cos", "season_sin * season_cos", "season_cos * season_cos"),
    *(
        "season_sin * sqrt(dT)",
        "season_cos * sqrt(dT)",
        "season_cos * sqrt(dT2)",
        "season_cos * (tmax - tmax_31)",
    ),
    *(
        "tmin * sqrt(dT)",
        "(tmin_after - tmin) * sqrt(dT)",
        "(tmax_before - tmax) * sqrt(dT)",
        "(tmax - tmax_31) * sqrt(dT)",
    ),
)
_RAIN = (
    *("log(precip)", "log(precip_before)", "log(precip_after)", "min(precip, 1)"),
    *("min(precip_before, 1)", "min(precip_after, 1)", "log(precip) * sqrt(dT)", "log(precip) * season_cos"),
)
_SKY = {
    "rh": ("rh", "rh * sqrt(dT)", "max(rh - 80, 0)"),
    "cloud": ("cloud", "sqrt(1 - cloud)"),
    "sunshine": ("S/N", "sqrt(S/N)"),
}


def make_regression(*roles: str) -> Model:
    """Make the regression on temperature, and on any of precip, rh, cloud and sunshine."""
    terms = (*_TEMPERATURE, *(term for role in roles for term in {"precip": _RAIN, **_SKY}[role]))
    return replace(
        regression(terms, "kt"),
        name="-".join(["neighbours", *("rain" if role == "precip" else role for role in roles)]),
        equation=(
            f"Kt is linear in {len(terms)} terms of the five days round today, the 31-day means and the "
            "season"
        )
        + "".join(f", {role}" for role in roles),
        source="heliogrid",
        ridge=True,
        note="To be fitted. With several stations, each is drawn towards their common fit.",
    )


MODELS = (make_regression(), make_regression("precip"))
