"""The sun's daily course (Iqbal 1983, chapter 1), which terrain, planes and hours all follow.

The hour angle is 0 at solar noon and positive in the afternoon.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.numerics.equations import equation
from heliogrid.numerics.jit import kernel
from heliogrid.solar.sky import relative_pressure

RUN = 256  # cells that a kernel takes through the day together, so that its rows stay in the CPU's cache


class Sites(NamedTuple):
    """What the course of the sun and the path of its beam depend on. Each is float32, by cell."""

    sin_lat: np.ndarray
    cos_lat: np.ndarray
    pressure: np.ndarray  # relative to that at sea level


@kernel
def _pressures(elevation: np.ndarray) -> np.ndarray:
    pressure = np.empty_like(elevation)
    for i in range(len(elevation)):
        pressure[i] = relative_pressure(elevation[i])
    return pressure


def sites_at(lat: np.ndarray, elevation: np.ndarray) -> Sites:
    """Describe the cells for the sun's course, from degrees and metres. A missing elevation counts as 0."""
    radians = np.radians(lat, dtype=np.float64).ravel()
    pressure = _pressures(np.nan_to_num(elevation).astype(f32).ravel())
    return Sites(np.sin(radians).astype(f32), np.abs(np.cos(radians)).astype(f32), pressure)


@equation
def sun_up(
    sin_lat: float, cos_lat: float, sin_declination: float, cos_declination: float, cos_hour: float
) -> float:
    """Return the upward part of the direction to the sun, which is the sine of its height."""
    return sin_lat * sin_declination + cos_lat * cos_declination * cos_hour


@equation
def sun_north(
    sin_lat: float, cos_lat: float, sin_declination: float, cos_declination: float, cos_hour: float
) -> float:
    """Return the northward part of the direction to the sun."""
    return cos_lat * sin_declination - sin_lat * cos_declination * cos_hour


@equation
def sun_east(cos_declination: float, sin_hour: float) -> float:
    """Return the eastward part of the direction to the sun."""
    return -cos_declination * sin_hour


def equation_of_time(day_of_year: np.ndarray) -> np.ndarray:
    """Return how far the true sun's hour angle is ahead of the mean sun's, in radians (Spencer 1971)."""
    angle = 2 * np.pi * (day_of_year - 1) / 365
    return (
        0.0000075
        + 0.001868 * np.cos(angle)
        - 0.032077 * np.sin(angle)
        - 0.014615 * np.cos(2 * angle)
        - 0.040849 * np.sin(2 * angle)
    )


def mean_hour_angle(utc_seconds: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Return the mean sun's hour angle in radians, at a time since midnight UTC and a longitude in degrees
    east.
    """
    return 2 * np.pi * (utc_seconds / 86400 - 0.5) + np.radians(lon)
