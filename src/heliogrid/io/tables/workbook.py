"""The sheet of weather in an xlsx workbook, as tab-separated text."""

import csv
import io
from collections.abc import Callable, Iterable
from pathlib import Path

from heliogrid.errors import InputError, require
from heliogrid.io.files import InputFile
from heliogrid.io.lazy import file_damaged_error
from heliogrid.io.tables.layout import HEAD_LINES, MAX_COLUMNS


def _cell_text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())


def _most_known_names(rows: Iterable[tuple], is_known: Callable[[str], bool]) -> int:
    return max((sum(is_known(cell) for cell in row if isinstance(cell, str)) for row in rows), default=0)


def sheet_text(file: InputFile, is_known: Callable[[str], bool]) -> str:
    """Read the sheet whose header has the most known names."""
    openpyxl = require("openpyxl", "excel", "Reading xlsx")
    text = io.StringIO()
    with Path(file.path).open("rb") as raw:  # by name, openpyxl would insist on the suffix
        try:
            sheets = openpyxl.load_workbook(raw, read_only=True, data_only=True).worksheets
            heads = (s.iter_rows(max_row=HEAD_LINES, max_col=MAX_COLUMNS, values_only=True) for s in sheets)
            scores = [_most_known_names(head, is_known) for head in heads]
            best = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
            if len(best) > 1 and max(scores):
                titles = ", ".join(sheet.title for sheet in best)
                raise InputError(
                    f"{file.name} has several sheets of weather ({titles}). Save each as a file of its own."
                )
            best[0].reset_dimensions()  # some programs write them wrongly
            rows = best[0].iter_rows(values_only=True)
            csv.writer(text, delimiter="\t").writerows(map(_cell_text, row) for row in rows)
        except (KeyError, OSError, SyntaxError) as error:
            raise file_damaged_error(file.name, error) from error
    return text.getvalue()
