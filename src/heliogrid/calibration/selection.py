"""Choosing terms, and the candidates of --model auto."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from heliogrid.calibration.problem import Grouping, ModelToFit, Problem, make_candidate
from heliogrid.calibration.samples import Samples
from heliogrid.errors import InputError, check_choice
from heliogrid.messages import flag
from heliogrid.models import neighbours
from heliogrid.models.record import Model
from heliogrid.models.registry import MODELS
from heliogrid.models.regression import regression

METHODS = ("pvalue", "all")
LARGEST_P = 0.15  # as in the Sarawak study
MOST_COMBINED = 10
_USUAL_TERMS = ("dT", "tmean", "rh", "cloud", "precip", "wind", "gust", "pressure", "S/N")


def can_run(model: Model, roles: Collection[str], monthly: bool) -> bool:
    """Tell whether a model can run on these roles and this kind of step."""
    return (
        set(model.needs(roles)) <= set(roles)
        and (model.takes_monthly_means or not monthly)
        and not model.unavailable
    )


def usual_terms(roles: Collection[str]) -> list[str]:
    """List the terms to choose among, where the user names none."""
    return [term for term in _USUAL_TERMS if can_run(regression([term]), roles, False)]


def auto_candidates(roles: Collection[str], monthly: bool) -> list[ModelToFit]:
    """List every general model with coefficients to fit that the inputs allow.

    Those that need more roles come first.
    """
    general = [
        m
        for m in MODELS.values()
        if m.in_auto
        and not m.preset_of
        and not m.tropical
        and m.step in (None, "monthly" if monthly else "daily")
    ]
    further = [role for role in ("precip", "rh", "cloud", "sunshine") if role in roles]
    without_cloud = [role for role in further if role != "cloud"]
    without_sky = [role for role in without_cloud if role != "sunshine"]
    for subset in dict.fromkeys(map(tuple, (further, without_cloud, without_sky))):
        if subset not in ((), ("precip",)):  # the registry has those two
            general.append(neighbours.make_regression(*subset))
    usable = [make_candidate(model, {}) for model in general if can_run(model, roles, monthly)]
    return sorted(usable, key=lambda candidate: -len(set(candidate.model.inputs) - {"tmax", "tmin"}))


def _by_pvalue(model: Model, samples: Samples, robust: bool) -> tuple[Model, list[dict]]:
    dropped = []
    while len(model.terms) > 1:
        problem = Problem(ModelToFit(model), samples)
        pvalues = problem.solve(np.flatnonzero(problem.valid), robust)[2, 1:]
        if not np.nanmax(pvalues) > LARGEST_P:
            break
        worst = model.terms[int(np.nanargmax(pvalues))]
        dropped.append({"dropped": worst, "p": float(np.nanmax(pvalues))})
        model = regression([term for term in model.terms if term != worst], model.target)
    return model, dropped


def _by_combination(model: Model, samples: Samples, grouping: Grouping) -> tuple[Model, list[dict]]:
    if len(model.terms) > MOST_COMBINED:
        raise InputError(
            f"{flag('--select', 'all')} tries every combination of at most {MOST_COMBINED} terms. Give "
            f"fewer, or use {flag('--select', 'pvalue')}."
        )
    whole, ranked = Problem(ModelToFit(model), samples), list[dict]()
    for count in range(1, len(model.terms) + 1):
        for terms in itertools.combinations(model.terms, count):
            # Holding the other terms at zero keeps every combination on the same days.
            held_out = whole.without(set(model.terms) - set(terms)).held_out(grouping)
            errors = (held_out - samples.rs)[whole.valid]
            if len(errors) and np.isfinite(errors).all():
                ranked.append({"terms": list(terms), "rmse": float(np.sqrt(np.mean(errors**2)))})
    if not ranked:
        raise InputError(
            "Too little data to try any combination of terms on held-out days. Give a longer record."
        )
    ranked.sort(key=lambda row: round(row["rmse"], 5))
    return regression(ranked[0]["terms"], model.target), [
        {**row, "terms": ", ".join(row["terms"])} for row in ranked[:10]
    ]


def select_terms(
    model: Model, method: str, samples: Samples, grouping: Grouping
) -> tuple[Model, Sequence[dict]]:
    """Find the regression on the terms that earn their place over all stations, and their ranking."""
    check_choice("way to select terms", method, METHODS)
    if method == "pvalue":
        return _by_pvalue(model, samples, grouping.robust)
    return _by_combination(model, samples, grouping._replace(by_station=False))
