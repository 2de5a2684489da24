"""The relief of one tile of an elevation model: its slopes, horizons and sky view."""

import itertools
from typing import NamedTuple

import numpy as np

from heliogrid.core.elevation_model import WINDOW_CELLS, DemLayout, DemWindow, Heights
from heliogrid.solar import relief
from heliogrid.solar.relief import Frame


class Relief(NamedTuple):
    """Of one tile. The last axes are its rows and columns; holes are NaN."""

    heights: np.ndarray
    normal: np.ndarray  # (east north up, ...)
    horizon: np.ndarray  # tangents, as (sector, ...)
    sky_view: np.ndarray


def _read_with_ring(layout: DemLayout, heights: Heights, tile: DemWindow) -> np.ndarray:
    """Read the tile's heights and one more cell on every side, NaN beyond the elevation model."""
    held = layout.widened(tile, 1, 1)
    lacking = [
        (1 - part.start + got.start, 1 + part.stop - got.stop) for part, got in zip(tile, held, strict=True)
    ]
    return np.pad(heights.read(held), lacking, constant_values=np.nan)


def _windows(part: slice) -> list[slice]:
    """They overlap by one cell, so that any two neighbours lie together in one of them."""
    return [
        slice(start, min(start + WINDOW_CELLS + 1, part.stop))
        for start in range(part.start, part.stop - 1, WINDOW_CELLS)
    ]


def compute_relief(layout: DemLayout, heights: Heights, tile: DemWindow, reach: float) -> Relief:
    """Compute slopes, horizons out to `reach` metres, and sky view."""
    ringed, strips = _read_with_ring(layout, heights, tile), layout.strips(tile)
    inner = np.ascontiguousarray(ringed[1:-1, 1:-1])
    by_cell = Frame(
        *(np.repeat(part, strips.stop - strips.first).reshape(inner.shape) for part in strips.frame)
    )
    normal = relief.ground_normal(ringed, by_cell)
    horizon = np.zeros((len(relief.AZIMUTHS), *inner.shape), np.float32)
    distances, corner = relief.sample_distances(layout.cell_size(), reach), (tile[0].start, tile[1].start)
    if len(distances) and np.isfinite(inner).any():
        for rows, columns in itertools.product(*map(_windows, layout.halo(tile, strips.frame, reach))):
            far = np.ascontiguousarray(heights.read((rows, columns)))
            relief.raise_horizon(horizon, inner, corner, strips, distances, far, (rows.start, columns.start))
    horizon[:, np.isnan(inner)] = np.nan
    return Relief(inner, normal, horizon, relief.sky_view(normal, horizon))
