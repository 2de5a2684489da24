"""The command summarize."""

from typing import Annotated, Any

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import parse_point, require_output
from heliogrid.command_support.computing import computing_with
from heliogrid.options import ComputeOptions, ReadOptions, WriteOptions, as_keywords


def summarize(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    by: Annotated[o.OptionalText, Option(help="month, year or climatology.", metavar="PERIOD")] = None,
    min_valid: Annotated[
        float, Option(help="The share of a period's days that must have a value.", metavar="SHARE")
    ] = 0.9,
    area_mean: Annotated[
        bool, Option("--area-mean", help="The area-weighted mean of the whole grid.")
    ] = False,
    regions: Annotated[
        o.OptionalText,
        Option(help="Area-weighted means for each polygon, named by FIELD.", metavar="FILE[:FIELD]"),
    ] = None,
    points: Annotated[
        o.OptionalText, Option(help="Series at a table of station, lat and lon.", metavar="FILE")
    ] = None,
    point: Annotated[o.Texts, Option(help="A series at one point. Repeatable.", metavar="LAT,LON")] = None,
    threshold: Annotated[
        float,
        Option(help="Annual direct normal irradiation that suits concentrating solar power.", metavar="KWH"),
    ] = 1800,
    out_units: o.OutUnits = None,
    report: o.ReportFlag = None,
    read: ReadOptions,
    write: WriteOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Means, totals and extremes by month, year or climatology, for cells, regions or points."""
    output = require_output(output, "monthly.nc")
    from heliogrid.command_support.outputs import check_output
    from heliogrid.command_support.results import roles_in_attributes, tabulate_solar_resource

    places = points or ([parse_point(text) for text in point] if point else None)
    options: dict[str, Any] = {"min_valid": min_valid, "threshold": threshold, "out_units": out_units}
    options |= {"regions": regions, **as_keywords(read)}
    if report and not write.resume:  # it is written first, and should not outlive a refused output
        check_output(output, write.overwrite)
    with computing_with(compute):
        summary = heliogrid.summarize(
            inputs or (),
            by,
            area_mean=area_mean,
            points=places,
            report=report,
            overwrite=write.overwrite or write.resume,
            **options,
        )
        counts = console.write(summary, output, write)
        resource = None
        if by == "year" and "dni" in summary and places is None:
            resource = tabulate_solar_resource(summary, inputs or [], options)

    facts = {**roles_in_attributes(summary.attrs), "surface": summary.attrs["surface"]}
    if by:
        facts["rule"] = summary.attrs["summary_rule"]
    facts["values"] = f"{counts['valid']:,} valid of {counts['total']:,}"
    facts["output"] = f"{output}: {', '.join(map(str, summary.data_vars))}"
    title = f"Annual totals in kWh m-2, and the share of the area with dni of at least {threshold:g}"
    console.print_summary(
        {"output": output, "surface": summary.attrs["surface"], "counts": counts, "resource": resource},
        facts,
        {} if resource is None else {title: resource},
    )
