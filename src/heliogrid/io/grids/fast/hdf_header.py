"""Lists the datasets of a small NetCDF-4 file, after the HDF5 File Format Specification (version 3).

It says what the bytes of each description are, and not what they mean: `netcdf_twins` compares them with
those of a file that the netCDF library has read. It knows only the structures that the library writes by
default, and raises `Unusual` for any other. HDF5's numbers are little-endian.
"""

import functools
import math
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAD_BYTES = 2**16  # read at once, since most descriptions lie there
_NOWHERE = 2**64 - 1
_MOST_PIECES = 4096  # chunks of a dataset, or blocks of a header

# The types of an object header's messages.
_LINK_INFO, _DATATYPE, _LINK, _LAYOUT, _ATTRIBUTE, _CONTINUATION, _ATTRIBUTE_INFO = 2, 3, 6, 8, 12, 16, 21
_DESCRIBING = (1, _DATATYPE, 4, 5, 11)  # with the shape, both kinds of fill value, and the filters
_IRRELEVANT = (0, 10, 18, 22)  # padding, hints for groups, the time of change, and a count of references
_IS_SHARED = 0x02
_CONTIGUOUS, _CHUNKED = 1, 2
VARIABLE_LENGTH = 9  # the class of a datatype whose values lie in a heap
_SELF_CONTAINED = (0, 1, 3)  # the classes of integers, floats and strings of fixed length


class Unusual(Exception):
    """The file has to be left to the library."""


class Attribute(NamedTuple):
    datatype: bytes
    shape: tuple[int, ...] | None  # None if it holds nothing
    values: tuple[bytes, ...]  # all in one, unless they are of variable length


class ChunkPlace(NamedTuple):
    """A chunk, or the whole of a dataset that has none."""

    corner: tuple[int, ...]
    offset: int
    size: int


class HdfDataset(NamedTuple):
    description: tuple[bytes, ...]  # of its shape, type, fill value, filters and chunks
    attributes: dict[str, Attribute]
    pieces: list[ChunkPlace]


class HdfHeader(NamedTuple):
    attributes: dict[str, Attribute]
    datasets: dict[str, HdfDataset]


def _require(condition: object) -> None:
    if not condition:
        raise Unusual


def _number(data: bytes, start: int, size: int) -> int:
    return int.from_bytes(data[start : start + size], "little")


def datatype_class(datatype: bytes) -> int:
    """Give the class of an HDF5 datatype."""
    return datatype[0] & 0x0F


