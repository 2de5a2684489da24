"""`calibrate`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from heliogrid.calibration.calibrating import (
    LONGEST_WINDOW,
    check_climatology_options,
    check_model_options,
    choose_model_to_fit,
    fit_to_climatology,
    fit_to_measurements,
    parse_fixed_coefficients,
    parse_grouping,
    roles_to_spare,
)
from heliogrid.calibration.climatology_inputs import Means
from heliogrid.calibration.fitting import Request
from heliogrid.calibration.measurements import choose_measurements, split_weather_and_measurements
from heliogrid.calibration.problem import Grouping
from heliogrid.core.account import warn_about_unused
from heliogrid.decode.reading import make_reading, reading_for_weather, warn_if_unused
from heliogrid.errors import InputError, keeping_warnings
from heliogrid.io.arguments import check_report
from heliogrid.io.reading import SEPARATE_ARRAYS, Inputs, read_as_weather
from heliogrid.io.results.fit import read_fit
from heliogrid.messages import flag
from heliogrid.models.registry import DEFAULT, MODELS


@keeping_warnings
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
    measured, fixed = choose_measurements(measured, reference), parse_fixed_coefficients(coefficients)
    kind, has_month = parse_grouping(by)
    check_model_options(model, terms, target, select, fixed)
    if climatology is not None:
        check_climatology_options(measured is not None, bool(by or by_month), robust, select)
    how = make_reading(**reading, window=0 if model == DEFAULT else LONGEST_WINDOW)
    weather, observed = split_weather_and_measurements(weather, measured, how, "Calibration")
    inputs = read_as_weather(
        weather, how if observed is None and climatology is None else reading_for_weather(how)
    )
    if observed is None:
        warn_if_unused(how, is_table=inputs.listed is not None, is_map=inputs.grid.is_map)
    chosen = choose_model_to_fit(model, terms, target, select, inputs)
    warn_about_unused(inputs.provenance, roles_to_spare(chosen, bool(select and not terms)), "The fit")
    grouping = Grouping(by_month=by_month or has_month, robust=robust)
    request = Request(
        chosen, fixed, select, grouping, geometry or (chosen or MODELS[DEFAULT]).geometry, start, end
    )
    if climatology is None:
        fit = fit_to_measurements(inputs, observed, request, kind, monthly)
    elif observed is None:
        fit = fit_to_climatology(inputs, climatology, how, request, monthly)
    else:
        raise InputError(
            f"The inputs mix grids and tables. With {flag('--climatology')}, give only the weather."
        )
    if report is not None:
        from heliogrid.report.reports import calibration_report

        calibration_report(read_fit(fit)).write(report, overwrite)
    return fit
