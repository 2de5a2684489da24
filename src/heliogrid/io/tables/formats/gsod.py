"""NOAA's Global Surface Summary of the Day, as .op and as CSV. Both are in US units."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.io.tables.cells import Cells, FileText, make_cells
from heliogrid.io.tables.formats.format import FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import bad_line_error, numbered_lines
from heliogrid.io.tables.numbers import parse_column

# The characters of each field of an .op line, counted from 0.
_FIELDS = {
    "DATE": slice(14, 22),
    "TEMP": slice(24, 30),
    "DEWP": slice(35, 41),
    "WDSP": slice(78, 83),
    "GUST": slice(95, 100),
    "MAX": slice(102, 108),
    "MIN": slice(110, 116),
    "PRCP": slice(118, 123),
    "PRCP_ATTRIBUTES": slice(123, 124),
}
_USAF, _WBAN = slice(0, 6), slice(7, 12)
_LINE_LENGTH = 138
_NEVER = 0.95  # of the days of a year; a station with more of them unreported does not report rain


def _split(text: FileText) -> Cells:
    lines = {number: line for number, line in numbered_lines(text) if not line.startswith("STN")}
    for number, line in lines.items():
        if len(line.rstrip()) != _LINE_LENGTH:
            raise bad_line_error(text, number, f"{_LINE_LENGTH} characters")
    columns = {"STATION": [line[_USAF] + line[_WBAN] for line in lines.values()]}
    columns |= {name: [line[field].strip() for line in lines.values()] for name, field in _FIELDS.items()}
    return make_cells(text, columns, list(lines))


def _amend_history(cells: Cells) -> Cells:
    """A station's name is its two numbers joined, as in the files of weather."""
    usaf, wban = (cells.coded(cells.column(name)) for name in ("usaf", "wban"))
    names = [
        usaf.texts[first].zfill(6) + wban.texts[second].zfill(5)
        for first, second in zip(usaf.codes, wban.codes, strict=True)
    ]
    cells = cells.with_column("station", np.array(names, object))
    return replace(cells, body=cells.body.drop_duplicates(cells.column("station"), keep="last"))


def _amend(cells: Cells) -> Cells:
    """The flag I marks a day with no report of rain. Most such days are dry, but not a year of them."""
    rain, flags = cells.find("prcp"), cells.find("prcp_attributes")
    if rain is None or flags is None or not cells.has("date"):
        return cells
    is_unreported = cells.coded(flags).where(lambda flag: flag.strip() == "I")
    years = cells.body[cells.column("date")].astype(str).str.extract(r"([12]\d{3})")[0].fillna("").to_numpy()
    stations = [cells.coded(cells.column("station")).codes] if cells.has("station") else []
    is_unknown = (
        is_unreported
        & (pd.Series(is_unreported).groupby([years, *stations]).transform("mean") > _NEVER).to_numpy()
    )
    if count := int((is_unreported & ~is_unknown).sum()):
        cells.provenance.assume(
            f"{count:,} days of {cells.name} have no report of rain (flag I), and count as dry.", ["precip"]
        )
    if not is_unknown.any():
        return cells
    cells.provenance.leave_out(
        f"{is_unknown.sum():,} days of {cells.name} lie in years with hardly any report of rain (flag I). "
        "Their rain counts as missing, and not as 0.",
        ["precip"],
    )
    return cells.with_column(cells.headings[rain], np.where(is_unknown, np.nan, parse_column(cells, rain)))


GSOD = TableFormat(
    "GSOD",
    variables=(
        FormatColumn("max", "tmax", "degF"),
        FormatColumn("min", "tmin", "degF"),
        FormatColumn("temp", "tmean", "degF"),
        FormatColumn("dewp", "dewpoint", "degF"),
        FormatColumn("prcp", "precip", "inch", missing=(99.99,)),
        FormatColumn("wdsp", "wind", "knot"),
        FormatColumn("gust", "gust", "knot"),
    ),
    missing=(9999.9, 999.9),
    flag_heading="{}_ATTRIBUTES",
    failed_flags="H",  # no rain was reported for the day, though the hourly reports had some
    signature=r"\ASTN--- WBAN +YEARMODA",
    split=_split,
    headings=("temp", "dewp", "wdsp", "max", "min", "frshtt"),
    amend=_amend,
)
GSOD_STATIONS = TableFormat(
    "NOAA's history of stations", headings=("usaf", "wban", "lat", "lon"), amend=_amend_history
)
