"""Hands each file to the reader of its format, and a long series of them to threads or a cluster."""

import contextlib
import importlib
import itertools
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from heliogrid.errors import InputError
from heliogrid.io.files import InputFile
from heliogrid.io.grids.contents import GridContents, NoMapError
from heliogrid.io.grids.gathered import expand_gathered_cells
from heliogrid.io.grids.ragged import as_time_by_station
from heliogrid.io.lazy import file_damaged_error, file_forbidden_error, file_gone_error

# For each kind of grid, the module of this package whose `read_contents` reads it.
_FORMATS = {
    "netcdf": "netcdf",
    "grib": "grib",
    "zarr": "zarr_store",
    "geotiff": "raster",
    "raster": "raster",
    "imd": "imd",
}
# Those that are tried first on the files of a long series.
_SERIES_READERS = {"netcdf": "fast.netcdf_series", "geotiff": "fast.tiff_series"}
_BATCH = 32  # files that one thread or worker looks at in a row
_MOST_THREADS = 8


def _read_with(module: str, file: InputFile) -> Any:
    return importlib.import_module(f"{__package__}.{module}").read_contents(file)


def read_contents(file: InputFile, in_series: bool = False) -> list[GridContents]:
    """Read what a file holds, with its large arrays left in the file. Any error names the file."""
    try:
        fast_module = _SERIES_READERS.get(file.kind) if in_series else None
        held = (fast_module and _read_with(fast_module, file)) or _read_with(_FORMATS[file.kind], file)
        return [as_time_by_station(expand_gathered_cells(each, file.name), file.name) for each in held]
    except InputError:
        raise
    except FileNotFoundError as error:
        raise file_gone_error(file.name) from error
    except PermissionError as error:
        raise file_forbidden_error(file.name) from error
    except Exception as error:  # each library has its own kinds
        raise file_damaged_error(file.name, getattr(error, "strerror", None) or error) from error


def _read_batch(files: Sequence[InputFile], in_series: bool = True) -> list[list[GridContents]]:
    """A picture in a folder holds nothing."""
    held = []
    for file in files:
        try:
            held.append(read_contents(file, in_series))
        except NoMapError:
            if not file.in_folder or re.search(r"(?i)\d{4}|tm[ai]|temp|prec|rain", Path(file.name).name):
                raise
            held.append([])
    return held


@contextlib.contextmanager
def _in_parallel() -> Iterator[tuple[Callable, int]]:
    """Return what submits a task and how many to submit at once: to the cluster if there is one, else to
    threads.
    """
    import dask.config
    from dask.system import CPU_COUNT

    client = None
    if "distributed" in sys.modules:
        with contextlib.suppress(ValueError):
            client = sys.modules["distributed"].Client.current()
    if client is not None:
        with client.get_executor(pure=False) as executor:
            yield executor.submit, 2 * max(sum(client.nthreads().values()), 1)
    else:
        threads = min(dask.config.get("num_workers", None) or CPU_COUNT, _MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool:
            yield pool.submit, 2 * threads


def read_each_file(files: Sequence[InputFile]) -> Iterator[list[GridContents]]:
    """Read the files in order. Only a few batches are ahead, so memory does not grow with the files."""
    if len(files) <= _BATCH:
        yield from _read_batch(files, in_series=False)
        return
    batches = (files[first : first + _BATCH] for first in range(0, len(files), _BATCH))
    with _in_parallel() as (submit, ahead):
        waiting = [submit(_read_batch, batch) for batch in itertools.islice(batches, ahead)]
        while waiting:
            yield from waiting.pop(0).result()
            waiting += [submit(_read_batch, batch) for batch in itertools.islice(batches, 1)]
