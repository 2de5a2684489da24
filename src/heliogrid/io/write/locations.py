"""Paths and URLs in one form, so that two spellings of one place are known to be the same."""

import contextlib
import os
import posixpath
import re
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path, PurePath, PurePosixPath
from urllib.parse import unquote

from heliogrid.io.files import is_url
from heliogrid.io.kinds import ZARR_MARKS

_FILE_URL = re.compile(r"(?:file|local):(?://localhost(?=/)|//|(?=/))", re.IGNORECASE)


def _local_path(text: str) -> str:
    """Without file://, and with ~ spelled out."""
    if scheme := _FILE_URL.match(text):
        text = text[scheme.end() :]
        if os.name == "nt":
            text = re.sub(r"^/(?=[A-Za-z]:)", "", text)
    return str(Path(os.path.expanduser(text)))  # noqa: PTH111 (pathlib raises for ~nobody)


def output_name(name: str | os.PathLike) -> str:
    """Give an output as a local path, or as the URL of an object store."""
    text = os.fsdecode(name)
    if _FILE_URL.match(text):
        return _local_path(unquote(text))
    return text.rstrip("/") if is_url(text) else _local_path(text)


def _object_path(url: str) -> PurePosixPath:
    """Return the kind of store, then the bucket and the key. Such schemes as s3 and s3a are one kind."""
    from fsspec.registry import known_implementations

    scheme, _, path = url.partition("://")
    kind = known_implementations.get(scheme.lower(), {}).get("class", scheme.lower())
    return PurePosixPath(kind, posixpath.normpath("/" + path.partition("?versionId=")[0]).lstrip("/"))


def _resolve_places(name: str) -> Iterator[PurePath]:
    """Yield each place that a name may stand for: a `Path` on this machine, or a pure path in an object
    store.
    """
    if is_url(name):
        name = name.rpartition("::")[2]  # the last link of a chain such as simplecache::s3://
    if is_url(name) and not _FILE_URL.match(name):
        yield _object_path(name)
        return
    # fsspec takes the %20 in a file URL literally, and everything else decodes it.
    for text in {name, unquote(name)} if _FILE_URL.match(name) else {name}:
        path = Path(_local_path(text))
        yield Path(os.path.realpath(path))
        if ".." not in path.parts:
            yield path.absolute()  # a link is lost with the folder that holds it, wherever it points


def _identity(place: PurePath) -> Hashable:
    """Return the same for one file through hard links, mounts, and file systems that ignore case."""
    if isinstance(place, Path):
        with contextlib.suppress(OSError, ValueError):
            status = place.stat()
            if status.st_ino:  # some network drives give every file the number 0
                return status.st_dev, status.st_ino
    return place


def _is_store(place: PurePath) -> bool:
    """Tell whether all that lies below it is part of it.

    A plain folder of inputs may well take the output.
    """
    return not isinstance(place, Path) or any(os.path.exists(place / mark) for mark in ZARR_MARKS)  # noqa: PTH110


class ProtectedInputs:
    """The files and stores that a run reads, however they were spelled."""

    def __init__(self, names: Iterable[str]) -> None:
        self._at_or_below: dict[Hashable, str] = {}  # for each input, and each folder or zip above it
        self._stores: dict[Hashable, str] = {}
        seen: set[PurePath] = set()
        for name in names:
            for place in set(_resolve_places(name)):
                for level in {place, *place.parents} - seen:
                    self._at_or_below.setdefault(_identity(level), name)
                    seen.add(level)
                if _is_store(place):
                    self._stores[_identity(place)] = name

    def harmed_by(self, target: str) -> str | None:
        """Return an input that the target is, or holds, or lies inside."""
        for place in _resolve_places(target) if self._at_or_below else ():
            if name := self._at_or_below.get(_identity(place)):
                return name
            for level in place.parents if self._stores else ():
                if name := self._stores.get(_identity(level)):
                    return name
        return None
