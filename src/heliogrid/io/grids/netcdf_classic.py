"""Where each variable of a NetCDF-3 file lies, by the header that Unidata's format specification lays down.

With that, values are read on any number of threads, and a truncated file is found: the netCDF library would
read what it lacks as zeros.
"""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from heliogrid.io.grids.fast.contiguous import Contiguous

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), start=1))
_RECORD_DIMENSION = 0  # the length that the header gives for it


def _padded(size: int) -> int:
    return size + -size % 4


class _ClassicVariable(NamedTuple):
    name: str
    dtype: np.dtype
    lengths: tuple[int, ...]
    offset: int

    @property
    def has_records(self) -> bool:
        return self.lengths[:1] == (_RECORD_DIMENSION,)

    @property
    def size(self) -> int:
        """In bytes: of one record, if it has records."""
        return self.dtype.itemsize * math.prod(self.lengths[1:] if self.has_records else self.lengths)


class _ClassicHeader:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file = file
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int) -> int:
        data = self.file.read(size)
        if len(data) < size:
            raise ValueError("its header is cut short")
        return int.from_bytes(data, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def items(self) -> range:
        self.number(4)  # says what kind of list follows
        return range(self.count())

    def name(self) -> str:
        length = self.count()
        return self.file.read(_padded(length))[:length].decode(errors="replace")

    def dtype(self) -> np.dtype:
        return np.dtype(_TYPES[self.number(4)])

    def dimension_length(self) -> int:
        self.name()
        return self.count()

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.name()
            self.file.seek(_padded(self.dtype().itemsize * self.count()), 1)

    def variable(self, dimension_lengths: list[int]) -> _ClassicVariable:
        name = self.name()
        lengths = tuple(dimension_lengths[self.count()] for _ in range(self.count()))
        self.skip_attributes()
        dtype = self.dtype()
        self.count()  # its size, which overflows in large files
        return _ClassicVariable(name, dtype, lengths, self.number(self.offset_bytes))


def find_layouts(path: Path) -> dict[str, Contiguous]:
    """Find where each variable lies; nothing in another format. Raises ValueError if it is too short."""
    with path.open("rb") as file:
        signature = file.read(4)
        if not signature.startswith(b"CDF"):
            return {}
        header = _ClassicHeader(file, version=signature[3])
        records = header.count()
        lengths = [header.dimension_length() for _ in header.items()]
        header.skip_attributes()
        variables = [header.variable(lengths) for _ in header.items()]
    is_streamed = records == 256**header.count_bytes - 1  # its writer did not know how many would come
    sizes = [variable.size for variable in variables if variable.has_records]
    record_bytes = sum(map(_padded, sizes)) if len(sizes) > 1 else sum(sizes)
    found, needed = {}, 0
    for variable in variables:
        if not variable.has_records:
            found[variable.name] = Contiguous(variable.dtype, variable.lengths, variable.offset)
            needed = max(needed, variable.offset + variable.size)
        elif records and not is_streamed:
            shape = (records, *variable.lengths[1:])
            found[variable.name] = Contiguous(variable.dtype, shape, variable.offset, record_bytes)
            needed = max(needed, variable.offset + (records - 1) * record_bytes + variable.size)
    if path.stat().st_size < needed:
        raise ValueError(f"it has {path.stat().st_size:,} of {needed:,} bytes")
    return found
