"""A result on another CRS and resolution: each new cell takes the old cell that holds its centre.

Every centre is transformed exactly, with pyproj. GDAL's warper interpolates between transformed points, and
does not know that longitude is periodic, so it misplaces cells.
"""

import math
import warnings
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core import crs as projection
from heliogrid.core.axes import sort_axis
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid, in_one_piece
from heliogrid.core.matching import nearest_cells, on_sphere
from heliogrid.core.places import take_cells
from heliogrid.decode.coordinates import find_result_grid
from heliogrid.errors import InputError
from heliogrid.kernels.flags import FLAGS
from heliogrid.messages import flag

if TYPE_CHECKING:
    from pyproj import CRS

MAX_CELLS = 400_000_000
_WGS84 = "EPSG:4326"
_CELLS_AT_ONCE = 2**22
_BLOCK_VALUES = 2**24
_MOST_STRETCH = 12  # web maps end where Mercator's scale reaches this, at 85 degrees
_ON_THE_EDGE = 1e-9  # of a cell: a centre so near an edge is on it, and goes to the east or south


class _TargetGrid(NamedTuple):
    crs: "CRS"
    y: np.ndarray  # of the centres, from north to south
    x: np.ndarray
    step: float


def _transformed(source: "CRS | str", target: "CRS | str", x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """x and y, with NaN where the point has no place in the target."""
    import pyproj

    moved = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    return [np.where(np.isfinite(values), values, np.nan) for values in moved]


def _to_nearer_neighbour(points: np.ndarray, axis: int) -> np.ndarray:
    """In a map of vectors, the distance to the nearer neighbour on an axis. The other may be over a seam."""
    gaps = np.moveaxis(np.linalg.norm(np.diff(points, axis=axis), axis=-1), axis, 0)
    return np.moveaxis(np.fmin(np.concatenate([gaps[:1], gaps]), np.concatenate([gaps, gaps[-1:]])), 0, axis)


def _old_centres(grid: Grid, crs: "CRS") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x and y of the old cells in the new CRS, NaN where it cannot show them, and how far each reaches."""
    lat, lon = (values.reshape(values.shape[-2:]) for values in grid.positions())
    if min(lat.shape) < 2:
        raise InputError(
            f"A single row of cells cannot be resampled. Leave out {flag('--crs')} and "
            f"{flag('--resolution')}."
        )
    x, y = _transformed(_WGS84, crs, lon, lat)
    if crs.is_geographic:
        return in_one_piece(x), y, np.zeros(x.shape)
    on_map = [_to_nearer_neighbour(np.stack([x, y], -1), axis) for axis in (0, 1)]
    on_ground = [_to_nearer_neighbour(1000 * on_sphere(lat, lon), axis) for axis in (0, 1)]
    metres = crs.axis_info[0].unit_conversion_factor
    stretch = np.fmin(on_map[0] / on_ground[0], on_map[1] / on_ground[1]) * metres
    # Towards a pole of Mercator, or the far pole of a stereographic map, the plane has no end.
    unshown = stretch > _MOST_STRETCH
    x[unshown], y[unshown] = np.nan, np.nan
    return x, y, np.hypot(*on_map) / 2


def _centres_over(low: float, high: float, step: float) -> range:
    """Return the cells that cover low to high, numbered from the origin of the CRS."""
    return range(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6))


def _target_for(grid: Grid, crs: "CRS", resolution: float | None) -> _TargetGrid:
    """Square cells that cover the old grid, with their edges on multiples of their size."""
    x, y, reach = _old_centres(grid, crs)
    spacing = [np.nanmedian(np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis))) for axis in (0, 1)]
    if np.isnan(spacing).any():
        raise InputError(f"The grid lies outside the area of {flag('--crs')}. Choose another CRS.")
    step = float(f"{min(spacing):.2g}") if resolution is None else resolution
    reach = np.clip(np.nan_to_num(reach), max(spacing) / 2, _MOST_STRETCH * max(spacing) / 2)
    west, east = np.nanmin(x - reach), np.nanmax(x + reach)
    south, north = np.nanmin(y - reach), np.nanmax(y + reach)
    if crs.is_geographic and east - west > 360 - min(spacing) / 2:
        west, east = -180, 180
    extent = max(east - west, north - south)
    if not 0 < step <= extent or (east - west) * (north - south) > MAX_CELLS * step**2:
        raise InputError(
            f"{flag('--resolution')} {step:g} does not suit a grid that is {extent:g} across. It is in the "
            f"units of {flag('--crs')}: {crs.axis_info[0].unit_name}."
        )
    xs = (np.array(_centres_over(west, east, step)) + 0.5) * step
    ys = (np.array(_centres_over(south, north, step))[::-1] + 0.5) * step
    return _TargetGrid(crs, ys[np.abs(ys) <= 90] if crs.is_geographic else ys, xs, step)


def _cells_along(centres: np.ndarray, wanted: np.ndarray, is_longitude: bool) -> np.ndarray:
    """Return the position on an axis of the cell that holds each wanted value, or -1. Cells meet half way."""
    centres = np.asarray(centres, float)
    if is_longitude:  # start after the widest gap, so that a region across any meridian is in one piece
        around = np.sort(centres % 360)
        start = around[np.argmax(np.diff(around, prepend=around[-1] - 360))]
        centres = (centres % 360 - start) % 360 + start
    axis = sort_axis(centres)
    gaps = np.diff(axis.centres)
    low, high = axis.centres[0] - gaps[0] / 2, axis.centres[-1] + gaps[-1] / 2
    wanted = wanted + _ON_THE_EDGE * gaps.min()
    if is_longitude:
        wanted = (wanted - low) % 360 + low
        if high - low > 360 - gaps.min() / 2:  # global, but for rounding
            high = np.inf
    return np.where((wanted >= low) & (wanted < high), axis.cells[axis.nearest(wanted)], -1)


def _cells_on_axes(grid: Grid, x: np.ndarray, y: np.ndarray, in_degrees: bool) -> np.ndarray:
    rows = _cells_along(-np.asarray(grid.axis(grid.y), float), -y, False)
    columns = _cells_along(np.asarray(grid.axis(grid.x)), x, in_degrees)
    return np.where((rows < 0) | (columns < 0), -1, rows * grid.shape[-1] + columns)


def _crs_of_axes(grid: Grid) -> "CRS | str | None":
    """Return the CRS that the grid's axes are in.

    None if it has none, or one that its latitudes contradict.
    """
    if grid.is_lat_lon:
        return grid.crs if grid.crs is not None and projection.is_true_geographic(grid.crs) else _WGS84
    if grid.crs is None or grid.axis(grid.x) is None or grid.axis(grid.y) is None:
        return None
    lat, lon = (values.reshape(values.shape[-2:]) for values in grid.positions())
    sample = np.linspace(0, lat.size - 1, 50).astype(int)
    sample = sample[np.isfinite(lat.flat[sample])]
    x, y = _transformed(_WGS84, grid.crs, lon.flat[sample], lat.flat[sample])
    found = _cells_on_axes(grid, x, y, grid.crs.is_geographic)
    return grid.crs if (found == sample).mean() > 0.5 else None


def _on_the_globe(target: _TargetGrid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Beyond its edge, a projection often gives some place all the same. That place projects elsewhere."""
    import pyproj

    if target.crs.is_geographic:
        return np.ones(x.shape, bool)
    to_globe = pyproj.Transformer.from_crs(target.crs, target.crs.geodetic_crs, always_xy=True)
    back_x, back_y = to_globe.transform(*to_globe.transform(x, y), direction="INVERSE")
    return np.hypot(back_x - x, back_y - y) < target.step / 2


def _old_cells(grid: Grid, target: _TargetGrid, axes_crs: "CRS | str | None") -> np.ndarray:
    """For each new cell, the flat index of the old cell that holds its centre, or -1."""
    cells = np.empty((len(target.y), len(target.x)), np.int64)
    rows_at_once = max(_CELLS_AT_ONCE // len(target.x), 1)
    for first in range(0, len(target.y), rows_at_once):
        x, y = np.meshgrid(target.x, target.y[first : first + rows_at_once])
        old_x, old_y = _transformed(target.crs, axes_crs or _WGS84, x, y)
        if axes_crs is None:
            found = nearest_cells(grid, old_y, old_x)
        else:
            in_degrees = grid.is_lat_lon or (grid.crs is not None and grid.crs.is_geographic)
            found = _cells_on_axes(grid, old_x, old_y, in_degrees)
        cells[first : first + rows_at_once] = np.where(_on_the_globe(target, x, y), found, -1)
    return cells


def _taken(values: Array, cells: np.ndarray) -> Array:
    """Lazily, in blocks of a bearable size however fine the new cells are."""
    import dask.array

    values = values if is_lazy(values) else dask.array.from_array(values, -1, name=False)
    if values.ndim > 2:
        steps = min(max(_BLOCK_VALUES // cells.size, 1), max(values.chunks[0]))
        values = values.rechunk({0: steps})
    return take_cells(values, cells, 2)


def _chosen_crs(grid: Grid, crs_text: str | None) -> tuple["CRS", dict[str, dict]]:
    """By default the grid's own projection, or else WGS 84. With it, the CF attributes of X and Y."""
    default = grid.crs if grid.crs is not None and grid.crs.is_projected else _WGS84
    crs = projection.from_attrs({"crs_wkt": crs_text or default})
    in_degrees = crs.is_geographic and crs.axis_info[0].unit_name == "degree"
    axes = (
        {attrs.get("axis", ""): attrs for attrs in crs.cs_to_cf()} if in_degrees or crs.is_projected else {}
    )
    if not {"X", "Y"} <= set(axes):
        raise InputError(
            f"'{crs.name}' has no axes that run east and north in degrees or a length. Choose another "
            f"{flag('--crs')}."
        )
    return crs, axes


def resample_dataset(
    dataset: xr.Dataset, main: str, crs_text: str | None, resolution: float | None
) -> xr.Dataset:
    """Give each cell of a new regular grid the value of the old cell that holds its centre.

    `resolution` is in the units of the CRS. The maps of `dataset` must have y and x last.
    """
    grid = find_result_grid(dataset, main)
    if not grid.is_map:
        raise InputError(f"{flag('--crs')} resamples maps, and this is {grid.describe()}. Leave it out.")
    grid = grid.located()
    crs, axes = _chosen_crs(grid, crs_text)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of cells that are off the map
        target = _target_for(grid, crs, resolution)
        cells = _old_cells(grid, target, _crs_of_axes(grid))
    old_dims = {grid.y, grid.x}
    y, x = ("lat", "lon") if projection.is_true_geographic(crs) else ("y", "x")
    data: dict[Hashable, xr.Variable] = {}
    coords: dict[Hashable, xr.Variable] = {}
    for name, variable in dataset.variables.items():
        if name in dataset.data_vars and set(variable.dims[-2:]) == old_dims:
            attrs = {**variable.attrs, "grid_mapping": "crs"}
            values = _taken(variable.data, cells)
            if name == "flags" and variable.dtype.kind == "i":
                values = np.where(cells < 0, variable.dtype.type(FLAGS["missing"]), values)
            data[name] = xr.Variable((*variable.dims[:-2], y, x), values, attrs)
        elif not old_dims & set(variable.dims) and name not in (grid.mapping, "crs"):
            (data if name in dataset.data_vars else coords)[name] = variable
    coords[y], coords[x] = xr.Variable(y, target.y, axes["Y"]), xr.Variable(x, target.x, axes["X"])
    coords["crs"] = xr.Variable((), np.int32(0), crs.to_cf())
    return xr.Dataset(data, coords, dataset.attrs)
