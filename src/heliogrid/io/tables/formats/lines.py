"""Steps that the readers of line-by-line formats share."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from heliogrid.errors import InputError
from heliogrid.io.tables.cells import Cells, FileText, make_cells


def numbered_lines(text: FileText, comment: str = "", start: int = 0) -> Iterator[tuple[int, str]]:
    """Yield each line that has content, with its number, and without what follows the `comment` mark."""
    for number, line in enumerate(text.lines[start:], start + 1):
        content = line.partition(comment)[0] if comment else line
        if content.strip():
            yield number, content


def bad_line_error(text: FileText, number: int, expected: str) -> InputError:
    """Make the error for a line that is not as its format says."""
    return InputError(
        f"Line {number} of {text.file}, '{text.lines[number - 1].strip()[:60]}', should hold {expected}. "
        "Mend that line."
    )


def numbers_on(text: FileText, number: int, line: str, names: Sequence[str]) -> list[float]:
    """Read the first numbers on a line, one for each name."""
    try:
        values = [float(word) for word in line.replace(",", " ").split()[: len(names)]]
    except ValueError:
        values = []
    if len(values) < len(names):
        raise bad_line_error(text, number, ", ".join(names))
    return values


def make_cells_from_rows(
    text: FileText, headings: Sequence[str], rows: Mapping[int, Sequence[object]]
) -> Cells:
    """Make cells from rows by their line numbers."""
    columns = {heading: np.array([row[at] for row in rows.values()]) for at, heading in enumerate(headings)}
    return make_cells(text, columns, list(rows))
