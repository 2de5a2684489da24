"""Opens gridded files of any format as lazy Datasets, with their numbers and times still as stored."""

import contextlib
import functools
import hashlib
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from heliogrid.core.vocabulary import UNDATED_BECAUSE, matches
from heliogrid.decode.fields import Source, has_time
from heliogrid.io.files import InputFile, file_identity, printable
from heliogrid.io.grids import named_dates
from heliogrid.io.grids.contents import GridContents, is_cf_time
from heliogrid.io.grids.formats import read_contents, read_each_file
from heliogrid.io.grids.named_dates import Dating
from heliogrid.io.grids.stacking import Opened, stack_files
from heliogrid.io.kinds import GRID_KINDS

__all__ = ["GRID_KINDS", "open_datasets", "open_sources"]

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


def _source(opened: Opened) -> Source:
    contents, files = opened
    identities = [file.identity for file in files]
    identities += [file_identity(Path(name)) for name in contents.other_files if Path(name).exists()]
    identity = hashlib.sha256("\n".join(identities).encode()).hexdigest()
    # A name that is not UTF-8 is listed as it truly is, too, so that no output can replace that file.
    true_paths = [file.path for file in files if printable(file.path) != file.path]
    names = (*(file.name for file in files), *contents.other_files, *true_paths)
    return Source(contents.dataset(), files[0].name, identity, contents.assumptions, files=names)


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


def open_datasets(file: InputFile) -> list[xr.Dataset]:
    """Open the Datasets of one file, with only such dates as it holds itself."""
    with _quietly():
        return [contents.dataset() for contents in read_contents(file)]


def open_sources(
    files: Sequence[InputFile], stack_key: Callable[[InputFile], Hashable] = lambda file: ()
) -> list[Source]:
    """Open every Dataset of the files, dated by its file's name if it has no dates, and stacked with its
    like.

    Files are stacked only if `stack_key` gives the same for them, and that is not None.
    """
    months_in_sets = functools.cache(lambda: named_dates.months_of_a_set(file.name for file in files))

    def each() -> Iterator[tuple[InputFile, GridContents, Hashable]]:
        for file, held in zip(files, read_each_file(files), strict=True):
            for contents in held:
                if _lacks_dates(contents, file):
                    contents = _dated_by_name(contents, file, months_in_sets)
                yield file, contents, stack_key(file)

    with _quietly():
        opened = list(stack_files(each()))
        inputs = [item for item in opened if not _is_earlier_result(item)]
        return [_source(item) for item in inputs or opened]
