"""Writes a result: resumes or starts afresh, streams each file, checks the counts, and then publishes."""

import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core.blocks import token
from heliogrid.engine.counts import FinalCounts
from heliogrid.errors import InputError, warn
from heliogrid.io.files import is_url
from heliogrid.io.write import cog, geotiff, jobs, netcdf, objects, zarr_store
from heliogrid.io.write.container import COUNTS, COUNTS_ROOM, FINGERPRINT, Container, OutputLayout
from heliogrid.io.write.jobs import Prepared, prepare_result, reopen_result
from heliogrid.io.write.locations import output_name
from heliogrid.io.write.publishing import check_target
from heliogrid.io.write.staging import Staging, make_staging
from heliogrid.io.write.streaming import FileJob, Journal, list_blocks
from heliogrid.io.write.targets import choose_format, split_into_files
from heliogrid.messages import flag
from heliogrid.options import WriteOptions

Progress = Callable[[int, int], None]  # is called with the blocks done, and the blocks in all

_BLANK_COUNTS = "{}".ljust(COUNTS_ROOM, "_")  # the counts are known last, and are written over this
_JOURNAL_FORMAT = 2
_INTERMEDIATE = "intermediate.nc"
_MOST_SHARED_STEPS = 92  # a block that two yearly files share is computed twice


class _GridFormat(NamedTuple):
    container: Callable[[OutputLayout, str], Container]
    stamp: Callable[[str, FinalCounts], None]
    read_stamp: Callable[[str], tuple[str, str]]  # the fingerprint, and the counts as JSON


_FORMATS = {
    "netcdf": _GridFormat(netcdf.NetcdfContainer, netcdf.stamp, netcdf.read_stamp),
    "geotiff": _GridFormat(geotiff.GeotiffContainer, geotiff.stamp, geotiff.read_stamp),
    "zarr": _GridFormat(zarr_store.ZarrContainer, zarr_store.stamp, zarr_store.read_stamp),
}


def _fingerprint(dataset: xr.Dataset, options: WriteOptions) -> str:
    """The same for two runs only if they would write the same file."""
    attrs = {
        key: value for key, value in dataset.attrs.items() if key not in ("history", FINGERPRINT, COUNTS)
    }
    variables = {name: (each.dims, each.data, each.attrs) for name, each in dataset.variables.items()}
    return token(
        _JOURNAL_FORMAT, variables, attrs, options.compress, options.cog, options.crs, options.resolution
    )


