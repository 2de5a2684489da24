"""Operations that follow the formula: they hold Rs within its bounds, blank it, and count."""

from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.kernels.flags import (
    CLIPPED,
    FLAGS,
    INVERTED,
    MISSING,
    NO_FLAG,
    RANGE_PARTS_PER_DEGREE,
    SMALL_RANGE,
)
from heliogrid.kernels.sweep import Address
from heliogrid.kernels.workspace import Cells
from heliogrid.numerics.jit import callback
from heliogrid.numerics.primitives import floats_at, int8s_at, int32s_at
from heliogrid.numerics.vecmath import NAN, ZERO, clip, nearest_integer

_FLAG_COUNT = len(FLAGS)
_SMALL_RANGE = f32(SMALL_RANGE)
_PARTS_PER_DEGREE = f32(RANGE_PARTS_PER_DEGREE)


@dataclass
class Store:
    rs: Address  # (step, cell)
    bound_row: int  # Ra or Rso
    unusable: int  # the flags that leave no result
    followers: int = 0


@callback
def store_if_sound(cells: Cells, task: Store) -> None:
    """Store the usual run, which has no flag and needs no clipping, and skip `bound_and_store`."""
    rs, bound = floats_at(task.rs + 4 * cells.position, cells.count), cells.rows[task.bound_row]
    sound = True
    for i in range(len(rs)):
        value = cells.unbounded[i]
        rs[i] = value + ZERO  # no negative zero
        sound &= (value >= ZERO) & (value <= bound[i]) & (cells.flag[i] == NO_FLAG)
    if sound:
        cells.valid_count += len(rs)
        cells.skip = task.followers


@callback
def bound_and_store(cells: Cells, task: Store) -> None:
    """Hold Rs within 0..bound, blank it where an input could not be used, and count every flag."""
    rs, bound = floats_at(task.rs + 4 * cells.position, cells.count), cells.rows[task.bound_row]
    unusable = i32(task.unusable)
    seen, lost = NO_FLAG, i32(0)
    for i in range(len(rs)):
        value, top, flag = cells.unbounded[i], bound[i], cells.flag[i]
        result = NAN if np.isnan(top) else clip(value, ZERO, top) + ZERO
        if top == ZERO:  # in polar night a formula may divide by zero, and the answer is still zero
            result = ZERO
        if flag & unusable:
            result, flag = NAN, i32(flag & (unusable | INVERTED))
        elif np.isnan(result):
            result, flag = NAN, i32(flag | MISSING)
        elif (value < ZERO) | (value > top):
            flag = i32(flag | CLIPPED)
        rs[i], cells.flag[i] = result, flag
        seen, lost = i32(seen | flag), i32(lost + np.isnan(result))
    cells.valid_count += len(rs) - lost
    for bit in range(_FLAG_COUNT):
        if seen >> bit & 1:
            count = i32(0)
            for i in range(len(rs)):
                count = i32(count + (cells.flag[i] >> bit & 1))
            cells.flag_counts[bit] += count


@dataclass
class RangeSum:
    sampled: Address  # for each step, whether it counts
    excess: Address  # int32 for each cell: the sum of range - SMALL_RANGE, in whole parts, so exact


@callback
def sum_range(cells: Cells, task: RangeSum) -> None:
    """Add the day's temperature range to each cell's sum, on the sampled days."""
    if not int8s_at(task.sampled + cells.step, 1)[0]:
        return
    excess = int32s_at(task.excess + 4 * cells.start, cells.count)
    for i in range(len(excess)):
        above = cells.range[i] - _SMALL_RANGE
        excess[i] += nearest_integer((ZERO if np.isnan(above) else above) * _PARTS_PER_DEGREE)
