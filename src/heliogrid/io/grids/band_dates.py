"""The dates of a raster's bands, from wherever the file or its sidecar has them."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core.time_axis import DAY, TimeAxis
from heliogrid.decode.time.parse import decode_time
from heliogrid.io.grids import named_dates
from heliogrid.io.grids.sidecars import TerraNotes

_DATE_TAGS = ("date_time", "datetime", "date", "time", "timestamp", "valid_time", "stdtime")
_UNIX_TIME_TAGS = {"grib_valid_time": 1, "system:time_start": 1000}  # with their ticks in a second


class Band(NamedTuple):
    number: int  # from 1
    description: str
    tags: Mapping[str, str]  # with keys in lower case
    terra_time: str | None


class BandDates(NamedTuple):
    time: TimeAxis
    origin: str
    is_climatology: bool = False


def _from_netcdf_tags(bands: Sequence[Band], common: Mapping[str, str], file: str) -> TimeAxis | None:
    """GDAL keeps the time axis of a NetCDF file that it converts."""
    for key in bands[0].tags:
        dim = key.removeprefix("netcdf_dim_")
        attrs = {name: common[f"{dim}#{name}"] for name in ("units", "calendar") if f"{dim}#{name}" in common}
        if dim != key and " since " in attrs.get("units", "") and all(key in band.tags for band in bands):
            return decode_time(xr.Variable("time", [float(band.tags[key]) for band in bands], attrs), file)
    return None


def _from_texts(texts: Sequence[str], origin: str, step: str, calendar: str | None) -> BandDates | None:
    """`step` is terra's word for what they stand for. A day of 0 marks a month, and a year of 0 none."""
    numbers = [re.findall(r"\d+", text) for text in texts]
    if step in ("years", "raw") or not all(numbers):
        return None
    if step == "months" or all(re.match(r"0+-\d+(-0+)?$", text) for text in texts):
        months = [int(parts[1] if len(parts) > 1 else parts[0]) for parts in numbers]
        fit = all(1 <= month <= 12 for month in months)
        return BandDates(named_dates.nominal_months(months), origin, is_climatology=True) if fit else None
    if step == "yearmonths" or all(re.match(r"\d{4}-\d+-0+$", text) for text in texts):
        texts = ["-".join(part.zfill(2) for part in parts[:2]) for parts in numbers]
    # terra pads no number, and a clock's seconds and zone would be taken for further dates.
    texts = [re.sub(r"(?<=[ :])(\d)(?=:|$)", r"0\1", text) for text in texts]
    time = named_dates.make_time_axis([named_dates.stamp_in(text) for text in texts], calendar)
    return None if time is None else BandDates(time, origin)


def _readings(
    bands: Sequence[Band], common: Mapping[str, str], terra: TerraNotes, file: str
) -> Iterator[BandDates | None]:
    calendar, by_tags = common.get("calendar"), "the bands' tags"
    if time := _from_netcdf_tags(bands, common, file):
        yield BandDates(time, by_tags)
    tags = [{**common, **bands[0].tags}] if len(bands) == 1 else [band.tags for band in bands]
    for key in _DATE_TAGS:
        if all(key in each for each in tags):
            yield _from_texts([each[key] for each in tags], by_tags, common.get("timestep", ""), calendar)
    for key, ticks in _UNIX_TIME_TAGS.items():
        if all(key in each for each in tags):
            seconds = [int(float(each[key].split()[0])) // ticks for each in tags]
            yield BandDates(TimeAxis(np.array(seconds)), by_tags)
    if bands[0].terra_time:
        texts = [str(band.terra_time) for band in bands]
        yield _from_texts(texts, "the sidecar .aux.json", terra.time_step, calendar)
    descriptions, by_labels = [band.description for band in bands], "the bands' labels"
    if all(descriptions):
        yield _from_texts(descriptions, by_labels, "", calendar)
        if not any(re.search(r"\d{4}", text) for text in descriptions):
            months = named_dates.months_by_name(descriptions)
            yield None if months is None else BandDates(months, by_labels, is_climatology=True)


def _agree(first: BandDates, second: BandDates) -> bool:
    if first.is_climatology or second.is_climatology:
        return np.array_equal(first.time.dates.month, second.time.dates.month)
    if first.time.monthly or second.time.monthly:
        return np.array_equal(first.time.months, second.time.months)
    return first.time.labels() == second.time.labels()


def find_band_dates(
    bands: Sequence[Band], common: Mapping[str, str], terra: TerraNotes, file: str
) -> BandDates | str | None:
    """Find the dates; or, if the file contradicts itself, why there are none; or None if it says nothing."""
    found = [reading for reading in _readings(bands, common, terra, file) if reading]
    # A label that several bands share, such as the month of a stack of days, does not date them.
    readings = [reading for reading in found if len(set(reading.time.seconds)) == len(bands)]
    if not readings:
        repeating = [reading for reading in found if len(set(reading.time.seconds)) > 1]
        return f"{repeating[0].origin} give several bands the same date" if repeating else None
    for first, second in itertools.combinations(readings, 2):
        if not _agree(first, second):
            both = (f"{reading.origin} ({reading.time.period()})" for reading in (first, second))
            return f"{' and '.join(both)} disagree"
    best = readings[0]
    one_a_month = len(set(best.time.months)) == len(bands) and not (best.time.seconds % DAY).any()
    says_monthly = common.get("frequency") == "mon" or any(reading.time.monthly for reading in readings)
    if says_monthly and one_a_month and (len(bands) > 1 or best.time.dates.day[0] == 1):
        return best._replace(time=replace(best.time, monthly=True))
    return best
