"""The cells of a variable: its dimensions other than time, their coordinates, and where they are on Earth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.errors import InputError, listing
from heliogrid.weather import crs as projection
from heliogrid.weather import vocabulary as words
from heliogrid.weather.blocks import Array, is_lazy
from heliogrid.weather.roles import matches, plain

_KEPT_ATTRS = ("units", "standard_name", "long_name", "axis", "cf_role", "positive")
_GEOGRAPHIC = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
}
_RECOGNISED_BY = {
    "lat": (words.LATITUDE_NAMES, r"degrees?_?n(orth)?"),
    "lon": (words.LONGITUDE_NAMES, r"degrees?_?e(ast)?"),
}


@dataclass(frozen=True)
class Grid:
    sizes: Mapping[str, int]  # other dimensions first, then y and x
    coords: Mapping[str, xr.Variable]
    y: str | None = None
    x: str | None = None
    lat_name: str | None = None
    lon_name: str | None = None
    mapping: str | None = None  # the coordinate that holds the CRS

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @cached_property
    def crs(self) -> Any:
        """A pyproj CRS, or None if none is stated."""
        return projection.from_attrs(self.coords[self.mapping].attrs) if self.mapping else None

    @property
    def is_lat_lon(self) -> bool:
        """Whether its axes are true latitude and longitude."""
        names = ((self.lat_name, self.y), (self.lon_name, self.x))
        return all(name and axis and self.coords[name].dims == (axis,) for name, axis in names)

    @property
    def is_map(self) -> bool:
        return self.y is not None and self.x is not None

    def axis(self, dim: str | None) -> np.ndarray | None:
        """The coordinate along one dimension: true degrees, else its own, in metres if they are in km."""
        for name in filter(None, (self.lat_name, self.lon_name, dim)):
            if (
                name in self.coords
                and self.coords[name].dims == (dim,)
                and self.is_map == (dim in (self.y, self.x))
            ):
                values = self.coords[name].values
                in_km = matches("km|kilomet(er|re)s?", self.coords[name].attrs.get("units", ""))
                return values * 1000.0 if in_km else values
        return self.coords[dim].values if dim and dim in self.coords else None

    def spread(self, variable: xr.Variable) -> Array:
        """Values with an axis for each dimension, of length 1 where they do not vary."""
        return variable.set_dims(self.dims).data if self.dims else variable.data

    @property
    def lat(self) -> Array:
        if self.lat_name is None:
            raise InputError(
                f"No true latitude was found among the coordinates ({listing(self.coords) or 'none'}), and "
                "no CRS to work it out from. Add one of them, or for a single place give --lat and --lon."
            )
        return self.spread(self.coords[self.lat_name])

    @property
    def lon(self) -> Array | None:
        return self.spread(self.coords[self.lon_name]) if self.lon_name else None

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude in degrees, of one shape, for one member of an ensemble."""
        lat = self.lat
        if self.lon is None:
            raise InputError("This needs longitudes, and the input has none. Add them, or give --lon.")
        lat, lon = np.broadcast_arrays(np.asarray(lat, float), np.asarray(self.lon, float))
        return lat, lon

    def names(self) -> np.ndarray | None:
        """The name of each place, if this is a list of places or a single one."""
        if len(self.dims) > 1:
            return None
        along = {name: v for name, v in self.coords.items() if v.dims == self.dims and name != self.mapping}
        texts = [name for name, v in along.items() if v.dtype.kind in "SUOT"]
        known = [name for name in along if matches(words.STATION_NAMES, name)]
        for name in (*(n for n in self.dims if n in texts), *known, *texts, *self.dims):
            if name in along:
                values = along[name].values.ravel()
                return np.array([str(_text(v)) for v in values], object)
        return None

    def labels(self) -> np.ndarray:
        """`names`, or numbers from 1 where the places have none."""
        names = self.names()
        return (
            np.arange(1, int(np.prod(self.shape)) + 1).astype(str).astype(object) if names is None else names
        )

    def take(self, index: Mapping[str, np.ndarray]) -> "Grid":
        coords = {name: v.isel(index, missing_dims="ignore") for name, v in self.coords.items()}
        sizes = {dim: len(index[dim]) if dim in index else size for dim, size in self.sizes.items()}
        return replace(self, sizes=sizes, coords=coords)

    def describe(self) -> str:
        size = " x ".join(f"{size} {dim}" for dim, size in self.sizes.items()) or "a single point"
        if not self.is_map:
            return size
        if self.is_lat_lon:
            return f"{size}, latitude and longitude"
        kind = self.coords[self.mapping].attrs.get("grid_mapping_name", "projected") if self.mapping else None
        return f"{size}, {kind or 'curvilinear'}"

    def located(self, lat: float | None = None, lon: float | None = None) -> "Grid":
        """With true latitudes and longitudes: its own, else from its CRS, else those given for one place."""
        grid = self
        y, x = self.axis(self.y), self.axis(self.x)
        if not (self.lat_name and self.lon_name) and y is not None and x is not None and self.crs is not None:
            found = projection.true_positions(self.crs, str(self.y), y, str(self.x), x)
            grid = grid._with("lat", found[0])._with("lon", found[1])
        for kind, degrees in (("lat", lat), ("lon", lon)):
            if degrees is not None and getattr(grid, f"{kind}_name") is None and not grid.is_map:
                grid = grid._with(kind, xr.Variable((), float(degrees)))
        # Coordinates still in a file are read now, and once.
        return replace(grid, coords={n: v if v.chunks else v.compute() for n, v in grid.coords.items()})

    def _with(self, kind: str, variable: xr.Variable) -> "Grid":
        if getattr(self, f"{kind}_name"):
            return self
        on_axis = variable.ndim == 1 and self.is_map
        name = str(variable.dims[0]) if on_axis else f"true_{kind}" if kind in self.coords else kind
        coords = {**self.coords, name: xr.Variable(variable.dims, variable.data, _GEOGRAPHIC[kind])}
        return replace(self, coords=coords, **{f"{kind}_name": name})  # type: ignore[arg-type]


