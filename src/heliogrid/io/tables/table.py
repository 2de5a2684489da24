"""One table as daily or monthly rows by station, with a column for each role in its internal unit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core.account import DATES
from heliogrid.core.origins import DateOrigin, MadeDaily, Origin, Step, StepEvidence
from heliogrid.core.provenance import Cause, Entry, SetAside, set_aside_for
from heliogrid.core.station_files import StationFile
from heliogrid.core.time_axis import DAY, TimeAxis, falls_monthly, usual_step
from heliogrid.decode.amounts import describe_running_total, is_running_total
from heliogrid.decode.local_days import daily_roles
from heliogrid.decode.reading import Reading
from heliogrid.decode.time.override import parse_dates_option
from heliogrid.io.tables.account import enter_columns
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.checks import check_clock, check_rain, some_stations
from heliogrid.io.tables.columns import label_columns
from heliogrid.io.tables.dates import NoDatesError, RowStamps, count_out_stamps, read_stamps
from heliogrid.io.tables.places import RowStations, find_stations
from heliogrid.io.tables.roles import ChosenColumns, choose_columns, find_candidates
from heliogrid.io.tables.rows import add_derived_roles, is_logger, make_logger_days
from heliogrid.io.tables.units import Converted, convert_columns, implausible_roles
from heliogrid.io.tables.zones import on_day_clock
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR


class WeatherTable(NamedTuple):
    file: str
    rows: pd.DataFrame  # station (an index into `places`), seconds, and the roles
    places: pd.DataFrame  # as in `RowStations`
    named_by: str  # as in `RowStations`
    calendar: str
    monthly: bool
    dates: DateOrigin
    origins: dict[str, Origin]  # by role
    set_aside: dict[str, SetAside]
    account: list[Entry]  # of its columns
    station_file: StationFile | None  # if it has anything to hand on


def _dated(
    cells: Cells, reading: Reading, listed: pd.DataFrame | None
) -> tuple[Cells, RowStamps, RowStations]:
    """Return the rows that have a date, with their stamps and stations."""
    option = parse_dates_option(reading.dates)
    try:
        stamps = read_stamps(cells, reading.date_order, reading.date_column)
    except NoDatesError:
        if option is None or option.first is None:
            raise
        stations = find_stations(cells, None, reading, listed)
        return cells, count_out_stamps(cells, stations.codes, option), stations
    if option and option.first:
        cells.provenance.ignore_option(
            f"{flag('--dates', reading.dates)} is not used, since {cells.name} has dates of its own."
        )
    if not stamps.dated.all():
        cells = replace(cells, body=cells.body[stamps.dated])
    return cells, stamps, find_stations(cells, stamps.seconds, reading, listed)


def _is_monthly(stamps: RowStamps, reading: Reading) -> tuple[bool, StepEvidence]:
    """Tell whether the rows are months, and by what that is known."""
    option = parse_dates_option(reading.dates)
    if option and (option.first is None or not stamps.columns):
        return option.monthly, StepEvidence.OPTION
    if stamps.monthly:
        return True, StepEvidence.LABELS
    distinct = np.sort(pd.unique(stamps.seconds))
    return falls_monthly(TimeAxis(distinct, stamps.calendar)), StepEvidence.SPACING


def _logger_steps(stations: RowStations, seconds: np.ndarray) -> np.ndarray:
    """For each row, the usual seconds between the readings of its station."""
    return (
        pd.Series(seconds)
        .groupby(stations.codes)
        .transform(lambda own: usual_step(np.unique(own)))
        .to_numpy()
    )


def _by_daily_role(converted: dict[str, Converted]) -> dict[str, Converted]:
    """A logger's own extremes and mean win over those of its temperature."""
    sources: dict[str, Converted] = {}
    for role, column in converted.items():
        for name in daily_roles(role):
            sources.setdefault(name, column)
    return sources


def _take_temperature_as_mean(converted: dict[str, Converted]) -> dict[str, Converted]:
    """One plain temperature a day can only be its mean."""
    sources = {role: column for role, column in converted.items() if role != "temperature"}
    if "temperature" in converted:
        sources.setdefault("tmean", converted["temperature"])
    return sources


def _rows(stations: RowStations, seconds: np.ndarray, columns: dict[str, Converted]) -> pd.DataFrame:
    values = {role: column.values for role, column in columns.items()}
    return pd.DataFrame({"station": stations.codes, "seconds": seconds, **values}, copy=False)


def _drop_running_total(
    converted: dict[str, Converted], stations: RowStations, seconds: np.ndarray
) -> dict[str, SetAside]:
    """Take rain out of the columns if it is a running total, and give the reason."""
    if "precip" not in converted:
        return {}
    sample = some_stations(_rows(stations, seconds, {"precip": converted["precip"]}))
    if not is_running_total(np.concatenate([own["precip"].to_numpy() for own in sample])):
        return {}
    return {
        "precip": SetAside(Cause.UNREADABLE, describe_running_total(converted.pop("precip").origin.label))
    }


