"""`open_weather`."""

import os
from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from heliogrid.decode.reading import reading_from
from heliogrid.io.arguments import Inputs, as_weather
from heliogrid.io.reading import read_dataset
from heliogrid.options import DEFAULT_MEMORY_MB


def open_weather(
    inputs: Inputs,
    *,
    var: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    bbox: Sequence[float] | None = None,
    day: str | float | None = None,
    lat: float | None = None,
    lon: float | None = None,
    elevation: float | None = None,
    stations: str | os.PathLike | None = None,
    date_order: str | None = None,
    date_column: str | None = None,
    encoding: str | None = None,
    dates: str | None = None,
    roles: Sequence[str] | None = None,
    window: int = 0,
    memory: float = DEFAULT_MEMORY_MB,
) -> xr.Dataset:
    """Open grids or station tables as a Dataset of daily values, named by role. Grids are lazy.

    The other functions take paths too, and pass the same reading options on to this one.

    Parameters
    ----------
    inputs
        Paths, globs, folders or the URL of a Zarr store; or a Dataset or DataFrame that you opened.
    var, units
        By role, what holds it (NAME, FILE, FILE:NAME, or "none" to leave it out) and its true unit.
    bbox
        West, south, east and north, in degrees.
    day
        Where the day starts for sub-daily input: "solar" (the default for grids), "utc" or hours, as "+8".
    lat, lon, elevation, stations
        Positions, in degrees and metres, for input that has none. `stations` is a table of them.
    date_order
        "dmy", "mdy" or "ymd", for a table whose dates are ambiguous.
    date_column, encoding
        The column of a table that holds its dates, and the table's encoding, such as "cp1251".
    dates
        The first day ("2001-01-01") or month ("2001-01") of the steps; or "daily" or "monthly", to say what
        dated steps stand for.
    roles
        Read only these. By default all that are found are read.
    window, memory
        The days beyond today that the model reads, and a budget in MB. They only shape the chunks.

    Returns
    -------
    xarray.Dataset
        Temperatures in degC, precip in mm d-1, rh in %, cloud as a fraction, sunshine in h, wind and gust in
        m s-1, pressure in kPa, elevation in m and rs in MJ m-2 d-1.

    Examples
    --------
    >>> weather = heliogrid.open_weather(["tmax.nc", "tmin.nc"], bbox=(100, 5, 101, 7))
    """
    reading = reading_from(
        var=var,
        units=units,
        bbox=bbox,
        day=day,
        lat=lat,
        lon=lon,
        elevation=elevation,
        stations=stations,
        date_order=date_order,
        date_column=date_column,
        encoding=encoding,
        dates=dates,
        memory=memory,
        window=window,
    )
    if roles:
        reading = reading.only(roles)
    if isinstance(inputs, pd.DataFrame | xr.Dataset | xr.DataArray):
        return as_weather(inputs, reading).to_dataset()
    return read_dataset(inputs, reading)
