"""The command hourly."""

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


def hourly(
    *,
    inputs: o.Inputs = None,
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
    from heliogrid.command_support.computing import running_on

    with running_on(compute.workers, compute.scheduler):
        result = heliogrid.hourly(
            inputs or (), step, extras=extras, geometry=geometry, start=start, end=end, **as_keywords(read)
        )
        counts = console.write(result, output, write)
    report_surface(console, result, output, counts)
