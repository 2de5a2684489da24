"""Keeps compiled kernels on disk, fresh, and compiled once for all the threads and processes of a machine.

numba stores the machine code. Beside it, a note for each kernel holds the kernel's fingerprint and the
argument types that are ready. A kernel that the note lists is loaded at once. Any other is compiled under a
file lock, so a second process waits and then loads the first one's work.
"""

import contextlib
import functools
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import llvmlite.binding
import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.sigutils import normalize_signature

from heliogrid.numerics.fingerprint import fingerprint
from heliogrid.numerics.loading import QuickCache

if TYPE_CHECKING:
    from filelock import BaseFileLock

_LONGEST_WAIT = 120  # seconds; a process that is suspended while it compiles must not hold up the others
_log = logging.getLogger("heliogrid.compiling")  # the command line listens here


class CachedKernel(CPUDispatcher):
    """A numba function whose cache follows edits to all that it uses."""

    def compile(self, sig: Any) -> Any:
        """numba calls this when it first meets a combination of argument types."""
        with global_compiler_lock:  # always taken before the file lock, so that threads cannot deadlock
            note = self._note
            if note is None:
                _log.info("compiling %s, with no folder to keep it in", self.py_func.__name__)
                return super().compile(sig)
            entry = f"{llvmlite.binding.get_host_cpu_name()} {_described(sig)}"
            if entry in self._entries(note):
                return super().compile(sig)
            _log.info("compiling %s", self.py_func.__name__)
            with _one_compiler_in(note.parent):
                entries = self._entries(note)
                if not entries:
                    self._discard_stored_code()
                compiled = super().compile(sig)
                with contextlib.suppress(OSError):
                    note.write_text("\n".join(dict.fromkeys([self._stamp, *entries, entry])), "utf-8")
            return compiled

    def enable_caching(self) -> None:
        super().enable_caching()
        self._cache = QuickCache(self.py_func)

    @functools.cached_property
    def _note(self) -> Path | None:
        """Turns numba's cache on, and names the note. None where no folder can be written to."""
        try:
            self.enable_caching()
        except RuntimeError:
            return None
        function = self.py_func
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        line = function.__code__.co_firstlineno
        return Path(str(self.stats.cache_path), f"{name}-{line}.{sys.implementation.cache_tag}.txt")

    @functools.cached_property
    def _stamp(self) -> str:
        source = Path(self.py_func.__code__.co_filename)
        edited = source.stat().st_mtime if source.is_file() else 0  # numba recompiles when this changes
        return f"{fingerprint(self)} {numba.__version__} {edited}"

    def _entries(self, note: Path) -> list[str]:
        """Return what is ready on disk: nothing, if it was compiled from other sources."""
        try:
            stamp, *entries = note.read_text("utf-8").split("\n")
        except (OSError, UnicodeError):
            return []
        return entries if stamp == self._stamp else []

    def _discard_stored_code(self) -> None:
        """`recompile` empties the cache. A twin does it, since other threads may be running this kernel."""
        numba.njit(cache=True)(self.py_func).recompile()


def _described(signature: Any) -> str:
    arguments, _ = normalize_signature(signature)
    return fingerprint(str(arguments))  # a record's type is thousands of letters long


@functools.cache
def _folder_lock(folder: Path) -> "BaseFileLock":
    """One lock object for each folder, which a kernel that calls another can take twice."""
    from filelock import FileLock  # slow to import, and a warm run needs none

    return FileLock(folder / "compiling.lock", timeout=_LONGEST_WAIT)


@contextlib.contextmanager
def _one_compiler_in(folder: Path) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        # After a timeout, or on a file system that has no locks, the work is merely done twice.
        with contextlib.suppress(OSError, NotImplementedError):
            held.enter_context(_folder_lock(folder))
        yield
