"""Dask arrays that carry the counts of their blocks, and stop a computation whose inputs are grossly wrong.

One task makes a `BlockResult`: every variable for some days and cells, and their `Counts`. Three small
layers of the graph hang on those tasks:

- a layer for each variable, which picks its array out of the block;
- the counts. Nothing depends on them, so dask drops them, and only `write` and `inspect` ask for them;
- the verdict. One block cannot tell a faulty stretch of data from swapped inputs or a wrong unit, so a
  single task judges a few blocks together, and every variable waits for it.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array
import numpy as np
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from numpy.typing import DTypeLike

from heliogrid.core import blocks
from heliogrid.core.blocks import Array, Call, Chunks, Graph, Key, LazyArray, spread_sample
from heliogrid.engine.block import BlockResult
from heliogrid.engine.counts import COUNTS_LAYER, VERDICT_LAYER, Counts, find_gross_fault
from heliogrid.errors import InputError, warn

_MOST_JUDGED_BLOCKS = 5
_FEWEST_BLOCKS_TO_STOP = 3  # fewer may all lie in one faulty stretch


def _judge(may_stop: bool, *counts_by_block: Counts) -> None:
    counts: Counter[str] = Counter()
    for block_counts in counts_by_block:
        counts.update(block_counts.by_name)
    fault = find_gross_fault(counts)
    if fault and may_stop:
        raise InputError(fault)
    if fault:
        warn(f"Most of this part of the result is missing. If the rest is like it: {fault}")


class _Verdict(MaterializedLayer):
    """The one task that judges a few blocks.

    When dask cuts the graph down to what was asked for, it chooses among the blocks that are computed anyway,
    so one day of a long run still costs one block.
    """

    def __init__(self, key: Key, counts_of_block: Mapping[Key, Key]) -> None:
        self.key, self.counts_of_block = key, counts_of_block
        super().__init__(self._task(list(counts_of_block.values())))

    def _task(self, counts_by_block: Sequence[Key]) -> Graph:
        judged = [counts_by_block[k] for k in spread_sample(len(counts_by_block), _MOST_JUDGED_BLOCKS)]
        may_stop = len(counts_by_block) >= min(_FEWEST_BLOCKS_TO_STOP, len(self.counts_of_block))
        return blocks.task(self.key, partial(_judge, may_stop), *judged)

    def cull(self, keys: set[Any], all_hlg_keys: Collection[Any]) -> Any:
        wanted = [block_counts for block, block_counts in self.counts_of_block.items() if block in keys]
        return MaterializedLayer(self._task(wanted)).cull(keys, all_hlg_keys)


def _pick_counts(block: BlockResult) -> Counts:
    return block.block_counts


def _pick_variable(variable: str, block: BlockResult, *verdict: None) -> np.ndarray:
    return block.arrays[variable]


def counted_arrays(
    name: str,
    tasks: Graph,
    chunks: Chunks,
    dtypes: Mapping[str, DTypeLike],
    needs: Sequence[LazyArray],
    judged: bool = True,
) -> dict[str, Array]:
    """Give the variables of a calculation that is done block by block, as dask arrays whose counts `write`
    finds.

    Parameters
    ----------
    name
        A word, a hyphen and a `blocks.token` of all that the values depend on. A run can be resumed only if
        it is the same in every process.
    tasks
        The key `(name, *index)` gives the `BlockResult` at each index of `chunks`. There may be others.
    chunks
        The chunks of every variable.
    dtypes
        The type of each variable in a block. The counts count the first.
    needs
        The dask arrays whose chunks or counts the tasks read.
    judged
        Whether swapped inputs or a wrong unit should stop a computation.
    """
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=needs)  # type: ignore[arg-type]
    layers: dict[str, Any] = dict(graph.layers)
    dependencies = dict(graph.dependencies)
    indices = [index for index, _ in blocks.tiles(chunks)]
    array_names = {variable: f"{variable}-{blocks.token(name)}" for variable in dtypes}

    counts_by_block = COUNTS_LAYER + next(iter(array_names.values()))
    layers[counts_by_block] = blocks.tile_tasks(
        counts_by_block, chunks, lambda index, _: Call(_pick_counts, [(name, *index)])
    )
    dependencies[counts_by_block] = {name}

    verdict: list[Key] = []
    if judged:
        verdict = [(VERDICT_LAYER + name, 0)]
        counts_of_block = {(name, *index): (counts_by_block, *index) for index in indices}
        layers[VERDICT_LAYER + name] = _Verdict(verdict[0], counts_of_block)
        dependencies[VERDICT_LAYER + name] = {counts_by_block}

    def picks_of(variable: str) -> Graph:
        pick = partial(_pick_variable, variable)
        return blocks.tile_tasks(
            array_names[variable], chunks, lambda index, _: Call(pick, [(name, *index), *verdict])
        )

    arrays: dict[str, Array] = {}
    for variable, array_name in array_names.items():
        below = {name, counts_by_block, *(key[0] for key in verdict)}
        whole = HighLevelGraph(
            {**layers, array_name: picks_of(variable)}, {**dependencies, array_name: below}
        )
        meta = np.empty((0,) * len(chunks), dtypes[variable])
        arrays[variable] = dask.array.Array(whole, array_name, chunks, meta=meta)
    return arrays
