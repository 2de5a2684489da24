"""The steps of `calibrate`: checks the request, then fits measurements or matches a climatology."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from heliogrid.calibration import selection, store
from heliogrid.calibration.climatology_inputs import Means, match_climatology, read_climatology
from heliogrid.calibration.fitting import Request, run_fit
from heliogrid.calibration.measurements import place_measurements, read_measurements
from heliogrid.calibration.problem import make_candidate
from heliogrid.core.origins import Origin
from heliogrid.core.periods import monthly_weather
from heliogrid.core.places import weather_at
from heliogrid.core.provenance import Provenance
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import Reading, reading_for_radiation
from heliogrid.engine.record import describe_inputs, record_inputs
from heliogrid.engine.suitability import check_inputs, is_monthly
from heliogrid.errors import InputError, check_choice, listing
from heliogrid.io.results.fit import read_fit
from heliogrid.messages import flag
from heliogrid.models.inputs import LIMITS, PAIR
from heliogrid.models.record import Model
from heliogrid.models.registry import DEFAULT, MODELS, find_model
from heliogrid.options import split_names

AUTO = "auto"


KINDS = ("pooled", "station", "region", "cell")


LONGEST_WINDOW = 30  # days round today that any model reads


def parse_grouping(by: str | Sequence[str] | None) -> tuple[str | None, bool]:
    """Read the kind of fit that was asked for, and whether it is by month."""
    names = split_names(by)
    kinds = [name for name in names if name != "month"]
    if len(kinds) > 1:
        raise InputError(
            f"{flag('--by')} takes one of pooled, station, region and cell, with or without month; not "
            f"{' and '.join(kinds)}."
        )
    for kind in kinds:
        check_choice("grouping", kind, KINDS)
    return kinds[0] if kinds else None, "month" in names


def _choose_kind(asked: str | None, weather: Weather, measured: Weather, came_apart: bool) -> str:
    at_stations = len(measured.grid.dims) <= 1
    if asked is None:
        if not at_stations:
            return "cell"
        if came_apart and weather.listed is None:
            return "region"
        return "pooled" if measured.grid.dims in ((), ("station",)) else "station"
    if asked == "cell" and at_stations:
        return "station"
    if not at_stations and asked in ("station", "region"):
        raise InputError(
            f"{flag('--by', asked)} needs stations, and the radiation is a grid. Use {flag('--by', 'cell')} "
            f"or {flag('--by', 'pooled')}."
        )
    return asked


def parse_fixed_coefficients(coefficients: Mapping[str, float | str] | None) -> dict[str, float]:
    """Read the coefficients that are held fixed, each of which must be a number."""
    try:
        fixed = {name: float(value) for name, value in (coefficients or {}).items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"A coefficient that is held fixed must be a number ({error}).") from error
    if not np.isfinite(list(fixed.values())).all():
        raise InputError("A coefficient that is held fixed must be a number.")
    return fixed


def _average_to_months(weather: Weather) -> Weather:
    """Without the measurements, which are screened before they are averaged."""
    series = {role: each for role, each in weather.series.items() if role != "rs"}
    return monthly_weather(replace(weather, series=series))


def _record_sources(
    fit: xr.Dataset, origins: Mapping[str, Origin], files: Sequence[str], geometry: str
) -> xr.Dataset:
    used = {"rs", *(role for model in store.rebuild_models(read_fit(fit)) for role in model.roles)}
    files = list(dict.fromkeys(files))
    fit.attrs |= {
        "geometry": geometry,
        "inputs": describe_inputs(files),
        "roles": json.dumps(
            Provenance(origins=dict(origins)).describe_roles(role for role in origins if role in used)
        ),
    }
    record_inputs(fit, files)
    return fit


def fit_to_measurements(
    weather: Weather, measured: Weather | None, request: Request, asked: str | None, monthly: bool
) -> xr.Dataset:
    """Fit a model to measured radiation, and return the calibration."""
    observed = place_measurements(measured or read_measurements(weather, "Calibration"), weather.grid)
    kind, whole_grid = _choose_kind(asked, weather, observed, measured is not None), weather.grid
    if kind == "region" and request.grouping.by_month:
        raise InputError(
            f"A regional calibration has one surface for the whole year. Use {flag('--by', 'pooled,month')}."
        )
    request = request._replace(grouping=request.grouping._replace(by_station=kind == "station"))
    candidate = make_candidate(request.model, request.fixed) if request.model else None
    if candidate and not candidate.free:
        raise InputError(f"{candidate.model.name} has no coefficient left to fit. Choose another model.")
    if measured is not None and len(observed.grid.dims) <= 1:
        weather = weather_at(weather, observed.grid)
    if monthly or is_monthly(observed):
        weather = _average_to_months(weather)
    if candidate:
        check_inputs(candidate.model, weather)
    elif not selection.can_run(MODELS["angstrom"], weather.roles, False):
        check_inputs(MODELS[DEFAULT], weather)

    calibration, places, attrs = run_fit(weather, observed, request, kind, whole_grid)
    attrs["method"] = "robust least squares" if request.grouping.robust else "least squares"
    origins = {**weather.provenance.origins, "rs": observed.provenance.origins["rs"]}
    files = [*weather.provenance.inputs, *observed.provenance.inputs]
    return _record_sources(
        store.to_dataset(calibration, kind, places, attrs), origins, files, request.geometry
    )


def fit_to_climatology(
    weather: Weather, means: Means, reading: Reading, request: Request, monthly: bool
) -> xr.Dataset:
    """Match a model to twelve monthly means, and return the calibration."""
    for_rs = reading_for_radiation(reading)
    climatology = read_climatology(means, Reading(for_rs.var, for_rs.units, budget=reading.budget))
    fit = match_climatology(
        _average_to_months(weather) if monthly else weather,
        climatology,
        request.model or MODELS["learned"],
        request.fixed,
        request.geometry,
        (request.start, request.end),
    )
    origins = {**weather.provenance.origins, "rs": climatology.origin}
    return _record_sources(fit, origins, [*weather.provenance.inputs, *climatology.files], request.geometry)


def choose_model_to_fit(
    name: str, terms: str | Sequence[str] | None, target: str | None, select: str | None, weather: Weather
) -> Model | None:
    """Look up the model to fit. None leaves the choice to the held-out scores."""
    if name == AUTO:
        return None
    if select and not terms:
        terms = selection.usual_terms(weather.roles)
    return find_model(name, terms, target)


def check_model_options(
    model: str, terms: object, target: str | None, select: str | None, fixed: Mapping[str, float]
) -> None:
    """Refuse options that the model has no use for."""
    if select and (model != "regression" or fixed):
        raise InputError(
            f"{flag('--select')} chooses among the terms of {flag('--model', 'regression')}, with no "
            f"{flag('--coef')}."
        )
    if model == AUTO and (terms or target or fixed):
        raise InputError(
            f"{flag('--model', 'auto')} chooses its own terms and coefficients. Leave out "
            f"{flag('--terms')}, {flag('--target')} and {flag('--coef')}."
        )


def check_climatology_options(
    has_reference: bool, is_grouped: bool, robust: bool, select: str | None
) -> None:
    """Refuse, beside a climatology, the options that are for measurements."""
    given = {
        flag("--reference"): has_reference,
        flag("--by"): is_grouped,
        flag("--robust", True): robust,
        flag("--select"): select,
    }
    if needless := listing(name for name, is_given in given.items() if is_given):
        raise InputError(
            f"{flag('--climatology')} matches each place and month, with no measurements. Leave out "
            f"{needless}."
        )


def roles_to_spare(model: Model | None, chooses_terms: bool) -> list[str]:
    """List the roles that a fit would use and can do without. With no model, it chooses among them all."""
    if model is None or chooses_terms:
        return [role for role in LIMITS if role not in PAIR]
    return [role for role in model.roles if role not in model.needs(())]
