"""Headings that run over several rows, such as "Temperature" above "Max" and "Min"."""

from collections import Counter
from collections.abc import Sequence

from heliogrid.core.vocabulary import matches
from heliogrid.decode.units.convert import find_conversion
from heliogrid.io.tables.names import (
    BRACKETED,
    TEMPERATURE_UNIT,
    claim_by_name,
    claim_by_words,
    is_key_heading,
    without_remarks,
)

_STATISTIC = r"(max|min|mean|avg|av(era)?ge?|med|moy|mitt|high|low|tot|sum)\w*"
_ROLES_WITH_UNITS = ("tmax", "precip", "rs", "rh", "wind", "pressure", "sunshine")


def fill_merged_cells(row: Sequence[str], width: int) -> list[str]:
    """Repeat each cell over the blanks that follow it, as a spreadsheet shows a merged cell."""
    filled: list[str] = []
    for cell in [*row, *[""] * width][:width]:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def _is_unit(text: str) -> bool:
    return not matches(_STATISTIC, text) and any(find_conversion(role, text) for role in _ROLES_WITH_UNITS)


def _join(parts: Sequence[str]) -> str:
    """Join the parts of one heading from top to bottom, with its units last and in brackets."""
    names, remarks = [], []
    for part in dict.fromkeys(filter(None, parts)):
        name = without_remarks(part)
        remarks += [*BRACKETED.findall(part), *TEMPERATURE_UNIT.findall(name)]
        name = TEMPERATURE_UNIT.sub("", name).strip(" ,")
        if name and _is_unit(name):
            remarks.append(name)
        elif name:
            names.append(name)
    return " ".join([*names, *(f"({remark})" for remark in dict.fromkeys(remarks))])


def _joined_rows(rows: Sequence[Sequence[str]], own: list[str]) -> list[str]:
    """Join the rows in each column whose own heading does not say enough."""
    width, counts = len(own), Counter(own)
    top, *lower = ([*row, *[""] * width][:width] for row in rows)
    merged, headings = fill_merged_cells(top, width), []
    for column, heading in enumerate(own):
        below = [row[column] for row in lower]
        is_under_merged = any(matches(_STATISTIC, without_remarks(cell)) for cell in below)
        joined = _join([merged[column] if is_under_merged else top[column], *below])
        own_claim, claim = claim_by_words(without_remarks(heading)), claim_by_name(without_remarks(joined))
        is_sharper = claim is not None and (
            own_claim is None or own_claim.role == "temperature" != claim.role
        )
        is_needed = not heading or counts[heading] > 1 or (is_sharper and not is_key_heading(heading))
        headings.append(joined if is_needed else heading)
    return headings


def _worth(headings: list[str]) -> tuple[int, int, int]:
    """More roles and keys are better, and then fewer columns that compete for them."""
    claims = [claim.role for claim in map(claim_by_name, map(without_remarks, headings)) if claim]
    return len(set(claims)), len({heading for heading in headings if is_key_heading(heading)}), -len(claims)


def join_heading_rows(above: Sequence[str], own: list[str], below: Sequence[Sequence[str]]) -> list[str]:
    """Give the headings, joined with the rows round them if more of the table is then understood."""
    choices = [own]
    if below:
        choices.append(_joined_rows([own, *below], own))
    if sum(map(bool, above)) > 1 or (any(above) and not above[0]):  # a title has one cell, the first
        choices.append(_joined_rows([above, own, *below], own))
    return max(choices, key=_worth) if len(choices) > 1 else own
