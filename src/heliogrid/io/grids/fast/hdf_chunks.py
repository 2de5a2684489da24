"""Reads NetCDF-4 variables chunk by chunk, on any number of threads. h5py only says where the chunks are.

This is a fast path. It serves plain integers and floats that lie in the file itself, either uncompressed or
deflated, with or without shuffling. For anything else it returns None, and the netCDF library does the work.
"""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from heliogrid.io import codec
from heliogrid.io.grids.fast import fast_reader
from heliogrid.io.grids.fast.chunked import ChunkIndex, assemble_box, chunks_touched
from heliogrid.io.grids.fast.contiguous import Contiguous, read_contiguous, read_into
from heliogrid.io.lazy import ArrayBox

if TYPE_CHECKING:
    from h5py.h5d import DatasetID, StoreInfo
    from h5py.h5f import FileID

_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers for them
# Shuffling alone is left out: HDF5 may skip the filters at the edges, and only inflating would notice.
_PIPELINES = ((), (_DEFLATE,), (_SHUFFLE, _DEFLATE))


class Chunked(NamedTuple):
    dtype: np.dtype
    chunk: tuple[int, ...]
    filters: tuple[int, ...]
    offsets: np.ndarray  # by chunk index; 0 where a chunk is absent or has skipped a filter
    sizes: np.ndarray


def hdf_name(file: "FileID", name: str) -> bytes:
    """Find a variable's name in HDF5.

    NetCDF renames a variable that is called as a dimension is, but is not its coordinate.
    """
    group, _, last = name.rpartition("/")
    renamed = f"{group}/_nc4_non_coord_{last}".encode()
    return renamed if file.links.exists(renamed) else name.encode()


@contextlib.contextmanager
def _opened(path: str) -> Iterator["FileID"]:
    """Through h5py's low-level interface, which is several times as quick for a small file."""
    from h5py import h5f, h5p

    access = h5p.create(h5p.FILE_ACCESS)
    access.set_file_locking(False, ignore_when_disabled=True)
    with NETCDF4_PYTHON_LOCK:  # h5py and netCDF4 may share one HDF5, which is not thread-safe
        file = h5f.open(os.fsencode(path), h5f.ACC_RDONLY, access)
        try:
            yield file
        finally:
            file.close()


def _holds_plain_numbers(file: "FileID", dataset: "DatasetID") -> bool:
    from h5py import h5t

    in_this_file = dataset.fileno == file.fileno and not file.get_create_plist().get_userblock()
    # A type may use only some of its bits, or be an enumeration.
    return in_this_file and dataset.dtype.kind in "fiu" and dataset.get_type() == h5t.py_create(dataset.dtype)


def _chunk_layout(dataset: "DatasetID") -> Chunked | None:
    from h5py import h5s

    settings = dataset.get_create_plist()
    stages = [settings.get_filter(position) for position in range(settings.get_nfilters())]
    filters = tuple(code for code, *_ in stages)
    shuffled_sizes = {values for code, _, values, _ in stages if code == _SHUFFLE}
    if filters not in _PIPELINES or shuffled_sizes - {(dataset.dtype.itemsize,)}:
        return None
    # In the 1.10 format, HDF5 misreports the places of chunks if the one unlimited dimension is not first.
    unlimited = [size == h5s.UNLIMITED for size in dataset.get_space().get_simple_extent_dims(True)]
    if sum(unlimited) == 1 and not unlimited[0]:
        return None
    chunk = settings.get_chunk()
    counts = [-(-size // extent) for size, extent in zip(dataset.shape, chunk, strict=True)]
    offsets, sizes = np.zeros(counts, np.int64), np.zeros(counts, np.int64)
    stored: list[StoreInfo] = []
    dataset.chunk_iter(stored.append)
    if filtered := [info for info in stored if not info.filter_mask]:
        index = tuple((np.array([info.chunk_offset for info in filtered]) // chunk).T)
        offsets[index] = [info.byte_offset for info in filtered]
        sizes[index] = [info.size for info in filtered]
    return Chunked(dataset.dtype, chunk, filters, offsets, sizes)


@functools.lru_cache(maxsize=64)
def find_layout(path: str, name: str, identity: str, shape: tuple[int, ...]) -> Chunked | Contiguous | None:
    """Find where a variable's numbers lie in the file.

    None unless this module serves the variable. `identity` keeps a replaced file out of the cache.
    """
    from h5py import h5d

    try:
        with _opened(path) as file, contextlib.closing(h5d.open(file, hdf_name(file, name))) as dataset:
            if dataset.shape != shape or not _holds_plain_numbers(file, dataset):
                return None
            if dataset.get_create_plist().get_layout() == h5d.CHUNKED:
                return _chunk_layout(dataset)
            offset = dataset.get_offset()  # None if it is compact, external, virtual or never written
            return Contiguous(dataset.dtype, shape, offset) if offset else None
    except (OSError, KeyError, IndexError, ValueError, TypeError, RuntimeError, AttributeError):
        return None  # whatever h5py cannot tell, or an older HDF5 lacks, is for the library to judge


def _read_chunk(file: BinaryIO, layout: Chunked, offset: int, size: int, target: np.ndarray) -> None:
    if not layout.filters:
        read_into(file, offset, target)
        return
    file.seek(offset)
    data = codec.inflate(file.read(size), target.nbytes)
    if _SHUFFLE in layout.filters:
        codec.unshuffle(data, target)
    else:
        target.reshape(-1)[:] = np.frombuffer(data, target.dtype)


def read_chunks(file: BinaryIO, layout: Chunked, box: ArrayBox) -> np.ndarray | None:
    """Read a box from its chunks.

    None if a chunk is absent, which the library fills. Raises ValueError if one does not inflate.
    """
    touched = chunks_touched(box, layout.chunk)
    if not layout.offsets[tuple(slice(along.start, along.stop) for along in touched)].all():
        return None

    def read_chunk(index: ChunkIndex, target: np.ndarray) -> None:
        _read_chunk(file, layout, int(layout.offsets[index]), int(layout.sizes[index]), target)

    return assemble_box(box, layout.chunk, layout.dtype, read_chunk)


@fast_reader("netcdf")
def read_by_layout(path: str, layout: Chunked | Contiguous | None, box: ArrayBox) -> np.ndarray | None:
    """Read a box of a variable's numbers as stored, or None if they are not served here."""
    if layout is None:
        return None
    if isinstance(layout, Contiguous):
        return read_contiguous(path, layout, box)
    try:
        with Path(path).open("rb") as file:
            return read_chunks(file, layout, box)
    except ValueError:  # the library knows whether that is damage
        return None


@fast_reader("netcdf")
def read_directly(
    path: str, name: str, identity: str, shape: tuple[int, ...], box: ArrayBox
) -> np.ndarray | None:
    """Do the same for a variable of two or more dimensions whose layout is not yet known."""
    return read_by_layout(path, find_layout(path, name, identity, shape), box)
