"""Reads whatever a public function was given as weather. Each input is decoded once."""

import os
from typing import Any

import pandas as pd
import xarray as xr

from heliogrid.core.account import warn_about_reading
from heliogrid.core.stored_provenance import PROVENANCE_ATTRIBUTE
from heliogrid.core.weather import Weather
from heliogrid.decode.assemble import check_reading, decode_dataset
from heliogrid.decode.reading import EVERY_ROLE, Reading
from heliogrid.errors import InputError
from heliogrid.io.discover import Paths
from heliogrid.io.inputs import find_inputs, read_weather
from heliogrid.models.inputs import PAIR

Inputs = xr.Dataset | xr.DataArray | pd.DataFrame | Paths | Weather
SEPARATE_ARRAYS = (
    "The weather goes in one Dataset, not in separate arrays. Join them first, as in "
    'xarray.Dataset({"tmax": tmax, "tmin": tmin}).'
)


def _finish(weather: Weather, reading: Reading) -> Weather:
    if reading.roles == EVERY_ROLE and "sunshine" not in weather.roles:  # no model can then do without these
        weather.require([role for role in PAIR if role in weather.provenance.set_aside], "heliogrid")
    weather = weather.on_shared_steps()
    warn_about_reading(weather.provenance, reading.roles)
    return weather


def read_files(paths: Paths, reading: Reading) -> Weather:
    """Read grids or tables, and warn of all that was assumed. A table gives every role that it has."""
    return _finish(read_weather(find_inputs(paths, reading), reading), reading)


def _read_frame(frame: pd.DataFrame, reading: Reading) -> Weather:
    from heliogrid.io.tables.read import decode_frame

    check_reading(reading)
    return _finish(decode_frame(frame, reading), reading)


def _read_dataset(data: xr.Dataset | xr.DataArray, reading: Reading) -> Weather:
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="rs" if "tmax" not in reading.roles else data.name or "values")
    weather = decode_dataset(data, reading)
    if PROVENANCE_ATTRIBUTE not in data.attrs:  # else `open_weather` has warned already
        sources = [data.encoding.get("source"), *(v.encoding.get("source") for v in data.variables.values())]
        weather.provenance.inputs = list(dict.fromkeys(filter(None, sources)))
        warn_about_reading(weather.provenance, reading.roles)
    return weather


def read_as_weather(data: Any, reading: Reading) -> Weather:
    """Read a Dataset, a DataArray, a DataFrame laid out like a table, or paths.

    One public function may hand another the `Weather` that it has read, which is not decoded again.
    """
    if isinstance(data, Weather):
        return data.narrowed(reading.roles)
    if isinstance(data, list | tuple) and any(isinstance(part, xr.DataArray | xr.Dataset) for part in data):
        raise InputError(SEPARATE_ARRAYS)
    if isinstance(data, pd.DataFrame):
        return _read_frame(data, reading).narrowed(reading.roles)
    if isinstance(data, str | os.PathLike | list | tuple):
        return read_files(data, reading).narrowed(reading.roles)
    return _read_dataset(data, reading)
