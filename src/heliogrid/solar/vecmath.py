"""float32 functions written as polynomials, because a call into libm keeps a loop from vectorising.

All are good to a few parts in ten million, and NaN in gives NaN out.
"""

import math

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.solar.jit import inline
from heliogrid.solar.primitives import bits_of, fma, from_bits

NAN, ZERO, HALF, ONE, PI = f32(np.nan), f32(0), f32(0.5), f32(1), f32(math.pi)

_LOG2_E, _LN2 = f32(1 / math.log(2)), f32(math.log(2))
_LN2_REST = f32(math.log(2) - float(_LN2))
_ROUNDER = f32(1.5 * 2**23)  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(_ROUNDER.view(i32))
_ROOT_HALF_BITS = int(f32(math.sqrt(0.5)).view(i32))
# Highest power first. Taylor series, but for arccos: Abramowitz and Stegun (1964), 4.4.46.
_EXP = tuple(f32(1 / math.factorial(k)) for k in range(6, -1, -1))
_ATANH = tuple(f32(2 / k) for k in (7, 5, 3, 1))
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
def nearest_integer(x: f32) -> i32:
    """For x within 4 million of zero."""
    return i32(bits_of(x + _ROUNDER) - _ROUNDER_BITS)


@inline
def _cubic(x: f32, c: tuple[f32, ...], start: int) -> f32:
    return fma(fma(fma(c[start], x, c[start + 1]), x, c[start + 2]), x, c[start + 3])


@inline
def exp(x: f32) -> f32:
    x = clip(x, f32(-60), f32(88))  # the floor keeps later products clear of slow subnormal numbers
    shifted = fma(x, _LOG2_E, _ROUNDER)
    whole = shifted - _ROUNDER
    rest = fma(whole, -_LN2_REST, fma(whole, -_LN2, x))
    series = fma(fma(fma(_cubic(rest, _EXP, 0), rest, _EXP[4]), rest, _EXP[5]), rest, _EXP[6])
    return series * from_bits(i32(((bits_of(shifted) + 127) & 255) << 23))


@inline
def log(x: f32) -> f32:
    """Natural logarithm; of zero it is about -88."""
    offset = i32(bits_of(abs(x)) - _ROOT_HALF_BITS)
    mantissa = from_bits(i32((offset & 0x7FFFFF) + _ROOT_HALF_BITS))
    s = (mantissa - ONE) / (mantissa + ONE)
    value = fma(f32(i32(offset >> 23)), _LN2, s * _cubic(s * s, _ATANH, 0))
    return value if x >= ZERO else NAN


@inline
def power(x: f32, exponent: f32) -> f32:
    """x ** exponent for x >= 0 and exponent > 0."""
    value = exp(exponent * log(x))
    return ZERO if x == ZERO else value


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
