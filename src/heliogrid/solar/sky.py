"""The atmosphere between Ra and the ground: clear-sky transmittance and the diffuse share."""

import numpy as np
from numpy import exp, power

from heliogrid.numerics.equations import equation
from heliogrid.numerics.jit import kernel

_LOG_ZENITH_TRANSMITTANCE = float(np.log(0.87))


@equation
def clear_sky_fraction(elevation: float) -> float:
    """Rso / Ra (FAO-56 equation 37), elevation in m."""
    return 0.75 + 2e-5 * elevation


@equation
def relative_pressure(elevation: float) -> float:
    """Air pressure over that at sea level, in the standard atmosphere. Elevation in m."""
    return power(1 - 0.0065 / 288.15 * elevation, 5.256)


@equation
def beam_transmittance(cos_zenith: float, pressure: float) -> float:
    """0.87 ** (air mass x relative pressure), the share of the beam that a dry, clear sky lets through.

    The air mass is 1 / cos_zenith, and at most 30 (Thornton and Running 1999).
    """
    return exp(_LOG_ZENITH_TRANSMITTANCE * pressure / max(cos_zenith, 1 / 30))


@equation
def diffuse_share(kt: float) -> float:
    """Return the diffuse share of a day's global radiation, from Kt = Rs / Ra (Spitters et al. 1986)."""
    if kt >= 0.75:
        return 0.23
    if kt >= 0.35:
        return 1.33 - 1.46 * kt
    above_overcast = max(kt - 0.07, 0)
    return 1 - 2.3 * above_overcast * above_overcast


@equation
def overhead_kt(kt: float, air_mass: float) -> float:
    """Return the Kt that the same sky would give under an overhead sun (Perez et al. 1990)."""
    return kt / (1.031 * exp(-1.4 / (0.9 + 9.4 / air_mass)) + 0.1)


@equation
def direct_share(kt: float, air_mass: float) -> float:
    """Return the direct share of global radiation, allowing for a low sun, which lowers Kt without
    any cloud.
    """
    return 1 - diffuse_share(overhead_kt(kt, air_mass))


@kernel
def diffuse_fraction(kt: np.ndarray) -> np.ndarray:
    """`diffuse_share` of each value in a 1-D float32 array."""
    share = np.empty_like(kt)
    for i in range(len(kt)):
        share[i] = diffuse_share(kt[i])
    return share


@kernel
def _fill_overhead_kt(kt: np.ndarray, air_mass: np.ndarray, overhead: np.ndarray) -> None:
    for i in range(len(kt)):
        overhead[i] = overhead_kt(kt[i], air_mass[i])


def overhead_clearness(kt: np.ndarray, air_mass: np.ndarray) -> np.ndarray:
    """`overhead_kt` of two arrays of one shape, in float32."""
    overhead = np.empty(kt.shape, np.float32)
    flat = [np.ascontiguousarray(values, np.float32).ravel() for values in (kt, air_mass)]
    _fill_overhead_kt(*flat, overhead.ravel())
    return overhead
