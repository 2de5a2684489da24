"""`export`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from heliogrid.api.estimate import estimate
from heliogrid.calibration.merge.recipe import read_stations
from heliogrid.crop_models import FORMATS
from heliogrid.crop_models.gathering import ExportInputs, check_export_inputs, gather_records
from heliogrid.crop_models.publishing import check_export_options, list_weather_files, publish_weather_files
from heliogrid.decode.reading import make_reading, reading_for_weather, warn_if_unused
from heliogrid.engine.points import pick_cells, weather_at_points
from heliogrid.errors import InputError, check_choice
from heliogrid.io.arguments import files_among
from heliogrid.io.points import Points, read_points
from heliogrid.io.reading import Inputs, read_as_weather
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR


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
    how. A file of the same format keeps its header, comments and further columns. Nothing is written if the
    measured radiation cannot be read, or if any place has a gap in its temperature or rain. Stand-ins for
    vapour pressure and wind are those of FAO-56 (Allen and others, 1998).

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
        The height of the input's wind, in m. By default it is the height that the input states, or else the
        one that the model expects.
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
    check_choice(f"format for {flag('--to')}", name, FORMATS)
    written = FORMATS[name]
    check_export_options(folder, wind_height)
    places = None if points is None else read_points(points)
    how = make_reading(**reading).for_places(places)
    if merge is None:
        inputs, measured = read_as_weather(weather, how), None
        warn_if_unused(how, is_table=inputs.listed is not None, is_map=inputs.grid.is_map)
    else:
        is_among_inputs = set(files_among([merge])) & set(
            files_among(weather if isinstance(weather, list | tuple) else [weather])
        )
        inputs = read_as_weather(weather, how if is_among_inputs else reading_for_weather(how))
        measured = read_stations(merge, how, inputs)
    if places is None and len(inputs.grid.dims) > 1:
        raise InputError(
            f"{written.model} takes weather at places, and this is a grid ({inputs.grid.describe()}). Name "
            f"the places with {flag('--points')}."
        )
    inputs = inputs.on_shared_steps() if set(PAIR) <= set(inputs.roles) else inputs
    check_export_inputs(inputs, written, how.left_out)
    known = ExportInputs(not inputs.grid.is_map, inputs.station_files, wind_height)
    result = estimate(
        inputs,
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
        inputs = weather_at_points(inputs, pick_cells(inputs.grid, places.loc[result["station"].values]))
    found = gather_records(inputs, result, places, written, inverted == "swap", known)
    files = written.files_of(found)
    other_files = [
        str(path)
        for path in (points, calibration, merge, how.stations)
        if isinstance(path, str | os.PathLike)
    ]
    publish_weather_files(files, Path(folder), overwrite, [*inputs.provenance.inputs, *other_files])
    return list_weather_files(files, Path(folder))
