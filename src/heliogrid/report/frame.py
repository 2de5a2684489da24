"""Where the cells of a grid go on a picture, and the polygons and stations that are drawn over them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyproj
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from heliogrid.core.grid import Grid, in_one_piece
from heliogrid.errors import warn
from heliogrid.io.polygons import Region

_MOST_NAMES = 20  # more would hide the map
_HALO = [withStroke(linewidth=2.6, foreground="black")]  # so that white shows on every colour
_DEGREES = ("longitude (°E)", "latitude (°N)")

Projection = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class MapFrame(NamedTuple):
    """The coordinates of the cells' centres on the picture."""

    x: np.ndarray
    y: np.ndarray
    columns: np.ndarray | slice  # puts the grid's columns in the order of x
    labels: tuple[str, str]
    aspect: float
    place: Projection  # from longitude and latitude to x and y

    @property
    def height_over_width(self) -> float:
        height, width = (np.nanmax(axis) - np.nanmin(axis) for axis in (self.y, self.x))
        if not (height > 0 and width > 0):
            return 0.7
        return float(np.clip(self.aspect * height / width, 0.45, 1.4))


class Overlay(NamedTuple):
    regions: Sequence[Region] = ()
    stations: Grid | None = None


def _projected_frame(crs: pyproj.CRS, x: np.ndarray, y: np.ndarray) -> MapFrame:
    km_a_unit = crs.axis_info[0].unit_conversion_factor / 1000

    def place(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        east, north = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
        return east * km_a_unit, north * km_a_unit

    return MapFrame(x * km_a_unit, y * km_a_unit, slice(None), ("easting (km)", "northing (km)"), 1.0, place)


def _frame_in_degrees(lon: np.ndarray, lat: np.ndarray, columns: np.ndarray | slice) -> MapFrame:
    middle_lon, middle_lat = ((np.nanmin(axis) + np.nanmax(axis)) / 2 for axis in (lon, lat))

    def place(its_lon: np.ndarray, its_lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (its_lon - middle_lon + 180) % 360 - 180 + middle_lon, its_lat

    aspect = 1 / max(np.cos(np.radians(middle_lat)), 0.2)
    return MapFrame(lon, lat, columns, _DEGREES, aspect, place)


def choose_frame(grid: Grid) -> MapFrame:
    """Choose the coordinates that a grid is drawn in.

    A projected grid keeps its own square cells. Any other is drawn in degrees.
    """
    x, y = grid.axis(grid.x), grid.axis(grid.y)
    if grid.is_map and x is not None and y is not None:
        if grid.is_lat_lon:
            columns = np.argsort(in_one_piece(x))
            return _frame_in_degrees(in_one_piece(x)[columns], y, columns)
        if grid.crs is not None and grid.crs.is_projected:
            return _projected_frame(grid.crs, x, y)
    lat, lon = grid.located().positions()
    shape = lat.shape[-2:] if grid.is_map else (-1,)
    return _frame_in_degrees(in_one_piece(lon.reshape(shape)), lat.reshape(shape), slice(None))


def _name(axes: Axes, text: str, x: float, y: float, points_up: float) -> None:
    style = {"color": "white", "fontsize": 8, "ha": "center", "path_effects": _HALO}
    label = axes.annotate(text, (x, y), (0, points_up), textcoords="offset points", **style)  # type: ignore[arg-type]
    label.set_in_layout(False)


def _outline(axes: Axes, frame: MapFrame, region: Region, named: bool) -> None:
    import shapely

    for ring in shapely.get_rings(shapely.get_parts(shapely.segmentize(region.shape, 0.25))):
        x, y = frame.place(*shapely.get_coordinates(ring).T)
        if frame.labels == _DEGREES:  # no line may run back across the picture from its edge
            jumps = np.flatnonzero(np.abs(np.diff(x)) > 180) + 1
            x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
        axes.plot(x, y, color="white", linewidth=1.2, path_effects=_HALO, label=f"_{region.name}")
    if named:
        x, y = frame.place(*shapely.get_coordinates(region.shape.representative_point()).T)
        _name(axes, region.name, x[0], y[0], 0)


def _mark(axes: Axes, frame: MapFrame, stations: Grid, named: bool) -> Artist:
    lat, lon = stations.positions()
    x, y = frame.place(lon.ravel(), lat.ravel())
    (west, east), (south, north) = sorted(axes.get_xlim()), sorted(axes.get_ylim())
    if not ((x >= west) & (x <= east) & (y >= south) & (y <= north)).any():
        warn("None of the stations lies on the map. Check their positions.")
    if named and len(x) <= _MOST_NAMES:
        for name, its_x, its_y in zip(stations.labels(), x, y, strict=True):
            _name(axes, name, its_x, its_y, 6)
    size = 36 if named else 8
    return axes.scatter(
        x, y, size, "white", marker="^", edgecolors="black", linewidths=0.7, zorder=3, label="station"
    )


def draw_overlay(axes: Axes, frame: MapFrame, overlay: Overlay, named: bool) -> list[Artist]:
    """Draw outlines and places, and return what the legend should explain. The extent stays the grid's."""
    if not overlay.regions and overlay.stations is None:
        return []
    axes.autoscale_view()
    axes.set_autoscale_on(False)
    for region in overlay.regions:
        _outline(axes, frame, region, named and len(overlay.regions) <= _MOST_NAMES)
    return [] if overlay.stations is None else [_mark(axes, frame, overlay.stations, named)]
