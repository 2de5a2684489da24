"""Undoes HDF5's shuffle and deflate, outside HDF5 and its lock, so that every core can work.

libdeflate is the quickest at inflating.
"""

import deflate as libdeflate
import numpy as np

from heliogrid.numerics.jit import JIT_ENABLED, kernel

Buffer = bytes | bytearray | memoryview


@kernel
def _join_planes(planes: np.ndarray, words: np.ndarray) -> None:
    if len(planes) == 2:
        for i in range(len(words)):
            words[i] = np.uint32(planes[0, i]) | np.uint32(planes[1, i]) << 8
        return
    for i in range(len(words)):
        low = np.uint32(planes[0, i]) | np.uint32(planes[1, i]) << 8
        words[i] = low | np.uint32(planes[2, i]) << 16 | np.uint32(planes[3, i]) << 24


def _in_kernel(itemsize: int) -> bool:
    return JIT_ENABLED and itemsize in (2, 4) and np.little_endian


def unshuffle(shuffled: Buffer, out: np.ndarray) -> None:
    """Undo HDF5's shuffle into the contiguous `out`."""
    planes = np.frombuffer(shuffled, np.uint8).reshape(out.itemsize, -1)
    if _in_kernel(out.itemsize):
        _join_planes(planes, out.reshape(-1).view(f"u{out.itemsize}"))
    else:
        out.reshape(-1).view(np.uint8).reshape(-1, out.itemsize)[...] = planes.T


def inflate(stream: Buffer, size: int) -> bytearray:
    """Inflate a zlib stream.

    Raises ValueError unless the stream is whole, passes its checksum and gives `size` bytes.
    """
    try:
        data = libdeflate.zlib_decompress(stream, size)
    except libdeflate.DeflateError as error:
        raise ValueError("a chunk does not inflate") from error
    if len(data) != size:
        raise ValueError(f"it gives {len(data)} bytes in place of {size}")
    return data
