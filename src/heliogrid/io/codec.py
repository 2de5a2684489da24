"""HDF5's shuffle and deflate, outside HDF5 and its lock, so that every core can work.

libdeflate is the quickest at inflating, and ISA-L at deflating.
"""

import struct
import zlib

import deflate as libdeflate
import numpy as np
from isal import isal_zlib

from heliogrid.solar.jit import JIT_ENABLED, kernel

_FASTEST_LEVELS = 3  # ISA-L has no more; zlib takes the rest
_STORED_BLOCK = 65535
_PROBES, _PROBE_BYTES = 8, 1024
_WORTH_DEFLATING = 0.93
Buffer = bytes | memoryview


@kernel
def _join_planes(planes: np.ndarray, words: np.ndarray) -> None:
    if len(planes) == 2:
        for i in range(len(words)):
            words[i] = np.uint32(planes[0, i]) | np.uint32(planes[1, i]) << 8
        return
    for i in range(len(words)):
        low = np.uint32(planes[0, i]) | np.uint32(planes[1, i]) << 8
        words[i] = low | np.uint32(planes[2, i]) << 16 | np.uint32(planes[3, i]) << 24


@kernel
def _split_planes(words: np.ndarray, planes: np.ndarray) -> None:
    for plane in range(len(planes)):
        target, shift = planes[plane], np.uint32(8 * plane)
        for i in range(len(words)):
            target[i] = np.uint8(np.uint32(words[i] >> shift) & 255)


def _in_kernel(itemsize: int) -> bool:
    return JIT_ENABLED and itemsize in (2, 4) and np.little_endian


def unshuffle(shuffled: Buffer, out: np.ndarray) -> None:
    """`out` is contiguous."""
    planes = np.frombuffer(shuffled, np.uint8).reshape(out.itemsize, -1)
    if _in_kernel(out.itemsize):
        _join_planes(planes, out.reshape(-1).view(f"u{out.itemsize}"))
    else:
        out.reshape(-1).view(np.uint8).reshape(-1, out.itemsize)[...] = planes.T


def shuffle(values: np.ndarray) -> np.ndarray:
    """A row for each byte of the contiguous `values`."""
    flat = values.reshape(-1)
    if not _in_kernel(flat.itemsize):
        return np.ascontiguousarray(flat.view(np.uint8).reshape(-1, flat.itemsize).T)
    planes = np.empty((flat.itemsize, len(flat)), np.uint8)
    _split_planes(flat.view(f"u{flat.itemsize}"), planes)
    return planes


def inflate(stream: Buffer, size: int) -> bytes:
    """Raises ValueError unless the stream is whole, passes its checksum and gives `size` bytes."""
    try:
        data: bytes = libdeflate.zlib_decompress(stream, size)
    except libdeflate.DeflateError as error:
        raise ValueError("a chunk does not inflate") from error
    if len(data) != size:
        raise ValueError(f"it gives {len(data)} bytes in place of {size}")
    return data


def deflate(data: np.ndarray, level: int) -> bytes:
    return (isal_zlib if level <= _FASTEST_LEVELS else zlib).compress(data.data, level)


def _is_noise(plane: np.ndarray) -> bool:
    starts = np.linspace(0, len(plane) - _PROBE_BYTES, _PROBES).astype(int).tolist()
    probe = b"".join([plane[start : start + _PROBE_BYTES].data for start in starts])
    return len(isal_zlib.compress(probe, 1)) > _WORTH_DEFLATING * len(probe)


def deflate_planes(planes: np.ndarray, level: int) -> bytes:
    """One ordinary zlib stream. The low bytes of a float are noise, and are stored in it without a search."""
    if level > 1 or planes.shape[1] < 2 * _PROBES * _PROBE_BYTES:
        return deflate(planes, level)
    parts: list[Buffer] = [b"\x78\x01"]
    for plane in planes:
        if _is_noise(plane):
            for start in range(0, len(plane), _STORED_BLOCK):
                block = plane[start : start + _STORED_BLOCK].data
                parts += [struct.pack("<BHH", 0, len(block), len(block) ^ 0xFFFF), block]
        else:
            packer = isal_zlib.compressobj(level, isal_zlib.DEFLATED, -15)
            parts += [packer.compress(plane.data), packer.flush(isal_zlib.Z_SYNC_FLUSH)]
    return b"".join([*parts, b"\x01\x00\x00\xff\xff", struct.pack(">I", isal_zlib.adler32(planes.data))])
