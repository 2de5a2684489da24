"""Ra and day length on their own, for measurements and for users."""

from typing import Any

import numpy as np

from heliogrid.core.blocks import Array, cut, is_lazy
from heliogrid.core.time_axis import TimeAxis
from heliogrid.kernels.sun import SunOnSteps, by_latitude
from heliogrid.solar.geometry import sun_table


def compute_sun(year_days: np.ndarray, lengths: np.ndarray, lat: np.ndarray, geometry: str) -> np.ndarray:
    """Compute (Ra in MJ m-2 d-1 or day length in hours, step, ...lat), as means over `lengths` days."""
    rows = by_latitude(SunOnSteps(sun_table(year_days, geometry), lengths), lat, ("ra", "daylength"))
    return np.stack([rows["ra"], rows["daylength"]]).reshape(2, len(lengths), *lat.shape)


def compute_ra(time: TimeAxis, lat: Array, geometry: str = "fao56") -> np.ndarray:
    """Compute Ra in MJ m-2 d-1 as (step, ...lat), with `lat` in degrees."""
    lat, sun = np.asarray(lat), SunOnSteps(sun_table(time.year_days(), geometry), time.lengths)
    return by_latitude(sun, lat, ("ra",))["ra"].reshape(len(time), *lat.shape)


def _ra_block(values: np.ndarray, time: TimeAxis, lat: np.ndarray, block_info: Any = None) -> np.ndarray:
    period, *tile = (slice(*edges) for edges in block_info[0]["array-location"])
    return np.broadcast_to(compute_ra(time[period], cut(lat, tuple(tile))), values.shape)


def lazy_ra(time: TimeAxis, lat: Array, like: Array) -> Array:
    """Compute Ra, chunked as `like` is."""
    if not is_lazy(like):
        return compute_ra(time, lat)
    return like.map_blocks(
        _ra_block, time=time, lat=np.asarray(lat), meta=np.empty((0,) * like.ndim, np.float32)
    )
