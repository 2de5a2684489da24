"""`evaluate`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.api.measurements import common_steps, measurements_in, screened_at_stations
from heliogrid.calibration import screening
from heliogrid.calibration.scores import score_sums, scores_from
from heliogrid.engine.sun import lazy_ra
from heliogrid.errors import InputError, check_choice
from heliogrid.weather import periods
from heliogrid.weather.blocks import Array, is_lazy, on_steps
from heliogrid.weather.grid import Grid
from heliogrid.weather.places import weather_at
from heliogrid.weather.series import Series
from heliogrid.weather.timeaxis import TimeAxis, from_months
from heliogrid.weather.weather import Weather

STEPS = ("daily", "monthly", "climatology")


class Pairs(NamedTuple):
    """Estimates by model and measurements on the same steps and places, all missing wherever one is."""

    estimates: dict[str, Array]
    measured: Array
    time: TimeAxis
    grid: Grid


def _named(estimated: Any) -> dict[str, Any]:
    if isinstance(estimated, Mapping) and not isinstance(estimated, xr.Dataset):
        return dict(estimated)
    return {str(getattr(estimated, "attrs", {}).get("model", "estimate")): estimated}


def _are_bare(*items: Any) -> bool:
    def bare(item: Any) -> bool:
        if isinstance(item, xr.DataArray):
            return "time" not in item.coords
        return isinstance(item, np.ndarray | pd.Series) or (
            isinstance(item, list | tuple) and np.asarray(item).dtype.kind in "fiu"
        )

    return all(map(bare, items))


def _screened(observed: Weather, grid: Grid, start: object, end: object) -> Series:
    if len(observed.grid.dims) <= 1:
        screened, time = screened_at_stations(observed, start, end)
        return Series(screened.values.reshape(len(time), *grid.shape), time)
    observed = observed if observed.grid is grid else weather_at(observed, grid)
    time = observed.series["rs"].time
    time = time[time.between(start, end)]
    rs = observed.values("rs", time)
    return Series(screening.screen_grid(rs, lazy_ra(time, grid.lat, rs)).values, time)


def _climatology(series: Series) -> Series:
    means, months = periods.monthly_mean(series.values, series.time)[:2]
    return Series(
        periods.by_calendar_month(means, months.dates.month, "mean"), from_months(2001 * 12 + np.arange(12))
    )


def paired(
    estimated: Any, measured: Any, step: str = "daily", start: object = None, end: object = None
) -> Pairs:
    check_choice("step", step, STEPS)
    observed = measurements_in(measured, "Evaluation")
    sides = {name: measurements_in(own, "Evaluation") for name, own in _named(estimated).items()}
    first = next(iter(sides.values()))
    grid = observed.grid if len(observed.grid.dims) <= 1 else first.grid
    if observed.grid.lat_name is None and first.grid.shape == grid.shape:
        observed = Weather(first.grid, observed.series, {}, observed.account)
    truth = _screened(observed, grid, *((None, None) if step == "climatology" else (start, end)))
    series = {}
    for name, side in sides.items():
        side = Weather(side.grid, {"rs": side.series["rs"]}, {}, side.account)
        side, time = side if side.grid is grid else weather_at(side, grid), side.series["rs"].time
        time = time[time.between(start, end)]
        series[name] = Series(side.values("rs", time), time)
    every = [truth, *series.values()]
    if step == "climatology":
        every = list(map(_climatology, every))
    elif any(own.time.monthly for own in every):
        every = [own if own.time.monthly else periods.monthly_mean(own.values, own.time) for own in every]
    time = every[0].time
    for own in every[1:]:
        time = common_steps(time, own.time)
    arrays = [on_steps(own.values, own.time.numbers, time.numbers) for own in every]
    gaps = sum(0 * values for values in arrays)
    arrays = [values + gaps for values in arrays]
    if step == "monthly" and not time.monthly:  # after pairing, so that both means are of the same days
        means = [periods.monthly_mean(values, time) for values in arrays]
        arrays, time = [own.values for own in means], means[0].time
    return Pairs(dict(zip(series, arrays[1:], strict=True)), arrays[0], time, grid)


def scores_of(pairs: Pairs, by: str | None = None) -> pd.DataFrame:
    if by is not None:
        check_choice("grouping", by, ("overall", "station", "month"))
    if by == "station" and len(pairs.grid.dims) > 1:
        raise InputError(
            "--by station needs stations, and the measurements are a grid. Use --by month, or leave it out."
        )
    axis = 0 if by == "station" else tuple(range(1, pairs.measured.ndim))
    sums = [score_sums(values, pairs.measured, axis) for values in pairs.estimates.values()]
    if any(map(is_lazy, sums)):
        import dask

        sums = list(dask.compute(*sums))
    frames = []
    for name, own in zip(pairs.estimates, sums, strict=True):
        keys = (
            pairs.grid.labels()
            if by == "station"
            else pairs.time.dates.month
            if by == "month"
            else np.zeros(len(pairs.time))
        )
        totals = pd.DataFrame(own.reshape(len(own), -1).T).groupby(keys, sort=by == "month").sum()
        label = {by: totals.index} if by in ("station", "month") else {}
        frames.append(pd.DataFrame({"model": name, **label, **scores_from(totals.to_numpy().T)}))
    scores = pd.concat(frames).sort_index(kind="stable").query("n > 0").reset_index(drop=True)
    if scores.empty:
        raise InputError(
            "No day has both a usable measurement and an estimate from every model. Check the units of rs, and the places."
        )
    return scores


def evaluate(
    estimated: Any,
    measured: Any,
    *,
    by: str | None = None,
    step: str = "daily",
    start: object = None,
    end: object = None,
) -> pd.DataFrame:
    """Score estimates against screened measurements, on the days that every model has.

    estimated: a result of `estimate` or its file, or a mapping of names to several.
    measured: stations or a reference grid with `rs`. Two plain arrays are compared as they are, unscreened.
    by: "station" or "month"; by default one row a model.
    step: "daily", "monthly" for monthly means, or "climatology" for twelve means, which may be from different years.
    start, end: the period; for a climatology, that of the estimates.

    Returns a row for each model and group. With e = estimated - measured in MJ m-2 d-1: n, mbe, mae, rmse; mbe_pct and
    rmse_pct, of the measured mean; mpe, mape and e_pct = -mpe, in per cent; crm; nse; Pearson's r; and Stone's (1993) t
    with its 95 % critical value.
    """
    named = _named(estimated)
    if not _are_bare(measured, *named.values()):
        return scores_of(paired(named, measured, step, start, end), by)
    truth, guesses = np.ravel(measured).astype(float), [np.ravel(own).astype(float) for own in named.values()]
    if any(guess.shape != truth.shape for guess in guesses) or by or step != "daily":
        raise InputError(
            "Plain arrays must have one length, and have no dates or stations to group by. Give Datasets."
        )
    truth = truth + 0 * sum(guesses)
    return pd.DataFrame(
        {
            "model": list(named),
            **scores_from(np.stack([score_sums(guess, truth, 0) for guess in guesses], -1)),
        }
    )
