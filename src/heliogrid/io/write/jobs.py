"""Prepares a Dataset for writing: what is streamed in which blocks, and where its counts come from."""

import math
import uuid
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.core import blocks
from heliogrid.core.blocks import FIRST_PASS_LAYER, Call, Key
from heliogrid.core.chunk_plan import Budget
from heliogrid.core.weather import LISTED
from heliogrid.decode.coordinates import find_result_grid
from heliogrid.engine.counts import (
    VERDICT_LAYER,
    Counts,
    CountTotals,
    FinalCounts,
    count_values,
    find_count_keys,
)
from heliogrid.engine.merging import Merge
from heliogrid.engine.record import find_record
from heliogrid.engine.schedule import insert_results, merge_graphs, stream
from heliogrid.io.discover import discover
from heliogrid.io.grids.sources import open_datasets
from heliogrid.io.write import cf, geotiff
from heliogrid.io.write.arranging import arrange_result
from heliogrid.io.write.container import OutputLayout
from heliogrid.io.write.georeference import georeference
from heliogrid.io.write.input_files import find_input_files
from heliogrid.io.write.locations import ProtectedInputs
from heliogrid.io.write.netcdf import chunk_shape
from heliogrid.io.write.streaming import FileJob, PlacedCounts

MOST_BLOCK_VALUES = 2**25  # of a block that is put together from others
_MOST_CHUNK_VALUES = 2**27  # Blosc takes no chunk of 2 GB, and HDF5 none of 4


def _ignore(key: Key, result: None) -> None:
    """A verdict has no result. It raises, or it does not."""


