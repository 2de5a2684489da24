"""The command estimate."""

from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import require_output
from heliogrid.cli.summaries import summarize_estimate
from heliogrid.command_support.computing import computing_with
from heliogrid.options import (
    MEGAJOULES,
    ComputeOptions,
    MethodOptions,
    ReadOptions,
    WriteOptions,
    as_keywords,
)


def estimate(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    extras: Annotated[
        o.Texts,
        Option(
            "--with",
            help=(
                "Further variables: ra, kt, flags, rso, daylength, diffuse, direct, dni, interval, "
                "coefficients."
            ),
            metavar="LIST",
        ),
    ] = None,
    out_units: o.OutUnits = None,
    start: o.Start = None,
    end: o.End = None,
    monthly: Annotated[bool, Option("--monthly", help="Average daily input to monthly means first.")] = False,
    mask: Annotated[
        o.OptionalText, Option(help="Cells to keep: a raster, or polygons.", metavar="FILE[:VAR]")
    ] = None,
    land_only: Annotated[
        bool,
        Option("--land-only", help="Keep cells that the inputs' land fraction makes at least half land."),
    ] = False,
    points: o.PointsFlag = None,
    report: o.ReportFlag = None,
    method: MethodOptions,
    read: ReadOptions,
    write: WriteOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Estimate daily solar radiation from weather grids or tables.

    OUT ends in .nc, .tif, .zarr, .csv or .parquet; {date} or {year} in its name splits it into files.
    """
    output = require_output(output, "rs.nc")
    from heliogrid.command_support.outputs import check_format, check_output, write_estimate_report

    check_format(output, write)
    check_output(report, write.overwrite or write.resume, (".html", ".htm"))
    with computing_with(compute):
        result = heliogrid.estimate(
            inputs or (),
            extras=extras,
            out_units=out_units or MEGAJOULES,
            start=start,
            end=end,
            monthly=monthly,
            mask=mask,
            land_only=land_only,
            points=points,
            **as_keywords(method),
            **as_keywords(read),
        )
        counts = console.write(result, output, write)
        if report:
            write_estimate_report(report, result, output, counts, method, write)
    console.print_summary(*summarize_estimate(result, output, counts))
