"""Vapour pressure and wind, by FAO-56 (Allen and others, 1998)."""

import numpy as np

USUAL_WIND = 2.0  # m s-1 at 2 m: the mean of 2,000 stations, which FAO-56 gives as a stand-in


def saturation_pressure(temperature: np.ndarray) -> np.ndarray:
    """Compute it in kPa from degC (equation 11). At the dew point it is the actual one (equation 14)."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))


def vapour_pressure_from_humidity(rh: np.ndarray, tmax: np.ndarray, tmin: np.ndarray) -> np.ndarray:
    """Compute the vapour pressure in kPa from the day's mean relative humidity in % (equation 19)."""
    return rh / 100 * (saturation_pressure(tmax) + saturation_pressure(tmin)) / 2


def _share_at_two_metres(height: float) -> float:
    return 1.0 if height == 2 else 4.87 / np.log(67.8 * height - 5.42)


def wind_at_height(wind: np.ndarray, measured: float, wanted: float) -> np.ndarray:
    """Bring a speed from one height above short grass to another, both in m (equation 47)."""
    return wind * (_share_at_two_metres(measured) / _share_at_two_metres(wanted))


def dewpoint_at(vapour_pressure: np.ndarray) -> np.ndarray:
    """Compute the dew point in degC from kPa: the inverse of `saturation_pressure`."""
    exponent = np.log(vapour_pressure / 0.6108)
    return 237.3 * exponent / (17.27 - exponent)
