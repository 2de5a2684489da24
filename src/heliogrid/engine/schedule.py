"""Computes the keys of a graph and hands each result on as it comes: on threads or a dask cluster."""

import contextlib
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any

from heliogrid.core.blocks import Call, Graph, Key, LazyArray, task, tile_tasks, tiles
from heliogrid.errors import InputError, require, warn
from heliogrid.messages import flag

if TYPE_CHECKING:
    from distributed import Client, Future

Tile = tuple[slice, ...]
Sink = Callable[[Key, Any], None]
_BUNDLES_PER_THREAD = 2  # in each batch that a cluster is sent
_MOST_BUNDLED_BLOCKS = 6
_OTHER_SCHEDULERS_BATCH = 32


def _is_client(thing: object) -> bool:
    return "distributed" in sys.modules and isinstance(thing, sys.modules["distributed"].Client)


def _connect(address: str) -> "Client":
    distributed = require("distributed", "cluster", flag("--scheduler"))
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {address} ({error}). Check the address.") from error


@contextlib.contextmanager
def running_on(workers: int | None, scheduler: "Client | str | Callable[..., Any] | None") -> Iterator[None]:
    """Send what is computed within to `workers` threads, or to a cluster: its address or a Client."""
    import dask

    if workers is not None and workers < 1:
        raise InputError(f"{flag('--workers')} must be at least 1, not {workers}.")
    settings: dict[str, Any] = {} if workers is None else {"num_workers": workers}
    with contextlib.ExitStack() as stack:
        chosen: Any = stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        if _is_client(chosen):
            if workers is not None:
                warn(
                    f"{flag('--workers')} has no effect with {flag('--scheduler')}: the cluster's own "
                    "workers do the work."
                )
            # Not in dask's config: that is pickled to start a local worker, so none could be replaced.
            stack.enter_context(chosen.as_current())
        elif chosen is not None:
            settings["scheduler"] = chosen
        stack.enter_context(dask.config.set(settings))
        yield


def merge_graphs(arrays: Sequence[LazyArray]) -> Graph:
    """Make one plain graph for several dask arrays."""
    from dask.highlevelgraph import HighLevelGraph

    graph: Graph = {}
    for layer in HighLevelGraph.merge(*(array.dask for array in arrays)).layers.values():
        graph.update(layer)
    return graph


def insert_results(graph: Graph, results: Mapping[Key, Any]) -> Graph:
    """Return the graph, with these keys as values that need no computing."""
    from dask.task_spec import DataNode

    return graph | {key: DataNode(key, result) for key, result in results.items()}


def _needed(graph: Graph, keys: Sequence[Key]) -> Graph:
    from dask.optimization import cull

    return cull(graph, list(keys))[0]


def _on_threads(graph: Graph, keys: Sequence[Key], sink: Sink) -> None:
    import dask.local
    import dask.system
    import dask.threaded

    lock = threading.Lock()

    def deliver(key: Key, result: Any) -> None:
        with lock:
            sink(key, result)

    graph, ends = _needed(graph, keys), [("deliver", *key) for key in keys]
    for end, key in zip(ends, keys, strict=True):
        graph |= task(end, partial(deliver, key), key)
    # Leaving the pool waits for the tasks under way, so none writes after an interrupt has closed the file.
    threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    with ThreadPoolExecutor(threads) as pool:
        # With one more task out than threads, none has to wait for the scheduler.
        dask.local.get_async(
            pool.submit, threads + 1, graph, ends, pack_exception=dask.threaded.pack_exception, chunksize=1
        )


def _on_cluster(client: "Client", graph: Graph, keys: Sequence[Key], sink: Sink) -> None:
    """In batches, so that results cannot pile up on the workers faster than they are written."""
    from distributed import as_completed

    from heliogrid.engine.bundles import bundle_tasks

    batch_size = _BUNDLES_PER_THREAD * max(sum(client.nthreads().values()), 2)
    # A short run gets small bundles, so that there are still several for every thread.
    size = max(min(len(keys) // (2 * batch_size), _MOST_BUNDLED_BLOCKS), 1)
    groups = [keys[first : first + size] for first in range(0, len(keys), size)]
    graph, waiting = bundle_tasks(graph, groups)
    group_of: dict[object, Sequence[Key]] = dict(zip(waiting, groups, strict=True))
    running = as_completed(loop=client.loop)
    while waiting or not running.is_empty():
        if waiting and running.count() <= batch_size:
            batch, waiting = waiting[:batch_size], waiting[batch_size:]
            running.update(client.get(_needed(graph, batch), batch, sync=False))
            continue
        future: Future = next(running)
        for key, result in zip(group_of[future.key], future.result(), strict=True):
            sink(key, result)
        future.release()


def stream(graph: Graph, keys: Sequence[Key], sink: Sink) -> None:
    """Call `sink(key, result)` for each key, one call at a time, on whatever dask is set to use."""
    import dask.base
    import dask.threaded

    if not keys:
        return
    # To look for a cluster, dask would import distributed, which takes a while.
    may_differ = "distributed" in sys.modules or dask.config.get("scheduler", None)
    get = (dask.base.get_scheduler() if may_differ else None) or dask.threaded.get
    client: Any = getattr(get, "__self__", None)
    if _is_client(client):
        _on_cluster(client, graph, keys, sink)
    elif get is dask.threaded.get:
        _on_threads(graph, keys, sink)
    else:
        for start in range(0, len(keys), _OTHER_SCHEDULERS_BATCH):
            batch = list(keys[start : start + _OTHER_SCHEDULERS_BATCH])
            for key, result in zip(batch, get(_needed(graph, batch), batch), strict=True):
                sink(key, result)


def stream_blocks(
    arrays: Sequence[LazyArray],
    work_for: Callable[[slice, Tile], Callable[..., Any]],
    sink: Callable[[slice, Tile, Any], None],
) -> None:
    """Reduce each block of some arrays that are chunked alike, and hand its result on, tile by tile.

    `work_for(period, tile)` gives the function that is called with the block of each array. `sink` is called
    with the same period and tile, and with what that function returned.
    """
    name, chunks = f"reduce-{uuid.uuid4().hex}", arrays[0].chunks

    def call_for(index: tuple[int, ...], block: Tile) -> Call:
        return Call(work_for(block[0], block[1:]), [(array.name, *index) for array in arrays])

    places = {(name, *index): (block[0], block[1:]) for index, block in tiles(chunks)}
    tile_by_tile = sorted(places, key=lambda key: (key[2:], key[1]))
    graph = merge_graphs(arrays) | tile_tasks(name, chunks, call_for)
    stream(graph, tile_by_tile, lambda key, result: sink(*places[key], result))
