"""Ordinary NetCDF-4: laid out by the netCDF library, then filled with chunks that the workers compressed."""

import errno
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.engine.counts import FinalCounts
from heliogrid.io.grids.netcdf import netcdf_file
from heliogrid.io.write import cf
from heliogrid.io.write.container import (
    COUNTS,
    FINGERPRINT,
    Corner,
    EncodedChunk,
    OutputLayout,
    make_chunk,
    pad_to_chunk,
    read_back,
    stamp_text,
    stored_type,
)
from heliogrid.io.write.deflating import deflate_shuffled, shuffle
from heliogrid.io.write.hdf_file import HdfFile

_CHUNK_VALUES, _LEAST_CHUNK_VALUES = 2**18, 2**13
_LARGE_MAP = 2**14  # cells
ChunkShapes = Mapping[str, tuple[int, ...]]


def chunk_shape(block: tuple[int, ...]) -> tuple[int, ...]:
    """Choose one map a chunk, or several where maps are small. A block is always a whole number of chunks."""
    block_steps, cells = block[0], math.prod(block[1:])
    if cells >= _LARGE_MAP:
        return (1, *block[1:])
    steps = max(n for n in range(1, min(block_steps, _CHUNK_VALUES // cells) + 1) if block_steps % n == 0)
    return (steps, *block[1:]) if steps * cells >= _LEAST_CHUNK_VALUES else block


def lay_out(dataset: xr.Dataset, path: str, level: int = 1, streamed: ChunkShapes | None = None) -> None:
    """Write all of a Dataset but the values of `streamed`, which gives their chunk shapes."""
    streamed = streamed or {}
    packing: dict[str, Any] = {"compression": "zlib", "complevel": level, "shuffle": True} if level else {}
    variables = cf.encode_dataset(dataset)
    # Before the library's lock is taken, since reading them may need it.
    values = {name: variable.values for name, variable in variables.items() if name not in streamed}
    try:
        with netcdf_file(path, "w") as file:
            file.setncatts(cf.storable_attrs(dataset.attrs))
            for dim, size in dataset.sizes.items():
                file.createDimension(str(dim), size)
            for name, variable in variables.items():
                dtype: Any = variable.dtype.newbyteorder("=")
                storage: dict[str, Any] = {"fill_value": np.nan} if cf.may_have_gaps(dataset, name) else {}
                if name in streamed:
                    dtype = stored_type(dtype)
                    storage |= {"chunksizes": streamed[name], **packing}
                elif dtype.kind == "O":
                    dtype = str
                elif variable.ndim > 1:
                    storage |= packing
                stored = file.createVariable(name, dtype, list(map(str, variable.dims)), **storage)
                if name in values:
                    stored[...] = values[name]
                stored.setncatts(variable.attrs)
    except RuntimeError as error:  # how the library reports a failed write
        raise OSError(errno.EIO, f"{error}; the disk may be full", path) from error


def _encode(
    shapes: ChunkShapes, level: int, name: str, corner: Corner, block: np.ndarray
) -> list[EncodedChunk]:
    shape, pieces = shapes[name], []
    for first in range(0, len(block), shape[0]):
        values = pad_to_chunk(block[first : first + shape[0]], shape)
        data = deflate_shuffled(shuffle(values), level) if level else values.data.cast("B")
        pieces.append(make_chunk(name, (corner[0] + first, *corner[1:]), data))
    return pieces


class NetcdfContainer:
    def __init__(self, layout: OutputLayout, path: str) -> None:
        import h5py

        shapes = {name: chunk_shape(layout.block(name)) for name in layout.streamed}
        self.encode = partial(_encode, shapes, layout.level)
        empty = Path(f"{path}.empty")
        empty.unlink(missing_ok=True)
        lay_out(layout.dataset, str(empty), layout.level, shapes)
        self._path, self._file = path, HdfFile(path, empty.read_bytes())
        empty.unlink()
        self._hdf = h5py.File(self._file, "r+")
        self._variables = {name: self._hdf[name].id for name in layout.streamed}

    def file_of(self, piece: EncodedChunk) -> str:
        return self._path

    def read_back(self, piece: EncodedChunk) -> EncodedChunk | None:
        return read_back(piece, self._path)

    def put(self, piece: EncodedChunk) -> int | None:
        self._file.piece, self._file.piece_offset = piece, None
        self._variables[piece.variable].write_direct_chunk(piece.position, piece.data)
        self._file.piece = None
        self._file.raise_held_error()
        return self._file.piece_offset

    def close(self, complete: bool) -> None:
        with self._file:
            if not complete:
                self._file.abandon()
            self._hdf.close()
            if complete:
                self._file.finish()


def stamp(path: str, counts: FinalCounts) -> None:
    """Write the counts over the blank that was left for them, so that nothing in the file moves."""
    import h5py

    with h5py.File(path, "r+", locking=False) as file:
        file.attrs.modify(COUNTS, np.bytes_(stamp_text(counts).ljust(len(file.attrs[COUNTS]))))


def read_stamp(path: str) -> tuple[str, str]:
    """Read the fingerprint and the counts of a finished file."""
    with netcdf_file(path) as file:
        return file.getncattr(FINGERPRINT), file.getncattr(COUNTS)
