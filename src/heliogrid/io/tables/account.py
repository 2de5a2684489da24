"""What became of each column of a table."""

from collections.abc import Mapping

from heliogrid.core.account import QUALITY_FLAGS
from heliogrid.core.origins import Origin
from heliogrid.core.provenance import Cause, Entry, InputPart
from heliogrid.decode.derived import find_derivations, roles_given_by, roles_left_to
from heliogrid.decode.roles import Label
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.roles import (
    CandidateColumn,
    ChosenColumns,
    flag_column,
    name_column,
    unused_lookalikes,
)


def enter_columns(
    cells: Cells,
    labels: list[Label],
    candidates: dict[str, list[CandidateColumn]],
    chosen: ChosenColumns,
    keys: Mapping[int, str],
    origins: Mapping[str, Origin],
) -> list[Entry]:
    """Make an entry for each column. `keys` are those that gave dates, names or positions."""
    outcomes: dict[int, tuple[tuple[str, ...], Cause | None]] = {}
    derivations = find_derivations(chosen.columns)
    for role, alternatives in candidates.items():
        given, column = roles_given_by(role, derivations), chosen.columns.get(role)
        if column is not None and role == "temperature":
            given = roles_left_to(column.origin.variable, given, origins)
        for number in (each.column for each in alternatives):
            if number in chosen.empty:
                outcomes[number] = given, Cause.NO_VALUES
            else:
                is_used = column is None or (number == column.number and given)
                outcomes[number] = given, None if is_used else Cause.OUTRANKED
        if column is not None and (flags := flag_column(cells, column.number)) is not None:
            outcomes[flags] = (QUALITY_FLAGS,), None
    outcomes |= {number: ((use,), None) for number, use in keys.items()}
    lookalikes = unused_lookalikes(cells, labels, candidates)
    return [
        lookalikes.get(number)
        or Entry(
            InputPart.COLUMN,
            name_column(cells, number),
            cells.name,
            *outcomes.get(number, ((), Cause.NO_ROLE)),
        )
        for number, heading in enumerate(cells.headings)
        if heading or number in outcomes
    ]
