"""Series at a point from gridded products: Daymet, NASA POWER, Open-Meteo and Visual Crossing."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.core.time_axis import DAY, HOUR
from heliogrid.core.vocabulary import normalise_name
from heliogrid.errors import InputError
from heliogrid.io.tables.cells import Cells, FileText, no_rows_error, split_cells
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import bad_line_error
from heliogrid.io.tables.layout import is_comment, split_line
from heliogrid.io.tables.numbers import parse_column, parse_number
from heliogrid.messages import flag

# R's daymetr writes "srad (W/m^2)" as "srad..W.m.2.".
_DAYLIGHT_FLUX, _DAY_LENGTH = "srad(_w_m_?2)?", "dayl(_s)?"
_HEADS_A_BLOCK = re.compile(r'(?i)(^|,)[ "]*time[ "]*(,|$)')


def _is_daymet(cells: Cells) -> bool:
    return cells.has(_DAYLIGHT_FLUX, _DAY_LENGTH) or (
        any("Daymet" in line for line in cells.preamble) and cells.has("yday")
    )


def _amend_daymet(cells: Cells) -> Cells:
    """`srad` is the mean over the hours of daylight, so the day's mean needs their length."""
    flux, day_length = cells.find(_DAYLIGHT_FLUX), cells.find(_DAY_LENGTH)
    if flux is None:
        return cells
    if day_length is None:
        refusal = "it is a mean over daylight hours, so download it again with the day length (dayl)"
        radiation = FormatColumn(_DAYLIGHT_FLUX, "rs", refusal=refusal)
    else:
        radiation = FormatColumn(_DAYLIGHT_FLUX, "rs", "W/m2")
        values = parse_column(cells, flux)
        day_mean = np.where(values < 0, np.nan, values * parse_column(cells, day_length) / DAY)
        cells = cells.with_column(cells.headings[flux], day_mean)
    return replace(cells, format=replace(DAYMET, variables=(radiation, *DAYMET.variables)))


def _amend_power(cells: Cells) -> Cells:
    if cells.has("parameter", "jan", "dec"):
        raise InputError(
            f"{cells.file} has NASA POWER's monthly figures, whose T2M_MAX and T2M_MIN are the extremes of "
            "the whole month. Download daily values."
        )
    header = "\n".join(cells.preamble)
    if elevation := re.search(r"(?i)elevation from .*= *(-?[\d.]+) meters", header):
        point = re.search(r"(?i)latitude +(-?\d+\.?\d*) +longitude +(-?\d+\.?\d*)", header)
        position = {"lat": float(point[1]), "lon": float(point[2])} if point else {}
        cells = replace(cells, position=position | {"elevation": float(elevation[1])})
    return replace(cells, zone=0 if re.search(r"\bin UTC\b", header) else None)


def _is_power(cells: Cells) -> bool:
    """POWER's names are in capitals, and have its own date columns beside them."""
    names = {"T2M_MAX", "T2M_MIN", "ALLSKY_SFC_SW_DWN", "PRECTOTCORR"} & set(cells.headings)
    return bool(names) or any("NASA/POWER" in line for line in cells.preamble)


def _weather_block(text: FileText, starts: list[int]) -> Cells:
    """Of the blocks of daily, hourly and current weather in one file, the best for a daily range."""

    def worth(start: int) -> tuple[bool, bool]:
        header = normalise_name(text.lines[start])
        is_series = ends[start] - start > 3
        return (
            "temperature_2m_max" in header and "temperature_2m_min" in header,
            is_series and "temperature_2m" in header,
        )

    ends = dict(zip(starts, [*starts[1:], len(text.lines)], strict=True))
    best = max(reversed(starts), key=worth)
    return split_cells(text._replace(lines=[""] * best + text.lines[best : ends[best]], separator=","))


def _places(text: FileText, end: int) -> pd.DataFrame:
    """Return the small table that comes first."""
    names, places = split_line(text.lines[0], ","), []
    for number, line in enumerate(text.lines[1:end], 2):
        if line.strip(", ") and not is_comment(line):
            place = {
                name: parse_number(cell) for name, cell in zip(names, split_line(line, ","), strict=False)
            }
            if place.get("utc_offset_seconds") is None:
                raise bad_line_error(text, number, ", ".join(names))
            places.append(place)
    if not places:
        raise bad_line_error(text, 2, ", ".join(names))
    return pd.DataFrame(places, dtype=float)


def _add_zones(cells: Cells, offsets: np.ndarray) -> Cells:
    """`offsets` are each row's seconds ahead of UTC."""
    heading, stamps = cells.headings[cells.column("time")], cells.body[cells.column("time")]
    if stamps.str.fullmatch(r"-?\d{6,}").all():  # timeformat=unixtime
        stamps = (stamps.to_numpy().astype(np.int64) + offsets).astype("M8[s]").astype(str)
    if not np.ptp(offsets):
        return replace(cells.with_column(heading, stamps), zone=int(offsets[0]))
    with_zones = [
        f"{stamp}{'-' if offset < 0 else '+'}{abs(offset) // HOUR:02}:{abs(offset) // 60 % 60:02}"
        for stamp, offset in zip(stamps, offsets.tolist(), strict=True)
    ]
    return cells.with_column(heading, with_zones) if ":" in np.asarray(stamps)[0] else cells


