"""What a table says about each column: in its heading, a row of units, or a legend above or below."""

import html
import re
from pathlib import Path

from heliogrid.core.vocabulary import matches, normalise_name
from heliogrid.decode.roles import Label, claim_by_path, recognise_role
from heliogrid.decode.units.convert import find_conversion
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.names import (
    BRACKETED,
    TEMPERATURE_UNIT,
    VALUE,
    claim_by_name,
    claim_by_words,
    is_key_heading,
    is_position_heading,
    read_logger_name,
    without_remarks,
)

_HEIGHT = re.compile(r"[1-9][\d.]* ?c?m")  # of the instrument, as in "wind (10 m)"
_PERIOD = re.compile(r"\d+ ?h")
# "TX = ...", "17-21 TX : ...", or in columns "T2M_MAX     ...".
_LEGEND_ENTRY = re.compile(
    r"[#!*\s\"]*(?:\d+ ?- ?\d+\s+)?(?P<name>\w+)"
    r"(?:\s*[:=][\s:-]*|\s+-\s+|\s{2,}|[\t,;]|\s(?=.*[)\]][\s,;]*$))(?P<meaning>\S.*)"
)


def _unit_ending(name: str) -> tuple[str, str] | None:
    """A name such as rain_mm or rs in MJ/m2, as the role's name and its unit."""
    for gap in re.finditer(r"[\s_,/]+(?:in\s+)?", name):
        start, ending = name[: gap.start()], name[gap.end() :]
        claim = claim_by_name(start)
        if claim is None:
            continue
        for unit in (ending, re.sub(r"_(per_)?", "/", ending), ending.replace("_", " ")):
            if not re.fullmatch(r"[\d.]+ ?c?m?", unit) and find_conversion(claim.role, unit):
                return start, unit
    return None


def _unit_beginning(name: str) -> tuple[str, str] | None:
    """A name such as "mm Precipitation", as the role's name and its unit."""
    unit, _, rest = name.partition(" ")
    claim = claim_by_words(rest)
    is_unit = (
        claim
        and not claim_by_name(unit)
        and not _HEIGHT.fullmatch(unit)
        and find_conversion(claim.role, unit)
    )
    return (rest, unit) if is_unit and not unit[:1].isdigit() else None


def _name_and_remarks(heading: str) -> tuple[str, list[str]]:
    name, remarks = without_remarks(heading), BRACKETED.findall(heading)
    remarks = [remark for remark in remarks if remark.strip()]
    if not remarks and " " in name and (beginning := _unit_beginning(name)):
        return beginning[0], [beginning[1]]
    degrees = TEMPERATURE_UNIT.search(name)
    if degrees and not any(map(TEMPERATURE_UNIT.search, remarks)):
        return name[: degrees.start()].strip(" ,_") or name, [degrees[0]]
    if claim_by_name(name) is None and (not remarks or "," in name) and (ending := _unit_ending(name)):
        return ending[0], [ending[1], *remarks]
    return name or heading, remarks


def _legend(cells: Cells) -> dict[str, str]:
    entries = (_LEGEND_ENTRY.match(line) for line in (*cells.footer, *cells.preamble))
    return {
        normalise_name(entry["name"]): html.unescape(entry["meaning"]).strip(' \t,;"')
        for entry in entries
        if entry
    }


def _remarks_in_legend(meaning: str) -> list[str]:
    remarks = [re.sub(r"^in |, .*", "", remark) for remark in BRACKETED.findall(meaning)]
    closing = re.search(r"\bin ([^()]{1,20})$", meaning)
    return [*remarks, closing[1]] if closing else remarks


def _label_lone_column(cells: Cells, label: Label) -> Label:
    """A table's one column of values is described by the title, or else by the file's name or folder."""
    titles = [line.strip(f'{cells.separator}#" ') for line in cells.preamble]
    claims = {title: recognise_role(Label(label.name, {"description": title})) for title in titles}
    by_role = {claim.role: title for title, claim in claims.items() if claim and claim.role != "elevation"}
    if len(by_role) > 1 or claim_by_path(label):  # a plain "temperature" says less than "maximum" does
        by_role.pop("temperature", None)
    title = next(iter(by_role.values())) if len(by_role) == 1 else ""
    remarks = [*label.attrs["maybe_units"], *BRACKETED.findall(title), *TEMPERATURE_UNIT.findall(title)]
    attrs = {**label.attrs, "description": title, "maybe_units": remarks}
    folder = next((each.name for each in Path(cells.file).parents if not each.name.isdigit()), "")
    return label._replace(attrs=attrs, alone=True, folder=folder)


def label_columns(cells: Cells) -> list[Label]:
    """Make a label for each column. Its attribute `maybe_units` lists all that could be its unit."""
    legend, labels = _legend(cells), []
    for column, heading in enumerate(cells.headings):
        name, remarks = _name_and_remarks(heading)
        meaning = legend.get(normalise_name(name), "")
        if column < len(cells.units):
            remarks.append(cells.units[column].strip("()[]"))
        remarks += _remarks_in_legend(meaning)
        if f"{name}_units" in cells.headings:
            remarks.append(" or ".join(cells.coded(cells.headings.index(f"{name}_units")).texts))
        # NASA writes hours as in "kW-hr/m^2/day".
        remarks = [re.sub(r"(?<=W)[- ]hr\b", "h", remark) for remark in remarks if remark.strip()]
        if not remarks and (logged := read_logger_name(name)) and logged[1]:
            remarks = [logged[1]]
        attrs = {
            "heading": heading,
            "description": meaning or name,
            "maybe_units": remarks,
            "position": column + 1,
        }
        if column < len(cells.own_headings):
            attrs["own_heading"] = cells.own_headings[column]
        if is_key_heading(heading) or is_position_heading(heading):
            attrs["is_key"] = True
        labels.append(Label(name, attrs, cells.file))
    values = [at for at, label in enumerate(labels) if "is_key" not in label.attrs]
    if len(values) == 1 and matches(VALUE, labels[values[0]].name):
        labels[values[0]] = _label_lone_column(cells, labels[values[0]])
    return labels


def find_unit(label: Label, role: str) -> str | None:
    """Find, among a column's remarks, the one that is a unit of the role.

    Failing that, a lone remark that looks like some other unit is returned, so that it is refused by name.
    """
    remarks = label.attrs["maybe_units"]
    for remark in remarks:
        if find_conversion(role, remark) and (role == "elevation" or not _HEIGHT.fullmatch(remark)):
            return remark
    if len(remarks) != 1 or re.fullmatch(r"[\d.]+ ?c?m", remarks[0]) or _PERIOD.fullmatch(remarks[0]):
        return None
    return remarks[0] if len(remarks[0]) < 12 and re.search(r"[°/\d]", remarks[0]) else None
