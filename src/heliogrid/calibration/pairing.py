"""Estimates and screened measurements on the same steps and places."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.calibration import screening
from heliogrid.calibration.measurements import (
    common_steps,
    place_measurements,
    read_measurements,
    screen_at_stations,
)
from heliogrid.calibration.scores import compute_scores, score_sums, where_all_known
from heliogrid.core import periods
from heliogrid.core.blocks import Array, is_lazy, reindex_steps, spread_sample
from heliogrid.core.grid import Grid
from heliogrid.core.places import weather_at
from heliogrid.core.time_axis import NOMINAL_YEAR, TimeAxis, from_months
from heliogrid.core.weather import Series, Weather
from heliogrid.engine.sun import lazy_ra
from heliogrid.errors import InputError, check_choice
from heliogrid.io.reading import Inputs
from heliogrid.messages import flag

STEPS = ("daily", "monthly", "climatology")
_SAMPLED_VALUES = 2_000_000  # for the check of a reference grid's unit


class Pairs(NamedTuple):
    """Estimates by model, and measurements, all missing wherever one is."""

    estimates: dict[str, Array]
    measured: Array
    time: TimeAxis
    grid: Grid
    reasons: Array | None  # from the screening of a grid, still to be counted


def _screened(observed: Weather, grid: Grid, start: object, end: object) -> tuple[Series, Array | None]:
    if len(observed.grid.dims) <= 1:
        screened, time = screen_at_stations(observed, start, end)
        return Series(screened.values.reshape(len(time), *grid.shape), time), None
    observed = observed if observed.grid is grid else weather_at(observed, grid)
    time = observed.series["rs"].time
    time = time[time.between(start, end)]
    rs = observed.values("rs", time)
    ra = lazy_ra(time, grid.lat, rs)
    steps = spread_sample(len(time), int(np.clip(_SAMPLED_VALUES // rs[0].size, 3, 24)))
    screening.check_unit(np.asarray(rs[steps]), np.asarray(ra[steps]), time.monthly)
    screened = screening.screen_grid(rs, ra)
    return Series(screened.values, time), screened.reasons


def _climatology(series: Series) -> Series:
    means, months = periods.monthly_mean(series.values, series.time)[:2]
    normals = periods.by_calendar_month(means, months.dates.month, "mean")
    return Series(normals, from_months(NOMINAL_YEAR * 12 + np.arange(12)))


def pair_with_measurements(
    estimated: Mapping[str, Inputs | Weather],
    measured: Inputs | Weather,
    step: str = "daily",
    start: object = None,
    end: object = None,
) -> Pairs:
    """Put estimates and screened measurements on the same places and steps."""
    check_choice("step", step, STEPS)
    sides = {name: read_measurements(own, "Evaluation").only("rs") for name, own in estimated.items()}
    first = next(iter(sides.values()))
    observed = place_measurements(read_measurements(measured, "Evaluation").only("rs"), first.grid)
    grid = observed.grid if len(observed.grid.dims) <= 1 else first.grid
    truth, reasons = _screened(observed, grid, *((None, None) if step == "climatology" else (start, end)))
    every = [truth]
    for side in sides.values():
        time = side.series["rs"].time
        time = time[time.between(start, end)]
        every.append(Series((side if side.grid is grid else weather_at(side, grid)).values("rs", time), time))
    unlike_days = step == "monthly" and len({own.time.family for own in every}) > 1
    if step == "climatology":
        every = list(map(_climatology, every))
    elif unlike_days or any(own.time.monthly for own in every):
        every = [own if own.time.monthly else periods.monthly_mean(own.values, own.time) for own in every]
    time = every[0].time
    for own in every[1:]:
        time = common_steps(time, own.time)
    arrays = [reindex_steps(own.values, own.time.numbers, time.numbers) for own in every]
    truth_where_shared = where_all_known(*arrays)
    arrays = [where_all_known(values, truth_where_shared) for values in arrays]
    if step == "monthly" and not time.monthly:  # after pairing, so that both means are of the same days
        means = [periods.monthly_mean(values, time) for values in arrays]
        arrays, time = [own.values for own in means], means[0].time
    return Pairs(dict(zip(sides, arrays[1:], strict=True)), arrays[0], time, grid, reasons)


def score_pairs(pairs: Pairs, by: str | None = None) -> pd.DataFrame:
    """Score each model, overall or by station or month."""
    if by is not None:
        check_choice("grouping", by, ("overall", "station", "month"))
    if by == "station" and len(pairs.grid.dims) > 1:
        raise InputError(
            f"{flag('--by', 'station')} needs stations, and the measurements are a grid. Use "
            f"{flag('--by', 'month')}, or leave it out."
        )
    axis = 0 if by == "station" else tuple(range(1, pairs.measured.ndim))
    sums = [score_sums(values, pairs.measured, axis) for values in pairs.estimates.values()]
    dropped = {} if pairs.reasons is None else screening.count_reasons(pairs.reasons)
    if any(map(is_lazy, sums)):
        import dask

        sums, dropped = dask.compute(sums, dropped)
    if dropped:
        screening.report_dropped({reason: int(count) for reason, count in dropped.items()})
    frames = []
    if by == "station":
        groups = pairs.grid.labels()
    else:
        groups = pairs.time.dates.month if by == "month" else np.zeros(len(pairs.time))
    for name, model_sums in zip(pairs.estimates, sums, strict=True):
        rows = pd.DataFrame(model_sums.reshape(len(model_sums), -1).T)
        totals = rows.groupby(groups, sort=by == "month").sum()
        label = {by: totals.index} if by in ("station", "month") else {}
        frames.append(pd.DataFrame({"model": name, **label, **compute_scores(totals.to_numpy().T)}))
    scores = pd.concat(frames).sort_index(kind="stable").query("n > 0").reset_index(drop=True)
    if scores.empty:
        raise InputError(
            "No day has both a usable measurement and an estimate from every model. Check the units of rs, "
            "and the places."
        )
    return scores
