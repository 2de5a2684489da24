"""Regressions on terms that the user chooses."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from heliogrid.errors import InputError, check_choice
from heliogrid.messages import flag
from heliogrid.models.declare import MAX_COEFFICIENTS
from heliogrid.models.linear import line_in_range
from heliogrid.models.record import Coefficient, Equation, Model, SumOfTerms
from heliogrid.models.terms import features_in, parse_terms

INTERCEPT = "intercept"


def _kt_line_in_range(ra: float, daily_range: float, a: float, b: float) -> float:
    return ra * line_in_range(daily_range, a, b)


def _take_terms_from_coefficients(usual: Model, coefficients: Mapping[str, object]) -> Model:
    """Coefficients named after terms choose the terms."""
    named = [name for name in coefficients if name != INTERCEPT and not re.fullmatch("[a-j]", name)]
    return regression(named, usual.target) if named else usual


def regression(terms: Sequence[str] | None = None, target: str = "rs") -> Model:
    """Make a model of Rs, or Kt, as an intercept and a coefficient for each term."""
    check_choice("target", target, ("rs", "kt"))
    chosen = tuple(dict.fromkeys(("dT",) if terms is None else terms))
    if len(chosen) >= MAX_COEFFICIENTS:
        raise InputError(f"A regression takes at most {MAX_COEFFICIENTS - 1} terms.")
    expressions = parse_terms(("1", *chosen))
    formula: Equation | SumOfTerms = SumOfTerms(expressions, gives_kt=target == "kt")
    reads = features_in(expressions)
    if chosen == ("dT",):  # so little arithmetic that a pass for each term would be most of the time
        formula = Equation(_kt_line_in_range if target == "kt" else line_in_range, ("a", "b"))
        reads = ("range", "tmax", "tmin")
    summands = "".join(f" + c{k} {term}" for k, term in enumerate(chosen, 1))
    return Model(
        "regression",
        f"{target.capitalize()} = {INTERCEPT}{summands}",
        "The Perlis, Sarawak, Tamil Nadu and Malaysia studies",
        formula,
        reads,
        tuple(Coefficient(name=name) for name in (INTERCEPT, *chosen)),
        linear=True,
        terms=chosen,
        target=target,
        variant=_take_terms_from_coefficients if terms is None else None,
        note=(
            f"{flag('--terms')} chooses the terms and {flag('--target', 'kt')} fits Kt. The coefficients "
            "also answer to a, b, c and so on."
        ),
    )


def regression_preset(
    name: str, target: str, intercept: float, slopes: Mapping[str, float], note: str = "", **fields: Any
) -> Model:
    """Make a regression with published coefficients. `fields` are those of `Model`."""
    summands = "".join(
        f" {'-' if slope < 0 else '+'} {abs(slope):g} {term}" for term, slope in slopes.items()
    )
    equation = f"{target.capitalize()} = {intercept:g}{summands}"
    return regression(list(slopes), target).preset(
        name, (intercept, *slopes.values()), equation=equation, note=note, **fields
    )


MODELS = (regression(),)
