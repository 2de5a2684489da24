"""A digest of all that a function's machine code is made from.

numba watches only the file that a function is written in. It misses an edit to a helper or a constant in
another file, and would go on running the old code. This follows every name that the function uses.
"""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

import numpy as np

# What comes from these changes only with their versions.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_PLAIN_VALUES = (bool, int, float, complex, str, bytes, np.generic, np.dtype)


def fingerprint(function: object) -> str:
    """Hash a function, with every function and constant that it uses, however indirectly."""
    words = "\n".join(_describe(function, seen=set()))
    return hashlib.sha256(words.encode()).hexdigest()[:16]


def names_in(code: CodeType) -> list[str]:
    """List the global names and attributes that the code mentions, inner functions included."""
    inner = [name for value in code.co_consts if isinstance(value, CodeType) for name in names_in(value)]
    return [*code.co_names, *inner]


def is_from_library(module_name: str | None) -> bool:
    """Tell whether a module is a library's, whose code is not followed."""
    return (module_name or "").partition(".")[0] in _LIBRARIES


def _describe(value: object, seen: set[int]) -> Iterator[str]:
    if isinstance(value, _PLAIN_VALUES):
        yield f"{type(value).__name__} {value!r}"
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, FunctionType) and not is_from_library(value.__module__):
        yield from _describe_function(value, seen)
    elif hasattr(value, "__wrapped__"):  # a function that numba compiles
        yield repr(getattr(value, "targetoptions", None))
        yield from _describe(value.__wrapped__, seen)
    else:
        yield f"{getattr(value, '__name__', type(value).__name__)} {getattr(value, '_fields', '')}"


def _describe_function(function: FunctionType, seen: set[int]) -> Iterator[str]:
    yield function.__qualname__
    if id(function) in seen:
        return
    seen.add(id(function))
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _describe((function.__code__, function.__defaults__, closure), seen)
    names = names_in(function.__code__)
    yield from _describe_members(function.__globals__, names, seen, opened=())


def _describe_members(
    namespace: dict[str, object], names: list[str], seen: set[int], opened: tuple[ModuleType, ...]
) -> Iterator[str]:
    for name in filter(namespace.__contains__, names):
        member = namespace[name]
        if not isinstance(member, ModuleType) or is_from_library(member.__name__):
            yield from _describe(member, seen)
        elif member not in opened:  # as in `vecmath.exp(x)`
            yield from _describe_members(vars(member), names, seen, (*opened, member))