def _is_rotated(name: str, variable: xr.Variable, rotated_pole: bool) -> bool:
    said = f"{name} {variable.attrs.get('standard_name', '')} {variable.attrs.get('long_name', '')}".lower()
    stated_true = variable.attrs.get("standard_name") in ("latitude", "longitude")
    on_axis = rotated_pole and variable.ndim == 1 and not stated_true
    return on_axis or any(word in said for word in ("grid_l", "rotated", "rlat", "rlon"))


def _geographic(kind: str, variables: Mapping[str, xr.Variable], rotated_pole: bool) -> str | None:
    names, units = _RECOGNISED_BY[kind]
    true = {name: v for name, v in variables.items() if not _is_rotated(name, v, rotated_pole)}
    for test in (
        lambda name, v: v.attrs.get("standard_name") == _GEOGRAPHIC[kind]["standard_name"],
        lambda name, v: matches(names, name) and not matches("m|km|met(er|re)s?", v.attrs.get("units", "")),
        lambda name, v: matches(units, v.attrs.get("units", "")),
    ):
        if found := [name for name, v in true.items() if test(name, v) and v.dtype.kind in "fiu"]:
            return max(found, key=lambda name: true[name].ndim)
    return None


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
    """By its units alone: near the equator, size cannot tell radians from degrees."""
    radians = plain(str(angle.attrs.get("units", ""))).startswith("rad")
    return xr.Variable(angle.dims, np.degrees(angle.data.astype(float))) if radians else angle


def _text(label: Any) -> Any:
    """A label from a character array, without its padding."""
    if not isinstance(label, bytes):
        return label
    try:
        return label.decode().strip(" \0")
    except UnicodeDecodeError:
        return label.decode("latin-1").strip(" \0")


