"""Where the parts of a text table are: its separator, its header row, its units and its footer.

Nothing in such a file is declared, so each part is found from the first lines. The separator is the one that
splits most data lines. The header is the row with the most known names, among those as wide as the data.
"""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from heliogrid.core.vocabulary import matches
from heliogrid.errors import InputError
from heliogrid.io.tables.date_text import parse_stamp
from heliogrid.io.tables.headings import join_heading_rows
from heliogrid.io.tables.names import DATE_PARTS
from heliogrid.messages import flag

HEAD_LINES = 500  # the header is looked for among these
MAX_COLUMNS = 2000
BLANKS = " "  # as a separator: any run of blanks
_LONGEST_LINE = 100_000
_MOST_KEYS = 8  # columns before those of the days or the months
_NUMBER_OR_DATE = re.compile(
    r"[-+−']?[.,]?\d[\d\s.,:/T+-]*(?:Z|UTC|[AP]M)?|\d\d?[- ][^\W\d]{3,9}[- ]\d+", re.IGNORECASE
)


class NoHeaderError(InputError):
    """No row of a table names its columns."""


class TextLayout(NamedTuple):
    separator: str
    headings: list[str]
    units: list[str]  # from a row of their own, or empty
    preamble: list[str]  # the lines above the header, and the comments just under it
    header_line: int  # counted from 0
    first_data_line: int
    own_headings: list[str]  # as the header row has them, where `headings` may join several rows
    row_above: list[str]


def is_comment(line: str) -> bool:
    """Tell whether a line starts with # or //."""
    return line.lstrip().startswith(("#", "//"))


def split_line(line: str, separator: str) -> list[str]:
    """Split one line into its cells, as CSV quotes them."""
    text = line.strip().replace("\t", " ") if separator == BLANKS else line
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [text]
    return [cell.strip() for cell in cells]


def _count_values(row: list[str]) -> int:
    return sum(_NUMBER_OR_DATE.fullmatch(cell) is not None for cell in row)


def _count_filled(row: list[str]) -> int:
    return sum(map(bool, row))


