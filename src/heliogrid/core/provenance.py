"""All that is known of how the inputs were read: what was used, what was assumed, and what was set aside."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from typing import NamedTuple

from heliogrid.core.origins import DateOrigin, Origin
from heliogrid.errors import InputError
from heliogrid.messages import for_command_line


class Cause(StrEnum):
    """Why a role, or a part of the inputs, is not used."""

    UNREADABLE = auto()  # its variable is ambiguous, or its grid, dates or unit cannot be settled
    NOT_SURFACE_WEATHER = auto()  # an anomaly, or a level aloft
    UNIT = auto()  # its values are impossible or implausible in the unit
    REPEATED_DATES = auto()
    OTHER_PERIOD = auto()
    NOT_RECOGNISED = auto()  # a column only resembles it
    NO_VALUES = auto()
    NO_ROLE = auto()
    OUTRANKED = auto()  # another holds its role on better evidence
    NOT_NEEDED = auto()  # by this run
    SIDE_FILE = auto()  # a document, or a file that describes another
    NO_WEATHER = auto()  # a table without any
    OTHER_SHEET = auto()
    OTHER_KIND = auto()  # a table in a folder of grids, or the reverse
    EARLIER_RESULT = auto()
    OUTSIDE_BOX = auto()


class SetAside(NamedTuple):
    """Why a role is not used. The message is raised only if the role is needed."""

    cause: Cause
    message: str


class SetAsideError(InputError):
    """A role is needed that was set aside. The message is that of its `SetAside`."""


def set_aside_for(cause: Cause, messages: Mapping[str, str]) -> dict[str, SetAside]:
    """Give one cause to the message of each role."""
    return {role: SetAside(cause, message) for role, message in messages.items()}


class InputPart(StrEnum):
    """What an entry of the account is about."""

    FILE = auto()
    SHEET = auto()
    VARIABLE = auto()
    COLUMN = auto()
    STATION = auto()


class Entry(NamedTuple):
    """What became of one part of the inputs."""

    part: InputPart
    name: str
    file: str = ""  # that it is in; the first, if many have it
    roles: tuple[str, ...] = ()  # that it gives or might give; or "dates", "station" and the like
    cause: Cause | None = None  # None if it is used, as far as its roles are
    message: str = ""  # a warning for any run that reads one of its roles; with no roles, for every run


class NoteKind(StrEnum):
    """What a note is about."""

    ASSUMED = auto()
    LEFT_OUT = auto()  # rows, values or files
    UNUSED_OPTION = auto()
    DOUBT = auto()  # the values are used, and deserve less trust


class Note(NamedTuple):
    """Something about the reading that the user should know."""

    kind: NoteKind
    message: str
    roles: tuple[str, ...] = ()  # it concerns only a run that reads one of these; with none, every run


@dataclass
class Provenance:
    """What was read as what, and what was not."""

    inputs: list[str] = field(default_factory=list)  # files, as the user named them
    variables: list[str] = field(default_factory=list)  # every variable or column
    roles_held: list[str] = field(default_factory=list)  # every role that the inputs hold, read or not
    origins: dict[str, Origin] = field(default_factory=dict)  # by role
    dates: DateOrigin | None = None
    is_yearly: bool = False  # its steps are means of whole years
    set_aside: dict[str, SetAside] = field(default_factory=dict)  # by role
    notes: list[Note] = field(default_factory=list)
    account: list[Entry] = field(default_factory=list)  # a file or a station that is used needs no entry

    def copy(self) -> "Provenance":
        """Make a copy that can be added to."""
        return replace(self, origins={**self.origins}, set_aside={**self.set_aside}, notes=[*self.notes])

    def enter(self, entries: Iterable[Entry]) -> None:
        """Add to the account. A variable or a column that fares alike in many files is entered once."""
        distinct: dict[Entry, Entry] = {}
        for entry in (*self.account, *entries):
            distinct.setdefault(entry._replace(file=""), entry)
        self.account = list(distinct.values())

    def assume(self, message: str, roles: Iterable[str] = ()) -> None:
        """Record something that the input does not state, and that was taken to be so."""
        self.notes.append(Note(NoteKind.ASSUMED, message, tuple(roles)))

    def leave_out(self, message: str, roles: Iterable[str] = ()) -> None:
        """Record rows, values or files that are not used."""
        self.notes.append(Note(NoteKind.LEFT_OUT, message, tuple(roles)))

    def ignore_option(self, message: str) -> None:
        """Record an option that has no effect on this input."""
        self.notes.append(Note(NoteKind.UNUSED_OPTION, message))

    def doubt(self, message: str, roles: Iterable[str] = ()) -> None:
        """Record a reason to trust the values less."""
        self.notes.append(Note(NoteKind.DOUBT, message, tuple(roles)))

    def describe_roles(self, roles: Iterable[str]) -> dict[str, str]:
        """Word the origin of each of these roles, as files store it."""
        return {
            role: for_command_line(self.origins[role].describe()) for role in roles if role in self.origins
        }

    def describe_dates(self) -> str:
        """Word how the dates were settled, as files store it."""
        return for_command_line(self.dates.describe()) if self.dates else ""