@dataclass(frozen=True)
class Prepared:
    dataset: xr.Dataset
    main: str
    inputs: ProtectedInputs
    noted_counts: FinalCounts | None  # as `estimate` noted them for a result in memory
    counts_by_block: Sequence[PlacedCounts] | None  # where a lazy result keeps its counts
    known: Mapping[Key, Any] = field(default_factory=dict)  # results that every block needs

    @property
    def step(self) -> str:
        """The main variable's first dimension: time, if it has one."""
        return str(self.dataset.variables[self.main].dims[0])

    @property
    def streamed(self) -> tuple[str, ...]:
        """The variables that are written block by block: the main one, and all others on its cells."""
        main_dims = self.dataset.variables[self.main].dims
        cell_dims = tuple(dim for dim in main_dims if dim != "time")[-2:] or main_dims
        bounds = cf.find_bounds(self.dataset)
        further = [
            str(name)
            for name, variable in self.dataset.data_vars.variables.items()
            if name != self.main and name not in bounds and variable.dtype.kind in "fiu"
            if variable.dims[-len(cell_dims) :] == cell_dims
        ]
        return (self.main, *further)

    def stamped(self, attrs: Mapping[str, str]) -> "Prepared":
        return replace(self, dataset=self.dataset.drop_vars(LISTED, errors="ignore").assign_attrs(attrs))

    def _lazy_arrays(self) -> dict[Hashable, blocks.LazyArray]:
        variables = self.dataset.variables
        return {name: variable.data for name, variable in variables.items() if variable.chunks is not None}

    def _keys_of_layers(self, prefix: str) -> list[Key]:
        layers = {name: layer for a in self._lazy_arrays().values() for name, layer in a.dask.layers.items()}
        return [key for name, layer in layers.items() if name.startswith(prefix) for key in layer]

    def _evaluate(self, names: Sequence[Hashable], keys: Sequence[Key]) -> tuple[xr.Dataset, dict[Key, Any]]:
        """Return the Dataset with these variables in memory, and the results of further keys, all in one
        pass.
        """
        lazy = self._lazy_arrays()
        tiles = {name: list(blocks.tiles(lazy[name].chunks)) for name in names if name in lazy}
        chunk_keys = [(lazy[name].name, *index) for name in tiles for index, _ in tiles[name]]
        results: dict[Key, Any] = {}
        if wanted := list(dict.fromkeys([*keys, *chunk_keys])):
            stream(insert_results(merge_graphs(list(lazy.values())), self.known), wanted, results.__setitem__)
        dataset = self.dataset.copy()
        for name in tiles:
            values = np.empty(lazy[name].shape, lazy[name].dtype)
            for index, tile in tiles[name]:
                values[tile] = results[(lazy[name].name, *index)]
            dataset.variables[name].data = values
        return dataset, {key: results[key] for key in keys}

    def _own_verdicts(self) -> list[Key]:
        """The verdict on the run whose counts are gathered. They will judge it, so no block need wait."""
        data = self.dataset.variables[self.main].data
        if self.counts_by_block is None or not blocks.is_lazy(data):
            return []
        below = data.dask.dependencies[data.name]
        return [key for name in below if name.startswith(VERDICT_LAYER) for key in data.dask.layers[name]]

    def with_statics(self) -> "Prepared":
        """Compute first, and once, what every block needs and what is not streamed."""
        awaited = self._own_verdicts()
        others = [key for key in self._keys_of_layers(VERDICT_LAYER) if key not in awaited]
        first_pass = [*self._keys_of_layers(FIRST_PASS_LAYER), *others]
        streamed = self.streamed
        dataset, known = self._evaluate([n for n in self.dataset.variables if n not in streamed], first_pass)
        for result in known.values():
            if isinstance(result, Merge):  # its scores were not known when the lazy result was made
                dataset = dataset.assign_attrs(result.attrs)
        return replace(self, dataset=dataset, known=dict.fromkeys(awaited) | known)

    def _judge(self) -> None:
        verdicts = self._keys_of_layers(VERDICT_LAYER)
        known = {key: result for key, result in self.known.items() if key not in verdicts}
        stream(insert_results(merge_graphs(list(self._lazy_arrays().values())), known), verdicts, _ignore)

    def counts(self, totals: CountTotals) -> FinalCounts:
        """Return all that is known, given what was counted while writing."""
        if self.counts_by_block is not None:
            return dict(totals.checked())
        return totals.of_values()

    def evaluated(self) -> tuple[xr.Dataset, list[Counts]]:
        """Return all in memory, with the counts of its blocks."""
        keys = [block_counts.key for block_counts in self.counts_by_block or ()]
        dataset, counts_by_block = self._evaluate(list(self.dataset.variables), keys)
        return dataset, list(counts_by_block.values()) or [count_values(dataset[self.main].values)]

    def computed(self) -> tuple[xr.Dataset, FinalCounts]:
        """Return all in memory, with its counts."""
        (dataset, counts_by_block), totals = self.evaluated(), CountTotals()
        for block_counts in counts_by_block:
            totals.add(block_counts)
        return dataset, self.noted_counts or self.counts(totals)

    def _on_other_cells(self, dataset: xr.Dataset) -> "Prepared":
        """With the cells moved about, each count goes with the first block of its steps."""
        if self.counts_by_block is None:
            return replace(self, dataset=dataset)
        first_cell = (0,) * (dataset[self.main].ndim - 1)
        counts_by_block = [
            PlacedCounts((corner[0], *first_cell), key) for corner, key in self.counts_by_block
        ]
        return replace(self, dataset=dataset, counts_by_block=counts_by_block)

    def resampled(self, crs: str | None, resolution: float | None) -> "Prepared":
        from heliogrid.io.write.resample import resample_dataset

        return self._on_other_cells(resample_dataset(self.dataset, self.main, crs, resolution))

    def north_up(self) -> "Prepared":
        grid = find_result_grid(self.dataset, self.main)
        rows = georeference(grid).rows
        if (np.diff(rows) == 1).all():
            return self
        order = slice(None, None, -1) if (np.diff(rows) == -1).all() else rows
        return self._on_other_cells(self.dataset.isel({grid.y: order}))

    def job(self, name: str, steps: slice, level: int, in_strips: bool = False) -> FileJob:
        """Return the steps `steps` as one file.

        With `in_strips`, each block holds whole strips of a GeoTIFF.
        """
        import dask.array

        dataset, streamed = self.dataset.isel({self.step: steps}), self.streamed
        sizes = _block_sizes(dataset, streamed, in_strips)
        for variable in (dataset.variables[name] for name in streamed):
            block = tuple(sizes[dim] for dim in variable.dims)
            if variable.chunks is None:
                variable.data = dask.array.from_array(variable.values, block, name=False)
            else:
                variable.data = variable.data.rechunk(block)
        layout = OutputLayout(dataset, streamed, level)
        if self.counts_by_block is None:
            return FileJob(name, layout, None, self.known, None)
        first, stop, _ = steps.indices(self.dataset.sizes[self.step])
        counts_by_block = [
            PlacedCounts((corner[0] - first, *corner[1:]), key)
            for corner, key in self.counts_by_block
            if first <= corner[0] < stop
        ]
        return FileJob(name, layout, counts_by_block, self.known, self._judge)