def _station_file(
    cells: Cells, stamps: RowStamps, chosen: ChosenColumns, origins: dict[str, Origin]
) -> StationFile | None:
    height = origins["wind"].sensor_height if "wind" in origins else None
    if not cells.format.is_handed_on or stamps.calendar != "standard":
        return StationFile("", height, {}, (), pd.DataFrame(), {}) if height else None
    rewritten = {column.number for role, column in chosen.columns.items() if role in (*PAIR, "precip", "rs")}
    kept = [column for column in cells.body if column not in (*rewritten, *stamps.columns, *chosen.empty)]
    headings, dates = (
        [cells.headings[column] for column in kept],
        pd.DatetimeIndex(stamps.seconds.astype("M8[s]")),
    )
    columns = cells.body[kept].set_axis(headings, axis=1).set_axis(dates)
    units = dict(zip(cells.headings, cells.units, strict=False))
    return StationFile(cells.format.name, height, cells.constants, cells.comments, columns, units)


def read_table(cells: Cells, reading: Reading, listed: pd.DataFrame | None) -> WeatherTable:
    """Date a table's rows, find its stations and roles, and convert its units.

    `listed` holds positions by station. What the user should know is added to the cells' provenance.
    """
    cells, stamps, stations = _dated(cells, reading, listed)
    labels = label_columns(cells)
    candidates = find_candidates(cells, labels, reading.var)
    chosen = choose_columns(cells, labels, candidates, reading)
    columns, set_aside = chosen.columns, set_aside_for(Cause.UNREADABLE, chosen.problems)
    if is_logger(stations.codes, stamps.seconds):
        seconds, kind_of_day = on_day_clock(cells, stamps, stations, reading.day)
        converted, unit_problems = convert_columns(
            columns, _logger_steps(stations, seconds), reading.units, cells.provenance
        )
        set_aside |= _drop_running_total(converted, stations, seconds)
        readings = _rows(stations, seconds, converted)
        if reading.day is None:
            check_clock(readings, cells.name, cells.provenance)
        rows, repeats = make_logger_days(readings, stations.places.index, cells, stamps.calendar)
        set_aside |= set_aside_for(Cause.UNIT, unit_problems) | set_aside_for(Cause.REPEATED_DATES, repeats)
        sources = _by_daily_role(converted)
        made_daily_by: MadeDaily | None = MadeDaily(kind_of_day)
        monthly, dates = False, DateOrigin(Step.SUB_DAILY, day=kind_of_day)
    else:
        monthly, reason = _is_monthly(stamps, reading)
        steps = TimeAxis(stamps.seconds, stamps.calendar, monthly).lengths * DAY if monthly else DAY
        converted, unit_problems = convert_columns(columns, steps, reading.units, cells.provenance)
        set_aside |= set_aside_for(Cause.UNIT, unit_problems)
        set_aside |= _drop_running_total(converted, stations, stamps.seconds)
        sources, made_daily_by = _take_temperature_as_mean(converted), None
        rows = _rows(stations, stamps.seconds // DAY * DAY, sources)
        dates = DateOrigin(Step.MONTHLY if monthly else Step.DAILY, reason)
        if reading.day is not None:
            cells.provenance.ignore_option(
                f"{flag('--day')} has no effect on {cells.name}, whose rows are whole days or months."
            )

    assumed = {role: column.origin.label for role, column in sources.items() if column.origin.unit_is_assumed}
    implausible = implausible_roles(rows, stations.places, assumed, stamps.calendar, monthly)
    rows = rows.drop(columns=list(implausible))
    origins = {
        role: replace(column.origin, made_daily=made_daily_by)
        for role, column in sources.items()
        if role in rows
    }
    add_derived_roles(rows, origins)
    if "precip" in rows:
        check_rain(rows, origins["precip"].label, monthly, cells.provenance)
    # A fault in a plain temperature does not spoil the extremes that have columns of their own.
    set_aside |= set_aside_for(Cause.UNIT, implausible)
    set_aside = {role: why for role, why in set_aside.items() if role not in rows}
    places, named_by = stations.places, stations.named_by
    keys = {**dict.fromkeys(stamps.columns, DATES), **stations.columns}
    account = enter_columns(cells, labels, candidates, chosen, keys, origins)
    station_file = _station_file(cells, stamps, chosen, origins)
    return WeatherTable(
        cells.file,
        rows,
        places,
        named_by,
        stamps.calendar,
        monthly,
        dates,
        origins,
        set_aside,
        account,
        station_file,
    )
