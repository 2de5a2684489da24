"""From paths, globs, folders, archives and URLs to the files that hold data."""

import glob
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from heliogrid.core.provenance import Cause, Entry, InputPart
from heliogrid.errors import InputError
from heliogrid.io import archive
from heliogrid.io.files import InputFile, file_identity, is_url, printable
from heliogrid.io.grids import gdal, sidecars
from heliogrid.io.kinds import (
    ARCHIVE_KINDS,
    GRID_KINDS,
    GRID_SUFFIXES,
    TABLE_KINDS,
    detect_kind,
    is_one_dataset,
    why_unknown,
)
from heliogrid.io.lazy import file_forbidden_error

Paths = str | os.PathLike | Iterable[str | os.PathLike]
PARTIAL = ".partial"
_SIDE_FILE = "side file"  # in place of a kind
_NO_DATA = "holds no NetCDF, GRIB, Zarr, raster or table"
_GRID_STARTS = (b"CDF", b"\x89HDF", b"GRIB", b"ncols", b"NCOLS")  # of a compressed file, once unpacked
# In a folder or an archive, these are passed over unread.
_UNFINISHED = (PARTIAL, ".part", ".crdownload")
_DOCUMENT_NAMES = re.compile(r"read_?me|licen[cs]e|copying|citation|(md5|sha\d*|check)sums?", re.IGNORECASE)
_DOCUMENT_SUFFIXES = (
    *(".md", ".html", ".htm", ".xml", ".json", ".pdf", ".docx", ".pptx", ".odt", ".log", ".toml", ".yml"),
    *(".yaml", ".py", ".ipynb", ".r", ".sh", ".png", ".jpg", ".jpeg", ".gif", ".bmp", ".webp", ".svg"),
    *(".kml", ".kmz", ".qgz", ".geojson", ".shp", ".shx"),
)


def as_list(inputs: Paths) -> list[str]:
    """List one path or several as text."""
    if isinstance(inputs, str | bytes | os.PathLike):
        return [os.fsdecode(inputs)]
    return [os.fsdecode(item) if isinstance(item, bytes | os.PathLike) else str(item) for item in inputs]


def local_path(text: str) -> str:
    """Give the path that a file:// URL stands for. Anything else is returned as it is."""
    scheme, separator, rest = text.partition("://")
    if not separator or scheme.lower() not in ("file", "local"):
        return text
    if Path(rest).exists():  # as fsspec reads it: nothing is escaped, and it may be relative
        return rest
    from urllib.request import url2pathname

    url = urlsplit(text)
    return url2pathname(url.path) if url.netloc in ("", "localhost") else rest


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if folder.resolve() in above:  # a link that leads back up
        return
    for name in sorted(entry.name for entry in os.scandir(folder)):
        path = folder / name
        if name.startswith((".", "~$", "__MACOSX")) or name.endswith(_UNFINISHED):
            continue
        if path.is_dir() and not is_one_dataset(path):
            yield from _walk(path, (*above, folder.resolve()))
        else:
            yield path


def _is_document(path: Path) -> bool:
    is_note = _DOCUMENT_NAMES.match(path.name) and path.suffix.lower() not in (".csv", ".nc", ".tif")
    return bool(is_note) or path.suffix.lower() in _DOCUMENT_SUFFIXES


def _file(path: Path, in_folder: bool) -> InputFile:
    true_path = path.resolve()
    kind = detect_kind(path)
    # GDAL looks for sidecars beside the name that it is given, which may be a link.
    readable = path.absolute() if kind in ("geotiff", "raster") else true_path
    return InputFile(str(readable), printable(str(path)), kind, file_identity(true_path), in_folder)


