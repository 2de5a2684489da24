"""Where output is built before it gets its name: a locked folder beside it, with a journal of the work.

The journal is a list of JSON records, a line each. A record is written only when the data that it describes
are on the disk.
"""

import contextlib
import json
import shutil
import time
import uuid
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from heliogrid.errors import InputError, warn
from heliogrid.io.discover import PARTIAL
from heliogrid.io.files import is_url
from heliogrid.io.write import disk, objects

JournalRecord = dict[str, Any]
# Work goes on while this many blocks wait for the disk, or a fifth of those done. A kill loses only them.
_FEWEST_UNSAVED_RECORDS, _MOST_UNSAVED_RECORDS = 4, 64
_REMOTE_SAVE_SECONDS = 1.0
# GDAL reads these beside a raster, and trusts them over the raster itself.
_GDAL_SIDECARS = (".aux.xml", ".ovr", ".msk")


def _as_lines(records: Iterable[JournalRecord]) -> bytes:
    return "".join(json.dumps(record) + "\n" for record in records).encode()


def _parsed(lines: Iterable[bytes]) -> list[JournalRecord]:
    """Return the records before the first that a crash has torn."""
    records = []
    with contextlib.suppress(ValueError):
        for line in lines:
            records.append(json.loads(line))
    return records


def _busy(target: str) -> InputError:
    return InputError(f"Another run is writing {target}. Wait for it, or choose another output.")


def _in_the_way(folder: object) -> InputError:
    return InputError(
        f"{folder} is where this output would be built, and it holds files that are no unfinished run. Move "
        "it, or choose another output."
    )


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def staging_folder(target: str) -> str:
    """Name the folder for unfinished work: beside the output, or its first part with {date} or {year}."""
    if is_url(target):
        return target.replace("{", "").replace("}", "") + PARTIAL
    parts = Path(target).absolute().parts
    varying = [k for k, part in enumerate(parts) if "{date}" in part or "{year}" in part]
    fixed = varying[0] if varying else len(parts) - 1
    return str(Path(*parts[:fixed], "_".join(parts[fixed:]) + PARTIAL))


