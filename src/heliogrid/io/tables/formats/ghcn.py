"""NOAA's GHCN-Daily as .dly, as CSV and as orders from Climate Data Online; and its monthly summaries."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.core.provenance import Provenance
from heliogrid.core.vocabulary import matches
from heliogrid.io.tables.cells import Cells, FileText, make_cells, split_cells
from heliogrid.io.tables.formats.format import FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import bad_line_error, make_cells_from_rows, numbered_lines
from heliogrid.io.tables.long import widen_table
from heliogrid.io.tables.numbers import parse_column
from heliogrid.messages import flag

MISSING = -9999
_STATION = r"[A-Z]{2}[A-Z0-9][A-Z0-9-]{8}"
_ELEMENTS = (
    FormatColumn("tmax", "tmax", "0.1 degC"),
    FormatColumn("tmin", "tmin", "0.1 degC"),
    FormatColumn("tavg", "tmean", "0.1 degC"),
    FormatColumn("adpt", "dewpoint", "0.1 degC"),
    FormatColumn("prcp", "precip", "0.1 mm"),
    FormatColumn("awnd", "wind", "0.1 m/s"),
    FormatColumn("wsfg", "gust", "0.1 m/s"),
    FormatColumn("astp", "pressure", "0.1 hPa"),
    FormatColumn("rhav", "rh", "%"),
    FormatColumn("acsh", "cloud", "%"),
    FormatColumn("tsun", "sunshine", "min"),
)
_ELEMENT_NAMES = {variable.heading.upper() for variable in _ELEMENTS}
_SAME_IN_EVERY_ORDER = ("rh", "cloud", "sunshine")  # Climate Data Online converts the others
# A line of a .dly is a month of one element: 21 characters, then 31 days of a value and three flags.
_FIRST_DAY, _DAY_WIDTH, _VALUE_WIDTH, _QUALITY_FLAG = 21, 8, 5, 6
_LONG_HEADER = "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME"
_WIDE_HEADINGS = ["STATION", "DATE", "LATITUDE", "LONGITUDE", "ELEVATION", "NAME"]


def _note_failed(cells: Cells, count: int) -> None:
    if count:
        cells.provenance.leave_out(
            f"{count:,} values of {cells.name} failed NOAA's checks, and count as missing."
        )


def _split_dly(text: FileText) -> Cells:
    days: dict[tuple[str, str], dict[str, float]] = {}
    failed = 0
    for number, line in numbered_lines(text):
        station, month, element = line[:11], line[11:17], line[17:_FIRST_DAY]
        if element not in _ELEMENT_NAMES:
            continue
        for day, at in enumerate(range(_FIRST_DAY, len(line.rstrip()), _DAY_WIDTH), 1):
            field = line[at : at + _DAY_WIDTH].ljust(_DAY_WIDTH)
            if not re.fullmatch(r" *-?\d+", field[:_VALUE_WIDTH]):
                raise bad_line_error(text, number, "31 values of five characters, each with three flags")
            if (value := int(field[:_VALUE_WIDTH])) != MISSING:
                has_failed = field[_QUALITY_FLAG] != " "
                failed += has_failed
                row = days.setdefault((station, f"{month}{day:02}"), {"line": number})
                row[element] = np.nan if has_failed else value
    frame = pd.DataFrame(list(days.values()))
    columns = {"station": [station for station, _ in days], "date": [date for _, date in days]}
    columns |= {name: frame[name].tolist() for name in frame if name != "line"}
    cells = make_cells(text, columns, frame.get("line", []))
    _note_failed(cells, failed)
    return cells


def _split(text: FileText) -> Cells:
    if "," not in text.lines[0]:
        return _split_dly(text)
    cells = split_cells(text._replace(lines=[_LONG_HEADER, *text.lines], separator=","))
    return replace(cells, body=cells.body.set_axis(cells.body.index - 1))


def _from_long(cells: Cells) -> Cells:
    value = cells.column("data_value")
    wanted = cells.coded(cells.column("element")).where(_ELEMENT_NAMES.__contains__)
    failed = wanted & cells.coded(cells.column("q_flag")).where(str.strip)
    _note_failed(cells, int(failed.sum()))
    cells = cells.with_column(cells.headings[value], np.where(failed, np.nan, parse_column(cells, value)))
    headings = ["station" if heading == "ID" else heading for heading in cells.headings]
    return widen_table(
        replace(cells, headings=headings, body=cells.body[wanted] if wanted.any() else cells.body)
    )


def _has_fractions(cells: Cells, pattern: str) -> bool:
    columns = [at for at, heading in enumerate(cells.headings) if matches(pattern, heading)]
    quiet = replace(cells, provenance=Provenance())
    return any((parse_column(quiet, column, traces=True) % 1 > 0).any() for column in columns)


def _amend(cells: Cells) -> Cells:
    """The archive's own files are in tenths. An order is in the units that were ticked, and does not say."""
    if cells.has("element", "data_value", "q_flag"):
        return _from_long(cells)
    if re.fullmatch(r"\d{4}-\d\d", str(cells.body[cells.column("date")].iloc[0])):
        return replace(cells, format=_MONTHLY_SUMMARIES)
    is_archive = cells.headings[:2] == ["station", "date"] or (
        cells.headings[: len(_WIDE_HEADINGS)] == _WIDE_HEADINGS
        and cells.has(r"\w+_attributes")
        and not _has_fractions(cells, "tmax|tmin|prcp")
    )
    if is_archive:
        return cells
    refusal = (
        "Climate Data Online gives whole degF, inches and mph, or metric units, which older orders have in "
        f"tenths, and does not say which. Say it with {flag('--units', {'{role}': 'UNIT'})}"
    )
    if _has_fractions(cells, "tmax|tmin"):  # only a metric order has tenths of a degree
        refusal = ""
    variables = tuple(
        variable if variable.role in _SAME_IN_EVERY_ORDER else variable._replace(unit=None, refusal=refusal)
        for variable in _ELEMENTS
    )
    return replace(cells, format=replace(GHCN_DAILY, variables=variables))


