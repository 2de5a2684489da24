"""From units as people and agencies write them to units as UDUNITS does."""

import re

_DEGREE = r"(?:deg(?:ree)?s?|graden|°|º|˚|o)?[ _.]*"
# Spellings that UDUNITS lacks or reads otherwise: to it C is a coulomb and mb a millibarn.
_SPELLINGS = {
    rf"{_DEGREE}(c|celsius|celcius|centigrade)|℃": "degC",
    rf"{_DEGREE}(f|fahrenheit)|℉": "degF",
    rf"{_DEGREE}(k|kelvins?)": "K",
    r"\(?0 ?- ?1\)?|fraction|frac|-|~|dimensionless|unitless": "1",
    r"percent(age)?s?|pct|procenten|0 ?- ?100": "%",
    r"o[kc]tas?|octants|eighths|achtsten": "0.125",
    r"tenths": "0.1",
    r"mb|mbar|millibars?|hpa": "hPa",
    r"kpa": "kPa",
    r"kn|kts?|knots?": "knot",
    r"mph": "mile/h",
    r"kph|kmh|km/hr?": "km/h",
    r"in|inch(es)?": "inch",
    r"hrs?|hours?|uur|(h|hrs?|hours?)(/d|/day| d-1| day-1| per day)": "h",
    r"m of water( equivalent)?|gpm|masl|m a\.?s\.?l\.?|meters? msl": "m",
    r"(ly|langleys?)(/d|/day)?": "41840 J m-2",
}
# Parts of a longer unit, as in "mj/m sq".
_WORDS = {
    r"\b(c?m) ?sq\b\.?|\bsq\.? ?(c?m)\b": r"\1\2^2",
    r"\bmj": "MJ",
    r"\bkj": "kJ",
    r"\bkwh": "kW h ",
    r"\bwh": "W h ",
    r"\bj(?=[/ .]|c?m)": "J ",
    r"\bw(?=[/ .]|m)": "W ",
    r"(?<=J)(?=c?m)": " ",
    r"²": "2",
    r"⁻¹": "-1",
    r"⁻2": "-2",
}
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
    factor, unit = _without_factor(unit.strip())
    for pattern, spelling in _SPELLINGS.items():
        if re.fullmatch(pattern, unit, re.IGNORECASE):
            return factor, spelling
    for pattern, spelling in _WORDS.items():
        unit = re.sub(pattern, spelling, unit, flags=re.IGNORECASE)
    return factor, re.sub(r" +(?=[/. ])", "", unit)
