"""Extraterrestrial radiation and day length (FAO-56 equations 21 to 25 and 34)."""

from collections.abc import Callable

import numpy as np
from numpy import arccos, clip, pi, sqrt

from heliogrid.errors import check_choice
from heliogrid.numerics.equations import equation

_FAO_CONSTANT = 0.0820 * 1440  # MJ m-2 d-1
_SPENCER_CONSTANT = 1361 * 0.0864
_SIN_TROPIC = float(np.sin(np.radians(23.45)))
Orbit = tuple[np.ndarray, np.ndarray]  # declination in radians, and flux at that day's distance


def _fao_flux(day: np.ndarray) -> np.ndarray:
    return _FAO_CONSTANT * (1 + 0.033 * np.cos(2 * np.pi * day / 365))


def _fao56(day: np.ndarray) -> Orbit:
    return 0.409 * np.sin(2 * np.pi * day / 365 - 1.39), _fao_flux(day)


def _cooper(day: np.ndarray) -> Orbit:
    return np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365), _fao_flux(day)


def _spencer(day: np.ndarray) -> Orbit:
    angle = 2 * np.pi * (day - 1) / 365
    waves = np.stack([wave(k * angle) for k in (1, 2, 3) for wave in (np.cos, np.sin)], axis=-1)
    declination = 0.006918 + (waves * (-0.399912, 0.070257, -0.006758, 0.000907, -0.002697, 0.00148)).sum(-1)
    distance = 1.00011 + (waves * (0.034221, 0.00128, 0.000719, 0.000077, 0, 0)).sum(-1)
    return declination, _SPENCER_CONSTANT * distance


GEOMETRIES: dict[str, Callable[[np.ndarray], Orbit]] = {
    "fao56": _fao56,
    "cooper": _cooper,
    "spencer": _spencer,
}
# The columns of `sun_table`. FLUX is the day's solar constant over pi, in MJ m-2 d-1.
SUN_COLUMNS = 5
SIN_DECLINATION, COS_DECLINATION, FLUX, YEAR_SIN, YEAR_COS = range(SUN_COLUMNS)


def sun_table(day_of_year: np.ndarray, geometry: str) -> np.ndarray:
    """Tabulate a float32 row a day, with the columns named above. Days are counted over a 365-day year."""
    check_choice("geometry", geometry, GEOMETRIES)
    day = np.asarray(day_of_year, dtype=np.float64)
    declination, flux = GEOMETRIES[geometry](day)
    season = 2 * np.pi * day / 365
    columns = [np.sin(declination), np.cos(declination), flux / np.pi, np.sin(season), np.cos(season)]
    return np.stack(columns, axis=-1).astype(np.float32)


def latitude_table(degrees: np.ndarray) -> np.ndarray:
    """Tabulate rows of sine and cosine, float32."""
    radians = np.radians(np.asarray(degrees, dtype=np.float64).ravel())
    return np.stack([np.sin(radians), np.abs(np.cos(radians))]).astype(np.float32)


@equation
def sunset_cosine(sines: float, cosines: float) -> float:
    """Return the cosine of the sunset hour angle (equation 25). The clip makes polar day and night.

    `sines` is sin(latitude) sin(declination), and `cosines` is the product of their cosines.
    """
    return clip(-sines / cosines, -1, 1)


@equation
def ra_and_daylength(sines: float, cosines: float, flux: float) -> tuple[float, float]:
    """Ra in MJ m-2 d-1 (equation 21) and day length in hours (equation 34). `flux` is as in `sun_table`."""
    cos_sunset = sunset_cosine(sines, cosines)
    sin_sunset = sqrt((1 - cos_sunset) * (1 + cos_sunset))
    sunset = arccos(cos_sunset)
    return max(flux * (sunset * sines + cosines * sin_sunset), 0), sunset * (24 / pi)


@equation
def hemisphere(sin_lat: float) -> float:
    """1 in the north and -1 in the south, with a ramp of about 2 degrees that keeps a map free of a seam."""
    return clip(sin_lat * (10 / _SIN_TROPIC), -1, 1)
