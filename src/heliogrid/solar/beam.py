"""The beam of a clear day, summed from sunrise to sunset on flat ground and on surfaces that slope.

Only ratios of these sums are used: they say how a real day's beam falls, whatever its strength.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.numerics.jit import kernel, stage
from heliogrid.numerics.vecmath import ONE, PI, ZERO, acos, at_least, clip, cos
from heliogrid.solar.course import RUN, Sites, sun_east, sun_north, sun_up
from heliogrid.solar.geometry import sunset_cosine
from heliogrid.solar.sky import beam_transmittance

_STEPS = 24  # from noon to sunset: 15 minutes each at an equinox, and 30 in polar day
_HOURS_PER_RADIAN = f32(12 / np.pi)
_TINY = f32(1e-20)
_OPEN_SKY = np.empty((0, 0), f32)


class ClearDay(NamedTuple):
    """The beam's mean cosine of incidence over one day, which is 0 in shadow and in polar night.

    Unlike sums or their ratios, these are nearly straight lines against declination, so they interpolate
    well. The last axis is the cell.
    """

    flat: np.ndarray  # on open, flat ground
    surface: np.ndarray  # on each of the cell's surfaces
    sun_hours: np.ndarray  # how long the sun shines on each of them

    @property
    def beam_factor(self) -> np.ndarray:
        """The beam on the surface over that on open, flat ground; 0 in polar night."""
        return self.surface / np.maximum(self.flat, _TINY)

    def towards(self, other: "ClearDay", share: f32) -> "ClearDay":
        """Return the day that lies `share` of the way from this one to `other`."""
        pairs = zip(self, other, strict=True)
        return ClearDay(*(_blend(a.ravel(), b.ravel(), share).reshape(a.shape) for a, b in pairs))


@kernel
def _blend(first: np.ndarray, second: np.ndarray, share: f32) -> np.ndarray:
    blended = np.empty_like(first)
    for i in range(len(first)):
        blended[i] = first[i] + share * (second[i] - first[i])
    return blended


class _BeamSums(NamedTuple):
    """Over one day, in hours of the extraterrestrial beam."""

    flat: np.ndarray
    facing: np.ndarray  # on a plane that always faces the sun
    surface: np.ndarray
    sun_hours: np.ndarray


class _SunStep(NamedTuple):
    """One step of the afternoon, by cell. The morning's is its mirror image, with `east` negated."""

    east: np.ndarray
    north: np.ndarray
    up: np.ndarray
    hours: np.ndarray  # the length of the step
    beam: np.ndarray  # transmittance times hours


@stage
def _place_sun(sites: Sites, sin_declination: f32, cos_declination: f32, step: int, sun: _SunStep) -> None:
    """One loop for each result, because a loop that touches many arrays does not vectorise."""
    sin_lat, cos_lat, pressure = sites
    east, north, up, hours, beam = sun
    angle_per_hour = f32(step + 0.5) / _HOURS_PER_RADIAN
    cos_hour = beam  # borrowed until the last loop
    for i in range(len(hours)):
        cos_hour[i] = cos(hours[i] * angle_per_hour)
    for i in range(len(hours)):
        east[i] = sun_east(cos_declination, cos(abs(hours[i] * angle_per_hour - PI / f32(2))))
    for i in range(len(hours)):
        north[i] = sun_north(sin_lat[i], cos_lat[i], sin_declination, cos_declination, cos_hour[i])
    for i in range(len(hours)):
        up[i] = at_least(sun_up(sin_lat[i], cos_lat[i], sin_declination, cos_declination, cos_hour[i]), ZERO)
    for i in range(len(hours)):
        beam[i] = beam_transmittance(up[i], pressure[i]) * hours[i]


class _SkyPosition(NamedTuple):
    """Where the morning's sun stands against the horizon, by cell."""

    azimuth: np.ndarray  # in sectors
    tan_height: np.ndarray


@stage
def _shade_sector(
    sun: _SkyPosition, sector: f32, horizon: np.ndarray, next_horizon: np.ndarray, lit: np.ndarray
) -> None:
    """Add 1 to `lit` where the sun stands between this sector and the next, and above the horizon."""
    azimuth, tan_height = sun
    for i in range(len(lit)):
        share = azimuth[i] - sector
        is_above = tan_height[i] > horizon[i] + share * (next_horizon[i] - horizon[i])
        lit[i] += f32(is_above & (share >= ZERO) & (share < ONE))


