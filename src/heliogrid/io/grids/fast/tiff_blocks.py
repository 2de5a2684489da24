"""Reads the strips or tiles of a GeoTIFF without GDAL, which takes as long to open a file as to inflate it.

This is a fast path. It serves whole bytes that are uncompressed or deflated, as they are or as differences
along the row. For anything else it returns None, and GDAL does the work.
"""

from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from heliogrid.io import codec
from heliogrid.io import tiff_tags as tiff
from heliogrid.io.grids.fast import fast_reader
from heliogrid.io.lazy import shape_of

_UNCOMPRESSED, _DEFLATED = 1, (8, 32946)
_AS_THEY_ARE, _DIFFERENCES = 1, 2  # predictors
_BAND_BY_BAND = 2
_KINDS = {1: "u", 2: "i", 3: "f"}  # by sample format
_GREY, _COLOUR, _PALETTE = 1, 2, 3


class _Blocks(NamedTuple):
    dtype: np.dtype
    shape: tuple[int, int, int]  # of one: rows, columns, and the bands that it holds
    stored_rows: int  # the last strip is cut short, but tiles are padded
    is_deflated: bool
    has_differences: bool
    offsets: np.ndarray  # by plane, row and column of blocks
    sizes: np.ndarray


def _blocks_of(image: tiff.Image, dtype: np.dtype) -> _Blocks | None:
    compression, predictor = image.number(tiff.COMPRESSION), image.number(tiff.PREDICTOR)
    is_served = (
        compression in (_UNCOMPRESSED, *_DEFLATED)
        and predictor in (_AS_THEY_ARE, _DIFFERENCES)
        and image.number(tiff.PHOTOMETRIC) in (_GREY, _COLOUR, _PALETTE)
        and image.number(tiff.FILL_ORDER) == 1
        and image.number(tiff.BITS) == 8 * dtype.itemsize
        and _KINDS.get(image.number(tiff.SAMPLE_FORMAT)) == dtype.kind
    )
    if not is_served:
        return None
    height, width, bands = (image.number(tag) for tag in (tiff.HEIGHT, tiff.WIDTH, tiff.SAMPLES))
    is_tiled = tiff.TILE_WIDTH in image.tags
    if is_tiled:
        rows, columns = image.number(tiff.TILE_HEIGHT), image.number(tiff.TILE_WIDTH)
        tags = (tiff.TILE_OFFSETS, tiff.TILE_SIZES)
    else:
        rows, columns = min(image.number(tiff.ROWS_PER_STRIP, height), height), width
        tags = (tiff.STRIP_OFFSETS, tiff.STRIP_SIZES)
    planes = bands if image.number(tiff.PLANAR) == _BAND_BY_BAND else 1
    counts = (planes, -(-height // rows), -(-width // columns))
    offsets, sizes = (image.numbers(tag).astype(np.int64).reshape(counts) for tag in tags)
    return _Blocks(
        dtype=np.dtype(f"{image.byte_order}{dtype.kind}{dtype.itemsize}"),
        shape=(rows, columns, bands // planes),
        stored_rows=counts[1] * rows if is_tiled else height,
        is_deflated=compression in _DEFLATED,
        has_differences=predictor == _DIFFERENCES and compression in _DEFLATED,
        offsets=offsets,
        sizes=sizes,
    )


def _streams(file: BinaryIO, offsets: np.ndarray, sizes: np.ndarray) -> list[memoryview]:
    """In one read, if they lie close together."""
    if not (offsets.all() and sizes.all()):
        raise ValueError("a block was never written")
    start, stop = int(offsets.min()), int((offsets + sizes).max())
    if stop - start > 2 * sizes.sum():
        return [_streams(file, offsets[[k]], sizes[[k]])[0] for k in range(len(offsets))]
    file.seek(start)
    data = memoryview(file.read(stop - start))
    return [data[at : at + size] for at, size in zip((offsets - start).tolist(), sizes.tolist(), strict=True)]


def _column_of_blocks(file: BinaryIO, blocks: _Blocks, plane: int, rows: slice, column: int) -> np.ndarray:
    """These rows of the picture, one block wide, as (row, column, band)."""
    height, width, bands = blocks.shape
    wanted = slice(rows.start // height, -(-rows.stop // height))
    streams = _streams(file, blocks.offsets[plane, wanted, column], blocks.sizes[plane, wanted, column])
    row_bytes = width * bands * blocks.dtype.itemsize
    tops = range(wanted.start * height, wanted.stop * height, height)
    sizes = [min(height, blocks.stored_rows - top) * row_bytes for top in tops]
    if not blocks.is_deflated and list(map(len, streams)) != sizes:
        raise ValueError("a block is not of the size that its cells need")
    data = bytearray().join(map(codec.inflate, streams, sizes) if blocks.is_deflated else streams)
    values = np.frombuffer(data, blocks.dtype).reshape(-1, width, bands)
    values = values[rows.start - tops[0] : rows.stop - tops[0]].astype(
        blocks.dtype.newbyteorder("="), copy=False
    )
    if blocks.has_differences:  # of whole numbers that wrap round, even for floats
        words = values.view(f"u{values.itemsize}")
        np.cumsum(words, axis=1, dtype=words.dtype, out=words)
    return values


def _read(file: BinaryIO, blocks: _Blocks, bands: list[int], rows: slice, columns: slice) -> np.ndarray:
    _, width, together = blocks.shape
    if len(bands) == together == 1 and columns == slice(0, width):
        return _column_of_blocks(file, blocks, bands[0], rows, 0)[np.newaxis, :, :, 0]
    out = np.empty((len(bands), *shape_of((rows, columns))), blocks.dtype.newbyteorder("="))
    for column in range(columns.start // width, -(-columns.stop // width)):
        left, right = max(columns.start, column * width), min(columns.stop, (column + 1) * width)
        within = slice(left - column * width, right - column * width)
        target = out[:, :, left - columns.start : right - columns.start]
        if together > 1:
            target[:] = np.moveaxis(_column_of_blocks(file, blocks, 0, rows, column)[:, within], -1, 0)[bands]
            continue
        for position, band in enumerate(bands):
            target[position] = _column_of_blocks(file, blocks, band, rows, column)[:, within, 0]
    return out


@fast_reader("geotiff")
def read_directly(
    path: str, dtype: np.dtype, bands: list[int], rows: slice, columns: slice
) -> np.ndarray | None:
    """A window of some bands, counted from 0, or None if they are not served here."""
    with Path(path).open("rb") as file:
        try:
            blocks = _blocks_of(tiff.images_in(file, most=1)[0], dtype)
            return None if blocks is None else _read(file, blocks, bands, rows, columns)
        except (ValueError, LookupError, ArithmeticError):
            return None  # GDAL knows whether that is damage
