"""Sub-daily irradiance, as a graph of blocks.

Each cell's day is spread over its own local day, and then moved to its place on one axis in UTC.
Steps are numbered from the start of 1970 in UTC.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Array, Call
from heliogrid.core.time_axis import DAY, TimeAxis
from heliogrid.engine.sun import compute_ra
from heliogrid.solar.course import equation_of_time, mean_hour_angle, sites_at
from heliogrid.solar.hours import DayClock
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

_WATTS_PER_MEGAJOULE_A_DAY = 1e6 / DAY


class SubdailySteps(NamedTuple):
    """The steps of a result, and how they fall into the local days of its cells."""

    seconds: int  # the length of one
    numbers: np.ndarray
    first_of_day: np.ndarray  # by cell: the step that opens a local day, counted from midnight UTC

    @property
    def per_day(self) -> int:
        return DAY // self.seconds

    def local_days(self) -> np.ndarray:
        """Return the number of the local day that holds each step, as (step, ...cells)."""
        numbers = self.numbers.reshape(-1, *(1,) * self.first_of_day.ndim)
        return (numbers - self.first_of_day) // self.per_day


def plan_subdaily_steps(time: TimeAxis, offsets: np.ndarray, seconds: int) -> SubdailySteps:
    """List every step that lies in one of the days, in some cell.

    `offsets` are seconds ahead of UTC, by cell.

    A step belongs to the local day that holds its middle.
    """
    first_of_day = np.ceil(-offsets / seconds - 0.5).astype(np.int64)
    per_day = DAY // seconds
    touched = np.unique(np.unique(first_of_day)[:, None] + np.arange(per_day))
    return SubdailySteps(seconds, np.unique(time.numbers[:, None] * per_day + touched), first_of_day)


class _StepJob(NamedTuple):
    """What one block needs besides its radiation. The maps broadcast to its cells."""

    steps: SubdailySteps
    time: TimeAxis  # the days that those steps touch
    skipped: int  # days before them in the chunks that the block is given
    geometry: str
    names: Sequence[str]
    lat: np.ndarray
    lon: np.ndarray
    elevation: np.ndarray


def _steps_block(job: _StepJob, *chunks: np.ndarray) -> SurfaceBlock:
    steps, time, shape = job.steps, job.time, chunks[0].shape[1:]
    rs = as_day_by_cell(np.concatenate(chunks)[job.skipped : job.skipped + len(time)])
    lat, first_of_day = by_cell(job.lat, shape), by_cell(steps.first_of_day, shape)
    sites = sites_at(lat, by_cell(job.elevation, shape))
    clock = DayClock(mean_hour_angle(first_of_day * steps.seconds, by_cell(job.lon, shape)), steps.seconds)
    zones = {first: np.flatnonzero(first_of_day == first) for first in np.unique(first_of_day)}
    needed = {"direct" if name == "diffuse" else name for name in job.names}
    block = {name: np.full((len(steps.numbers), len(lat)), np.nan, np.float32) for name in needed}
    ra, declination = compute_ra(time, lat, job.geometry), declinations(time, job.geometry)
    ahead = equation_of_time(time.year_days())
    for day, number in enumerate(time.numbers):
        irradiance = clock.spread(rs[day], ra[day], sites, declination[day], ahead[day])
        for first, cells in zones.items():
            opening = number * steps.per_day + first
            start, stop = np.searchsorted(steps.numbers, (opening, opening + steps.per_day))
            if start == stop:
                continue
            of_day = slice(steps.numbers[start] - opening, steps.numbers[stop - 1] - opening + 1)
            columns = slice(None) if len(zones) == 1 else cells
            for name, values in block.items():
                values[start:stop, columns] = getattr(irradiance, name)[of_day, columns]
    factors = dict.fromkeys(job.names, _WATTS_PER_MEGAJOULE_A_DAY)
    return in_unit(block, job.names, factors, (len(steps.numbers), *shape))


def compute_in_steps(horizontal: Horizontal, steps: SubdailySteps, names: Sequence[str]) -> dict[str, Array]:
    """Compute the variables `names` in W m-2, as (step, ...cells)."""
    # A block also works through the days that it shares with its neighbours, so it should hold several.
    rs, time, grid = horizontal.chunked(steps.per_day, least_days=8), horizontal.time, horizontal.grid
    maps = (steps.first_of_day, np.asarray(grid.lat), np.asarray(grid.lon), np.asarray(horizontal.elevation))
    layer = f"steps-{blocks.token(__version__, rs, time, horizontal.geometry, steps.seconds, names, maps)}"
    lengths = blocks.split(len(steps.numbers), max(rs.chunks[0]) * steps.per_day)
    edges, day_numbers = np.cumsum([0, *rs.chunks[0]]), time.numbers

    def call_for(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
        numbers = steps.numbers[tile[0]]
        first_of_day, *places = (blocks.cut(values, tile[1:]) for values in maps)
        earliest = (numbers[0] - first_of_day.max()) // steps.per_day
        latest = (numbers[-1] - first_of_day.min()) // steps.per_day
        first, stop = np.searchsorted(day_numbers, (earliest, latest + 1)).tolist()
        first = min(first, len(time) - 1)  # a block with none of this tile's days still takes one
        stop = max(stop, first + 1)
        held = blocks.overlapping(edges, first, stop)
        here = SubdailySteps(steps.seconds, numbers, first_of_day)
        job = _StepJob(here, time[first:stop], first - edges[held[0]], horizontal.geometry, names, *places)
        return Call(partial(_steps_block, job), [(rs.name, k, *index[1:]) for k in held])

    made = blocks.map_tiles(layer, (lengths, *rs.chunks[1:]), call_for, [rs])
    return {name: pick_variable(made, name) for name in names}
