"""The file under h5py while a NetCDF output is filled, which lets a run resume after any failure.

An HDF5 file is unreadable until its index of chunks is written, at the very end, so an interrupted one
cannot be opened and added to. But HDF5 is predictable: from the same empty layout, the same chunks in the
same order land at the same offsets. A resumed run therefore starts from the empty layout again, over the top
of the old file, and hands HDF5 the old chunks once more. That rebuilds the index and needs no further disk.

For this, the journal must know each chunk's offset. HDF5 would search its whole index to tell us, so the
offset is noted as the chunk passes through `write`, where it is known by its size. Were that ever the wrong
write, the checksum would fail on resuming and the block would be computed again. The output is not at risk.
"""

import io
import os
from pathlib import Path
from typing import Any

from heliogrid.io.write.container import EncodedChunk
from heliogrid.io.write.disk import write_fully


class HdfFile(io.FileIO):
    def __init__(self, path: str, empty_layout: bytes) -> None:
        Path(path).touch()
        super().__init__(path, "r+")
        self.piece: EncodedChunk | None = None  # the chunk that HDF5 has in hand
        self.piece_offset: int | None = None
        # HDF5 does not survive a failed write, so the error is held back until `raise_held_error`.
        self._held_error: OSError | None = None
        self._abandoned = False
        self._final_size = self.write(empty_layout)
        self.raise_held_error()

    def write(self, data: Any) -> int:
        size, offset = memoryview(data).nbytes, self.tell()
        is_there = False
        if self.piece is not None and size == self.piece.size:
            self.piece_offset, is_there = offset, offset == self.piece.offset
        if not (is_there or self._abandoned or self._held_error):
            try:
                write_fully(self, data)
            except OSError as error:
                self._held_error = error
        self.seek(offset + size)
        return size

    def truncate(self, size: int | None = None) -> int:
        """Only noted: the bytes beyond may be an earlier run's chunks."""
        self._final_size = self.tell() if size is None else size
        return self._final_size

    def abandon(self) -> None:
        """Write no more. An index written now could land on chunks that a later run will want."""
        self._abandoned = True

    def raise_held_error(self) -> None:
        if self._held_error:
            raise self._held_error

    def finish(self) -> None:
        self.raise_held_error()
        os.truncate(self.fileno(), self._final_size)
