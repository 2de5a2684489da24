"""The date and time of each row of a table, from one column or several."""

import calendar
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core.time_axis import DAY, HOUR, JULIAN_1970, MODIFIED_JULIAN_1970, TimeAxis, from_dates
from heliogrid.core.vocabulary import matches, normalise_name
from heliogrid.decode.time.override import DatesOption
from heliogrid.decode.time.parse import MODIFIED_JULIAN
from heliogrid.errors import InputError, check_choice, listing
from heliogrid.io.tables.cells import Cells, Coded
from heliogrid.io.tables.date_text import (
    DATE_ORDERS,
    MINUTE,
    Date,
    WrittenDate,
    day_of_year,
    parse_stamp,
    split_clock,
)
from heliogrid.io.tables.names import DATE_PARTS, STATION_IDS, is_position_heading, strip_brackets
from heliogrid.io.tables.numbers import parse_column, parse_number
from heliogrid.messages import flag

_SAMPLED_ROWS = 50


class NoDatesError(InputError):
    """No column of a table holds dates."""


class RowStamps(NamedTuple):
    dated: np.ndarray  # whether each row of the table has a date; the rest is for those that do
    seconds: np.ndarray  # on the table's own clock
    columns: tuple[int, ...]  # that they were read from
    calendar: str = "standard"
    monthly: bool = False  # they are written as months
    zone: np.ndarray | None = None  # seconds by which the clock is ahead of UTC, if the stamps say


def _holds_dates(cells: Cells, column: int, is_named: bool) -> bool:
    """Tell whether most of a column's first cells are dates. A bare number could be a station's, too."""
    sample = cells.body[column].iloc[:_SAMPLED_ROWS].dropna()
    texts = [text for text in map(str, sample) if text.strip()]
    dates = [text for text in texts if parse_stamp(text).date]
    if not is_named:
        dates = [text for text in dates if not re.fullmatch(r"\d{5,7}(\.\d+)?|-?\d+\.\d+", text.strip())]
        if len(texts) > 1 and len(set(texts)) == 1 and texts[0].strip().isdigit():
            return False
    return len(dates) > len(texts) / 2 or (is_named and 0 < len(dates) == len(texts) / 2)


def _chosen_column(cells: Cells, choice: str) -> int:
    for spelled in (str, normalise_name, lambda heading: normalise_name(strip_brackets(heading))):
        for column, heading in enumerate(cells.headings):
            if spelled(heading) == spelled(choice):
                return column
    if str(choice).isdecimal() and 1 <= int(choice) <= len(cells.headings):
        return int(choice) - 1
    raise InputError(
        f"{flag('--date-column', choice)} names no column of {cells.file}, which has "
        f"{listing(cells.headings, 40)}."
    )


def _counts_past_a_month(cells: Cells, column: int) -> bool:
    """Tell whether a column "day" holds days of the year. One slip of the pen does not make it so."""
    numbers = pd.to_numeric(pd.Series(cells.coded(column).texts), errors="coerce")
    return bool(numbers.between(32, 366).sum() > 1)


def _date_columns(cells: Cells, choice: str | None) -> dict[str, int]:
    """Return the column "date", or "year" with "doy", or "year" and "month" with or without "day"."""
    if choice:
        return {"date": _chosen_column(cells, choice)}
    if cells.format.date_column and cells.has(cells.format.date_column):
        return {"date": cells.column(cells.format.date_column)}
    found = {part: column for part, names in DATE_PARTS.items() if (column := cells.find(names)) is not None}
    for part in ("date", "hour", "day", "month"):
        if part in found and _holds_dates(cells, found[part], is_named=True):
            return {"date": found[part]}
    if "doy" in found and _holds_dates(cells, found["doy"], is_named=True):  # Julian day numbers, or YYYYDDD
        return {"date": found["doy"]}
    day = found.get("day", found.get("date"))
    if "year" in found and day is not None and _counts_past_a_month(cells, day):
        return {"year": found["year"], "doy": day}
    if "year" in found and "month" in found and day is not None:
        return {"year": found["year"], "month": found["month"], "day": day}
    if "year" in found and ("doy" in found or "day" in found):
        return {"year": found["year"], "doy": found["doy"] if "doy" in found else found["day"]}
    if "year" in found and "month" in found:
        return {"year": found["year"], "month": found["month"]}
    for column in range(len(cells.headings)):
        if _holds_dates(cells, column, is_named=column in found.values()):
            return {"date": column}
    raise NoDatesError(
        f"No dates were found in {cells.file}, whose columns are {listing(cells.headings, 40)}. Name the "
        f"column with {flag('--date-column')}, give the columns year, month and day, or give the first "
        f"row's date with {flag('--dates')}."
    )


