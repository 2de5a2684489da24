"""Which run of a climate model a file is from, so that two runs are not taken for one."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from heliogrid.core.vocabulary import normalise_name
from heliogrid.decode.fields import Field
from heliogrid.errors import InputError

# The attributes of CORDEX, CMIP6, CMIP5 and the downscaled sets. The first that a file has is read.
_KEYS = {
    "model": ("source_id", "model_id", "cmip6_source_id"),
    "driving model": ("driving_source_id", "driving_model_id"),
    "scenario": ("driving_experiment_id", "driving_experiment_name", "experiment_id", "scenario"),
    "member": ("driving_variant_label", "driving_model_ensemble_member", "variant_label", "ensemble_member"),
}
_CMIP5_MEMBER = {"r": "realization", "i": "initialization_method", "p": "physics_version"}
_PARENT_MEMBER = ("parent_variant_label", "parent_experiment_rip")


class _ModelRun(NamedTuple):
    facts: dict[str, str]  # by the keys of `_KEYS`
    parent_member: str
    field: Field


def _read_run(field: Field) -> _ModelRun:
    attrs = {
        key: str(value).strip()
        for key, value in {**field.source.dataset.attrs, **field.variable.attrs}.items()
    }
    facts = {fact: attrs[key] for fact, keys in _KEYS.items() for key in reversed(keys) if attrs.get(key)}
    if "member" not in facts and all(key in attrs for key in _CMIP5_MEMBER.values()):
        facts["member"] = "".join(letter + attrs[key] for letter, key in _CMIP5_MEMBER.items())
    return _ModelRun(facts, next((attrs[key] for key in _PARENT_MEMBER if key in attrs), ""), field)


def _plain(text: str) -> str:
    return normalise_name(text).replace("_", "")


def _differences(first: _ModelRun, second: _ModelRun) -> list[str]:
    shared = [fact for fact in first.facts if fact in second.facts]
    return [fact for fact in shared if _plain(first.facts[fact]) != _plain(second.facts[fact])]


def _continues(earlier: _ModelRun, later: _ModelRun) -> bool:
    """Tell whether one run goes on from the other, as a scenario does from its historical run."""
    old, new = (_plain(run.facts.get("scenario", "")) for run in (earlier, later))
    is_sequel = re.search("hist", old) or (new, old) == ("ssp534over", "ssp585") or new == f"{old}ext"
    differing = set(_differences(earlier, later)) - {"scenario"}
    if later.parent_member == earlier.facts.get("member"):
        differing.discard("member")
    return bool(is_sequel) and not differing


def _mixed_runs_error(first: _ModelRun, second: _ModelRun) -> InputError:
    differing = _differences(first, second)
    one, other = (", ".join(f"{fact} {run.facts[fact]}" for fact in differing) for run in (first, second))
    return InputError(
        f"{first.field} is of {one}, and {second.field} of {other}, as their attributes say. The weather of "
        "two runs of a climate model does not go together. Give the files of one run at a time."
    )


def _overlap(first: Field, second: Field) -> bool:
    return (
        first.time.numbers.min() <= second.time.numbers.max()
        and second.time.numbers.min() <= first.time.numbers.max()
    )


def check_one_run(fields: Sequence[Field], leading: Sequence[Field]) -> None:
    """Refuse the fields of a role unless they are of one run, and of that of the `leading` role's fields."""
    runs = sorted(
        (run for run in map(_read_run, fields) if run.facts), key=lambda run: run.field.time.seconds.min()
    )
    for earlier, later in pairwise(runs):
        if _differences(earlier, later) and not _continues(earlier, later):
            raise _mixed_runs_error(earlier, later)
    others = [run for run in map(_read_run, leading) if run.facts] if runs else []
    for run in runs:
        if any(not _differences(other, run) and _overlap(other.field, run.field) for other in others):
            continue
        for other in others:
            if _overlap(other.field, run.field):
                raise _mixed_runs_error(other, run)
