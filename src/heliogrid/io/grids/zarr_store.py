"""Zarr stores, local or at a URL, with their groups."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from heliogrid.decode.stored import read_packing
from heliogrid.decode.units.convert import find_conversion
from heliogrid.errors import InputError, require
from heliogrid.io.files import InputFile, is_url
from heliogrid.io.grids.contents import AS_STORED, FileAttrs, GridContents, StoredVariable
from heliogrid.io.grids.groups import flatten_groups
from heliogrid.io.lazy import ArrayBox, BoxReader, file_damaged_error

if TYPE_CHECKING:
    import zarr

_FEWEST_VALUES = 4  # in a chunk; fewer may all be 0 by chance


class _ZarrNumbers(BoxReader):
    def __init__(self, file: str, array: "xr.Variable | zarr.Array") -> None:
        self.file, self.shape, self.dtype, self.array = file, array.shape, array.dtype, array

    def read_box(self, box: ArrayBox) -> np.ndarray:
        try:
            return np.require(np.asarray(self.array[box]), requirements="W")
        except Exception as error:  # each codec and object store has its own kinds
            raise file_damaged_error(self.file, error) from error


def _store(path: str) -> Any:
    """A local path is made a store, so that no sign in its name is taken for a part of a URL."""
    from zarr.storage import LocalStore

    return path if is_url(path) else LocalStore(path, read_only=True)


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


def _code_for_unwritten(variable: xr.Variable, attrs: FileAttrs) -> float | None:
    """Return the missing code for chunks that are absent, where Zarr's 0 would pass as weather.

    Zarr also leaves out a chunk that is all zeros. That may be a dry spell, but no field of temperatures,
    and no field that is packed with an offset.
    """
    if variable.encoding.get("fill_value") or math.prod(variable.encoding.get("chunks", ())) < _FEWEST_VALUES:
        return None
    packing = read_packing(attrs, variable.dtype)
    if 0 in packing.fills or not (packing.offset or find_conversion("tmax", str(attrs.get("units", "")))):
        return None
    return np.nan if variable.dtype.kind == "f" else next(iter(packing.fills), None)


def _with_fill_value(path: str, name: str, code: float) -> "zarr.Array":
    """Open an array so that its absent chunks read as `code`. The store is not changed."""
    import zarr

    array = zarr.open_array(_store(path), path=name, mode="r")
    fill_value: Any = np.array(code).astype(array.dtype)[()]
    metadata = replace(array.metadata, fill_value=fill_value)
    return zarr.Array(zarr.AsyncArray(metadata, array.store_path))  # type: ignore[arg-type]


def _contents(dataset: xr.Dataset, file: InputFile, group: str) -> GridContents:
    variables = {}
    for name, variable in dataset.variables.items():
        dims, attrs = tuple(map(str, variable.dims)), _attributes(str(name), variable)
        if variable.dtype.kind not in "fiu" or variable.ndim <= 1:
            variables[str(name)] = StoredVariable(dims, variable.values, attrs)
            continue
        if (code := _code_for_unwritten(variable, attrs)) is not None:
            values = _ZarrNumbers(file.name, _with_fill_value(file.path, f"{group}/{name}".strip("/"), code))
        else:
            bare = variable.copy(deep=False)
            bare.attrs, bare.encoding = {}, {}
            values = _ZarrNumbers(file.name, bare)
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
    return backend.open_groups_as_dict(_store(path), **options)


def read_contents(file: InputFile) -> list[GridContents]:
    """Read each group that holds data."""
    require("zarr", "zarr", "Reading Zarr")
    if file.path.startswith("s3://"):
        require("s3fs", "s3", "An s3:// URL")
    try:
        groups = {path: _contents(dataset, file, path) for path, dataset in _open_groups(file.path).items()}
    except Exception as error:  # object stores raise errors of their own
        if is_url(file.path):
            remedy = "Check the URL and your credentials; a URL must be a Zarr store."
        else:
            remedy = "It must be a group whose arrays name their dimensions, as xarray writes it."
        raise InputError(f"{file.name} cannot be opened as Zarr ({error}). {remedy}") from error
    return flatten_groups(groups)
