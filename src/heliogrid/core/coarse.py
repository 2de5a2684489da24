"""Carries a coarse field smoothly to the cells of an elevation model.

Maps are interpolated bilinearly, and stations by inverse distance.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.core.axes import bilinear_corners, neighbours, sort_axis
from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid, in_one_piece
from heliogrid.core.matching import as_slice, on_sphere
from heliogrid.errors import InputError, warn
from heliogrid.messages import flag
from heliogrid.numerics.jit import kernel

_MOST_STATIONS = 8  # that one cell draws on
_NEAR_KM, _FAR_KM = 50, 500  # a warning if no station is this near, and an error if none is within the second
_NEWTON_STEPS = 5
_EDGE = 0.501  # a map covers half a cell beyond its outermost centres
_WINDOW_GRAIN = 32  # windows start and stop at its multiples, so that neighbouring tiles share them


class CoarseWeights(NamedTuple):
    """Each fine cell as a weighted mean of coarse ones. A stretch of fine cells draws on the same ones."""

    edges: np.ndarray  # where each stretch starts, and where the last one stops
    cells: np.ndarray  # flat indices, as (neighbour, stretch)
    holder: np.ndarray  # by stretch: the coarse cell that it lies in, or -1 among stations
    shares: np.ndarray  # (neighbour, fine cell); NaN outside the coarse field


def _in_stretches(cells: np.ndarray, holder: np.ndarray, shares: np.ndarray) -> CoarseWeights:
    """From arrays whose last axis is the fine cell."""
    changes = np.diff(np.vstack([cells, holder]), axis=1).any(axis=0)
    starts = np.flatnonzero(np.append(True, changes))
    edges, cells = np.append(starts, len(holder)), np.ascontiguousarray(cells[:, starts])
    return CoarseWeights(edges, cells, holder[starts], shares.astype(f32, order="C"))


@kernel
def interpolate(coarse: np.ndarray, weights: CoarseWeights) -> np.ndarray:
    """Interpolate one flat map. Missing neighbours are left out; a place in a missing cell is missing."""
    edges, cells, holder, shares = weights
    totals, weight_sums = np.zeros(edges[-1], f32), np.zeros(edges[-1], f32)
    for stretch in range(len(holder)):
        if holder[stretch] >= 0 and np.isnan(coarse[holder[stretch]]):
            continue
        run = slice(edges[stretch], edges[stretch + 1])
        total, weight = totals[run], weight_sums[run]
        for k in range(len(cells)):
            value, share = coarse[cells[k, stretch]], shares[k][run]
            if not np.isnan(value):
                for i in range(len(share)):
                    total[i] += share[i] * value
                    weight[i] += share[i]
    return totals / weight_sums  # 0 / 0 where there is nothing to draw on


def _on_curved_grid(cells: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fractional rows and columns by Newton's method. Both arguments are as `on_sphere` gives them."""
    from scipy.spatial import KDTree

    _, nearest = KDTree(np.nan_to_num(cells).reshape(-1, 3)).query(np.nan_to_num(points))
    row, column = (index.astype(float) for index in np.unravel_index(nearest, cells.shape[:2]))
    for _ in range(_NEWTON_STEPS):
        top, bottom, down = neighbours(row, cells.shape[0])
        left, right, across = neighbours(column, cells.shape[1])
        top_side, bottom_side = (
            cells[top, right] - cells[top, left],
            cells[bottom, right] - cells[bottom, left],
        )
        upper = cells[top, left] + across[:, None] * top_side
        per_row = cells[bottom, left] + across[:, None] * bottom_side - upper
        per_column = top_side + down[:, None] * (bottom_side - top_side)
        miss = points - upper - down[:, None] * per_row
        # Cramer's rule for miss = a * per_row + b * per_column + c * points, where the last is upwards.
        volume = np.vecdot(np.cross(per_row, per_column), points)
        with np.errstate(all="ignore"):
            row = row + np.vecdot(np.cross(miss, per_column), points) / volume
            column = column + np.vecdot(np.cross(per_row, miss), points) / volume
    return row, column


