"""Which outputs may be written, and how a small file gets its name only when complete."""

import contextlib
import filecmp
import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from heliogrid.errors import InputError
from heliogrid.io.discover import discover
from heliogrid.io.files import is_url
from heliogrid.io.kinds import GRID_KINDS, ZARR_MARKS
from heliogrid.io.write import objects
from heliogrid.io.write.locations import ProtectedInputs, output_name
from heliogrid.io.write.staging import LocalStaging, staging_folder
from heliogrid.messages import flag

_STORE_MARKS = (*ZARR_MARKS, ".zarray")
# What is left of a store if a run stopped while it copied or deleted one.
_PART_OF_A_STORE = re.compile(r"([^/]+/)?\.z[a-z]+|[^/]+/\d+(\.\d+)*")
_protected: ContextVar[ProtectedInputs | None] = ContextVar("protected", default=None)


def _files_named_by(text: str, output: Path | None) -> list[str]:
    """Return the text itself, what it matches as a pattern, and the tables that would be read from
    a folder.
    """
    if is_url(text):
        return [text]
    found = [text, *glob.glob(os.path.expanduser(text), recursive=True)]  # noqa: PTH111, PTH207
    # An earlier grid of ours in a folder of inputs is passed over by the readers, but a table is not.
    holding_output = output.resolve().parents if output and output.is_file() else ()
    for folder in [path for path in found if Path(os.path.realpath(path)) in holding_output]:
        with contextlib.suppress(InputError):
            found += [file.path for file in discover(folder) if file.kind not in GRID_KINDS]
    return found


@contextlib.contextmanager
def protecting(names: Iterable[str], output: str) -> Iterator[None]:
    """Within this, no output may harm these files, patterns and folders, whoever writes it."""
    output = output_name(output)
    local = None if is_url(output) else Path(output)
    reset = _protected.set(ProtectedInputs(file for name in names for file in _files_named_by(name, local)))
    try:
        yield
    finally:
        _protected.reset(reset)


def check_harms_no_input(target: str, inputs: ProtectedInputs | None = None) -> None:
    """Refuse an output that is an input, holds one or lies inside one."""
    target = output_name(target)
    for held in filter(None, (inputs, _protected.get())):
        if harmed := held.harmed_by(target) or held.harmed_by(staging_folder(target)):
            raise InputError(
                f"{target} is one of the inputs, holds one or is part of one ({harmed}), and an input is "
                "never written to. Choose another output."
            )


def _is_replaceable(target: str) -> bool:
    """A file, an empty folder or a Zarr store."""
    if is_url(target):
        names = objects.names_below(target)
        return bool(set(names) & set(_STORE_MARKS)) or all(map(_PART_OF_A_STORE.fullmatch, names))
    path = Path(target)
    if not path.is_dir() or not any(path.iterdir()):
        return True
    return any((path / mark).exists() for mark in _STORE_MARKS)


def check_target(target: str, overwrite: bool, inputs: Iterable[str] | ProtectedInputs = ()) -> None:
    """Refuse an output that would harm an input, or that exists."""
    target = output_name(target)
    check_harms_no_input(target, inputs if isinstance(inputs, ProtectedInputs) else ProtectedInputs(inputs))
    if not objects.exists(target):
        return
    if not overwrite:
        raise InputError(
            f"{target} exists. Give {flag('--overwrite', True)} to replace it, or choose another output."
        )
    if not _is_replaceable(target):
        raise InputError(
            f"{target} is a folder and no Zarr store, so it is not replaced. Choose another output."
        )


def publish_file(
    target: str | os.PathLike,
    make: Callable[[str], object],
    overwrite: bool,
    inputs: Iterable[str] | ProtectedInputs = (),
    resume: bool = False,
) -> None:
    """Have `make` write a small file in one go, and give it its name when it is complete.

    With `resume`, a file that is there with the very same content is left alone.
    """
    target = output_name(target)
    if is_url(target):
        raise InputError(f"Only Zarr can be written to a URL, not {target}. Write it to a local file.")
    inputs = inputs if isinstance(inputs, ProtectedInputs) else ProtectedInputs(inputs)
    check_target(target, overwrite or resume, inputs)
    staging = LocalStaging(target)
    try:
        staging.begin([], afresh=True)
        staged = staging.path("whole" + Path(target).suffix)
        make(staged)
        if resume and Path(target).is_file() and filecmp.cmp(staged, target, shallow=False):
            return
        check_target(target, overwrite, inputs)
        staging.publish(staged, target)
    finally:
        staging.close(keep=False)


def publish_bytes(
    target: str,
    content: bytes,
    overwrite: bool,
    inputs: Iterable[str] | ProtectedInputs = (),
    resume: bool = False,
) -> None:
    """Store bytes as `publish_file` stores a file."""
    publish_file(target, lambda staged: Path(staged).write_bytes(content), overwrite, inputs, resume)
