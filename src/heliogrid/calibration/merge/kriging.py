"""Simple kriging among stations of which a different few are absent on each day.

Everything follows from the inverse P of the covariance of the stations that report. The kriged field of
values z is the sum over stations of (P z) times the correlation with that station. The error at a station
that is left out is (P z) over the diagonal of P (Dubrule, 1983), so no station needs a solve of its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class Kriged(NamedTuple):
    """Both are (field, day, station), and zero where a station is absent."""

    weights: np.ndarray
    left_out: np.ndarray  # each station's value as the others give it


def _days_by_pattern(present: np.ndarray) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Return each set of stations that report together, and the days on which they do."""
    days_of: dict[bytes, list[int]] = {}
    for day, reporting in enumerate(present):
        days_of.setdefault(reporting.tobytes(), []).append(day)
    for days in days_of.values():
        yield present[days[0]], days


def krige(covariance: np.ndarray, fields: np.ndarray, present: np.ndarray) -> Kriged:
    """Solve the simple kriging of some fields, for each day from the stations that report on it.

    `covariance` includes the nugget. `fields` is (field, day, station), and `present` (day, station).
    """
    fields = np.where(present, fields, 0)
    inverse = np.linalg.inv(covariance)
    weights = fields @ inverse
    diagonal = np.tile(np.diag(inverse), (len(present), 1))
    for reporting, days in _days_by_pattern(present):
        here, absent = np.flatnonzero(reporting), np.flatnonzero(~reporting)
        if len(here) <= len(absent):
            own_inverse = np.linalg.inv(covariance[here][:, here])
            on_days = np.array(days)[:, None]
            weights[:, on_days, here] = fields[:, on_days, here] @ own_inverse
            diagonal[on_days, here] = np.diag(own_inverse)
        elif len(absent):  # taking a few stations out of the whole inverse is cheaper than a new one
            rows = inverse[absent]
            removed = np.linalg.inv(rows[:, absent]) @ rows
            weights[:, days] -= weights[:, days][..., absent] @ removed
            diagonal[days] -= (rows * removed).sum(0)
    weights = np.where(present, weights, 0)
    return Kriged(weights, fields - weights / np.where(present, diagonal, 1))
