"""Which steps of sub-daily radiation lie in the night or at twilight, where a gap counts as 0."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.core.blocks import spread_sample
from heliogrid.core.time_axis import DAY, TimeAxis
from heliogrid.numerics.jit import kernel
from heliogrid.solar.course import equation_of_time, mean_hour_angle, sun_up
from heliogrid.solar.geometry import COS_DECLINATION, SIN_DECLINATION, latitude_table, sun_table

_TWILIGHT = np.sin(np.radians(5))  # of the sun's height; a clear sky then gives some 50 W m-2
_SAMPLED_CELLS = 20


class SunPlaces(NamedTuple):
    """Where the cells lie, in degrees, for radiation whose gaps at twilight count as 0."""

    lat: np.ndarray
    lon: np.ndarray  # from the meridian whose time the stamps are in


@kernel
def _clear_where_sunlit(by_step: np.ndarray, by_cell: np.ndarray, is_dark: np.ndarray) -> None:
    """The rows are sines and cosines: of the declination and the hour angle; of latitude and longitude."""
    for step in range(by_step.shape[1]):
        sin_declination, cos_declination, sin_hour, cos_hour = by_step[:, step]
        for cell in range(by_cell.shape[1]):
            cos_local_hour = cos_hour * by_cell[3, cell] - sin_hour * by_cell[2, cell]
            height = sun_up(
                by_cell[0, cell], by_cell[1, cell], sin_declination, cos_declination, cos_local_hour
            )
            is_dark[step, cell] &= height < _TWILIGHT


def is_twilight(time: TimeAxis, lag: float, places: SunPlaces) -> np.ndarray:
    """Tell, by step and cell, whether the sun stays below a few degrees throughout the step."""
    lat, lon = np.broadcast_arrays(*places)
    by_cell = np.array(
        [*latitude_table(lat), np.sin(np.radians(lon)).ravel(), np.cos(np.radians(lon)).ravel()], f32
    )
    declination = sun_table(time.year_days(), "fao56")[:, [SIN_DECLINATION, COS_DECLINATION]].T
    is_dark = np.ones((len(time), lat.size), bool)
    for back in {0, lag, 2 * lag}:
        angle = mean_hour_angle((time.seconds - back) % DAY, np.zeros(1)) + equation_of_time(time.year_days())
        _clear_where_sunlit(np.array([*declination, np.sin(angle), np.cos(angle)], f32), by_cell, is_dark)
    return is_dark.reshape(len(time), *lat.shape)


def add_dark_steps(time: TimeAxis, step: int, lag: float, places: SunPlaces) -> TimeAxis:
    """Add the steps that a record leaves out at night, as a file of daylight hours does."""
    gaps = np.diff(time.seconds)
    nights = np.flatnonzero((gaps > step) & (gaps < DAY) & (gaps % step == 0))
    if not len(nights):
        return time
    absent = np.concatenate([np.arange(time.seconds[k] + step, time.seconds[k + 1], step) for k in nights])
    lat, lon = (each.ravel() for each in np.broadcast_arrays(*places))
    some = spread_sample(len(lat), _SAMPLED_CELLS)
    is_dark = is_twilight(replace(time, seconds=absent), lag, SunPlaces(lat[some], lon[some])).any(1)
    return replace(time, seconds=np.union1d(time.seconds, absent[is_dark]))
