"""A `Provenance` as the JSON that a Dataset from `open_weather` carries in an attribute.

Users change, store and reopen such a Dataset, so text is the only form that reaches `estimate`. Earlier
releases stored sentences in place of fields. Their wording is a frozen format, and is read only here.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from heliogrid.core.origins import DateOrigin, Evidence, InputUnit, MadeDaily, Origin, Step, StepEvidence
from heliogrid.core.provenance import (
    Cause,
    Entry,
    InputPart,
    Note,
    NoteKind,
    Provenance,
    SetAside,
    set_aside_for,
)

PROVENANCE_ATTRIBUTE = "heliogrid_reading"


def provenance_to_json(provenance: Provenance) -> str:
    """Write every field."""
    return json.dumps(asdict(provenance))


def _read_origin(fields: dict[str, Any]) -> Origin:
    typed: dict[str, Any] = {
        "evidence": fields["evidence"] and Evidence(fields["evidence"]),
        "units": tuple(InputUnit(**unit) for unit in fields["units"]),
        "made_daily": fields["made_daily"] and MadeDaily(**fields["made_daily"]),
    }
    return Origin(**fields | typed)


def _read_dates(fields: dict[str, Any]) -> DateOrigin:
    typed: dict[str, Any] = {
        "step": Step(fields["step"]),
        "evidence": fields["evidence"] and StepEvidence(fields["evidence"]),
    }
    return DateOrigin(**fields | typed)


def _read_note(kind: str, message: str, roles: Sequence[str] = ()) -> Note:
    return Note(NoteKind(kind), message, tuple(roles))


def _read_entry(part: str, name: str, file: str, roles: list[str], cause: str | None, message: str) -> Entry:
    return Entry(InputPart(part), name, file, tuple(roles), Cause(cause) if cause else None, message)


def day_in_released_text(text: str) -> str | None:
    """Find where the days start, in what an earlier release wrote of sub-daily input."""
    found = re.search(r"made into (\S+) days", text)
    return found[1] if found else None


def _migrate_origin(text: str) -> Origin:
    day = day_in_released_text(text)
    return Origin(made_daily=MadeDaily(day) if day else None, stored_text=text)


def _migrate(stored: dict[str, Any]) -> Provenance:
    dates = stored.get("dates", "")
    step = next((step for step in Step if dates.startswith(step)), Step.DAILY)
    return Provenance(
        inputs=stored["inputs"],
        variables=stored["found"],
        roles_held=stored.get("held", []),
        origins={role: _migrate_origin(text) for role, text in stored["origins"].items()},
        dates=DateOrigin(step, stored_text=dates) if dates else None,
        is_yearly=stored.get("yearly", False),
        set_aside=set_aside_for(Cause.UNREADABLE, stored["problems"]),
        notes=[Note(NoteKind.ASSUMED, message) for message in stored.get("notes", [])],
    )


def provenance_from_json(text: str) -> Provenance:
    """Read what `provenance_to_json` or an earlier release wrote."""
    stored = json.loads(text)
    if "problems" in stored:
        return _migrate(stored)
    typed = {
        "origins": {role: _read_origin(fields) for role, fields in stored["origins"].items()},
        "dates": stored["dates"] and _read_dates(stored["dates"]),
        "set_aside": {role: SetAside(Cause(why), text) for role, (why, text) in stored["set_aside"].items()},
        "notes": [_read_note(*fields) for fields in stored["notes"]],
        "account": [_read_entry(*fields) for fields in stored.get("account", [])],
    }
    return Provenance(**stored | typed)
