"""Weather from files of any kind."""

from collections.abc import Hashable
from functools import partial
from pathlib import Path

from heliogrid.core.weather import Weather
from heliogrid.decode.assemble import check_reading, decode_sources
from heliogrid.decode.fields import Source
from heliogrid.decode.reading import Reading
from heliogrid.errors import InputError
from heliogrid.io.discover import InputFile, Paths, as_list, discover, local_path
from heliogrid.io.grids.sources import GRID_KINDS, open_sources
from heliogrid.io.kinds import is_one_dataset


def split_variable(text: str) -> tuple[str, str | None]:
    """Split FILE or FILE:NAME, where NAME may be a path through the groups of the file."""
    file, colon, name = local_path(text).rpartition(":")
    is_drive_or_scheme = len(file) <= 1 or name.startswith("//")
    if not colon or is_drive_or_scheme or Path(local_path(text)).exists():
        return local_path(text), None
    return (file, name) if "/" not in name or Path(file).exists() else (text, None)


def input_files(inputs: Paths, reading: Reading) -> list[InputFile]:
    """Find the inputs, and any file that only --var names."""
    named = [Path(split_variable(str(choice))[0]) for choice in reading.var.values()]
    return discover([*as_list(inputs), *(path for path in named if path.is_file() or is_one_dataset(path))])


def _stack_key(reading: Reading, file: InputFile) -> Hashable:
    """Files stay apart where an option tells them apart."""
    if reading.dates not in (None, "daily", "monthly"):  # it counts on from file to file, by name
        return None
    patterns = [split_variable(str(choice))[0] for choice in reading.var.values()]
    path = Path(file.name)
    return tuple(path.match(text) or path.absolute() == Path(text).absolute() for text in patterns if text)


def open_grid_sources(files: list[InputFile], reading: Reading) -> list[Source]:
    """Open gridded files, stacked where no option tells them apart."""
    return open_sources(files, partial(_stack_key, reading))


def read_weather(files: list[InputFile], reading: Reading) -> Weather:
    """Decode grids or tables as weather."""
    check_reading(reading)
    grids = [file for file in files if file.kind in GRID_KINDS]
    tables = [file for file in files if file.kind not in GRID_KINDS]
    if grids and tables:
        raise InputError(
            f"The inputs mix grids ({grids[0].name}) and tables ({tables[0].name}). Give one kind; "
            "only calibrate and evaluate take station measurements beside a grid."
        )
    if grids:
        return decode_sources(open_grid_sources(grids, reading), reading)
    from heliogrid.io.tables.read import open_tables

    return open_tables(tables, reading)
