"""`calibrate`."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.calibration import selection, store
from heliogrid.calibration.climatology_inputs import Means, matched_calibration, read_climatology
from heliogrid.calibration.fitting import Request, fitted
from heliogrid.calibration.measurements import apart, either, measurements_in, only_rs, placed, without_rs
from heliogrid.calibration.problem import Grouping, to_fit
from heliogrid.core.periods import monthly_weather
from heliogrid.core.places import weather_at
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import Reading, reading_from, warn_if_unused
from heliogrid.engine.result import inputs_text
from heliogrid.engine.sources import note_inputs
from heliogrid.engine.suitability import check_inputs, is_monthly
from heliogrid.errors import InputError, check_choice, listing, recorded
from heliogrid.io.arguments import SEPARATE_ARRAYS, Inputs, as_weather, check_report
from heliogrid.models.record import Model
from heliogrid.models.registry import DEFAULT, MODELS, model_named
from heliogrid.options import split_names

AUTO = "auto"
KINDS = ("pooled", "station", "region", "cell")
_LONGEST_WINDOW = 30  # days round today that any model reads


def _grouping(by: str | Sequence[str] | None) -> tuple[str | None, bool]:
    """The kind of fit that was asked for, and whether it is by month."""
    names = split_names(by)
    kinds = [name for name in names if name != "month"]
    if len(kinds) > 1:
        raise InputError(
            "--by takes one of pooled, station, region and cell, with or without month; not "
            f"{' and '.join(kinds)}."
        )
    for kind in kinds:
        check_choice("grouping", kind, KINDS)
    return kinds[0] if kinds else None, "month" in names


def _kind(asked: str | None, weather: Weather, measured: Weather, came_apart: bool) -> str:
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
            f"--by {asked} needs stations, and the radiation is a grid. Use --by cell or --by pooled."
        )
    return asked


def _as_numbers(coefficients: Mapping[str, float | str] | None) -> dict[str, float]:
    try:
        fixed = {name: float(value) for name, value in (coefficients or {}).items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"A coefficient that is held fixed must be a number ({error}).") from error
    if not np.isfinite(list(fixed.values())).all():
        raise InputError("A coefficient that is held fixed must be a number.")
    return fixed


def _monthly(weather: Weather) -> Weather:
    """Without the measurements, which are screened before they are averaged."""
    series = {role: each for role, each in weather.series.items() if role != "rs"}
    return monthly_weather(replace(weather, series=series))


def _with_sources(
    fit: xr.Dataset, origins: Mapping[str, str], files: Sequence[str], geometry: str
) -> xr.Dataset:
    used = {"rs", *(role for model in store.models_of(fit) for role in model.roles)}
    files = list(dict.fromkeys(files))
    fit.attrs |= {
        "geometry": geometry,
        "inputs": inputs_text(files),
        "roles": json.dumps({role: origin for role, origin in origins.items() if role in used}),
    }
    note_inputs(fit, files)
    return fit


def _to_measurements(
    weather: Weather, measured: Weather | None, request: Request, asked: str | None, monthly: bool
) -> xr.Dataset:
    observed = placed(measured or measurements_in(weather, "Calibration"), weather.grid)
    kind, whole_grid = _kind(asked, weather, observed, measured is not None), weather.grid
    if kind == "region" and request.grouping.by_month:
        raise InputError("A regional calibration has one surface for the whole year. Use --by pooled,month.")
    request = request._replace(grouping=request.grouping._replace(by_station=kind == "station"))
    candidate = to_fit(request.model, request.fixed) if request.model else None
    if candidate and not candidate.free:
        raise InputError(f"{candidate.model.name} has no coefficient left to fit. Choose another model.")
    if measured is not None and len(observed.grid.dims) <= 1:
        weather = weather_at(weather, observed.grid)
    if monthly or is_monthly(observed):
        weather = _monthly(weather)
    if candidate:
        check_inputs(candidate.model, weather)
    elif not selection.can_run(MODELS["angstrom"], weather.roles, False):
        check_inputs(MODELS[DEFAULT], weather)

    calibration, places, attrs = fitted(weather, observed, request, kind, whole_grid)
    attrs["method"] = "robust least squares" if request.grouping.robust else "least squares"
    origins = {**weather.account.origins, "rs": observed.account.origins["rs"]}
    files = [*weather.account.inputs, *observed.account.inputs]
    return _with_sources(store.to_dataset(calibration, kind, places, attrs), origins, files, request.geometry)


def _to_climatology(
    weather: Weather, means: Means, reading: Reading, request: Request, monthly: bool
) -> xr.Dataset:
    for_rs = only_rs(reading)
    climatology = read_climatology(means, Reading(for_rs.var, for_rs.units, budget=reading.budget))
    fit = matched_calibration(
        _monthly(weather) if monthly else weather,
        climatology,
        request.model or MODELS["learned"],
        request.fixed,
        request.geometry,
        (request.start, request.end),
    )
    origins = {**weather.account.origins, "rs": climatology.origin}
    return _with_sources(fit, origins, [*weather.account.inputs, *climatology.files], request.geometry)


def _model(
    name: str, terms: str | Sequence[str] | None, target: str | None, select: str | None, weather: Weather
) -> Model | None:
    if name == AUTO:
        return None
    if select and not terms:
        terms = selection.usual_terms(weather.roles)
    return model_named(name, terms, target)


@recorded
def calibrate(
    weather: Inputs,
    model: str = DEFAULT,
    *,
    measured: Inputs | None = None,
    reference: Inputs | None = None,
    climatology: Means | None = None,
    by: str | Sequence[str] | None = None,
    by_month: bool = False,
    monthly: bool = False,
    robust: bool = False,
    terms: str | Sequence[str] | None = None,
    target: str | None = None,
    select: str | None = None,
    coefficients: Mapping[str, float | str] | None = None,
    geometry: str | None = None,
    start: object = None,
    end: object = None,
    report: str | os.PathLike | None = None,
    overwrite: bool = False,
    **reading: Any,
) -> xr.Dataset:
    """Fit a model to measured radiation, or match it to twelve monthly means.

    A fit to measurements is by least squares, and is scored on data that it did not see.

    Parameters
    ----------
    weather
        A Dataset, a DataFrame or paths. It holds the measured `rs` too, unless that is given apart. Tables
        that are named beside grids are taken as the measurements.
    model
        Any model with coefficients, or "auto" for the best on held-out data.
    measured, reference
        Stations or a grid with `rs`. The two keywords mean the same.
    climatology
        In place of measurements, the long-term mean radiation of each calendar month: FILE[:VAR] of a grid
        or a table, a Dataset, a DataArray, a DataFrame, or twelve numbers in MJ m-2 d-1. "auto" then means
        "learned".
    by
        "pooled" (the default for a table), "station", "region" (the default for a grid with stations: the
        default coefficients, one pooled fit or a surface, by spatial cross-validation) or "cell" (for a
        reference grid). Add "month", as in "station,month", for coefficients in each calendar month.
    by_month
        The same as "month" in `by`.
    monthly
        Fit on monthly means.
    robust
        Reweight iteratively with bisquare weights, so that outliers count little.
    terms, target, select
        For "regression": its terms; "rs" or "kt"; and "pvalue" or "all" to choose among the terms.
    coefficients
        Values to hold fixed.
    geometry
        "fao56", "cooper" or "spencer". By default it is the model's own.
    start, end
        The period to fit on.
    report, overwrite
        Also write an HTML page about the fit; and whether it may replace a file.
    **reading
        As for `open_weather`. What `var` and `units` say of `rs` is about the measurements or the means.

    Returns
    -------
    xarray.Dataset
        The calibration, for `estimate(..., calibration=fit)` and `write(fit, "fit.nc")`. Its scores are in
        MJ m-2 d-1.

    Examples
    --------
    >>> fit = heliogrid.calibrate("station.csv", "auto", lat=22.3)
    >>> fit = heliogrid.calibrate("era5_*.nc", "learned", climatology="wc2.1_10m_srad.zip")
    >>> result = heliogrid.estimate("era5_*.nc", calibration=fit)
    """
    if not isinstance(model, str):
        raise InputError(f"{SEPARATE_ARRAYS} Measurements that are apart from it go in measured=.")
    check_report(report, overwrite)
    measured, fixed = either(measured, reference), _as_numbers(coefficients)
    kind, has_month = _grouping(by)
    if select and (model != "regression" or fixed):
        raise InputError("--select chooses among the terms of --model regression, with no --coef.")
    if model == AUTO and (terms or target or fixed):
        raise InputError(
            "--model auto chooses its own terms and coefficients. Leave out --terms, --target and --coef."
        )
    for_measurements = {
        "--reference": measured is not None,
        "--by": by or by_month,
        "--robust": robust,
        "--select": select,
    }
    if climatology is not None and any(for_measurements.values()):
        needless = listing(flag for flag, is_given in for_measurements.items() if is_given)
        raise InputError(
            f"--climatology matches each place and month, with no measurements. Leave out {needless}."
        )

    how = reading_from(**reading, window=0 if model == DEFAULT else _LONGEST_WINDOW)
    weather, observed = apart(weather, measured, how, "Calibration")
    inputs = as_weather(weather, how if observed is None and climatology is None else without_rs(how))
    if observed is None:
        warn_if_unused(how, is_table=inputs.listed is not None, is_map=inputs.grid.is_map)
    chosen = _model(model, terms, target, select, inputs)
    grouping = Grouping(by_month=by_month or has_month, robust=robust)
    request = Request(
        chosen, fixed, select, grouping, geometry or (chosen or MODELS[DEFAULT]).geometry, start, end
    )
    if climatology is None:
        fit = _to_measurements(inputs, observed, request, kind, monthly)
    elif observed is None:
        fit = _to_climatology(inputs, climatology, how, request, monthly)
    else:
        raise InputError("The inputs mix grids and tables. With --climatology, give only the weather.")
    if report is not None:
        from heliogrid.report.reports import calibration_report

        calibration_report(fit).write(report, overwrite)
    return fit
