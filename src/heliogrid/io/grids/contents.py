"""What a file holds, as plain data. It costs far less than a Dataset to make, compare and send."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core.time_axis import EPOCH, TimeAxis
from heliogrid.core.vocabulary import DATED_BY
from heliogrid.decode.packing import FRESH
from heliogrid.decode.stored import NO_DEFAULT_FILL
from heliogrid.errors import InputError
from heliogrid.io.lazy import BoxReader

FileAttrs = dict[str, Any]
# The options with which xarray leaves numbers and times as they are stored.
AS_STORED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "mask_and_scale": False}


class StoredVariable(NamedTuple):
    """A variable, with its values as they are stored: in memory, or still in the file."""

    dims: tuple[str, ...]
    values: np.ndarray | BoxReader
    attrs: FileAttrs
    chunks: tuple[int, ...] | None = None  # the shape that is cheapest to read

    def loaded(self) -> np.ndarray:
        return self.values.read_all() if isinstance(self.values, BoxReader) else self.values


@dataclass(frozen=True)
class GridContents:
    variables: dict[str, StoredVariable]
    attrs: FileAttrs = field(default_factory=dict)
    coords: tuple[str, ...] = ()  # beside those that CF's attributes name
    has_default_fills: bool = False  # as NetCDF has, for values that were never written
    assumptions: tuple[str, ...] = ()  # that were made to date it
    other_files: tuple[str, ...] = ()  # that it depends on, such as sidecars

    @property
    def sizes(self) -> dict[str, int]:
        return {
            dim: size
            for variable in self.variables.values()
            for dim, size in zip(variable.dims, variable.values.shape, strict=True)
        }

    def with_time(self, time: TimeAxis, dim: str | None, dated_by: str) -> "GridContents":
        """`dim` becomes the time axis; without one, the contents are a single step."""
        variables = {
            name: variable._replace(dims=tuple("time" if each == dim else each for each in variable.dims))
            for name, variable in self.variables.items()
            if name not in (dim, "time")
        }
        attrs = {"standard_name": "time", "units": f"seconds since {EPOCH}", "calendar": time.calendar}
        if dim is None:
            variables["time"] = StoredVariable((), time.seconds.reshape(()), attrs)
        else:
            variables["time"] = StoredVariable(("time",), time.seconds, attrs)
        labels = {DATED_BY: dated_by}
        if time.monthly and self.attrs.get("frequency") != "monC":  # a climatology stays one
            labels["frequency"] = "mon"
        coords = (*(name for name in self.coords if name in variables), "time")
        return replace(self, variables=variables, attrs=self.attrs | labels, coords=coords)

    def _variable(self, stored: StoredVariable) -> xr.Variable:
        encoding: FileAttrs = {} if self.has_default_fills else {NO_DEFAULT_FILL: True}
        if stored.chunks:
            encoding["chunksizes"] = stored.chunks
            encoding["preferred_chunks"] = dict(zip(stored.dims, stored.chunks, strict=True))
        if isinstance(stored.values, BoxReader):
            return xr.Variable(stored.dims, stored.values.lazily(), stored.attrs, encoding | {FRESH: True})
        return xr.Variable(stored.dims, stored.values, stored.attrs, encoding)

    def dataset(self) -> xr.Dataset:
        """xarray joins characters into strings and finds the coordinates, and decodes nothing else."""
        variables = {name: self._variable(stored) for name, stored in self.variables.items()}
        dataset = xr.decode_cf(xr.Dataset(variables, attrs=self.attrs), **AS_STORED).set_coords(self.coords)
        for name, variable in dataset.variables.items():
            if not isinstance(self.variables[str(name)].values, BoxReader):
                variable.load()
        return dataset


def is_cf_time(variable: StoredVariable) -> bool:
    """Tell whether a variable holds numbers with units such as "days since ..."."""
    return variable.values.dtype.kind in "fiu" and " since " in str(variable.attrs.get("units", ""))


class NoMapError(InputError):
    """A raster says nothing of where it lies, and may be only a picture."""
