"""A shortcut for the commonest models: check, formula, bound and count in one loop, at the speed of memory.

It handles sound, missing and clipped values. On anything else it gives the run back to the general path,
which has the same arithmetic and so the same results.
"""

from collections.abc import Callable

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.models.cells import Cells
from heliogrid.models.checks import in_celsius, is_faulty
from heliogrid.solar.jit import template
from heliogrid.solar.primitives import floats_at
from heliogrid.solar.vecmath import ZERO, clip

# `x.address` holds where these are. `x.tally` gets the answer.
TMAX, TMIN, TMAX_AFTER, TMIN_AFTER, OUT = range(5)
FAULTY, MISSING_COUNT, CLIPPED_COUNT = range(3)

Physics = Callable[[Cells, int, f32, f32, f32], f32]  # x, i, tmax, tmin, tomorrow's tmin -> Rs


@template
def express_loop(x: Cells, n: int, physics: Physics, reads_tomorrow: bool) -> None:
    highs, lows, out = floats_at(x.address[TMAX], n), floats_at(x.address[TMIN], n), floats_at(x.address[OUT], n)
    next_highs, next_lows = floats_at(x.address[TMAX_AFTER], n), floats_at(x.address[TMIN_AFTER], n)
    units = (x.pair_units[0], x.pair_units[1], x.pair_units[2], x.pair_units[3])
    faulty, missing, clipped = False, i32(0), i32(0)
    for i in range(n):
        high, low = in_celsius(highs[i], lows[i], units)
        faulty |= is_faulty(high, low)
        next_low = low
        if reads_tomorrow:
            next_high, next_low = in_celsius(next_highs[i], next_lows[i], units)
            faulty |= is_faulty(next_high, next_low)
            next_low = low if np.isnan(next_low) else next_low
        value, top = physics(x, i, high, low, next_low), x.ra[i]
        absent = np.isnan(high - low)
        faulty |= absent != np.isnan(value + top)
        missing = i32(missing + absent)
        clipped = i32(clipped + ((value < ZERO) | (value > top)))
        x.range[i], out[i] = high - low, clip(value, ZERO, top) + ZERO
    x.tally[FAULTY], x.tally[MISSING_COUNT], x.tally[CLIPPED_COUNT] = faulty, missing, clipped


@template
def formula_loop(x: Cells, n: int, physics: Physics) -> None:
    """The same physics as an ordinary formula."""
    for i in range(n):
        x.rs[i] = physics(x, i, x.tmax[i], x.tmin[i], x.tmin_after[i])
