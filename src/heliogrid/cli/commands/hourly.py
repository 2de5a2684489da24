"""The command hourly."""

from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import require_output
from heliogrid.cli.summaries import print_surface_summary
from heliogrid.command_support.computing import computing_with
from heliogrid.options import ComputeOptions, ReadOptions, WriteOptions, as_keywords


def hourly(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    step: Annotated[
        str, Option("--step", help="From 1min to 3h; it has to divide a day.", metavar="STEP")
    ] = "1h",
    extras: Annotated[
        o.Texts, Option("--with", help="Further variables: diffuse, direct, dni.", metavar="LIST")
    ] = None,
    geometry: o.Geometry = None,
    start: o.Start = None,
    end: o.End = None,
    read: ReadOptions,
    write: WriteOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Irradiance through the day in W m-2, which adds up to each day's total.

    The inputs hold daily radiation on the horizontal. Each step is stamped at its start, in UTC.
    """
    output = require_output(output, "hourly.nc")

    with computing_with(compute):
        result = heliogrid.hourly(
            inputs or (), step, extras=extras, geometry=geometry, start=start, end=end, **as_keywords(read)
        )
        counts = console.write(result, output, write)
    print_surface_summary(console, result, output, counts)
