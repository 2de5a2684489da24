"""How much of each cell lies in each polygon.

Cells and polygons are laid on the plane of longitude and the sine of latitude, where every area is in
proportion to the true one. The grid is taken a patch at a time, and only the patches on a polygon's
edge have their cells cut.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from heliogrid.analysis.areas import RegionWeights, cell_edges
from heliogrid.core.grid import Grid
from heliogrid.core.matching import on_sphere

_PATCH = 32  # cells along each side
_LONGEST_EDGE = 0.05  # degrees; an edge that is straight in degrees is a curve on the plane


class Patch(NamedTuple):
    cells: np.ndarray  # flat indices
    x: np.ndarray  # (cell, corner): longitudes, which run on past 180 within a cell
    y: np.ndarray  # (cell, corner): sines of latitude


def _sine(degrees: np.ndarray) -> np.ndarray:
    return np.sin(np.radians(np.clip(degrees, -90, 90)))


def _on_plane(shape: shapely.Geometry) -> shapely.Geometry:
    detailed = shapely.segmentize(shape, _LONGEST_EDGE)
    flat = shapely.transform(detailed, lambda points: np.column_stack([points[:, 0], _sine(points[:, 1])]))
    return shapely.make_valid(flat)


def _split_into_patches(shape: tuple[int, ...]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Return the row and the column of each cell, patch by patch."""
    for top in range(0, shape[-2], _PATCH):
        for left in range(0, shape[-1], _PATCH):
            rows, columns = np.mgrid[top : min(top + _PATCH, shape[-2]), left : min(left + _PATCH, shape[-1])]
            yield rows.ravel(), columns.ravel()


def _rectangles(grid: Grid) -> Iterator[Patch]:
    south, north, west, east = cell_edges(grid)
    for rows, columns in _split_into_patches(grid.shape):
        x = np.column_stack([west[columns], east[columns], east[columns], west[columns]])
        y = np.column_stack([south[rows], south[rows], north[rows], north[rows]])
        yield Patch(rows * grid.shape[-1] + columns, x, _sine(y))


def _corner_positions(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude of the points amid each four cell centres, and round the rim."""
    centres = on_sphere(*grid.positions()).reshape(*grid.shape[-2:], 3)
    padded = np.pad(centres, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    x, y, z = np.moveaxis(padded[:-1, :-1] + padded[:-1, 1:] + padded[1:, :-1] + padded[1:, 1:], -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _quadrilaterals(grid: Grid) -> Iterator[Patch]:
    lat, lon = _corner_positions(grid)
    for rows, columns in _split_into_patches(grid.shape):
        corners = (rows[:, None] + [0, 0, 1, 1], columns[:, None] + [0, 1, 1, 0])
        x, y = np.unwrap(lon[corners], period=360), _sine(lat[corners])
        # The corners of a cell that holds a pole go right round the Earth: it is a cap.
        for cap in np.flatnonzero(np.abs(x[:, -1] - x[:, 0]) > 180):
            rim = y[cap].mean()
            x[cap], y[cap] = (-180, 180, 180, -180), (rim, rim, np.sign(rim), np.sign(rim))
        located = np.isfinite(x + y).all(axis=1)
        if located.any():
            yield Patch((rows * grid.shape[-1] + columns)[located], x[located], y[located])


def _whole_areas(patch: Patch) -> np.ndarray:
    """Half the cross product of each cell's diagonals."""
    dx, dy = patch.x[:, 2:] - patch.x[:, :2], patch.y[:, 2:] - patch.y[:, :2]
    return np.abs(dx[:, 0] * dy[:, 1] - dx[:, 1] * dy[:, 0]) / 2


def _areas_inside(patch: Patch, frame: shapely.Polygon, shape: shapely.Geometry) -> np.ndarray:
    areas = _whole_areas(patch)
    if shape.covers(frame):
        return areas
    nearby = shape.intersection(frame)
    shapely.prepare(nearby)
    cells = shapely.convex_hull(shapely.linestrings(patch.x, patch.y))
    touched = shapely.intersects(nearby, cells)
    on_edge = touched & ~shapely.covers(nearby, cells)
    areas[~touched] = 0
    areas[on_edge] = shapely.area(shapely.intersection(nearby, cells[on_edge]))
    return areas


def measure_coverage(grid: Grid, shapes: Sequence[shapely.Geometry]) -> list[RegionWeights]:
    """Find the cells of the map that each shape in degrees touches, and the area of each inside it."""
    flat = [_on_plane(shape) for shape in shapes]
    shapely.prepare(flat)
    tree = shapely.STRtree(flat)
    cells: list[list[np.ndarray]] = [[np.zeros(0, int)] for _ in flat]
    areas: list[list[np.ndarray]] = [[np.zeros(0)] for _ in flat]
    for patch in _rectangles(grid) if grid.is_lat_lon else _quadrilaterals(grid):
        for turn in (-360, 0, 360):  # the polygons may count longitude either way
            turned = patch._replace(x=patch.x + turn)
            frame = shapely.box(turned.x.min(), turned.y.min(), turned.x.max(), turned.y.max())
            for k in tree.query(frame):
                inside = _areas_inside(turned, frame, flat[k])
                cells[k].append(patch.cells[inside > 0])
                areas[k].append(inside[inside > 0])
    return [
        RegionWeights(np.concatenate(cells[k]), np.concatenate(areas[k]), shape.area)
        for k, shape in enumerate(flat)
    ]
