"""Reads files and DataFrames as weather."""

import pandas as pd
import xarray as xr

from heliogrid.core.weather import Weather
from heliogrid.decode.assemble import check_reading
from heliogrid.decode.reading import Reading
from heliogrid.errors import warn
from heliogrid.io.discover import Paths
from heliogrid.io.inputs import input_files, read_weather
from heliogrid.models.inputs import PAIR


def read_dataset(inputs: Paths, reading: Reading) -> xr.Dataset:
    """The files as a Dataset by role, with warnings of all that was assumed."""
    weather = read_weather(input_files(inputs, reading), reading)
    return _as_dataset(weather, reading)


def read_frame(frame: pd.DataFrame, reading: Reading) -> xr.Dataset:
    """As `read_dataset`, for a DataFrame that is laid out like a table."""
    from heliogrid.io.tables.read import weather_of_frame

    check_reading(reading)
    return _as_dataset(weather_of_frame(frame, reading), reading)


def _as_dataset(weather: Weather, reading: Reading) -> xr.Dataset:
    every_role_is_read = reading.roles == Reading().roles
    if every_role_is_read and "sunshine" not in weather.roles:  # then no model can do without the pair
        weather.require([role for role in PAIR if role in weather.account.problems], "heliogrid")
    dataset = weather.to_dataset()
    warn_about_reading(weather)
    return dataset


def warn_about_reading(weather: Weather) -> None:
    for note in dict.fromkeys(weather.account.notes):
        warn(note)
    for role, origin in weather.account.origins.items():
        if "K, assumed" in origin or "by the file's name" in origin:
            warn(f"{role} is {origin}.")
