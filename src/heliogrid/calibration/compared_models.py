"""The estimates that `evaluate` compares: finished ones, or models that it runs on the weather."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.api.estimate import estimate
from heliogrid.calibration.measurements import are_paths
from heliogrid.calibration.store import load
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import Reading
from heliogrid.errors import InputError, warn
from heliogrid.io.arguments import Inputs, as_weather
from heliogrid.io.discover import as_list
from heliogrid.io.results.radiation import HORIZONTAL, Radiation, model_in, names_for, radiation_in
from heliogrid.models.registry import DEFAULT, model_named

Fit = xr.Dataset | str | os.PathLike


class Rivals(NamedTuple):
    """What was asked to be run."""

    models: Sequence[str]
    fits: Sequence[Fit]
    coefficients: Mapping[str, float | str | xr.DataArray] | None
    geometry: str | None

    @property
    def are_named(self) -> bool:
        return bool(self.models or self.fits or self.coefficients)


def are_estimates(inputs: Inputs, reading: Reading, despite_temperature: bool) -> bool:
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
    return "rs" in found.roles or "rs" in found.account.problems


def _on_the_horizontal(inputs: Inputs, reading: Reading) -> Radiation:
    found = radiation_in(inputs, reading)
    if found.surface != HORIZONTAL:
        warn(
            f"The estimate is on {found.surface}, but measurements are screened as if on the horizontal. The "
            "scores mean something only if the sensor lies as that surface does."
        )
    return found


def finished(inputs: Inputs, reading: Reading) -> dict[str, Weather]:
    """Files that share days are rivals. Others are parts of one estimate."""
    reading = replace(reading, var={}, units={})  # those describe the measurements
    if not are_paths(inputs):
        return {str(inputs.attrs.get("model", "estimate")): _on_the_horizontal(inputs, reading).weather}
    paths = as_list(inputs)
    results = [_on_the_horizontal([path], reading) for path in paths]
    days = np.concatenate([result.weather.series["rs"].time.numbers for result in results])
    if len(results) > 1 and len(set(days)) == len(days):
        return {"estimate": radiation_in(paths, reading).weather}
    names = names_for([model_in(result.attrs) for result in results], paths)
    return {name: result.weather for name, result in zip(names, results, strict=True)}


def _names_of(fits: Sequence[Fit]) -> list[str]:
    """By their files, or else by their models."""
    labels = []
    for number, fit in enumerate(fits, 1):
        if not isinstance(fit, xr.Dataset):
            labels.append(str(fit))
        else:
            labels.append(f"{fit.attrs['model']} (calibration{f' {number}' if len(fits) > 1 else ''})")
    return names_for([""] * len(fits), labels)


def estimates_from(weather: xr.Dataset, rivals: Rivals, on_means: bool) -> dict[str, xr.Dataset]:
    """With `on_means`, a model that is meant for monthly means is run on those."""
    models = rivals.models or ([] if rivals.fits else [DEFAULT])
    if rivals.coefficients and len(models) != 1:
        raise InputError("--coef belongs to one model. Give a single --model with it.")
    estimates = {}
    for name in models:
        monthly = on_means and model_named(name).step == "monthly"
        estimates[name] = estimate(
            weather, name, rivals.coefficients, geometry=rivals.geometry, monthly=monthly
        )
    fits = [load(fit) for fit in rivals.fits]
    for name, fit in zip(_names_of(rivals.fits) if fits else [], fits, strict=True):
        estimates[name] = estimate(
            weather, calibration=fit, monthly=on_means and fit.attrs["step"] == "monthly"
        )
    return estimates
