"""One variable of one Dataset, with its time axis told from its cells, and how to read a window of it."""

import copy
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.core.matching import as_slice
from heliogrid.core.origins import Origin
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.vocabulary import matches
from heliogrid.decode.coordinates import find_grid
from heliogrid.decode.packing import FRESH, unpack
from heliogrid.decode.roles import Label
from heliogrid.decode.stored import NO_DEFAULT_FILL, Packing, packing_left_by_xarray, read_packing
from heliogrid.decode.time.cf_time import normalise_calendar
from heliogrid.decode.time.coordinate import TimeCoordinate
from heliogrid.decode.time.find import (
    dates_that_vary_by_place,
    find_time_coordinate,
    holds_any_dates,
    is_time,
    undated_dim,
)
from heliogrid.decode.time.parse import Stamps
from heliogrid.decode.units.convert import find_conversion
from heliogrid.errors import InputError
from heliogrid.messages import flag


class Source(NamedTuple):
    """A Dataset, and where it is from."""

    dataset: xr.Dataset
    file: str = ""
    identity: str = ""  # changes when the contents do; empty for a Dataset that the user opened
    assumptions: tuple[str, ...] = ()  # that were made to date it
    files: tuple[str, ...] = ()  # all of them, where several files were stacked into one Dataset
    in_time_order: tuple[str, ...] = ()  # those that were stacked, each with as many steps


def has_time(dataset: xr.Dataset) -> bool:
    """Tell whether anything in it could date its steps. A bare count of days or months cannot."""
    return holds_any_dates(dataset)


