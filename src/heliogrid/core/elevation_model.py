"""An elevation model: where its cells lie on Earth, and how a window of its heights is read."""

import functools
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pyproj

from heliogrid.core.blocks import LazyArray
from heliogrid.core.crs import is_true_geographic, to_lon_lat
from heliogrid.core.grid import Grid
from heliogrid.solar.relief import Frame, Strips

DemWindow = tuple[slice, slice]  # rows and columns, each with a start and a stop


_STRIP_METRES = 10_000  # along this much of a row, grid north turns by about 0.1 degrees in middle latitudes


_STRIP_CELLS = (8, 512)  # the least and the most


WINDOW_CELLS = 2048  # the halo is read in squares of this side, so that a long reach takes no more memory


_SEARCH_LATTICE = 257


_PROBE = 0.25  # the part of a cell over which the grid's frame is measured


class Heights(Protocol):
    def read(self, box: DemWindow) -> np.ndarray:
        """float32 metres, NaN in holes. The box lies within the elevation model."""


class HeightsInMemory(NamedTuple):
    values: np.ndarray
    box: DemWindow  # the part of the elevation model that they are

    def read(self, box: DemWindow) -> np.ndarray:
        rows, columns = (
            slice(part.start - held.start, part.stop - held.start)
            for part, held in zip(box, self.box, strict=True)
        )
        return np.asarray(self.values[rows, columns])


class Axis(NamedTuple):
    """Evenly spaced centres of cells, in the unit of the CRS."""

    first: float
    step: float
    size: int


class Bounds(NamedTuple):
    """Degrees. They may cross 180."""

    west: float
    south: float
    east: float
    north: float


def _inside(bounds: Bounds, lat: np.ndarray, lon: np.ndarray, margin: float = 0) -> np.ndarray:
    west, south, east, north = bounds
    width = 360 if east - west >= 360 else (east - west) % 360
    between_parallels = (lat >= south - margin) & (lat <= north + margin)
    return between_parallels & ((lon - west + margin) % 360 <= width + 2 * margin)


def _span(rising: np.ndarray) -> slice:
    return slice(int(rising[0]), int(rising[-1]) + 1)


