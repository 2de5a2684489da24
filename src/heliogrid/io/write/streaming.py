"""Streams a Dataset into a container block by block, noting each in the journal so that a run can resume."""

import base64
import uuid
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Graph, Key
from heliogrid.engine.counts import Counts, CountTotals, count_values, find_gross_fault
from heliogrid.engine.schedule import insert_results, merge_graphs, stream
from heliogrid.io.write.container import Container, Corner, EncodedChunk, OutputLayout, stored_type
from heliogrid.io.write.staging import JournalRecord, Staging


class PlacedCounts(NamedTuple):
    """The engine's counts for some values, which are fetched with the block that holds `corner`."""

    corner: Corner
    key: Key


class FileJob(NamedTuple):
    """One output file, or the files of one GeoTIFF's variables."""

    name: str
    layout: OutputLayout
    counts_by_block: Sequence[PlacedCounts] | None  # None: the values themselves are counted
    known: Mapping[Key, Any]  # results that were computed beforehand
    judge: Callable[[], None] | None  # raises if the inputs as a whole are grossly wrong


class _OutputBlock(NamedTuple):
    """What one task encodes: the same part of all variables that have the same dimensions."""

    variables: tuple[str, ...]
    chunk_index: tuple[int, ...]
    corner: Corner

    @property
    def label(self) -> str:
        """Its name in the journal."""
        return f"{self.variables[0]} {' '.join(map(str, self.corner))}"


class _Encoded(NamedTuple):
    pieces: list[EncodedChunk]
    counts_by_block: list[Counts]


class _Suspect(Exception):
    """A block looks as if the inputs were swapped or in a wrong unit."""


def list_blocks(layout: OutputLayout) -> list[_OutputBlock]:
    """List the blocks tile by tile, so that those that read the same chunks are computed together."""
    variables = layout.dataset.variables
    with_dims = defaultdict(list)
    for name in layout.streamed:
        with_dims[variables[name].dims].append(name)
    main_dims = variables[layout.streamed[0]].dims
    tile_dims = main_dims[1:] if len(main_dims) > 1 else ()
    found = []
    for dims, names in with_dims.items():
        for index, tile in blocks.tiles(variables[names[0]].data.chunks):
            tile_index = [index[dims.index(dim)] if dim in dims else 0 for dim in tile_dims]
            found.append((tile_index, _OutputBlock(tuple(names), index, tuple(part.start for part in tile))))
    return [block for _, block in sorted(found, key=lambda pair: pair[0])]


def _encode_block(
    encode: Callable[[str, Corner, np.ndarray], list[EncodedChunk]],
    block: _OutputBlock,
    dtypes: Sequence[np.dtype],
    counts_values: bool,
    *needs: Any,
) -> _Encoded:
    """`needs` are the chunk of each variable, and then any counts."""
    chunks, counts_by_block = needs[: len(dtypes)], list(needs[len(dtypes) :])
    arrays = [np.asarray(chunk, dtype) for chunk, dtype in zip(chunks, dtypes, strict=True)]
    pieces = []
    for name, values in zip(block.variables, arrays, strict=True):
        pieces += encode(name, block.corner, values)
    return _Encoded(pieces, [count_values(arrays[0])] if counts_values else counts_by_block)


