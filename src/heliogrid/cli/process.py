"""Settings for a process that is heliogrid's own, which make short runs quicker.

The library makes none of them. Results are the same with and without.
"""

import contextlib
import gc
import importlib
import io
import os
import sys
from collections.abc import Iterator
from typing import NoReturn

from heliogrid.command_support.computing import keep_memory_for_good

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
# numba and dask import these if they find them, for features that heliogrid does not use.
_OPTIONAL_FOR_OTHERS = ("scipy", "coverage", "cffi", "jinja2")


def tune() -> None:
    """Make the settings that have to come before any heavy import."""
    gc.disable()  # imports make many objects and no garbage; `get_ready` turns it on again
    # No run does large matrix products, and idle BLAS threads would take time from dask's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    keep_memory_for_good()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may hold letters that the terminal lacks
            stream.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def _as_if_not_installed(packages: tuple[str, ...]) -> Iterator[None]:
    """Hide packages within the block. None in `sys.modules` is the documented way to fail an import."""
    hidden = [name for name in packages if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def _import_libraries() -> None:
    """Import what every run on data needs, and no more. Whatever fails is imported later in the usual way."""
    importlib.import_module("xarray")  # it notes what is installed, so it has to see the truth
    with _as_if_not_installed(_OPTIONAL_FOR_OTHERS):
        for name in ("numba", "dask.array"):
            with contextlib.suppress(ImportError):
                importlib.import_module(name)


def get_ready(reads_data: bool) -> None:
    """Import the libraries and resume garbage collection.

    It is called once the options are read, so that --help and a wrong flag import nothing heavy.
    """
    if reads_data:
        _import_libraries()
    gc.freeze()  # what exists by now is never searched for garbage
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()


def end(status: int) -> NoReturn:
    """Exit with this status."""
    gc.freeze()  # else Python would search every object for garbage as it shuts down
    sys.exit(status)
