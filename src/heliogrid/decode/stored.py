"""What stored numbers mean, by the rules of the NetCDF guide as the netCDF4 library applies them.

`Packing` holds a variable's fill values, valid range, scale and offset. `unpack_coordinate` applies them
plainly, and `packing.unpack` does so quickly; a property test holds both equal to netCDF4. They go further
than netCDF4 where it ignores an attribute for being of another type than the data, such as a double 1e20
beside floats.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

NO_DEFAULT_FILL = "heliogrid_no_default_fill"  # in the encoding of a variable whose format has none
# What netCDF leaves where nothing was written. Bytes have too few values to spare one.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


class Linear(Protocol):
    @property
    def scale(self) -> float: ...

    @property
    def offset(self) -> float: ...


class Packing(NamedTuple):
    """meant = stored * scale + offset, unless the stored number is a fill or lies outside low..high."""

    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()
    unsigned: bool = False  # signed integers stand for unsigned ones
    low: float = -np.inf
    high: float = np.inf

    def then(self, unit: Linear) -> "Packing":
        """This packing, followed by a change of unit."""
        return self._replace(scale=self.scale * unit.scale, offset=self.offset * unit.scale + unit.offset)

    def without_range(self) -> "Packing":
        return self._replace(low=-np.inf, high=np.inf)

    @property
    def has_range(self) -> bool:
        return self.low > -np.inf or self.high < np.inf

    @property
    def valid_range(self) -> tuple[float, float]:
        """The lowest and highest valid value, unpacked."""
        low, high = sorted(end * self.scale + self.offset for end in (self.low, self.high))
        return (low, high) if self.low <= self.high else (high, low)


def _numbers(attribute: Any) -> list[float]:
    """Return the numbers in an attribute, which some writers store as text."""
    if isinstance(attribute, str):
        attribute = [word.rstrip("fF") for word in attribute.strip("[]{} ").replace(",", " ").split()]
    try:
        return np.asarray(attribute, float).ravel().tolist()
    except (ValueError, TypeError):
        return []


def _number(attrs: Mapping[Any, Any], key: str, default: float) -> float:
    numbers = _numbers(attrs.get(key, ()))
    return numbers[0] if numbers and not np.isnan(numbers[0]) else default


def _stated_range(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    ends = _numbers(attrs.get("valid_range", ()))
    if len(ends) == 2 and not np.isnan(ends).any():
        return ends[0], ends[1]
    return _number(attrs, "valid_min", -np.inf), _number(attrs, "valid_max", np.inf)


def _as_unsigned(number: float, dtype: np.dtype) -> float:
    return number + 256**dtype.itemsize if -np.inf < number < 0 else number


def read_packing(attrs: Mapping[Any, Any], dtype: np.dtype, default_fill: bool = True) -> Packing:
    """Read the packing of numbers that are still as stored."""
    fills = [*_numbers(attrs.get("_FillValue", ())), *_numbers(attrs.get("missing_value", ()))]
    type_code = f"{dtype.kind}{dtype.itemsize}"
    if default_fill and "_FillValue" not in attrs and type_code in DEFAULT_FILLS:
        fills.append(float(DEFAULT_FILLS[type_code]))
    scale, offset = _number(attrs, "scale_factor", 1.0), _number(attrs, "add_offset", 0.0)
    low, high = _stated_range(attrs)
    unsigned = dtype.kind == "i" and str(attrs.get("_Unsigned", "")).lower() == "true"
    if dtype.kind in "iu" and scale and any(np.isfinite(end) and end % 1 for end in (low, high)):
        # No stored integer has a fraction, so the range is in unpacked units, as in NCEP's reanalyses.
        low, high = sorted((end - offset) / scale for end in (low, high))
    elif unsigned:
        low, high = _as_unsigned(low, dtype), _as_unsigned(high, dtype)
    if unsigned:
        fills = [_as_unsigned(fill, dtype) for fill in fills]
    distinct_fills = tuple(fill for fill in dict.fromkeys(fills) if not np.isnan(fill))
    return Packing(scale, offset, distinct_fills, unsigned, low, high)


def packing_left_by_xarray(attrs: Mapping[Any, Any], encoding: Mapping[Any, Any], dtype: np.dtype) -> Packing:
    """Find what xarray left undone: it applies neither the default fill nor the valid range."""
    stored_type = np.dtype(encoding.get("dtype", dtype))
    stored = read_packing({**encoding, **attrs}, stored_type)
    if stored_type.kind == "f":  # the default fill is then an impossible value, scaled or not
        low, high = stored.valid_range
        return Packing(low=low - abs(low) * 1e-6, high=high + abs(high) * 1e-6)  # room for xarray's rounding
    fills: tuple[float, ...] = ()
    if "_FillValue" not in encoding and stored_type.itemsize > 1:
        # Unpacked as xarray does it, so that it is equal bit for bit.
        fill = np.array(stored.fills[-1:], dtype)
        fill *= encoding.get("scale_factor", 1)
        fill += encoding.get("add_offset", 0)
        fills = (float(fill[0]),)
    low, high = stored._replace(low=np.ceil(stored.low) - 0.5, high=np.floor(stored.high) + 0.5).valid_range
    return Packing(fills=fills, low=low, high=high)


def as_stored_type(raw: np.ndarray, packing: Packing) -> np.ndarray:
    """Make numbers C-ordered, in this machine's byte order, and unsigned if the packing says so."""
    raw = np.asarray(raw)
    raw = raw.astype(raw.dtype.newbyteorder("="), order="C", copy=False)
    return raw.view(f"u{raw.itemsize}") if packing.unsigned and raw.dtype.kind == "i" else raw


def is_missing(raw: np.ndarray, packing: Packing) -> np.ndarray:
    """Tell which stored numbers are fills or outside the valid range."""
    fills, ends = np.array(packing.fills), np.array([packing.low, packing.high])
    with np.errstate(over="ignore"):
        if raw.dtype.kind != "f":
            return np.isin(raw, fills) | (raw < ends[0]) | (raw > ends[1])
        # A fill value in float32 beside data in float64, or the reverse, still marks the gaps.
        low, high = ends.astype(raw.dtype)
        return np.isin(raw.astype(np.float32), fills.astype(np.float32)) | (raw < low) | (raw > high)


def unpack_coordinate(raw: np.ndarray, attrs: Mapping[Any, Any]) -> np.ndarray:
    """Give the values of a coordinate, with NaN for fills. They keep their type if there is nothing to apply.

    A valid range is not applied: on a coordinate it is usually the extent of the grid before it was moved.
    """
    packing = read_packing(attrs, raw.dtype).without_range()
    raw = as_stored_type(raw, packing)
    missing = is_missing(raw, packing)
    values = (
        raw if (packing.scale, packing.offset) == (1, 0) else raw * np.float64(packing.scale) + packing.offset
    )
    return np.where(missing, np.nan, values) if missing.any() else values
