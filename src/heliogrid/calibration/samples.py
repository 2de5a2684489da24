"""Measured days at stations, each with all that a formula reads, and the folds that hold some of them out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heliogrid.calibration.screening import LEAST_RA
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.engine.run import run
from heliogrid.models.inputs import LIMITS
from heliogrid.models.regression import regression

FOLDS = 5
BLOCK_DAYS = 7


def assign_folds(
    year: np.ndarray, number: np.ndarray, monthly: bool, folds: int = FOLDS
) -> tuple[np.ndarray, bool]:
    """Give the fold of each step, and whether they are whole years.

    A record needs about two years for that.
    """
    years, rank, counts = np.unique(year, return_inverse=True, return_counts=True)
    if len(years) > 1 and len(year) - counts.max() >= (10 if monthly else 250):
        return rank % folds, True
    block = 1 if monthly else min(BLOCK_DAYS, max(len(year) // (2 * folds), 1))  # two or more for each fold
    return (number - number.min()) // block % folds, False


@dataclass(frozen=True)
class Samples:
    features: dict[str, np.ndarray]
    rs: np.ndarray
    station: np.ndarray  # an index into `names`; the samples are in its order
    step: np.ndarray  # an index into `time`
    time: TimeAxis
    names: np.ndarray

    def __len__(self) -> int:
        return len(self.rs)

    @property
    def ra(self) -> np.ndarray:
        return self.features["ra"]

    @cached_property
    def month(self) -> np.ndarray:
        """0..11."""
        return self.time.dates.month[self.step] - 1

    @cached_property
    def _folds(self) -> tuple[np.ndarray, list[bool]]:
        fold, by_year = np.zeros(len(self), int), []
        for station in np.unique(self.station):
            own = self.station == station
            steps = self.step[own]
            fold[own], whole = assign_folds(
                self.time.dates.year[steps], self.time.numbers[steps], self.time.monthly
            )
            by_year.append(whole)
        return fold, by_year

    @property
    def fold(self) -> np.ndarray:
        return self._folds[0]

    @property
    def held_out(self) -> str:
        blocks = "single months" if self.time.monthly else "blocks of days"
        by_year = self._folds[1]
        if all(by_year):
            return "whole years"
        return f"whole years, or {blocks} for short records" if any(by_year) else blocks


def compute_features(
    weather: Weather, reads: Iterable[str], time: TimeAxis, geometry: str
) -> dict[str, np.ndarray]:
    """Compute rows of the kernel's own workspace, (step, ...cells), NaN where an input is missing."""
    rows = tuple(sorted({*reads, "ra"}))
    probe = replace(
        regression(()), reads=rows, optional=tuple(role for role in LIMITS if role not in ("tmax", "tmin"))
    )
    zero = np.zeros((1,) * (1 + len(weather.grid.dims)), np.float32)
    arrays = run(weather, Recipe((Member(probe, (zero,)),), geometry, rows=rows), time).arrays
    return {name: np.asarray(values) for name, values in arrays.items()}


def collect_samples(
    weather: Weather, measured: np.ndarray, time: TimeAxis, reads: Iterable[str], geometry: str
) -> Samples:
    """Collect the days and places that have both a measurement and the model's inputs.

    `weather` is in memory, on a list of places; `measured` is (step of `time`, place).
    """
    arrays = compute_features(weather, reads, time, geometry)
    features = {name: rows.reshape(measured.shape) for name, rows in arrays.items() if name != "rs"}
    station, step = np.nonzero((np.isfinite(measured) & (features["ra"] > LEAST_RA)).T)
    picked = {name: rows[step, station] for name, rows in features.items()}
    return Samples(picked, measured[step, station].astype(float), station, step, time, weather.grid.labels())
