"""Holds the roles of a grid whose unit was assumed to the test of `climate`, on a sample of their values."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from heliogrid.core.blocks import Array, cut, is_lazy, slices, spread_sample
from heliogrid.core.provenance import Cause, SetAside
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.decode.units.climate import CHECKED_ROLES, check_climate
from heliogrid.errors import InputError
from heliogrid.models.inputs import PAIR

_MOST_STEPS, _MOST_CELLS = 120, 100  # of one block
_BLOCKS_TRIED, _BLOCKS_USED = 8, 3
_LEAST_VALUES_OF_A_CHUNK = 20  # a few faulty values are no wrong unit
_LAT, _DAY = "lat", "day_of_year"
Columns = dict[str, np.ndarray]  # flat: the roles, `_LAT` and `_DAY`


class _Judged(NamedTuple):
    """Roles that are judged together, on the steps that they share."""

    values: dict[str, Array]  # in internal units
    assumed: dict[str, str]
    time: TimeAxis
    lat: np.ndarray


def _columns(values: Mapping[str, np.ndarray], day_of_year: np.ndarray, lat: np.ndarray) -> Columns:
    """Some steps of some cells that have data."""
    first = next(iter(values.values()))
    with_data = np.flatnonzero(np.isfinite(first[spread_sample(len(first), 3)]).any(0))
    picked = with_data[spread_sample(len(with_data), _MOST_CELLS)]
    cells = np.unravel_index(picked, first.shape[1:]) if first.ndim > 1 else ()
    steps = spread_sample(len(first), _MOST_STEPS)[:, None]
    columns = {role: array[(steps, *cells)] for role, array in values.items()}
    columns |= {_LAT: np.broadcast_to(lat, first.shape[1:])[cells], _DAY: day_of_year[steps]}
    return dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))


def _check(columns: Columns, assumed: Mapping[str, str], monthly: bool) -> None:
    values = {role: column for role, column in columns.items() if role not in (_LAT, _DAY)}
    check_climate(values, assumed, columns[_LAT], columns[_DAY], monthly=monthly, by_place=False)


def _columns_of_blocks(judged: _Judged) -> Iterator[Columns]:
    import dask

    first = next(values for values in judged.values.values() if is_lazy(values))
    picks = spread_sample(int(np.prod(first.numblocks)), _BLOCKS_TRIED)
    for pick in picks[np.argsort(np.arange(len(picks)) % _BLOCKS_USED, kind="stable")]:  # far apart first
        index = np.unravel_index(pick, first.numblocks)
        period, *tile = (slices(sizes)[k] for sizes, k in zip(first.chunks, index, strict=True))
        block = {role: array[(period, *tile)] for role, array in judged.values.items()}
        (block,) = dask.compute(block, scheduler="synchronous")
        yield _columns(block, judged.time.dates.day_of_year[period], cut(judged.lat, tuple(tile)))


def _sample(judged: _Judged) -> Columns:
    if not any(map(is_lazy, judged.values.values())):
        return _columns(
            {role: np.asarray(each) for role, each in judged.values.items()},
            judged.time.dates.day_of_year,
            judged.lat,
        )
    parts = []
    for columns in _columns_of_blocks(judged):
        parts.append(columns)
        if sum(bool(len(part[_DAY])) for part in parts) == _BLOCKS_USED:
            break
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _checked_chunk(*chunks: np.ndarray, judged: _Judged, block_info: Any = None) -> np.ndarray:
    period, *tile = (slice(*edges) for edges in block_info[0]["array-location"])
    if chunks[0].size >= _LEAST_VALUES_OF_A_CHUNK:
        values = dict(zip(judged.values, chunks, strict=True))
        columns = _columns(values, judged.time[period].dates.day_of_year, cut(judged.lat, tuple(tile)))
        _check(columns, judged.assumed, judged.time.monthly)
    return chunks[0]


def _checked_when_computed(judged: _Judged) -> Array:
    """Return the values of the first role, whose chunks raise InputError if they are no climate."""
    import dask.array

    first, *others = map(dask.array.asarray, judged.values.values())
    return dask.array.map_blocks(
        _checked_chunk,
        first,
        *(array.rechunk(first.chunks) for array in others),
        judged=judged._replace(values=dict.fromkeys(judged.values, np.empty(0))),
        meta=np.empty((0,) * first.ndim, np.float32),
    )


def _judged(weather: Weather, roles: list[str]) -> _Judged | None:
    """None if there is nothing to judge. An assumed role comes first."""
    origins = {role: replace(weather.provenance.origins[role], further_files=0) for role in roles}
    assumed = {role: origin.label for role, origin in origins.items() if origin.unit_is_assumed}
    if not assumed:
        return None
    time = weather.series[next(iter(assumed))].time
    if not len(reduce(np.intersect1d, [weather.series[role].time.numbers for role in roles])):
        return None
    grid = weather.grid
    known_lat = grid.lat_name is not None and not is_lazy(grid.lat)
    lat = grid.lat if known_lat else np.full((1,) * len(grid.dims), np.nan)
    values = {role: weather.values(role, time) for role in dict.fromkeys((*assumed, *roles))}
    return _Judged(values, assumed, time, np.asarray(lat))


def check_assumed_units(weather: Weather, may_read: bool) -> None:
    """Set aside each role that fails. Unless it `may_read`, dask is tested when computed."""
    singles = [[role] for role in CHECKED_ROLES if role not in PAIR]
    for group in (PAIR, *singles):
        judged = _judged(weather, [role for role in group if role in weather.series])
        if judged is None:
            continue
        if not may_read and any(map(is_lazy, judged.values.values())):
            if group == PAIR:
                role = next(iter(judged.assumed))
                weather.series[role] = weather.series[role]._replace(values=_checked_when_computed(judged))
            continue
        try:
            _check(_sample(judged), judged.assumed, judged.time.monthly)
        except InputError as error:
            for role in judged.assumed:
                weather.provenance.set_aside[role] = SetAside(Cause.UNIT, error.marked)
                del weather.series[role], weather.provenance.origins[role]
