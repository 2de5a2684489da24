"""Turns the account of the inputs into warnings, refusals and the list that `inspect` shows.

Readers only record what they set aside. A command says here which roles it needs, which it would use, and
whether estimates would take the place of measurements.
"""

from collections.abc import Collection, Iterable

from heliogrid.core.provenance import Cause, Entry, InputPart, Note, Provenance, SetAside, SetAsideError
from heliogrid.errors import InputError, listing, warn
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR

_REASONS = {
    Cause.UNREADABLE: "cannot be read",
    Cause.NOT_SURFACE_WEATHER: "not the weather at the surface",
    Cause.NOT_RECOGNISED: "only resembles a role",
    Cause.NO_VALUES: "no values",
    Cause.NO_ROLE: "no known role",
    Cause.OUTRANKED: "another holds the role",
    Cause.NOT_NEEDED: "not asked for",
    Cause.SIDE_FILE: "a document, a sidecar or of no known kind",
    Cause.NO_WEATHER: "no weather",
    Cause.OTHER_SHEET: "another sheet is read",
    Cause.OTHER_KIND: "the folder's weather is in files of another kind",
    Cause.EARLIER_RESULT: "a result of heliogrid",
    Cause.OUTSIDE_BOX: f"outside {flag('--bbox')}",
}
# Radiation that is set aside for one of these is there, and could be read with a remedy.
_CANNOT_BE_READ = (Cause.UNREADABLE, Cause.UNIT, Cause.REPEATED_DATES)
# What a column may give beside weather.
DATES, NAMES_OF_STATIONS, POSITIONS, QUALITY_FLAGS = "dates", "station names", "positions", "quality flags"


def _concerns(roles: Collection[str], wanted: Collection[str]) -> bool:
    return not roles or any(role in wanted for role in roles)


def warn_about_reading(provenance: Provenance, roles: Collection[str]) -> None:
    """Warn of all that was assumed, guessed or left out, as far as it concerns a run that reads `roles`."""
    remarks: list[Note | Entry] = [*provenance.notes, *provenance.account]
    for message in dict.fromkeys(each.message for each in remarks if _concerns(each.roles, roles)):
        if message:
            warn(message)
    for role, origin in provenance.origins.items():
        if origin.is_a_guess:
            warn(f"{role} is {origin.describe()}.")


def warn_about_unused(provenance: Provenance, roles: Iterable[str], purpose: str, verb: str = "runs") -> None:
    """Warn of each of these roles that the inputs hold and `purpose` has to do without."""
    by_message: dict[str, list[str]] = {}
    for role in dict.fromkeys(roles):
        if role in provenance.set_aside and role not in provenance.origins:
            by_message.setdefault(provenance.set_aside[role].message, []).append(role)
    for message, lost in by_message.items():
        warn(f"{purpose} {verb} without {' and '.join(lost)}. {message}")


def refuse_absent(provenance: Provenance, absent: list[str], purpose: str) -> InputError:
    """Make the error for roles that `purpose` needs and does not have."""
    if messages := [provenance.set_aside[role].message for role in absent if role in provenance.set_aside]:
        return SetAsideError(" ".join(dict.fromkeys(messages)))
    read = ", ".join(f"{role} from {origin.label}" for role, origin in provenance.origins.items())
    message = f"{purpose} needs {' and '.join(absent)}, and found none."
    for entry in provenance.account:
        if (
            entry.cause is Cause.NO_VALUES
            and entry.part is InputPart.COLUMN
            and set(entry.roles) & set(absent)
        ):
            message += f" '{entry.name}' in {entry.file} has no values."
    if set(absent) >= set(PAIR) and "tmean" in provenance.origins:
        message += (
            " What was recognised has only one temperature a day, such as a daily mean, and that gives no "
            "range: get daily maxima and minima, the diurnal range, or hourly values."
        )
    return InputError(
        f"{message} Recognised: {read or 'nothing'}. All variables: "
        f"{listing(provenance.variables, 40) or 'none'}. If one of them holds it, say so with "
        f"{flag('--var', {absent[0]: 'NAME'})} or {flag('--var', {absent[0]: 'FILE'})}."
    )


def refuse_unread_measurements(provenance: Provenance, in_wrong_unit: Collection[str] = ()) -> None:
    """Stop a run in which estimates would replace a whole column or file of measured radiation.

    `in_wrong_unit` are the stations of which screening has dropped every value for that reason.
    """
    faults: list[SetAside | Entry] = [provenance.set_aside["rs"]] if "rs" in provenance.set_aside else []
    faults += [entry for entry in provenance.account if "rs" in entry.roles and entry.message]
    messages = [each.message for each in faults if each.cause in _CANNOT_BE_READ]
    messages += [
        f"The radiation in {entry.file} cannot be right in the unit that it was read in. Correct its heading."
        for entry in provenance.account
        if entry.part is InputPart.STATION and entry.cause is None and entry.name in in_wrong_unit
    ]
    if messages:
        raise SetAsideError(
            f"The measured radiation cannot be read, and estimates would take its place. {messages[0]} To do "
            f"without the measurements, give {flag('--var', {'rs': 'none'})}."
        )


def _outcome(entry: Entry, provenance: Provenance) -> tuple[list[str], str]:
    """Return what a part of the inputs is used for, or else why it is not."""
    if entry.cause is not None:
        return [], entry.message or _REASONS[entry.cause]
    always_read = (DATES, NAMES_OF_STATIONS, POSITIONS, QUALITY_FLAGS)
    used = [role for role in entry.roles if role in provenance.origins or role in always_read]
    if used or not entry.roles:
        return used, ""
    faults = [provenance.set_aside[role].message for role in entry.roles if role in provenance.set_aside]
    return [], faults[0] if faults else _REASONS[Cause.NOT_NEEDED]


def list_account(provenance: Provenance, stations: Iterable[str] = ()) -> list[dict[str, object]]:
    """List every file, sheet, variable, column and station, with its use or the reason why it has none."""
    entered = {(entry.part, entry.name) for entry in provenance.account}
    plain = [Entry(InputPart.FILE, name) for name in provenance.inputs]
    plain += [Entry(InputPart.STATION, name) for name in stations]
    entries = [*(entry for entry in plain if (entry.part, entry.name) not in entered), *provenance.account]
    listed: list[dict[str, object]] = []
    for entry in sorted(entries, key=lambda entry: list(InputPart).index(entry.part)):
        roles, reason = _outcome(entry, provenance)
        facts = {"kind": str(entry.part), "name": entry.name, "file": entry.file}
        listed.append({**facts, "used": not reason, "roles": roles, "reason": reason})
    return listed
