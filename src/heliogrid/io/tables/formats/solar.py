"""The hourly files of solar and building engineers: NSRDB, TMY3 and EPW. All are in local standard time."""

import re
from dataclasses import replace

import numpy as np

from heliogrid.core.time_axis import HOUR
from heliogrid.io.tables.cells import Cells, FileText, make_cells, split_cells
from heliogrid.io.tables.formats.format import FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import bad_line_error, numbered_lines, numbers_on
from heliogrid.io.tables.layout import split_line
from heliogrid.io.tables.numbers import parse_column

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


def _add_site(cells: Cells, name: str, zone_hours: float, lat: float, lon: float, elevation: float) -> Cells:
    station = None if name.lower() in ("", "-", "unknown") else name
    position = {"lat": lat, "lon": lon, "elevation": elevation}
    return replace(cells, station=station, position=position, zone=round(zone_hours * HOUR), preamble=[])


def _stamp_at_middle(hour_ending: np.ndarray, steps_per_hour: int = 1) -> list[str]:
    """Return the middle of each row's period, so that the hours 1 to 24 make a day."""
    step = np.arange(len(hour_ending)) % steps_per_hour
    seconds = np.rint((np.nan_to_num(hour_ending) - 1 + (step + 0.5) / steps_per_hour) * HOUR).astype(int)
    return [f"{second // HOUR}:{second // 60 % 60:02}:{second % 60:02}" for second in seconds.tolist()]


def _rain_if_reported(cells: Cells, heading: str) -> Cells:
    """Many typical years have no record of rain, and fill its column with zeros."""
    column = cells.find(heading)
    if column is None:
        return cells
    rain = parse_column(cells, column)
    return cells if ((rain > 0) & (rain < 999)).any() else cells.with_column(cells.headings[column], np.nan)


def _split_tmy3(text: FileText) -> Cells:
    header, separator = next(
        (at, found[1]) for at, line in enumerate(text.lines) if (found := re.match(_TMY3_HEADER, line))
    )
    if header == 0:
        raise bad_line_error(text, 1, "the station's number, name, state, zone and position")
    site = split_line(text.lines[header - 1], separator)
    numbers = " ".join(site[3:]).replace(",", ".")
    zone, lat, lon, elevation = numbers_on(text, header, numbers, ("zone", "lat", "lon", "elevation"))
    cells = split_cells(text._replace(lines=[""] * header + text.lines[header:], separator=separator))
    time = cells.column("time")
    hours = cells.with_column("hour", cells.body[time].str.partition(":")[0])
    cells = cells.with_column(
        cells.headings[time], _stamp_at_middle(parse_column(hours, hours.column("hour")))
    )
    if cells.has("lprecip_depth", "lprecip_quantity"):  # a total of several hours would be counted twice
        depth, period = (
            parse_column(cells, cells.column(f"lprecip_{name}")) for name in ("depth", "quantity")
        )
        cells = cells.with_column(
            cells.headings[cells.column("lprecip_depth")], np.where(period == 1, depth, np.nan)
        )
    return _add_site(_rain_if_reported(cells, "lprecip_depth"), site[1], zone, lat, lon, elevation)


def _split_epw(text: FileText) -> Cells:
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
            raise bad_line_error(text, number, "the 35 fields of an hour")
    columns = {name: [row[at] for row in rows.values()] for name, at in _EPW_FIELDS.items()}
    columns["rain"] = [row[_EPW_RAIN] if len(row) > _EPW_RAIN else "" for row in rows.values()]
    cells = make_cells(text, columns, list(rows))
    cells = cells.with_column(
        "hour", _stamp_at_middle(parse_column(cells, cells.column("hour")), steps_per_hour)
    )
    return _add_site(_rain_if_reported(cells, "rain"), site[1], zone, lat, lon, elevation)


def _is_nsrdb(cells: Cells) -> bool:
    return any(re.search(r"(?i)location id.*time zone", line) for line in cells.preamble)


NSRDB = TableFormat(
    "NSRDB",
    variables=(
        FormatColumn("temperature|tdry", "temperature", "degC"),
        FormatColumn("dew_point|tdew", "dewpoint", "degC"),
        FormatColumn("ghi", "rs", "W/m2"),
        FormatColumn("relative_humidity|rh", "rh", "%"),
        FormatColumn("pressure|pres", "pressure", "hPa"),
        FormatColumn("wind_speed|wspd", "wind", "m/s"),
    ),
    missing=(-9999, -999),
    instants=True,
    headings=("year", "month", "day", "hour"),
    confirm=_is_nsrdb,
)
TMY3 = TableFormat(
    "TMY3",
    variables=(
        FormatColumn("dry_bulb", "temperature", "degC"),
        FormatColumn("dew_point", "dewpoint", "degC"),
        FormatColumn("ghi", "rs", "W/m2"),
        FormatColumn("rhum", "rh", "%"),
        FormatColumn("pressure", "pressure", "hPa"),
        FormatColumn("wspd", "wind", "m/s"),
        FormatColumn("totcld", "cloud", "tenths"),
        FormatColumn("lprecip_depth", "precip", "mm"),
    ),
    missing=(-9900,),
    date_order="mdy",
    instants=True,
    zone_is_local=True,
    signature=_TMY3_HEADER,
    split=_split_tmy3,
)
EPW = TableFormat(
    "EPW",
    variables=(
        FormatColumn("dry_bulb", "temperature", "degC", missing=(99.9,)),
        FormatColumn("dew_point", "dewpoint", "degC", missing=(99.9,)),
        FormatColumn("global_horizontal", "rs", "W/m2", missing=(9999,)),
        FormatColumn("relative_humidity", "rh", "%", missing=(999,)),
        FormatColumn("station_pressure", "pressure", "Pa", missing=(999999,)),
        FormatColumn("wind_speed", "wind", "m/s", missing=(999,)),
        FormatColumn("total_sky_cover", "cloud", "tenths", missing=(99,)),
        FormatColumn("rain", "precip", "mm", missing=(999,)),
    ),
    instants=True,
    zone_is_local=True,
    signature=r"(?i)\ALOCATION,.*\nDESIGN CONDITIONS",
    split=_split_epw,
)
