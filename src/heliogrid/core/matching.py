"""Finding one grid's cells in another: the same cells in another order, a box, or the nearest cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from heliogrid.core.axes import sort_axis
from heliogrid.core.grid import Grid
from heliogrid.errors import InputError
from heliogrid.messages import flag

EARTH_RADIUS_KM = 6371.0
# For each of my dimensions: theirs, and my cells' places along it.
CellMatch = dict[str, tuple[str, np.ndarray]]


def _find(mine: np.ndarray, theirs: np.ndarray, period: float | None) -> np.ndarray | None:
    if np.array_equal(mine, theirs):
        return np.arange(len(mine))
    if mine.dtype.kind not in "fiu" or theirs.dtype.kind not in "fiu":
        places = {str(label): place for place, label in enumerate(theirs)}
        return np.array([places[str(m)] for m in mine]) if set(map(str, mine)) <= set(places) else None
    mine, theirs = mine.astype(float), theirs.astype(float)
    spacing = np.abs(np.diff(mine)).min() if len(mine) > 1 else 0.01
    tolerance = max(0.01 * spacing, 3e-7 * np.abs(mine).max())
    if period:
        mine, theirs = (mine + tolerance) % period, (theirs + tolerance) % period
    axis = sort_axis(theirs)
    found = axis.cells[axis.nearest(mine)]
    return found if (np.abs(theirs[found] - mine) <= tolerance).all() else None


def _same_places(mine: Grid, theirs: Grid) -> bool:
    if not all((mine.lat_name, mine.lon_name, theirs.lat_name, theirs.lon_name)):
        return True
    (lat, lon), (other_lat, other_lon) = (map(np.squeeze, grid.positions()) for grid in (mine, theirs))
    if lat.shape != other_lat.shape:
        return False
    return not ((np.abs(lat - other_lat) > 2e-3) | (np.abs((lon - other_lon + 180) % 360 - 180) > 2e-3)).any()


def _paired_dims(mine: Grid, theirs: Grid) -> dict[str, str]:
    """Their dimension for each of mine. Maps' axes and lists of places pair whatever their names."""
    shared = {dim: dim for dim in theirs.dims if dim in mine.dims}
    if mine.is_map and theirs.is_map:
        members = {dim: dim for dim in shared if dim not in (mine.y, mine.x)}
        return members | {str(mine.y): str(theirs.y), str(mine.x): str(theirs.x)}
    if len(mine.dims) == len(theirs.dims) == 1:
        return {mine.dims[0]: theirs.dims[0]}
    return shared


def _axes_place_the_cells(mine: Grid, theirs: Grid, pairs: dict[str, str]) -> bool:
    """Tell whether equal coordinates along these dimensions prove that two cells are the same place."""
    for dim, other in pairs.items():
        axis = mine.axis(dim)
        if axis is None or theirs.axis(other) is None:
            return False
        if not mine.is_map and axis.dtype.kind in "iu":  # places that are only numbered
            return False
    if mine.is_map and not mine.is_lat_lon:  # x and y place a cell only within one CRS
        mappings = [repr(grid.coords[grid.mapping].attrs) for grid in (mine, theirs) if grid.mapping]
        return len(mappings) == 2 and mappings[0] == mappings[1]
    return bool(pairs)


def match_grids(mine: Grid, theirs: Grid, may_be_larger: bool = False) -> CellMatch | None:
    """Find where each of my cells is in their grid, which may lack dimensions. None if the grids differ."""
    pairs = _paired_dims(mine, theirs)
    if len(pairs) < len(theirs.dims):
        return None
    index = {}
    for dim, other in pairs.items():
        my_axis, their_axis = mine.axis(dim), theirs.axis(other)
        same_size = theirs.sizes[other] == mine.sizes[dim]
        found = None
        if my_axis is None or their_axis is None:
            found = np.arange(mine.sizes[dim]) if same_size else None
        elif same_size or may_be_larger:
            found = _find(my_axis, their_axis, period=360 if dim == mine.x and mine.is_lat_lon else None)
        if found is None:
            return None
        index[dim] = (other, found)
    must_not_be_read = any(v.chunks for grid in (mine, theirs) for v in grid.coords.values())
    if must_not_be_read or _axes_place_the_cells(mine, theirs, pairs):
        return index
    return index if _same_places(mine, theirs.take(dict(index.values())).located()) else None


def grids_differ(what: str, theirs: Grid, reference: str, mine: Grid) -> InputError:
    """Make the error for two grids that should be the same."""

    def extent(grid: Grid) -> str:
        axes = [(dim, grid.axis(dim)) for dim in grid.dims]
        ends = [f"{dim} {values[0]} to {values[-1]}" for dim, values in axes if values is not None]
        ends += [
            f"{name} {float(grid.coords[name].values):g}"
            for name in (grid.lat_name, grid.lon_name)
            if name and not grid.dims
        ]
        return "; ".join([grid.describe(), *ends, *([grid.crs.name] if grid.crs else [])])

    return InputError(
        f"The grids differ: {what} is on {extent(theirs)}, but {reference} is on {extent(mine)}. "
        "Bring them to one grid first, for example with cdo remapbil."
    )


