"""Unpacks zip and gzip downloads into a scratch folder, within stated limits."""

import atexit
import gzip
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from heliogrid.errors import InputError

MAX_BYTES = 500 * 10**9
MAX_RATIO = 200  # of unpacked to packed size, which applies beyond FREE_BYTES
FREE_BYTES = 256 * 10**6
MAX_MEMBERS = 200_000


def _refuse_beyond(path: Path, size: int, members: int = 1) -> None:
    allowed = min(max(FREE_BYTES, MAX_RATIO * path.stat().st_size), MAX_BYTES)
    if size > allowed or members > MAX_MEMBERS:
        raise InputError(
            f"{path.name} would expand to {size / 1e6:,.0f} MB in {members:,} files, beyond the limit of "
            f"{allowed / 1e6:,.0f} MB ({MAX_RATIO} times its size) and {MAX_MEMBERS:,} files. "
            "If you trust it, unpack it yourself and give the folder."
        )


def checked_size(path: Path) -> int:
    """What a zip expands to. zipfile itself holds each member to its declared size."""
    with zipfile.ZipFile(path) as zipped:
        size = sum(member.file_size for member in zipped.infolist())
        _refuse_beyond(path, size, len(zipped.infolist()))
    return size


def _unzip(path: Path, folder: Path) -> None:
    size = checked_size(path)
    if size > shutil.disk_usage(folder).free:
        raise InputError(
            f"{path.name} needs {size / 1e9:.1f} GB of scratch space. Point TMPDIR at a larger disk."
        )
    with zipfile.ZipFile(path) as zipped:
        for member in zipped.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts:
                raise InputError(
                    f"{path.name} has a member outside its own folder, '{name}'. It is not safe to unpack."
                )
        zipped.extractall(folder)


def _gunzip(path: Path, folder: Path) -> None:
    with gzip.open(path) as packed, (folder / path.stem).open("wb") as unpacked:
        while piece := packed.read(2**24):
            _refuse_beyond(path, unpacked.tell() + len(piece))
            unpacked.write(piece)


def unpack(path: Path, kind: str) -> Path:
    """The folder that holds the contents until Python exits."""
    folder = Path(tempfile.mkdtemp(prefix="heliogrid-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    try:
        (_unzip if kind == "zip" else _gunzip)(path, folder)
    except (
        zipfile.BadZipFile,
        gzip.BadGzipFile,
        EOFError,
        zlib.error,
        RuntimeError,
        NotImplementedError,
    ) as error:
        raise InputError(
            f"{path.name} is truncated, damaged or encrypted ({error}). Download it again."
        ) from error
    return folder
