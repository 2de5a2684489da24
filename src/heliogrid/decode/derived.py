"""Roles that are made from two others where no variable or column holds them."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from heliogrid.core.blocks import Array
from heliogrid.core.origins import Origin
from heliogrid.core.quantities import possible_range
from heliogrid.models.inputs import PAIR


class Derivation(NamedTuple):
    first: str
    second: str
    combine: Callable[[Array, Array], Array]


def _by_range(share: float) -> Callable[[Array, Array], Array]:
    """Add a share of the diurnal range to a temperature. An impossible range gives an impossible one."""

    def combine(temperature: Array, dtr: Array) -> Array:
        limits = possible_range("dtr")
        return temperature + np.float32(share) * np.where(
            (dtr < limits.low) | (dtr > limits.high), np.inf, dtr
        )

    return combine


# For each role, the ways to make it in order of preference. A mean is taken as the middle of the range.
_DERIVATIONS = {
    "tmax": [Derivation("tmin", "dtr", _by_range(1))]
    + [Derivation(mean, "dtr", _by_range(0.5)) for mean in ("tmean", "temperature")],
    "tmin": [Derivation("tmax", "dtr", _by_range(-1))]
    + [Derivation(mean, "dtr", _by_range(-0.5)) for mean in ("tmean", "temperature")],
    "wind": [Derivation("wind_u", "wind_v", np.hypot)],
    "precip": [Derivation("rain_convective", "rain_grid", np.add)],
    "rh": [Derivation("rh_max", "rh_min", lambda high, low: (high + low) / 2)],
}


def find_derivations(held: Collection[str]) -> dict[str, Derivation]:
    """Find how to make each role that is not among those `held`, and can be made from two of them."""
    found: dict[str, Derivation] = {}
    for role, ways in _DERIVATIONS.items():
        for way in ways:
            if role not in held and way.first in held and way.second in held:
                found.setdefault(role, way)
    return found


def roles_made_from(role: str) -> tuple[str, ...]:
    """List the daily roles that come from a role."""
    return (*PAIR, "tmean") if role == "temperature" else (role,)


def roles_given_by(role: str, derivations: dict[str, Derivation]) -> tuple[str, ...]:
    """List the daily roles that a variable or a column of this role goes into."""
    own = ("rs",) if role == "daylight" else roles_made_from(role)
    made = [name for name, way in derivations.items() if role in (way.first, way.second)]
    return tuple(dict.fromkeys([*own, *made]))


def roles_left_to(variable: str, roles: Collection[str], origins: Mapping[str, Origin]) -> tuple[str, ...]:
    """List those of a plain temperature's roles that no true extreme or mean has taken from it."""
    return tuple(role for role in roles if role not in origins or origins[role].variable == variable)
