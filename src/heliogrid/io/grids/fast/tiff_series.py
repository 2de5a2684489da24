"""Opens a GeoTIFF of a long series by comparing it with one that GDAL has read.

That file is the template for another if neither has a sidecar, and their tags are the same byte for byte, but
for the places of their data, their statistics and the time at which they were written. GDAL would say the
same of both.
"""

import os
import re
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from heliogrid.io import tiff_tags as tiff
from heliogrid.io.files import InputFile
from heliogrid.io.grids import named_dates, raster
from heliogrid.io.grids.contents import GridContents
from heliogrid.io.grids.fast import fast_reader
from heliogrid.io.grids.remembered import Remembered

_MAY_DIFFER = (tiff.STRIP_OFFSETS, tiff.STRIP_SIZES, tiff.TILE_OFFSETS, tiff.TILE_SIZES, tiff.DATE_TIME)
_STATISTIC = re.compile(rb'<Item name="STATISTICS_[^<]*</Item>')
# Those that can overrule the tags. A world file counts only where the tags give no position.
_ADDED_SUFFIXES = (".aux.xml", ".aux.json", ".aux", ".AUX", ".msk", ".MSK")
_REPLACING_SUFFIXES = (".aux", ".AUX")

_series_templates: Remembered[list[GridContents]] = Remembered(64)


def _has_sidecar(path: str) -> bool:
    stem = path.removesuffix(Path(path).suffix)
    names = [path + suffix for suffix in _ADDED_SUFFIXES] + [stem + suffix for suffix in _REPLACING_SUFFIXES]
    return any(os.access(name, os.F_OK) for name in names)


def _telling_tags(image: tiff.Image) -> Hashable:
    tags = {tag: value for tag, value in image.tags.items() if tag not in _MAY_DIFFER}
    if tiff.GDAL_METADATA in tags:
        kind, text = tags[tiff.GDAL_METADATA]
        tags[tiff.GDAL_METADATA] = (kind, _STATISTIC.sub(b"", text))
    return image.byte_order, *tags.items()


def _likeness(file: InputFile) -> Hashable | None:
    try:
        with Path(file.path).open("rb") as raw:
            images = tiff.read_directories(raw)
    except ValueError:
        return None
    tags = images[0].tags if images else {}
    is_placed = tiff.GEO_KEYS in tags and (tiff.TIE_POINTS in tags or tiff.TRANSFORMATION in tags)
    if not is_placed or _has_sidecar(file.path):
        return None
    return named_dates.worldclim_unit(file.name), *map(_telling_tags, images)


def _from_template(contents: GridContents, file: InputFile) -> GridContents:
    variables = {
        name: variable._replace(values=variable.values.in_file(file))
        if isinstance(variable.values, raster.Bands)
        else variable
        for name, variable in contents.variables.items()
    }
    return replace(contents, variables=variables, other_files=())


@fast_reader("geotiff-series")
def read_contents(file: InputFile) -> list[GridContents] | None:
    """Give what `raster.read_contents` would, or None if the file has to be left to it."""
    likeness = _likeness(file)
    if likeness is None:
        return None
    return [
        _from_template(contents, file)
        for contents in _series_templates.get(likeness, lambda: raster.read_contents(file))
    ]
