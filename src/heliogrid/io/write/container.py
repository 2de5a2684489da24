"""What the streaming formats share: blocks are encoded by workers, and placed in a file by one writer."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr
from isal.isal_zlib import crc32

from heliogrid.engine.counts import FinalCounts
from heliogrid.io.codec import Buffer

FINGERPRINT, COUNTS = "heliogrid_fingerprint", "heliogrid_counts"  # attributes of every output
COUNTS_ROOM = 1000  # characters that are kept free for the counts
Corner = tuple[int, ...]  # the index of a block's first value


class EncodedChunk(NamedTuple):
    """Encoded values that a format stores as one unit: a chunk, or a strip of a TIFF."""

    variable: str
    position: tuple[int, ...]  # in the format's own terms
    size: int
    checksum: int
    data: Buffer = b""  # dropped once it is stored
    offset: int | None = None  # in its file, once it is stored


def make_chunk(variable: str, position: tuple[int, ...], data: Buffer) -> EncodedChunk:
    """Wrap encoded bytes with what is needed to check them later."""
    return EncodedChunk(variable, position, len(data), crc32(data), data)


def is_whole(piece: EncodedChunk, data: Buffer) -> bool:
    """Tell whether bytes are those that a chunk was recorded with."""
    return len(data) == piece.size and crc32(data) == piece.checksum


def read_back(piece: EncodedChunk, path: str) -> EncodedChunk | None:
    """Read the data that an earlier run left in a file for a chunk, or give None if they are not whole."""
    if piece.offset is None:
        return None
    with Path(path).open("rb") as file:
        file.seek(piece.offset)
        data = file.read(piece.size)
    return piece._replace(data=data) if is_whole(piece, data) else None


class OutputLayout(NamedTuple):
    """A Dataset whose variables `streamed` are dask arrays in even chunks. The rest is in memory."""

    dataset: xr.Dataset
    streamed: tuple[str, ...]  # the main variable first
    level: int  # of compression

    def block(self, name: str) -> tuple[int, ...]:
        return tuple(sizes[0] for sizes in self.dataset.variables[name].data.chunks)


class Container(Protocol):
    """One output while it is filled. Opening it keeps whatever an earlier run has stored there."""

    @property
    def encode(self) -> Callable[[str, Corner, np.ndarray], list[EncodedChunk]]:
        """Takes a variable's name, a block's corner and its values. It runs on workers, so it must pickle."""

    def file_of(self, piece: EncodedChunk) -> str:
        """Return the file that holds a piece."""

    def read_back(self, piece: EncodedChunk) -> EncodedChunk | None:
        """An earlier run's piece, ready to be put again, or None if it is lost or damaged."""

    def put(self, piece: EncodedChunk) -> int | None:
        """Store a piece, and return its offset in its file."""

    def close(self, complete: bool) -> None: ...


def pad_to_chunk(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Fill a block up with zeros: HDF5 and Zarr store a chunk at the edge in full."""
    if values.shape != shape:
        values = np.pad(values, [(0, whole - size) for whole, size in zip(shape, values.shape, strict=True)])
    return np.ascontiguousarray(values)


def stored_type(dtype: np.dtype) -> np.dtype:
    """Choose the type that values of this type are stored in."""
    return np.dtype(np.float32) if dtype.kind == "f" else dtype.newbyteorder("=")


def stamp_text(counts: FinalCounts) -> str:
    """Word the counts so that they fill the blank that was left for them."""
    text = json.dumps(dict(counts))
    if len(text) > COUNTS_ROOM:
        raise RuntimeError(f"The counts take {len(text)} characters, and would run over what follows them")
    return text
