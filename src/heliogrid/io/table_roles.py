"""One table as daily rows by station, with a column for each role in its internal unit."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.errors import InputError
from heliogrid.io.table_cells import Cells
from heliogrid.io.table_columns import labels_of, unit_in
from heliogrid.io.table_dates import Stamps, stamps_of
from heliogrid.io.table_numbers import numbers_in, thousands_mark
from heliogrid.io.table_places import places_of
from heliogrid.models.checks import missing_codes
from heliogrid.weather import roles, subdaily
from heliogrid.weather import vocabulary as words
from heliogrid.weather.series import Reading, check_steps, daily_roles, step_limits
from heliogrid.weather.timeaxis import DAY, HOUR, TimeAxis, falls_monthly, usual_step
from heliogrid.weather.units import Conversion, conversion_for, limits_of, settle_unit, typical
from heliogrid.weather.weather import Account

LOGGER_MAY_LACK = 0.1  # of a day's readings
_MISSING_CODE = -9999.0
_ROLES = tuple(role for role in (*words.ROLES, "rh_max", "rh_min") if role != "elevation")


class Table(NamedTuple):
    rows: pd.DataFrame  # station, seconds, and the roles
    places: pd.DataFrame
    calendar: str
    monthly: bool


class _Column(NamedTuple):
    label: roles.Label
    reason: str
    values: np.ndarray
    unit: str | None

    def __str__(self) -> str:
        return f"'{self.label.attrs['heading']}' in {Path(self.label.file).name}"


def _columns(cells: Cells, reading: Reading, account: Account) -> dict[str, _Column]:
    labels = list(labels_of(cells))
    account.found += [heading for heading in cells.headings if heading and heading not in account.found]
    claims = defaultdict(list)
    for index, claim in roles.claims_for(labels, {r: name for r, name in reading.var.items() if r in _ROLES}):
        claims[claim.role].append((claim.rank, index, claim.reason))
    thousands = thousands_mark(cells, [index for role in _ROLES for _, index, _ in claims.get(role, ())])
    columns = {}
    for role in (role for role in _ROLES if role in claims):
        best = [(index, reason) for rank, index, reason in claims[role] if rank == min(claims[role])[0]]
        try:
            if len(best) > 1:
                raise InputError(roles.tie_message(role, [f"'{cells.headings[index]}'" for index, _ in best]))
            index, reason = best[0]
            values = numbers_in(cells, index, thousands, traces=role in ("precip", "sunshine"))
            unit = reading.units.get(role.partition("_")[0]) or unit_in(labels[index], role)
            if np.isfinite(values).any() or role in ("tmax", "tmin"):
                columns[role] = _Column(labels[index], reason, values, unit)
        except InputError as error:
            account.problems |= dict.fromkeys(daily_roles(role), str(error))
    return columns


def _in_internal_unit(role: str, values: np.ndarray, conversion: Conversion) -> np.ndarray:
    """A missing code stays one, also where a conversion or wide limits would make it look like weather."""
    converted, limits = values * conversion.scale + conversion.offset, limits_of(role)
    code = missing_codes(values.astype(np.float32))
    code &= (converted < limits.low) | (converted > limits.high)
    if role in words.TEMPERATURES and conversion.scale > 0.5:
        code |= np.isin(values, (-99, -99.9, -99.99))
    code |= (
        np.isin(values, (999.9, 9999, 9999.9)) if role == "precip" else np.isin(values, (9999, 9999.9, 99999))
    )
    return np.where(code, _MISSING_CODE, converted)


def _converted(
    columns: dict[str, _Column], step: np.ndarray, account: Account
) -> dict[str, tuple[np.ndarray, str]]:
    """Each role's values and origin. `step` is the seconds that each row stands for."""
    usual = float(np.median(step))

    def settle(role: str, may_assume: bool) -> tuple[Conversion, str]:
        column = columns[role]
        sample = typical(column.values) if usual < DAY and role in words.AMOUNTS else column.values
        daily_mean = usual > DAY and (
            not column.unit or (role != "precip" and np.nanmean(sample) < limits_of(role).high)
        )
        conversion, said = settle_unit(
            role, str(column), column.unit, sample, DAY if daily_mean else usual, may_assume
        )
        return conversion._replace(amount=conversion.amount and not daily_mean), said

    def is_foreign(role: str) -> bool:
        if unit := columns[role].unit:
            return not (conversion_for(role, unit) or Conversion()).is_identity
        try:
            return not settle(role, True)[0].is_identity
        except InputError:
            return role in words.TEMPERATURES

    may_assume = not any(map(is_foreign, columns))
    converted = {}
    for role, column in columns.items():
        try:
            conversion, said = settle(role, may_assume)
        except InputError as error:
            account.problems |= dict.fromkeys(daily_roles(role), str(error))
            continue
        values = _in_internal_unit(
            role, column.values, conversion.per_day(usual) if usual >= DAY else conversion
        )
        if conversion.amount:
            spread = usual / step if usual >= DAY else DAY / step
            values = np.where(values == _MISSING_CODE, values, values * spread)
        converted[role] = values, f"{column}, {column.reason}; unit {said}"
    return converted


