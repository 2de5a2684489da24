"""Weather by role on one grid, and its form as a Dataset."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import xarray as xr

from heliogrid.core.blocks import Array, on_steps
from heliogrid.core.grid import Grid
from heliogrid.core.time_axis import TimeAxis
from heliogrid.decode.series import Series
from heliogrid.decode.units.convert import INTERNAL, Conversion
from heliogrid.errors import InputError, listing
from heliogrid.models.inputs import PAIR

ACCOUNT = "heliogrid_reading"  # the attribute that carries an `Account` from open_weather to estimate
LISTED = "listed"  # a table's coordinate: whether it has a row for this station and date


@dataclass
class Account:
    """What was read as what, and what could not be."""

    inputs: list[str] = field(default_factory=list)
    found: list[str] = field(default_factory=list)  # every variable or column
    origins: dict[str, str] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)  # by role; raised only if the role is needed
    notes: list[str] = field(default_factory=list)
    yearly: bool = False  # its steps are means of whole years
    dates: str = ""  # whether the steps are days or months, and how their dates were settled
    held: list[str] = field(default_factory=list)  # every role that the inputs hold, read or not

    def to_json(self) -> str:
        return json.dumps(vars(self))


@dataclass
class Weather:
    grid: Grid
    series: dict[str, Series]
    fixed: dict[str, Array]  # maps that broadcast to the grid
    account: Account
    listed: Series | None = None

    @property
    def roles(self) -> tuple[str, ...]:
        return (*self.series, *self.fixed)

    def only(self, role: str) -> "Weather":
        return Weather(self.grid, {role: self.series[role]}, {}, self.account)

    def require(self, roles: Iterable[str], purpose: str) -> None:
        absent = [role for role in roles if role not in self.roles]
        problems = [self.account.problems[role] for role in absent if role in self.account.problems]
        if problems:
            raise InputError(" ".join(dict.fromkeys(problems)))
        if absent:
            raise InputError(absent_message(absent, purpose, self.account))

    def steps_of(self, roles: Iterable[str]) -> TimeAxis:
        """Every step that any of `roles` has. They must overlap."""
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
        """A role in its internal unit on the steps of `time`."""
        series = self.series[role]
        values = on_steps(series.values, series.time.numbers, time.numbers)
        if series.unit == Conversion():
            return values
        return values * np.float32(series.unit.scale) + np.float32(series.unit.offset)

    def frame(self, time: TimeAxis) -> dict[str, xr.Variable]:
        """The coordinates of a Dataset on these steps."""
        coords = {"time": time.coordinate(), **self.grid.coords}
        if self.listed is not None:
            listed = self.listed.values
            if not np.array_equal(self.listed.time.numbers, time.numbers):
                listed = on_steps(listed.astype(np.float32), self.listed.time.numbers, time.numbers)
            coords[LISTED] = xr.Variable(("time", *self.grid.dims), listed == 1)
        return coords

    def to_dataset(self) -> xr.Dataset:
        if not self.series:
            self.require(list(self.account.problems) or PAIR, "heliogrid")
        leading = [role for role in PAIR if role in self.series] or [next(iter(self.series))]
        time = self.steps_of(leading)
        mapped = {"grid_mapping": self.grid.mapping} if self.grid.mapping else {}
        variables = {}
        for role, series in self.series.items():
            if not np.isin(series.time.numbers, time.numbers).any():
                self.account.problems[role] = (
                    f"The periods do not overlap: {role} covers {series.time.period()} and {leading[0]} "
                    f"{time.period()}. Give files for the same period."
                )
                del self.account.origins[role]
                continue
            if role in leading and len(series.time) < len(time):
                self.account.notes.append(
                    f"{role} lacks {len(time) - len(series.time)} of the {len(time)} dates."
                )
            attrs = {"units": INTERNAL[role], **mapped}
            variables[role] = xr.Variable(("time", *self.grid.dims), self.values(role, time), attrs)
        for role, values in self.fixed.items():
            whole = np.broadcast_to(values, self.grid.shape)
            variables[role] = xr.Variable(self.grid.dims, whole, {"units": INTERNAL[role], **mapped})
        attrs = {ACCOUNT: self.account.to_json(), "frequency": "mon" if time.monthly else "day"}
        return xr.Dataset(variables, {k: v for k, v in self.frame(time).items() if k not in variables}, attrs)


def absent_message(absent: list[str], purpose: str, account: Account) -> str:
    read = ", ".join(f"{role} from {origin.partition(',')[0]}" for role, origin in account.origins.items())
    message = f"{purpose} needs {' and '.join(absent)}, and found none."
    if set(absent) & set(PAIR) and "tmean" in account.origins:
        message += (
            " There is only one temperature a day, such as a daily mean, and that gives no range: "
            "get daily maxima and minima, or hourly values."
        )
    return (
        f"{message} Recognised: {read or 'nothing'}. All variables: {listing(account.found, 40) or 'none'}. "
        f"If one of them holds it, say so with --var {absent[0]}=NAME or --var {absent[0]}=FILE."
    )
