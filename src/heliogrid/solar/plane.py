"""A plane that stands in the open: where it faces, how much sky it sees, and its best tilt."""

import numpy as np
from numpy import float32 as f32

TRIAL_TILTS = np.arange(0.0, 91.0, 5.0)  # degrees


def plane_normal(tilt: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """(east, north, up) along a new first axis, from degrees."""
    tilt, azimuth = np.radians(np.broadcast_arrays(tilt, azimuth), dtype=np.float64)
    return np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)], f32)


def plane_sky_view(normal_up: np.ndarray) -> np.ndarray:
    """Return the share of an even sky's light that reaches the plane: (1 + cos tilt) / 2 (Liu and Jordan
    1963).
    """
    return (1 + normal_up) / 2


def towards_equator(lat: np.ndarray) -> np.ndarray:
    """Return the azimuth that faces the equator, in degrees."""
    return np.where(lat < 0, 0.0, 180.0)


def best_tilt(totals: np.ndarray) -> np.ndarray:
    """Return the tilt in degrees with the most radiation, from totals at `TRIAL_TILTS` along the first axis.

    It is the top of the parabola through the best trial and its neighbours; NaN where the totals are NaN.
    """
    best = np.nan_to_num(totals).argmax(axis=0)
    middle = best.clip(1, len(TRIAL_TILTS) - 2)
    below, at, above = (np.take_along_axis(totals, middle[None] + side, axis=0)[0] for side in (-1, 0, 1))
    curvature = below - 2 * at + above
    with np.errstate(all="ignore"):
        top = TRIAL_TILTS[middle] + (TRIAL_TILTS[1] - TRIAL_TILTS[0]) * (below - above) / (2 * curvature)
    tilt = np.where(curvature < 0, top, TRIAL_TILTS[best]).clip(TRIAL_TILTS[0], TRIAL_TILTS[-1])
    return np.where(np.isnan(at), np.nan, tilt.round(1)).astype(f32)
