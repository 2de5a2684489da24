"""The scores of the five studies, from sums that can be gathered block by block."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.calibration.samples import Samples
from heliogrid.core.blocks import Array


class _ErrorSums(NamedTuple):
    pair_count: Array
    positive_count: Array  # of measurements above zero, which alone have a relative error
    error: Array
    absolute_error: Array
    squared_error: Array
    relative_error: Array
    absolute_relative_error: Array
    measured: Array
    squared_measured: Array
    squared_estimated: Array


def where_all_known(values: Array, *others: Array) -> Array:
    """Return `values`, missing wherever any of the others is."""
    return values + sum(0 * other for other in others)  # 0 x NaN is NaN


def score_sums(estimated: Array, measured: Array, axis: int | tuple[int, ...]) -> Array:
    """Sum the errors over `axis` where both are known, stacked along a new first axis."""
    both = np.isfinite(estimated) & np.isfinite(measured)
    guess, truth = (np.where(both, values, 0).astype(np.float64) for values in (estimated, measured))
    error = guess - truth
    relative = np.where(truth > 0, error, 0) / np.where(truth > 0, truth, 1)
    terms = _ErrorSums(
        pair_count=both * 1.0,
        positive_count=(truth > 0) * 1.0,
        error=error,
        absolute_error=abs(error),
        squared_error=error**2,
        relative_error=relative,
        absolute_relative_error=abs(relative),
        measured=truth,
        squared_measured=truth**2,
        squared_estimated=guess**2,
    )
    return np.stack([term.sum(axis=axis) for term in terms])


def stone_t(n: Array, mbe: np.ndarray, rmse: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute Stone's (1993) statistic, and its two-tailed 95 % critical value."""
    from scipy.special import stdtrit

    return np.sqrt((n - 1) * mbe**2 / np.maximum(rmse**2 - mbe**2, 0)), stdtrit(n - 1, 0.975)


def compute_scores(sums: np.ndarray) -> dict[str, np.ndarray]:
    """Compute every score from the sums of `score_sums`.

    Errors are estimated minus measured, in their unit; `_pct`, mpe and mape are in per cent.
    """
    total = _ErrorSums(*sums)
    n = total.pair_count
    with np.errstate(all="ignore"):
        mbe, rmse, mean = total.error / n, np.sqrt(total.squared_error / n), total.measured / n
        mpe = 100 * total.relative_error / total.positive_count
        # Sums of squares and products about the means.
        estimated = total.measured + total.error
        spread = total.squared_measured - total.measured**2 / n
        spread = np.where(spread > 1e-12 * total.squared_measured, spread, np.nan)
        estimated_spread = total.squared_estimated - estimated**2 / n
        products = (total.squared_estimated + total.squared_measured - total.squared_error) / 2
        covariance = products - estimated * total.measured / n
        t, t_critical = stone_t(n, mbe, rmse)
        return {
            "n": np.rint(n).astype(int),
            "mbe": mbe,
            "mae": total.absolute_error / n,
            "rmse": rmse,
            "mbe_pct": 100 * mbe / mean,
            "rmse_pct": 100 * rmse / mean,
            "mpe": mpe,
            "mape": 100 * total.absolute_relative_error / total.positive_count,
            "crm": -total.error / total.measured,
            "e_pct": -mpe,
            "nse": 1 - total.squared_error / spread,
            "r": covariance / np.sqrt(spread * estimated_spread),
            "t": t,
            "t_critical": t_critical,
        }


def rmse_by(groups: np.ndarray, estimated: np.ndarray, measured: Array, count: int) -> np.ndarray:
    """Compute the RMSE of each of `count` groups; NaN for one with no pair."""
    both = np.isfinite(estimated - measured)
    with np.errstate(all="ignore"):
        squared = np.bincount(groups[both], (estimated - measured)[both] ** 2, count)
        return np.sqrt(squared / np.bincount(groups[both], minlength=count))


def score_rows(
    estimates: Mapping[str, np.ndarray],
    samples: Samples,
    by_station: bool,
    further: Mapping[str, np.ndarray] | None = None,
) -> xr.Dataset:
    """Compute every score of `estimates` on the days that they all have, and of `further` on its own days."""
    shared = where_all_known(samples.rs, *estimates.values())
    pairs = {name: (estimated, shared) for name, estimated in estimates.items()}
    pairs |= {name: (estimated, samples.rs) for name, estimated in (further or {}).items()}
    found = compute_scores(np.stack([score_sums(*pair, 0) for pair in pairs.values()], -1))
    scores = xr.Dataset({name: ("candidate", found[name], {"long_name": f"score {name}"}) for name in found})
    if by_station:
        errors = [rmse_by(samples.station, *pair, len(samples.names)) for pair in pairs.values()]
        attrs = {"long_name": "RMSE", "units": "MJ m-2 d-1"}
        scores["station_rmse"] = (("candidate", "scored_station"), errors, attrs)
        scores.coords["scored_station"] = samples.names.astype(object)
    return scores.assign_coords(candidate=np.array(list(pairs), object))
