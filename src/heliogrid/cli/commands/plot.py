"""The command plot."""

from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import parse_point, require_output
from heliogrid.options import ReadOptions, as_keywords


def plot(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    kind: Annotated[
        o.OptionalText,
        Option(
            help="map, months, series, scatter or ranking. By default a map, or a series for stations.",
            metavar="KIND",
        ),
    ] = None,
    date: Annotated[
        o.OptionalText,
        Option("--date", help="One day, month or year; by default the whole period.", metavar="DATE"),
    ] = None,
    start: o.Start = None,
    end: o.End = None,
    point: Annotated[
        o.OptionalText,
        Option(help="The place of a series; by default the mean over the area.", metavar="LAT,LON"),
    ] = None,
    station: Annotated[
        o.OptionalText, Option(help="The station or region of a series.", metavar="NAME")
    ] = None,
    reference: Annotated[
        o.Texts,
        Option(
            help="Measured radiation, for a series or a scatter. A map marks its stations.", metavar="FILE"
        ),
    ] = None,
    variable: Annotated[
        str, Option(help="Any variable of the input, such as kt, rs_total_kwh or k.", metavar="NAME")
    ] = "rs",
    regions: Annotated[
        o.OptionalText, Option(help="Polygons to outline on a map.", metavar="FILE[:FIELD]")
    ] = None,
    points: Annotated[
        o.OptionalText, Option(help="Places to mark on a map: a table of names, lat and lon.", metavar="FILE")
    ] = None,
    overwrite: o.Overwrite = False,
    read: ReadOptions,
    console: Console,
) -> None:
    """Draw a map, twelve monthly maps, a time series, a ranking, or estimated against measured.

    In a series or a scatter each input is one model. OUT ends in .png, .pdf or .svg.
    """
    output = require_output(output, "rs.png")
    from heliogrid.command_support.outputs import check_output, write_figure

    check_output(output, overwrite, (".png", ".pdf", ".svg"))
    figure = heliogrid.plot(
        inputs or [],
        kind,
        variable=variable,
        date=date,
        start=start,
        end=end,
        point=parse_point(point) if point else None,
        station=station,
        reference=reference or None,
        regions=regions,
        points=points,
        **as_keywords(read),
    )
    write_figure(figure, output, overwrite)
    console.print_summary(
        {"output": output, "kind": figure.get_label()}, {"output": f"{output} ({figure.get_label()})"}
    )
