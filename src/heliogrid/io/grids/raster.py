"""Any raster that GDAL reads: a variable for each kind of band, with the dates that the bands have."""

import copy
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heliogrid.core.vocabulary import UNDATED_BECAUSE
from heliogrid.errors import InputError
from heliogrid.io.files import InputFile
from heliogrid.io.grids import gdal, named_dates, sidecars
from heliogrid.io.grids.band_dates import Band, BandDates, find_band_dates
from heliogrid.io.grids.contents import FileAttrs, GridContents, StoredVariable
from heliogrid.io.grids.raster_axes import make_coordinates
from heliogrid.io.grids.sidecars import TerraNotes
from heliogrid.io.lazy import ArrayBox, BoxReader

if TYPE_CHECKING:
    from rasterio import DatasetReader

_UNIT_TAGS = ("unit", "units", "grib_unit")
_VARIABLE_TAGS = ("standard_name", "cell_methods")
_RESULT_TAGS = ("surface", "frequency", "geometry", "day", "model")  # kept from heliogrid's own outputs
_BARE_NUMBERS = ("EHdr", "ENVI", "RRASTER", "ERS", "GenBin", "PAux", "SAGA", "RST")
_NO_UNITS = ("unspecified", "unknown", "none")
_READ_FROM_THE_TOP = ("AAIGrid", "GRASSASCIIGrid", "GSAG", "GXF", "XYZ", "ZMap", "ISG", "PNG")


class Bands(BoxReader):
    def __init__(self, file: InputFile, numbers: list[int], raster: "DatasetReader") -> None:
        self.path, self.file, self.numbers = file.path, file.name, numbers
        self.shape = (len(numbers), raster.height, raster.width)
        # A mask band, or a missing value that is not the same for all, is left to GDAL to apply.
        flags, missing = raster.mask_flag_enums, raster.nodatavals
        has_mask = any(flag.name == "per_dataset" for number in numbers for flag in flags[number - 1])
        self.is_masked = has_mask or len({repr(missing[number - 1]) for number in numbers}) > 1
        stored = np.result_type(*{raster.dtypes[number - 1] for number in numbers})
        self.dtype = np.result_type(stored, np.float32) if self.is_masked else stored

    def in_file(self, file: InputFile) -> "Bands":
        """Return the same bands of a file that is laid out alike."""
        bands = copy.copy(self)
        bands.path, bands.file = file.path, file.name
        return bands

    def read_box(self, box: ArrayBox) -> np.ndarray:
        numbers, window = self.numbers[box[0]], tuple((part.start, part.stop) for part in box[1:])
        with gdal.open_raster(self.path) as raster:
            if not self.is_masked:
                return raster.read(numbers, window=window, out_dtype=self.dtype)
            maps = [
                raster.read(number, window=window, masked=True, out_dtype=self.dtype) for number in numbers
            ]
            for number, values in zip(numbers, maps, strict=True):
                # Beside a mask band, GDAL no longer applies the missing value.
                if (missing := raster.nodatavals[number - 1]) is not None:
                    values[values.data == self.dtype.type(missing)] = np.ma.masked
            return np.stack([values.filled(np.nan) for values in maps])


def _lower_keys(tags: Mapping[str, str]) -> dict[str, str]:
    return {key.lower(): value for key, value in tags.items()}


def _check_whole(file: InputFile, raster: "DatasetReader") -> None:
    """GDAL would read what is lacking as zeros."""
    if raster.driver in _BARE_NUMBERS:
        needed = raster.count * raster.height * raster.width * np.dtype(raster.dtypes[0]).itemsize
        envi = raster.tags(ns="ENVI")
        needed += int(envi.get("header_offset", 0))
        is_packed = envi.get("file_compression", "0") != "0" or "NBITS" in raster.tags(1, "IMAGE_STRUCTURE")
        # Some formats are opened by their header, and their numbers lie in a file of the same stem.
        stem = Path(raster.name).stem
        numbers = [name for name in raster.files[1:] if Path(name).name in (stem, f"{stem}.gri")]
        size = Path(numbers[0] if numbers else file.path).stat().st_size
        if size < needed and not is_packed:
            raise ValueError(f"it has {size:,} of the {needed:,} bytes that its header describes")
    for part in raster.files if raster.driver == "VRT" else ():
        if not part.startswith("/vsi") and not Path(part).exists():
            raise InputError(f"{file.name} is made of other files, and {part} is missing. Put it back.")


def _variable_name(band: Band) -> str:
    """Its description, less its date and its running number."""
    if stated := band.tags.get("netcdf_varname") or band.tags.get("grib_element"):
        return stated
    described = named_dates.strip_dates(band.description)
    name = re.sub(r"^[\W\d_]+|([\W_]+\d*|(?<=[a-z]{3})\d+)$", "", described)
    return name if len(name) > 1 else "values"


