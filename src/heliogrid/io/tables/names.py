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
        r"(dates?|datum|data|dato|fecha|tarikh|tanggal|tarih|ngay|дата|日期|年月日時?|年月|date_?time|time_?stamp"
        r"|yyyy_?mm_?dd(hh)?|aaaammjj(hh)?|yearmoda|mess_datum|valid_time)"
        rf"{_ZONE}(_[dmy_]+)?"
    ),
    "year": r"year|yr|yyyy|ano|anno|jahr|jaar|annee|tahun|год|年",
    "month": r"month|mon?|mm|mes|mese|monat|maand|mois|bulan|месяц|月",
    "day": r"day|dy|dd|dia|giorno|tag|dag|jour|hari|день|日",
    "doy": (
        r"doy|day_?of_?(the_)?year|year_?day|yday|j_?day|julian(_?(day|date))?(_number)?"
        r"|jul_date|m?jdn?|dia_juliano"
    ),
    "hour": rf"(hour|hr|hh|hora|heure|time|zeit|uhrzeit|hhmm){_ZONE}",
    "minute": r"minute|mn",
}
# The columns of a long table.
VARIABLE = r"(element|variable|parameter)(_?(id|name|code))?|param|elem|data_?type"
VALUE = r"(data_)?values?|wert|valor"
UNIT = r"units?"
TIME_ZONE = r"time_?zone|tz|utc_offset"
# Columns that name the station, by preference. A column of the second kind may merely count the rows.
STATION_IDS = r"stations?|station_(id|code|location)|stations_id|stn|staid|num_poste|indicativo|site(_id)?"
STATION_LABELS = r"station_name|location(_id)?|name|id"
PLACE_LABELS = r"(field|point|plot|place|farm|site)(_?(id|name|code))?"  # only in a list of places
POSITION = {
    "lat": rf"{words.LATITUDE_NAMES}|latitud|geogr_breite|geobreite",
    "lon": rf"{words.LONGITUDE_NAMES}|longitud|lng|geogr_laenge|geolaenge",
    "elevation": rf"{words.NAMES['elevation'][0]}|elev|altitude?|alti|hght|stationshoehe",
}
# Further names of roles, by preference. They rank below the names that grids use too.
ROLE_NAMES = (
    ("tmax", r"日?最高[気气]温|(air_)?temp(erature)?_high|high_temp(erature)?|(t|temp|temperatura)_maxima"),
    ("tmin", r"日?最低[気气]温|(air_)?temp(erature)?_low|low_temp(erature)?|(t|temp|temperatura)_minima"),
    ("tmean", r"日?平均[気气]温|(t|temp|temperatura)_med(ia)?|(air_)?temp(erature)?_(average|mean)"),
    ("temperature", r"[気气]温"),
    ("rh", r"平均湿度|相対湿度"),
    ("wind", r"(平均)?風速"),
    ("sunshine", r"日照時間"),
    ("pressure", r"(平均)?現地気圧"),
    ("cloud", r"平均雲量"),
    ("precip", r"(total|daily|sum)_?(precip|prcp|precipitation)|(precip|prcp|pcp)(_?(total|sum|amount))?"),
    ("precip", r"(total|daily|sum)_?rain(fall)?|rain(fall)?_(total|sum|amount)"),
    ("precip", r"precipitac(ao|ion)|precipitations|lluvia|chuva|pluie|pioggia|niederschlag|neerslag"),
    ("precip", r"curah_hujan|hujan|осадки|降水量(の合計)?"),
    ("rs", r"radn|irrad|(daily|total)_(solar_)?radiation|sol_?rad|glob_?rad|global_(horizontal_)?irradiance"),
    ("rs", r"solar_irradiance|(daily_)?(global_)?solar_exposure|radiac(ao|ion)(_solar)?(_global)?"),
    ("rs", r"rayonnement(_global)?|globalstrahlung|radiazione(_solare|_globale)?|(合計)?(全天)?日射量"),
)
_AFTER_SHARED_NAMES = 10  # a preference beyond any in `vocabulary.NAMES`
NOT_A_MEASUREMENT = r"flag|source|quality|attributes|units|prob|(^|_)(qc|q|code|days|type|net|angle)(_|$)"

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run text that starts so
TEMPERATURE_UNIT = re.compile(
    r"(?i:(?:°|º|\bdeg(?:rees?)?)\s?[cf]\b|celsius|fahrenheit|kelvin)|(?<=[a-z]{3})[CF]$"
)
BRACKETED = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")


