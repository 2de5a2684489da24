"""Operations that fill the rows that follow from latitude and date: Ra, day length, season and clear sky.

On a grid whose rows each have one latitude, they are worked out once for each latitude and then repeated.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from heliogrid.kernels.rows import add_export, add_loading
from heliogrid.kernels.sweep import Address, NoTask, Plan
from heliogrid.kernels.workspace import Cells
from heliogrid.numerics.jit import callback, inline
from heliogrid.numerics.primitives import floats_at, fma, int64s_at
from heliogrid.numerics.vecmath import ONE, ZERO, acos, at_least, cos
from heliogrid.solar import geometry, sky
from heliogrid.solar.geometry import COS_DECLINATION, FLUX, SIN_DECLINATION, SUN_COLUMNS, YEAR_COS, YEAR_SIN

_SHORTEST_STRETCH = 16  # cells; below this, Ra is quicker computed for each cell than repeated
_SEASON_ROWS, CLEAR_SKY_ROWS = {"season_sin", "season_cos"}, {"clear", "normal_ratio"}
_BY_LATITUDE = ("ra", "daylength", "season_sin", "season_cos", "clear", "normal_ratio")


class SunOnSteps(NamedTuple):
    table: np.ndarray  # `sun_table` of every day that the steps cover
    lengths: np.ndarray  # days in each step


@dataclass
class _SunTask:
    table: Address
    starts: Address  # a step covers table[starts[step] : starts[step + 1]]
    sin_lat: Address  # for each place
    cos_lat: Address


@inline
def _day(task: _SunTask, day: int) -> np.ndarray:
    return floats_at(task.table + 4 * SUN_COLUMNS * day, SUN_COLUMNS)


@inline
def _days_of_step(cells: Cells, task: _SunTask) -> tuple[int, int]:
    starts = int64s_at(task.starts, cells.step + 2)
    return starts[cells.step], starts[cells.step + 1]


@callback
def _fill_ra(cells: Cells, task: _SunTask) -> None:
    """Ra and day length, averaged over the days of the step."""
    sin_lat = floats_at(task.sin_lat + 4 * cells.start, cells.count)
    cos_lat = floats_at(task.cos_lat + 4 * cells.start, cells.count)
    first, stop = _days_of_step(cells, task)
    share = ONE / f32(stop - first)
    for i in range(len(sin_lat)):
        cells.ra[i] = cells.daylength[i] = ZERO
    for day in range(first, stop):
        sun = _day(task, day)
        sin_sun, cos_sun, flux = sun[SIN_DECLINATION], sun[COS_DECLINATION], sun[FLUX] * share
        for i in range(len(sin_lat)):
            ra, daylength = geometry.ra_and_daylength(sin_lat[i] * sin_sun, cos_lat[i] * cos_sun, flux)
            cells.ra[i] += ra
            cells.daylength[i] += daylength * share


@callback
def _fill_season(cells: Cells, task: _SunTask) -> None:
    first, stop = _days_of_step(cells, task)
    middle = _day(task, (first + stop) // 2)
    year_sin, year_cos = middle[YEAR_SIN], middle[YEAR_COS]
    for i in range(cells.count):
        side = geometry.hemisphere(cells.sin_lat[i])
        cells.season_sin[i], cells.season_cos[i] = side * year_sin, side * year_cos


def _quadrature(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre from noon to sunset, with the nodes drawn towards sunset, where the beam fades."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    before_sunset = (nodes + 1) / 2
    return (1 - before_sunset**1.5).astype(f32), (weights * np.sqrt(before_sunset)).astype(f32)


_NODES, _WEIGHTS = _quadrature(10)
_SUNSET, _PRESSURE, _ABOVE_AIR = range(3)  # rows of `cells.scratch`


@callback
def _fill_clear_sky(cells: Cells, task: _SunTask) -> None:
    """Integrate a dry, clear beam over the step's middle day (Thornton and Running 1999)."""
    first, stop = _days_of_step(cells, task)
    middle = _day(task, (first + stop) // 2)
    sin_sun, cos_sun, count = middle[SIN_DECLINATION], middle[COS_DECLINATION], cells.count
    for i in range(count):
        cos_sunset = geometry.sunset_cosine(cells.sin_lat[i] * sin_sun, cells.cos_lat[i] * cos_sun)
        cells.scratch[_SUNSET, i] = acos(cos_sunset)
        cells.scratch[_PRESSURE, i] = sky.relative_pressure(cells.elevation[i])
        cells.scratch[_ABOVE_AIR, i] = cells.clear[i] = cells.normal_ratio[i] = ZERO
    for k in range(len(_NODES)):
        node, weight = _NODES[k], _WEIGHTS[k]
        for i in range(count):
            cos_hour = cos(node * cells.scratch[_SUNSET, i])
            cos_zenith = fma(cells.cos_lat[i] * cos_sun, cos_hour, cells.sin_lat[i] * sin_sun)
            cos_zenith = at_least(cos_zenith, f32(1e-6))
            beam = weight * sky.beam_transmittance(cos_zenith, cells.scratch[_PRESSURE, i])
            cells.scratch[_ABOVE_AIR, i] += weight * cos_zenith
            cells.clear[i] += beam * cos_zenith  # so far the beam's total on the ground
            cells.normal_ratio[i] += beam  # and on a plane that faces the sun
    for i in range(count):
        cells.normal_ratio[i] /= cells.clear[i]
        cells.clear[i] /= cells.scratch[_ABOVE_AIR, i]


@callback
def fill_rso(cells: Cells, task: NoTask) -> None:
    """Fill the row of FAO-56's clear-sky radiation."""
    for i in range(cells.count):
        cells.rso[i] = cells.ra[i] * sky.clear_sky_fraction(cells.elevation[i])


def _add_computing(
    plan: Plan, sun: SunOnSteps, latitudes: np.ndarray, stretch: int, names: Collection[str]
) -> None:
    """Compute rows for each cell. Ra is among them only where `stretch` is 1."""
    sin_lat, cos_lat = latitudes
    task = _SunTask(sun.table, np.cumsum([0, *sun.lengths], dtype=np.int64), sin_lat, cos_lat)
    names = set(names)
    if names & {"sin_lat", "cos_lat", *_SEASON_ROWS, *CLEAR_SKY_ROWS}:
        add_loading(plan, "sin_lat", sin_lat, stretch)
        add_loading(plan, "cos_lat", cos_lat, stretch)
    if names & {"ra", "daylength"}:
        plan.add(_fill_ra, task)
    if names & _SEASON_ROWS:
        plan.add(_fill_season, task)
    if names & CLEAR_SKY_ROWS:
        plan.add(_fill_clear_sky, task)


def by_latitude(sun: SunOnSteps, lat: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
    """Compute rows such as "ra" as arrays of (step, latitude), at sea level. `lat` is in degrees."""
    plan, steps = Plan(), len(sun.lengths)
    _add_computing(plan, sun, geometry.latitude_table(lat), 1, names)
    arrays = {name: add_export(plan, name, steps, lat.size) for name in names}
    plan.run(np.arange(steps), lat.size)
    return arrays


def add_sun(
    plan: Plan,
    sun: SunOnSteps,
    lat: np.ndarray,
    shape: tuple[int, ...],
    reads: Collection[str],
    has_elevation: bool,
) -> None:
    """Fill Ra, and the other rows among `reads` that follow from the sun. `lat` broadcasts to `shape`."""
    names = {"ra", *reads}
    if "step_days" in names:
        add_loading(plan, "step_days", np.reshape(sun.lengths, (-1, 1)), int(np.prod(shape)))
    same_along_rows = lat.ndim == 0 or lat.shape[-1] == 1
    if not (shape and shape[-1] >= _SHORTEST_STRETCH and same_along_rows):
        _add_computing(plan, sun, geometry.latitude_table(np.broadcast_to(lat, shape)), 1, names)
        return
    lat, stretch = np.broadcast_to(lat, (*shape[:-1], 1)), shape[-1]
    by_cell = CLEAR_SKY_ROWS if has_elevation else set()
    repeated = [name for name in _BY_LATITUDE if name in names - by_cell]
    for name, values in by_latitude(sun, lat, repeated).items():
        add_loading(plan, name, values, stretch)
    _add_computing(plan, sun, geometry.latitude_table(lat), stretch, names - set(repeated))
