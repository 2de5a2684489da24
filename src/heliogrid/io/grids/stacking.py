"""Joins files of a day each into one, so that thousands of them cost little more than a few.

Files are stacked only if they are alike in everything but their dates and values: the same variables,
attributes, units, packing and coordinates, and the same name but for its numbers. Any other file stays on
its own, and is compared with the rest as files always are.
"""

import functools
import hashlib
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cftime
import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.vocabulary import matches
from heliogrid.io.files import InputFile
from heliogrid.io.grids.contents import FileAttrs, GridContents, StoredVariable, is_cf_time
from heliogrid.io.lazy import ArrayBox, BoxReader

_MOST_STEPS = 24  # in a file that is stacked
_FEWEST_FILES = 16  # that are worth stacking; on their own, they are named one by one in messages
_MOST_FILES = 512  # in a stack, whose list of files goes to a worker with every task
_PLAIN_UNITS = re.compile(
    r"(days|hours|minutes|seconds) since (\d{4}-\d\d-\d\d)((?:[ T]\d\d:\d\d(?::\d\d(?:\.0+)?)?)?)"
)
_POSITION_NAMES = f"{words.LATITUDE_NAMES}|{words.LONGITUDE_NAMES}"
_STEPS_IN_A_DAY = {"days": 1, "hours": 24, "minutes": 1440, "seconds": 86400}
# Attributes that tell of one file and its making, and not of what its values mean.
_INCIDENTAL = re.compile(
    r"(?i)actual_(range|m..)|(data_)?(min|max)(imum)?(_value)?|.*(uuid|tracking_id|checksum|md5).*|id|_NCProperties"
)
_TELLS_OF_DATES = re.compile(r"(?i).*(history|date|time|creat|file|granule|title|stamp|production).*")
_PERIOD_OF_FILE = re.compile(r"(?i)time_coverage_(start|end|duration)|Range(Beginning|Ending)(Date|Time)")
_NUMBERS_AND_DAYS = re.compile(
    r"\d+|\b(Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) +"
)


class Opened(NamedTuple):
    """Contents, and the files that they are from."""

    contents: GridContents
    files: tuple[InputFile, ...]
    in_time_order: tuple[str, ...] = ()  # their names, if they are several


class _Stacked(BoxReader):
    """The same variable in several files, joined along `axis`, or along a new first axis if that is None."""

    def __init__(self, parts: list[BoxReader], axis: int | None) -> None:
        self.parts, self.axis, self.file, self.dtype = parts, axis, parts[0].file, parts[0].dtype
        shape = [1, *parts[0].shape] if axis is None else list(parts[0].shape)
        self.steps_in_part = shape[axis or 0]
        shape[axis or 0] *= len(parts)
        self.shape = tuple(shape)

    def read_box(self, box: ArrayBox) -> np.ndarray:
        if self.axis is None:
            return np.stack([part.read(box[1:]) for part in self.parts[box[0]]])
        wanted, each = box[self.axis], self.steps_in_part
        pieces = []
        for number in range(wanted.start // each, -(-wanted.stop // each)):
            steps = slice(max(wanted.start - number * each, 0), wanted.stop - number * each)
            pieces.append(self.parts[number].read((*box[: self.axis], steps, *box[self.axis + 1 :])))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, self.axis)


@functools.lru_cache(maxsize=1024)
def _is_incidental(key: str) -> bool:
    # MERRA-2 repeats the origin of its time units as begin_date and begin_time.
    return key in ("begin_date", "begin_time") or _INCIDENTAL.fullmatch(key) is not None


@functools.lru_cache(maxsize=1024)
def _tells_of_dates(key: str) -> bool:
    return bool(_TELLS_OF_DATES.match(key)) and not re.search("(?i)resolution|duration|zone", key)


