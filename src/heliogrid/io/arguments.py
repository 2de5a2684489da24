"""The forms that the public functions take their arguments in."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid
from heliogrid.core.matching import onto
from heliogrid.core.weather import ACCOUNT, Weather
from heliogrid.decode.assemble import weather_of
from heliogrid.decode.reading import Reading
from heliogrid.errors import InputError
from heliogrid.io import maps, polygons
from heliogrid.io.discover import Paths
from heliogrid.io.reading import read_dataset, read_frame, warn_about_reading

Inputs = xr.Dataset | xr.DataArray | pd.DataFrame | Paths
SEPARATE_ARRAYS = (
    "The weather goes in one Dataset, not in separate arrays. Join them first, as in "
    'xarray.Dataset({"tmax": tmax, "tmin": tmin}).'
)


def as_weather(data: Any, reading: Reading) -> Weather:
    """From a Dataset, a DataArray, a DataFrame laid out like a table, or paths."""
    if isinstance(data, list | tuple) and any(isinstance(part, xr.DataArray | xr.Dataset) for part in data):
        raise InputError(SEPARATE_ARRAYS)
    if isinstance(data, pd.DataFrame):
        return weather_of(read_frame(data, reading), Reading().only(reading.roles))
    if isinstance(data, str | os.PathLike | list | tuple):
        return weather_of(read_dataset(data, reading), Reading().only(reading.roles))
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="rs" if "tmax" not in reading.roles else data.name or "values")
    weather = weather_of(data, reading)
    if ACCOUNT not in data.attrs:
        sources = (part.encoding.get("source") for part in (data, *data.variables.values()))
        weather.account.inputs = list(dict.fromkeys(filter(None, sources)))
        warn_about_reading(weather)
    return weather


def files_among(arguments: Iterable[object]) -> list[str]:
    """The files that arguments name, as FILE or FILE:NAME, or that they were opened from."""
    named = []
    for argument in arguments:
        if isinstance(argument, str | os.PathLike):
            named.append(maps.split_variable(str(argument))[0])
        elif isinstance(argument, xr.Dataset | xr.DataArray):
            named.append(argument.encoding.get("source", ""))
    return [name for name in named if name and Path(name).exists()]


def as_coefficients(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Text becomes a number, or the map that FILE[:VAR] names."""

    def value_of(name: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike):
            return value
        try:
            return float(value)  # type: ignore[arg-type]
        except ValueError:
            if not Path(maps.split_variable(str(value))[0]).exists():
                raise InputError(f"The coefficient {name}={value} is neither a number nor a file.") from None
        return maps.open_map(str(value), re.escape(name.lower()))

    return {name: value_of(name, value) for name, value in (given or {}).items()}


def as_mask(mask: Any, grid: Grid) -> Array:
    """1 where a cell is kept, broadcasting to the grid. A raster keeps its cells of one half or more."""
    if isinstance(mask, str | os.PathLike) and polygons.is_polygon_file(str(mask)):
        kept = np.any(
            [polygons.cells_in(region, grid) for region in polygons.read_regions(str(mask))], axis=0
        )
    else:
        if isinstance(mask, str | os.PathLike):
            mask = maps.open_map(str(mask), f"mask|{words.NAMES['land'][0]}")
        if not isinstance(mask, xr.DataArray) and np.shape(mask) != grid.shape:
            raise InputError(f"The mask has the shape {np.shape(mask)}, and the grid is {grid.describe()}.")
        kept = (onto(grid, mask, "the mask") if isinstance(mask, xr.DataArray) else np.asarray(mask)) >= 0.5
    if isinstance(kept, np.ndarray) and not kept.any():
        raise InputError("The mask keeps no cell of the grid. Check that it covers the region.")
    return kept.astype(np.float32)


def check_report(path: str | os.PathLike | None, overwrite: bool) -> None:
    """Refuse before the work what would be refused after it."""
    if path is None:
        return
    from heliogrid.io.write.publishing import check_target

    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so '{path}' must end in .html or .htm.")
    check_target(str(path), overwrite)
