"""What a station's file holds beside the roles, which an export may have to hand on."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd


class StationFile(NamedTuple):
    """Only the wind's height is kept of a file that is not in a crop model's format."""

    format: str  # its name
    wind_height: float | None  # m
    constants: Mapping[str, str]  # of its header, as they are written
    comments: tuple[str, ...]
    columns: pd.DataFrame  # text, by date: all but the dates, tmax, tmin, rain and radiation
    units: Mapping[str, str]  # by heading, where the format has a row of them
