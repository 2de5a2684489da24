"""GeoTIFF, a band a step and a file a variable: laid out by GDAL, then filled by the workers."""

import math
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from heliogrid.core.matching import as_slice
from heliogrid.decode.coordinates import find_result_grid
from heliogrid.decode.time.parse import find_time_axis
from heliogrid.engine.counts import FinalCounts
from heliogrid.errors import InputError, warn
from heliogrid.io.codec import Buffer
from heliogrid.io.write import cf
from heliogrid.io.write.container import (
    COUNTS,
    FINGERPRINT,
    Corner,
    EncodedChunk,
    OutputLayout,
    make_chunk,
    read_back,
    stamp_text,
)
from heliogrid.io.write.deflating import deflate
from heliogrid.io.write.georeference import Georeference, georeference
from heliogrid.io.write.labels import band_labels, has_dates
from heliogrid.io.write.tiff_file import TiffFile
from heliogrid.messages import flag
from heliogrid.numerics.jit import kernel

MAX_BANDS = 65535
_STRIP_VALUES = 2**16
_CLASSIC_BYTES = 3.9e9  # classic TIFF ends at 4 GiB
_MOST_BYTES_PER_VALUE = 4.1  # deflating noise makes it a little larger


@kernel
def _predict(words: np.ndarray, out: np.ndarray) -> None:
    """TIFF's floating-point predictor: each row split into its bytes, highest first, and differenced."""
    width = words.shape[1]
    line = np.zeros(4 * width + 1, np.uint8)
    for row in range(len(words)):
        for plane in range(4):
            part, shift = line[1 + plane * width :], np.uint32(24 - 8 * plane)
            for i in range(width):
                part[i] = np.uint8(np.uint32(words[row, i] >> shift) & 255)
        for i in range(4 * width):
            out[row, i] = np.uint8((np.int32(line[i + 1]) - np.int32(line[i])) & 255)


