"""What a Dataset says about the times of one variable: its stamps, their bounds, and any conflict."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.core import time_axis as timeaxis
from heliogrid.core.time_axis import DAY, is_subdaily
from heliogrid.core.vocabulary import matches, normalise_name
from heliogrid.decode.time import cf_time
from heliogrid.decode.time.parse import Stamps, decode_stamps
from heliogrid.errors import InputError
from heliogrid.messages import flag

_SHORTEST_MONTH = 27 * DAY
_DESCRIBING_KEYS = ("long_name", "standard_name", "description", "comment")
_ZONE_KEYS = r"time_?(zone|standard|reference|convention)|tz"
_LOCAL = r"^(local|lst)$|local_?((standard|solar|mean|apparent)_)*time|solar_time|time_(in_)?(local|lst)"


def stated_attrs(variable: xr.Variable) -> dict[Hashable, Any]:
    """Give a variable's attributes, with those that xarray has moved to the encoding."""
    return {**variable.encoding, **variable.attrs}


def _lead_seconds(lead: xr.Variable, where: str) -> np.ndarray:
    if lead.dtype.kind == "m":
        return lead.values.astype("m8[s]").astype(np.int64)
    try:
        return np.rint(lead.values * cf_time.seconds_in(str(lead.attrs.get("units", "hours")))).astype(
            np.int64
        )
    except ValueError as error:
        raise InputError(
            f"The lead times of {where} cannot be decoded: {error}. Give them in hours."
        ) from None


def _values_of_bounds(edges: xr.Variable) -> np.ndarray:
    """Bounds that dask holds are read in this thread, unless they are on a cluster."""
    try:
        return edges.compute(scheduler="synchronous").values
    except ValueError:
        return edges.values


@dataclass(frozen=True)
class TimeCoordinate:
    """The variable that dates a field's steps."""

    dataset: xr.Dataset
    variable: xr.Variable
    origin: str  # for messages: "the coordinate 'time'"
    where: str  # the file's name
    name: str = ""
    lead_dim: str | None = None  # of a forecast, whose lead times are added to each stamp
    others: tuple[str, ...] = ()  # further variables that date the same steps

    @property
    def dims(self) -> tuple[str, ...]:
        dims = tuple(map(str, self.variable.dims))
        return (*dims, self.lead_dim) if self.lead_dim else dims

    @property
    def says_local(self) -> bool:
        """Whether the stamps are labelled as each place's own time, with no zone that ties them to UTC."""
        own = [self.name, *(self.variable.attrs.get(key, "") for key in _DESCRIBING_KEYS)]
        zones = [
            value
            for attrs in (self.variable.attrs, self.dataset.attrs)
            for key, value in attrs.items()
            if matches(_ZONE_KEYS, key)
        ]
        texts = [normalise_name(str(text)) for text in (*own, *zones)]
        is_local = any(re.search(_LOCAL, text) and not re.search("utc|gmt|not_local", text) for text in texts)
        return is_local and not np.any(self._stored_stamps.zone)

    @cached_property
    def _stored_stamps(self) -> Stamps:
        return decode_stamps(self.variable, self.where)

    @cached_property
    def stamps(self) -> Stamps:
        """Raises InputError if they cannot be decoded, or if another variable contradicts them."""
        stamps = self._stored_stamps
        for name in self.others:
            self._check_agreement(name)
        if self.lead_dim is None:
            return stamps
        ahead = _lead_seconds(self.dataset.variables[self.lead_dim], self.where)
        zone = np.repeat(stamps.zone, len(ahead)) if isinstance(stamps.zone, np.ndarray) else stamps.zone
        return Stamps(replace(stamps.utc, seconds=(stamps.utc.seconds[:, None] + ahead).ravel()), zone)

    def _check_agreement(self, name: str) -> None:
        mine, other = self._stored_stamps.time, self.dataset.variables[name].copy(deep=False)
        other.attrs = {"calendar": mine.calendar, **stated_attrs(other)}
        try:
            theirs = decode_stamps(other).time
        except InputError:
            return
        if theirs.family != mine.family:
            return
        apart = np.abs(theirs.seconds - mine.seconds)
        if is_subdaily(mine):
            differ = apart >= DAY  # one of them may be local time
        elif mine.monthly or theirs.monthly or timeaxis.falls_monthly(mine):
            differ = theirs.months != mine.months
        else:
            differ = (theirs.numbers != mine.numbers) & (apart > 60)
            differ &= theirs.numbers != self._stored_stamps.utc.numbers
        if differ.any() and self.bounds is not None:  # each may stamp another point of the same period
            differ &= (theirs.seconds < self.bounds[:, 0]) | (theirs.seconds > self.bounds[:, 1])
        if differ.any():
            step = [int(np.argmax(differ))]
            raise InputError(
                f"The dates in {self.where} conflict: '{self.name}' has {mine[step].labels()[0]} where "
                f"'{name}' has {theirs[step].labels()[0]}. Drop the one that is wrong, or give the first "
                f"day or month with {flag('--dates')}."
            )

    @cached_property
    def bounds(self) -> np.ndarray | None:
        """The start and end of each step in seconds UTC, if the Dataset has them."""
        stated, stamps = stated_attrs(self.variable), self._stored_stamps
        named = [str(stated[key]) for key in ("climatology", "bounds") if key in stated]
        edges = next((self.dataset.variables[name] for name in named if name in self.dataset.variables), None)
        if edges is None or self.lead_dim or self.variable.ndim > 1:
            return None
        if edges.size != 2 * self.variable.size or not set(self.dims) < set(edges.dims):
            return None
        edges = edges.transpose(*self.dims, ...)
        seconds = stamps.utc.seconds
        first_only = bool(edges.chunks) and len(seconds) > 1 and np.diff(seconds).min() < _SHORTEST_MONTH
        if first_only and (stamps.local.seconds % DAY).any():
            return None  # they could change no date, so they are not worth a computation
        inherited = {key: stated[key] for key in ("units", "calendar") if key in stated}
        values = _values_of_bounds(edges[:1] if first_only else edges)
        try:
            decoded = decode_stamps(xr.Variable("edge", values.ravel(), inherited | edges.attrs)).utc
        except InputError:
            return None
        bounds = np.sort(decoded.seconds.reshape(-1, 2))
        return bounds - seconds[0] + seconds[:, None] if first_only else bounds