def lattice(box: DemWindow, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Pick rows and columns from edge to edge of a box: all of them, or at most `most` of each."""
    rows, columns = (
        np.linspace(part.start, part.stop - 1, min(part.stop - part.start, most or part.stop)) for part in box
    )
    return rows.round().astype(int), columns.round().astype(int)


@dataclass(frozen=True)
class DemLayout:
    """Where the cells of an elevation model lie on Earth."""

    y: Axis
    x: Axis
    crs_wkt: str

    @property
    def whole(self) -> DemWindow:
        return slice(0, self.y.size), slice(0, self.x.size)

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude in degrees, NaN off the Earth. Rows and columns may be fractions."""
        y, x = np.broadcast_arrays(self.y.first + self.y.step * rows, self.x.first + self.x.step * columns)
        crs = pyproj.CRS.from_wkt(self.crs_wkt)
        lon, lat = (x, y) if is_true_geographic(crs) else to_lon_lat(crs, x.copy(), y.copy())
        on_earth = np.isfinite(lon) & (np.abs(lat) <= 90)
        return np.where(on_earth, lat, np.nan), np.where(on_earth, lon, np.nan)

    def positions_in(self, box: DemWindow, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Of every cell in the box, or of its `lattice`."""
        rows, columns = lattice(box, most)
        return self.positions(rows[:, None], columns)

    def _near(self, bounds: Bounds) -> DemWindow | None:
        """Return a rectangle that holds every cell in the bounds, found on a lattice so that it
        costs little.
        """
        rows, columns = lattice(self.whole, _SEARCH_LATTICE)
        lat, lon = self.positions(rows[:, None], columns)
        if np.isnan(lat).any():  # the lattice cannot say what lies by the edge of the projection
            return self.whole
        steps = [np.abs(np.diff([lat, lon], axis=axis)) for axis in (1, 2)]
        margin = sum(np.minimum(step, 360 - step).max() for step in steps)
        near = _inside(bounds, lat, lon, margin)
        if not near.any():
            return None
        box = _span(rows[near.any(axis=1)]), _span(columns[near.any(axis=0)])
        return self.widened(box, int(np.diff(rows).max()), int(np.diff(columns).max()))

    def cells_in(self, bounds: Bounds) -> DemWindow | None:
        """Return the rectangle round the cells whose centres lie within the bounds."""
        near = self._near(bounds)
        if near is None:
            return None
        rows, columns = near
        kept_rows, kept_columns = np.zeros(self.y.size, bool), np.zeros(self.x.size, bool)
        rows_at_once = max(WINDOW_CELLS**2 // (columns.stop - columns.start), 1)
        for first in range(rows.start, rows.stop, rows_at_once):
            band = slice(first, min(first + rows_at_once, rows.stop))
            inside = _inside(bounds, *self.positions_in((band, columns)))
            kept_rows[band] = inside.any(axis=1)
            kept_columns[columns] |= inside.any(axis=0)
        if not kept_rows.any():
            return None
        return _span(np.flatnonzero(kept_rows)), _span(np.flatnonzero(kept_columns))

    def _walks(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Metres on the ground as (to the next column or row, east or north, place)."""
        lat, lon = self.positions(
            rows + np.array([[0], [0], [_PROBE]]), columns + np.array([[0], [_PROBE], [0]])
        )
        walks = []
        for probe in (1, 2):
            degrees, _, metres = pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[probe], lat[probe])
            azimuth = np.radians(degrees)
            walks.append(np.array([np.sin(azimuth), np.cos(azimuth)]) * metres / _PROBE)
        return np.array(walks)

    def frame(self, rows: np.ndarray, columns: np.ndarray) -> Frame:
        (column_east, column_north), (row_east, row_north) = self._walks(rows, columns)
        with np.errstate(all="ignore"):
            area = column_east * row_north - row_east * column_north
            return Frame(row_north / area, -column_north / area, -row_east / area, column_east / area)

    @functools.cache  # noqa: B019, a layout is a few numbers
    def cell_size(self) -> float:
        """Return the shorter side in metres of a cell in the middle."""
        walks = self._walks(np.array([(self.y.size - 1) / 2]), np.array([(self.x.size - 1) / 2]))
        return float(np.linalg.norm(walks, axis=1).min())

    def strips(self, tile: DemWindow) -> Strips:
        """Row by row. Their frames are taken at places that do not depend on the tiling."""
        rows, columns = tile
        width = int(np.clip(_STRIP_METRES / self.cell_size(), *_STRIP_CELLS))
        starts = np.arange(columns.start // width * width, columns.stop, width)
        row, start = (
            part.ravel() for part in np.meshgrid(np.arange(rows.start, rows.stop), starts, indexing="ij")
        )
        middle = (start + np.minimum(start + width, self.x.size) - 1) / 2
        first, stop = np.maximum(start, columns.start), np.minimum(start + width, columns.stop)
        return Strips(row, first, stop, self.frame(row, middle))

    def widened(self, box: DemWindow, rows: int, columns: int) -> DemWindow:
        """With a margin, as far as the elevation model goes."""
        return (
            slice(max(box[0].start - rows, 0), min(box[0].stop + rows, self.y.size)),
            slice(max(box[1].start - columns, 0), min(box[1].stop + columns, self.x.size)),
        )

    def halo(self, tile: DemWindow, frame: Frame, reach: float) -> DemWindow:
        """Return the tile and all that lies within `reach` metres of it. `frame` is that of its strips."""
        rows = np.nanmax(np.hypot(frame.rows_east, frame.rows_north), initial=0)
        columns = np.nanmax(np.hypot(frame.columns_east, frame.columns_north), initial=0)
        return self.widened(tile, int(reach * rows) + 2, int(reach * columns) + 2)


@dataclass(frozen=True)
class Dem:
    grid: Grid
    layout: DemLayout
    heights: "Heights | LazyArray"  # a reader of a file, or a dask array of float32 metres
    identity: str  # changes when the heights do
    files: tuple[str, ...]
