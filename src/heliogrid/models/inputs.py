"""What a formula can read: the weather roles, their possible values, and what is derived from them."""

from typing import NamedTuple

import numpy as np


class Limits(NamedTuple):
    """Outside low..high a value is impossible. Inside, rounding noise is pulled back to floor..ceiling."""

    low: float = -np.inf
    high: float = np.inf
    floor: float = -np.inf
    ceiling: float = np.inf


TEMPERATURE = Limits(-95, 65)
LIMITS = {
    "tmax": TEMPERATURE,
    "tmin": TEMPERATURE,
    "tmean": TEMPERATURE,
    "dewpoint": TEMPERATURE,
    "precip": Limits(-0.5, 1900, 0),
    "rh": Limits(0, 110, 0, 100),
    "cloud": Limits(-0.01, 1.13, 0, 1),  # 9 oktas is an obscured sky
    "sunshine": Limits(-0.15, 24.1, 0, 24),
    "wind": Limits(0, 75),
    "gust": Limits(0, 98),
    "pressure": Limits(30, 110),
    "elevation": Limits(-450, 8850),
}
PAIR = ("tmax", "tmin")

# name: days from today
NEIGHBOUR_DAYS = {"before": -1, "after": 1, "two_before": -2, "two_after": 2}


OF_RANGE, OF_TMAX, OF_SQUARED_RANGE = range(3)


class Window(NamedTuple):
    """A running mean over the days first..last from today. At most 31 days."""

    first: int
    last: int
    of: int = OF_RANGE


WINDOWS = {
    "range_31": Window(-15, 15),
    "range_past_30": Window(-29, 0),
    "tmax_31": Window(-15, 15, OF_TMAX),
    "range_square_31": Window(-15, 15, OF_SQUARED_RANGE),
}


class Feature(NamedTuple):
    """The roles that a row of the workspace is made from, and how far it looks back and ahead in days."""

    roles: tuple[str, ...] = ()
    first: int = 0
    last: int = 0


FEATURES: dict[str, Feature] = {
    **{role: Feature((role,)) for role in LIMITS},
    "range": Feature(PAIR),
    **{name: Feature() for name in ("ra", "daylength", "sin_lat", "cos_lat", "season_sin", "season_cos")},
    "clear": Feature(("elevation",)),
    "normal_ratio": Feature(("elevation",)),
    **{
        f"{role}_{name}": Feature(PAIR if role in PAIR else (role,), min(days, 0), max(days, 0))
        for role in (*PAIR, "precip")
        for name, days in NEIGHBOUR_DAYS.items()
    },
    **{name: Feature(PAIR, window.first, window.last) for name, window in WINDOWS.items()},
}
