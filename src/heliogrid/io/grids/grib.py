"""GRIB of editions 1 and 2. A file is indexed once, and its fields are decoded on any number of threads."""

import contextlib
import datetime
import functools
import io
import logging
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from heliogrid.core.time_axis import EPOCH
from heliogrid.core.vocabulary import GRIB_HOURS, GRIB_LEVEL
from heliogrid.errors import require
from heliogrid.io.files import InputFile
from heliogrid.io.grids import grib_messages
from heliogrid.io.grids.contents import GridContents, StoredVariable
from heliogrid.io.grids.fast import is_on
from heliogrid.io.grids.fast.grib_packing import decode_simple
from heliogrid.io.grids.grib_messages import ByteRange, GribField
from heliogrid.io.grids.remembered import Remembered
from heliogrid.io.lazy import ArrayBox, BoxReader, box_shape

if TYPE_CHECKING:
    import cfgrib

_MISSING = float(np.finfo(np.float32).max)  # ecCodes' own 9999 may be a real value
_HOURS_IN_STEP_UNIT = {0: 1 / 60, 1: 1, 2: 24, 10: 3, 11: 6, 12: 12, 13: 1 / 3600}  # code table 4.4
_PLACE = np.dtype([("offset", np.int64), ("length", np.int64), ("position", np.uint16)])  # length 0 if absent
_REMEMBERED = 4096
_LOCK = threading.RLock()


class _Kind(NamedTuple):
    """What the fields of one variable share."""

    parameter: int
    level_type: str
    step_type: str
    grid: str  # a checksum


class _Meaning(NamedTuple):
    kind: _Kind
    level: float
    member: int
    lead: datetime.timedelta  # from the reference time to the end of the step
    hours: float  # that the step covers; 0 for an instant


class _Indexed(NamedTuple):
    reference: datetime.datetime
    meaning: _Meaning
    message: ByteRange
    position: int


