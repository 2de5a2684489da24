"""The cells of a variable: its dimensions other than time, their coordinates, and where they are on Earth."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from heliogrid.core import crs as projection
from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid_mapping import TEXT_KEYS, Attrs
from heliogrid.core.vocabulary import matches
from heliogrid.errors import InputError, listing
from heliogrid.messages import flag

if TYPE_CHECKING:
    from pyproj import CRS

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

    @property
    def _mapping_attrs(self) -> Attrs:
        return self.coords[self.mapping].attrs if self.mapping else {}

    @property
    def _plane(self) -> tuple[str, str] | None:
        """The coordinates that its CRS is for, as y and x: the axes of a map, or those of its places."""
        if self.is_map:
            return (str(self.y), str(self.x)) if {self.y, self.x} <= set(self.coords) else None
        y, x = (
            [name for name, variable in self.coords.items() if is_plane_coordinate(name, variable, letter)]
            for letter in "yx"
        )
        return (y[0], x[0]) if y and x else None

    def _metres_in(self, name: str) -> float | None:
        return projection.metres_in(str(self.coords[name].attrs.get("units", "")), self._mapping_attrs)

    @cached_property
    def crs(self) -> "CRS | None":
        """None if none is stated."""
        if not self.mapping:
            return None
        axis_unit = self._metres_in(self._plane[1]) if self._plane else None
        return projection.from_attrs(self._mapping_attrs, axis_unit or 1.0)

    def _in_unit_of_crs(self, name: str) -> np.ndarray:
        """A coordinate that states no length is taken to be in that unit already."""
        values, metres = self.coords[name].values, self._metres_in(name)
        if metres is None:
            return values
        metres_of_crs = 1.0  # only a CRS that is given as text can have another unit
        if any(key in self._mapping_attrs for key in TEXT_KEYS):
            with contextlib.suppress(InputError):  # true latitudes may make the CRS needless
                if self.crs is not None and self.crs.is_projected:
                    metres_of_crs = self.crs.axis_info[0].unit_conversion_factor
        # The two kinds of foot differ by less, and are often called alike.
        is_same = math.isclose(metres, metres_of_crs, rel_tol=1e-5)
        return values if is_same else values.astype(float) * (metres / metres_of_crs)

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
        """Return the coordinate along one dimension: true degrees, else its own, in the unit of the CRS."""
        is_axis_of_map = dim in (self.y, self.x)
        for name in filter(None, (self.lat_name, self.lon_name, dim)):
            if name in self.coords and self.coords[name].dims == (dim,) and self.is_map == is_axis_of_map:
                return self._in_unit_of_crs(name) if self.is_map else self.coords[name].values
        return self.coords[dim].values if dim and dim in self.coords else None

    def spread(self, variable: xr.Variable) -> Array:
        """Values with an axis for each dimension, of length 1 where they do not vary."""
        return variable.set_dims(self.dims).data if self.dims else variable.data

    @property
    def lat(self) -> Array:
        if self.lat_name is None:
            if self.mapping:
                lack = "no x and y to work it out from with the CRS. Add one of them."
            elif self.is_map:
                lack = "no CRS to work it out from. Add one of them; a raster's CRS can go in a .prj file."
            else:
                lack = (
                    f"no CRS to work it out from. Add one of them, or for one place give {flag('--lat')} "
                    f"and {flag('--lon')}."
                )
            raise InputError(
                f"No true latitude was found among the coordinates ({listing(self.coords) or 'none'}), and "
                f"{lack}"
            )
        return self.spread(self.coords[self.lat_name])

    @property
    def lon(self) -> Array | None:
        return self.spread(self.coords[self.lon_name]) if self.lon_name else None

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude in degrees, of one shape, for one member of an ensemble."""
        lat = self.lat
        if self.lon is None:
            raise InputError(
                f"This needs longitudes, and the input has none. Add them, or give {flag('--lon')}."
            )
        lat, lon = np.broadcast_arrays(np.asarray(lat, float), np.asarray(self.lon, float))
        return lat, lon

    def names(self) -> np.ndarray | None:
        """Return the name of each place, if this is a list of places or a single one."""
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
        if not (self.lat_name and self.lon_name) and self._plane and self.crs is not None:
            y, x = (self._for_crs(name) for name in self._plane)
            true_lat, true_lon = projection.true_positions(self.crs, y, x)
            grid = grid._with("lat", true_lat)._with("lon", true_lon)
        for kind, degrees in (("lat", lat), ("lon", lon)):
            if degrees is not None and getattr(grid, f"{kind}_name") is None and not grid.is_map:
                grid = grid._with(kind, xr.Variable((), float(degrees)))
        # Coordinates still in a file are read now, and once.
        return replace(grid, coords={n: v if v.chunks else v.compute() for n, v in grid.coords.items()})

    def _for_crs(self, name: str) -> xr.Variable:
        assert self.crs is not None
        unit = str(self.coords[name].attrs.get("units", ""))
        is_length = self._metres_in(name) is not None
        fits = is_length == self.crs.is_projected or matches(projection.NO_UNIT, unit)
        if not fits and not self.crs.is_engineering:
            raise InputError(
                f"The coordinate '{name}' is in '{unit}', which does not fit its CRS, {self.crs.name}. "
                "Correct one of them, or add true latitudes and longitudes."
            )
        return xr.Variable(self.coords[name].dims, self._in_unit_of_crs(name))

    def _with(self, kind: str, variable: xr.Variable) -> "Grid":
        if getattr(self, f"{kind}_name"):
            return self
        on_axis = variable.ndim == 1 and self.is_map
        name = f"true_{kind}" if kind in self.coords else kind
        if on_axis:
            name = str(variable.dims[0])
        coords = {**self.coords, name: xr.Variable(variable.dims, variable.data, GEOGRAPHIC[kind])}
        return replace(self, coords=coords, **{f"{kind}_name": name})  # type: ignore[arg-type]


def is_plane_coordinate(name: object, variable: xr.Variable, letter: str) -> bool:
    """Tell whether it is the "x" or "y" of a projection, by a name that cannot be a mere index."""
    names = {"x": "x|easting|rlon|grid_longitude", "y": "y|northing|rlat|grid_latitude"}[letter]
    said = (name, variable.attrs.get("standard_name", ""))
    return any(matches(f"{names}|projection_{letter}_coordinate", word) for word in said)


def label_text(label: Any) -> Any:
    """Decode a label from a character array, without its padding."""
    if not isinstance(label, bytes):
        return label
    try:
        return label.decode().strip(" \0")
    except UnicodeDecodeError:
        return label.decode("latin-1").strip(" \0")


def in_one_piece(lon: np.ndarray) -> np.ndarray:
    """Put longitudes in -180..180, unless that would tear a region in two."""
    centred, eastward = (lon + 180) % 360 - 180, lon % 360
    spans = [np.nanmax(own) - np.nanmin(own) for own in (centred, eastward)]
    return eastward if spans[1] < spans[0] - 5 else centred


def check_latitudes(lat: Array) -> None:
    """Refuse latitudes beyond 90 degrees."""
    if not is_lazy(lat) and (np.abs(lat) > 90.001).any():
        raise InputError(
            f"Latitudes reach {np.nanmax(np.abs(lat)):g}, beyond 90 degrees. If these are projected "
            "coordinates, add a CRS; if latitude and longitude are exchanged, put them right."
        )
