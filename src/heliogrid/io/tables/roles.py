"""Which column of a table holds which role: --var, else its named format, else its heading and legend."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.air import dewpoint_at
from heliogrid.core.origins import Evidence, Origin
from heliogrid.core.provenance import Provenance
from heliogrid.core.vocabulary import matches, normalise_name
from heliogrid.decode import roles
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import Label
from heliogrid.decode.series import daily_roles
from heliogrid.decode.units.convert import find_conversion
from heliogrid.errors import InputError, listing
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.columns import find_unit
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn
from heliogrid.io.tables.names import NOT_A_MEASUREMENT, RESEMBLANCES, further_claim, strip_brackets
from heliogrid.io.tables.numbers import parse_column, thousands_mark
from heliogrid.messages import flag

COLUMN_ROLES = tuple(role for role in (*words.ROLES, "rh_max", "rh_min") if role != "elevation")
_PLAIN_WORDS = {"precip": "rain", "rs": "radiation"}


class CandidateColumn(NamedTuple):
    """A column that may hold a role. The lowest rank wins."""

    rank: tuple[Evidence, int]
    column: int
    variable: FormatColumn | None = None  # what the table's format says of the column


class Column(NamedTuple):
    """The column that holds a role, still in its own unit."""

    origin: Origin
    values: np.ndarray
    unit: str | None


def _of_format(cells: Cells) -> dict[int, tuple[int, FormatColumn]]:
    """Return the columns that the format knows, each with its place in the format's order of preference."""
    known: dict[int, tuple[int, FormatColumn]] = {}
    for preference, variable in enumerate(cells.format.variables):
        for column, heading in enumerate(cells.headings):
            if matches(variable.heading, strip_brackets(heading)):
                known.setdefault(column, (preference, variable))
    return known


def _role_read_as(variable: FormatColumn) -> str:
    return "dewpoint" if variable.role == VAPOUR_PRESSURE else variable.role


def find_candidates(
    cells: Cells, labels: list[Label], var: Mapping[str, str]
) -> dict[str, list[CandidateColumn]]:
    """Find the columns that may hold each role. Only choices in `var` that name one of them count."""
    chosen = {
        role: name for role, name in var.items() if role in COLUMN_ROLES and roles.is_among(name, labels)
    }
    claims, known = roles.find_claims(labels, chosen), _of_format(cells)
    by_option = {column for column, claim in claims if claim.evidence == Evidence.OPTION}
    overruled = {*chosen, *(("tmax", "tmin") if "temperature" in chosen else ())}
    named = {column for column, claim in claims if claim.evidence <= Evidence.NAME}
    further = {
        column: claim
        for column, label in enumerate(labels)
        if column not in named and (claim := further_claim(label.name)) and claim.role not in overruled
    }
    claims = [(column, claim) for column, claim in claims if column not in further] + list(further.items())

    found = defaultdict(list)
    for column, claim in claims:
        name = labels[column].name
        # An agency's short codes and long descriptions mislead: to the DWD, RS is rain.
        is_users_own = (
            claim.evidence == Evidence.NAME and (len(name) > 2 or name == claim.role) and column not in known
        )
        if column in by_option or not cells.format.name or is_users_own:
            variable = known[column][1] if column in known else None
            if variable and not _same_quantity(_role_read_as(variable), claim.role):
                variable = None
            found[claim.role].append(CandidateColumn(claim.rank, column, variable))
    for column, (preference, variable) in known.items():
        if column not in by_option and _role_read_as(variable) not in overruled:
            found[_role_read_as(variable)].append(
                CandidateColumn((Evidence.FORMAT, preference), column, variable)
            )
    return {role: sorted(found[role], key=lambda each: each.rank) for role in COLUMN_ROLES if role in found}


def _same_quantity(role: str, other: str) -> bool:
    return role == other or (role in words.TEMPERATURES and other in words.TEMPERATURES)


def _without_failed(cells: Cells, column: int, values: np.ndarray) -> np.ndarray:
    """Values that the agency's own checks rejected are missing."""
    heading = cells.headings[column]
    flags = cells.find(re.escape(normalise_name(cells.format.flag_heading.format(heading))))
    if not cells.format.flag_heading or flags is None:
        return values
    failed = cells.coded(flags).where(lambda flag: re.fullmatch(cells.format.failed_flags, flag.strip()))
    if count := int((failed & np.isfinite(values)).sum()):
        cells.provenance.leave_out(
            f"{count:,} values of '{heading}' in {cells.name} are flagged as failed, and count as missing."
        )
    return np.where(failed, np.nan, values)


