"""`estimate`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.analysis import advice
from heliogrid.analysis.points import (
    Points,
    pick,
    recipe_at_points,
    table_of_points,
    weather_at_points,
    with_own_positions,
)
from heliogrid.core.blocks import Array
from heliogrid.core.matching import on_sphere
from heliogrid.core.periods import monthly_weather
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import reading_from, warn_if_unused
from heliogrid.engine import suitability
from heliogrid.engine.cellfit import taught
from heliogrid.engine.recipe import MEGAJOULES, Member, Recipe, member_of, out_unit_named
from heliogrid.engine.result import result_of
from heliogrid.engine.sources import note_inputs
from heliogrid.errors import InputError, recorded, warn
from heliogrid.io.arguments import (
    SEPARATE_ARRAYS,
    Inputs,
    as_coefficients,
    as_mask,
    as_weather,
    check_report,
    files_among,
)
from heliogrid.models.hargreaves import COASTAL_K, INLAND_K
from heliogrid.models.record import Model
from heliogrid.models.registry import DEFAULT, model_named
from heliogrid.options import DEFAULT_MEMORY_MB, split_names


def chosen_models(
    model: str | None, coefficients: Mapping[str, Any], terms: Any, target: str | None, fit: Any
) -> list[Model]:
    if isinstance(model, xr.DataArray | xr.Dataset | np.ndarray | pd.Series):
        raise InputError(SEPARATE_ARRAYS)
    if str(model).strip().lower() == "auto":
        raise InputError(
            "Choosing a model needs measurements to choose by. Run heliogrid calibrate --model auto on them, "
            "and pass its fit with --calibration. With no measurements, try --model learned."
        )
    if fit is None:
        return [model_named(model or DEFAULT, terms, target).given(coefficients)]
    if model or coefficients or terms or target:
        raise InputError(
            "A calibration brings its own model and coefficients. Leave out --model, --coef and --terms."
        )
    from heliogrid.calibration.store import models_of

    return models_of(fit)


def roles_for(models: Iterable[Model], land: bool) -> tuple[str, ...]:
    return tuple(
        {*(role for model in models for role in model.roles), "elevation", *(["land"] if land else [])}
    )


def _land(weather: Weather, purpose: str) -> Array:
    if "land" not in weather.fixed:
        problem = weather.account.problems.get(
            "land", "Add a land fraction such as lsm or sftlf to the inputs, or give --mask."
        )
        raise InputError(f"{purpose} needs a land mask. {problem}")
    return (weather.fixed["land"] >= 0.5).astype(np.float32)


def _coastal_k(weather: Weather, land: Array, reach_km: float) -> np.ndarray:
    from scipy.spatial import KDTree

    *position, on_land = np.broadcast_arrays(*weather.grid.positions(), np.asarray(land))
    cells = np.nan_to_num(on_sphere(*position))
    distance = KDTree(cells[on_land == 0]).query(cells, distance_upper_bound=reach_km + 1e-6)[0]
    return np.broadcast_to(np.where(np.isfinite(distance), COASTAL_K, INLAND_K), weather.grid.shape)


def output_steps(weather: Weather, members: Sequence[Member], start: object, end: object) -> TimeAxis:
    needed = [role for member in members for role in member.model.needs(weather.roles)]
    time = weather.steps_of(needed or weather.series)
    return time if start is None and end is None else time[time.between(start, end)]


def _own_stamps(result: xr.Dataset, given: Any) -> xr.Dataset:
    """Hand back the very type of date that came in, so that result and input align."""
    own = given.indexes.get("time") if isinstance(given, xr.Dataset) else None
    if isinstance(own, xr.CFTimeIndex) and result["time"].dtype.kind == "M":
        dates = result["time"].convert_calendar(own.calendar, use_cftime=True)["time"].values
        return result.assign_coords(time=result["time"].variable.to_base_variable().copy(data=dates))
    return result


def _kept_cells(weather: Weather, mask: Array | None, land_only: bool) -> Array | None:
    if not land_only:
        return mask
    land = _land(weather, "--land-only")
    return land if mask is None else land * mask


def _by_the_coast(weather: Weather, mask: Array | None, coast_km: float) -> dict[str, Array]:
    """Hargreaves' k as a map. Where the inputs have no land fraction, the mask stands for the land."""
    land = mask if mask is not None and "land" not in weather.fixed else _land(weather, "--coast-km")
    return {"k": _coastal_k(weather, land, coast_km)}


