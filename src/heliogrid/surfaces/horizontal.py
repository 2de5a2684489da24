"""Daily radiation on the horizontal, as terrain, tilted planes and hourly values start from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Array, Call, LazyArray, in_chunks, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.core.time_axis import TimeAxis
from heliogrid.solar.geometry import GEOMETRIES

SurfaceBlock = dict[str, np.ndarray]  # one chunk of each variable
_VALUES_PER_MB = 2**12  # of a block; each value has several working copies, and several blocks are in hand


@dataclass(frozen=True)
class Horizontal:
    rs: Array  # (day, ...cells) in MJ m-2 d-1
    time: TimeAxis
    grid: Grid
    elevation: Array  # in metres; it broadcasts to the grid
    geometry: str
    memory: float  # the budget that sizes the blocks, in MB

    @property
    def block_values(self) -> int:
        return max(int(self.memory * _VALUES_PER_MB), 1)

    def chunked(self, values_per_day: int = 1, least_days: int = 1) -> LazyArray:
        """`rs` in even blocks that fit the budget if each of its values becomes `values_per_day`."""
        most = max(self.block_values // values_per_day, 1)
        most_cells = max(most // least_days, 1)
        days, *cells = map(int, self.rs.chunksize if is_lazy(self.rs) else self.rs.shape)
        for axis in range(len(cells)):
            cells[axis] = even_size(cells[axis], max(most_cells // math.prod(cells[axis + 1 :]), 1))
        days = even_size(max(days, least_days), max(most // math.prod(cells), 1))
        return in_chunks(self.rs, (days, *cells))


def even_size(length: int, most: int) -> int:
    """Give the size of the fewest, nearly equal parts of `length` that are no larger than `most`."""
    return math.ceil(length / math.ceil(length / most))


def declinations(time: TimeAxis, geometry: str) -> np.ndarray:
    """Give the sun's declination on each day, in radians."""
    declination, _ = GEOMETRIES[geometry](time.year_days())
    return declination


def by_cell(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Give a map as one value for each cell of a tile, in a row."""
    return np.broadcast_to(values, shape).ravel()


def as_day_by_cell(rs: np.ndarray) -> np.ndarray:
    """Give a block as float32 (day, cell).

    Instruments read a little below 0 in the dark; that counts as 0.
    """
    return np.maximum(rs, 0, dtype=np.float32, order="C").reshape(len(rs), -1)


def in_unit(
    block: SurfaceBlock, names: Sequence[str], factors: Mapping[str, float], shape: tuple[int, ...]
) -> SurfaceBlock:
    """Give the variables `names` in the shape of their chunk, each times its factor if it has one."""
    if "diffuse" in names:
        block = {**block, "diffuse": np.maximum(block["rs"] - block["direct"], 0)}
    chosen = {name: block[name].reshape(shape) for name in names}
    return {
        name: values if factors.get(name, 1) == 1 else values * np.float32(factors[name])
        for name, values in chosen.items()
    }


def pick_variable(blocks_array: LazyArray, name: str) -> LazyArray:
    """Pick one variable of a dask array whose every task gives a whole `SurfaceBlock`."""
    return blocks.map_tiles(
        f"{name}-{blocks_array.name}",
        blocks_array.chunks,
        lambda index, _: Call(itemgetter(name), [(blocks_array.name, *index)]),
        [blocks_array],
    )
