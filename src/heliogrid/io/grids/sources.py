"""Opens gridded files of any format as lazy Datasets, with their numbers and times still as stored."""

import contextlib
import functools
import hashlib
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from heliogrid.core.provenance import Cause, Entry, InputPart
from heliogrid.core.vocabulary import UNDATED_BECAUSE, matches
from heliogrid.decode.fields import Source, has_time
from heliogrid.io.files import InputFile, file_identity, printable
from heliogrid.io.grids import named_dates
from heliogrid.io.grids.contents import GridContents, is_cf_time
from heliogrid.io.grids.formats import read_contents, read_each_file
from heliogrid.io.grids.name_checks import compare_with_name
from heliogrid.io.grids.named_dates import Dating
from heliogrid.io.grids.stacking import Opened, stack_files
from heliogrid.messages import flag

_UNDATED_STEPS = r"band|layer|z|day|days|month|time|t"
_BY_NAME_NOTE = "The dates are taken from the file names, since the contents have none."


def _lacks_dates(contents: GridContents, file: InputFile) -> bool:
    if UNDATED_BECAUSE in contents.attrs or any(map(is_cf_time, contents.variables.values())):
        return False
    return file.kind in ("geotiff", "raster") or not has_time(contents.dataset())


def _dated_by_name(
    contents: GridContents, file: InputFile, months_in_sets: Callable[[], dict[str, Dating]]
) -> GridContents:
    sizes = contents.sizes
    dim = next((dim for dim in sizes if matches(_UNDATED_STEPS, dim)), None)
    count = sizes[dim] if dim else 1
    dating = named_dates.dates_from_file_name(file.name, count)
    if dating.time is None and count == 1:
        dating = months_in_sets().get(file.name, dating)
    if dating.time is None and dim == "month" and count == 12:
        dating = Dating(named_dates.nominal_months(), named_dates.CLIMATOLOGY_NOTE)
    if dating.time is None:
        reason = {UNDATED_BECAUSE: dating.remark} if dating.remark else {}
        return replace(contents, attrs=contents.attrs | reason)
    is_climatology = dating.remark == named_dates.CLIMATOLOGY_NOTE
    notes = (dating.remark,) if is_climatology else tuple(filter(None, (_BY_NAME_NOTE, dating.remark)))
    return replace(contents.with_time(dating.time, dim, "the file's name"), assumptions=notes)


def _note_on_names(files: Sequence[InputFile], misnamed: Mapping[str, str]) -> tuple[str, ...]:
    """One sentence serves all the files whose names disagree with them."""
    if not any(file.name in misnamed for file in files):
        return ()
    more = f"; {len(misnamed) - 1:,} more files disagree with their names" if len(misnamed) > 1 else ""
    return (
        f"{next(iter(misnamed.values()))}{more}. The dates in the file are used. If the name is right, give "
        f"the first day or month with {flag('--dates')}.",
    )


def _source(opened: Opened, misnamed: Mapping[str, str]) -> Source:
    contents, files, in_time_order = opened
    identities = [file.identity for file in files]
    identities += [file_identity(Path(name)) for name in contents.other_files if Path(name).exists()]
    identity = hashlib.sha256("\n".join(identities).encode()).hexdigest()
    # A name that is not UTF-8 is listed as it truly is, too, so that no output can replace that file.
    true_paths = [file.path for file in files if printable(file.path) != file.path]
    names = (*(file.name for file in files), *contents.other_files, *true_paths)
    assumptions = (*contents.assumptions, *_note_on_names(files, misnamed))
    return Source(contents.dataset(), files[0].name, identity, assumptions, names, in_time_order)


def _is_earlier_result(opened: Opened) -> bool:
    """One may lie in the folder of its own inputs."""
    return opened.files[0].in_folder and "heliogrid_version" in opened.contents.attrs


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.filterwarnings("ignore", module="rasterio")
        yield


def open_datasets(file: InputFile, band: int | None = None) -> list[xr.Dataset]:
    """Open the Datasets of one file, or one band of a raster, with only such dates as it holds itself."""
    with _quietly():
        if band is not None:
            from heliogrid.io.grids import raster

            return [contents.dataset() for contents in raster.read_contents(file, band)]
        return [contents.dataset() for contents in read_contents(file)]


def band_named(file: InputFile, name: str | None) -> int | None:
    """Give the band that the NAME of FILE:NAME chooses, if it is a number and the file a raster."""
    return int(name) if name and name.isdecimal() and file.kind in ("geotiff", "raster") else None


def open_grid_files(
    files: Sequence[InputFile], stack_key: Callable[[InputFile], Hashable]
) -> tuple[list[Source], list[Entry]]:
    """Open every Dataset of the files, dated by its file's name if it has no dates, and stacked with its
    like. Also list the files that are passed over.

    Files are stacked only if `stack_key` gives the same for them, and that is not None.
    """
    months_in_sets = functools.cache(lambda: named_dates.months_of_a_set(file.name for file in files))

    misnamed: dict[str, str] = {}
    passed_over = []

    def each() -> Iterator[tuple[InputFile, GridContents, Hashable]]:
        for file, held in zip(files, read_each_file(files), strict=True):
            if not held:
                message = f"{file.name} is no map, since it has no georeferencing, and is left out."
                passed_over.append(Entry(InputPart.FILE, file.name, cause=Cause.UNREADABLE, message=message))
            for contents in held:
                if _lacks_dates(contents, file):
                    contents = _dated_by_name(contents, file, months_in_sets)
                else:
                    contents, disagreement = compare_with_name(contents, file)
                    if disagreement:
                        misnamed[file.name] = disagreement
                yield file, contents, stack_key(file)

    with _quietly():
        opened = list(stack_files(each()))
        inputs = [item for item in opened if not _is_earlier_result(item)]
        if not opened:
            read_contents(files[0])  # which says why it is no map
        for item in filter(_is_earlier_result, opened if inputs else ()):
            passed_over += [
                Entry(InputPart.FILE, file.name, cause=Cause.EARLIER_RESULT) for file in item.files
            ]
        return [_source(item, misnamed) for item in inputs or opened], passed_over


def open_sources(
    files: Sequence[InputFile], stack_key: Callable[[InputFile], Hashable] = lambda file: ()
) -> list[Source]:
    """Open files as `open_grid_files` does, for a caller that keeps no account."""
    return open_grid_files(files, stack_key)[0]
