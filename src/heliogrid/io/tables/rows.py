"""One row for each station and day, from a logger's readings or from rows that repeat.

Rows are a DataFrame with the columns `station` (an index into the places), `seconds` and the roles.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.core import vocabulary as words
from heliogrid.core.origins import Origin
from heliogrid.core.provenance import Provenance
from heliogrid.core.time_axis import DAY, HOUR, TimeAxis, usual_step
from heliogrid.core.weather import Series
from heliogrid.decode.derived import find_derivations
from heliogrid.decode.local_days import check_steps, daily_roles, step_limits
from heliogrid.decode.time import to_daily as subdaily
from heliogrid.errors import InputError
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.roles import COLUMN_ROLES
from heliogrid.io.tables.units import MISSING_CODE
from heliogrid.messages import flag

LOGGER_MAY_LACK = 0.1  # of a day's readings
_MANY_DAYS = 0.1
_OVER_A_STEP = (*words.AMOUNTS, "tmax", "tmin", "gust")  # these stand for the step that ends at their stamp


def _count_distinct(stations: np.ndarray, times: np.ndarray) -> int:
    """Return how many different pairs of station and time there are."""
    keys = stations.astype(np.int64) * (int(np.ptp(times)) + 1) + times
    if not (keys[1:] >= keys[:-1]).all():
        keys.sort()
    return 1 + int(np.count_nonzero(keys[1:] != keys[:-1]))


def is_logger(stations: np.ndarray, seconds: np.ndarray) -> bool:
    """Tell whether the rows are readings within days. A few dates with two stamps do not make them so."""
    if not (seconds % DAY).any():
        return False
    return _count_distinct(stations, seconds // DAY) < 0.75 * _count_distinct(stations, seconds)


def merge_repeated_rows(
    rows: pd.DataFrame, names: pd.Index, where: str, calendar: str, files: np.ndarray | None = None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Keep one row for each station and time; and by daily role, where it is there twice with two values.

    `files` names the file of each row, where there are several.
    """
    if _count_distinct(rows["station"].to_numpy(), rows["seconds"].to_numpy()) == len(rows):
        return rows, {}
    groups, problems = rows.groupby(["station", "seconds"], sort=False), dict[str, str]()
    differs = (groups.max() - groups.min()) > 1e-5
    for role in differs.columns[differs.any()]:
        station, seconds = differs[role].idxmax()
        if files is not None:
            holding = (rows["station"] == station) & (rows["seconds"] == seconds) & rows[role].notna()
            where = " and in ".join(pd.unique(files[holding.to_numpy()])[:2])
        message = (
            f"{TimeAxis(np.array([seconds]), calendar).labels()[0]} appears more than once for "
            f"{names[station]} in {where}, with different {role}. Remove the duplicate, or add a column "
            "station or time. If each file is a station, list them by file name in "
            f"{flag('--stations', 'FILE')}."
        )
        problems |= dict.fromkeys(daily_roles(role), message)
    return groups.first().drop(columns=differs.columns[differs.any()]).reset_index(), problems


def _dark_hours_filled(values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Loggers often leave radiation blank at night: at times of day that never have any, blank is zero."""
    brightest = pd.Series(values).groupby(seconds % DAY).transform("max").fillna(0).to_numpy()
    return np.where(
        np.isnan(values) & (brightest <= 0.03 * brightest.max()) & (brightest.max() > 0), 0, values
    )


def _note_blank_readings(
    role: str, readings: Series, days: pd.Series, what: str, provenance: Provenance
) -> None:
    """Note a large share of days that have their rows, but too few values in them."""
    by_day = pd.Series(np.isfinite(readings.values)).groupby(readings.time.seconds // DAY * DAY).mean()
    started = by_day[by_day > 0].reindex(days.index).dropna()
    lost = int((days[started.index].isna() & (started < 1 - LOGGER_MAY_LACK)).sum())
    if lost > max(_MANY_DAYS * len(started), 1):
        provenance.leave_out(
            f"{lost:,} of {len(started):,} days of {what} have no {role}, since over {LOGGER_MAY_LACK:.0%} "
            "of its readings are blank or impossible on them.",
            daily_roles(role),
        )


def _logger_days(rows: pd.DataFrame, step: int, cells: Cells, what: str, calendar: str) -> pd.DataFrame:
    """One station's readings as days."""
    time = TimeAxis(rows["seconds"].to_numpy(), calendar)
    days: dict[str, pd.Series] = {}
    fault = None
    for role in (role for role in COLUMN_ROLES if role in rows):
        values, limits = rows[role].to_numpy(), step_limits(role)
        is_bad = (values == MISSING_CODE) | (values < limits.low) | (values > limits.high)
        values = np.where(is_bad, np.nan, values)
        if role in ("rs", "sunshine"):
            values = _dark_hours_filled(values, time.seconds)
        lag = step / 2 if role in _OVER_A_STEP and not cells.format.instants else 0
        readings = subdaily.Readings(step, lag, may_lack=LOGGER_MAY_LACK)
        try:
            statistics, daily = subdaily.to_daily(values, time, np.array(0, np.int32), readings, what)
        except InputError as error:
            fault = error
            continue
        if not set(daily_roles(role)) <= set(days):
            means = pd.Series(statistics["mean"], daily.seconds)
            _note_blank_readings(role, Series(values, time), means, what, cells.provenance)
        for name, kind in daily_roles(role).items():
            days.setdefault(name, pd.Series(statistics[kind], daily.seconds))
    if fault and not days:
        raise fault
    if not days:  # no column could be read, which the problems explain
        return rows.assign(seconds=rows["seconds"] // DAY * DAY).drop_duplicates()
    return pd.DataFrame(days).rename_axis("seconds").reset_index().assign(station=rows["station"].iloc[0])


def make_logger_days(
    rows: pd.DataFrame, names: pd.Index, cells: Cells, calendar: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Make days of readings whose clock's midnights end them. Also say, by role, which dates conflict."""
    repeated = rows.duplicated(["station", "seconds"])
    if repeated.any() and (rows["seconds"][repeated] % DAY <= 4 * HOUR).all() and repeated.mean() < 0.05:
        cells.provenance.leave_out(
            f"{cells.name} repeats a night hour, as when clocks go back. The first readings are kept."
        )
        rows = rows[~repeated]
    rows, problems = merge_repeated_rows(rows, names, cells.file, calendar)
    days = []
    for station, own in rows.sort_values("seconds").groupby("station"):
        seconds, what = own["seconds"].to_numpy(), f"{names[station]} in {cells.name}"
        step = usual_step(seconds)
        check_steps(what, seconds, step, "temperature", cells.provenance, LOGGER_MAY_LACK)
        days.append(_logger_days(own, step, cells, what, calendar))
    return pd.concat(days, ignore_index=True), problems


def add_derived_roles(rows: pd.DataFrame, origins: dict[str, Origin]) -> None:
    """Add to the rows, and to their origins, each role that two of their columns give."""
    for role, (first, second, combine) in find_derivations(set(rows) & set(origins)).items():
        values = combine(rows[first].to_numpy(), rows[second].to_numpy())
        rows[role] = np.where(np.isinf(values), np.float32(MISSING_CODE), values)
        origins[role] = replace(origins[first], combined_with=origins[second].label)