def _split_open_meteo(text: FileText) -> Cells:
    """A small table of places comes first, and then a block of rows for each step that was asked for."""
    starts = [at for at, line in enumerate(text.lines) if _HEADS_A_BLOCK.search(line)]
    if not starts:
        raise no_rows_error(text.file)
    cells, places = _weather_block(text, starts), _places(text, starts[0])
    if cells.has("location_id") and "location_id" in places:
        rows = places.set_index("location_id").reindex(parse_column(cells, cells.column("location_id")))
    else:
        rows = places.iloc[[0] * len(cells.body)]
    cells = _add_zones(cells, rows["utc_offset_seconds"].fillna(0).to_numpy(np.int64))
    position = {"lat": rows["latitude"], "lon": rows["longitude"], "elevation": rows["elevation"]}
    if len(places) == 1:
        return replace(cells, position={key: values.iloc[0] for key, values in position.items()})
    for key, values in position.items():
        cells = cells.with_column(key, values.to_numpy())
    return cells


DAYMET = TableFormat(
    "Daymet",
    variables=(
        FormatColumn("tmax(_deg_c)?", "tmax", "degC"),
        FormatColumn("tmin(_deg_c)?", "tmin", "degC"),
        FormatColumn("prcp(_mm_day)?", "precip", "mm"),
        FormatColumn("vp(_pa)?", VAPOUR_PRESSURE, "Pa"),
    ),
    missing=(-9999,),
    headings=(f"yday|{_DAY_LENGTH}",),
    confirm=_is_daymet,
    amend=_amend_daymet,
)
NASA_POWER = TableFormat(
    "NASA POWER",
    variables=(
        FormatColumn("t2m_max", "tmax", "degC"),
        FormatColumn("t2m_min", "tmin", "degC"),
        FormatColumn("t2m", "temperature", "degC"),
        FormatColumn("t2mdew", "dewpoint", "degC"),
        FormatColumn("rh2m", "rh", "%"),
        FormatColumn("ws2m", "wind", "m/s"),
        FormatColumn("ws10m", "wind", "m/s"),
        FormatColumn("ps", "pressure", "kPa"),
        FormatColumn("cloud_amt", "cloud", "%"),
        # The units of these depend on the step and on the community that was chosen.
        FormatColumn("prectot(corr)?", "precip"),
        FormatColumn("allsky_sfc_sw_dwn", "rs"),
    ),
    missing=(-999, -99),
    instants=True,  # an hour is stamped at its start
    headings=("year|date|yyyymmdd",),
    confirm=_is_power,
    amend=_amend_power,
)
_MODEL = r"(_(?!max|min|mean|previous|member|spread|low|mid|high|probability|hours|instant|sum)[a-z]\w*)?"
OPEN_METEO = TableFormat(
    "Open-Meteo",
    # Each heading has its unit, and may end in the name of a weather model.
    variables=(
        FormatColumn(f"temperature_2m_max{_MODEL}", "tmax"),
        FormatColumn(f"temperature_2m_min{_MODEL}", "tmin"),
        FormatColumn(f"temperature_2m_mean{_MODEL}", "tmean"),
        FormatColumn(f"temperature_2m{_MODEL}", "temperature"),
        FormatColumn(f"dew_?point_2m(_mean)?{_MODEL}", "dewpoint"),
        FormatColumn(f"precipitation(_sum)?{_MODEL}", "precip"),
        FormatColumn(f"rain(_sum)?{_MODEL}", "precip"),
        FormatColumn(f"shortwave_radiation(_sum)?{_MODEL}", "rs"),
        FormatColumn(f"sunshine_duration{_MODEL}", "sunshine"),
        FormatColumn(f"relative_?humidity_2m(_mean)?{_MODEL}", "rh"),
        FormatColumn(f"cloud_?cover(_mean)?{_MODEL}", "cloud"),
        FormatColumn(f"wind_?speed_10m(_mean)?{_MODEL}", "wind"),
        FormatColumn(f"wind_?gusts_10m(_max)?{_MODEL}", "gust"),
        FormatColumn(f"surface_pressure(_mean)?{_MODEL}", "pressure"),
    ),
    date_column="time",
    signature=r"\A(location_id,)?latitude,longitude,elevation,utc_offset_seconds",
    split=_split_open_meteo,
)


def _amend_visual_crossing(cells: Cells) -> Cells:
    """Its column "stations" lists the sources of each row, and names no place."""
    return replace(cells, headings=["sources" if name == "stations" else name for name in cells.headings])


_UNSTATED_SPEED = (
    "Visual Crossing gives km/h or mph, and does not say which; a daily speed is the day's highest. To use "
    f"it, give {flag('--units', {'{role}': 'UNIT'})}"
)
VISUAL_CROSSING = TableFormat(
    "Visual Crossing",
    # Temperature and rain are metric or in US units, as was ordered.
    variables=(
        FormatColumn("tempmax", "tmax"),
        FormatColumn("tempmin", "tmin"),
        FormatColumn("temp", "temperature"),
        FormatColumn("dew", "dewpoint"),
        FormatColumn("precip", "precip"),
        FormatColumn("humidity", "rh", "%"),
        FormatColumn("cloudcover", "cloud", "%"),
        FormatColumn("solarradiation", "rs", "W/m2"),
        FormatColumn("solarenergy", "rs", "MJ/m2"),
        FormatColumn("windspeed", "wind", refusal=_UNSTATED_SPEED),
        FormatColumn("windgust", "gust", refusal=_UNSTATED_SPEED),
    ),
    headings=("datetime", "feelslike(max)?", "precipprob|precipcover|solarenergy|stations"),
    amend=_amend_visual_crossing,
)