def as_slice(places: np.ndarray) -> slice | np.ndarray:
    """Turn consecutive indices into a slice, which reads without a copy."""
    return slice(int(places[0]), int(places[-1]) + 1) if (np.diff(places) == 1).all() else places


def crop(grid: Grid, box: Sequence[float]) -> tuple[Grid, dict[str, np.ndarray]]:
    """Keep the cells whose centres lie in the box; on a projected grid, the rectangle round them."""
    if len(box) != 4 or not -90 <= box[1] <= box[3] <= 90:
        raise InputError(
            f"{flag('--bbox')} takes west south east north in degrees, with south <= north; got {tuple(box)}."
        )
    west, south, east, north = box
    lat, lon = grid.positions()
    slack = 1e-4  # for coordinates stored in float32
    width = 360 if east - west >= 360 else (east - west) % 360
    inside = (
        (lat >= south - slack) & (lat <= north + slack) & ((lon - west + slack) % 360 <= width + 2 * slack)
    )
    if not inside.any():
        raise InputError(
            f"No cell lies in {flag('--bbox')} {' '.join(f'{edge:g}' for edge in box)} (west south east "
            f"north): the input covers longitudes {np.nanmin(lon):g} to {np.nanmax(lon):g} and latitudes "
            f"{np.nanmin(lat):g} to {np.nanmax(lat):g}."
        )
    index = {}
    for axis, dim in enumerate(grid.dims):
        if inside.shape[axis] > 1:
            kept = np.flatnonzero(inside.any(axis=tuple(a for a in range(inside.ndim) if a != axis)))
            rectangle = grid.is_map and not grid.is_lat_lon
            index[dim] = np.arange(kept[0], kept[-1] + 1) if rectangle else kept
    if not (grid.is_lat_lon and (np.diff(index.get(str(grid.x), [0])) > 1).any()):
        return grid.take(index), index
    # The box crosses the seam of the grid: join the two ends, and let longitude rise across it.
    name = str(grid.lon_name)
    along = grid.coords[name].values[index[str(grid.x)]]
    unwrapped = along - 360 * np.floor((along - (west - 360 if west > 180 else west) + slack) / 360)
    index[str(grid.x)] = index[str(grid.x)][np.argsort(unwrapped)]
    cropped = grid.take(index)
    joined = xr.Variable(grid.x, np.sort(unwrapped), cropped.coords[name].attrs)
    return replace(cropped, coords={**cropped.coords, name: joined}), index


def on_sphere(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Give points in km from the Earth's centre, along a last axis, so that straight distances are nearly
    true.
    """
    lat, lon = np.radians(lat), np.radians(lon)
    axes = np.broadcast_arrays(np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
    return EARTH_RADIUS_KM * np.stack(axes, -1)


def _nearest_along(values: np.ndarray, wanted: np.ndarray, period: float | None) -> np.ndarray:
    axis = sort_axis(values)
    first, half = axis.centres[0], axis.usual_step(lone_cell=0.25) / 2
    if period:
        wanted = (wanted - first + half) % period + first - half
    found, inside = axis.nearest(wanted), axis.covers(wanted, 1.001 * half)
    if period:  # a region across the seam leaves a hole in the middle of the sorted axis
        inside &= np.abs(axis.centres[found] - wanted) <= 3 * half
    return np.where(inside, axis.cells[found], -1)


def nearest_cells(grid: Grid, lat: np.ndarray, lon: np.ndarray, reach_km: float = 25) -> np.ndarray:
    """Find the flat index, within one map, of the cell that holds each point; -1 outside the grid.

    In a list of places, which have no extent, it is the nearest place within `reach_km`.
    """
    if grid.is_lat_lon:
        ys, xs = (np.asarray(grid.axis(dim)) for dim in (grid.y, grid.x))
        row, column = _nearest_along(ys, lat, None), _nearest_along(xs, lon, 360)
        return np.where((row < 0) | (column < 0), -1, row * len(xs) + column)
    from scipy.spatial import KDTree

    cells = np.nan_to_num(on_sphere(*grid.positions()))
    points = np.nan_to_num(on_sphere(lat, lon), nan=1e6)
    distance, found = KDTree(cells.reshape(-1, 3)).query(points)
    if not grid.is_map or min(cells.shape[-3:-1]) < 2:
        return np.where(distance <= reach_km, found, -1)
    cells = cells.reshape(*cells.shape[-3:-1], 3)
    place = np.unravel_index(found, cells.shape[:2])
    inside = np.ones(found.shape, bool)
    for axis in (0, 1):
        step = np.gradient(cells, axis=axis)[place]
        share = ((points - cells[place]) * step).sum(-1) / (step * step).sum(-1)
        inside &= (np.abs(share) <= 0.51) | ((place[axis] > 0) & (place[axis] < cells.shape[axis] - 1))
        inside &= distance <= 3 * np.linalg.norm(step, axis=-1) + reach_km
    return np.where(inside, found, -1)
