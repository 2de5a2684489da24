"""The forms that the public functions take their arguments in."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid
from heliogrid.decode.coordinates import align_to_grid
from heliogrid.errors import InputError
from heliogrid.io import maps, polygons


def files_among(arguments: Iterable[object]) -> list[str]:
    """List the files that arguments name, as FILE or FILE:NAME, or that they were opened from."""
    named = []
    for argument in arguments:
        if isinstance(argument, str | os.PathLike):
            named.append(maps.split_variable(str(argument))[0])
        elif isinstance(argument, xr.Dataset | xr.DataArray):
            named.append(argument.encoding.get("source", ""))
    return [name for name in named if name and Path(name).exists()]


def as_coefficients(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Read each coefficient that is text as a number, or as the map that FILE[:VAR] names."""

    def value_of(name: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike):
            return value
        try:
            return float(str(value))
        except ValueError:
            if not Path(maps.split_variable(str(value))[0]).exists():
                raise InputError(f"The coefficient {name}={value} is neither a number nor a file.") from None
        return maps.open_map(str(value), re.escape(name.lower()))

    return {name: value_of(name, value) for name, value in (given or {}).items()}


def as_mask(mask: Any, grid: Grid) -> Array:
    """Read a mask as 1 where a cell is kept. A raster keeps its cells of one half or more."""
    if isinstance(mask, str | os.PathLike) and polygons.is_polygon_file(str(mask)):
        kept = np.any(
            [polygons.cells_in(region, grid) for region in polygons.read_regions(str(mask))], axis=0
        )
    else:
        if isinstance(mask, str | os.PathLike):
            mask = maps.open_map(str(mask), f"mask|{words.NAMES['land'][0]}")
        if not isinstance(mask, xr.DataArray) and np.shape(mask) != grid.shape:
            raise InputError(f"The mask has the shape {np.shape(mask)}, and the grid is {grid.describe()}.")
        kept = (
            align_to_grid(grid, mask, "the mask") if isinstance(mask, xr.DataArray) else np.asarray(mask)
        ) >= 0.5
    if isinstance(kept, np.ndarray) and not kept.any():
        raise InputError("The mask keeps no cell of the grid. Check that it covers the region.")
    return kept.astype(np.float32)


def check_report(path: str | os.PathLike | None, overwrite: bool) -> None:
    """Refuse before the work what would be refused after it."""
    if path is None:
        return
    from heliogrid.io.write.publishing import check_target

    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so '{path}' must end in .html or .htm.")
    check_target(str(path), overwrite)