@dataclass(eq=False)
class Field:
    """It is never changed: the methods that settle something about it return a copy."""

    source: Source
    name: str
    label: Label
    is_series: bool = False  # then it has steps even if nothing dates them; else they may be a map's layers

    def __str__(self) -> str:
        return self.origin.label

    @property
    def origin(self) -> Origin:
        """Its name and its file. The rest is filled in as its role and its unit are settled."""
        return Origin(self.name, Path(self.source.file).name)

    def file_of_step(self, step: int) -> str:
        """Name the file that holds one of its steps."""
        stacked = self.source.in_time_order
        return stacked[step * len(stacked) // self.step_count] if stacked else self.source.file

    @property
    def variable(self) -> xr.Variable:
        return self.source.dataset.variables[self.name]

    @cached_property
    def time_coordinate(self) -> TimeCoordinate | None:
        where = Path(self.source.file).name or "the input"
        return find_time_coordinate(self.source.dataset, self.variable, where, self.is_series)

    @cached_property
    def time_dims(self) -> tuple[str, ...]:
        if self.time_coordinate is not None:
            return self.time_coordinate.dims
        dim = undated_dim(self.source.dataset, self.variable.dims) if self.is_series else None
        return (dim,) if dim else ()

    @property
    def step_count(self) -> int:
        return math.prod(self.variable.sizes[dim] for dim in self.time_dims)

    @property
    def stamps(self) -> Stamps:
        """As the Dataset has them."""
        if self.time_coordinate is not None:
            return self.time_coordinate.stamps
        if name := dates_that_vary_by_place(self.source.dataset, self.variable):
            raise InputError(
                f"The dates of {self} vary from place to place, in '{name}'. Put all places on one time "
                "axis, or write the data as a table with the columns station and date."
            )
        reason = self.source.dataset.attrs.get(words.UNDATED_BECAUSE)
        steps = f"its {self.step_count} steps have" if self.step_count > 1 else "it has"
        raise InputError(
            f"{self} has no time axis: {steps} no date{f', and {reason}' if reason else ''}. Give the first "
            f"day or month, as in {flag('--dates', '2020-07-01')} or {flag('--dates', '2020-01')}; or add a "
            "time coordinate, or put the date in the file's name, as in tmax_2020-07-01."
        )

    @property
    def stated_calendar(self) -> str:
        """For steps whose stamps cannot be used."""
        try:
            return (
                normalise_calendar(self.time_coordinate.variable.attrs["calendar"])
                if self.time_coordinate
                else "standard"
            )
        except (KeyError, ValueError):
            return "standard"

    @cached_property
    def time(self) -> TimeAxis:
        """Its stamps, until `dated` replaces them with what they stand for."""
        return self.stamps.time

    def dated(self, time: TimeAxis) -> "Field":
        field = copy.copy(self)
        field.time = time
        return field

    def with_steps(self, steps: np.ndarray) -> "Field":
        dataset = self.source.dataset.isel({self.time_dims[0]: as_slice(steps)})
        return replace(self, source=self.source._replace(dataset=dataset))

    @cached_property
    def dropped_dims(self) -> tuple[str, ...]:
        """Levels, and the like. They are no cells, and only the first of each is read."""
        others = [str(dim) for dim in self.variable.dims if dim not in self.time_dims]
        return tuple(
            dim
            for dim in others
            if self._is_level(dim) or matches(words.TIME_NAMES, dim) or self._is_one_start(dim)
        )

    def _is_level(self, dim: str) -> bool:
        """By its name, or as CF 4.3 marks one."""
        attrs = self.source.dataset.variables[dim].attrs if dim in self.source.dataset.variables else {}
        if matches(words.LEVEL_NAMES, dim) or matches("h?pa|millibars?", attrs.get("units", "")):
            return True
        is_of_a_map = matches(f"{words.Y_NAMES}|{words.LATITUDE_NAMES}", dim)  # some writers call north "up"
        return matches("up|down", attrs.get("positive", "")) and not is_of_a_map

    def _is_one_start(self, dim: Hashable) -> bool:
        variables = self.source.dataset.variables
        if self.time_coordinate and dim in getattr(variables.get(self.time_coordinate.name), "dims", ()):
            return True  # the one batch of a forecast
        stamps = variables.get(dim)
        return stamps is not None and stamps.size == 1 and is_time(dim, stamps)

    @property
    def levels(self) -> list[str]:
        """The dimensions beside time of which reading only the first would lose something."""
        many = [dim for dim in self.dropped_dims if self.variable.sizes[dim] > 1]
        if self.time_dims or self.is_series:
            return many
        return [dim for dim in many if self._is_level(dim) and dim != "band"]

    @property
    def pressure_level(self) -> float | None:
        """In kPa, if it lies on a single level of pressure."""
        is_isobaric = str(self.variable.attrs.get("GRIB_typeOfLevel", "")).startswith("isobaric")
        if is_isobaric and words.GRIB_LEVEL in self.variable.attrs:
            in_pascals = self.variable.attrs["GRIB_typeOfLevel"] == "isobaricInPa"
            return float(self.variable.attrs[words.GRIB_LEVEL]) / (1000 if in_pascals else 10)
        return self._single_level("pressure", is_isobaric or matches(words.LEVEL_FREE_NAMES, self.name))

    @property
    def height(self) -> float | None:
        """In m above the ground, if GRIB or a coordinate of its own says."""
        attrs = self.variable.attrs
        if attrs.get("GRIB_typeOfLevel") == "heightAboveGround" and words.GRIB_LEVEL in attrs:
            return float(attrs[words.GRIB_LEVEL])
        # One file may hold a wind and a temperature, and give both the one scalar coordinate.
        is_alone = self.label.alone and matches(f"{words.LEVEL_FREE_NAMES}|sfcwind|[uv]as", self.name)
        return self._single_level("elevation", is_alone, names=r"height\w*|lv_htgl\w*")

    def _single_level(self, measure: str, may_be_scalar: bool, names: str = "") -> float | None:
        """Return the value of a vertical coordinate of one level, in the unit of the role `measure`."""
        for name, level in self.source.dataset.variables.items():
            is_scalar = may_be_scalar and not level.ndim and matches(words.LEVEL_NAMES, name)
            is_own = (name in self.dropped_dims or is_scalar) and (not names or matches(names, name))
            if is_own and level.size == 1 and not level.chunks:
                unit = find_conversion(measure, str(level.attrs.get("units", "")))
                if unit is not None:
                    return float(level.values.item()) * unit.scale
        return None

    @property
    def versions(self) -> tuple[str, ...]:
        """ERA5's expver, where it is a dimension: each version holds the days that the other lacks."""
        return ("expver",) if "expver" in self.variable.dims else ()

    @cached_property
    def grid(self) -> Grid:
        others = (*self.time_dims, *self.dropped_dims, *self.versions)
        return find_grid(
            self.source.dataset, self.name, [str(d) for d in self.variable.dims if d not in others]
        )

    @cached_property
    def packing(self) -> Packing:
        attrs, encoding, dtype = self.variable.attrs, self.variable.encoding, self.variable.dtype
        was_scaled = "scale_factor" in encoding or "add_offset" in encoding
        if dtype.kind == "f" and (was_scaled or np.dtype(encoding.get("dtype", dtype)).kind in "iu"):
            return packing_left_by_xarray(attrs, encoding, dtype)
        has_default_fill = not encoding.get(NO_DEFAULT_FILL)
        return read_packing(attrs, dtype, has_default_fill)

    def without_valid_range(self) -> "Field":
        field = copy.copy(self)
        field.packing = self.packing.without_range()
        return field

    def stored_chunks(self, dims: tuple[str | None, ...]) -> tuple[int, ...]:
        """Return the shape that is cheapest to read: steps, then along each of `dims`."""
        variable = self.variable
        stored = variable.encoding.get("preferred_chunks") or dict(list(variable.sizes.items())[-1:])
        steps = stored.get(self.time_dims[0], 1) if self.time_dims else 1
        lead = variable.sizes[self.time_dims[1]] if len(self.time_dims) == 2 else 1
        return (int(steps * lead), *(int(stored.get(dim, 1)) for dim in dims))

    def view(
        self, index: Mapping[str, slice | np.ndarray], dims: tuple[str | None, ...], packing: Packing | None
    ) -> "View":
        """`dims` orders the cells, with None for a dimension that this field lacks."""
        variable = self.variable.copy(deep=False)
        variable.attrs, variable.encoding = {}, {}
        picked = variable.isel({**dict.fromkeys(self.dropped_dims, 0), **index})
        return View(picked, self.time_dims, self.versions, dims, packing, FRESH in self.variable.encoding)


class View(NamedTuple):
    """What a task needs to read a field: small, so that it travels cheaply to a worker."""

    variable: xr.Variable
    time_dims: tuple[str, ...]
    versions: tuple[str, ...]
    dims: tuple[str | None, ...]
    packing: Packing | None  # None leaves float32 values as they are
    fresh: bool

    def arranged(self, variable: xr.Variable | None = None) -> Array:
        """float32 of (step, ...cells)."""
        variable = self.variable if variable is None else variable
        order = (*self.versions, *self.time_dims, *filter(None, self.dims))
        values: Array = np.transpose(variable.data, variable.get_axis_num(order))
        if self.packing is not None and is_lazy(values):
            values = values.map_blocks(unpack, self.packing, meta=np.empty((0,) * values.ndim, np.float32))
        elif self.packing is not None:
            values = unpack(np.asarray(values), self.packing, self.fresh)
        if self.versions:
            values, *others = list(values)
            for other in others:
                values = np.where(np.isnan(values), other, values)
        return values.reshape(-1, *(variable.sizes[dim] if dim else 1 for dim in self.dims))

    def read(self, first: int, stop: int, tile: tuple[slice, ...]) -> np.ndarray:
        index = {dim: part for dim, part in zip(self.dims, tile, strict=True) if dim}
        lead = self.variable.sizes[self.time_dims[1]] if len(self.time_dims) == 2 else 1
        if self.time_dims:
            index[self.time_dims[0]] = slice(first // lead, -(-stop // lead))
        return self.arranged(self.variable.isel(index))[first % lead :][: stop - first]


def list_fields(source: Source, folder: str = "") -> Iterator[Field]:
    """Yield every numeric variable that could hold weather. Elevation may be a coordinate.

    `folder` is as in `Label`.
    """
    dataset = source.dataset
    history = " ".join(str(value) for key, value in dataset.attrs.items() if str(key).lower() == "history")
    numeric = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "fiub" and name not in dataset.dims
    }
    maps = [
        name
        for name, variable in numeric.items()
        if name in dataset.data_vars and variable.ndim > 1 and not name.endswith(("bnds", "bounds"))
    ]
    for name, variable in numeric.items():
        if name in dataset.data_vars or matches(words.NAMES["elevation"][0], name):
            label = Label(name, variable.attrs, source.file, history, alone=maps == [name], folder=folder)
            yield Field(source, name, label)


def is_map(field: Field) -> bool:
    """Tell whether a field holds values, as against bounds, positions or a CRS."""
    is_coordinate = field.name.endswith(("bnds", "bounds")) or field.name in ("lat", "lon")
    return field.variable.ndim > 0 and not is_coordinate
