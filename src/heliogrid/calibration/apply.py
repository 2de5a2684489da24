"""Lays a calibration over any weather: by station name, by cell, or from its surface."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heliogrid.calibration.store import rebuild_models
from heliogrid.calibration.surface import Surface
from heliogrid.core.grid import Grid
from heliogrid.core.matching import match_grids, nearest_cells
from heliogrid.core.places import take_cells
from heliogrid.core.weather import Weather
from heliogrid.decode.coordinates import find_grid
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.engine.suitability import check_inputs, is_monthly
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.results.fit import Fit, StoredModel
from heliogrid.models.record import Model

Mover = Callable[[np.ndarray], np.ndarray]  # from the fit's places to the weather's, on the last axes


def _cells_by_name(own: Grid, grid: Grid, stand_in: str) -> np.ndarray:
    names, mine = grid.names(), own.names()
    if names is not None and mine is not None:
        order = {name: k for k, name in enumerate(mine)}
        cells = np.array([order.get(name, -1) for name in names]).reshape(grid.shape)
    elif not grid.is_map and own.lon_name and grid.lon_name:
        cells = np.broadcast_to(nearest_cells(own, *grid.positions(), reach_km=1), grid.shape)
    else:
        cells = np.full(grid.shape if names is not None else (1,) * len(grid.dims), -1)
    if (cells < 0).any():
        strangers = "a grid" if names is None else listing(names[cells.ravel() < 0])
        warn(f"The calibration is by station, and has no fit for {strangers}: {stand_in} is used there.")
    return cells


def _cells_by_place(own: Grid, grid: Grid, stand_in: str) -> np.ndarray:
    index = match_grids(grid, own, may_be_larger=True)
    if index is not None:
        along = {}
        for dim, (fitted_dim, positions) in index.items():
            along[fitted_dim] = positions.reshape([-1 if other == dim else 1 for other in grid.dims])
        return np.ravel_multi_index([along[dim] for dim in own.dims], own.shape)
    if own.has_members:
        raise InputError(
            f"The calibration is for {own.describe()}, and the weather is {grid.describe()}. Calibrate on "
            "one member."
        )
    cells = nearest_cells(own, *grid.positions())
    if (cells < 0).all():
        raise InputError(
            f"The calibration's grid ({own.describe()}) does not cover any of this weather. Calibrate for "
            "this region."
        )
    outside = f" {(cells < 0).sum():,} cells outside it take {stand_in}." if (cells < 0).any() else ""
    warn(
        "The calibration is on another grid, so each cell takes the nearest coefficients. A grid's range "
        f"depends on its resolution: check the result.{outside}"
    )
    return cells


def _mover(fit: Fit, variable: str, grid: Grid) -> Mover | None:
    dims = [str(dim) for dim in fit.dataset[variable].dims if dim != "month"]
    if not dims or fit.kind == "region":
        return None
    own = find_grid(fit.dataset[[variable]], variable, dims)
    plain_model = "the plain model" if fit.matches_climatology else None
    if fit.kind == "station":
        cells = _cells_by_name(own, grid, plain_model or "its pooled fit")
    else:
        cells = _cells_by_place(own, grid, plain_model or "its mean")
    return lambda values: np.asarray(take_cells(values.astype(np.float32), cells, len(dims)))


def _member(fit: Fit, stored: StoredModel, model: Model, grid: Grid, move: Mover | None) -> Member:
    flat = (1,) * len(grid.dims)

    def spread(name: str, otherwise: np.ndarray | bool) -> np.ndarray:
        """Return the variable on the grid, and `otherwise` at places that have no value of their own."""
        otherwise = np.asarray(otherwise, np.float32)
        otherwise = otherwise.reshape(*otherwise.shape, *flat)
        if move is None or name not in fit.dataset:
            return otherwise
        own = move(fit.dataset[name].values)
        return np.where(np.isnan(own), otherwise, own)

    variables = [stored["variables"][name] for name in model.names]
    if move is None and "surface_weights" not in fit.dataset:
        coefficients = [fit.dataset[name].values.reshape(-1, *flat) for name in variables]
    else:
        coefficients = [spread(name, np.atleast_1d(fit.dataset[name].attrs["pooled"])) for name in variables]
    if "surface_weights" in fit.dataset:
        weights = fit.dataset["surface_weights"]
        surface = Surface(
            fit.dataset["surface_lat"].values,
            fit.dataset["surface_lon"].values,
            weights.values,
            weights.attrs["reach_km"],
        )
        departures = surface.departures(*grid.positions())[:, None]
        coefficients = list(model.within_bounds(np.array(coefficients) + departures))
    suffix = stored["suffix"]
    interval = spread(f"own_interval{suffix}", fit.dataset[f"interval{suffix}"].values)
    applies = spread(f"uses{suffix}", stored["pooled"]) == 1
    return Member(
        model,
        tuple(c.astype(np.float32) for c in coefficients),
        applies,
        interval if np.isfinite(interval).all() else None,
    )


def drop_unfitted_roles(fit: Fit, weather: Weather) -> Weather:
    """Drop the optional inputs that the fit lacked, since its coefficients make up for them."""
    had = fit.roles
    optional = {role for model in rebuild_models(fit) for role in model.optional}
    if lacking := sorted(role for role in optional if role in had and role not in weather.roles):
        warn(
            f"The calibration was fitted with {listing(lacking)}, which this weather lacks. Expect larger "
            "errors than it reported."
        )
    return replace(
        weather,
        series={role: own for role, own in weather.series.items() if role in had or role not in optional},
    )


def _members_for(fit: Fit, weather: Weather) -> tuple[Member, ...]:
    """Return the models that apply somewhere and that the weather can feed, the preferred ones first."""
    described, models = fit.members, rebuild_models(fit)
    coefficients = list(described[0]["variables"].values())
    move = _mover(fit, coefficients[0], weather.grid) if coefficients else None
    members: list[Member] = []
    covered = np.array(False)  # the places that have a model so far
    missed: list[tuple[Model, InputError]] = []  # models that some place would have preferred
    for stored, model in zip(described, models, strict=True):
        member = _member(fit, stored, model, weather.grid, move)
        applies = np.asarray(member.applies)
        if not applies.any():
            continue
        try:
            check_inputs(model, weather)
        except InputError as error:
            if (applies & ~covered).any():
                missed.append((model, error))
            continue
        is_as_fitted = (model.step == "monthly") == is_monthly(weather)
        members.append(member if is_as_fitted else member._replace(interval=None))
        covered = covered | applies
    if not covered.all():  # name what the least demanding model of temperature lacks
        of_temperature = [error for model, error in missed if "tmax" in model.inputs]
        raise of_temperature[-1] if of_temperature else missed[0][1]
    for model, _ in missed:
        absent = [role for role in model.needs(weather.roles) if role not in weather.roles]
        warn(
            f"{model.name} needs {listing(absent) or 'daily values'}, so the calibration's next best model "
            "is used, with larger errors than it reported."
        )
    return tuple(members)


def _seasonal_terms(fit: Fit, grid: Grid) -> dict[str, np.ndarray]:
    """Return a climatology's gain and offset as (month, ...cells). Where it has none, they change nothing."""
    move = _mover(fit, "gain", grid)
    terms = {}
    for name, neutral in (("gain", 1), ("offset", 0)):
        values = (
            move(fit.dataset[name].values)
            if move
            else fit.dataset[name].values.reshape(12, *(1,) * len(grid.dims))
        )
        terms[name] = np.where(np.isnan(values), neutral, values).astype(np.float32)
    return terms


def apply_calibration(options: Recipe, fit: Fit, weather: Weather) -> Recipe:
    """Make a recipe with these options that runs the calibration on the weather."""
    members = _members_for(fit, weather)
    maps = _seasonal_terms(fit, weather.grid) if fit.matches_climatology else {}
    return replace(options, members=members, maps=maps, attrs={"calibration": fit.title})
