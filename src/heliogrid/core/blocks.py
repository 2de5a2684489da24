"""Arrays of (time, ...cells), NumPy or dask alike, and tasks that read several time chunks without a copy."""

import hashlib
import itertools
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, Union

import numpy as np

if TYPE_CHECKING:
    import dask.array
    from typing_extensions import TypeIs

# dask is imported only where a run needs it, so its class is named in quotes.
Array: TypeAlias = Union[np.ndarray, "dask.array.Array"]
LazyArray: TypeAlias = "dask.array.Array"

Chunks = tuple[tuple[int, ...], ...]
Key = tuple[Any, ...]  # of a task: a name, then the index of a chunk
Graph = dict[Any, Any]  # tasks by key
# A dask array that every block of a result needs has a name that begins so. `write` computes it first, once.
FIRST_PASS_LAYER = "first-pass-"


def is_lazy(array: object) -> "TypeIs[LazyArray]":
    """Tell whether an array is dask's."""
    return hasattr(array, "__dask_graph__")


def _describe(item: Any) -> bytes:
    if is_lazy(item):
        return item.name.encode()
    if isinstance(item, np.ndarray):
        content: Any = (
            repr(item.tolist()).encode() if item.dtype.kind == "O" else np.ascontiguousarray(item).view("u1")
        )
        return f"{item.shape}{item.dtype}".encode() + hashlib.sha1(content, usedforsecurity=False).digest()
    if isinstance(item, Mapping):
        return _describe(sorted(item.items(), key=lambda pair: str(pair[0])))
    if isinstance(item, list | tuple):
        return b"(" + b",".join(map(_describe, item)) + b")"
    if hasattr(item, "__dataclass_fields__"):
        return _describe([getattr(item, name) for name in item.__dataclass_fields__])
    return pickle.dumps(item) if callable(item) else repr(item).encode()


def token(*items: Any) -> str:
    """Make a name for a piece of work that is the same in every process, which --resume relies on."""
    return hashlib.sha256(_describe(items)).hexdigest()[:24]


def split(length: int, size: int) -> tuple[int, ...]:
    """Give the lengths of chunks of that size. The last may be shorter."""
    return tuple(min(size, length - start) for start in range(0, length, size))


def slices(sizes: Sequence[int]) -> list[slice]:
    """Turn the lengths of chunks into their slices."""
    edges = np.cumsum([0, *sizes]).tolist()
    return [slice(*pair) for pair in itertools.pairwise(edges)]


def tiles(chunks: Chunks) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...]]]:
    """Yield the index and the slices of each chunk."""
    for pairs in itertools.product(*(enumerate(slices(sizes)) for sizes in chunks)):
        yield tuple(index for index, _ in pairs), tuple(part for _, part in pairs)


def cut(values: np.ndarray, tile: tuple[slice, ...]) -> np.ndarray:
    """Cut the part over a tile out of an array whose last axes broadcast to the cells."""
    sizes = values.shape[values.ndim - len(tile) :]
    index: Any = (..., *(slice(None) if n == 1 else part for n, part in zip(sizes, tile, strict=True)))
    return values[index]


def overlapping(edges: np.ndarray, first: int, stop: int) -> range:
    """Find the chunks, given by their edges, that hold any of the steps first..stop-1."""
    if stop <= first:
        return range(0)
    return range(int(np.searchsorted(edges, first, "right")) - 1, int(np.searchsorted(edges, stop)))


class _Named:
    """A task's function. For a token, dask would otherwise hash all that it holds, and so read files."""

    def __init__(self, key: tuple, function: Callable[..., Any]) -> None:
        self.key, self.function = key, function

    def __call__(self, *needs: Any) -> Any:
        return self.function(*needs)

    def __dask_tokenize__(self) -> tuple:
        return self.key


def task(key: Key, function: Callable[..., Any], *needs: Key) -> Graph:
    """Make a graph of one task, which calls `function` with the results of `needs`."""
    from dask.task_spec import Task, TaskRef

    return {key: Task(key, _Named(key, function), *map(TaskRef, needs))}


def lazy_array(
    name: str, tasks: dict, chunks: Chunks, needs: Sequence[LazyArray] = (), dtype: Any = "f4"
) -> LazyArray:
    """Make a dask array of some tasks. `needs` are the arrays that they read."""
    import dask.array
    from dask.highlevelgraph import HighLevelGraph

    graph = HighLevelGraph.from_collections(name, tasks, dependencies=needs)  # type: ignore[arg-type]
    return dask.array.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


class Call(NamedTuple):
    """The work for one chunk: a function, and the keys of the results that it is called with."""

    function: Callable[..., Any]
    needs: Sequence[Key] = ()


# Gives the call for a chunk, from the chunk's index and its slices.
CallFor = Callable[[tuple[int, ...], tuple[slice, ...]], Call]


def tile_tasks(name: str, chunks: Chunks, call_for: CallFor) -> Graph:
    """Make a task for each chunk, under the key `(name, *index)`."""
    graph: Graph = {}
    for index, tile in tiles(chunks):
        function, needs = call_for(index, tile)
        graph |= task((name, *index), function, *needs)
    return graph


