"""A table as headings and columns, and the careful way to get them from a text or xlsx file.

`read_text` decodes the file into lines, `layout` finds the header among them, and `split_cells` hands the
lines of data to pandas. Comments, repeated headers and empty rows are blanked rather than removed, so that
every row keeps its line number for messages. Every cell stays text: its meaning depends on its column's role.
"""

import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from heliogrid.core.provenance import Provenance
from heliogrid.core.vocabulary import matches
from heliogrid.errors import InputError
from heliogrid.io import archive
from heliogrid.io.files import InputFile
from heliogrid.io.tables.encoding import decode_text
from heliogrid.io.tables.formats.format import TableFormat
from heliogrid.io.tables.layout import (
    BLANKS,
    HEAD_LINES,
    RowTest,
    TextLayout,
    find_layout,
    find_separator,
    footer_start,
    is_comment,
    is_data,
    split_line,
)
from heliogrid.io.tables.names import is_known_heading, strip_brackets
from heliogrid.io.tables.workbook import sheet_text
from heliogrid.messages import flag

MAX_BYTES = 10**9
_SPARE_COLUMNS = 8  # room to see that a row is too wide
# A quoted cell that runs over a line end, as a heading typed on two lines does.
_CELL_WITH_LINE_END = re.compile(
    r'"(?<![^,;\t\n]")(?:[^"\n,;\t]|"")(?:[^"\n]|""){0,200}\n(?:[^"]|""){1,200}"(?![^,;\t\n])'
)


class FileText(NamedTuple):
    """The lines of a file."""

    file: str
    lines: list[str]
    provenance: Provenance
    separator: str | None = None  # if it is known


class Coded(NamedTuple):
    """A column as its distinct texts, so that each is interpreted once however many rows have it."""

    codes: np.ndarray  # for each row, an index into `texts`
    texts: list[str]

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        """For each row, whether its text passes a test."""
        return np.array([bool(test(text)) for text in self.texts], bool)[self.codes]


@dataclass(frozen=True)
class Cells:
    """A table that is split into columns, with all that its file says around them."""

    file: str
    headings: list[str]
    # A column for each heading, numbered from 0, and indexed by line number. A column is text, unless its
    # source has proved it to be numbers or timestamps.
    body: pd.DataFrame
    units: list[str] = field(default_factory=list)  # from a row of their own
    preamble: list[str] = field(default_factory=list)
    footer: list[str] = field(default_factory=list)
    separator: str = ","
    own_headings: list[str] = field(default_factory=list)  # as in `TextLayout`
    row_above: list[str] = field(default_factory=list)
    provenance: Provenance = field(default_factory=Provenance)  # gathers what the user should know
    format: TableFormat = field(default_factory=TableFormat)
    # What a named format's header gives:
    station: str | None = None
    position: Mapping[str, float] = field(default_factory=dict)  # lat, lon, elevation
    zone: int | None = None  # seconds by which the table's clock is ahead of UTC
    wind_height: float | None = None  # m
    constants: Mapping[str, str] = field(default_factory=dict)  # all of it as written, for an export
    comments: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return Path(self.file).name

    def find(self, pattern: str) -> int | None:
        """Return the first column whose heading, less any brackets, matches."""
        return next(
            (at for at, heading in enumerate(self.headings) if matches(pattern, strip_brackets(heading))),
            None,
        )

    def has(self, *patterns: str) -> bool:
        return all(self.find(pattern) is not None for pattern in patterns)

    def column(self, pattern: str) -> int:
        """As `find`, for a column that must be there."""
        found = self.find(pattern)
        if found is None:
            raise InputError(f"{self.file} lacks the column {pattern}. Check the download.")
        return found

    def coded(self, column: int) -> Coded:
        codes, distinct = pd.factorize(self.body[column])
        texts = [str(value) for value in distinct.tolist()]
        if (codes < 0).any():
            return Coded(np.where(codes < 0, len(texts), codes), [*texts, ""])
        return Coded(codes, texts)

    def with_column(self, heading: str, values: ArrayLike) -> "Cells":
        """With that column's values replaced, or with the column added."""
        headings = self.headings if heading in self.headings else [*self.headings, heading]
        body = self.body.copy(deep=False)
        body[headings.index(heading)] = values
        return replace(self, headings=headings, body=body)


def make_cells(text: FileText, columns: Mapping[str, ArrayLike], line_numbers: ArrayLike) -> Cells:
    """Make the cells of a file that a named format has split itself."""
    body = pd.DataFrame(dict(enumerate(columns.values())), index=pd.Index(np.asarray(line_numbers)))
    if body.empty:
        raise no_rows_error(text.file)
    return Cells(text.file, list(columns), body, provenance=text.provenance)


def make_cells_in_layout(file: str, layout: TextLayout, body: pd.DataFrame) -> Cells:
    """Make the cells of a text table whose layout was found."""
    return Cells(
        file,
        layout.headings,
        body,
        layout.units,
        layout.preamble,
        separator=layout.separator,
        own_headings=layout.own_headings,
        row_above=layout.row_above,
    )


