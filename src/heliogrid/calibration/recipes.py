"""From the options of a method to the recipe that runs it: a model, a calibration, or either with a merge."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.periods import monthly_weather
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import Reading, reading_for_weather, warn_if_unused
from heliogrid.engine.cellfit import fit_to_teacher_model
from heliogrid.engine.land import find_kept_cells, map_coastal_coefficient
from heliogrid.engine.recipe import Member, Recipe, make_member, normalise_out_unit
from heliogrid.engine.result import output_steps
from heliogrid.engine.suitability import check_inputs
from heliogrid.errors import InputError, warn
from heliogrid.io.arguments import as_coefficients, as_mask
from heliogrid.io.reading import SEPARATE_ARRAYS, Inputs, read_as_weather
from heliogrid.io.results.fit import Fit
from heliogrid.messages import command, flag
from heliogrid.models.record import Model
from heliogrid.models.registry import DEFAULT, find_model
from heliogrid.options import MethodOptions


class Method(NamedTuple):
    """The options of a method, with what they name looked up."""

    options: MethodOptions
    models: list[Model]  # several for a calibration that falls back from one to the next
    coefficients: dict[str, Any]  # numbers and maps
    fit: Fit | None

    @property
    def window(self) -> int:
        """The most days beyond today that a model reads."""
        return max(sum(model.window) for model in self.models)

    @property
    def has_own_coefficients(self) -> bool:
        return self.fit is not None or bool(self.coefficients)


def _load_fit(options: MethodOptions) -> tuple[Fit, list[Model]]:
    from heliogrid.calibration import store

    fit = store.load(options.calibration)
    if options.model or options.coefficients or options.terms or options.target:
        raise InputError(
            f"A calibration brings its own model and coefficients. Leave out {flag('--model')}, "
            f"{flag('--coef')} and {flag('--terms')}."
        )
    return fit, store.rebuild_models(fit)


def choose_method(options: MethodOptions) -> Method:
    """Look up the model or load the calibration, and refuse options that do not go together."""
    if isinstance(options.model, xr.DataArray | xr.Dataset | np.ndarray | pd.Series):
        raise InputError(SEPARATE_ARRAYS)
    if str(options.model).strip().lower() == "auto":
        raise InputError(
            "Choosing a model needs measurements to choose by. Run "
            f"{command('calibrate', flag('--model', 'auto'))} on them, and pass its fit with "
            f"{flag('--calibration')}. With no measurements, try {flag('--model', 'learned')}."
        )
    coefficients, fit = as_coefficients(options.coefficients), None
    if options.calibration is None:
        models = [find_model(options.model or DEFAULT, options.terms, options.target).given(coefficients)]
    else:
        fit, models = _load_fit(options)
    method = Method(options, models, coefficients, fit)
    takes_coast = not method.has_own_coefficients and models[0].name in (DEFAULT, "annandale")
    if options.coast_km is not None and (not takes_coast or options.coast_km < 0):
        raise InputError(
            f"{flag('--coast-km')} takes a distance, and sets k of hargreaves or annandale. Leave out "
            f"{flag('--coef')} and {flag('--calibration')}."
        )
    return method


def read_weather_for(
    method: Method, data: Inputs, reading: Reading, monthly: bool, land_only: bool
) -> Weather:
    """Read the roles that a method needs, and refuse weather that it cannot run on."""
    roles = {"elevation", *(role for model in method.models for role in model.roles)}
    if land_only or method.options.coast_km is not None:
        roles.add("land")
    if method.options.merge is None:
        weather = read_as_weather(data, reading.only(tuple(roles)))
        warn_if_unused(reading, is_table=weather.listed is not None, is_map=weather.grid.is_map)
    else:  # the options about rs and about tables serve the stations
        weather = read_as_weather(data, reading_for_weather(reading).only(tuple(roles)))
    if monthly:
        weather = monthly_weather(weather)
    if method.fit is None:
        check_inputs(method.models[0], weather)
        return weather
    from heliogrid.calibration.apply import drop_unfitted_roles

    return drop_unfitted_roles(method.fit, weather)


def _choose_geometry(method: Method) -> str:
    asked, fit = method.options.geometry, method.fit
    if fit is None:
        return asked or method.models[0].geometry
    if asked not in (None, fit.geometry):
        raise InputError(
            f"The calibration was fitted with the {fit.geometry} geometry. Leave out {flag('--geometry')}."
        )
    return fit.geometry


def _add_members(method: Method, empty: Recipe, weather: Weather) -> Recipe:
    """Give a recipe the method's models, with their coefficients on the grid of the weather."""
    model, options = method.models[0], method.options
    if method.fit is not None:
        from heliogrid.calibration.apply import apply_calibration

        return apply_calibration(empty, method.fit, weather)
    if model.teacher and not method.coefficients:
        period = output_steps(weather, [Member(model, ())], options.fit_start, options.fit_end)
        return replace(empty, members=(fit_to_teacher_model(weather, empty, model, period),))
    return replace(empty, members=(make_member(model, method.coefficients, weather.grid),))


class Wanted(NamedTuple):
    """What a result is to hold."""

    out_units: str
    extras: tuple[str, ...]
    mask: Any  # as the user gave it
    land_only: bool
    start: object
    end: object


def build_recipe(
    method: Method, weather: Weather, wanted: Wanted, reading: Reading, merge_at_once: bool
) -> tuple[Recipe, list[str]]:
    """Make the recipe that runs a method on this weather. It also lists the files of any merged stations."""
    options = method.options
    mask = None if wanted.mask is None else as_mask(wanted.mask, weather.grid)
    if options.coast_km is not None:
        method = method._replace(coefficients=map_coastal_coefficient(weather, mask, options.coast_km))
    empty = Recipe(
        members=(),
        geometry=_choose_geometry(method),
        inverted=options.inverted,
        clear_sky_cap=options.clear_sky_cap,
        out_units=normalise_out_unit(wanted.out_units),
        extras=wanted.extras,
        mask=find_kept_cells(weather, mask, wanted.land_only),
    )
    recipe = _add_members(method, empty, weather)
    if (options.fit_start or options.fit_end) and (
        method.has_own_coefficients or not method.models[0].teacher
    ):
        warn(
            f"{flag('--fit-start')} and {flag('--fit-end')} have no effect here: they set the period of "
            "hargreaves-regression."
        )
    if options.merge is None:
        return recipe, []
    from heliogrid.calibration.merge.recipe import add_merge, read_stations

    stations = read_stations(options.merge, reading, weather)
    on_other_weather = partial(_add_members, method, replace(empty, mask=None))
    output = output_steps(weather, recipe.members, wanted.start, wanted.end)
    return add_merge(
        recipe, weather, stations, on_other_weather, output, merge_at_once
    ), stations.provenance.inputs
