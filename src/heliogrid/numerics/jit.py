"""How kernels are compiled: serial, without the GIL, in IEEE arithmetic, and cached on disk.

No fast-math flag is set. NaN then keeps its meaning, and a value does not depend on its place in a
vector, so results are the same bit for bit however the data are chunked.
With NUMBA_DISABLE_JIT=1 every decorator here leaves its function as plain Python, for debugging.
"""

from collections.abc import Callable
from typing import Any

import numba

from heliogrid.numerics.cache import CachedKernel

JIT_ENABLED: bool = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
Compiled = Callable[..., Any]

# Each entry point takes time to compile, so a function gets only the one that it is called through.
_NOT_FROM_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True}
_NOT_BY_ADDRESS: dict[str, Any] = {"no_cfunc_wrapper": True}


def _cached(function: Callable[..., Any], **options: bool) -> Compiled:
    if not JIT_ENABLED:
        return function
    return CachedKernel(function, {}, {"nopython": True, "error_model": "numpy", **options})


def kernel(function: Callable[..., Any]) -> Compiled:
    """Compile a function that Python calls."""
    return _cached(function, nogil=True, **_NOT_BY_ADDRESS)


def inline(function: Callable[..., Any]) -> Compiled:
    """Compile a helper into its callers, so that their loops vectorise."""
    return numba.njit(forceinline=True, error_model="numpy", **_NOT_FROM_PYTHON, **_NOT_BY_ADDRESS)(function)


def stage(function: Callable[..., Any]) -> Compiled:
    """Compile a loop that only kernels call."""
    return numba.njit(error_model="numpy", **_NOT_FROM_PYTHON, **_NOT_BY_ADDRESS)(function)


def callback(function: Callable[..., Any]) -> Compiled:
    """Compile a function that a kernel calls by its address. See `code_address`."""
    return _cached(function, **_NOT_FROM_PYTHON)


def code_address(function: Any, *argument_types: numba.types.Type) -> int:
    """Find where the machine code of a `callback` starts.

    It is compiled or loaded now, if it was not before.
    """
    compiled = function.get_compile_result(numba.void(*argument_types))
    return numba.types.CompileResultWAP(compiled).__wrapper_address__()
