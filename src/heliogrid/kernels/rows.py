"""Operations that move values into and out of the workspace as they are."""

from dataclasses import dataclass

import numpy as np

from heliogrid.kernels.sweep import Address, Plan
from heliogrid.kernels.workspace import ROW, Cells
from heliogrid.numerics.jit import callback
from heliogrid.numerics.primitives import floats_at, int8s_at


@dataclass
class _RowSource:
    row: int
    values: Address
    per_step: int  # values for each step; 0 where all steps share them
    stretch: int  # consecutive cells that share a value


@callback
def _copy_in(cells: Cells, task: _RowSource) -> None:
    values = floats_at(task.values + 4 * (cells.step * task.per_step + cells.start), cells.count)
    row = cells.rows[task.row]
    for i in range(len(values)):
        row[i] = values[i]


@callback
def _repeat_in(cells: Cells, task: _RowSource) -> None:
    index, filled = cells.start // task.stretch, 0
    while filled < cells.count:
        value = floats_at(task.values + 4 * (cells.step * task.per_step + index), 1)[0]
        index += 1
        end = index * task.stretch - cells.start
        part = cells.rows[task.row, filled : end if end < cells.count else cells.count]
        for i in range(len(part)):
            part[i] = value
        filled = end


def add_loading(plan: Plan, name: str, values: np.ndarray, stretch: int = 1) -> None:
    """Fill a row from `values`, which are by step and place, or by place. A place is `stretch` cells."""
    values = np.ascontiguousarray(values, np.float32)
    per_step = values.shape[1] if values.ndim == 2 else 0
    plan.add(_copy_in if stretch == 1 else _repeat_in, _RowSource(ROW[name], values, per_step, stretch))


@dataclass
class _RowTarget:
    row: int
    values: Address  # (step, cell)


@callback
def _copy_out(cells: Cells, task: _RowTarget) -> None:
    values = floats_at(task.values + 4 * cells.position, cells.count)
    row = cells.rows[task.row]
    for i in range(len(values)):
        values[i] = row[i]


@callback
def _copy_flags_out(cells: Cells, task: _RowTarget) -> None:
    flags = int8s_at(task.values + cells.position, cells.count)
    for i in range(len(flags)):
        flags[i] = cells.flag[i]


def add_export(plan: Plan, name: str, steps: int, cell_count: int) -> np.ndarray:
    """Make an array of (step, cell), which the plan will fill from a row or from "flags"."""
    if name == "flags":
        values = np.empty((steps, cell_count), np.int8)
        plan.add(_copy_flags_out, _RowTarget(0, values))
    else:
        values = np.empty((steps, cell_count), np.float32)
        plan.add(_copy_out, _RowTarget(ROW[name], values))
    return values
