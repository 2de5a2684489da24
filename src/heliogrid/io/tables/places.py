"""Which station each row of a table belongs to, and where the stations are."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core.account import NAMES_OF_STATIONS, POSITIONS
from heliogrid.core.vocabulary import matches, normalise_name
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import Label
from heliogrid.decode.units.convert import settle_unit
from heliogrid.errors import InputError, listing
from heliogrid.io.discover import discover
from heliogrid.io.tables.cells import Cells, Coded
from heliogrid.io.tables.columns import find_unit, label_columns
from heliogrid.io.tables.files import open_cells
from heliogrid.io.tables.names import (
    FORMULA_STARTS,
    PLACE_LABELS,
    POSITION,
    STATION_IDS,
    STATION_LABELS,
    is_key_heading,
    is_known_heading,
)
from heliogrid.io.tables.numbers import parse_column, thousands_mark
from heliogrid.io.tables.preamble import stated_position, stated_station
from heliogrid.messages import flag
from heliogrid.models import missing_codes

_TOTALS = r"(grand_)?(totals?|sum|average|mean|summe|gesamt|jumlah|合計)"
SAME_STATION_DEGREES = 0.5  # a station may have been moved so far


class RowStations(NamedTuple):
    codes: np.ndarray  # for each row, an index into `places`
    places: pd.DataFrame  # lat, lon and elevation, indexed by name
    named_by: str  # "column", "header" or "file"
    columns: Mapping[int, str]  # that were read, each with what it gave


def _unescaped(name: str) -> str:
    name = name.replace("\xa0", " ").strip().rstrip("\0")
    return name.removeprefix("'") if name[1:].startswith(FORMULA_STARTS) else name


def _tidied(column: Coded) -> Coded:
    """With the names trimmed. A blank takes the name above it, as under a spreadsheet's merged cell."""
    tidy_codes, names = pd.factorize(np.array([_unescaped(text) for text in column.texts], object))
    codes = tidy_codes[column.codes]
    if "" not in names:
        return Coded(codes, list(names))
    last_named = np.maximum.accumulate(np.where(names[codes] != "", np.arange(len(codes)), 0))
    codes, kept = pd.factorize(codes[last_named])
    return Coded(codes, list(names[kept]))


def _splits_one_record(names: Coded, seconds: np.ndarray) -> bool:
    """Tell whether names take turns through one unbroken record, as those of each day's sources do."""
    if len(names.texts) < 2 or not pd.Index(seconds).is_unique:
        return False
    order = np.argsort(seconds)
    turns = np.count_nonzero(np.diff(names.codes[order])) + 1
    gaps = np.diff(seconds[order])
    return bool(turns > len(names.texts) + 1 and (gaps == np.median(gaps)).mean() > 0.8)


def _station_column(
    cells: Cells, seconds: np.ndarray | None, is_one_place: bool = False
) -> tuple[int, Coded] | None:
    """Find and read the column that names the stations, if there is one. `seconds` are the rows' stamps."""
    for pattern in (STATION_IDS, STATION_LABELS):
        for at in (at for at, heading in enumerate(cells.headings) if matches(pattern, heading)):
            column = cells.coded(at)
            all_differ = len(column.texts) == len(column.codes) > 1
            counts_rows = all_differ and seconds is not None and pd.Index(seconds).is_unique
            if not any(column.texts) or (counts_rows and pattern == STATION_LABELS):
                continue
            names = _tidied(column)
            if not (is_one_place and seconds is not None and _splits_one_record(names, seconds)):
                return at, names
            fault = (
                f"The {len(names.texts):,} names in '{cells.headings[at]}' of {cells.name} never share a "
                "date, and together make one record"
            )
            if cells.headings[at].lower() == "station":
                cells.provenance.doubt(f"{fault}. If they are one place, remove that column.")
                return at, names
            cells.provenance.assume(
                f"{fault}, so they are taken as one place. If they are not, call it station."
            )
    return None


def _degrees(cells: Cells, column: int, label: Label) -> np.ndarray:
    values, remarks = parse_column(cells, column, angles=True), " ".join(label.attrs["maybe_units"]).lower()
    if re.search(r"\brad", remarks):
        return np.degrees(values)
    return -np.abs(values) if re.fullmatch(r"(°|deg\w*)?[ _.]*(s|w|south|west)", remarks) else values


