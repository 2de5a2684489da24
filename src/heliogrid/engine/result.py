"""A run as a CF Dataset that records how it was made."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core.account import warn_about_unused
from heliogrid.core.blocks import is_lazy
from heliogrid.core.origins import is_fixed_clock
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import LISTED, Weather
from heliogrid.engine import outputs
from heliogrid.engine.counts import CountTotals, warn_about_counts
from heliogrid.engine.points import (
    label_with_point_positions,
    pick_cells,
    recipe_at_points,
    weather_at_points,
)
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.engine.record import describe_inputs, record_inputs, update_record
from heliogrid.engine.run import run
from heliogrid.engine.suitability import warn_if_unsuited
from heliogrid.version import __version__

CALIBRATION_FORMAT = "heliogrid_calibration_format"  # the attribute that marks a calibration


def global_attributes(title: str) -> dict[str, str]:
    """Give the attributes that every output has.

    No clock time goes in, so the same run gives the same file.
    """
    made_by = f"heliogrid {__version__}"
    return {
        "Conventions": "CF-1.9",
        "title": title,
        "source": made_by,
        "history": f"made by {made_by}",
        "heliogrid_version": __version__,
    }


def variable_name(coefficient: str) -> str:
    """Spell a term as a name that NetCDF takes."""
    for sign, word in (("*", "_x_"), ("/", "_over_"), ("-", "_minus_"), ("+", "_plus_")):
        coefficient = coefficient.replace(sign, word)
    name = re.sub(r"[\W_]+", "_", coefficient).strip("_")
    return name if name[0].isalpha() else f"c_{name}"


def _coefficients_text(member: Member) -> dict[str, float | str]:
    """Return each coefficient's number, or the word "map". Those that have no value are left out."""
    text: dict[str, float | str] = {}
    for name, values in zip(member.model.names, member.coefficients, strict=True):
        if is_lazy(values) or values.size > 1:
            text[name] = "map"
        elif not np.isnan(values).any():
            text[name] = float(str(values.ravel()[0]))  # through text, so that float32's 0.16 stays 0.16
    return text


def _coefficient_maps(member: Member, weather: Weather) -> dict[str, xr.Variable]:
    grid, maps = weather.grid, {}
    for name, values in zip(member.model.names, member.coefficients, strict=True):
        whole = np.broadcast_to(values, (len(values), *grid.shape))
        attrs = {"long_name": f"coefficient {name} of {member.model.name}"}
        # A coefficient named after a role would be taken for that role when the file is read.
        stored_as = f"coefficient_{variable_name(name)}" if name in member.model.terms else name
        if len(values) == 1:
            maps[stored_as] = xr.Variable(grid.dims, whole[0], attrs)
        else:
            maps[stored_as] = xr.Variable(("month", *grid.dims), whole, attrs)
    return maps


def _wanted_roles(recipe: Recipe) -> list[str]:
    wanted = [role for member in recipe.members for role in member.model.roles]
    return [*wanted, "elevation"] if recipe.clear_sky_cap or {"dni", "rso"} & set(recipe.extras) else wanted


def used_roles(weather: Weather, recipe: Recipe) -> list[str]:
    """List the roles of the weather that a recipe reads."""
    return [role for role in weather.roles if role in _wanted_roles(recipe)]


def _where_days_start(weather: Weather, roles: Iterable[str]) -> dict[str, str]:
    """Give the attribute `day`, if sub-daily input was cut into days on a fixed clock. `hourly` needs it."""
    made = (weather.provenance.origins[role].made_daily for role in roles)
    days = [each.day for each in made if each and is_fixed_clock(each.day)]
    return {"day": days[0]} if days else {}


def build_result(weather: Weather, recipe: Recipe, time: TimeAxis) -> xr.Dataset:
    """Run a recipe on these steps, and label the result with how it was made."""
    arrays, block_counts = run(weather, recipe, time)
    grid, first = weather.grid, recipe.members[0]
    variables = {
        name: xr.Variable(("time", *grid.dims), values, outputs.cf_attributes(name, recipe.out_units))
        for name, values in arrays.items()
    }
    if "coefficients" in recipe.extras:
        variables |= _coefficient_maps(first, weather)
    if grid.mapping:
        for variable in variables.values():
            variable.attrs["grid_mapping"] = grid.mapping
    origins = weather.provenance.describe_roles(used_roles(weather, recipe))
    attrs = {
        **global_attributes("Global solar radiation estimated from weather"),
        "model": ", ".join(dict.fromkeys(member.model.name for member in recipe.members)),
        "equation": first.model.equation,
        "references": first.model.source,
        "coefficients": json.dumps(_coefficients_text(first)),
        "geometry": recipe.geometry,
        "rules": f"inverted days: {recipe.inverted}; upper bound: {'Rso' if recipe.clear_sky_cap else 'Ra'}",
        "frequency": "mon" if time.monthly else "day",
        "inputs": describe_inputs(weather.provenance.inputs),
        "roles": json.dumps(origins),
        "dates": weather.provenance.describe_dates(),
        **_where_days_start(weather, origins),
        **recipe.attrs,
    }
    result = xr.Dataset(variables, weather.frame(time), attrs)
    record_inputs(result, weather.provenance.inputs)
    update_record(result, model=attrs["model"], coefficients=_coefficients_text(first))
    if block_counts is not None:
        totals = CountTotals()
        totals.add(block_counts)
        counts = totals.checked()
        unlisted = int((~result[LISTED]).sum()) if LISTED in result.coords and recipe.mask is None else 0
        for name in ("total", "missing"):  # a table has no row for the unlisted
            counts[name] -= unlisted
        warn_about_counts(counts)
        update_record(result, counts=counts)
    return result


def output_steps(weather: Weather, members: Sequence[Member], start: object, end: object) -> TimeAxis:
    """Find the steps from `start` to `end` that any needed role has."""
    needed = [role for member in members for role in member.model.needs(weather.roles)]
    time = weather.steps_of(needed or weather.series)
    return time if start is None and end is None else time[time.between(start, end)]


def use_date_type_of(result: xr.Dataset, given: Any) -> xr.Dataset:
    """Hand back the very type of date that came in, so that result and input align."""
    own = given.indexes.get("time") if isinstance(given, xr.Dataset) else None
    if isinstance(own, xr.CFTimeIndex) and result["time"].dtype.kind == "M":
        dates = result["time"].convert_calendar(own.calendar, use_cftime=True)["time"].values
        return result.assign_coords(time=result["time"].variable.to_base_variable().copy(data=dates))
    return result


def run_recipe(
    weather: Weather, recipe: Recipe, points: pd.DataFrame | None, start: object, end: object
) -> xr.Dataset:
    """Run a recipe from `start` to `end`, on every cell or on those that hold `points`."""
    picked = None if points is None else pick_cells(weather.grid, points)
    if picked is not None:
        weather, recipe = weather_at_points(weather, picked), recipe_at_points(recipe, picked)
    for member in recipe.members:
        warn_if_unsuited(member, weather)
    warn_about_unused(weather.provenance, _wanted_roles(recipe), recipe.members[0].model.name)
    result = build_result(weather, recipe, output_steps(weather, recipe.members, start, end))
    return result if picked is None else label_with_point_positions(result, picked)
