"""Pairs weather or estimates with measured radiation, screened, for fits and scores."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.calibration import screening
from heliogrid.calibration.screening import Screened
from heliogrid.core.grid import Grid
from heliogrid.core.places import load_weather, locate, take_cells
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.decode.coordinates import list_of_places
from heliogrid.decode.reading import Reading, reading_for_radiation
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.discover import are_paths, as_list, discover_given
from heliogrid.io.kinds import GRID_KINDS
from heliogrid.io.reading import Inputs, read_as_weather
from heliogrid.messages import flag


class Measured(NamedTuple):
    """Radiation at a list of places, (step, place), in memory."""

    screened: Screened
    time: TimeAxis


def _tables_among(paths: Inputs) -> list[str]:
    return [name for name, kinds in discover_given(paths).items() if not kinds & set(GRID_KINDS)]


def choose_measurements(measured: Inputs | None, reference: Inputs | None) -> Inputs | None:
    """Take the measurements from whichever of the two keywords has them. They mean the same."""
    if measured is not None and reference is not None:
        raise InputError("Give the measurements once: measured= and reference= mean the same.")
    return reference if measured is None else measured


def split_weather_and_measurements(
    inputs: Inputs, measured: Inputs | None, reading: Reading, purpose: str
) -> tuple[Inputs, Weather | None]:
    """Separate the measured radiation from the weather inputs, and return both.

    They are in `measured`, or in tables that are named beside grids. Else they are None: among the weather.
    """
    if measured is None and are_paths(inputs):
        tables, named = _tables_among(inputs), as_list(inputs)
        if tables and len(tables) < len(set(named)):
            inputs, measured = [name for name in named if name not in tables], tables
    if measured is None:
        return inputs, None
    if are_paths(measured):
        is_grid = len(_tables_among(measured)) < len(set(as_list(measured)))
    else:
        is_grid = isinstance(measured, xr.Dataset | xr.DataArray) and len(measured.dims) > 2
    # Stations outside a box are reported with those outside the grid.
    reading = replace(reading_for_radiation(reading), bbox=reading.bbox if is_grid else None)
    return inputs, read_measurements(measured, purpose, reading)


def read_measurements(data: Inputs | Weather, purpose: str, reading: Reading | None = None) -> Weather:
    """Read daily or monthly measured radiation, and refuse an input that has none."""
    weather = (
        data
        if isinstance(data, Weather)
        else read_as_weather(data, (reading or Reading()).only(["rs", "elevation"]))
    )
    weather.require(["rs"], purpose)
    if weather.provenance.is_yearly:
        raise InputError(f"{purpose} needs daily or monthly radiation, and this is a summary by year.")
    return weather


def place_measurements(measured: Weather, known: Grid) -> Weather:
    """Give measurements that have names but no positions those of the same names in `known`."""
    if measured.grid.lat_name or known.is_map or not known.lat_name:
        return measured
    cells = locate(known, measured.grid).cells.ravel()
    lat, lon = (
        None if degrees is None else take_cells(np.broadcast_to(degrees, known.shape).ravel() * 1.0, cells, 1)
        for degrees in (known.lat, known.lon)
    )
    series = {}
    for role, each in measured.series.items():
        series[role] = each._replace(values=each.values.reshape(len(each.time), -1))
    return Weather(list_of_places(measured.grid.names(), lat, lon), series, {}, measured.provenance)


def as_stations(grid: Grid) -> Grid:
    """Put a list of places, or a single one, under the dimension station."""
    lat, lon = (
        None if degrees is None else np.broadcast_to(degrees, grid.shape).ravel()
        for degrees in (grid.lat, grid.lon)
    )
    return list_of_places(grid.names(), lat, lon)


def screen_at_stations(
    measured: Weather, start: object = None, end: object = None, geometry: str = "fao56"
) -> Measured:
    """Screen the measurements of each station, and warn of what is dropped."""
    measured = load_weather(measured.only("rs"))
    time = measured.series["rs"].time
    time = time[time.between(start, end)]
    rs = np.asarray(measured.values("rs", time)).reshape(len(time), -1)
    ra = np.broadcast_to(compute_ra(time, measured.grid.lat, geometry), (len(time), *measured.grid.shape))
    ra = ra.reshape(rs.shape)
    screened = screening.screen_stations(rs, ra, measured.grid.labels(), time.monthly)
    screening.report_dropped(screened.counts())
    if (has_none := (screened.reasons == screening.ABSENT).all(0)).any():
        warn(f"No radiation was measured in this period at {listing(measured.grid.labels()[has_none], 12)}.")
    return Measured(screened, time)


def common_steps(first: TimeAxis, second: TimeAxis) -> TimeAxis:
    """Keep the steps of `first` that `second` has too."""
    if first.family != second.family and not first.monthly:
        raise InputError(
            f"Days of the {first.calendar} and {second.calendar} calendars cannot be paired. Compare "
            f"monthly means, with {flag('--step', 'monthly')} in evaluate or {flag('--monthly', True)} in "
            "calibrate."
        )
    shared = np.isin(first.numbers, second.numbers)
    if not shared.any():
        raise InputError(
            f"The periods do not overlap: one side covers {first.period()} and the other {second.period()}. "
            "Give the same period; evaluate can also compare other years with "
            f"{flag('--step', 'climatology')}."
        )
    return first[shared]