def _metres(cells: Cells, column: int, label: Label, reading: Reading) -> np.ndarray:
    # Whether 1,556 has a decimal comma shows in the other columns of numbers.
    numeric = [
        at
        for at, heading in enumerate(cells.headings)
        if is_known_heading(heading) and not is_key_heading(heading)
    ]
    values = parse_column(cells, column, thousands_mark(cells, {column, *numeric}))
    values = np.where(np.isin(values, missing_codes.IN_STATION_HEIGHTS), np.nan, values)
    if unit := reading.units.get("elevation") or find_unit(label, "elevation"):
        return values * settle_unit("elevation", f"'{label.name}' in {cells.file}", unit, None)[0].scale
    return values


def _check_spellings(
    names: Coded, cells: Cells, seconds: np.ndarray, positions: dict[str, np.ndarray]
) -> None:
    """Note names that may be spellings of one station. They stay apart, lest two places be mixed."""
    # Signs and decimal points tell places apart, as in cell_52_-5 and cell_52_+5.
    keys = [(normalise_name(name), *re.findall(r"-?[\d.]*\d", name)) for name in names.texts]
    plain, _ = pd.factorize(np.array([" ".join(key) for key in keys], object))
    for same in np.flatnonzero(np.bincount(plain) > 1):
        spellings = np.flatnonzero(plain == same)
        rows = np.isin(names.codes, spellings)
        is_one_place = all(len(pd.unique(values[rows])) == 1 for values in positions.values())
        if is_one_place and pd.Index(seconds[rows]).is_unique:
            cells.provenance.doubt(
                f"{listing(repr(names.texts[code]) for code in spellings)} in {cells.name} are read as "
                "different stations, but never share a date. If they are spellings of one, write them alike."
            )


def _read_positions(cells: Cells, reading: Reading) -> tuple[dict[str, np.ndarray], list[int]]:
    """Return those of lat, lon and elevation that the table has for each row, and their columns."""
    found, used, labels = {}, [], label_columns(cells)
    for key, pattern in POSITION.items():
        choice = reading.var.get(key)
        columns = (
            [at for at, heading in enumerate(cells.headings) if heading == choice]
            or [at for at in range(len(labels)) if str(at + 1) == choice]
            or [at for at, label in enumerate(labels) if matches(pattern, label.name)]
        )
        if not columns:
            continue
        at = columns[-1]
        used.append(at)
        if key == "elevation":
            found[key] = _metres(cells, at, labels[at], reading)
        else:
            found[key] = _degrees(cells, at, labels[at])
    return found, used


def one_position_each(names: Coded, columns: dict[str, np.ndarray], where: str) -> pd.DataFrame:
    """Give lat, lon and elevation by station, from rows that may repeat them."""
    places = pd.DataFrame(np.nan, pd.Index(names.texts, object, name="station"), list(POSITION))
    for key, values in columns.items():
        by_station = pd.Series(values, copy=False).groupby(names.codes)
        first = by_station.first().to_numpy()
        if key != "elevation" and (first[names.codes] != values).any():
            moved = (by_station.max() - by_station.min()).to_numpy() > SAME_STATION_DEGREES
            if moved.any():
                raise InputError(
                    f"The station {names.texts[moved.argmax()]} has several positions in {where}. Give each "
                    "place its own name."
                )
        places[key] = first
    return places


def is_station_list(cells: Cells) -> bool:
    """Tell whether a table names stations, and gives their positions."""
    return cells.has(f"{STATION_IDS}|{STATION_LABELS}", POSITION["lat"])


def _check_no_totals(cells: Cells, positions: dict[str, np.ndarray]) -> None:
    """Refuse a last row that is no place: it is called a total, or its latitude is a sum."""
    *others, last = np.abs(positions["lat"])
    is_sum = last > 90 and len(others) > 1 and np.nanmax(others) <= 90
    if is_sum or any(matches(_TOTALS, cell) for cell in cells.body.iloc[-1]):
        row = ", ".join(filter(None, map(str, cells.body.iloc[-1])))
        raise InputError(
            f"Line {cells.body.index[-1]} of {cells.file}, '{row[:60]}', looks like a row of totals, and is "
            "no place. Remove that row."
        )


def station_list(cells: Cells) -> pd.DataFrame:
    """Read lat, lon and elevation by name, from a table of places.

    Places with no name are named by position.
    """
    named = _station_column(cells, None)
    columns, _ = _read_positions(cells, Reading())
    names = named[1] if named else None
    if np.isnan(columns.get("lat", np.nan)).all() or (names is None and "lon" not in columns):
        raise InputError(
            f"{cells.file} must have the columns station, lat and lon; it has {', '.join(cells.headings)}."
        )
    own_words = cells.find(PLACE_LABELS)
    if own_words is not None and (names is None or not cells.has(f"{STATION_IDS}|name")):
        names = _tidied(cells.coded(own_words))
    _check_no_totals(cells, columns)
    if names is None:
        compass = [compass_name(lat, lon) for lat, lon in zip(columns["lat"], columns["lon"], strict=True)]
        names = _tidied(Coded(np.arange(len(compass)), compass))
    return one_position_each(names, columns, cells.file)