def _read(
    cells: Cells, label: Label, role: str, candidate: CandidateColumn, thousands: str, option: str | None
) -> Column:
    """`option` is the role's unit from --units."""
    (evidence, _), variable = candidate.rank, candidate.variable
    origin = Origin(cells.headings[candidate.column], cells.name, evidence=evidence, format=cells.format.name)
    values = parse_column(cells, candidate.column, thousands, traces=role in ("precip", "sunshine"))
    unit = find_unit(label, role)
    if codes := (*cells.format.missing, *(variable.missing if variable else ())):
        values = np.where(np.isin(values, codes), np.nan, values)
    values = _without_failed(cells, candidate.column, values)
    if variable is None:
        return Column(origin, values, option or unit)
    if variable.role == VAPOUR_PRESSURE:
        to_kilopascals = find_conversion("pressure", variable.unit or "kPa")
        assert to_kilopascals is not None
        dewpoint = dewpoint_at(np.where(values > 0, values * to_kilopascals.scale, np.nan))
        return Column(replace(origin, vapour_pressure_unit=variable.unit), dewpoint, "degC")
    if variable.refusal and not option and np.isfinite(values).any():
        raise InputError(
            f"{origin.label} cannot be used as it is: {variable.refusal.replace('{role}', role)}."
        )
    if variable.unit and not (unit and find_conversion(role, unit)):
        unit = variable.unit
    return Column(origin, values, option or unit)


def choose_columns(
    cells: Cells, labels: list[Label], candidates: dict[str, list[CandidateColumn]], reading: Reading
) -> tuple[dict[str, Column], dict[str, str]]:
    """Choose the column of each role, and by daily role the reason why it cannot be had."""
    thousands = thousands_mark(
        cells, [each.column for alternatives in candidates.values() for each in alternatives]
    )
    columns, problems = {}, dict[str, str]()
    for role, alternatives in candidates.items():
        option = reading.units.get(role.partition("_")[0])
        try:
            tied = [
                f"'{cells.headings[each.column]}'"
                for each in alternatives
                if each.rank == alternatives[0].rank
            ]
            if len(tied) > 1:
                raise InputError(roles.describe_tie(role, tied))
            # A format has all of its columns whether or not the station measures them.
            for candidate in alternatives if alternatives[0].rank[0] == Evidence.FORMAT else alternatives[:1]:
                column = _read(cells, labels[candidate.column], role, candidate, thousands, option)
                if np.isfinite(column.values).any() or role in ("tmax", "tmin"):
                    columns[role] = column
                    break
        except InputError as error:
            problems |= dict.fromkeys(daily_roles(role), error.marked)
    return columns, problems


def _holds_numbers(cells: Cells, column: int) -> bool:
    try:
        return bool((parse_column(replace(cells, provenance=Provenance()), column, traces=True) >= 0).any())
    except InputError:
        return False


def unused_lookalikes(
    cells: Cells, labels: list[Label], candidates: dict[str, list[CandidateColumn]]
) -> dict[str, str]:
    """Word, by role, a message about columns that look like rain or radiation and were not taken."""
    if cells.format.name:
        return {}
    taken, messages = {each.column for alternatives in candidates.values() for each in alternatives}, {}
    for role, pattern in RESEMBLANCES.items():
        alike = [
            f"'{cells.headings[column]}'"
            for column, label in enumerate(labels)
            if column not in taken
            and re.search(pattern, f"{normalise_name(label.name)}_{roles.describing_words(label)}")
            and not re.search(NOT_A_MEASUREMENT, normalise_name(label.name))
            and not roles.is_net_radiation(label)
            and role not in candidates
            and _holds_numbers(cells, column)
        ]
        if alike:
            messages[role] = (
                f"{listing(alike)} in {cells.name} may be {_PLAIN_WORDS[role]}, but was not used. To use "
                f"it, give {flag('--var', {role: 'NAME'})}, and its unit with "
                f"{flag('--units', {role: 'UNIT'})}."
            )
    return messages
