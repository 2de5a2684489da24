"""The fast way to the cells of a large, clean CSV: it is parsed straight into typed columns.

The careful reader (`cells.py`) holds the whole file as Python strings, because it must deal with comments,
repeated headers, footers, ragged rows and odd encodings. This one finds the layout in the same way, lets
pyarrow or pandas parse the rest, and then proves that the file had none of those. If it cannot, it declines.
"""

import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from heliogrid.errors import InputError
from heliogrid.io.files import InputFile
from heliogrid.io.grids.fast import fast_reader
from heliogrid.io.tables.cells import Cells, make_cells_in_layout, split_lines
from heliogrid.io.tables.encoding import marked_encoding
from heliogrid.io.tables.formats.known import format_by_signature
from heliogrid.io.tables.layout import (
    BLANKS,
    HEAD_LINES,
    TextLayout,
    find_layout,
    is_comment,
    is_data,
    split_line,
)
from heliogrid.io.tables.names import claim_by_name, is_key_heading, is_known_heading, strip_brackets

SMALLEST_BYTES = 200_000  # under this there is nothing to gain
_BLOCK_BYTES = 2**22
_MISSING_WORDS = ["", "NA", "N/A", "NaN", "nan", "null"]  # some of those that `numbers.py` knows
_LINE_END_OR_NUMBER_COMMA = re.compile(r"[\r\n]|\d[,，]\s*\d|^[,，]\d")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def _head(path: Path) -> tuple[list[str], list[int]] | None:
    """Return the first lines and their lengths in bytes, if they are UTF-8 and each is one line to any
    reader.
    """
    with path.open("rb") as raw:
        lines = [raw.readline(_BLOCK_BYTES // HEAD_LINES) for _ in range(HEAD_LINES)]
    lines = [line for line in lines if line.endswith(b"\n")] if lines[-1] == b"" else lines
    data = b"".join(lines)
    if not lines or marked_encoding(data) or not all(line.endswith(b"\n") for line in lines):
        return None
    texts = split_lines(data.decode("utf-8-sig"))[:-1]
    return (texts, [len(line) for line in lines]) if len(texts) == len(lines) else None


def _number_columns(layout: TextLayout, rows: list[list[str]]) -> set[int]:
    """Return the columns of measurements.

    A station's or a date's digits stay text, for their leading zeros.
    """
    numeric = set()
    for column, heading in enumerate(layout.headings):
        texts = [row[column] for row in rows if row[column] not in _MISSING_WORDS]
        if is_key_heading(heading) or not all(map(_PLAIN_NUMBER.fullmatch, texts)):
            continue
        if claim_by_name(strip_brackets(heading)) or any("." in text for text in texts):
            numeric.add(column)
    return numeric


def _parse(path: Path, start: int, layout: TextLayout, numeric: set[int]) -> pd.DataFrame:
    columns = range(len(layout.headings))
    with path.open("rb") as raw, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # the caller looks at the types
        raw.seek(start)
        body = pd.read_csv(
            raw,
            sep=layout.separator,
            names=columns,
            index_col=False,
            dtype={column: object for column in columns if column not in numeric},
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, _MISSING_WORDS),
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    for column in set(columns) - numeric:  # asked for categories, pandas may read 007 as 7
        body[column] = pd.Categorical.from_codes(*pd.factorize(body[column]))
    return body


def _parse_with_arrow(path: Path, start: int, layout: TextLayout, numeric: set[int]) -> pd.DataFrame | None:
    """As `_parse`, on every core. None without pyarrow, or where it might split or read a cell otherwise."""
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    text = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    types = {str(at): pyarrow.float64() if at in numeric else text for at in range(len(layout.headings))}
    with path.open("rb") as raw:
        raw.seek(start)
        try:
            table = csv.read_csv(
                raw,
                csv.ReadOptions(column_names=list(types)),
                csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, null_values=_MISSING_WORDS),
                memory_pool=pyarrow.system_memory_pool(),  # which hands back what is freed
            )
        except pyarrow.ArrowException:
            return None
    body = table.to_pandas(memory_pool=pyarrow.system_memory_pool(), split_blocks=True, self_destruct=True)
    body.columns = range(len(types))
    is_unsure = any(_any_text(body[at], lambda cell: cell.startswith(" ") or '"' in cell) for at in body)
    return None if is_unsure else body


def _count_separators(path: Path, start: int, separator: str) -> int | None:
    """None if the file has bytes at which pandas would end a cell."""
    count = 0
    with path.open("rb") as raw:
        raw.seek(start)
        while block := raw.read(_BLOCK_BYTES):
            if b"\0" in block or b"\x1a" in block:
                return None
            count += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(separator)))
    return count


