"""Checks of a table's rows against themselves. Rows are as in `rows`, with each role in its internal unit."""

import numpy as np
import pandas as pd

from heliogrid.core.blocks import spread_sample
from heliogrid.core.provenance import Cause, Entry, InputPart, Provenance
from heliogrid.core.time_axis import DAY, usual_step
from heliogrid.decode.amounts import check_size_of_rain, is_too_wet_for_days
from heliogrid.decode.time.daily_cycle import USUAL_PEAK, describe_peak, find_misplaced_peak, hours_off_peak
from heliogrid.errors import listing
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR

_SAMPLED_STATIONS, _SAMPLED_SPELLS, _DAYS_OF_A_SPELL = 10, 6, 3
_LARGE_SHARE, _FEW_DAYS = 0.25, 5  # of the rows


def some_stations(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Give the rows of a few stations, each in time order."""
    codes = rows["station"].to_numpy()
    return [
        rows[codes == code].sort_values("seconds")
        for code in spread_sample(codes.max() + 1, _SAMPLED_STATIONS)
    ]


def check_rain(rows: pd.DataFrame, what: str, monthly: bool, provenance: Provenance) -> None:
    """Note rain that is too much for the day or the month of its row."""
    stations = some_stations(rows)
    rain = np.concatenate([own["precip"].to_numpy() for own in stations])
    gap = 0 if monthly else min(usual_step(own["seconds"].unique()) for own in stations) / DAY
    if gap >= 5 and is_too_wet_for_days(rain):
        provenance.doubt(
            f"The rows of {what} are {gap:g} days apart, and each is taken as one day. Its rain is so heavy "
            "that it may be the total since the row before; if so, give "
            f"{flag('--var', {'precip': 'none'})}.",
            ["precip"],
        )
    else:
        check_size_of_rain(what, rain, len(rain) * (30 if monthly else 1), provenance)


def check_clock(readings: pd.DataFrame, what: str, provenance: Provenance) -> None:
    """Note a logger whose daily cycle does not fit the clock by which its days are cut."""
    by_preference = (("temperature", "temperature"), ("tmax", "temperature"), ("rs", "rs"))
    column, role = next(((name, role) for name, role in by_preference if name in readings), (None, ""))
    for own in some_stations(readings) if role in USUAL_PEAK else ():
        own = own[own[column] > -99]
        spells = [part for _, part in own.groupby(own["seconds"] // (_DAYS_OF_A_SPELL * DAY))]
        hours_late = (
            hours_off_peak(role, part[[column]].to_numpy(), part["seconds"].to_numpy(), np.zeros(1))
            for part in (spells[pick] for pick in spread_sample(len(spells), _SAMPLED_SPELLS))
        )
        if (hour := find_misplaced_peak(role, hours_late)) is not None:
            provenance.doubt(
                f"{describe_peak(role, what, hour)} If its times are in UTC, give {flag('--day', 'solar')} "
                f"and its longitude; if they are local whatever it says, {flag('--day', 'local')}."
            )
            return


def check_extremes(rows: pd.DataFrame, names: pd.Index, provenance: Provenance) -> None:
    """Name the stations that have no day with both extremes, and note many days that have only one."""
    if not set(PAIR) <= set(provenance.origins):
        return
    has_tmax, has_tmin = (rows[role].notna().to_numpy() for role in PAIR)
    codes = rows["station"].to_numpy()
    has_days = np.bincount(codes[has_tmax & has_tmin], minlength=len(names)) > 0
    if not has_days.all():
        where = listing(names[~has_days], 12)
        message = f"No day has both tmax and tmin at {where}, so there is no estimate there."
        first, *others = (
            Entry(InputPart.STATION, name, "", PAIR, Cause.NO_VALUES) for name in names[~has_days]
        )
        provenance.enter([first._replace(message=message), *others])
    for role, is_alone in zip(PAIR, (has_tmin & ~has_tmax, has_tmax & ~has_tmin), strict=True):
        count = np.count_nonzero(is_alone & has_days[codes])
        if count > max(_LARGE_SHARE * len(rows), _FEW_DAYS):
            provenance.leave_out(
                f"{count:,} of {len(rows):,} dates have no {role}, though they have the other extreme, and "
                f"so they get no estimate. Check {provenance.origins[role].label}.",
                PAIR,
            )
