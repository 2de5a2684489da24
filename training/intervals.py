"""Fits a network's 80 % prediction interval to its held-out errors."""

import numpy as np
import pandas as pd

from heliogrid.calibration.intervals import interval_table
from heliogrid.engine.outputs import interval_bounds
from heliogrid.models.interval import Interval, warmth
from training.design import Design
from training.fitting import chances_of
from training.samples import Samples

RANGE_CLASSES = {"under 5": 0, "5 to 7.5": 5, "7.5 to 10": 7.5, "over 10": 10}  # where each starts, in degC
_LEAST_PLACES = 8  # for a class of mean range to have a width of its own
_COVERAGE = 0.8
# Places in one part of the world err alike, so a width that rests on few folds is too narrow for the next.
# The coverage that is aimed for rises by this, over the effective number of folds.
_MARGIN = 0.1


def range_class(mean_range: pd.Series) -> pd.Series:
    return pd.cut(mean_range, [*RANGE_CLASSES.values(), np.inf], right=False, labels=list(RANGE_CLASSES))


def errors_of(samples: Samples, design: Design, estimated: pd.Series) -> pd.DataFrame:
    """The rows that have an estimate, with all that the interval depends on."""
    mean_range = samples.terms(("range_31" if design.step == "daily" else "dT",))[:, 0]
    rows = samples.rows[["station", "network", "kind", "fold", "rs", "ra", "tmin"]]
    return rows.assign(estimated=estimated, mean_range=mean_range).dropna()


def _width(rows: pd.DataFrame) -> float:
    by_fold = rows.groupby("fold", observed=True).weight.sum()
    folds = by_fold.sum() ** 2 / (by_fold**2).sum()
    return np.quantile(rows.stretch, _COVERAGE + _MARGIN / folds, weights=rows.weight, method="inverted_cdf")


def fit(errors: pd.DataFrame) -> Interval:
    """`errors` is from `errors_of`. Places weigh as they do in training."""
    by_place = errors.groupby("station", observed=True).rs
    errors = errors.assign(weight=chances_of(errors), share_of_place=1 / by_place.transform("size"))
    estimated, measured, ra, tmin, weight = errors[["estimated", "rs", "ra", "tmin", "weight"]].to_numpy().T
    slope, level = np.polyfit(warmth(tmin), abs(measured - estimated) / ra, 1, w=np.sqrt(weight))
    per_degree = slope / level
    evened = (measured - estimated) / (1 + per_degree * warmth(tmin))
    table = interval_table(estimated, estimated + evened, ra, weight)

    # How far that interval would have to be stretched to reach each measurement.
    lower, upper = interval_bounds(estimated, ra, table)
    stretch = abs(evened) / np.maximum(np.where(evened > 0, upper - estimated, estimated - lower), 1e-6)
    ranges, widths = [], []
    for _, rows in errors.assign(stretch=stretch).groupby(range_class(errors.mean_range), observed=True):
        if rows.share_of_place.sum() >= _LEAST_PLACES:
            ranges.append(np.average(rows.mean_range, weights=rows.weight))
            widths.append(_width(rows))
    return Interval(table, per_degree, ranges, widths)


def covered(errors: pd.DataFrame) -> pd.Series:
    """Whether each measurement lies inside an interval that was fitted to the other folds."""
    inside = pd.Series(False, errors.index)
    for fold, rows in errors.groupby("fold", observed=True):
        interval = fit(errors[errors.fold != fold])
        width = interval.width(rows.tmin.to_numpy(), rows.mean_range.to_numpy())
        lower, upper = interval_bounds(rows.estimated.to_numpy(), rows.ra.to_numpy(), interval.table, width)
        inside[rows.index] = rows.rs.between(lower, upper)
    return inside
