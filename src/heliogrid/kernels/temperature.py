"""Operations that load tmax and tmin: today's, a neighbouring day's, and their means over a window."""

from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.kernels.checks import COLDEST, HOTTEST, doubt_about
from heliogrid.kernels.days import values_on
from heliogrid.kernels.flags import IMPOSSIBLE, INVERTED, MISSING, NO_FLAG
from heliogrid.kernels.sweep import Address, NoTask
from heliogrid.kernels.workspace import Cells
from heliogrid.models.inputs import LONGEST_WINDOW, OF_SQUARED_RANGE, OF_TMAX, OF_TMIN
from heliogrid.numerics.jit import callback, inline, stage
from heliogrid.numerics.primitives import fma, int32s_at
from heliogrid.numerics.vecmath import HALF, NAN, ONE, ZERO, nearest_integer

# A window's sum and its count of days share one integer: exact, so the same wherever a chunk starts.
_COUNT_BITS = LONGEST_WINDOW.bit_length()
_Units = tuple[f32, f32, f32, f32]


@inline
def read_units(cells: Cells) -> _Units:
    """Read the scales and offsets of tmax and tmin from the workspace.

    Call it before a loop: one that reads these fields itself does not vectorise.
    """
    return cells.tmax_scale, cells.tmax_offset, cells.tmin_scale, cells.tmin_offset


@inline
def in_celsius(stored_tmax: f32, stored_tmin: f32, units: _Units) -> tuple[f32, f32]:
    """Convert a stored pair of extremes to degC."""
    tmax_scale, tmax_offset, tmin_scale, tmin_offset = units
    return fma(stored_tmax, tmax_scale, tmax_offset), fma(stored_tmin, tmin_scale, tmin_offset)


@inline
def _checked(tmax: f32, tmin: f32, swap: bool, paired: bool) -> tuple[f32, f32, i32]:
    """tmax and tmin, each NaN where it cannot be used, and the reason."""
    padding = paired & (tmax == ZERO) & (tmin == ZERO)
    bad_tmax = (tmax < COLDEST) | (tmax > HOTTEST) | padding
    bad_tmin = (tmin < COLDEST) | (tmin > HOTTEST) | padding
    if bad_tmax | bad_tmin:
        return NAN if bad_tmax else tmax, NAN if bad_tmin else tmin, IMPOSSIBLE
    if tmax < tmin:
        return tmin if swap else NAN, tmax if swap else NAN, INVERTED
    return tmax, tmin, MISSING if np.isnan(tmax - tmin) else NO_FLAG


@dataclass
class Today:
    followers: int = 0  # operations that are needed only where a value is in doubt


@callback
def load_today(cells: Cells, task: Today) -> None:
    """Fill tmax, tmin, range and flag, on the assumption that each value is sound or missing."""
    highs, lows = values_on(cells, cells.tmax_days, cells.day), values_on(cells, cells.tmin_days, cells.day)
    units, paired = read_units(cells), cells.paired
    doubt = i32(0)
    for i in range(len(highs)):
        tmax, tmin = in_celsius(highs[i], lows[i], units)
        cells.tmax[i], cells.tmin[i], cells.range[i] = tmax, tmin, tmax - tmin
        cells.flag[i] = MISSING if np.isnan(tmax - tmin) else NO_FLAG
        doubt = i32(doubt | doubt_about(tmax, tmin, paired))
    if doubt >= 0:
        cells.skip = task.followers


@dataclass
class Check:
    followers: int = 0  # operations that are needed only where a value is impossible
    equal_count: int = 0  # pairs that can be used, and have no range at all


@callback
def check_today(cells: Cells, task: Check) -> None:
    """Blank and flag what `load_today` should not have taken."""
    swap, paired = cells.swap, cells.paired
    seen, equal = NO_FLAG, i32(0)
    for i in range(cells.count):
        tmax, tmin, flag = _checked(cells.tmax[i], cells.tmin[i], swap, paired)
        cells.tmax[i], cells.tmin[i], cells.range[i], cells.flag[i] = tmax, tmin, tmax - tmin, flag
        seen = i32(seen | flag)
        equal = i32(equal + i32(paired & (tmax == tmin)))
    task.equal_count += int(equal)
    if not seen & IMPOSSIBLE:
        cells.skip = task.followers


@callback
def clear_flags(cells: Cells, task: NoTask) -> None:
    """Clear the flags in place of `load_today`, for a model that reads neither extreme."""
    for i in range(cells.count):
        cells.flag[i] = NO_FLAG


@dataclass
class Midrange:
    row: int


