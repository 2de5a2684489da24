"""Tables that run across the page, stacked into rows: a column for each day, each month or each station."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.core.provenance import Cause, Entry, InputPart
from heliogrid.core.vocabulary import matches
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.date_text import month_number, parse_stamp
from heliogrid.io.tables.formats.format import UnreadLayoutError
from heliogrid.io.tables.headings import fill_merged_cells
from heliogrid.io.tables.names import (
    DATE_PARTS,
    UNIT,
    VARIABLE,
    claim_by_name,
    is_key_heading,
    is_known_heading,
    is_position_heading,
    strip_brackets,
)
from heliogrid.io.tables.numbers import parse_number

# Above the same headings, these tell sensors apart and not places.
_NO_STATIONS = (
    r"(?i)\b(air|soil|grass|ground|water|in(side|door)|out(side|door)|sensor|port|probe|obs\w*|sim\w*|model\w*"
    r"|measured|normals?|raw|corrected|\d+ ?c?m|(19|20)\d\d)\b"
)


def _stack(cells: Cells, keys: list[int], groups: dict[str, list[int]], headings: list[str]) -> Cells:
    """Give each group of columns rows of its own. `headings` are for the groups' names, and their columns."""
    parts = []
    for name, columns in groups.items():
        part = cells.body[[*keys, *columns]].astype(object)
        part.insert(len(keys), -1, name)
        parts.append(part.set_axis(range(part.shape[1]), axis=1))
    kept = [*keys, *next(iter(groups.values()))]
    units = [cells.units[column] if column < len(cells.units) else "" for column in kept]
    return replace(
        cells,
        headings=[*(cells.headings[key] for key in keys), *headings],
        body=pd.concat(parts).sort_index(kind="stable"),
        units=[*units[: len(keys)], "", *units[len(keys) :]] if any(units) else [],
        own_headings=[],
        row_above=[],
    )


def _month_columns(headings: list[str]) -> dict[int, int]:
    named = {
        at: month_number(text) for at, text in enumerate(headings) if re.fullmatch(r"[^\W\d]{3,10}\.?", text)
    }
    months = {at: month for at, month in named.items() if month} or _numbered_columns(headings)
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def _days_in_each_month(cells: Cells) -> np.ndarray:
    """For each row of a table with a year and a month. A row that has none keeps all of its days."""
    columns = [cells.find(DATE_PARTS[part]) for part in ("year", "month")]
    labels = cells.body[columns].astype(str).apply(lambda column: column.str.strip().str.removesuffix(".0"))
    codes, months = pd.factorize(labels.iloc[:, 0] + "-" + labels.iloc[:, 1])
    written = [parse_stamp(f"{month}-1").date for month in months]
    dates = [date.in_order("ymd") if date else None for date in written]
    return np.array([calendar.monthrange(*date[:2])[1] if date else 31 for date in dates])[codes]


def _without_false_days(cells: Cells) -> Cells:
    """Such a table has a cell for 30 February too, and it may hold filler."""
    days = pd.to_numeric(cells.body[cells.column(DATE_PARTS["day"])], errors="coerce").to_numpy()
    if np.nanmax(days, initial=0) == 30:  # a calendar of 360 days
        return cells
    is_false = days > _days_in_each_month(cells)
    values = [parse_number(str(cell)) for cell in cells.body.iloc[is_false, -1]]
    if count := sum(value is not None and value > -90 for value in values):
        cells.provenance.leave_out(
            f"{count:,} values of {cells.name} are on days that do not exist, such as 30 February, and are "
            "left out."
        )
    return replace(cells, body=cells.body[~is_false])


