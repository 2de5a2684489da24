"""`export`."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.analysis.points import Points, pick, table_of_points, weather_at_points
from heliogrid.api.estimate import estimate
from heliogrid.calibration import screening
from heliogrid.calibration.measurements import without_rs
from heliogrid.calibration.merge.recipe import read_stations
from heliogrid.core.places import in_memory
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.crop_models import FORMATS, Format, records
from heliogrid.crop_models.record import Record, WeatherFile
from heliogrid.decode.reading import reading_from, warn_if_unused
from heliogrid.decode.series import Series
from heliogrid.decode.time.parse import time_of
from heliogrid.engine.sun import ra_on
from heliogrid.errors import InputError, check_choice
from heliogrid.io.arguments import Inputs, as_weather, files_among
from heliogrid.io.discover import is_url
from heliogrid.io.write.publishing import check_target, publish_bytes
from heliogrid.version import __version__

_ESTIMATE = "estimate"  # beside the roles, so that one pass over a grid computes both
_WIND_HEIGHTS = (0.5, 100)  # m


def _method(result: xr.Dataset) -> str:
    attrs = result.attrs
    coefficients = json.loads(attrs["coefficients"])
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
    ra = np.broadcast_to(ra_on(time, weather.grid.lat, "fao56"), (len(time), *weather.grid.shape))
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


def _records_of(
    weather: Weather, result: xr.Dataset, points: pd.DataFrame | None, to: Format, swap: bool
) -> list[Record]:
    time = time_of(result)
    dates = records.real_dates(time, to.model)
    estimates = Series(result["rs"].data, time)
    weather = in_memory(replace(weather, series={**weather.series, _ESTIMATE: estimates}))
    columns = {role: records.possible_values(weather, role, time) for role in records.ROLES}
    measured = _screened_measurements(weather, time)
    columns["rs"] = np.where(
        np.isnan(measured), weather.series[_ESTIMATE].values.reshape(measured.shape), measured
    )
    columns["estimated"] = np.isnan(measured)
    found = []
    for k, place in enumerate(_positions(weather, points).itertuples()):
        name = str(place.Index)
        days = pd.DataFrame({role: values[:, k] for role, values in columns.items()}, dates)
        days, notes = records.ordered_extremes(days, name, swap)
        has_rain = to.needs_rain or days["precip"].notna().any()
        days = records.unbroken(
            days, name, ["tmax", "tmin", *(["precip"] if has_rain else []), "rs"], to.model
        )
        found.append(Record(name, place.lat, place.lon, place.elevation, days, _method(result), notes=notes))
    return found


def _publish(files: Sequence[WeatherFile], folder: Path, overwrite: bool, inputs: Sequence[str]) -> None:
    """Every name is checked before the first file is written."""
    for file in files:
        check_target(str(folder / file.name), overwrite, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        publish_bytes(str(folder / file.name), file.text.encode("ascii"), overwrite)


def _listing(files: Sequence[WeatherFile], folder: Path) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "station": file.record.name,
            "file": str(folder / file.name),
            "first": f"{file.record.dates[0]:%Y-%m-%d}",
            "last": f"{file.record.dates[-1]:%Y-%m-%d}",
            "days": len(file.record.days),
            "estimated": int(file.record.days["estimated"].sum()),
        }
        for file in files
        if file.record is not None
    )


def export(
    weather: Inputs,
    folder: str | os.PathLike,
    to: str,
    model: str | None = None,
    coefficients: Mapping[str, float | str | xr.DataArray] | None = None,
    *,
    points: Points | None = None,
    calibration: xr.Dataset | str | os.PathLike | None = None,
    merge: Inputs | None = None,
    geometry: str | None = None,
    terms: str | Sequence[str] | None = None,
    target: str | None = None,
    inverted: str = "missing",
    clear_sky_cap: bool = False,
    coast_km: float | None = None,
    start: object = None,
    end: object = None,
    fit_start: object = None,
    fit_end: object = None,
    wind_height: float | None = None,
    overwrite: bool = False,
    **reading: Any,
) -> pd.DataFrame:
    """Write complete weather files for a crop or water model, with radiation estimated where it is lacking.

    Measured radiation is kept where it passes screening, and each file's header says what was estimated and
    how. If any place has a gap in its temperature or rain, nothing is written. Stand-ins for vapour pressure
    and wind are those of FAO-56 (Allen and others, 1998).

    Parameters
    ----------
    weather
        Daily weather at stations, or a grid together with `points`: a Dataset, a DataFrame or paths.
    folder
        Where the files go. It is made if need be.
    to
        "dssat", "apsim", "cabo" (for WOFOST and PCSE) or "swatplus".
    model, coefficients, points, calibration, geometry, terms, target, inverted, clear_sky_cap, coast_km
        As for `estimate`.
    merge, start, end, fit_start, fit_end
        As for `estimate`.
    wind_height
        The height of the input's wind, in m. Without it, the wind is taken to be at 2 m.
    overwrite
        Replace files of the same names. No other file in the folder is touched.
    **reading
        As for `open_weather`.

    Returns
    -------
    pandas.DataFrame
        A row for each file: its station and path, its first and last day, and the number of its days and of
        those with estimated radiation.

    Examples
    --------
    >>> files = heliogrid.export("stations.csv", "dssat-weather", to="dssat", model="learned")
    """
    name = str(to).lower().replace("+", "plus")
    check_choice("format for --to", name, FORMATS)
    written = FORMATS[name]
    if is_url(str(folder)) or Path(folder).is_file():
        raise InputError(f"The files go in a local folder, and {folder} is not one. Name a folder.")
    if wind_height is not None and not _WIND_HEIGHTS[0] <= wind_height <= _WIND_HEIGHTS[1]:
        raise InputError(
            f"--wind-height is in metres above the ground, such as 2 or 10, not {wind_height:g}."
        )
    how = reading_from(**reading)
    places = None if points is None else table_of_points(points)
    if places is not None:
        how = replace(how, budget=how.budget._replace(places=len(places)))
    if merge is None:
        inputs, measured = as_weather(weather, how), None
        warn_if_unused(how, is_table=inputs.listed is not None, is_map=inputs.grid.is_map)
    else:
        is_among_inputs = set(files_among([merge])) & set(
            files_among(weather if isinstance(weather, list | tuple) else [weather])
        )
        inputs = as_weather(weather, how if is_among_inputs else without_rs(how))
        measured = read_stations(merge, how, inputs).to_dataset()
    if places is None and len(inputs.grid.dims) > 1:
        raise InputError(
            f"{written.model} takes weather at places, and this is a grid ({inputs.grid.describe()}). Name "
            "the places with --points."
        )
    inputs.require(["tmax", "tmin"], written.model)
    records.real_dates(inputs.series["tmax"].time, written.model)
    if written.needs_rain:
        inputs.require(["precip"], f"{written.model} needs rain on every day. The export")
    result = estimate(
        inputs.to_dataset(),
        model,
        coefficients,
        points=places,
        calibration=calibration,
        merge=measured,
        geometry=geometry,
        terms=terms,
        target=target,
        inverted=inverted,
        clear_sky_cap=clear_sky_cap,
        coast_km=coast_km,
        start=start,
        end=end,
        fit_start=fit_start,
        fit_end=fit_end,
    )
    if places is not None:
        inputs = weather_at_points(inputs, pick(inputs.grid, places.loc[result["station"].values]))
    found = _records_of(inputs, result, places, written, swap=inverted == "swap")
    files = written.files_of([record._replace(wind_height=wind_height) for record in found])
    other_files = [
        str(path)
        for path in (points, calibration, merge, how.stations)
        if isinstance(path, str | os.PathLike)
    ]
    _publish(files, Path(folder), overwrite, [*inputs.account.inputs, *other_files])
    return _listing(files, Path(folder))
