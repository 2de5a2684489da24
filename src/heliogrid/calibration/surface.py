"""A smooth surface through the stations' coefficients, which returns to the pooled value far away."""

from typing import NamedTuple

import numpy as np

from heliogrid.core.matching import on_sphere

_CELLS_AT_ONCE = 20_000


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Measure the km between points of `on_sphere`."""
    return np.sqrt(((first[:, None] - second[None]) ** 2).sum(-1))


def correlation(distance: np.ndarray, reach_km: float) -> np.ndarray:
    """Compute Matern's correlation, of smoothness 3/2."""
    scaled = np.sqrt(3) * distance / reach_km
    return (1 + scaled) * np.exp(-scaled)


def solve_kriging_weights(
    between: np.ndarray, departures: np.ndarray, reach_km: float, noise: float
) -> np.ndarray:
    """Solve a simple kriging. `noise` is a station's own variance, over that which it shares."""
    return np.linalg.solve(correlation(between, reach_km) + noise * np.eye(len(between)), departures)


class Surface(NamedTuple):
    lat: np.ndarray
    lon: np.ndarray
    weights: np.ndarray  # (station, coefficient)
    reach_km: float

    def departures(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """From the pooled value: (coefficient, ...places)."""
        stations, places = on_sphere(self.lat, self.lon), np.nan_to_num(on_sphere(lat, lon)).reshape(-1, 3)
        pieces = np.array_split(places, len(places) // _CELLS_AT_ONCE + 1)
        found = [correlation(distances(piece, stations), self.reach_km) @ self.weights for piece in pieces]
        return np.concatenate(found).T.reshape(-1, *lat.shape)
