"""Stores a crop model's weather files, and lists them."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from heliogrid.crop_models.record import WeatherFile
from heliogrid.errors import InputError
from heliogrid.io.files import is_url
from heliogrid.io.write.publishing import check_target, publish_bytes
from heliogrid.messages import flag

_WIND_HEIGHTS = (0.5, 100)  # m


def publish_weather_files(
    files: Sequence[WeatherFile], folder: Path, overwrite: bool, inputs: Sequence[str]
) -> None:
    """Write the files into a folder.

    Every name is checked before the first file is written.
    """
    for file in files:
        check_target(str(folder / file.name), overwrite, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        publish_bytes(str(folder / file.name), file.text.encode("ascii"), overwrite)


def list_weather_files(files: Sequence[WeatherFile], folder: Path) -> pd.DataFrame:
    """Tabulate each file's place, period, and number of estimated days."""
    return pd.DataFrame(
        {
            "station": file.record.name,
            "file": str(folder / file.name),
            "first": f"{file.record.dates[0]:%Y-%m-%d}",
            "last": f"{file.record.dates[-1]:%Y-%m-%d}",
            "days": len(file.record.days),
            "estimated": int(file.record.days["estimated"].sum()),
        }
        for file in files
        if file.record is not None
    )


def check_export_options(folder: str | os.PathLike, wind_height: float | None) -> None:
    """Refuse before the work a folder or a height that cannot be right."""
    if is_url(str(folder)) or Path(folder).is_file():
        raise InputError(f"The files go in a local folder, and {folder} is not one. Name a folder.")
    if wind_height is not None and not _WIND_HEIGHTS[0] <= wind_height <= _WIND_HEIGHTS[1]:
        raise InputError(
            f"{flag('--wind-height')} is in metres above the ground, such as 2 or 10, not {wind_height:g}."
        )
