"""A calibration as a self-describing Dataset, and as a NetCDF file. docs/calibration.md gives the format."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.calibration.intervals import KNOTS
from heliogrid.calibration.surface import Surface
from heliogrid.core.grid import Grid
from heliogrid.engine.result import CALIBRATION_FORMAT, global_attributes, variable_name
from heliogrid.errors import InputError
from heliogrid.io.discover import discover
from heliogrid.io.grids.sources import open_datasets
from heliogrid.io.results.fit import Fit, StoredModel, read_fit
from heliogrid.io.write.netcdf import lay_out
from heliogrid.io.write.publishing import publish_file
from heliogrid.messages import command
from heliogrid.models.record import Model
from heliogrid.models.registry import find_model
from heliogrid.models.regression import regression

Variables = dict[str, xr.Variable]
FORMAT = 2  # the newest that can be read
_PLAIN_FORMAT = 1  # of a fit without a climatology, which older versions can apply too
NO_INTERVAL = np.full((3, KNOTS), np.nan)
_MEANS = {"units": "MJ m-2 d-1"}
_SEASON_ATTRS = {
    "gain": {"long_name": "factor of the model's Kt at the middle of the month", "units": "1"},
    "offset": {"long_name": "Kt that is added at the middle of the month", "units": "1"},
    "climatology": {"long_name": "monthly mean that the calibration matches", **_MEANS},
    "uncorrected": {"long_name": "monthly mean of the model without the calibration", **_MEANS},
}
_INTERVAL_DIMS = ("interval_row", "knot")
_INTERVAL_NAME = "80 % interval: estimated Kt, then the 10 and 90 % quantiles of measured minus estimated Kt"


class FittedModel(NamedTuple):
    model: Model
    own: np.ndarray  # (value, standard error or p-value; coefficient; month or 1; ...places)
    pooled: np.ndarray  # (coefficient, month or 1), for a place that has no value of its own
    interval: np.ndarray
    own_interval: np.ndarray | None = None
    uses: np.ndarray | None = None  # by station
    in_pooled: bool = True


class FitResult(NamedTuple):
    members: Sequence[FittedModel]
    scores: xr.Dataset
    held_out: str
    choice: str = ""  # of a regional calibration
    surface: Surface | None = None
    seasons: Mapping[str, np.ndarray] | None = None  # of a climatology, each (month, ...places)


def _coefficient_variables(member: FittedModel, index: int, name: str, dims: tuple[str, ...]) -> Variables:
    """One coefficient, and its standard error and p-value where those are known."""
    variables = {}
    kinds = (("", "coefficient"), ("_stderr", "standard error of"), ("_pvalue", "p-value of"))
    for (ending, what), values in zip(kinds, member.own[:, index], strict=True):
        if not ending or np.isfinite(values).any():
            attrs = {"long_name": f"{what} {member.model.names[index]} of {member.model.name}"}
            by_month = xr.Variable(dims, values, attrs)
            variables[name + ending] = by_month if len(by_month) == 12 else by_month[0]
    variables[name].attrs["pooled"] = member.pooled[index]
    return variables


def _model_variables(
    member: FittedModel, suffix: str, place_dims: tuple[str, ...]
) -> tuple[Variables, StoredModel]:
    model = member.model
    variables: Variables = {}
    names = {}
    dims = ("month", *place_dims[: member.own.ndim - 3])
    for index, coefficient in enumerate(model.names):
        stem = f"c{index}_{variable_name(coefficient)}" if coefficient in model.terms else coefficient
        names[coefficient] = stem + suffix
        variables |= _coefficient_variables(member, index, stem + suffix, dims)
    described = {"long_name": _INTERVAL_NAME}
    variables[f"interval{suffix}"] = xr.Variable(_INTERVAL_DIMS, member.interval, described)
    if member.own_interval is not None:
        by_place = (*_INTERVAL_DIMS, *place_dims)
        variables[f"own_interval{suffix}"] = xr.Variable(by_place, member.own_interval, described)
    if member.uses is not None:
        attrs = {"long_name": f"whether the station uses {model.name}"}
        variables[f"uses{suffix}"] = xr.Variable(place_dims, member.uses.astype(np.int8), attrs)
    stored = StoredModel(
        model=model.pinned or model.name,
        equation=model.equation,
        terms=model.terms,
        target=model.target,
        suffix=suffix,
        variables=names,
        pooled=member.in_pooled,
    )
    return variables, stored


def _surface_variables(surface: Surface) -> Variables:
    attrs = {"long_name": "kriging weights", "reach_km": surface.reach_km}
    return {
        "surface_weights": xr.Variable(("anchor", "coefficient"), surface.weights, attrs),
        "surface_lat": xr.Variable("anchor", surface.lat, {"long_name": "lat of the station in degrees"}),
        "surface_lon": xr.Variable("anchor", surface.lon, {"long_name": "lon of the station in degrees"}),
    }


def to_dataset(calibration: FitResult, kind: str, grid: Grid | None, attrs: Mapping[str, str]) -> xr.Dataset:
    """Lay a calibration out as the Dataset that `calibrate` returns.

    `kind` is pooled, station, cell or region.

    `grid` holds the places that have coefficients of their own.
    """
    grid = grid or Grid({}, {})
    variables: Variables = {}
    members = []
    for number, member in enumerate(calibration.members):
        own, stored = _model_variables(member, f"_m{number}" if number else "", grid.dims)
        variables |= own
        members.append(stored)
    if calibration.surface:
        variables |= _surface_variables(calibration.surface)
    for name, values in (calibration.seasons or {}).items():
        by_month = values.reshape(12, *grid.shape)
        variables[name] = xr.Variable(("month", *grid.dims), by_month, _SEASON_ATTRS[name])
    for variable in variables.values():
        if grid.mapping and set(grid.dims) <= set(variable.dims):
            variable.attrs["grid_mapping"] = grid.mapping

    names = " or ".join(dict.fromkeys(member.model.name for member in calibration.members))
    how = "matched to a climatology" if calibration.seasons else f"calibrated ({kind})"
    described = {
        **global_attributes(f"{names}, {how}"),
        CALIBRATION_FORMAT: FORMAT if calibration.seasons else _PLAIN_FORMAT,
        "kind": kind,
        "model": names,
        "members": json.dumps(members),
        "held_out": calibration.held_out,
    }
    if calibration.choice:
        described["choice"] = calibration.choice
    fit = xr.Dataset(variables, dict(grid.coords), {**described, **attrs})
    if "month" in fit.dims:
        fit = fit.assign_coords(month=np.arange(1, 13))
    return fit.assign(calibration.scores)


def save(fit: xr.Dataset, path: str, overwrite: bool, inputs: Iterable[str]) -> None:
    """Write a calibration to a NetCDF file."""
    if Path(path).suffix.lower() != ".nc":
        raise InputError(f"A calibration is a NetCDF file, so '{path}' must end in .nc.")
    publish_file(path, lambda staged: lay_out(fit, staged), overwrite, inputs)


def _opened(path: str | os.PathLike) -> xr.Dataset | None:
    file = discover(path)[0]
    if file.kind != "netcdf":
        return None
    return xr.decode_cf(open_datasets(file)[0], decode_times=False).load()


def load(given: xr.Dataset | str | os.PathLike) -> Fit:
    """Read and check a calibration, from a file or a Dataset."""
    if isinstance(given, str | os.PathLike):
        name, dataset = str(given), _opened(given)
    else:
        name, dataset = "The calibration given", given
    if not isinstance(dataset, xr.Dataset) or CALIBRATION_FORMAT not in dataset.attrs:
        raise InputError(f"{name} is not a heliogrid calibration. Make one with {command('calibrate')}.")
    if (version := dataset.attrs[CALIBRATION_FORMAT]) > FORMAT:
        raise InputError(
            f"{name} has format {version}, and this heliogrid reads up to {FORMAT}. Upgrade heliogrid."
        )
    fit = read_fit(dataset)
    needed = [variable for stored in fit.members for variable in stored["variables"].values()]
    if fit.matches_climatology:
        needed += ["gain", "offset"]
    if absent := [variable for variable in needed if variable not in dataset]:
        raise InputError(f"{name} lacks the variable {absent[0]}. Calibrate again.")
    return fit


def _rebuilt(fit: Fit, stored: StoredModel) -> Model:
    """A regression comes from the terms in the file, so it does not depend on today's registry."""
    if stored["terms"]:
        model = regression(stored["terms"], stored["target"])
        return replace(model, name=stored["model"], equation=stored["equation"])
    variables = stored["variables"]
    given = [name for name in variables if np.isfinite(fit.dataset[variables[name]].attrs["pooled"]).all()]
    return find_model(stored["model"]).given(dict.fromkeys(given))


def rebuild_models(fit: Fit) -> list[Model]:
    """Rebuild each model as it was fitted: for that step, and without the cautions of its defaults."""
    models = []
    for stored in fit.members:
        model = replace(
            _rebuilt(fit, stored), step=fit.step, site=None, tropical=False, teacher=None, warning=""
        )
        # A climatology gives no errors to make an interval from, so there the model keeps its own.
        models.append(model if fit.matches_climatology else replace(model, has_interval=False))
    return models
