"""The command evaluate."""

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


def evaluate(
    *,
    inputs: o.Inputs = None,
    output: Annotated[
        o.Text, Option("--output", "-o", help="Also write the scores, as .csv or .json.", metavar="OUT")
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
    by: Annotated[o.Text, Option(help="station or month; by default overall.", metavar="GROUP")] = None,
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
    report: o.Report = None,
    overwrite: o.Overwrite = False,
    read: ReadOptions,
    compute: ComputeOptions,
    console: Console,
) -> None:
    """Score models against measurements, on the same days.

    The inputs are a table with rs; a grid of weather or of estimates, and such a table; or grids with
    radiation.
    """
    from heliogrid.io.write.csv_file import csv_text

    common.check_file(output, (".csv", ".json"), overwrite)
    with running_on(compute.workers, compute.scheduler):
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
        is_csv = output.lower().endswith(".csv")
        text = csv_text(scores) if is_csv else scores.to_json(orient="records", indent=2)
        common.store_bytes(output, text.encode(), overwrite)
    if csv:
        print(csv_text(scores), end="")
        return
    period = scores.attrs["period"]
    facts = {**scores.attrs["roles"], "period": period}
    tables = {"Scores; errors are estimated minus measured, in MJ m-2 d-1": scores.round(3)}
    console.say({"period": period, "scores": scores}, facts, tables, always=not output)
