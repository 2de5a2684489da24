"""The cells of a variable: its dimensions other than time, their coordinates, and where they are on Earth."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.errors import InputError, listing
from heliogrid.weather import crs as projection
from heliogrid.weather import vocabulary as words
from heliogrid.weather.blocks import Array, is_lazy
from heliogrid.weather.roles import matches

GEOGRAPHIC = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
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

    @property
    def has_members(self) -> bool:
        """Whether it holds several maps, as an ensemble does."""
        return self.is_map and math.prod(self.shape[:-2]) > 1

    def require_one_member(self) -> None:
        if self.has_members:
            raise InputError(
                f"The grid has several members ({self.describe()}). Cut one out first, as with xarray's isel."
            )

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
                return np.array([str(label_text(v)) for v in values], object)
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
        coords = {**self.coords, name: xr.Variable(variable.dims, variable.data, GEOGRAPHIC[kind])}
        return replace(self, coords=coords, **{f"{kind}_name": name})  # type: ignore[arg-type]


def label_text(label: Any) -> Any:
    """A label from a character array, without its padding."""
    if not isinstance(label, bytes):
        return label
    try:
        return label.decode().strip(" \0")
    except UnicodeDecodeError:
        return label.decode("latin-1").strip(" \0")


def in_one_piece(lon: np.ndarray) -> np.ndarray:
    """Longitudes in -180..180, unless that would tear a region in two."""
    centred, eastward = (lon + 180) % 360 - 180, lon % 360
    spans = [np.nanmax(own) - np.nanmin(own) for own in (centred, eastward)]
    return eastward if spans[1] < spans[0] - 5 else centred


def check_latitudes(lat: Array) -> None:
    if not is_lazy(lat) and (np.abs(lat) > 90.001).any():
        raise InputError(
            f"Latitudes reach {np.nanmax(np.abs(lat)):g}, beyond 90 degrees. If these are projected "
            "coordinates, add a CRS; if latitude and longitude are exchanged, put them right."
        )
