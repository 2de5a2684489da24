"""The estimates that `evaluate` compares: finished ones, or models that it runs on the weather."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.calibration.measurements import apart, measurements_in
from heliogrid.calibration.store import load
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import Reading, without_rs
from heliogrid.errors import InputError, warn
from heliogrid.io.discover import are_paths, as_list
from heliogrid.io.reading import Inputs, as_weather
from heliogrid.io.results.fit import read_fit
from heliogrid.io.results.radiation import HORIZONTAL, Radiation, model_in, names_for, radiation_in
from heliogrid.messages import flag
from heliogrid.models.registry import DEFAULT, model_named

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
    """Whether the inputs are finished radiation, and not weather to run a model on."""
    first = as_list(inputs)[:1] if are_paths(inputs) else inputs
    if isinstance(first, xr.DataArray):
        return True
    try:
        with warnings.catch_warnings(action="ignore"):  # they come when it is read in earnest
            found = as_weather(first, reading.only(["rs", "tmax"]))
    except InputError:
        return False
    if "tmax" in found.roles:
        return despite_temperature and "rs" in found.roles
    return "rs" in found.roles or "rs" in found.provenance.set_aside


def _on_the_horizontal(inputs: Inputs, reading: Reading) -> Radiation:
    found = radiation_in(inputs, reading)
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
        return {"estimate": radiation_in(paths, reading).weather}
    names = names_for([model_in(result.attrs) for result in results], paths)
    return {name: result.weather for name, result in zip(names, results, strict=True)}


def _names_of(fits: Sequence[FitArgument]) -> list[str]:
    """By their files, or else by their models."""
    labels = []
    for number, fit in enumerate(fits, 1):
        if not isinstance(fit, xr.Dataset):
            labels.append(str(fit))
        else:
            labels.append(f"{read_fit(fit).model} (calibration{f' {number}' if len(fits) > 1 else ''})")
    return names_for([""] * len(fits), labels)


def _run_models(
    estimate: Estimate, weather: Weather, compared: ComparedModels, on_means: bool
) -> dict[str, xr.Dataset]:
    """With `on_means`, a model that is meant for monthly means is run on those."""
    models = compared.models or ([] if compared.fits else [DEFAULT])
    if compared.coefficients and len(models) != 1:
        raise InputError(f"{flag('--coef')} belongs to one model. Give a single {flag('--model')} with it.")
    estimates = {}
    for name in models:
        monthly = on_means and model_named(name).step == "monthly"
        estimates[name] = estimate(
            weather, name, compared.coefficients, geometry=compared.geometry, monthly=monthly
        )
    fits = [load(fit) for fit in compared.fits]
    for name, fit in zip(_names_of(compared.fits) if fits else [], fits, strict=True):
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
    """The estimates by name, the measurements, and what was read as each role of the weather."""
    if isinstance(inputs, Mapping) and not isinstance(inputs, xr.Dataset):
        observed = apart([], measured, reading, "Evaluation")[1] if measured is not None else None
        if observed is None or compared.are_named:
            raise InputError("Finished estimates are scored against measured=, with no model or calibration.")
        return {name: measurements_in(each, "Evaluation") for name, each in inputs.items()}, observed, {}
    inputs, observed = apart(inputs, measured, reading, "Evaluation")
    if observed is not None:
        reading = without_rs(reading)
        if not compared.are_named and _are_estimates(inputs, reading, prefers_rs):
            return _read_finished_estimates(inputs, reading), observed, {}
    weather = as_weather(inputs, reading)
    results = _run_models(estimate, weather.on_shared_steps(), compared, on_means)
    roles: dict[str, str] = {}
    for result in results.values():
        roles |= json.loads(result.attrs["roles"])
    estimates = {name: measurements_in(result, "Evaluation") for name, result in results.items()}
    for estimated in estimates.values():
        estimated.provenance.inputs = weather.provenance.inputs
    return estimates, observed or measurements_in(weather, "Evaluation"), roles
