"""AquaCrop's .Tnx (temperature) and .PLU (rain): the first date is in the header, and the rows have none."""

import re

import numpy as np

from heliogrid.errors import InputError
from heliogrid.io.tables.cells import Cells, FileText
from heliogrid.io.tables.formats.format import FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import bad_line_error, make_cells_from_rows, numbered_lines, numbers_on

_HEADER = ("the kind of record", "the first day", "the first month", "the first year")
_DAILY, _MONTHLY = 1, 3
_ANY_YEAR = 1901


def _value_names(text: FileText, heading: str) -> tuple[str, ...]:
    hints = f"{heading} {text.file[-4:]}".lower()
    if re.search(r"tm[ia][nx]|\.tnx|\.tmp", hints):
        return ("tmin", "tmax")
    return ("rain",) if re.search(r"rain|\.plu", hints) else ("ETo",)


def _split(text: FileText) -> Cells:
    record, day, month, year = (
        int(numbers_on(text, number, text.lines[number - 1].partition(":")[0], [meaning])[0])
        for number, meaning in enumerate(_HEADER, 2)
    )
    if record not in (_DAILY, _MONTHLY):
        raise InputError(f"{text.file} holds means of ten days. Give daily values or monthly means.")
    if year == _ANY_YEAR:
        text.provenance.assume(f"{text.file} is not linked to a year, so its dates are in {_ANY_YEAR}.")
    rule = next(at for at, line in enumerate(text.lines) if line.lstrip().startswith("==="))
    names = _value_names(text, text.lines[rule - 1])
    rows = {at: numbers_on(text, at, line, names) for at, line in numbered_lines(text, start=rule + 1)}
    try:
        first = np.datetime64(f"{year:04}-{month:02}" + (f"-{day:02}" if record == _DAILY else ""))
    except ValueError:
        raise bad_line_error(text, 3, "the first day of the record, with its month and year below") from None
    dates = (first + np.arange(len(rows))).astype(str)
    return make_cells_from_rows(text, names, rows).with_column("date", dates)


AQUACROP = TableFormat(
    "AquaCrop",
    variables=(
        FormatColumn("tmax", "tmax", "degC"),
        FormatColumn("tmin", "tmin", "degC"),
        FormatColumn("rain", "precip", "mm"),
    ),
    missing=(-99, -999),
    signature=r"\A.*\n *[123] *(?::.*)?\n(?: *\d+ *(?::.*)?\n){3}(?:.*\n){0,3} *={5}",
    split=_split,
)
