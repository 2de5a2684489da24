"""CF's compression by gathering (section 8.2), as in files that keep only the land cells of a grid."""

from dataclasses import replace

import numpy as np

from heliogrid.errors import InputError
from heliogrid.io.grids.contents import GridContents, StoredVariable


def expand_gathered_cells(contents: GridContents, file: str) -> GridContents:
    """Make CF's gathered cells a list of places, each with its coordinates in the whole grid."""
    for name, kept in contents.variables.items():
        axes = tuple(str(kept.attrs.get("compress", "")).split())
        if kept.dims != (name,) or not axes or not set(axes) <= set(contents.sizes):
            continue
        try:
            indices = np.unravel_index(kept.loaded().astype(int), [contents.sizes[axis] for axis in axes])
        except ValueError:
            raise InputError(
                f"{file} is compressed by gathering, but '{name}' lists cells outside its grid. CF counts "
                "them from 0; check how it was written."
            ) from None
        along = dict(zip(axes, indices, strict=True))
        gathered = {
            key: StoredVariable(
                (name,), variable.loaded()[tuple(map(along.get, variable.dims))], variable.attrs
            )
            for key, variable in contents.variables.items()
            if variable.dims and set(variable.dims) <= set(axes)
        }
        coords = (*contents.coords, *(axis for axis in axes if axis in gathered))
        contents = replace(contents, variables=contents.variables | gathered, coords=coords)
    return contents
