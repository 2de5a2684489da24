"""DSSAT's .WTH, and NASA POWER's ICASA and AgMIP's files, which are like it but have wind in m/s."""

import re
from dataclasses import replace

import numpy as np

from heliogrid.io.tables.cells import Cells, FileText
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn, TableFormat
from heliogrid.io.tables.formats.lines import bad_line_error, make_cells_from_rows, numbered_lines
from heliogrid.io.tables.numbers import parse_column, parse_number

MISSING = -99.0
LAST_TWO_DIGIT_YEAR = 2035
_POSITION = {
    "lat": ("LAT", "WTHLAT", "XLAT"),
    "lon": ("LONG", "WTHLONG", "XLONG"),
    "elevation": ("ELEV", "WELEV"),
}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")  # leaves out a flag letter, as in 30.0A
_TITLE = r"(?i)[*$]WEATHER(?: DATA)? *:(.*)"
_MOST_KILOPASCALS = 7  # the vapour pressure at a dew point of 39 degC
_WORD = re.compile(r"[^\s@]+")


def _under_headings(words: list[re.Match[str]], headings: list[re.Match[str]]) -> list[str] | None:
    """Return a text for each heading.

    Where some are blank, a value belongs to the heading that it ends under.
    """
    if len(words) >= len(headings):
        return [word[0] for word in words[: len(headings)]]
    texts, ends = [""] * len(headings), [heading.end() for heading in headings]
    columns = np.searchsorted(ends, [(word.start() + word.end()) / 2 for word in words]).tolist()
    if len(set(columns)) < len(columns) or len(headings) in columns:
        return None
    for column, word in zip(columns, words, strict=True):
        texts[column] = word[0]
    return texts


def _site(line: str, headings: list[re.Match[str]]) -> tuple[dict[str, str], dict[str, float]]:
    words = list(_WORD.finditer(re.sub(r"(?<=\d)-(?=\d)", " -", line)))
    names = [heading[0].upper() for heading in headings]
    values = _under_headings(words, headings) or [word[0] for word in words]
    fields, position = dict(zip(names, values, strict=False)), {}
    for key, spellings in _POSITION.items():
        value = next((fields[name] for name in spellings if name in fields), "")
        # A longitude of -99 is real, where the latitude is given.
        if _NUMBER.fullmatch(value) and (float(value) != MISSING or (key == "lon" and "lat" in position)):
            position[key] = float(value)
    if position.get("lon") == MISSING and "elevation" not in position:
        del position["lon"]
    return fields, {key: value for key, value in position.items() if value > -999}


def _split(text: FileText) -> Cells:
    site, position, names = dict[str, str](), dict[str, float](), list[str]()
    headings: list[re.Match[str]] = []
    rows: dict[int, dict[str, str]] = {}
    for number, line in numbered_lines(text, comment="!"):
        if line.lstrip().startswith("@"):
            headings = list(_WORD.finditer(line))
            names = [heading[0].upper() for heading in headings]
        elif line.startswith(("*", "$")) or not names:
            continue
        elif names[0] in ("DATE", "WEYR"):
            values = _under_headings(list(_NUMBER.finditer(line)), headings)
            if values is None:
                raise bad_line_error(text, number, "each value under the end of its heading")
            if any(values):
                rows[number] = dict(zip(names, values, strict=True))
        elif not position:
            site, position = _site(line, headings)
    columns = list(dict.fromkeys(name for row in rows.values() for name in row))
    table = {number: [row.get(name, "") for name in columns] for number, row in rows.items()}
    cells = make_cells_from_rows(text, columns, table)
    comments = [line for line in text.lines[: min(rows)] if line.startswith("!")]
    title = next((found[1] for line in text.lines[: min(rows)] if (found := re.match(_TITLE, line))), "")
    height = parse_number(site.get("WNDHT", "")) or 0
    return replace(
        cells,
        station=site.get("INSI"),
        position=position,
        preamble=comments,
        wind_height=height if height > 0 else None,
        constants={
            name: value for name, value in site.items() if not any(name in own for own in _POSITION.values())
        }
        | {"title": title.strip()},
        comments=tuple(comments),
    )


