"""APSIM's .met: one file a station, with no code for a missing value."""

from collections.abc import Sequence

import numpy as np

from heliogrid.crop_models.names import file_stems
from heliogrid.crop_models.record import (
    PlaceRecord,
    WeatherFile,
    comments,
    format_rows,
    join_lines,
    monthly_temperatures,
    record_substitute,
    vapour_pressure,
    wind_at_two_metres,
)

_HECTOPASCALS = 10  # in a kPa


def _tav_and_amp(record: PlaceRecord) -> tuple[float, float, list[str]]:
    """Return the mean temperature, and the mean over whole years of the warmest month less the coldest."""
    by_year = monthly_temperatures(record)
    months, whole_years = by_year.mean(), by_year.dropna()
    if len(months) == 12 and len(whole_years):
        return months.mean(), (whole_years.max(axis=1) - whole_years.min(axis=1)).mean(), []
    short = "tav and amp are from less than a year. Put the site's long-term values in their place."
    return months.mean(), months.max() - months.min(), [record_substitute(short)] if len(months) < 12 else []


def _make_file(record: PlaceRecord, stem: str) -> WeatherFile:
    days = record.days
    tav, amp, notes = _tav_and_amp(record)
    columns = {
        "radn": ("(MJ/m^2)", days["rs"]),
        "maxt": ("(oC)", days["tmax"]),
        "mint": ("(oC)", days["tmin"]),
        "rain": ("(mm)", days["precip"]),
    }
    if np.isfinite(vapour := vapour_pressure(record)).all():
        columns["vp"] = ("(hPa)", vapour * _HECTOPASCALS)
    if record.has_all("wind"):
        wind, about_wind = wind_at_two_metres(record)
        columns["wind"] = ("(m/s)", wind)
        notes += about_wind
    lines = [
        "[weather.met.weather]",
        *comments(record, "!", [f"The station is {record.name}.", *notes]),
        f"site = {stem}",
        f"latitude = {record.lat:.4f} (DECIMAL DEGREES)",
        *([] if np.isnan(record.lon) else [f"longitude = {record.lon:.4f} (DECIMAL DEGREES)"]),
        f"tav = {tav:.2f} (oC)",
        f"amp = {amp:.2f} (oC)",
        "year day" + "".join(f"{heading:>9}" for heading in columns),
        "  ()  ()" + "".join(f"{unit:>9}" for unit, _ in columns.values()),
        *format_rows(
            "{:4d} {:3d}" + " {:8.2f}" * len(columns),
            record.dates.year,
            record.dates.day_of_year,
            *(values for _, values in columns.values()),
        ),
    ]
    return WeatherFile(f"{stem}.met", join_lines(lines), record)


def make_files(records: Sequence[PlaceRecord]) -> list[WeatherFile]:
    """Make an APSIM .met file for each place."""
    return list(map(_make_file, records, file_stems(record.name for record in records)))
