"""An input file, and its name in messages and outputs."""

import os
import stat
from pathlib import Path
from typing import NamedTuple


class InputFile(NamedTuple):
    path: str  # where it can be read
    name: str  # what the user calls it
    kind: str  # a key of kinds.GRID_KINDS, or one of kinds.TABLE_KINDS
    identity: str  # changes when the contents do
    in_folder: bool = False


def is_url(path: object) -> bool:
    """Tell whether a name has a scheme, such as s3://."""
    return "://" in str(path)


def printable(name: str) -> str:
    """Make a file's name safe to print and to store.

    A name that is not UTF-8, as older systems wrote them, is read as Latin-1.
    """
    try:
        name.encode()
    except UnicodeEncodeError:
        return os.fsencode(name).decode("latin-1")
    return name


def file_identity(path: Path) -> str:
    """Give the path, size and time of the last change of a file, or of all the files in a folder."""
    stats = [path.stat()]
    if stat.S_ISDIR(stats[0].st_mode):
        stats = [part.stat() for part in path.rglob("*") if part.is_file()]
    size = sum(each.st_size for each in stats)
    changed = max((each.st_mtime_ns for each in stats), default=0)
    return f"{printable(str(path))} {size} {changed}"
