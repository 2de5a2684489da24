"""`evaluate`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from heliogrid.api.estimate import estimate
from heliogrid.calibration.array_scores import is_plain_array, name_plain_arrays, score_arrays
from heliogrid.calibration.compared_models import ComparedModels, FitArgument, read_estimates_and_measurements
from heliogrid.calibration.measurements import choose_measurements
from heliogrid.calibration.pairing import pair_with_measurements, score_pairs
from heliogrid.decode.reading import make_reading
from heliogrid.errors import keeping_warnings
from heliogrid.io.arguments import check_report
from heliogrid.io.reading import Inputs
from heliogrid.options import split_names


@keeping_warnings
def evaluate(
    estimated: Inputs | ArrayLike | Mapping[str, Inputs | ArrayLike],
    measured: Inputs | ArrayLike | None = None,
    *,
    reference: Inputs | None = None,
    model: str | Sequence[str] | None = None,
    calibration: FitArgument | Sequence[FitArgument] | None = None,
    coefficients: Mapping[str, float | str | xr.DataArray] | None = None,
    geometry: str | None = None,
    by: str | None = None,
    step: str = "daily",
    start: object = None,
    end: object = None,
    report: str | os.PathLike | None = None,
    overwrite: bool = False,
    **reading: Any,
) -> pd.DataFrame:
    """Score estimates or models against screened measurements, on the days that all of them have.

    Parameters
    ----------
    estimated
        A result of `estimate` or its file, or a mapping of names to several. Or weather, as for `estimate`,
        on which the models are run.
    measured, reference
        Stations or a grid with `rs`. By default they are the `rs` of the weather, or the tables that are
        named beside grids. Two plain arrays are compared as they are, unscreened. If the first argument holds
        both temperatures and `rs`, its `rs` is scored against `measured`, but a model against `reference`.
    model, calibration
        One or several of each, to run on the weather; by default "hargreaves".
    coefficients, geometry
        As for `estimate`. Coefficients need a single model.
    by
        "station" or "month"; by default there is one row for each model.
    step
        "daily", "monthly" for monthly means, or "climatology" for twelve means, which may be of other years.
    start, end
        The period; for a climatology, that of the estimates.
    report, overwrite
        Also write an HTML page about the scores; and whether it may replace a file.
    **reading
        As for `open_weather`. What `var` and `units` say of `rs` is about the measurements.

    Returns
    -------
    pandas.DataFrame
        A row for each model and group. With e = estimated - measured in MJ m-2 d-1: n, mbe, mae and rmse;
        mbe_pct and rmse_pct, of the measured mean; mpe, mape and e_pct = -mpe, in per cent; crm; nse;
        Pearson's r; and Stone's (1993) t with its 95 % critical value. Its `attrs` give the `period`, and
        the `roles` as they were read.

    Examples
    --------
    >>> scores = heliogrid.evaluate("station.csv", model="hargreaves,learned", lat=22.3)
    >>> scores = heliogrid.evaluate("rs.nc", "stations.csv", by="station")
    """
    check_report(report, overwrite)
    truth = choose_measurements(measured, reference)
    if is_plain_array(truth) and (arrays := name_plain_arrays(estimated)):
        return score_arrays(arrays, truth, is_grouped=bool(by or report) or step != "daily")

    fits = [calibration] if isinstance(calibration, xr.Dataset | str | os.PathLike) else calibration or []
    compared = ComparedModels(split_names(model), fits, coefficients, geometry)
    estimates, observed, roles = read_estimates_and_measurements(
        estimate,
        estimated,
        truth,
        compared,
        make_reading(**reading),
        step != "daily",
        prefers_rs=measured is not None,
    )
    pairs = pair_with_measurements(estimates, observed, step, start, end)
    scores = score_pairs(pairs, by)
    if step == "climatology":
        period = "twelve monthly means"
    else:
        period = f"{pairs.time.period()}, {'monthly means' if pairs.time.monthly else 'daily values'}"
    scores.attrs = {"period": period, "roles": {**roles, **observed.provenance.describe_roles(["rs"])}}
    if report is not None:
        from heliogrid.report.reports import scores_report

        files = [name for side in (*estimates.values(), observed) for name in side.provenance.inputs]
        overall = score_pairs(pairs) if by else scores
        scores_report(pairs, overall, scores, list(dict.fromkeys(files))).write(report, overwrite)
    return scores
