"""Each place's error beside a baseline's, and their means over groups of places."""

import numpy as np
import pandas as pd

from training import stations


def place_errors(rows: pd.DataFrame, estimated: pd.Series, baseline: pd.Series | None = None) -> pd.DataFrame:
    """Each place's RMSE beside a baseline's on the same days, by default capped Hargreaves'."""
    baseline = stations.capped_hargreaves(rows) if baseline is None else baseline
    errors = rows[["station", "kind", "network"]].assign(
        range=rows.tmax - rows.tmin,
        bias=estimated - rows.rs,
        baseline=(baseline - rows.rs) ** 2,
        learned=(estimated - rows.rs) ** 2,
    )
    by_place = errors.dropna().groupby("station", observed=True)
    means = by_place[["range", "bias"]].mean().join(by_place[["baseline", "learned"]].mean() ** 0.5)
    return by_place[["kind", "network"]].first().join(means)


def scores(errors: pd.DataFrame, by: pd.Series | np.ndarray | list[pd.Series]) -> pd.DataFrame:
    """The means over each group of places, their ratio, and at how many places the baseline is better."""
    groups = errors.assign(worse=errors.learned > errors.baseline).groupby(by, observed=True)
    means = groups[["baseline", "learned", "bias"]].mean()
    return means.assign(ratio=means.learned / means.baseline, places=groups.size(), worse=groups.worse.sum())


def by_kind(errors: pd.DataFrame) -> pd.DataFrame:
    """`scores` of the cells, of the stations, and of all."""
    return pd.concat(
        [scores(errors, errors.kind.astype(str) + "s"), scores(errors, np.full(len(errors), "all"))]
    )