def _any_text(column: pd.Series, test: Callable[[str], object]) -> bool:
    return column.dtype == "category" and any(map(test, column.cat.categories.tolist()))


def _has_odd_cells(values: pd.Series, heading: str) -> bool:
    """An infinity, a repeated header, a line end, or a comma that bears on what 1.234 means."""
    if values.dtype.kind == "f":
        return bool(np.isinf(values).any())
    return _any_text(values, lambda text: text == (heading or "#") or _LINE_END_OR_NUMBER_COMMA.search(text))


def _separators_within(values: pd.Series, separator: str) -> int:
    """Return how many of them are in quotes, and so part of a cell."""
    if not _any_text(values, lambda text: separator in text):
        return 0
    counts = np.array([text.count(separator) for text in values.cat.categories])
    return int(counts[values.cat.codes].sum())


def _is_blank(values: pd.Series) -> pd.Series:
    return values.isna() | (values == "")


def _is_clean(body: pd.DataFrame, layout: TextLayout, separators: int | None) -> bool:
    """Tell whether every line was a whole row of data, which the careful reader would have split alike."""
    if any(_has_odd_cells(body[column], heading) for column, heading in enumerate(layout.own_headings)):
        return False
    quoted = sum(_separators_within(body[column], layout.separator) for column in body)
    if separators != quoted + len(body) * (len(layout.headings) - 1):  # some row is short or long
        return False
    starting_blank = body[_is_blank(body[0])]
    has_empty_row = len(starting_blank) > 0 and starting_blank.apply(_is_blank).all(axis=1).any()
    last_row = ["" if pd.isna(value) else str(value).strip() for value in body.iloc[-1]]
    has_footer = not is_data(last_row)
    return not (has_empty_row or has_footer or _any_text(body[0], is_comment))


def _read(file: InputFile) -> Cells | None:
    path = Path(file.path)
    head = _head(path)
    if head is None or format_by_signature(head[0]):
        return None
    lines, lengths = head
    layout = find_layout(lines, is_known_heading, file.name)
    rows = [split_line(line, layout.separator) for line in lines[layout.first_data_line :]]
    if layout.separator == BLANKS or not rows or any(len(row) != len(layout.headings) for row in rows):
        return None
    start, numeric = sum(lengths[: layout.first_data_line]), _number_columns(layout, rows)
    body = _parse_with_arrow(path, start, layout, numeric)
    if body is None:
        body = _parse(path, start, layout, numeric)
    if worded := {column for column in numeric if body[column].dtype.kind not in "fi"}:
        del body  # such as a T for a trace of rain, further down
        body = _parse(path, start, layout, numeric - worded)
    if not _is_clean(body, layout, _count_separators(path, start, layout.separator)):
        return None
    body.index += layout.first_data_line + 1
    return make_cells_in_layout(file.name, layout, body)


@fast_reader("csv")
def read_columns(file: InputFile, encoding: str | None = None) -> Cells | None:
    """Read the cells of a large, clean table in UTF-8, or None if it needs the careful reader."""
    is_utf8 = encoding is None or encoding.lower().replace("-", "") == "utf8"
    if file.kind != "table" or not is_utf8 or Path(file.path).stat().st_size < SMALLEST_BYTES:
        return None
    try:
        return _read(file)
    except (InputError, UnicodeError, pd.errors.ParserError):
        return None  # the careful reader says what is wrong, and where
