"""The command estimate."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from heliogrid.cli import common, run_summary
from heliogrid.cli import options as o
from heliogrid.cli.console import Console

if TYPE_CHECKING:
    import xarray as xr


def _write_report(
    path: str,
    result: "xr.Dataset",
    output: str,
    counts: Mapping[str, int | None],
    method: o.Method,
    write: o.Write,
) -> None:
    from heliogrid.calibration.store import load
    from heliogrid.report.reports import estimate_report

    resampled = write.crs or write.resolution
    stored_whole = Path(output).suffix in (".nc", ".zarr") and "{" not in output and not resampled
    stored = output if stored_whole and result["rs"].chunks else ""
    fit = load(method.calibration) if method.calibration else None
    estimate_report(result, counts, fit, stored).write(path, overwrite=True)


def estimate(
    *,
    inputs: o.Inputs = None,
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
        o.Text, Option(help="Cells to keep: a raster, or polygons.", metavar="FILE[:VAR]")
    ] = None,
    land_only: Annotated[
        bool,
        Option("--land-only", help="Keep cells that the inputs' land fraction makes at least half land."),
    ] = False,
    points: o.Points = None,
    report: o.Report = None,
    method: o.Method,
    read: o.Read,
    write: o.Write,
    compute: o.Compute,
    console: Console,
) -> None:
    """Estimate daily solar radiation from weather grids or tables.

    OUT ends in .nc, .tif, .zarr, .csv or .parquet; {date} or {year} in its name splits it into files.
    """
    output = common.required_output(output, "rs.nc")
    import heliogrid
    from heliogrid.engine.recipe import MEGAJOULES
    from heliogrid.io.write.output import Options, format_of

    format_of(output, Options(write.compress, cog=write.cog))
    common.check_file(report, (".html", ".htm"), write.overwrite or write.resume)
    with common.running(compute):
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
            **method.keywords(),
            **read.keywords(),
        )
        counts = common.store(result, output, write, console)
        if report:
            _write_report(report, result, output, counts, method, write)
    console.say(run_summary.as_json(result, output, counts), run_summary.as_facts(result, output, counts))
