"""The headings that only tables use. Patterns are matched as `core.vocabulary.matches` does."""

import re

from heliogrid.core import vocabulary as words
from heliogrid.core.origins import Evidence
from heliogrid.core.vocabulary import matches
from heliogrid.decode.roles import Claim, Label, recognise_role

_ZONE = r"(_?(utc|gmt|local|lst))?"
DATE_PARTS = {
    "date": (
        r"((obs(ervation)?|local|valid|start)_?)?"
        r"(dates?|datum|data|dato|fecha|tarikh|tanggal|tarih|ngay|дата|日期|年月日|date_?time|time_?stamp"
        r"|yyyy_?mm_?dd(hh)?|aaaammjj(hh)?|yearmoda|mess_datum|valid_time)"
        rf"{_ZONE}(_[dmy_]+)?"
    ),
    "year": r"year|yr|yyyy|ano|anno|jahr|jaar|annee|tahun|год|年",
    "month": r"month|mon?|mm|mes|mese|monat|maand|mois|bulan|месяц|月",
    "day": r"day|dy|dd|dia|giorno|tag|dag|jour|hari|день|日",
    "doy": r"doy|day_?of_?(the_)?year|year_?day|yday|j_?day|julian(_?day)?|jul_date|dia_juliano",
    "hour": rf"(hour|hr|hh|hora|heure|time|zeit|uhrzeit|hhmm){_ZONE}",
    "minute": r"minute|mn",
}
TIME_ZONE = r"time_?zone|tz|utc_offset"
# Columns that name the station, by preference. A column of the second kind may merely count the rows.
STATION_IDS = r"stations?|station_(id|code|location)|stations_id|stn|staid|num_poste|site(_id)?"
STATION_LABELS = r"station_name|location(_id)?|name|id"
PLACE_LABELS = r"(field|point|plot|place|farm|site)(_?(id|name|code))?"  # only in a list of places
POSITION = {
    "lat": rf"{words.LATITUDE_NAMES}|latitud|geogr_breite|geobreite",
    "lon": rf"{words.LONGITUDE_NAMES}|longitud|lng|geogr_laenge|geolaenge",
    "elevation": rf"{words.NAMES['elevation'][0]}|elev|altitude?|alti|hght|stationshoehe",
}
# Further names of roles, by preference. They rank below the names that grids use too.
ROLE_NAMES = (
    ("precip", r"(total|daily|sum)_?(precip|prcp|precipitation)|(precip|prcp|pcp)(_?(total|sum|amount))?"),
    ("precip", r"(total|daily|sum)_?rain(fall)?|rain(fall)?_(total|sum|amount)"),
    ("precip", r"precipitac(ao|ion)|precipitations|lluvia|chuva|pluie|pioggia|niederschlag|neerslag"),
    ("precip", r"curah_hujan|hujan|осадки|降水量"),
    ("rs", r"radn|irrad|(daily|total)_(solar_)?radiation|sol_?rad|glob_?rad|global_(horizontal_)?irradiance"),
    ("rs", r"solar_irradiance|(daily_)?(global_)?solar_exposure|radiac(ao|ion)(_solar)?(_global)?"),
    ("rs", r"rayonnement(_global)?|globalstrahlung|radiazione(_solare|_globale)?"),
)
_AFTER_SHARED_NAMES = 10  # a preference beyond any in `vocabulary.NAMES`
# Words by which a column that was not recognised may still be rain or radiation.
RESEMBLANCES = {
    "precip": r"(?<![a-z])rain|precip(?!itable)|prcp|pcp|ppt|pluv|lluvia|chuva|nied|regen|hujan",
    "rs": r"(^|_)[sg]?rad(?!ar|ius)|solar|strahl|irrad|ghi|glob|short_?wave|insol|rayonn",
}
NOT_A_MEASUREMENT = r"flag|source|quality|attributes|units|(^|_)(qc|q|code|days|type|net|angle)(_|$)"

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run text that starts so
BRACKETED = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")


def strip_brackets(heading: str) -> str:
    """Give a heading without its bracketed remarks."""
    return re.sub(r"[(\[（].*", "", heading).strip()


def further_claim(name: str) -> Claim | None:
    """Find the role that one of `ROLE_NAMES` gives a column."""
    for preference, (role, pattern) in enumerate(ROLE_NAMES, _AFTER_SHARED_NAMES):
        if matches(pattern, name):
            return Claim(role, Evidence.NAME, preference)
    return None


def claim_by_name(name: str) -> Claim | None:
    """Find the role that a column's name alone points to."""
    return further_claim(name) or recognise_role(Label(name, {}))


def is_key_heading(text: str) -> bool:
    """Tell whether a column with this heading says when or at which station a row was measured."""
    patterns = (*DATE_PARTS.values(), STATION_IDS, STATION_LABELS)
    return any(matches(pattern, strip_brackets(text)) for pattern in patterns)


def is_known_heading(text: str) -> bool:
    """Tell whether a cell reads like the name of a column of weather, of dates or of places."""
    name = BRACKETED.sub(" ", text).strip()
    if len(name) >= 40:
        return False
    is_position = any(matches(pattern, name) for pattern in POSITION.values())
    return is_position or is_key_heading(name) or claim_by_name(name) is not None