def has_dates(cells: Cells, choice: str | None) -> bool:
    """Tell whether a table has columns of dates. `choice` is the user's."""
    try:
        return bool(_date_columns(cells, choice))
    except InputError:
        return False


def _date_texts(cells: Cells, columns: dict[str, int]) -> Coded:
    """Return each row's date as one text."""
    if "date" in columns:
        codes, texts = cells.coded(columns["date"])
        if re.search(MODIFIED_JULIAN, cells.headings[columns["date"]]):
            ahead = JULIAN_1970 - MODIFIED_JULIAN_1970
            texts = [f"{number + ahead:.6f}" if (number := parse_number(text)) else text for text in texts]
        return Coded(codes, texts)
    parts = [cells.coded(column) for column in columns.values()]
    shape = [len(part.texts) for part in parts]
    codes, combinations = pd.factorize(np.ravel_multi_index([part.codes for part in parts], shape))
    wholes = [[re.sub(r"[.,]0+$", "", text.strip()) for text in part.texts] for part in parts]
    texts = []
    for picks in zip(*np.unravel_index(combinations, shape), strict=True):
        fields = [whole[pick] for whole, pick in zip(wholes, picks, strict=True)]
        if "doy" in columns and all(field.isdecimal() for field in fields):
            date = day_of_year(int(fields[0]), int(fields[1]))
            texts.append("{:04}-{}-{}".format(*date) if date else f"{fields[1]}th day of {fields[0]}")
        else:
            texts.append("-".join(fields))
    return Coded(codes, texts)


def _check_one_order(
    chosen: list[Date | None], alternative: list[Date | None], file: str, example: str
) -> None:
    """Refuse dates that leap by months in the one order that fits all, and run day by day in another."""
    differing = [
        (mine, other) for mine, other in zip(chosen, alternative, strict=True) if other and other != mine
    ]
    if len(differing) < 2 or len(differing) <= len(chosen) / 4:
        return
    rough_days = np.array(differing) @ (366, 31, 1)
    chosen_step, rival_step = np.median(np.abs(np.diff(rough_days, axis=0)), axis=0)
    if chosen_step > 20 and 0 < rival_step <= 1:
        raise InputError(
            f"The dates in {file} seem to mix day-first and month-first forms, such as '{example}'. Write "
            f"them all as YYYY-MM-DD, or give {flag('--date-order')}."
        )


def _in_best_order(
    written: list[WrittenDate], order: str | None, file: str, example: str
) -> list[Date | None]:
    """Return the dates in the one order that fits all; if none does, in the one that fits most."""
    if order or not example:
        return [date.in_order(order or "ymd") for date in written]
    readings = {each: [date.in_order(each) for date in written] for each in DATE_ORDERS}
    complete = {tuple(dates): each for each, dates in readings.items() if None not in dates}
    if not complete:
        return min(readings.values(), key=lambda dates: dates.count(None))
    # A two-digit year that changes from row to row is really the day.
    years = {dates: len({date[0] for date in dates if date}) for dates in complete}
    best = [each for dates, each in complete.items() if years[dates] == min(years.values())]
    if len(best) > 1:
        raise InputError(
            f"The dates in {file}, such as '{example}', are ambiguous: day and month could be either way "
            f"round. Say which with {flag('--date-order')} {' or '.join(best)}."
        )
    for alternative in readings.values():
        _check_one_order(readings[best[0]], alternative, file, example)
    return readings[best[0]]


def _midnights(dates: dict[WrittenDate, Date | None]) -> tuple[dict[WrittenDate | None, int], str]:
    """Return the first second of each date that exists, and the calendar: 360_day with 30 February and no
    31st.
    """
    days = {(month, day) for _, month, day in filter(None, dates.values())}
    is_360_day = (2, 30) in days and not any(day == 31 for _, day in days)
    real = {
        written: date
        for written, date in dates.items()
        if date and (is_360_day or date[2] <= calendar.monthrange(date[0], date[1])[1])
    }
    name = "360_day" if is_360_day else "standard"
    seconds = from_dates(list(real.values()), name).seconds.tolist() if real else []
    return dict(zip(real, seconds, strict=True)), name


