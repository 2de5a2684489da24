"""The command calibrate."""

import json
from collections.abc import Mapping
from typing import Annotated

from typer import Option

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import parse_pairs, require_output
from heliogrid.command_support.computing import computing_with
from heliogrid.options import ComputeOptions, ReadOptions, as_keywords

_SUMMARISED = ("model", "kind", "choice", "climatology", "geometry", "step", "period", "held_out")


def _describe_fit(attrs: Mapping[str, str], output: str) -> dict[str, str]:
    facts = {}
    facts["model"] = (
        f"{attrs['title']}; {attrs['method']} on {attrs['step']} values; {attrs['geometry']} geometry"
    )
    if "choice" in attrs:
        facts["choice"] = f"{attrs['choice']}, by spatial cross-validation"
    facts["period"] = attrs["period"]
    if screening := json.loads(attrs["screening"]):
        facts["screening"] = ", ".join(f"{count:,} {reason}" for reason, count in screening.items() if count)
    facts["output"] = f"{output}; apply it with heliogrid estimate INPUT --calibration {output}"
    return facts


def calibrate(
    *,
    inputs: o.Inputs = None,
    output: o.Output = None,
    model: Annotated[
        str, Option(help="A model, or auto for the best on held-out data.", metavar="NAME")
    ] = "hargreaves",
    reference: o.Reference = None,
    climatology: Annotated[
        o.Text,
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
    target: o.Target = None,
    select: Annotated[
        o.Text, Option(help="Choose among the terms: pvalue, or all to try every combination.", metavar="HOW")
    ] = None,
    coef: Annotated[
        o.Texts, Option(help="Hold a coefficient fixed, as in c=2.4. Repeatable.", metavar="NAME=VALUE")
    ] = None,
    geometry: o.Geometry = None,
    start: o.Start = None,
    end: o.End = None,
    report: o.Report = None,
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
    from heliogrid.command_support.fits import tables_of
    from heliogrid.command_support.outputs import check_output
    from heliogrid.command_support.results import describe_roles

    check_output(output, overwrite, (".nc",))
    with computing_with(compute):
        fit = heliogrid.calibrate(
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
    heliogrid.write(fit, output, overwrite=overwrite)
    tables = list(tables_of(fit))
    summary = {"output": output, **{key: fit.attrs[key] for key in _SUMMARISED if key in fit.attrs}}
    summary["screening"] = json.loads(fit.attrs["screening"])
    summary |= {table.key: table.rows for table in tables}
    console.print_summary(
        summary,
        describe_roles(fit) | _describe_fit(fit.attrs, output),
        {table.title: table.rows for table in tables},
    )
