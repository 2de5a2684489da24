"""`estimate`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.analysis.advice import suggest_next_step
from heliogrid.calibration.recipes import (
    Wanted,
    build_recipe,
    choose_method,
    read_weather_for,
)
from heliogrid.decode.reading import make_reading
from heliogrid.engine.recipe import MEGAJOULES
from heliogrid.engine.record import record_inputs, update_record
from heliogrid.engine.result import run_recipe, use_date_type_of
from heliogrid.errors import keeping_warnings
from heliogrid.io.arguments import check_report, files_among
from heliogrid.io.discover import are_paths
from heliogrid.io.points import Points, read_points
from heliogrid.io.reading import Inputs
from heliogrid.options import DEFAULT_MEMORY_MB, MethodOptions, ReadOptions, pick_options, split_names


@keeping_warnings
def estimate(
    weather: Inputs,
    model: str | None = None,
    coefficients: Mapping[str, float | str | xr.DataArray] | None = None,
    *,
    calibration: xr.Dataset | str | os.PathLike | None = None,
    merge: Inputs | None = None,
    geometry: str | None = None,
    terms: str | Sequence[str] | None = None,
    target: str | None = None,
    extras: str | Sequence[str] | None = None,
    out_units: str = MEGAJOULES,
    inverted: str = "missing",
    clear_sky_cap: bool = False,
    start: object = None,
    end: object = None,
    monthly: bool = False,
    mask: xr.DataArray | np.ndarray | str | os.PathLike | None = None,
    land_only: bool = False,
    coast_km: float | None = None,
    fit_start: object = None,
    fit_end: object = None,
    points: Points | None = None,
    report: str | os.PathLike | None = None,
    overwrite: bool = False,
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
    sheet: str | None = None,
    dates: str | None = None,
    memory: float = DEFAULT_MEMORY_MB,
    **further_reading: Any,
) -> xr.Dataset:
    """Estimate daily global radiation on the horizontal. It is lazy on dask input.

    Each model's source is in the result's attributes and in `list_models`.

    Parameters
    ----------
    weather
        A Dataset from `open_weather` or any that you opened, a DataFrame laid out like a table, or paths.
    model, coefficients
        A model or preset, by default "hargreaves". Each coefficient is a number, a DataArray or FILE[:VAR].
    calibration
        A fit from `calibrate`, or its file, in place of those two.
    merge
        Stations with `rs`, as a table, a DataFrame or a Dataset. Each day is corrected by that day's screened
        measurements, and the attributes `merged`, `merge_scores` and `merge_stations` give the scores with
        each station left out. Those need a first pass over the weather. On paths it is made at once; on a
        lazy Dataset it waits, and the scores go into the file that `write` makes.
    geometry
        "fao56", "cooper" or "spencer". By default it is the model's or the fit's own.
    terms, target
        The terms of "regression", and whether it gives "rs" or "kt".
    extras
        Further variables: ra, kt, flags, rso, daylength, diffuse, direct, dni, interval, coefficients.
    out_units
        "MJ m-2 d-1", "W m-2" (a 24-hour mean) or "kWh m-2 d-1".
    inverted
        What to do where tmax < tmin: "missing", "swap" or "error".
    clear_sky_cap
        Bound the estimate by FAO-56's clear-sky radiation, not by the radiation above the atmosphere.
    start, end
        The first and last day of the result. A model's window still reads the days beyond.
    monthly
        Average daily input to monthly means first.
    mask, land_only
        The cells to keep: a DataArray, a raster or a file of polygons; or those that are at least half land.
    coast_km
        Hargreaves takes its coastal k within this distance of the sea.
    fit_start, fit_end
        The period over which "hargreaves-regression" is fitted.
    points
        Give series for only the cells that hold these places: a table or DataFrame of names, lat and lon, or
        pairs of latitude and longitude, which may be in a dict by name.
    report, overwrite
        Also write an HTML page about the result, which has to compute it; and whether it may replace a file.
    var, units, bbox, day, lat, lon, elevation, stations, date_order, date_column, encoding, sheet, dates
        As for `open_weather`.
    memory
        The budget in MB that sizes the chunks.
    **further_reading
        Any other option of `open_weather`.

    Returns
    -------
    xarray.Dataset
        `rs`, in MJ m-2 d-1 unless `out_units` says otherwise, on the input's cells and a dimension `time`.

    Examples
    --------
    >>> result = heliogrid.estimate("weather.nc", "bristow-campbell", {"a": 0.72}, extras="kt")
    """
    arguments = locals()
    check_report(report, overwrite)
    method = choose_method(MethodOptions(**pick_options(MethodOptions, arguments)))
    places = None if points is None else read_points(points)
    reading = make_reading(**pick_options(ReadOptions, arguments), **further_reading, window=method.window)

    inputs = read_weather_for(method, weather, reading.for_places(places), monthly, land_only)
    wanted = Wanted(out_units, split_names(extras), mask, land_only, start, end)
    recipe, merged_files = build_recipe(method, inputs, wanted, reading, merge_at_once=are_paths(weather))
    result = use_date_type_of(run_recipe(inputs, recipe, places, start, end), weather)

    other_files = files_among([mask, calibration, stations, points, *(coefficients or {}).values()])
    record_inputs(result, [*inputs.provenance.inputs, *merged_files, *other_files])
    if merge is None:
        update_record(
            result, next_step=suggest_next_step(method.models[0], inputs, method.has_own_coefficients)
        )
    if report is not None:
        from heliogrid.report.reports import estimate_report

        estimate_report(result, fit=method.fit).write(report, overwrite)
    return result
