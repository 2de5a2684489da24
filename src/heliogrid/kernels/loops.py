"""The loops round a model's function, made from its signature.

There are two, written once here for every model. `_careful_loop` reads the rows that the checks have filled.
`_quick_loop` reads tmax and tmin from the inputs themselves, and checks, computes, stores and counts in one
pass at the speed of memory. It serves sound and missing values. At any other it gives the run of cells to
the careful operations, which call the same function, so the results do not depend on the path.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.kernels.checks import doubt_about
from heliogrid.kernels.days import values_on
from heliogrid.kernels.flags import FLAGS
from heliogrid.kernels.sweep import Address, NoTask
from heliogrid.kernels.temperature import in_celsius, or_else, read_units
from heliogrid.kernels.workspace import Cells
from heliogrid.models.declare import argument_names, names_read
from heliogrid.models.derived import DERIVED
from heliogrid.models.record import Equation
from heliogrid.numerics.equations import equation, float64_equation
from heliogrid.numerics.fingerprint import fingerprint
from heliogrid.numerics.jit import Compiled, callback, inline
from heliogrid.numerics.primitives import bits_of, floats_at, widen_loops_above
from heliogrid.numerics.vecmath import NAN

# The quick loop fills no rows from tmax and tmin. It hands these to the model itself.
HANDED_OVER = ("tmax", "tmin", "tmax_after", "tmin_after")
_MISSING_BIT = list(FLAGS).index("missing")

# Each model's copy of a loop has values of its own for these two.
rs_at: Callable[[Cells, int, f32, f32, f32, f32], f32]  # see `call_source`
READS_TOMORROW: bool


def _careful_loop(cells: Cells, task: NoTask) -> None:
    for i in range(cells.count):
        tmax, tmin = cells.tmax[i], cells.tmin[i]
        cells.unbounded[i] = rs_at(cells, i, tmax, tmin, cells.tmax_after[i], cells.tmin_after[i])  # noqa: F821
    widen_loops_above()


@dataclass
class QuickTask:
    rs: Address  # (step, cell)
    followers: int = 0  # the careful operations


def _quick_loop(cells: Cells, task: QuickTask) -> None:
    today = cells.day
    tomorrow = today + READS_TOMORROW  # noqa: F821
    highs, lows = values_on(cells, cells.tmax_days, today), values_on(cells, cells.tmin_days, today)
    next_highs = values_on(cells, cells.tmax_days, tomorrow)
    next_lows = values_on(cells, cells.tmin_days, tomorrow)
    units = read_units(cells)
    rs = floats_at(task.rs + 4 * cells.position, cells.count)
    doubt, missing, without_result = i32(0), i32(0), i32(0)
    for i in range(len(rs)):
        tmax, tmin = in_celsius(highs[i], lows[i], units)
        doubt = i32(doubt | doubt_about(tmax, tmin, True))
        tmax_after, tmin_after = tmax, tmin
        if READS_TOMORROW:  # noqa: F821
            tmax_after, tmin_after = in_celsius(next_highs[i], next_lows[i], units)
            doubt = i32(doubt | doubt_about(tmax_after, tmin_after, True))
            tmax_after, tmin_after = or_else(tmax_after, tmax), or_else(tmin_after, tmin)
        value = rs_at(cells, i, tmax, tmin, tmax_after, tmin_after)  # noqa: F821
        is_missing = np.isnan(tmax - tmin)
        value = NAN if is_missing else value
        doubt = i32(doubt | bits_of(value) | bits_of(cells.ra[i] - value))  # negative outside 0..Ra
        missing, without_result = i32(missing + is_missing), i32(without_result + np.isnan(value))
        cells.range[i], rs[i] = tmax - tmin, value
    widen_loops_above()
    if doubt >= 0 and without_result == missing:
        cells.flag_counts[_MISSING_BIT] += missing
        cells.valid_count += len(rs) - missing
        cells.skip = task.followers


def call_source(formula: Equation) -> str:
    """Write the call of a model's function for the cell `i`, as Python.

    For Hargreaves it is `formula(cells.ra[i], daily_range(tmax, tmin), cells.coefficient[0, i])`.
    """

    def source_of(name: str) -> str:
        if name in formula.absent:
            return "NAN"
        if name in formula.coefficients:
            return f"cells.coefficient[{formula.coefficients.index(name)}, i]"
        if name in DERIVED:
            return f"{name}({', '.join(map(source_of, argument_names(DERIVED[name])))})"
        if name == "range":
            return "tmax - tmin"
        return name if name in HANDED_OVER else f"cells.{name}[i]"

    return f"formula({', '.join(map(source_of, argument_names(formula.function)))})"


@functools.cache
def _rs_at(formula: Equation) -> Compiled:
    translate = float64_equation if formula.float64 else equation
    source = f"lambda cells, i, {', '.join(HANDED_OVER)}: float32({call_source(formula)})"
    derived = {name: equation(function) for name, function in DERIVED.items() if name in source}
    names = {"__name__": __name__, "float32": f32, "NAN": NAN, "formula": translate(formula.function)}
    return inline(eval(source, {**names, **derived}))  # the source is made of argument names alone


def _copy_for(formula: Equation, loop: Any) -> Compiled:
    """Return a loop compiled for one model.

    numba files machine code, and the linker finds it, by the function's name. So each copy is named after
    its model's fingerprint: no two models can be mistaken for each other, and an edit renames only one.
    """
    rs_at = _rs_at(formula)
    reads_tomorrow = bool({"tmax_after", "tmin_after"} & set(names_read(formula)))
    name = f"{formula.function.__name__}{loop.__name__}_{fingerprint(rs_at)}"
    code = loop.__code__.replace(co_name=name, co_qualname=name)
    copy = FunctionType(code, {**globals(), "rs_at": rs_at, "READS_TOMORROW": reads_tomorrow})
    copy.__annotations__ = loop.__annotations__
    return callback(copy)


@functools.cache
def careful_loop(formula: Equation) -> Compiled:
    """Compile an operation that fills the row `unbounded`."""
    return _copy_for(formula, _careful_loop)


@functools.cache
def quick_loop(formula: Equation) -> Compiled:
    """Compile an operation on a `QuickTask`."""
    return _copy_for(formula, _quick_loop)
