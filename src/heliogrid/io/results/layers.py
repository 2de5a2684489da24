"""Any one variable of a result, a summary or a calibration, with what a picture needs to know of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core import matching
from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid
from heliogrid.core.places import weather_at
from heliogrid.core.provenance import Provenance
from heliogrid.core.quantities import Conversion
from heliogrid.core.time_axis import NOMINAL_YEAR, TimeAxis, falls_monthly, from_months
from heliogrid.core.weather import Series, Weather
from heliogrid.decode.fields import Field, Source, list_fields
from heliogrid.decode.joining import FieldPart, Joined
from heliogrid.decode.reading import Reading
from heliogrid.engine import outputs
from heliogrid.engine.recipe import OUT_UNITS
from heliogrid.engine.result import CALIBRATION_FORMAT
from heliogrid.errors import InputError, check_choice, listing
from heliogrid.io.grids.sources import open_sources
from heliogrid.io.inputs import input_files
from heliogrid.io.kinds import GRID_KINDS
from heliogrid.io.reading import Inputs
from heliogrid.io.results import stored_tables
from heliogrid.io.results.fit import read_fit
from heliogrid.io.results.radiation import BOUNDS, PARTS, Radiation, read_radiation
from heliogrid.messages import flag

_STEP_NAMES = ("time", "month", "band")
_FLUXES = ("rs", *PARTS)
_TWELVE_MONTHS = from_months(NOMINAL_YEAR * 12 + np.arange(12))


class Layer(NamedTuple):
    name: str
    values: Array  # (step, ...cells)
    time: TimeAxis | None  # None for a map that has no date; it has one step
    grid: Grid
    what: str
    unit: str
    attrs: Mapping[str, Any]  # of the Dataset, if heliogrid made it
    bounds: tuple[Array, ...] = ()  # the lower and upper ends of the 80 % interval

    @property
    def weights(self) -> np.ndarray:
        """Of each step in a mean: a rate counts by its days, and a total or a count once."""
        is_rate = self.unit in OUT_UNITS
        return self.time.lengths if self.time is not None and is_rate else np.ones(len(self.values))

    def during(self, start: object, end: object) -> "Layer":
        if start is None and end is None:
            return self
        if self.time is None:
            raise InputError(
                f"{self.name} does not change with time. Leave out {flag('--date')}, {flag('--start')} and "
                f"{flag('--end')}."
            )
        kept = matching.as_slice(np.flatnonzero(self.time.between(start, end)))
        bounds = tuple(bound[kept] for bound in self.bounds)
        return self._replace(values=self.values[kept], time=self.time[kept], bounds=bounds)

    def at(self, places: Grid) -> "Layer":
        """In the cells that hold these places."""
        assert self.time is not None
        arrays = {str(k): Series(values, self.time) for k, values in enumerate([self.values, *self.bounds])}
        moved = weather_at(Weather(self.grid, arrays, {}, Provenance()), places)
        values, *bounds = (series.values for series in moved.series.values())
        return self._replace(values=values, grid=places, bounds=tuple(bounds))


def radiation_layer(radiation: Radiation, name: str = "rs", unit: str | None = None) -> Layer:
    """Make the layer of rs or one of its parts. By default it is in the unit that it came in."""
    weather, unit = radiation.weather, unit or radiation.unit
    check_choice("variable", name, weather.series)
    time = weather.series[name].time

    def in_unit(variable: str) -> Array:
        return weather.values(variable, time) * np.float32(OUT_UNITS[unit])

    has_bounds = name == "rs" and set(BOUNDS) <= set(weather.series)
    bounds = tuple(in_unit(bound) for bound in BOUNDS) if has_bounds else ()
    what = radiation.on_its_surface(outputs.RADIATION[name][0])
    return Layer(name, in_unit(name), time, weather.grid, what, unit, radiation.attrs, bounds)


def _sources(data: Inputs, reading: Reading) -> list[Source]:
    if isinstance(data, xr.DataArray):
        return [Source(data.to_dataset(name=data.name or "rs"))]
    if isinstance(data, xr.Dataset):
        return [Source(data)]
    if isinstance(data, pd.DataFrame):
        return [Source(stored_tables.as_dataset(data, reading.stations))]
    files = input_files(data, reading)
    if all(file.kind in GRID_KINDS for file in files):
        return open_sources(files)
    rows = pd.concat([stored_tables.read_rows(file.path) for file in files])
    return [Source(stored_tables.as_dataset(rows, reading.stations))]


def _piece(field: Field, first: Field, cropped: Mapping[str, np.ndarray], grid: Grid) -> FieldPart:
    index: matching.CellMatch | None = {dim: (dim, np.arange(size)) for dim, size in field.grid.sizes.items()}
    if field is not first:
        index = matching.match_grids(first.grid, field.grid)
    if index is None:
        raise matching.grids_differ(str(field), field.grid, str(first), first.grid)
    kept = {dim: (its_dim, places[cropped.get(dim, slice(None))]) for dim, (its_dim, places) in index.items()}
    return FieldPart(field, kept, dict(grid.sizes))


def _date_steps(field: Field) -> Field:
    """A dimension `month` holds a climatology, and so it is dated in a nominal year."""
    dims = field.variable.dims
    field = replace(field, is_series=any(name in dims for name in _STEP_NAMES))
    if "month" in dims and "time" not in dims and field.variable.sizes["month"] == 12:
        return field.dated(_TWELVE_MONTHS)
    return field


def _stored_layer(fields: Sequence[Field], reading: Reading) -> Layer:
    """With the values as they were written."""
    fields = [_date_steps(field) for field in fields]
    first = fields[0]
    grid, cropped = first.grid.located(reading.lat, reading.lon), dict[str, np.ndarray]()
    if reading.bbox is not None:
        grid, cropped = matching.crop(grid, reading.bbox)
    pieces = [_piece(field, first, cropped, grid) for field in fields]
    attrs = dict(first.source.dataset.attrs)
    if first.is_series or first.time_coordinate is not None:
        joined = Joined(pieces)
        values, time = joined.array([Conversion()] * len(pieces), reading.budget), joined.time
        if "month" in first.variable.dims or CALIBRATION_FORMAT in attrs:
            attrs["frequency"] = "monC"
        if attrs.get("frequency") in ("mon", "monC") or falls_monthly(time):
            time = replace(time, monthly=True)
    else:
        values, time = pieces[0].view(Conversion()).arranged(), None
    described = dict(first.variable.attrs)
    if described.get("long_name", first.name) == first.name:  # as in a GeoTIFF
        described = {**described, **outputs.cf_attributes(first.name, described.get("units", ""))}
    what, unit = str(described.get("long_name", first.name)), str(described.get("units", ""))
    return Layer(first.name, values, time, grid, what, unit, attrs)


def _drawable(layer: Layer) -> Layer:
    """Flags have no mean, and a horizon is a map for each direction."""
    if layer.name == "flags":
        flagged = (np.nan_to_num(layer.values) != 0).astype(np.float32)
        return layer._replace(values=flagged, what="share of values with a flag", unit="share")
    if layer.name == "horizon" and layer.grid.has_members:
        sizes = {dim: layer.grid.sizes[dim] for dim in layer.grid.dims[-2:]}
        coords = {key: along for key, along in layer.grid.coords.items() if set(along.dims) <= set(sizes)}
        grid = replace(layer.grid, sizes=sizes, coords=coords)
        return layer._replace(values=layer.values.mean(1), grid=grid, what=f"{layer.what}, mean of all round")
    return layer


def read_stored_layer(data: Inputs, name: str, reading: Reading) -> Layer:
    """Read a variable as it was written, whatever its unit and its steps."""
    sources = _sources(data, reading)
    fields = [field for source in sources for field in list_fields(source)]
    check_choice("variable", name, dict.fromkeys(field.name for field in fields))
    return _drawable(_stored_layer([field for field in fields if field.name == name], reading))


def _first_table(data: Inputs, reading: Reading) -> pd.DataFrame | str | None:
    if isinstance(data, xr.Dataset | xr.DataArray):
        return None
    if isinstance(data, pd.DataFrame):
        return data
    return next((file.path for file in input_files(data, reading) if file.kind not in GRID_KINDS), None)


def _usual_variable(data: Inputs, reading: Reading) -> str:
    """rs, unless this is a calibration, or some other variable that heliogrid made."""
    if isinstance(data, xr.DataArray):
        is_described = data.name is not None and "long_name" in data.attrs
        is_ours = data.name in outputs.RADIATION or str(data.name).startswith(tuple(f"{n}_" for n in _FLUXES))
        is_no_flux = data.attrs.get("units") in (None, "1", "h", "degree", "degrees")
        return str(data.name) if is_described and (is_ours or is_no_flux) else "rs"
    sources = _sources(data, reading)
    dataset = sources[0].dataset
    if CALIBRATION_FORMAT in dataset.attrs:
        return next(iter(read_fit(dataset).members[0]["variables"].values()), "rs")
    names = list(dict.fromkeys(field.name for source in sources for field in list_fields(source)))
    if "rs" in names or "heliogrid_version" not in dataset.attrs:
        return "rs"
    if len(names) != 1:
        raise InputError(f"This holds no rs. Choose one of {listing(names, 20)} with {flag('--variable')}.")
    return names[0]


def read_layer(data: Inputs, name: str, reading: Reading) -> Layer:
    """Read one variable to draw.

    Radiation is read like any input, so it may be a user's own. Other variables are taken as written.
    """
    table = _first_table(data, reading)
    if table is None and name == "rs":
        name = _usual_variable(data, reading)
    if table is not None:
        is_radiation = name in _FLUXES and not stored_tables.is_summary(table)
    elif name in PARTS:
        is_radiation = any("rs" in source.dataset for source in _sources(data, reading))
    else:
        is_radiation = name == "rs"
    if is_radiation:
        return radiation_layer(read_radiation(data, reading, also=BOUNDS), name)
    return read_stored_layer(data, name, reading)
