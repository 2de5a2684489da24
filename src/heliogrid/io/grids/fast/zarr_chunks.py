"""Reads the chunks of a local Zarr array in the calling thread. zarr would copy each on its one event loop.

This is a fast path. It serves little-endian arrays in C order whose chunks are files of their own, with Zstd,
Blosc or no compression. For anything else it returns None, and zarr does the work.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heliogrid.io.grids.fast import fast_reader
from heliogrid.io.grids.fast.chunked import Index, from_chunks
from heliogrid.io.lazy import Box

Metadata = dict[str, Any]  # an array's, as the Zarr specification lays it out


class ChunkFiles(NamedTuple):
    folder: str
    key: str  # the name of a chunk's file, with {} for each part of its index
    dtype: np.dtype
    chunk: tuple[int, ...]
    compressor: str | None


class _Storage(NamedTuple):
    chunk: list[int]
    key: str
    compressors: list[str]


def _storage_in_format_2(metadata: Metadata) -> _Storage | None:
    if metadata["order"] != "C" or metadata["filters"] or metadata["dtype"].startswith(">"):
        return None
    key = metadata.get("dimension_separator", ".").join("{}" for _ in metadata["chunks"])
    return _Storage(metadata["chunks"], key, [metadata["compressor"]["id"]] if metadata["compressor"] else [])


def _storage_in_format_3(metadata: Metadata) -> _Storage | None:
    serializer, *compressors = metadata["codecs"]
    grid, keys = metadata["chunk_grid"], metadata["chunk_key_encoding"]
    is_plain = (
        (serializer["name"], grid["name"], keys["name"]) == ("bytes", "regular", "default")
        and serializer.get("configuration", {}).get("endian") != "big"
        and not metadata.get("storage_transformers")
    )
    if not is_plain:
        return None
    chunk, separator = (
        grid["configuration"]["chunk_shape"],
        keys.get("configuration", {}).get("separator", "/"),
    )
    return _Storage(
        chunk, separator.join(["c", *("{}" for _ in chunk)]), [each["name"] for each in compressors]
    )


def chunk_files(folder: Path, metadata: Metadata, dtype: np.dtype) -> ChunkFiles | None:
    """None unless this module serves the array."""
    storage = (_storage_in_format_2 if metadata["zarr_format"] == 2 else _storage_in_format_3)(metadata)
    if storage is None or storage.compressors not in ([], ["zstd"], ["blosc"]):
        return None
    compressor = storage.compressors[0] if storage.compressors else None
    return ChunkFiles(str(folder), storage.key, dtype.newbyteorder("<"), tuple(storage.chunk), compressor)


def _decoded_size(stream: bytes, compressor: str) -> int:
    """As its header states it. numcodecs would leave the rest of a larger array as it was."""
    if compressor == "blosc":
        is_whole = int.from_bytes(stream[12:16], "little") == len(stream)
        return int.from_bytes(stream[4:8], "little") if is_whole else 0
    descriptor = stream[4]  # RFC 8878, section 3.1.1.1
    if descriptor >> 6 == 0 or descriptor & 3:  # the size is absent or tiny, or there is a dictionary
        return 0
    start = 5 if descriptor & 0x20 else 6  # without or with a byte for the window
    width = 1 << (descriptor >> 6)
    return int.from_bytes(stream[start : start + width], "little") + 256 * (width == 2)


@fast_reader("zarr")
def read_directly(files: ChunkFiles, box: Box) -> np.ndarray | None:
    """None if a chunk is absent, which zarr fills, or is not as expected."""
    import numcodecs

    def read_chunk(index: Index, target: np.ndarray) -> None:
        stream = Path(files.folder, files.key.format(*index)).read_bytes()
        if files.compressor is None:
            target[...] = np.frombuffer(stream, files.dtype).reshape(files.chunk)
        elif _decoded_size(stream, files.compressor) == target.nbytes:
            numcodecs.get_codec({"id": files.compressor}).decode(stream, out=target)
        else:
            raise ValueError("a chunk is of another size")

    try:
        return from_chunks(box, files.chunk, files.dtype, read_chunk)
    except (OSError, ValueError, IndexError, RuntimeError):
        return None
