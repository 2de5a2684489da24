"""Whether a grid fits a GeoTIFF, and how: north up, evenly spaced, longitudes in -180..180 where possible."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heliogrid.core.crs import is_true_geographic
from heliogrid.core.grid import Grid
from heliogrid.errors import InputError
from heliogrid.messages import flag

if TYPE_CHECKING:
    from pyproj import CRS

_REMEDY = f"Write NetCDF, or resample with {flag('--crs')} and {flag('--resolution')}."


class Georeference(NamedTuple):
    crs: "CRS | str"
    rows: np.ndarray  # the grid's rows from north to south, and its columns from west to east
    columns: np.ndarray
    transform: tuple[float, float, float, float, float, float]  # affine, from the outer corner


def _even_step(ordered: np.ndarray, in_degrees: bool) -> float | None:
    """Return the spacing, allowing for coordinates that were rounded or stored in float32.

    It is None if they are uneven, and NaN if there is only one.
    """
    if len(ordered) < 2:
        return np.nan
    step = (ordered[-1] - ordered[0]) / (len(ordered) - 1)
    rounding = min(max(6e-4 * in_degrees, 3e-7 * np.abs(ordered).max()), 0.03 * abs(step))
    off = np.abs(ordered - ordered[0] - step * np.arange(len(ordered))).max()
    return float(step) if step and off <= max(rounding, 0.001 * abs(step)) else None


def georeference(grid: Grid) -> Georeference:
    """Find the transform and the CRS of a grid.

    Raises InputError for a grid that GeoTIFF cannot hold.
    """
    if not grid.is_map:
        raise InputError(f"GeoTIFF holds maps, and this is {grid.describe()}. Write NetCDF or CSV.")
    y, x = grid.axis(grid.y), grid.axis(grid.x)
    crs: CRS | str
    if grid.is_lat_lon and (grid.crs is None or not is_true_geographic(grid.crs)):
        crs = "EPSG:4326"
    elif y is None or x is None or grid.crs is None or (grid.crs.is_geographic and not grid.is_lat_lon):
        raise InputError(
            f"GeoTIFF cannot hold a rotated or curvilinear grid, or one with no CRS ({grid.describe()}). "
            f"{_REMEDY}"
        )
    else:
        crs = grid.crs
    y, x = np.asarray(y, float), np.asarray(x, float)
    rows = np.argsort(-y)
    down = _even_step(y[rows], grid.is_lat_lon)
    # Longitudes go in -180..180 if they are even there, else in 0..360, else as they are.
    for along in ((x + 180) % 360 - 180, x % 360, x) if grid.is_lat_lon else (x,):
        columns = np.argsort(along)
        across = _even_step(along[columns], grid.is_lat_lon)
        if across is not None:
            break
    if down is None or across is None:
        raise InputError(
            f"GeoTIFF needs evenly spaced cells, and {grid.y if down is None else grid.x} is uneven here. "
            f"{_REMEDY}"
        )
    if np.isnan(down) and np.isnan(across):
        raise InputError("A single cell has no size to give a GeoTIFF. Write NetCDF or CSV.")
    # The cells of a single row or column are taken to be square.
    height = abs(across if np.isnan(down) else down)
    width = abs(down if np.isnan(across) else across)
    west, north = along[columns[0]] - width / 2, y[rows[0]] + height / 2
    return Georeference(crs, rows, columns, (width, 0, west, 0, -height, north))
