"""From stations to maps: the default, one pooled value or a surface, by spatial cross-validation."""

import itertools
from typing import NamedTuple

import numpy as np

from heliogrid.calibration.intervals import interval_table
from heliogrid.calibration.problem import Grouping, ModelToFit, Problem, pad_with_no_errors
from heliogrid.calibration.samples import Samples
from heliogrid.calibration.scores import rmse_by, score_rows, where_all_known
from heliogrid.calibration.store import FitResult, FittedModel
from heliogrid.calibration.surface import Surface, correlation, distances, solve_kriging_weights
from heliogrid.core.matching import on_sphere
from heliogrid.errors import InputError, listing, warn

_FOLDS = 10
_STATIONS_A_BLOCK = 2
_LEAST_FOR_SURFACE = 5
_REACHES, _NOISES = (1, 2, 4, 8), (0.003, 0.1, 0.5, 1.5)  # reach in typical distances between stations
_MARGIN = 0.005  # by which a richer choice must cut the error


def _solved(gram: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """A coefficient that has no effect, as that of rain where none fell, does not move."""
    return np.linalg.solve(gram + np.diag(np.diag(gram) == 0), pull)


class _StationErrors(NamedTuple):
    """Near its own best coefficients, a station's mean squared error is `floor` plus a quadratic form."""

    best: np.ndarray  # (station, free coefficient)
    curvature: np.ndarray
    floor: np.ndarray
    points: np.ndarray

    def take(self, kept: np.ndarray) -> "_StationErrors":
        return _StationErrors(*(part[kept] for part in self))

    def pooled(self) -> np.ndarray:
        """Every station counts alike, however long its record."""
        mean = self.best.mean(0)
        return mean + _solved(self.curvature.sum(0), np.einsum("sij,sj->i", self.curvature, self.best - mean))

    def rmse(self, values: np.ndarray) -> np.ndarray:
        off = values - self.best
        return np.sqrt(self.floor + np.einsum("si,sij,sj->s", off, self.curvature, off))

    def folds(self) -> np.ndarray:
        """Close neighbours are held out together, so that none is scored on its twin."""
        from scipy.cluster.hierarchy import fcluster, linkage

        if len(self.points) < 2 * _LEAST_FOR_SURFACE:
            return np.arange(len(self.points))
        tree = linkage(self.points, "complete")
        return fcluster(tree, len(self.points) // _STATIONS_A_BLOCK, "maxclust") % _FOLDS

    def left_out(self, setting: tuple[float, float] | None) -> np.ndarray:
        """Return each station's coefficients from the other folds: pooled, or a surface of this reach and
        noise.
        """
        values, folds, between = np.empty_like(self.best), self.folds(), distances(self.points, self.points)
        for fold in np.unique(folds):
            out, rest = folds == fold, self.take(folds != fold)
            values[out] = pooled = rest.pooled() if len(rest.best) else np.nan
            if setting and len(rest.best):
                weights = solve_kriging_weights(between[~out][:, ~out], rest.best - pooled, *setting)
                values[out] += correlation(between[out][:, ~out], setting[0]) @ weights
        return values

    def best_setting(self) -> tuple[float, float]:
        nearest = np.sort(distances(self.points, self.points), axis=1)[:, min(2, len(self.points) - 1)]
        settings = itertools.product(max(np.median(nearest), 1) * np.array(_REACHES), _NOISES)
        return min(settings, key=lambda setting: self.rmse(self.left_out(setting)).mean())


def _linearised(
    problem: Problem, values: np.ndarray, rows: np.ndarray, robust: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return a station's best coefficients on the formula's tangent at `values`, so that they can be
    averaged.
    """
    if problem.model.linear:
        design, best = problem.design[rows], problem.solve(rows, robust)[0, problem.free]
        errors = problem.offset[rows] + design @ best - problem.samples.rs[rows]
        return best, design.T @ design / len(rows), np.mean(errors**2)
    problem.solve(rows, robust, values)  # refuses a record that is too short
    runner = problem.runner(rows)
    steps = np.diag(2e-3 * np.abs(values) + 1e-7)[problem.free]
    design = np.column_stack([(runner(values + h) - runner(values - h)) / (2 * h.sum()) for h in steps])
    gram, residual = design.T @ design / len(rows), problem.samples.rs[rows] - runner(values)
    step = _solved(gram + 0.02 * np.diag(np.diag(gram)), design.T @ residual / len(rows))
    return values[problem.free] + step, gram, np.mean((residual - design @ step) ** 2)


def _at_each_station(
    problem: Problem, common: np.ndarray, rows: list[np.ndarray], robust: bool, points: np.ndarray
) -> tuple[np.ndarray, _StationErrors]:
    """Return the stations that have enough data, and the fit at each.

    `rows` lists the samples of every station.
    """
    fits, short = {}, []
    for station, its_rows in enumerate(rows):
        try:
            fits[station] = _linearised(problem, common, its_rows, robust)
        except InputError:
            if len(its_rows):
                short.append(problem.samples.names[station])
    if short:
        warn(f"Too little data at {listing(short)}: left out.")
    if not fits:
        raise InputError(
            "No station has enough measurements on the days that the weather covers. Give longer records."
        )
    kept = np.array(list(fits))
    best, curvature, floor = map(np.array, zip(*fits.values(), strict=True))
    return kept, _StationErrors(best, curvature, floor, points[kept])


def _plainest_of_the_best(estimates: dict[str, np.ndarray], samples: Samples, kept: np.ndarray) -> str:
    """`estimates` run from the plainest choice to the richest."""
    measured = where_all_known(samples.rs, *estimates.values())
    errors = {
        name: np.nanmean(rmse_by(samples.station, estimated, measured, len(samples.names))[kept])
        for name, estimated in estimates.items()
    }
    choice = next(iter(errors))
    for name, error in errors.items():
        if error < (1 - _MARGIN) * errors[choice]:
            choice = name
    return choice


def fit_region(
    candidate: ModelToFit,
    default: ModelToFit | None,
    samples: Samples,
    grouping: Grouping,
    lat: np.ndarray,
    lon: np.ndarray,
) -> FitResult:
    """Choose the default, a pooled fit or a surface of coefficients, by spatial cross-validation."""
    problem = Problem(candidate, samples)
    common = problem.solve(np.flatnonzero(problem.valid), grouping.robust)[0]
    rows = [
        np.flatnonzero(problem.valid & (samples.station == station)) for station in range(len(samples.names))
    ]
    kept, stations = _at_each_station(problem, common, rows, grouping.robust, on_sphere(lat, lon))

    def whole(free: np.ndarray) -> np.ndarray:
        values = common.copy()
        values[problem.free] = free
        return candidate.model.within_bounds(values)

    def at_stations(free: np.ndarray) -> np.ndarray:
        estimated = np.full(len(samples), np.nan)
        for station, own in zip(kept, free, strict=True):
            estimated[rows[station]] = problem.predict(whole(own), rows[station])
        return estimated

    estimates = {"default": Problem(default, samples).held_out(Grouping())} if default else {}
    if len(kept) > 1:
        estimates["pooled"] = at_stations(stations.left_out(None))
    else:
        estimates["pooled"] = problem.held_out(Grouping(robust=grouping.robust))
    setting = stations.best_setting() if len(kept) >= _LEAST_FOR_SURFACE else None
    if setting:
        estimates["surface"] = at_stations(stations.left_out(setting))
    else:
        warn(f"A surface needs at least {_LEAST_FOR_SURFACE} stations, and there are {len(kept)}.")
    choice = _plainest_of_the_best(estimates, samples, kept)

    chosen = default if choice == "default" and default else candidate
    pooled = chosen.start if choice == "default" else whole(stations.pooled())
    own = pad_with_no_errors(pooled)
    surface = None
    if choice == "pooled" and len(kept) > 1:
        own[1, problem.free] = stations.best.std(0, ddof=1) / np.sqrt(len(kept))
    if choice == "surface" and setting:
        weights = np.zeros((len(kept), len(pooled)))
        weights[:, problem.free] = solve_kriging_weights(
            distances(stations.points, stations.points), stations.best - pooled[problem.free], *setting
        )
        surface = Surface(lat[kept], lon[kept], weights, float(setting[0]))
    member = FittedModel(
        chosen.model,
        own[:, :, None],
        pooled[:, None],
        interval_table(estimates[choice], samples.rs, samples.ra),
    )
    held_out = "groups of neighbouring stations" if len(kept) > 1 else samples.held_out
    return FitResult([member], score_rows(estimates, samples, True), held_out, choice=choice, surface=surface)
