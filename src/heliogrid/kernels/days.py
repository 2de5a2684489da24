"""Tables of days: for one input, the address of each day's values.

A day then needs no copy, whichever chunk holds it, and neighbours go by date and never by position.
A day that the input lacks has the address 0, and reads as NaN.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliogrid.kernels.sweep import Plan
from heliogrid.kernels.workspace import Cells
from heliogrid.numerics.jit import inline
from heliogrid.numerics.primitives import floats_at, int64s_at


class Part(NamedTuple):
    """Values (step, ...cells) and the day of each step; with `days` None, the same values every day."""

    values: np.ndarray
    days: np.ndarray | None = None


class DayTables:
    """Makes the tables for one block. Each spans the block's days and all that its windows reach."""

    def __init__(self, plan: Plan, days: np.ndarray, window: tuple[int, int], cell_count: int) -> None:
        self._plan, self._cell_count = plan, cell_count
        days_before, days_after = window
        self._first, self._stop = int(days[0]) - days_before, int(days[-1]) + days_after + 1
        self.places = days - self._first  # of the block's steps, in any table

    def of_parts(self, parts: Sequence[Part]) -> np.ndarray:
        table = np.zeros(self._stop - self._first, np.int64)
        for values, days in parts:
            if days is None:
                table[:] = self._addresses(values, 1)
            else:
                begin, end = np.searchsorted(days, (self._first, self._stop))
                table[days[begin:end] - self._first] = self._addresses(values[begin:end], end - begin)
        return table

    def of_maps(self, maps: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Return a table in which each step has the map `maps[chosen[step]]`."""
        table = self.of_parts(())
        table[self.places] = self._addresses(maps, len(maps))[chosen]
        return table

    def _addresses(self, values: np.ndarray, steps: int) -> np.ndarray:
        values = np.ascontiguousarray(values, np.float32)
        if values.size != steps * self._cell_count:
            raise ValueError(f"expected {steps} x {self._cell_count} values, got the shape {values.shape}")
        return self._plan.address(values) + values.itemsize * self._cell_count * np.arange(steps)


@inline
def values_on(cells: Cells, table: int, day: int) -> np.ndarray:
    """Give an input's values for this run of cells, as stored."""
    address = int64s_at(table, day + 1)[day]
    return floats_at(address + 4 * cells.start if address else cells.blank_address, cells.count)
