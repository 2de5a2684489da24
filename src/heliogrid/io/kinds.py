"""Tells what kind of file something is, by its content, and why it cannot be read if it is of none."""

import re
import zipfile
from pathlib import Path

from heliogrid.io import archive
from heliogrid.io.grids import gdal, imd, sidecars
from heliogrid.messages import flag

GRID_KINDS = ("netcdf", "grib", "zarr", "geotiff", "raster", "imd")
TABLE_KINDS = ("table", "xlsx", "parquet")
ARCHIVE_KINDS = ("zip", "tar", "gzip", "bzip2", "xz")
ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")
GRID_SUFFIXES = frozenset(
    (
        *(".nc", ".nc4", ".cdf", ".h5", ".hdf", ".grib", ".grb", ".grib2", ".grb2", ".tif", ".tiff"),
        *(".grd", ".vrt", ".bil", ".bsq", ".bip", ".flt", ".img", ".sdat", ".rst"),
    )
)

_HEAD_BYTES = 4096
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES = {
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", _HDF5),
    "geotiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
    "gzip": (b"\x1f\x8b\x08",),
    "bzip2": tuple(b"BZh%d1AY" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ\0",),
    "parquet": (b"PAR1",),
}
_GRIB_START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
# How ESRI's and GRASS's ASCII grids, VRT, Surfer, R's raster, ER Mapper and GXF begin.
_TEXT_RASTER = re.compile(
    rb"\s*((ncols|nrows|xllc\w+)\s+[-\d]|(north|proj):\s*[-\d]|(<\?xml[^>]*>\s*)?<VRTDataset|DSAA\s"
    rb"|\[general\]|DatasetHeader\s+Begin|#POINTS)",
    re.IGNORECASE,
)
_UNPACK_IT = "Unpack it first."
_NOT_READ = {
    rb"\x0e\x03\x13\x01": "is HDF4, which is not read. Convert it to NetCDF, for example with h4tonccf.",
    rb"\xd0\xcf\x11\xe0": "is an old Office file such as .xls, which is not read. Save it as .xlsx or CSV.",
    rb"7z\xbc\xaf": f"is a 7-Zip archive. {_UNPACK_IT}",
    rb"Rar!": f"is a RAR archive. {_UNPACK_IT}",
    rb"\x28\xb5\x2f\xfd": f"is compressed with Zstandard. {_UNPACK_IT}",
    rb"\x1f\x9d": f"is compressed with Unix compress. {_UNPACK_IT}",
    rb"%PDF": "is a PDF document, and holds no data that can be read. Give the data file.",
    rb"BUFR": "is BUFR, which is not read. Convert its observations to a table.",
    rb"\0\0\x27\x0a": (
        f"is part of a shapefile, which holds no weather. Polygons go to {flag('--mask')} or "
        f"{flag('--regions')}."
    ),
    rb"\x93NUMPY": "is a NumPy array, which has no coordinates. Save it as NetCDF, with xarray.",
    rb"MATLAB \d": "is a MATLAB file, which is not read. Save it as NetCDF or CSV.",
    rb"version https://git-lfs": "is a Git LFS pointer in place of the data. Fetch them with git lfs pull.",
    rb"(?i:\s*<(!doctype html|html))": (
        "is of an unknown kind for data: it is a web page, such as an error or a login. Download it again."
    ),
    rb"\s*<\?xml": "is XML, and no raster that GDAL reads. If it is a server's error, download it again.",
    rb'\s*(\[\s*)?\{\s*"': (
        "is JSON, which is not read. If it is a server's error, download it again; else ask for CSV or "
        f"NetCDF. Polygons go to {flag('--mask')} or {flag('--regions')}."
    ),
    rb"netcdf \S+ \{": "is the text that ncdump prints. Make NetCDF of it with ncgen.",
    rb"(?i:dset\s+\^)": "is a GrADS descriptor, which is not read. Convert it with cdo import_binary.",
}


def is_zarr(folder: Path) -> bool:
    """Tell whether a folder is a Zarr store."""
    return any((folder / mark).exists() for mark in (*ZARR_MARKS, ".zarray"))


def is_one_dataset(folder: Path) -> bool:
    """Tell whether a folder is a Zarr store or an ArcInfo binary grid, and so no collection of files."""
    return is_zarr(folder) or (folder / "hdr.adf").exists()


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_text(head: bytes) -> bool:
    zeros_alternate = min(head[0::2].count(0), head[1::2].count(0)) == 0
    is_utf16 = head[:2] in (b"\xff\xfe", b"\xfe\xff") or zeros_alternate
    controls = sum(0 < byte < 9 or 13 < byte < 26 for byte in head)
    return (b"\0" not in head or is_utf16) and controls <= len(head) // 50 and bool(head.strip(b"\0"))


def _known_but_not_read(head: bytes) -> str | None:
    return next((reason for start, reason in _NOT_READ.items() if re.match(start, head)), None)


def _is_tar(head: bytes) -> bool:
    return head.startswith(b"ustar", 257)


def _archive_kind(path: Path, kind: str) -> str:
    """A workbook is a zip, and a compressed file may be a tar."""
    if kind != "zip":
        return "tar" if _is_tar(archive.decompressed_head(path, kind)) else kind
    if not zipfile.is_zipfile(path):
        return kind
    with zipfile.ZipFile(path) as zipped:
        return "xlsx" if "xl/workbook.xml" in zipped.namelist() else kind


def detect_kind(path: Path) -> str:
    """Tell by its content which kind of grid, table or archive a file is, or "unknown"."""
    if path.is_dir():
        return "zarr" if is_zarr(path) else "raster"
    head = _head(path)
    for kind, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return _archive_kind(path, kind) if kind in ARCHIVE_KINDS else kind
    if any(head.startswith(_HDF5, user_block) for user_block in (512, 1024, 2048)):
        return "netcdf"
    if _GRIB_START.search(head[:256]):  # a bulletin's heading may come first
        return "grib"
    if _is_tar(head):
        return "tar"
    if _TEXT_RASTER.match(head):
        return "raster"
    if not head or _known_but_not_read(head):
        return "unknown"
    if imd.recognise_layout(path):
        return "imd"
    # Bare numbers, which a header beside them describes, can look like anything.
    may_be_raster = not _is_text(head) or sidecars.has_header(path) or path.suffix.lower() in (".xyz", ".isg")
    if may_be_raster and path.suffix.lower() not in (".csv", ".txt") and gdal.can_open(str(path)):
        return "raster"
    return "table" if _is_text(head) and path.suffix.lower() not in GRID_SUFFIXES else "unknown"


def why_unknown(path: Path) -> str:
    """Give the cause and the remedy for a file of kind "unknown", to follow its name."""
    head = _head(path)
    if not head:
        return "is empty. Download it again."
    if reason := _known_but_not_read(head):
        return reason
    if sidecars.has_header(path):
        return f"has a header beside it, but GDAL cannot read the two ({gdal.why_unreadable(str(path))})."
    if path.suffix.lower() in (".bil", ".bsq", ".bip", ".flt"):
        return f"holds bare numbers, and its header, {path.stem}.hdr, is missing. Put it beside the file."
    return (
        "is of an unknown kind: its content is not NetCDF, GRIB, Zarr, a raster that GDAL reads, an archive "
        "or a table (CSV, text, xlsx or Parquet). If it is a download, it may be damaged; get it again."
    )