def _with_keys_filled(cells: Cells, keys: list[int]) -> Cells:
    """A year or a name is often written once, for the rows under it too. Rows of means and totals go."""
    body = cells.body.astype(object)
    texts = body[keys].fillna("").astype(str).apply(lambda column: column.str.strip())
    finest = next(DATE_PARTS[part] for part in ("day", "month", "year") if cells.has(DATE_PARTS[part]))
    is_dated = texts[cells.column(finest)].map(lambda text: bool(text[:1].isdigit() or month_number(text)))
    if (count := int((~is_dated).sum())) and is_dated.any():
        cells.provenance.leave_out(
            f"{count} rows of {cells.name} have no date and are left out, such as line "
            f"{body.index[~is_dated][0]}."
        )
        body, texts = body[is_dated], texts[is_dated]
    for key in (key for key in keys if not is_position_heading(cells.headings[key])):
        body[key] = texts[key].mask(texts[key] == "").ffill().fillna("")
    return replace(cells, body=body)


def stack_calendar(cells: Cells) -> Cells:
    """Stack a table with a month to a row, or with a column for each month. Any other is handed back."""
    days, months = _numbered_columns(cells.headings), _month_columns(cells.headings)
    if (
        len(days) >= 28
        and cells.has(DATE_PARTS["year"], DATE_PARTS["month"])
        and not cells.has(DATE_PARTS["day"])
    ):
        part, across = "day", days
    elif months and cells.has(DATE_PARTS["year"]) and not cells.has(DATE_PARTS["month"]):
        part, across = "month", months
    elif sum(heading.isdecimal() for heading in cells.headings) > 20 and cells.has(DATE_PARTS["year"]):
        raise UnreadLayoutError(
            f"{cells.file} seems to have a column for each day. That layout is read only with a month to a "
            "row: the columns year and month, and then 1 to 31 in order. Check its headings."
        )
    else:
        return cells
    others = [column for column in range(len(cells.headings)) if column not in across]
    keys = [
        column
        for column in others
        if is_key_heading(heading := cells.headings[column])
        or is_position_heading(heading)
        or matches(f"{VARIABLE}|{UNIT}", heading)
    ]
    cells = _with_keys_filled(cells, keys)
    summaries = [cells.headings[column] for column in others if column not in keys and cells.headings[column]]
    cells.provenance.enter(
        Entry(InputPart.COLUMN, name, cells.name, cause=Cause.NO_ROLE) for name in summaries
    )
    stacked = _stack(
        cells, keys, {str(number): [column] for column, number in across.items()}, [part, "value"]
    )
    stacked = replace(stacked, preamble=[*cells.preamble, *summaries])  # "Mean max temp" tells what it holds
    return _without_false_days(stacked) if stacked.has(DATE_PARTS["day"]) else stacked


def stack_stations(cells: Cells) -> Cells:
    """Stack stations that stand side by side, each named above the same headings, if there are any."""
    above = fill_merged_cells(cells.row_above, len(cells.headings))
    headings = [
        heading or (name if is_key_heading(name) else "")
        for heading, name in zip(cells.headings, above, strict=True)
    ]
    keys = [column for column, heading in enumerate(headings) if is_key_heading(heading) or not above[column]]
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(above):
        if column not in keys and headings[column]:
            groups.setdefault(name, []).append(column)
    layouts = {tuple(headings[column] for column in columns) for columns in groups.values()}
    are_places = not any(is_known_heading(name) or re.search(_NO_STATIONS, name) for name in groups)
    if len(groups) < 2 or len(layouts) > 1 or not are_places:
        return cells
    (layout,) = layouts
    if not any(claim_by_name(strip_brackets(heading)) for heading in layout):
        return cells
    return _stack(replace(cells, headings=headings), keys, groups, ["station", *layout])


def _numbered_columns(headings: Sequence[str]) -> dict[int, int]:
    """Find the columns that are headed 1, 2, 3 or Day1, Day2, Day3, each with its number."""
    found = (
        re.fullmatch(r"(?i)(?:d|day|dia|val|value|x)?[ _]?(\d\d?)(?:\.0)?", heading) for heading in headings
    )
    numbers = {column: int(match[1]) for column, match in enumerate(found) if match}
    return numbers if list(numbers.values()) == list(range(1, len(numbers) + 1)) else {}
