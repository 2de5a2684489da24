"""Reads radiation back, from a result in memory or on disk, for summaries and pictures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.account import warn_about_reading
from heliogrid.core.blocks import is_lazy
from heliogrid.core.quantities import possible_range
from heliogrid.core.weather import Series, Weather
from heliogrid.decode.assemble import check_reading, decode_dataset, decode_sources
from heliogrid.decode.reading import Reading
from heliogrid.engine.outputs import ON_THE_HORIZONTAL
from heliogrid.engine.recipe import MEGAJOULES, OUT_UNITS
from heliogrid.engine.record import find_record
from heliogrid.errors import InputError, warn
from heliogrid.io.discover import FoundFiles
from heliogrid.io.files import InputFile
from heliogrid.io.grids.sources import open_sources
from heliogrid.io.inputs import input_files, read_weather
from heliogrid.io.kinds import GRID_KINDS
from heliogrid.io.reading import Inputs

PARTS = ("diffuse", "direct", "dni")
BOUNDS = ("rs_lower", "rs_upper")
HORIZONTAL = "horizontal"  # the `surface` of all radiation that names no other
# How the others begin. Stored tables are recognised by these words, so they are part of the format.
PLANE, TERRAIN = "a plane", "the terrain"
SYNTHETIC_MARK = "SYNTHETIC"  # in the `comment` of all that was made from the demo's weather
_MOST_DNI = 125  # MJ m-2 d-1: a whole polar day at the top of the atmosphere. No slope gets more.


class Radiation(NamedTuple):
    weather: Weather  # with the series rs, and any of PARTS, in MJ m-2 d-1
    unit: str  # the output unit that it came in
    attrs: dict[str, Any]
    surface: str = HORIZONTAL  # what it falls on, in words

    def on_its_surface(self, text: str) -> str:
        """Return a description of radiation on the horizontal, reworded for this surface."""
        if self.surface == HORIZONTAL:
            return text
        return text.replace(ON_THE_HORIZONTAL, f"on {self.surface}")


def _surface_in(datasets: list[xr.Dataset]) -> str:
    """By the attribute that our results carry, as a whole and on each variable."""
    surfaces = set()
    for dataset in datasets:
        stated = dataset["rs"].attrs.get("surface") if "rs" in dataset else None
        if stated is None and "heliogrid_version" in dataset.attrs:
            stated = dataset.attrs.get("surface", HORIZONTAL)
        surfaces |= {str(stated)} if stated else set()
    if len(surfaces) > 1:
        raise InputError(f"The inputs are on different surfaces: {'; '.join(sorted(surfaces))}. Give one.")
    return surfaces.pop() if surfaces else HORIZONTAL


def _first_rows(table: pd.DataFrame | InputFile) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if table.kind == "parquet":
        return pd.read_parquet(table.path, columns=["surface"])
    return pd.read_csv(table.path, nrows=1)


def _surface_of_table(table: pd.DataFrame | InputFile) -> str:
    """By the column that our CSV files have for a plane or the terrain. Other tables may mean grass by it."""
    try:
        stated = str(_first_rows(table)["surface"].iloc[0])
    except (KeyError, IndexError, ValueError, ImportError):
        return HORIZONTAL
    return stated if stated.startswith((f"{PLANE} ", TERRAIN)) else HORIZONTAL


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """With what lies outside missing. Sound values, which is nearly all, are not copied."""
    if not values.size or not (np.fmin.reduce(values, None) < low or np.fmax.reduce(values, None) > high):
        return values
    return np.where((values < low) | (values > high), np.float32(np.nan), values)


def _possible(name: str, series: Series, surface: str) -> Series:
    """With missing codes and impossible values missing."""
    values = series.values * np.float32(series.unit.scale) if series.unit.scale != 1 else series.values
    low = possible_range("rs").low
    high = _MOST_DNI if name == "dni" or surface != HORIZONTAL else possible_range("rs").high
    if is_lazy(values):
        return Series(values.map_blocks(_within, low, high, dtype=values.dtype), series.time)
    if impossible := np.count_nonzero((values < low) | (values > high)):
        warn(f"{impossible:,} values of {name} are impossible, such as -9999, and count as missing.")
    return Series(_within(values, low, high), series.time)


def _read_with_parts(
    read: Callable[[Reading], Weather],
    reading: Reading,
    datasets: list[xr.Dataset],
    surface: str,
    parts: Sequence[str],
) -> Radiation:
    ours = [dataset for dataset in datasets if "heliogrid_version" in dataset.attrs and "rs" in dataset]
    reading = reading.only(["rs", "elevation"])
    if ours and reading.day is None:  # hourly values go back into the days that they came from
        reading = replace(reading, day=ours[0].attrs.get("day"))
    weather = read(reading)
    weather.require(["rs"], "This")
    warn_about_reading(weather.provenance, reading.roles)
    series = {"rs": weather.series["rs"]}
    for name in (name for name in parts if name in weather.provenance.variables):
        part = read(replace(reading, var={"rs": name}))
        if "rs" in part.series:
            series[name] = part.series["rs"]
        elif "rs" in part.provenance.set_aside:
            warn(f"{name} is not used. {part.provenance.set_aside['rs'].message}")
    unit = ours[0]["rs"].attrs.get("units") if ours else None
    series = {name: _possible(name, own, surface) for name, own in series.items()}
    return Radiation(
        replace(weather, series=series),
        unit if unit in OUT_UNITS else MEGAJOULES,
        dict(ours[0].attrs) if ours else {},
        surface,
    )


def read_radiation(data: Inputs, reading: Reading, also: Sequence[str] = ()) -> Radiation:
    """Read rs with any of `PARTS` that is there, and any of `also`."""
    parts = (*PARTS, *also)
    if isinstance(data, pd.DataFrame):
        from heliogrid.io.tables.read import decode_frame

        check_reading(reading)
        return _read_with_parts(partial(decode_frame, data), reading, [], _surface_of_table(data), parts)
    if isinstance(data, xr.DataArray | xr.Dataset):
        dataset = data.to_dataset(name="rs") if isinstance(data, xr.DataArray) else data
        surface = _surface_in([dataset])
        found = _read_with_parts(
            lambda asked: decode_dataset(dataset, asked), reading, [dataset], surface, parts
        )
        found.weather.provenance.inputs = [
            *find_record(dataset).inputs,
            *filter(None, [dataset.encoding.get("source")]),
        ]
        return found
    files = input_files(data, reading)
    if all(file.kind in GRID_KINDS for file in files):
        sources = open_sources(files)
        datasets = [source.dataset for source in sources]
        surface = _surface_in(datasets)
        return _read_with_parts(
            lambda asked: decode_sources(sources, asked), reading, datasets, surface, parts
        )

    def read_tables(asked: Reading) -> Weather:
        return read_weather(FoundFiles(files, []), asked)

    return _read_with_parts(read_tables, reading, [], _surface_of_table(files[0]), parts)


def describe_stored_model(attrs: Mapping[str, Any]) -> str:
    """Name the model, as in "hargreaves, calibrated"; nothing if heliogrid did not make the radiation."""
    if not attrs.get("model") or "heliogrid_version" not in attrs:
        return ""
    ways = [word for key, word in (("calibration", "calibrated"), ("merged", "merged")) if key in attrs]
    return ", ".join([attrs["model"], *ways])


def name_results(models: Sequence[str], paths: Sequence[str]) -> list[str]:
    """Name several results: by their models where those differ, else by their files."""
    for names in (models, [Path(path).name for path in paths]):
        if all(names) and len(set(names)) == len(names):
            return list(names)
    return list(paths)
