"""From stored numbers to float32 in an internal unit: fill values, valid range, packing and unit in one pass.

The compiled loops serve the usual types with up to two fill values. Anything else goes the plain way.
"""

import numpy as np
from numpy import float32 as f32

from heliogrid.decode.stored import Packing, as_stored_type, is_missing
from heliogrid.numerics.jit import inline, kernel
from heliogrid.numerics.primitives import fma
from heliogrid.numerics.vecmath import NAN

FRESH = "heliogrid_fresh"  # in the encoding of a variable of which each read gives an array of its own
_EXACT_IN_FLOAT32 = (np.float32, np.int16, np.uint16)
NarrowRule = tuple[f32, f32, f32, f32, f32, f32]  # two fills, low, high, scale and offset
WideRule = tuple[float, float, float, float, float, float]


@inline
def _unpacked(value: f32, rule: NarrowRule) -> f32:
    fill, other_fill, low, high, scale, offset = rule
    missing = (value == fill) | (value == other_fill) | (value < low) | (value > high)
    return NAN if missing else fma(value, scale, offset)


@kernel
def _unpack_narrow(raw: np.ndarray, rule: NarrowRule, out: np.ndarray) -> None:
    for i in range(len(raw)):
        out[i] = _unpacked(f32(raw[i]), rule)


@kernel
def _unpack_in_place(values: np.ndarray, rule: NarrowRule) -> None:
    for i in range(len(values)):
        values[i] = _unpacked(values[i], rule)


@kernel
def _unpack_wide(raw: np.ndarray, rule: WideRule, stored_as_float: bool, out: np.ndarray) -> None:
    fill, other_fill, low, high, scale, offset = rule
    for i in range(len(raw)):
        value = np.float64(raw[i])
        if stored_as_float:
            missing = (f32(value) == f32(fill)) | (f32(value) == f32(other_fill))
        else:
            missing = (value == fill) | (value == other_fill)
        out[i] = NAN if missing | (value < low) | (value > high) else value * scale + offset


def _rule(packing: Packing) -> WideRule:
    fills = packing.fills or (np.nan,)
    fill, other_fill, low, high = float(fills[0]), float(fills[-1]), float(packing.low), float(packing.high)
    return fill, other_fill, low, high, float(packing.scale), float(packing.offset)


def unpack(raw: np.ndarray, packing: Packing, spent: bool = False) -> np.ndarray:
    """Give C-ordered float32, NaN where missing. If `raw` is `spent`, its memory may be used for that."""
    raw = as_stored_type(raw, packing)
    with np.errstate(all="ignore"):
        if len(packing.fills) > 2 or raw.dtype not in (*_EXACT_IN_FLOAT32, np.float64, np.int32):
            values = raw * np.float64(packing.scale) + packing.offset
            return np.where(is_missing(raw, packing), np.nan, values).astype(f32)
        narrow_rule = tuple(map(f32, _rule(packing)))
        if spent and raw.dtype == f32:
            _unpack_in_place(raw.reshape(-1), narrow_rule)
            return raw
        out = np.empty(raw.shape, f32)
        if raw.dtype in _EXACT_IN_FLOAT32:
            _unpack_narrow(raw.reshape(-1), narrow_rule, out.reshape(-1))
        else:
            _unpack_wide(raw.reshape(-1), _rule(packing), raw.dtype.kind == "f", out.reshape(-1))
    return out
