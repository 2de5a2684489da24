"""What the registry knows about a model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heliogrid.errors import check_choice
from heliogrid.models.cells import Formula
from heliogrid.models.inputs import FEATURES, LIMITS

_ALWAYS_OPTIONAL = ("elevation", "tmean")


@dataclass(frozen=True)
class Coefficient:
    name: str
    default: float | None = None  # None: it has to be given or fitted
    low: float = -math.inf
    high: float = math.inf
    guess: float = 0.0  # where a fit starts when there is no default
    fitted: bool = True

    @property
    def start(self) -> float:
        return self.guess if self.default is None else self.default


@dataclass(frozen=True)
class Site:
    """Where a preset was fitted."""

    name: str
    lat: float
    lon: float
    reach_km: float = 300


@dataclass(frozen=True)
class Interval:
    """A model's own prediction interval, as tables for `outputs.interval_bounds`."""

    with_rain: list[list[float]]
    without_rain: list[list[float]]
    per_degree: float  # share by which its width changes with tmin: warm nights go with steadier skies


@dataclass(frozen=True)
class Model:
    name: str
    equation: str
    source: str
    formula: Formula
    reads: tuple[str, ...]  # rows of the workspace, from `FEATURES`
    coefficients: tuple[Coefficient, ...] = ()
    express: Formula | None = None  # the same physics in `express.express_loop`
    optional: tuple[str, ...] = ()  # roles that the formula can do without
    linear: bool = False  # in its fitted coefficients
    geometry: str = "fao56"
    step: str | None = None  # "daily" or "monthly", if it suits only one
    site: Site | None = None
    in_auto: bool = True  # a candidate of calibrate --model auto
    tropical: bool = False  # it has no use elsewhere
    teacher: "Model | None" = None  # without coefficients, it is fitted in each cell to this one
    preset_of: str | None = None
    pinned: str | None = None  # the name under which this very version will always be found
    note: str = ""
    warning: str = ""  # given at each use
    unavailable: str = ""  # why it is listed but cannot run
    table: tuple[float, ...] = ()  # constants that the formula finds in `x.table`
    terms: tuple[str, ...] = ()
    target: str = "rs"  # what a linear fit minimises the error of: "rs" or "kt"
    ridge: bool = False  # too many terms to fit without a penalty
    variant: Callable[["Model", Mapping[str, Any]], "Model"] | None = None  # chosen by the coefficients given
    interval: Interval | None = None

    @property
    def roles(self) -> tuple[str, ...]:
        """Every role that it uses."""
        used = {role for name in self.reads for role in FEATURES[name].roles}
        if "tmean" in used:
            used |= {"tmax", "tmin"}
        return tuple(role for role in LIMITS if role in used)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The roles that it cannot do without. tmean can stand in where only the mean is read."""
        return tuple(role for role in self.roles if role not in (*self.optional, *_ALWAYS_OPTIONAL))

    def needs(self, present: Any) -> tuple[str, ...]:
        """`inputs`, given the roles that are present."""
        reads_extremes = any("tmax" in FEATURES[n].roles or "tmin" in FEATURES[n].roles for n in self.reads)
        has_extremes = "tmax" in present and "tmin" in present
        if "tmean" in self.reads and "tmean" in present and not (reads_extremes or has_extremes):
            return ("tmean", *(role for role in self.inputs if role not in ("tmax", "tmin")))
        return self.inputs

    @property
    def window(self) -> tuple[int, int]:
        """Days that it reads before and after today."""
        features = [FEATURES[name] for name in self.reads]
        return -min((f.first for f in features), default=0), max((f.last for f in features), default=0)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(coefficient.name for coefficient in self.coefficients)

    @property
    def bounds(self) -> np.ndarray:
        """(low or high, coefficient)."""
        return np.array([(c.low, c.high) for c in self.coefficients]).reshape(-1, 2).T

    def within_bounds(self, values: np.ndarray) -> np.ndarray:
        """`values` has the coefficients along its first axis."""
        return values.clip(*self.bounds.reshape(2, -1, *(1,) * (values.ndim - 1)))

    def coefficient_named(self, name: str) -> str:
        """A regression's coefficients also answer to a, b, c and so on, the intercept first."""
        aliases = dict(zip("abcdefghij", self.names, strict=False)) if self.terms else {}
        aliases |= {own.lower().replace(" ", ""): own for own in self.names}
        known = aliases.get(name.lower().replace(" ", ""), name)
        check_choice(f"coefficient of {self.name}", known, self.names)
        return known

    def given(self, coefficients: Mapping[str, Any]) -> "Model":
        """The form of the model that these coefficients call for."""
        return self.variant(self, coefficients) if self.variant else self

    def preset(self, name: str, values: tuple[float, ...], **changes: Any) -> "Model":
        fixed = tuple(replace(c, default=v) for c, v in zip(self.coefficients, values, strict=True))
        return replace(self, name=name, coefficients=fixed, preset_of=self.name, variant=None, **changes)
