"""`fill`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.api.calibrate import calibrate
from heliogrid.api.estimate import estimate
from heliogrid.calibration import screening
from heliogrid.calibration.calibrating import AUTO
from heliogrid.calibration.filling import add_absent_steps, bridge_gaps, estimate_from_neighbours
from heliogrid.calibration.measurements import read_measurements, screen_at_stations
from heliogrid.core.account import refuse_unread_measurements
from heliogrid.core.places import load_weather
from heliogrid.core.weather import LISTED
from heliogrid.decode.reading import make_reading
from heliogrid.errors import InputError, warn
from heliogrid.io.reading import Inputs, read_as_weather
from heliogrid.messages import flag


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
    weather = read_measurements(read_as_weather(table, make_reading(**reading)), "Filling")
    if len(weather.grid.dims) > 1:
        raise InputError(
            "fill completes station records, and this is a grid. Use calibrate and then estimate."
        )
    weather = add_absent_steps(load_weather(weather))
    screened, _ = screen_at_stations(weather)
    refuse_unread_measurements(weather.provenance, screened.stations_in_wrong_unit(weather.grid.labels()))
    if calibration is None:
        calibration = calibrate(
            weather,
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
        warn(f"A calibration brings its own model, so {flag('--model')} has no effect.")
    result = estimate(weather, calibration=calibration)
    dims, shape = result["rs"].dims, result["rs"].shape

    kept, estimated = screened.values.reshape(shape), result["rs"].values
    by_origin = {"measured": kept}  # each day takes the first that has a value
    if neighbours:
        merged, by_neighbours = estimate_from_neighbours(weather, kept, estimated, result.attrs["geometry"])
        by_origin |= {"merged": merged, "estimated": estimated, "neighbours": by_neighbours}
    else:
        by_origin["estimated"] = estimated
    if interpolate > 0:
        bridged = bridge_gaps(weather, interpolate)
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
    return filled.assign_coords({LISTED: weather.frame(weather.series["rs"].time)[LISTED]})
