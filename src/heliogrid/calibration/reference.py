"""Coefficients for each cell against a reference grid, solved from the sums that `gathering` makes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliogrid.calibration import screening
from heliogrid.calibration.gathering import FOLDS, Gathered, GridFitData
from heliogrid.calibration.intervals import interval_table
from heliogrid.calibration.problem import LEAST_DAYS, ModelToFit, pad_with_no_errors
from heliogrid.calibration.samples import Samples
from heliogrid.calibration.scores import score_rows
from heliogrid.calibration.store import NO_INTERVAL, FitResult, FittedModel
from heliogrid.core.blocks import Array
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.engine import cellfit
from heliogrid.errors import InputError, warn
from heliogrid.io.results.fit import CALIBRATED

_ROUNDS = 12  # of Levenberg-Marquardt for a non-linear model, each a pass over the data
_SQUARED_ERROR, _COUNT = -2, -1  # the last rows of the sums. Before them, each slope times the error.


class _CellFit(NamedTuple):
    member: FittedModel
    held_out: np.ndarray  # (step, sampled cell)
    gathered: Gathered


def _over_all_cells(sums: np.ndarray) -> np.ndarray:
    return sums.sum(tuple(range(2, sums.ndim)), keepdims=True)


def _step(
    sums: np.ndarray, pooled: bool, least: int, damping: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """`sums` is (product, month, ...cells). The step of each coefficient, and its standard error."""
    sums = _over_all_cells(sums) if pooled else sums
    step, variance = cellfit.solve(sums, damping)
    slope_times_error = sums[_SQUARED_ERROR - len(step) : _SQUARED_ERROR]
    with np.errstate(all="ignore"):
        unexplained = np.maximum(sums[_SQUARED_ERROR] - (step * slope_times_error).sum(0), 0)
        stderr = np.sqrt(variance * unexplained / (sums[_COUNT] - len(step)))
    return np.where(sums[_COUNT] >= least, step, np.nan), stderr


def _settle(
    cells: GridFitData, candidate: ModelToFit, default: ModelToFit, pooled: bool, least: int
) -> tuple[np.ndarray, Gathered]:
    """Coefficients near enough to the best for one linear step to finish, and the sums gathered there."""
    is_uniform = pooled or candidate.model.linear
    shape = (cells.months, *((1,) * cells.sampled.ndim if is_uniform else cells.sampled.shape))
    values = np.array([np.full(shape, start) for start in candidate.start])
    if candidate.model.linear:
        values[candidate.free] = 0
        return values, cells.gather(candidate, default, values)
    best, best_sums = values, np.zeros(1)
    error, damping = np.full(shape, np.inf), np.full(shape, 0.03)
    for _ in range(_ROUNDS):
        sums = cells.gather(candidate, default, values).sums.sum(1)
        sums = _over_all_cells(sums) if pooled else sums
        better = sums[_SQUARED_ERROR] < error
        best, best_sums = np.where(better, values, best), np.where(better, sums, best_sums)
        error = np.minimum(sums[_SQUARED_ERROR], error)
        damping = np.where(better, damping / 5, damping * 8)
        values = best.copy()
        values[candidate.free] += np.nan_to_num(_step(best_sums, False, least, damping)[0])
        values = candidate.model.within_bounds(values)
    return best, cells.gather(candidate, default, best)


def _held_out(cells: GridFitData, gathered: Gathered, pooled: bool, least: int, damping: float) -> np.ndarray:
    """Return the sampled cells, each fold by the linear step that the other folds give."""
    sample, total = gathered.sample, gathered.sums.sum(1)
    held_out = np.full(sample.estimated.shape, np.nan)
    for fold in range(FOLDS):
        step = _step(total - gathered.sums[:, fold], pooled, least // 2 + 1, damping)[0]
        step = np.broadcast_to(step, (*step.shape[:2], *cells.sampled.shape))[:, :, cells.sampled]
        moved = sample.estimated + (sample.slopes * step[:, cells.month]).sum(0)
        unseen = cells.fold == fold
        held_out[unseen] = moved.clip(0, sample.ra)[unseen]
    return held_out


def _fit(cells: GridFitData, candidate: ModelToFit, default: ModelToFit, pooled: bool) -> _CellFit:
    count, damping = len(candidate.free), 0.0 if candidate.model.linear else 1e-4
    least = count + 2 if cells.time.monthly else max(LEAST_DAYS, 3 * count)
    start, gathered = _settle(cells, candidate, default, pooled, least)
    step, stderr = _step(gathered.sums.sum(1), pooled, least, damping)
    fitted = np.full((3, len(start), *step.shape[1:]), np.nan)  # as `FittedModel.own`
    values, errors, _ = fitted
    values[:] = np.where(np.isnan(step[0]), np.nan, start)
    if candidate.model.linear:
        values[candidate.free] += step
    errors[candidate.free] = stderr
    if np.isnan(values).all():
        screening.check_unit(gathered.sample.reference, gathered.sample.ra, cells.time.monthly)
        raise InputError(
            f"Too little data: no cell has {least} steps with both weather and reference radiation. Give a "
            "longer period."
        )
    mean = np.ma.masked_invalid(values).mean(tuple(range(2, values.ndim))).filled(np.nan)
    mean = np.where(np.isnan(mean), np.nanmean(mean, 1, keepdims=True), mean)  # for a month with no data
    member = FittedModel(
        candidate.model, fitted.reshape(fitted.shape[:3]) if pooled else fitted, mean, NO_INTERVAL
    )
    return _CellFit(member, _held_out(cells, gathered, pooled, least, damping), gathered)


def _warn_about_thin_cells(fit: _CellFit) -> None:
    has_data = fit.gathered.sums[_COUNT].sum((0, 1)) > 0
    thin = np.isnan(fit.member.own[0, 0]).any(0) & has_data
    if thin.any():
        warn(
            f"{thin.sum():,} cells have too little data, in some months at least. They take the mean of "
            "the others."
        )


def fit_cells(
    candidates: Sequence[ModelToFit],
    default: ModelToFit,
    weather: Weather,
    reference: Array,
    time: TimeAxis,
    geometry: str,
    by_month: bool,
    pooled: bool,
) -> tuple[FitResult, dict[str, int]]:
    """Fit `candidates` in every cell. Return the best on held-out steps, and what screening dropped."""
    cells = GridFitData(weather, reference, time, geometry, by_month)
    fits = [_fit(cells, candidate, default, pooled) for candidate in candidates]
    sample = fits[0].gathered.sample
    screening.check_unit(sample.reference, sample.ra, time.monthly)
    measured = screening.screen_grid(sample.reference, sample.ra).values
    step, cell = scored = np.nonzero(np.isfinite(measured) & (sample.ra > screening.LEAST_RA))
    names = np.arange(measured.shape[1])
    samples = Samples({"ra": sample.ra[scored]}, measured[scored].astype(float), cell, step, time, names)
    estimates = {
        f"{candidate.name}{CALIBRATED}": fit.held_out[scored]
        for candidate, fit in zip(candidates, fits, strict=True)
    }
    estimates[default.name] = sample.default[scored]
    scores = score_rows(estimates, samples, False)

    # A model that was asked for by name is kept, even if the default beats it.
    best = int(np.argmin(np.nan_to_num(scores["rmse"].values, nan=np.inf))) if len(fits) > 1 else 0
    interval = interval_table(list(estimates.values())[best], samples.rs, samples.ra)
    if best == len(fits):
        as_published = pad_with_no_errors(default.start)[:, :, None]
        member = FittedModel(default.model, as_published, as_published[0], interval)
    else:
        member = fits[best].member._replace(interval=interval)
        if not pooled:
            _warn_about_thin_cells(fits[best])
    held_out = "whole years" if cells.by_year else "blocks of days"
    return FitResult([member], scores, held_out), dict(fits[0].gathered.screened)