def _full_years(stamps: list[str]) -> list[str]:
    """YYYYDDD from YYDDD. A record that runs on from 35 to 36 stays in one century."""
    years = np.array([int(stamp[:-3] or 0) for stamp in stamps])
    is_short = years < 100
    full = np.where(is_short, years + np.where(years <= LAST_TWO_DIGIT_YEAR % 100, 2000, 1900), years)
    leaps = np.flatnonzero((full[:-1] == LAST_TWO_DIGIT_YEAR) & (full[1:] == LAST_TWO_DIGIT_YEAR - 99))
    if len(leaps):
        full[: leaps[0] + 1] -= 100
    return [f"{year}{stamp[-3:].zfill(3)}" for year, stamp in zip(full, stamps, strict=True)]


def _in_kilopascals(cells: Cells) -> Cells:
    """DSSAT reads VPRS in kPa, but a file that was made from AgMIP's may have kept its hPa."""
    column = cells.find("vprs")
    values = np.empty(0) if column is None else parse_column(cells, column)
    if column is None or (values > _MOST_KILOPASCALS).sum() <= 0.1 * (values > 0).sum():
        return cells
    cells.provenance.assume(
        f"VPRS in {cells.name} is too large for DSSAT's kPa, and is taken to be in hPa.", ["dewpoint"]
    )
    return cells.with_column(
        cells.headings[column], np.where(values > 0, np.char.mod("%.2f", values / 10), "")
    )


def _amend(cells: Cells) -> Cells:
    if cells.has("weyr", "weday"):
        year, day = (cells.body[cells.column(name)] for name in ("weyr", "weday"))
        cells = cells.with_column("DATE", year + day.str.zfill(3))
    column = cells.column("date")
    codes, stamps = cells.coded(column)
    if all(stamp.isdecimal() and len(stamp) <= len("YYYYDDD") for stamp in stamps):
        cells = cells.with_column(cells.headings[column], np.array(_full_years(stamps))[codes])
    if cells.has("t2m|rh2m|yyyy") or any(re.match(r"!\s*WIND.*m/s", line) for line in cells.preamble):
        name = "AgMIP" if cells.has("yyyy") else "ICASA"
        own = [FormatColumn("wind", "wind", "m/s")]
        own += [FormatColumn("vprs", VAPOUR_PRESSURE, "hPa")] if name == "AgMIP" else []
        variables = (*(v for v in DSSAT.variables if v.heading not in {each.heading for each in own}), *own)
        station = None if cells.station == "NASA" else cells.station  # the same for every place
        cells = replace(
            cells, station=station, format=replace(DSSAT, name=name, variables=variables, is_handed_on=False)
        )
    return cells if cells.format.name == "AgMIP" else _in_kilopascals(cells)


DSSAT = TableFormat(
    "DSSAT",
    variables=(
        FormatColumn("tmax", "tmax", "degC"),
        FormatColumn("tmin", "tmin", "degC"),
        FormatColumn("t2m|tavg", "tmean", "degC"),
        FormatColumn("srad", "rs", "MJ/m2"),
        FormatColumn("rain", "precip", "mm"),
        FormatColumn("dewp|tdew", "dewpoint", "degC"),
        FormatColumn("vapr", VAPOUR_PRESSURE, "kPa"),
        FormatColumn("vprs", VAPOUR_PRESSURE, "kPa"),
        FormatColumn("wind", "wind", "km/day"),
        FormatColumn("rhum|rh2m", "rh", "%"),
        FormatColumn("sunh", "sunshine", "h"),
    ),
    missing=(MISSING, -99.9, -999),
    date_column="date",
    is_handed_on=True,
    signature=r"(?i)^ ?@ *(DATE|WEYR) ",
    split=_split,
    headings=("date",),
    confirm=lambda cells: cells.headings[cells.column("date")].startswith("@"),
    amend=_amend,
)
