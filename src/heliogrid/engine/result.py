"""A run as a CF Dataset that records how it was made."""

import json
import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from heliogrid.core.blocks import is_lazy
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import LISTED, Weather
from heliogrid.engine import outputs
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.engine.run import run
from heliogrid.engine.sources import RUN_INPUTS as RUN_INPUTS
from heliogrid.engine.sources import note_inputs
from heliogrid.engine.tally import Totals, warn_about
from heliogrid.errors import listing
from heliogrid.version import __version__

RUN_COUNTS = "heliogrid_run_counts"  # in the encoding of a result
CALIBRATION_FORMAT = "heliogrid_calibration_format"  # the attribute that marks a calibration
_NAMED_INPUTS = 50


def provenance(title: str) -> dict[str, str]:
    """No clock time goes in, so the same run gives the same file."""
    made_by = f"heliogrid {__version__}"
    return {
        "Conventions": "CF-1.9",
        "title": title,
        "source": made_by,
        "history": f"made by {made_by}",
        "heliogrid_version": __version__,
    }


def inputs_text(inputs: Sequence[str]) -> str:
    return listing(inputs, _NAMED_INPUTS) or "data in memory"


def variable_name(coefficient: str) -> str:
    """A term as a name that NetCDF takes."""
    for sign, word in (("*", "_x_"), ("/", "_over_"), ("-", "_minus_"), ("+", "_plus_")):
        coefficient = coefficient.replace(sign, word)
    name = re.sub(r"[\W_]+", "_", coefficient).strip("_")
    return name if name[0].isalpha() else f"c_{name}"


def _coefficients_text(member: Member) -> dict[str, float | str]:
    """Each coefficient's number, or the word "map". Those that have no value are left out."""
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


def used_roles(weather: Weather, recipe: Recipe) -> list[str]:
    used = {role for member in recipe.members for role in member.model.roles}
    if recipe.clear_sky_cap or {"dni", "rso"} & set(recipe.extras):
        used.add("elevation")
    return [role for role in weather.roles if role in used]


def result_of(weather: Weather, recipe: Recipe, time: TimeAxis) -> xr.Dataset:
    arrays, tally = run(weather, recipe, time)
    grid, first = weather.grid, recipe.members[0]
    variables = {
        name: xr.Variable(("time", *grid.dims), values, outputs.attributes(name, recipe.out_units))
        for name, values in arrays.items()
    }
    if "coefficients" in recipe.extras:
        variables |= _coefficient_maps(first, weather)
    if grid.mapping:
        for variable in variables.values():
            variable.attrs["grid_mapping"] = grid.mapping
    origins = {role: weather.account.origins.get(role, "") for role in used_roles(weather, recipe)}
    attrs = {
        **provenance("Global solar radiation estimated from weather"),
        "model": ", ".join(dict.fromkeys(member.model.name for member in recipe.members)),
        "equation": first.model.equation,
        "references": first.model.source,
        "coefficients": json.dumps(_coefficients_text(first)),
        "geometry": recipe.geometry,
        "rules": f"inverted days: {recipe.inverted}; upper bound: {'Rso' if recipe.clear_sky_cap else 'Ra'}",
        "frequency": "mon" if time.monthly else "day",
        "inputs": inputs_text(weather.account.inputs),
        "roles": json.dumps(origins),
        "dates": weather.account.dates,
        **recipe.attrs,
    }
    result = xr.Dataset(variables, weather.frame(time), attrs)
    note_inputs(result, weather.account.inputs)
    if tally is not None:
        totals = Totals()
        totals.add(tally)
        counts = totals.checked()
        unlisted = int((~result[LISTED]).sum()) if LISTED in result.coords and recipe.mask is None else 0
        for name in ("total", "missing"):  # a table has no row for the unlisted
            counts[name] -= unlisted
        warn_about(counts)
        result.encoding[RUN_COUNTS] = json.dumps(counts)
    return result
