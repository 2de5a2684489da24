"""HDF5's shuffle and deflate, outside HDF5 and its lock, so that every core can compress."""

import struct
import zlib
from typing import NamedTuple

import numpy as np
from isal import isal_zlib

from heliogrid.io.codec import Buffer
from heliogrid.numerics.jit import JIT_ENABLED, kernel

_FASTEST_LEVELS = 3  # ISA-L, the quickest at deflating, has no more. zlib takes the rest.
_STRETCH_BYTES = 2**15
# Bytes that equal the one before: 1 in 256 in pure noise, and at least 1 in 25 in rounded numbers.
_MOST_REPEATS_IN_NOISE = 1 / 32
# From RFC 1950 and RFC 1951.
_ZLIB_HEADER, _EMPTY_LAST_BLOCK = b"\x78\x01", b"\x01\x00\x00\xff\xff"
_NO_HEADER = -15  # as zlib's `wbits`


@kernel
def _split_bytes(words: np.ndarray, planes: np.ndarray) -> None:
    lowest, low, high, highest = planes[0], planes[1], planes[2], planes[3]
    for i in range(len(words)):
        word = words[i]
        lowest[i] = np.uint8(word & 255)
        low[i] = np.uint8(np.uint32(word >> 8) & 255)
        high[i] = np.uint8(np.uint32(word >> 16) & 255)
        highest[i] = np.uint8(np.uint32(word >> 24))


def shuffle(values: np.ndarray) -> np.ndarray:
    """Shuffle contiguous values as HDF5 does: all their first bytes in a row, then all their second."""
    flat = values.reshape(-1)
    if flat.itemsize != 4 or not JIT_ENABLED or not np.little_endian:
        return np.ascontiguousarray(flat.view(np.uint8).reshape(-1, flat.itemsize).T)
    planes = np.empty((4, len(flat)), np.uint8)
    _split_bytes(flat.view(np.uint32), planes)
    return planes


def deflate(data: np.ndarray, level: int) -> bytes:
    """Compress bytes as a zlib stream."""
    return (isal_zlib if level <= _FASTEST_LEVELS else zlib).compress(data.data, level)


class _Stretch(NamedTuple):
    start: int
    stop: int
    is_noise: bool


def _is_noise(data: np.ndarray) -> bool:
    return bool(np.count_nonzero(data[1:] == data[:-1]) < _MOST_REPEATS_IN_NOISE * len(data))


def _find_stretches(data: np.ndarray) -> list[_Stretch]:
    """Find short stretches of noise, and between them the longest stretches that are worth deflating."""
    stretches: list[_Stretch] = []
    for start in range(0, len(data), _STRETCH_BYTES):
        stop = min(start + _STRETCH_BYTES, len(data))
        holds_low_bytes = start < len(data) // 2
        is_noise = holds_low_bytes and _is_noise(data[start:stop])
        if stretches and not is_noise and not stretches[-1].is_noise:
            stretches[-1] = stretches[-1]._replace(stop=stop)
        else:
            stretches.append(_Stretch(start, stop, is_noise))
    return stretches


def deflate_shuffled(planes: np.ndarray, level: int) -> bytes:
    """Make an ordinary zlib stream of what `shuffle` gave.

    The low bytes of a float are mostly noise, which takes time to deflate and gains nothing. At level 1 such
    stretches are only stored. Each part ends on a whole byte and refers to no other, so they can be joined.
    """
    if level > 1 or planes.shape[1] < _STRETCH_BYTES:
        return deflate(planes, level)
    data = planes.reshape(-1)
    parts: list[Buffer] = [_ZLIB_HEADER]
    for start, stop, is_noise in _find_stretches(data):
        if is_noise:
            stored_block_header = struct.pack("<BHH", 0, stop - start, (stop - start) ^ 0xFFFF)
            parts += [stored_block_header, data[start:stop].data]
        else:
            packer = isal_zlib.compressobj(level, isal_zlib.DEFLATED, _NO_HEADER)
            parts += [packer.compress(data[start:stop].data), packer.flush(isal_zlib.Z_SYNC_FLUSH)]
    return b"".join([*parts, _EMPTY_LAST_BLOCK, struct.pack(">I", isal_zlib.adler32(data.data))])
