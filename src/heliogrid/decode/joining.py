"""Joins the fields of one role, from any number of files, into one array in time order."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Array, Call, TimeSpan, spread_sample
from heliogrid.core.chunk_plan import Budget, plan_cells, plan_steps
from heliogrid.core.matching import CellMatch, as_slice
from heliogrid.core.quantities import Conversion
from heliogrid.core.time_axis import DAY, HOUR, TimeAxis, is_subdaily, usual_step
from heliogrid.decode.fields import Field, View
from heliogrid.errors import InputError, listing
from heliogrid.messages import flag

_SAMPLE = Budget(memory_mb=8)
_MOST_VALUES_OF_A_SPELL = 4_000_000  # that are inflated to read it step by step


class FieldPart(NamedTuple):
    """A field, and where the wanted cells lie in it."""

    field: Field
    places: CellMatch
    sizes: dict[str, int]  # of the wanted grid

    @property
    def dims(self) -> tuple[str | None, ...]:
        return tuple(self.places[dim][0] if dim in self.places else None for dim in self.sizes)

    @property
    def positions(self) -> list[np.ndarray]:
        return [
            self.places[dim][1] if dim in self.places else np.arange(size) for dim, size in self.sizes.items()
        ]

    @property
    def identity(self) -> tuple:
        """All that tells it from any other piece. One file may hold several variables of a name."""
        return self.field.source.identity, self.field.name, self.field.variable.attrs, self.places

    def view(self, unit: Conversion | None) -> View:
        index = {dim: as_slice(at) for dim, at in self.places.values()}
        return self.field.view(index, self.dims, None if unit is None else self.field.packing.then(unit))

    def windows(self, least_steps: int, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Return a few small windows of its values, as stored, each with its stamps."""
        view, time = self.view(Conversion()), self.field.time
        stored = self.field.stored_chunks(self.dims)
        chunks, steps = plan_cells(self.positions, stored, least_steps, _SAMPLE)
        tiles = [tile for _, tile in blocks.tiles(chunks)]
        periods = blocks.slices(blocks.split(len(time), max(steps, least_steps)))
        picks = spread_sample(len(tiles) * len(periods), most)
        for pick in picks[np.argsort(np.abs(picks - picks.mean()), kind="stable")]:
            period, tile = periods[pick // len(tiles)], tiles[pick % len(tiles)]
            yield view.read(period.start, period.stop, tile), time.seconds[period]

    def real_steps(self) -> np.ndarray:
        """Return all its steps, less the empty ones that pad the first and last forecast of a GRIB file."""
        keep = np.ones(len(self.field.time), bool)
        if len(self.field.time_dims) == 2 and not self.field.variable.chunks:
            lead, view = self.field.variable.sizes[self.field.time_dims[1]], self.view(Conversion())
            for first in {0, len(keep) - lead}:
                values = view.read(first, first + lead, (slice(None),) * len(self.sizes))
                keep[first : first + lead] = np.isfinite(values.reshape(lead, -1)).any(1)
        return np.flatnonzero(keep if keep.any() else ~keep)


class Spell(NamedTuple):
    """A sample of a sub-daily series."""

    values: np.ndarray  # (step, ...cells), in the internal unit
    time: TimeAxis
    tile: tuple[slice, ...]


class _ConsecutiveSteps(NamedTuple):
    """Steps that follow one another in one piece."""

    view: View
    first: int
    stop: int


def _read(runs: list[_ConsecutiveSteps], tile: tuple[slice, ...]) -> np.ndarray:
    shape = tuple(part.stop - part.start for part in tile)
    parts = [
        np.broadcast_to(view.read(first, stop, tile), (stop - first, *shape)) for view, first, stop in runs
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class _Repeats(NamedTuple):
    """The dates of one chunk, of which some have several steps."""

    starts: np.ndarray  # the first step of each date, and the end of the last
    dates: Sequence[str]
    tolerance: float
    what: str
    remedy: str
    files: Mapping[int, str]  # of each step whose date is repeated


def _merge_repeats(parts: list[np.ndarray], repeats: _Repeats) -> np.ndarray:
    values, starts = np.concatenate(parts), repeats.starts
    merged = values[starts[:-1]]
    for date in np.flatnonzero(np.diff(starts) > 1).tolist():
        for step in range(starts[date] + 1, starts[date + 1]):
            other = values[step]
            if (np.abs(other - merged[date]) > repeats.tolerance + 1e-5 * np.abs(other)).any():
                files = " and in ".join(dict.fromkeys(repeats.files[k] for k in (starts[date], step)))
                raise InputError(
                    f"{repeats.dates[date]} appears more than once in {repeats.what}, with different values"
                    f"{': in ' if files else ''}{files}. {repeats.remedy}"
                )
            merged[date] = np.where(np.isnan(merged[date]), other, merged[date])
    return merged


class Joined:
    """The steps of all pieces in time order. A step that is there twice must agree with itself."""

    def __init__(self, pieces: Sequence[FieldPart]) -> None:
        self.pieces = sorted(
            pieces, key=lambda piece: (piece.field.time.seconds.min(), piece.field.source.file)
        )
        times = [piece.field.time for piece in self.pieces]
        if len({time.family for time in times}) > 1:
            raise InputError(f"{self} mixes the calendars {listing({t.calendar for t in times})}. Use one.")
        kept = [piece.real_steps() for piece in self.pieces]
        seconds = np.concatenate([time.seconds[steps] for time, steps in zip(times, kept, strict=True)])
        owner = np.repeat(np.arange(len(kept)), [len(steps) for steps in kept])
        order = np.argsort(seconds, kind="stable")
        # For each step in time order: the piece that has it, and its position there.
        self._owner, self._position = owner[order], np.concatenate(kept)[order]
        every = TimeAxis(seconds[order], times[0].calendar, all(time.monthly for time in times))
        distinct = every[np.unique(every.seconds, return_index=True)[1]]
        daily_files = [not is_subdaily(t) and len(t) > 2 for t in times]
        self.subdaily = is_subdaily(distinct) and not every.monthly and not all(daily_files)
        if self.subdaily and any(daily_files):
            raise InputError(f"{self} mixes daily and sub-daily files. Give one kind at a time.")
        keys = every.seconds if self.subdaily else every.numbers
        self._starts = np.append(np.unique(keys, return_index=True)[1], len(keys))
        self.time = every[self._starts[:-1]]

    def __str__(self) -> str:
        more = f" and {len(self.pieces) - 1} more" if len(self.pieces) > 1 else ""
        return f"{self.pieces[0].field}{more}"

    @cached_property
    def step(self) -> int:
        return usual_step(self.time.seconds) if self.subdaily else DAY

    def _runs(self, views: Sequence[View], period: slice | np.ndarray) -> list[_ConsecutiveSteps]:
        owner, position = self._owner[period], self._position[period]
        breaks = np.flatnonzero((np.diff(owner) != 0) | (np.diff(position) != 1)) + 1
        return [
            _ConsecutiveSteps(views[owner[first]], int(position[first]), int(position[stop - 1]) + 1)
            for first, stop in itertools.pairwise([0, *breaks, len(owner)])
        ]

    def spells(self, units: Sequence[Conversion], days: int, most: int) -> Iterator[Spell]:
        """Read some days of sub-daily steps in one tile of cells, from the middle of the record outwards.

        Where each step is a large chunk of its own, only every third hour is read.
        """
        first, length = self.pieces[0], days * DAY // self.step
        stored = first.field.stored_chunks(first.dims)
        tiles = [tile for _, tile in blocks.tiles(plan_cells(first.positions, stored, length, _SAMPLE)[0])]
        is_costly = stored[0] == 1 and length * math.prod(stored) > _MOST_VALUES_OF_A_SPELL
        stride = max(3 * HOUR // self.step, 1) if is_costly else 1
        views = [piece.view(unit) for piece, unit in zip(self.pieces, units, strict=True)]
        count = max(len(self.time) // length, 1)
        picks = spread_sample(count, most)
        for turn, pick in enumerate(picks[np.argsort(np.abs(picks - count / 2), kind="stable")]):
            steps = slice(pick * length, (pick + 1) * length, stride)
            tile = tiles[(len(tiles) // 2 + turn * max(len(tiles) // most, 1)) % len(tiles)]
            values = _read(self._runs(views, self._starts[:-1][steps]), tile)
            yield Spell(values, self.time[steps], tile)

    def _from_files(self, units: Sequence[Conversion], budget: Budget) -> Array:
        first = self.pieces[0]
        # A block holds a whole day, or enough days that a window reaches no further than its neighbours.
        least_steps = DAY // self.step if self.subdaily else (budget.window + 2) // 2
        stored = first.field.stored_chunks(first.dims)
        cells, steps = plan_cells(first.positions, stored, least_steps, budget)
        if stored[0] == 1:  # any cut will do, and even chunks each serve one block of the result
            chunks = (blocks.split(len(self._owner), steps), *cells)
        else:
            chunks = (plan_steps(self._owner, self._position, steps), *cells)
        views = [piece.view(unit) for piece, unit in zip(self.pieces, units, strict=True)]
        identities = [piece.identity for piece in self.pieces]
        name = f"read-{blocks.token(identities, units, chunks, self._owner, self._position)}"
        runs = [self._runs(views, period) for period in blocks.slices(chunks[0])]
        return blocks.map_tiles(
            name, chunks, lambda index, tile: Call(partial(_read, runs[index[0]], tile[1:]))
        )

    def _from_memory(self, units: Sequence[Conversion | None]) -> Array:
        shape = tuple(self.pieces[0].sizes.values())
        arrays = [piece.view(unit).arranged() for piece, unit in zip(self.pieces, units, strict=True)]
        arrays = [a if a.shape[1:] == shape else np.broadcast_to(a, (len(a), *shape)) for a in arrays]
        order = np.cumsum([0, *map(len, arrays)])[self._owner] + self._position
        return (arrays[0] if len(arrays) == 1 else np.concatenate(arrays))[as_slice(order)]

    def array(self, units: Sequence[Conversion | None], budget: Budget) -> Array:
        """Return the values, each piece converted by its unit.

        None leaves float32 in memory for the kernel to convert.
        """
        in_files = bool(self.pieces[0].field.source.identity)
        converted = [unit or Conversion() for unit in units]
        array = self._from_files(converted, budget) if in_files else self._from_memory(units)
        return array if len(self.time) == len(self._owner) else self._without_repeats(array, converted)

    def _file_of_step(self, step: int) -> str:
        return self.pieces[self._owner[step]].field.file_of_step(int(self._position[step]))

    def _remedy_for_repeats(self) -> str:
        paths = dict.fromkeys(piece.field.variable.attrs.get("heading") for piece in self.pieces)
        if len(paths) > 1:
            return (
                f"They are in different groups ({listing(filter(None, paths))}). Choose with {flag('--var')}."
            )
        return (
            "Remove the duplicate, or if the files hold different members or scenarios, run each on its own."
        )

    def _without_repeats(self, array: Array, units: Sequence[Conversion]) -> Array:
        # Two files may pack the same value a step apart.
        scales = [
            (piece.field.packing.scale, unit.scale) for piece, unit in zip(self.pieces, units, strict=True)
        ]
        coarsest = max((abs(packing * unit) for packing, unit in scales if packing != 1), default=0)
        tolerance, dates, remedy = 1.01 * coarsest + 1e-4, self.time.labels(), self._remedy_for_repeats()
        size = max(array.chunks[0]) if blocks.is_lazy(array) else len(self.time)
        spans = []
        for part in blocks.slices(blocks.split(len(self.time), size)):
            starts = self._starts[part.start : part.stop + 1]
            counts = np.diff(starts)
            files = {
                int(k): self._file_of_step(starts[0] + k)
                for k in np.flatnonzero(np.repeat(counts > 1, counts))
            }
            what = f"'{self.pieces[0].field.name}'"
            repeats = _Repeats(starts - starts[0], dates[part], tolerance, what, remedy, files)
            spans.append(TimeSpan(part.stop - part.start, int(starts[0]), int(starts[-1]), repeats))
        return blocks.along_time(_merge_repeats, array, spans)
