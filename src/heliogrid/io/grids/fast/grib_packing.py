"""Decodes GRIB's simple packing in 16 bits, after WMO's Manual on Codes. ecCodes does every other."""

from typing import BinaryIO, NamedTuple

import numpy as np

from heliogrid.io.grids.fast import fast_reader
from heliogrid.io.grids.grib_messages import NO_BITMAP, OWN_BITMAP, ByteRange, GribField, read_octets
from heliogrid.numerics.jit import kernel

_NOT_SIMPLE = 0xD0  # flags in edition 1: harmonics, second-order packing, further flags


def _read_signed(section: bytes, first: int) -> int:
    """Two octets, of which the first bit is the sign."""
    number = read_octets(section, first, first + 1)
    return -(number & 0x7FFF) if number & 0x8000 else number


class _SimplePacking(NamedTuple):
    """value = (reference + number * 2 ** binary_scale) / 10 ** decimal_scale"""

    reference: float
    binary_scale: int
    decimal_scale: int
    bits: int
    numbers: memoryview
    bitmap: bytes | None


def _packing_of_edition_1(file: BinaryIO, sections: dict[int, ByteRange]) -> _SimplePacking | None:
    data = sections[4].read(file)
    bitmap = sections[3].read(file) if 3 in sections else None
    is_predefined = bitmap is not None and read_octets(bitmap, 5, 6) != 0
    if read_octets(data, 4, 4) & _NOT_SIMPLE or is_predefined:
        return None
    sign, exponent = divmod(read_octets(data, 7, 7), 128)  # of an IBM float
    return _SimplePacking(
        reference=(-1) ** sign * read_octets(data, 8, 10) * 16.0 ** (exponent - 64) / 2**24,
        binary_scale=_read_signed(data, 5),
        decimal_scale=_read_signed(sections[1].read(file), 27),
        bits=read_octets(data, 11, 11),
        numbers=memoryview(data)[11:],
        bitmap=bitmap[6:] if bitmap else None,
    )


def _packing_of_edition_2(file: BinaryIO, sections: dict[int, ByteRange]) -> _SimplePacking | None:
    packing, bitmap = sections[5].read(file), sections[6].read(file)
    template, bitmap_kind = read_octets(packing, 10, 11), read_octets(bitmap, 6, 6)
    if template != 0 or bitmap_kind not in (OWN_BITMAP, NO_BITMAP):
        return None
    return _SimplePacking(
        reference=float(np.frombuffer(packing[11:15], ">f4")[0]),
        binary_scale=_read_signed(packing, 16),
        decimal_scale=_read_signed(packing, 18),
        bits=read_octets(packing, 20, 20),
        numbers=memoryview(sections[7].read(file))[5:],
        bitmap=bitmap[6:] if bitmap_kind == OWN_BITMAP else None,
    )


@kernel
def _from_16_bits(octets: np.ndarray, reference: float, step: float, factor: float, out: np.ndarray) -> None:
    for i in range(len(out)):
        number = np.int32(np.int32(octets[2 * i]) << 8 | np.int32(octets[2 * i + 1]))
        out[i] = (number * step + reference) * factor


@fast_reader("grib")
def decode_simple(file: BinaryIO, field: GribField, out: np.ndarray) -> np.ndarray | None:
    """Fill the flat float32 `out` and return it, if the field has simple packing in 16 bits."""
    packing = (_packing_of_edition_1 if field.edition == 1 else _packing_of_edition_2)(file, field.sections)
    if (
        packing is None
        or packing.bits != 16
        or max(abs(packing.binary_scale), abs(packing.decimal_scale)) > 100
    ):
        return None
    values, present = out, None
    if packing.bitmap is not None:
        present = np.unpackbits(np.frombuffer(packing.bitmap, np.uint8))[: len(out)].view(bool)
        if len(present) < len(out):
            return None
        values = np.empty(np.count_nonzero(present), np.float32)
    octets = np.frombuffer(packing.numbers, np.uint8, count=2 * len(values))  # raises if there are too few
    _from_16_bits(octets, packing.reference, 2.0**packing.binary_scale, 10.0**-packing.decimal_scale, values)
    if present is not None:
        out.fill(np.nan)
        out[present] = values
    return out
