"""Unpacks zip, tar and compressed downloads into a scratch folder, within stated limits."""

import atexit
import bz2
import gzip
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from heliogrid.errors import InputError

MAX_BYTES = 500 * 10**9
MAX_RATIO = 200  # of unpacked to packed size, which applies beyond FREE_BYTES
FREE_BYTES = 256 * 10**6
MAX_MEMBERS = 200_000
COMPRESSORS: dict[str, Callable[[Path], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
# zipfile raises RuntimeError for a password, and gzip and bz2 raise OSError for damage.
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error, EOFError, RuntimeError, OSError)


def _refuse_beyond(path: Path, size: int, members: int = 1) -> None:
    allowed = min(max(FREE_BYTES, MAX_RATIO * path.stat().st_size), MAX_BYTES)
    if size > allowed or members > MAX_MEMBERS:
        raise InputError(
            f"{path.name} would expand to {size / 1e6:,.0f} MB in {members:,} files, beyond the limit of "
            f"{allowed / 1e6:,.0f} MB ({MAX_RATIO} times its size) and {MAX_MEMBERS:,} files. "
            "If you trust it, unpack it yourself and give the folder."
        )


def checked_size(path: Path) -> int:
    """Measure what a zip expands to. zipfile itself holds each member to its declared size."""
    with zipfile.ZipFile(path) as zipped:
        size = sum(member.file_size for member in zipped.infolist())
        _refuse_beyond(path, size, len(zipped.infolist()))
    return size


def _check_room(path: Path, size: int, folder: Path) -> None:
    if size > shutil.disk_usage(folder).free:
        raise InputError(
            f"{path.name} needs {size / 1e9:.1f} GB of scratch space. Point TMPDIR at a larger disk."
        )


def _place_inside(path: Path, member: str) -> PurePosixPath:
    place = PurePosixPath(member.replace("\\", "/"))
    if place.is_absolute() or ".." in place.parts or member[1:2] == ":":
        raise InputError(
            f"{path.name} has a member outside its own folder, '{member}'. It is not safe to unpack."
        )
    return place


def _unzip(path: Path, folder: Path) -> None:
    _check_room(path, checked_size(path), folder)
    with zipfile.ZipFile(path) as zipped:
        for member in zipped.namelist():
            _place_inside(path, member)
        zipped.extractall(folder)


def _untar(path: Path, folder: Path) -> None:
    """Plain files only: links and devices are left out."""
    size = 0
    with tarfile.open(path) as packed:
        for count, member in enumerate(packed, start=1):
            size += member.size
            _refuse_beyond(path, size, count)
            _check_room(path, member.size, folder)
            if member.isfile() and (content := packed.extractfile(member)):
                target = folder / _place_inside(path, member.name)
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as unpacked:
                    shutil.copyfileobj(content, unpacked)


def decompressed_name(path: Path) -> str:
    """Give a compressed file's name without its last suffix."""
    return path.stem if path.suffix.lower() in COMPRESSED_SUFFIXES else path.name


def decompressed_head(path: Path, kind: str) -> bytes:
    """Read how the content of a compressed file begins. Damage is reported later, when it is unpacked."""
    try:
        with COMPRESSORS[kind](path) as packed:
            return packed.read(512)
    except _DAMAGE:
        return b""


def _decompress(path: Path, kind: str, folder: Path) -> None:
    with COMPRESSORS[kind](path) as packed, (folder / decompressed_name(path)).open("wb") as unpacked:
        while piece := packed.read(2**24):
            _refuse_beyond(path, unpacked.tell() + len(piece))
            _check_room(path, len(piece), folder)
            unpacked.write(piece)


def scratch_folder() -> Path:
    """Make a new folder that lasts until Python exits."""
    folder = Path(tempfile.mkdtemp(prefix="heliogrid-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def unpack(path: Path, kind: str) -> Path:
    """Unpack an archive, and return the folder that holds its contents until Python exits."""
    folder = scratch_folder()
    try:
        if kind == "zip":
            _unzip(path, folder)
        elif kind == "tar":
            _untar(path, folder)
        else:
            _decompress(path, kind, folder)
    except NotImplementedError as error:
        raise InputError(
            f"{path.name} is packed in a way that Python cannot undo ({error}). Unpack it yourself and give "
            "the folder."
        ) from error
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} is truncated, damaged or encrypted ({error}). Download it again."
        ) from error
    return folder
