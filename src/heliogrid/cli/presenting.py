"""The commands summarize and plot."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from heliogrid.cli import common
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def _pairs_of(points: list[str]) -> list[list[float]]:
    try:
        return [[float(part) for part in point.replace(",", " ").split()] for point in points]
    except ValueError as error:
        raise InputError("--point takes a latitude and a longitude in degrees, as in 45.5,-120.2.") from error


def summarize(
    *,
    inputs: o.Inputs = None,
    output: o.Output = None,
    by: Annotated[o.Text, Option(help="month, year or climatology.", metavar="PERIOD")] = None,
    min_valid: Annotated[
        float, Option(help="The share of a period's days that must have a value.", metavar="SHARE")
    ] = 0.9,
    area_mean: Annotated[
        bool, Option("--area-mean", help="The area-weighted mean of the whole grid.")
    ] = False,
    regions: Annotated[
        o.Text, Option(help="Area-weighted means for each polygon, named by FIELD.", metavar="FILE[:FIELD]")
    ] = None,
    points: Annotated[
        o.Text, Option(help="Series at a table of station, lat and lon.", metavar="FILE")
    ] = None,
    point: Annotated[o.Texts, Option(help="A series at one point. Repeatable.", metavar="LAT,LON")] = None,
    threshold: Annotated[
        float,
        Option(help="Annual direct normal irradiation that suits concentrating solar power.", metavar="KWH"),
    ] = 1800,
    out_units: o.OutUnits = None,
    report: o.Report = None,
    read: o.Read,
    write: o.Write,
    compute: o.Compute,
    console: Console,
) -> None:
    """Means, totals and extremes by month, year or climatology, for cells, regions or points."""
    output = common.required_output(output, "monthly.nc")
    import heliogrid
    from heliogrid.io.write.publishing import check_target

    places = points or (_pairs_of(point) if point else None)
    options: dict[str, Any] = {"min_valid": min_valid, "threshold": threshold, "out_units": out_units}
    options |= {"regions": regions, **read.keywords()}
    if report and not write.resume:  # it is written first, and should not outlive a refused output
        check_target(output, write.overwrite)
    with common.running(compute):
        summary = heliogrid.summarize(
            inputs or (),
            by,
            area_mean=area_mean,
            points=places,
            report=report,
            overwrite=write.overwrite or write.resume,
            **options,
        )
        counts = common.store(summary, output, write, console)
        resource = None
        if by == "year" and "dni" in summary and places is None:
            resource = _solar_resource(summary, inputs or [], options)

    facts = {**common.role_facts(summary.attrs), "surface": summary.attrs["surface"]}
    if by:
        facts["rule"] = summary.attrs["summary_rule"]
    facts["values"] = f"{counts['valid']:,} valid of {counts['total']:,}"
    facts["output"] = f"{output}: {', '.join(map(str, summary.data_vars))}"
    title = f"Annual totals in kWh m-2, and the share of the area with dni of at least {threshold:g}"
    console.say(
        {"output": output, "surface": summary.attrs["surface"], "counts": counts, "resource": resource},
        facts,
        {} if resource is None else {title: resource},
    )


def _solar_resource(
    summary: "xr.Dataset", inputs: list[str], options: dict[str, Any]
) -> "pd.DataFrame | None":
    """The annual totals of the whole area or of each region. An ensemble has no one area mean."""
    import heliogrid
    from heliogrid.decode.coordinates import grid_of_result
    from heliogrid.io.write.rows import rows_of

    if grid_of_result(summary, "rs").has_members:
        return None
    if "csp_share" not in summary:
        summary = heliogrid.summarize(inputs, "year", area_mean=True, **options)
    return rows_of(summary[["rs_total_kwh", "dni_total_kwh", "csp_share"]].compute(), "rs_total_kwh")


def plot(
    *,
    inputs: o.Inputs = None,
    output: o.Output = None,
    kind: Annotated[
        o.Text,
        Option(
            help="map, months, series, scatter or ranking. By default a map, or a series for stations.",
            metavar="KIND",
        ),
    ] = None,
    date: Annotated[
        o.Text, Option("--date", help="One day, month or year; by default the whole period.", metavar="DATE")
    ] = None,
    start: o.Start = None,
    end: o.End = None,
    point: Annotated[
        o.Text, Option(help="The place of a series; by default the mean over the area.", metavar="LAT,LON")
    ] = None,
    station: Annotated[o.Text, Option(help="The station or region of a series.", metavar="NAME")] = None,
    reference: Annotated[
        o.Texts,
        Option(
            help="Measured radiation, for a series or a scatter. A map marks its stations.", metavar="FILE"
        ),
    ] = None,
    variable: Annotated[
        str, Option(help="Any variable of the input, such as kt, rs_total_kwh or k.", metavar="NAME")
    ] = "rs",
    regions: Annotated[o.Text, Option(help="Polygons to outline on a map.", metavar="FILE[:FIELD]")] = None,
    points: Annotated[
        o.Text, Option(help="Places to mark on a map: a table of names, lat and lon.", metavar="FILE")
    ] = None,
    overwrite: o.Overwrite = False,
    read: o.Read,
    console: Console,
) -> None:
    """Draw a map, twelve monthly maps, a time series, a ranking, or estimated against measured.

    In a series or a scatter each input is one model. OUT ends in .png, .pdf or .svg.
    """
    output = common.required_output(output, "rs.png")
    import heliogrid
    from heliogrid.report.style import image_of

    common.check_file(output, (".png", ".pdf", ".svg"), overwrite)
    figure = heliogrid.plot(
        inputs or [],
        kind,
        variable=variable,
        date=date,
        start=start,
        end=end,
        point=_pairs_of([point])[0] if point else None,
        station=station,
        reference=reference or None,
        regions=regions,
        points=points,
        **read.keywords(),
    )
    common.store_bytes(output, image_of(figure, Path(output).suffix.lower()[1:]), overwrite)
    console.say(
        {"output": output, "kind": figure.get_label()}, {"output": f"{output} ({figure.get_label()})"}
    )
