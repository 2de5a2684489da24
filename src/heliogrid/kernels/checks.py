"""Which input values cannot be used, and why. Each test is of one value or pair, and has no branch."""

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.models import missing_codes
from heliogrid.models.inputs import TEMPERATURE
from heliogrid.numerics.jit import inline
from heliogrid.numerics.primitives import bits_of, fma

COLDEST, HOTTEST = f32(TEMPERATURE.low), f32(TEMPERATURE.high)
_MIDDLE = (COLDEST + HOTTEST) / f32(2)
_SAFE_SQUARE = ((HOTTEST - COLDEST) / f32(2) - f32(0.01)) ** 2
_MISSING_CODES = tuple(map(f32, missing_codes.IF_IMPOSSIBLE))
_LARGEST_SIZE, _LOWEST_VALUE = f32(missing_codes.LARGEST_SIZE), f32(missing_codes.LOWEST_VALUE)


def look_like_codes(values: np.ndarray) -> np.ndarray:
    """Return which float32 values look like a stand-in for no data, as against a value in another unit."""
    size = np.abs(values)
    is_code = (size > _LARGEST_SIZE) | (values < _LOWEST_VALUE)
    for code in _MISSING_CODES:
        is_code |= np.abs(size - code) < f32(0.004)
    return is_code


is_missing_code = inline(look_like_codes)  # the same test, of one value in a kernel


@inline
def doubt_about(tmax: f32, tmin: f32, paired: bool) -> i32:
    """Negative if a pair in degC may be impossible, inverted or padding. It may be negative for NaN.

    Each part is negative when it is in doubt, so a loop can gather them with `|` and look at the sign once.
    That is much cheaper than comparing, and nearly every run of cells is free of doubt.
    """
    high, low = tmax - _MIDDLE, tmin - _MIDDLE
    beyond_limits = bits_of(fma(-high, high, _SAFE_SQUARE)) | bits_of(fma(-low, low, _SAFE_SQUARE))
    # The bits of a positive number are at least 1. An extreme that is read alone has no range.
    no_range = i32(bits_of(tmax - tmin) - i32(paired))
    return i32(beyond_limits | no_range)
