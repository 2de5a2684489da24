"""Whole files in a folder or an object store, by their exact names.

fsspec's `rm`, and with it every deletion by the zarr library, takes *, ? and [ ] as a pattern, and would
delete other people's stores. Only calls that take a name literally are used here.
"""

import contextlib
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from heliogrid.errors import InputError, require
from heliogrid.io.codec import Buffer
from heliogrid.io.discover import PARTIAL
from heliogrid.io.files import is_url

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

_REQUESTS_AT_ONCE = 16


def _open_store(url: str) -> tuple["AbstractFileSystem", str]:
    """Open the store, with nothing remembered of what it holds, and the URL as a path within it."""
    import fsspec

    if url.startswith(("s3://", "s3a://")):
        require("s3fs", "s3", "An s3:// URL")
    try:
        store, path = fsspec.url_to_fs(url)
    except (ValueError, ImportError) as error:
        raise InputError(f"{url} cannot be used: {error}") from error
    store.invalidate_cache()
    return store, path


def _for_each(request: Callable[[str], object], names: Iterable[str]) -> None:
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        list(pool.map(request, names))


def exists(name: str) -> bool:
    """Tell whether a file, folder, object or prefix is there."""
    if not is_url(name):
        return Path(name).exists()
    store, path = _open_store(name)
    try:
        return bool(store.exists(path))
    except Exception as error:  # each store has its own kinds, and this is the first request of a run
        raise InputError(
            f"{name} cannot be reached ({error}). Check the URL, and the credentials in the environment."
        ) from error


def read(name: str) -> bytes:
    """Read a local file or an object."""
    if not is_url(name):
        return Path(name).read_bytes()
    store, path = _open_store(name)
    return store.cat_file(path)


def write(name: str, content: Buffer) -> None:
    """Write a local file or an object.

    Nobody sees it half written, even if two workers were given the same block.
    """
    if is_url(name):
        store, path = _open_store(name)
        store.pipe_file(path, bytes(content))
        return
    draft = Path(f"{name}.{uuid.uuid4().hex}{PARTIAL}")
    draft.write_bytes(content)
    draft.replace(name)


def names_below(url: str) -> list[str]:
    """List every object under a prefix, relative to it."""
    store, path = _open_store(url)
    prefix = path.rstrip("/") + "/"
    return sorted(name.removeprefix(prefix) for name in store.find(path) if name.startswith(prefix))


def delete(url: str, names: Iterable[str]) -> None:
    """Delete these objects under a prefix."""
    store, path = _open_store(url)

    def delete_one(name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            store.rm_file(f"{path}/{name}")

    _for_each(delete_one, names)


def copy(source_url: str, target_url: str, names: Iterable[str]) -> None:
    """Within one store, so nothing is downloaded."""
    (store, source), (_, target) = _open_store(source_url), _open_store(target_url)
    _for_each(lambda name: store.cp_file(f"{source}/{name}", f"{target}/{name}"), names)