def _is_grid(file: InputFile) -> bool:
    """A damaged grid counts too, by its suffix, so that it is not passed over."""
    if file.kind in (*GRID_KINDS, "zip", "tar"):
        return True
    suffix = Path(archive.decompressed_name(Path(file.name))).suffix.lower()
    if file.kind in archive.COMPRESSORS:
        head = archive.decompressed_head(Path(file.path), file.kind)
        return suffix in GRID_SUFFIXES or head.startswith(_GRID_STARTS)
    return suffix in GRID_SUFFIXES


def _side_file(path: Path) -> InputFile:
    return InputFile(str(path.absolute()), printable(str(path)), _SIDE_FILE, "", in_folder=True)


def _in_folder(folder: Path) -> list[InputFile]:
    """Every file in it. Documents, sidecars and files of no known kind are side files."""
    paths = list(_walk(folder))
    unread = {path for path in paths if _is_document(path) or sidecars.is_sidecar(path)}
    files = _without_parts([_file(path, in_folder=True) for path in paths if path not in unread])
    files = [
        file if file.kind != "unknown" or _is_grid(file) else file._replace(kind=_SIDE_FILE) for file in files
    ]
    return [*files, *map(_side_file, sorted(unread))]


def _holds_data(files: Iterable[InputFile]) -> bool:
    return any(file.kind != _SIDE_FILE for file in files)


def _without_parts(files: list[InputFile]) -> list[InputFile]:
    """A VRT stands for the files that it is made of."""
    wholes = [file.path for file in files if file.kind == "raster" and sidecars.has_parts(Path(file.path))]
    parts = {part.resolve() for whole in wholes for part in gdal.files_behind(whole)}
    return [file for file in files if Path(file.path).resolve() not in parts] if parts else files


def _members(packed: InputFile) -> list[InputFile]:
    path = Path(packed.path)
    folder = archive.unpack(path, packed.kind)
    if packed.kind in archive.COMPRESSORS:
        name = archive.decompressed_name(path)
        for sidecar in sidecars.find_sidecars(path.with_name(name)):
            shutil.copy(sidecar, folder)
        kind = detect_kind(folder / name)
        is_side_file = packed.in_folder and kind == "unknown" and not _is_grid(packed)
        return [packed._replace(path=str(folder / name), kind=_SIDE_FILE if is_side_file else kind)]
    found = [_file(folder, in_folder=False)] if is_one_dataset(folder) else _in_folder(folder)
    if not _holds_data(found):
        if packed.in_folder:
            return [packed._replace(kind=_SIDE_FILE)]
        raise InputError(f"{packed.name} {_NO_DATA}. Check the download.")
    members = []
    for file in found:
        inner = Path(file.name).relative_to(folder).as_posix()
        name = packed.name if inner == "." else f"{packed.name}/{inner}"
        members.append(InputFile(file.path, name, file.kind, f"{packed.identity} {inner}", file.in_folder))
    return members


def _checked(file: InputFile) -> InputFile:
    if file.kind in ARCHIVE_KINDS:
        raise InputError(f"{file.name} is an archive within an archive. Unpack it first.")
    if file.kind == "unknown":
        raise InputError(f"{file.name} {why_unknown(Path(file.path))}")
    return file


def _matches(text: str) -> list[Path]:
    path = Path(local_path(text)).expanduser()
    if os.path.lexists(path):
        return [path]
    # A folder that exists is only a name, even if it is called "run[1]".
    root = next(parent for parent in path.parents if os.path.lexists(parent))
    matches = sorted(glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True))  # noqa: PTH207
    if not matches:
        raise InputError(f"No file matches {printable(text)}. Check the path.")
    return [root / match for match in matches]


