"""Runs a recipe over weather: at once on NumPy input, and as a graph of blocks on dask input."""

import operator
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heliogrid.engine import outputs
from heliogrid.engine.block import Block, Maps, compute_block
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.engine.tally import Tally, gross_fault
from heliogrid.errors import InputError
from heliogrid.models.run import Part, Steps
from heliogrid.version import __version__
from heliogrid.weather import blocks
from heliogrid.weather.blocks import Array, Chunks, is_lazy
from heliogrid.weather.joining import scattered
from heliogrid.weather.timeaxis import TimeAxis
from heliogrid.weather.weather import Weather

TALLY_LAYER = "tally-{}"  # of the array "rs-{}", block for block
_RANGE_SAMPLE_VALUES = 3_000_000
_LEAST_RANGE_DAYS, _MOST_RANGE_DAYS = 12, 20_000  # more could overflow the sums
_PROBED_BLOCKS = 7


class Run(NamedTuple):
    arrays: dict[str, Array]
    tally: Tally | None  # None while the run is lazy


def _steps(time: TimeAxis, cells: int) -> Callable[[slice], Steps]:
    # A cell's mean range is judged on a sample of days in a large run, where that costs next to nothing.
    sampled = np.zeros(len(time), bool)
    most = int(np.clip(_RANGE_SAMPLE_VALUES // max(cells, 1), _LEAST_RANGE_DAYS, _MOST_RANGE_DAYS))
    sampled[scattered(len(time), most)] = True
    numbers, months, year_days, lengths = time.numbers, time.dates.month - 1, time.year_days(), time.lengths
    edges = np.cumsum([0, *lengths])

    def during(part: slice) -> Steps:
        covered = year_days[edges[part.start] : edges[part.stop]]
        return Steps(numbers[part], months[part], covered, lengths[part], sampled[part])

    return during


def _flat_maps(weather: Weather, recipe: Recipe) -> tuple[list[Array], Callable[..., Maps]]:
    """Every map of a run in one list, and a function that puts such a list together again."""
    fixed = {name: weather.fixed[name] for name in ("elevation",) if name in weather.fixed}
    fixed |= {} if recipe.mask is None else {"mask": recipe.mask}
    flat = [weather.grid.lat, *fixed.values()]
    for member in recipe.members:
        flat += [member.applies, member.interval, *member.coefficients]
    return flat, partial(_maps, tuple(fixed), tuple(member.model for member in recipe.members))


def _maps(names: tuple[str, ...], models: tuple, shape: tuple[int, ...], *flat: Any) -> Maps:
    values = iter(flat)
    lat, fixed, members = next(values), {name: next(values) for name in names}, []
    for model in models:
        applies, interval = next(values), next(values)
        members.append(Member(model, tuple(next(values) for _ in model.coefficients), applies, interval))
    return Maps(shape, np.asarray(lat), fixed, tuple(members))


def _tile_chunks(array: Array) -> Chunks:
    """Even tiles, which a file can store as they are."""
    return tuple(blocks.split(sum(sizes), max(sizes)) for sizes in array.chunks[1:])


def _chunked(array: Array, steps: int, cells: Chunks) -> Array:
    import dask.array

    if not is_lazy(array):
        return dask.array.from_array(
            array, (steps, *cells), name=f"values-{blocks.token(array, steps, cells)}"
        )
    return array if array.chunks[1:] == cells else array.rechunk((array.chunks[0], *cells))


def _block_task(
    work: Callable[..., Block], days: list[tuple[str, np.ndarray]], maps: Maps, *chunks: Any
) -> Block:
    series: dict[str, list[Part]] = {}
    for (role, numbers), chunk in zip(days, chunks, strict=True):
        series.setdefault(role, []).append(Part(np.asarray(chunk), numbers))
    return work(maps, series)


class _Probe:
    """Tells a faulty block from faulty inputs by a few other blocks, computed only on suspicion."""

    def __init__(self, graph: dict, keys: list[tuple]) -> None:
        self.graph, self.keys = graph, keys
        self.counts: Counter[str] | None = None

    def __dask_tokenize__(self) -> list[tuple]:
        return self.keys

    def __call__(self, block: Block) -> Tally:
        if gross_fault(block.tally.counts):
            if self.counts is None:
                from dask.local import get_sync

                tallies = [other.tally for other in get_sync(self.graph, self.keys, callbacks=[])]
                self.counts = sum((Counter(tally.counts) for tally in tallies), Counter())
            if fault := gross_fault(self.counts):
                raise InputError(fault)
        return block.tally


def _variable(name: str, block: Block, checked: Tally) -> np.ndarray:
    return block.arrays[name]


def _map_tasks(
    name: str, flat: list[Array], build: Callable[..., Maps], cells: Chunks
) -> tuple[dict, list[Array]]:
    import dask.array
    from dask.task_spec import DataNode, Task, TaskRef

    shape = tuple(map(sum, cells))
    lazy = {}
    for k, values in enumerate(flat):
        if is_lazy(values):
            lead = values.shape[: values.ndim - len(shape)]
            lazy[k] = dask.array.broadcast_to(values, lead + shape).rechunk((*lead, *cells))
    tasks = {}
    for index, tile in blocks.tiles(cells):
        parts: list[Any] = []
        for k, values in enumerate(flat):
            if k in lazy:
                parts.append(TaskRef((lazy[k].name, *(0,) * (lazy[k].ndim - len(shape)), *index)))
            else:
                parts.append(DataNode(None, None if values is None else blocks.cut(np.asarray(values), tile)))
        size = tuple(part.stop - part.start for part in tile)
        tasks[(name, *index)] = Task((name, *index), partial(build, size), *parts)
    return tasks, list(lazy.values())


def _lazy(
    weather: Weather, recipe: Recipe, roles: Sequence[str], time: TimeAxis, units: Mapping
) -> dict[str, Array]:
    import dask.array
    from dask.highlevelgraph import HighLevelGraph
    from dask.optimization import cull
    from dask.task_spec import DataNode, Task, TaskRef

    flat, build = _flat_maps(weather, recipe)
    given = [weather.series[role].values for role in roles]
    leader = next(filter(is_lazy, given), None)
    leader = dask.array.empty(given[0].shape, dtype="f4") if leader is None else leader
    cells, length = _tile_chunks(leader), max(leader.chunks[0])
    arrays = {role: _chunked(values, length, cells) for role, values in zip(roles, given, strict=True)}
    numbers = {role: weather.series[role].time.numbers for role in roles}
    edges = {role: np.cumsum([0, *array.chunks[0]]) for role, array in arrays.items()}
    options = replace(
        recipe, members=tuple(Member(m.model, (), None, m.interval) for m in recipe.members), mask=None
    )
    options = replace(options, attrs={}, extras=tuple(e for e in recipe.extras if e != "coefficients"))
    name = blocks.token(__version__, arrays, numbers, units, flat, options, time, length)
    tasks, needs = _map_tasks(f"maps-{name}", flat, build, cells)
    before, after = (max(member.model.window[side] for member in recipe.members) for side in (0, 1))
    during = _steps(time, int(np.prod(weather.grid.shape)))
    chunks = (blocks.split(len(time), length), *cells)
    indices = [index for index, _ in blocks.tiles(cells)]
    keys: list[tuple] = []
    for position, period in enumerate(blocks.slices(chunks[0])):
        steps = during(period)
        reach = (steps.days[0] - before, steps.days[-1] + after + 1)
        held = [
            (r, k) for r in roles for k in blocks.overlapping(edges[r], *np.searchsorted(numbers[r], reach))
        ]
        days = [(role, numbers[role][edges[role][k] : edges[role][k + 1]]) for role, k in held]
        for index in indices:
            work = partial(_block_task, partial(compute_block, options, units, steps, index), days)
            inputs = [(arrays[role].name, k, *index) for role, k in held]
            keys.append((f"block-{name}", position, *index))
            tasks |= blocks.task(keys[-1], work, (f"maps-{name}", *index), *inputs)
    graph = HighLevelGraph.from_collections(f"block-{name}", tasks, dependencies=[*arrays.values(), *needs])

    probed = [keys[k] for k in scattered(len(keys), _PROBED_BLOCKS)]
    probe = (f"probe-{name}",)
    layer: dict = {probe: DataNode(probe, _Probe(cull(dict(graph.cull(set(probed))), probed)[0], probed))}
    tallies = [(TALLY_LAYER.format(name), *key[1:]) for key in keys]
    layer |= {
        t: Task(t, operator.call, TaskRef(probe), TaskRef(key)) for t, key in zip(tallies, keys, strict=True)
    }
    results = {}
    for variable in outputs.variables_of(recipe):
        own = f"{variable}-{name}"
        picks: dict = {}
        for key, tally in zip(keys, tallies, strict=True):
            picks |= blocks.task((own, *key[1:]), partial(_variable, variable), key, tally)
        layers = {**graph.layers, tallies[0][0]: layer, own: picks}
        depends = {**graph.dependencies, tallies[0][0]: {keys[0][0]}, own: {keys[0][0], tallies[0][0]}}
        meta = np.empty((0,) * len(chunks), np.int8 if variable == "flags" else np.float32)
        results[variable] = dask.array.Array(HighLevelGraph(layers, depends), own, chunks, meta=meta)
    return results


def run(weather: Weather, recipe: Recipe, time: TimeAxis) -> Run:
    """The recipe's variables on the steps of `time`, as (step, ...cells)."""
    used = {role for member in recipe.members for role in member.model.roles} | set(recipe.rows)
    roles = [role for role in weather.series if role in used]
    units = {role: weather.series[role].unit[:2] for role in roles}
    flat, build = _flat_maps(weather, recipe)
    if any(map(is_lazy, [*flat, *(weather.series[role].values for role in roles)])):
        return Run(_lazy(weather, recipe, roles, time, units), None)
    series = {role: [Part(weather.series[role].values, weather.series[role].time.numbers)] for role in roles}
    steps = _steps(time, int(np.prod(weather.grid.shape)))(slice(0, len(time)))
    return Run(*compute_block(recipe, units, steps, (), build(weather.grid.shape, *flat), series))
