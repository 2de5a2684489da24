"""float32 functions written as polynomials, because a call into libm keeps a loop from vectorising.

All are good to a few parts in ten million, and NaN in gives NaN out, except in `log2`.
None gives an infinity: `exp` stays between about 1e-24 and 1e38, and `log` of zero is -88.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.numerics.jit import inline
from heliogrid.numerics.primitives import bits_of, fma, from_bits

NAN, ZERO, HALF, ONE, PI = f32(np.nan), f32(0), f32(0.5), f32(1), f32(math.pi)

LOG2_E, _LN2 = f32(1 / math.log(2)), f32(math.log(2))
_ROUNDER = f32(1.5 * 2**23)  # adding it leaves the nearest integer in the low bits
_BIASED_ROUNDER = _ROUNDER + f32(127)  # and this leaves it as a float's exponent
_ROUNDER_BITS = int(_ROUNDER.view(i32))
_ROOT_HALF_BITS = int(f32(math.sqrt(0.5)).view(i32))
_LEAST_EXPONENT, _GREATEST_EXPONENT = f32(-80), f32(126)  # the floor keeps clear of slow subnormal numbers


def _over_x(
    function: Callable[[np.ndarray], np.ndarray], degree: int, low: float, high: float
) -> tuple[f32, ...]:
    """Return the polynomial that meets function(x) / x at the Chebyshev points of low..high."""
    x = low + (high - low) * (1 + np.cos(np.pi * (np.arange(degree + 1) + 0.45) / (degree + 1))) / 2
    return tuple(map(f32, np.linalg.solve(np.vander(x), function(x) / x)))


# Highest power first. The sine is a Taylor series; arccos is from Abramowitz and Stegun (1964), 4.4.46.
_EXP2 = _over_x(lambda x: np.exp2(x) - 1, 4, -0.5, 0.5)
_LOG2 = _over_x(lambda x: np.log2(1 + x), 7, math.sqrt(0.5) - 1, math.sqrt(2) - 1)
_SIN = tuple(f32((-1) ** (k // 2) / math.factorial(k)) for k in range(11, 0, -2))
_ACOS = tuple(
    f32(c)
    for c in (
        *(-0.0012624911, 0.0066700901, -0.0170881256, 0.0308918810),
        *(-0.0501743046, 0.0889789874, -0.2145988016, 1.5707963050),
    )
)


@inline
def at_least(x: f32, low: f32) -> f32:
    return low if x < low else x


@inline
def at_most(x: f32, high: f32) -> f32:
    return high if x > high else x


@inline
def clip(x: f32, low: f32, high: f32) -> f32:
    return at_most(at_least(x, low), high)


@inline
def maximum(x: f32, y: f32) -> f32:
    """NaN if either is; `at_least` ignores a bound that is NaN."""
    return y if (x < y) | (y != y) else x


@inline
def minimum(x: f32, y: f32) -> f32:
    return y if (x > y) | (y != y) else x


@inline
def nearest_integer(x: f32) -> i32:
    """For x within 4 million of zero."""
    return i32(bits_of(x + _ROUNDER) - _ROUNDER_BITS)


@inline
def _cubic(x: f32, c: tuple[f32, ...], start: int) -> f32:
    """In two halves, which the CPU works on at once (Estrin's scheme)."""
    return fma(fma(c[start], x, c[start + 1]), x * x, fma(c[start + 2], x, c[start + 3]))


@inline
def _exp2_of_product(x: f32, factor: f32) -> f32:
    """2 ** (x factor), for a constant, positive factor.

    The nearest whole power goes into the float's exponent, and a polynomial does the rest.
    """
    x = clip(x, _LEAST_EXPONENT / factor, _GREATEST_EXPONENT / factor)
    shifted = fma(x, factor, _BIASED_ROUNDER)
    rest = fma(x, factor, _BIASED_ROUNDER - shifted)
    square = rest * rest
    series = fma(_cubic(rest, _EXP2, 0), square, fma(_EXP2[4], rest, ONE))
    return series * from_bits(i32(i32(bits_of(shifted) & 255) << 23))


@inline
def exp2(x: f32) -> f32:
    return _exp2_of_product(x, ONE)


@inline
def exp(x: f32) -> f32:
    return _exp2_of_product(x, LOG2_E)


@inline
def log2(x: f32) -> f32:
    """For x >= 0; of zero it is -127. NaN gives a number, so the caller has to pass NaN on itself."""
    offset = i32(bits_of(x) - _ROOT_HALF_BITS)
    rest = from_bits(i32((offset & 0x7FFFFF) + _ROOT_HALF_BITS)) - ONE
    square = rest * rest
    series = fma(_cubic(rest, _LOG2, 0), square * square, _cubic(rest, _LOG2, 4))
    return fma(series, rest, f32(i32(offset >> 23)))


@inline
def log(x: f32) -> f32:
    value = log2(abs(x)) * _LN2
    return value if x >= ZERO else NAN


@inline
def power(x: f32, exponent: f32) -> f32:
    """x ** exponent for x > 0. It is NaN for a negative x, and 0 for 0, which suits a positive exponent."""
    value = exp2(exponent * log2(x))
    otherwise = ZERO if x == ZERO else NAN
    return value if x > ZERO else otherwise


@inline
def cos(x: f32) -> f32:
    """Cosine on 0..pi."""
    y = f32(math.pi / 2) - x
    square = y * y
    return y * fma(fma(_cubic(square, _SIN, 0), square, _SIN[4]), square, _SIN[5])


@inline
def acos(x: f32) -> f32:
    size = abs(x)
    square = size * size
    series = fma(_cubic(size, _ACOS, 0), square * square, _cubic(size, _ACOS, 4))
    angle = np.sqrt(ONE - size) * series
    return PI - angle if x < ZERO else angle
