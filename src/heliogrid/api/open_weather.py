"""`open_weather`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from heliogrid.core.account import warn_about_unused
from heliogrid.decode.reading import make_reading
from heliogrid.io.reading import Inputs, read_as_weather, read_files
from heliogrid.options import ReadOptions, showing_keywords_of


@showing_keywords_of(ReadOptions)
def open_weather(
    inputs: Inputs, *, roles: Sequence[str] | None = None, window: int = 0, **options: Any
) -> xr.Dataset:
    """Open grids or station tables as a Dataset of daily values, named by role. Grids are lazy.

    The other functions take paths too, and pass the same reading options on to this one.

    Parameters
    ----------
    inputs
        Paths, globs, folders or the URL of a Zarr store; or a Dataset or DataFrame that you opened.
    var, units
        By role, what holds it (NAME, FILE, FILE:NAME, or "none" to leave it out) and its true unit. A
        number that names no column of a table is a column's position, from 1.
    bbox
        West, south, east and north, in degrees.
    day
        Where the day starts for sub-daily input: "solar" (the default for grids), "utc" or hours, as "+8";
        or "local", if the stamps are in local time already.
    lat, lon, elevation, stations
        Positions, in degrees and metres, for input that has none. `stations` is a table of them.
    date_order
        "dmy", "mdy" or "ymd", for a table whose dates are ambiguous.
    date_column, encoding
        The column of a table that holds its dates, and the table's encoding, such as "cp1251".
    sheet
        The sheet of a workbook, by its name or its number from 1.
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
    reading = make_reading(**options, window=window)
    if roles:
        reading = reading.only(roles)
    if isinstance(inputs, pd.DataFrame | xr.Dataset | xr.DataArray):
        weather = read_as_weather(inputs, reading).on_shared_steps()
    else:
        weather = read_files(inputs, reading)
    warn_about_unused(weather.provenance, reading.roles, "The Dataset", verb="comes")
    return weather.to_dataset()
