"""Zarr, format 2, which the most readers take. Each worker stores its own blocks.

xarray and zarr lay the store out in memory. From then on a chunk is one object with a known name, which is
written directly. So every chunk is there even if it is all zeros, a resumed run can check each by its
checksum, and the zarr library, which deletes by pattern, never touches the user's store.
"""

import json
import platform
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.engine.counts import FinalCounts
from heliogrid.errors import require
from heliogrid.io.files import is_url
from heliogrid.io.write import cf, disk, objects
from heliogrid.io.write.container import (
    COUNTS,
    FINGERPRINT,
    Corner,
    EncodedChunk,
    OutputLayout,
    is_whole,
    make_chunk,
    pad_to_chunk,
    stamp_text,
    stored_type,
)


def _compressor(level: int) -> object:
    from numcodecs import Blosc

    return Blosc("zstd", level, Blosc.SHUFFLE)


def _chunk_name(store: str, piece: EncodedChunk) -> str:
    return f"{store}/{piece.variable}/{'.'.join(map(str, piece.position))}"


def _store_block(
    store: str,
    shapes: dict[str, tuple[int, ...]],
    level: int,
    writers_host: str,
    name: str,
    corner: Corner,
    block: np.ndarray,
) -> list[EncodedChunk]:
    values = pad_to_chunk(block, shapes[name])
    data = _compressor(level).encode(values) if level else values.data.cast("B")  # type: ignore[attr-defined]
    piece = make_chunk(name, tuple(at // size for at, size in zip(corner, shapes[name], strict=True)), data)
    objects.write(_chunk_name(store, piece), data)
    # The journal syncs a file before it lists it, but cannot reach what another machine has yet to write.
    if not is_url(store) and platform.node() != writers_host:
        disk.sync_file(_chunk_name(store, piece))
    return [piece._replace(data=b"")]


def _for_json(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """JSON has no NaN and no infinity, and a strict reader would refuse the whole store."""
    return {
        key: str(value) if np.asarray(value).dtype.kind == "f" and not np.isfinite(value).all() else value
        for key, value in attrs.items()
    }


def _empty_store(layout: OutputLayout) -> dict[str, bytes]:
    """Return the objects of a store that lacks only the chunks of the streamed variables."""
    zarr = require("zarr", "zarr", "Writing Zarr")
    variables = cf.encode_dataset(layout.dataset)
    for name, variable in variables.items():
        variable.encoding = {"_FillValue": np.nan if cf.may_have_gaps(layout.dataset, name) else None}
        variable.attrs = _for_json(variable.attrs)
        if name in layout.streamed:
            variable.data = variable.data.astype(stored_type(variable.dtype))
            variable.encoding["compressors"] = (_compressor(layout.level),) if layout.level else None
    held: dict = {}
    with warnings.catch_warnings(action="ignore"):
        xr.Dataset(variables, attrs=_for_json(cf.storable_attrs(layout.dataset.attrs))).to_zarr(
            zarr.storage.MemoryStore(held),
            compute=False,
            zarr_format=2,
            consolidated=True,
            write_empty_chunks=True,
        )
    return {name: content.to_bytes() for name, content in held.items()}


class ZarrContainer:
    def __init__(self, layout: OutputLayout, path: str) -> None:
        self._path = path
        shapes = {name: layout.block(name) for name in layout.streamed}
        self.encode = partial(_store_block, path, shapes, layout.level, platform.node())
        for name, content in _empty_store(layout).items():
            if not is_url(path):
                Path(path, name).parent.mkdir(parents=True, exist_ok=True)
            objects.write(f"{path}/{name}", content)

    def file_of(self, piece: EncodedChunk) -> str:
        return _chunk_name(self._path, piece)

    def read_back(self, piece: EncodedChunk) -> EncodedChunk | None:
        try:
            return piece if is_whole(piece, objects.read(self.file_of(piece))) else None
        except FileNotFoundError:
            return None

    def put(self, piece: EncodedChunk) -> int | None:
        """The worker has stored it."""
        return 0

    def close(self, complete: bool) -> None:
        """Nothing is held open."""


def stamp(path: str, counts: FinalCounts) -> None:
    """Write the counts into a store's attributes."""
    consolidated = json.loads(objects.read(f"{path}/.zmetadata"))
    attrs = consolidated["metadata"][".zattrs"]
    attrs[COUNTS] = stamp_text(counts)
    objects.write(f"{path}/.zattrs", json.dumps(attrs, indent=2).encode())
    objects.write(f"{path}/.zmetadata", json.dumps(consolidated, indent=2).encode())


def read_stamp(path: str) -> tuple[str, str]:
    """Read the fingerprint and the counts of a finished store."""
    attrs = json.loads(objects.read(f"{path}/.zmetadata"))["metadata"][".zattrs"]
    return attrs[FINGERPRINT], attrs[COUNTS]