def _cleaned(name: str, variable: xr.Variable, kind: str | None) -> xr.Variable:
    """A coordinate with CF attributes only, in degrees if it is a latitude or longitude."""
    if set(variable.attrs) & {
        "scale_factor",
        "add_offset",
        *(["_FillValue"] if variable.dtype.kind == "f" else []),
    }:
        variable = xr.conventions.decode_cf_variable(name, variable.copy(deep=False), decode_times=False)
    if variable.dtype.kind in "SO" and not variable.chunks:
        variable = xr.Variable(variable.dims, np.vectorize(_text, [object])(variable.values), variable.attrs)
    attrs = {key: variable.attrs[key] for key in _KEPT_ATTRS if key in variable.attrs}
    if attrs.get("standard_name") == "unknown":
        del attrs["standard_name"]
    if attrs.get("axis") == "Z" or (variable.ndim != 1 or variable.dims[0] != name):
        attrs.pop("axis", None)
    if kind:
        variable = in_degrees(variable)
        attrs |= _GEOGRAPHIC[kind]
    elif str(attrs.get("units", "")).startswith("degrees_"):
        attrs["units"] = "degrees"
    if "standard_name" not in attrs:
        attrs.setdefault("long_name", name)
    cleaned = variable.copy(deep=False)
    cleaned.attrs, cleaned.encoding = attrs, {}
    return cleaned


def grid_of(dataset: xr.Dataset, name: str, dims: Sequence[str]) -> Grid:
    """The grid of one variable, whose dimensions other than time and levels are `dims`."""
    own = dataset.variables[name]
    mapping, crs_attrs = projection.stated_mapping(dataset, own)
    variables: dict[str, xr.Variable] = {}
    for key, variable in dataset.variables.items():
        extra = set(variable.dims) - set(dims)
        placing = any(matches(names, key) for names, _ in _RECOGNISED_BY.values())
        placing |= variable.attrs.get("standard_name") in ("latitude", "longitude")
        labelling = variable.ndim == 1 and (matches(words.STATION_NAMES, key) or "cf_role" in variable.attrs)
        if not (key in dataset.coords or placing or labelling) or key in (mapping, name):
            continue
        if (
            key in dataset.indexes and dataset.indexes[key].nlevels > 1
        ):  # stacked cells keep their levels only
            if key in dataset.dims:
                continue
            variable = xr.Variable(variable.dims, np.asarray(variable.values), variable.attrs)
        if placing and extra and not extra & set(own.dims) and variable.size == 1:
            variable, extra = variable.squeeze(), set()
        if not extra and (variable.ndim or placing or matches(words.STATION_NAMES, key)):
            variables[str(key)] = variable
        elif placing and extra < set(variable.dims) and extra <= set(own.dims):
            variables[str(key)] = variable.isel(dict.fromkeys(extra, 0))  # WRF repeats them at every step
    rotated_pole = crs_attrs.get("grid_mapping_name") == "rotated_latitude_longitude"
    lat, lon = (_geographic(kind, variables, rotated_pole) for kind in ("lat", "lon"))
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


def grid_of_result(result: xr.Dataset, name: str) -> Grid:
    """The grid of a variable that heliogrid made."""
    return grid_of(result, name, [str(dim) for dim in result[name].dims if dim not in ("time", "month")])


def list_of_places(
    names: Sequence[str] | np.ndarray | None, lat: np.ndarray | None, lon: np.ndarray | None
) -> Grid:
    """Along the dimension station. At least one of the three must be given."""
    coords: dict[str, Any] = {
        key: ("station", np.asarray(values, float))
        for key, values in (("lat", lat), ("lon", lon))
        if values is not None
    }
    coords |= (
        {}
        if names is None
        else {"station": ("station", np.array(names, object), {"cf_role": "timeseries_id"})}
    )
    frame = xr.Dataset(coords=coords)
    return grid_of(frame.assign(cells=("station", np.zeros(frame.sizes["station"]))), "cells", ["station"])


def check_latitudes(lat: Array) -> None:
    if not is_lazy(lat) and (np.abs(lat) > 90.001).any():
        raise InputError(
            f"Latitudes reach {np.nanmax(np.abs(lat)):g}, beyond 90 degrees. If these are projected "
            "coordinates, add a CRS; if latitude and longitude are exchanged, put them right."
        )
