"""Prediction intervals from held-out errors: quantiles of the error in Kt, by estimated Kt."""

import numpy as np

from heliogrid.engine.outputs import INTERVAL_QUANTILES

KNOTS = 7
LEAST_OWN_ERRORS = 200  # for a station to have a table of its own
_ERRORS_A_KNOT = 100


def interval_table(
    estimated: np.ndarray, measured: np.ndarray, ra: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """Tabulate (estimated Kt, low error or high error; knot), as `outputs.interval_bounds` reads it.

    NaN with under 5 errors.
    """
    known = np.flatnonzero(np.isfinite(estimated - measured))
    if len(known) < 5:
        return np.full((3, KNOTS), np.nan)
    kt, error = estimated / ra, (measured - estimated) / ra
    weights = np.ones(len(kt)) if weights is None else weights
    bins = np.array_split(
        known[np.argsort(kt[known], kind="stable")], np.clip(len(known) // _ERRORS_A_KNOT, 1, KNOTS)
    )
    knots = [
        (
            np.median(kt[own]),
            *np.quantile(error[own], INTERVAL_QUANTILES, weights=weights[own], method="inverted_cdf"),
        )
        for own in bins
    ]
    return np.array(knots + knots[-1:] * (KNOTS - len(knots))).T
