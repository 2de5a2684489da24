"""Finds the grid of a variable among a Dataset's coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.core import crs as projection
from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array
from heliogrid.core.grid import GEOGRAPHIC, Grid, is_plane_coordinate, label_text
from heliogrid.core.grid_mapping import Attrs, crs_as_text, is_rotated_pole, stated_mapping
from heliogrid.core.matching import as_slice, grids_differ, match_grids
from heliogrid.core.vocabulary import matches, normalise_name
from heliogrid.decode.stored import unpack_coordinate

_KEPT_ATTRS = ("units", "standard_name", "long_name", "axis", "cf_role", "positive")
_RECOGNISED_BY = {
    "lat": (words.LATITUDE_NAMES, r"degrees?_?n(orth)?"),
    "lon": (words.LONGITUDE_NAMES, r"degrees?_?e(ast)?"),
}


def _is_rotated(name: str, variable: xr.Variable, mapping: Attrs) -> bool:
    said = f"{name} {variable.attrs.get('standard_name', '')} {variable.attrs.get('long_name', '')}".lower()
    stated_true = variable.attrs.get("standard_name") in ("latitude", "longitude")
    on_axis = is_rotated_pole(mapping) and variable.ndim == 1 and not stated_true
    return on_axis or any(word in said for word in ("grid_l", "rotated", "rlat", "rlon"))


def _is_projected(variable: xr.Variable) -> bool:
    """Some tools call the axes of any raster lat and lon."""
    if str(variable.attrs.get("standard_name", "")).startswith("projection_"):
        return True
    return matches(
        "k?m|(kilo)?met(er|re)s?|ft|f(oo|ee)t|us_survey_f(oo|ee)t", variable.attrs.get("units", "")
    )


def _geographic(kind: str, variables: Mapping[str, xr.Variable], mapping: Attrs) -> str | None:
    """Return the name of the true "lat" or "lon": by its standard name, else its name, else its units."""
    names, units = _RECOGNISED_BY[kind]
    true = {
        name: variable
        for name, variable in variables.items()
        if variable.dtype.kind in "fiu"
        and not _is_rotated(name, variable, mapping)
        and not _is_projected(variable)
    }
    standard_name = GEOGRAPHIC[kind]["standard_name"]
    found = (
        [name for name, variable in true.items() if variable.attrs.get("standard_name") == standard_name]
        or [name for name in true if matches(names, name)]
        or [name for name, variable in true.items() if matches(units, variable.attrs.get("units", ""))]
    )
    return max(found, key=lambda name: true[name].ndim, default=None)


def _axis_dim(dims: Sequence[str], variables: Mapping[str, xr.Variable], letter: str) -> str | None:
    names = (words.Y_NAMES, words.LATITUDE_NAMES) if letter == "Y" else (words.X_NAMES, words.LONGITUDE_NAMES)
    for dim in dims:
        attrs = variables[dim].attrs if dim in variables else {}
        said = (dim, attrs.get("standard_name", ""))
        if attrs.get("axis") == letter or any(matches(pattern, word) for pattern in names for word in said):
            return dim
    return None


def _map_axes(
    dims: Sequence[str], variables: Mapping[str, xr.Variable], lat: str | None, lon: str | None
) -> tuple[str | None, str | None]:
    lat_dims, lon_dims = (tuple(map(str, variables[name].dims)) if name else () for name in (lat, lon))
    if len(lat_dims) == len(lon_dims) == 1:
        return (None, None) if lat_dims == lon_dims else (lat_dims[0], lon_dims[0])
    y, x = _axis_dim(dims, variables, "Y"), _axis_dim(dims, variables, "X")
    if y and x and y != x:
        return y, x
    return (lat_dims[0], lat_dims[1]) if len(lat_dims) == 2 else (None, None)


def in_degrees(angle: xr.Variable) -> xr.Variable:
    """Convert radians by the units alone: near the equator, size cannot tell them from degrees."""
    radians = normalise_name(str(angle.attrs.get("units", ""))).startswith("rad")
    return xr.Variable(angle.dims, np.degrees(angle.data.astype(float))) if radians else angle


def _unpacked(variable: xr.Variable) -> xr.Variable:
    if not variable.chunks:
        return xr.Variable(variable.dims, unpack_coordinate(variable.values, variable.attrs), variable.attrs)
    return xr.conventions.decode_cf_variable("", variable.copy(deep=False), decode_times=False)


def _cleaned(name: str, variable: xr.Variable, kind: str | None) -> xr.Variable:
    """Return a coordinate with CF attributes only, in degrees if it is a latitude or longitude."""
    is_packed = bool({"scale_factor", "add_offset"} & set(variable.attrs))
    if variable.dtype.kind in "fiu" and (is_packed or kind or variable.dtype.kind == "f"):
        variable = _unpacked(variable)
    if variable.dtype.kind in "SO" and not variable.chunks:
        variable = xr.Variable(
            variable.dims, np.vectorize(label_text, [object])(variable.values), variable.attrs
        )
    attrs = {key: variable.attrs[key] for key in _KEPT_ATTRS if key in variable.attrs}
    if attrs.get("standard_name") == "unknown":
        del attrs["standard_name"]
    if attrs.get("axis") == "Z" or (variable.ndim != 1 or variable.dims[0] != name):
        attrs.pop("axis", None)
    if kind:
        variable = in_degrees(variable)
        attrs |= GEOGRAPHIC[kind]
    elif str(attrs.get("units", "")).startswith("degrees_"):
        attrs["units"] = "degrees"
    if "standard_name" not in attrs:
        attrs.setdefault("long_name", name)
    cleaned = variable.copy(deep=False)
    cleaned.attrs, cleaned.encoding = attrs, {}
    return cleaned


def _is_position(name: object, variable: xr.Variable) -> bool:
    by_name = any(matches(names, name) for names, _ in _RECOGNISED_BY.values())
    return by_name or variable.attrs.get("standard_name") in ("latitude", "longitude")


def _find_coordinates(
    dataset: xr.Dataset, name: str, dims: Sequence[str], mapping: str | None
) -> dict[str, xr.Variable]:
    """Find the variables that place or label the cells of `name`, whether or not they are called
    coordinates.
    """
    own_dims = set(dataset.variables[name].dims)
    found = {}
    for key, variable in dataset.variables.items():
        in_plane = mapping is not None and any(is_plane_coordinate(key, variable, axis) for axis in "yx")
        placing = _is_position(key, variable) or in_plane
        is_station = matches(words.STATION_NAMES, key)
        labelling = variable.ndim == 1 and (is_station or "cf_role" in variable.attrs)
        if not (key in dataset.coords or placing or labelling) or key in (mapping, name):
            continue
        if (
            key in dataset.indexes and dataset.indexes[key].nlevels > 1
        ):  # stacked cells keep their levels only
            if key in dataset.dims:
                continue
            variable = xr.Variable(variable.dims, np.asarray(variable.values), variable.attrs)
        other_dims = set(variable.dims) - set(dims)
        if placing and other_dims and not other_dims & own_dims and variable.size == 1:
            variable, other_dims = variable.squeeze(), set()
        if not other_dims and (variable.ndim or placing or is_station):
            found[str(key)] = variable
        elif placing and other_dims < set(variable.dims) and other_dims <= own_dims:
            found[str(key)] = variable.isel(dict.fromkeys(other_dims, 0))  # WRF repeats them at every step
    return found


def _as_axes(variables: Mapping[str, xr.Variable], dims: Sequence[str]) -> dict[str, xr.Variable]:
    """Find the x and y that lie along dimensions of other names, as x(xc) does, by those dimensions."""
    axes = {
        str(variable.dims[0]): xr.Variable(
            variable.dims, variable.data, {**variable.attrs, "axis": axis.upper()}
        )
        for name, variable in variables.items()
        for axis in "yx"
        if variable.ndim == 1
        and variable.dims[0] not in variables
        and is_plane_coordinate(name, variable, axis)
    }
    return axes if len(axes) == 2 and set(axes) <= set(dims) else {}  # a list of places has both along one


def find_grid(dataset: xr.Dataset, name: str, dims: Sequence[str]) -> Grid:
    """Find the grid of one variable, whose dimensions other than time and levels are `dims`."""
    own = dataset.variables[name]
    mapping, crs_attrs = stated_mapping(dataset, own)
    if mapping is None and (text := crs_as_text(dataset, own)):
        mapping, crs_attrs = "crs", projection.from_attrs({"crs_wkt": text}).to_cf()
    variables = _find_coordinates(dataset, name, dims, mapping)
    variables |= _as_axes(variables, dims) if mapping else {}
    lat, lon = (_geographic(kind, variables, crs_attrs) for kind in ("lat", "lon"))
    y, x = _map_axes(dims, variables, lat, lon)
    order = [*(dim for dim in dims if dim not in (y, x)), *(dim for dim in (y, x) if dim)]
    coords = {}
    for key, variable in variables.items():
        in_order = [dim for dim in order if dim in variable.dims]
        variable = variable if list(variable.dims) == in_order else variable.transpose(*in_order)
        coords[key] = _cleaned(key, variable, {lat: "lat", lon: "lon"}.get(key))
    if mapping:
        coords[mapping] = xr.Variable((), np.int32(0), crs_attrs)
    return Grid({dim: own.sizes[dim] for dim in order}, coords, y, x, lat, lon, mapping)


def find_result_grid(result: xr.Dataset, name: str) -> Grid:
    """Find the grid of a variable that heliogrid made."""
    return find_grid(result, name, [str(dim) for dim in result[name].dims if dim not in ("time", "month")])


def list_of_places(names: Sequence[str] | np.ndarray | None, lat: Array | None, lon: Array | None) -> Grid:
    """Make a grid along the dimension station. At least one of the three must be given."""
    coords: dict[str, Any] = {
        key: ("station", np.asarray(values, float))
        for key, values in (("lat", lat), ("lon", lon))
        if values is not None
    }
    if names is not None:
        coords["station"] = ("station", np.array(names, object), {"cf_role": "timeseries_id"})
    frame = xr.Dataset(coords=coords)
    return find_grid(frame.assign(cells=("station", np.zeros(frame.sizes["station"]))), "cells", ["station"])


def align_to_grid(grid: Grid, values: xr.DataArray, what: str, leading: Sequence[str] = ()) -> Array:
    """Lay a map of the same cells, or of a larger grid that holds them, out as (*leading, *grid.dims)."""
    foreign = [dim for dim in values.dims if values.sizes[dim] == 1 and dim not in (*grid.dims, *leading)]
    values = values.squeeze(foreign, drop=True) if values.ndim - len(leading) != len(grid.dims) else values
    dims = [str(dim) for dim in values.dims if dim not in leading]
    theirs = find_grid(values.to_dataset(name="values_"), "values_", dims)
    index = match_grids(grid, theirs, may_be_larger=True)
    if index is None:
        raise grids_differ(what, theirs, "the weather", grid)
    picked = values.variable.isel({other: as_slice(places) for other, places in index.values()})
    renamed = {other: dim for dim, (other, _) in index.items()}
    own = xr.Variable([renamed.get(str(dim), dim) for dim in picked.dims], picked.data)
    return own.set_dims((*leading, *grid.dims)).data if (*leading, *grid.dims) else own.data
