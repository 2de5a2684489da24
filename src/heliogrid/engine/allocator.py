"""Has glibc keep the memory of one block for the next. With any other C library, it does nothing.

Arrays of the same few sizes come and go. If each is handed back to the system, the next pays for fresh pages,
which takes a third of the time of a dask worker. Only the standard library is imported here.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Iterator

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # the options of mallopt(3)
_DEFAULT_THRESHOLD = 2**17  # bytes, for both
_LARGEST_KEPT_ARRAY, _MOST_KEPT_IN_ALL = 2**25, 2**28

_lock = threading.Lock()
_tasks_running = 0


def _set_option(option: int, value: int) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):  # musl has no mallopt
            ctypes.CDLL(None).mallopt(option, value)


def _set_thresholds(largest_array: int, in_all: int) -> None:
    _set_option(_MMAP_THRESHOLD, largest_array)
    _set_option(_TRIM_THRESHOLD, in_all)


def keep_memory_for_good() -> None:
    """Have glibc keep freed memory, in a process that is heliogrid's own."""
    _set_thresholds(_LARGEST_KEPT_ARRAY, _MOST_KEPT_IN_ALL)
    _set_option(_ARENA_MAX, 1)  # one pool for all threads


def _threshold_at_start(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


@contextlib.contextmanager
def keeping_memory() -> Iterator[None]:
    """Do so for one task on somebody else's dask worker, which then gets its settings back.

    dask starts a worker with MALLOC_TRIM_THRESHOLD_ set low. Without that, glibc tunes itself well enough.
    """
    global _tasks_running
    trim_threshold = _threshold_at_start("MALLOC_TRIM_THRESHOLD_")
    if trim_threshold is None:
        yield
        return
    with _lock:
        _tasks_running += 1
        _set_thresholds(_LARGEST_KEPT_ARRAY, _MOST_KEPT_IN_ALL)
    try:
        yield
    finally:
        with _lock:
            _tasks_running -= 1
            if not _tasks_running:
                mmap_threshold = _threshold_at_start("MALLOC_MMAP_THRESHOLD_") or _DEFAULT_THRESHOLD
                _set_thresholds(mmap_threshold, trim_threshold)