def _block_sizes(dataset: xr.Dataset, streamed: Sequence[str], in_strips: bool) -> dict[Hashable, int]:
    """Return the size of a block along each dimension: that of the first variable's chunks to have it."""
    sizes: dict[Hashable, int] = {}
    for name in streamed:
        variable = dataset.variables[name]
        if variable.chunks is None:
            steps = max(Budget().block_values // math.prod(variable.shape[1:]), 1)
            block = (min(steps, variable.shape[0]), *variable.shape[1:])
        else:
            steps, *tile = (max(along) for along in variable.chunks)
            block = (min(steps, max(_MOST_CHUNK_VALUES // math.prod(tile), 1)), *tile)
        sizes = dict(zip(variable.dims, block, strict=True)) | sizes
    if in_strips:
        y, x = dataset.variables[streamed[0]].dims[-2:]
        steps = max([1, *(size for dim, size in sizes.items() if dim not in (y, x))])
        strip = geotiff.strip_rows(dataset.sizes[x])
        fitting = MOST_BLOCK_VALUES // (steps * dataset.sizes[x])
        sizes[y] = dataset.sizes[y] if fitting >= dataset.sizes[y] else max(fitting // strip, 1) * strip
        sizes[x] = dataset.sizes[x]
    return sizes


def _noted_counts(result: xr.Dataset | xr.DataArray, dataset: xr.Dataset, main: str) -> FinalCounts | None:
    """Return those that `estimate` noted, unless the result has been cut or masked since."""
    noted = find_record(result).counts
    if noted is None or main != "rs" or dataset[main].chunks is not None:
        return None
    found = count_values(dataset[main].values).by_name
    rows = int(dataset[LISTED].sum()) if LISTED in dataset.coords else None  # a table counts its own rows
    is_whole = noted["valid"] == found["valid"] and noted["total"] in (found["total"], rows)
    return dict(noted) if is_whole else None


def prepare_result(result: xr.Dataset | xr.DataArray) -> Prepared:
    """Arrange a result for writing, and find its inputs and where its counts come from."""
    dataset, main = arrange_result(result)
    data, counts_by_block = dataset[main].data, None
    if keys := find_count_keys(data):
        counts_by_block = [
            PlacedCounts(tuple(part.start for part in tile), keys[index])
            for index, tile in blocks.tiles(data.chunks)
        ]
    inputs = find_input_files(result, dataset)
    return Prepared(
        dataset, main, ProtectedInputs(inputs), _noted_counts(result, dataset, main), counts_by_block
    )


def _read_block(variable: xr.Variable, part: tuple[slice, ...]) -> np.ndarray:
    return variable[part].values


def _read_back(variable: xr.Variable, block: tuple[int, ...]) -> blocks.LazyArray:
    return blocks.map_tiles(
        f"stored-{uuid.uuid4().hex}",
        tuple(map(blocks.split, variable.shape, chunk_shape(block))),
        lambda _, tile: Call(partial(_read_block, variable, tile)),
        dtype=variable.dtype,
    )


def reopen_result(prepared: Prepared, layout: OutputLayout, path: str) -> Prepared:
    """Give the same result, read back in its stored chunks from the NetCDF that it has been written to."""
    stored, dataset = open_datasets(discover(path)[0])[0], prepared.dataset.copy()
    for name in layout.streamed:
        dataset.variables[name].data = _read_back(stored.variables[name], layout.block(name))
    return replace(prepared, dataset=dataset, counts_by_block=[], known={})
