"""The tags of a TIFF or BigTIFF file, after section 2 of TIFF 6.0. GDAL says what they mean."""

import os
import struct
from typing import BinaryIO, NamedTuple

import numpy as np

STRIP_OFFSETS, STRIP_SIZES, DATE_TIME, TILE_OFFSETS, TILE_SIZES = 273, 279, 306, 324, 325
TIE_POINTS, TRANSFORMATION, GEO_KEYS, GDAL_METADATA = 33922, 34264, 34735, 42112

_BYTES_BY_TYPE = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 16: 8, 17: 8}
_UNSIGNED_TYPES = (1, 3, 4, 16)
_BYTE_ORDERS = {b"II": "<", b"MM": ">"}
_BIG_TIFF = 43
_LONG, _LONG8 = 4, 16  # the types of an offset
_MOST_IMAGES = 64  # the picture itself, its mask, and their overviews


class Image(NamedTuple):
    byte_order: str
    is_big: bool  # BigTIFF, whose offsets have 64 bits
    tags: dict[int, tuple[int, bytes]]  # the type and bytes of each
    entry_offsets: dict[int, int]  # where the entry of each tag lies in the file

    def numbers(self, tag: int) -> np.ndarray:
        kind, data = self.tags[tag]
        if kind not in _UNSIGNED_TYPES:
            raise ValueError(f"tag {tag} holds no counts")
        return np.frombuffer(data, f"{self.byte_order}u{_BYTES_BY_TYPE[kind]}")

    def entry_for_offsets(self, tag: int, count: int, value_or_offset: int) -> bytes:
        """Encode the entry of a tag that lists offsets. A single one stands in it, and a list elsewhere."""
        form, kind = ("HHQQ", _LONG8) if self.is_big else ("HHII", _LONG)
        return struct.pack(self.byte_order + form, tag, kind, count, value_or_offset)


def read_directories(file: BinaryIO, most: int = _MOST_IMAGES) -> list[Image]:
    """Read the first `most` directories. Raises ValueError for a file cut short or not understood."""
    file_size = os.fstat(file.fileno()).st_size

    def read(offset: int, size: int) -> bytes:
        if offset + size > file_size:
            raise ValueError("a tag lies beyond its end")
        file.seek(offset)
        return file.read(size)

    try:
        head = read(0, 16)
        order = _BYTE_ORDERS[head[:2]]
        is_big = struct.unpack_from(f"{order}H", head, 2)[0] == _BIG_TIFF
        count, place = (struct.Struct(order + code) for code in ("QQ" if is_big else "HI"))
        entry = struct.Struct(f"{order}HH{'Q8s' if is_big else 'I4s'}")
        (offset,) = place.unpack_from(head, 8 if is_big else 4)
        images: list[Image] = []
        while offset and len(images) < most:
            (entries,) = count.unpack(read(offset, count.size))
            table = read(offset + count.size, entries * entry.size + place.size)
            tags, entry_offsets = {}, {}
            for number, (tag, kind, length, held) in enumerate(entry.iter_unpack(table[: -place.size])):
                entry_offsets[tag] = offset + count.size + number * entry.size
                size = length * _BYTES_BY_TYPE[kind]  # a value that fits is held in place of its offset
                tags[tag] = (kind, held[:size] if size <= place.size else read(place.unpack(held)[0], size))
            images.append(Image(order, is_big, tags, entry_offsets))
            (offset,) = place.unpack(table[-place.size :])
    except (KeyError, struct.error) as error:
        raise ValueError("it is no usual TIFF") from error
    return images
