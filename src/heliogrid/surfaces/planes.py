"""Radiation on a tilted plane, as a graph of blocks."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Array, Call, LazyArray
from heliogrid.core.time_axis import TimeAxis
from heliogrid.engine.cellfit import FITTED_LAYER
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import InputError
from heliogrid.io.results.radiation import HORIZONTAL, PLANE
from heliogrid.messages import flag
from heliogrid.solar.beam import clear_day
from heliogrid.solar.course import sites_at
from heliogrid.solar.plane import TRIAL_TILTS, best_tilt, plane_normal, plane_sky_view
from heliogrid.solar.split import on_surface
from heliogrid.surfaces.horizontal import (
    Horizontal,
    SurfaceBlock,
    as_day_by_cell,
    by_cell,
    declinations,
    in_unit,
    pick_variable,
)
from heliogrid.version import __version__

TILT_EXTRAS = ("direct", "diffuse", "beam_factor", "sun_hours")
_GRAIN = 2.0**-20  # MJ m-2. Sums of its multiples are exact, so the best tilt cannot depend on chunking.


class _PlaneJob(NamedTuple):
    """What one block needs besides its radiation. The maps broadcast to its cells."""

    time: TimeAxis
    geometry: str
    albedo: float
    lat: np.ndarray
    elevation: np.ndarray
    azimuth: np.ndarray


def _each_day(job: _PlaneJob, rs: np.ndarray, tilts: Sequence[np.ndarray]) -> Iterator[list[SurfaceBlock]]:
    """For each day, the variables by cell on a plane at each of `tilts`."""
    shape = rs.shape[1:]
    lat, azimuth = by_cell(job.lat, shape), by_cell(job.azimuth, shape)
    sites = sites_at(lat, by_cell(job.elevation, shape))
    normals = np.stack([plane_normal(by_cell(tilt, shape), azimuth) for tilt in tilts])
    sky_views = [plane_sky_view(up) for _, _, up in normals]
    days = zip(
        as_day_by_cell(rs),
        compute_ra(job.time, lat, job.geometry),
        declinations(job.time, job.geometry),
        strict=True,
    )
    for day_rs, day_ra, declination in days:
        clear = clear_day(sites, declination, normals)
        planes = []
        for cosine, beam_factor, sun_hours, sky_view in zip(
            clear.surface, clear.beam_factor, clear.sun_hours, sky_views, strict=True
        ):
            total, direct = on_surface(day_rs, day_ra, clear.flat, cosine, sky_view, np.float32(job.albedo))
            planes.append({"rs": total, "direct": direct, "beam_factor": beam_factor, "sun_hours": sun_hours})
        yield planes


def _plane_block(
    job: _PlaneJob, names: Sequence[str], factors: Mapping[str, float], rs: np.ndarray, tilt: np.ndarray
) -> SurfaceBlock:
    days = [in_unit(plane, names, factors, rs.shape[1:]) for (plane,) in _each_day(job, rs, [tilt])]
    return {name: np.stack([day[name] for day in days]) for name in names}


def _trial_totals(job: _PlaneJob, rs: np.ndarray) -> np.ndarray:
    """Return the block's total at each of `TRIAL_TILTS` as (1, trial, ...cells); NaN where no day has a
    value.
    """
    totals = np.zeros((len(TRIAL_TILTS), rs[0].size))
    for planes in _each_day(job, rs, list(TRIAL_TILTS)):
        totals += np.nan_to_num(np.rint(np.array([plane["rs"] for plane in planes]) / _GRAIN))
    return np.where(np.isnan(rs).all(axis=0), np.nan, totals.reshape(1, -1, *rs.shape[1:]))


def _add_known(totals: np.ndarray, axis: tuple[int, ...], keepdims: bool) -> np.ndarray:
    known = np.isfinite(totals).any(axis, keepdims=keepdims)
    return np.where(known, np.nansum(totals, axis, keepdims=keepdims), np.nan)


def _best_tilts(name: str, rs: LazyArray, jobs: Mapping[tuple[int, ...], _PlaneJob]) -> LazyArray:
    import dask.array

    rs = blocks.under_other_keys(rs, "trying")

    def try_tilts(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
        period, _, *cells = index
        return Call(partial(_trial_totals, jobs[(period, *cells)]), [(rs.name, period, *cells)])

    chunks = ((1,) * rs.numblocks[0], (len(TRIAL_TILTS),), *rs.chunks[1:])
    by_period = blocks.map_tiles(f"trials-{name}", chunks, try_tilts, [rs], "f8")
    totals = dask.array.reduction(by_period, _add_known, _add_known, axis=0, dtype="f8", meta=np.empty(0))
    return blocks.map_tiles(
        f"{FITTED_LAYER}tilt-{name}",
        rs.chunks[1:],
        lambda index, _: Call(best_tilt, [(totals.name, 0, *index)]),
        [totals],
    )


def compute_on_plane(
    horizontal: Horizontal,
    tilt: float | None,
    azimuth: np.ndarray,
    albedo: float,
    names: Sequence[str],
    factors: Mapping[str, float],
) -> dict[str, Array]:
    """Compute the variables `names` as (day, ...cells).

    With no `tilt`, each cell takes its best, given as "tilt".
    """
    rs = horizontal.chunked()
    maps = (np.asarray(horizontal.grid.lat), np.asarray(horizontal.elevation), azimuth)
    jobs = {
        index: _PlaneJob(
            horizontal.time[days],
            horizontal.geometry,
            albedo,
            *(blocks.cut(each, tuple(tile)) for each in maps),
        )
        for index, (days, *tile) in blocks.tiles(rs.chunks)
    }
    name = blocks.token(__version__, rs, horizontal.time, horizontal.geometry, albedo, maps)
    best = {"tilt": _best_tilts(name, rs, jobs)} if tilt is None else {}
    layer = f"plane-{blocks.token(name, tilt, names, factors)}"

    def call_for(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
        work = partial(_plane_block, jobs[index], names, factors)
        if tilt is None:
            return Call(work, [(rs.name, *index), (best["tilt"].name, *index[1:])])
        return Call(partial(work, tilt=np.array(tilt)), [(rs.name, *index)])

    made = blocks.map_tiles(layer, rs.chunks, call_for, [rs, *best.values()])
    return {**{variable: pick_variable(made, variable) for variable in names}, **best}


def parse_tilt(tilt: float | str) -> float | None:
    """Read the tilt in degrees, or give None for "best"."""
    if str(tilt).strip().lower() == "best":
        return None
    try:
        degrees = float(tilt)
    except (TypeError, ValueError):
        degrees = np.nan
    if not 0 <= degrees <= 90:
        raise InputError(f"{flag('--tilt')} takes degrees from 0 (flat) to 90 (a wall), or best; not {tilt}.")
    return degrees


def describe_plane(tilt: float | None, azimuth: float | None) -> str:
    """Word the plane, for the attribute `surface`."""
    if tilt == 0:
        return HORIZONTAL
    plane = f"{PLANE} at each cell's best fixed tilt" if tilt is None else f"{PLANE} tilted {tilt:g} degrees"
    return f"{plane}, facing {'the equator' if azimuth is None else f'azimuth {azimuth:g}'}"
