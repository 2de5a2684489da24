"""The command export."""

from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import require_output
from heliogrid.command_support.computing import computing_with
from heliogrid.errors import InputError
from heliogrid.options import ComputeOptions, MethodOptions, ReadOptions, as_keywords

_MOST_ROWS = 30


def export(
    *,
    inputs: o.InputPaths = None,
    output: Annotated[
        o.OptionalText, Option("--output", "-o", help="The folder for the files.", metavar="DIR")
    ] = None,
    to: Annotated[
        o.OptionalText,
        Option("--to", help="dssat, apsim, cabo (WOFOST, PCSE) or swatplus.", metavar="FORMAT"),
    ] = None,
    points: o.PointsFlag = None,
    wind_height: Annotated[
        o.Number, Option(help="The height of the input's wind; by default as it states.", metavar="M")
    ] = None,
    start: o.Start = None,
    end: o.End = None,
    overwrite: o.Overwrite = False,
    method: MethodOptions,
    read: ReadOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Write weather files for a crop or water model.

    Each station, or each of --points on a grid, gets complete files. Measured radiation is kept where it
    passes screening, and the rest is estimated.
    """
    output = require_output(output, "weather-folder")
    if to is None:
        raise InputError("No format was named. Add --to dssat, apsim, cabo or swatplus.")

    with computing_with(compute):
        files = heliogrid.export(
            inputs or (),
            output,
            to,
            points=points,
            wind_height=wind_height,
            start=start,
            end=end,
            overwrite=overwrite,
            **as_keywords(method),
            **as_keywords(read),
        )
    title = "Files" if len(files) <= _MOST_ROWS else f"The first {_MOST_ROWS} files; --json lists them all"
    console.print_summary(
        {"output": output, "format": to, "files": files},
        {"output": f"{output}: {len(files):,} files for {files['station'].nunique():,} places"},
        {title: files.head(_MOST_ROWS)},
    )
