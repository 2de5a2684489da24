"""A climatology in a table: a row for each month, or a column for each, as NASA POWER writes it."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.core import vocabulary as words
from heliogrid.core.account import warn_about_reading
from heliogrid.core.grid import Grid
from heliogrid.core.origins import InputUnit, Origin
from heliogrid.core.quantities import INTERNAL
from heliogrid.core.vocabulary import matches
from heliogrid.decode.coordinates import find_grid, list_of_places
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import Label
from heliogrid.decode.units.convert import find_conversion
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.climatology.record import ANNUAL, MONTHS, Climatology, check_is_global, month_number
from heliogrid.io.files import InputFile
from heliogrid.io.tables.cells import Cells, read_text, split_cells
from heliogrid.io.tables.frames import read_parquet
from heliogrid.io.tables.numbers import parse_number
from heliogrid.messages import flag
from heliogrid.models import missing_codes

_END_OF_HEADER = "-END HEADER-"
_UNIT_IN_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]+)[)\]]\s*$")
_POWER_LOCATION = re.compile(r"(?i)latitude\s+(-?[\d.]+)\s+longitude\s+(-?[\d.]+)")
_HEADINGS = {
    "month": "month|mon|mo",
    "station": words.STATION_NAMES,
    "lat": "lat|latitude",
    "lon": "lon|long|longitude",
    "year": "year|yr",
    "day": "day|dy|doy|date|time",
    "parameter": "parameter|variable",
    "unit": "rs_units|units?",
}


def _is_heading(text: str) -> bool:
    return month_number(text) is not None or any(matches(pattern, text) for pattern in _HEADINGS.values())


def _is_row_of_means(row: list[str]) -> bool:
    """Tell a row that has a month or a number from the header, which may list all twelve months."""
    months = set(map(month_number, row)) - {None}
    has_number = any(np.isfinite(parse_number(cell) or np.nan) for cell in row)
    return len(months - {ANNUAL}) < 12 and (bool(months) or has_number)


def read_frame(file: InputFile, reading: Reading) -> tuple[pd.DataFrame, str]:
    """Read a table, and the header that NASA POWER puts above it. One that cannot be split is empty."""
    if file.kind == "parquet":
        cells = read_parquet(file)
    else:  # with no known names to choose by, a workbook gives its first sheet
        text = read_text(file, is_known=lambda _: False, encoding=reading.encoding, sheet=reading.sheet)
        try:
            cells = split_cells(text, _is_heading, _is_row_of_means)
        except InputError:
            return pd.DataFrame(), ""
    headings = [heading or f"column {number}" for number, heading in enumerate(cells.headings, 1)]
    if len(set(headings)) < len(headings):
        return pd.DataFrame(), ""
    frame = cells.body.astype(object).set_axis(headings, axis=1).map(_tidy_cell)
    if holds_months(frame):
        _check_no_row_of_units(cells)
        warn_about_reading(cells.provenance, ["rs"])
    preamble = "\n".join(cells.preamble)
    return frame, preamble if _END_OF_HEADER in preamble else ""


def _tidy_cell(cell: object) -> object:
    return (cell.strip() or np.nan) if isinstance(cell, str) else cell


def _check_no_row_of_units(cells: Cells) -> None:
    if any(cells.units):
        raise InputError(
            f"'{next(filter(None, cells.units))}' in {cells.name} is no month or number. Put a unit in the "
            "heading, as in rs (kWh/m2)."
        )


def _column(frame: pd.DataFrame, kind: str) -> str | None:
    return next((name for name in frame.columns if matches(_HEADINGS[kind], str(name).strip())), None)


def _month_columns(frame: pd.DataFrame) -> dict[str, int]:
    numbers = {name: month_number(name) for name in frame.columns}
    months = {name: number for name, number in numbers.items() if number and number != ANNUAL}
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def holds_months(frame: pd.DataFrame) -> bool:
    """Tell whether it is by calendar month. Any other table has to be a dated record."""
    return bool(_month_columns(frame)) or (_column(frame, "month") is not None and not _column(frame, "day"))


def _numbers(values: pd.Series) -> pd.Series:
    return values.map(lambda cell: parse_number(str(cell))).astype(float)


def _radiation_among(labels: list[str], wanted: str | None, where: str) -> str:
    bare = {label: _UNIT_IN_BRACKETS.sub("", str(label)).strip() for label in labels}
    if wanted:
        found = [label for label in labels if wanted in (label, bare[label])]
    else:
        by_pattern = ([label for label in labels if matches(p, bare[label])] for p in words.NAMES["rs"])
        found = next(filter(None, by_pattern), [])
    if len(found) != 1:
        raise InputError(
            f"Which of {listing(labels, 20)} holds the radiation in {where}? Call it rs, or name it as in "
            f"{flag('--climatology', 'FILE:NAME')}."
        )
    return found[0]


def _from_month_columns(frame: pd.DataFrame, wanted: str | None, where: str) -> tuple[pd.DataFrame, str]:
    label = "rs"
    if parameter := _column(frame, "parameter"):
        label = _radiation_among(list(frame[parameter].unique()), wanted, where)
        frame = frame[frame[parameter] == label]
    months = _month_columns(frame)
    rows = frame.melt([name for name in frame.columns if name not in months], list(months), "month_", "rs_")
    return rows.assign(month_=rows["month_"].map(months)), label


def _from_month_rows(frame: pd.DataFrame, wanted: str | None, where: str) -> tuple[pd.DataFrame, str]:
    label = _radiation_among(list(frame.columns), wanted, where)
    frame = frame.dropna(how="all")
    written = frame[_column(frame, "month")]
    months = written.map(month_number)
    if months.isna().any():
        raise InputError(
            f"'{written[months.isna()].iloc[0]}' in {where} is no month. Number them 1 to 12, or name them."
        )
    return frame.assign(month_=months, rs_=frame[label])[months != ANNUAL], label


def _describing_lines(label: str, header: str) -> list[str]:
    return [line for line in header.splitlines() if line.split()[:1] == [label]]


def _stated_unit(rows: pd.DataFrame, label: str, header: str) -> str | None:
    for text in (label, *_describing_lines(label, header)):
        if brackets := _UNIT_IN_BRACKETS.search(text):
            return brackets[1]
    column = _column(rows, "unit")
    return str(rows[column].iloc[0]) if column and rows[column].nunique() == 1 else None


def _in_megajoules(values: pd.Series, unit: str, where: str) -> pd.Series:
    conversion = find_conversion("rs", unit)
    if conversion is None:
        raise InputError(
            f"'{unit}' in {where} is no unit of radiation. Give the true one with "
            f"{flag('--units', {'rs': 'UNIT'})}."
        )
    return values.where((values >= 0) & ~values.isin(missing_codes.IN_MONTHLY_RADIATION)) * conversion.scale


def _by_place(rows: pd.DataFrame, keys: list[str], where: str) -> pd.DataFrame:
    """Return a row for each place and a column for each month. Several years are averaged."""
    repeated = rows.duplicated([*keys, "month_"])
    if repeated.any() and not _column(rows, "year"):
        raise InputError(
            f"{where} lists {MONTHS[int(rows['month_'][repeated].iloc[0]) - 1].title()} more than once for a "
            "place. Give twelve means, or tell them apart by a column station or year."
        )
    means = rows.groupby([*keys, "month_"])["rs_"].mean().unstack()
    absent = [MONTHS[month - 1].title() for month in range(1, 13) if month not in means.columns]
    if absent:
        raise InputError(f"{where} lacks {listing(absent, 12)}. A climatology needs all twelve months.")
    return means


def _on_lattice(means: pd.DataFrame) -> tuple[np.ndarray, Grid] | None:
    """As a grid, if the rows are every pair of some latitudes and longitudes."""
    lat, lon = (np.unique(means.index.get_level_values(level)) for level in (0, 1))
    if len(means) == 1 or len(means) != len(lat) * len(lon):
        return None
    values = means.to_numpy().T.reshape(12, len(lat), len(lon))
    dataset = xr.Dataset({"rs": (("lat", "lon"), values[0])}, {"lat": lat, "lon": lon})
    return values, find_grid(dataset, "rs", ["lat", "lon"])


def _arranged(rows: pd.DataFrame, header: str, where: str) -> tuple[np.ndarray, Grid]:
    station, lat, lon = (_column(rows, kind) for kind in ("station", "lat", "lon"))
    if lat and lon:
        rows = rows.assign(lat_=_numbers(rows[lat]), lon_=_numbers(rows[lon]))
    elif location := _POWER_LOCATION.search(header):
        rows = rows.assign(lat_=float(location[1]), lon_=float(location[2]))
    if station:
        rows = rows.assign(station_=rows[station].astype(str).str.strip())
        means, places = _by_place(rows, ["station_"], where), rows.groupby("station_").first()
        return means.to_numpy().T, list_of_places(list(means.index), places.get("lat_"), places.get("lon_"))
    if "lat_" not in rows:
        return _by_place(rows.assign(place_=0), ["place_"], where).to_numpy()[0], Grid({}, {})
    means = _by_place(rows, ["lat_", "lon_"], where)
    positions = (means.index.get_level_values(level).to_numpy() for level in (0, 1))
    return _on_lattice(means) or (means.to_numpy().T, list_of_places(None, *positions))


def read_monthly_table(
    frame: pd.DataFrame, header: str, where: str, wanted: str | None, unit: str | None
) -> Climatology:
    """Read the means in a table by month. `wanted` names the radiation, and `unit` overrides its unit."""
    rows, label = (_from_month_columns if _month_columns(frame) else _from_month_rows)(frame, wanted, where)
    check_is_global(
        Label(str(label), {"long_name": " ".join(_describing_lines(label, header))}), f"'{label}' in {where}"
    )
    unit = unit or _stated_unit(rows, str(label), header)
    origin = Origin(str(label), where, units=(InputUnit(unit or INTERNAL["rs"], is_assumed=not unit),))
    is_text = rows["rs_"].map(lambda cell: parse_number(str(cell)) is None)
    if is_text.any():
        warn(
            f"{is_text.sum()} cells of {where} are not numbers and count as missing, such as "
            f"'{rows['rs_'][is_text].iloc[0]}'."
        )
    rows = rows.assign(rs_=_in_megajoules(_numbers(rows["rs_"]), unit or INTERNAL["rs"], where))
    means, grid = _arranged(rows, header, where)
    gaps = np.isnan(means)
    if (partly := gaps.any(0) & ~gaps.all(0)).any():
        warn(f"{where} lacks {(gaps & partly).sum():,} monthly means. They follow the months beside them.")
    return Climatology(means, grid, origin)
