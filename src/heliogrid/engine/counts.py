"""The counts of a run, gathered block by block, and what they say about the inputs."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliogrid.core import blocks
from heliogrid.core.blocks import Array, Key
from heliogrid.errors import InputError, warn
from heliogrid.kernels.flags import FLAGS, NO_RANGE, SMALL_RANGE
from heliogrid.messages import command, flag
from heliogrid.models.networks import USED

COUNT_NAMES = ("total", "valid", *FLAGS, "small_range_cells")
_FEWEST_EQUAL, _MANY, _NEARLY_ALL = 12, 0.1, 0.9  # values with tmax equal to tmin, and shares of them
_TOLD_BY_VALUES = ("total", "valid", "missing")
# How the names of two layers of a lazy run's graph begin. See `counted.py`.
COUNTS_LAYER, VERDICT_LAYER = "counts-", "verdict-"
FinalCounts = dict[str, int | None]  # None: not known


class Counts(NamedTuple):
    """What one block counted."""

    by_name: Mapping[str, int]
    tile: tuple[int, ...] = ()
    range_excess: np.ndarray | None = None  # for each cell of the tile, below zero where the range is small


def find_count_keys(array: Array) -> dict[tuple[int, ...], Key] | None:
    """Find the key of each chunk's `Counts`, or None unless the array is just as a run made it."""
    if not blocks.is_lazy(array) or COUNTS_LAYER + array.name not in array.dask.layers:
        return None
    return {index: (COUNTS_LAYER + array.name, *index) for index, _ in blocks.tiles(array.chunks)}


def count_values(values: np.ndarray) -> Counts:
    """Count what the values alone can tell: how many there are, and how many are missing."""
    valid = int(np.count_nonzero(np.isfinite(values)))
    return Counts({"total": values.size, "valid": valid, "missing": values.size - valid})


def _share_with_no_range(counts: Mapping[str, int]) -> float:
    equal, compared = counts.get(NO_RANGE, 0), counts.get("valid", 0) + counts.get("masked", 0)
    return equal / compared if compared and equal >= _FEWEST_EQUAL else 0


def find_gross_fault(counts: Mapping[str, int]) -> str | None:
    """Say what is wrong with the inputs as a whole, if most of these values share a fault."""
    usable = counts.get("valid", 0)
    inverted = counts.get("inverted", 0)
    for name, wrong in counts.items():
        if name.startswith("wrong_unit:") and wrong > usable + inverted:
            role = name.partition(":")[2]
            return (
                f"Most values of {role} are impossible in the unit that it was read in. Give the true unit "
                f"with {flag('--units', {role: 'UNIT'})}."
            )
    which_is_which = f"{flag('--var', {'tmax': 'FILE'})} {flag('--var', {'tmin': 'FILE'})}, or by name"
    if inverted > usable - counts.get("swapped", 0) and inverted > 1:
        return (
            "tmax is below tmin in most values: the inputs are swapped, or one has the wrong unit. Say which "
            f"is which with {which_is_which}; or give the unit with {flag('--units')}."
        )
    if _share_with_no_range(counts) > _NEARLY_ALL:
        return (
            "tmax and tmin are identical in nearly every value: one field was given twice, and it has no "
            f"range. Get the true maxima and minima, and say which is which with {which_is_which}."
        )
    return None


class CountTotals:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._excess: dict[tuple[int, ...], np.ndarray] = {}

    def add(self, block_counts: Counts) -> None:
        self._counts.update(block_counts.by_name)
        if block_counts.range_excess is not None:
            earlier = self._excess.get(block_counts.tile, 0)
            self._excess[block_counts.tile] = np.add(
                earlier, block_counts.range_excess.ravel(), dtype=np.int64
            )

    def of_values(self) -> FinalCounts:
        """Give the totals of blocks that `count_values` counted. What it cannot tell is None."""
        return {name: self._counts[name] if name in _TOLD_BY_VALUES else None for name in COUNT_NAMES}

    def checked(self) -> dict[str, int]:
        """The counts, unless they show that the whole run is wrong."""
        if fault := find_gross_fault(self._counts):
            raise InputError(fault)
        self._counts["small_range_cells"] = sum(
            int(np.count_nonzero(excess < 0)) for excess in self._excess.values()
        )
        by_network = sorted(name for name in self._counts if name.startswith(USED))
        if_many = [NO_RANGE] if _share_with_no_range(self._counts) > _MANY else []
        return {name: self._counts[name] for name in (*COUNT_NAMES, *by_network, *if_many)}


def warn_about_counts(reported: Mapping[str, int | None]) -> None:
    """Warn of impossible, inverted, clipped or extrapolated values, and of a small range."""
    counts = Counter({name: count for name, count in reported.items() if count is not None})
    if counts["total"] and not counts["valid"]:
        warn(f"Every value of the result is missing. {command('inspect')} shows what the inputs hold.")
    if counts["impossible"]:
        warn(
            f"{counts['impossible']:,} values are missing because an input is impossible, such as -9999, "
            "99.9, or a tmax and tmin that are both exactly 0 degC."
        )
    if counts["inverted"]:
        warn(
            f"tmax is below tmin in {counts['inverted']:,} values. {flag('--inverted')} says what becomes "
            "of them."
        )
    if counts[NO_RANGE]:
        warn(
            f"tmax and tmin are identical in {counts[NO_RANGE]:,} values, which have no range to estimate "
            "from. Check whether one field stands in for both in a part of the record."
        )
    if counts["small_range_cells"]:
        warn(
            f"In {counts['small_range_cells']:,} cells the mean temperature range is under {SMALL_RANGE} "
            "degC. That is usual at sea and on coasts, where the range says little about cloud and most "
            f"models are far too low. Leave them out with {flag('--land-only', True)} or {flag('--mask')}, "
            "or calibrate against measurements."
        )
    if counts["clipped"] > 0.05 * counts["valid"]:
        warn(
            f"{counts['clipped']:,} of {counts['valid']:,} values were clipped: the model does not suit "
            "these inputs."
        )
    if counts["extrapolated"] > 0.05 * counts["valid"]:
        warn(
            f"{counts['extrapolated']:,} of {counts['valid']:,} values lie outside the conditions that the "
            f"model was trained on, and lean towards Hargreaves. {flag('--with', 'flags')} shows which."
        )
