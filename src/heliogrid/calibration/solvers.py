"""Least squares on plain arrays: ordinary, robust, penalised and bounded non-linear."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from heliogrid.errors import InputError, listing

BISQUARE = 4.685
_MAD_OF_NORMAL = 0.6744897501960817
_COLLINEAR = 2e-6  # inputs are float32, so an exact dependence leaves about 1e-7
_MOST_ROUNDS = 50


class Solution(NamedTuple):
    values: np.ndarray
    stderr: np.ndarray
    pvalue: np.ndarray


def _tested(values: np.ndarray, variances: np.ndarray, freedom: float) -> Solution:
    from scipy.special import stdtr

    stderr = np.sqrt(variances)
    with np.errstate(all="ignore"):
        return Solution(values, stderr, 2 * stdtr(freedom, -np.abs(values / stderr)))


def _inverse(design: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Return the pseudo-inverse, unless the columns are collinear."""
    size = np.linalg.norm(design, axis=0)
    left, strength, right = np.linalg.svd(design / np.where(size > 0, size, 1), full_matrices=False)
    if strength[-1] <= _COLLINEAR * strength[0]:
        involved = [name for name, share in zip(names, right[-1], strict=True) if abs(share) > 0.01]
        raise InputError(
            f"The terms {listing(involved, 10)} are collinear in these data: one is constant, or follows "
            "from the others. Leave one of them out, and check that tmax and tmin are not one field twice."
        )
    return (right.T / strength) @ left.T / size[:, None]


def ordinary(design: np.ndarray, target: np.ndarray, names: Sequence[str]) -> Solution:
    """Fit by ordinary least squares."""
    inverse = _inverse(design, names)
    values, freedom = inverse @ target, len(target) - design.shape[1]
    return _tested(values, (inverse**2).sum(1) * np.sum((target - design @ values) ** 2) / freedom, freedom)


def _scaled(residual: np.ndarray) -> tuple[np.ndarray, float]:
    scale = max(float(np.median(np.abs(residual))) / _MAD_OF_NORMAL, 1e-12)
    return np.minimum((residual / (scale * BISQUARE)) ** 2, 1), scale


def bisquare_weights(residual: np.ndarray) -> np.ndarray:
    """Weigh each residual by Tukey's bisquare."""
    return (1 - _scaled(residual)[0]) ** 2


def robust(design: np.ndarray, target: np.ndarray, names: Sequence[str]) -> Solution:
    """Fit by iterative reweighting, with Tukey's bisquare and Huber's first form of the covariance."""
    inverse = _inverse(design, names)
    values = inverse @ target
    for _ in range(_MOST_ROUNDS):
        root = np.sqrt(bisquare_weights(target - design @ values))
        before, values = values, np.linalg.lstsq(design * root[:, None], target * root)[0]
        if np.allclose(before, values, rtol=1e-9, atol=1e-12):
            break
    residual, (n, count) = target - design @ values, design.shape
    square, _ = _scaled(residual)
    pull, slope = residual * (1 - square) ** 2, (1 - square) * (1 - 5 * square)
    correction = 1 + count / n * slope.var() / slope.mean() ** 2
    return _tested(
        values,
        correction**2 * np.sum(pull**2) / (n - count) / slope.mean() ** 2 * (inverse**2).sum(1),
        np.inf,
    )


def penalised(design: np.ndarray, target: np.ndarray, prior: np.ndarray, penalty: np.ndarray) -> Solution:
    """Fit a ridge regression towards `prior`. A shrunken coefficient has no honest standard error."""
    values = prior + np.linalg.solve(design.T @ design + penalty, design.T @ (target - design @ prior))
    return Solution(values, *np.full((2, len(values)), np.nan))


def bounded(
    residual: Callable[[np.ndarray], np.ndarray], start: np.ndarray, bounds: np.ndarray, reweighted: bool
) -> Solution:
    """Fit a non-linear model within `bounds` (low or high, coefficient). Its steps suit float32."""
    from scipy.optimize import least_squares

    values, root = start, np.ones(1)

    def weighted(at: np.ndarray) -> np.ndarray:
        return root * residual(at)

    def slopes(at: np.ndarray) -> np.ndarray:
        steps = np.diag(2e-3 * np.maximum(np.abs(at), 0.1 * np.abs(start) * (bounds[0] <= 0) + 1e-7))
        return np.column_stack([(weighted(at + h) - weighted(at - h)) / (2 * h.sum()) for h in steps])

    for _ in range(8 if reweighted else 1):
        found = least_squares(
            weighted,
            values,
            slopes,
            tuple(bounds),
            x_scale="jac",
            ftol=1e-6,
            max_nfev=200,
        )
        values = found.x
        root = np.sqrt(bisquare_weights(residual(values)))
    freedom, size = len(found.fun) - len(values), np.linalg.norm(found.jac, axis=0) + 1e-30
    factors = np.diag(np.linalg.pinv((found.jac / size).T @ (found.jac / size))) / size**2
    return _tested(values, factors * 2 * found.cost / freedom, freedom)
