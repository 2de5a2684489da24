"""Named places, from a table, a DataFrame or pairs of latitude and longitude."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from heliogrid.core import vocabulary as words
from heliogrid.core.grid import Grid, check_latitudes
from heliogrid.core.vocabulary import matches
from heliogrid.decode.coordinates import list_of_places
from heliogrid.errors import InputError, listing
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


def read_points(points: Points) -> pd.DataFrame:
    """Read lat, lon and elevation by name: from a table, pairs of latitude and longitude, or pairs
    by name.
    """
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


def read_places(points: Points) -> Grid:
    """Read named points as a list of places."""
    table = read_points(points)
    return list_of_places(list(table.index), table["lat"].to_numpy(), table["lon"].to_numpy())