def is_data(row: list[str]) -> bool:
    """Tell whether at least two of a row's cells, and a quarter of them, are numbers or dates."""
    if _count_values(row) < max(2, _count_filled(row) // 4):
        return False
    if matches("date|datum|fecha", row[0]) and not _has_date(row):  # above stations that have numbers
        return False
    heads_a_calendar = len(row) > 12 and any(matches(DATE_PARTS["year"], cell) for cell in row[:_MOST_KEYS])
    return not heads_a_calendar


# Tells a row of data from any other, as `is_data` does for dated tables.
RowTest = Callable[[list[str]], bool]


def _heads_data(lines: list[str], separator: str, is_known: Callable[[str], bool]) -> bool:
    """Tell whether, split so, a row with a known name stands just above a row of data as wide."""
    rows = (split_line(line, separator) for line in lines)
    return any(
        len(names) == len(values) > 1 and is_data(values) and any(map(is_known, names))
        for names, values in itertools.pairwise(rows)
    )


def find_separator(lines: list[str], is_known: Callable[[str], bool]) -> str:
    """Find the separator that splits most lines of data."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # as Excel writes it
        return declared[1]
    filled = [line for line in lines if line.strip() and not is_comment(line)]
    later = filled[len(filled) // 2 :][-100:]  # beyond any preamble
    only_between_digits = not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in filled)
    commas_are_decimal = only_between_digits and all(len(line.split()) > 2 for line in later)
    separators = "\t;|" if commas_are_decimal else "\t;|,"
    splitting = [
        separator
        for separator in separators
        if sum(len(split_line(line, separator)) > 1 for line in later) > 0.6 * len(later)
    ]
    if len(splitting) == 1:
        return splitting[0]
    # A column of remarks may hold another separator, and a few rows may be outnumbered by remarks round them.
    under_names = (each for each in splitting or separators if _heads_data(filled, each, is_known))
    return next(under_names, splitting[0] if splitting else BLANKS)


def _heads_metadata(rows: list[list[str]], at: int, named_rows: list[int], is_row: RowTest) -> bool:
    """Tell whether a row of names has a single row of values, and then another table starts."""
    following = next((other for other in named_rows if other > at), None)
    if following is None or rows[following] == rows[at]:
        return False
    return sum(map(is_row, rows[at:following])) == 1 and any(map(is_row, rows[following:]))


def _header_line(rows: list[list[str]], is_known: Callable[[str], bool], is_row: RowTest, file: str) -> int:
    """Return the row with the most known names among those as wide as the data, else the last before the
    data.
    """
    data = [at for at, row in enumerate(rows) if is_row(row)]
    widths = Counter(len(rows[at]) for at in reversed(data))
    width = widths.most_common(1)[0][0] if widths else 2
    # Trailing separators may pad every row far beyond the last column.
    filled = max((_count_filled(rows[at]) for at in data if len(rows[at]) == width), default=width)
    worded = sorted(set(range(len(rows))) - set(data))
    candidates = [at for at in worded if _count_filled(rows[at]) >= max(2, filled // 2)]
    known = {at: sum(map(is_known, rows[at])) for at in candidates}
    named_rows = [at for at in candidates if known[at]]
    if named_rows:
        headers = [at for at in named_rows if not _heads_metadata(rows, at, named_rows, is_row)]
        return max(headers, key=lambda at: (len(rows[at]) == width, known[at], -at))
    first_data = next((at for at in data if len(rows[at]) == width), 0)
    above = [at for at in candidates if at < first_data]
    if not above:
        raise NoHeaderError(
            f"{file} has no row of column names above its data, or is no table. Add a first line such as "
            f"date,tmax,tmin, or give the columns' numbers, as in {flag('--var', {'tmax': 2, 'tmin': 3})}."
        )
    return above[-1]


def find_layout(
    lines: list[str],
    is_known: Callable[[str], bool],
    file: str,
    separator: str | None = None,
    is_row: RowTest = is_data,
) -> TextLayout:
    """Find the layout that the first lines show. `is_known` tells the name of a column from other text."""
    head = [line[:_LONGEST_LINE] for line in lines[:HEAD_LINES]]
    separator = separator or find_separator(head, is_known)
    # Some agencies put the header itself behind a #.
    rows = [split_line(re.sub(r"^\s*#[# ]*", "", line), separator) for line in head]
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(
            f"{file} is beyond the limit of {MAX_COLUMNS:,} columns. Give each station its own rows."
        )
    header = _header_line(rows, is_known, is_row, file)
    preamble, below = head[:header], []
    at = header + 1
    while at < len(rows) and (is_comment(head[at]) or not (_could_be_a_row(rows[at]) or is_row(rows[at]))):
        if is_comment(head[at]):
            preamble.append(head[at])
        elif any(rows[at]):
            below.append(rows[at])
        at += 1
    is_heading = (
        header > 0
        and separator != BLANKS
        and not is_comment(head[header - 1])
        and not is_row(rows[header - 1])
    )
    above = rows[header - 1] if is_heading else []
    aligned = [row for row in below if separator != BLANKS or len(row) == len(rows[header])]
    headings = join_heading_rows(above, rows[header], aligned)
    return TextLayout(
        separator, headings, below[0] if below else [], preamble, header, at, rows[header], above
    )


def _has_date(row: list[str]) -> bool:
    return any(parse_stamp(cell).date for cell in row)


def _could_be_a_row(row: list[str]) -> bool:
    return _count_values(row) > 0 or _has_date(row)


def footer_start(lines: list[str], separator: str, is_row: RowTest = is_data) -> int:
    """Find the index after the last line of data. A row with nothing but its date still counts as data."""
    for at in reversed(range(len(lines))):
        row = split_line(lines[at][:_LONGEST_LINE], separator)
        if is_row(row) or _has_date(row):
            return at + 1
    return len(lines)
