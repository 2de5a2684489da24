"""The command fill."""

from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import require_output
from heliogrid.options import ReadOptions, WriteOptions, as_keywords


def fill(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    model: Annotated[
        str, Option(help="The model to calibrate; auto takes the best for each station.", metavar="NAME")
    ] = "auto",
    calibration: o.CalibrationFlag = None,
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
    from heliogrid.command_support.outputs import check_output
    from heliogrid.command_support.results import count_origins, roles_in_attributes

    check_output(output, overwrite, (".csv", ".parquet"))
    filled = heliogrid.fill(
        inputs or (),
        model,
        calibration=calibration,
        interpolate=interpolate,
        neighbours=neighbours,
        **as_keywords(read),
    )
    console.write(filled, output, WriteOptions(overwrite=overwrite))
    origins = count_origins(filled)
    facts = {**roles_in_attributes(filled.attrs), "model": filled.attrs["calibration"]}
    facts |= {
        "values": ", ".join(f"{count:,} {origin}" for origin, count in origins.items()),
        "output": f"{output}, with rs in MJ m-2 d-1",
    }
    console.print_summary({"output": output, "model": filled.attrs["model"], "counts": origins}, facts)