@callback
def fill_midrange(cells: Cells, task: Midrange) -> None:
    """Fill a row with the mean of tmax and tmin."""
    midrange = cells.rows[task.row]
    for i in range(cells.count):
        midrange[i] = (cells.tmax[i] + cells.tmin[i]) * HALF


@dataclass
class Neighbour:
    days_from_today: int
    tmax_row: int
    tmin_row: int


@callback
def load_neighbour(cells: Cells, task: Neighbour) -> None:
    """Fill two rows with another day's extremes, or with today's where those cannot be used."""
    day = cells.day + task.days_from_today
    highs, lows = values_on(cells, cells.tmax_days, day), values_on(cells, cells.tmin_days, day)
    tmax_row, tmin_row = cells.rows[task.tmax_row], cells.rows[task.tmin_row]
    units, swap, paired = read_units(cells), cells.swap, cells.paired
    doubt = i32(0)
    for i in range(len(highs)):
        tmax, tmin = in_celsius(highs[i], lows[i], units)
        tmax_row[i], tmin_row[i] = or_else(tmax, cells.tmax[i]), or_else(tmin, cells.tmin[i])
        doubt = i32(doubt | doubt_about(tmax, tmin, paired))
    if doubt >= 0:
        return
    for i in range(len(highs)):
        tmax, tmin = in_celsius(highs[i], lows[i], units)
        tmax, tmin, _ = _checked(tmax, tmin, swap, paired)
        tmax_row[i], tmin_row[i] = or_else(tmax, cells.tmax[i]), or_else(tmin, cells.tmin[i])


@inline
def or_else(value: f32, substitute: f32) -> f32:
    """Give a value, or its substitute if it is NaN."""
    return substitute if np.isnan(value) else value


@dataclass
class RunningMean:
    first: int  # days from today
    last: int
    of: int  # as in `Window`
    row: int
    sums: Address  # int32 for each cell of the block, zero at first


@inline
def _parts_per_unit(of: int) -> f32:
    """Values are summed as whole numbers of parts, as fine as a window of the largest values allows."""
    return f32(64) if of == OF_SQUARED_RANGE else f32(8192)


@inline
def _weights(of: int) -> tuple[f32, f32]:
    """Return what a window is the mean of, as so much tmax plus so much tmin.

    The loop then needs no branch.
    """
    if of == OF_TMAX:
        return ONE, ZERO
    if of == OF_TMIN:
        return ZERO, ONE
    return ONE, -ONE


@stage
def _add_day(cells: Cells, task: RunningMean, day: int, sign: int) -> None:
    """Add a day's sound values to the window's sums, or with `sign` -1 take them out."""
    highs, lows = values_on(cells, cells.tmax_days, day), values_on(cells, cells.tmin_days, day)
    sums = int32s_at(task.sums + 4 * cells.start, cells.count)
    units, swap, squared = read_units(cells), cells.swap, task.of == OF_SQUARED_RANGE
    tmax_weight, tmin_weight = _weights(task.of)
    parts = f32(sign) * _parts_per_unit(task.of)
    for i in range(len(highs)):
        tmax, tmin = in_celsius(highs[i], lows[i], units)
        if swap & (tmax < tmin):
            tmax, tmin = tmin, tmax
        sound = (tmin >= COLDEST) & (tmax >= tmin) & (tmax <= HOTTEST) & ((tmax != ZERO) | (tmin != ZERO))
        value = fma(tmax, tmax_weight, tmin * tmin_weight)
        value *= value if squared else ONE
        value_and_count = i32((nearest_integer(value * parts) << _COUNT_BITS) + sign)
        sums[i] += value_and_count if sound else i32(0)


@callback
def slide_window(cells: Cells, task: RunningMean) -> None:
    """Move a window on from the previous step's day to this one, and fill a row with its mean."""
    first, stop = cells.day + task.first, cells.day + task.last + 1
    old_first, old_stop = cells.previous_day + task.first, cells.previous_day + task.last + 1
    if cells.step > 0:
        for day in range(old_first, min(old_stop, first)):
            _add_day(cells, task, day, np.int64(-1))
    for day in range(max(old_stop, first), stop):
        _add_day(cells, task, day, np.int64(1))
    sums, mean = int32s_at(task.sums + 4 * cells.start, cells.count), cells.rows[task.row]
    parts = _parts_per_unit(task.of)
    for i in range(len(sums)):
        days = f32(i32(sums[i] & (2**_COUNT_BITS - 1)))
        mean[i] = f32(i32(sums[i] >> _COUNT_BITS)) / (days * parts)
