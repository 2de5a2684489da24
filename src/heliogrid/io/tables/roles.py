"""Which column of a table holds which role: --var, else its named format, else its heading and legend."""

import itertools
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.air import dewpoint_at
from heliogrid.core.origins import Evidence, Origin
from heliogrid.core.provenance import Cause, Entry, InputPart, Provenance
from heliogrid.core.vocabulary import RESEMBLANCES, matches, normalise_name
from heliogrid.decode import roles
from heliogrid.decode.derived import find_derivations, roles_given_by
from heliogrid.decode.local_days import daily_roles
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import Label
from heliogrid.decode.units.convert import find_conversion
from heliogrid.errors import InputError, listing
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.columns import find_unit
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn
from heliogrid.io.tables.names import NOT_A_MEASUREMENT, further_claim, strip_brackets
from heliogrid.io.tables.numbers import parse_column, thousands_mark
from heliogrid.messages import flag

COLUMN_ROLES = tuple(role for role in (*words.ROLES, "rh_max", "rh_min", "dtr") if role != "elevation")
_OTHER_BANDS = r"uv|par|photo|dif|dir|beam|tilt|plane|poa|extra|pot|max|min|out|up|est|calc|model"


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
    number: int  # from 0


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
            claim.evidence == Evidence.NAME
            and (len(name) > 2 or name == claim.role or not name.isascii())
            and column not in known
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


def flag_column(cells: Cells, column: int) -> int | None:
    """Find the column that holds another's quality flags, if its format has one."""
    heading = cells.format.flag_heading.format(strip_brackets(cells.headings[column]))
    return cells.find(re.escape(normalise_name(heading))) if heading else None


def _without_failed(cells: Cells, column: int, values: np.ndarray) -> np.ndarray:
    """Values that the agency's own checks rejected are missing."""
    heading, flags = cells.headings[column], flag_column(cells, column)
    if flags is None:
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
    if role == "wind":
        stated = roles.height_in_words(f"{label.attrs['heading']} {label.attrs['description']}")
        origin = replace(origin, sensor_height=cells.wind_height or cells.format.wind_height or stated)
    values = parse_column(cells, candidate.column, thousands, traces=role in ("precip", "sunshine"))
    unit = find_unit(label, role)
    if codes := (*cells.format.missing, *(variable.missing if variable else ())):
        values = np.where(np.isin(values, codes), np.nan, values)
    values = _without_failed(cells, candidate.column, values)
    if variable is None:
        return Column(origin, values, option or unit, candidate.column)
    if variable.role == VAPOUR_PRESSURE:
        to_kilopascals = find_conversion("pressure", variable.unit or "kPa")
        assert to_kilopascals is not None
        dewpoint = dewpoint_at(np.where(values > 0, values * to_kilopascals.scale, np.nan))
        return Column(replace(origin, vapour_pressure_unit=variable.unit), dewpoint, "degC", candidate.column)
    if variable.refusal and not option and np.isfinite(values).any():
        raise InputError(
            f"{origin.label} cannot be used as it is: {variable.refusal.replace('{role}', role)}."
        )
    if variable.unit and not (unit and find_conversion(role, unit)):
        unit = variable.unit
    return Column(origin, values, option or unit, candidate.column)


def name_column(cells: Cells, column: int) -> str:
    """Name a column by its heading, and by its number too if that does not tell it from the others."""
    heading = cells.headings[column]
    return (
        heading
        if heading and cells.headings.count(heading) == 1
        else f"{heading} (column {column + 1})".strip()
    )


class ChosenColumns(NamedTuple):
    columns: dict[str, Column]  # by role
    problems: dict[str, str]  # by daily role, why it cannot be had
    empty: set[int]  # columns that would have been chosen, and have no values


def _tie_error(cells: Cells, role: str, tied: list[Column]) -> InputError:
    names = listing(f"'{name_column(cells, column.number)}'" for column in tied)
    return InputError(
        f"{names} in {cells.name} could each be {role}. Choose with {flag('--var', {role: 'NAME'})}, or by "
        f"the column's number, as in {flag('--var', {role: tied[-1].number + 1})}."
    )


def choose_columns(
    cells: Cells, labels: list[Label], candidates: dict[str, list[CandidateColumn]], reading: Reading
) -> ChosenColumns:
    """Choose, for each role, the column with the best evidence among those that have values."""
    thousands = thousands_mark(
        cells, [each.column for alternatives in candidates.values() for each in alternatives]
    )
    chosen = ChosenColumns({}, {}, set())
    for role, alternatives in candidates.items():
        option = reading.units.get(role.partition("_")[0])
        own = replace(cells, provenance=Provenance())  # its notes concern only a run that reads the role
        try:
            for _, equals in itertools.groupby(alternatives, lambda each: each.rank):
                read = [_read(own, labels[each.column], role, each, thousands, option) for each in equals]
                filled = [column for column in read if np.isfinite(column.values).any()]
                chosen.empty.update({column.number for column in read} - {column.number for column in filled})
                if any(
                    not np.array_equal(each.values, filled[0].values, equal_nan=True) for each in filled[1:]
                ):
                    raise _tie_error(cells, role, filled)
                if filled:
                    chosen.columns[role] = filled[0]
                    break
        except InputError as error:
            chosen.problems.update(dict.fromkeys(daily_roles(role), error.marked))
        given = roles_given_by(role, find_derivations({*candidates, "tmean"}))
        cells.provenance.notes += [note._replace(roles=given) for note in own.provenance.notes]
    return chosen


def _holds_numbers(cells: Cells, column: int) -> bool:
    try:
        return bool((parse_column(replace(cells, provenance=Provenance()), column, traces=True) >= 0).any())
    except InputError:
        return False


def unused_lookalikes(
    cells: Cells, labels: list[Label], candidates: dict[str, list[CandidateColumn]]
) -> dict[int, Entry]:
    """Find the columns that look like rain or radiation and were not taken, and make their entries."""
    if cells.format.name:
        return {}
    taken, entries = {each.column for alternatives in candidates.values() for each in alternatives}, {}
    for role, pattern in RESEMBLANCES.items():
        alike = [
            column
            for column, label in enumerate(labels)
            if column not in taken
            and re.search(pattern, roles.name_and_words(label))
            and not re.search(NOT_A_MEASUREMENT, normalise_name(label.name))
            and not roles.other_radiation(label)
            and role not in candidates
            and _holds_numbers(cells, column)
        ]
        names = listing(f"'{cells.headings[column]}'" for column in alike)
        message = roles.describe_lookalike(role, f"{names} in {cells.name}")
        for column in alike:
            # With the unit of its role too, it is more than a resemblance.
            unit = find_unit(labels[column], role)
            is_sure = (
                unit
                and find_conversion(role, unit)
                and not re.search(_OTHER_BANDS, normalise_name(labels[column].name))
            )
            cause = Cause.UNREADABLE if is_sure else Cause.NOT_RECOGNISED
            entries[column] = Entry(
                InputPart.COLUMN, name_column(cells, column), cells.name, (role,), cause, message
            )
    return entries
