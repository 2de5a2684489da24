"""Turns an equation in ordinary Python into float32 code that vectorises.

An equation is written with plain numbers and NumPy's `exp`, `log`, `power`, `sqrt` and so on. Left as it is,
numba would compute in float64 and call the maths library for each value, which is several times slower.
So a copy is compiled, in which every number is float32 and those functions are the ones of `vecmath`.
An equation may call other equations, which get the same treatment.
"""

import functools
import math
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from heliogrid.numerics import vecmath
from heliogrid.numerics.fingerprint import is_from_library, names_in
from heliogrid.numerics.jit import Compiled, inline

_VECTOR_VERSIONS: dict[object, Compiled] = {
    **dict.fromkeys((np.exp, math.exp), vecmath.exp),
    **dict.fromkeys((np.log, math.log), vecmath.log),
    **dict.fromkeys((np.power, math.pow), vecmath.power),
    **dict.fromkeys((np.arccos, math.acos), vecmath.acos),
    **dict.fromkeys((np.maximum, max), vecmath.maximum),
    **dict.fromkeys((np.minimum, min), vecmath.minimum),
    np.clip: vecmath.clip,
}


@functools.cache
def equation(function: Callable[..., Any]) -> Compiled:
    """Compile a function of scalars into its callers, in float32.

    Whole numbers become float32 too, so it cannot count or index. `min` and `max` pass NaN on.
    """
    return inline(_copy_function(function, _code_in_float32(function.__code__), _in_float32))


@functools.cache
def float64_equation(function: Callable[..., Any]) -> Compiled:
    """Compile a function of scalars as it stands, with the plain functions that it calls."""
    return inline(_copy_function(function, function.__code__, _in_float64))


def _copy_function(function: Any, code: CodeType, translate: Callable[[Any], Any]) -> FunctionType:
    """`function` with other code, and a translation of each outside value that it uses."""
    visible = {"min": min, "max": max, **function.__globals__}
    used = {name: translate(visible[name]) for name in names_in(code) if name in visible}
    closure = tuple(CellType(translate(cell.cell_contents)) for cell in function.__closure__ or ())
    namespace = {"__name__": function.__module__, **used}
    return FunctionType(code, namespace, closure=closure, argdefs=function.__defaults__)


def _code_in_float32(code: CodeType) -> CodeType:
    return code.replace(co_consts=tuple(map(_in_float32, code.co_consts)))


def _is_plain_function(value: object) -> bool:
    return isinstance(value, FunctionType) and not is_from_library(value.__module__)


def _in_float32(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return np.float32(value)
    if isinstance(value, tuple):
        return tuple(map(_in_float32, value))
    if isinstance(value, ModuleType) and value in (np, math):
        return _substitute_vector_versions(value)
    if _is_plain_function(value) and value.__module__ not in _ALREADY_FLOAT32:
        return equation(value)
    return _VECTOR_VERSIONS.get(value, value) if callable(value) else value


_ALREADY_FLOAT32 = (vecmath.__name__, "heliogrid.numerics.primitives")  # plain functions with the JIT off


@functools.cache
def _substitute_vector_versions(module: ModuleType) -> ModuleType:
    """A stand-in for a module, so that `np.exp` means what `exp` does."""
    stand_in = ModuleType(f"vector_{module.__name__}")
    for name, member in vars(module).items():
        if not name.startswith("_") and not isinstance(member, ModuleType):
            setattr(
                stand_in, name, _in_float32(member) if callable(member) or type(member) is float else member
            )
    return stand_in


def _in_float64(value: Any) -> Any:
    return float64_equation(value) if _is_plain_function(value) else value
