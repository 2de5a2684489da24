"""The command calibrate."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import parse_pairs, require_output
from heliogrid.command_support.computing import computing_with
from heliogrid.options import ComputeOptions, ReadOptions, as_keywords

if TYPE_CHECKING:
    from heliogrid.command_support.fits import Fit

_SUMMARISED = ("model", "kind", "choice", "climatology", "geometry", "step", "period", "held_out")


def _describe_fit(fit: "Fit", output: str) -> dict[str, str]:
    lines = {**fit.roles, "model": f"{fit.title}; {fit.method} on {fit.step} values; {fit.geometry} geometry"}
    if fit.choice:
        lines["choice"] = f"{fit.choice}, by spatial cross-validation"
    lines["period"] = fit.period
    if fit.screening:
        lines["screening"] = ", ".join(f"{count:,} {why}" for why, count in fit.screening.items() if count)
    lines["output"] = f"{output}; apply it with heliogrid estimate INPUT --calibration {output}"
    return lines


def calibrate(
    *,
    inputs: o.InputPaths = None,
    output: o.Output = None,
    model: Annotated[
        str, Option(help="A model, or auto for the best on held-out data.", metavar="NAME")
    ] = "hargreaves",
    reference: o.Reference = None,
    climatology: Annotated[
        o.OptionalText,
        Option(help="Match twelve monthly means of radiation, from a grid or a table.", metavar="FILE[:VAR]"),
    ] = None,
    by: Annotated[
        o.Texts,
        Option(
            help="pooled, station, region or cell, and month for a fit to each calendar month.",
            metavar="LIST",
        ),
    ] = None,
    monthly: Annotated[bool, Option("--monthly", help="Fit on monthly means.")] = False,
    robust: Annotated[
        bool, Option("--robust", help="Reweight iteratively, so that outliers count little.")
    ] = False,
    terms: o.Terms = None,
    target: o.TargetFlag = None,
    select: Annotated[
        o.OptionalText,
        Option(help="Choose among the terms: pvalue, or all to try every combination.", metavar="HOW"),
    ] = None,
    coef: Annotated[
        o.Texts, Option(help="Hold a coefficient fixed, as in c=2.4. Repeatable.", metavar="NAME=VALUE")
    ] = None,
    geometry: o.Geometry = None,
    start: o.Start = None,
    end: o.End = None,
    report: o.ReportFlag = None,
    overwrite: o.Overwrite = False,
    read: ReadOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Fit coefficients to stations or to a reference grid, or match a climatology.

    The inputs are a table with rs; a weather grid and such a table, for a regional fit; grids with
    radiation; or any weather and --climatology.
    """
    output = require_output(output, "fit.nc")
    from heliogrid.command_support.fits import read_fit, tabulate_fit
    from heliogrid.command_support.outputs import check_output

    check_output(output, overwrite, (".nc",))
    with computing_with(compute):
        calibration = heliogrid.calibrate(
            inputs or (),
            model,
            reference=reference or None,
            climatology=climatology,
            by=by,
            monthly=monthly,
            robust=robust,
            terms=terms,
            target=target,
            select=select,
            coefficients=parse_pairs(coef, "--coef"),
            geometry=geometry,
            start=start,
            end=end,
            report=report,
            overwrite=overwrite,
            **as_keywords(read),
        )
    heliogrid.write(calibration, output, overwrite=overwrite)
    fit = read_fit(calibration)
    tables = list(tabulate_fit(fit))
    summary = {"output": output, **{key: getattr(fit, key) for key in _SUMMARISED if getattr(fit, key)}}
    summary |= {"screening": fit.screening, **{table.key: table.rows for table in tables}}
    console.print_summary(summary, _describe_fit(fit, output), {table.title: table.rows for table in tables})
