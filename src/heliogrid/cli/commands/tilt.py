"""The command tilt."""

from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import require_output
from heliogrid.cli.summaries import print_surface_summary
from heliogrid.command_support.computing import computing_with
from heliogrid.errors import InputError
from heliogrid.options import ComputeOptions, ReadOptions, WriteOptions, as_keywords


def tilt(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    tilt: Annotated[
        o.OptionalText,
        Option(
            "--tilt",
            help="Degrees from the horizontal, or best for each cell's best fixed tilt.",
            metavar="DEG",
        ),
    ] = None,
    azimuth: Annotated[
        o.Number,
        Option(
            help="Where it faces, clockwise from north: 180 is south. By default the equator.", metavar="DEG"
        ),
    ] = None,
    albedo: o.Albedo = 0.2,
    extras: Annotated[
        o.Texts,
        Option("--with", help="Further variables: direct, diffuse, beam_factor, sun_hours.", metavar="LIST"),
    ] = None,
    out_units: o.OutUnits = None,
    geometry: o.Geometry = None,
    start: o.Start = None,
    end: o.End = None,
    read: ReadOptions,
    write: WriteOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Daily radiation on a tilted plane, such as a solar panel or a wall.

    The inputs hold daily radiation on the horizontal, from estimate or from anywhere else.
    """
    output = require_output(output, "plane.nc")
    if tilt is None:
        raise InputError("No tilt was given. Add --tilt 30, or --tilt best.")

    with computing_with(compute):
        result = heliogrid.tilt(
            inputs or (),
            tilt,
            azimuth,
            albedo=albedo,
            extras=extras,
            out_units=out_units,
            geometry=geometry,
            start=start,
            end=end,
            **as_keywords(read),
        )
        counts = console.write(result, output, write)
    print_surface_summary(console, result, output, counts)
