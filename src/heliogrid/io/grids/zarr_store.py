"""Zarr stores, local or at a URL, with their groups."""

from typing import Any

import numpy as np
import xarray as xr

from heliogrid.errors import InputError, require
from heliogrid.io.files import InputFile, is_url
from heliogrid.io.grids.contents import AS_STORED, FileAttrs, GridContents, StoredVariable
from heliogrid.io.grids.groups import flatten_groups
from heliogrid.io.lazy import ArrayBox, BoxReader, file_damaged_error


class _ZarrNumbers(BoxReader):
    def __init__(self, file: str, variable: xr.Variable) -> None:
        self.file, self.shape, self.dtype = file, variable.shape, variable.dtype
        self.variable = variable.copy(deep=False)
        self.variable.attrs, self.variable.encoding = {}, {}

    def read_box(self, box: ArrayBox) -> np.ndarray:
        try:
            return np.require(self.variable[box].values, requirements="W")
        except Exception as error:  # each codec and object store has its own kinds
            raise file_damaged_error(self.file, error) from error


def _attributes(name: str, variable: xr.Variable) -> FileAttrs:
    """With the array's own fill value, which stands for every chunk that was never written.

    Zarr's default for it is 0. That marks no gap on an axis, nor in format 3, where it is often a true value.
    """
    attrs, fill = dict(variable.attrs), variable.encoding.get("fill_value")
    if variable.dims == (name,) and np.array_equal(attrs.get("_FillValue"), 0):  # type: ignore[arg-type]
        del attrs["_FillValue"]
    elif fill and variable.dtype.kind in "fiu":
        attrs.setdefault("_FillValue", fill)
    return attrs


def _contents(dataset: xr.Dataset, file: InputFile) -> GridContents:
    variables = {}
    for name, variable in dataset.variables.items():
        dims, attrs = tuple(map(str, variable.dims)), _attributes(str(name), variable)
        if variable.dtype.kind not in "fiu" or variable.ndim <= 1:
            variables[str(name)] = StoredVariable(dims, variable.values, attrs)
            continue
        values = _ZarrNumbers(file.name, variable)
        variables[str(name)] = StoredVariable(dims, values, attrs, variable.encoding.get("chunks"))
    return GridContents(variables, dict(dataset.attrs), has_default_fills=True)


def _open_groups(path: str) -> dict[str, xr.Dataset]:
    backend = xr.backends.ZarrBackendEntrypoint()  # by its name, xarray would import every backend there is
    options: dict[str, Any] = {**AS_STORED, "decode_coords": False}
    if is_url(path):  # listing is slow there, and not every server allows it
        root = backend.open_dataset(path, **options)
        if any(variable.ndim > 1 for variable in root.variables.values()):
            return {"/": root}
        return backend.open_groups_as_dict(path, **options)
    from zarr.storage import LocalStore

    # As a store, so that no sign in its name is taken for a part of a URL.
    return backend.open_groups_as_dict(LocalStore(path, read_only=True), **options)  # type: ignore[arg-type]


def read_contents(file: InputFile) -> list[GridContents]:
    """Read each group that holds data."""
    require("zarr", "zarr", "Reading Zarr")
    if file.path.startswith("s3://"):
        require("s3fs", "s3", "An s3:// URL")
    try:
        groups = {path: _contents(dataset, file) for path, dataset in _open_groups(file.path).items()}
    except Exception as error:  # object stores raise errors of their own
        if is_url(file.path):
            remedy = "Check the URL and your credentials; a URL must be a Zarr store."
        else:
            remedy = "It must be a group whose arrays name their dimensions, as xarray writes it."
        raise InputError(f"{file.name} cannot be opened as Zarr ({error}). {remedy}") from error
    return flatten_groups(groups)
