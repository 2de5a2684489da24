"""Puts a result back in the shape that the formats expect, whatever was done to it since it was made."""

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.grid_mapping import stated_mapping
from heliogrid.decode.coordinates import find_result_grid
from heliogrid.decode.time.parse import find_time_axis
from heliogrid.errors import InputError
from heliogrid.io.write import cf

_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_REFERENCES = ("bounds", "climatology", "grid_mapping")  # attributes that name another variable


def _main_variable(dataset: xr.Dataset) -> str:
    """rs, or else the variable with the most dimensions."""
    numeric = [name for name, variable in dataset.data_vars.items() if variable.dtype.kind in "fiub"]
    numeric = [name for name in numeric if not str(name).endswith("_bnds")]
    if not numeric:
        raise InputError("There is nothing to write. Give the Dataset that estimate returned.")
    main = "rs" if "rs" in numeric else str(max(numeric, key=lambda name: dataset[name].ndim))
    if not dataset[main].size:
        raise InputError(f"There is nothing to write: {main} is empty. Check what was selected from it.")
    return main


def _restore_time_dimension(dataset: xr.Dataset, main: str) -> xr.Dataset:
    """One day that was picked out keeps its date."""
    if "time" not in dataset.coords or dataset["time"].ndim:
        return dataset
    # What has further dimensions, such as a horizon, never varied with time.
    dated = [name for name, variable in dataset.data_vars.items() if variable.dims == dataset[main].dims]
    bounds = dataset["time"].attrs.get("bounds")
    variables = dict(dataset.variables)
    for name in {"time", *dated, bounds} & set(variables):
        encoding = variables[name].encoding
        variables[name] = variables[name].set_dims(("time", *variables[name].dims))
        variables[name].encoding = encoding
    return _rebuilt(dataset, variables)


def _without_time_zone(dataset: xr.Dataset) -> xr.Dataset:
    """Days keep their local dates. Times of day are put in UTC, which CF takes them to be in."""
    time = dataset.indexes.get("time")
    if not isinstance(time, pd.DatetimeIndex) or time.tz is None:
        return dataset
    plain = time.tz_localize(None) if time.is_normalized else time.tz_convert(None)
    return dataset.assign_coords(time=("time", plain, dataset["time"].attrs))


def _rebuilt(dataset: xr.Dataset, variables: dict) -> xr.Dataset:
    data = {name: variables[name] for name in dataset.data_vars}
    return xr.Dataset(data, {name: variables[name] for name in dataset.coords}, dataset.attrs)


def _as_plain_numbers(name: str, variable: xr.Variable) -> xr.Variable:
    """Unpacked, with NaN for gaps, if it was opened without decoding."""
    if variable.dtype.kind in "fiu" and set(_PACKING) & set(variable.attrs):
        return xr.conventions.decode_cf_variable(name, variable, decode_times=False, decode_timedelta=False)
    return variable


def _mend_references(dataset: xr.Dataset, main: str) -> None:
    """xarray drops attributes or moves them to the encoding, and keeps some whose variable is gone."""
    mapping, _ = stated_mapping(dataset, dataset.variables[main])
    for name, variable in dataset.variables.items():
        for key in _REFERENCES:
            named = variable.attrs.pop(key, None) or variable.encoding.get(key)
            if str(named).partition(":")[0] in dataset.variables:
                variable.attrs[key] = named
        if mapping in dataset.variables and name in dataset.data_vars and name != mapping:
            on_the_grid = set(dataset.variables[main].dims[-1:]) <= set(variable.dims)
            if on_the_grid and not str(name).endswith("_bnds"):
                variable.attrs.setdefault("grid_mapping", mapping)


def _has_been_resampled_in_time(dataset: xr.Dataset) -> bool:
    """Picking out days keeps the encoding of `time`, and making new steps does not."""
    if "time" not in dataset.indexes or "units" in dataset["time"].encoding or dataset.sizes["time"] < 2:
        return False
    return bool(np.abs(np.diff(find_time_axis(dataset).numbers)).min() > 1)


def _drop_stale_attributes(dataset: xr.Dataset) -> None:
    """xarray carries attributes through unpacking and arithmetic, which can make them untrue."""
    for variable in dataset.variables.values():
        stale = ["actual_range"]
        if {"scale_factor", "add_offset"} & set(variable.encoding):
            stale += ["valid_range", "valid_min", "valid_max"]  # in packed units: they would hide true values
        if variable.dtype.kind == "f":
            stale += ["flag_masks", "flag_values", "flag_meanings"]
        variable.attrs = {key: value for key, value in variable.attrs.items() if key not in stale}
    says_daily = dataset.attrs.get("frequency") == "day"
    if says_daily and ("time" not in dataset.dims or _has_been_resampled_in_time(dataset)):
        del dataset.attrs["frequency"]


def _in_standard_order(dataset: xr.Dataset, main: str) -> xr.Dataset:
    """Time first, and y and x last. The bounds of a coordinate keep their own last dimension."""
    grid = find_result_grid(dataset, main)
    last = [grid.y, grid.x] if grid.is_map else []
    variables = {}
    for name, variable in dataset.variables.items():
        first = ["time"] if "time" in variable.dims else []
        is_map = set(last) <= set(variable.dims) and not str(name).endswith("_bnds")
        order = [*first, *(dim for dim in variable.dims if dim not in first)]
        if is_map:
            order = [*(dim for dim in order if dim not in last), *last]
        variables[name] = variable if tuple(order) == variable.dims else variable.transpose(*order)
    return _rebuilt(dataset, variables)


def arrange_result(result: xr.Dataset | xr.DataArray) -> tuple[xr.Dataset, str]:
    """Give the result as a Dataset that can be written, and the name of its main variable. It stays lazy."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "rs")
    if not isinstance(result, xr.Dataset):
        raise InputError("There is nothing to write. Give the Dataset that estimate returned.")
    dataset = result.copy()
    stacked = [dim for dim in dataset.dims if dim in dataset.indexes and dataset.indexes[dim].nlevels > 1]
    dataset = dataset.reset_index(stacked)
    dataset = dataset.rename({name: str(name) for name in dataset.variables if not isinstance(name, str)})
    for name in [*dataset.variables, *dataset.dims]:
        if not cf.is_storable_name(str(name)):
            raise InputError(
                f"A file cannot hold a variable or dimension called '{name}'. Rename it, to start with a "
                "letter and have no slash in it and no space at its end."
            )
    main = _main_variable(dataset)
    for name, variable in dict(dataset.data_vars.variables).items():
        if variable.dtype.kind == "b":
            dataset[name] = variable.astype(np.int8)
        else:
            dataset[name] = _as_plain_numbers(str(name), variable)
    dataset = _restore_time_dimension(_without_time_zone(dataset), main)
    if not dataset[main].ndim:
        raise InputError(f"{main} is a single number with no date, and there is no map or series to write.")
    dataset = _in_standard_order(dataset, main)
    _mend_references(dataset, main)
    _drop_stale_attributes(dataset)
    return dataset, main
