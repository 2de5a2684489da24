"""Tests a clock against the daily cycle: the air is warmest in the afternoon, and the sun highest at noon."""

from collections.abc import Iterable

import numpy as np

from heliogrid.core.time_axis import DAY, HOUR

# The solar hour at which a sine wave through the day's values peaks.
USUAL_PEAK = {"temperature": 14.7, "rs": 12.0}
_FURTHEST_HOURS = 3.5  # beyond the spread of climates, and the lead of most civil clocks
_LEAST_EXPLAINED = 0.6  # of the variance that is left after a trend
_LEAST_AMPLITUDE = 1.0  # degC; or MJ m-2 d-1, as a rate
_FEWEST_STEPS = 8


def hours_off_peak(role: str, values: np.ndarray, seconds: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """Find by how many hours the peak comes late, -12 to 12, in each cell that has a clear daily cycle.

    `values` are (step, cell) over a few days, in the internal unit. `ahead` is each cell's solar time less
    the time of `seconds`, in seconds.
    """
    angle = 2 * np.pi * (seconds % DAY) / DAY
    is_whole = np.isfinite(values).all(0)
    if len(seconds) < _FEWEST_STEPS or np.ptp(seconds) < 0.8 * DAY or len(np.unique(angle)) < 4:
        return np.empty(0)
    values = values[:, is_whole].astype(float)
    terms = np.column_stack([np.ones(len(angle)), (seconds - seconds[0]) / DAY, np.cos(angle), np.sin(angle)])
    trend, with_wave = (np.linalg.lstsq(terms[:, :count], values)[0] for count in (2, 4))
    left_by_trend, left_by_wave = (
        ((values - terms[:, : len(fit)] @ fit) ** 2).sum(0) for fit in (trend, with_wave)
    )
    cosine, sine = with_wave[2:]
    is_clear = (left_by_wave < (1 - _LEAST_EXPLAINED) * left_by_trend) & (
        np.hypot(cosine, sine) > _LEAST_AMPLITUDE
    )
    peak = (
        np.arctan2(sine, cosine) / (2 * np.pi) * 24 + np.broadcast_to(ahead, is_whole.shape)[is_whole] / HOUR
    )
    return ((peak - USUAL_PEAK[role] + 12) % 24 - 12)[is_clear]


def find_misplaced_peak(role: str, spells: Iterable[np.ndarray]) -> float | None:
    """Give the solar hour of the peak, if it is far from its place. `spells` are from `hours_off_peak`.

    One spell can owe its shape to a front, so any spell that is in order ends the search, and of several
    spells more than one must be out of it.
    """
    misplaced, count = [], 0
    for late in spells:
        count += 1
        is_far = np.abs(late) > _FURTHEST_HOURS
        if len(late) and is_far.mean() <= 0.5:
            return None
        misplaced += [late[is_far]] if len(late) else []
    if not misplaced or len(misplaced) < min(count, 2):
        return None
    late = np.concatenate(misplaced) % 24
    return float((USUAL_PEAK[role] + np.quantile(late, 0.5, method="lower")) % 24)


def describe_peak(role: str, what: str, hour: float) -> str:
    """Word a misplaced peak, to be followed by the remedy."""
    usual = "in the afternoon" if role == "temperature" else "at noon"
    when = f"{round(hour) % 24:02}:00 solar time"
    return f"{what} peaks at about {when}, and not {usual}, so its clock may be misread."
