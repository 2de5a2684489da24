"""Cuts a run down to the cells that hold some named places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid
from heliogrid.core.places import locate, take_cells
from heliogrid.core.weather import Weather
from heliogrid.decode.coordinates import list_of_places
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.errors import listing, warn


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


def pick_cells(grid: Grid, table: pd.DataFrame) -> Picked:
    """Find the cell that holds each point, and warn of points outside."""
    places = list_of_places(list(table.index), table["lat"].to_numpy(), table["lon"].to_numpy())
    cells, outside = locate(grid, places)
    if outside:
        warn(f"These points lie outside the input and are left out: {listing(outside, 12)}.")
    return Picked(grid, cells[cells >= 0], table[cells >= 0])


def weather_at_points(weather: Weather, picked: Picked) -> Weather:
    """Cut weather down to the points. It keeps the cells' latitudes, so each series is the map's own."""
    lat = np.broadcast_to(np.asarray(picked.of(weather.grid.lat)), picked.cells.shape)
    places = list_of_places(list(picked.table.index), lat, picked.table["lon"].to_numpy())
    series = {
        role: each._replace(values=_every_point(each.values, picked)) for role, each in weather.series.items()
    }
    fixed = {role: picked.of(values) for role, values in weather.fixed.items()}
    listed = weather.listed and weather.listed._replace(values=_every_point(weather.listed.values, picked))
    return Weather(places, series, fixed, weather.provenance, listed)


def _every_point(values: Array, picked: Picked) -> Array:
    return take_cells(values, picked.cells, len(picked.grid.dims))


def _member_at_points(member: Member, picked: Picked) -> Member:
    return member._replace(
        coefficients=tuple(picked.of(values) for values in member.coefficients),
        applies=picked.if_any(member.applies),
        interval=picked.if_any(member.interval),
    )


def recipe_at_points(recipe: Recipe, picked: Picked) -> Recipe:
    """Cut a recipe's maps down to the points."""
    members = tuple(_member_at_points(member, picked) for member in recipe.members)
    maps = {name: np.asarray(picked.of(values)) for name, values in recipe.maps.items()}
    return replace(recipe, members=members, mask=picked.if_any(recipe.mask), maps=maps)


def label_with_point_positions(result: xr.Dataset, picked: Picked) -> xr.Dataset:
    """Label a result by where the points are, not by the centres of their cells."""
    return result.assign_coords(lat=result["lat"].variable.copy(data=picked.table["lat"].to_numpy()))
