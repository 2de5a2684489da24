"""The extent and the area of a grid's cells."""

from typing import NamedTuple

import numpy as np

from heliogrid.core.grid import Grid, in_one_piece
from heliogrid.core.matching import on_sphere

_LONE_CELL_DEGREES = 0.25  # the size of the only cell of a grid, which nothing else tells


class RegionWeights(NamedTuple):
    """The cells of one region. Areas are in proportion only."""

    cells: np.ndarray  # flat indices
    areas: np.ndarray  # of each cell's part inside the region
    whole: float  # of the region, with any part of it that lies outside the grid


class Edges(NamedTuple):
    """In degrees, for each row and each column of a latitude-longitude grid."""

    south: np.ndarray
    north: np.ndarray
    west: np.ndarray
    east: np.ndarray


def _edges_along(centres: np.ndarray, lone_width: float) -> tuple[np.ndarray, np.ndarray]:
    """Halfway to each neighbour, in whatever order the centres come."""
    if len(centres) == 1:
        return centres - lone_width / 2, centres + lone_width / 2
    order = np.argsort(centres)
    steps = np.diff(centres[order])
    low, high = np.empty(len(centres)), np.empty(len(centres))
    low[order] = centres[order] - np.r_[steps[0], steps] / 2
    high[order] = centres[order] + np.r_[steps, steps[-1]] / 2
    return low, high


def cell_edges(grid: Grid) -> Edges:
    """Find where the cells of a map end."""
    lat = np.asarray(grid.axis(grid.y), float)
    lon = in_one_piece(np.asarray(grid.axis(grid.x), float))
    # A single row or column is taken to have square cells.
    longer = max(lat, lon, key=len)
    lone_width = float(np.median(np.diff(np.sort(longer)))) if len(longer) > 1 else _LONE_CELL_DEGREES
    return Edges(*_edges_along(lat, lone_width), *_edges_along(lon, lone_width))


def has_outlines(grid: Grid) -> bool:
    """Tell whether the neighbours tell where each cell ends."""
    return grid.is_map and (grid.is_lat_lon or min(grid.shape[-2:]) > 1)


def cell_areas(grid: Grid) -> np.ndarray:
    """Give each cell's area, in proportion only. In a list of places, each counts alike."""
    if not has_outlines(grid):
        return np.ones(grid.shape)
    if grid.is_lat_lon:
        edges = cell_edges(grid)
        north, south = (np.sin(np.radians(edge.clip(-90, 90))) for edge in (edges.north, edges.south))
        areas = (north - south)[:, None] * (edges.east - edges.west)
    else:
        along_y, along_x = np.gradient(on_sphere(*grid.positions()), axis=(-3, -2))
        areas = np.nan_to_num(np.linalg.norm(np.cross(along_y, along_x), axis=-1))
    return np.broadcast_to(areas, grid.shape)
