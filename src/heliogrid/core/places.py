"""Weather at given places: stations on a grid, or the cells of another grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.core.matching import CellMatch, as_slice, match_grids, nearest_cells
from heliogrid.core.weather import Weather
from heliogrid.errors import InputError, listing, warn


def _take(values: np.ndarray, cells: np.ndarray, axes: int) -> np.ndarray:
    taken = values.reshape(*values.shape[: values.ndim - axes], -1)[..., cells]
    return np.where(cells < 0, np.nan if values.dtype.kind == "f" else 0, taken).astype(values.dtype)


def take_cells(values: Array, cells: np.ndarray, axes: int) -> Array:
    """Replace the last `axes` axes by the flat indices `cells`. -1 gives a missing value."""
    if not is_lazy(values):
        return _take(values, cells, axes)
    lead = values.ndim - axes
    if cells.ndim == 1 and axes == 2 and lead == 1:  # reads only the chunks that hold a place
        picked = values.vindex[(slice(None), *np.unravel_index(cells.clip(0), values.shape[1:]))].T
        return (picked + np.where(cells < 0, np.nan, 0).astype(np.float32)).rechunk({1: -1})
    import dask.array

    whole = values.rechunk(dict.fromkeys(range(lead, values.ndim), -1))
    new = {values.ndim + k: size for k, size in enumerate(cells.shape)}
    return dask.array.blockwise(
        _take,
        (*range(lead), *new),
        whole,
        tuple(range(values.ndim)),
        cells=cells,
        axes=axes,
        new_axes=new,
        concatenate=True,
        meta=np.empty((0,) * (lead + cells.ndim), values.dtype),
    )


class Placement(NamedTuple):
    cells: np.ndarray  # for each place, the flat index of its cell; -1 outside
    outside: list[str]


def locate(grid: Grid, places: Grid) -> Placement:
    """Find each place in a grid: by name where both are lists of the same places, else by position."""
    mine, theirs = grid.names(), places.names()
    grid.require_one_member()
    if (
        mine is not None
        and theirs is not None
        and mine.dtype == theirs.dtype
        and set(mine) & set(theirs)
        and not all(n.isdigit() and int(n) < len(mine) for n in mine)
    ):
        order = {name: k for k, name in enumerate(mine)}
        cells = np.array([order.get(name, -1) for name in theirs]).reshape(places.shape)
    elif np.prod(grid.shape) == np.prod(places.shape) == 1 and not (grid.lon_name and places.lon_name):
        cells = np.zeros(places.shape, int)
    else:
        cells = np.broadcast_to(nearest_cells(grid, *places.positions()), places.shape)
    if (cells < 0).all():
        raise InputError(
            f"None of the places ({places.describe()}) lies on the grid ({grid.describe()}). Check their "
            "positions."
        )
    return Placement(cells, [] if theirs is None else theirs[cells.ravel() < 0].tolist())


def _reordered(grid: Grid, places: Grid, index: CellMatch, values: Array) -> Array:
    lead = values.ndim - len(grid.dims)
    for own, at in index.values():
        values = values[(slice(None),) * (lead + grid.dims.index(own)) + (as_slice(at),)]
    members = (1,) * (len(places.dims) - len(grid.dims))
    return values.reshape(*values.shape[:lead], *members, *values.shape[lead:])


def _mover(grid: Grid, places: Grid) -> Callable[[Array], Array]:
    alike = grid.dims == places.dims[-len(grid.dims) :] or len(grid.dims) == len(places.dims)
    if places.is_map and alike and (index := match_grids(places, grid)) is not None:
        return partial(_reordered, grid, places, index)
    cells, outside = locate(grid, places)
    if outside:
        warn(f"{len(outside)} stations lie outside the grid and are left out: {listing(outside, 12)}.")
    elif places.is_map:
        warn(f"The grids differ, so each cell is compared with the nearest cell of {grid.describe()}.")
    return partial(take_cells, cells=cells, axes=len(grid.dims))


def weather_at(weather: Weather, places: Grid) -> Weather:
    """Move weather to another grid: its own cells where the two match, else the cell that holds each."""
    grid, moved = weather.grid, _mover(weather.grid, places)
    series = {role: own._replace(values=moved(own.values)) for role, own in weather.series.items()}
    fixed = {role: moved(np.broadcast_to(values, grid.shape)) for role, values in weather.fixed.items()}
    return Weather(places, series, fixed, weather.provenance)


def load_weather(weather: Weather) -> Weather:
    """Compute all lazy arrays of the weather, in one pass."""
    arrays = ({role: own.values for role, own in weather.series.items()}, weather.fixed)
    if any(is_lazy(values) for group in arrays for values in group.values()):
        import dask

        arrays = dask.compute(*arrays)
    series = {role: own._replace(values=arrays[0][role]) for role, own in weather.series.items()}
    coords = {name: variable.compute() for name, variable in weather.grid.coords.items()}
    return replace(weather, grid=replace(weather.grid, coords=coords), series=series, fixed=arrays[1])
