"""Calibration on a list of stations: one model, or the best of many, pooled or by station."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliogrid.calibration.intervals import LEAST_OWN_ERRORS, interval_table
from heliogrid.calibration.problem import Fitted, Grouping, ModelToFit, Problem, as_published
from heliogrid.calibration.samples import Samples
from heliogrid.calibration.scores import rmse_by, score_rows, where_all_known
from heliogrid.calibration.selection import can_run
from heliogrid.calibration.store import FitResult, FittedModel
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.results.fit import CALIBRATED, ON_OWN_DATA
from heliogrid.models.record import Model
from heliogrid.models.registry import DEFAULT, MODELS


class _Tried(NamedTuple):
    candidate: ModelToFit
    fitted: Fitted
    held_out: np.ndarray


def default_beside(model: Model, roles: Sequence[str], monthly: bool) -> ModelToFit | None:
    """Find what a user would get without calibrating: the model as published, else Hargreaves."""
    published = all(c.default is not None for c in model.coefficients)
    general = [MODELS[DEFAULT], MODELS["angstrom"]]
    for default in [model, *general] if published else general:
        if can_run(default, roles, monthly):
            return as_published(default)
    return None


def _try(candidate: ModelToFit, samples: Samples, grouping: Grouping) -> _Tried:
    problem = Problem(candidate, samples)
    fitted = problem.fit(np.ones(len(samples), bool), grouping)
    return _Tried(candidate, fitted, problem.held_out(grouping, fitted.pooled.mean(1)))


def _intervals(tried: _Tried, samples: Samples, by_station: bool) -> tuple[np.ndarray, np.ndarray | None]:
    pooled = interval_table(tried.held_out, samples.rs, samples.ra)
    if not by_station:
        return pooled, None
    tables = []
    for station in range(len(samples.names)):
        own = (samples.station == station) & np.isfinite(tried.held_out)
        enough = own.sum() >= LEAST_OWN_ERRORS
        tables.append(
            interval_table(tried.held_out[own], samples.rs[own], samples.ra[own]) if enough else pooled
        )
    return pooled, np.stack(tables, -1)


def _member(
    tried: _Tried, samples: Samples, grouping: Grouping, uses: np.ndarray | None, in_pooled: bool
) -> FittedModel:
    fitted, by_station = tried.fitted, grouping.by_station
    short = fitted.borrowed if uses is None else fitted.borrowed & uses
    if tried.candidate.free and short.any():
        where = listing(samples.names[short.any(0)]) if by_station else f"{short.sum()} months"
        months = " in some months" if by_station and grouping.by_month else ""
        warn(f"Too little data to fit {tried.candidate.name} for {where}{months}: the pooled fit stands in.")
    own = fitted.own if by_station else fitted.own[..., 0]
    return FittedModel(
        tried.candidate.model, own, fitted.pooled, *_intervals(tried, samples, by_station), uses, in_pooled
    )


def _choose(
    tried: Sequence[_Tried], samples: Samples, groups: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Tell whether each group uses each candidate, and the held-out estimates that result.

    A group takes the best of the models that need no more than the default does. It may put one that needs
    more in front, if that does better on the days that it can estimate.
    """
    basic = set(tried[-1].candidate.model.inputs)
    plain = np.array([set(t.candidate.model.inputs) <= basic for t in tried])
    estimates, rows = np.array([t.held_out for t in tried]), np.arange(len(samples))

    def best(among: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """By group, the best of the candidates `among`, with `otherwise` on the days that one lacks."""
        measured = where_all_known(samples.rs, otherwise)
        completed = np.where(np.isnan(estimates), otherwise, estimates)
        errors = [rmse_by(groups, estimated, measured, count) for estimated in completed]
        eligible = np.where(among[:, None] & np.isfinite(errors), errors, np.inf)
        return len(tried) - 1 - eligible[::-1].argmin(0)  # a tie goes to the later, simpler one

    fallback = best(plain, estimates[-1])
    otherwise = estimates[fallback[groups], rows]
    otherwise = np.where(np.isnan(otherwise), estimates[-1], otherwise)
    first = best(np.ones(len(tried), bool), otherwise)
    first = np.where(plain[first], fallback, first)
    uses = (np.arange(len(tried))[:, None] == first) | (np.arange(len(tried))[:, None] == fallback)
    chosen = estimates[first[groups], rows]
    return uses, np.where(np.isnan(chosen), otherwise, chosen)


def fit_one(
    candidate: ModelToFit, default: ModelToFit | None, samples: Samples, grouping: Grouping
) -> FitResult:
    """Fit one model at the stations, and score it on held-out data."""
    tried = _try(candidate, samples, grouping)
    estimates = {f"{candidate.name}{CALIBRATED}": tried.held_out}
    if default:
        estimates[default.name] = _try(default, samples, Grouping()).held_out
    if np.isnan(tried.held_out).all():
        warn("The record is too short to hold any of it out, so the fit is unscored. Do not rely on it.")
    fitted = Problem(candidate, samples).apply(tried.fitted, np.ones(len(samples), bool), grouping)
    scores = score_rows(estimates, samples, grouping.by_station, {f"{candidate.name}{ON_OWN_DATA}": fitted})
    return FitResult([_member(tried, samples, grouping, None, True)], scores, samples.held_out)


def fit_best(
    candidates: Sequence[ModelToFit], default: ModelToFit, samples: Samples, grouping: Grouping
) -> FitResult:
    """Fit every candidate at the stations, and keep the best on held-out data.

    `candidates` that need more roles come first.
    """
    tried = []
    for candidate in (*candidates, default):
        try:
            tried.append(_try(candidate, samples, grouping))
        except InputError:
            continue
    if all(np.isnan(each.held_out).all() for each in tried[:-1]):
        raise InputError(
            f"Too little data to fit any model and try it on held-out days: {len(samples)} measurements. "
            "Give a longer record."
        )
    together, estimates = _choose(tried, samples, np.zeros(len(samples), int), 1)
    uses = together
    if grouping.by_station:
        uses, estimates = _choose(tried, samples, samples.station, len(samples.names))
        uses = np.where(np.isin(np.arange(len(samples.names)), samples.station), uses, together)
    members = [
        _member(each, samples, grouping, own if grouping.by_station else None, bool(pooled))
        for each, own, (pooled,) in zip(tried, uses, together, strict=True)
        if own.any() or pooled
    ]
    # A model that needs no temperature is the last resort on days that lack it.
    everywhere = np.ones(len(samples.names), bool) if grouping.by_station else None
    resorts = [each for each in tried if "tmax" not in each.candidate.model.inputs and each.candidate.free]
    if resorts:
        with warnings.catch_warnings(action="ignore"):
            members.append(_member(resorts[0], samples, grouping, everywhere, True))
    others = {
        each.candidate.name: np.where(np.isnan(each.held_out), estimates, each.held_out)
        for each in tried[:-1]
    }
    scores = score_rows(
        {f"auto{CALIBRATED}": estimates, default.name: tried[-1].held_out, **others},
        samples,
        grouping.by_station,
    )
    return FitResult(members, scores, samples.held_out)
