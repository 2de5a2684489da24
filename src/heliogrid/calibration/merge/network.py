"""A network of stations: what each measured, beside what the model gives there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heliogrid.calibration.screening import LEAST_RA
from heliogrid.calibration.surface import distances
from heliogrid.core.matching import on_sphere


@dataclass(frozen=True)
class StationNetwork:
    names: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    days: np.ndarray  # the numbers of the steps, rising
    measured: np.ndarray  # this and the next two are (day, station) in MJ m-2 d-1
    modelled: np.ndarray
    ra: np.ndarray

    @cached_property
    def present(self) -> np.ndarray:
        """Where a measurement can be compared with the model."""
        return np.isfinite(self.measured) & np.isfinite(self.modelled) & (self.ra > LEAST_RA)

    @cached_property
    def points(self) -> np.ndarray:
        return on_sphere(self.lat, self.lon)

    @cached_property
    def between(self) -> np.ndarray:
        """(station, station) in km."""
        return distances(self.points, self.points)

    def clearness(self, rs: np.ndarray) -> np.ndarray:
        """Kt in float64, and zero where a station is not `present`."""
        return np.where(self.present, rs / np.maximum(self.ra, LEAST_RA, dtype=float), 0)

    def on_days(self, kept: np.ndarray) -> "StationNetwork":
        return replace(
            self,
            days=self.days[kept],
            measured=self.measured[kept],
            modelled=self.modelled[kept],
            ra=self.ra[kept],
        )

    def of_stations(self, kept: np.ndarray) -> "StationNetwork":
        by_day = (values[:, kept] for values in (self.measured, self.modelled, self.ra))
        return StationNetwork(self.names[kept], self.lat[kept], self.lon[kept], self.days, *by_day)
