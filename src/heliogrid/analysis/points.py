"""Named places, and a run that is cut down to the cells which hold them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid, check_latitudes
from heliogrid.core.places import locate, take_cells
from heliogrid.core.weather import Weather
from heliogrid.decode.coordinates import list_of_places
from heliogrid.decode.roles import matches
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.tables.places import compass_name, read_station_list

Points: TypeAlias = (
    str | os.PathLike | pd.DataFrame | Sequence[Sequence[float]] | Mapping[str, Sequence[float]]
)
_HEADINGS = {"lat": "lat|latitude", "lon": "lon|long|longitude", "elevation": "elevation|elev|altitude"}


def _from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    def column(pattern: str) -> pd.Series | None:
        return next((frame[name] for name in frame if matches(pattern, str(name))), None)

    table = pd.DataFrame(
        {key: column(pattern) for key, pattern in _HEADINGS.items()}, frame.index, dtype=float
    )
    names = column(f"{words.STATION_NAMES}|field|point|plot|place")
    if names is not None:
        table.index = names
    elif isinstance(frame.index, pd.RangeIndex):
        table.index = [compass_name(lat, lon) for lat, lon in zip(table["lat"], table["lon"], strict=True)]
    return table.set_axis(table.index.astype(str))


def _from_pairs(points: Sequence[Sequence[float]] | Mapping[str, Sequence[float]]) -> pd.DataFrame:
    try:
        named = points if isinstance(points, Mapping) else {compass_name(*pair): pair for pair in points}
        lat, lon = np.array(list(named.values()), float).T
    except (TypeError, ValueError) as error:
        raise InputError("A point is a latitude and a longitude in degrees, such as 45.5,-120.2.") from error
    return pd.DataFrame({"lat": lat, "lon": lon, "elevation": np.nan}, [str(name) for name in named])


def table_of_points(points: Points) -> pd.DataFrame:
    """lat, lon and elevation by name: from a table, pairs of latitude and longitude, or pairs by name."""
    if isinstance(points, str | os.PathLike):
        table = read_station_list(str(points))
    elif isinstance(points, pd.DataFrame):
        table = _from_frame(points)
    else:
        table = _from_pairs(points)
    unplaced = table.index[table[["lat", "lon"]].isna().any(axis=1)]
    if len(unplaced):
        raise InputError(f"These points have no position: {listing(unplaced)}. Give each a lat and a lon.")
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique()
        raise InputError(f"Several points are named {listing(repeated)}. Give each a name of its own.")
    check_latitudes(table["lat"].to_numpy())
    return table


def places_in(points: Points) -> Grid:
    table = table_of_points(points)
    return list_of_places(list(table.index), table["lat"].to_numpy(), table["lon"].to_numpy())


class Picked(NamedTuple):
    """The cells of `grid` that hold the points."""

    grid: Grid
    cells: np.ndarray  # flat indices
    table: pd.DataFrame  # the points that lie on the grid

    def of(self, values: Array) -> Array:
        """From values whose last axes broadcast to the grid, with one axis of points in their place."""
        axes = len(self.grid.dims)
        leading = values.shape[: values.ndim - axes]
        if all(size == 1 for size in values.shape[len(leading) :]):
            return values.reshape(*leading, 1)
        return take_cells(np.broadcast_to(values, (*leading, *self.grid.shape)), self.cells, axes)

    def if_any(self, values: Array | None) -> Array | None:
        return None if values is None else self.of(values)


def pick(grid: Grid, table: pd.DataFrame) -> Picked:
    places = list_of_places(list(table.index), table["lat"].to_numpy(), table["lon"].to_numpy())
    cells, outside = locate(grid, places)
    if outside:
        warn(f"These points lie outside the input and are left out: {listing(outside, 12)}.")
    return Picked(grid, cells[cells >= 0], table[cells >= 0])


def weather_at_points(weather: Weather, picked: Picked) -> Weather:
    """With the latitudes of the cells, so that each series is exactly the map's own."""
    lat = np.broadcast_to(np.asarray(picked.of(weather.grid.lat)), picked.cells.shape)
    places = list_of_places(list(picked.table.index), lat, picked.table["lon"].to_numpy())
    series = {
        role: each._replace(values=_every_point(each.values, picked)) for role, each in weather.series.items()
    }
    fixed = {role: picked.of(values) for role, values in weather.fixed.items()}
    listed = weather.listed and weather.listed._replace(values=_every_point(weather.listed.values, picked))
    return Weather(places, series, fixed, weather.account, listed)


def _every_point(values: Array, picked: Picked) -> Array:
    return take_cells(values, picked.cells, len(picked.grid.dims))


def _member_at_points(member: Member, picked: Picked) -> Member:
    return member._replace(
        coefficients=tuple(picked.of(values) for values in member.coefficients),
        applies=picked.if_any(member.applies),
        interval=picked.if_any(member.interval),
    )


def recipe_at_points(recipe: Recipe, picked: Picked) -> Recipe:
    members = tuple(_member_at_points(member, picked) for member in recipe.members)
    maps = {name: picked.of(values) for name, values in recipe.maps.items()}
    return replace(recipe, members=members, mask=picked.if_any(recipe.mask), maps=maps)


def with_own_positions(result: xr.Dataset, picked: Picked) -> xr.Dataset:
    """Labelled by where the points are, not by the centres of their cells."""
    return result.assign_coords(lat=result["lat"].variable.copy(data=picked.table["lat"].to_numpy()))
