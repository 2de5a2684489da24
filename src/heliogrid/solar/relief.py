"""The shape of the ground at each cell: its slope, its horizon, and the share of the sky that it sees."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.numerics.jit import inline, kernel, stage

EARTH_RADIUS = 6_371_000.0  # m
AZIMUTHS = np.arange(0.0, 360.0, 10.0)  # of the horizon's sectors, in degrees
_ON_THE_CELL = 1e-3  # of a cell's width
_GROWTH = 0.03  # far samples of the horizon are this share of their distance apart


class Frame(NamedTuple):
    """How a grid lies on the ground at each of some places: its columns and rows for a metre's walk.

    This holds all that a projection does: the size of cells, their shape, and the turn of grid north.
    """

    columns_east: np.ndarray
    rows_east: np.ndarray
    columns_north: np.ndarray
    rows_north: np.ndarray


def _horn_difference(heights: np.ndarray) -> np.ndarray:
    """Return the rise from one column to the next: the three rows round a cell, weighted 1, 2, 1 (Horn 1981).

    Beside a hole or an edge, a row uses the side that it has, and a row with neither is left out.
    """
    left, middle, right = heights[:, :-2], heights[:, 1:-1], heights[:, 2:]
    rise = (right - left) / 2
    for one_sided in (right - middle, middle - left):
        rise = np.where(np.isnan(rise), one_sided, rise)
    known, rise = np.isfinite(rise).astype(f32), np.nan_to_num(rise)
    return (rise[:-2] + 2 * rise[1:-1] + rise[2:]) / np.maximum(known[:-2] + 2 * known[1:-1] + known[2:], 1)


def ground_normal(heights: np.ndarray, frame: Frame) -> np.ndarray:
    """(east north up, row, column), from heights in metres that have one more cell on every side."""
    per_column, per_row = _horn_difference(heights), _horn_difference(heights.T).T
    rise_east = per_column * frame.columns_east + per_row * frame.rows_east
    rise_north = per_column * frame.columns_north + per_row * frame.rows_north
    normal = np.array([-rise_east, -rise_north, np.ones_like(rise_east)])
    normal /= np.sqrt(1 + rise_east**2 + rise_north**2)
    return np.where(np.isnan(heights[1:-1, 1:-1]), np.nan, normal).astype(f32, order="C")


def sample_distances(cell_size: float, reach: float) -> np.ndarray:
    """Return where the horizon is looked for, in metres: one cell apart at first, then ever further apart."""
    distances, distance = [], cell_size
    while distance <= reach:
        distances.append(distance)
        distance += max(cell_size, _GROWTH * distance)
    return np.array(distances, np.float64)


class Strips(NamedTuple):
    """Runs of cells along a row. A run shares one `Frame`, and so each offset, and its loop vectorises."""

    row: np.ndarray
    first: np.ndarray  # column
    stop: np.ndarray
    frame: Frame


class _Between(NamedTuple):
    """Where an offset falls along rows or columns."""

    before: int
    after: int
    share: f32  # of the way from one to the other


@inline
def _between(offset: float) -> _Between:
    """An offset that hits a cell needs no neighbour, so a ray can run along an edge or beside a hole."""
    before, after = int(np.floor(offset + _ON_THE_CELL)), int(np.ceil(offset - _ON_THE_CELL))
    return _Between(before, after, f32(offset - before))


@stage
def _raise_to(
    horizon: np.ndarray,
    own_height: np.ndarray,
    corners: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    down: f32,
    across: f32,
    distance: float,
) -> None:
    """Raise each cell's horizon to the ground at `distance`, which lies between four `corners`.

    The tangent is (z(d) - z0 - d^2 / 2R) / d: the Earth's curve lowers what is far. A hole hides nothing.
    """
    upper_left, upper_right, lower_left, lower_right = corners
    drop, per_metre = f32(distance * distance / (2 * EARTH_RADIUS)), f32(1 / distance)
    for i in range(len(horizon)):
        upper = upper_left[i] + across * (upper_right[i] - upper_left[i])
        lower = lower_left[i] + across * (lower_right[i] - lower_left[i])
        tangent = (upper + down * (lower - upper) - own_height[i] - drop) * per_metre
        horizon[i] = tangent if tangent > horizon[i] else horizon[i]


@kernel
def raise_horizon(
    horizon: np.ndarray,
    own_heights: np.ndarray,
    own_corner: tuple[int, int],
    strips: Strips,
    distances: np.ndarray,
    far_heights: np.ndarray,
    far_corner: tuple[int, int],
) -> None:
    """Raise the horizon of a tile's cells to whatever they see of one window of the elevation model.

    `horizon` holds tangents as (sector, row, column). `own_heights` is the tile and `far_heights` the window,
    in metres; each corner is the row and column of the first cell. `strips` covers the tile.
    """
    own_row, own_column = own_corner
    far_row, far_column = far_corner
    far_rows, far_columns = far_heights.shape
    frame = strips.frame
    for sector in range(len(AZIMUTHS)):
        east, north = np.sin(np.radians(AZIMUTHS[sector])), np.cos(np.radians(AZIMUTHS[sector]))
        for k in range(len(strips.row)):
            rows_per_metre = east * frame.rows_east[k] + north * frame.rows_north[k]
            columns_per_metre = east * frame.columns_east[k] + north * frame.columns_north[k]
            if not np.isfinite(rows_per_metre + columns_per_metre):  # beyond the projection's edge
                continue
            row = strips.row[k] - own_row
            for distance in distances:
                down, across = _between(distance * rows_per_metre), _between(distance * columns_per_metre)
                upper, lower = strips.row[k] + down.before - far_row, strips.row[k] + down.after - far_row
                left, right = across.before - far_column, across.after - far_column
                first, stop = max(strips.first[k], -left), min(strips.stop[k], far_columns - right)
                if upper < 0 or lower >= far_rows or first >= stop:
                    continue
                corners = (
                    far_heights[upper, first + left :],
                    far_heights[upper, first + right :],
                    far_heights[lower, first + left :],
                    far_heights[lower, first + right :],
                )
                raised = horizon[sector, row, first - own_column : stop - own_column]
                own = own_heights[row, first - own_column :]
                _raise_to(raised, own, corners, down.share, across.share, distance)


def sky_view(normal: np.ndarray, horizon: np.ndarray) -> np.ndarray:
    """Return the light of an even sky on each cell over that on open, flat ground (Dozier and Frew 1990).

    It is the mean over azimuth of cos S sin^2 H + sin S cos(azimuth - aspect) (H - sin H cos H), with S the
    slope and H the zenith angle of the horizon, or of the cell's own plane where that is higher.
    """
    normal_east, normal_north, cos_slope = normal
    total = np.zeros_like(cos_slope)
    for azimuth, tangent in zip(np.radians(AZIMUTHS), horizon, strict=True):
        # sin S cos(azimuth - aspect)
        lean = normal_east * f32(np.sin(azimuth)) + normal_north * f32(np.cos(azimuth))
        tangent = np.maximum(tangent, -lean / cos_slope)
        zenith, sin_squared = f32(np.pi / 2) - np.arctan(tangent), 1 / (1 + tangent * tangent)
        total += cos_slope * sin_squared + lean * (zenith - tangent * sin_squared)
    return total / f32(len(AZIMUTHS))
