"""A summary of radiation as a Dataset that says what it was made from."""

import json
from collections.abc import Sequence

import xarray as xr

from heliogrid.analysis import regions as areas
from heliogrid.analysis.summaries import LEAST_SHARE, summarize_by_period
from heliogrid.core.grid import Grid
from heliogrid.core.places import weather_at
from heliogrid.engine.outputs import ON_THE_HORIZONTAL
from heliogrid.engine.recipe import normalise_out_unit
from heliogrid.engine.record import describe_inputs, record_inputs
from heliogrid.engine.result import global_attributes
from heliogrid.errors import InputError
from heliogrid.io.polygons import Region
from heliogrid.io.results.radiation import HORIZONTAL, SYNTHETIC_MARK, Radiation

_CARRIED = ("model", "equation", "coefficients", "geometry", "calibration", "merged")


def _name_surface(summary: xr.Dataset, found: Radiation) -> None:
    for variable in summary.data_vars.values():
        if ON_THE_HORIZONTAL in variable.attrs.get("long_name", ""):
            variable.attrs["long_name"] = found.on_its_surface(variable.attrs["long_name"])
            variable.attrs["surface"] = found.surface
            variable.attrs.pop("standard_name", None)  # CF's names for radiation mean the horizontal


def make_summary(
    found: Radiation,
    by: str | None,
    *,
    min_valid: float = LEAST_SHARE,
    area_mean: bool = False,
    regions: Sequence[Region] | None = None,
    places: Grid | None = None,
    threshold: float = areas.CSP_THRESHOLD,
    out_units: str | None = None,
) -> xr.Dataset:
    """Do the work of `summarize`, on inputs that are already read."""
    if found.attrs.get("frequency") in ("yr", "monC") and by is not None:
        raise InputError(
            "This is already a summary by year or a climatology. Summarize the daily result instead."
        )
    weather = found.weather if places is None else weather_at(found.weather, places)
    summary = summarize_by_period(weather, by, min_valid, normalise_out_unit(out_units or found.unit))
    if area_mean or regions is not None:
        summary = areas.regional_means(summary, areas.weigh_regions(weather.grid, regions), threshold)
    if found.surface != HORIZONTAL:
        _name_surface(summary, found)
    carried = {key: found.attrs[key] for key in _CARRIED if key in found.attrs}
    if SYNTHETIC_MARK in found.attrs.get("comment", ""):
        carried["comment"] = found.attrs["comment"]
    summary.attrs = {
        **global_attributes("Summary of global solar radiation"),
        **carried,
        **summary.attrs,
        "surface": found.surface,
        "inputs": describe_inputs(weather.provenance.inputs),
        "roles": json.dumps(weather.provenance.describe_roles(["rs"])),
    }
    record_inputs(summary, weather.provenance.inputs)
    return summary
