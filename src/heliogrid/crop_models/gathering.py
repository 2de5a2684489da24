"""Gathers each place's weather and radiation into the record that a crop model's file is written from."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.calibration import screening
from heliogrid.core.places import load_weather
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Series, Weather
from heliogrid.crop_models import CropModelFormat, records
from heliogrid.crop_models.record import PlaceRecord
from heliogrid.decode.time.parse import find_time_axis
from heliogrid.engine.record import find_record
from heliogrid.engine.sun import compute_ra
from heliogrid.version import __version__

_ESTIMATE = "estimate"  # beside the roles, so that one pass over a grid computes both


def _describe_method(result: xr.Dataset) -> str:
    attrs = result.attrs
    coefficients = find_record(result).coefficients
    details = [attrs["equation"], attrs.get("calibration", ""), attrs.get("merged", "")]
    if len(coefficients) < 9:
        details.append(", ".join(f"{name} {value}" for name, value in coefficients.items()))
    return f"heliogrid {__version__}, model {attrs['model']} ({'; '.join(filter(None, details))})"


def _screened_measurements(weather: Weather, time: TimeAxis) -> np.ndarray:
    """(day, place), NaN where there is none or screening drops it."""
    places = weather.grid.labels()
    if "rs" not in weather.series:
        return np.full((len(time), len(places)), np.nan)
    measured = np.asarray(weather.values("rs", time)).reshape(len(time), -1)
    ra = np.broadcast_to(compute_ra(time, weather.grid.lat, "fao56"), (len(time), *weather.grid.shape))
    screened = screening.screen_stations(measured, ra.reshape(measured.shape), places, monthly=False)
    if screened.counts()["kept"]:
        screening.report_dropped(screened.counts())
    return np.maximum(screened.values, 0)


def _positions(weather: Weather, points: pd.DataFrame | None) -> pd.DataFrame:
    """lat, lon and elevation by name. A point's own elevation wins over its cell's."""
    grid = weather.grid
    known = {"lat": grid.lat, "lon": grid.lon, "elevation": weather.fixed.get("elevation")}
    columns = {
        key: np.broadcast_to(np.nan if values is None else values, grid.shape).ravel()
        for key, values in known.items()
    }
    table = pd.DataFrame(columns, grid.labels(), dtype=float)
    if points is not None:
        table.update(points)
    return table.assign(lon=(table["lon"] + 180) % 360 - 180)


def gather_records(
    weather: Weather, result: xr.Dataset, points: pd.DataFrame | None, to: CropModelFormat, swap: bool
) -> list[PlaceRecord]:
    """Make each place's unbroken record, with measured radiation where it passes screening."""
    time = find_time_axis(result)
    dates = records.real_dates(time, to.model)
    estimates = Series(result["rs"].data, time)
    weather = load_weather(replace(weather, series={**weather.series, _ESTIMATE: estimates}))
    columns = {role: records.possible_values(weather, role, time) for role in records.ROLES}
    measured = _screened_measurements(weather, time)
    columns["rs"] = np.where(
        np.isnan(measured), weather.series[_ESTIMATE].values.reshape(measured.shape), measured
    )
    columns["estimated"] = np.isnan(measured)
    found, method = [], _describe_method(result)
    for k, place in enumerate(_positions(weather, points).itertuples()):
        name = str(place.Index)
        days = pd.DataFrame({role: values[:, k] for role, values in columns.items()}, dates)
        days, notes = records.order_extremes(days, name, swap)
        has_rain = to.needs_rain or days["precip"].notna().any()
        days = records.trim_to_whole_days(
            days, name, ["tmax", "tmin", *(["precip"] if has_rain else []), "rs"], to.model
        )
        found.append(PlaceRecord(name, place.lat, place.lon, place.elevation, days, method, notes=notes))
    return found
