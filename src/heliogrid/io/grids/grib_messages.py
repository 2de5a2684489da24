"""Finds the fields of a GRIB file, after WMO's Manual on Codes.

ecCodes says what a field means. The manual counts octets from 1, and so does `read_octets`.
"""

import datetime
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_START, _END = b"GRIB", b"7777"
_SEARCHED_BYTES = 4096
_LARGE_MESSAGE = 0x800000  # ECMWF's mark on a length in edition 1 that counts units of 120 bytes
_HAS_GRID, _HAS_BITMAP = 0x80, 0x40  # flags in edition 1
OWN_BITMAP, EARLIER_BITMAP, NO_BITMAP = 0, 254, 255  # in edition 2


class ByteRange(NamedTuple):
    offset: int
    length: int

    def read(self, file: BinaryIO) -> bytes:
        file.seek(self.offset)
        data = file.read(self.length)
        if len(data) < self.length:
            raise ValueError("its last message is cut short")
        return data


class GribField(NamedTuple):
    """One map. A message of edition 2 may hold several, which share sections."""

    edition: int
    message: ByteRange
    position: int  # among the fields of its message
    sections: dict[int, ByteRange]  # by their numbers in the manual


def read_octets(section: bytes, first: int, last: int) -> int:
    """Read the unsigned number in these octets of a section."""
    return int.from_bytes(section[first - 1 : last], "big")


def _fields_of_edition_1(file: BinaryIO, start: int, indicator: bytes) -> list[GribField]:
    flags = read_octets(ByteRange(start + 8, 8).read(file), 8, 8)
    present = {1: True, 2: flags & _HAS_GRID, 3: flags & _HAS_BITMAP, 4: True}
    sections, offset = {}, start + 8
    for number in filter(present.get, present):
        sections[number] = ByteRange(offset, read_octets(ByteRange(offset, 3).read(file), 1, 3))
        offset += sections[number].length
    length, data = read_octets(indicator, 5, 7), sections[4]
    if length & _LARGE_MESSAGE and data.length < 120:
        length = (length ^ _LARGE_MESSAGE) * 120 - data.length + len(_END)
        sections[4] = ByteRange(data.offset, start + length - len(_END) - data.offset)
    return [GribField(1, ByteRange(start, length), 0, sections)]


def _fields_of_edition_2(file: BinaryIO, start: int, indicator: bytes) -> list[GribField]:
    message = ByteRange(start, read_octets(indicator, 9, 16))
    fields: list[GribField] = []
    sections, offset, bitmap = {}, start + len(indicator), None
    while offset < start + message.length - len(_END):
        head = ByteRange(offset, 6).read(file)
        number, section = read_octets(head, 5, 5), ByteRange(offset, read_octets(head, 1, 4))
        if not 1 <= number <= 7 or section.length < 5:
            raise ValueError(f"the message at byte {start:,} is malformed")
        sections[number] = section
        if number == 6 and read_octets(head, 6, 6) == OWN_BITMAP:
            bitmap = section
        elif number == 6 and read_octets(head, 6, 6) == EARLIER_BITMAP and bitmap:
            sections[6] = bitmap
        elif number == 7:
            fields.append(GribField(2, message, len(fields), dict(sections)))
        offset += section.length
    return fields


def fields_at(file: BinaryIO, start: int) -> list[GribField]:
    """Find the fields of the message that starts there."""
    indicator = ByteRange(start, 16).read(file)
    edition = read_octets(indicator, 8, 8)
    if not indicator.startswith(_START) or edition not in (1, 2):
        raise ValueError(f"the message at byte {start:,} is not GRIB of edition 1 or 2")
    fields = (_fields_of_edition_1 if edition == 1 else _fields_of_edition_2)(file, start, indicator)
    if not fields or ByteRange(start + fields[0].message.length - len(_END), len(_END)).read(file) != _END:
        raise ValueError(f"the message at byte {start:,} does not end as it should")
    return fields


def fields_in(file: BinaryIO) -> Iterator[GribField]:
    """Yield every field of a file.

    Padding and bulletin headings between the messages are passed over.
    """
    offset = 0
    while True:
        file.seek(offset)
        stretch = file.read(_SEARCHED_BYTES)
        if _START in stretch:
            fields = fields_at(file, offset + stretch.index(_START))
            yield from fields
            offset = fields[0].message.offset + fields[0].message.length
        elif _END in stretch:
            raise ValueError(f"a message near byte {offset:,} has lost its start")
        elif len(stretch) == _SEARCHED_BYTES:
            offset += _SEARCHED_BYTES - len(_START)
        else:
            return


def as_message(file: BinaryIO, field: GribField) -> bytes:
    """Make a message that holds this field alone."""
    if field.edition == 1:
        return field.message.read(file)
    body = b"".join(field.sections[number].read(file) for number in sorted(field.sections)) + _END
    return ByteRange(field.message.offset, 8).read(file) + (16 + len(body)).to_bytes(8, "big") + body


def split_off_time(file: BinaryIO, field: GribField) -> tuple[datetime.datetime, bytes]:
    """Give the reference time, and all else that describes the field: its parameter, level, step and grid."""
    first = field.sections[1].read(file)
    if field.edition == 1:
        year = 100 * (read_octets(first, 25, 25) - 1) + read_octets(first, 13, 13)
        month, day, hour, minute = first[13:17]
        described, others = first[:12] + first[17:24] + first[25:], [2]
    else:
        year = read_octets(first, 13, 14)
        month, day, hour, minute = first[14:18]
        described, others = ByteRange(field.message.offset, 8).read(file) + first[:12] + first[18:], [2, 3, 4]
    described += b"".join(field.sections[number].read(file) for number in others if number in field.sections)
    return datetime.datetime(year, month, day, hour, minute), described
