"""`evaluate`."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from heliogrid.calibration import screening
from heliogrid.calibration.compared_models import Fit, Rivals, are_estimates, estimates_from, finished
from heliogrid.calibration.measurements import apart, either, measurements_in, without_rs
from heliogrid.calibration.pairing import Pairs, paired
from heliogrid.calibration.scores import score_sums, scores_from, where_all_known
from heliogrid.core.blocks import is_lazy
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import Reading, reading_from
from heliogrid.errors import InputError, check_choice, recorded
from heliogrid.io.arguments import Inputs, as_weather, check_report
from heliogrid.options import split_names


def _is_bare(values: object) -> TypeGuard[ArrayLike]:
    """Whether these are mere numbers, with no place to screen them for."""
    if isinstance(values, xr.DataArray):
        return "time" not in values.coords or (values.ndim == 1 and set(values.coords) == {"time"})
    if isinstance(values, list | tuple):
        return len(values) > 0 and np.asarray(values).dtype.kind in "fiu"
    return isinstance(values, np.ndarray | pd.Series)


def _bare_by_name(estimated: object) -> dict[str, ArrayLike]:
    """Empty unless every estimate is mere numbers."""
    if isinstance(estimated, Mapping) and not isinstance(estimated, xr.Dataset):
        return dict(estimated) if all(map(_is_bare, estimated.values())) else {}
    name = str(getattr(estimated, "attrs", {}).get("model", "estimate"))
    return {name: estimated} if _is_bare(estimated) else {}


def _aligned(arrays: list[ArrayLike]) -> list[np.ndarray]:
    """Flat, and paired by their labels if all have some."""
    labelled = [array for array in arrays if isinstance(array, xr.DataArray)]
    if all(isinstance(array, pd.Series) for array in arrays):
        arrays = list(pd.concat(arrays, axis=1, join="inner").to_numpy().T)
    elif len(labelled) == len(arrays):
        arrays = list(xr.broadcast(*xr.align(*labelled)))
    return [np.ravel(array).astype(float) for array in arrays]


def _scores_of_arrays(
    estimates: Mapping[str, ArrayLike], measured: ArrayLike, is_grouped: bool
) -> pd.DataFrame:
    truth, *guesses = _aligned([measured, *estimates.values()])
    if is_grouped or any(guess.shape != truth.shape for guess in guesses):
        raise InputError(
            "Plain arrays must have one length, and have no dates or stations to group by. Give Datasets."
        )
    truth = where_all_known(truth, *guesses)
    sums = np.stack([score_sums(guess, truth, 0) for guess in guesses], -1)
    return pd.DataFrame({"model": list(estimates), **scores_from(sums)})


def scores_of(pairs: Pairs, by: str | None = None) -> pd.DataFrame:
    if by is not None:
        check_choice("grouping", by, ("overall", "station", "month"))
    if by == "station" and len(pairs.grid.dims) > 1:
        raise InputError(
            "--by station needs stations, and the measurements are a grid. Use --by month, or leave it out."
        )
    axis = 0 if by == "station" else tuple(range(1, pairs.measured.ndim))
    sums = [score_sums(values, pairs.measured, axis) for values in pairs.estimates.values()]
    dropped = {} if pairs.reasons is None else screening.counts_of(pairs.reasons)
    if any(map(is_lazy, sums)):
        import dask

        sums, dropped = dask.compute(sums, dropped)
    if dropped:
        screening.report_dropped(dropped)
    frames = []
    if by == "station":
        groups = pairs.grid.labels()
    else:
        groups = pairs.time.dates.month if by == "month" else np.zeros(len(pairs.time))
    for name, model_sums in zip(pairs.estimates, sums, strict=True):
        rows = pd.DataFrame(model_sums.reshape(len(model_sums), -1).T)
        totals = rows.groupby(groups, sort=by == "month").sum()
        label = {by: totals.index} if by in ("station", "month") else {}
        frames.append(pd.DataFrame({"model": name, **label, **scores_from(totals.to_numpy().T)}))
    scores = pd.concat(frames).sort_index(kind="stable").query("n > 0").reset_index(drop=True)
    if scores.empty:
        raise InputError(
            "No day has both a usable measurement and an estimate from every model. Check the units of rs, "
            "and the places."
        )
    return scores


def _sides(
    inputs: Inputs | Mapping[str, Inputs],
    measured: Inputs | None,
    rivals: Rivals,
    reading: Reading,
    on_means: bool,
    prefers_rs: bool,
) -> tuple[dict[str, Weather], Weather, dict[str, str]]:
    """The estimates by name, the measurements, and what was read as each role of the weather."""
    if isinstance(inputs, Mapping) and not isinstance(inputs, xr.Dataset):
        observed = apart([], measured, reading, "Evaluation")[1] if measured is not None else None
        if observed is None or rivals.are_named:
            raise InputError("Finished estimates are scored against measured=, with no model or calibration.")
        return {name: measurements_in(each, "Evaluation") for name, each in inputs.items()}, observed, {}
    inputs, observed = apart(inputs, measured, reading, "Evaluation")
    if observed is not None:
        reading = without_rs(reading)
        if not rivals.are_named and are_estimates(inputs, reading, prefers_rs):
            return finished(inputs, reading), observed, {}
    weather = as_weather(inputs, reading)
    results = estimates_from(weather.to_dataset(), rivals, on_means)
    roles: dict[str, str] = {}
    for result in results.values():
        roles |= json.loads(result.attrs["roles"])
    estimates = {name: measurements_in(result, "Evaluation") for name, result in results.items()}
    for estimate in estimates.values():
        estimate.account.inputs = weather.account.inputs
    return estimates, observed or measurements_in(weather, "Evaluation"), roles


@recorded
def evaluate(
    estimated: Inputs | ArrayLike | Mapping[str, Inputs | ArrayLike],
    measured: Inputs | ArrayLike | None = None,
    *,
    reference: Inputs | None = None,
    model: str | Sequence[str] | None = None,
    calibration: Fit | Sequence[Fit] | None = None,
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
    truth = either(measured, reference)
    if _is_bare(truth) and (arrays := _bare_by_name(estimated)):
        return _scores_of_arrays(arrays, truth, is_grouped=bool(by or report) or step != "daily")

    fits = [calibration] if isinstance(calibration, xr.Dataset | str | os.PathLike) else calibration or []
    rivals = Rivals(split_names(model), fits, coefficients, geometry)
    estimates, observed, roles = _sides(
        estimated, truth, rivals, reading_from(**reading), step != "daily", prefers_rs=measured is not None
    )
    pairs = paired(estimates, observed, step, start, end)
    scores = scores_of(pairs, by)
    if step == "climatology":
        period = "twelve monthly means"
    else:
        period = f"{pairs.time.period()}, {'monthly means' if pairs.time.monthly else 'daily values'}"
    scores.attrs = {"period": period, "roles": {**roles, "rs": observed.account.origins["rs"]}}
    if report is not None:
        from heliogrid.report.reports import scores_report

        files = [name for side in (*estimates.values(), observed) for name in side.account.inputs]
        overall = scores_of(pairs) if by else scores
        scores_report(pairs, overall, scores, list(dict.fromkeys(files))).write(report, overwrite)
    return scores
