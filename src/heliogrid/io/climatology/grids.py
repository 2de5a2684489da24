"""A climatology from grids, or from any dated record of radiation, which is averaged by calendar month.

The usual readers do the work. This dates the months that they would not, and settles a unit that is unstated.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from heliogrid.core import periods
from heliogrid.core.grid import label_text
from heliogrid.core.origins import InputUnit, Origin
from heliogrid.core.time_axis import NOMINAL_YEAR, from_months
from heliogrid.core.vocabulary import matches
from heliogrid.core.weather import Weather
from heliogrid.decode.assemble import decode_sources
from heliogrid.decode.fields import Source, has_time, list_fields
from heliogrid.decode.reading import Reading
from heliogrid.decode.units.convert import stated_unit
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.climatology.record import ANNUAL, MONTHS, Climatology, check_is_global, month_number
from heliogrid.io.files import InputFile
from heliogrid.io.grids.sources import open_datasets
from heliogrid.io.inputs import open_grid_sources
from heliogrid.messages import flag

_MONTH_DIMS = r"months?|c?time|t"
_WORLDCLIM_UNIT = "kJ m-2 d-1"  # its files state none


def _years_and_months(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """From 1 to 12, names of months or YYYYMM, with or without NASA POWER's thirteenth month."""
    if labels.dtype.kind in "iu" and len(labels) and (labels > 180_000).all() and (labels < 230_000).all():
        years, months = np.divmod(labels, 100)
        return (years, months) if ((months >= 1) & (months <= ANNUAL)).all() else None
    numbers = [month_number(label_text(label)) or 0 for label in labels[: ANNUAL + 1]]
    if sorted(numbers) not in (list(range(1, ANNUAL)), list(range(1, ANNUAL + 1))):
        return None
    return np.full(len(numbers), NOMINAL_YEAR), np.array(numbers)


def date_months(dataset: xr.Dataset) -> xr.Dataset | None:
    """Put a time axis in place of numbered or named months. None if there is no such dimension."""
    for dim, size in dataset.sizes.items():
        if not matches(_MONTH_DIMS, dim) or " since " in str(dataset[dim].attrs.get("units", "")):
            continue
        labels = dataset[dim].values
        counts_from_zero = labels.dtype.kind in "iuf" and np.array_equal(labels, np.arange(size))
        if found := _years_and_months(labels + 1 if counts_from_zero else labels):
            years, months = found
            kept = np.flatnonzero(months != ANNUAL)
            time = from_months(years[kept] * 12 + months[kept] - 1)
            undated = dataset.isel({dim: kept}).drop_vars([dim, "time"], errors="ignore")
            renamed = undated if dim == "time" else undated.rename_dims({dim: "time"})
            return renamed.assign_coords(time=time.coordinate()).assign_attrs(frequency="mon")
    return None


def open_monthly_sources(files: Sequence[InputFile], reading: Reading) -> list[Source]:
    """Open the files of a climatology, with their months dated."""
    if files[0].kind in ("netcdf", "zarr") and date_months(open_datasets(files[0])[0]) is not None:
        dated = [(date_months(open_datasets(file)[0]), file) for file in files]
        return [Source(own, file.name, file.identity) for own, file in dated if own is not None]
    return open_grid_sources(list(files), reading)


def decode_radiation(sources: Sequence[Source], reading: Reading) -> Weather:
    """Decode the radiation in the sources. It need not be named, dated or given a unit if that is plain."""
    maps = [
        field for source in sources for field in list_fields(source) if field.name in source.dataset.data_vars
    ]
    if not any(has_time(source.dataset) for source in sources):
        reading = replace(reading, dates=f"{NOMINAL_YEAR}-01")
    weather = decode_sources(sources, reading.only(["rs"]))
    lone = {field.name for field in maps if field.label.alone}
    if not weather.provenance.roles_held and len(lone) == 1:  # it is not recognisably anything else
        reading = replace(reading, var={"rs": lone.pop()})
        weather = decode_sources(sources, reading.only(["rs"]))
    chosen = weather.provenance.origins.get("rs", Origin()).variable
    for field in maps:
        if field.name == chosen:
            check_is_global(field.label, str(field))
    is_unstated = not reading.units and not any(
        stated_unit("rs", f.variable.attrs) for f in maps if f.label.alone
    )
    if "rs" in weather.provenance.set_aside and is_unstated:
        in_kilojoules = decode_sources(sources, replace(reading, units={"rs": _WORLDCLIM_UNIT}).only(["rs"]))
        if "rs" in in_kilojoules.series:
            warn(f"The climatology states no unit. It is taken to be {_WORLDCLIM_UNIT}, as in WorldClim.")
            origins, unit = in_kilojoules.provenance.origins, InputUnit(_WORLDCLIM_UNIT, is_assumed=True)
            origins["rs"] = replace(origins["rs"], evidence=None, units=(unit,))
            return in_kilojoules
    return weather


def average_to_climatology(weather: Weather) -> Climatology:
    """Average a record of radiation by calendar month. It is lazy, if the record is."""
    weather.require(["rs"], flag("--climatology"))
    time = weather.series["rs"].time
    absent = [name.title() for month, name in enumerate(MONTHS, 1) if month not in time.dates.month]
    if absent:
        raise InputError(
            f"The climatology covers {time.period()}, and lacks {listing(absent, 12)}. Give all twelve "
            "months; if they are in several files, name their folder or a pattern in quotes."
        )
    values = weather.values("rs", time)
    means, months = periods.monthly_mean(values, time, "rs")[:2]
    normals = periods.by_calendar_month(means, months.dates.month, "mean")
    return Climatology(
        normals, weather.grid, weather.provenance.origins["rs"], tuple(weather.provenance.inputs)
    )
