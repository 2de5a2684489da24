"""Runs a recipe over weather: at once on NumPy input, and as a graph of blocks on dask input.

A block is a period of days on a tile of cells. Its task is given three things:

- the `Maps` of its tile (latitude, elevation, coefficients), from one task for each tile;
- the `Recipe` of its tile, likewise, so that no map of the whole grid travels with a block;
- every input chunk that its days or their neighbours fall in. It reads those chunks where they are, so a
  model's window needs no overlapping copies, and may be longer than a chunk.

`counted.py` turns the blocks into dask arrays. NumPy input is a single block, which is computed at once.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import (
    FIRST_PASS_LAYER,
    Array,
    Call,
    Chunks,
    Graph,
    LazyArray,
    is_lazy,
    spread_sample,
)
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.engine import outputs
from heliogrid.engine.block import BlockResult, Maps, compute_block
from heliogrid.engine.counts import Counts
from heliogrid.engine.merging import Merge
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.engine.suitability import small_range_limit
from heliogrid.kernels.flags import RANGE_PARTS_PER_DEGREE, SMALL_RANGE
from heliogrid.kernels.run import Part, Steps
from heliogrid.version import __version__

# In a large run, a cell's mean temperature range is judged on a sample of days, at next to no cost.
_RANGE_SAMPLE_VALUES = 3_000_000
_LEAST_RANGE_DAYS, _MOST_RANGE_DAYS = 12, 20_000  # more could overflow the sums
Units = Mapping[str, tuple[float, float]]  # for each role, the scale and offset to its internal unit


class RunArrays(NamedTuple):
    arrays: dict[str, Array]
    block_counts: Counts | None  # None while the run is lazy


class _Period(NamedTuple):
    """The steps of one block."""

    steps: Steps
    range_allowance: int  # added to each cell's `range_excess`, which lowers the limit in a short run


def _periods(time: TimeAxis, parts: Sequence[slice], cell_count: int) -> list[_Period]:
    sample_size = np.clip(_RANGE_SAMPLE_VALUES // max(cell_count, 1), _LEAST_RANGE_DAYS, _MOST_RANGE_DAYS)
    in_range_sample = np.zeros(len(time), bool)
    in_range_sample[spread_sample(len(time), int(sample_size))] = True
    numbers, months, year_days, lengths = time.numbers, time.dates.month - 1, time.year_days(), time.lengths
    first_day_of_step = np.cumsum([0, *lengths])  # a monthly step covers many days
    allowance_per_step = round((SMALL_RANGE - small_range_limit(len(year_days))) * RANGE_PARTS_PER_DEGREE)
    periods = []
    for part in parts:
        covered = year_days[first_day_of_step[part.start] : first_day_of_step[part.stop]]
        steps = Steps(numbers[part], months[part], covered, lengths[part], in_range_sample[part])
        periods.append(_Period(steps, allowance_per_step * int(in_range_sample[part].sum())))
    return periods


def _block(
    recipe: Recipe,
    units: Units,
    period: _Period,
    tile_index: tuple[int, ...],
    maps: Maps,
    series: Mapping[str, Sequence[Part]],
) -> BlockResult:
    arrays, block_counts = compute_block(recipe, units, period.steps, tile_index, maps, series)
    if period.range_allowance and block_counts.range_excess is not None:
        block_counts = block_counts._replace(range_excess=block_counts.range_excess + period.range_allowance)
    return BlockResult(arrays, block_counts)


def _whole_maps(weather: Weather, recipe: Recipe) -> Maps:
    """Return the maps of the whole grid. Any of them may be a dask array."""
    fixed = {}
    if "elevation" in weather.fixed:
        fixed["elevation"] = weather.fixed["elevation"]
    if recipe.mask is not None:
        fixed["mask"] = recipe.mask
    return Maps(weather.grid.shape, weather.grid.lat, fixed, recipe.members)


def _map_arrays(maps: Maps, change: Callable[[Any], Any]) -> Maps:
    """Return the same maps, with `change(array)` in place of each array."""
    members = [
        member._replace(
            coefficients=tuple(map(change, member.coefficients)),
            applies=None if member.applies is None else change(member.applies),
            interval=None if member.interval is None else change(member.interval),
        )
        for member in maps.members
    ]
    fixed = {name: change(values) for name, values in maps.fixed.items()}
    return maps._replace(lat=change(maps.lat), fixed=fixed, members=tuple(members))


def _lazy_arrays_in(maps: Maps) -> dict[str, LazyArray]:
    """By their names in the graph."""
    arrays: list[Array] = []
    _map_arrays(maps, arrays.append)
    return {array.name: array for array in arrays if is_lazy(array)}


def _cut_or_named(tile: tuple[slice, ...], values: Array) -> np.ndarray | str:
    return values.name if is_lazy(values) else blocks.cut(np.asarray(values), tile)


def _filled_in(maps: Maps, names: Sequence[str], *chunks: np.ndarray) -> Maps:
    chunk_named = dict(zip(names, chunks, strict=True))
    return _map_arrays(maps, lambda part: np.asarray(chunk_named[part]) if isinstance(part, str) else part)


def _map_tasks(name: str, maps: Maps, tiling: Chunks) -> tuple[Graph, list[LazyArray]]:
    """Return a task for each tile that gives its `Maps`, and the dask arrays that those tasks read.

    A map in memory is cut here. A lazy one stands as its name until the task is given its chunk.
    """
    import dask.array

    tiled = {}
    for array_name, array in _lazy_arrays_in(maps).items():
        leading = array.shape[: array.ndim - len(maps.shape)]  # months, for one
        tiled[array_name] = dask.array.broadcast_to(array, leading + maps.shape).rechunk((*leading, *tiling))

    def call_for(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
        shape = tuple(part.stop - part.start for part in tile)
        outline = _map_arrays(maps, partial(_cut_or_named, tile))._replace(shape=shape)
        chunks = [(array.name, *[0] * (array.ndim - len(index)), *index) for array in tiled.values()]
        return Call(partial(_filled_in, outline, list(tiled)), chunks)

    return blocks.tile_tasks(name, tiling, call_for), list(tiled.values())


def _on_one_tiling(series: Mapping[str, Array]) -> tuple[dict[str, LazyArray], int, Chunks]:
    """Return the series as dask arrays on the same tiles, the steps in a block, and those tiles.

    The first lazy series sets the size. The tiles are even, so that a file can store them as they are.
    """
    import dask.array

    lazy = [values for values in series.values() if is_lazy(values)]
    leader = lazy[0] if lazy else dask.array.empty(next(iter(series.values())).shape, dtype="f4")
    block_steps = max(leader.chunks[0])
    tiling = tuple(blocks.split(sum(sizes), max(sizes)) for sizes in leader.chunks[1:])
    arrays = {}
    for role, values in series.items():
        if is_lazy(values):
            arrays[role] = values.rechunk((values.chunks[0], *tiling))
        else:
            name = f"values-{blocks.token(values, block_steps, tiling)}"
            arrays[role] = dask.array.from_array(values, (block_steps, *tiling), name=name)
    return arrays, block_steps, tiling


class _InputChunk(NamedTuple):
    role: str
    position: int  # among the role's chunks in time
    days: np.ndarray


def _chunks_holding(
    role: str, days: np.ndarray, edges: np.ndarray, first: int, last: int
) -> list[_InputChunk]:
    """Return those of a role's chunks, which part at the steps `edges`, that hold any day from `first` to
    `last`.
    """
    positions = blocks.overlapping(edges, *np.searchsorted(days, [first, last + 1]))
    return [_InputChunk(role, k, days[edges[k] : edges[k + 1]]) for k in positions]


def _block_from_chunks(
    units: Units,
    period: _Period,
    tile_index: tuple[int, ...],
    inputs: Sequence[_InputChunk],
    recipe: Recipe,
    maps: Maps,
    *chunks: np.ndarray,
) -> BlockResult:
    series: dict[str, list[Part]] = {}
    for described, chunk in zip(inputs, chunks, strict=True):
        series.setdefault(described.role, []).append(Part(np.asarray(chunk), described.days))
    return _block(recipe, units, period, tile_index, maps, series)


def _strip_maps(recipe: Recipe) -> Recipe:
    """Return the recipe without its maps, which would otherwise travel whole with every task."""
    return replace(
        recipe,
        members=tuple(Member(member.model, (), None, member.interval) for member in recipe.members),
        mask=None,
        attrs={},
        maps={},
        merge=None,
        extras=tuple(extra for extra in recipe.extras if extra != "coefficients"),
    )


def _as_given(merge: Merge | None) -> Merge | None:
    return merge


def _tile_recipe(options: Recipe, maps: Mapping[str, np.ndarray], merge: Merge | np.ndarray | None) -> Recipe:
    # dask may hand over the result of an array without dimensions inside such an array.
    return replace(options, maps=maps, merge=merge.item() if isinstance(merge, np.ndarray) else merge)


def _recipe_tasks(name: str, recipe: Recipe, tiling: Chunks) -> tuple[Graph, LazyArray]:
    """Return a task for each tile that gives its `Recipe`, and the one node with the stations that they all
    read.
    """
    stations: Any = recipe.merge
    if is_lazy(stations):
        call = Call(_as_given, [(stations.name,)])
        merge = blocks.map_tiles(f"{FIRST_PASS_LAYER}merge-{name}", (), lambda *_: call, [stations], object)
    else:
        merge = blocks.map_tiles(
            f"merge-{name}", (), lambda *_: Call(partial(_as_given, stations)), (), object
        )
    options = _strip_maps(recipe)

    def call_for(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
        maps = {key: blocks.cut(values, tile) for key, values in recipe.maps.items()}
        return Call(partial(_tile_recipe, options, maps), [(merge.name,)])

    return blocks.tile_tasks(name, tiling, call_for), merge


def _lazy_run(
    weather: Weather,
    recipe: Recipe,
    time: TimeAxis,
    units: Units,
    judged: bool,
) -> dict[str, Array]:
    from heliogrid.engine.counted import counted_arrays

    maps, options = _whole_maps(weather, recipe), _strip_maps(recipe)
    arrays, block_steps, tiling = _on_one_tiling({role: weather.series[role].values for role in units})
    days = {role: weather.series[role].time.numbers for role in arrays}
    edges = {role: np.cumsum([0, *array.chunks[0]]) for role, array in arrays.items()}
    days_before = max(member.model.window[0] for member in recipe.members)
    days_after = max(member.model.window[1] for member in recipe.members)
    token = blocks.token(__version__, arrays, days, units, maps, options, recipe.maps, recipe.merge, time)
    name, maps_name, recipe_name = f"block-{token}", f"maps-{token}", f"recipe-{token}"

    tasks, lazy_maps = _map_tasks(maps_name, maps, tiling)
    recipes, merge = _recipe_tasks(recipe_name, recipe, tiling)
    tasks |= recipes
    time_chunks = blocks.split(len(time), block_steps)
    periods = _periods(time, blocks.slices(time_chunks), int(np.prod(maps.shape)))
    inputs_by_period = []
    for period in periods:
        first, last = period.steps.days[0] - days_before, period.steps.days[-1] + days_after
        by_role = (_chunks_holding(role, days[role], edges[role], first, last) for role in arrays)
        inputs_by_period.append([chunk for chunks in by_role for chunk in chunks])

    def call_for(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
        period, inputs, cells = periods[index[0]], inputs_by_period[index[0]], index[1:]
        chunks = [(arrays[chunk.role].name, chunk.position, *cells) for chunk in inputs]
        work = partial(_block_from_chunks, units, period, cells, inputs)
        return Call(work, [(recipe_name, *cells), (maps_name, *cells), *chunks])

    tasks |= blocks.tile_tasks(name, (time_chunks, *tiling), call_for)
    dtypes = {name: np.int8 if name == "flags" else np.float32 for name in outputs.list_variables(recipe)}
    needs = [*arrays.values(), *lazy_maps, merge]
    return counted_arrays(name, tasks, (time_chunks, *tiling), dtypes, needs, judged)


def run(weather: Weather, recipe: Recipe, time: TimeAxis, judged: bool = True) -> RunArrays:
    """Compute the recipe's variables on the steps of `time`, as (step, ...cells).

    A lazy run that is `judged` stops when it is computed, if its inputs are swapped or in a wrong unit.
    """
    used = {role for member in recipe.members for role in member.model.roles} | set(recipe.rows)
    series = {role: values for role, values in weather.series.items() if role in used}
    units = {role: (series[role].unit.scale, series[role].unit.offset) for role in series}
    maps = _whole_maps(weather, recipe)
    has_lazy_series = any(is_lazy(each.values) for each in series.values())
    if has_lazy_series or _lazy_arrays_in(maps) or is_lazy(recipe.merge):
        return RunArrays(_lazy_run(weather, recipe, time, units, judged), None)
    parts = {role: [Part(np.asarray(each.values), each.time.numbers)] for role, each in series.items()}
    (period,) = _periods(time, [slice(0, len(time))], int(np.prod(maps.shape)))
    block = _block(recipe, units, period, (), _map_arrays(maps, np.asarray), parts)
    return RunArrays(dict(block.arrays), block.block_counts)
