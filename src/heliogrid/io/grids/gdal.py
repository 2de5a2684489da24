"""Opens files with GDAL, through rasterio, which is loaded only where a run has a raster."""

import contextlib
import functools
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from heliogrid.io.archive import scratch_folder
from heliogrid.io.files import printable

if TYPE_CHECKING:
    from rasterio import DatasetReader

_SETTINGS = {
    # Else each opening lists the folder, and the time grows with the square of the number of files.
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
    # Else GDAL reads the part that a truncated file of bare numbers lacks as zeros.
    "RAW_CHECK_FILE_SIZE": "YES",
}


@functools.cache
def _linked(path: str) -> str:
    """rasterio takes UTF-8 names only, so others are reached by links, to the file and to its sidecars."""
    original, folder = Path(path), scratch_folder()
    if printable(original.name) == original.name:
        (folder / "folder").symlink_to(original.parent)
        return str(folder / "folder" / original.name)
    for entry in os.scandir(original.parent):
        if entry.name.startswith(original.stem):
            (folder / printable(entry.name)).symlink_to(entry.path)
    return str(folder / printable(original.name))


def _tidied_r_header(path: Path) -> str | None:
    """Return the header of R's raster format without blanks round its values, if it has any."""
    if path.suffix.lower() != ".grd" or not path.with_suffix(".gri").exists():
        return None
    text = path.read_text("latin-1")
    tidied = re.sub(r"(?m)^(\w+) *= *", r"\1=", re.sub(r"(?m)[ \t]+$", "", text))
    return tidied if tidied != text else None


@functools.cache
def _with_other_header(path: Path, header: str) -> Path:
    """GDAL takes those blanks for a part of the values, so it gets a copy beside a link to the numbers."""
    copy = scratch_folder() / path.name
    copy.write_text(header, "latin-1")
    copy.with_suffix(".gri").symlink_to(path.with_suffix(".gri").absolute())
    return copy


def sidecars_of(raster: "DatasetReader") -> list[Path]:
    """List the further files that GDAL has read for a raster."""
    files = map(Path, raster.files[1:])
    return [file.resolve() if file.suffix == ".gri" and file.is_symlink() else file for file in files]


@contextlib.contextmanager
def open_raster(path: str) -> Iterator["DatasetReader"]:
    """Open a raster with rasterio, within a `with` block."""
    import rasterio

    Path(path).stat()  # so that a file that is gone raises Python's own error
    # A Path is never taken for a URL or an archive, whatever signs its name has.
    usable = Path(path if printable(path) == path else _linked(path))
    if header := _tidied_r_header(usable):
        usable = _with_other_header(usable, header)
    with rasterio.Env(**_SETTINGS), rasterio.open(usable) as raster:
        yield raster


def why_unreadable(path: str) -> str | None:
    """Say why GDAL cannot open it as a raster, or None if it can."""
    try:
        with warnings.catch_warnings(action="ignore"), open_raster(path):
            return None
    except OSError as error:
        return str(error)


def can_open(path: str) -> bool:
    """Tell whether GDAL reads the file as a raster."""
    return why_unreadable(path) is None


def files_behind(path: str) -> list[Path]:
    """List the other files that GDAL reads for this one: its sidecars, and the sources of a VRT, to any
    depth.
    """
    found, waiting = {Path(path).resolve(): None}, [path]
    while waiting:
        with contextlib.suppress(OSError), warnings.catch_warnings(action="ignore"):
            with open_raster(waiting.pop()) as raster:
                parts = [Path(name).resolve() for name in raster.files if Path(name).exists()]
            waiting += [str(part) for part in parts if part not in found and part.suffix.lower() == ".vrt"]
            found |= dict.fromkeys(parts)
    return list(found)[1:]
