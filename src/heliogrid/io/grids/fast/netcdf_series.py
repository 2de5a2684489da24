"""Opens a NetCDF-4 file of a long series by comparing it with one that the netCDF library has read.

The library takes milliseconds to open a file, on one core. The files of a series are mostly alike: they have
the same variables, dimensions, types, filters and names of attributes, byte for byte. The first is then the
template for the others. Each has the template's contents, with its own values for each attribute and
coordinate whose bytes differ, and its own places for the data. Anything else is left to the library.
"""

import functools
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliogrid.io.files import InputFile
from heliogrid.io.grids import netcdf
from heliogrid.io.grids.contents import FileAttrs, GridContents, StoredVariable
from heliogrid.io.grids.fast import fast_reader, hdf_chunks
from heliogrid.io.grids.fast.contiguous import Contiguous
from heliogrid.io.grids.fast.hdf_chunks import Chunked
from heliogrid.io.grids.fast.hdf_header import (
    VARIABLE_LENGTH,
    Attribute,
    Bytes,
    HdfDataset,
    HdfHeader,
    Unusual,
    datatype_class,
    read_header,
)
from heliogrid.io.grids.remembered import Remembered
from heliogrid.io.lazy import BoxReader

# With those that start with an underscore, these say how the library lays a file out, or how we do.
_STRUCTURAL = ("CLASS", "NAME", "DIMENSION_LIST", "bounds", "climatology")
_FIXED_STRING = 3  # the class of a datatype
_NUMBER_TYPES = ("f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8")
StoredBytes = list[tuple[tuple[int, ...], bytes]]  # each chunk's corner and content


class _SeriesTemplate(NamedTuple):
    """The file that the others of its series are compared with."""

    header: HdfHeader
    contents: GridContents
    layouts: dict[str, Chunked | Contiguous | None]
    stored: dict[str, StoredBytes]  # of the variables that are held in memory


_series_templates: Remembered[_SeriesTemplate] = Remembered(64)


def _outline(attributes: dict[str, Attribute]) -> Hashable:
    return frozenset(
        (name, attribute if name.startswith("_") or name in _STRUCTURAL else None)
        for name, attribute in attributes.items()
    )


def _likeness(header: HdfHeader) -> Hashable:
    datasets = [(name, each.description, _outline(each.attributes)) for name, each in header.datasets.items()]
    return _outline(header.attributes), *datasets


def _stored_bytes(content: Bytes, dataset: HdfDataset) -> StoredBytes:
    return [(piece.corner, content.at(piece.offset, piece.size)) for piece in dataset.pieces]


@functools.cache
def _number_types() -> dict[bytes, np.dtype]:
    """By HDF5's description of them, which h5py gives after two bytes of its own."""
    from h5py import h5t

    dtypes = [np.dtype(order + code) for order in "<>" for code in _NUMBER_TYPES]
    return {h5t.py_create(dtype).encode()[2:]: dtype for dtype in dtypes}


def _value(attribute: Attribute) -> object:
    """As the netCDF4 package gives it."""
    datatype, kind = attribute.datatype, datatype_class(attribute.datatype)
    is_string = kind == _FIXED_STRING or (kind == VARIABLE_LENGTH and datatype[1] & 0x0F == 1)
    if is_string and attribute.shape == () and len(attribute.values) == 1:
        return attribute.values[0].decode(errors="replace").replace("\0", "")
    if kind == VARIABLE_LENGTH and is_string and attribute.shape == (1,):
        return attribute.values[0].decode(errors="replace")
    dtype = _number_types().get(datatype)
    if dtype is None or attribute.shape is None or len(attribute.shape) > 1:
        raise Unusual
    numbers = np.frombuffer(attribute.values[0], dtype).astype(dtype.newbyteorder("="))
    return numbers[0] if len(numbers) == 1 else numbers


def _attrs(read: FileAttrs, template: dict[str, Attribute], own: dict[str, Attribute]) -> FileAttrs:
    """`read` is what the library made of `template`."""
    changed = {name: _value(attribute) for name, attribute in own.items() if attribute != template[name]}
    if not changed.keys() <= read.keys():
        raise Unusual
    return read | changed if changed else read


def _moved(layout: Chunked | Contiguous | None, dataset: HdfDataset) -> Chunked | Contiguous | None:
    """Return the template's layout, with another file's places."""
    if isinstance(layout, Contiguous) and dataset.pieces:
        return layout._replace(offset=dataset.pieces[0].offset)
    if isinstance(layout, Chunked):
        offsets, sizes = np.zeros_like(layout.offsets), np.zeros_like(layout.sizes)
        for piece in dataset.pieces:
            index = tuple(start // extent for start, extent in zip(piece.corner, layout.chunk, strict=True))
            offsets[index], sizes[index] = piece.offset, piece.size
        return layout._replace(offsets=offsets, sizes=sizes)
    return None


def _variable(
    file: InputFile, content: Bytes, name: str, dataset: HdfDataset, template: _SeriesTemplate
) -> StoredVariable:
    variable = template.contents.variables[name]
    shape, dtype = variable.values.shape, variable.values.dtype
    attrs = _attrs(variable.attrs, template.header.datasets[name].attributes, dataset.attributes)
    if isinstance(variable.values, BoxReader):
        values = netcdf.NetcdfNumbers(file, name, shape, dtype, _moved(template.layouts[name], dataset))
        return StoredVariable(variable.dims, values, attrs, variable.chunks)
    stored = _stored_bytes(content, dataset)
    if stored == template.stored[name]:
        return variable if attrs is variable.attrs else variable._replace(attrs=attrs)
    layout, numbers = _moved(template.layouts[name], dataset), None
    if isinstance(layout, Contiguous):
        numbers = np.frombuffer(stored[0][1], layout.dtype).reshape(shape)
    elif isinstance(layout, Chunked):
        numbers = hdf_chunks.read_chunks(content.file, layout, tuple(slice(0, size) for size in shape))
    if numbers is None:
        raise Unusual
    return StoredVariable(variable.dims, numbers.astype(dtype), attrs)


def _from_template(
    file: InputFile, content: Bytes, header: HdfHeader, template: _SeriesTemplate
) -> GridContents:
    variables = {
        name: _variable(file, content, name, header.datasets[name], template)
        for name in template.contents.variables
    }
    attrs = _attrs(template.contents.attrs, template.header.attributes, header.attributes)
    return replace(template.contents, variables=variables, attrs=attrs)


def _make_series_template(file: InputFile, content: Bytes, header: HdfHeader) -> _SeriesTemplate:
    if any(name.startswith("_nc4_non_coord_") for name in header.datasets):
        raise Unusual  # a variable is stored under another name than its own
    contents = netcdf.read_groups(file)["/"]
    layouts, stored = {}, {}
    for name, variable in contents.variables.items():
        layouts[name] = hdf_chunks.find_layout(file.path, name, file.identity, variable.values.shape)
        if not isinstance(variable.values, BoxReader):
            stored[name] = _stored_bytes(content, header.datasets[name])
    return _SeriesTemplate(header, contents, layouts, stored)


@fast_reader("netcdf-series")
def read_contents(file: InputFile) -> list[GridContents] | None:
    """Give what `netcdf.read_contents` would, or None if the file has to be left to it."""
    try:
        with Path(file.path).open("rb", buffering=0) as raw:
            content = Bytes(raw)
            header = read_header(content)
            template = _series_templates.get(
                _likeness(header), lambda: _make_series_template(file, content, header)
            )
            return [_from_template(file, content, header, template)]
    except (Unusual, LookupError, ValueError):
        return None