@stage
def _cast_shadows(
    sun: _SunStep,
    position: _SkyPosition,
    horizon: np.ndarray,
    run: slice,
    morning: np.ndarray,
    afternoon: np.ndarray,
) -> None:
    """Set `morning` and `afternoon` to 1 where the sun is above the horizon, and to 0 in shadow."""
    east, north, up = sun.east, sun.north, sun.up
    azimuth, tan_height = position
    sectors = len(horizon)
    sectors_per_radian = f32(sectors / (2 * np.pi))
    for i in range(len(up)):
        per_level = ONE / at_least(np.sqrt(east[i] * east[i] + north[i] * north[i]), _TINY)
        azimuth[i], tan_height[i] = north[i] * per_level, up[i] * per_level
    for i in range(len(up)):
        angle = acos(clip(azimuth[i], -ONE, ONE))
        azimuth[i] = angle * sectors_per_radian if angle >= ZERO else ZERO  # NaN off the Earth
    # Neighbours see the sun in the same sector or two, so whole rows of the horizon are taken at once.
    first, last = np.int32(sectors), np.int32(0)
    for i in range(len(up)):
        first, last = min(first, np.int32(azimuth[i])), max(last, np.int32(azimuth[i]))
    for i in range(len(up)):
        morning[i] = afternoon[i] = ZERO
    for sector in range(first, last + 1):
        _shade_sector(position, f32(sector), horizon[sector][run], horizon[sector + 1][run], morning)
        _shade_sector(position, f32(sector), horizon[-sector][run], horizon[-sector - 1][run], afternoon)


@stage
def _shine_on(
    normal: tuple[np.ndarray, np.ndarray, np.ndarray],
    sun: _SunStep,
    morning: np.ndarray,
    afternoon: np.ndarray,
    total: np.ndarray,
    sun_hours: np.ndarray,
) -> None:
    """Add one step of the morning and one of the afternoon to the sums of a surface."""
    normal_east, normal_north, normal_up = normal
    east, north, up, hours, beam = sun
    for i in range(len(total)):
        alike = normal_north[i] * north[i] + normal_up[i] * up[i]
        mirrored = normal_east[i] * east[i]
        early = morning[i] * at_least(alike - mirrored, ZERO)  # cosines of the angle of incidence
        late = afternoon[i] * at_least(alike + mirrored, ZERO)
        total[i] += beam[i] * (early + late)
        sun_hours[i] += hours[i] * (f32(early > ZERO) + f32(late > ZERO))


@kernel
def _sum_day(
    sites: Sites,
    sin_declination: f32,
    cos_declination: f32,
    normals: np.ndarray,
    horizon: np.ndarray,
    sums: _BeamSums,
) -> None:
    for start in range(0, len(sites.sin_lat), RUN):
        run = slice(start, start + RUN)
        here = Sites(sites.sin_lat[run], sites.cos_lat[run], sites.pressure[run])
        flat, facing = sums.flat[run], sums.facing[run]
        rows = np.ones((9, len(flat)), f32)  # indexed: unpacked rows are not known to be contiguous
        sun, position = _SunStep(rows[0], rows[1], rows[2], rows[3], rows[4]), _SkyPosition(rows[5], rows[6])
        up, hours, beam, morning, afternoon = sun.up, sun.hours, sun.beam, rows[7], rows[8]
        for i in range(len(flat)):
            sunset = acos(sunset_cosine(here.sin_lat[i] * sin_declination, here.cos_lat[i] * cos_declination))
            hours[i] = sunset * _HOURS_PER_RADIAN / f32(_STEPS)
        for step in range(_STEPS):
            _place_sun(here, sin_declination, cos_declination, step, sun)
            for i in range(len(flat)):
                flat[i] += beam[i] * (up[i] + up[i])
                facing[i] += beam[i] + beam[i]
            if len(horizon):
                _cast_shadows(sun, position, horizon, run, morning, afternoon)
            for k in range(len(normals)):
                normal = (normals[k, 0][run], normals[k, 1][run], normals[k, 2][run])
                _shine_on(normal, sun, morning, afternoon, sums.surface[k][run], sums.sun_hours[k][run])


def clear_day(
    sites: Sites, declination: float, normals: np.ndarray, horizon: np.ndarray = _OPEN_SKY
) -> ClearDay:
    """Follow the sun through a day with this declination, in radians.

    `normals` is (surface, east north up, cell). `horizon` is the tangent of its height, as (sector, cell),
    at evenly spaced azimuths from north. Both are float32.
    """
    surfaces, _, cells = normals.shape
    sums = _BeamSums(*np.zeros((2, cells), f32), *np.zeros((2, surfaces, cells), f32))
    with np.errstate(all="ignore"):
        _sum_day(sites, f32(np.sin(declination)), f32(np.cos(declination)), normals, horizon, sums)
    facing = np.maximum(sums.facing, _TINY)
    return ClearDay(sums.flat / facing, sums.surface / facing, sums.sun_hours)
