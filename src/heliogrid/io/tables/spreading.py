"""A table's rows laid out as arrays of steps by stations."""

from functools import partial

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Call
from heliogrid.errors import InputError

MAX_VALUES = 300_000_000  # stations times dates
BLOCK_VALUES = 2**22
_VALUES_PER_ROW = 4  # up to which an array in memory is no larger than the rows themselves


def _dense(values: np.ndarray, step: np.ndarray, station: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    spread = np.full(shape, np.nan, np.float32)
    spread[step, station] = values
    return spread


class Spreader:
    """Puts each row's value at its step and station, with NaN where there is no row.

    Where the stations cover different periods, most of such an array is empty. It is then a dask array, which
    holds only the rows and spreads a block of stations when that is computed.
    """

    def __init__(self, step: np.ndarray, station: np.ndarray, shape: tuple[int, int]) -> None:
        steps, stations = shape
        if steps * stations > MAX_VALUES:
            raise InputError(
                f"{stations:,} stations by {steps:,} dates is beyond the limit of {MAX_VALUES:,}. Split the "
                "table into stations that share a period."
            )
        self._step, self._station, self._shape = step, station, shape
        self._is_sparse = steps * stations > max(BLOCK_VALUES, _VALUES_PER_ROW * len(step))

    def spread(self, values: np.ndarray) -> blocks.Array:
        """From a value for each row."""
        if not self._is_sparse:
            return _dense(values, self._step, self._station, self._shape)
        steps, stations = self._shape
        widths = blocks.split(stations, max(BLOCK_VALUES // steps, 1))
        name = f"rows-{blocks.token(values, self._step, self._station, self._shape)}"

        def call_for(index: tuple[int, ...], tile: tuple[slice, ...]) -> Call:
            part = tile[1]
            rows = np.flatnonzero((self._station >= part.start) & (self._station < part.stop))
            own = values[rows], self._step[rows], self._station[rows] - part.start
            return Call(partial(_dense, *own, (steps, part.stop - part.start)))

        return blocks.map_tiles(name, ((steps,), widths), call_for)