def _tasks(
    job: FileJob, container: Container, wanted: Sequence[_OutputBlock]
) -> tuple[Graph, dict[Key, _OutputBlock]]:
    """Return the graph, and the block that each of its last tasks encodes."""
    arrays = {name: job.layout.dataset.variables[name].data for name in job.layout.streamed}
    graph = insert_results(merge_graphs(list(arrays.values())), job.known)
    main = job.layout.streamed[0]
    shape = job.layout.block(main)
    counts_at = defaultdict(list)
    for corner, key in job.counts_by_block or ():
        counts_at[tuple(at // size for at, size in zip(corner, shape, strict=True))].append(key)
    name, block_of = f"encode-{uuid.uuid4().hex}", {}
    for number, block in enumerate(wanted):
        is_main = main in block.variables
        dtypes = [stored_type(arrays[variable].dtype) for variable in block.variables]
        work = partial(
            _encode_block, container.encode, block, dtypes, is_main and job.counts_by_block is None
        )
        chunks = [(arrays[variable].name, *block.chunk_index) for variable in block.variables]
        graph |= blocks.task(
            (name, number), work, *chunks, *(counts_at[block.chunk_index] if is_main else ())
        )
        block_of[name, number] = block
    return graph, block_of


def _counts_to_record(block_counts: Counts) -> JournalRecord:
    record: JournalRecord = {
        "counts": {name: n for name, n in block_counts.by_name.items() if n},
        "tile": block_counts.tile,
    }
    if block_counts.range_excess is not None:
        dtype = "<i2" if np.abs(block_counts.range_excess).max() < 2**15 else "<i4"
        values = base64.b64encode(block_counts.range_excess.astype(dtype).tobytes()).decode()
        record["range_excess"] = {"dtype": dtype, "values": values}
    return record


def _counts_from_record(record: JournalRecord) -> Counts:
    excess = None
    if stored := record.get("range_excess"):
        excess = np.frombuffer(base64.b64decode(stored["values"]), stored["dtype"])
    return Counts(record["counts"], tuple(record["tile"]), excess)


def _put_all(container: Container, pieces: Sequence[EncodedChunk]) -> list[JournalRecord]:
    """Store the pieces, and return what the journal keeps of them."""
    records = []
    for piece in pieces:
        record = piece._replace(offset=container.put(piece))._asdict()
        del record["data"]
        records.append(record)
    return records


def _offsets(record: JournalRecord) -> list[int | None]:
    return [piece["offset"] for piece in record["pieces"]]


def _take_over(container: Container, records: Sequence[JournalRecord]) -> list[JournalRecord]:
    """Put back those of an earlier run's blocks whose bytes are whole, and return their records."""
    kept = []
    for record in records:
        listed = [
            EncodedChunk(**{**piece, "position": tuple(piece["position"])}) for piece in record["pieces"]
        ]
        whole = [piece for piece in map(container.read_back, listed) if piece is not None]
        if len(whole) == len(listed):
            kept.append({**record, "pieces": _put_all(container, whole)})
    return kept


class Journal:
    """The work of one run. `earlier` is what another try at it left, after the record that names the run."""

    def __init__(
        self, staging: Staging, earlier: Sequence[JournalRecord], advance: Callable[[int], None]
    ) -> None:
        self.staging, self._advance, self._judged = staging, advance, False
        self.is_resumed = bool(earlier)
        self.totals = CountTotals()  # of the blocks that are done, by this try or an earlier one
        self._earlier: dict[str, dict[str, JournalRecord]] = defaultdict(dict)
        for record in earlier:
            of_job = self._earlier[record["job"]]
            of_job.pop(record["block"], None)  # a block that was done again lies after the others
            of_job[record["block"]] = record

    def _resume(self, job: FileJob, container: Container) -> set[str]:
        """Return the labels of the blocks that need not be done again."""
        earlier = self._earlier.pop(job.name, {})
        kept = _take_over(container, list(earlier.values()))
        for record in kept:
            for block_counts in record["counts"]:
                self.totals.add(_counts_from_record(block_counts))
            has_moved = _offsets(record) != _offsets(earlier[record["block"]])  # to where a lost block was
            if has_moved:
                self.staging.save(
                    record, {container.file_of(EncodedChunk(**piece)) for piece in record["pieces"]}
                )
        return {record["block"] for record in kept}

    def _fill(self, job: FileJob, container: Container, done: set[str]) -> None:
        missing = [block for block in list_blocks(job.layout) if block.label not in done]
        graph, block_of = _tasks(job, container, missing)

        def store(key: Key, encoded: _Encoded) -> None:
            record = {
                "job": job.name,
                "block": block_of[key].label,
                "pieces": _put_all(container, encoded.pieces),
                "counts": [_counts_to_record(block_counts) for block_counts in encoded.counts_by_block],
            }
            self.staging.save(record, {container.file_of(piece) for piece in encoded.pieces})
            done.add(block_of[key].label)
            for block_counts in encoded.counts_by_block:
                self.totals.add(block_counts)
            self._advance(1)
            may_judge = job.judge is not None and not self._judged
            if may_judge and any(
                find_gross_fault(block_counts.by_name) for block_counts in encoded.counts_by_block
            ):
                raise _Suspect

        stream(graph, list(block_of), store)

    def run(self, job: FileJob, open_container: Callable[[OutputLayout, str], Container]) -> None:
        """Do whatever of the job is still missing."""
        container, complete = open_container(job.layout, self.staging.path(job.name)), False
        try:
            done = self._resume(job, container)
            self._advance(len(done))
            try:
                self._fill(job, container, done)
            except _Suspect:  # better to find out now than at the end of a long run
                assert job.judge is not None
                job.judge()
                self._judged = True
                self._fill(job, container, done)
            complete = True
        finally:
            container.close(complete)
