"""The chunk plan: blocks made of whole stored chunks, so that each is inflated once."""

import math
from typing import NamedTuple

import numpy as np

from heliogrid.core.blocks import Chunks
from heliogrid.options import DEFAULT_MEMORY_MB

_BLOCKS_IN_MEMORY = 64  # inputs, their neighbours in time, results and compressed copies, for a few threads


class Budget(NamedTuple):
    """It is independent of the number of workers, so that a run can be resumed with any."""

    memory_mb: float = DEFAULT_MEMORY_MB
    window: int = 0  # days beyond today that the model reads
    whole_axes: int = 0  # how many of the last axes must not be cut
    places: int = 0  # how many cells are wanted, if only a few are

    @property
    def block_values(self) -> int:
        return max(int(self.memory_mb * 2**20) // (4 * _BLOCKS_IN_MEMORY), 1)


def _runs(labels: np.ndarray) -> tuple[int, ...]:
    edges = np.flatnonzero(np.diff(labels)) + 1
    return tuple(np.diff([0, *edges, len(labels)]).tolist())


def plan_cells(
    positions: list[np.ndarray], stored: tuple[int, ...], least_steps: int, budget: Budget
) -> tuple[Chunks, int]:
    """Plan the chunks along each axis of cells, and the steps in a block.

    `positions` says where each cell lies in the file, and `stored` is the file's chunk shape, time first.
    """
    sizes = [len(along) for along in positions]
    tile = [min(chunk, size) for chunk, size in zip(stored[1:], sizes, strict=True)]
    steps = max(stored[0], least_steps)
    # A few places lie in a few of the stored chunks, and a wider block would read the others too.
    is_sparse = 0 < budget.places < math.prod(sizes) / math.prod(tile)
    for back, axis in enumerate(reversed(range(len(tile)))):
        room = 1 if is_sparse else max(budget.block_values // (steps * math.prod(tile)), 1)
        tile[axis] = sizes[axis] if back < budget.whole_axes else min(tile[axis] * room, sizes[axis])
    chunks = tuple(
        (size,) if extent == size else _runs((along // chunk - along.min() // chunk) // (extent // chunk))
        for along, chunk, extent, size in zip(positions, stored[1:], tile, sizes, strict=True)
    )
    fitting = budget.block_values // math.prod(tile)
    if least_steps == 1:  # No neighbours in time are held. Their room goes to fewer, longer blocks.
        fitting *= 2
    steps = max(fitting, min(least_steps, 2 * fitting))
    return chunks, max(steps // stored[0], 1) * stored[0]


def plan_steps(files: np.ndarray, positions: np.ndarray, steps: int) -> tuple[int, ...]:
    """Plan chunks in time, cut where the files' own are. Short files share a chunk."""
    chunks: list[int] = []
    for run in _runs(files * (positions.max() + 1) + positions // steps):
        if chunks and chunks[-1] + run <= steps:
            chunks[-1] += run
        else:
            chunks.append(run)
    return tuple(chunks)
