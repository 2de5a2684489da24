"""What a result knows of the run that made it.

A result is a plain xarray Dataset, so the record rides in its encoding. A stored result has lost that, and
keeps its inputs in two attributes: `inputs` for people, and `input_files` where that does not name them all.
"""

import glob
import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import xarray as xr

from heliogrid.errors import listing

_RECORD = "heliogrid_run"  # the key in `encoding`
_ALL_INPUTS = "input_files"  # the attribute
_NAMED_INPUTS = 50  # in the attribute `inputs`
_LONGEST_LISTED_SERIES = 500  # a longer one is stored as a pattern, since each daily output would repeat it


@dataclass(frozen=True)
class RunRecord:
    """A result's inputs in full, its model, its counts and the advice that goes with it."""

    inputs: tuple[str, ...] = ()  # absolute, in case the working folder changes
    model: str = ""
    coefficients: Mapping[str, float | str] = field(default_factory=dict)
    counts: Mapping[str, int] | None = None  # None while the result is lazy
    next_step: str = ""  # the step that would lower the error most


def find_record(result: xr.Dataset | xr.DataArray) -> RunRecord:
    """Find the record of a result. After arithmetic or a reduction, only its inputs are still known."""
    on_coordinates = (each.encoding.get(_RECORD) for each in result.coords.variables.values())
    own = result.encoding.get(_RECORD, RunRecord())
    inputs = (name for record in (own, *on_coordinates) if record for name in record.inputs)
    return replace(own, inputs=tuple(dict.fromkeys(inputs)))


def update_record(result: xr.Dataset, **fields: Any) -> None:
    """Set fields of a result's record other than its inputs."""
    result.encoding[_RECORD] = replace(result.encoding.get(_RECORD, RunRecord()), **fields)


def roles_in_attributes(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """Read, from a result or a calibration, what each role was read from."""
    return dict(json.loads(attrs.get("roles", "{}")))


def describe_inputs(inputs: Sequence[str]) -> str:
    """Word the attribute `inputs`."""
    return listing(inputs, _NAMED_INPUTS) or "data in memory"


def _series_pattern(name: str) -> str:
    """Make the glob that a file shares with the others of its numbered series."""
    return re.sub(r"\d", "[0-9]", glob.escape(name))


def _list_in_full(inputs: Sequence[str]) -> str:
    by_pattern = defaultdict(list)
    for name in inputs:
        by_pattern[_series_pattern(name)].append(name)
    patterns = [pattern for pattern, names in by_pattern.items() if len(names) > _LONGEST_LISTED_SERIES]
    names = [name for pattern, names in by_pattern.items() if pattern not in patterns for name in names]
    return json.dumps({"names": names, "patterns": patterns})


def record_inputs(result: xr.Dataset, inputs: Iterable[str]) -> None:
    """Note on a result every file that it was made from, so that `write` never replaces one of them."""
    names = list(dict.fromkeys(inputs))
    absolute = tuple(n if "://" in n else os.path.abspath(os.path.expanduser(n)) for n in names)  # noqa: PTH100, PTH111
    update_record(result, inputs=absolute)
    # The encoding of a coordinate outlasts arithmetic, reductions and picking out a variable.
    for coordinate in result.coords.variables.values():
        coordinate.encoding = {**coordinate.encoding, _RECORD: RunRecord(absolute)}
    if names and names != result.attrs.get("inputs", "").split(", "):
        result.attrs[_ALL_INPUTS] = _list_in_full(names)


def inputs_in_attributes(attrs: Mapping[Any, Any]) -> tuple[list[str], list[str]]:
    """Read the names of a stored result's inputs, and the globs that match the rest of them.

    Earlier releases wrote only `inputs`. There a comma may be part of a name, so any run of its parts counts
    as one; and where the list was cut short, so does every file of a series that it names.
    """
    if _ALL_INPUTS in attrs:
        stored = json.loads(attrs[_ALL_INPUTS])
        return stored["names"], stored["patterns"]
    text, was_cut = re.subn(r" and \d+ more$", "", str(attrs.get("inputs", "")))
    parts = text.split(", ")[: 2 * _NAMED_INPUTS] if text else []
    names = [", ".join(parts[first:stop]) for first, stop in combinations(range(len(parts) + 1), 2)]
    patterns = {_series_pattern(name) for name in parts} if was_cut else set()
    return [name for name in names if len(name) < 4096], sorted(patterns)
