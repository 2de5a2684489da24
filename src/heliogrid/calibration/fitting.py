"""Takes a calibration to the right kind of fit: at stations, over a region, or in every cell."""

import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliogrid.calibration import reference, regional, screening, selection, stations, store
from heliogrid.calibration.measurements import as_stations, common_steps, screen_at_stations
from heliogrid.calibration.problem import Grouping, ModelToFit, make_candidate
from heliogrid.calibration.samples import Samples, collect_samples
from heliogrid.core.blocks import reindex_steps
from heliogrid.core.grid import Grid
from heliogrid.core.periods import monthly_mean, monthly_weather
from heliogrid.core.places import load_weather, weather_at
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.engine.suitability import is_monthly
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.models.record import Model
from heliogrid.models.registry import DEFAULT, MODELS
from heliogrid.models.regression import regression

FitAttrs = dict[str, str]
# Few enough to fit in every cell.
_COMPACT_TERMS = ("sqrt(dT)", "sqrt(dT2)", "range_31", "tmax - tmax_31", "season_cos")


class Request(NamedTuple):
    model: Model | None  # None: choose
    fixed: Mapping[str, float]
    select: str | None
    grouping: Grouping
    geometry: str
    start: object
    end: object


def _spatial_candidates(weather: Weather) -> list[ModelToFit]:
    models = [
        MODELS[DEFAULT],
        MODELS["chen"],
        regression(_COMPACT_TERMS, "kt"),
        regression((*_COMPACT_TERMS, "log(precip)"), "kt"),
    ]
    usable = [m for m in models if selection.can_run(m, weather.roles, is_monthly(weather))]
    return [ModelToFit(m, label=f"regression on {len(m.terms)} terms" if m.terms else "") for m in usable]


def _default(request: Request, weather: Weather) -> ModelToFit | None:
    return stations.default_beside(request.model or MODELS[DEFAULT], weather.roles, is_monthly(weather))


def _station_samples(
    weather: Weather, measured: Weather, request: Request, monthly: bool, reads: set[str]
) -> tuple[Samples, FitAttrs]:
    screened, time = screen_at_stations(measured, request.start, request.end, request.geometry)
    values = screened.values
    if monthly and not time.monthly:
        values, time = monthly_mean(values, time)[:2]
    steps = common_steps(weather.steps_of([role for role in weather.series if role != "rs"]), time)
    samples = collect_samples(
        load_weather(weather),
        np.asarray(reindex_steps(values, time.numbers, steps.numbers)),
        steps,
        reads,
        request.geometry,
    )
    return samples, {"screening": json.dumps(screened.counts())}


def _at_stations(
    weather: Weather, measured: Weather, request: Request, kind: str
) -> tuple[store.FitResult, Samples, FitAttrs]:
    monthly, default = is_monthly(weather), _default(request, weather)
    if request.model is not None:
        candidates = [make_candidate(request.model, request.fixed)]
    elif kind == "region":
        candidates = _spatial_candidates(weather)
    else:
        candidates = selection.auto_candidates(weather.roles, monthly)
    reads = {name for each in (*candidates, *filter(None, [default])) for name in each.model.reads}
    samples, attrs = _station_samples(weather, measured, request, monthly, reads)
    if request.select and request.model:
        model, ranking = selection.select_terms(request.model, request.select, samples, request.grouping)
        candidates, attrs["selection"] = [make_candidate(model, {})], json.dumps(ranking)
    if kind == "region":
        lat, lon = (
            np.broadcast_to(values, weather.grid.shape).ravel() for values in weather.grid.positions()
        )
        fits = [
            regional.fit_region(candidate, default, samples, request.grouping, lat, lon)
            for candidate in candidates
        ]
        errors = [fit.scores["station_rmse"].sel(candidate=fit.choice).mean() for fit in fits]
        return fits[int(np.argmin(errors))], samples, attrs
    if request.model is not None or default is None:
        return stations.fit_one(candidates[0], default, samples, request.grouping), samples, attrs
    return stations.fit_best(candidates, default, samples, request.grouping), samples, attrs


def _add_coefficient_maps(calibration: store.FitResult, grid: Grid) -> store.FitResult:
    """Work out a regional calibration's coefficients in every cell, for users to look at."""
    member = calibration.members[0]
    lat, lon = (np.broadcast_to(values, grid.shape) for values in grid.positions())
    maps = np.tile(member.own.reshape(*member.own.shape, *(1,) * lat.ndim), grid.shape)
    departures = calibration.surface.departures(lat, lon)[:, None] if calibration.surface else 0
    maps[0] = member.model.within_bounds(maps[0] + departures)
    return calibration._replace(members=[member._replace(own=maps)])


def _against_grid(
    weather: Weather, measured: Weather, request: Request, kind: str
) -> tuple[store.FitResult, TimeAxis, FitAttrs]:
    if request.select or request.grouping.robust or (request.model and request.model.ridge):
        raise InputError(
            "Against a reference grid, the fit is plain least squares with few terms. Leave out "
            f"{flag('--select')} and {flag('--robust', True)}, and choose a smaller model."
        )
    measured = measured if measured.grid is weather.grid else weather_at(measured.only("rs"), weather.grid)
    time = common_steps(
        weather.steps_of([role for role in weather.series if role != "rs"]), measured.series["rs"].time
    )
    time = time[time.between(request.start, request.end)]
    candidates = (
        _spatial_candidates(weather)
        if request.model is None
        else [make_candidate(request.model, request.fixed)]
    )
    default = _default(request, weather) or candidates[0]
    rs = measured.values("rs", time)
    calibration, counts = reference.fit_cells(
        candidates, default, weather, rs, time, request.geometry, request.grouping.by_month, kind == "pooled"
    )
    screening.report_dropped(counts)
    return calibration, time, {"screening": json.dumps(counts)}


def run_fit(
    weather: Weather, measured: Weather, request: Request, kind: str, region: Grid
) -> tuple[store.FitResult, Grid | None, FitAttrs]:
    """Fit, and give the calibration, the places with coefficients of their own, and attributes.

    With stations, `weather` is at the stations already, and `region` is the grid that it came from.
    """
    if len(measured.grid.dims) <= 1:
        calibration, samples, attrs = _at_stations(weather, measured, request, kind)
        time = samples.time[[samples.step.min(), samples.step.max()]]
        calibration = _add_coefficient_maps(calibration, region) if kind == "region" else calibration
    else:
        measured = monthly_weather(measured.only("rs")) if is_monthly(weather) else measured
        calibration, time, attrs = _against_grid(weather, measured, request, kind)
    attrs |= {"step": "monthly" if time.monthly else "daily", "period": time.period()}
    if kind == "pooled":
        return calibration, None, attrs
    return calibration, as_stations(weather.grid) if kind == "station" else region, attrs
