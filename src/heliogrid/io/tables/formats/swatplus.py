"""SWAT+ weather files: a title, the station's position, and a row a day. The suffix says what they hold."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from heliogrid.errors import InputError
from heliogrid.io.tables.cells import Cells, FileText, make_cells, no_rows_error
from heliogrid.io.tables.formats.format import FormatColumn, TableFormat, UnreadLayoutError
from heliogrid.io.tables.formats.lines import make_cells_from_rows, numbered_lines, numbers_on

MISSING = -99.0
_SITE = ("nbyr", "tstep", "lat", "lon", "elev")
# By suffix: words that the editor puts in the title, and the columns after the year and the day.
_KINDS = {
    "tmp|tem": ("temperature", ("tmax", "tmin")),
    "slr": ("solar|radiation", ("slr",)),
    "pcp": ("precipitation|rain", ("pcp",)),
    "hmd": ("humidity", ("hmd",)),
    "wnd": ("wind", ("wnd",)),
    "pet": ("evapotranspiration", ("pet",)),
}


def _value_names(text: FileText) -> tuple[str, ...]:
    suffixes = "".join(Path(text.file).suffixes).lower()
    for suffix, (_, names) in _KINDS.items():
        if re.search(rf"\.({suffix})\b", suffixes):
            return names
    for suffix, (words, names) in _KINDS.items():
        if re.search(rf"\.({suffix})\b|{words}", text.lines[0].lower()):
            return names
    raise InputError(
        f"{text.file} is a SWAT+ file, but neither its name nor its title says of what. End its name in "
        ".tmp, .slr, .pcp, .hmd or .wnd."
    )


def _daily_rain(text: FileText, lines: list[tuple[int, str]]) -> Cells:
    """Return the totals of rain that is given by the step. The amount closes each row."""
    dates = [numbers_on(text, number, line, ("year", "day")) for number, line in lines]
    steps = pd.DataFrame(dates, columns=["year", "day"])
    steps["line"] = [number for number, _ in lines]
    steps["pcp"] = [numbers_on(text, number, line.split()[-1], ("pcp",))[0] for number, line in lines]
    days = steps.groupby(["year", "day"], as_index=False).agg(
        line=("line", "min"), total=("pcp", "sum"), least=("pcp", "min"), count=("pcp", "size")
    )
    is_whole = (days["least"] >= 0) & (days["count"] == days["count"].max())
    columns = {"year": days["year"], "day": days["day"], "pcp": np.where(is_whole, days["total"], MISSING)}
    return make_cells(text, {name: np.asarray(values) for name, values in columns.items()}, days["line"])


def _split(text: FileText) -> Cells:
    start = next(at for at, line in enumerate(text.lines) if re.match(SWAT_PLUS.signature, line)) + 1
    lines = list(numbered_lines(text, start=start))
    if len(lines) < 2:
        raise no_rows_error(text.file)
    _, step, lat, lon, elevation = numbers_on(text, *lines.pop(0), _SITE)
    names = ("year", "day", *_value_names(text))
    if step > 0 and "pcp" in names and len(lines[0][1].split()) > len(names):
        cells = _daily_rain(text, lines)
    else:
        cells = make_cells_from_rows(
            text, names, {at: numbers_on(text, at, line, names) for at, line in lines}
        )
    return replace(cells, position={"lat": lat, "lon": lon, "elevation": elevation})


SWAT_PLUS = TableFormat(
    "SWAT+",
    variables=(
        FormatColumn("tmax", "tmax", "degC"),
        FormatColumn("tmin", "tmin", "degC"),
        FormatColumn("slr", "rs", "MJ/m2"),
        FormatColumn("pcp", "precip", "mm"),
        FormatColumn("hmd", "rh", "fraction"),
        FormatColumn("wnd", "wind", "m/s"),
    ),
    missing=(MISSING, -999),
    signature=r"(?i)^[ \t]*nbyr\s+tstep\s+lat\w*\s+lon\w*\s+elev",
    split=_split,
    wind_height=10,
    is_handed_on=True,
)


def _refuse_swat2012(text: FileText) -> Cells:
    raise UnreadLayoutError(
        f"{text.file} is in SWAT2012's layout, which runs the date and each station's values together in "
        "columns of fixed width. That layout is not read. Give the SWAT+ form of it, or a table with the "
        "columns date, tmax and tmin."
    )


SWAT_2012 = TableFormat(
    "SWAT2012",
    # The lines Lati, Long and Elev, or rows of YYYYDDD with values of five characters joined to it.
    signature=(
        r"(?i)^Lati\w* .*\nLong\w* .*\nElev\w* .*\n[12]\d{3}[ \d]{3}[ \d-]{3}\.\d"
        r"|\A(?:.*\n){1,4}(?:[12]\d{6}(?:[\d-]{3}\.\d)+ *\n){3}"
    ),
    split=_refuse_swat2012,
)