class _Scanning(NamedTuple):
    """The order in which a field's values come."""

    by_columns: bool
    alternating: bool

    def as_map(self, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        lines = values.reshape(shape[::-1] if self.by_columns else shape)
        if self.alternating:
            lines = lines.copy()
            lines[1::2] = lines[1::2, ::-1]
        return lines.T if self.by_columns else lines


class _GribVariable(NamedTuple):
    name: str
    attrs: dict
    grid_dims: tuple[str, ...]
    grid_shape: tuple[int, ...]
    coords: dict[str, StoredVariable]
    scanning: _Scanning


# By the bytes that describe a field, and by kind. They repeat from field to field and from file to file.
_meanings: dict[bytes, _Meaning] = {}
_variables: Remembered[_GribVariable] = Remembered(64)


@functools.cache
def _is_thread_safe() -> bool:
    import eccodes

    return "THREADS" in eccodes.codes_get_features(eccodes.CODES_FEATURES_ENABLED)


@contextlib.contextmanager
def _in_eccodes(file: BinaryIO, field: GribField) -> Iterator["cfgrib.Message"]:
    import cfgrib
    import eccodes

    with contextlib.nullcontext() if _is_thread_safe() else _LOCK:
        try:
            yield cfgrib.Message(eccodes.codes_new_from_message(grib_messages.as_message(file, field)))
        except eccodes.CodesInternalError as error:
            raise ValueError(f"ecCodes says: {error}") from error


def _meaning(message: "cfgrib.Message", reference: datetime.datetime) -> _Meaning:
    kind = _Kind(message["paramId"], message["typeOfLevel"], message["stepType"], message["md5GridSection"])
    stamp = f"{message['validityDate']:08d}{message['validityTime']:04d}"
    lead = datetime.datetime.strptime(stamp, "%Y%m%d%H%M") - reference
    steps = message.get("endStep:int", 0) - message.get("startStep:int", 0)
    hours = steps * _HOURS_IN_STEP_UNIT.get(message.get("stepUnits:int"), 0)
    return _Meaning(kind, message.get("level:float", 0), message.get("number", 0), lead, hours)


def _variable(message: "cfgrib.Message") -> _GribVariable:
    """cfgrib names and places one field, which stands for all of its kind."""
    import cfgrib

    described = cfgrib.open_fieldset([message]).variables
    name = next(name for name, variable in described.items() if "GRIB_paramId" in variable.attributes)
    dims, shape = described[name].dimensions, described[name].data.shape
    scanning = _Scanning(
        by_columns=len(dims) == 2 and bool(message.get("jPointsAreConsecutive")),
        alternating=len(dims) == 2 and bool(message.get("alternativeRowScanning")),
    )
    coords = {}
    for axis in {"latitude", "longitude"} & set(described):
        variable, values = described[axis], described[axis].data
        if len(dims) == 2 and (scanning.by_columns or message.get("iScansNegatively")):
            # cfgrib takes every field to run row by row and eastwards.
            values = scanning._replace(alternating=False).as_map(message[f"{axis}s"], shape)
            if len(variable.dimensions) == 1:
                values = values[:, 0] if axis == "latitude" else values[0]
        coords[axis] = StoredVariable(variable.dimensions, values, variable.attributes)
    attrs = {key: value for key, value in described[name].attributes.items() if key != "coordinates"}
    return _GribVariable(name, attrs, dims, shape, dict(sorted(coords.items())), scanning)


def _described(file: BinaryIO, indexed: _Indexed) -> _GribVariable:
    def describe() -> _GribVariable:
        field = grib_messages.fields_at(file, indexed.message.offset)[indexed.position]
        with _in_eccodes(file, field) as message:
            return _variable(message)

    return _variables.get(indexed.meaning.kind, describe)


def _index(file: BinaryIO) -> dict[_Kind, list[_Indexed]]:
    """ecCodes is asked about a field only if it differs from all before it by more than its date."""
    index = defaultdict(list)
    for field in grib_messages.fields_in(file):
        reference, description = grib_messages.split_off_time(file, field)
        meaning = _meanings.get(description) if is_on("grib") else None
        if meaning is None:
            with _in_eccodes(file, field) as message:
                meaning = _meaning(message, reference)
                has_fixed_lead = message.get("indicatorOfUnitOfTimeRange:int") in _HOURS_IN_STEP_UNIT
            if len(_meanings) >= _REMEMBERED:
                _meanings.clear()
            if has_fixed_lead:  # a lead in months depends on the date
                _meanings[description] = meaning
        index[meaning.kind].append(_Indexed(reference, meaning, field.message, field.position))
    return index


class _Fields(BoxReader):
    """`places` says for each field where its message is, and which of that message's fields it is."""

    def __init__(self, file: InputFile, places: np.ndarray, variable: _GribVariable) -> None:
        self.path, self.file, self.places = file.path, file.name, places
        self.grid_shape, self.scanning = variable.grid_shape, variable.scanning
        self.shape, self.dtype = (*places.shape, *variable.grid_shape), np.dtype(np.float32)

    def read_box(self, box: ArrayBox) -> np.ndarray:
        fields, cells = box[: self.places.ndim], box[self.places.ndim :]
        out, spare = np.empty(box_shape(box), self.dtype), np.empty(self.grid_shape, self.dtype).ravel()
        is_as_stored = box_shape(cells) == self.grid_shape and not any(self.scanning)
        with Path(self.path).open("rb") as file:
            for index, place in np.ndenumerate(self.places[fields]):
                offset, length, position = place.item()
                if not length:
                    out[index] = np.nan
                    continue
                # In one piece, since each read would let go of the GIL.
                message = io.BytesIO(ByteRange(offset, length).read(file))
                field = grib_messages.fields_at(message, 0)[position]
                decode(message, field, out[index].reshape(-1) if is_as_stored else spare)
                if not is_as_stored:
                    out[index] = self.scanning.as_map(spare, self.grid_shape)[cells]
        return out


def decode(file: BinaryIO, field: GribField, out: np.ndarray) -> None:
    """Fill the flat float32 `out` with a field, and with NaN where a value is missing."""
    if decode_simple(file, field, out) is not None:
        return
    with _in_eccodes(file, field) as message:
        message["missingValue"] = _MISSING
        out[:] = message["values"]
    out[out == _MISSING] = np.nan


def _contents(file: InputFile, fields: list[_Indexed], variable: _GribVariable) -> GridContents:
    """By time, member and level. A field that is there twice gets a further step, and is compared later."""
    seen: Counter[tuple] = Counter()
    steps = []
    for field in fields:
        valid = field.reference + field.meaning.lead
        slot = (valid, field.reference, field.meaning.member, field.meaning.level)
        steps.append((valid, field.reference, seen[slot]))
        seen[slot] += 1
    labels: dict[str, list] = {
        "valid_time": steps,
        "number": [field.meaning.member for field in fields],
        "level": [field.meaning.level for field in fields],
    }
    axes = {dim: sorted(set(along)) for dim, along in labels.items()}
    axes = {dim: axis for dim, axis in axes.items() if len(axis) > 1 or dim == "valid_time"}
    indices = []
    for dim, axis in axes.items():
        index_of = {label: index for index, label in enumerate(axis)}
        indices.append([index_of[label] for label in labels[dim]])
    places = np.zeros([len(axis) for axis in axes.values()], _PLACE)
    places[tuple(indices)] = np.array([(*field.message, field.position) for field in fields], _PLACE)

    stamps = np.array([valid for valid, _, _ in axes["valid_time"]], "M8[s]").astype(np.int64)
    time_attrs = {
        "standard_name": "time",
        "units": f"seconds since {EPOCH}",
        "calendar": "proleptic_gregorian",
    }
    coords = {"valid_time": StoredVariable(("valid_time",), stamps, time_attrs), **variable.coords}
    if "number" in axes:
        member_attrs = {"standard_name": "realization", "long_name": "ensemble member", "units": "1"}
        coords["number"] = StoredVariable(("number",), np.array(axes["number"]), member_attrs)
    level = {} if "level" in axes else {GRIB_LEVEL: fields[0].meaning.level}
    values = StoredVariable(
        dims=(*axes, *variable.grid_dims),
        values=_Fields(file, places, variable),
        attrs=variable.attrs | level | {GRIB_HOURS: max(field.meaning.hours for field in fields)},
        chunks=(*(1 for _ in axes), *variable.grid_shape),
    )
    return GridContents({variable.name: values, **coords}, coords=tuple(coords))


def read_contents(file: InputFile) -> list[GridContents]:
    """Read a file's variables one by one, because each may have its own steps and grid."""
    require("cfgrib", "grib", "Reading GRIB")
    logging.getLogger("cfgrib").setLevel(logging.CRITICAL)
    with Path(file.path).open("rb") as raw:
        index = _index(raw)
        return [_contents(file, fields, _described(raw, fields[0])) for fields in index.values()]
