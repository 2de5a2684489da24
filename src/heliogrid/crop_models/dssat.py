"""DSSAT's .WTH: one file a station, in columns that end under their headings."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from heliogrid.crop_models.names import four_letter_codes, plain_text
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
)
from heliogrid.errors import InputError
from heliogrid.messages import flag

_UNKNOWN = -99.0
_MOST_YEARS = 99  # the file's name has two digits for them
_WIDTH = 6  # of a column
_OTHER_SPELLINGS = ("TDEW", "RH2M")  # of the columns that are written anew
_STEP = 0.1  # of the values as they are written
_KM_A_DAY = 86.4  # for each m s-1


def _cells(values: pd.Series, decimals: int) -> pd.Series:
    """Write at most five characters, so that there is a blank in front even of 1,000 mm of rain."""

    def cell(value: float) -> str:
        texts = (f"{round(value, digits) + 0.0:.{digits}f}" for digits in range(decimals, -1, -1))
        return next((text for text in texts if len(text) < _WIDTH), f"{value:.0f}")

    return values.fillna(_UNKNOWN).map(cell)


def _columns(record: PlaceRecord) -> tuple[pd.DataFrame, list[str]]:
    """DSSAT ends a season on a day with no radiation or no range, so those get the least that it takes."""
    days, notes = record.days, []
    values = {"SRAD": days["rs"], "TMAX": days["tmax"], "TMIN": days["tmin"], "RAIN": days["precip"]}
    decimals = {heading: decimals_needed(record, column, 1, 2) for heading, column in values.items()}
    for heading, role, factor in (("DEWP", "dewpoint", 1), ("WIND", "wind", _KM_A_DAY), ("RHUM", "rh", 1)):
        if is_written(record, days[role], has_missing_code=True):
            values[heading], decimals[heading] = days[role] * factor, 1
    table = pd.DataFrame(values).round(decimals)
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
    texts = pd.DataFrame({heading: _cells(table[heading], decimals[heading]) for heading in values})
    for name, column in record.source_columns().items():
        if name not in (*texts, *_OTHER_SPELLINGS) and (column != "").any():
            texts[name] = column.replace("", f"{_UNKNOWN:.0f}").to_numpy()
    return texts, notes


def _site(record: PlaceRecord) -> tuple[dict[str, str], list[str]]:
    """Give the constants that follow the position: those of a DSSAT input, or else the record's own."""
    constants = record.source.constants if record.source else {}
    stated = {name: text for name, text in constants.items() if name not in ("INSI", "title") and text}
    stated = {name: text for name, text in stated.items() if not re.fullmatch(r"-99(\.[09]*)?", text)}
    months, notes = monthly_temperatures(record).mean(), []
    own = {"TAV": months.mean(), "AMP": max(months.max() - months.min(), _STEP)} if len(months) == 12 else {}
    site = dict.fromkeys(("TAV", "AMP", "REFHT", "WNDHT"), f"{_UNKNOWN:.1f}")
    site |= {name: f"{value:.1f}" for name, value in own.items()} | stated
    if record.wind_height and float(site["WNDHT"]) != record.wind_height:
        site["WNDHT"] = f"{record.wind_height:.1f}"
    if unknown := [name for name in ("TAV", "AMP") if name not in own and name not in stated]:
        notes.append(
            record_substitute(
                f"{' and '.join(unknown)} {'are' if len(unknown) > 1 else 'is'} -99, since the record does "
                "not have all twelve months. DSSAT then takes 20 degC for TAV and 5 for AMP."
            )
        )
    if "TAV" not in unknown and float(site["TAV"]) <= 0:
        notes.append(
            record_substitute(
                f"TAV is 0.1 in place of {site['TAV']}, since DSSAT takes 20 degC for any TAV of 0 or less."
            )
        )
        site["TAV"] = f"{_STEP:.1f}"
    return site, notes


def _aligned(heading: str, texts: Iterable[str]) -> list[str]:
    """Give a heading and its values, which all end in the same column."""
    cells = [heading, *texts]
    width = max(_WIDTH, max(map(len, cells)) + 1)
    return [cell.rjust(width) for cell in cells]


def _make_file(record: PlaceRecord, code: str) -> WeatherFile:
    first, years = record.dates[0].year, record.dates[-1].year - record.dates[0].year + 1
    if years > _MOST_YEARS:
        raise InputError(
            f"{record.name} has {years} years, and a DSSAT file holds at most {_MOST_YEARS}. Export it in "
            f"parts, with {flag('--start')} and {flag('--end')}."
        )
    table, notes = _columns(record)
    site, about_site = _site(record)
    notes += about_site
    lon, elevation = np.nan_to_num([record.lon, record.elevation], nan=_UNKNOWN)
    if np.isnan(record.lon):
        notes.append("The longitude is not known.")
    title = (record.source.constants.get("title") if record.source else "") or record.name
    site_headings, site_values = map(
        "".join, zip(*(_aligned(name, [text]) for name, text in site.items()), strict=True)
    )
    dates = ["@  DATE", *format_rows("{:4d}{:03d}", record.dates.year, record.dates.day_of_year)]
    columns = [_aligned(str(heading), texts) for heading, texts in table.items()]
    lines = [
        f"$WEATHER DATA : {plain_text(title)[:60]}",
        *comments(record, "!", notes),
        "",
        f"@ INSI      LAT     LONG  ELEV{site_headings}",
        f"  {code}{record.lat:9.3f}{lon:9.3f}{elevation:6.0f}{site_values}",
        *map("".join, zip(dates, *columns, strict=True)),
    ]
    return WeatherFile(f"{code}{first % 100:02d}{years:02d}.WTH", join_lines(lines), record)


def make_files(records: Sequence[PlaceRecord]) -> list[WeatherFile]:
    """Make a DSSAT .WTH file for each place."""
    return list(map(_make_file, records, four_letter_codes(record.name for record in records)))
