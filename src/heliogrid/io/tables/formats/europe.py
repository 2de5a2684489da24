"""The station files of ECA&D, of the Deutscher Wetterdienst and of Meteo-France."""

import re
from dataclasses import replace

import pandas as pd

from heliogrid.core.time_axis import HOUR
from heliogrid.io.tables.cells import Cells, FileText, split_cells
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn, TableFormat

_FIRST_OVERSEAS_DEPARTMENT = 96


def _split_ecad(text: FileText) -> Cells:
    """Under the long preamble, whose own commas would mislead the general splitter."""
    header = next((at for at, line in enumerate(text.lines) if re.match(r"\s*(STAID|SOUID)\s*,", line)), 0)
    cells = split_cells(text._replace(lines=[""] * header + text.lines[header:], separator=","))
    return replace(cells, preamble=text.lines[:header])


def _amend_ecad(cells: Cells) -> Cells:
    """A blended series names its station only in the preamble and in the file's name."""
    station = re.search(r"STAID:? *0*(\d+)", " ".join([*cells.preamble, cells.name]))
    return replace(cells, station=station[1] if station else None, preamble=[])


def _on_one_clock(cells: Cells) -> Cells:
    """The files of ten minutes are in MEZ before 2000, and in UTC from then on."""
    column = cells.column("mess_datum")
    stamps = cells.body[column].astype(str).str.strip()
    is_mez = (stamps.str.len() == len("YYYYMMDDHHMM")) & (stamps < "2000")
    if is_mez.all() or not is_mez.any():
        return replace(cells, zone=HOUR if is_mez.any() else 0)
    times = pd.to_datetime(stamps, format="%Y%m%d%H%M", errors="coerce") - pd.to_timedelta(is_mez * HOUR, "s")
    return replace(cells.with_column(cells.headings[column], times), zone=0)


def _amend_dwd(cells: Cells) -> Cells:
    """Times are in UTC. The hours of radiation are whole in true solar time, which a further column gives."""
    solar_time = cells.find("mess_datum_woz")
    if solar_time is None:
        return _on_one_clock(cells)
    stamps = cells.body[solar_time].astype(str).str.replace(":", "")
    if cells.has("sonnenscheindauer"):  # in the older files of hours it is in minutes
        cells = replace(
            cells, headings=["SD_LBERG" if h == "SONNENSCHEINDAUER" else h for h in cells.headings]
        )
    return cells.with_column(cells.headings[cells.column("mess_datum")], stamps)


def _amend_dwd_geography(cells: Cells) -> Cells:
    """Return a row for each site that the station has had; the last is the present one."""
    return replace(cells, body=cells.body.tail(1))


def _amend_meteo_france(cells: Cells) -> Cells:
    """Hours are in UTC in mainland France, and local overseas. A station starts with its department."""
    station = cells.coded(cells.column("num_poste")).texts[0].zfill(8)
    is_mainland = station[:2].isdecimal() and int(station[:2]) < _FIRST_OVERSEAS_DEPARTMENT
    return replace(cells, zone=0) if is_mainland else cells


ECAD = TableFormat(
    "ECA&D",
    variables=(
        FormatColumn("tx", "tmax", "0.1 degC"),
        FormatColumn("tn", "tmin", "0.1 degC"),
        FormatColumn("tg", "tmean", "0.1 degC"),
        FormatColumn("rr", "precip", "0.1 mm"),
        FormatColumn("qq", "rs", "W/m2"),
        FormatColumn("ss", "sunshine", "0.1 h"),
        FormatColumn("hu", "rh", "%"),
        FormatColumn("cc", "cloud", "okta"),
        FormatColumn("fg", "wind", "0.1 m/s"),
        FormatColumn("fx", "gust", "0.1 m/s"),
    ),
    missing=(-9999,),
    flag_heading="Q_{}",
    failed_flags="1",  # suspect
    signature=r"^ *(STAID, *)?SOUID, *DATE,|^ *STAID, *STANAME",
    split=_split_ecad,
    headings=("souid", "date", "q_[a-z]{2}"),
    amend=_amend_ecad,
)
DWD = TableFormat(
    "DWD",
    variables=(
        FormatColumn("txk|lufttemperatur_maximum", "tmax", "degC"),
        FormatColumn("tnk|lufttemperatur_minimum", "tmin", "degC"),
        FormatColumn("tmk", "tmean", "degC"),
        FormatColumn("tt_tu|tt_10|lufttemperatur", "temperature", "degC"),
        FormatColumn("vpm|dampfdruck", VAPOUR_PRESSURE, "hPa"),
        FormatColumn("td_10", "dewpoint", "degC"),
        FormatColumn("rsk|rs|r1|rws_10|niederschlagshoehe", "precip", "mm"),
        FormatColumn("fg_strahl|fg_lberg|gs_10|global_kw_j", "rs", "J/cm2"),
        FormatColumn("sdk|sd_strahl|sd_10|sonnenscheindauer", "sunshine", "h"),
        FormatColumn("sd_so|sd_lberg|stundensumme_sonnenschein", "sunshine", "min"),
        FormatColumn("nm|bedeckungsgrad", "cloud", "okta"),
        FormatColumn("upm|rf_tu|rf_10|rel_feuchte", "rh", "%"),
        FormatColumn("pm|pp_10|luftdruck_stationshoehe", "pressure", "hPa"),
        FormatColumn("fm|ff_10|windgeschwindigkeit", "wind", "m/s"),
        FormatColumn("fx|windspitze_maximum", "gust", "m/s"),
    ),
    missing=(-999,),
    date_column="mess_datum",
    headings=("stations_id", "mess_datum"),
    amend=_amend_dwd,
)
DWD_GEOGRAPHY = TableFormat(
    "DWD's positions of a station",
    headings=("stations_id", "geogr_breite", "von_datum"),
    amend=_amend_dwd_geography,
)
METEO_FRANCE = TableFormat(
    "Meteo-France",
    variables=(
        FormatColumn("tx", "tmax", "degC"),
        FormatColumn("tn", "tmin", "degC"),
        FormatColumn("tm", "tmean", "degC"),
        FormatColumn("t", "temperature", "degC"),
        FormatColumn("td", "dewpoint", "degC"),
        FormatColumn("tsvm?", VAPOUR_PRESSURE, "hPa"),
        FormatColumn("rr1?", "precip", "mm"),
        FormatColumn("glot?", "rs", "J/cm2"),
        FormatColumn("inst?", "sunshine", "min"),
        FormatColumn("um?", "rh", "%"),
        FormatColumn("pstat", "pressure", "hPa"),
        FormatColumn("ffm?", "wind", "m/s"),
        FormatColumn("fxi", "gust", "m/s"),
    ),
    flag_heading="Q{}",
    failed_flags=r"2([.,]0)?",  # doubtful
    date_column="aaaamm(jj(hh)?)?",
    headings=("num_poste", "aaaamm(jj(hh)?)?"),
    amend=_amend_meteo_france,
)
