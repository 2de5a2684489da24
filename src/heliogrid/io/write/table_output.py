"""Writes a result as CSV or Parquet. Its rows are gathered in memory, and each file is made in one go."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from heliogrid.core.blocks import slices
from heliogrid.core.weather import LISTED
from heliogrid.engine.counts import CountTotals, FinalCounts
from heliogrid.errors import InputError
from heliogrid.io.write import parquet_file
from heliogrid.io.write.csv_file import write_csv
from heliogrid.io.write.jobs import Prepared
from heliogrid.io.write.publishing import check_target, publish_file
from heliogrid.io.write.rows import compact_rows
from heliogrid.io.write.targets import split_into_files
from heliogrid.messages import flag
from heliogrid.options import WriteOptions

MAX_ROWS = 50_000_000
_UNREAL_CALENDARS = ("360_day", "all_leap", "julian")  # some of their dates do not exist


def _check_size(prepared: Prepared) -> None:
    """A table's result has no more rows than the table, which fitted in memory."""
    size = prepared.dataset[prepared.main].size
    if size > MAX_ROWS and LISTED not in prepared.dataset.coords:
        raise InputError(
            f"{size:,} rows are beyond the limit of {MAX_ROWS:,} for a table. Write NetCDF, or use "
            f"{flag('--bbox')}."
        )


def _check_dimensions(prepared: Prepared) -> None:
    """A variable on the same cells with a further dimension would have no place in the rows."""
    dims = set(prepared.dataset[prepared.main].dims)
    for name, variable in prepared.dataset.data_vars.items():
        further = set(variable.dims) - dims
        if further and name in prepared.streamed:
            raise InputError(
                f"{name} has the further dimension {further.pop()}, for which a table has no room. Write .nc "
                "or .tif, or leave it out."
            )


def _is_sparse(prepared: Prepared) -> bool:
    """Tell whether it comes from a table that was too empty to be laid out in memory."""
    dataset = prepared.dataset
    is_lazy = LISTED in dataset.coords and dataset[prepared.main].chunks is not None
    return is_lazy and dataset[prepared.main].dims == (prepared.step, "station")


def _blocks_of_stations(prepared: Prepared, totals: CountTotals) -> Iterator[xr.Dataset]:
    """Return each in memory in its turn. Their counts are added to `totals`."""
    listed = prepared.dataset[LISTED].variable
    prepared = replace(prepared, dataset=prepared.dataset.drop_vars(LISTED)).with_statics()
    dataset = prepared.dataset.assign_coords({LISTED: listed})
    for part in slices(dataset[prepared.main].chunksizes["station"]):
        counts_by_block = [
            each for each in prepared.counts_by_block or () if part.start <= each.corner[1] < part.stop
        ]
        block, found = replace(
            prepared, dataset=dataset.isel(station=part), counts_by_block=counts_by_block
        ).evaluated()
        for block_counts in found:
            totals.add(block_counts)
        yield block


def _rows_by_file(
    prepared: Prepared, files: dict[str, slice]
) -> tuple[dict[str, list[pd.DataFrame]], FinalCounts]:
    rows: dict[str, list[pd.DataFrame]] = {name: [] for name in files}

    def gather(dataset: xr.Dataset) -> None:
        for name, steps in files.items():
            rows[name].append(compact_rows(dataset.isel({prepared.step: steps}), prepared.main))

    if not _is_sparse(prepared):
        dataset, counts = prepared.computed()
        gather(dataset)
        return rows, counts
    totals = CountTotals()
    for block in _blocks_of_stations(prepared, totals):
        gather(block)
    counts = prepared.counts(totals)
    if not counts["masked"]:  # where the table has no row, nothing is missing
        listed = sum(len(part) for parts in rows.values() for part in parts)
        counts["missing"] = (counts["missing"] or 0) - (prepared.dataset[prepared.main].size - listed)
        counts["total"] = listed
    return rows, counts


def write_table(prepared: Prepared, target: str, kind: str, options: WriteOptions) -> FinalCounts:
    """Write a result as rows. `kind` is "csv" or "parquet"."""
    files = split_into_files(prepared.dataset, prepared.step, target)
    for name in files:
        check_target(name, options.overwrite or options.resume, prepared.inputs)
    _check_dimensions(prepared)
    if kind == "parquet":
        parquet_file.import_pyarrow()  # refuses before any work if it is not installed
    if options.resamples:
        prepared = prepared.resampled(options.crs, options.resolution)
    _check_size(prepared)
    rows, counts = _rows_by_file(prepared, files)
    dataset = prepared.dataset
    real_dates = getattr(dataset.indexes.get("time"), "calendar", "standard") not in _UNREAL_CALENDARS
    for name, parts in rows.items():
        make = partial(write_csv, parts)
        if kind == "parquet":
            make = partial(
                parquet_file.write_parquet,
                parts,
                attrs=dataset.attrs,
                real_dates=real_dates,
                compress=options.compress,
            )
        publish_file(name, make, options.overwrite, prepared.inputs, options.resume)
    return counts
