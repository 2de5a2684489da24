"""The unit in which each role is held, its possible values, and a change of unit."""

from typing import NamedTuple

from heliogrid.core.time_axis import DAY
from heliogrid.core.vocabulary import TEMPERATURES
from heliogrid.models.inputs import LIMITS, TEMPERATURE, Limits

INTERNAL = {
    **dict.fromkeys(TEMPERATURES, "degC"),
    **dict.fromkeys(("precip", "rain_convective", "rain_grid"), "mm d-1"),
    **dict.fromkeys(("rh", "rh_max", "rh_min"), "%"),
    **dict.fromkeys(("cloud", "land"), "1"),
    **dict.fromkeys(("wind", "gust", "wind_u", "wind_v"), "m s-1"),
    "dtr": "degC",  # a difference
    "sunshine": "h",
    "daylight": "s",
    "pressure": "kPa",
    "elevation": "m",
    "rs": "MJ m-2 d-1",
}


_LIMITS = {
    **LIMITS,
    "temperature": TEMPERATURE,
    "rs": Limits(-0.5, 50),
    "land": Limits(-0.01, 1.01),
    "dtr": Limits(0, 60),
}


class Conversion(NamedTuple):
    """internal = value * scale + offset. An amount is then still to be spread over its step."""

    scale: float = 1.0
    offset: float = 0.0
    amount: bool = False

    def per_day(self, step_seconds: float) -> "Conversion":
        return Conversion(self.scale * DAY / step_seconds) if self.amount else self

    @property
    def is_identity(self) -> bool:
        return abs(self.scale - 1) < 1e-9 and not self.offset


def possible_range(role: str) -> Limits:
    """Give the lowest and highest possible value of a role, in its internal unit."""
    return _LIMITS.get(role, Limits())