class Bytes:
    """The content of an open file."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size, self.head = file, os.fstat(file.fileno()).st_size, file.read(_HEAD_BYTES)

    def at(self, offset: int, size: int, signature: bytes = b"") -> bytes:
        _require(offset + size <= self.size)
        if offset + size <= len(self.head):
            data = self.head[offset : offset + size]
        else:
            self.file.seek(offset)
            data = self.file.read(size)
        _require(data.startswith(signature))
        return data


def _root_address(content: Bytes) -> int:
    superblock = content.at(0, 72, _SIGNATURE)
    if superblock[8] == 0:
        widths, (base, _, end, _, _, root) = superblock[13:15], struct.unpack_from("<6Q", superblock, 24)
    else:
        widths, (base, _, end, root) = superblock[9:11], struct.unpack_from("<4Q", superblock, 12)
        _require(superblock[8] in (2, 3) and not superblock[11])  # else a writer still has it open
    _require(widths == b"\x08\x08" and base == 0 and end <= content.size)
    return root


def _messages(content: Bytes, address: int) -> Iterator[tuple[int, bytes]]:
    """Return the type and body of each message in an object header of version 2."""
    prefix = content.at(address, 34, b"OHDR\x02")
    flags = prefix[5]
    start = 6 + 16 * bool(flags & 0x20) + 4 * bool(flags & 0x10)  # after optional times and limits
    width = 1 << (flags & 3)
    blocks = [content.at(address + start + width, _number(prefix, start, width))]
    lead = 6 if flags & 0x04 else 4  # with or without the order of creation
    for block in blocks:
        position = 0
        while position + lead <= len(block):
            kind, size, message_flags = struct.unpack_from("<BHB", block, position)
            position += lead + size
            if kind in _IRRELEVANT:
                continue
            _require(position <= len(block) and not message_flags & _IS_SHARED)
            if kind == _CONTINUATION:
                _require(len(blocks) < _MOST_PIECES)
                offset, length = struct.unpack_from("<QQ", block, position - size)
                blocks.append(content.at(offset, length, b"OCHK")[4:-4])  # the last four are a checksum
            else:
                yield kind, block[position - size : position]


def _records(content: Bytes, address: int) -> Iterator[bytes]:
    """Return those of a B-tree of version 2, with at most one level above its leaves."""
    tree = content.at(address, 26, b"BTHD\x00")
    node_size, size, depth, _, root, count = struct.unpack_from("<IHHHQH", tree, 6)
    _require(depth <= 1 and node_size // size < 256)
    nodes = [(root, count, b"BTIN" if depth else b"BTLF")] if count else []
    if depth:
        children = content.at(root + 6 + count * size, 9 * (count + 1))
        nodes += [(leaf, held, b"BTLF") for leaf, held in struct.iter_unpack("<QB", children)]
    for offset, count, signature in nodes:
        node = content.at(offset, 6 + count * size, signature)
        yield from (node[start : start + size] for start in range(6, len(node), size))


def _messages_in_heap(content: Bytes, info: bytes, kind: int) -> Iterator[bytes]:
    """An object with more than eight links or attributes keeps them in a fractal heap, named by `info`."""
    counter_size, id_start = (8, 4) if kind == _LINK_INFO else (2, 0)
    heap_address, tree_address = struct.unpack_from("<QQ", info, 2 + counter_size * (info[1] & 1))
    if heap_address == _NOWHERE:
        return
    heap = content.at(heap_address, 142, b"FRHP\x00")
    id_size, filters = struct.unpack_from("<HH", heap, 5)
    width, first_size, largest_size, offset_bits, _, root, rows = struct.unpack_from("<HQQHHQH", heap, 110)
    offset_size = -(-offset_bits // 8)
    # The heap is a table of blocks, whose size doubles with each row after the second.
    blocks = [(root, first_size)]
    if rows:
        sizes = [first_size << max(row - 1, 0) for row in range(rows) for _ in range(width)]
        table = content.at(root, 13 + offset_size + 8 * len(sizes), b"FHIB\x00")
        blocks = list(zip(struct.unpack_from(f"<{len(sizes)}Q", table, 13 + offset_size), sizes, strict=True))
    _require(not filters and blocks[-1][1] <= largest_size)
    for record in _records(content, tree_address):
        heap_id = record[id_start : id_start + id_size]
        _require(heap_id[0] == 0)  # else it is too large or too small for the blocks
        _require(kind == _LINK_INFO or not record[id_size] & _IS_SHARED)
        offset, length = _number(heap_id, 1, offset_size), _number(heap_id, 1 + offset_size, 8)
        for block_address, size in blocks:
            if offset < size:
                yield content.at(block_address + offset, length)
                break
            offset -= size
        else:
            raise Unusual


def _link(message: bytes) -> tuple[str, int]:
    """Return the name and address of an object in this file."""
    flags = message[1]
    _require(message[0] == 1 and not flags & 0x08)  # else it is a soft or external link
    start, width = 2 + 8 * bool(flags & 0x04) + bool(flags & 0x10), 1 << (flags & 3)
    end = start + width + _number(message, start, width)
    return message[start + width : end].decode(), _number(message, end, 8)


@functools.lru_cache(maxsize=1024)
def _attribute(message: bytes) -> tuple[str, Attribute]:
    version, flags, *sizes = struct.unpack_from("<BBHHH", message)
    _require(version == 1 or (version in (2, 3) and not flags))
    position, parts = 9 if version == 3 else 8, []
    for size in sizes:
        parts.append(message[position : position + size])
        position += size + (-size % 8 if version == 1 else 0)
    name, datatype, dataspace = parts
    shape = struct.unpack_from(f"<{dataspace[1]}Q", dataspace, 8 if dataspace[0] == 1 else 4)
    is_empty = dataspace[0] == 2 and dataspace[3] == 2
    size = 0 if is_empty else math.prod(shape) * _number(datatype, 4, 4)
    _require(position + size <= len(message))
    values = (message[position : position + size],)
    return name.rstrip(b"\0").decode(), Attribute(datatype, None if is_empty else shape, values)


def _in_global_heap(content: Bytes, address: int, wanted: int) -> bytes:
    end = address + _number(content.at(address, 16, b"GCOL\x01"), 8, 8)
    position = address + 16
    while position < end:
        index, size = struct.unpack("<H6xQ", content.at(position, 16))
        if index == wanted:
            return content.at(position + 16, size)
        _require(index)  # the free space comes last
        position += 16 + size + -size % 8
    raise Unusual


def _attributes(content: Bytes, messages: list[tuple[int, bytes]]) -> dict[str, Attribute]:
    bodies = [body for kind, body in messages if kind == _ATTRIBUTE]
    for kind, body in messages:
        if kind == _ATTRIBUTE_INFO:
            bodies += _messages_in_heap(content, body, kind)
    found = dict(map(_attribute, bodies))
    found.pop("REFERENCE_LIST", None)  # it only mirrors the datasets' DIMENSION_LIST
    for name, attribute in found.items():
        if datatype_class(attribute.datatype) == VARIABLE_LENGTH:
            references = struct.iter_unpack("<IQI", attribute.values[0])
            values = [_in_global_heap(content, at, index) if size else b"" for size, at, index in references]
            found[name] = attribute._replace(values=tuple(values))
    return found


def _chunks(content: Bytes, address: int, rank: int, level_above: int = 8) -> Iterator[ChunkPlace]:
    """Return those in a B-tree of version 1."""
    level, count = struct.unpack_from("<BH", content.at(address, 8, b"TREE\x01"), 5)
    _require(level < level_above)
    entry = struct.Struct(f"<II{rank}Q8xQ")
    for size, skipped_filters, *corner, child in entry.iter_unpack(
        content.at(address + 24, count * entry.size)
    ):
        if level:
            yield from _chunks(content, child, rank, level)
        else:
            _require(not skipped_filters)
            yield ChunkPlace(tuple(corner), child, size)


def _pieces(content: Bytes, layout: bytes) -> tuple[bytes, list[ChunkPlace]]:
    """Return the layout without its address, and where the values lie."""
    _require(layout[0] == 3 and layout[1] in (_CONTIGUOUS, _CHUNKED))
    if layout[1] == _CONTIGUOUS:
        address, size = struct.unpack_from("<QQ", layout, 2)
        return layout[:2], [] if address == _NOWHERE else [ChunkPlace((), address, size)]
    rank, address = layout[2] - 1, _number(layout, 3, 8)
    pieces = []
    for piece in _chunks(content, address, rank) if address != _NOWHERE else ():
        pieces.append(piece)
        _require(len(pieces) <= _MOST_PIECES)
    return layout[:3] + layout[11 : 15 + 4 * rank], pieces


def _dataset(content: Bytes, address: int, names: dict[bytes, bytes]) -> HdfDataset:
    messages = list(_messages(content, address))
    own = {kind: body for kind, body in messages if kind not in (_ATTRIBUTE, _ATTRIBUTE_INFO)}
    _require(_LAYOUT in own and set(own) <= {_LAYOUT, *_DESCRIBING})
    _require(datatype_class(own[_DATATYPE]) in _SELF_CONTAINED)
    layout, pieces = _pieces(content, own[_LAYOUT])
    attributes = _attributes(content, messages)
    if dimensions := attributes.get("DIMENSION_LIST"):  # by name, as their addresses vary from file to file
        attributes["DIMENSION_LIST"] = dimensions._replace(
            values=tuple(names[at] for at in dimensions.values)
        )
    return HdfDataset((layout, *(own.get(kind, b"") for kind in _DESCRIBING)), attributes, pieces)


def read_header(content: Bytes) -> HdfHeader:
    """Read the datasets and attributes of a file's root group.

    Raises `Unusual` for a file with groups, strings of variable length, rarer structures or damage.
    """
    try:
        messages = list(_messages(content, _root_address(content)))
        links = [body for kind, body in messages if kind == _LINK]
        (info,) = (body for kind, body in messages if kind == _LINK_INFO)
        addresses = dict(map(_link, [*links, *_messages_in_heap(content, info, _LINK_INFO)]))
        names = {address.to_bytes(8, "little"): name.encode() for name, address in addresses.items()}
        datasets = {name: _dataset(content, address, names) for name, address in addresses.items()}
        return HdfHeader(_attributes(content, messages), datasets)
    except (struct.error, LookupError, ValueError, ArithmeticError) as error:
        raise Unusual from error
