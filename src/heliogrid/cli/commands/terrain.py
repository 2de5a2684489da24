"""The command terrain."""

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


def terrain(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    dem: Annotated[
        o.OptionalText,
        Option(
            help="The elevation model. For heights in feet, add --units elevation=ft.", metavar="FILE[:VAR]"
        ),
    ] = None,
    reach_km: Annotated[float, Option(help="How far to look for the horizon.", metavar="KM")] = 20,
    albedo: o.Albedo = 0.2,
    extras: Annotated[
        o.Texts,
        Option(
            "--with",
            help="Further variables: direct, diffuse, beam_factor, sky_view, sun_hours, horizon.",
            metavar="LIST",
        ),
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
    """Daily radiation on the ground's own slopes, with shadows, on the grid of an elevation model.

    The inputs hold daily radiation on the horizontal, from estimate or from anywhere else.
    """
    output = require_output(output, "slopes.nc")
    if not dem:
        raise InputError("No elevation model was named. Add --dem dem.tif.")

    with computing_with(compute):
        result = heliogrid.terrain(
            inputs or (),
            dem,
            reach_km=reach_km,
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
