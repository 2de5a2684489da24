"""Station tables as weather on a list of places, which the engine runs like any grid."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core import vocabulary as words
from heliogrid.core.grid import Grid, check_latitudes
from heliogrid.core.matching import crop
from heliogrid.core.origins import Origin
from heliogrid.core.provenance import Cause, Entry, InputPart, Provenance, SetAside, set_aside_for
from heliogrid.core.station_files import StationFile
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Series, Weather
from heliogrid.decode import roles
from heliogrid.decode.coordinates import list_of_places
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import Label, claim_by_path
from heliogrid.errors import InputError, listing
from heliogrid.io.files import InputFile
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.checks import check_extremes
from heliogrid.io.tables.columns import label_columns
from heliogrid.io.tables.dates import has_dates
from heliogrid.io.tables.folder import (
    FolderContents,
    join_stations,
    leave_out_table,
    reshape,
    sort_tables,
    take_station_list,
)
from heliogrid.io.tables.formats.format import UnreadLayoutError
from heliogrid.io.tables.formats.known import apply_format
from heliogrid.io.tables.frames import make_cells_from_frame
from heliogrid.io.tables.places import is_station_list, read_station_list
from heliogrid.io.tables.roles import find_candidates, unused_lookalikes
from heliogrid.io.tables.rows import add_derived_roles, merge_repeated_rows
from heliogrid.io.tables.spreading import Spreader
from heliogrid.io.tables.table import WeatherTable, read_table
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR

_FEWEST_ROWS_OF_A_RECORD = 28


def _listed_positions(contents: FolderContents, reading: Reading) -> pd.DataFrame | None:
    """From --stations, and then from the lists that came with the weather."""
    given = [read_station_list(reading.stations, reading.encoding)] if reading.stations else []
    if not given and not contents.station_lists:
        return None
    listed = pd.concat([*given, *contents.station_lists])
    return listed[~listed.index.duplicated()]


def _is_dated(cells: Cells, reading: Reading) -> bool:
    return has_dates(cells, reading.date_column) or reading.dates not in (None, "daily", "monthly")


def _set_undated_aside(contents: FolderContents, reading: Reading) -> None:
    """Beside dated tables, a short one without dates only describes them, whatever its headings."""
    undated = [cells for cells in contents.weather if not _is_dated(cells, reading)]
    for cells in undated if len(undated) < len(contents.weather) else ():
        held = find_candidates(cells, label_columns(cells), reading.var)
        is_long = len(cells.body) >= _FEWEST_ROWS_OF_A_RECORD and not is_station_list(cells)
        if is_long and set(PAIR) & set(held):
            continue  # which stops the run
        contents.weather[:] = [other for other in contents.weather if other is not cells]
        if not take_station_list(cells, contents):
            entry = leave_out_table(cells.file, held if is_long else (), "It has no dates.")
            contents.provenance.account.append(entry)


def _without_monthly_summaries(tables: list[WeatherTable], contents: FolderContents) -> list[WeatherTable]:
    """Beside days that have both extremes, a folder's tables of months are left out."""
    daily = [table for table in tables if not table.monthly]
    if not set(PAIR) <= {role for table in daily for role in table.origins}:
        return tables
    for table in (table for table in tables if table.monthly):
        message = f"{table.file} has months, and is left out beside tables of days. To use it, give it alone."
        entry = Entry(InputPart.FILE, table.file, cause=Cause.OTHER_KIND, message=message)
        contents.provenance.account.append(entry)
    contents.weather[:] = [
        cells for cells, table in zip(contents.weather, tables, strict=True) if not table.monthly
    ]
    return daily


def _enter_other_tables(contents: FolderContents, provenance: Provenance) -> None:
    """Enter the files that gave no weather, and name them in one warning."""
    entries = [*contents.provenance.account]
    for cells in contents.others:
        entries.append(Entry(InputPart.FILE, cells.file, cause=Cause.NO_WEATHER))
        entries += unused_lookalikes(cells, label_columns(cells), {}).values()
    provenance.enter(entries)
    if names := [entry.name for entry in entries if entry.cause is Cause.NO_WEATHER]:
        provenance.leave_out(
            f"No weather was recognised in {listing(names)}, which the run leaves out. If there is some, "
            f"name its columns with {flag('--var')}."
        )


def _check_layout(cells: Cells, table: WeatherTable) -> None:
    """Name the layout of a table that has one variable, and a column for each of several stations."""
    unknown = [entry.name for entry in table.account if entry.cause is Cause.NO_ROLE]
    claim = claim_by_path(Label("", {}, cells.file))
    if claim and len(unknown) > 1 and not table.origins and not table.set_aside:
        raise UnreadLayoutError(
            f"{cells.file} seems to hold {claim.role}, with a column for each station "
            f"({listing(unknown, 3)}). That layout is not read. Give the columns station, date and "
            f"{claim.role}; or, for one of them, "
            f"{flag('--var', {claim.role: f'{cells.name}:{unknown[0]}'})}."
        )