# A data logger's names are a quantity, perhaps a unit, and a statistic, as in AirTempC_Max.
_LOGGER_NAME = re.compile(
    r"(?P<quantity>[A-Za-z]+?)_?(?P<unit>[CF]|k?W|[Mk]J|mm|in|ms|mph)?_(?P<statistic>Avg|Max|Min|Tot|Smp)"
)
_LOGGER_QUANTITIES = {
    r"air_?te?mp|temp_?air": {"Avg": "temperature", "Smp": "temperature", "Max": "tmax", "Min": "tmin"},
    r"rel_?hum(id)?": {"Avg": "rh", "Smp": "rh"},
    r"dew_?p(n|oin)?t": {"Avg": "dewpoint", "Smp": "dewpoint"},
    r"s(o?l|ola)r(_?rad)?|sol_?rad": {"Avg": "rs", "Tot": "rs"},
    r"wi?nd_?spd": {"Avg": "wind"},
    r"rain|precip": {"Tot": "precip"},
}
_LOGGER_UNITS = {"ms": "m/s", "W": "W/m2", "kW": "kW/m2", "MJ": "MJ/m2", "kJ": "kJ/m2"}


def read_logger_name(name: str) -> tuple[str, str | None] | None:
    """Give the role and any unit in a name such as SlrRad_W_Avg."""
    if parts := _LOGGER_NAME.fullmatch(name):
        for quantity, by_statistic in _LOGGER_QUANTITIES.items():
            if matches(quantity, parts["quantity"]) and parts["statistic"] in by_statistic:
                return by_statistic[parts["statistic"]], _LOGGER_UNITS.get(parts["unit"], parts["unit"])
    return None


def without_remarks(heading: str) -> str:
    """Give a heading without its bracketed remarks, and with any words that follow them."""
    return BRACKETED.sub(" ", heading).strip()


def strip_brackets(heading: str) -> str:
    """Give a heading up to its first bracket."""
    return re.sub(r"[(\[（].*", "", heading).strip()


def further_claim(name: str) -> Claim | None:
    """Find the role that one of `ROLE_NAMES` gives a column."""
    for preference, (role, pattern) in enumerate(ROLE_NAMES, _AFTER_SHARED_NAMES):
        if matches(pattern, name):
            return Claim(role, Evidence.NAME, preference)
    logged = read_logger_name(name)
    return Claim(logged[0], Evidence.NAME, _AFTER_SHARED_NAMES + len(ROLE_NAMES)) if logged else None


def claim_by_name(name: str) -> Claim | None:
    """Find the role that a column's name alone points to."""
    return further_claim(name) or recognise_role(Label(name, {}))


def claim_by_words(name: str) -> Claim | None:
    """Find the role that a column's name points to, or else the words in it."""
    return claim_by_name(name) or recognise_role(Label(name, {"description": name}))


def is_key_heading(text: str) -> bool:
    """Tell whether a column with this heading says when or at which station a row was measured."""
    patterns = (*DATE_PARTS.values(), STATION_IDS, STATION_LABELS)
    return any(matches(pattern, strip_brackets(text)) for pattern in patterns)


def is_position_heading(text: str) -> bool:
    """Tell whether a column with this heading holds a latitude, a longitude or an elevation."""
    return any(matches(pattern, strip_brackets(text)) for pattern in POSITION.values())


def is_known_heading(text: str) -> bool:
    """Tell whether a cell reads like the name of a column of weather, of dates or of places."""
    name = without_remarks(text)
    if len(name) >= 40:
        return False
    return is_position_heading(name) or is_key_heading(name) or claim_by_name(name) is not None