def _dark_hours_filled(values: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Loggers often leave radiation blank at night: at times of day that never have any, blank is zero."""
    brightest = pd.Series(values).groupby(seconds % DAY).transform("max").fillna(0).to_numpy()
    return np.where(
        np.isnan(values) & (brightest <= 0.03 * brightest.max()) & (brightest.max() > 0), 0, values
    )


def _logger_days(rows: pd.DataFrame, offset: np.ndarray, step: int, what: str, calendar: str) -> pd.DataFrame:
    """One station's readings as days."""
    time = TimeAxis(rows["seconds"].to_numpy(), calendar)
    days: dict[str, pd.Series] = {}
    fault = None
    for role in (role for role in _ROLES if role in rows):
        values, limits = rows[role].to_numpy(), step_limits(role)
        values = np.where(
            (values == _MISSING_CODE) | (values < limits.low) | (values > limits.high), np.nan, values
        )
        values = _dark_hours_filled(values, time.seconds) if role in ("rs", "sunshine") else values
        lag = step / 2 if role in (*words.AMOUNTS, "tmax", "tmin", "gust") else 0
        readings = subdaily.Readings(step, lag, may_lack=LOGGER_MAY_LACK)
        try:
            statistics, daily = subdaily.to_daily(values.astype(np.float32), time, offset, readings, what)
        except InputError as error:
            fault = error
            continue
        for name, kind in daily_roles(role).items():
            days.setdefault(name, pd.Series(statistics[kind], daily.seconds))
    if fault and not days:
        raise fault
    return pd.DataFrame(days).rename_axis("seconds").reset_index().assign(station=rows["station"].iloc[0])


def merged_rows(rows: pd.DataFrame, where: str, calendar: str, account: Account) -> pd.DataFrame:
    """One row for each station and time. A role that is there twice with two values cannot be used."""
    if not rows.duplicated(["station", "seconds"]).any():
        return rows
    groups = rows.groupby(["station", "seconds"], sort=False)
    differs = (groups.max() - groups.min()) > 1e-6
    for role in differs.columns[differs.any()]:
        station, seconds = differs[role].idxmax()
        message = (
            f"{TimeAxis(np.array([seconds]), calendar).labels()[0]} appears more than once for {station} in "
            f"{where}, with different {role}. Remove the duplicate, or add a column station or time."
        )
        account.problems |= dict.fromkeys(daily_roles(role), message)
    return groups.first().drop(columns=differs.columns[differs.any()]).reset_index()


def _made_daily(
    rows: pd.DataFrame, places: pd.DataFrame, stamps: Stamps, reading: Reading, file: str, account: Account
) -> tuple[pd.DataFrame, str]:
    in_utc = reading.day is not None or (stamps.zone is not None and not stamps.zone.any())
    day = ("solar" if reading.day is None else reading.day) if in_utc else 0
    if in_utc and stamps.zone is None:
        account.notes.append(
            f"{Path(file).name} names no time zone; because of --day, its times are taken as UTC."
        )
    elif in_utc:
        rows = rows.assign(seconds=rows["seconds"] - stamps.zone)
    elif stamps.zone is not None:  # summer time is undone
        summer = pd.Series(stamps.zone).groupby(rows["station"]).transform(lambda zone: zone - zone.min())
        rows = rows.assign(seconds=rows["seconds"] - summer)
    repeated = rows.duplicated(["station", "seconds"])
    if repeated.any() and (rows["seconds"][repeated] % DAY <= 4 * HOUR).all() and repeated.mean() < 0.05:
        account.notes.append(
            f"{Path(file).name} repeats a night hour, as when clocks go back. The first readings are kept."
        )
        rows = rows[~repeated]
    stations = []
    for station, own in merged_rows(rows, file, stamps.calendar, account).groupby("station", sort=False):
        own, what = own.sort_values("seconds"), f"{station} in {Path(file).name}"
        lon = places.loc[places["station"] == station, "lon"].iloc[0]
        step = usual_step(own["seconds"].to_numpy())
        check_steps(what, own["seconds"].to_numpy(), step, "temperature", account.notes, LOGGER_MAY_LACK)
        offset = subdaily.day_offsets(day, None if np.isnan(lon) else np.array(lon))
        stations.append(_logger_days(own, offset, step, what, stamps.calendar))
    return pd.concat(stations), f"; readings made into {day if in_utc else 'local'} days"


def read_table(
    cells: Cells, reading: Reading, date_order: str | None, listed: pd.DataFrame | None, account: Account
) -> Table:
    stamps, earlier, account.problems = stamps_of(cells, date_order), account.problems, {}
    cells = cells._replace(body=cells.body[stamps.rows])
    places = places_of(cells, stamps.seconds, reading, listed)
    rows = pd.DataFrame({"station": places["station"].to_numpy(), "seconds": stamps.seconds})
    distinct = rows.drop_duplicates()
    logger = len(distinct.assign(seconds=distinct["seconds"] // DAY).drop_duplicates()) < 0.75 * len(distinct)
    monthly = not logger and (
        stamps.monthly or falls_monthly(TimeAxis(np.unique(stamps.seconds), stamps.calendar))
    )
    if logger:
        step = rows.groupby("station")["seconds"].transform(lambda own: usual_step(np.unique(own))).to_numpy()
    else:
        step = TimeAxis(stamps.seconds, stamps.calendar, monthly).lengths * DAY
    converted = _converted(_columns(cells, reading, account), step, account)
    rows = rows.assign(**{role: values for role, (values, _) in converted.items()})
    how = ""
    if logger:
        rows, how = _made_daily(rows, places, stamps, reading, cells.file, account)
    else:
        rows = rows.assign(seconds=rows["seconds"] // DAY * DAY)
        rows = (
            rows.drop(columns="temperature", errors="ignore")
            if "tmean" in rows
            else rows.rename(columns={"temperature": "tmean"})
        )
    for role, (_, origin) in converted.items():
        for name in daily_roles(role) if logger else ["tmean" if role == "temperature" else role]:
            account.origins.setdefault(name, origin + how)
    if "rh" not in rows and {"rh_max", "rh_min"} <= set(rows):
        rows["rh"], account.origins["rh"] = (rows["rh_max"] + rows["rh_min"]) / 2, account.origins["rh_max"]
    account.notes += cells.notes
    # A fault in a plain temperature does not spoil the extremes that have columns of their own.
    account.problems = earlier | {
        role: problem for role, problem in account.problems.items() if role not in rows
    }
    return Table(rows, places.drop_duplicates("station"), stamps.calendar, monthly)
