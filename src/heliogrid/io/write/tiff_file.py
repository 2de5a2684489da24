"""Fills a TIFF that GDAL has laid out with strips that were compressed elsewhere.

GDAL compresses as it writes, behind one handle, and cannot go on with a file after a crash. So it is asked
only for an empty, sparse file, which has all the georeferencing and no strips. Strips are added to the end
in whatever order they come. A TIFF finds its strips through two tags of its directory, which list their
offsets and sizes, and `finish` points those two at the true lists. Nothing else of GDAL's is changed.
"""

import io
from pathlib import Path

import numpy as np

from heliogrid.io import tiff_tags as tiff
from heliogrid.io.codec import Buffer
from heliogrid.io.write.disk import write_fully


class TiffFile(io.FileIO):
    """It keeps whatever an earlier run wrote beyond the empty layout."""

    def __init__(self, path: str, empty_layout: bytes) -> None:
        Path(path).touch()
        super().__init__(path, "r+")
        self._end = 0
        self._offsets: dict[int, int] = {}  # by the strip's number, band after band
        self._sizes: dict[int, int] = {}
        self._append(empty_layout)

    def _append(self, data: Buffer, is_there: bool = False) -> int:
        offset = self.seek(self._end)
        if not is_there:
            write_fully(self, data)
        self._end += len(data)
        return offset

    def add_strip(self, number: int, data: Buffer, earlier_offset: int | None) -> int:
        """Returns its offset. `earlier_offset` is where an earlier run left these very bytes."""
        self._offsets[number] = self._append(data, is_there=earlier_offset == self._end)
        self._sizes[number] = len(data)
        return self._offsets[number]

    def finish(self) -> None:
        """Append the lists of the strips' offsets and sizes, and point the directory at them."""
        (image,) = tiff.read_directories(self, most=1)
        self._append(bytes(-self._end % 8))  # a list must start on a word
        for tag, by_strip in ((tiff.STRIP_OFFSETS, self._offsets), (tiff.STRIP_SIZES, self._sizes)):
            count = len(image.numbers(tag))
            if count != len(by_strip):
                raise RuntimeError(f"GDAL laid out {count} strips where {len(by_strip)} were written")
            dtype = image.byte_order + ("u8" if image.is_big else "u4")
            values = np.array([by_strip[number] for number in range(count)], dtype)
            where = by_strip[0] if count == 1 else self._append(values.tobytes())
            self.seek(image.entry_offsets[tag])
            write_fully(self, image.entry_for_offsets(tag, count, where))
        self.truncate(self._end)
