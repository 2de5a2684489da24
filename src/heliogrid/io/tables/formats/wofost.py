"""The weather files of WOFOST: the CABO format, and PCSE's CSV and xlsx."""

import re
from dataclasses import replace

from heliogrid.io.tables.cells import Cells, FileText
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import make_cells_from_rows, numbered_lines, numbers_on
from heliogrid.io.tables.numbers import parse_number

_SITE = ("longitude", "latitude", "elevation", "Angstrom A", "Angstrom B")
_COLUMNS = ("station number", "year", "day", "irradiation", "tmin", "tmax", "vapour pressure", "wind", "rain")
_STATUS_ROW = -999  # in place of the station's number
_RADIATION = FormatColumn("irrad(iation)?", "rs", "kJ/m2")
_SUNSHINE = FormatColumn("irrad(iation)?", "sunshine", "h")
_OTHERS = (
    FormatColumn("tmax", "tmax", "degC"),
    FormatColumn("tmin", "tmin", "degC"),
    FormatColumn("vap(our_pressure)?", VAPOUR_PRESSURE, "kPa"),
    FormatColumn("wind", "wind", "m/s"),
    FormatColumn("rain", "precip", "mm"),
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"

_GAP = r"(?:[ \t]*,[ \t]*|[ \t]+)"  # ORYZA's files have commas


def _split_cabo(text: FileText) -> Cells:
    (site_number, site_line), *lines = numbered_lines(text, comment="*")
    lon, lat, elevation, angstrom_a, angstrom_b = numbers_on(text, site_number, site_line, _SITE)
    rows = {
        number: numbers_on(text, number, line, _COLUMNS)
        for number, line in lines
        if parse_number(line.replace(",", " ").split()[0]) != _STATUS_ROW
    }
    position = {"lat": lat, "lon": lon} | ({} if elevation == -99 else {"elevation": elevation})
    cells = replace(
        make_cells_from_rows(text, _COLUMNS, rows),
        position=position,
        constants={"Angstrom A": f"{angstrom_a:g}", "Angstrom B": f"{angstrom_b:g}"},
        comments=tuple(line.strip() for line in text.lines[:site_number] if line.lstrip().startswith("*")),
    )
    has_sunshine = angstrom_a > 0 and angstrom_b > 0
    return replace(cells, format=replace(CABO, variables=(_SUNSHINE, *_OTHERS))) if has_sunshine else cells


def _amend_pcse(cells: Cells) -> Cells:
    """The CSV says `HasSunshine = True`, and the workbook has TRUE under that heading."""
    header = "\n".join(cells.preamble)
    has_sunshine = re.search(r"(?i)HasSunshine(\s*=\s*|\s*\n.*\t=?)(true|1)\b(?!\.)", header)
    code = re.search(rf"(?i)missing values\s+({_NUMBER})", header)
    variables = (_SUNSHINE if has_sunshine else _RADIATION, *_OTHERS)
    missing = (*PCSE.missing, float(code[1])) if code else PCSE.missing
    return replace(cells, format=replace(PCSE, variables=variables, missing=missing))


CABO = TableFormat(
    "CABO",
    variables=(_RADIATION, *_OTHERS),
    missing=(-99, -99.9, -999),
    # Comments, a line of five numbers, and a line of nine of which the second is a year.
    signature=(
        rf"\A(?:[ \t]*(?:\*.*)?\n)*[ \t]*{_NUMBER}(?:{_GAP}{_NUMBER}){{4}}[ \t,]*\n(?:[ \t]*(?:\*.*)?\n)*"
        rf"[ \t]*-?\d+{_GAP}\d{{4}}(?:{_GAP}{_NUMBER}){{7}}[ \t,]*$"
    ),
    split=_split_cabo,
    wind_height=2,
    is_handed_on=True,
)
PCSE = TableFormat(
    "PCSE",
    missing=(-99, -999),
    date_column="day",
    wind_height=2,
    headings=("day", "irrad", "tmin", "tmax", "vap"),
    confirm=lambda cells: any("HasSunshine" in line for line in cells.preamble),
    amend=_amend_pcse,
)
