"""The time zone of a logger's readings, and the clock by which they are cut into days."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from heliogrid.core.time_axis import DAY, HOUR
from heliogrid.decode.time.to_daily import day_offsets
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.date_text import offset_seconds
from heliogrid.io.tables.dates import RowStamps
from heliogrid.io.tables.names import TIME_ZONE
from heliogrid.io.tables.places import RowStations
from heliogrid.io.tables.preamble import stated_zone
from heliogrid.messages import flag

FAR_FROM_SOLAR_TIME = 2 * HOUR
_OFFSET = r"\d\d?(?:[:.]?\d\d?)?"
_UTC_AND_OFFSET = re.compile(rf"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])\s*(?P<offset>[-+]{_OFFSET})?")
_EPOCH = datetime.datetime(1970, 1, 1)


def _offsets_in(zone: str, seconds: np.ndarray) -> np.ndarray | None:
    """Seconds ahead of UTC at each local time, for a zone such as UTC+9, -7 or Asia/Tokyo."""
    if named := re.search(r"[A-Z][a-z]+(?:/[\w+-]+)+", zone):
        try:
            rules = zoneinfo.ZoneInfo(named[0])
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            return None
        codes, hours = pd.factorize(seconds // HOUR)
        offsets = [rules.utcoffset(_EPOCH + datetime.timedelta(hours=hour)) for hour in hours.tolist()]
        return pd.to_timedelta(offsets).total_seconds().to_numpy(np.int64)[codes]
    if match := _UTC_AND_OFFSET.search(zone):
        return np.full(len(seconds), offset_seconds(match["offset"] or "0"))
    if re.fullmatch(rf"[-+]?{_OFFSET}", zone) and abs(offset_seconds(zone)) <= 14 * HOUR:
        return np.full(len(seconds), offset_seconds(zone))
    return None


def _zones(cells: Cells, stamps: RowStamps) -> np.ndarray | None:
    """Return each row's seconds ahead of UTC: by its stamp, the format, a heading, a column or the
    preamble.
    """
    if stamps.zone is not None:
        return stamps.zone
    if cells.zone is not None:
        return np.full(len(stamps.seconds), cells.zone)
    for column in stamps.columns:
        heading = " ".join([cells.headings[column], *cells.units[column : column + 1]])
        if match := _UTC_AND_OFFSET.search(f"{heading} {cells.body[column].iloc[0]}"):
            return _offsets_in(match[0], stamps.seconds)
    if (zone_column := cells.find(TIME_ZONE)) is not None:
        codes, texts = cells.coded(zone_column)
        zones = np.zeros(len(codes), np.int64)
        for code, text in enumerate(texts):
            offsets = _offsets_in(text.strip(), stamps.seconds[codes == code])
            if offsets is None:
                return None
            zones[codes == code] = offsets
        return zones
    stated = stated_zone(cells)
    return _offsets_in(stated, stamps.seconds) if stated else None


def on_day_clock(
    cells: Cells, stamps: RowStamps, stations: RowStations, day: str | float | None
) -> tuple[np.ndarray, str]:
    """Put the stamps on a clock whose midnights end the days, and the kind of days that it gives.

    Times are local unless the table or `day` (the option --day) says otherwise. A table in UTC, or in a zone
    over two hours from solar time, is cut into solar days.
    """
    zones, lon = _zones(cells, stamps), stations.places["lon"].to_numpy()
    if str(day).lower() == "local" or (zones is None and day is None):
        return stamps.seconds, "local"
    if zones is None:
        cells.provenance.assume(
            f"{cells.name} names no time zone; because of {flag('--day')}, its times are taken as UTC."
        )
        zones = np.zeros(len(stamps.seconds), np.int64)
    utc = stamps.seconds - zones
    if day is None and not zones.any() and not cells.format.zone_is_local:
        day = "solar"
    if day is not None:
        offsets = day_offsets(day, None if np.isnan(lon).any() else lon)
        return utc + np.broadcast_to(offsets, lon.shape)[stations.codes], str(day)

    standard = pd.Series(zones).groupby(stations.codes).min().to_numpy()  # summer time is undone
    solar = day_offsets("solar", lon)
    apart = np.abs((standard - solar + DAY // 2) % DAY - DAY // 2)  # the short way round the date line
    is_far = (apart > FAR_FROM_SOLAR_TIME) & ~np.isnan(lon)
    if is_far.any():
        cells.provenance.assume(
            f"The times of {cells.name} are in UTC{standard[is_far][0] / HOUR:+g}, which is "
            f"{apart[is_far][0] / HOUR:g} hours from solar time there. They are cut into solar days."
        )
    return utc + np.where(is_far, solar, standard)[stations.codes], "solar" if is_far.any() else "local"