def _check_undated(cells: Cells, column: Coded, dated: np.ndarray) -> None:
    """A row with values and a date that is wrong stops the run. Any other is a remark, and is left out."""
    rows = np.flatnonzero(~dated)
    body = cells.body.iloc[rows]
    has_values = ((body.notna() & (body.astype(object) != "")).sum(axis=1) > 1).to_numpy()
    is_footer = ~has_values & (rows > np.flatnonzero(dated).max(initial=0))
    wrong = column.where(lambda text: re.match(r"\W*\d", text))[rows] & ~is_footer
    if wrong.any() or not dated.any():
        row = rows[wrong.argmax()]
        raise InputError(
            f"'{column.texts[column.codes[row]][:40]}' on line {cells.body.index[row]} of {cells.file} is "
            f"no date. Mend it, or give {flag('--date-order')} or {flag('--date-column')}."
        )
    cells.provenance.leave_out(
        f"{len(rows)} rows of {cells.name} have no date and are left out, such as line {body.index[0]}."
    )


def _from_texts(cells: Cells, columns: dict[str, int], order: str | None) -> RowStamps:
    column = _date_texts(cells, columns)
    stamps = [parse_stamp(text) for text in column.texts]
    if re.fullmatch(r"\s*\d{5}(\.\d+)?\s*", column.texts[0]):
        cells.provenance.assume(
            f"The dates of {cells.name}, such as {column.texts[0]}, are read as a spreadsheet's day numbers."
        )
    spellings = {stamp.date: text for stamp, text in zip(stamps, column.texts, strict=True) if stamp.date}
    example = next((text for date, text in spellings.items() if len(date.orders) > 1), "")
    dates = _in_best_order(list(spellings), order if "date" in columns else "ymd", cells.file, example)
    midnights, calendar_name = _midnights(dict(zip(spellings, dates, strict=True)))
    exists = np.array([stamp.date in midnights for stamp in stamps])
    dated = exists[column.codes]
    if not exists.all():
        _check_undated(cells, column, dated)
    codes = column.codes[dated]
    clocks = np.array([stamp.clock for stamp in stamps])
    if (clocks[exists] == DAY).all():  # a day that is read out at 24:00
        clocks[:] = 0
    seconds = np.array([midnights.get(stamp.date, 0) for stamp in stamps]) + clocks
    zones = None
    if all(stamp.zone is not None for stamp in stamps if stamp.date):
        zones = np.array([stamp.zone or 0 for stamp in stamps])[codes]
    monthly = all(len(date.fields) == 2 for date in spellings)
    return RowStamps(dated, seconds[codes], tuple(columns.values()), calendar_name, monthly, zones)


def _from_timestamps(cells: Cells, column: int) -> RowStamps:
    def seconds_of(stamps: pd.DatetimeIndex) -> np.ndarray:
        return stamps.to_numpy().astype("M8[s]").astype(np.int64)

    dated = cells.body[column].notna().to_numpy()
    if not dated.all():
        _check_undated(cells, cells.coded(column), dated)
    stamps = pd.DatetimeIndex(cells.body[column][dated])
    seconds = seconds_of(stamps.tz_localize(None))
    zones = None if stamps.tz is None else seconds - seconds_of(stamps.tz_convert(None))
    return RowStamps(dated, seconds, (column,), zone=zones)


def _time_of_day(cells: Cells, column: int, dated: np.ndarray) -> np.ndarray:
    """Seconds after midnight, from 13:30, 1330, or 13 with a column of minutes."""
    codes, texts = cells.coded(column)
    times = {
        code: re.sub(r"(?i)\s*(utc|gmt|z|h|\.0+)$", "", texts[code].strip()) for code in set(codes[dated])
    }
    in_hundreds = any(time.isdecimal() and int(time) > 24 for time in times.values())
    seconds = np.zeros(len(texts), np.int64)
    for code, time in times.items():
        if time.isdecimal():
            hour, minute = divmod(int(time), 100) if in_hundreds else (int(time), 0)
            seconds[code] = hour * HOUR + minute * MINUTE
        elif (clock := split_clock(time)[1]) is not None:
            seconds[code] = clock
        else:
            raise InputError(
                f"'{time}' in the column '{cells.headings[column]}' of {cells.file} is no time. Write HH:MM."
            )
    minutes = cells.find(DATE_PARTS["minute"])
    if minutes is None:
        return seconds[codes[dated]]
    return (seconds[codes] + np.nan_to_num(parse_column(cells, minutes)).astype(np.int64) * MINUTE)[dated]


