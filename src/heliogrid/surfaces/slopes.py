"""Radiation on the ground itself, as a graph of tiles.

Each tile has one costly task, which finds its horizons and follows the sun over them at a few fixed
declinations. Every day of the run then only interpolates between two of those.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Array, Call, LazyArray, in_chunks, is_lazy
from heliogrid.core.coarse import Coarse, CoarseWeights, cut_coarse_field, describe_extent, interpolate
from heliogrid.core.elevation_model import Bounds, Dem, DemLayout, DemWindow, Heights, HeightsInMemory
from heliogrid.core.time_axis import TimeAxis
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.numerics.jit import kernel
from heliogrid.numerics.vecmath import at_least
from heliogrid.solar.beam import ClearDay, clear_day
from heliogrid.solar.course import sites_at
from heliogrid.solar.relief import AZIMUTHS
from heliogrid.solar.split import on_surface
from heliogrid.surfaces.ground import compute_relief
from heliogrid.surfaces.horizontal import (
    Horizontal,
    SurfaceBlock,
    as_day_by_cell,
    declinations,
    even_size,
    in_unit,
    pick_variable,
)
from heliogrid.version import __version__

TERRAIN_EXTRAS = ("direct", "diffuse", "beam_factor", "sky_view", "sun_hours", "horizon")
REACH_KM = 20.0
MOST_REACH_KM = 500  # the Earth's curve hides all that is further
TIMELESS = ("sky_view", "horizon")
_DECLINATIONS = np.radians(np.linspace(-23.5, 23.5, 25))
_LEAST_RA = np.float32(0.1)  # MJ m-2 d-1. Kt is taken against at least this, so that twilight is carried too.
_DAYS_IN_A_BLOCK = 32
_LATTICE, _TILE_LATTICE = 65, 9  # places along a side, by which an area's outline is known


class _SlopeSettings(NamedTuple):
    layout: DemLayout
    reach: float  # m
    albedo: float
    geometry: str
    nodes: tuple[int, ...]  # those of _DECLINATIONS that the run needs
    names: Sequence[str]
    factors: Mapping[str, float]


class _Exposure(NamedTuple):
    """All that is known of a tile before any weather."""

    lat: np.ndarray
    weights: CoarseWeights
    clear_days: dict[int, ClearDay]  # by node
    sky_view: np.ndarray
    horizon: np.ndarray | None  # in degrees, if it is asked for


def _nodes_below(declination: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the node of `_DECLINATIONS` below each day's, and how far the day lies towards the next."""
    position = (declination - _DECLINATIONS[0]) / (_DECLINATIONS[1] - _DECLINATIONS[0])
    return position.astype(int), (position % 1).astype(np.float32)


def _expose(settings: _SlopeSettings, tile: DemWindow, coarse: Coarse, heights: Heights) -> _Exposure:
    ground = compute_relief(settings.layout, heights, tile, settings.reach)
    lat, lon = settings.layout.positions_in(tile)
    sites = sites_at(lat, ground.heights)
    normals, horizon = ground.normal.reshape(1, 3, -1), ground.horizon.reshape(len(AZIMUTHS), -1)
    clear_days = {}
    for node in settings.nodes:
        clear = clear_day(sites, _DECLINATIONS[node], normals, horizon)
        clear.sun_hours[:, np.isnan(ground.sky_view).ravel()] = np.nan
        unwanted = np.zeros((1, 1), np.float32)  # a third of the tile's memory
        clear_days[node] = clear if "sun_hours" in settings.names else clear._replace(sun_hours=unwanted)
    degrees = np.degrees(np.arctan(ground.horizon)) if "horizon" in settings.names else None
    return _Exposure(lat.ravel(), coarse.weights(lat, lon), clear_days, ground.sky_view, degrees)


def _expose_in_memory(
    settings: _SlopeSettings, tile: DemWindow, coarse: Coarse, halo: DemWindow, values: np.ndarray
) -> _Exposure:
    return _expose(settings, tile, coarse, HeightsInMemory(values, halo))


@kernel
def _times_ra(kt: np.ndarray, ra: np.ndarray) -> np.ndarray:
    rs = np.empty_like(kt)
    for i in range(len(kt)):
        rs[i] = kt[i] * at_least(ra[i], _LEAST_RA)
    return rs


def _slope_block(
    settings: _SlopeSettings, time: TimeAxis, coarse_lat: np.ndarray, exposure: _Exposure, rs: np.ndarray
) -> SurfaceBlock:
    coarse_ra = np.maximum(compute_ra(time, coarse_lat, settings.geometry), _LEAST_RA)
    kt, ra = as_day_by_cell(rs / coarse_ra), compute_ra(time, exposure.lat, settings.geometry)
    nodes, shares = _nodes_below(declinations(time, settings.geometry))
    names = [name for name in settings.names if name not in TIMELESS]
    shape, sky_view, albedo = exposure.sky_view.shape, exposure.sky_view.ravel(), np.float32(settings.albedo)
    block = {name: np.empty((len(time), *shape), np.float32) for name in names}
    for day, node in enumerate(nodes):
        clear = exposure.clear_days[node].towards(exposure.clear_days[node + 1], shares[day])
        with np.errstate(all="ignore"):
            on_flat_ground = _times_ra(interpolate(kt[day], exposure.weights), ra[day])
        total, direct = on_surface(on_flat_ground, ra[day], clear.flat, clear.surface[0], sky_view, albedo)
        made = {"rs": total, "direct": direct}
        if "beam_factor" in names or "sun_hours" in names:
            sun_rises = ra[day] > 0  # a node next to this day may lie outside the polar night
            made |= {"beam_factor": clear.beam_factor * sun_rises, "sun_hours": clear.sun_hours * sun_rises}
        for name, values in in_unit(made, names, settings.factors, shape).items():
            block[name][day] = values
    return block


