"""Tests a grid's CRS against its own latitudes and longitudes."""

from dataclasses import replace

import numpy as np

from heliogrid.core.grid import Grid
from heliogrid.core.matching import on_sphere
from heliogrid.core.provenance import Provenance
from heliogrid.errors import InputError
from heliogrid.messages import flag

_CELLS_TOLERATED = 2  # the positions may be those of corners
_DOUBTFUL_KM, _WRONG_KM = 2, 25  # a sphere in place of an ellipsoid explains up to the second


def _km_apart(grid: Grid) -> tuple[float, float]:
    """Return how far the CRS puts the cells from their stated positions, and the size of a cell."""
    picks = {
        str(dim): np.unique(np.linspace(0, grid.sizes[str(dim)] - 1, 5).astype(int))
        for dim in (grid.y, grid.x)
    }
    some = grid.take(picks)
    without_positions = {
        name: each for name, each in some.coords.items() if name not in (grid.lat_name, grid.lon_name)
    }
    by_crs = replace(some, coords=without_positions, lat_name=None, lon_name=None).located()
    stated, projected = (on_sphere(*each.positions()) for each in (some, by_crs))
    is_known = np.isfinite(stated).all(-1)
    if not is_known.any():
        return 0, 0
    apart = np.nan_to_num(np.linalg.norm(stated - projected, axis=-1), nan=20_000)  # off the globe
    points = stated[is_known]
    cells = max(np.hypot(grid.shape[-2] - 1, grid.shape[-1] - 1), 1)
    return float(np.median(apart[is_known])), float(np.linalg.norm(points[0] - points[-1]) / cells)


def without_false_crs(grid: Grid, what: str, provenance: Provenance) -> Grid:
    """Give the grid, less a CRS that puts its cells far from the latitudes and longitudes that it states."""
    if not (grid.mapping and grid.is_map and grid.lat_name and grid.lon_name) or grid.is_lat_lon:
        return grid
    positions = [grid.coords[name] for name in (grid.lat_name, grid.lon_name)]
    if not {grid.y, grid.x} <= set(grid.coords) or any(each.chunks or each.ndim != 2 for each in positions):
        return grid
    try:
        apart, cell = _km_apart(grid)
    except InputError:  # true latitudes make a CRS needless, and whatever does need it says so
        return grid
    if apart <= max(_CELLS_TOLERATED * cell, _DOUBTFUL_KM):
        return grid
    fault = f"The CRS of {what} puts its cells {apart:,.0f} km from its own latitudes and longitudes."
    if apart <= _WRONG_KM:
        provenance.doubt(f"{fault} The radiation is for those, and a GeoTIFF is placed by the CRS.")
        return grid
    provenance.leave_out(
        f"{fault} Those are used, and the CRS is left out. Correct it, or resample with {flag('--crs')}."
    )
    coords = {name: each for name, each in grid.coords.items() if name != grid.mapping}
    return replace(grid, coords=coords, mapping=None)