def _has_a_row_a_day(cells: Cells, stamps: RowStamps) -> bool:
    """Tell whether the dates alone tell a place's rows apart. A time in such a row is that of an extreme."""
    places = [
        cells.coded(column).codes[stamps.dated]
        for column, heading in enumerate(cells.headings)
        if matches(f"{STATION_IDS}|station_name|name", heading) or is_position_heading(heading)
    ]
    return bool(pd.DataFrame(dict(enumerate([stamps.seconds, *places]))).duplicated().mean() < 0.25)


def _with_time_of_day(cells: Cells, stamps: RowStamps) -> RowStamps:
    """Add to the dates the times that stand in columns of their own."""
    hour, minute = cells.find(DATE_PARTS["hour"]), cells.find(DATE_PARTS["minute"])
    if hour is None or hour in stamps.columns or (stamps.seconds % DAY).any():
        return stamps
    if _has_a_row_a_day(cells, stamps):
        return stamps
    clocks = _time_of_day(cells, hour, stamps.dated)
    if (clocks == DAY).all():
        return stamps
    columns = (hour,) if minute is None else (hour, minute)
    return stamps._replace(seconds=stamps.seconds + clocks, columns=(*stamps.columns, *columns))


def _with_one_year_a_day(cells: Cells, stamps: RowStamps) -> RowStamps:
    """A typical year that was spliced in UTC changes its year inside a local day. The day keeps its first."""
    seconds, gaps = stamps.seconds, np.diff(stamps.seconds)
    leaps = np.flatnonzero((gaps > 360 * DAY) | (gaps < -360 * DAY))
    is_later_in_the_day = seconds[leaps + 1] % DAY > seconds[leaps] % DAY
    leaps = leaps[is_later_in_the_day & (gaps[leaps] % DAY <= 3 * HOUR)]
    moved = 0
    for leap in leaps if len(leaps) <= 12 else ():
        dates = TimeAxis(seconds[leap : leap + 2], stamps.calendar).dates
        if dates.month[0] == dates.month[1] and dates.day[0] == dates.day[1]:
            days = seconds // DAY
            rest_of_day = leap + 1 + np.flatnonzero(np.cumprod(days[leap + 1 :] == days[leap + 1]))
            seconds = seconds.copy()
            seconds[rest_of_day] += (days[leap] - days[leap + 1]) * DAY
            moved += 1
    if moved:
        cells.provenance.assume(
            f"{cells.name} changes its year within a day, as a typical year may. Such a day keeps its first "
            "year."
        )
    return stamps._replace(seconds=seconds)


def read_stamps(cells: Cells, order: str | None = None, date_column: str | None = None) -> RowStamps:
    """Read the rows' stamps. `order` and `date_column` are the user's choices."""
    if order:
        check_choice("date order", order, DATE_ORDERS)
    columns = _date_columns(cells, date_column)
    if "date" in columns and cells.body[columns["date"]].dtype.kind == "M":
        stamps = _from_timestamps(cells, columns["date"])
    else:
        stamps = _from_texts(cells, columns, order or cells.format.date_order)
    return _with_one_year_a_day(cells, _with_time_of_day(cells, stamps))


def count_out_stamps(cells: Cells, station_codes: np.ndarray, option: DatesOption) -> RowStamps:
    """Date a table that has no dates: each station's rows are consecutive steps from the option's."""
    lines = cells.body.index.to_numpy()
    skips = np.flatnonzero((np.diff(lines) > 1) & (np.diff(station_codes) == 0))
    if len(skips):
        raise InputError(
            f"{cells.file} has no dates, and line {lines[skips[0]] + 1} has no values, so the rows after it "
            "cannot be counted. Remove the line, or write NA in it if it stands for a missing step."
        )
    step = pd.Series(station_codes).groupby(station_codes).cumcount().to_numpy()
    seconds = option.steps(step.max() + 1).seconds[step]
    return RowStamps(np.ones(len(step), bool), seconds, (), monthly=option.monthly)