def map_tiles(
    name: str, chunks: Chunks, call_for: CallFor, needs: Sequence[LazyArray] = (), dtype: Any = "f4"
) -> LazyArray:
    """Make a dask array from a call for each of its chunks. `needs` are the arrays that the calls read.

    Unlike dask's `map_blocks`, a call may read any number of chunks, and holds only its own part of a map.
    """
    return lazy_array(name, tile_tasks(name, chunks, call_for), chunks, needs, dtype)


def under_other_keys(array: LazyArray, purpose: str) -> LazyArray:
    """Give the same values from tasks of their own, for a first pass over data that a second pass reads
    again.

    dask would otherwise hold every chunk in memory from one pass to the other. What is in memory already,
    here or on a cluster, stays shared. dask's own `clone` cannot rename `Task` objects.
    """
    from dask.task_spec import Alias, Task

    graph = dict(array.dask)
    renamed = {
        key: (f"{purpose}-{key[0]}", *key[1:])
        for key, node in graph.items()
        if isinstance(key, tuple) and isinstance(node, Task)
    }
    tasks = {new_key: graph[key].substitute(renamed, key=new_key) for key, new_key in renamed.items()}
    name = f"{purpose}-{array.name}"
    for index, _ in tiles(array.chunks):
        tasks.setdefault((name, *index), Alias((name, *index), (array.name, *index)))
    return lazy_array(name, tasks, array.chunks, [array], array.dtype)


class TimeSpan(NamedTuple):
    """One chunk of output: its length, the input steps that it is made from, and what else it must know."""

    length: int
    first: int
    stop: int
    detail: Any = None


def _on_parts(
    function: Callable[..., Any], span: TimeSpan, start: int, cells: tuple, *chunks: np.ndarray
) -> Any:
    parts = []
    for chunk in chunks:
        parts.append(np.asarray(chunk)[max(span.first - start, 0) : span.stop - start])
        start += len(chunk)
    return function(parts, span.detail, *cells)


def along_time(
    function: Callable[..., np.ndarray],
    array: Array,
    spans: Sequence[TimeSpan],
    *maps: np.ndarray,
    layers: int = 0,
    dtype: str = "f4",
) -> Array:
    """Join `function(parts, span.detail, *maps)` over the spans, tile by tile.

    With `layers`, the function returns that many results along a last axis.
    """
    if not is_lazy(array):
        return np.concatenate([_on_parts(function, span, 0, maps, array) for span in spans])
    name = f"{function.__name__.strip('_')}-{token(array, spans, maps)}"
    edges = np.cumsum([0, *array.chunks[0]])
    cells = {index: tuple(cut(values, tile) for values in maps) for index, tile in tiles(array.chunks[1:])}

    def call_for(index: tuple[int, ...], _: tuple[slice, ...]) -> Call:
        span, tile_index = spans[index[0]], index[1 : array.ndim]
        held = overlapping(edges, span.first, span.stop) or range(1)  # any chunk will give the shape
        work = partial(_on_parts, function, span, int(edges[held[0]]), cells[tile_index])
        return Call(work, [(array.name, chunk, *tile_index) for chunk in held])

    chunks = (tuple(span.length for span in spans), *array.chunks[1:], *([(layers,)] if layers else []))
    return map_tiles(name, chunks, call_for, [array], dtype)


def _pick(parts: list[np.ndarray], positions: np.ndarray) -> np.ndarray:
    out = np.full((len(positions), *parts[0].shape[1:]), np.nan, np.float32)
    out[positions >= 0] = np.concatenate(parts)[positions[positions >= 0]]
    return out


def reindex_steps(array: Array, have: np.ndarray, wanted: np.ndarray) -> Array:
    """Pick the values for the sorted steps `wanted`, NaN where the sorted steps `have` lack one."""
    if np.array_equal(have, wanted):
        return array
    nearest = np.searchsorted(have, wanted).clip(max=len(have) - 1)
    positions = np.where(have[nearest] == wanted, nearest, -1)
    spans = []
    for part in slices(split(len(wanted), max(array.chunks[0]) if is_lazy(array) else len(wanted))):
        found = positions[part][positions[part] >= 0]
        first, stop = (int(found[0]), int(found[-1]) + 1) if len(found) else (0, 0)
        spans.append(TimeSpan(part.stop - part.start, first, stop, positions[part] - first))
    return along_time(_pick, array, spans)


def in_chunks(values: Array, sizes: tuple[int, ...]) -> LazyArray:
    """Make a dask array with these chunks, whose name is the same in every process."""
    import dask.array

    if is_lazy(values):
        return values.rechunk(sizes)
    return dask.array.from_array(values, sizes, name=f"values-{token(values, sizes)}")


_GOLDEN = (5**0.5 - 1) / 2


def spread_sample(count: int, most: int) -> np.ndarray:
    """Pick up to `most` of 0..count-1, spread out, in no rhythm that the seasons could fall in with."""
    if count <= most:
        return np.arange(count)
    return np.unique(((0.5 + np.arange(most) * _GOLDEN) % 1 * count).astype(int))
