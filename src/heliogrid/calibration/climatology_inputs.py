"""`calibrate(climatology=...)`: reads twelve monthly means, brings them to the weather, and matches them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.calibration import store
from heliogrid.calibration.climatology import match_means
from heliogrid.calibration.measurements import as_stations
from heliogrid.calibration.problem import pad_with_no_errors
from heliogrid.core.account import warn_about_reading
from heliogrid.core.grid import Grid
from heliogrid.core.interpolation import interpolate_bilinearly
from heliogrid.core.matching import nearest_cells, on_sphere
from heliogrid.core.places import take_cells
from heliogrid.core.provenance import NoteKind, Provenance
from heliogrid.core.weather import Weather
from heliogrid.decode.fields import Source
from heliogrid.decode.reading import Reading
from heliogrid.engine.recipe import Recipe, make_member
from heliogrid.engine.suitability import check_inputs
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.arguments import files_among
from heliogrid.io.climatology import grids, tables
from heliogrid.io.climatology.record import Climatology
from heliogrid.io.discover import Paths, as_list, discover
from heliogrid.io.inputs import split_variable
from heliogrid.io.kinds import GRID_KINDS
from heliogrid.io.reading import read_as_weather
from heliogrid.messages import flag, for_command_line
from heliogrid.models.record import Model

Means: TypeAlias = Paths | pd.DataFrame | pd.Series | xr.Dataset | xr.DataArray | Sequence[float] | np.ndarray
_SAME_PLACE_KM = 25
_FAR_KM = 200  # from the place that one set of means is for


def _from_grids(sources: Sequence[Source], reading: Reading) -> Climatology:
    weather = grids.decode_radiation(sources, reading)
    # That its months are given a nominal year, or are dated by the files' names, is as it should be.
    notes = [note for note in weather.provenance.notes if note.kind is not NoteKind.ASSUMED]
    warn_about_reading(Provenance(notes=notes), ["rs"])
    return grids.average_to_climatology(weather)


def _from_files(paths: Paths, reading: Reading) -> Climatology:
    named = [split_variable(text) for text in as_list(paths)]
    files = discover([path for path, _ in named])
    if variable := next((name for _, name in named if name), None):
        reading = replace(reading, var={"rs": variable})
    rasters = [file for file in files if file.kind in GRID_KINDS]
    if rasters:
        return _from_grids(grids.open_monthly_sources(rasters, reading), reading)
    frames, headers = zip(*(tables.read_frame(file, reading) for file in files), strict=True)
    if not all(map(tables.holds_months, frames)):
        return _from_record([path for path, _ in named], reading)
    if len(files) > 1:
        raise InputError(
            f"{flag('--climatology')} takes one table. Join them, with a column station to tell them apart."
        )
    where = Path(files[0].name).name
    found = tables.read_monthly_table(
        frames[0], headers[0], where, reading.var.get("rs"), reading.units.get("rs")
    )
    return found._replace(files=(files[0].name,))


def _from_record(table: Paths | pd.DataFrame, reading: Reading) -> Climatology:
    try:
        record = read_as_weather(table, reading.only(["rs"]))
    except InputError as error:
        raise InputError(
            f"{flag('--climatology')} takes a table with the columns month and rs, one with a column a "
            f"month, or a dated record of radiation. Read as such a record: {error.marked}"
        ) from error
    return grids.average_to_climatology(record)


def read_climatology(given: Means, reading: Reading) -> Climatology:
    """Read twelve monthly means, in any form that `calibrate` takes.

    `reading` is for the climatology itself: what its `var` and `units` say of `rs` applies.
    """
    if isinstance(given, xr.DataArray):
        given, reading = given.to_dataset(name="rs"), replace(reading, var={})
    if isinstance(given, xr.Dataset):
        dated = grids.date_months(given)
        found = _from_grids([Source(given if dated is None else dated)], reading)
        return found._replace(files=tuple(files_among([given])))
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        given = (
            given.rename("rs")
            .rename_axis(given.index.names if any(given.index.names) else "month")
            .to_frame()
        )
    if not isinstance(given, pd.DataFrame):
        means = np.asarray(given)
        if means.dtype.kind not in "fiu":
            return _from_files([str(path) for path in means.ravel()], reading)
        if means.shape != (12,):
            raise InputError(f"A climatology in plain numbers is twelve of them, not {means.shape}.")
        given = pd.DataFrame({"month": np.arange(1, 13), "rs": means})
    frame = given.reset_index() if any(given.index.names) else given
    if not tables.holds_months(frame):
        return _from_record(given, reading)
    return tables.read_monthly_table(frame, "", "the table", reading.var.get("rs"), reading.units.get("rs"))


def _warn_if_far(source: Grid, grid: Grid) -> None:
    """One set of means is for one place."""
    if not (grid.lat_name and grid.lon_name):
        return
    points = on_sphere(*grid.positions()).reshape(-1, 3)
    is_placed = source.lat_name and source.lon_name
    centre = on_sphere(*source.positions()).ravel() if is_placed else np.nanmean(points, 0)
    farthest = np.nanmax(np.linalg.norm(points - centre, axis=-1))
    if farthest > _FAR_KM:
        warn(
            f"The climatology is one set of means, and the weather lies up to {farthest:,.0f} km from "
            f"{'its place' if is_placed else 'its own centre'}. Give a grid, or means for each station."
        )


def _listed_means(climatology: Climatology, grid: Grid) -> np.ndarray:
    """For each place of `grid`, the means of its namesake, or else of the place that lies there."""
    source, means = climatology.grid, np.asarray(climatology.means).reshape(12, -1)
    names = source.names()
    order = {} if names is None or grid.names() is None else {name: k for k, name in enumerate(names)}
    places = np.array([order.get(name, -1) for name in grid.labels()])
    if (places < 0).any() and all(own.lat_name and own.lon_name for own in (source, grid)):
        nearest = np.broadcast_to(nearest_cells(source, *grid.positions(), _SAME_PLACE_KM), grid.shape)
        places = np.where(places < 0, nearest.ravel(), places)
    if (places < 0).all():
        raise InputError(
            f"The climatology is for {listing(source.labels())}, and the weather for "
            f"{listing(grid.labels())}. Give them the same names in a column station."
        )
    if (places < 0).any():
        warn(f"The climatology has no means for {listing(grid.labels()[places < 0])}.")
    return take_cells(means, places, 1).reshape(12, *grid.shape)


def move_means_to_grid(climatology: Climatology, grid: Grid) -> np.ndarray:
    """Bring the means to the weather's places, as (month, ...cells) in MJ m-2 d-1."""
    source = climatology.grid
    if source.is_map:
        source.require_one_member()
        return interpolate_bilinearly(climatology.means.reshape(12, *source.shape[-2:]), source, grid)
    is_for_some_stations = source.names() is not None and not grid.is_map and np.prod(grid.shape) > 1
    if np.prod(source.shape) == 1 and not is_for_some_stations:
        _warn_if_far(source, grid)
        return np.asarray(climatology.means).reshape(12, *(1,) * len(grid.dims))
    if grid.is_map:
        raise InputError(
            "The climatology is for several stations, and the weather is a grid. Give a grid of means. With "
            f"the stations' dated measurements, leave out {flag('--climatology')} for a regional fit."
        )
    return _listed_means(climatology, grid)


