"""The commands terrain, tilt and hourly."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import Option

from heliogrid.cli import common
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.errors import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

Albedo = Annotated[float, Option(help="The share of light that the ground reflects.", metavar="SHARE")]


def _run(
    make: Callable[[], "xr.Dataset"], output: str, write: o.Write, compute: o.Compute, console: Console
) -> None:
    """Make a result, write it, and say what was written."""
    from heliogrid.decode.coordinates import grid_of_result
    from heliogrid.decode.time.parse import time_of
    from heliogrid.engine.schedule import running_on

    with running_on(compute.workers, compute.scheduler):
        result = make()
        counts = common.store(result, output, write, console)
    time, unit, surface = time_of(result), result["rs"].attrs["units"], result.attrs["surface"]
    grid, variables = grid_of_result(result, "rs"), list(map(str, result.data_vars))
    summary = {
        "output": output,
        "surface": surface,
        "variables": variables,
        "period": time.period(),
        "steps": len(time),
        "units": unit,
        "counts": counts,
    }
    facts = {
        "inputs": result.attrs["inputs"],
        "surface": surface,
        "grid": grid.describe(),
        "period": f"{time.period()}, {len(time):,} {'steps in UTC' if 'time_bnds' in result else 'days'}",
        "values": f"{counts['valid']:,} valid of {counts['total']:,}",
        "output": f"{output}: {', '.join(variables)}, with rs in {unit}",
    }
    if "tilt" in result and result["tilt"].ndim <= 1:  # a map's would take too long to find again
        best = dict(zip(grid.labels().tolist(), result["tilt"].values.ravel().tolist(), strict=True))
        summary["tilt"] = {name: round(degrees, 1) for name, degrees in best.items()}
        facts["tilt"] = listing(f"{name}: {degrees:.1f} degrees" for name, degrees in best.items())
    console.say(summary, facts)


def terrain(
    *,
    inputs: o.Inputs = None,
    output: o.Output = None,
    dem: Annotated[
        o.Text,
        Option(
            help="The elevation model. For heights in feet, add --units elevation=ft.", metavar="FILE[:VAR]"
        ),
    ] = None,
    reach_km: Annotated[float, Option(help="How far to look for the horizon.", metavar="KM")] = 20,
    albedo: Albedo = 0.2,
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
    read: o.Read,
    write: o.Write,
    compute: o.Compute,
    console: Console,
) -> None:
    """Daily radiation on the ground's own slopes, with shadows, on the grid of an elevation model.

    The inputs hold daily radiation on the horizontal, from estimate or from anywhere else.
    """
    output = common.required_output(output, "slopes.nc")
    if not dem:
        raise InputError("No elevation model was named. Add --dem dem.tif.")
    import heliogrid

    def make() -> "xr.Dataset":
        return heliogrid.terrain(
            inputs or (),
            dem,
            reach_km=reach_km,
            albedo=albedo,
            extras=extras,
            out_units=out_units,
            geometry=geometry,
            start=start,
            end=end,
            **read.keywords(),
        )

    _run(make, output, write, compute, console)


def tilt(
    *,
    inputs: o.Inputs = None,
    output: o.Output = None,
    tilt: Annotated[
        o.Text,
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
    albedo: Albedo = 0.2,
    extras: Annotated[
        o.Texts,
        Option("--with", help="Further variables: direct, diffuse, beam_factor, sun_hours.", metavar="LIST"),
    ] = None,
    out_units: o.OutUnits = None,
    geometry: o.Geometry = None,
    start: o.Start = None,
    end: o.End = None,
    read: o.Read,
    write: o.Write,
    compute: o.Compute,
    console: Console,
) -> None:
    """Daily radiation on a tilted plane, such as a solar panel or a wall.

    The inputs hold daily radiation on the horizontal, from estimate or from anywhere else.
    """
    output = common.required_output(output, "plane.nc")
    if tilt is None:
        raise InputError("No tilt was given. Add --tilt 30, or --tilt best.")
    import heliogrid

    def make() -> "xr.Dataset":
        return heliogrid.tilt(
            inputs or (),
            tilt,
            azimuth,
            albedo=albedo,
            extras=extras,
            out_units=out_units,
            geometry=geometry,
            start=start,
            end=end,
            **read.keywords(),
        )

    _run(make, output, write, compute, console)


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
    read: o.Read,
    write: o.Write,
    compute: o.Compute,
    console: Console,
) -> None:
    """Irradiance through the day in W m-2, which adds up to each day's total.

    The inputs hold daily radiation on the horizontal. Each step is stamped at its start, in UTC.
    """
    output = common.required_output(output, "hourly.nc")
    import heliogrid

    def make() -> "xr.Dataset":
        return heliogrid.hourly(
            inputs or (), step, extras=extras, geometry=geometry, start=start, end=end, **read.keywords()
        )

    _run(make, output, write, compute, console)
