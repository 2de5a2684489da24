"""The scores of the five studies, from sums that can be gathered block by block."""

import numpy as np

from heliogrid.weather.blocks import Array

SCORES = (
    "n",
    "mbe",
    "mae",
    "rmse",
    "mbe_pct",
    "rmse_pct",
    "mpe",
    "mape",
    "crm",
    "e_pct",
    "nse",
    "r",
    "t",
    "t_critical",
)


def score_sums(estimated: Array, measured: Array, axis: int | tuple[int, ...]) -> Array:
    """Sums over `axis` where both are known, stacked along a new first axis."""
    both = np.isfinite(estimated) & np.isfinite(measured)
    guess, truth = (np.where(both, values, 0).astype(np.float64) for values in (estimated, measured))
    error = guess - truth
    relative = np.where(truth > 0, error, 0) / np.where(truth > 0, truth, 1)
    terms = (
        both * 1.0,
        (truth > 0) * 1.0,
        error,
        abs(error),
        error**2,
        relative,
        abs(relative),
        truth,
        truth**2,
        guess**2,
    )
    return np.stack([term.sum(axis=axis) for term in terms])


def stone_t(n: np.ndarray, mbe: np.ndarray, rmse: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stone's (1993) statistic, and its two-tailed 95 % critical value."""
    from scipy.special import stdtrit

    return np.sqrt((n - 1) * mbe**2 / np.maximum(rmse**2 - mbe**2, 0)), stdtrit(n - 1, 0.975)


def scores_from(sums: np.ndarray) -> dict[str, np.ndarray]:
    """Errors are estimated minus measured, in their unit; `_pct`, mpe and mape are in per cent."""
    (
        n,
        positive,
        error,
        absolute,
        squared,
        relative,
        absolute_relative,
        truth,
        truth_squared,
        guess_squared,
    ) = sums
    with np.errstate(all="ignore"):
        mbe, rmse, mean, guess = error / n, np.sqrt(squared / n), truth / n, truth + error
        spread, guess_spread = truth_squared - truth**2 / n, guess_squared - guess**2 / n
        covariance = (guess_squared + truth_squared - squared) / 2 - guess * truth / n
        mpe, varies = 100 * relative / positive, np.where(spread > 1e-12 * truth_squared, spread, np.nan)
        values = (
            *(np.rint(n).astype(int), mbe, absolute / n, rmse, 100 * mbe / mean, 100 * rmse / mean),
            *(mpe, 100 * absolute_relative / positive, -error / truth, -mpe),
            *(1 - squared / varies, covariance / np.sqrt(varies * guess_spread), *stone_t(n, mbe, rmse)),
        )
    return dict(zip(SCORES, values, strict=True))


def rmse_by(groups: np.ndarray, estimated: np.ndarray, measured: np.ndarray, count: int) -> np.ndarray:
    """The RMSE of each of `count` groups; NaN for one with no pair."""
    both = np.isfinite(estimated - measured)
    with np.errstate(all="ignore"):
        squared = np.bincount(groups[both], (estimated - measured)[both] ** 2, count)
        return np.sqrt(squared / np.bincount(groups[both], minlength=count))
