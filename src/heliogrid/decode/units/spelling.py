"""From units as people and agencies write them to units as UDUNITS does."""

import re
import unicodedata

_DEGREE = r"(?:deg(?:ree)?s?|grad(?:en|os|i)?|graus|°|o)?[ _.]*"
_SCALE = r"(?:[ _]+(?:scale|deg(?:ree)?s?))?"  # "Celsius_scale", as the IRI Data Library writes it
# Spellings that UDUNITS lacks or reads otherwise: to it C is a coulomb and mb a millibarn.
_SPELLINGS = {
    rf"{_DEGREE}(c|cel[sc]ius|cent[ií]grad(e|os?)){_SCALE}|℃": "degC",
    rf"{_DEGREE}(f|fah?renheit){_SCALE}|℉": "degF",
    rf"{_DEGREE}(k|kelvins?){_SCALE}": "K",
    r"\(?0 ?- ?1\)?|fraction|frac|-|~|dimensionless|unitless": "1",
    r"percent(age)?s?|pct|procenten|0 ?- ?100": "%",
    r"o[kc]tas?|octants|eighths|achtsten": "0.125",
    r"tenths|10分比": "0.1",
    r"mb|mbar|millibars?|hpa": "hPa",
    r"kpa": "kPa",
    r"kn|kts?|knots?": "knot",
    r"mph": "mile/h",
    r"kph|kmh|km/hr?": "km/h",
    r"in|inch(es)?": "inch",
    r"hrs?|hours?|uur|horas?|stunden|heures?|時間|(h|hrs?|hours?)(/d|/day| d-1| day-1| per day)": "h",
    r"m of water( equivalent)?|gpm|masl|m a\.?s\.?l\.?|meters? msl": "m",
    r"(ly|langleys?)(/d|/day)?": "41840 J m-2",
}
# Parts of a longer unit, as in "mj/m sq".
_WORDS = {
    r"\b(c?m) ?sq\b\.?|\bsq\.? ?(c?m)\b": r"\1\2^2",
    r"\bsquare[ _](c?m|(?:centi)?met(?:er|re))s?\b|\b(c?m|met(?:er|re))s?[ _]squared\b": r"\1\2^2",
    r"\b(dy|d[ií]as?|jour|tag|giorno|hari)\b": "day",
    r"\b(hrs)\b": "h",
    r"\b(mo|mth)\b": "month",
    r"( ?/ ?| per )(time_? ?step|step|ts|interval)$|[ .](time_?step|step)\^?-1$": "",
    r"\bmj": "MJ",
    r"\bkj": "kJ",
    r"\bkwh": "kW h ",
    r"\bwh": "W h ",
    r"\bj(?=[/ .]|c?m)": "J ",
    r"\bw(?=[/ .]|m)": "W ",
    r"(?<=J)(?=c?m)": " ",
}
_SYMBOL = r"[MkK]?J|k?W|kg|[cmk]?m|days?|d|hr?|s"
_RUN_TOGETHER = re.compile(rf"(?:(?:{_SYMBOL})(?:\^?-?\d)?[ .]?)+")
_LEADING_FACTOR = re.compile(
    r"(\d*[.,]?\d+[eE][-+]?\d+|\d*[.,]\d+|\d+(?= *[°A-Za-z])|tenths(?: of(?: a)?)?) *\*? *(\D.*)"
)
_STORED_TIMES_TEN = re.compile(r"(.*\D) *[*x] *(10+)")  # "degC*10" labels values that were multiplied by 10


def _without_factor(unit: str) -> tuple[float, str]:
    if match := _LEADING_FACTOR.fullmatch(unit):
        return 0.1 if match[1].startswith("tenths") else float(match[1].replace(",", ".")), match[2]
    if match := _STORED_TIMES_TEN.fullmatch(unit):
        return 1 / float(match[2]), match[1].strip()
    return 1.0, unit


def respell(unit: str) -> tuple[float, str]:
    """Give a leading or trailing factor, and the rest as UDUNITS writes it."""
    unit = unicodedata.normalize("NFKC", unit.replace("˚", "°").replace("º", "°")).replace("−", "-").strip()
    factor, unit = (1.0, unit) if unit == "10分比" else _without_factor(unit)
    for pattern, spelling in _SPELLINGS.items():
        if re.fullmatch(pattern, unit, re.IGNORECASE):
            return factor, spelling
    for pattern, spelling in _WORDS.items():
        unit = re.sub(pattern, spelling, unit, flags=re.IGNORECASE)
    return factor, re.sub(r" +(?=[/. ])", "", unit)


def list_readings(spelled: str, may_lack_area: bool) -> list[str]:
    """List what a unit may mean, UDUNITS' reading first. They differ in dimension, so a role takes only one.

    People put all that follows a slash below the line ("MJ/m2.d", "mm/3hr"), run symbols together ("ms-1"),
    and leave the square metre out of radiation ("MJ/hr").
    """
    readings = [spelled]
    above, slash, below = spelled.partition("/")
    if slash:
        readings.append(f"{above}/({below.replace('/', ' ')})")
    if _RUN_TOGETHER.fullmatch(spelled):
        readings.append(" ".join(re.findall(rf"(?:{_SYMBOL})(?:\^?-?\d)?", spelled)))
    if may_lack_area and re.fullmatch(r"[Mk]J ?/ ?(hr?|hour|d|day)", spelled.strip()):
        readings.append(f"({spelled})/m2")
    return readings
