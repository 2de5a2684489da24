"""Gathers each place's weather and radiation into the record that a crop model's file is written from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.calibration import screening
from heliogrid.core.account import refuse_unread_measurements, warn_about_unused
from heliogrid.core.places import load_weather
from heliogrid.core.station_files import StationFile
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Series, Weather
from heliogrid.crop_models import CropModelFormat, records
from heliogrid.crop_models.record import PlaceRecord
from heliogrid.decode.time.parse import find_time_axis
from heliogrid.engine.record import find_record
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import InputError, warn
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR
from heliogrid.version import __version__

_ESTIMATE = "estimate"  # beside the roles, so that one pass over a grid computes both


def _describe_method(result: xr.Dataset) -> str:
    attrs = result.attrs
    coefficients = find_record(result).coefficients
    details = [attrs["equation"], attrs.get("calibration", ""), attrs.get("merged", "")]
    if len(coefficients) < 9:
        details.append(", ".join(f"{name} {value}" for name, value in coefficients.items()))
    return f"heliogrid {__version__}, model {attrs['model']} ({'; '.join(filter(None, details))})"


def _screened_measurements(weather: Weather, time: TimeAxis, from_stations: bool) -> np.ndarray:
    """(day, place), NaN where there is none or screening drops it."""
    places = weather.grid.labels()
    if "rs" not in weather.series:
        return np.full((len(time), len(places)), np.nan)
    measured = np.asarray(weather.values("rs", time)).reshape(len(time), -1)
    ra = np.broadcast_to(compute_ra(time, weather.grid.lat, "fao56"), (len(time), *weather.grid.shape))
    screened = screening.screen_stations(measured, ra.reshape(measured.shape), places, monthly=False)
    if from_stations:
        refuse_unread_measurements(weather.provenance, screened.stations_in_wrong_unit(places))
    screening.warn_about_dropped(screened.counts())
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


class ExportInputs(NamedTuple):
    """What is known of the inputs beside their weather."""

    are_stations: bool  # as against a grid, whose radiation is no measurement
    station_files: Mapping[str, Sequence[StationFile]]
    wind_height: float | None  # the option


def _wind_height(name: str, weather: Weather, inputs: ExportInputs) -> float | None:
    """Return the height in m that the option gives, or else the station's files or the wind's variable."""
    if inputs.wind_height is not None or "wind" not in weather.series:
        return inputs.wind_height
    if not inputs.station_files:
        return weather.provenance.origins["wind"].sensor_height
    heights = sorted({file.wind_height for file in inputs.station_files.get(name, ()) if file.wind_height})
    if len(heights) > 1:
        raise InputError(
            f"The files of {name} have their wind at {heights[0]:g} m and at {heights[1]:g} m. Export them "
            f"apart, or give one height with {flag('--wind-height')}."
        )
    return heights[0] if heights else None


def check_export_inputs(weather: Weather, to: CropModelFormat, left_out: Collection[str]) -> None:
    """Refuse weather that a model cannot run on, and warn of all that its files will lack."""
    weather.require(PAIR, to.model)
    records.real_dates(weather.series["tmax"].time, to.model)
    if to.needs_rain:
        weather.require(["precip"], f"{to.model} needs rain on every day. The export")
    provenance = weather.provenance
    if "rs" not in left_out and not weather.grid.is_map:
        refuse_unread_measurements(provenance)
    wanted = [role for role in (*records.ROLES, "rs", "elevation") if role not in left_out]
    warn_about_unused(provenance, wanted, "The export")
    if provenance.origins["tmax"].format == to.model and not weather.station_files:
        warn(
            f"A Dataset does not keep the header and the further columns of a {to.model} file. To hand "
            "those on, export the file itself."
        )


def gather_records(
    weather: Weather,
    result: xr.Dataset,
    points: pd.DataFrame | None,
    to: CropModelFormat,
    swap: bool,
    inputs: ExportInputs,
) -> list[PlaceRecord]:
    """Make each place's unbroken record, with measured radiation where it passes screening."""
    time = find_time_axis(result)
    dates = records.real_dates(time, to.model)
    estimates = Series(result["rs"].data, time)
    weather = load_weather(replace(weather, series={**weather.series, _ESTIMATE: estimates}))
    columns = {role: records.possible_values(weather, role, time) for role in records.ROLES}
    measured = _screened_measurements(weather, time, inputs.are_stations)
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
        files = inputs.station_files.get(name, ())
        record = PlaceRecord(
            name, place.lat, place.lon, place.elevation, days, method, None, notes, inputs.are_stations
        )
        sources = tuple(file for file in files if file.format == to.model)
        found.append(record._replace(wind_height=_wind_height(name, weather, inputs), sources=sources))
    return found
