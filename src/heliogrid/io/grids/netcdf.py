"""NetCDF, with its groups. No file is held open between reads."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from heliogrid.errors import InputError
from heliogrid.io.files import InputFile, printable
from heliogrid.io.grids import netcdf_classic
from heliogrid.io.grids.contents import GridContents, StoredVariable
from heliogrid.io.grids.fast.contiguous import Contiguous
from heliogrid.io.grids.fast.hdf_chunks import Chunked, hdf_name, read_by_layout, read_directly
from heliogrid.io.grids.groups import flatten_groups
from heliogrid.io.lazy import ArrayBox, BoxReader, in_native_order

if TYPE_CHECKING:
    import netCDF4


@contextlib.contextmanager
def netcdf_file(path: str, mode: Any = "r") -> Iterator["netCDF4.Dataset"]:
    """Open a file under xarray's own lock, since the netCDF library is not thread-safe."""
    import netCDF4

    spelling: dict[str, Any] = {}
    if printable(str(path)) != str(path):  # Latin-1 hands the bytes of the name on as they are
        path, spelling = os.fsencode(path).decode("latin-1"), {"encoding": "latin-1"}
    with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path, mode, **spelling) as file:
        yield file


class NetcdfNumbers(BoxReader):
    """`layout` says where they lie, if that is known already."""

    def __init__(
        self,
        file: InputFile,
        name: str,
        shape: tuple[int, ...],
        dtype: np.dtype,
        layout: Chunked | Contiguous | None,
    ) -> None:
        self.path, self.file, self.identity, self.name = file.path, file.name, file.identity, name
        self.shape, self.dtype, self.layout = shape, dtype, layout

    def read_box(self, box: ArrayBox) -> np.ndarray:
        if self.layout is None:
            values = read_directly(self.path, self.name, self.identity, self.shape, box)
        else:
            values = read_by_layout(self.path, self.layout, box)
        return in_native_order(self._read_with_library(box) if values is None else values)

    def _read_with_library(self, box: ArrayBox) -> np.ndarray:
        with netcdf_file(self.path) as file:
            variable = file[self.name]
            variable.set_auto_maskandscale(False)
            try:
                return np.asarray(variable[box])
            except RuntimeError as error:
                if "filter" not in str(error).lower():
                    raise
                raise InputError(
                    f"'{self.name}' in {self.file} is compressed with a filter that the netCDF library lacks "
                    f"here ({error}). Point HDF5_PLUGIN_PATH at the plugin, such as hdf5plugin's."
                ) from error


def _read_strings(path: str, name: str) -> np.ndarray:
    """Through h5py: the netCDF library can crash after reading strings from a file that is open elsewhere."""
    import h5py

    with Path(path).open("rb") as raw, h5py.File(raw, "r") as file:
        return np.array(file[hdf_name(file.id, name)].asstr(errors="replace")[()], object)


def _group_contents(
    file: InputFile, group: "netCDF4.Dataset", classic: dict[str, Contiguous]
) -> GridContents:
    """Numbers of two or more dimensions stay in the file, unless they are the bounds of an axis."""
    attrs = {name: variable.__dict__ for name, variable in group.variables.items()}
    bounds = {
        str(stated[key]) for stated in attrs.values() for key in ("bounds", "climatology") if key in stated
    }
    variables, texts = {}, []
    for name, variable in group.variables.items():
        full_name = f"{group.path}/{name}".lstrip("/")
        values: np.ndarray | BoxReader
        if variable.dtype is str:
            values = _read_strings(file.path, full_name)
            texts.append(name)
        elif variable.dtype.kind not in "fiuS" or type(variable.datatype).__name__ == "VLType":
            continue  # compound and variable-length types hold no weather
        elif variable.dtype.kind != "S" and variable.ndim > (2 if name in bounds else 1):
            layout = classic[name] if name in classic and classic[name].shape == variable.shape else None
            values = NetcdfNumbers(file, full_name, variable.shape, variable.dtype.newbyteorder("="), layout)
        else:
            variable.set_auto_maskandscale(False)
            variable.set_auto_chartostring(False)
            values = in_native_order(np.asarray(variable[...]))
        if len(set(variable.dimensions)) == variable.ndim:  # xarray cannot hold a dimension twice
            chunks = variable.chunking() if isinstance(values, BoxReader) else None
            stored_chunks = tuple(chunks) if isinstance(chunks, list) else None
            variables[name] = StoredVariable(variable.dimensions, values, attrs[name], stored_chunks)
    return GridContents(variables, group.__dict__, tuple(texts), has_default_fills=True)


def _groups(group: "netCDF4.Dataset") -> Iterator["netCDF4.Dataset"]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def read_groups(file: InputFile) -> dict[str, GridContents]:
    """Read every group, by its path, as the netCDF library has it."""
    classic = netcdf_classic.find_layouts(Path(file.path))
    with netcdf_file(file.path) as root:
        return {group.path: _group_contents(file, group, classic) for group in _groups(root)}


def read_contents(file: InputFile) -> list[GridContents]:
    """Read each group that holds data."""
    return flatten_groups(read_groups(file))