def _geometry(asked: str | None, model: Model, fit: xr.Dataset | None) -> str:
    if fit is None:
        return asked or model.geometry
    fitted_with = fit.attrs["geometry"]
    if asked not in (None, fitted_with):
        raise InputError(f"The calibration was fitted with the {fitted_with} geometry. Leave out --geometry.")
    return fitted_with


@recorded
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
    dates: str | None = None,
    memory: float = DEFAULT_MEMORY_MB,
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
    var, units, bbox, day, lat, lon, elevation, stations, date_order, date_column, encoding, dates, memory
        As for `open_weather`.

    Returns
    -------
    xarray.Dataset
        `rs`, in MJ m-2 d-1 unless `out_units` says otherwise, on the input's cells and a dimension `time`.

    Examples
    --------
    >>> result = heliogrid.estimate("weather.nc", "bristow-campbell", {"a": 0.72}, extras="kt")
    """
    check_report(report, overwrite)
    chosen, fit = as_coefficients(coefficients), None
    if calibration is not None:
        from heliogrid.calibration import apply, store

        fit = store.load(calibration)
    if merge is not None:
        from heliogrid.calibration.measurements import are_paths, without_rs
        from heliogrid.calibration.merge import recipe as merging
    models = chosen_models(model, chosen, terms, target, fit)
    takes_coast = fit is None and not chosen and models[0].name in (DEFAULT, "annandale")
    if coast_km is not None and (not takes_coast or coast_km < 0):
        raise InputError(
            "--coast-km takes a distance, and sets k of hargreaves or annandale. Leave out --coef and "
            "--calibration."
        )
    places = None if points is None else table_of_points(points)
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
        window=max(sum(each.window) for each in models),
    )
    if places is not None:
        reading = replace(reading, budget=reading.budget._replace(places=len(places)))
    for_weather = reading if merge is None else without_rs(reading)
    inputs = as_weather(weather, for_weather.only(roles_for(models, land_only or coast_km is not None)))
    if merge is None:  # else the options for a table serve that one
        warn_if_unused(reading, is_table=inputs.listed is not None, is_map=inputs.grid.is_map)
    if monthly:
        inputs = monthly_weather(inputs)
    if fit is None:
        suitability.check_inputs(models[0], inputs)
    else:
        inputs = apply.as_fitted(fit, inputs)

    masked = None if mask is None else as_mask(mask, inputs.grid)
    if coast_km is not None:
        chosen = _by_the_coast(inputs, masked, coast_km)
    options = Recipe(
        members=(),
        geometry=_geometry(geometry, models[0], fit),
        inverted=inverted,
        clear_sky_cap=clear_sky_cap,
        out_units=out_unit_named(out_units),
        extras=split_names(extras),
        mask=_kept_cells(inputs, masked, land_only),
    )

    def recipe_for(own: Weather) -> Recipe:
        plain = options if own is inputs else replace(options, mask=None)
        if fit is not None:
            return apply.calibrated(plain, fit, own)
        if models[0].teacher and not chosen:
            period = output_steps(own, [Member(models[0], ())], fit_start, fit_end)
            return replace(plain, members=(taught(own, plain, models[0], period),))
        return replace(plain, members=(member_of(models[0], chosen, own.grid),))

    recipe = recipe_for(inputs)
    measured_files = []
    if merge is not None:
        measured = merging.read_stations(merge, reading, inputs)
        recipe = merging.with_merge(recipe, inputs, measured, recipe_for, at_once=are_paths(weather))
        measured_files = measured.account.inputs
    if (fit_start or fit_end) and (fit is not None or chosen or not models[0].teacher):
        warn("--fit-start and --fit-end have no effect here: they set the period of hargreaves-regression.")

    is_fitted = fit is not None or bool(coefficients)
    next_step = advice.next_step(models[0], inputs, is_fitted) if merge is None else ""
    picked = None if places is None else pick(inputs.grid, places)
    if picked is not None:
        inputs, recipe = weather_at_points(inputs, picked), recipe_at_points(recipe, picked)
    for member in recipe.members:
        suitability.warn_if_unsuited(member, inputs)
    result = result_of(inputs, recipe, output_steps(inputs, recipe.members, start, end))
    if picked is not None:
        result = with_own_positions(result, picked)
    result = _own_stamps(result, weather)
    result.encoding[advice.NEXT_STEP] = next_step
    further = [mask, calibration, stations, points, *(coefficients or {}).values()]
    note_inputs(result, [*inputs.account.inputs, *measured_files, *files_among(further)])
    if report is not None:
        from heliogrid.report.reports import estimate_report

        estimate_report(result, fit=fit).write(report, overwrite)
    return result
