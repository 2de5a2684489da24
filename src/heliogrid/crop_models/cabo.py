"""CABO files for WOFOST and PCSE: one for each station and year."""

from collections.abc import Sequence

import numpy as np

from heliogrid.core import air
from heliogrid.crop_models.names import file_stems
from heliogrid.crop_models.record import (
    PlaceRecord,
    WeatherFile,
    comments,
    describe_spans,
    format_rows,
    join_lines,
    record_substitute,
    vapour_pressure,
    wind_at,
)
from heliogrid.errors import InputError
from heliogrid.messages import flag

_YEARS = range(1900, 2900)  # that the last three digits tell apart
_STATION_NUMBER = 1
# Negative, they tell the model that the column holds radiation and not hours of sunshine.
_ANGSTROM = "-0.25 -0.50"
# PCSE 6.0 refuses a whole record for one value beyond these.
_TAKEN = {
    "rs": (0, 40, "MJ m-2"),
    "tmax": (-50, 60, "degC"),
    "tmin": (-50, 60, "degC"),
    "precip": (0, 250, "mm"),
}
_LEAST_VAPOUR = 0.007  # kPa
_ELEVATIONS = (-300, 6000)
_COLUMNS = (
    "The columns are station, year, day, radiation (kJ m-2 d-1), tmin and tmax (degC), vapour pressure "
    "(kPa), wind (m s-1) and rain (mm d-1)."
)


def _check(record: PlaceRecord) -> None:
    if record.dates[0].year not in _YEARS or record.dates[-1].year not in _YEARS:
        raise InputError(
            f"The names of CABO files can only tell the years from 1900 on. Give {flag('--start', 1900)}."
        )
    if record.elevation < _ELEVATIONS[0] or record.elevation > _ELEVATIONS[1]:
        raise InputError(
            f"{record.name} is at {record.elevation:g} m, and PCSE takes -300 to 6,000 m. Leave it out."
        )
    for role, (low, high, unit) in _TAKEN.items():
        if len(beyond := record.dates[~record.days[role].between(low, high)]):
            raise InputError(
                f"PCSE refuses {role} outside {low} to {high} {unit}, and {record.name} has that on "
                f"{describe_spans(beyond, 4)}. Correct those days, or keep clear of them with "
                f"{flag('--start')} and {flag('--end')}."
            )


def _vapour_and_wind(year: PlaceRecord) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """With FAO-56's stand-ins, since PCSE drops a day that lacks either without a word."""
    vapour, (wind, notes) = vapour_pressure(year), wind_at(year, 2)
    if (absent := np.isnan(vapour)).any():
        vapour = np.where(absent, air.saturation_pressure(year.days["tmin"].to_numpy()), vapour)
        where = "on every day" if absent.all() else "where the input has none"
        notes.append(
            record_substitute(f"Vapour pressure is a stand-in {where}: saturation at tmin (FAO-56).")
        )
    if (absent := np.isnan(wind)).any():
        wind = np.where(absent, air.USUAL_WIND, wind)
        where = "on every day" if absent.all() else "where the input has none"
        notes.append(record_substitute(f"Wind is a stand-in {where}: 2 m/s (FAO-56)."))
    return np.maximum(vapour, _LEAST_VAPOUR), wind, notes


def _angstrom(year: PlaceRecord) -> str:
    """Give the input's own A and B, if it has any that PCSE takes."""
    stated = year.source.constants if year.source else {}
    a, b = (abs(float(stated.get(f"Angstrom {name}", 0))) for name in "AB")
    is_taken = 0.1 <= a <= 0.4 and 0.3 <= b <= 0.7 and 0.6 <= a + b <= 0.9
    if not is_taken and (a or b):
        record_substitute(
            f"Angstrom A and B are {_ANGSTROM}, since PCSE refuses the input's {a:g} and {b:g}."
        )
    return f"{-a:g} {-b:g}" if is_taken else _ANGSTROM


def _make_file(year: PlaceRecord, stem: str) -> WeatherFile:
    vapour, wind, notes = _vapour_and_wind(year)
    if np.isnan(year.elevation):
        notes.append(record_substitute("The elevation is not known, and 0 m stands in for it."))
    if np.isnan(year.lon):
        notes.append(record_substitute("The longitude is not known, and 0 stands in for it."))
    lon, elevation = np.nan_to_num([year.lon, year.elevation])
    days, number = year.days, year.dates[0].year
    lines = [
        *comments(year, "*", [f"The station is {year.name}.", *notes, _COLUMNS]),
        f"{lon:9.4f} {year.lat:8.4f} {elevation:7.1f} {_angstrom(year)}",
        *format_rows(
            f"{_STATION_NUMBER:4d} {number}" + " {:3d} {:6.0f}. {:6.2f} {:6.2f} {:6.3f} {:5.2f} {:6.2f}",
            *(
                year.dates.day_of_year,
                days["rs"] * 1000,
                days["tmin"],
                days["tmax"],
                vapour,
                wind,
                days["precip"],
            ),
        ),
    ]
    return WeatherFile(f"{stem}{_STATION_NUMBER}.{number % 1000:03d}", join_lines(lines), year)


def make_files(records: Sequence[PlaceRecord]) -> list[WeatherFile]:
    """Make a CABO file for each place and year."""
    files = []
    for record, stem in zip(records, file_stems(record.name for record in records), strict=True):
        _check(record)
        name = f"{stem}_" if stem[-1].isdigit() else stem  # or it would run into the station's number
        for _, days in record.days.groupby(record.dates.year):
            files.append(_make_file(record._replace(days=days), name))
    return files
