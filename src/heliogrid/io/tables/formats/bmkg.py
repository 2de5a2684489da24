"""The daily reports of Indonesia's BMKG."""

import re
from dataclasses import replace

from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.formats.format import FormatColumn, TableFormat


def _amend(cells: Cells) -> Cells:
    station = re.search(r"(?i)nama stasiun[\s,;\"]*:\s*([^\t,;\"\n]+)", "\n".join(cells.preamble))
    return replace(cells, station=station[1].strip() if station else None)


BMKG = TableFormat(
    "BMKG",
    variables=(
        FormatColumn("tx", "tmax", "degC"),
        FormatColumn("tn", "tmin", "degC"),
        FormatColumn("tavg", "tmean", "degC"),
        FormatColumn("rh_avg", "rh", "%"),
        FormatColumn("rr", "precip", "mm"),
        FormatColumn("ss", "sunshine", "h"),
        FormatColumn("ff_avg", "wind", "m/s"),
    ),
    missing=(8888, 9999),  # not measurable, and not measured
    date_column="tanggal",
    date_order="dmy",
    headings=("tanggal", "tx|tn|tavg|rr|ss"),
    amend=_amend,
)
