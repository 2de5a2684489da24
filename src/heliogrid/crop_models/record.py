"""One station's unbroken daily weather, and what the formats share in writing it."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliogrid.core import air
from heliogrid.core.station_files import StationFile
from heliogrid.crop_models.names import plain_text
from heliogrid.errors import warn
from heliogrid.messages import flag

_COMMENT_WIDTH = 76
_MOST_SPANS = 100


class PlaceRecord(NamedTuple):
    name: str
    lat: float
    lon: float  # -180..180, or NaN if it is not known
    elevation: float  # m, or NaN
    # By date, in heliogrid's units. tmax, tmin, rs and estimated are on every day, and so is precip if it is
    # there at all. dewpoint, rh and wind are always there, as NaN where they are not known.
    days: pd.DataFrame
    method: str  # how the radiation was estimated
    wind_height: float | None = None  # m
    notes: tuple[str, ...] = ()  # what else was changed
    is_measured: bool = True  # its input's radiation, as against a grid's
    sources: tuple[StationFile, ...] = ()  # its input files that are in the format that is written

    def _covering_sources(self) -> Iterator[StationFile]:
        return (file for file in self.sources if file.columns.index.isin(self.dates).any())

    @property
    def source(self) -> StationFile | None:
        """The first of them that has any of its days, whose header is handed on."""
        return next(self._covering_sources(), None)

    def source_columns(self) -> pd.DataFrame:
        """Join the further columns of all its sources, as text on each of its days."""
        tables = [file.columns for file in self._covering_sources()]
        if not tables:
            return pd.DataFrame()
        return pd.concat(tables).groupby(level=0).first().reindex(self.dates).fillna("").astype(str)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.days.index)

    def has_all(self, role: str) -> bool:
        return role in self.days and bool(self.days[role].notna().all())


class WeatherFile(NamedTuple):
    name: str
    text: str
    record: PlaceRecord | None = None  # the days that it holds; None for a list of other files


def describe_spans(dates: pd.DatetimeIndex, most: int) -> str:
    """Word runs of dates, as in "2020-01-03, 2020-02-01 to 2020-02-09"."""
    runs = np.split(
        dates.strftime("%Y-%m-%d").to_numpy(), np.flatnonzero(np.diff(dates).astype("m8[D]") > 1) + 1
    )
    listed = [run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:most]]
    return ", ".join(listed) + (f" and {len(runs) - most} more" if len(runs) > most else "")


def describe_radiation(record: PlaceRecord) -> str:
    """Say which days of a record have estimated radiation, and how it was estimated."""
    estimated, days = int(record.days["estimated"].sum()), len(record.days)
    if not estimated:
        source = "as measured" if record.is_measured else "as in the input"
        return f"Radiation is {source} on every day; none is estimated."
    return f"Radiation is estimated on {estimated} of {days} days by {record.method}."


def comments(record: PlaceRecord, mark: str, notes: Sequence[str]) -> list[str]:
    """Give the lines of a header that say what was estimated and how, and the input's own comments."""
    sentences = [describe_radiation(record)]
    estimated = record.dates[record.days["estimated"]]
    if 0 < len(estimated) < len(record.days):
        sentences.append(f"Estimated days: {describe_spans(estimated, _MOST_SPANS)}.")
    sentences += [*record.notes, *notes]
    handed_on = (
        [line.encode("ascii", "replace").decode() for line in record.source.comments] if record.source else []
    )
    own = [
        f"{mark} {line}"
        for sentence in sentences
        for line in textwrap.wrap(plain_text(sentence), _COMMENT_WIDTH, break_on_hyphens=False)
    ]
    return [*own, f"{mark} The comments of the input file follow.", *handed_on] if handed_on else own


def record_substitute(note: str) -> str:
    """Record a substituted value in the file's header, and warn."""
    warn(f"In the exported files: {note}")
    return note


def wind_at(record: PlaceRecord, height: float) -> tuple[np.ndarray, list[str]]:
    """Give a record's wind in m s-1 at the height in m that a model expects, and any note for the header."""
    wind = record.days["wind"].to_numpy()
    if np.isnan(wind).all() or record.wind_height == height:
        return wind, []
    if record.wind_height is None:
        other = "as in most grids, give " if height == 2 else "give its height, as in "
        warn(
            f"The wind is taken to be at {height:g} m. If it is not, {other}"
            f"{flag('--wind-height', 10 if height == 2 else 2)}."
        )
        return wind, [f"Wind is as in the input, and is taken to be at {height:g} m."]
    note = f"Wind is brought from {record.wind_height:g} m to {height:g} m by FAO-56 equation 47."
    return air.wind_at_height(wind, record.wind_height, height), [note]


def is_written(record: PlaceRecord, values: pd.Series, has_missing_code: bool) -> bool:
    """Tell whether values that a model can do without are written, and warn if their gaps keep them out.

    Gaps are handed on, as the format's missing code, only from a file of the same format.
    """
    known = int(values.notna().sum())
    if known in (0, len(record.days)) or (has_missing_code and record.source is not None):
        return known > 0
    warn(
        f"{record.name} has no {values.name} on {len(values) - known:,} of {len(values):,} days, so none is "
        "written. Fill those days in the input, if the model should have it."
    )
    return False


def decimals_needed(record: PlaceRecord, values: pd.Series, usual: int, most: int) -> int:
    """Count the decimals that keep the values of a file of the same format as they were."""
    if record.source is None:
        return usual
    given = values[~record.days["estimated"]] if values.name == "rs" else values
    for decimals in range(usual, most):
        if not (np.abs(given - given.round(decimals)) > 2e-5).any():
            return decimals
    return most


def vapour_pressure(record: PlaceRecord) -> np.ndarray:
    """Give the vapour pressure in kPa: from the dew point, else from the humidity, else NaN."""
    tmax, tmin, dewpoint, rh = (record.days[role].to_numpy() for role in ("tmax", "tmin", "dewpoint", "rh"))
    from_humidity = air.vapour_pressure_from_humidity(rh, tmax, tmin)
    return np.where(np.isnan(dewpoint), from_humidity, air.saturation_pressure(dewpoint))


def monthly_temperatures(record: PlaceRecord) -> pd.DataFrame:
    """Tabulate the mean of (tmax + tmin) / 2, with a row for each year and a column for each month that has
    days.
    """
    mean = (record.days["tmax"] + record.days["tmin"]) / 2
    return mean.groupby([record.dates.year, record.dates.month]).mean().unstack()


def format_rows(layout: str, *columns: np.ndarray | pd.Series | pd.Index) -> list[str]:
    """Format a line for each day."""
    return [layout.format(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def join_lines(lines: Sequence[str]) -> str:
    """Join lines into the text of a file."""
    return "\n".join(lines) + "\n"
