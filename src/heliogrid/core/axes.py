"""Where places lie along an axis of cells, and the bilinear weights that follow from it."""

from typing import NamedTuple

import numpy as np

LONE_CELL_DEGREES = 1.0  # the width that is taken for an axis of one cell, when interpolating


class SortedAxis(NamedTuple):
    """The centres of cells in rising order.

    It answers for any value, however far outside. Each caller says for itself how far beyond the last centre
    a grid reaches, since matching, picking and interpolating need different margins.
    """

    centres: np.ndarray
    cells: np.ndarray  # where each centre lies in the axis as it was given

    def _below(self, wanted: np.ndarray) -> np.ndarray:
        """Find the lower of the two centres round each value, or of the two at the nearer end."""
        return (np.searchsorted(self.centres, wanted) - 1).clip(0, max(len(self.centres) - 2, 0))

    def nearest(self, wanted: np.ndarray) -> np.ndarray:
        """Find the index in `centres` that is nearest to each value. Half way counts as the lower."""
        below = self._below(wanted)
        above = np.minimum(below + 1, len(self.centres) - 1)
        return np.where(wanted > (self.centres[below] + self.centres[above]) / 2, above, below)

    def position(self, wanted: np.ndarray) -> np.ndarray:
        """Find the fractional index in `centres` of each value, continued beyond the ends."""
        if len(self.centres) == 1:
            return (wanted - self.centres[0]) / LONE_CELL_DEGREES
        below = self._below(wanted)
        return below + (wanted - self.centres[below]) / (self.centres[below + 1] - self.centres[below])

    def usual_step(self, lone_cell: float) -> float:
        """Give the median distance between centres, or `lone_cell` if there is only one."""
        return float(np.median(np.diff(self.centres))) if len(self.centres) > 1 else lone_cell

    def covers(self, wanted: np.ndarray, margin: float) -> np.ndarray:
        """Tell which values lie between the outermost centres, or within `margin` of them."""
        return (wanted >= self.centres[0] - margin) & (wanted <= self.centres[-1] + margin)


def sort_axis(values: np.ndarray) -> SortedAxis:
    """Sort the coordinate of an axis. Of equal values, the first is kept."""
    return SortedAxis(*np.unique(np.asarray(values, float), return_index=True))


def neighbours(position: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the whole indices on either side of a fractional one, and how far it lies towards the second."""
    low = np.floor(np.nan_to_num(position)).clip(0, max(size - 2, 0)).astype(np.intp)
    return low, np.minimum(low + 1, size - 1), position - low


class Corners(NamedTuple):
    """The four cells round each place. Each array is (corner, ...places)."""

    rows: np.ndarray
    columns: np.ndarray
    shares: np.ndarray


def bilinear_corners(row: np.ndarray, column: np.ndarray, shape: tuple[int, ...]) -> Corners:
    """Weigh the four cells round each fractional row and column of a map."""
    (top, bottom, down), (left, right, across) = neighbours(row, shape[0]), neighbours(column, shape[1])
    shares = [(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across]
    return Corners(
        np.array([top, top, bottom, bottom]), np.array([left, right, left, right]), np.array(shares)
    )
