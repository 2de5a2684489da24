"""The workspace: a short run of cells on one day, small enough to stay in the CPU's cache.

It is one NumPy record. Each feature is a row of float32 in it, as in `cells.tmax[i]`. The rows lie at fixed
distances from each other, so the compiler can see that they do not overlap, and vectorises a loop over them.
"""

from typing import Any

import numpy as np

from heliogrid.kernels.flags import FLAGS
from heliogrid.models.declare import MAX_COEFFICIENTS
from heliogrid.models.inputs import FEATURES
from heliogrid.models.networks import MAX_UNITS, NETWORK_RESULTS
from heliogrid.models.terms import MAX_PARTS
from heliogrid.numerics.jit import JIT_ENABLED

RUN = 512  # cells at a time
_WIDTH = RUN + 16  # so that rows do not compete for the same cache sets
_ROW_BYTES = 4 * _WIDTH
_CACHE_LINE = 64  # bytes

Cells = Any  # the record; a type checker cannot know its fields

# name: number of rows
_HEIGHTS = {
    **dict.fromkeys((*FEATURES, *NETWORK_RESULTS), 1),
    "unbounded": 1,  # Rs as the formula gives it
    "rso": 1,
    "mask": 1,
    "midrange": 1,  # (tmax + tmin) / 2
    "zero": 1,
    "blank": 1,  # NaN
    "scratch": 3,  # for use within one operation
    "coefficient": MAX_COEFFICIENTS,
    "term": MAX_PARTS,
    "unit": 2 * MAX_UNITS,  # two layers of a network
}
_FIRST_ROWS = np.cumsum([0, *_HEIGHTS.values()]).tolist()
ROW = dict(zip(_HEIGHTS, _FIRST_ROWS, strict=False))  # `cells.rows[ROW["tmax"]]` is `cells.tmax`
_ROW_COUNT = _FIRST_ROWS[-1]

_OTHER_FIELDS = np.dtype(
    [
        ("flag", "i4", (_WIDTH,)),
        # Where the sweep is.
        ("step", "i8"),
        ("day", "i8"),  # the step's place in a table of days
        ("previous_day", "i8"),  # that of the step before, or NO_PREVIOUS_DAY
        ("start", "i8"),  # the first cell of this run
        ("count", "i8"),  # cells in this run
        ("position", "i8"),  # of the first cell, in an array of (step, cell)
        ("skip", "i8"),  # an operation sets it to pass over so many of those that follow
        # tmax and tmin, which many operations read from the inputs themselves.
        ("tmax_days", "i8"),  # the address of a table of days
        ("tmin_days", "i8"),
        ("tmax_scale", "f4"),  # degC = stored value x scale + offset
        ("tmax_offset", "f4"),
        ("tmin_scale", "f4"),
        ("tmin_offset", "f4"),
        ("swap", "?"),  # put right a tmax that is below tmin
        ("paired", "?"),  # False where the model reads only one of the two, which then stands for both
        ("blank_address", "i8"),
        # What the sweep has counted.
        ("valid_count", "i8"),
        ("flag_counts", "i8", (len(FLAGS),)),
    ],
    align=True,
)
NO_PREVIOUS_DAY = -1000  # further back than any window reaches


def _layout() -> np.dtype:
    fields: dict[str, Any] = {"rows": (("f4", (_ROW_COUNT, _WIDTH)), 0)}
    for name, height in _HEIGHTS.items():
        shape = (_WIDTH,) if height == 1 else (height, _WIDTH)
        fields[name] = (("f4", shape), _ROW_BYTES * ROW[name])
    for name, (kind, offset, *_) in (_OTHER_FIELDS.fields or {}).items():
        fields[name] = (kind, _ROW_BYTES * _ROW_COUNT + offset)
    return np.dtype(fields)  # type: ignore[call-overload]  # the stubs lack this form


WORKSPACE = _layout()


def new_workspace() -> np.ndarray:
    """Make an array of one workspace, aligned to a cache line."""
    memory = np.zeros(WORKSPACE.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    workspace = memory[start : start + WORKSPACE.itemsize].view(WORKSPACE)
    workspace["blank"] = np.nan
    workspace["blank_address"] = workspace["blank"].ctypes.data
    return workspace if JIT_ENABLED else workspace.view(np.recarray)