def _is_ghcn(cells: Cells) -> bool:
    """Tell whether it has NOAA's own headings and stations.

    A table that states its units has been reworked.
    """
    first = str(cells.body[cells.column("station|id")].iloc[0])
    has_headings = {"TMAX", "TMIN", "PRCP", "DATA_VALUE"} & set(cells.headings) and "DATE" in cells.headings
    return bool(has_headings and not cells.units and re.fullmatch(rf"(GHCND:)?{_STATION}", first))


def _split_stations(text: FileText) -> Cells:
    rows = {number: line.split()[:4] for number, line in numbered_lines(text) if len(line.split()) >= 4}
    return make_cells_from_rows(text, ("station", "lat", "lon", "elevation"), rows)


GHCN_DAILY = TableFormat(
    "GHCN-Daily",
    variables=_ELEMENTS,
    missing=(MISSING,),
    flag_heading="{}_ATTRIBUTES",
    failed_flags=r"[^,]*,[A-Z].*",  # the second of measurement, quality and source
    signature=rf"\A{_STATION}(\d{{6}}[A-Z0-9*]{{4}}[ \d-]{{5}}|,\d{{8}},[A-Z0-9*]{{4}},)",
    split=_split,
    headings=("station|id", "date"),
    confirm=_is_ghcn,
    amend=_amend,
)
# Metric, unless standard units were ordered, which the test of climate then finds.
_MONTHLY_SUMMARIES = TableFormat(
    "GSOM",
    variables=tuple(
        each if each.role in _SAME_IN_EVERY_ORDER else each._replace(unit=None) for each in _ELEMENTS
    ),
    missing=(MISSING,),
    flag_heading="{}_ATTRIBUTES",
    failed_flags=r"[^,]*,[^,]*,[A-Z],.*",  # the third of days missing, measurement, quality and source
)
GHCN_STATIONS = TableFormat(
    "GHCN-Daily's list of stations",
    signature=rf"\A{_STATION} +-?\d+\.\d{{4}} +-?\d+\.\d{{4}} +-?\d+\.\d ",
    split=_split_stations,
)