class _Writer:
    """One call of `write` to a grid format.

    `files` are the outputs that the name asks for. A GeoTIFF has a sibling for each further variable.
    The fingerprint ties the journal and the finished files to this very run, so `--resume` can trust them.
    """

    def __init__(
        self, prepared: Prepared, target: str, options: WriteOptions, progress: Progress | None
    ) -> None:
        self.prepared, self.target, self.options, self.progress = prepared, target, options, progress
        kind = choose_format(target, options)
        self.format, self.is_geotiff = _FORMATS[kind], kind == "geotiff"
        self.files = split_into_files(prepared.dataset, prepared.step, target)
        self.siblings = prepared.streamed[1:] if self.is_geotiff else ()
        self.all_targets = [path for name in self.files for path in self.with_siblings(name)]
        self.fingerprint = _fingerprint(prepared.dataset, options)
        self.blocks_done, self.blocks_in_all = 0, 0

    def with_siblings(self, path: str) -> list[str]:
        return [path, *(geotiff.sibling(path, name) for name in self.siblings)]

    def counts_if_finished(self, target: str) -> FinalCounts | None:
        """When resuming, the counts in a file that an earlier try at this very run has published."""
        if not self.options.resume or not objects.exists(target):
            return None
        try:
            fingerprint, counts = self.format.read_stamp(target)
            return json.loads(counts) if fingerprint == self.fingerprint else None
        except (OSError, KeyError, AttributeError, ValueError):  # it is somebody else's file
            return None

    def check_targets(self) -> None:
        resume, overwrite = self.options.resume, self.options.overwrite
        for target in self.all_targets:
            check_target(target, overwrite or resume, self.prepared.inputs)
            if resume and not overwrite and objects.exists(target) and not self.counts_if_finished(target):
                raise InputError(
                    f"{target} exists, but its inputs or options differ from these, so there is nothing to "
                    f"resume. Give {flag('--overwrite', True)} to replace it."
                )

    def open_journal(self, staging: Staging) -> Journal:
        records, heading = staging.records(), {"fingerprint": self.fingerprint}
        if records and self.options.resume:
            if records[0] != heading:
                raise InputError(
                    f"The inputs or options have changed since the unfinished run in {staging.folder}, so "
                    f"it cannot be resumed. Restore them, or leave out {flag('--resume', True)} to start "
                    "afresh."
                )
            staging.begin(records, afresh=False)
            return Journal(staging, records[1:], self.advance)
        if records:
            warn(
                f"Starting afresh: an unfinished run in {staging.folder} is dropped. "
                f"{flag('--resume', True)} would have gone on with it."
            )
        staging.begin([heading], afresh=True)
        return Journal(staging, [], self.advance)

    def advance(self, blocks: int) -> None:
        self.blocks_done += blocks
        if self.progress:
            self.progress(self.blocks_done, self.blocks_in_all)

    def run(self, journal: Journal, files: Sequence[FileJob], file_format: _GridFormat) -> None:
        self.blocks_done, self.blocks_in_all = 0, sum(len(list_blocks(job.layout)) for job in files)
        for job in files:
            journal.run(job, file_format.container)

    def needs_intermediate(self) -> bool:
        """Tell whether to write one NetCDF first, and make the output from that.

        It is needed where whole maps would take too many tiles at once, or many files would share a block.
        """
        variable = self.prepared.dataset.variables[self.prepared.main]
        if variable.chunks is None:
            return False
        steps = max(variable.chunks[0])
        is_tiled = any(len(along) > 1 for along in variable.chunks[1:])
        is_large = steps * math.prod(variable.shape[1:]) > jobs.MOST_BLOCK_VALUES
        if (self.is_geotiff or self.options.resamples) and is_tiled and is_large:
            return True
        if len(self.files) == 1 or is_url(self.target):
            return False
        if "{date}" in self.target:
            return steps > max(part.stop - part.start for part in self.files.values())
        return steps > _MOST_SHARED_STEPS

    def compute(self, journal: Journal) -> tuple[list[FileJob], FinalCounts]:
        prepared = self.prepared.stamped(
            {FINGERPRINT: self.fingerprint, COUNTS: _BLANK_COUNTS}
        ).with_statics()
        if self.needs_intermediate():
            intermediate = prepared.job(_INTERMEDIATE, slice(None), min(self.options.compress, 1))
            self.run(journal, [intermediate], _FORMATS["netcdf"])
            prepared = reopen_result(prepared, intermediate.layout, journal.staging.path(_INTERMEDIATE))
        if self.options.resamples:
            prepared = prepared.resampled(self.options.crs, self.options.resolution)
        if self.is_geotiff:
            prepared = prepared.north_up()
        suffix = Path(self.target).suffix
        files = [
            prepared.job(f"{k}{suffix}", steps, self.options.compress, in_strips=self.is_geotiff)
            for k, steps in enumerate(self.files.values())
        ]
        self.run(journal, files, self.format)
        return files, self.prepared.noted_counts or self.prepared.counts(journal.totals)

    def publish(self, staging: Staging, files: Sequence[FileJob], counts: FinalCounts) -> None:
        staging.settle()
        staged_files = [path for job in files for path in self.with_siblings(staging.path(job.name))]
        moves = []
        for staged, target in zip(staged_files, self.all_targets, strict=True):
            if not self.counts_if_finished(target):
                self.format.stamp(staged, counts)
                if self.options.cog:
                    staged = cog.make_cloud_optimised(staged, self.options.compress)
                moves.append((staged, target))
        self.check_targets()  # a long run leaves time for a file to appear
        for staged, target in moves:
            staging.publish(staged, target)

    def write(self) -> FinalCounts:
        if self.is_geotiff and not self.options.resamples:
            first_file = self.prepared.dataset.isel({self.prepared.step: next(iter(self.files.values()))})
            geotiff.check_fits(first_file, self.prepared.streamed)
        if self.is_geotiff:
            geotiff.warn_of_what_is_left_out(self.prepared.dataset, self.prepared.streamed)
        self.check_targets()
        staging, keep_work = make_staging(self.target), True
        try:
            finished = [self.counts_if_finished(target) for target in self.all_targets]
            if all(finished):
                keep_work = False
                return finished[0] or {}
            journal = self.open_journal(staging)
            try:
                files, counts = self.compute(journal)
            except InputError:
                keep_work = journal.is_resumed  # else the inputs have to change, and the work is of no use
                raise
            self.publish(staging, files, counts)
            keep_work = False
            return counts
        finally:
            staging.close(keep_work)


def write_result(
    result: xr.Dataset | xr.DataArray, target: str, options: WriteOptions, progress: Progress | None = None
) -> FinalCounts:
    """Compute a result and store it, in the format that `target` ends in."""
    target = output_name(target)
    kind, prepared = choose_format(target, options), prepare_result(result)
    if kind == "csv" and options.compress > 1:
        warn(f"{flag('--compress')} has no effect on CSV. Parquet is a compressed table.")
    with np.errstate(all="ignore"):
        if kind in ("csv", "parquet"):
            from heliogrid.io.write.table_output import write_table

            return write_table(prepared, target, kind, options)
        return _Writer(prepared, target, options, progress).write()
