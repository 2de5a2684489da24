"""CF's station series that are not stored as time by station (section 9.3), rearranged so that they are.

In all three layouts each observation has a time of its own. A contiguous ragged array counts the
observations of each station, an indexed one gives the station of each observation, and an incomplete
multidimensional array has a row of times for each station.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core import vocabulary as words
from heliogrid.core.time_axis import DAY
from heliogrid.core.vocabulary import matches
from heliogrid.decode.time.parse import decode_time
from heliogrid.errors import InputError
from heliogrid.io.grids.contents import GridContents, StoredVariable, is_cf_time
from heliogrid.io.lazy import ArrayBox, BoxReader, box_shape

_BEYOND_ANY_TIME = 1e30  # NetCDF's default fill value for floats is larger


class _Observations(NamedTuple):
    dims: tuple[str, ...]  # along which they are stored
    station_dim: str
    stations: np.ndarray  # the station of each, flat


class _Scattered(BoxReader):
    """Time by station, from observations in time order. Memory goes with the observations."""

    def __init__(
        self, file: str, shape: tuple[int, int], cells: np.ndarray, values: np.ndarray, fill: np.generic
    ) -> None:
        self.file, self.shape, self.dtype = file, shape, values.dtype
        self.cells, self.values, self.fill = cells, values, fill

    def read_box(self, box: ArrayBox) -> np.ndarray:
        steps, stations = box
        first, stop = np.searchsorted(self.cells, np.array([steps.start, steps.stop]) * self.shape[1])
        step, station = np.divmod(self.cells[first:stop], self.shape[1])
        inside = (station >= stations.start) & (station < stations.stop)
        out = np.full(box_shape(box), self.fill, self.dtype)
        out[step[inside] - steps.start, station[inside] - stations.start] = self.values[first:stop][inside]
        return out


def _fill_value(variable: StoredVariable) -> np.generic:
    import netCDF4

    dtype = variable.values.dtype
    default = np.nan if dtype.kind == "f" else netCDF4.default_fillvals[dtype.str[1:]]
    return np.ravel(variable.attrs.get("_FillValue", default)).astype(dtype)[0]


def _refusal(file: str, cause: str) -> InputError:
    return InputError(f"{file} is a CF ragged array, but {cause}.")


def _observations(contents: GridContents, file: str) -> _Observations | None:
    variables = contents.variables.values()
    counts = [variable for variable in variables if "sample_dimension" in variable.attrs]
    indexes = [variable for variable in variables if "instance_dimension" in variable.attrs]
    feature = str(contents.attrs.get("featureType", "")).lower()
    if not counts and not indexes:
        times = [v for v in variables if is_cf_time(v) and len(v.dims) == 2 and feature == "timeseries"]
        placed = [v for name, v in contents.variables.items() if matches(words.LATITUDE_NAMES, name)]
        if not times or not placed or len(placed[0].dims) != 1 or placed[0].dims[0] not in times[0].dims:
            return None
        station_dim = placed[0].dims[0]
        stations = np.indices(times[0].values.shape)[times[0].dims.index(station_dim)]
        return _Observations(times[0].dims, station_dim, stations.ravel())
    if feature not in ("", "timeseries") or len(counts) + len(indexes) > 1:
        held = contents.attrs.get("featureType", "profiles")
        raise _refusal(file, f"of {held}. Only series at fixed stations (timeSeries) are read")
    if indexes:
        return _Observations(
            indexes[0].dims, str(indexes[0].attrs["instance_dimension"]), indexes[0].loaded()
        )
    sample_dim, count = str(counts[0].attrs["sample_dimension"]), counts[0].loaded()
    count = np.where(count == _fill_value(counts[0]), 0, count).astype(np.int64)
    unused = contents.sizes.get(sample_dim, 0) - count.sum()
    if unused < 0 or (count < 0).any():
        raise _refusal(file, f"its counts do not fit its dimension '{sample_dim}'. Check how it was written")
    stations = np.repeat([*range(len(count)), -1], [*count, unused])
    return _Observations((sample_dim,), counts[0].dims[0], stations)


def _steps(
    time: StoredVariable, stamps: np.ndarray, stations: np.ndarray, file: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the step of each observation, and for each step one of its observations.

    Stations that report once a day share a step for each date, at whatever hour each of them reports.
    """
    distinct, position = np.unique(stamps, return_inverse=True)
    seconds = decode_time(xr.Variable("time", distinct, time.attrs), file).seconds[position]

    def count_pairs(keys: np.ndarray) -> int:
        return len(np.unique((keys - keys.min()) * (stations.max() + 1) + stations))

    once_a_day = count_pairs(seconds // DAY) == count_pairs(seconds)
    _, example, step = np.unique(seconds // DAY if once_a_day else seconds, True, True)
    return step, example


def as_time_by_station(contents: GridContents, file: str) -> GridContents:
    """Lay CF's ragged station records out as time by station.

    Contents of any other layout are returned as they are.
    """
    observations = _observations(contents, file)
    if observations is None:
        return contents
    observed = {name: v for name, v in contents.variables.items() if v.dims == observations.dims}
    times = [name for name, variable in observed.items() if is_cf_time(variable)]
    if not times or observations.station_dim not in contents.sizes:
        raise _refusal(file, "it has no stations, or its observations have no time with CF units. Add them")
    time_name = min(times, key=lambda name: observed[name].attrs.get("standard_name", name) != "time")
    time, station_count = observed[time_name], contents.sizes[observations.station_dim]
    stamps, stations = time.loaded().ravel(), observations.stations.astype(np.int64)
    is_dated = (np.abs(stamps) < _BEYOND_ANY_TIME) & (stamps != _fill_value(time))
    is_dated &= ~np.isin(stamps, time.attrs.get("missing_value", []))
    used = np.flatnonzero(is_dated & (stations >= 0) & (stations < station_count))
    if not len(used):
        raise _refusal(file, "it holds no observation. Check the download")
    step, example = _steps(time, stamps[used], stations[used], file)
    cells = step * station_count + stations[used]
    order = np.argsort(cells, kind="stable")
    cells, in_order = cells[order], used[order]
    repeated = np.flatnonzero(np.diff(cells) == 0)

    sample_dims = set(observations.dims) - {observations.station_dim}
    variables = {
        name: variable
        for name, variable in contents.variables.items()
        if not sample_dims & set(variable.dims) and "sample_dimension" not in variable.attrs
    }
    for name, variable in observed.items():
        if name in times or "instance_dimension" in variable.attrs or variable.values.dtype.kind not in "fiu":
            continue
        values, fill = variable.loaded().ravel()[in_order], _fill_value(variable)
        if variable.dims != (name,) and not np.array_equal(values[repeated], values[repeated + 1], True):
            raise _refusal(file, f"a station has two values of '{name}' at one time. Remove one of them")
        scattered = _Scattered(file, (len(example), station_count), cells, values, fill)
        attrs = variable.attrs | {"_FillValue": fill}
        if variable.dims != (name,):  # else it only numbers the observations
            variables[name] = StoredVariable((time_name, observations.station_dim), scattered, attrs)
    variables[time_name] = StoredVariable((time_name,), stamps[used[example]], time.attrs)
    bounds_name = str(time.attrs.get("bounds", ""))
    if (bounds := contents.variables.get(bounds_name)) and bounds.dims[:-1] == observations.dims:
        edges = bounds.loaded().reshape(len(stamps), -1)[used[example]]
        variables[bounds_name] = StoredVariable((time_name, bounds.dims[-1]), edges, bounds.attrs)
    return replace(contents, variables=variables, coords=tuple(c for c in contents.coords if c in variables))
