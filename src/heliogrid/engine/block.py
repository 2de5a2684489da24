"""One block of a run, on NumPy arrays: every member, the derived variables and the counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.core.blocks import Array
from heliogrid.core.grid import check_latitudes
from heliogrid.engine import corrections, outputs
from heliogrid.engine.counts import Counts
from heliogrid.engine.recipe import Member, Recipe
from heliogrid.errors import InputError
from heliogrid.kernels.flags import FALLBACK, FLAGS
from heliogrid.kernels.run import KernelSettings, Outcome, Part, Steps, run_block
from heliogrid.messages import flag


class Maps(NamedTuple):
    """What varies over the cells but not with time, for one tile."""

    shape: tuple[int, ...]
    lat: Array
    fixed: Mapping[str, Array]  # elevation and mask
    members: tuple[Member, ...]


class BlockResult(NamedTuple):
    arrays: dict[str, np.ndarray]
    block_counts: Counts


def _merged(outcomes: Sequence[Outcome], members: Sequence[Member]) -> Outcome:
    """Return each value from the first member that applies there, or from a later one where that
    gives none.
    """
    arrays = {name: values.copy() for name, values in outcomes[0].arrays.items()}
    started = np.zeros(arrays["rs"].shape, bool)
    for outcome, member in zip(outcomes, members, strict=True):
        applies = True if member.applies is None else member.applies
        rescued = started & np.isnan(arrays["rs"]) & np.isfinite(outcome.arrays["rs"]) & applies
        for name, values in outcome.arrays.items():
            np.copyto(arrays[name], values, where=rescued | (~started & applies))
        arrays["flags"][rescued] |= FALLBACK
        started |= applies
    counts = {name: int((arrays["flags"] & bit != 0).sum()) for name, bit in FLAGS.items()}
    counts = {**outcomes[0].counts, **counts, "valid": int(np.isfinite(arrays["rs"]).sum())}
    range_excesses = (outcome.range_excess for outcome in outcomes if outcome.range_excess is not None)
    return Outcome(arrays, counts, next(range_excesses, None))


def compute_block(
    recipe: Recipe,
    units: Mapping[str, tuple[float, float]],
    steps: Steps,
    tile: tuple[int, ...],
    maps: Maps,
    series: Mapping[str, Sequence[Part]],
) -> BlockResult:
    """Run the models, the corrections and the derived variables on one block.

    `recipe` gives the options only: the members, cut to this tile, are in `maps`.
    """
    lat = np.asarray(maps.lat)
    check_latitudes(lat)
    recipe = replace(recipe, members=maps.members)
    inputs = {**series, **{role: [Part(np.broadcast_to(v, maps.shape))] for role, v in maps.fixed.items()}}
    swap, for_corrections = recipe.inverted == "swap", corrections.rows_needed(recipe)
    exports = tuple(dict.fromkeys([*outputs.rows_needed(recipe), *for_corrections]))
    outcomes = []
    for member in maps.members:
        settings = KernelSettings(member.model, recipe.geometry, units, swap, recipe.clear_sky_cap, exports)
        outcome = run_block(settings, steps, maps.shape, lat, inputs, [*map(np.asarray, member.coefficients)])
        if "interval" in recipe.extras:
            outcome.arrays.update(outputs.compute_interval(member, outcome.arrays))
        outcomes.append(outcome)
    arrays, counts, excess = outcomes[0] if len(outcomes) == 1 else _merged(outcomes, maps.members)
    if recipe.inverted == "error" and counts["inverted"]:
        raise InputError(
            f"tmax is below tmin in at least {counts['inverted']:,} values, and "
            f"{flag('--inverted', 'error')} stops at that. Use {flag('--inverted', 'missing')} or "
            f"{flag('--inverted', 'swap')} to go on."
        )
    if for_corrections:
        counts["clipped"] += corrections.correct(recipe, steps, lat, arrays)
    counts["swapped"] = counts["inverted"] if swap else 0
    return BlockResult(outputs.derive(recipe, arrays), Counts(counts, tile, excess))
