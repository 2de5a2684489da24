"""APSIM's .met: constants as name = value, a line of headings, a line of units, and a row a day."""

import re
from dataclasses import replace

from heliogrid.io.tables.cells import Cells, FileText, no_rows_error
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import bad_line_error, make_cells_from_rows, numbered_lines

_CONSTANTS = {"latitude": "lat", "longitude": "lon", "elevation": "elevation", "altitude": "elevation"}


def _split(text: FileText) -> Cells:
    position, headings, units = {}, list[str](), list[str]()
    rows: dict[int, list[str]] = {}
    constants = {}
    for number, line in numbered_lines(text, comment="!"):
        words = line.replace(",", " ").split()
        if "=" in line or line.lstrip().startswith("["):
            name, equals, value = line.partition("=")
            if equals:
                constants[name.strip()] = value.strip()
            constant = re.match(r"\s*(\w+)\s*=\s*([-+]?\d*\.?\d+)", line)
            if constant and constant[1].lower() in _CONSTANTS:
                position[_CONSTANTS[constant[1].lower()]] = float(constant[2])
        elif line.lstrip().startswith("("):
            units = re.findall(r"\(([^()]*)\)", line)
        elif not rows and not units and not re.search(r"(?<!\S)\d", line):
            headings = words
        elif not headings or len(words) < len(headings):
            raise bad_line_error(text, number, ", ".join(headings) or "the headings")
        else:
            rows[number] = words
    if not rows:
        raise no_rows_error(text.file)
    cells = replace(
        make_cells_from_rows(text, headings, rows),
        position=position,
        constants=constants,
        comments=tuple(line.strip() for line in text.lines[: min(rows) - 1] if line.lstrip().startswith("!")),
        units=units,
    )
    if (date := cells.find("date")) is not None and date < len(units):  # its unit is its form: (dd/mm/yyyy)
        order = "".join(dict.fromkeys(re.findall("[dmy]", units[date].lower())))
        return replace(cells, format=replace(APSIM, date_order=order if order in ("dmy", "mdy") else None))
    return cells


APSIM = TableFormat(
    "APSIM",
    variables=(
        FormatColumn("maxt", "tmax", "degC"),
        FormatColumn("mint", "tmin", "degC"),
        FormatColumn("meant", "tmean", "degC"),
        FormatColumn("radn", "rs", "MJ/m2"),
        FormatColumn("rain", "precip", "mm"),
        FormatColumn("vp", VAPOUR_PRESSURE, "hPa"),
        FormatColumn("wind|wind_?speed", "wind", "m/s"),
        FormatColumn("rh", "rh", "%"),
    ),
    signature=r"(?i)^\s*\[weather\.met\.weather\]|^(?=.*\bmaxt\b)(?=.*\bmint\b)[\w \t]+\n\s*\(",
    split=_split,
    is_handed_on=True,
)
