"""`fill`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.api.calibrate import AUTO, calibrate
from heliogrid.api.estimate import estimate
from heliogrid.calibration import screening
from heliogrid.calibration.measurements import measurements_in, screened_at_stations
from heliogrid.calibration.merge.neighbours import FromNeighbours, from_neighbours
from heliogrid.calibration.merge.network import Network
from heliogrid.calibration.merge.recipe import flat_positions
from heliogrid.core.blocks import on_steps
from heliogrid.core.places import in_memory
from heliogrid.core.time_axis import DAY, TimeAxis, from_months
from heliogrid.core.weather import LISTED, Weather
from heliogrid.decode.reading import reading_from
from heliogrid.decode.series import Series
from heliogrid.decode.units.convert import limits_of
from heliogrid.engine.sun import ra_on
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.arguments import Inputs, as_weather

_NOT_INTERPOLATED = {"rs", "precip"}  # one wet day says little about the next


def _every_step(weather: Weather) -> Weather:
    """With a step for each date from each station's first to its last, also those that have no row."""
    own = weather.series["rs"].time
    numbers = np.arange(own.numbers[0], own.numbers[-1] + 1)
    time = from_months(numbers, own.calendar) if own.monthly else TimeAxis(numbers * DAY, own.calendar)
    series = {role: Series(weather.values(role, time), time) for role in weather.series}
    rows = np.ones(series["rs"].values.shape, bool)
    if weather.listed is not None:
        rows = (
            on_steps(np.asarray(weather.listed.values, np.float32), weather.listed.time.numbers, numbers) == 1
        )
    within = np.maximum.accumulate(rows) & np.maximum.accumulate(rows[::-1])[::-1]
    return replace(weather, series=series, listed=Series(within, time))


def _interpolated(role: str, series: Series, longest: int) -> Series:
    limits, shape = limits_of(role), series.values.shape
    frame = pd.DataFrame(series.values.reshape(shape[0], -1))
    frame = frame.where((frame >= limits.low) & (frame <= limits.high))
    known = pd.DataFrame(np.where(frame.notna(), np.arange(len(frame))[:, None], np.nan))
    short = known.bfill() - known.ffill() <= longest + 1
    return series._replace(
        values=frame.interpolate(limit_area="inside").where(short).to_numpy(np.float32).reshape(shape)
    )


def _with_bridged_inputs(weather: Weather, longest: int) -> xr.Dataset:
    series = dict(weather.series)
    for role in series.keys() - _NOT_INTERPOLATED:
        series[role] = _interpolated(role, series[role], longest)
    return replace(weather, series=series).to_dataset()


def _neighbours(
    weather: Weather, measured: np.ndarray, modelled: np.ndarray, geometry: str
) -> FromNeighbours:
    time = weather.series["rs"].time
    if measured[0].size < 2:
        raise InputError("--neighbours needs several stations in the table, and this has one. Leave it out.")
    lat, lon = flat_positions(weather.grid)
    if (unplaced := np.isnan(lat + lon)).any():
        raise InputError(
            f"--neighbours needs the lat and lon of {listing(weather.grid.labels()[unplaced])}. Add them, or "
            "give --stations FILE."
        )
    network = Network(
        weather.grid.labels(), lat, lon, time.numbers, measured, modelled, ra_on(time, lat, geometry)
    )
    found = from_neighbours(network, time.dates.month)
    gaps = np.isnan(measured)
    if gaps.any() and np.isnan(np.array(found)[:, gaps]).all():
        warn("--neighbours has no effect: no station has another within reach on the days that it lacks.")
    return found


def fill(
    table: Inputs,
    model: str = AUTO,
    *,
    calibration: xr.Dataset | str | os.PathLike | None = None,
    interpolate: int = 0,
    neighbours: bool = False,
    measured: Inputs | None = None,
    by: str | Sequence[str] | None = "station",
    by_month: bool = False,
    monthly: bool = False,
    robust: bool = False,
    terms: str | Sequence[str] | None = None,
    target: str | None = None,
    select: str | None = None,
    coefficients: Mapping[str, float | str] | None = None,
    geometry: str | None = None,
    start: object = None,
    end: object = None,
    **reading: Any,
) -> xr.Dataset:
    """Complete a measured record of radiation from a model that is calibrated on the record itself.

    Parameters
    ----------
    table
        Stations with `rs` and weather: a Dataset, a DataFrame or paths.
    model
        As for `calibrate`; by default the best model for each station.
    calibration
        A fit to use in place of a new one.
    interpolate
        Bridge gaps of up to this many days in the inputs, rain aside, by straight lines.
    neighbours
        Also use what the table's other stations measured on each day, as `merge` does in `estimate`.
    measured, by, by_month, monthly, robust, terms, target, select, coefficients, geometry, start, end
        As for `calibrate`, where a new fit is made.
    **reading
        As for `open_weather`.

    Returns
    -------
    xarray.Dataset
        `rs` in MJ m-2 d-1; `dropped`, the reason where screening rejected a measurement; and `origin`. That
        is measured, estimated, interpolated (estimated from interpolated inputs) or missing. With
        `neighbours` it may also be merged (the model and the neighbours) or neighbours (those alone).

    Examples
    --------
    >>> filled = heliogrid.fill("stations.csv", interpolate=2, neighbours=True)
    """
    weather = measurements_in(as_weather(table, reading_from(**reading)), "Filling")
    if len(weather.grid.dims) > 1:
        raise InputError(
            "fill completes station records, and this is a grid. Use calibrate and then estimate."
        )
    weather = _every_step(in_memory(weather))
    screened, _ = screened_at_stations(weather)
    dataset = weather.to_dataset()
    if calibration is None:
        calibration = calibrate(
            dataset,
            model,
            measured=measured,
            by=by,
            by_month=by_month,
            monthly=monthly,
            robust=robust,
            terms=terms,
            target=target,
            select=select,
            coefficients=coefficients,
            geometry=geometry,
            start=start,
            end=end,
        )
    elif model != AUTO:
        warn("A calibration brings its own model, so --model has no effect.")
    result = estimate(dataset, calibration=calibration)
    dims, shape = result["rs"].dims, result["rs"].shape

    kept, estimated = screened.values.reshape(shape), result["rs"].values
    by_origin = {"measured": kept}  # each day takes the first that has a value
    if neighbours:
        merged, by_neighbours = _neighbours(weather, kept, estimated, result.attrs["geometry"])
        by_origin |= {"merged": merged, "estimated": estimated, "neighbours": by_neighbours}
    else:
        by_origin["estimated"] = estimated
    if interpolate > 0:
        bridged = _with_bridged_inputs(weather, interpolate)
        by_origin["interpolated"] = estimate(bridged, calibration=calibration)["rs"].values
    known = [np.isfinite(values) for values in by_origin.values()]
    reasons = np.array(screening.REASONS, object)
    reasons[[screening.KEPT, screening.ABSENT]] = ""
    filled = result.assign(
        rs=result["rs"].copy(data=np.select(known, list(by_origin.values()), np.nan).astype(np.float32)),
        origin=(dims, np.select(known, list(by_origin), "missing").astype(object)),
        dropped=(dims, reasons[screened.reasons].reshape(shape)),
    )
    filled.attrs["title"] = "Measured global solar radiation, with its gaps filled"
    return filled.assign_coords({LISTED: dataset[LISTED]})
