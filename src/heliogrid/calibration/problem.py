"""One model against one set of samples: fitted by group, and tried on the folds that it has not seen."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heliogrid.calibration import solvers
from heliogrid.calibration.samples import Samples
from heliogrid.errors import InputError
from heliogrid.kernels.run import SampleRunner
from heliogrid.models.record import Model
from heliogrid.models.regression import regression

LEAST_DAYS = 20
# Penalties count in imagined days. The widest fit has its slopes held at zero; a narrower one has its
# estimates held at those of the wider fit, and each slope at the wider fit's.
_ZERO_SLOPE_DAYS, _WIDER_FIT_DAYS, _WIDER_SLOPE_DAYS = 50.0, 50.0, 3.0


@dataclass(frozen=True)
class ModelToFit:
    model: Model
    fixed: Mapping[str, float] = field(default_factory=dict)  # coefficients that are not to be fitted
    label: str = ""

    @property
    def name(self) -> str:
        return self.label or self.model.name

    @property
    def start(self) -> np.ndarray:
        return np.array([self.fixed.get(c.name, c.start) for c in self.model.coefficients], float)

    @property
    def free(self) -> list[int]:
        return [k for k, c in enumerate(self.model.coefficients) if c.fitted and c.name not in self.fixed]


def make_candidate(model: Model, fixed: Mapping[str, float]) -> ModelToFit:
    """Make a model ready to fit, with these coefficients held fixed."""
    form = model if model.terms else model.given(dict.fromkeys(model.names))
    if form.terms and form.preset_of:  # its equation holds the published numbers
        form = replace(form, equation=regression(form.terms, form.target).equation)
    if form.teacher:  # its equation says what it is otherwise fitted to
        form = replace(form, equation=form.equation.partition(", fitted")[0])
    return ModelToFit(form, {form.coefficient_named(name): value for name, value in fixed.items()})


def as_published(model: Model) -> ModelToFit:
    """Make a candidate that keeps the model's published coefficients."""
    return ModelToFit(model, {c.name: c.start for c in model.coefficients}, f"{model.name} (default)")


def pad_with_no_errors(values: np.ndarray) -> np.ndarray:
    """Lay values out as (value, standard error or p-value; coefficient), with the last two unknown."""
    return np.array([values, *np.full((2, len(values)), np.nan)])


class Grouping(NamedTuple):
    by_station: bool = False
    by_month: bool = False
    robust: bool = False


class Fitted(NamedTuple):
    own: np.ndarray  # (value, standard error or p-value; coefficient; month or 1; station or 1)
    pooled: np.ndarray  # (coefficient, month or 1)
    borrowed: np.ndarray  # (month or 1, station or 1): too few data, so the wider fit stands in