class LocalStaging:
    def __init__(self, target: str) -> None:
        from filelock import FileLock, Timeout

        self.folder = Path(staging_folder(target))
        self._work = self.folder / "work"
        self._journal = self._work / "journal"
        self._lock = FileLock(self.folder / "lock", thread_local=False)
        # Waiting for the disk is left to one thread, so that the others go on computing.
        self._saver = ThreadPoolExecutor(1)
        self._unsaved: deque[tuple[JournalRecord, Iterable[str]]] = deque()
        self._saving: deque[Future[None]] = deque()
        self._record_count = 0
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
        except Timeout:
            raise _busy(target) from None
        except NotImplementedError:  # some Lustre and NFS mounts
            warn(f"The file system of {target} has no locks. Do not let two runs write it at once.")
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(
                f"{target} cannot be written ({error.strerror}). Choose a folder that you may write to."
            ) from error
        if any(self._work.glob("*")) and not any(self._work.glob("journal*")):
            self._unlock()
            raise _in_the_way(self.folder)

    def records(self) -> list[JournalRecord]:
        return _parsed(self._journal.read_bytes().splitlines()) if self._journal.exists() else []

    def _clear(self) -> None:
        """The journal goes last, as it marks the folder as ours."""
        for path in self._work.glob("*"):
            if path != self._journal:
                _remove(path)
        _remove(self._work)

    def begin(self, records: Sequence[JournalRecord], afresh: bool) -> None:
        """Make these the whole journal."""
        if afresh:
            self._clear()
        self._work.mkdir(exist_ok=True)
        draft = self._journal.with_suffix(".new")
        draft.write_bytes(_as_lines(records))
        if not afresh:
            disk.sync_file(draft)
        draft.replace(self._journal)

    def save(self, record: JournalRecord, files: Iterable[str] = ()) -> None:
        """Add a record, as soon as the files that it describes are on the disk."""
        self._unsaved.append((record, files))
        self._saving.append(self._saver.submit(self._save_all))
        self._record_count += 1
        allowed = min(max(self._record_count // 5, _FEWEST_UNSAVED_RECORDS), _MOST_UNSAVED_RECORDS)
        self._wait_for_saver(leaving=allowed)

    def _save_all(self) -> None:
        batch = [self._unsaved.popleft() for _ in range(len(self._unsaved))]
        for path in {path for _, files in batch for path in files}:
            disk.sync_file(path)
        if batch:
            with self._journal.open("ab") as journal:
                journal.write(_as_lines(record for record, _ in batch))

    def _wait_for_saver(self, leaving: int = 0) -> None:
        while len(self._saving) > leaving:
            self._saving.popleft().result()

    def settle(self) -> None:
        """Raise if any sync has failed. The system reports that only once, so a later one would pass."""
        self._wait_for_saver()

    def path(self, name: str) -> str:
        return str(self._work / name)

    def publish(self, staged: str, target: str) -> None:
        source, final = Path(staged), Path(target)
        if source.is_dir():
            for leftover in source.rglob("*" + PARTIAL):  # of a worker that was killed
                leftover.unlink()
        disk.sync_all(source)
        final.parent.mkdir(parents=True, exist_ok=True)
        replaces = final.exists()
        if replaces and (final.is_dir() or source.is_dir()):  # a folder cannot be replaced in one step
            earlier = final.replace(self._work / f"replaced-{uuid.uuid4().hex}")
            try:
                source.replace(final)
            except BaseException:
                earlier.replace(final)
                raise
        else:
            source.replace(final)
        for sidecar in filter(Path.is_file, (Path(target + suffix) for suffix in _GDAL_SIDECARS)):
            if replaces:
                sidecar.unlink()
            else:
                warn(
                    f"{sidecar} is older than {final.name}, and GDAL will take it to belong to it. Remove it."
                )
        disk.sync_folder(final.parent)

    def _unlock(self) -> None:
        self._lock.release()
        with contextlib.suppress(OSError):
            self.folder.rmdir()

    def close(self, keep: bool) -> None:
        try:
            self._saver.shutdown()
            if not keep:
                self._clear()
                with contextlib.suppress(OSError):  # Windows removes it on release
                    (self.folder / "lock").unlink()
        finally:
            self._unlock()


class RemoteStaging:
    """The same under a prefix of an object store, where an object is safe once it is stored.

    With no locks there, a newer run takes over and the older stops.
    """

    def __init__(self, target: str) -> None:
        self._target, self.folder = target, staging_folder(target)
        self._owner, self._work = uuid.uuid4().hex.encode(), ""
        self._unsaved: list[JournalRecord] = []
        self._saved_at, self._segment = time.monotonic(), 0
        if objects.exists(self.folder) and not objects.exists(f"{self.folder}/owner"):
            raise _in_the_way(self.folder)

    def _is_mine(self) -> bool:
        try:
            return objects.read(f"{self.folder}/owner") == self._owner
        except FileNotFoundError:
            return False

    def _delete(self, prefix: str = "") -> None:
        """All but the object `owner`, which marks the folder as ours."""
        names = objects.names_below(self.folder)
        objects.delete(self.folder, [name for name in names if name.startswith(prefix) and name != "owner"])

    def records(self) -> list[JournalRecord]:
        journal = f"{self.folder}/journal"
        segments = [objects.read(f"{journal}/{name}") for name in objects.names_below(journal)]
        return _parsed(b"".join(segments).splitlines())

    def begin(self, records: Sequence[JournalRecord], afresh: bool) -> None:
        objects.write(f"{self.folder}/owner", self._owner)
        self._delete("" if afresh else "journal/")
        self._work = f"{self.folder}/{records[0]['fingerprint']}"  # so two different runs share no object
        self._unsaved = list(records)
        self._save_all()

    def _save_all(self) -> None:
        if not self._is_mine():
            raise _busy(self._target)
        objects.write(f"{self.folder}/journal/{self._segment:09d}", _as_lines(self._unsaved))
        self._unsaved, self._saved_at, self._segment = [], time.monotonic(), self._segment + 1

    def save(self, record: JournalRecord, files: Iterable[str] = ()) -> None:
        self._unsaved.append(record)
        if time.monotonic() - self._saved_at > _REMOTE_SAVE_SECONDS:
            self._save_all()

    def settle(self) -> None:
        """Raise if a newer run has taken over."""
        self._save_all()

    def path(self, name: str) -> str:
        return f"{self._work}/{name}"

    def publish(self, staged: str, target: str) -> None:
        """Copy within the store. What makes it a Zarr store is the first to go and the last to come."""
        self._save_all()
        for names in reversed(_in_order_of_copying(objects.names_below(target))):
            objects.delete(target, names)
        for names in _in_order_of_copying(objects.names_below(staged)):
            objects.copy(staged, target, names)

    def close(self, keep: bool) -> None:
        if not self._is_mine():
            return
        if keep:
            self._save_all()
        else:
            self._delete()
            objects.delete(self.folder, ["owner"])


def _in_order_of_copying(names: Sequence[str]) -> list[list[str]]:
    """Return the arrays, then the group's own files, then the one that holds the metadata of them all."""
    arrays = [name for name in names if "/" in name]
    group = [name for name in names if "/" not in name and name != ".zmetadata"]
    return [arrays, group, [name for name in names if name == ".zmetadata"]]


Staging = LocalStaging | RemoteStaging


def make_staging(target: str) -> Staging:
    """Make the place where an output is built until it is complete."""
    return RemoteStaging(target) if is_url(target) else LocalStaging(target)
