"""A seasonal correction, Kt = offset + gain x the model's Kt, whose two terms change smoothly with the day.

Each term is stored for the middle of each month, and runs in a straight line from one middle to the next.
"""

import numpy as np
from numpy import float32 as f32

from heliogrid.numerics.jit import kernel

MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MIDDLES = np.cumsum(MONTH_LENGTHS) - (MONTH_LENGTHS - 1) / 2  # as days of the year
AROUND = np.array([-1, 0, 1])  # the months whose middles bear on a day: the last, its own and the next


def shares_of_months(months: np.ndarray, year_days: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Give how much each month of `AROUND` counts for each step. `months` is 0..11; `lengths` are days."""
    by_day = np.array([np.interp(year_days, _MIDDLES, alone, period=365) for alone in np.eye(12)]).T
    by_step = np.add.reduceat(by_day, np.cumsum(lengths) - lengths) / lengths[:, None]
    return np.take_along_axis(by_step, (months[:, None] + AROUND) % 12, axis=1).astype(f32)


@kernel
def _correct_cells(
    rs: np.ndarray,
    ra: np.ndarray,
    gain: np.ndarray,
    offset: np.ndarray,
    months: np.ndarray,
    shares: np.ndarray,
) -> None:
    for step in range(len(rs)):
        last, own, following = (months[step] + 11) % 12, months[step], (months[step] + 1) % 12
        a, b, c = shares[step, 0], shares[step, 1], shares[step, 2]
        for cell in range(rs.shape[1]):
            times = a * gain[last, cell] + b * gain[own, cell] + c * gain[following, cell]
            plus = a * offset[last, cell] + b * offset[own, cell] + c * offset[following, cell]
            rs[step, cell] = times * rs[step, cell] + plus * ra[step, cell]


def correct_seasons(
    rs: np.ndarray,
    ra: np.ndarray,
    gain: np.ndarray,
    offset: np.ndarray,
    months: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Correct `rs` in place, unbounded. It and `ra` are (step, cell), and the terms are (month, cell)."""
    gain, offset = (np.require(term, f32, ["C", "W"]) for term in (gain, offset))
    _correct_cells(rs, ra, gain, offset, months.astype(np.int64), shares)