class Problem:
    """A linear model is held as `offset` + `design` @ its free coefficients. Any other runs its formula."""

    def __init__(self, candidate: ModelToFit, samples: Samples) -> None:
        self.candidate, self.samples, self.model = candidate, samples, candidate.model
        self.free = candidate.free
        self.names = [self.model.names[k] for k in self.free]
        runner = SampleRunner(self.model, samples.features)
        if self.model.linear:
            base = candidate.start
            base[self.free] = 0
            self.offset = runner(base)
            slopes = [runner(base + unit) - self.offset for unit in np.eye(len(base))[self.free]]
            self.design = np.column_stack(slopes) if slopes else np.empty((len(samples), 0))
        self.valid = np.isfinite(runner(candidate.start))

    def without(self, terms: Collection[str]) -> "Problem":
        """Return the same linear problem, on the same days, with these terms held at zero."""
        smaller = copy.copy(self)
        kept = [k for k, name in enumerate(self.names) if name not in terms]
        smaller.free, smaller.names = [self.free[k] for k in kept], [self.names[k] for k in kept]
        smaller.design = self.design[:, kept]
        return smaller

    def runner(self, rows: np.ndarray) -> SampleRunner:
        return SampleRunner(
            self.model, {name: self.samples.features[name][rows] for name in {*self.model.reads, "ra"}}
        )

    def predict(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if self.model.linear:
            rs = self.offset[rows] + self.design[rows] @ values[self.free]
        else:
            rs = self.runner(rows)(values)
        return rs.clip(0, self.samples.ra[rows])

    @cached_property
    def _penalties(self) -> tuple[np.ndarray, np.ndarray]:
        """For the widest fit, and for one that is drawn towards a wider."""
        design = self.design[self.valid]
        typical = design.T @ design / len(design)
        slopes = np.diag((design / design[:, :1]).var(0) * typical[0, 0] + 1e-6)
        return _ZERO_SLOPE_DAYS * slopes, _WIDER_SLOPE_DAYS * slopes + _WIDER_FIT_DAYS * typical

    def solve(self, rows: np.ndarray, robust: bool, wider: np.ndarray | None = None) -> np.ndarray:
        """(value, standard error or p-value; coefficient).

        `wider` is the fit to a larger group that holds these rows.
        """
        start = self.candidate.start if wider is None else wider
        out = pad_with_no_errors(start)
        if not self.free:
            return out
        count = 5 if self.model.ridge and wider is not None else len(self.free)
        least = count + 3 if self.samples.time.monthly else max(LEAST_DAYS, 3 * count)
        if len(rows) < least:
            steps = "monthly means" if self.samples.time.monthly else "days"
            raise InputError(
                f"Too little data: {self.model.name} needs at least {least} {steps} with measurements and "
                f"all its inputs, and has {len(rows)}. Give a longer record, or fewer terms."
            )
        measured = self.samples.rs[rows]
        if self.model.ridge:
            solution = solvers.penalised(
                self.design[rows], measured, start, self._penalties[wider is not None]
            )
        elif self.model.linear:
            weight = (
                1 / self.samples.ra[rows].astype(float) if self.model.target == "kt" else np.ones(len(rows))
            )
            solver = solvers.robust if robust else solvers.ordinary
            solution = solver(
                self.design[rows] * weight[:, None], (measured - self.offset[rows]) * weight, self.names
            )
        else:
            runner, values = self.runner(rows), start.copy()

            def residual(free: np.ndarray) -> np.ndarray:
                values[self.free] = free
                return np.nan_to_num(runner(values) - measured, nan=100, posinf=100, neginf=100)

            solution = solvers.bounded(residual, start[self.free], self.model.bounds[:, self.free], robust)
        out[:, self.free] = solution
        return out

    def _groups(self, among: np.ndarray, grouping: Grouping) -> list[tuple[int, int, np.ndarray]]:
        """Return the month, the station and the rows of each group. What is not grouped by is 0."""
        rows = np.flatnonzero(among & self.valid)
        keys = np.zeros(len(rows), int)
        if grouping.by_station:
            keys += 12 * self.samples.station[rows]
        if grouping.by_month:
            keys += self.samples.month[rows]
        order = np.argsort(keys, kind="stable")
        distinct, starts = np.unique(keys[order], return_index=True)
        return [
            (key % 12, key // 12, own)
            for key, own in zip(distinct, np.split(rows[order], starts[1:]), strict=False)
        ]

    def fit(self, among: np.ndarray, grouping: Grouping, warm: np.ndarray | None = None) -> Fitted:
        """Each group starts from the next wider one, and keeps that if its own data are too few."""
        months = 12 if grouping.by_month else 1
        stations = len(self.samples.names) if grouping.by_station else 1
        whole = self.solve(
            np.flatnonzero(among & self.valid), grouping.robust, None if self.model.ridge else warm
        )
        own = np.tile(whole[:, :, None, None], (1, 1, months, 1))
        borrowed, pooled = np.zeros((months, 1), bool), own[0, :, :, 0]
        for level in dict.fromkeys([grouping._replace(by_station=False), grouping]):
            if not (level.by_month or level.by_station):
                continue
            if level.by_station:
                own = np.tile(own, (1, 1, 1, stations))
            borrowed = np.ones((own.shape[2], own.shape[3]), bool)
            for month, station, rows in self._groups(among, level):
                try:
                    own[:, :, month, station] = self.solve(
                        rows, grouping.robust, own[0, :, month, station].copy()
                    )
                    borrowed[month, station] = False
                except InputError:
                    continue
        return Fitted(own, pooled, borrowed)

    def apply(self, fitted: Fitted, among: np.ndarray, grouping: Grouping) -> np.ndarray:
        estimated = np.full(len(self.samples), np.nan)
        for month, station, rows in self._groups(among, grouping):
            estimated[rows] = self.predict(fitted.own[0, :, month, station], rows)
        return estimated

    def held_out(self, grouping: Grouping, warm: np.ndarray | None = None) -> np.ndarray:
        """Return each sample by a fit that did not see its fold; NaN where the rest is too little to fit."""
        estimated = np.full(len(self.samples), np.nan)
        for fold in np.unique(self.samples.fold):
            unseen = self.samples.fold == fold
            try:
                estimated[unseen] = self.apply(self.fit(~unseen, grouping, warm), unseen, grouping)[unseen]
            except InputError:
                continue
        return estimated