def _comparable(attrs: FileAttrs, are_global: bool = False) -> tuple:
    pairs: list[tuple[str, object]] = []
    for key, value in attrs.items():
        if _is_incidental(key):
            continue
        if are_global and _tells_of_dates(key):
            pairs.append((key, _NUMBERS_AND_DAYS.sub("", str(value))))
        elif isinstance(value, np.ndarray | np.generic):
            pairs.append((key, (value.dtype.str, value.tobytes())))
        else:
            pairs.append((key, value if isinstance(value, str) else repr(value)))
    return tuple(pairs)


def _checksum(values: np.ndarray) -> bytes:
    content = repr(values.tolist()).encode() if values.dtype.kind == "O" else values.tobytes()
    return hashlib.sha1(content, usedforsecurity=False).digest()


@functools.lru_cache(maxsize=4096)
def _days_from_2000(date: str, calendar: str) -> int:
    year, month, day = map(int, date.split("-"))
    return cftime.datetime(year, month, day, calendar=calendar).toordinal() - (
        cftime.datetime(2000, 1, 1, calendar=calendar).toordinal()
    )


def _count_from_common_origin(times: dict[str, StoredVariable]) -> dict[str, StoredVariable]:
    """Return a time and its bounds, counted from one day for all files, where that is a matter of
    whole days.
    """
    time = next(iter(times.values()))
    units = _PLAIN_UNITS.fullmatch(str(time.attrs["units"]))
    values = {name: variable.loaded() for name, variable in times.items()}
    # Fractions are left as they are, because their precision says how they are to be rounded.
    is_exact = all((each % 0.5 == 0).all() and (np.abs(each) < 2**31 - 2).all() for each in values.values())
    is_plain = all(
        variable.attrs.get("units", time.attrs["units"]) == time.attrs["units"]
        and not {"scale_factor", "add_offset", "missing_value"} & set(variable.attrs)
        and not (values[name] == variable.attrs.get("_FillValue", np.nan)).any()
        for name, variable in times.items()
    )
    if not (units and is_exact and is_plain and units[2] > "1583"):
        return times
    step, date, clock = units.groups()
    try:
        shift = (
            _days_from_2000(date, str(time.attrs.get("calendar", "standard")).lower()) * _STEPS_IN_A_DAY[step]
        )
    except ValueError:
        return times
    shifted = {}
    for name, variable in times.items():
        attrs = {
            key: value for key, value in variable.attrs.items() if not key.startswith(("valid_", "_Fill"))
        }
        attrs["units"] = f"{step} since 2000-01-01{clock}"
        shifted[name] = StoredVariable(variable.dims, values[name].astype(np.float64) + shift, attrs)
    return shifted


class _StackedFile(NamedTuple):
    """One file's part of a stack."""

    likeness: Hashable  # equal for files that can be stacked
    contents: GridContents
    time_name: str
    varying: tuple[str, ...]  # the variables that are joined


def _time_names(contents: GridContents) -> list[str]:
    """Return the name of its one short time axis of CF's kind, then that of its bounds.

    Empty if it has none.
    """
    bounds = {str(variable.attrs.get("bounds")) for variable in contents.variables.values()}
    times = [
        name for name, variable in contents.variables.items() if is_cf_time(variable) and name not in bounds
    ]
    if len(times) != 1 or not matches(words.TIME_NAMES, times[0]):
        return []
    time = contents.variables[times[0]]
    if time.dims not in ((), (times[0],)) or "climatology" in time.attrs:
        return []
    if not 0 < time.loaded().size <= _MOST_STEPS:
        return []
    return [name for name in (times[0], time.attrs.get("bounds")) if name in contents.variables]


