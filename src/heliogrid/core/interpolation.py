"""Smooth interpolation of maps from one grid to any places, reading only the rows and columns needed."""

from typing import NamedTuple

import numpy as np

from heliogrid.core.axes import LONE_CELL_DEGREES, SortedAxis, bilinear_corners, sort_axis
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.core.matching import nearest_cells, on_sphere
from heliogrid.core.places import take_cells
from heliogrid.errors import warn

_REACH = 0.51  # of a cell: a map covers half a cell beyond its outermost centres


class _PlacesAlong(NamedTuple):
    """Where places fall along one axis."""

    cells: np.ndarray  # of the axis, in rising order
    position: np.ndarray  # of each place, as a fractional index in `cells`
    inside: np.ndarray


def _place_along(values: np.ndarray, wanted: np.ndarray, is_longitude: bool) -> _PlacesAlong:
    axis = sort_axis(np.unwrap(values, period=360) if is_longitude else values)
    step = axis.usual_step(LONE_CELL_DEGREES)
    if is_longitude:
        first, last = axis.centres[[0, -1]]
        west = (first + last) / 2 - 180
        if first + 360 - last < 1.5 * step:  # round the globe, the first cell follows the last
            axis = SortedAxis(np.append(axis.centres, first + 360), np.append(axis.cells, axis.cells[0]))
            west = first
        wanted = (wanted - west) % 360 + west
    inside = axis.covers(wanted, _REACH * step)
    position = axis.position(np.where(inside, wanted, axis.centres[0])).clip(0, len(axis.cells) - 1)
    return _PlacesAlong(axis.cells, position, inside)


def _mean_of_known(values: np.ndarray, axis: tuple[int, ...] | None = None) -> np.ndarray:
    known = np.isfinite(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(known, values, 0).sum(axis) / known.sum(axis)


def _coarsened(
    values: Array, y: np.ndarray, x: np.ndarray, factor: int
) -> tuple[Array, np.ndarray, np.ndarray]:
    """Means over squares of `factor` cells a side. The last squares are filled up with missing values."""
    import dask.array

    padding = [(0, -size % factor) for size in values.shape[1:]]
    padded = dask.array.pad(dask.array.asarray(values), [(0, 0), *padding], constant_values=np.nan)
    y, x = (
        np.pad(axis, widths, "reflect", reflect_type="odd").reshape(-1, factor).mean(1)
        for axis, widths in zip((y, x), padding, strict=True)
    )
    return dask.array.coarsen(_mean_of_known, padded, {1: factor, 2: factor}), y, x


def _cell_km(grid: Grid) -> float:
    """Return the shorter side of a cell in the middle of a map; zero for a list of places."""
    if not grid.is_map or min(grid.shape[-2:]) < 2:
        return 0.0
    row, column = ((size - 1) // 2 for size in grid.shape[-2:])
    lat, lon = (degrees[..., row : row + 2, column : column + 2] for degrees in grid.positions())
    corner, beside, below, _ = on_sphere(lat, lon).reshape(-1, 3)[:4]
    return float(min(np.linalg.norm(beside - corner), np.linalg.norm(below - corner)))


def _project_to_source(source: Grid, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if source.is_lat_lon:
        return lat, lon
    import pyproj

    x, y = pyproj.Transformer.from_crs(4326, source.crs, always_xy=True).transform(lon, lat)
    return np.asarray(y), np.asarray(x)


def interpolate_bilinearly(values: Array, source: Grid, target: Grid) -> np.ndarray:
    """Interpolate maps of (layer, y, x) on `source` to the cells of `target`, as (layer, ...cells).

    Missing cells are passed over, so a coast takes the values of the land. A much finer source is averaged
    first. A place outside the source, or with no value on any side, is missing.
    """
    lat, lon = target.positions()
    axes = source.axis(source.y), source.axis(source.x)
    if axes[0] is None or axes[1] is None or not (source.is_lat_lon or source.crs):
        warn("The climatology's grid has no axes to interpolate along, so each place takes its nearest cell.")
        return np.asarray(take_cells(values, nearest_cells(source, lat, lon), 2))
    y, x = axes[0].astype(float), axes[1].astype(float)
    factor = int(_cell_km(target) / (2 * _cell_km(source))) if _cell_km(source) > 0 else 0
    if factor > 1 and min(len(y), len(x)) > 2 * factor:
        values, y, x = _coarsened(values, y, np.unwrap(x, period=360) if source.is_lat_lon else x, factor)
    wanted_y, wanted_x = _project_to_source(source, lat, lon)
    down, across = _place_along(y, wanted_y, False), _place_along(x, wanted_x, source.is_lat_lon)
    corners = bilinear_corners(down.position, across.position, (len(down.cells), len(across.cells)))
    needed_rows, rows = np.unique(down.cells[corners.rows], return_inverse=True)
    needed_columns, columns = np.unique(across.cells[corners.columns], return_inverse=True)
    window = values[:, needed_rows][:, :, needed_columns]
    window = window.compute() if is_lazy(window) else window
    total, weight = np.zeros((2, len(window), *lat.shape))
    for row, column, share in zip(rows, columns, corners.shares * (down.inside & across.inside), strict=True):
        corner = window[:, row, column]
        known = np.isfinite(corner)
        total += np.where(known, corner, 0) * share
        weight += known * share
    return total / np.where(weight > 0, weight, np.nan)
