"""The steps of `plot`: reads the results that a picture shows, and finds its place and its overlay."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from heliogrid.calibration.pairing import pair_with_measurements
from heliogrid.core.grid import Grid
from heliogrid.core.places import weather_at
from heliogrid.decode.reading import Reading
from heliogrid.engine.recipe import OUT_UNITS
from heliogrid.errors import InputError, check_choice
from heliogrid.io.discover import are_paths
from heliogrid.io.points import Points, read_places
from heliogrid.io.polygons import read_regions
from heliogrid.io.reading import Inputs
from heliogrid.io.results.layers import Layer, radiation_layer, read_layer, read_stored_layer
from heliogrid.io.results.radiation import Radiation, describe_stored_model, name_results, read_radiation
from heliogrid.messages import flag
from heliogrid.report import pictures
from heliogrid.report.frame import Overlay

PICTURE_KINDS = ("map", "months", "series", "scatter", "ranking")


MAP_KINDS = ("map", "months")


_MOST_DAYS_BY_THE_HOUR = 31


Results: TypeAlias = Inputs | Sequence[Inputs] | Mapping[str, Inputs]


class PictureRequest(NamedTuple):
    """What every kind of picture is asked."""

    radiation: Results
    variable: str
    reading: Reading
    start: object
    end: object
    point: Sequence[float] | None
    station: str | None
    measured: Radiation | None

    def place_among(self, grids: Sequence[Grid]) -> Grid | None:
        measured = [] if self.measured is None else [self.measured.weather.grid]
        return _place(self.point, self.station, [*measured, *grids])


def _each(radiation: Results) -> list[Inputs]:
    if isinstance(radiation, Mapping) and not isinstance(radiation, xr.Dataset):
        return list(radiation.values())
    return list(radiation) if isinstance(radiation, list | tuple) and radiation else [radiation]


def are_compared(radiation: Results) -> bool:
    """Tell whether the inputs are several results to compare.

    Several files may be the parts of one record, but several Datasets are there to be compared.
    """
    each = _each(radiation)
    return len(each) > 1 and not are_paths(each)


def as_one_result(radiation: Results) -> Inputs:
    """Give the one result that a map shows, and refuse several."""
    if are_compared(radiation):
        raise InputError(
            f"This picture shows one result. Give one, or compare them with {flag('--kind', 'series')}."
        )
    each = _each(radiation)
    return each[0] if len(each) == 1 else [str(part) for part in each]


def _names(radiation: Results, models: Sequence[str], variable: str) -> list[str]:
    if isinstance(radiation, Mapping) and not isinstance(radiation, xr.Dataset):
        return [str(name) for name in radiation]
    each = _each(radiation)
    fallback = [
        str(Path(part)) if isinstance(part, str | os.PathLike) else f"{variable} {number}"
        for number, part in enumerate(each, 1)
    ]
    if len(each) == 1 and not isinstance(each[0], str | os.PathLike):
        fallback = [variable]
    return name_results(models, fallback)


def _place(point: Sequence[float] | None, station: str | None, grids: Sequence[Grid]) -> Grid | None:
    if station is None:
        return None if point is None else read_places([point])
    lists = [grid for grid in grids if len(grid.dims) == 1]
    check_choice("station", station, [name for grid in lists for name in grid.labels()])
    grid = next(grid for grid in lists if station in grid.labels())
    return grid.take({grid.dims[0]: np.flatnonzero(grid.labels() == station)})


def choose_kind(layer: Layer) -> str:
    """Choose the kind of picture that suits a layer."""
    if layer.grid.is_map:
        return "map"
    if len(layer.values) > 1:
        return "series"
    if np.prod(layer.grid.shape) > 1:
        return "map" if layer.grid.lon_name else "ranking"
    if layer.time is None:
        value = float(np.asarray(layer.values).ravel()[0])
        raise InputError(f"There is nothing to draw: {layer.name} is the single number {value:.4g}.")
    return "series"


def _series_layer(data: Inputs, request: PictureRequest) -> Layer:
    """A short period of a result of `hourly` keeps its hours."""
    layer = read_layer(data, request.variable, request.reading).during(request.start, request.end)
    if str(layer.attrs.get("frequency")).endswith("hr") and len(layer.values) <= _MOST_DAYS_BY_THE_HOUR:
        return read_stored_layer(data, request.variable, request.reading).during(request.start, request.end)
    return layer


def _in_one_unit(layers: list[Layer]) -> list[Layer]:
    unit = layers[0].unit
    if unit not in OUT_UNITS or any(layer.unit not in OUT_UNITS for layer in layers):
        if len({layer.unit for layer in layers}) > 1:
            raise InputError(f"The inputs hold {layers[0].name} in different units. Draw each on its own.")
        return layers
    converted = []
    for layer in layers:
        factor = np.float32(OUT_UNITS[unit] / OUT_UNITS[layer.unit])
        bounds = tuple(bound * factor for bound in layer.bounds)
        converted.append(layer._replace(values=layer.values * factor, bounds=bounds, unit=unit))
    return converted


def read_overlay(
    request: PictureRequest, regions: str | os.PathLike | None, points: Points | None, on: Grid
) -> Overlay:
    """Read the outlines and places that are drawn on a map."""
    polygons = () if regions is None else read_regions(str(regions))
    if points is not None:
        return Overlay(polygons, read_places(points))
    if request.measured is not None:
        if len(request.measured.weather.grid.dims) > 1:
            raise InputError(
                f"A map can mark the stations of {flag('--reference')}, but not a grid. Use "
                f"{flag('--kind', 'scatter')}."
            )
        return Overlay(polygons, request.measured.weather.grid)
    if request.reading.stations and on.is_map:  # for a table, they only give its own positions
        return Overlay(polygons, read_places(request.reading.stations))
    return Overlay(polygons, None if request.point is None else read_places([request.point]))


def draw_scatter(request: PictureRequest) -> Figure:
    """Draw each result against the measurements."""
    if request.measured is None:
        raise InputError(f"A scatter needs measurements. Give them with {flag('--reference', 'FILE')}.")
    results = [read_radiation(part, request.reading) for part in _each(request.radiation)]
    names = _names(request.radiation, [describe_stored_model(result.attrs) for result in results], "rs")
    estimates = {name: result.weather for name, result in zip(names, results, strict=True)}
    measured, place = request.measured.weather, request.place_among([r.weather.grid for r in results])
    if place is not None:
        measured = weather_at(measured, place)
    return pictures.draw_pairs(
        pair_with_measurements(estimates, measured, "daily", request.start, request.end)
    )


def draw_series(request: PictureRequest) -> Figure:
    """Draw each result against time."""
    layers = _in_one_unit([_series_layer(part, request) for part in _each(request.radiation)])
    names = _names(
        request.radiation, [describe_stored_model(layer.attrs) for layer in layers], layers[0].name
    )
    measured = None if request.measured is None else radiation_layer(request.measured, unit=layers[0].unit)
    place = request.place_among([layer.grid for layer in layers])
    return pictures.draw_time_series(dict(zip(names, layers, strict=True)), measured, place)
