"""h5py, and pyfive if installed, against heliogrid's reader on two threads: python -m benchmarks.readers"""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import h5py

from benchmarks import timing, workloads
from heliogrid.io.grids.fast.hdf_chunks import read_directly


def read_a_season(read):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda day: read(slice(day, day + 8)).shape, range(0, 96, 8)))


if __name__ == "__main__":
    (path,) = workloads.year_files(1)
    stored = h5py.File(path)["tasmax"]
    whole = tuple(slice(0, size) for size in stored.shape[1:])
    readers = {
        "h5py": stored.__getitem__,
        "heliogrid": lambda days: read_directly(path, "tasmax", "", stored.shape, (days, *whole)),
    }
    with contextlib.suppress(ImportError):
        import pyfive

        readers["pyfive"] = pyfive.File(path)["tasmax"].__getitem__
    times = timing.side_by_side(*(partial(read_a_season, read) for read in readers.values()), rounds=5)
    for name, seconds in zip(readers, times, strict=True):
        print(f"{name:<12}{seconds:.3f} s")
