"""The table of named formats. A new format is a `TableFormat` in a file of this folder, and a line here."""

import re
from dataclasses import replace

from heliogrid.io.tables.cells import Cells, FileText
from heliogrid.io.tables.formats import (
    apsim,
    aquacrop,
    bmkg,
    dssat,
    europe,
    ghcn,
    gsod,
    jma,
    own,
    services,
    solar,
    swatplus,
    wofost,
)
from heliogrid.io.tables.formats.format import TableFormat
from heliogrid.io.tables.layout import HEAD_LINES

FORMATS = (
    dssat.DSSAT,
    apsim.APSIM,
    wofost.CABO,
    wofost.PCSE,
    swatplus.SWAT_PLUS,
    swatplus.SWAT_2012,
    aquacrop.AQUACROP,
    gsod.GSOD,
    gsod.GSOD_STATIONS,
    ghcn.GHCN_DAILY,
    ghcn.GHCN_STATIONS,
    europe.ECAD,
    europe.DWD,
    europe.DWD_GEOGRAPHY,
    europe.METEO_FRANCE,
    bmkg.BMKG,
    jma.JMA,
    services.DAYMET,
    services.NASA_POWER,
    services.OPEN_METEO,
    services.VISUAL_CROSSING,
    own.HOURLY,
    solar.NSRDB,
    solar.TMY3,
    solar.EPW,
)
_LONGEST_LINE = 2000  # of which a signature sees the start


def format_by_signature(lines: list[str]) -> TableFormat | None:
    """Find the format that a file's first lines announce."""
    head = "\n".join(line[:_LONGEST_LINE] for line in lines[:HEAD_LINES])
    return next((f for f in FORMATS if f.signature and re.search(f.signature, head, re.MULTILINE)), None)


def _in_format(cells: Cells, format: TableFormat) -> Cells:
    if not cells.format.name:  # a splitter may have chosen a variant already
        cells = replace(cells, format=format)
    return format.amend(cells) if format.amend else cells


def split_by_signature(text: FileText) -> Cells | None:
    """Give the cells of a file in a format with a layout of its own, or None for any other."""
    format = format_by_signature(text.lines)
    return _in_format(format.split(text), format) if format and format.split else None


def apply_format(cells: Cells) -> Cells:
    """Add to the cells what is known of their format, if their headings are those of one."""
    for format in FORMATS:
        if format.headings and cells.has(*format.headings) and (not format.confirm or format.confirm(cells)):
            return _in_format(cells, format)
    return cells
