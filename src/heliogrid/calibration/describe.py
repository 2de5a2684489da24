"""A calibration as tables, for the terminal and for the report."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.calibration.store import members_of

_MOST_LISTED = 12  # coefficients; a longer regression is listed only where it is one pooled fit
_SHOWN = ["n", "mbe", "mae", "rmse", "nse", "r"]


def _coefficients(fit: xr.Dataset, said: dict) -> pd.DataFrame:
    frames = []
    for coefficient, name in said["variables"].items():
        if fit.attrs["kind"] in ("cell", "region") and set(fit[name].dims) - {"month"}:
            low, middle, high = np.nanquantile(fit[name], (0, 0.5, 1))
            frames.append(
                pd.DataFrame([{"coefficient": coefficient, "lowest": low, "median": middle, "highest": high}])
            )
            continue
        parts = {
            key: fit[name + end]
            for key, end in (("value", ""), ("stderr", "_stderr"), ("p", "_pvalue"))
            if name + end in fit
        }
        own = xr.Dataset(parts).reset_coords(drop=True)
        own = (
            own.where(fit[uses].reset_coords(drop=True) == 1)
            if (uses := f"uses{said['suffix']}") in fit
            else own
        )
        frame = (
            own.to_dataframe().reset_index()
            if own.dims
            else pd.DataFrame([{key: float(own[key]) for key in parts}])
        )
        frame.insert(len(own.dims), "coefficient", coefficient)
        frames.append(frame.dropna(subset="value"))
    return pd.concat(frames).sort_index(kind="stable")


def _stations(fit: xr.Dataset) -> pd.DataFrame:
    errors = fit["station_rmse"].isel(candidate=slice(3 if "choice" in fit.attrs else 2))
    frame = errors.to_pandas().T.rename_axis("station").rename_axis(None, axis=1).reset_index()
    uses = [
        (said["model"], fit[name].values == 1)
        for said in members_of(fit)
        if (name := f"uses{said['suffix']}") in fit
    ]
    if uses:
        frame["model"] = [", else ".join(model for model, used in uses if used[k]) for k in range(len(frame))]
    return frame.dropna()


class Table(NamedTuple):
    key: str  # in --json
    title: str
    rows: pd.DataFrame


def _coefficient_tables(fit: xr.Dataset) -> Iterator[Table]:
    for said in members_of(fit):
        key, title = f"coefficients{said['suffix']}", f"Coefficients of {said['model']}"
        if 0 < len(said["variables"]) <= _MOST_LISTED and len(frame := _coefficients(fit, said)):
            yield Table(key, f"{title}: {said['equation']}", frame)
        elif fit.attrs["kind"] == "pooled" and "month" not in fit.dims:
            yield Table(key, f"{title}; penalised ones have no standard error", _coefficients(fit, said))


def tables_of(fit: xr.Dataset) -> Iterator[Table]:
    if selection := json.loads(fit.attrs.get("selection", "[]")):
        yield Table("selection", "Selection of terms", pd.DataFrame(selection))
    yield from _coefficient_tables(fit)
    scores = fit[_SHOWN].reset_coords(drop=True).to_dataframe().rename_axis("model").reset_index()
    if "station_rmse" in fit and fit.sizes["scored_station"] > 1:
        yield Table("stations", "Held-out RMSE by station, MJ m-2 d-1", _stations(fit))
        scores["station_mean_rmse"] = fit["station_rmse"].mean("scored_station").values
    yield Table("scores", f"Scores with {fit.attrs['held_out']} held out, MJ m-2 d-1", scores)
