"""Station tables as weather on a list of places, which the engine runs like any grid."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliogrid.core import vocabulary as words
from heliogrid.core.grid import Grid, check_latitudes
from heliogrid.core.matching import crop
from heliogrid.core.origins import Origin
from heliogrid.core.provenance import Cause, Provenance, SetAside, set_aside_for
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Series, Weather
from heliogrid.decode import roles
from heliogrid.decode.coordinates import list_of_places
from heliogrid.decode.reading import Reading
from heliogrid.errors import InputError, listing
from heliogrid.io.files import InputFile
from heliogrid.io.tables.columns import label_columns
from heliogrid.io.tables.folder import FolderContents, join_stations, sort_tables
from heliogrid.io.tables.formats.known import apply_format
from heliogrid.io.tables.frames import make_cells_from_frame
from heliogrid.io.tables.long import widen_table
from heliogrid.io.tables.places import read_station_list
from heliogrid.io.tables.roles import find_candidates, unused_lookalikes
from heliogrid.io.tables.rows import merge_repeated_rows
from heliogrid.io.tables.spreading import Spreader
from heliogrid.io.tables.table import WeatherTable, read_table
from heliogrid.messages import flag


def _listed_positions(contents: FolderContents, reading: Reading) -> pd.DataFrame | None:
    """From --stations, and then from the lists that came with the weather."""
    given = [read_station_list(reading.stations, reading.encoding)] if reading.stations else []
    if not given and not contents.station_lists:
        return None
    listed = pd.concat([*given, *contents.station_lists])
    return listed[~listed.index.duplicated()]


def _tables(contents: FolderContents, reading: Reading, provenance: Provenance) -> list[WeatherTable]:
    """Reads each table, and enters in the provenance what was found in it."""
    every = [*contents.weather, *contents.others]
    labels = [label_columns(cells) for cells in every]
    roles.find_claims([label for own in labels for label in own], reading.var)  # refuses an unknown name
    listed = _listed_positions(contents, reading)
    tables = [read_table(cells, reading, listed) for cells in contents.weather]
    for table in tables:
        provenance.origins = table.origins | provenance.origins
        provenance.set_aside |= table.set_aside
    for cells, own in zip(every, labels, strict=True):
        for role, message in unused_lookalikes(cells, own, find_candidates(cells, own, reading.var)).items():
            if role not in provenance.origins:
                provenance.set_aside.setdefault(role, SetAside(Cause.NOT_RECOGNISED, message))
    provenance.variables = list(
        dict.fromkeys(heading for cells in every for heading in cells.headings if heading)
    )
    provenance.notes += contents.provenance.notes
    provenance.notes += [note for cells in contents.weather for note in cells.provenance.notes]
    provenance.dates = tables[0].dates
    return tables


def _joined(tables: Sequence[WeatherTable], provenance: Provenance) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each station and step, and the stations' positions."""
    if len({(table.calendar, table.monthly) for table in tables}) > 1:
        raise InputError(
            "The tables mix daily rows with monthly ones, or two calendars. Give one kind at a time."
        )
    where = listing([table.file for table in tables], 3)
    rows, places = tables[0].rows, tables[0].places
    if len(tables) > 1:
        codes, places = join_stations(tables, where)
        parts = [
            table.rows.assign(station=own[table.rows["station"]])
            for table, own in zip(tables, codes, strict=True)
        ]
        rows = pd.concat(parts, ignore_index=True)
    if tables[0].monthly:  # stations may stamp the same month on different days
        time = TimeAxis(rows["seconds"].to_numpy(), tables[0].calendar, monthly=True)
        rows = rows.assign(seconds=rows.groupby(time.months)["seconds"].transform("min"))
    rows, problems = merge_repeated_rows(rows, places.index, where, tables[0].calendar)
    provenance.set_aside |= set_aside_for(Cause.REPEATED_DATES, problems)
    return rows, places


def _grid(places: pd.DataFrame) -> Grid:
    lat, lon = (places[key].to_numpy() if places[key].notna().any() else None for key in ("lat", "lon"))
    if lat is not None:
        if np.isnan(lat).any():
            raise InputError(
                f"No position is known for {listing(places.index[np.isnan(lat)])}. Give it in a "
                f"{flag('--stations')} file."
            )
        check_latitudes(lat)
    return list_of_places(list(places.index), lat, lon)


def _weather(contents: FolderContents, reading: Reading, provenance: Provenance) -> Weather:
    tables = _tables(contents, reading, provenance)
    contents.weather.clear()  # the cells are the largest thing in memory
    rows, places = _joined(tables, provenance)
    grid = _grid(places)
    if reading.bbox is not None:
        grid, index = crop(grid, reading.bbox)
        kept = places.iloc[index.get("station", slice(None))]
        new_codes = kept.index.get_indexer(places.index)[rows["station"]]
        rows, places = rows.assign(station=new_codes)[new_codes >= 0], kept
    step, seconds = pd.factorize(rows["seconds"].to_numpy(), sort=True)
    time = TimeAxis(seconds, tables[0].calendar, tables[0].monthly)
    spreader = Spreader(step, rows["station"].to_numpy(), (len(time), len(places)))

    usable = [role for role in words.ROLES if role in rows and role not in provenance.set_aside]
    series = {role: Series(spreader.spread(rows[role].to_numpy()), time) for role in usable}
    provenance.origins = {role: provenance.origins[role] for role in usable}
    fixed = {}
    if places["elevation"].notna().any():
        fixed["elevation"] = places["elevation"].to_numpy(np.float32)
        provenance.origins["elevation"] = Origin()
    provenance.roles_held = sorted(provenance.origins)
    return Weather(
        grid, series, fixed, provenance, Series(spreader.spread(np.ones(len(rows), np.float32)), time)
    )


def open_tables(files: Sequence[InputFile], reading: Reading) -> Weather:
    """Read the weather in files of any kind of table."""
    return _weather(sort_tables(files, reading), reading, Provenance(inputs=[file.name for file in files]))


def decode_frame(frame: pd.DataFrame, reading: Reading) -> Weather:
    """Read the weather in a DataFrame that is laid out like a table."""
    cells = widen_table(apply_format(make_cells_from_frame(frame, "table")), reading.date_column)
    return _weather(FolderContents([cells], [], [], Provenance()), reading, Provenance())
