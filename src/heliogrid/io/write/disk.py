"""Makes sure that what was written is on the disk, so that a power cut cannot undo it."""

import contextlib
import errno
import io
import os
import sys
from pathlib import Path

# What file systems answer that have no way to sync, such as some network and FUSE mounts.
_NOT_SUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


def write_fully(file: io.FileIO, data: bytes | bytearray | memoryview) -> None:
    """Write all of the data, although the system may take less than it is given."""
    remaining = memoryview(data).cast("B")
    while remaining:
        remaining = remaining[io.FileIO.write(file, remaining) :]


def _sync(path: str | Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        if sys.platform == "darwin":  # where fsync leaves the data in the drive's own cache
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
                return
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _NOT_SUPPORTED:
            raise
    finally:
        os.close(descriptor)


def sync_file(path: str | Path) -> None:
    """Flush a file to the disk."""
    _sync(path, os.O_RDWR)  # Windows syncs only what is open for writing


def sync_folder(path: str | Path) -> None:
    """Keep the names in a folder. Windows cannot open a folder, and logs changes of name itself."""
    with contextlib.suppress(PermissionError):
        _sync(path, os.O_RDONLY)


def sync_all(path: Path) -> None:
    """Flush a file, or a folder with all that is in it."""
    if not path.is_dir():
        sync_file(path)
        return
    for part in path.iterdir():
        sync_all(part)
    sync_folder(path)
