"""The command fill."""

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


def fill(
    *,
    inputs: o.Inputs = None,
    output: o.Output = None,
    model: Annotated[
        str, Option(help="The model to calibrate; auto takes the best for each station.", metavar="NAME")
    ] = "auto",
    calibration: o.Calibration = None,
    interpolate: Annotated[
        int, Option(help="Bridge gaps of up to this many days in the inputs.", metavar="DAYS")
    ] = 0,
    neighbours: Annotated[
        bool, Option("--neighbours", help="Also use what the other stations measured on each day.")
    ] = False,
    overwrite: o.Overwrite = False,
    read: ReadOptions,
    console: Console,
) -> None:
    """Fill the gaps in a measured record, and mark each value's origin."""
    output = require_output(output, "filled.csv")
    from heliogrid.io.write.rows import rows_of

    common.check_file(output, (".csv", ".parquet"), overwrite)
    filled = heliogrid.fill(
        inputs or (),
        model,
        calibration=calibration,
        interpolate=interpolate,
        neighbours=neighbours,
        **as_keywords(read),
    )
    console.write(filled, output, WriteOptions(overwrite=overwrite))
    origins = rows_of(filled, "rs")["origin"].value_counts().to_dict()
    facts = {**common.role_facts(filled.attrs), "model": filled.attrs["calibration"]}
    facts |= {
        "values": ", ".join(f"{count:,} {origin}" for origin, count in origins.items()),
        "output": f"{output}, with rs in MJ m-2 d-1",
    }
    console.say({"output": output, "model": filled.attrs["model"], "counts": origins}, facts)
