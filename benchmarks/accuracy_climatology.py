"""A climatology from a grid cell's other years, as ratios to capped Hargreaves on the same days.

python -m benchmarks.accuracy_climatology

Each year of a cell is estimated by a calibration on the weather and the monthly means of its other years.
`learned` was trained without the cell's region. Months that the other years lack are not scored.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.calibration.climatology import match_means
from heliogrid.decode.reading import Reading
from heliogrid.engine.recipe import Recipe, make_member
from heliogrid.engine.result import build_result
from heliogrid.io.reading import read_as_weather
from heliogrid.models.registry import MODELS
from training import stations
from training.design import FOLD_OF
from training.held_out import model_without

_LEAST_DAYS = 25  # of a calendar month, in the other years
_SMALL_RANGE = 4  # degC


def means_in(days):
    """A row for each cell and a column for each month."""
    by_month = days.groupby(["station", days.date.dt.month]).rs
    return by_month.mean().where(by_month.count() >= _LEAST_DAYS).unstack().reindex(columns=range(1, 13))


def as_cells(days, roles):
    rows = days[[*stations.PLACE, "tmax", "tmin", *roles]]
    return read_as_weather(rows, Reading().only(["tmax", "tmin", "elevation", *roles]))


def matched(model, roles, seen, unseen):
    """Rs on the rows of `unseen`, by the model as matched to the means of `seen`."""
    seen = seen[seen.station.isin(unseen.station)]
    weather = as_cells(seen, roles)
    names = weather.grid.labels()
    recipe = Recipe((make_member(model, {}, weather.grid),))
    terms = match_means(weather, recipe, weather.series["tmax"].time, means_in(seen).loc[names].to_numpy().T)
    weather = as_cells(unseen, roles)
    order = pd.Index(names).get_indexer(weather.grid.labels())
    recipe = replace(recipe, maps={"gain": terms.gain[:, order], "offset": terms.offset[:, order]})
    return stations.on_rows(unseen, build_result(weather, recipe, weather.series["tmax"].time))


def estimates(days):
    """For the cells of one fold."""
    network = days.network.iloc[0]
    models = {
        "hargreaves, matched": (MODELS["hargreaves"], ()),
        "learned, matched": (model_without(network), ()),
        "learned with any rain, matched": (model_without(network, ("precip",)), ("precip",)),
    }
    year = days.date.dt.year.groupby(days.station).rank(method="dense")
    found = []
    for left_out in year.unique():
        seen, unseen = days[year != left_out], days[year == left_out]
        months = pd.MultiIndex.from_arrays([unseen.station, unseen.date.dt.month])
        means = pd.Series(means_in(seen).stack().reindex(months).to_numpy(), unseen.index)
        unseen = unseen[unseen.station.isin(unseen.station[means.notna()])]
        if len(unseen):
            columns = {name: matched(*model, seen, unseen) for name, model in models.items()}
            found.append(pd.DataFrame({"the means alone": means, **columns}).dropna())
    return pd.concat(found) if found else None


def main():
    warnings.simplefilter("ignore")
    days = stations.cell_records().query("scored")
    found = pd.concat(estimates(fold) for _, fold in days.groupby(days.network.map(FOLD_OF)))
    days = days.loc[found.index]
    baseline = stations.station_rmse(days, stations.capped_hargreaves(days))
    errors = pd.DataFrame({name: stations.station_rmse(days, found[name]) for name in found})
    mean_range = (days.tmax - days.tmin).groupby(days.station).mean()
    groups = {"all cells": np.isfinite(mean_range), f"range under {_SMALL_RANGE}": mean_range < _SMALL_RANGE}
    table = {}
    for name, kept in groups.items():
        ratios = errors[kept].mean() / baseline[kept].mean()
        table[name] = {"cells": kept.sum(), "hargreaves RMSE": baseline[kept].mean(), **ratios}
    print(pd.DataFrame(table).round(3).to_string())


if __name__ == "__main__":
    main()