def _tables(contents: FolderContents, reading: Reading, provenance: Provenance) -> list[WeatherTable]:
    """Reads each table, and enters in the provenance what was found in it."""
    every = [*contents.weather, *contents.others]
    labels = [label for cells in every for label in label_columns(cells)]
    roles.find_claims(labels, reading.var)  # refuses an unknown name
    _set_undated_aside(contents, reading)
    listed = _listed_positions(contents, reading)
    tables = [read_table(cells, reading, listed) for cells in contents.weather]
    if contents.is_folder:
        tables = _without_monthly_summaries(tables, contents)
    for cells, table in zip(contents.weather, tables, strict=True):
        _check_layout(cells, table)
        provenance.origins = table.origins | provenance.origins
        provenance.set_aside |= table.set_aside
        provenance.notes += cells.provenance.notes
    provenance.enter(entry for cells in contents.weather for entry in cells.provenance.account)
    provenance.enter(entry for table in tables for entry in table.account)
    _enter_other_tables(contents, provenance)
    provenance.notes += contents.provenance.notes
    provenance.variables = list(
        dict.fromkeys(heading for cells in every for heading in cells.headings if heading)
    )
    provenance.dates = tables[0].dates
    _set_aside_lookalikes(provenance)
    return tables


def _set_aside_lookalikes(provenance: Provenance) -> None:
    """Where nothing else holds a role, a column that resembles it is the reason why the role is absent."""
    for at, entry in enumerate(provenance.account):
        is_lookalike = entry.part is InputPart.COLUMN and entry.message
        if is_lookalike and entry.cause and entry.roles[0] not in provenance.origins:
            provenance.set_aside.setdefault(entry.roles[0], SetAside(entry.cause, entry.message))
            provenance.account[at] = entry._replace(cause=None, message="")


class _JoinedTables(NamedTuple):
    rows: pd.DataFrame  # one for each station and step
    places: pd.DataFrame
    station_files: dict[str, list[StationFile]]


def _join(tables: Sequence[WeatherTable], provenance: Provenance) -> _JoinedTables:
    for table in tables:
        if (table.calendar, table.monthly) != (tables[0].calendar, tables[0].monthly):
            raise InputError(
                f"The tables mix daily rows with monthly ones, or two calendars: {tables[0].file} and "
                f"{table.file} differ. Give one kind at a time."
            )
    where = listing([table.file for table in tables], 3)
    rows, places, codes, files = tables[0].rows, tables[0].places, [np.arange(len(tables[0].places))], None
    if len(tables) > 1:
        codes, places = join_stations(tables, where)
        parts = [
            table.rows.assign(station=own[table.rows["station"]])
            for table, own in zip(tables, codes, strict=True)
        ]
        rows = pd.concat(parts, ignore_index=True)
        files = np.repeat(np.array([table.file for table in tables], object), [len(part) for part in parts])
    if tables[0].monthly:  # stations may stamp the same month on different days
        time = TimeAxis(rows["seconds"].to_numpy(), tables[0].calendar, monthly=True)
        rows = rows.assign(seconds=rows.groupby(time.months)["seconds"].transform("min"))
    rows, problems = merge_repeated_rows(rows, places.index, where, tables[0].calendar, files)
    provenance.set_aside |= set_aside_for(Cause.REPEATED_DATES, problems)
    if not provenance.set_aside.keys() & PAIR:  # a mean and a range may come in two tables
        add_derived_roles(rows, provenance.origins)
    station_files, alone = defaultdict(list), []
    for table, own in zip(tables, codes, strict=True):
        for name in places.index[own] if table.station_file else ():
            station_files[name].append(table.station_file)
        if len(own) == 1 and "rs" in table.origins:
            alone.append(Entry(InputPart.STATION, places.index[own[0]], table.file))
    provenance.enter(alone)
    return _JoinedTables(rows, places, dict(station_files))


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
    rows, places, station_files = _join(tables, provenance)
    grid = _grid(places)
    if reading.bbox is not None:
        grid, index = crop(grid, reading.bbox)
        kept = places.iloc[index.get("station", slice(None))]
        outside = set(places.index.difference(kept.index))
        provenance.account = [
            e for e in provenance.account if e.part is not InputPart.STATION or e.name not in outside
        ]
        provenance.enter(Entry(InputPart.STATION, name, cause=Cause.OUTSIDE_BOX) for name in sorted(outside))
        new_codes = kept.index.get_indexer(places.index)[rows["station"]]
        rows, places = rows.assign(station=new_codes)[new_codes >= 0], kept
    step, seconds = pd.factorize(rows["seconds"].to_numpy(), sort=True)
    time = TimeAxis(seconds, tables[0].calendar, tables[0].monthly)
    spreader = Spreader(step, rows["station"].to_numpy(), (len(time), len(places)))

    usable = [role for role in words.ROLES if role in rows and role not in provenance.set_aside]
    series = {role: Series(spreader.spread(rows[role].to_numpy()), time) for role in usable}
    provenance.origins = {role: provenance.origins[role] for role in usable}
    check_extremes(rows, places.index, provenance)
    fixed = {}
    if places["elevation"].notna().any():
        fixed["elevation"] = places["elevation"].to_numpy(np.float32)
        provenance.origins["elevation"] = Origin()
    provenance.roles_held = sorted(provenance.origins)
    listed = Series(spreader.spread(np.ones(len(rows), np.float32)), time)
    return Weather(grid, series, fixed, provenance, listed, station_files)


def open_tables(files: Sequence[InputFile], reading: Reading) -> Weather:
    """Read the weather in files of any kind of table."""
    return _weather(sort_tables(files, reading), reading, Provenance(inputs=[file.name for file in files]))


def decode_frame(frame: pd.DataFrame, reading: Reading) -> Weather:
    """Read the weather in a DataFrame that is laid out like a table."""
    cells = reshape(apply_format(make_cells_from_frame(frame, "table")), reading)
    return _weather(FolderContents([cells], [], [], Provenance()), reading, Provenance())
