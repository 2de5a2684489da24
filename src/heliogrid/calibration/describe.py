"""A calibration as tables, for the terminal and for the report."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.io.results.fit import Fit, StoredModel

_MOST_LISTED = 12  # coefficients; a longer regression is listed only where it is one pooled fit
_SHOWN = ["n", "mbe", "mae", "rmse", "nse", "r"]


class FitTable(NamedTuple):
    key: str  # in --json
    title: str
    rows: pd.DataFrame


def _span_of_map(values: xr.DataArray, coefficient: str) -> pd.DataFrame:
    low, middle, high = np.nanquantile(values, (0, 0.5, 1))
    return pd.DataFrame([{"coefficient": coefficient, "lowest": low, "median": middle, "highest": high}])


def _each_value(fit: Fit, stored: StoredModel, coefficient: str) -> pd.DataFrame:
    """Return a row for each month and station that has its own, with the standard error and p-value."""
    name, uses = stored["variables"][coefficient], f"uses{stored['suffix']}"
    variables = {"value": name, "stderr": f"{name}_stderr", "p": f"{name}_pvalue"}
    columns = xr.Dataset(
        {column: fit.dataset[variable] for column, variable in variables.items() if variable in fit.dataset}
    )
    columns = columns.reset_coords(drop=True)
    if uses in fit.dataset:
        columns = columns.where(fit.dataset[uses].reset_coords(drop=True) == 1)
    if columns.dims:
        frame = columns.to_dataframe().reset_index()
    else:
        frame = pd.DataFrame([{column: float(value) for column, value in columns.items()}])
    frame.insert(len(columns.dims), "coefficient", coefficient)
    return frame.dropna(subset="value")


def _coefficients(fit: Fit, stored: StoredModel) -> pd.DataFrame:
    frames = []
    for coefficient, name in stored["variables"].items():
        is_map = fit.kind in ("cell", "region") and set(fit.dataset[name].dims) - {"month"}
        frames.append(
            _span_of_map(fit.dataset[name], coefficient) if is_map else _each_value(fit, stored, coefficient)
        )
    return pd.concat(frames).sort_index(kind="stable")


def _stations(fit: Fit) -> pd.DataFrame:
    errors = fit.dataset["station_rmse"].isel(candidate=slice(3 if fit.choice else 2))
    frame = errors.to_pandas().T.rename_axis("station").rename_axis(None, axis=1).reset_index()
    models: list[list[str]] = [[] for _ in range(len(frame))]
    for stored in fit.members:
        if (uses := f"uses{stored['suffix']}") in fit.dataset:
            for station in np.flatnonzero(fit.dataset[uses].values == 1):
                models[station].append(stored["model"])
    if any(models):
        frame["model"] = [", else ".join(names) for names in models]
    return frame.dropna()


def _coefficient_tables(fit: Fit) -> Iterator[FitTable]:
    for stored in fit.members:
        key, title = f"coefficients{stored['suffix']}", f"Coefficients of {stored['model']}"
        if 0 < len(stored["variables"]) <= _MOST_LISTED and len(frame := _coefficients(fit, stored)):
            yield FitTable(key, f"{title}: {stored['equation']}", frame)
        elif fit.kind == "pooled" and "month" not in fit.dataset.dims:
            yield FitTable(key, f"{title}; penalised ones have no standard error", _coefficients(fit, stored))


def monthly_means(fit: Fit) -> pd.DataFrame:
    """Tabulate a climatology's means beside the plain model's, averaged over the places."""
    means = fit.dataset[["climatology", "uncorrected", "gain"]].reset_coords(drop=True)
    means = means.where(means["climatology"].notnull() & means["uncorrected"].notnull())
    places = [dim for dim in means.dims if dim != "month"]
    return means.mean(places).to_dataframe().reset_index()


def tabulate_fit(fit: Fit) -> Iterator[FitTable]:
    """Give the tables that describe a fit: its coefficients and its scores."""
    if fit.matches_climatology:
        yield FitTable("months", "Monthly means in MJ m-2 d-1, and the gain of the model", monthly_means(fit))
        return
    if selection := fit.selection:
        yield FitTable("selection", "Selection of terms", pd.DataFrame(selection))
    yield from _coefficient_tables(fit)
    scores = fit.dataset[_SHOWN].reset_coords(drop=True).to_dataframe().rename_axis("model").reset_index()
    if "station_rmse" in fit.dataset and fit.dataset.sizes["scored_station"] > 1:
        yield FitTable("stations", "Held-out RMSE by station, MJ m-2 d-1", _stations(fit))
        scores["station_mean_rmse"] = fit.dataset["station_rmse"].mean("scored_station").values
    yield FitTable("scores", f"Scores with {fit.held_out} held out, MJ m-2 d-1", scores)
