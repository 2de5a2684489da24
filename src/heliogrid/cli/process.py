"""Settings for a process that is heliogrid's own, which make short runs quicker.

The library makes none of them.
"""

import contextlib
import ctypes
import gc
import importlib
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune() -> None:
    gc.set_threshold(200_000, 50, 100)  # imports make many objects and no garbage
    # No run does large matrix products, and idle BLAS threads would take time from dask's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Blocks of one size come and go. By default glibc hands each back, and the next pays for fresh pages.
    with contextlib.suppress(OSError, AttributeError, TypeError):
        set_option = ctypes.CDLL(None).mallopt
        for option, value in ((_M_MMAP_THRESHOLD, 2**25), (_M_TRIM_THRESHOLD, 2**28), (_M_ARENA_MAX, 1)):
            set_option(option, value)


def import_without_scipy() -> None:
    """numba and dask each import much of SciPy if they find it, for features that heliogrid does not use."""
    if "scipy" in sys.modules:
        return
    importlib.import_module("xarray")  # it notes what is installed, so it has to see the truth
    sys.modules["scipy"] = None  # type: ignore[assignment]
    try:
        for name in ("numba.np.arraymath", "dask.array"):
            with contextlib.suppress(ImportError):
                importlib.import_module(name)
    finally:
        del sys.modules["scipy"]
