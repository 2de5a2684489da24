"""A Dataset in the terms that NetCDF and Zarr can store, following the CF conventions."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import cftime
import numpy as np
import xarray as xr

_DEFAULT_TIME_UNITS = "days since 1970-01-01"
# From the NetCDF user's guide. Outside ASCII, every letter is allowed.
_NAME = re.compile(r"[A-Za-z0-9_\x80-\U0010ffff][^/\\\x00-\x1f\x7f]*(?<! )")
# HDF5 and the libraries keep these for themselves, as they do names that begin with an underscore.
_RESERVED_ATTRIBUTES = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")


def is_storable_name(name: str) -> bool:
    """Tell whether NetCDF takes a name."""
    return bool(_NAME.fullmatch(name))


def _as_text(value: object) -> str:
    """UTF-8 can hold it, even if it is a file's name in another encoding."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.encode(errors="backslashreplace").decode()


def _attribute(value: Any) -> Any:
    """Numbers and lists of numbers or words as they are, and anything else as text."""
    if isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value):
        return [_as_text(item) for item in value]
    try:
        as_array = np.asarray(value)
    except ValueError:  # a ragged list
        return _as_text(value)
    return value if as_array.dtype.kind in "fiu" and as_array.ndim <= 1 else _as_text(value)


def storable_attrs(attrs: Mapping[Hashable, Any]) -> dict[str, Any]:
    """Drop attributes that are None or reserved. A name that NetCDF would refuse gets underscores."""
    kept = {}
    for key, value in attrs.items():
        name = str(key)
        if not is_storable_name(name):
            name = re.sub(r"\W", "_", name).strip("_")
        if name and value is not None and name[0] != "_" and name not in _RESERVED_ATTRIBUTES:
            kept[name] = _attribute(value)
    return kept


def find_bounds(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """Find each variable that holds the bounds of a coordinate, with that coordinate."""
    return {
        variable.attrs[key]: variable
        for variable in dataset.variables.values()
        for key in ("bounds", "climatology")
        if variable.attrs.get(key) in dataset.variables
    }


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return isinstance(variable.values.flat[0], cftime.datetime)
    return variable.dtype.kind == "M"


def _as_numbers(dates: xr.Variable, units: str, calendar: str | None) -> xr.Variable:
    encoding = {"units": units, "dtype": np.dtype("f8")} | ({"calendar": calendar} if calendar else {})
    attrs = {key: value for key, value in dates.attrs.items() if key not in ("units", "calendar")}
    numbers = xr.coders.CFDatetimeCoder().encode(xr.Variable(dates.dims, dates.values, attrs, encoding))
    return xr.Variable(numbers.dims, numbers.values.astype("f8"), numbers.attrs)


def _encoded_dates(dates: xr.Variable, coordinate: xr.Variable) -> xr.Variable:
    """In the units of `coordinate`, which is the dates themselves unless they are its bounds."""
    units = coordinate.encoding.get("units", _DEFAULT_TIME_UNITS)
    calendar = coordinate.encoding.get("calendar")
    if coordinate.dtype.kind == "O":
        calendar = coordinate.values.flat[0].calendar
    # A float holds a half or an eighth of a day exactly, but an hour would come back as 00:59:59.99999.
    if (_as_numbers(coordinate, units, calendar).values * 8 % 1 > 0).any():
        units = "seconds since " + units.partition(" since ")[2]
    return _as_numbers(dates, units, calendar)


def _encoded(variable: xr.Variable, coordinate: xr.Variable | None) -> xr.Variable:
    if _holds_dates(variable):
        variable = _encoded_dates(variable, variable if coordinate is None else coordinate)
        if coordinate is not None:  # bounds inherit these
            variable.attrs = {k: v for k, v in variable.attrs.items() if k not in ("units", "calendar")}
    data, attrs = variable.data, storable_attrs(variable.attrs)
    if variable.dtype.kind == "m":
        data, attrs = variable.values / np.timedelta64(1, "s"), {**attrs, "units": "seconds"}
    elif variable.dtype.kind == "b":
        data = data.astype(np.int8)
    elif variable.dtype.kind not in "fiu":
        data = np.vectorize(_as_text, [object])(variable.values)
    return xr.Variable(variable.dims, data, attrs)


def encode_dataset(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """Encode every variable as numbers or text, with no packing or chunking inherited from where it
    was read.
    """
    bounds = find_bounds(dataset)
    mappings = {variable.attrs.get("grid_mapping") for variable in dataset.variables.values()}
    auxiliary = [name for name in dataset.coords if name not in (*dataset.dims, *bounds, *mappings)]
    ready = {}
    for name, variable in dataset.variables.items():
        ready[str(name)] = stored = _encoded(variable.to_base_variable(), bounds.get(str(name)))
        along = [
            str(other) for other in auxiliary if set(dataset.variables[other].dims) <= set(variable.dims)
        ]
        if name in dataset.data_vars and name not in bounds and along:
            stored.attrs["coordinates"] = " ".join(along)
    return ready


def may_have_gaps(dataset: xr.Dataset, name: str) -> bool:
    """Tell whether it gets NaN as its fill value. CF allows no gaps in coordinates or their bounds."""
    is_data = name in dataset.data_vars and name not in find_bounds(dataset) and not name.endswith("_bnds")
    return is_data and dataset.variables[name].dtype.kind in "fMm"
