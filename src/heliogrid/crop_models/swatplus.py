"""SWAT+: a file for each station and variable, and for each variable a list of its files."""

from collections.abc import Sequence

import numpy as np

from heliogrid.crop_models.names import file_stems, plain_text
from heliogrid.crop_models.record import (
    PlaceRecord,
    WeatherFile,
    describe_radiation,
    format_rows,
    is_written,
    join_lines,
    wind_at,
)
from heliogrid.errors import InputError, warn
from heliogrid.messages import flag

_WIND_HEIGHT = 10  # m, as its evapotranspiration takes it
_GENERATE = -99.0  # SWAT+ then makes up that day
# suffix: the roles in its columns, and what divides them to give SWAT+'s unit
_VARIABLES = {
    "slr": (("rs",), 1),
    "tmp": (("tmax", "tmin"), 1),
    "pcp": (("precip",), 1),
    "hmd": (("rh",), 100),
    "wnd": (("wind",), 1),
}


def _make_file(record: PlaceRecord, stem: str, suffix: str) -> WeatherFile:
    roles, divisor = _VARIABLES[suffix]
    days, about = record.days, ["As in the input."]
    if suffix == "wnd":
        wind, about_wind = wind_at(record, _WIND_HEIGHT)
        days, about = days.assign(wind=wind), about_wind or about
    title = [f"{stem}.{suffix}: {record.name}."]
    title += [describe_radiation(record)] if suffix == "slr" else [*about, *record.notes]
    if np.isnan(record.elevation):
        title.append("The elevation is not known, and 0 stands in for it.")
    years = record.dates[-1].year - record.dates[0].year + 1
    lines = [
        plain_text(" ".join(title)),
        "nbyr     tstep       lat       lon      elev",
        f"{years:4d}{0:10d}{record.lat:10.3f}{record.lon:10.3f}{np.nan_to_num(record.elevation):10.3f}",
        *format_rows(
            "{:4d} {:4d}" + " {:10.3f}" * len(roles),
            record.dates.year,
            record.dates.day_of_year,
            *((days[role] / divisor).fillna(_GENERATE) for role in roles),
        ),
    ]
    return WeatherFile(f"{stem}.{suffix}", join_lines(lines), record)


def make_files(records: Sequence[PlaceRecord]) -> list[WeatherFile]:
    """Make the weather files of SWAT+ for each place, and the lists of them."""
    for record in records:
        if np.isnan(record.lon):
            raise InputError(
                f"SWAT+ needs a position, and {record.name} has no longitude. Give {flag('--lon')}."
            )
    if not all(record.has_all("precip") for record in records):
        warn("Stations with no rain get no .pcp file. SWAT+ generates rain unless you give it one.")
    stems = [stem.lower() for stem in file_stems(record.name for record in records)]
    files = []
    for suffix, (roles, _) in _VARIABLES.items():
        written = [
            _make_file(record, stem, suffix)
            for record, stem in zip(records, stems, strict=True)
            if all(is_written(record, record.days[role], has_missing_code=True) for role in roles)
        ]
        if written:
            names = sorted(file.name for file in written)  # the model searches the list by halving
            title = f"{suffix}.cli: the stations' files, written by heliogrid"
            files += [*written, WeatherFile(f"{suffix}.cli", join_lines([title, "filename", *names]))]
    return files