def _tiles(area: DemWindow, side: int) -> tuple[blocks.Chunks, dict[tuple[int, ...], DemWindow]]:
    """Return the chunks of an area, and each tile's box in the elevation model."""
    lengths = [part.stop - part.start for part in area]
    chunks = tuple(blocks.split(length, even_size(length, side)) for length in lengths)
    top, left = area[0].start, area[1].start
    return chunks, {
        index: (slice(top + rows.start, top + rows.stop), slice(left + columns.start, left + columns.stop))
        for index, (rows, columns) in blocks.tiles(chunks)
    }


def _timeless(name: str, exposures: LazyArray) -> LazyArray:
    sectors = ((len(AZIMUTHS),),) if name == "horizon" else ()
    return blocks.map_tiles(
        f"{name}-{exposures.name}",
        (*sectors, *exposures.chunks),
        lambda index, _: Call(attrgetter(name), [(exposures.name, *index[-2:])]),
        [exposures],
    )


def compute_on_slopes(
    horizontal: Horizontal,
    dem: Dem,
    area: DemWindow,
    reach: float,
    albedo: float,
    names: Sequence[str],
    factors: Mapping[str, float],
) -> dict[str, Array]:
    """Compute the variables `names` over an area of the elevation model, with horizons out to
    `reach` metres.
    """
    time, layout = horizontal.time, dem.layout
    below, _ = _nodes_below(declinations(time, horizontal.geometry))
    nodes = tuple(np.union1d(below, below + 1).tolist())
    settings = _SlopeSettings(layout, reach, albedo, horizontal.geometry, nodes, names, factors)
    cells, tiles = _tiles(area, max(math.isqrt(horizontal.block_values // _DAYS_IN_A_BLOCK), 1))
    rs, coarse = cut_coarse_field(horizontal.rs, horizontal.grid, *layout.positions_in(area, _LATTICE))
    days = even_size(len(time), _DAYS_IN_A_BLOCK)
    rs = in_chunks(rs, (days, *(rs.chunksize[1:] if is_lazy(rs) else rs.shape[1:])))
    name = blocks.token(__version__, rs, time, coarse, dem.identity, settings, area, cells)

    exposing, near_lat, weather = {}, {}, {}
    halos, windows = [], {}
    for index, tile in tiles.items():
        window = coarse.window(*layout.positions_in(tile, _TILE_LATTICE))
        near = coarse.part(window)
        if is_lazy(dem.heights):
            halo = layout.halo(tile, layout.strips(tile).frame, reach)
            halos.append(dem.heights[halo].rechunk(-1))
            work = partial(_expose_in_memory, settings, tile, near, halo)
            exposing[index] = Call(work, [(halos[-1].name, 0, 0)])
        else:
            exposing[index] = Call(partial(_expose, settings, tile, near, dem.heights))
        if str(window) not in windows:
            windows[str(window)] = rs[(slice(None), *window)].rechunk(dict.fromkeys(range(1, rs.ndim), -1))
        near_lat[index], weather[index] = near.lat, windows[str(window)]
    exposures = blocks.map_tiles(f"exposure-{name}", cells, lambda index, _: exposing[index], halos)

    def call_for(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
        period, place = index[0], index[1:]
        needs = [(exposures.name, *place), (weather[place].name, period, *(0,) * (rs.ndim - 1))]
        return Call(partial(_slope_block, settings, time[tile[0]], near_lat[place]), needs)

    made = blocks.map_tiles(
        f"slopes-{name}", (rs.chunks[0], *cells), call_for, [exposures, *windows.values()]
    )
    return {
        each: _timeless(each, exposures) if each in TIMELESS else pick_variable(made, each) for each in names
    }


def find_area(dem: Dem, bbox: Sequence[float] | None) -> DemWindow:
    """Find the rectangle of cells round those in the box. The rest of the DEM still casts its shadows."""
    if bbox is None:
        return dem.layout.whole
    if len(bbox) != 4 or not -90 <= bbox[1] <= bbox[3] <= 90:
        raise InputError(f"{flag('--bbox')} takes west south east north in degrees, south first; got {bbox}.")
    area = dem.layout.cells_in(Bounds(*bbox))
    if area is None:
        lat, lon = dem.layout.positions_in(dem.layout.whole, _LATTICE)
        raise InputError(
            f"No cell of the DEM lies in {flag('--bbox')} (west south east north): it covers "
            f"{describe_extent(lat, lon)}."
        )
    return area
