"""The command evaluate."""

from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import parse_pairs
from heliogrid.command_support.computing import computing_with
from heliogrid.options import ComputeOptions, ReadOptions, as_keywords


def evaluate(
    *,
    inputs: o.InputPaths = None,
    output: Annotated[
        o.OptionalText,
        Option("--output", "-o", help="Also write the scores, as .csv or .json.", metavar="OUT"),
    ] = None,
    model: Annotated[
        o.Texts,
        Option(help="Models to compare; by default hargreaves. Repeatable, or with commas.", metavar="LIST"),
    ] = None,
    calibration: Annotated[o.Texts, Option(help="Fits to compare too. Repeatable.", metavar="FIT.nc")] = None,
    coef: Annotated[
        o.Texts, Option(help="A coefficient of the one model. Repeatable.", metavar="NAME=...")
    ] = None,
    geometry: o.Geometry = None,
    reference: o.Reference = None,
    by: Annotated[
        o.OptionalText, Option(help="station or month; by default overall.", metavar="GROUP")
    ] = None,
    step: Annotated[
        str,
        Option(
            "--step",
            help="daily, monthly (means) or climatology (which may be from other years).",
            metavar="STEP",
        ),
    ] = "daily",
    start: o.Start = None,
    end: o.End = None,
    csv: Annotated[bool, Option("--csv", help="Print the scores as CSV.")] = False,
    report: o.ReportFlag = None,
    overwrite: o.Overwrite = False,
    read: ReadOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Score models against measurements, on the same days.

    The inputs are a table with rs; a grid of weather or of estimates, and such a table; or grids with
    radiation.
    """
    from heliogrid.command_support.outputs import check_output, scores_as_csv, write_scores

    check_output(output, overwrite, (".csv", ".json"))
    with computing_with(compute):
        scores = heliogrid.evaluate(
            inputs or (),
            reference=reference or None,
            model=model,
            calibration=calibration,
            coefficients=parse_pairs(coef, "--coef"),
            geometry=geometry,
            by=by,
            step=step,
            start=start,
            end=end,
            report=report,
            overwrite=overwrite,
            **as_keywords(read),
        )
    if output:
        write_scores(scores, output, overwrite)
    if csv:
        print(scores_as_csv(scores), end="")
        return
    period = scores.attrs["period"]
    facts = {**scores.attrs["roles"], "period": period}
    tables = {"Scores; errors are estimated minus measured, in MJ m-2 d-1": scores.round(3)}
    console.print_summary({"period": period, "scores": scores}, facts, tables, even_if_quiet=not output)
