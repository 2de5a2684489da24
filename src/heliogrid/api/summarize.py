"""`summarize`."""

import os
from typing import Any

import xarray as xr

from heliogrid.analysis import regions as areas
from heliogrid.analysis.summaries import LEAST_SHARE
from heliogrid.analysis.summary_dataset import make_summary
from heliogrid.decode.reading import make_reading
from heliogrid.errors import InputError, keeping_warnings
from heliogrid.io.arguments import check_report
from heliogrid.io.points import Points, read_places
from heliogrid.io.polygons import read_regions
from heliogrid.io.reading import Inputs
from heliogrid.io.results.radiation import BOUNDS, read_radiation
from heliogrid.messages import flag


@keeping_warnings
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
            f"Say what to summarize: {flag('--by', 'month')}, year or climatology, "
            f"{flag('--area-mean', True)}, {flag('--regions')} or {flag('--points')}."
        )
    if points is not None and over_area:
        raise InputError("Ask for points or for area means, one at a time.")
    check_report(report, overwrite)
    only_picks = by is None and points is not None
    found = read_radiation(radiation, make_reading(**reading), also=BOUNDS if only_picks else ())
    polygons = None if regions is None else read_regions(str(regions))
    places = None if points is None else read_places(points)
    summary = make_summary(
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