def _files_at(text: str) -> list[InputFile]:
    """Return the files that one input names, with archives still packed."""
    if is_url(local_path(text)):
        return [InputFile(text.rstrip("/"), text, "zarr", text)]
    files = []
    try:
        for path in _matches(text):
            if path.name.endswith(PARTIAL):
                continue
            if sidecars.is_sidecar(path):
                files.append(_side_file(path)._replace(in_folder=False))
            elif path.is_dir() and not is_one_dataset(path):
                files += _in_folder(path)
            else:
                files.append(_file(path, in_folder=False))
    except PermissionError as error:
        raise file_forbidden_error(printable(str(error.filename))) from error
    except FileNotFoundError as error:
        raise InputError(
            f"{printable(str(error.filename))} is a link to a file that is not there. Fetch it, or remove "
            "the link."
        ) from error
    if not _holds_data(files) and all(file.in_folder for file in files):
        raise InputError(f"{printable(text)} {_NO_DATA}. Check the path.")
    return files


def discover_given(inputs: Paths) -> dict[str, set[str]]:
    """Find the kinds of file that each input holds, without unpacking anything. A zip counts as a grid."""

    def kind(file: InputFile) -> str:
        stands_for_grid = file.kind == _SIDE_FILE or (file.kind not in GRID_KINDS and _is_grid(file))
        return "netcdf" if stands_for_grid else file.kind

    def is_told(file: InputFile) -> bool:
        return not (file.in_folder and file.kind == _SIDE_FILE)

    return {text: {kind(file) for file in _files_at(text) if is_told(file)} for text in as_list(inputs)}


class FoundFiles(NamedTuple):
    """The files of data that the inputs name, and the rest."""

    files: list[InputFile]
    passed_over: list[Entry]
    spare_tables: Sequence[InputFile] = ()  # of a folder that has grids too; they are among `passed_over`

    def with_tables_instead(self) -> "FoundFiles":
        """Take the spare tables, for a folder whose grids prove to hold no weather."""
        kept = [entry for entry in self.passed_over if entry.cause is not Cause.OTHER_KIND]
        return FoundFiles(list(self.spare_tables), [*kept, *_passed_over(self.files, Cause.OTHER_KIND)])


def _passed_over(files: Iterable[InputFile], cause: Cause) -> list[Entry]:
    return [Entry(InputPart.FILE, file.name, cause=cause) for file in files]


def find_files(inputs: Paths) -> FoundFiles:
    """Find every file that the inputs name, once each, with archives unpacked.

    Of a folder or an archive that has both, the grids are read and not the tables.
    """
    named = {text: _files_at(text) for text in as_list(inputs)}
    if not named:
        raise InputError("No input was given. Name files, globs or folders.")
    every = [file for files in named.values() for file in files]
    if not _holds_data(every):  # a shell's * names side files too
        raise InputError(f"{every[0].name} only describes another file. Give the file with the data.")
    unpacked: dict[str, list[InputFile]] = {}
    for file in _without_parts(every):
        if (file.identity or file.path) not in unpacked:
            unpacked[file.identity or file.path] = _members(file) if file.kind in ARCHIVE_KINDS else [file]
    used: dict[str, InputFile] = {}
    side_files, spare = [], []
    for files in named.values():
        own = [member for file in files for member in unpacked.get(file.identity or file.path, ())]
        has_grids = any(file.in_folder and file.kind != _SIDE_FILE and _is_grid(file) for file in own)
        by_itself = {file.identity for file in files if not file.in_folder}
        for file in own:
            if file.kind == _SIDE_FILE:
                side_files.append(file)
            elif has_grids and file.kind in TABLE_KINDS and file.identity not in by_itself:
                spare.append(file)
            else:
                used.setdefault(file.identity, _checked(file))
    spare = [file for file in spare if file.identity not in used]
    passed_over = [*_passed_over(side_files, Cause.SIDE_FILE), *_passed_over(spare, Cause.OTHER_KIND)]
    return FoundFiles(list(used.values()), passed_over, spare)


def discover(inputs: Paths) -> list[InputFile]:
    """Find every file of data that the inputs name."""
    return find_files(inputs).files


def are_paths(data: object) -> bool:
    """Tell whether an argument names files, as against holding data."""
    names = data if isinstance(data, list | tuple) else [data]
    return all(isinstance(name, str | os.PathLike) for name in names)
