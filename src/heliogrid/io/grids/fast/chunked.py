"""Puts a box together from the chunks of an array, however each of them is read."""

import itertools
from collections.abc import Callable

import numpy as np

from heliogrid.io.lazy import ArrayBox, box_shape

ChunkIndex = tuple[int, ...]


def chunks_touched(box: ArrayBox, chunk: tuple[int, ...]) -> list[range]:
    """List, along each axis, the chunks that a box reaches into."""
    return [
        range(part.start // extent, -(-part.stop // extent)) for part, extent in zip(box, chunk, strict=True)
    ]


def _overlap(box: ArrayBox, index: ChunkIndex, chunk: tuple[int, ...]) -> tuple[ArrayBox, ArrayBox]:
    """Return what a box and a chunk share, counted from the box's corner and from the chunk's."""
    in_box, in_chunk = [], []
    for part, position, extent in zip(box, index, chunk, strict=True):
        edge = position * extent
        first, stop = max(part.start, edge), min(part.stop, edge + extent)
        in_box.append(slice(first - part.start, stop - part.start))
        in_chunk.append(slice(first - edge, stop - edge))
    return tuple(in_box), tuple(in_chunk)


def assemble_box(
    box: ArrayBox,
    chunk: tuple[int, ...],
    dtype: np.dtype,
    read_chunk: Callable[[ChunkIndex, np.ndarray], None],
) -> np.ndarray:
    """Put a box together from the chunks that it touches.

    `read_chunk` fills a contiguous array with a whole chunk. If it can be, that is part of the result.
    """
    out, spare = np.empty(box_shape(box), dtype), np.empty(chunk, dtype)
    for index in itertools.product(*chunks_touched(box, chunk)):
        in_box, in_chunk = _overlap(box, index, chunk)
        target = out[in_box]
        if target.shape == chunk and target.flags.c_contiguous:
            read_chunk(index, target)
        else:
            read_chunk(index, spare)
            target[...] = spare[in_chunk]
    return out
