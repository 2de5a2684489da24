"""The options that several commands share. Each is declared here once, with its type, default and help.

The command line, the config keys and the keywords in Python are all made from these declarations. Nothing
heavy is imported here, so that --help is quick.
"""

import dataclasses
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

DEFAULT_MEMORY_MB = 512
MEGAJOULES = "MJ m-2 d-1"  # the default unit of a result
BoundingBox = Sequence[float]  # west, south, east and north, in degrees
File = str | os.PathLike
Group = type["DataclassInstance"]
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Option(NamedTuple):
    """What the declaration of an option says, beside its type and default."""

    help: str
    placeholder: str | None = None  # stands for its value in --help
    flag: str | None = None  # only where that is not its name
    only_for_tables: bool = False


def option(default: Any, help: str, placeholder: str | None = None, **more: Any) -> Any:
    """Declare an option as a field of a dataclass. `more` are the further fields of `Option`."""
    metadata = {"option": Option(help, placeholder, **more)}
    if default == {}:
        return dataclasses.field(default_factory=dict, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True)
class ReadOptions:
    """The user's say in how inputs are read."""

    var: Mapping[str, str] = option(
        {},
        "What holds a role: tmax=NAME, =FILE, =FILE:NAME or a column's number; =none leaves it out. "
        "Repeatable.",
        "ROLE=...",
    )
    units: Mapping[str, str] = option({}, "A role's true unit, such as tmax=degC. Repeatable.", "ROLE=UNIT")
    bbox: BoundingBox | None = option(None, "Keep this box, in degrees.", "W S E N")
    day: str | float | None = option(
        None,
        "Where sub-daily input's days start: solar (the default), utc, +8, or local for local stamps.",
        "DAY",
    )
    lat: float | None = option(None, "Latitude of a table that has none.", "DEG")
    lon: float | None = option(None, "Its longitude.", "DEG")
    elevation: float | None = option(None, "Elevation where the input has none.", "M")
    stations: File | None = option(
        None, "A table of station, lat, lon and elevation.", "FILE", only_for_tables=True
    )
    date_order: str | None = option(
        None, "For ambiguous dates in a table: dmy, mdy or ymd.", "ORDER", only_for_tables=True
    )
    date_column: str | None = option(
        None, "The column of a table that holds its dates.", "NAME", only_for_tables=True
    )
    encoding: str | None = option(
        None, "A table's encoding, such as cp1251, if it is not found rightly.", "NAME", only_for_tables=True
    )
    sheet: str | None = option(
        None, "The sheet of a workbook, by its name or number.", "NAME", only_for_tables=True
    )
    dates: str | None = option(
        None,
        "The first day (2001-01-01) or month (2001-01) of the steps; or daily or monthly, to say what dated "
        "steps stand for.",
        "WHEN",
    )
    memory: float = option(DEFAULT_MEMORY_MB, "The budget that sizes the chunks.", "MB")


@dataclass(frozen=True)
class MethodOptions:
    """Which model is run, and how. In Python, a Dataset or a DataArray can stand for any file."""

    model: str | None = option(
        None, "A model or preset; by default hargreaves. See heliogrid models.", "NAME"
    )
    coefficients: Mapping[str, Any] = option(
        {}, "A coefficient: k=0.19, or k=FILE[:VAR] for a map. Repeatable.", "NAME=...", flag="--coef"
    )
    calibration: Any = option(None, "A fit from heliogrid calibrate.", "FIT.nc")
    merge: Any = option(None, "Correct each day by that day's measurements at these stations.", "TABLE")
    geometry: str | None = option(None, "fao56 (the default), cooper or spencer.", "NAME")
    terms: str | Sequence[str] | None = option(
        None, "The terms of a regression, such as dT,rh,sqrt(precip).", "LIST"
    )
    target: str | None = option(None, "What a regression gives: rs (the default) or kt.", "rs|kt")
    inverted: str = option("missing", "Where tmax < tmin: missing, swap or error.", "RULE")
    clear_sky_cap: bool = option(False, "Bound Rs by FAO-56's clear-sky radiation, not by Ra.")
    coast_km: float | None = option(None, "Use Hargreaves' coastal k within this distance of the sea.", "KM")
    fit_start: Any = option(None, "The first day that hargreaves-regression is fitted on.", "DATE")
    fit_end: Any = option(None, "The last such day.", "DATE")


@dataclass(frozen=True)
class WriteOptions:
    """How a result is stored."""

    compress: int = option(1, "0 to 9, lossless.", "LEVEL")
    overwrite: bool = option(False, "Replace an output that exists.", flag="--overwrite/--no-overwrite")
    resume: bool = option(False, "Do only what an interrupted run left undone.", flag="--resume/--no-resume")
    cog: bool = option(False, "Write cloud-optimised GeoTIFF.")
    crs: str | None = option(None, "Resample to this CRS, such as EPSG:4326.", "CRS")
    resolution: float | None = option(None, "The new cell size, in the units of the CRS.", "SIZE")

    @property
    def resamples(self) -> bool:
        return self.crs is not None or self.resolution is not None


@dataclass(frozen=True)
class ComputeOptions:
    """Where the work is done."""

    workers: int | None = option(None, "Local threads; by default one for each core.", "N")
    scheduler: str | None = option(None, "Run on the dask cluster at this address.", "ADDRESS")


def declared_options(group: Group) -> dict[str, Option]:
    """List the options of a group by their keywords."""
    fields = dataclasses.fields(group)
    return {field.name: field.metadata["option"] for field in fields if "option" in field.metadata}


def keyword_parameters(group: Group) -> list[inspect.Parameter]:
    """Describe the options of a group as the keywords of a function. An empty mapping is given as None."""
    parameters = []
    for field in dataclasses.fields(group):
        if field.default is dataclasses.MISSING:
            default, annotation = None, field.type | None  # type: ignore[operator]
        else:
            default, annotation = field.default, field.type
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(field.name, kind, default=default, annotation=annotation))
    return parameters


def as_keywords(options: "DataclassInstance") -> dict[str, Any]:
    """Turn a group of options into the keywords that a public function takes."""
    return {name: getattr(options, name) for name in declared_options(type(options))}


def pick_options(group: Group, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the options of one group out of a function's arguments."""
    return {name: arguments[name] for name in declared_options(group) if name in arguments}


def showing_keywords_of(group: Group) -> Callable[[_Function], _Function]:
    """Have help() and notebooks list the options of `group` in place of a function's `**keywords`."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        further = [each for each in keyword_parameters(group) if each.name not in signature.parameters]
        function.__signature__ = signature.replace(parameters=[*own, *further])  # type: ignore[attr-defined]
        return function

    return decorate


def split_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Read an option that lists names, given as a list or as text with commas."""
    texts = [names] if isinstance(names, str) else names or ()
    return tuple(
        dict.fromkeys(name.strip().lower() for text in texts for name in text.split(",") if name.strip())
    )