def match_climatology(
    weather: Weather,
    climatology: Climatology,
    model: Model,
    fixed: Mapping[str, float],
    geometry: str,
    period: tuple[object, object],
) -> xr.Dataset:
    """Make the calibration, still without the attributes that say what it was made from."""
    model = model.given(fixed)
    check_inputs(model, weather)
    member, grid = make_member(model, fixed, weather.grid), weather.grid
    time = weather.steps_of(model.needs(weather.roles) or weather.series)
    time = time[time.between(*period)]
    means = np.broadcast_to(move_means_to_grid(climatology, grid), (12, *grid.shape))
    matched = match_means(weather, Recipe((member,), geometry), time, means)

    if np.prod(grid.shape) == 1:
        kind, places = "pooled", None
    else:
        kind, places = ("cell", grid) if grid.is_map else ("station", as_stations(grid))
    coefficients = pad_with_no_errors(
        np.array([float(str(values.ravel()[0])) for values in member.coefficients])
    )[..., None]
    fitted = store.FittedModel(model, coefficients, coefficients[0], store.NO_INTERVAL)
    seasons = {"climatology": means.astype(np.float32), **matched._asdict()}
    attrs = {
        "climatology": for_command_line(climatology.origin.describe()),
        "method": "monthly means matched",
        "step": "monthly" if time.monthly else "daily",
        "period": time.period(),
        "screening": "{}",
    }
    calibration = store.FitResult([fitted], xr.Dataset(), "nothing", seasons=seasons)
    return store.to_dataset(calibration, kind, places, attrs)
