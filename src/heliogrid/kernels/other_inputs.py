"""Operations that load and check any input but tmax and tmin, and that watch for a wrong unit."""

from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.kernels.checks import is_missing_code
from heliogrid.kernels.days import values_on
from heliogrid.kernels.flags import IMPOSSIBLE, MASKED, MISSING, NO_FLAG
from heliogrid.kernels.sweep import Address, NoTask
from heliogrid.kernels.temperature import or_else
from heliogrid.kernels.workspace import Cells
from heliogrid.numerics.jit import callback
from heliogrid.numerics.primitives import fma
from heliogrid.numerics.vecmath import HALF, NAN, clip

_KELVIN = f32(273.15)


@dataclass
class Input:
    days: Address  # its table of days
    scale: float  # internal unit = stored value x scale + offset
    offset: float
    low: float  # these four are its `Limits`
    high: float
    floor: float
    ceiling: float
    row: int = 0
    fallback_row: int = 0  # what stands in for a value that cannot be used
    days_from_today: int = 0
    required: bool = False  # without it there is no result, and the flag says why
    followers: int = 0  # operations that are needed only where a value is impossible
    wrong_unit_count: int = 0


@callback
def load_input(cells: Cells, task: Input) -> None:
    """Fill a row with a day of one input, converted and checked."""
    values = values_on(cells, task.days, cells.day + task.days_from_today)
    scale, offset, low, high = task.scale, task.offset, task.low, task.high
    floor, ceiling = task.floor, task.ceiling
    row, fallback = cells.rows[task.row], cells.rows[task.fallback_row]
    all_sound = True
    for i in range(len(values)):
        value = fma(values[i], scale, offset)
        row[i] = clip(value, floor, ceiling)
        all_sound &= (value >= low) & (value <= high)
    cells.skip = task.followers
    if all_sound:
        return

    any_impossible = False
    for i in range(len(values)):
        value = fma(values[i], scale, offset)
        impossible = (value < low) | (value > high)
        cells.scratch[0, i] = NAN if impossible else clip(value, floor, ceiling)
        any_impossible |= impossible
    if task.required:
        for i in range(len(values)):
            flag = IMPOSSIBLE if np.isnan(cells.scratch[0, i]) else NO_FLAG
            flag = MISSING if np.isnan(values[i]) else flag
            cells.flag[i] = IMPOSSIBLE if flag == IMPOSSIBLE else i32(cells.flag[i] | flag)
    for i in range(len(values)):
        row[i] = or_else(cells.scratch[0, i], fallback[i])
    if any_impossible:
        cells.skip = 0


@callback
def count_wrong_unit(cells: Cells, task: Input) -> None:
    """Count the impossible values that are no missing code, as stored or when put back into kelvin."""
    stored = values_on(cells, task.days, cells.day)
    scale, offset, low, high = task.scale, task.offset, task.low, task.high
    count = 0
    for i in range(len(stored)):
        value = fma(stored[i], scale, offset)
        is_code = is_missing_code(stored[i]) | is_missing_code(value + _KELVIN) | (value == -_KELVIN)
        impossible = (value < low) | (value > high)
        count += impossible & (not is_code or np.isinf(value))
    task.wrong_unit_count += count


@callback
def apply_mask(cells: Cells, task: NoTask) -> None:
    """Flag the cells to leave out, and keep them from the tally of ranges."""
    for i in range(cells.count):
        kept = cells.mask[i] >= HALF
        flag, spread = cells.flag[i], cells.range[i]
        cells.flag[i], cells.range[i] = (flag, spread) if kept else (MASKED, NAN)