def read_station_list(path: str, encoding: str | None = None) -> pd.DataFrame:
    """Read lat, lon and elevation by station, from the file that --stations names."""
    return station_list(open_cells(discover(path)[0], encoding))


def compass_name(lat: float, lon: float) -> str:
    """Name a place by its latitude and longitude."""
    return f"{abs(lat):g}{'S' if lat < 0 else 'N'} {abs(lon):g}{'W' if lon < 0 else 'E'}"


def _names_by_position(columns: dict[str, np.ndarray], seconds: np.ndarray | None) -> Coded | None:
    """For a table of several places that it does not name."""
    if "lat" not in columns or "lon" not in columns:
        return None
    codes, points = pd.factorize(columns["lat"] + 1j * columns["lon"], use_na_sentinel=False)
    if np.isfinite(points).sum() < 2 or (seconds is not None and pd.Index(seconds).is_unique):
        return None
    return _tidied(Coded(codes, [compass_name(point.real, point.imag) for point in points]))


def file_stem(file: str) -> str:
    """Give a file's name without its folder and suffix, to name its station by."""
    return re.split(r"[/\\]", file)[-1].partition(".")[0]


def _looked_up(names: Iterable[str], listed: pd.DataFrame) -> np.ndarray:
    """Return the listed position of each name. A number is found with or without its leading zeros."""
    rows = listed.index.get_indexer(pd.Index(list(names), object))
    if (rows < 0).any():
        by_number = {name.lstrip("0"): row for row, name in enumerate(listed.index)}
        rows = np.where(rows < 0, [by_number.get(name.lstrip("0"), -1) for name in names], rows)
    return np.where(rows[:, None] < 0, np.nan, listed.to_numpy()[rows])


def _fill_positions(
    stations: RowStations, cells: Cells, reading: Reading, listed: pd.DataFrame | None
) -> pd.DataFrame:
    """Positions from the columns, else --stations, else the options, else the lines above the data."""
    places = stations.places
    if listed is not None:
        spellings = [list(places.index)]
        if stations.named_by != "column":
            spellings.append([file_stem(cells.file)])
        if stations.named_by == "file" and len(listed) == 1:
            spellings.append(list(listed.index))
        for names in spellings:
            places = places.where(places.notna(), _looked_up(names, listed))
    has_latitudes = places["lat"].notna().all()
    if reading.lat is not None and has_latitudes and (abs(places["lat"] - reading.lat) > 0.05).any():
        cells.provenance.ignore_option(
            f"{flag('--lat')} is not used, since the stations of {cells.name} have latitudes of their own."
        )
    options = {"lat": reading.lat, "lon": reading.lon, "elevation": reading.elevation}
    places = places.fillna({key: value for key, value in options.items() if value is not None})
    if len(places) > 1:
        return places
    stated = cells.position or stated_position(cells)
    taken = {key: value for key, value in stated.items() if places[key].isna().all()}
    if taken and not cells.format.name:
        values = ", ".join(f"{key} {value:g}" for key, value in taken.items())
        cells.provenance.assume(
            f"The position is taken from the lines above the data of {cells.name}: {values}."
        )
    return places.fillna(taken)


def find_stations(
    cells: Cells, seconds: np.ndarray | None, reading: Reading, listed: pd.DataFrame | None
) -> RowStations:
    """Find the station of each row. `seconds` are the rows' stamps, and `listed` is from `station_list`."""
    columns, position_columns = _read_positions(cells, reading)
    used = dict.fromkeys(position_columns, POSITIONS)
    is_one_place = listed is None and all(len(pd.unique(values)) == 1 for values in columns.values())
    named = _station_column(cells, seconds, is_one_place)
    used |= {named[0]: NAMES_OF_STATIONS} if named else {}
    names, named_by = named[1] if named else _names_by_position(columns, seconds), "column"
    if named and seconds is not None:
        _check_spellings(named[1], cells, seconds, columns)
    if names is None:
        stated = cells.station or stated_station(cells)
        named_by = "header" if stated else "file"
        names = Coded(np.zeros(len(cells.body), np.intp), [stated or file_stem(cells.file)])
    stations = RowStations(names.codes, one_position_each(names, columns, cells.file), named_by, used)
    return stations._replace(places=_fill_positions(stations, cells, reading, listed))
