"""APSIM's .met: one file a station, with no code for a missing value."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from heliogrid.crop_models.names import file_stems, plain_text
from heliogrid.crop_models.record import (
    PlaceRecord,
    WeatherFile,
    comments,
    decimals_needed,
    format_rows,
    is_written,
    join_lines,
    monthly_temperatures,
    record_substitute,
    vapour_pressure,
    wind_at,
)
from heliogrid.errors import warn

_HECTOPASCALS = 10  # in a kPa
_REWRITTEN = ("site", "latitude", "longitude", "tav", "amp")


def _constants(record: PlaceRecord) -> dict[str, str]:
    return {name.lower(): value for name, value in record.source.constants.items()} if record.source else {}


def _stated_number(record: PlaceRecord, name: str) -> float | None:
    number = re.match(r"[-+]?\d*\.?\d+", _constants(record).get(name, ""))
    return float(number[0]) if number else None


def _further_columns(
    record: PlaceRecord, given: pd.DataFrame, written: Collection[str]
) -> dict[str, tuple[str, pd.Series]]:
    """Give the unit and the texts of each other column of an APSIM input. The format has no missing code."""
    units, columns = record.source.units if record.source else {}, {}
    for heading, texts in given.items():
        name = str(heading)
        if name.lower() in written or ("wind" in written and re.fullmatch("(?i)wind_?speed", name)):
            continue
        if (texts == "").any():
            warn(f"'{name}' is not on every day of {record.name}, and is left out.")
        else:
            columns[name] = (f"({units.get(name, '')})", texts)
    return columns


def _tav_and_amp(record: PlaceRecord) -> tuple[float, float, list[str]]:
    """Return the mean temperature, and the mean over whole years of the warmest month less the coldest."""
    stated = [_stated_number(record, name) for name in ("tav", "amp")]
    if stated[0] is not None and stated[1] is not None:
        return stated[0], stated[1], []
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
    decimals = {heading: decimals_needed(record, values, 2, 4) for heading, (_, values) in columns.items()}
    given = record.source_columns()
    vapour = pd.Series(vapour_pressure(record) * _HECTOPASCALS, days.index, name="humidity")
    is_handed_on = any(str(name).lower() == "vp" for name in given)
    if not is_handed_on and is_written(record, vapour, has_missing_code=False):
        columns["vp"] = ("(hPa)", vapour)
    if is_written(record, days["wind"], has_missing_code=False):
        wind, about_wind = wind_at(record, 2)
        columns["wind"] = ("(m/s)", pd.Series(wind, days.index))
        notes += about_wind
    texts = {
        heading: (unit, values.map(f"{{:.{decimals.get(heading, 2)}f}}".format))
        for heading, (unit, values) in columns.items()
    }
    texts |= _further_columns(record, given, columns)
    constants = {name: value for name, value in _constants(record).items() if name not in _REWRITTEN}
    digits = ".2f" if _stated_number(record, "tav") != tav else ".10g"
    lines = [
        "[weather.met.weather]",
        *comments(record, "!", [f"The station is {record.name}.", *notes]),
        f"site = {plain_text(_constants(record).get('site', stem))}",
        f"latitude = {record.lat:.4f} (DECIMAL DEGREES)",
        *([] if np.isnan(record.lon) else [f"longitude = {record.lon:.4f} (DECIMAL DEGREES)"]),
        f"tav = {tav:{digits}} (oC)",
        f"amp = {amp:{digits}} (oC)",
        *(plain_text(f"{name} = {value}") for name, value in constants.items()),
        "year day" + "".join(f" {heading:>8}" for heading in texts),
        "  ()  ()" + "".join(f" {plain_text(unit):>8}" for unit, _ in texts.values()),
        *format_rows(
            "{:4d} {:3d}" + " {:>8}" * len(texts),
            record.dates.year,
            record.dates.day_of_year,
            *(values for _, values in texts.values()),
        ),
    ]
    return WeatherFile(f"{stem}.met", join_lines(lines), record)


def make_files(records: Sequence[PlaceRecord]) -> list[WeatherFile]:
    """Make an APSIM .met file for each place."""
    return list(map(_make_file, records, file_stems(record.name for record in records)))
