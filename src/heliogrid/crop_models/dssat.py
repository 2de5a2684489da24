"""DSSAT's .WTH: one file a station, in columns that end under their headings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliogrid.crop_models.names import four_letter_codes, plain_text
from heliogrid.crop_models.record import (
    PlaceRecord,
    WeatherFile,
    comments,
    format_rows,
    join_lines,
    monthly_temperatures,
    record_substitute,
)
from heliogrid.errors import InputError
from heliogrid.messages import flag

_UNKNOWN = -99.0
_MOST_YEARS = 99  # the file's name has two digits for them
_STEP = 0.1  # of the values as they are written
_KM_A_DAY = 86.4  # for each m s-1


def _cells(values: pd.Series) -> pd.Series:
    """Six wide, with a blank in front even of 1,000 mm of rain."""
    return values.map(lambda value: f"{value + 0.0:6.1f}" if value < 999.95 else f"{value:6.0f}")


def _columns(record: PlaceRecord) -> tuple[pd.DataFrame, list[str]]:
    """DSSAT ends a season on a day with no radiation or no range, so those get the least that it takes."""
    days, notes = record.days, []
    table = pd.DataFrame(
        {"SRAD": days["rs"], "TMAX": days["tmax"], "TMIN": days["tmin"], "RAIN": days["precip"]}
    )
    for heading, role, factor in (("DEWP", "dewpoint", 1), ("WIND", "wind", _KM_A_DAY), ("RHUM", "rh", 1)):
        if record.has_all(role):
            table[heading] = days[role] * factor
    table = table.round(1)
    if (dark := table["SRAD"] < _STEP).any():
        table.loc[dark, "SRAD"] = _STEP
        notes.append(record_substitute("SRAD is raised to 0.1 on days with less, since DSSAT can stop at 0."))
    if (flat := table["TMAX"] <= table["TMIN"]).any():
        table.loc[flat, "TMAX"] = table["TMIN"] + _STEP
        notes.append(
            record_substitute("TMAX is raised by 0.1 on days when it equals TMIN, since DSSAT stops there.")
        )
    if "WIND" in table and record.wind_height is None:
        notes.append(record_substitute("The wind's height is not known, so DSSAT takes it to be 2 m."))
    return table, notes


def _make_file(record: PlaceRecord, code: str) -> WeatherFile:
    first, years = record.dates[0].year, record.dates[-1].year - record.dates[0].year + 1
    if years > _MOST_YEARS:
        raise InputError(
            f"{record.name} has {years} years, and a DSSAT file holds at most {_MOST_YEARS}. Export it in "
            f"parts, with {flag('--start')} and {flag('--end')}."
        )
    table, notes = _columns(record)
    months = monthly_temperatures(record).mean()
    mean, amplitude = months.mean(), months.max() - months.min()
    if len(months) < 12:
        mean = amplitude = _UNKNOWN
        notes.append(
            record_substitute("TAV and AMP are -99, since the record does not have all twelve months.")
        )
    lon, elevation = np.nan_to_num([record.lon, record.elevation], nan=_UNKNOWN)
    if np.isnan(record.lon):
        notes.append("The longitude is not known.")
    lines = [
        f"$WEATHER DATA : {plain_text(record.name)[:60]}",
        *comments(record, "!", notes),
        "",
        "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT",
        f"  {code}{record.lat:9.3f}{lon:9.3f}{elevation:6.0f}{mean:6.1f}{amplitude:6.1f}{_UNKNOWN:6.1f}"
        f"{record.wind_height or _UNKNOWN:6.1f}",
        "@  DATE" + "".join(f"{heading:>6}" for heading in table),
        *format_rows(
            "{:4d}{:03d}" + "{}" * table.shape[1],
            record.dates.year,
            record.dates.day_of_year,
            *(_cells(table[heading]) for heading in table),
        ),
    ]
    return WeatherFile(f"{code}{first % 100:02d}{years:02d}.WTH", join_lines(lines), record)


def make_files(records: Sequence[PlaceRecord]) -> list[WeatherFile]:
    """Make a DSSAT .WTH file for each place."""
    return list(map(_make_file, records, four_letter_codes(record.name for record in records)))
