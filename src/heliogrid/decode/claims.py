"""Chooses, among all the fields that could hold a role, those that do."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.origins import Evidence
from heliogrid.core.provenance import Cause, Entry, InputPart, Provenance, SetAside
from heliogrid.core.time_axis import DAY, is_subdaily
from heliogrid.decode import roles
from heliogrid.decode.derived import Derivation, find_derivations, roles_made_from
from heliogrid.decode.fields import Field
from heliogrid.decode.reading import EVERY_ROLE, Reading
from heliogrid.decode.roles import Claim
from heliogrid.decode.time.numbering import number_steps
from heliogrid.decode.time.override import DatesOption
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR

Claims = dict[str, list[tuple[Field, Claim]]]
_LOWEST_SURFACE_LEVEL = 99  # kPa: some products put their surface fields on a nominal 1000 hPa
_HIGHEST_SCREEN = 15  # m; higher up, the daily range shrinks
_LEVELS_ALOFT = (
    r"hybrid|sigma|tropopause|maxWind|depth|soil|theta|potentialV|pressureFromGround|heightAboveSea|cloud"
)


def is_hourly(field: Field) -> bool:
    """Tell whether a field has several steps a day."""
    try:
        return is_subdaily(field.time)
    except InputError:
        return False


def _chosen_variables(reading: Reading) -> dict[str, str]:
    """--var. One variable cannot be both tmax and tmin, unless it is a sub-daily temperature."""
    chosen = dict(reading.var)
    if chosen.get("tmax") and chosen["tmax"] == chosen.get("tmin"):
        return {"temperature": chosen["tmax"], **{role: chosen[role] for role in chosen if role not in PAIR}}
    return chosen


def _unfit(field: Field, claim: Claim) -> str | None:
    """Return why a field that has a role's name is not the weather at the surface."""
    if field.levels:
        return f"{field} has several levels along {field.levels[0]}. Select the one near the surface first."
    if claim.evidence == Evidence.OPTION:
        return None
    insist = f"or, to use it as it is, {flag('--var', {claim.role: field.name})}."
    if claim.role == "rs" and field.name != "rs" and (kind := roles.other_radiation(field.label)):
        return f"{field} is {kind} radiation. Give the global radiation under the true sky; {insist}"
    is_temperature = claim.role in words.TEMPERATURES
    if is_temperature and roles.is_anomaly(field.label):
        return f"{field} holds anomalies, whose range is not the day's. Add their normals to them; {insist}"
    if not is_temperature and claim.role not in ("rh", "wind"):
        return None
    remedy = f"Give the {'temperature at 2 m' if is_temperature else 'value near the ground'}; {insist}"
    if (level := field.pressure_level) is not None and level < _LOWEST_SURFACE_LEVEL:
        return f"{field} is on the level of {level * 10:g} hPa. {remedy}"
    if is_temperature and (height := field.height) and height > _HIGHEST_SCREEN:
        return f"{field} is on the level of {height:g} m above the ground. {remedy}"
    kind = str(field.variable.attrs.get("GRIB_typeOfLevel", ""))
    if re.match(_LEVELS_ALOFT, kind):
        return f"{field} is on a level of the type {kind}. {remedy}"
    return None


def account_entry(field: Field, its_roles: tuple[str, ...], cause: Cause | None) -> Entry:
    """Make a field's entry in the account."""
    return Entry(InputPart.VARIABLE, field.name, Path(field.source.file).name, its_roles, cause)


def claims_by_role(fields: Sequence[Field], reading: Reading, provenance: Provenance) -> Claims:
    """Find the fields that could hold each role. One that is unfit is set aside only if no other could."""
    by_role: Claims = defaultdict(list)
    faults = {}
    for index, claim in roles.find_claims([field.label for field in fields], _chosen_variables(reading)):
        field = replace(fields[index], is_series=claim.role not in words.FIXED_ROLES)
        if claim.role in reading.left_out and claim.role not in EVERY_ROLE:
            continue
        if claim.evidence >= Evidence.HISTORY and claim.role in (*PAIR, "tmean") and is_hourly(field):
            claim = Claim("temperature", Evidence.NAME)
        if not field.variable.size:
            raise InputError(
                f"{field} is empty: {dict(field.variable.sizes)}. Check the selection; latitude may run from "
                "north to south."
            )
        if fault := _unfit(field, claim):
            faults[claim.role] = fault
            provenance.enter([account_entry(field, roles_made_from(claim.role), Cause.NOT_SURFACE_WEATHER)])
        else:
            by_role[claim.role].append((field, claim))
    for role, fault in faults.items():
        if role not in by_role:
            unfit = SetAside(Cause.NOT_SURFACE_WEATHER, fault)
            provenance.set_aside |= {name: unfit for name in roles_made_from(role) if name not in by_role}
    return dict(by_role)


def date_claims_by_option(
    claims: list[tuple[Field, Claim]], option: DatesOption, provenance: Provenance
) -> list[tuple[Field, Claim]]:
    """Give the best claims, with the dates that --dates gives. Each variable starts on the first date."""
    best = min(claim.rank for _, claim in claims)
    claim = next(claim for _, claim in claims if claim.rank == best)
    by_name = defaultdict(list)
    for field, its_claim in claims:
        if its_claim.rank == best:
            by_name[field.name].append(field)
    return [
        (field, claim) for fields in by_name.values() for field in number_steps(fields, option, provenance)
    ]


def _list_days(fields: Sequence[Field]) -> np.ndarray:
    return np.unique(np.concatenate([field.time.seconds // DAY for field in fields]))


def choose_fields(role: str, claims: list[tuple[Field, Claim]]) -> tuple[list[Field], Evidence]:
    """Choose the fields with the best evidence, and any others that carry on their series in
    further files.
    """
    best = min(claim.rank for _, claim in claims)
    fields = [field for field, claim in claims if claim.rank == best]
    names = {field.name for field in fields}
    evidence, _ = best
    if role in words.FIXED_ROLES:
        if len(names) > 1:
            raise InputError(roles.describe_tie(role, list(map(str, fields))))
        return fields[:1], evidence
    if len(names) > 1:
        days_by_name = [_list_days([field for field in fields if field.name == name]) for name in names]
        if len(_list_days(fields)) < sum(map(len, days_by_name)):
            raise InputError(roles.describe_tie(role, list({f.name: str(f) for f in fields}.values())))
    files = {field.source.file for field in fields}
    others = [field for field, _ in claims if field.source.file not in files]
    if not others:
        return fields, evidence
    taken = _list_days(fields)
    return fields + [field for field in others if not np.isin(_list_days([field]), taken).any()], evidence


def leading_field(claims: Claims, reading: Reading) -> Field | None:
    """Choose the field whose grid the others must match: a temperature if one is wanted."""
    order = (*PAIR, "temperature", "tmean", *words.ROLES)
    leading = [role for role in order if role in claims and role not in words.FIXED_ROLES]
    if not leading:
        return None
    wanted = [role for role in leading if set(roles_made_from(role)) & set(reading.roles)]
    field, _ = min(claims[(wanted or leading)[0]], key=lambda pair: (pair[1].rank, pair[0].source.file))
    return field


def find_claimed_derivations(claims: Claims) -> dict[str, Derivation]:
    """Find the roles that can be made from two others. Hours give the extremes by themselves."""
    gives_extremes = "dtr" in claims and "temperature" in claims and is_hourly(claims["temperature"][0][0])
    return find_derivations({*claims, *(PAIR if gives_extremes else ())})
