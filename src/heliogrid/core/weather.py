"""Weather by role on one grid, and its form as a Dataset."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core.account import refuse_absent
from heliogrid.core.blocks import Array, reindex_steps
from heliogrid.core.grid import Grid
from heliogrid.core.provenance import Cause, Provenance, SetAside
from heliogrid.core.quantities import INTERNAL, Conversion
from heliogrid.core.station_files import StationFile
from heliogrid.core.stored_provenance import PROVENANCE_ATTRIBUTE, provenance_to_json
from heliogrid.core.time_axis import TimeAxis
from heliogrid.errors import InputError
from heliogrid.models.inputs import PAIR

LISTED = "listed"  # a table's coordinate: whether it has a row for this station and date


class Series(NamedTuple):
    """The values of one role."""

    values: Array  # (step, ...cells)
    time: TimeAxis
    unit: Conversion = Conversion()  # still to be applied


@dataclass
class Weather:
    grid: Grid
    series: dict[str, Series]
    fixed: dict[str, Array]  # maps that broadcast to the grid
    provenance: Provenance
    listed: Series | None = None
    station_files: Mapping[str, Sequence[StationFile]] = field(default_factory=dict)  # by station

    @property
    def roles(self) -> tuple[str, ...]:
        return (*self.series, *self.fixed)

    def only(self, role: str) -> "Weather":
        return Weather(self.grid, {role: self.series[role]}, {}, self.provenance)

    def require(self, roles: Iterable[str], purpose: str) -> None:
        if absent := [role for role in roles if role not in self.roles]:
            raise refuse_absent(self.provenance, absent, purpose)

    def steps_of(self, roles: Iterable[str]) -> TimeAxis:
        """Return every step that any of `roles` has. They must overlap."""
        times = {role: self.series[role].time for role in roles if role in self.series}
        first = next(iter(times.values()))
        if all(np.array_equal(time.seconds, first.seconds) for time in times.values()):
            return first
        if not len(reduce(np.intersect1d, [time.numbers for time in times.values()])):
            periods = "; ".join(f"{role} covers {time.period()}" for role, time in times.items())
            raise InputError(f"The periods do not overlap: {periods}. Give files for the same period.")
        numbers = np.concatenate([time.numbers for time in times.values()])
        seconds = np.concatenate([time.seconds for time in times.values()])
        return TimeAxis(seconds[np.unique(numbers, return_index=True)[1]], first.calendar, first.monthly)

    def values(self, role: str, time: TimeAxis) -> Array:
        """Return a role in its internal unit on the steps of `time`."""
        series = self.series[role]
        values = reindex_steps(series.values, series.time.numbers, time.numbers)
        if series.unit == Conversion():
            return values
        return values * np.float32(series.unit.scale) + np.float32(series.unit.offset)

    def frame(self, time: TimeAxis) -> dict[str, xr.Variable]:
        """Return the coordinates of a Dataset on these steps."""
        coords = {"time": time.coordinate(), **self.grid.coords}
        if self.listed is not None:
            listed = self.listed.values
            if not np.array_equal(self.listed.time.numbers, time.numbers):
                listed = reindex_steps(listed.astype(np.float32), self.listed.time.numbers, time.numbers)
            coords[LISTED] = xr.Variable(("time", *self.grid.dims), listed == 1)
        return coords

    def on_shared_steps(self) -> "Weather":
        """Put every role on the steps of the temperatures, in its internal unit.

        A role that has none of those steps is set aside.
        """
        provenance = self.provenance.copy()
        if not self.series:
            self.require(list(provenance.set_aside) or PAIR, "heliogrid")
        leading = [role for role in PAIR if role in self.series] or [next(iter(self.series))]
        time, shared = self.steps_of(leading), {}
        for role, series in self.series.items():
            if not np.isin(series.time.numbers, time.numbers).any():
                provenance.set_aside[role] = SetAside(
                    Cause.OTHER_PERIOD,
                    f"The periods do not overlap: {role} covers {series.time.period()} and {leading[0]} "
                    f"{time.period()}. Give files for the same period.",
                )
                provenance.origins.pop(role, None)
                continue
            if role in leading and len(series.time) < len(time):
                provenance.leave_out(f"{role} lacks {len(time) - len(series.time)} of the {len(time)} dates.")
            shared[role] = Series(self.values(role, time), time)
        fixed: dict[str, Array] = {
            role: np.broadcast_to(values, self.grid.shape) for role, values in self.fixed.items()
        }
        listed = None if self.listed is None else Series(self.frame(time)[LISTED].data, time)
        return replace(self, series=shared, fixed=fixed, provenance=provenance, listed=listed)

    def narrowed(self, roles: Collection[str]) -> "Weather":
        """Keep only these roles. The provenance still tells of all that was read."""
        series = {role: each for role, each in self.series.items() if role in roles}
        fixed = {role: values for role, values in self.fixed.items() if role in roles}
        return replace(self, series=series, fixed=fixed)

    def to_dataset(self) -> xr.Dataset:
        """Make the Dataset that `open_weather` returns."""
        shared, dims = self.on_shared_steps(), self.grid.dims
        time = next(iter(shared.series.values())).time
        mapped = {"grid_mapping": self.grid.mapping} if self.grid.mapping else {}
        variables = {
            role: xr.Variable(("time", *dims), series.values, {"units": INTERNAL[role], **mapped})
            for role, series in shared.series.items()
        }
        for role, values in shared.fixed.items():
            variables[role] = xr.Variable(dims, values, {"units": INTERNAL[role], **mapped})
        coords = {name: each for name, each in shared.frame(time).items() if name not in variables}
        attrs = {
            PROVENANCE_ATTRIBUTE: provenance_to_json(shared.provenance),
            "frequency": "mon" if time.monthly else "day",
        }
        return xr.Dataset(variables, coords, attrs)