def strip_rows(width: int) -> int:
    """Choose the rows in one strip of a map of this width."""
    return max(_STRIP_VALUES // width, 1)


def _strip_bytes(values: np.ndarray, level: int) -> Buffer:
    values = np.ascontiguousarray(values, "<f4")
    if not level:
        return values.data.cast("B")
    predicted = np.empty((len(values), 4 * values.shape[1]), np.uint8)
    _predict(values.view("<u4"), predicted)
    return deflate(predicted, level)


def _encode(
    height: int, columns: slice | np.ndarray, level: int, name: str, corner: Corner, block: np.ndarray
) -> list[EncodedChunk]:
    """The block holds whole strips of one or more bands."""
    first_band, first_row = sum(corner[:-2]), corner[-2]  # at most one of the leading axes is longer than 1
    rows = strip_rows(block.shape[-1])
    strips_per_band = math.ceil(height / rows)
    pieces = []
    for band, values in enumerate(block.reshape(-1, *block.shape[-2:]), first_band):
        for row in range(0, len(values), rows):
            number = band * strips_per_band + (first_row + row) // rows
            pieces.append(make_chunk(name, (number,), _strip_bytes(values[row : row + rows, columns], level)))
    return pieces


def sibling(path: str, name: str) -> str:
    """Name the file of a further variable."""
    return str(Path(path).with_stem(f"{Path(path).stem}_{name}"))


def _band_dim(variable: xr.Variable) -> str | None:
    leading = [str(dim) for dim in variable.dims[:-2]]
    several = [dim for dim in leading if variable.sizes[dim] > 1]
    if len(several) > 1:
        raise InputError(
            f"GeoTIFF has no room for the dimension {several[1]} beside {several[0]}. Write NetCDF, or "
            "select one member."
        )
    return next(iter(several or leading), None)


def check_fits(dataset: xr.Dataset, names: tuple[str, ...]) -> Georeference:
    """Refuse variables that GeoTIFF cannot hold. They are on the grid of the first."""
    place = georeference(find_result_grid(dataset, names[0]))
    for name in names:
        dim = _band_dim(dataset.variables[name])
        if dim and dataset.sizes[dim] > MAX_BANDS:
            raise InputError(
                f"A GeoTIFF holds at most {MAX_BANDS:,} bands. Put {{year}} in the output's name."
            )
    return place


def warn_of_what_is_left_out(dataset: xr.Dataset, names: tuple[str, ...]) -> None:
    """Warn of variables that a GeoTIFF has no place for."""
    cells = set(dataset.variables[names[0]].dims[-2:])
    maps = [str(name) for name, variable in dataset.data_vars.items() if cells <= set(variable.dims)]
    if left_out := [name for name in maps if name not in (*names, *cf.find_bounds(dataset))]:
        warn(f"GeoTIFF holds only numbers, so {', '.join(left_out)} is left out. Write NetCDF to keep it.")


def _as_tags(attrs: Mapping) -> dict[str, str]:
    unwanted = ("grid_mapping", "bidx", "ns")  # rasterio would take the last two for its own arguments
    return {key: str(value) for key, value in cf.storable_attrs(attrs).items() if key not in unwanted}


def _empty_tiff(dataset: xr.Dataset, name: str, place: Georeference, level: int) -> bytes:
    import rasterio

    variable = dataset.variables[name]
    dim = _band_dim(variable)
    labels = band_labels(dataset, dim) if dim else [name]
    dated = dim == "time" and has_dates(dataset)
    tags = _as_tags({**dataset.attrs, **variable.attrs})
    if dated:
        tags["calendar"] = find_time_axis(dataset).calendar
    profile = {
        "count": len(labels),
        "height": variable.shape[-2],
        "width": variable.shape[-1],
        "dtype": "float32",
        "nodata": np.nan,
        "crs": place.crs,
        "transform": rasterio.Affine(*place.transform),
        "interleave": "band",
        "blockysize": strip_rows(variable.shape[-1]),
        "sparse_ok": True,
        "endianness": "little",
        "bigtiff": "yes" if variable.size * _MOST_BYTES_PER_VALUE > _CLASSIC_BYTES else "no",
    }
    if level:
        profile |= {"compress": "deflate", "predictor": 3}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", **profile) as raster:
            raster.update_tags(**tags)
            raster.descriptions, raster.units = labels, [tags.get("units", "")] * len(labels)
            for band, label in enumerate(labels, 1):
                raster.update_tags(band, NETCDF_VARNAME=name, **({"date": label} if dated else {}))
        content = bytes(memory.getbuffer())
    with rasterio.MemoryFile(content) as alone, alone.open() as raster:
        if raster.crs is None:  # GDAL has put it in a sidecar
            raise InputError(
                "GeoTIFF has no way to state this projection. Write NetCDF, or resample with "
                f"{flag('--crs')}."
            )
    return content


class GeotiffContainer:
    """The rows must run from north to south, and a block must hold whole strips."""

    def __init__(self, layout: OutputLayout, path: str) -> None:
        place = check_fits(layout.dataset, layout.streamed)
        self.encode = partial(_encode, len(place.rows), as_slice(place.columns), layout.level)
        main, *further = layout.streamed
        self._paths = {main: path} | {name: sibling(path, name) for name in further}
        self._tiffs = {
            name: TiffFile(self._paths[name], _empty_tiff(layout.dataset, name, place, layout.level))
            for name in layout.streamed
        }

    def file_of(self, piece: EncodedChunk) -> str:
        return self._paths[piece.variable]

    def read_back(self, piece: EncodedChunk) -> EncodedChunk | None:
        return read_back(piece, self.file_of(piece))

    def put(self, piece: EncodedChunk) -> int | None:
        return self._tiffs[piece.variable].add_strip(piece.position[0], piece.data, piece.offset)

    def close(self, complete: bool) -> None:
        try:
            for tiff in self._tiffs.values() if complete else ():
                tiff.finish()
        finally:
            for tiff in self._tiffs.values():
                tiff.close()


def stamp(path: str, counts: FinalCounts) -> None:
    """Write the counts over the blank that was left in GDAL's XML of tags, so that nothing moves."""
    text = stamp_text(counts).replace('"', "'").encode()
    opening = f'<Item name="{COUNTS}">'.encode()
    with Path(path).open("r+b") as file:
        head = b""
        while not (blank := re.search(re.escape(opening) + b"([^<]*)<", head)):
            if not (more := file.read(max(len(head), 2**16))):
                raise RuntimeError(f"GDAL has not written the tag {COUNTS} as expected")
            head += more
        file.seek(blank.start(1))
        file.write(text.ljust(len(blank[1])))


def read_stamp(path: str) -> tuple[str, str]:
    """Read the fingerprint and the counts of a finished file."""
    import rasterio

    with rasterio.open(path) as raster:
        return raster.tags()[FINGERPRINT], raster.tags()[COUNTS].replace("'", '"')
