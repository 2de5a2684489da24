"""The downloads of the Japan Meteorological Agency, whose headings run over several rows."""

from dataclasses import replace

from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.formats.format import VAPOUR_PRESSURE, FormatColumn, TableFormat


def _amend(cells: Cells) -> Cells:
    """The row above the headings names the station of each column."""
    names = set(filter(None, cells.row_above))
    return replace(cells, station=names.pop()) if len(names) == 1 else cells


JMA = TableFormat(
    "JMA",
    # Its other headings are among the names of `ROLE_NAMES`, and each states its unit.
    variables=(FormatColumn("(平均)?蒸気圧", VAPOUR_PRESSURE, "hPa"),),
    flag_heading="{} 品質情報",
    failed_flags="[0-4]",  # 8 is sound and 5 nearly so; 4 has too few readings, and 2 is doubtful
    headings=(r"\w+_品質情報",),
    amend=_amend,
)
