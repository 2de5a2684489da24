"""`summarize`."""

import json
import os
from collections.abc import Sequence
from typing import Any

import xarray as xr

from heliogrid.analysis import regions as areas
from heliogrid.analysis.points import Points, places_in
from heliogrid.analysis.summaries import LEAST_SHARE, summary_of
from heliogrid.core.grid import Grid
from heliogrid.core.places import weather_at
from heliogrid.decode.reading import reading_from
from heliogrid.engine.recipe import out_unit_named
from heliogrid.engine.result import inputs_text, provenance
from heliogrid.engine.sources import note_inputs
from heliogrid.errors import InputError, recorded
from heliogrid.io.arguments import Inputs, check_report
from heliogrid.io.polygons import Region, read_regions
from heliogrid.io.results.radiation import BOUNDS, HORIZONTAL, Radiation, radiation_in

_CARRIED = ("model", "equation", "coefficients", "geometry", "calibration", "merged")


def _name_surface(summary: xr.Dataset, found: Radiation) -> None:
    for variable in summary.data_vars.values():
        if "on the horizontal" in variable.attrs.get("long_name", ""):
            variable.attrs["long_name"] = found.on_its_surface(variable.attrs["long_name"])
            variable.attrs["surface"] = found.surface
            variable.attrs.pop("standard_name", None)  # CF's names for radiation mean the horizontal


def summary_from(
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
    """`summarize`, with its inputs already read."""
    if found.attrs.get("frequency") in ("yr", "monC") and by is not None:
        raise InputError(
            "This is already a summary by year or a climatology. Summarize the daily result instead."
        )
    weather = found.weather if places is None else weather_at(found.weather, places)
    summary = summary_of(weather, by, min_valid, out_unit_named(out_units or found.unit))
    if area_mean or regions is not None:
        summary = areas.regional_means(summary, areas.region_weights(weather.grid, regions), threshold)
    if found.surface != HORIZONTAL:
        _name_surface(summary, found)
    carried = {key: found.attrs[key] for key in _CARRIED if key in found.attrs}
    if "SYNTHETIC" in found.attrs.get("comment", ""):
        carried["comment"] = found.attrs["comment"]
    summary.attrs = {
        **provenance("Summary of global solar radiation"),
        **carried,
        **summary.attrs,
        "surface": found.surface,
        "inputs": inputs_text(weather.account.inputs),
        "roles": json.dumps({"rs": weather.account.origins["rs"]}),
    }
    note_inputs(summary, weather.account.inputs)
    return summary


@recorded
def summarize(
    radiation: Inputs,
    by: str | None = None,
    *,
    min_valid: float = LEAST_SHARE,
    area_mean: bool = False,
    regions: str | os.PathLike | None = None,
    points: Points | None = None,
    threshold: float = areas.CSP_THRESHOLD,
    out_units: str | None = None,
    report: str | os.PathLike | None = None,
    overwrite: bool = False,
    **reading: Any,
) -> xr.Dataset:
    """Radiation by period, region or point. It is lazy on lazy input.

    Parameters
    ----------
    radiation
        A result or its files, or any grid or table with `rs`.
    by
        "month", "year" or "climatology" (the mean of each calendar month). By default the days are kept.
    min_valid
        The share of a period's days that must have a value. With fewer, the period is missing.
    area_mean, regions
        Means by area over the whole grid, or over each polygon of FILE[:FIELD]. A cell counts by the share
        of it that is inside.
    points
        Series at a table of places, or at pairs of latitude and longitude.
    threshold
        The direct normal irradiation in a year, in kWh m-2, at which an area counts towards `csp_share`.
    out_units
        By default, those of the input.
    report, overwrite
        Also write an HTML page, in which regions and points are ranked; and whether it may replace a file.
    **reading
        As for `open_weather`.

    Returns
    -------
    xarray.Dataset
        `rs` (the daily mean), `rs_total` (MJ m-2, or kWh m-2), `rs_min`, `rs_max` and `valid_days`, and by
        year also `rs_total_kwh`. diffuse, direct and dni get their mean and total too. The bounds of an
        interval cannot be averaged, so they are kept only at points and with no `by`.

    Examples
    --------
    >>> by_district = heliogrid.summarize("rs.nc", "year", regions="districts.geojson")
    """
    over_area = area_mean or regions is not None
    if by is None and points is None and not over_area:
        raise InputError(
            "Say what to summarize: --by month, year or climatology, --area-mean, --regions or --points."
        )
    if points is not None and over_area:
        raise InputError("Ask for points or for area means, one at a time.")
    check_report(report, overwrite)
    only_picks = by is None and points is not None
    found = radiation_in(radiation, reading_from(**reading), also=BOUNDS if only_picks else ())
    polygons = None if regions is None else read_regions(str(regions))
    places = None if points is None else places_in(points)
    summary = summary_from(
        found,
        by,
        min_valid=min_valid,
        area_mean=area_mean,
        regions=polygons,
        places=places,
        threshold=threshold,
        out_units=out_units,
    )
    if report is not None:
        from heliogrid.report.reports import Overlay, summary_report

        summary_report(found, summary, Overlay(polygons or (), places)).write(report, overwrite)
    return summary
