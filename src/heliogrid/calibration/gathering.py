"""One pass over a grid and its reference radiation, which gathers all that a fit in every cell needs."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

from heliogrid.calibration import screening
from heliogrid.calibration.problem import ModelToFit
from heliogrid.calibration.samples import assign_folds
from heliogrid.core import blocks
from heliogrid.core.blocks import Array, LazyArray, spread_sample
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.engine import cellfit
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.engine.run import run
from heliogrid.engine.schedule import Tile, stream_blocks

FOLDS = 3
_SCORED_VALUES = 1_000_000  # scores and intervals come from a sample of cells that holds about so many
_VALUES_A_BLOCK = 2**20  # for arrays in memory


class ScoredSample(NamedTuple):
    """Each is (step, sampled cell), and `slopes` has the free coefficients before those."""

    slopes: np.ndarray
    estimated: np.ndarray
    default: np.ndarray
    reference: np.ndarray  # unscreened
    ra: np.ndarray


class Gathered(NamedTuple):
    sums: np.ndarray  # (row of `cellfit.sum_products`, fold, month or 1, ...cells)
    sample: ScoredSample
    screened: Counter[str]


class _OfBlock(NamedTuple):
    groups: np.ndarray  # those that the block has steps of
    sums: np.ndarray
    sample: np.ndarray
    screened: dict[str, int]


def _block(groups: np.ndarray, sampled: np.ndarray, *rows: np.ndarray) -> _OfBlock:
    *slopes, estimated, default, reference, ra = (np.asarray(row) for row in rows)
    screened = screening.screen_grid(reference, ra)
    measured = np.where(ra > screening.LEAST_RA, screened.values, np.nan)
    present, local = np.unique(groups, return_inverse=True)
    sample = np.array([row[:, sampled] for row in (*slopes, estimated, default, reference, ra)])
    return _OfBlock(
        present, cellfit.sum_products([*slopes, measured - estimated], local), sample, screened.counts()
    )


def _chunked_alike(rows: list[Array]) -> list[LazyArray]:
    import dask.array

    leader = rows[0]
    steps = max(_VALUES_A_BLOCK // int(np.prod(leader.shape[1:])), 1)
    chunks = leader.chunks if blocks.is_lazy(leader) else (steps, *leader.shape[1:])
    lazy = [row if blocks.is_lazy(row) else dask.array.from_array(row, chunks, name=False) for row in rows]
    return [dask.array.broadcast_to(row, leader.shape).rechunk(chunks) for row in lazy]


class GridFitData:
    """The data of a fit, with their folds and the cells that are sampled for scores."""

    def __init__(
        self, weather: Weather, reference: Array, time: TimeAxis, geometry: str, by_month: bool
    ) -> None:
        self.weather, self.reference, self.time, self.geometry = weather, reference, time, geometry
        self.fold, self.by_year = assign_folds(time.dates.year, time.numbers, time.monthly, FOLDS)
        self.months = 12 if by_month else 1
        self.month = (time.dates.month - 1) % self.months
        self.sampled = np.zeros(weather.grid.shape, bool)
        self.sampled.flat[spread_sample(self.sampled.size, max(_SCORED_VALUES // len(time), 30))] = True

    def _rows(self, candidate: ModelToFit, default: ModelToFit, values: np.ndarray) -> list[Array]:
        """Return the arrays of `ScoredSample`, whole, with the coefficients at `values`."""
        recipe, flat = Recipe((), self.geometry), (1,) * (1 + self.sampled.ndim)

        def formula(at: np.ndarray) -> Array:
            return cellfit.run_unbounded(
                self.weather, recipe, candidate.model, list(at.astype(np.float32)), self.time
            )

        estimated, slopes = formula(values), []
        for k in candidate.free:
            step = np.float32(1 if candidate.model.linear else 0.01 * abs(candidate.start[k]))
            moved = values.copy()
            moved[k] += step
            slopes.append((formula(moved) - estimated) / step)
        member = Member(default.model, tuple(default.start.astype(np.float32).reshape(-1, *flat)))
        plain = run(self.weather, Recipe((member,), self.geometry, extras=("ra",)), self.time).arrays
        return [*slopes, estimated, plain["rs"], self.reference, plain["ra"]]

    def gather(self, candidate: ModelToFit, default: ModelToFit, values: np.ndarray) -> Gathered:
        rows, shape = _chunked_alike(self._rows(candidate, default, values)), self.sampled.shape
        groups = self.fold * self.months + self.month
        place_in_sample = np.cumsum(self.sampled).reshape(shape) - 1
        sums = np.zeros((FOLDS * self.months, cellfit.product_count(len(candidate.free)), *shape))
        sample = np.empty((len(rows), len(self.time), self.sampled.sum()), np.float32)
        screened = Counter[str]()

        def add(period: slice, tile: Tile, block: _OfBlock) -> None:
            for group, group_sums in zip(block.groups, block.sums, strict=True):
                sums[(group, slice(None), *tile)] += group_sums
            sample[:, period, place_in_sample[tile][self.sampled[tile]]] = block.sample
            screened.update(block.screened)

        stream_blocks(rows, lambda period, tile: partial(_block, groups[period], self.sampled[tile]), add)
        by_product = np.moveaxis(sums.reshape(FOLDS, self.months, *sums.shape[1:]), 2, 0)
        slope_count = len(candidate.free)
        return Gathered(by_product, ScoredSample(sample[:slope_count], *sample[slope_count:]), screened)
