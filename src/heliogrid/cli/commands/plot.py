"""The command plot."""

from pathlib import Path
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any
import json
from typer import Argument, Option
import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import declared, parse_pairs, parse_point, require_output
from heliogrid.cli.summaries import report_estimate, report_surface
from heliogrid.errors import InputError, listing
from heliogrid.messages import marked_text
from heliogrid.options import ComputeOptions, MethodOptions, ReadOptions, WriteOptions, as_keywords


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
    read: ReadOptions,
    console: Console,
) -> None:
    """Draw a map, twelve monthly maps, a time series, a ranking, or estimated against measured.

    In a series or a scatter each input is one model. OUT ends in .png, .pdf or .svg.
    """
    output = require_output(output, "rs.png")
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
        **as_keywords(read),
    )
    common.store_bytes(output, image_of(figure, Path(output).suffix.lower()[1:]), overwrite)
    console.say(
        {"output": output, "kind": figure.get_label()}, {"output": f"{output} ({figure.get_label()})"}
    )
