"""Many files as one input: which of them hold weather, and which of them are one station."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core.provenance import Provenance
from heliogrid.decode.reading import Reading
from heliogrid.errors import InputError, listing
from heliogrid.io.files import InputFile
from heliogrid.io.tables.cells import Cells, Coded, read_text
from heliogrid.io.tables.columns import label_columns
from heliogrid.io.tables.files import open_cells
from heliogrid.io.tables.formats.known import format_by_signature
from heliogrid.io.tables.layout import HEAD_LINES
from heliogrid.io.tables.long import widen_table
from heliogrid.io.tables.names import POSITION, claim_by_name
from heliogrid.io.tables.places import (
    SAME_STATION_DEGREES,
    compass_name,
    file_stem,
    is_station_list,
    one_position_each,
    station_list,
)
from heliogrid.io.tables.roles import find_candidates
from heliogrid.io.tables.table import WeatherTable
from heliogrid.messages import flag


class FolderContents(NamedTuple):
    weather: list[Cells]
    station_lists: list[pd.DataFrame]
    others: list[Cells]  # tables in which no weather was recognised
    provenance: Provenance


def _speaks_of_weather(file: InputFile, encoding: str | None) -> bool:
    """Tell whether a file that cannot be split was meant as weather, and so must not be passed over."""
    if file.kind != "table":
        return True
    lines = read_text(file, encoding=encoding).lines[:HEAD_LINES]
    if format := format_by_signature(lines):
        return bool(format.variables)
    claims = map(claim_by_name, set(re.findall(r"\w{3,30}", " ".join(lines))))
    return any(claim and claim.role in ("tmax", "tmin") for claim in claims)


def sort_tables(files: Sequence[InputFile], reading: Reading) -> FolderContents:
    """Open the files, and tell weather from lists of stations and from the rest.

    Agencies ship lists of stations and notes beside the weather. Lists are used, and the rest named.
    """
    contents, faults = FolderContents([], [], [], Provenance()), {}
    for file in files:
        try:
            cells = widen_table(open_cells(file, reading.encoding), reading.date_column)
        except InputError as error:
            if len(files) == 1 or _speaks_of_weather(file, reading.encoding):
                raise
            faults[file.name] = error
            continue
        if len(files) == 1 or find_candidates(cells, label_columns(cells), reading.var):
            contents.weather.append(cells)
        elif is_station_list(cells):
            try:
                contents.station_lists.append(station_list(cells))
            except InputError as error:
                faults[file.name] = error
        else:
            contents.others.append(cells)
    if not contents.weather and contents.others:  # reading them gives a message that lists their columns
        return contents._replace(weather=contents.others, others=[])
    if not contents.weather:
        raise next(iter(faults.values()), InputError(f"{files[0].name} lists stations, but no weather."))
    if passed_over := [*faults, *(cells.file for cells in contents.others)]:
        contents.provenance.leave_out(
            f"No weather was recognised in {listing(passed_over)}, which the run leaves out. If there is "
            f"some, name its columns with {flag('--var')}."
        )
    return contents


def _told_apart(places: pd.DataFrame, new_names: pd.Series) -> pd.Series:
    """With a new name where files that are far apart have come to share one, by their headers or paths."""
    by_name = places.groupby("name")[["lat", "lon"]]
    spread = (by_name.transform("max") - by_name.transform("min")).max(axis=1)
    return places["name"].mask((spread > SAME_STATION_DEGREES) & (places["named_by"] != "column"), new_names)


def join_stations(tables: Sequence[WeatherTable], where: str) -> tuple[list[np.ndarray], pd.DataFrame]:
    """Give each table's stations their index among all, and all the stations their positions.

    Files that name no station and share a position are one station, such as its years or its variables.
    """
    places = pd.concat(
        [table.places.assign(named_by=table.named_by, stem=file_stem(table.file)) for table in tables]
    )
    places = places.rename_axis("name").reset_index()
    places["name"] = _told_apart(places, places["stem"])
    compass = [compass_name(lat, lon) for lat, lon in zip(places["lat"], places["lon"], strict=True)]
    places["name"] = _told_apart(places, places["stem"] + " " + pd.Series(compass))
    unnamed = places[places["named_by"] == "file"]
    places.loc[unnamed.index, "name"] = unnamed.groupby(["lat", "lon"], dropna=False)["name"].transform(
        "first"
    )
    codes, names = pd.factorize(places["name"])
    positions = one_position_each(
        Coded(codes, list(names)), {key: places[key].to_numpy() for key in POSITION}, where
    )
    return np.split(codes, np.cumsum([len(table.places) for table in tables])[:-1]), positions
