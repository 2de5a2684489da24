"""Finds every file that a result was made from, so that `write` never replaces one of them."""

import contextlib
import glob
import io
import os
import pickle
from pathlib import Path

import numpy as np
import xarray as xr

from heliogrid.engine.record import find_record, inputs_in_attributes
from heliogrid.io.files import is_url


class _TextFinder(pickle.Pickler):
    """Collects each piece of text in an object, however deep. Nothing that it pickles is kept."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.texts: set[str] = set()

    def persistent_id(self, part: object) -> int | None:
        if isinstance(part, str):
            self.texts.add(part)
        return 0 if isinstance(part, np.ndarray) else None  # 0 passes over it


def _files_opened_by_xarray(result: xr.Dataset) -> list[str]:
    """List the files that a lazy result will read through xarray. `open_mfdataset` names only the first.

    dask keeps each opened variable in a layer of its own, and the path is somewhere in that object.
    """
    finder = _TextFinder()
    for name, layer in getattr(result.__dask_graph__(), "layers", {}).items():
        if name.startswith("original-open_dataset-"):
            with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):
                finder.dump(dict(layer))
    return [text for text in finder.texts if Path(text).is_absolute() and os.path.isfile(text)]  # noqa: PTH113


def _inputs_of_stored_result(dataset: xr.Dataset, source: str | None) -> list[str]:
    """List the inputs that the attributes name. A relative name may be from here, or from beside the file."""
    names, patterns = inputs_in_attributes(dataset.attrs)
    found = []
    for folder in {"", str(Path(source).parent) if source else ""}:
        found += [name if is_url(name) else str(Path(folder, name)) for name in names]
        for pattern in patterns:
            found += glob.glob(str(Path(glob.escape(folder), pattern)))  # noqa: PTH207
    return found


def find_input_files(result: xr.Dataset | xr.DataArray, arranged: xr.Dataset) -> list[str]:
    """List the inputs of a result. `arranged` is the same result as it will be written."""
    if inputs := find_record(result).inputs:
        return [*inputs, *_files_opened_by_xarray(arranged)]
    return _inputs_of_stored_result(arranged, result.encoding.get("source"))
