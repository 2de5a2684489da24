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
from heliogrid.engine.schedule import graph_of, stream, with_results
from heliogrid.engine.tally import Tally, Totals, gross_fault, tally_of_values
from heliogrid.io.write.container import Container, Corner, Layout, Piece, stored_type
from heliogrid.io.write.staging import Record, Staging


class PlacedTally(NamedTuple):
    """The engine's counts for some values, which are fetched with the block that holds `corner`."""

    corner: Corner
    key: Key


class Job(NamedTuple):
    """One output file, or the files of one GeoTIFF's variables."""

    name: str
    layout: Layout
    tallies: Sequence[PlacedTally] | None  # None: the values themselves are counted
    known: Mapping[Key, Any]  # results that were computed beforehand
    judge: Callable[[], None] | None  # raises if the inputs as a whole are grossly wrong


class _Block(NamedTuple):
    """What one task encodes: the same part of all variables that have the same dimensions."""

    variables: tuple[str, ...]
    chunk_index: tuple[int, ...]
    corner: Corner

    @property
    def label(self) -> str:
        """Its name in the journal."""
        return f"{self.variables[0]} {' '.join(map(str, self.corner))}"


class _Encoded(NamedTuple):
    pieces: list[Piece]
    tallies: list[Tally]


class _Suspect(Exception):
    """A block looks as if the inputs were swapped or in a wrong unit."""


def blocks_of(layout: Layout) -> list[_Block]:
    """Tile by tile, so that the blocks that read the same chunks and maps are computed together."""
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
            found.append((tile_index, _Block(tuple(names), index, tuple(part.start for part in tile))))
    return [block for _, block in sorted(found, key=lambda pair: pair[0])]


def _encode_block(
    encode: Callable[[str, Corner, np.ndarray], list[Piece]],
    block: _Block,
    dtypes: Sequence[np.dtype],
    counts_values: bool,
    *needs: Any,
) -> _Encoded:
    """`needs` are the chunk of each variable, and then any tallies."""
    chunks, tallies = needs[: len(dtypes)], list(needs[len(dtypes) :])
    arrays = [np.asarray(chunk, dtype) for chunk, dtype in zip(chunks, dtypes, strict=True)]
    pieces = []
    for name, values in zip(block.variables, arrays, strict=True):
        pieces += encode(name, block.corner, values)
    return _Encoded(pieces, [tally_of_values(arrays[0])] if counts_values else tallies)


def _tasks(job: Job, container: Container, wanted: Sequence[_Block]) -> tuple[Graph, dict[Key, _Block]]:
    """The graph, and the block that each of its last tasks encodes."""
    arrays = {name: job.layout.dataset.variables[name].data for name in job.layout.streamed}
    graph = with_results(graph_of(list(arrays.values())), job.known)
    main = job.layout.streamed[0]
    shape = job.layout.block(main)
    tallies_at = defaultdict(list)
    for corner, key in job.tallies or ():
        tallies_at[tuple(at // size for at, size in zip(corner, shape, strict=True))].append(key)
    name, block_of = f"encode-{uuid.uuid4().hex}", {}
    for number, block in enumerate(wanted):
        is_main = main in block.variables
        dtypes = [stored_type(arrays[variable].dtype) for variable in block.variables]
        work = partial(_encode_block, container.encode, block, dtypes, is_main and job.tallies is None)
        chunks = [(arrays[variable].name, *block.chunk_index) for variable in block.variables]
        graph |= blocks.task(
            (name, number), work, *chunks, *(tallies_at[block.chunk_index] if is_main else ())
        )
        block_of[name, number] = block
    return graph, block_of


def _tally_record(tally: Tally) -> Record:
    record: Record = {"counts": {name: n for name, n in tally.counts.items() if n}, "tile": tally.tile}
    if tally.range_excess is not None:
        dtype = "<i2" if np.abs(tally.range_excess).max() < 2**15 else "<i4"
        values = base64.b64encode(tally.range_excess.astype(dtype).tobytes()).decode()
        record["range_excess"] = {"dtype": dtype, "values": values}
    return record


def _tally_from(record: Record) -> Tally:
    excess = None
    if stored := record.get("range_excess"):
        excess = np.frombuffer(base64.b64decode(stored["values"]), stored["dtype"])
    return Tally(record["counts"], tuple(record["tile"]), excess)


def _put_all(container: Container, pieces: Sequence[Piece]) -> list[Record]:
    """Store the pieces, and return what the journal keeps of them."""
    records = []
    for piece in pieces:
        record = piece._replace(offset=container.put(piece))._asdict()
        del record["data"]
        records.append(record)
    return records


def _offsets(record: Record) -> list[int | None]:
    return [piece["offset"] for piece in record["pieces"]]


def _take_over(container: Container, records: Sequence[Record]) -> list[Record]:
    """Put back those of an earlier run's blocks whose bytes are whole, and return their records."""
    kept = []
    for record in records:
        listed = [Piece(**{**piece, "position": tuple(piece["position"])}) for piece in record["pieces"]]
        whole = [piece for piece in map(container.read_back, listed) if piece is not None]
        if len(whole) == len(listed):
            kept.append({**record, "pieces": _put_all(container, whole)})
    return kept


class Journal:
    """The work of one run. `earlier` is what another try at it left, after the record that names the run."""

    def __init__(self, staging: Staging, earlier: Sequence[Record], advance: Callable[[int], None]) -> None:
        self.staging, self._advance, self._judged = staging, advance, False
        self.is_resumed = bool(earlier)
        self.totals = Totals()  # of the blocks that are done, by this try or an earlier one
        self._earlier: dict[str, dict[str, Record]] = defaultdict(dict)
        for record in earlier:
            of_job = self._earlier[record["job"]]
            of_job.pop(record["block"], None)  # a block that was done again lies after the others
            of_job[record["block"]] = record

    def _resume(self, job: Job, container: Container) -> set[str]:
        """The labels of the blocks that need not be done again."""
        earlier = self._earlier.pop(job.name, {})
        kept = _take_over(container, list(earlier.values()))
        for record in kept:
            for tally in record["tallies"]:
                self.totals.add(_tally_from(tally))
            has_moved = _offsets(record) != _offsets(earlier[record["block"]])  # to where a lost block was
            if has_moved:
                self.staging.save(record, {container.file_of(Piece(**piece)) for piece in record["pieces"]})
        return {record["block"] for record in kept}

    def _fill(self, job: Job, container: Container, done: set[str]) -> None:
        missing = [block for block in blocks_of(job.layout) if block.label not in done]
        graph, block_of = _tasks(job, container, missing)

        def store(key: Key, encoded: _Encoded) -> None:
            record = {
                "job": job.name,
                "block": block_of[key].label,
                "pieces": _put_all(container, encoded.pieces),
                "tallies": [_tally_record(tally) for tally in encoded.tallies],
            }
            self.staging.save(record, {container.file_of(piece) for piece in encoded.pieces})
            done.add(block_of[key].label)
            for tally in encoded.tallies:
                self.totals.add(tally)
            self._advance(1)
            may_judge = job.judge is not None and not self._judged
            if may_judge and any(gross_fault(tally.counts) for tally in encoded.tallies):
                raise _Suspect

        stream(graph, list(block_of), store)

    def run(self, job: Job, open_container: Callable[[Layout, str], Container]) -> None:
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
