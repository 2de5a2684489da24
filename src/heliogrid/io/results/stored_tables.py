"""A table that heliogrid wrote, as a Dataset again, so that any of its columns can be drawn."""

from typing import Any

import pandas as pd
import xarray as xr

from heliogrid.engine import outputs
from heliogrid.engine.recipe import MEGAJOULES
from heliogrid.errors import InputError
from heliogrid.io.points import read_points
from heliogrid.messages import flag

_PLACE_COLUMNS = (("station",), ("region",), ("y", "x"), ("lat", "lon"), ("latitude", "longitude"))
_ONLY_IN_SUMMARIES = {"valid_area", "valid_days"}
_NOT_OURS = (
    "This table is not laid out as heliogrid writes them, with a row for each station and date, so only its "
    f"radiation can be drawn. Leave out {flag('--variable')}."
)


def read_rows(path: str, most: int | None = None) -> pd.DataFrame:
    """Read a CSV or Parquet file that heliogrid wrote."""
    try:
        if path.lower().endswith(".parquet"):
            return pd.read_parquet(path)[:most]
        names = {"station": str, "region": str}  # "007" and "NA" stay as they are
        return pd.read_csv(path, nrows=most, dtype=names, keep_default_na=False, na_values=[""])
    except (ImportError, ValueError) as error:
        raise InputError(_NOT_OURS) from error


def is_summary(table: pd.DataFrame | str) -> bool:
    """Tell whether a table is one that `summarize` wrote."""
    try:
        return bool(_ONLY_IN_SUMMARIES & set(read_rows(table, 1) if isinstance(table, str) else table))
    except InputError:
        return False


def _column_attributes(name: str, unit: str) -> dict[str, Any]:
    """A table has only the names of its columns, and the unit of rs."""
    part, _, statistic = name.partition("_")
    if part not in outputs.RADIATION or name in outputs.RADIATION:
        return outputs.cf_attributes(name, unit)
    what = outputs.RADIATION[part][0]
    if not statistic.startswith("total"):
        return {"long_name": f"{statistic} of {what}", "units": unit}
    in_kwh = statistic == "total_kwh" or unit.startswith("kWh")
    return {"long_name": f"total of {what}", "units": "kWh m-2" if in_kwh else "MJ m-2"}


def as_dataset(rows: pd.DataFrame, stations: str | None) -> xr.Dataset:
    """Turn the rows into a Dataset again. `stations` is a file of positions."""
    rows = rows.rename(columns={"date": "time"})
    steps = [name for name in ("time", "month") if name in rows][:1]
    places = next((list(names) for names in _PLACE_COLUMNS if set(names) <= set(rows)), [])
    if not steps or rows.duplicated([*steps, *places]).any():
        raise InputError(_NOT_OURS)
    unit = str(rows["rs_units"].iloc[0]) if "rs_units" in rows else MEGAJOULES
    dataset = rows.set_index([*steps, *places]).select_dtypes("number").to_xarray()
    for name, variable in dataset.data_vars.items():
        variable.attrs = _column_attributes(str(name), unit)
    if "rs_total_kwh" in dataset:  # only a summary by year has it
        dataset.attrs["frequency"] = "yr"
    for name in {"lat", "lon"} & set(dataset.data_vars):
        dataset = dataset.assign_coords({name: dataset[name].max(steps[0])})
    if stations and places == ["station"]:
        positions = read_points(stations).reindex(dataset["station"].values.astype(str))
        dataset = dataset.assign_coords({key: ("station", positions[key]) for key in ("lat", "lon")})
    return dataset
