"""A day's radiation spread over its steps.

The diffuse part follows Ra, and the beam follows Ra times the transmittance of a clear sky.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.numerics.jit import kernel, stage
from heliogrid.numerics.vecmath import ONE, ZERO, at_least, at_most
from heliogrid.solar.course import RUN, Sites, sun_up
from heliogrid.solar.sky import beam_transmittance
from heliogrid.solar.split import daily_beam

_MOST_SAMPLE_SECONDS = 600
# Where the noon sun stays below _LEAST_NOON, no sample may see it. The day's light is then twilight, and
# follows a sun that is raised to _TWILIGHT_NOON. Both are sines of its height.
_LEAST_NOON, _TWILIGHT_NOON = f32(0.001), f32(0.02)
_TINY = f32(1e-20)


class Irradiance(NamedTuple):
    """Means over each step as (step, cell), in the unit of the day's mean."""

    rs: np.ndarray
    direct: np.ndarray
    dni: np.ndarray


class _Angles(NamedTuple):
    cos: np.ndarray
    sin: np.ndarray


class _Sky(NamedTuple):
    """A run of cells on one day."""

    sites: Sites
    sin_declination: f32
    cos_declination: f32
    noon: np.ndarray  # the sine of the sun's height at noon


class _ClearSteps(NamedTuple):
    """Sums over the samples of each step, as (step, cell)."""

    top: np.ndarray  # on flat ground above the air
    flat: np.ndarray  # the beam of a clear sky on flat ground
    facing: np.ndarray  # and on a plane that faces the sun


@stage
def _add_sample(sky: _Sky, cos_hour: np.ndarray, clear: _ClearSteps, step: int) -> None:
    """One loop for each result, because a loop that touches many arrays does not vectorise."""
    (sin_lat, cos_lat, pressure), sin_declination, cos_declination, noon = sky
    top, flat, facing = clear.top[step], clear.flat[step], clear.facing[step]
    up = cos_hour  # overwritten
    for i in range(len(up)):
        height = sun_up(sin_lat[i], cos_lat[i], sin_declination, cos_declination, cos_hour[i])
        raised = _TWILIGHT_NOON - noon[i] if noon[i] < _LEAST_NOON else ZERO
        up[i] = at_least(height + raised, ZERO)
    for i in range(len(up)):
        top[i] += up[i]
    for i in range(len(up)):
        transmittance = beam_transmittance(up[i], pressure[i]) * f32(up[i] > ZERO)
        flat[i] += transmittance * up[i]
        facing[i] += transmittance


@stage
def _clear_steps(sky: _Sky, day_start: _Angles, since_start: _Angles) -> _ClearSteps:
    steps, samples = since_start.cos.shape
    cos_start, sin_start = day_start
    sums, cos_hour = np.zeros((3, steps, len(cos_start)), f32), np.empty_like(cos_start)
    clear = _ClearSteps(sums[0], sums[1], sums[2])
    for step in range(steps):
        for sample in range(samples):
            cos_since, sin_since = since_start.cos[step, sample], since_start.sin[step, sample]
            for i in range(len(cos_hour)):
                cos_hour[i] = cos_start[i] * cos_since - sin_start[i] * sin_since
            _add_sample(sky, cos_hour, clear, step)
    return clear


@stage
def _over_the_day(by_step: np.ndarray) -> np.ndarray:
    """Return the mean of (step, cell) over its steps."""
    steps, cells = by_step.shape
    mean = np.zeros(cells, f32)
    for step in range(steps):
        for i in range(cells):
            mean[i] += by_step[step, i] / f32(steps)
    return mean


@stage
def _scales(sky: _Sky, clear: _ClearSteps, rs: np.ndarray, ra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return what to multiply the clear sky's beam and the light above the air by, for the day's
    two parts.
    """
    top, flat, facing = _over_the_day(clear.top), _over_the_day(clear.flat), _over_the_day(clear.facing)
    beam_scale, diffuse_scale = np.empty_like(rs), np.empty_like(rs)
    for i in range(len(rs)):
        # With more beam than this, the noon sun would be brighter on the ground than above the air.
        most = ra[i] * flat[i] / top[i] / beam_transmittance(sky.noon[i], sky.sites.pressure[i])
        beam = daily_beam(rs[i], ra[i], facing[i] / flat[i])
        beam = at_most(beam, ZERO if sky.noon[i] < _LEAST_NOON else most)
        beam_scale[i], diffuse_scale[i] = beam / at_least(flat[i], _TINY), (rs[i] - beam) / top[i]
    return beam_scale, diffuse_scale


@kernel
def _spread(
    rs: np.ndarray,
    ra: np.ndarray,
    sites: Sites,
    sin_declination: f32,
    cos_declination: f32,
    day_start: _Angles,
    since_start: _Angles,
    out: Irradiance,
) -> None:
    for start in range(0, len(rs), RUN):
        run = slice(start, start + RUN)
        here = Sites(sites.sin_lat[run], sites.cos_lat[run], sites.pressure[run])
        noon = np.empty_like(here.sin_lat)
        for i in range(len(noon)):
            noon[i] = sun_up(here.sin_lat[i], here.cos_lat[i], sin_declination, cos_declination, ONE)
        sky = _Sky(here, sin_declination, cos_declination, noon)
        clear = _clear_steps(sky, _Angles(day_start.cos[run], day_start.sin[run]), since_start)
        beam_scale, diffuse_scale = _scales(sky, clear, rs[run], ra[run])
        for step in range(len(out.rs)):
            total, direct, dni = out.rs[step][run], out.direct[step][run], out.dni[step][run]
            for i in range(len(noon)):
                direct[i] = beam_scale[i] * clear.flat[step, i]
                total[i] = direct[i] + diffuse_scale[i] * clear.top[step, i]
            for i in range(len(noon)):
                dni[i] = beam_scale[i] * clear.facing[step, i]


class DayClock:
    """The steps of a day, and the hour angle of the mean sun at which each cell's first step starts."""

    def __init__(self, first_hour_angle: np.ndarray, step_seconds: int) -> None:
        samples = -(-step_seconds // _MOST_SAMPLE_SECONDS)
        self.steps = 86400 // step_seconds
        moments = np.arange(self.steps * samples).reshape(self.steps, samples) + 0.5
        self._since_start = 2 * np.pi * moments / moments.size
        self._day_start = _angles(first_hour_angle.ravel())

    def spread(
        self, rs: np.ndarray, ra: np.ndarray, sites: Sites, declination: float, equation_of_time: float
    ) -> Irradiance:
        """One day's steps, whose mean is `rs`. `rs` and `ra` are float32, by cell; angles are in radians."""
        out = Irradiance(*np.empty((3, self.steps, len(rs)), f32))
        since_start = _angles(self._since_start + equation_of_time)
        sin_declination, cos_declination = f32(np.sin(declination)), f32(np.cos(declination))
        with np.errstate(all="ignore"):
            _spread(rs, ra, sites, sin_declination, cos_declination, self._day_start, since_start, out)
        return out


def _angles(radians: np.ndarray) -> _Angles:
    return _Angles(np.cos(radians).astype(f32), np.sin(radians).astype(f32))