@dataclass(frozen=True)
class CoarseMap:
    """Degrees. Either both are (row, column), or `lat` is (row, 1) and `lon` (1, column), and both rise."""

    lat: np.ndarray
    lon: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.lat.shape, self.lon.shape)

    def _indices(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns of flat arrays of places; NaN outside the map."""
        if self.lat.shape[1] == self.lon.shape[0] == 1:
            middle = (self.lon[0, 0] + self.lon[0, -1]) / 2
            lon = lon - 360 * np.round((lon - middle) / 360)
            row, column = sort_axis(self.lat[:, 0]).position(lat), sort_axis(self.lon[0]).position(lon)
        else:
            row, column = _on_curved_grid(on_sphere(self.lat, self.lon), on_sphere(lat, lon))
        rows, columns = self.shape
        inside = (
            (row > -_EDGE) & (row < rows - 1 + _EDGE) & (column > -_EDGE) & (column < columns - 1 + _EDGE)
        )
        return np.where(inside, row.clip(0, rows - 1), np.nan), np.where(
            inside, column.clip(0, columns - 1), np.nan
        )

    def covers(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        row, _ = self._indices(lat.ravel(), lon.ravel())
        return np.isfinite(row)

    def window(self, lat: np.ndarray, lon: np.ndarray) -> tuple[slice, ...]:
        """Return the rows and columns that the area round a lattice of places draws on."""
        parts = []
        for index, size in zip(self._indices(lat.ravel(), lon.ravel()), self.shape, strict=True):
            if np.isnan(index).any():  # the area crosses the map's edge, and the places cannot say where
                parts.append(slice(0, size))
                continue
            margin = 2 + 0.02 * np.ptp(index)  # the outline may bulge between the places
            first = int((index.min() - margin) // _WINDOW_GRAIN) * _WINDOW_GRAIN
            stop = int((index.max() + margin) // _WINDOW_GRAIN + 1) * _WINDOW_GRAIN
            parts.append(slice(max(first, 0), min(stop, size)))
        return tuple(parts)

    def part(self, window: tuple[slice, ...]) -> "CoarseMap":
        rows, columns = window
        if self.lat.shape[1] == self.lon.shape[0] == 1:
            return CoarseMap(self.lat[rows], self.lon[:, columns])
        return CoarseMap(self.lat[window], self.lon[window])

    def weights(self, lat: np.ndarray, lon: np.ndarray) -> CoarseWeights:
        row, column = self._indices(lat.ravel(), lon.ravel())
        corners = bilinear_corners(row, column, self.shape)
        cells = corners.rows * self.shape[1] + corners.columns
        nearest_corner = 2 * ~(row - corners.rows[0] < 0.5) + ~(column - corners.columns[0] < 0.5)
        holder = np.take_along_axis(cells, nearest_corner[None], 0)[0]
        return _in_stretches(cells, holder, corners.shares)


@dataclass(frozen=True)
class CoarseStations:
    """Degrees, by station."""

    lat: np.ndarray
    lon: np.ndarray

    def _nearest(self, lat: np.ndarray, lon: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Distances in km and stations, as (neighbour, place). Infinite past the last station."""
        from scipy.spatial import KDTree

        places = np.nan_to_num(on_sphere(lat.ravel(), lon.ravel()))
        distance, stations = KDTree(on_sphere(self.lat, self.lon)).query(places, list(range(1, count + 1)))
        return distance.T, stations.T

    def least_distance(self, lat: np.ndarray, lon: np.ndarray) -> float:
        """From any station to any of these places, in km."""
        distance, _ = self._nearest(lat, lon, 1)
        return float(distance.min())

    def window(self, lat: np.ndarray, lon: np.ndarray) -> tuple[slice, ...]:
        return (slice(0, len(self.lat)),)

    def part(self, window: tuple[slice, ...]) -> "CoarseStations":
        return self

    def weights(self, lat: np.ndarray, lon: np.ndarray) -> CoarseWeights:
        """(1/d - 1/R)^2. R is the distance to the first station left out, so none enters with a jump."""
        distance, stations = self._nearest(lat, lon, min(len(self.lat), _MOST_STATIONS) + 1)
        closeness = 1 / np.maximum(distance, 1e-3)
        shares = (closeness[:-1] - closeness[-1]) ** 2 + 1e-20
        return _in_stretches(stations[:-1], np.full(lat.size, -1), shares)


Coarse = CoarseMap | CoarseStations


def describe_extent(lat: np.ndarray, lon: np.ndarray) -> str:
    """Word the latitudes and longitudes that some places cover."""
    return (
        f"latitudes {np.nanmin(lat):.2f} to {np.nanmax(lat):.2f} and longitudes {np.nanmin(lon):.2f} to "
        f"{np.nanmax(lon):.2f}"
    )


def _apart(coarse: Coarse, lat: np.ndarray, lon: np.ndarray) -> str:
    dem, radiation = describe_extent(lat, lon), describe_extent(coarse.lat, coarse.lon)
    return f"The DEM covers {dem}, and the radiation {radiation}."


def _stations_over(values: Array, grid: Grid, lat: np.ndarray, lon: np.ndarray) -> tuple[Array, Coarse]:
    values = values.reshape(len(values), -1)
    if grid.lon is None and values.shape[1] == 1:  # one record, of which only the latitude is known
        stations = CoarseStations(np.asarray(grid.lat, float).ravel(), lon[np.isfinite(lon)][:1])
    else:
        stations = CoarseStations(*(np.broadcast_to(part, grid.shape).ravel() for part in grid.positions()))
    if np.isnan(stations.lat + stations.lon).any():
        raise InputError(f"Some stations have no position. Give it in a {flag('--stations')} file.")
    distance = stations.least_distance(lat, lon)
    if distance > _FAR_KM:
        raise InputError(
            f"{_apart(stations, lat, lon)} Give radiation from nearer, or check {flag('--lat')} and "
            f"{flag('--lon')}."
        )
    if distance > _NEAR_KM:
        warn(f"The nearest station is {distance:.0f} km from the DEM, so its weather may be quite another.")
    return values, stations


def _rising_longitudes(lon: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes in one rising run, and their columns. A global map is torn far from `wanted`."""
    around = np.unique(lon % 360)
    gaps = np.diff(around, append=around[0] + 360)
    if len(around) > 1 and gaps.max() < 1.5 * np.median(gaps):
        west = np.nanmean(in_one_piece(wanted)) - 180
    else:
        west = around[gaps.argmax()] + gaps.max() / 2 - 360
    return np.unique(lon - 360 * np.floor((lon - west) / 360), return_index=True)


def _map_over(values: Array, grid: Grid, lat: np.ndarray, lon: np.ndarray) -> tuple[Array, Coarse]:
    if grid.is_lat_lon:
        lats, rows = np.unique(np.asarray(grid.lat, float), return_index=True)
        lons, columns = _rising_longitudes(np.asarray(grid.lon, float).ravel(), lon)
        whole = CoarseMap(lats[:, None], lons[None])
    else:
        rows, columns = map(np.arange, grid.shape[-2:])
        whole = CoarseMap(*(part.reshape(len(rows), len(columns)) for part in grid.positions()))
    covered = whole.covers(lat, lon)[np.isfinite(lat).ravel()]
    if not covered.any():
        raise InputError(f"{_apart(whole, lat, lon)} Give radiation that covers the DEM, or check its CRS.")
    if not covered.all():
        warn(f"About {1 - covered.mean():.0%} of the DEM lies outside the radiation's grid, and is missing.")
    window = whole.window(lat, lon)
    only_member: Any = (slice(None), *(0,) * (values.ndim - 3))
    values = values[only_member]
    return values[:, as_slice(rows[window[0]])][:, :, as_slice(columns[window[1]])], whole.part(window)


def cut_coarse_field(values: Array, grid: Grid, lat: np.ndarray, lon: np.ndarray) -> tuple[Array, Coarse]:
    """Cut out the part of (day, ...cells) that a lattice of places draws on, and where its cells lie."""
    grid.require_one_member()
    if grid.is_map and (grid.is_lat_lon or min(grid.shape[-2:]) > 1):
        return _map_over(values, grid, lat, lon)
    return _stations_over(values, grid, lat, lon)
