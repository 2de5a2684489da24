"""What the name and the options of an output ask for: its format and its files."""

import re
from pathlib import Path

import xarray as xr

from heliogrid.decode.time.parse import find_time_axis
from heliogrid.errors import InputError
from heliogrid.io.files import is_url
from heliogrid.io.write.labels import has_dates
from heliogrid.io.write.locations import output_name
from heliogrid.messages import flag
from heliogrid.options import WriteOptions

SUFFIXES = {
    ".nc": "netcdf",
    ".nc4": "netcdf",
    ".tif": "geotiff",
    ".tiff": "geotiff",
    ".zarr": "zarr",
    ".csv": "csv",
    ".parquet": "parquet",
}


def choose_format(target: str, options: WriteOptions) -> str:
    """Find the format that a name asks for, and refuse what can be refused before any work."""
    target = output_name(target)
    kind = SUFFIXES.get(Path(target).suffix.lower())
    if kind is None:
        raise InputError(f"The output '{target}' must end in .nc, .tif, .zarr, .csv or .parquet.")
    if unknown := set(re.findall(r"\{[^}]*\}", target)) - {"{date}", "{year}"}:
        raise InputError(f"{unknown.pop()} in the output's name is not known. Use {{date}} or {{year}}.")
    if is_url(target) and kind != "zarr":
        raise InputError(f"Only Zarr can be written to a URL, not {target}. Write it to a local file.")
    if options.compress not in range(10):
        raise InputError(f"{flag('--compress')} takes 0 to 9, not {options.compress}.")
    if options.cog and kind != "geotiff":
        raise InputError(f"{flag('--cog', True)} is for GeoTIFF. End the output's name in .tif.")
    return kind


def _name_of_each_step(dataset: xr.Dataset, step: str, target: str) -> list[str]:
    if step == "time" and has_dates(dataset):
        dates = find_time_axis(dataset).labels()
        return [target.replace("{date}", date).replace("{year}", date.rsplit("-", 2)[0]) for date in dates]
    if step == "year" and step in dataset.coords and "{date}" not in target:
        return [target.replace("{year}", str(year)) for year in dataset[step].values]
    raise InputError("This result has no dates to split by. Take {date} and {year} out of the output's name.")


def split_into_files(dataset: xr.Dataset, step: str, target: str) -> dict[str, slice]:
    """Give each file's name, and its part of the dimension `step`."""
    if "{date}" not in target and "{year}" not in target:
        return {target: slice(None)}
    names = _name_of_each_step(dataset, step, target)
    firsts = [k for k, name in enumerate(names) if k == 0 or name != names[k - 1]]
    if len(firsts) != len(set(names)):
        raise InputError(
            "The dates are not in order, so they cannot be split into files. Sort by time first."
        )
    stops = [*firsts[1:], len(names)]
    return {names[first]: slice(first, stop) for first, stop in zip(firsts, stops, strict=True)}
