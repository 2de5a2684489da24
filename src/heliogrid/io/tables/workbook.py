"""The sheet of weather in an xlsx workbook, as tab-separated text."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from heliogrid.core.provenance import Cause, Entry, InputPart, Provenance
from heliogrid.decode.local_days import daily_roles
from heliogrid.errors import InputError, listing, require
from heliogrid.io.files import InputFile
from heliogrid.io.lazy import file_damaged_error
from heliogrid.io.tables.layout import HEAD_LINES, MAX_COLUMNS, is_data
from heliogrid.io.tables.names import claim_by_name, without_remarks
from heliogrid.messages import flag

_WEATHER = ("tmax", "tmin", "temperature", "precip", "rs")
_UNPROCESSED = r"(?i)(?<![a-z])raw(?![a-z])"  # a logger's counts, beside a sheet of the values that they give


class _Sheet(NamedTuple):
    title: str
    known_names: int  # in the row that has the most of them
    roles: tuple[str, ...]  # of `_WEATHER`, in that row
    has_rows: bool

    @property
    def worth(self) -> tuple[bool, bool, bool, int]:
        is_weather = self.has_rows and bool(self.roles)
        return is_weather, self.has_rows, not re.search(_UNPROCESSED, self.title), self.known_names


def _cell_text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())


def _describe_sheet(title: str, head: Iterable[tuple], is_known: Callable[[str], bool]) -> _Sheet:
    rows = [[_cell_text(cell) for cell in row if cell is not None] for row in head]
    worded = [row for row in rows if not is_data(row)]
    names = max(([cell for cell in row if is_known(cell)] for row in worded), key=len, default=[])
    claims = (claim_by_name(without_remarks(name)) for name in names)
    roles = dict.fromkeys(claim.role for claim in claims if claim and claim.role in _WEATHER)
    return _Sheet(title, len(names), tuple(roles), len(worded) < len(rows))


def _choose_sheet(sheets: list[_Sheet], choice: str | None, file: str) -> _Sheet:
    titles = [sheet.title for sheet in sheets]
    if choice is not None:
        for names in (
            titles,
            [title.strip().lower() for title in titles],
            [str(k + 1) for k in range(len(titles))],
        ):
            for wanted in {str(choice), str(choice).strip().lower()} & set(names):
                return sheets[names.index(wanted)]
        raise InputError(
            f"{flag('--sheet', choice)} names no sheet of {file}, which has {listing(titles, 20)}."
        )
    if not any(sheet.known_names for sheet in sheets):
        return sheets[0]
    best = [sheet for sheet in sheets if sheet.worth == max(other.worth for other in sheets)]
    if len(best) > 1:
        raise InputError(
            f"{file} has several sheets of weather ({listing((sheet.title for sheet in best), 20)}). Choose "
            f"one with {flag('--sheet', 'NAME')}, or save each as a file of its own."
        )
    return best[0]


def _account_entry(sheet: _Sheet, chosen: _Sheet, by_option: bool, file: str) -> Entry:
    entry = Entry(InputPart.SHEET, sheet.title, file)
    if sheet is chosen:
        return entry
    if by_option or not (sheet.roles and sheet.has_rows) or re.search(_UNPROCESSED, sheet.title):
        return entry._replace(cause=Cause.OTHER_SHEET)
    message = (
        f"The sheet '{sheet.title}' of {file} has weather too, and is left out: only '{chosen.title}' is "
        f"read. Choose with {flag('--sheet', 'NAME')}, or save each as a file of its own."
    )
    roles = tuple(dict.fromkeys(daily for role in sheet.roles for daily in daily_roles(role)))
    return entry._replace(roles=roles, cause=Cause.OTHER_SHEET, message=message)


def sheet_text(
    file: InputFile, is_known: Callable[[str], bool], choice: str | None, provenance: Provenance
) -> str:
    """Read the sheet that `choice` names, or else the one whose header has the most known names."""
    openpyxl = require("openpyxl", "excel", "Reading xlsx")
    text = io.StringIO()
    with Path(file.path).open("rb") as raw:  # by name, openpyxl would insist on the suffix
        try:
            book = openpyxl.load_workbook(raw, read_only=True, data_only=True)
            sheets = []
            for each in book.worksheets:
                each.reset_dimensions()  # some programs write them wrongly
                head = (row[:MAX_COLUMNS] for row in each.iter_rows(max_row=HEAD_LINES, values_only=True))
                sheets.append(_describe_sheet(each.title, head, is_known))
            chosen = _choose_sheet(sheets, choice, file.name)
            rows = book[chosen.title].iter_rows(values_only=True)
            csv.writer(text, delimiter="\t").writerows(map(_cell_text, row) for row in rows)
        except (KeyError, OSError, SyntaxError) as error:
            raise file_damaged_error(file.name, error) from error
    provenance.enter(
        _account_entry(sheet, chosen, choice is not None, Path(file.name).name) for sheet in sheets
    )
    return text.getvalue()
