"""What follows the model within a block: first a climatology's correction, and then the stations'."""

import numpy as np
from numpy import float32 as f32

from heliogrid.engine import merging, outputs, seasonal
from heliogrid.engine.merging import Merge
from heliogrid.engine.recipe import Recipe
from heliogrid.kernels.flags import FLAGS
from heliogrid.kernels.run import Steps
from heliogrid.numerics.jit import kernel

Arrays = dict[str, np.ndarray]
_CLIPPED = FLAGS["clipped"]
_BOUNDS = ("rs_lower", "rs_upper")


def rows_needed(recipe: Recipe) -> tuple[str, ...]:
    """List what the corrections need from the kernel besides Rs."""
    if recipe.merge is None and "gain" not in recipe.maps:
        return ()
    return ("ra", "flags", "rso") if recipe.clear_sky_cap else ("ra", "flags")


@kernel
def _clip(rs: np.ndarray, top: np.ndarray, flags: np.ndarray) -> int:
    """Hold Rs within 0..top, and count the values that this flags for the first time."""
    count = 0
    for i in range(len(rs)):
        value, flag = rs[i], flags[i]
        below, above = value < 0, value > top[i]
        count += (below | above) & (flag & _CLIPPED == 0)
        flags[i] = flag | _CLIPPED if below | above else flag
        value = top[i] if above else value
        rs[i] = f32(0) if below else value
    return count


def _relative_width(closeness: np.ndarray, reference: float, nugget: float) -> np.ndarray:
    """Kriging's standard error from one station at `closeness`, over that at the closeness `reference`."""
    sill = (1 + nugget) ** 2
    return np.sqrt((f32(sill) - closeness**2) / f32(sill - reference**2))


def _margins_near_stations(merge: Merge, rows: Arrays, margins: Arrays, closeness: np.ndarray) -> Arrays:
    """Return how far each bound lies from Rs, given how far the model's own lie from its estimate.

    As near to a station as the stations are to each other, it is what leaving them out has shown. Nearer it
    shrinks, and farther away it passes into the model's.
    """
    if merge.interval is None:
        width = _relative_width(closeness, 0, merge.nugget)
        return {name: margin * width for name, margin in margins.items()}
    width = np.minimum(_relative_width(closeness, merge.usual_closeness, merge.nugget), 1)
    bounds = outputs.interval_bounds(rows["rs"], rows["ra"], merge.interval, width)
    share = np.minimum(closeness / f32(merge.usual_closeness), 1)
    return {
        name: share * (bound - rows["rs"]) + (1 - share) * margins[name]
        for name, bound in zip(_BOUNDS, bounds, strict=True)
    }


def correct(recipe: Recipe, steps: Steps, lat: np.ndarray, arrays: Arrays) -> int:
    """Correct Rs, its flags and its interval in place. Returns how many more values are now clipped."""
    shape = arrays["rs"].shape[1:]
    rows = {name: values.reshape(len(values), -1) for name, values in arrays.items()}
    rs, ra = rows["rs"], rows["ra"]
    top = rows["rso"] if recipe.clear_sky_cap else ra
    margins = {name: rows[name] - rs for name in _BOUNDS if name in rows}
    clipped = 0
    if "gain" in recipe.maps:
        gain, offset = (
            np.broadcast_to(recipe.maps[term], (12, *shape)).reshape(12, -1) for term in ("gain", "offset")
        )
        shares = seasonal.shares_of_months(steps.months, steps.year_days, steps.lengths)
        seasonal.correct_seasons(rs, ra, gain, offset, steps.months, shares)
        clipped += _clip(rs.ravel(), top.ravel(), rows["flags"].ravel())
    if isinstance(recipe.merge, Merge):
        points = merging.cell_points(lat, recipe.maps["lon"], shape)
        merging.merge_into(rs, ra, recipe.merge, steps.days, points)
        clipped += _clip(rs.ravel(), top.ravel(), rows["flags"].ravel())
        if margins:
            closeness = merging.closeness(recipe.merge, steps.days, points)
            margins = _margins_near_stations(recipe.merge, rows, margins, closeness)
    for name, margin in margins.items():
        rows[name][:] = (rs + margin).clip(0, ra)
    return clipped
