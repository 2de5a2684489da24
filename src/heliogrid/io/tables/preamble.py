"""What the lines above a table's data say of its station, its position and its time zone."""

import itertools
import re

from heliogrid.core.vocabulary import matches
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.layout import is_data, split_line
from heliogrid.io.tables.names import POSITION, strip_brackets

_GAP = r"[\s:;,=\"]*"
_NUMBER = r"(?P<number>[-+]?\d+(?:[.,]\d+)?)"
_NO_MINUTES = r"(?![\d.,]*(?:\s*[°:º]\s*| +)\d+\s*['′:NSEW\s])"
_DEGREES = rf"{_NUMBER}{_NO_MINUTES}\s*(?:°|deg\w*\.?)?\s*(?P<side>[NSEW](?=\b|outh|est))?"
_POSITION = {
    "lat": (
        rf"\b(?:lat|latitude?|lintang)\b{_GAP}{_DEGREES}",
        r"(?P<number>\d+\.\d+)\s*°?\s*(?P<side>[NS])\b",
    ),
    "lon": (
        rf"\b(?:long?|longitude?|bujur)\b{_GAP}{_DEGREES}",
        r"(?P<number>\d+\.\d+)\s*°?\s*(?P<side>[EW])\b",
    ),
    "elevation": (rf"\b(?:altitude?|elevation|elevasi|station height)\b{_GAP}{_NUMBER}(?![\d.,]*\s*f)",),
}
_STATION = re.compile(
    r"(?im)^\W*(?:station(?: name)?|esta[cç][aã]o|nama stasiun)\s*[:=][\s;,\"']*(?P<name>[^;,\"\t\n]+)"
)
_ZONE = re.compile(
    rf"(?im)(?<!local )\b(?:time[ _]?zone|utc[ _]offset(?P<in_seconds>_seconds)?)\b"
    rf"{_GAP}(?P<zone>[^;,\"\t\n]+)"
)
_TIMES_IN_ZONE = re.compile(
    r"(?i)\btime(?:s|stamps?)?\b[\w :]{0,20}?\b(?P<zone>(?:utc|gmt)\b ?(?:[-+][\d:]+)?)"
)


def _statements(cells: Cells) -> str:
    """Return the preamble, with any row of names over a row of values rewritten as lines of "name: value"."""
    lines = [line.replace("−", "-") for line in cells.preamble]
    rows = [split_line(line, cells.separator) for line in lines]
    for at, (names, values) in enumerate(itertools.pairwise(rows)):
        names_latitude = any(matches(POSITION["lat"], strip_brackets(name)) for name in names)
        is_alone = at + 2 >= len(rows) or not is_data(rows[at + 2])
        if names_latitude and not is_data(names) and not any(map(_is_number, names)) and is_alone:
            pairs = list(zip(names, values, strict=False))
            if any(
                matches(POSITION["lat"], strip_brackets(name)) and _is_number(value) for name, value in pairs
            ):
                lines[at] = "\n".join(
                    f"{_without_unit(name)}: {value} {_feet(name)}" for name, value in pairs
                )
                lines[at + 1] = ""
    return "\n".join(lines)


def _is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, text) is not None


def _without_unit(name: str) -> str:
    return "elevation" if matches(POSITION["elevation"], strip_brackets(name)) else strip_brackets(name)


def _feet(name: str) -> str:
    return "ft" if re.search(r"\b(ft|feet)\b", name) else ""


def stated_position(cells: Cells) -> dict[str, float]:
    """Read lat, lon and elevation, as far as the preamble gives one value for each."""
    text, position = _statements(cells), {}
    for key, patterns in _POSITION.items():
        values = set()
        for match in (match for pattern in patterns for match in re.finditer(pattern, text, re.IGNORECASE)):
            value, side = float(match["number"].replace(",", ".")), match.groupdict().get("side") or ""
            values.add(-abs(value) if side.upper() in ("S", "W") else value)
        if len(values) == 1:
            position[key] = values.pop()
    return position


def stated_station(cells: Cells) -> str | None:
    """Read the station's name, if the preamble gives one."""
    match = _STATION.search(_statements(cells))
    return match["name"].strip(" '") if match else None


def stated_zone(cells: Cells) -> str | None:
    """Read the time zone as it is written, such as UTC+9, -7 or Asia/Tokyo."""
    text = _statements(cells)
    match = _ZONE.search(text)
    if match and match["in_seconds"] and _is_number(match["zone"].strip()):
        return f"{float(match['zone'].replace(',', '.')) / 3600:+g}"
    match = match or _TIMES_IN_ZONE.search(text)
    return match["zone"].strip() if match else None
