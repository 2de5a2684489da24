"""`calibrate`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from heliogrid.api.arguments import as_weather
from heliogrid.api.measurements import common_steps, measurements_in, placed, screened_at_stations
from heliogrid.calibration import reference, regional, screening, selection, stations, store
from heliogrid.calibration.problem import Candidate, Grouping, to_fit
from heliogrid.calibration.samples import Samples, samples_of
from heliogrid.engine.result import RUN_INPUTS
from heliogrid.engine.suitability import check_inputs, is_monthly
from heliogrid.errors import InputError, check_choice, listing
from heliogrid.models.record import Model
from heliogrid.models.registry import DEFAULT, MODELS, model_named
from heliogrid.models.regression import regression
from heliogrid.weather.blocks import on_steps
from heliogrid.weather.grid import Grid, list_of_places
from heliogrid.weather.periods import monthly_mean, monthly_weather
from heliogrid.weather.places import in_memory, weather_at
from heliogrid.weather.series import Reading, Series
from heliogrid.weather.weather import Weather

AUTO = "auto"
KINDS = ("pooled", "station", "region", "cell")
_COMPACT_TERMS = (
    "sqrt(dT)",
    "sqrt(dT2)",
    "range_31",
    "tmax - tmax_31",
    "season_cos",
)  # few enough to fit in every cell


class _Request(NamedTuple):
    model: Model | None  # None: choose
    fixed: Mapping[str, float]
    select: str | None
    grouping: Grouping
    geometry: str
    start: object
    end: object


def _spatial_candidates(weather: Weather) -> list[Candidate]:
    models = [
        MODELS[DEFAULT],
        MODELS["chen"],
        regression(_COMPACT_TERMS, "kt"),
        regression((*_COMPACT_TERMS, "log(precip)"), "kt"),
    ]
    usable = [m for m in models if selection.can_run(m, weather.roles, is_monthly(weather))]
    return [Candidate(m, label=f"regression on {len(m.terms)} terms" if m.terms else "") for m in usable]


def _default(request: _Request, weather: Weather) -> Candidate | None:
    return stations.default_beside(request.model or MODELS[DEFAULT], weather.roles, is_monthly(weather))


def _station_samples(
    weather: Weather, measured: Weather, request: _Request, monthly: bool, reads: set[str]
) -> tuple[Samples, dict]:
    screened, time = screened_at_stations(measured, request.start, request.end, request.geometry)
    values = screened.values
    if monthly and not time.monthly:
        values, time = monthly_mean(values, time)[:2]
    steps = common_steps(weather.steps_of([role for role in weather.series if role != "rs"]), time)
    samples = samples_of(
        in_memory(weather), on_steps(values, time.numbers, steps.numbers), steps, reads, request.geometry
    )
    return samples, {"screening": json.dumps(screened.counts())}


def _at_stations(
    weather: Weather, measured: Weather, request: _Request, kind: str
) -> tuple[store.Calibration, Samples, dict]:
    monthly, default = is_monthly(weather), _default(request, weather)
    if request.model is not None:
        candidates = [to_fit(request.model, request.fixed)]
    else:
        candidates = (
            _spatial_candidates(weather)
            if kind == "region"
            else selection.auto_candidates(weather.roles, monthly)
        )
    reads = {name for each in (*candidates, *filter(None, [default])) for name in each.model.reads}
    samples, attrs = _station_samples(weather, measured, request, monthly, reads)
    if request.select and request.model:
        model, ranking = selection.select_terms(request.model, request.select, samples, request.grouping)
        candidates, attrs["selection"] = [to_fit(model, {})], json.dumps(ranking)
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
    roles = selection.well_covered(samples, weather.roles)
    usable = [
        each for each in candidates if selection.can_run(each.model, roles, monthly) or len(samples.names) > 1
    ]
    return stations.fit_best(usable, default, samples, request.grouping), samples, attrs


def _with_maps(calibration: store.Calibration, grid: Grid) -> store.Calibration:
    """A regional calibration with its coefficients in every cell, for users to look at."""
    member = calibration.members[0]
    lat, lon = (np.broadcast_to(values, grid.shape) for values in grid.positions())
    departures = (
        calibration.surface.departures(lat, lon) if calibration.surface else np.zeros((1, *grid.shape))
    )
    own = np.broadcast_to(
        member.own.reshape(*member.own.shape, *(1,) * lat.ndim), (*member.own.shape, *grid.shape)
    ).copy()
    own[0] = regional.within_bounds(Candidate(member.model), own[0] + departures[:, None])
    return calibration._replace(members=[member._replace(own=own)])


def _against_grid(
    weather: Weather, measured: Weather, request: _Request, kind: str
) -> tuple[store.Calibration, Any, dict]:
    if request.select or request.grouping.robust or (request.model and request.model.ridge):
        raise InputError(
            "Against a reference grid, the fit is plain least squares with few terms. Leave out --select and "
            "--robust, and choose a smaller model."
        )
    measured = measured if measured.grid is weather.grid else weather_at(measured.only("rs"), weather.grid)
    time = common_steps(
        weather.steps_of([role for role in weather.series if role != "rs"]), measured.series["rs"].time
    )
    time = time[time.between(request.start, request.end)]
    candidates = (
        _spatial_candidates(weather) if request.model is None else [to_fit(request.model, request.fixed)]
    )
    default = _default(request, weather) or candidates[0]
    rs = measured.values("rs", time)
    calibration, counts = reference.fit_cells(
        candidates, default, weather, rs, time, request.geometry, request.grouping.by_month, kind == "pooled"
    )
    screening.report_dropped(counts)
    return calibration, time, {"screening": json.dumps(counts)}


def _kind(by: str | None, weather: Weather, measured: Weather, apart: bool) -> str:
    at_stations = len(measured.grid.dims) <= 1
    if by is None:
        if not at_stations:
            return "cell"
        return (
            "region"
            if apart and weather.listed is None
            else "pooled"
            if measured.grid.dims in ((), ("station",))
            else "station"
        )
    check_choice("grouping", by, KINDS)
    if by == "cell" and at_stations:
        return "station"
    if not at_stations and by in ("station", "region"):
        raise InputError(
            f"--by {by} needs stations, and the radiation is a grid. Use --by cell or --by pooled."
        )
    return by


def _as_list(grid: Grid) -> Grid:
    """The places, under the dimension station."""
    lat, lon = (
        None if values is None else np.broadcast_to(values, grid.shape).ravel()
        for values in (grid.lat, grid.lon)
    )
    return list_of_places(grid.names(), lat, lon)


def calibrate(
    weather: Any,
    model: str = DEFAULT,
    *,
    measured: Any = None,
    by: str | None = None,
    by_month: bool = False,
    monthly: bool = False,
    robust: bool = False,
    terms: str | Sequence[str] | None = None,
    target: str | None = None,
    select: str | None = None,
    coefficients: Mapping[str, Any] | None = None,
    geometry: str | None = None,
    start: object = None,
    end: object = None,
) -> xr.Dataset:
    """Fit a model to measured radiation by least squares, and score it on data that the fit did not see.

    Returns the calibration as a Dataset, for `estimate(..., calibration=fit)` and `write(fit, "fit.nc")`.
    Its scores are in MJ m-2 d-1.

    weather: a Dataset, a DataFrame or paths. It holds the measured `rs` too, unless `measured` is given.
    model: any model with coefficients, or "auto" for the best on held-out data.
    measured: stations or a reference grid with `rs`.
    by: "pooled" (the default for a table), "station", "region" (the default for a grid with stations: the
        default coefficients, one pooled fit or a surface, by spatial cross-validation) or "cell" (for a
        reference         grid).
    by_month: separate coefficients for each calendar month.
    monthly: fit on monthly means.
    robust: iteratively reweighted least squares, with bisquare weights.
    terms, target, select: for "regression": its terms; "rs" or "kt"; and "pvalue" or "all" to choose among
        the terms.
    coefficients: values to hold fixed.
    start, end: the period to fit on.
    """
    inputs = as_weather(weather, Reading())
    observed = placed(measurements_in(inputs if measured is None else measured, "Calibration"), inputs.grid)
    kind, account = _kind(by, inputs, observed, measured is not None), inputs.account
    if select and (model != "regression" or coefficients):
        raise InputError("--select chooses among the terms of --model regression, with no --coef.")
    if model == AUTO and (terms or target or coefficients):
        raise InputError(
            "--model auto chooses its own terms and coefficients. Leave out --terms, --target and --coef."
        )
    if kind == "region" and by_month:
        raise InputError("A regional calibration has one surface for the whole year. Use --by pooled,month.")
    chosen = (
        None
        if model == AUTO
        else model_named(model, terms or (selection.usual_terms(inputs.roles) if select else None), target)
    )
    try:
        fixed = {name: float(value) for name, value in (coefficients or {}).items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"A coefficient that is held fixed must be a number ({error}).") from error
    if not np.isfinite(list(fixed.values())).all():
        raise InputError("A coefficient that is held fixed must be a number.")
    if chosen and not to_fit(chosen, fixed).free:
        raise InputError(f"{chosen.name} has no coefficient left to fit. Choose another model.")
    whole_grid = inputs.grid
    if len(observed.grid.dims) <= 1 and measured is not None:
        inputs = weather_at(inputs, observed.grid)
    if monthly or is_monthly(observed):
        inputs = monthly_weather(
            replace(inputs, series={role: s for role, s in inputs.series.items() if role != "rs"})
        )
    if chosen or not selection.can_run(MODELS["angstrom"], inputs.roles, False):
        check_inputs(to_fit(chosen, fixed).model if chosen else MODELS[DEFAULT], inputs)
    request = _Request(
        chosen,
        fixed,
        select,
        Grouping(kind == "station", by_month, robust),
        geometry or (chosen or MODELS[DEFAULT]).geometry,
        start,
        end,
    )

    places: Grid | None
    if len(observed.grid.dims) <= 1:
        calibration, samples, attrs = _at_stations(inputs, observed, request, kind)
        time = samples.time[[samples.step.min(), samples.step.max()]]
        places = {"pooled": None, "station": _as_list(inputs.grid), "region": whole_grid}[kind]
        calibration = _with_maps(calibration, whole_grid) if kind == "region" else calibration
    else:
        if is_monthly(inputs) and not is_monthly(observed):
            rs = observed.series["rs"]
            observed = Weather(
                observed.grid,
                {"rs": Series(*monthly_mean(observed.values("rs", rs.time), rs.time, "rs")[:2])},
                {},
                observed.account,
            )
        calibration, time, attrs = _against_grid(inputs, observed, request, kind)
        places = None if kind == "pooled" else whole_grid
    files = list(dict.fromkeys([*account.inputs, *observed.account.inputs]))
    origins = {**account.origins, "rs": observed.account.origins["rs"]}
    used = {"rs", *(role for member in calibration.members for role in member.model.roles)}
    attrs |= {
        "geometry": request.geometry,
        "step": "monthly" if time.monthly else "daily",
        "period": time.period(),
    }
    attrs |= {
        "method": "robust least squares" if robust else "least squares",
        "inputs": listing(files, 50) or "data in memory",
    }
    fit = store.to_dataset(
        calibration,
        kind,
        places,
        {**attrs, "roles": json.dumps({r: o for r, o in origins.items() if r in used})},
    )
    fit.encoding[RUN_INPUTS] = tuple(files)
    return fit
