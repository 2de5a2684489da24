"""Scores of plain arrays of numbers, which have no place or date to screen them for."""

from collections.abc import Mapping
from typing import TypeGuard

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from heliogrid.calibration.scores import compute_scores, score_sums, where_all_known
from heliogrid.errors import InputError


def is_plain_array(values: object) -> TypeGuard[ArrayLike]:
    """Tell whether these are mere numbers, with no place to screen them for."""
    if isinstance(values, xr.DataArray):
        return "time" not in values.coords or (values.ndim == 1 and set(values.coords) == {"time"})
    if isinstance(values, list | tuple):
        return len(values) > 0 and np.asarray(values).dtype.kind in "fiu"
    return isinstance(values, np.ndarray | pd.Series)


def name_plain_arrays(estimated: object) -> dict[str, ArrayLike]:
    """Give the estimates by name, or nothing unless every one is mere numbers."""
    if isinstance(estimated, Mapping) and not isinstance(estimated, xr.Dataset):
        return dict(estimated) if all(map(is_plain_array, estimated.values())) else {}
    name = str(getattr(estimated, "attrs", {}).get("model", "estimate"))
    return {name: estimated} if is_plain_array(estimated) else {}


def _align(arrays: list[ArrayLike]) -> list[np.ndarray]:
    """Flat, and paired by their labels if all have some."""
    labelled = [array for array in arrays if isinstance(array, xr.DataArray)]
    if all(isinstance(array, pd.Series) for array in arrays):
        arrays = list(pd.concat(arrays, axis=1, join="inner").to_numpy().T)
    elif len(labelled) == len(arrays):
        arrays = list(xr.broadcast(*xr.align(*labelled)))
    return [np.ravel(array).astype(float) for array in arrays]


def score_arrays(estimates: Mapping[str, ArrayLike], measured: ArrayLike, is_grouped: bool) -> pd.DataFrame:
    """Score each array of estimates against the measurements, unscreened."""
    truth, *guesses = _align([measured, *estimates.values()])
    if is_grouped or any(guess.shape != truth.shape for guess in guesses):
        raise InputError(
            "Plain arrays must have one length, and have no dates or stations to group by. Give Datasets."
        )
    truth = np.asarray(where_all_known(truth, *guesses))
    sums = np.stack([score_sums(guess, truth, 0) for guess in guesses], -1)
    return pd.DataFrame({"model": list(estimates), **compute_scores(sums)})
