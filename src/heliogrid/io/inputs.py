"""Weather from files of any kind."""

from collections.abc import Hashable
from functools import partial
from pathlib import Path

from heliogrid.core.vocabulary import FIXED_ROLES
from heliogrid.core.weather import Weather
from heliogrid.decode.assemble import check_reading, decode_sources
from heliogrid.decode.fields import Source, has_time, list_fields
from heliogrid.decode.reading import Reading
from heliogrid.decode.roles import recognise_role
from heliogrid.errors import InputError
from heliogrid.io.discover import FoundFiles, Paths, as_list, find_files, local_path
from heliogrid.io.files import InputFile
from heliogrid.io.grids.sources import open_grid_files, open_sources
from heliogrid.io.kinds import GRID_KINDS, is_one_dataset

_MOST_SIDE_GRIDS = 10  # that are looked into before the tables of their folder are given up


def split_variable(text: str) -> tuple[str, str | None]:
    """Split FILE or FILE:NAME, where NAME may be a path through the groups of the file."""
    file, colon, name = local_path(text).rpartition(":")
    is_drive_or_scheme = len(file) <= 1 or name.startswith("//")
    if not colon or is_drive_or_scheme or Path(local_path(text)).exists():
        return local_path(text), None
    return (file, name) if "/" not in name or Path(file).exists() else (text, None)


def find_inputs(inputs: Paths, reading: Reading) -> FoundFiles:
    """Find the inputs, and any file that only --var names."""
    named = [Path(split_variable(str(choice))[0]) for choice in reading.var.values()]
    return find_files([*as_list(inputs), *(path for path in named if path.is_file() or is_one_dataset(path))])


def input_files(inputs: Paths, reading: Reading) -> list[InputFile]:
    """List the files of data among the inputs."""
    return find_inputs(inputs, reading).files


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


def _read_grids(files: list[InputFile], reading: Reading) -> Weather:
    sources, passed_over = open_grid_files(files, partial(_stack_key, reading))
    weather = decode_sources(sources, reading)
    weather.provenance.enter(passed_over)
    return weather


def _have_weather(grids: list[InputFile], reading: Reading) -> bool:
    """Tell whether grids hold more than earlier results and maps that do not change, such as a DEM."""
    sources = open_grid_sources(grids, reading)
    sources = [source for source in sources if "heliogrid_version" not in source.dataset.attrs]
    claims = [recognise_role(field.label) for source in sources for field in list_fields(source)]
    has_role = any(claim and claim.role not in FIXED_ROLES for claim in claims)
    return has_role or any(has_time(source.dataset) for source in sources)


def read_weather(found: FoundFiles, reading: Reading) -> Weather:
    """Decode grids or tables as weather."""
    check_reading(reading)
    is_few = len(found.files) <= _MOST_SIDE_GRIDS and all(file.in_folder for file in found.files)
    if found.spare_tables and is_few and not _have_weather(found.files, reading):
        found = found.with_tables_instead()
    grids = [file for file in found.files if file.kind in GRID_KINDS]
    tables = [file for file in found.files if file.kind not in GRID_KINDS]
    if grids and tables:
        raise InputError(
            f"The inputs mix grids ({grids[0].name}) and tables ({tables[0].name}). Give one kind; "
            "only calibrate and evaluate take station measurements beside a grid."
        )
    if grids:
        weather = _read_grids(grids, reading)
    else:
        from heliogrid.io.tables.read import open_tables

        weather = open_tables(tables, reading)
    weather.provenance.enter(found.passed_over)
    return weather