def _by_variable(bands: Sequence[Band]) -> dict[str, list[Band]]:
    if named_dates.months_by_name([band.description for band in bands]):
        return {"values": list(bands)}
    groups = defaultdict(list)
    for band in bands:
        groups[_variable_name(band)].append(band)
    return groups


def _attributes(
    file: InputFile,
    raster: "DatasetReader",
    bands: Sequence[Band],
    common: Mapping[str, str],
    terra: TerraNotes,
) -> FileAttrs:
    """Return those that the bands of one variable must share."""
    scales, offsets, units = raster.scales, raster.offsets, raster.units
    stated = set()
    for band in bands:
        index, tags = band.number - 1, {**common, **band.tags}
        by_terra = terra.units[index % len(terra.units)] if terra.units else None
        named = (units[index], *map(tags.get, _UNIT_TAGS), by_terra, named_dates.worldclim_unit(file.name))
        unit = next((text.strip("[]") for text in named if text and text.lower() not in _NO_UNITS), "")
        stated.add((scales[index], offsets[index], unit))
    if len(stated) > 1:
        raise InputError(
            f"The bands of {file.name} differ in scale, offset or unit. If they hold one variable, unpack "
            "them with gdal_translate -unscale; else name each band for what it holds."
        )
    scale, offset, unit = stated.pop()
    tags = {**common, **bands[0].tags}
    attrs: FileAttrs = {"scale_factor": scale, "add_offset": offset}
    attrs |= {key: tags[key] for key in _VARIABLE_TAGS if key in tags}
    return attrs | {"units": unit} if unit else attrs


def _variable(
    file: InputFile, raster: "DatasetReader", bands: Sequence[Band], attrs: FileAttrs
) -> StoredVariable:
    values = Bands(file, [band.number for band in bands], raster)
    missing = raster.nodatavals[bands[0].number - 1]
    if missing is not None and not values.is_masked:
        attrs = attrs | {"_FillValue": missing}
    together = len(bands) if raster.interleaving and raster.interleaving.name == "pixel" else 1
    block = raster.shape if raster.driver in _READ_FROM_THE_TOP else raster.block_shapes[0]
    steps = "month" if named_dates.are_numbered_months([band.description for band in bands]) else "band"
    return StoredVariable((steps, "y", "x"), values, attrs, (together, *block))


def _dated(contents: GridContents, dates: BandDates | str | None) -> GridContents:
    if dates is None:
        return contents
    if isinstance(dates, str):
        return replace(contents, attrs=contents.attrs | {UNDATED_BECAUSE: dates})
    notes = (named_dates.CLIMATOLOGY_NOTE,) if dates.is_climatology else ()
    steps = "month" if "month" in contents.sizes else "band"
    return replace(contents.with_time(dates.time, steps, dates.origin), assumptions=notes)


def _bands(raster: "DatasetReader", terra: TerraNotes) -> list[Band]:
    descriptions, colours = raster.descriptions, raster.colorinterp
    return [
        Band(number, descriptions[number - 1] or "", _lower_keys(raster.tags(number)), time)
        for number, time in zip(raster.indexes, terra.times or [None] * raster.count, strict=False)
        if colours[number - 1].name != "alpha" or descriptions[number - 1] or raster.count != 2
    ]


def read_contents(file: InputFile, only_band: int | None = None) -> list[GridContents]:
    """Read each variable that the bands hold, or only the band of this number."""
    notes_file = Path(f"{file.path}.aux.json")
    has_notes = notes_file.exists()
    terra = sidecars.read_terra_notes(notes_file) if has_notes else TerraNotes()
    with gdal.open_raster(file.path) as raster:
        if not raster.count:
            raise InputError(f"{file.name} holds several rasters. Take one out, with gdal_translate -sds.")
        _check_whole(file, raster)
        coords, common = make_coordinates(file, raster), _lower_keys(raster.tags())
        kept = {key: value for key, value in common.items() if key.startswith("heliogrid_")}
        kept |= {key: common[key] for key in _RESULT_TAGS if key in common and kept}
        parts = gdal.files_behind(file.path) if raster.driver == "VRT" else gdal.sidecars_of(raster)
        other_files = tuple(map(str, [*parts, notes_file] if has_notes else parts))
        misfit = None
        if terra.times and len(terra.times) != raster.count:
            misfit = f"its sidecar .aux.json has {len(terra.times)} dates for {raster.count} bands"
            terra = TerraNotes()
        wanted = [band for band in _bands(raster, terra) if only_band in (None, band.number)]
        if not wanted:
            raise InputError(f"{file.name} has no band {only_band}. Give a number from 1 to {raster.count}.")
        found = []
        for name, bands in _by_variable(wanted).items():
            variable = _variable(file, raster, bands, _attributes(file, raster, bands, common, terra))
            contents = GridContents({name: variable, **coords}, kept, tuple(coords), other_files=other_files)
            found.append(_dated(contents, misfit or find_band_dates(bands, common, terra, file.name)))
        return found
