"""The estimates that `evaluate` compares: finished ones, or models that it runs on the weather."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.calibration.measurements import read_measurements, split_weather_and_measurements
from heliogrid.calibration.store import load
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import Reading, reading_for_weather
from heliogrid.engine.record import roles_in_attributes
from heliogrid.errors import InputError, warn
from heliogrid.io.discover import are_paths, as_list
from heliogrid.io.reading import Inputs, read_as_weather
from heliogrid.io.results.fit import read_fit
from heliogrid.io.results.radiation import (
    HORIZONTAL,
    Radiation,
    describe_stored_model,
    name_results,
    read_radiation,
)
from heliogrid.messages import flag
from heliogrid.models.registry import DEFAULT, find_model

FitArgument = xr.Dataset | str | os.PathLike
Estimate = Callable[..., xr.Dataset]  # the public function, which lies above this package


class ComparedModels(NamedTuple):
    """What was asked to be run."""

    models: Sequence[str]
    fits: Sequence[FitArgument]
    coefficients: Mapping[str, float | str | xr.DataArray] | None
    geometry: str | None

    @property
    def are_named(self) -> bool:
        return bool(self.models or self.fits or self.coefficients)


def _are_estimates(inputs: Inputs, reading: Reading, despite_temperature: bool) -> bool:
    """Tell whether the inputs are finished radiation, and not weather to run a model on."""
    first = as_list(inputs)[:1] if are_paths(inputs) else inputs
    if isinstance(first, xr.DataArray):
        return True
    try:
        with warnings.catch_warnings(action="ignore"):  # they come when it is read in earnest
            found = read_as_weather(first, reading.only(["rs", "tmax"]))
    except InputError:
        return False
    if "tmax" in found.roles:
        return despite_temperature and "rs" in found.roles
    return "rs" in found.roles or "rs" in found.provenance.set_aside


def _on_the_horizontal(inputs: Inputs, reading: Reading) -> Radiation:
    found = read_radiation(inputs, reading)
    if found.surface != HORIZONTAL:
        warn(
            f"The estimate is on {found.surface}, but measurements are screened as if on the horizontal. The "
            "scores mean something only if the sensor lies as that surface does."
        )
    return found


def _read_finished_estimates(inputs: Inputs, reading: Reading) -> dict[str, Weather]:
    """Files that share days are compared. Others are parts of one estimate."""
    reading = replace(reading, var={}, units={})  # those describe the measurements
    if not are_paths(inputs):
        return {
            str(getattr(inputs, "attrs", {}).get("model", "estimate")): _on_the_horizontal(
                inputs, reading
            ).weather
        }
    paths = as_list(inputs)
    results = [_on_the_horizontal([path], reading) for path in paths]
    days = np.concatenate([result.weather.series["rs"].time.numbers for result in results])
    if len(results) > 1 and len(set(days)) == len(days):
        return {"estimate": read_radiation(paths, reading).weather}
    names = name_results([describe_stored_model(result.attrs) for result in results], paths)
    return {name: result.weather for name, result in zip(names, results, strict=True)}


def _name_fits(fits: Sequence[FitArgument]) -> list[str]:
    """Name the fits by their files, or else by their models."""
    labels = []
    for number, fit in enumerate(fits, 1):
        if not isinstance(fit, xr.Dataset):
            labels.append(str(fit))
        else:
            labels.append(f"{read_fit(fit).model} (calibration{f' {number}' if len(fits) > 1 else ''})")
    return name_results([""] * len(fits), labels)


def _run_models(
    estimate: Estimate, weather: Weather, compared: ComparedModels, on_means: bool
) -> dict[str, xr.Dataset]:
    """With `on_means`, a model that is meant for monthly means is run on those."""
    models = compared.models or ([] if compared.fits else [DEFAULT])
    if compared.coefficients and len(models) != 1:
        raise InputError(f"{flag('--coef')} belongs to one model. Give a single {flag('--model')} with it.")
    estimates = {}
    for name in models:
        monthly = on_means and find_model(name).step == "monthly"
        estimates[name] = estimate(
            weather, name, compared.coefficients, geometry=compared.geometry, monthly=monthly
        )
    fits = [load(fit) for fit in compared.fits]
    for name, fit in zip(_name_fits(compared.fits) if fits else [], fits, strict=True):
        estimates[name] = estimate(
            weather, calibration=fit.dataset, monthly=on_means and fit.step == "monthly"
        )
    return estimates


def read_estimates_and_measurements(
    estimate: Estimate,
    inputs: Inputs | Mapping[str, Inputs],
    measured: Inputs | None,
    compared: ComparedModels,
    reading: Reading,
    on_means: bool,
    prefers_rs: bool,
) -> tuple[dict[str, Weather], Weather, dict[str, str]]:
    """Give the estimates by name, the measurements, and what was read as each role of the weather."""
    if isinstance(inputs, Mapping) and not isinstance(inputs, xr.Dataset):
        observed = (
            split_weather_and_measurements([], measured, reading, "Evaluation")[1]
            if measured is not None
            else None
        )
        if observed is None or compared.are_named:
            raise InputError("Finished estimates are scored against measured=, with no model or calibration.")
        return {name: read_measurements(each, "Evaluation") for name, each in inputs.items()}, observed, {}
    inputs, observed = split_weather_and_measurements(inputs, measured, reading, "Evaluation")
    if observed is not None:
        reading = reading_for_weather(reading)
        if not compared.are_named and _are_estimates(inputs, reading, prefers_rs):
            return _read_finished_estimates(inputs, reading), observed, {}
    weather = read_as_weather(inputs, reading)
    results = _run_models(estimate, weather.on_shared_steps(), compared, on_means)
    roles: dict[str, str] = {}
    for result in results.values():
        roles |= roles_in_attributes(result.attrs)
    estimates = {name: read_measurements(result, "Evaluation") for name, result in results.items()}
    for estimated in estimates.values():
        estimated.provenance.inputs = weather.provenance.inputs
    return estimates, observed or read_measurements(weather, "Evaluation"), roles
