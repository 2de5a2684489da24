"""The hourly files of solar and building engineers: NSRDB, TMY3 and EPW. All are in local standard time."""

import re
from dataclasses import replace

import numpy as np

from heliogrid.core.time_axis import HOUR
from heliogrid.io.tables.cells import Cells, Text, cells_from, split_cells
from heliogrid.io.tables.formats.format import Format, Variable
from heliogrid.io.tables.formats.lines import bad_line, numbered_lines, numbers_on
from heliogrid.io.tables.layout import split_line
from heliogrid.io.tables.numbers import numbers_in

# The fields of an EPW row that are read, counted from 0.
_EPW_FIELDS = {
    "year": 0,
    "month": 1,
    "day": 2,
    "hour": 3,
    "dry bulb": 6,
    "dew point": 7,
    "relative humidity": 8,
    "station pressure": 9,
    "global horizontal": 13,
    "wind speed": 21,
    "total sky cover": 22,
}
_EPW_RAIN = 33
_TMY3_HEADER = r'(?i)^[ "]*Date \(MM/DD/YYYY\)[ "]*([,;\t])[ "]*Time \(HH:MM\)[ ",;\t]+ETR'


def _with_site(cells: Cells, name: str, zone_hours: float, lat: float, lon: float, elevation: float) -> Cells:
    station = None if name.lower() in ("", "-", "unknown") else name
    position = {"lat": lat, "lon": lon, "elevation": elevation}
    return replace(cells, station=station, position=position, zone=round(zone_hours * HOUR), preamble=[])


def _middle_of(hour_ending: np.ndarray, steps_per_hour: int = 1) -> list[str]:
    """The middle of each row's period, so that the hours 1 to 24 make a day."""
    step = np.arange(len(hour_ending)) % steps_per_hour
    seconds = np.rint((np.nan_to_num(hour_ending) - 1 + (step + 0.5) / steps_per_hour) * HOUR).astype(int)
    return [f"{second // HOUR}:{second // 60 % 60:02}:{second % 60:02}" for second in seconds.tolist()]


def _rain_if_reported(cells: Cells, heading: str) -> Cells:
    """Many typical years have no record of rain, and fill its column with zeros."""
    column = cells.find(heading)
    if column is None:
        return cells
    rain = numbers_in(cells, column)
    return cells if ((rain > 0) & (rain < 999)).any() else cells.with_column(cells.headings[column], np.nan)


def _split_tmy3(text: Text) -> Cells:
    header, separator = next(
        (at, found[1]) for at, line in enumerate(text.lines) if (found := re.match(_TMY3_HEADER, line))
    )
    if header == 0:
        raise bad_line(text, 1, "the station's number, name, state, zone and position")
    site = split_line(text.lines[header - 1], separator)
    numbers = " ".join(site[3:]).replace(",", ".")
    zone, lat, lon, elevation = numbers_on(text, header, numbers, ("zone", "lat", "lon", "elevation"))
    cells = split_cells(text._replace(lines=[""] * header + text.lines[header:], separator=separator))
    time = cells.column("time")
    hours = cells.with_column("hour", cells.body[time].str.partition(":")[0])
    cells = cells.with_column(cells.headings[time], _middle_of(numbers_in(hours, hours.column("hour"))))
    if cells.has("lprecip_depth", "lprecip_quantity"):  # a total of several hours would be counted twice
        depth, period = (numbers_in(cells, cells.column(f"lprecip_{name}")) for name in ("depth", "quantity"))
        cells = cells.with_column(
            cells.headings[cells.column("lprecip_depth")], np.where(period == 1, depth, np.nan)
        )
    return _with_site(_rain_if_reported(cells, "lprecip_depth"), site[1], zone, lat, lon, elevation)


def _split_epw(text: Text) -> Cells:
    site = split_line(text.lines[0], ",")
    place = [cell for cell in site if cell][-4:]
    lat, lon, zone, elevation = numbers_on(text, 1, " ".join(place), ("lat", "lon", "zone", "elevation"))
    periods = next(
        (line.split(",") for line in text.lines[:20] if line.upper().startswith("DATA PERIODS")), []
    )
    steps_per_hour = max(int(periods[2]), 1) if len(periods) > 2 and periods[2].strip().isdecimal() else 1
    rows = {at: line.split(",") for at, line in numbered_lines(text) if line.lstrip()[0].isdecimal()}
    for number, row in rows.items():
        if len(row) <= max(_EPW_FIELDS.values()):
            raise bad_line(text, number, "the 35 fields of an hour")
    columns = {name: [row[at] for row in rows.values()] for name, at in _EPW_FIELDS.items()}
    columns["rain"] = [row[_EPW_RAIN] if len(row) > _EPW_RAIN else "" for row in rows.values()]
    cells = cells_from(text, columns, list(rows))
    cells = cells.with_column("hour", _middle_of(numbers_in(cells, cells.column("hour")), steps_per_hour))
    return _with_site(_rain_if_reported(cells, "rain"), site[1], zone, lat, lon, elevation)


def _is_nsrdb(cells: Cells) -> bool:
    return any(re.search(r"(?i)location id.*time zone", line) for line in cells.preamble)


NSRDB = Format(
    "NSRDB",
    variables=(
        Variable("temperature|tdry", "temperature", "degC"),
        Variable("dew_point|tdew", "dewpoint", "degC"),
        Variable("ghi", "rs", "W/m2"),
        Variable("relative_humidity|rh", "rh", "%"),
        Variable("pressure|pres", "pressure", "hPa"),
        Variable("wind_speed|wspd", "wind", "m/s"),
    ),
    missing=(-9999, -999),
    instants=True,
    headings=("year", "month", "day", "hour"),
    confirm=_is_nsrdb,
)
TMY3 = Format(
    "TMY3",
    variables=(
        Variable("dry_bulb", "temperature", "degC"),
        Variable("dew_point", "dewpoint", "degC"),
        Variable("ghi", "rs", "W/m2"),
        Variable("rhum", "rh", "%"),
        Variable("pressure", "pressure", "hPa"),
        Variable("wspd", "wind", "m/s"),
        Variable("totcld", "cloud", "tenths"),
        Variable("lprecip_depth", "precip", "mm"),
    ),
    missing=(-9900,),
    date_order="mdy",
    instants=True,
    zone_is_local=True,
    signature=_TMY3_HEADER,
    split=_split_tmy3,
)
EPW = Format(
    "EPW",
    variables=(
        Variable("dry_bulb", "temperature", "degC", missing=(99.9,)),
        Variable("dew_point", "dewpoint", "degC", missing=(99.9,)),
        Variable("global_horizontal", "rs", "W/m2", missing=(9999,)),
        Variable("relative_humidity", "rh", "%", missing=(999,)),
        Variable("station_pressure", "pressure", "Pa", missing=(999999,)),
        Variable("wind_speed", "wind", "m/s", missing=(999,)),
        Variable("total_sky_cover", "cloud", "tenths", missing=(99,)),
        Variable("rain", "precip", "mm", missing=(999,)),
    ),
    instants=True,
    zone_is_local=True,
    signature=r"(?i)\ALOCATION,.*\nDESIGN CONDITIONS",
    split=_split_epw,
)
