"""What became of each variable of the grids."""

import re
from collections.abc import Sequence

from heliogrid.core.provenance import Cause, Provenance, SetAside
from heliogrid.core.vocabulary import RESEMBLANCES
from heliogrid.decode.claims import Claims, account_entry, find_claimed_derivations
from heliogrid.decode.derived import roles_given_by, roles_left_to
from heliogrid.decode.fields import Field, is_map
from heliogrid.decode.roles import describe_lookalike, name_and_words
from heliogrid.decode.units.convert import find_conversion, stated_unit


def _resembles_rain(field: Field) -> bool:
    unit = stated_unit("precip", field.variable.attrs)
    is_named_so = re.search(RESEMBLANCES["precip"], name_and_words(field.label))
    return bool(is_named_so and (unit is None or find_conversion("precip", unit)))


def enter_fields(
    fields: Sequence[Field], claims: Claims, chosen: dict[str, list[Field]], provenance: Provenance
) -> None:
    """Enter in the account what became of each variable. Those that are unfit are there already."""
    derivations, entries = find_claimed_derivations(claims), []
    for role, claimed in claims.items():
        used = {
            (field.name, field.source.file) for field in chosen.get(role, [field for field, _ in claimed])
        }
        for field, _ in claimed:
            roles_given = roles_given_by(role, derivations)
            if role == "temperature":
                roles_given = roles_left_to(field.name, roles_given, provenance.origins)
            is_used = (field.name, field.source.file) in used and roles_given
            entries.append(account_entry(field, roles_given, None if is_used else Cause.OUTRANKED))
    entered = {entry.name for entry in (*provenance.account, *entries)}
    of_no_role = [field for field in fields if field.name not in entered and is_map(field)]
    lacks_rain = "precip" not in (*claims, *derivations)
    for field in of_no_role:
        if lacks_rain and _resembles_rain(field):
            message = describe_lookalike("precip", str(field))
            provenance.set_aside.setdefault("precip", SetAside(Cause.NOT_RECOGNISED, message))
            entries.append(account_entry(field, ("precip",), None))
        else:
            entries.append(account_entry(field, (), Cause.NO_ROLE))
    provenance.enter(entries)