def _as_layer(contents: GridContents) -> _StackedFile | None:
    time_names = _time_names(contents)
    if not time_names:
        return None
    dim = time_names[0]
    variables = contents.variables | _count_from_common_origin(
        {name: contents.variables[name] for name in time_names}
    )
    is_one_step = not variables[dim].dims
    has_crs = any("grid_mapping_name" in variable.attrs for variable in variables.values())
    described, varying = [], []
    for name, variable in variables.items():
        is_in_file = isinstance(variable.values, BoxReader)
        is_position = is_in_file and matches(_POSITION_NAMES, name)
        follows_from_axes = is_position and has_crs and set(variable.dims) <= set(variables)
        checksum = None
        if is_position and dim in variable.dims:  # each file's must be compared
            return None
        if name in time_names or dim in variable.dims or (is_one_step and is_in_file and not is_position):
            varying.append(name)
        elif not follows_from_axes:
            checksum = _checksum(variable.loaded())
        layout = (variable.dims, variable.values.shape, variable.values.dtype.str, variable.chunks)
        described.append((name, layout, _comparable(variable.attrs), checksum))
    if len(varying) == len(time_names):
        return None
    likeness = (tuple(described), _comparable(contents.attrs, are_global=True), contents.assumptions)
    return _StackedFile(likeness, replace(contents, variables=variables), dim, tuple(varying))


@dataclass
class _Stack:
    first: _StackedFile
    files: list[InputFile] = field(default_factory=list)
    parts: dict[str, list] = field(default_factory=dict)
    other_files: list[str] = field(default_factory=list)
    stamps: set[float] = field(default_factory=set)
    while_few: list[Opened] = field(default_factory=list)

    def take(self, layer: _StackedFile, alone: Opened) -> bool:
        """A step that is there twice stays apart, so that both files can be named if they disagree."""
        stamps = layer.contents.variables[layer.time_name].loaded().ravel().tolist()
        if len(self.files) >= _MOST_FILES or self.stamps.intersection(stamps):
            return False
        self.stamps.update(stamps)
        self.files += alone.files
        self.while_few = [*self.while_few, alone] if len(self.files) < _FEWEST_FILES else []
        self.other_files += layer.contents.other_files
        for name in layer.varying:
            self.parts.setdefault(name, []).append(layer.contents.variables[name].values)
        return True

    def joined(self) -> Opened:
        contents, dim = self.first.contents, self.first.time_name
        order = np.argsort([stamps.min() for stamps in self.parts[dim]], kind="stable")
        variables = dict(contents.variables)
        for name, unordered in self.parts.items():
            parts, variable = [unordered[position] for position in order], variables[name]
            axis = variable.dims.index(dim) if dim in variable.dims else None
            if axis is None:
                chunks = variable.chunks and (1, *variable.chunks)
                variable = variable._replace(dims=(dim, *variable.dims), chunks=chunks)
            if isinstance(variable.values, BoxReader):
                variables[name] = variable._replace(values=_Stacked(parts, axis))
            else:
                values = np.stack(parts) if axis is None else np.concatenate(parts, axis)
                variables[name] = variable._replace(values=values)
        attrs = {key: value for key, value in contents.attrs.items() if not _PERIOD_OF_FILE.fullmatch(key)}
        whole = replace(contents, variables=variables, attrs=attrs, other_files=tuple(self.other_files))
        return Opened(whole, tuple(self.files), tuple(self.files[position].name for position in order))


def stack_files(each: Iterable[tuple[InputFile, GridContents, Hashable]]) -> Iterator[Opened]:
    """Join the files of a series that are alike along time.

    `each` has a file, its contents, and a key that a stack's files share, or None to stay apart.
    """
    found: list[Opened | _Stack] = []
    growing: dict[Hashable, _Stack] = {}
    for file, contents, key in each:
        alone = Opened(contents, (file,))
        layer = None if key is None else _as_layer(contents)
        if layer is None:
            found.append(alone)
            continue
        likeness = (layer.likeness, key, re.sub(r"\d+", "0", file.name))
        if likeness not in growing or not growing[likeness].take(layer, alone):
            growing[likeness] = _Stack(layer)
            growing[likeness].take(layer, alone)
            found.append(growing[likeness])
    for item in found:
        if isinstance(item, Opened):
            yield item
        else:
            yield from item.while_few or [item.joined()]
