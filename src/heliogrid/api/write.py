"""`write`."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import xarray as xr

from heliogrid.engine.counts import FinalCounts, warn_about_counts
from heliogrid.engine.record import find_record
from heliogrid.engine.result import CALIBRATION_FORMAT
from heliogrid.engine.schedule import running_on
from heliogrid.io.write.output import write_result
from heliogrid.options import WriteOptions

if TYPE_CHECKING:
    from distributed import Client


def write(
    result: xr.Dataset | xr.DataArray,
    path: str | os.PathLike,
    *,
    compress: int = 1,
    overwrite: bool = False,
    resume: bool = False,
    cog: bool = False,
    crs: str | None = None,
    resolution: float | None = None,
    workers: int | None = None,
    scheduler: "Client | str | None" = None,
    progress: Callable[[int, int], None] | None = None,
) -> FinalCounts:
    """Compute a result in one pass and store it. It appears under its name only when complete and checked.

    Parameters
    ----------
    result
        What `estimate` or another function returned, or a calibration. It may have been sliced, transposed,
        reduced or persisted since.
    path
        Ends in .nc, .tif, .zarr, .csv or .parquet. Zarr may go to an object store. {date} or {year} in the
        name splits the output into files.
    compress
        From 0 to 9, always lossless.
    overwrite
        Replace an existing output. An input is never replaced.
    resume
        Do only the work that an interrupted run of the same job left undone.
    cog
        Make the GeoTIFF cloud-optimised.
    crs, resolution
        Resample to this CRS, and to cells of this size in its units. Each new cell takes the value of the
        old cell that holds its centre.
    workers, scheduler
        The number of local threads, or a dask Client or its address. By default, whatever dask is set to use.
    progress
        Called with the blocks done and the blocks in all.

    Returns
    -------
    dict
        Counts of values: total, valid, missing, impossible, inverted, clipped, masked, extrapolated and
        fallback, and small_range_cells. For a result that was changed after `estimate`, only the first three
        are known, and the others are None.

    Examples
    --------
    >>> result = heliogrid.estimate(heliogrid.open_weather("weather.nc"))  # doctest: +SKIP
    >>> counts = heliogrid.write(result, "rs_{year}.nc")  # doctest: +SKIP
    >>> heliogrid.write(result.mean("time"), "mean.tif", crs="EPSG:3857")  # doctest: +SKIP
    """
    if isinstance(result, xr.Dataset) and CALIBRATION_FORMAT in result.attrs:
        from heliogrid.calibration.store import save

        save(result, os.fsdecode(path), overwrite, find_record(result).inputs)
        return {}
    options = WriteOptions(compress, overwrite, resume, cog, crs, resolution)
    with running_on(workers, scheduler):
        counts = write_result(result, os.fsdecode(path), options, progress)
    if find_record(result).counts is None:  # else `estimate` has already warned
        warn_about_counts(counts)
    return counts
