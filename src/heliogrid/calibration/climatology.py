"""Finds the seasonal correction (see `engine.seasonal`) that gives a model twelve wanted monthly means.

The corrected Kt is scale x (trust x the model's Kt + (1 - trust) x its monthly mean). `trust` is 1 unless the
model's day-to-day swings say little or grow too large. The twelve scales follow from twelve linear equations,
one for each mean. They are solved together because each month also feels the scales beside it.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from heliogrid.calibration.screening import LEAST_RA
from heliogrid.core import blocks
from heliogrid.core.time_axis import NOMINAL_YEAR, TimeAxis, from_months
from heliogrid.core.weather import Weather
from heliogrid.engine.recipe import Recipe
from heliogrid.engine.run import run
from heliogrid.engine.schedule import Tile, stream_blocks
from heliogrid.engine.seasonal import AROUND, shares_of_months
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import InputError, warn
from heliogrid.messages import flag

_USELESS_RANGE, _TELLING_RANGE = 1.0, 6.0  # degC; between them the model's swings count more and more
_LEAST_TRUST = {"precip": 0.5, "cloud": 1.0, "sunshine": 1.0}  # these tell of cloud whatever the range
_BRIGHTEST_KT = 0.88  # to which scaling may lift a day
_LEAST_DAYS = 10  # of a calendar month, for its mean
_LONG_TERM_YEARS = 3
_POSSIBLE_KT = (0.03, 0.92)  # of a monthly mean
_USUAL_KT = (0.24, 0.82)  # of a whole climatology
_OTHER_UNITS = {"kWh/m2": 3.6, "W/m2": 0.0864, "J/cm2": 0.01, "kJ/m2": 0.001}
_CELLS_AT_ONCE = 20_000

# Rows of the sums for each month. Rs and Ra are split among the months of `AROUND`.
_RS, _RA, _DAYS, _RANGE = slice(0, 3), slice(3, 6), 6, 7
_BRIGHTEST, _ROW_COUNT = 8, 9  # the last row is no sum, but the highest Kt


class Matched(NamedTuple):
    """Each is (month, ...cells), and missing where a cell cannot be corrected."""

    gain: np.ndarray
    offset: np.ndarray
    uncorrected: np.ndarray  # the model's own means, in MJ m-2 d-1


def _block_sums(
    months: np.ndarray,
    shares: np.ndarray,
    lengths: np.ndarray,
    rs: np.ndarray,
    ra: np.ndarray,
    *spread: np.ndarray,
) -> dict[int, np.ndarray]:
    """For each month of the block, (row, ...cells) over the days that have an estimate."""
    sums = {}
    for month in np.unique(months):
        own = np.zeros((_ROW_COUNT, *rs.shape[1:]))
        for step in np.flatnonzero(months == month):
            days = np.isfinite(rs[step]) * float(lengths[step])
            own[_RS] += np.multiply.outer(shares[step], np.where(days, rs[step], 0) * days)
            own[_RA] += np.multiply.outer(shares[step], np.where(days, ra[step], 0) * days)
            own[_DAYS] += days
            kt = rs[step] / np.maximum(ra[step], LEAST_RA)
            own[_BRIGHTEST] = np.fmax(own[_BRIGHTEST], kt)
            if spread:
                own[_RANGE] += np.where(days, spread[0][step], 0) * days
        sums[int(month)] = own
    return sums


def _gather(weather: Weather, recipe: Recipe, time: TimeAxis, with_range: bool) -> np.ndarray:
    """(row, month, cell), in one pass that holds a few blocks at a time."""
    rows = ("ra", "range") if with_range else ("ra",)
    made = run(weather, replace(recipe, rows=rows), time).arrays
    arrays = [made[name] for name in ("rs", *rows)]
    months, lengths = time.dates.month - 1, time.lengths
    shares = shares_of_months(months, time.year_days(), lengths)
    sums = np.zeros((_ROW_COUNT, 12, *weather.grid.shape))

    def work_for(period: slice, tile: Tile) -> Callable[..., dict[int, np.ndarray]]:
        return partial(_block_sums, months[period], shares[period], lengths[period])

    def add(period: slice, tile: Tile, by_month: dict[int, np.ndarray]) -> None:
        for month, own in by_month.items():
            so_far = sums[:, month][np.index_exp[:] + tile]
            so_far[:_BRIGHTEST] += own[:_BRIGHTEST]
            so_far[_BRIGHTEST] = np.maximum(so_far[_BRIGHTEST], own[_BRIGHTEST])

    if lazy := [array for array in arrays if blocks.is_lazy(array)]:  # all of them, or none
        stream_blocks(lazy, work_for, add)
    else:
        add(slice(None), (), _block_sums(months, shares, lengths, *map(np.asarray, arrays)))
    return sums.reshape(_ROW_COUNT, 12, -1)


def _solve_months(weights: np.ndarray, wanted: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the x of each (month, cell) for which the sum of `weights` x over `AROUND` is `wanted`.

    A month that is not `known` gets the mean of the two beside it. Each cell must know some month.
    """
    between = np.array([-0.5, 1, -0.5])[:, None, None]
    weights, wanted = np.where(known, weights, between), np.where(known, wanted, 0)
    matrix, months = np.zeros((wanted.shape[1], 12, 12)), np.arange(12)
    for shift, own in zip(AROUND, weights, strict=True):
        matrix[:, months, (months + shift) % 12] = own.T
    return np.linalg.solve(matrix, wanted.T[..., None])[..., 0].T


def _around(by_month: np.ndarray) -> np.ndarray:
    """(month of `AROUND`, month, cell)."""
    return np.array([np.roll(by_month, -shift, 0) for shift in AROUND])


