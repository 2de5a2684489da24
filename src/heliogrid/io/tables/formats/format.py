"""What there is to know about a named format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from heliogrid.errors import InputError

if TYPE_CHECKING:
    from heliogrid.io.tables.cells import Cells, FileText

VAPOUR_PRESSURE = "vapour pressure"  # in place of a role: it is read as the dewpoint


class FormatColumn(NamedTuple):
    """One column of a format. Where several give one role, the first that has values is read."""

    heading: str  # a pattern, as for `core.vocabulary.matches`
    role: str
    unit: str | None = None  # None leaves it to the heading or the legend
    missing: tuple[float, ...] = ()  # beyond the format's own codes
    refusal: str = ""  # why the column cannot be used unless --units gives its unit; {role} is filled in


@dataclass(frozen=True)
class TableFormat:
    """A named format. With no name it stands for a table of which nothing is known.

    A file is of the format if `signature` is found in its first lines, or if the general splitter reads it
    and it has all of `headings` (and `confirm` agrees).
    """

    name: str = ""
    variables: tuple[FormatColumn, ...] = ()
    missing: tuple[float, ...] = ()
    flag_heading: str = ""  # of a column's quality flag, with {} for the column's own heading
    failed_flags: str = ""  # a pattern for the flags of values that failed the agency's checks
    date_column: str = ""  # a pattern
    date_order: str | None = None
    instants: bool = False  # every reading belongs to the day of its stamp; otherwise amounts end at it
    zone_is_local: bool = False  # then a zone of 0 is the place's own, and does not mean "in UTC"

    wind_height: float | None = None  # m, where the format fixes it
    is_handed_on: bool = False  # an export to the same format keeps all that its files hold
    signature: str = ""  # a regular expression, in which ^ starts any line
    split: Callable[[FileText], Cells] | None = None  # for a file with the signature
    headings: tuple[str, ...] = ()  # patterns
    confirm: Callable[[Cells], bool] | None = None
    amend: Callable[[Cells], Cells] | None = None  # for what the fields above cannot say


class UnreadLayoutError(InputError):
    """A table of weather is laid out in a way that is known, and is not read."""