def no_rows_error(file: str) -> InputError:
    """Make the error for a table that has only a header."""
    return InputError(f"{file} has column names but no rows of data. Check the download.")


def check_size(file: InputFile) -> None:
    """Refuse a table that is too large to hold in memory."""
    path = Path(file.path)
    size = archive.checked_size(path) if file.kind == "xlsx" else path.stat().st_size
    if size > MAX_BYTES:
        raise InputError(
            f"{file.name} is beyond the limit of {MAX_BYTES / 1e9:g} GB for a table. Split it by station."
        )


def split_lines(text: str) -> list[str]:
    """Split text into lines, whatever ends them, with quoted cells kept whole."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    text = text.replace("\xa0", " ")  # as text that is copied from a web page has its blanks
    return _CELL_WITH_LINE_END.sub(lambda cell: cell[0].replace("\n", " "), text).split("\n")


def read_text(
    file: InputFile,
    is_known: Callable[[str], bool] = is_known_heading,
    encoding: str | None = None,
    sheet: str | None = None,
) -> FileText:
    """Read a text file, or the sheet of a workbook, as lines."""
    check_size(file)
    provenance = Provenance()
    if file.kind == "xlsx":
        return FileText(
            file.name, split_lines(sheet_text(file, is_known, sheet, provenance)), provenance, "\t"
        )
    text, guessed = decode_text(Path(file.path).read_bytes(), file.name, encoding)
    remedy = (
        f"If names come out garbled, give the true encoding with {flag('--encoding')}, such as cp1251 or gbk."
    )
    if guessed:
        provenance.assume(f"{guessed} {remedy}")
    return FileText(file.name, split_lines(text), provenance)


def _is_cut_short(lines: list[str], separator: str) -> bool:
    """Tell whether the file ends in the middle of a row, as a broken download does."""
    if len(lines) < 2 or (not re.match(r"\W*\d", lines[-1]) and separator not in lines[-1]):
        return False
    is_narrower = len(split_line(lines[-1], separator)) < len(split_line(lines[-2], separator))
    return is_narrower and re.search(r"\d", lines[-1]) is not None


def _body(lines: list[str], layout: TextLayout, file: str) -> pd.DataFrame:
    width, first_number = len(layout.headings), layout.first_data_line + 1
    try:
        body = pd.read_csv(
            io.StringIO("\n" * first_number + "\n".join(lines)),
            sep=r"\s+" if layout.separator == BLANKS else layout.separator,
            names=range(width + _SPARE_COLUMNS),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            skiprows=first_number,
        )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise InputError(
            f"{file} cannot be split into {width} columns ({str(error).strip()}). Mend that line."
        ) from error
    body.index += first_number
    filled = body.to_numpy() != ""
    misfit = filled[:, width:].any(axis=1)
    if layout.separator == BLANKS:  # then there is no telling which value a short row lacks
        misfit |= ~filled[:, width - 1]
    for line, (first, second) in body.iloc[misfit, :2].iterrows():
        if re.search(r"\d", first) or re.match(r"\d", second):  # anything else is a remark
            raise InputError(
                f"Line {line} of {file} does not have the header's {width} columns. If decimal commas "
                "or spaces clash with the separator, save the table with semicolons."
            )
    return body.iloc[filled.any(axis=1), :width]


def split_cells(
    text: FileText, is_known: Callable[[str], bool] = is_known_heading, is_row: RowTest = is_data
) -> Cells:
    """Split a table of any layout. `is_known` tells the name of a column from other text."""
    layout = find_layout(text.lines, is_known, text.file, text.separator, is_row)
    header, below = text.lines[layout.header_line], text.lines[layout.first_data_line :]
    repeated = {header, *text.lines[layout.header_line - bool(layout.row_above) : layout.first_data_line]}
    data = ["" if line in repeated or is_comment(line) else line for line in below]
    if _is_cut_short(data, layout.separator):
        text.provenance.leave_out(f"The last line of {Path(text.file).name} is cut short, and is left out.")
        data.pop()
    end = footer_start(data, layout.separator, is_row)
    if not any(line.strip(f"{layout.separator} ") for line in data[:end]):
        raise no_rows_error(text.file)
    cells = make_cells_in_layout(text.file, layout, _body(data[:end], layout, text.file))
    return replace(cells, footer=below[end:], provenance=text.provenance)


def split_without_header(text: FileText) -> Cells:
    """Split a table that names no column. Its columns are called column_1 and so on."""
    separator = text.separator or find_separator(text.lines[:HEAD_LINES], is_known_heading)
    rows = [split_line(line, separator) for line in text.lines[:HEAD_LINES]]
    width = max((len(row) for row in rows if is_data(row)), default=0)
    header = separator.join(f"column_{number}" for number in range(1, width + 1))
    first = next((at for at, row in enumerate(rows) if is_data(row)), 0)
    cells = split_cells(
        text._replace(lines=[*[""] * first, header, *text.lines[first:]], separator=separator)
    )
    return replace(cells, body=cells.body.set_axis(cells.body.index - 1), preamble=text.lines[:first])