def _terms(sums: np.ndarray, kt: np.ndarray, known: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """(gain or offset, month, cell) that give the wanted mean `kt` in the months that are `known`."""
    with np.errstate(invalid="ignore", divide="ignore"):
        model, level = sums[_RS] / sums[_RA].sum(0), sums[_RA] / sums[_RA].sum(0)
        # Where a dull model has to be scaled far up, its brightest days would outshine a clear sky.
        room = (_BRIGHTEST_KT / kt - 1) / np.maximum(sums[_BRIGHTEST] / model.sum(0) - 1, 1e-6)
    itself = (AROUND == 0)[:, None, None]
    trust = _solve_months(itself, np.minimum(trust, room.clip(0)), known)
    model_mean = _solve_months(itself, model.sum(0), known)
    gain, offset = unscaled = np.array([trust, (1 - trust) * model_mean])
    scale = _solve_months(_around(gain) * model + _around(offset) * level, kt, known)
    return scale * unscaled


def _trust(sums: np.ndarray, roles: Collection[str]) -> np.ndarray:
    """By cell, the share of the model's swings that is kept."""
    if "tmax" not in roles:
        return np.ones(sums.shape[-1])
    mean_range = sums[_RANGE].sum(0) / np.maximum(sums[_DAYS].sum(0), 1)
    least = max(_LEAST_TRUST.get(role, 0) for role in roles)
    return np.interp(mean_range, (_USELESS_RANGE, _TELLING_RANGE), (least, 1))


def _clearness(means: np.ndarray, ra: np.ndarray) -> np.ndarray:
    """Return the wanted Kt, missing in polar night.

    Means that cannot be radiation at these places are refused.
    """
    kt = means / np.where(ra > LEAST_RA, ra, np.nan)
    known = kt[np.isfinite(kt) & (kt > 0)]
    if not len(known):
        raise InputError(
            "The climatology has no value at any place of the weather. Check that it covers them."
        )
    usual = np.median(known)
    if not _USUAL_KT[0] <= usual <= _USUAL_KT[1]:
        fitting = [unit for unit, size in _OTHER_UNITS.items() if _USUAL_KT[0] < usual * size < _USUAL_KT[1]]
        suggestion = fitting[0] if fitting else "UNIT"
        raise InputError(
            f"The climatology cannot be right in its unit: it is typically {usual:.3g} times the radiation "
            f"above the atmosphere. Give the true unit with {flag('--units', {'rs': suggestion})}."
        )
    impossible = (kt < _POSSIBLE_KT[0]) | (kt > _POSSIBLE_KT[1])
    if (known > _POSSIBLE_KT[1]).mean() > 0.15:
        raise InputError(
            "In many months the climatology is brighter than a clear sky. Check that its months run from "
            "January to December, that it is for these places, and their latitudes."
        )
    if impossible.any():
        warn(f"{impossible.sum():,} of the climatology's means are impossible, and are not used.")
    return np.where(impossible, np.nan, kt)


def _warn_about_record(days: np.ndarray) -> None:
    """`days` is (month, cell), for the cells that are corrected."""
    lacking = np.flatnonzero((days < _LEAST_DAYS).all(1))
    years = np.median(days.sum(0)) / 365
    if len(lacking):
        warn(
            f"The weather has too few days in {len(lacking)} calendar months, so their means cannot be "
            "matched. They follow the months beside them. Give whole years."
        )
    if years < _LONG_TERM_YEARS - 0.1:
        warn(
            f"The weather covers {years:.1f} years, so the calibration takes any unusually dull or bright "
            "month in it for an error of the model. Ten years or more are best."
        )


def match_means(weather: Weather, recipe: Recipe, time: TimeAxis, means: np.ndarray) -> Matched:
    """Find the gain and offset of each month that give the model the wanted means.

    `means` is (month, ...cells) in MJ m-2 d-1. The model's own are taken over the steps of `time`.
    """
    shape = (12, *weather.grid.shape)
    year = from_months(NOMINAL_YEAR * 12 + np.arange(12))
    ra = np.broadcast_to(compute_ra(year, weather.grid.lat, recipe.geometry), shape).reshape(12, -1)
    kt = _clearness(np.broadcast_to(means, shape).reshape(12, -1), ra)
    roles = [role for role in recipe.members[0].model.roles if role in weather.series]
    sums = _gather(weather, recipe, time, with_range="tmax" in roles)

    has_estimates = (sums[_DAYS] >= _LEAST_DAYS) & (sums[_RS].sum(0) > 0)
    known, trust = has_estimates & np.isfinite(kt), _trust(sums, roles)
    corrected = np.flatnonzero(known.any(0))
    if not len(corrected):
        raise InputError(
            f"Too little weather: where the climatology has values, no month has {_LEAST_DAYS} days with an "
            "estimate. Give several whole years."
        )
    _warn_about_record(sums[_DAYS][:, corrected])
    if left := int((has_estimates.any(0) & ~known.any(0)).sum()):
        warn(
            f"The climatology has no value for {left:,} places that have weather. They keep the plain model."
        )
    terms = np.full((2, *kt.shape), np.nan, np.float32)
    for cells in np.array_split(corrected, len(corrected) // _CELLS_AT_ONCE + 1):
        terms[..., cells] = _terms(sums[..., cells], kt[:, cells], known[:, cells], trust[cells])
    uncorrected = ra * sums[_RS].sum(0) / np.where(has_estimates, sums[_RA].sum(0), np.nan)
    gain, offset = terms.reshape(2, *shape)
    return Matched(gain, offset, uncorrected.reshape(shape).astype(np.float32))
