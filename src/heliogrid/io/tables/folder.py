"""Many files as one input: which of them hold weather, and which of them are one station."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core.account import POSITIONS
from heliogrid.core.provenance import Cause, Entry, InputPart, Provenance
from heliogrid.decode.reading import Reading
from heliogrid.errors import InputError
from heliogrid.io.files import InputFile
from heliogrid.io.tables.cells import Cells, Coded, read_text
from heliogrid.io.tables.columns import label_columns
from heliogrid.io.tables.files import open_cells
from heliogrid.io.tables.formats.format import TableFormat, UnreadLayoutError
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
from heliogrid.io.tables.stacking import stack_calendar, stack_stations
from heliogrid.io.tables.table import WeatherTable
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR

# A date, or a year with a month or a day of the year, and then a number.
_DATED_ROW = (
    r".{0,80}?(?<![\w.])(\d{5,12}|\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|[12]\d{3}[-,;\t ]+\d{1,3})(?!\d)"
    r"[^A-SU-Ya-z]*[,;\t ][ \"]*-?\d"
)


class FolderContents(NamedTuple):
    weather: list[Cells]
    station_lists: list[pd.DataFrame]
    others: list[Cells]  # tables in which no weather was recognised
    provenance: Provenance
    is_folder: bool = False  # as against files that the user named one by one


def reshape(cells: Cells, reading: Reading) -> Cells:
    """Give a table a row for each station and date, and a column for each variable."""
    if not cells.format.is_handed_on:
        cells = stack_calendar(stack_stations(cells))
    return widen_table(cells, reading.date_column)


def _roles_spoken_of(file: InputFile, reading: Reading) -> set[str]:
    """Find the roles that a file which cannot be split was meant to hold. A legend has no dated rows."""
    lines = read_text(file, encoding=reading.encoding, sheet=reading.sheet).lines[:HEAD_LINES]
    if not any(re.match(_DATED_ROW, line) for line in lines[1:]) and not _has_only_a_header(lines):
        return set()
    claims = map(claim_by_name, set(re.findall(r"\w{2,30}", " ".join(lines))))
    format = format_by_signature(lines) or TableFormat()
    return {claim.role for claim in claims if claim} | {column.role for column in format.variables}


def _has_only_a_header(lines: list[str]) -> bool:
    return sum(bool(line.strip()) for line in lines) == 1 and lines[0].count(" ") < lines[0].count(",")


def leave_out_table(file: str, roles: Collection[str], fault: str) -> Entry:
    """Make the entry of a table that cannot be read. `roles` are those that it seems to hold."""
    held = tuple(role for role in ("precip", "rs") if role in roles)
    if "temperature" in roles:  # a logger's, from which the extremes would have come
        held += PAIR
    if not held:
        return Entry(InputPart.FILE, file, cause=Cause.NO_WEATHER)
    return Entry(InputPart.FILE, file, "", held, Cause.UNREADABLE, f"{file} is left out. {fault}")


def sort_tables(files: Sequence[InputFile], reading: Reading) -> FolderContents:
    """Open the files, and tell weather from lists of stations and from the rest.

    Agencies ship lists of stations and notes beside the weather. Lists are used, and the rest named.
    """
    contents, faults = FolderContents([], [], [], Provenance(), all(file.in_folder for file in files)), []
    by_number = any(choice.isdecimal() for choice in reading.var.values())
    for file in files:
        try:
            cells = reshape(open_cells(file, reading.encoding, reading.sheet, by_number), reading)
        except InputError as error:
            is_refused = len(files) == 1 or isinstance(error, UnreadLayoutError) or file.kind == "parquet"
            roles = set(PAIR) if is_refused else _roles_spoken_of(file, reading)
            if roles & set(PAIR):
                raise
            faults.append(error)
            contents.provenance.account.append(leave_out_table(file.name, roles, error.marked))
            continue
        if len(files) == 1 or find_candidates(cells, label_columns(cells), reading.var):
            contents.weather.append(cells)
        elif not take_station_list(cells, contents):
            contents.others.append(cells)
    if reading.sheet and all(file.kind != "xlsx" for file in files):
        contents.provenance.ignore_option(f"{flag('--sheet')} has no effect, since no input is a workbook.")
    if not contents.weather and contents.others:  # reading them gives a message that lists their columns
        return contents._replace(weather=contents.others, others=[])
    if not contents.weather:
        raise next(iter(faults), InputError(f"{files[0].name} lists stations, but no weather."))
    return contents


def take_station_list(cells: Cells, contents: FolderContents) -> bool:
    """Add a table to the lists of stations, if it is one."""
    if not is_station_list(cells):
        return False
    try:
        contents.station_lists.append(station_list(cells))
    except InputError:
        return False
    contents.provenance.account.append(Entry(InputPart.FILE, cells.file, roles=(POSITIONS,)))
    return True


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
