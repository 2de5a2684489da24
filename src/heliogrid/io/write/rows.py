"""A result as a table, with a row for each place and step."""

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.weather import LISTED
from heliogrid.decode.coordinates import find_result_grid
from heliogrid.engine.recipe import MEGAJOULES
from heliogrid.io.write.labels import step_labels


def _steps(dataset: xr.Dataset, step: str) -> tuple[str, np.ndarray]:
    """Return the heading and the values of the column that says when. Times of day are marked as UTC."""
    if step != "time":
        return step, dataset[step].values
    labels = step_labels(dataset, step)
    if any("T" in label for label in labels):
        return "time", np.array([f"{label}:00Z" for label in labels], object)
    return "date", np.array(labels, object)


def _the_same(text: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, np.int8), [text])


def compact_rows(dataset: xr.Dataset, main: str) -> pd.DataFrame:
    """Tabulate as `to_rows` does, with names and dates as categories, since strings are slow and large."""
    grid, step = find_result_grid(dataset, main), str(dataset[main].dims[0])
    sizes = {**grid.sizes, step: dataset.sizes[step]}
    listed = dataset[LISTED].variable if LISTED in dataset.coords else xr.Variable((), True)
    has_row = np.ascontiguousarray(listed.set_dims(sizes).values)

    def column(variable: xr.Variable) -> np.ndarray:
        return variable.set_dims(sizes).values[has_row]

    def repeated(dims: tuple[str, ...], labels: np.ndarray) -> pd.Categorical | np.ndarray:
        if labels.dtype.kind not in "OUT":
            return column(xr.Variable(dims, labels))
        codes, distinct = pd.factorize(labels.astype(object).ravel())
        return pd.Categorical.from_codes(
            column(xr.Variable(dims, codes.astype(np.int32).reshape(labels.shape))), distinct
        )

    columns: dict[str, pd.Categorical | np.ndarray] = {}
    if len(grid.dims) <= 1:
        names = np.array(grid.labels(), object).reshape(grid.shape)
        columns["region" if "region" in grid.dims else "station"] = repeated(grid.dims, names)
    else:
        for name in dict.fromkeys([*grid.dims, *filter(None, (grid.lat_name, grid.lon_name))]):
            columns[name] = column(grid.coords.get(name, xr.Variable(name, np.arange(sizes.get(name, 0)))))
    if step not in grid.dims:
        heading, steps = _steps(dataset, step)
        columns[heading] = repeated((step,), steps)
    for key, variable in dataset.data_vars.variables.items():
        if set(variable.dims) <= set(sizes):
            columns[str(key)] = column(variable)

    # Without these two, the file would be read back as MJ on the horizontal.
    attrs, count = dataset[main].attrs, int(has_row.sum())
    if main == "rs" and attrs.get("units", MEGAJOULES) != MEGAJOULES:
        columns["rs_units"] = _the_same(attrs["units"], count)
    if attrs.get("surface", "horizontal") != "horizontal":
        columns["surface"] = _the_same(attrs["surface"], count)
    return pd.DataFrame(columns, copy=False)


def to_rows(dataset: xr.Dataset, main: str) -> pd.DataFrame:
    """Tabulate a result place by place, in time order. A table's result has just the table's rows."""
    rows = compact_rows(dataset, main)
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), object))
