"""The tables that `heliogrid hourly` writes: whole solar days, stamped in UTC at the start of each step."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.formats.format import FormatColumn, TableFormat


def _amend(cells: Cells) -> Cells:
    """A list of stations has no longitudes, but each station's first stamp is its midnight."""
    time = cells.column("time")
    stamps = pd.to_datetime(cells.body[time].to_numpy(), format="ISO8601", utc=True, errors="coerce")
    if cells.has("lon|longitude") or not cells.has("station") or stamps.hasnans:
        return cells
    first = pd.Series(stamps).groupby(cells.coded(cells.column("station")).codes).transform("min")
    hours = (12 - first.dt.hour.to_numpy()) % 24 - 12
    local = (stamps.tz_localize(None) + pd.to_timedelta(hours, "h")).to_numpy().astype("M8[s]").astype(str)
    cells.provenance.assume(
        f"Each station's days in {cells.name} are taken to start at the hour of its first row."
    )
    with_zones = np.char.add(local, np.char.mod("%+03d:00", hours))
    return replace(
        cells.with_column(cells.headings[time], with_zones), format=replace(HOURLY, zone_is_local=True)
    )


def _is_in_utc(cells: Cells) -> bool:
    return str(cells.body[cells.column("time")].iloc[0]).endswith(("Z", "+00:00"))


HOURLY = TableFormat(
    "heliogrid hourly",
    variables=(FormatColumn("rs", "rs"),),
    instants=True,
    headings=("time", "rs", "rs_units"),
    confirm=_is_in_utc,
    amend=_amend,
)
