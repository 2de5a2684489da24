"""Where the cells of a raster lie, as CF's coordinates and grid mapping."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from heliogrid.core import crs as projection
from heliogrid.errors import InputError
from heliogrid.io.files import InputFile
from heliogrid.io.grids.contents import FileAttrs, NoMapError, StoredVariable

if TYPE_CHECKING:
    from rasterio import DatasetReader


@functools.lru_cache(maxsize=16)
def _described_crs(wkt: str) -> tuple[FileAttrs, dict[str, FileAttrs]]:
    """CF's attributes for the grid mapping, and for the axes x and y."""
    import pyproj

    crs = pyproj.CRS.from_wkt(wkt)
    if crs.is_geographic and not crs.is_derived and not projection.is_true_geographic(crs):
        return crs.to_cf(), {}  # in grads or from Paris, which pyproj would label as true degrees
    return crs.to_cf(), {axis["axis"].lower(): axis for axis in crs.cs_to_cf() if "axis" in axis}


def make_coordinates(file: InputFile, raster: "DatasetReader") -> dict[str, StoredVariable]:
    """Make the coordinates of a raster's cell centres, and its grid mapping."""
    affine = raster.transform
    if affine.is_identity:
        raise NoMapError(
            f"{file.name} has no georeferencing. Put its header or world file beside it, or make a "
            "georeferenced copy with gdal_translate or gdalwarp."
        )
    rows, columns = np.arange(raster.height) + 0.5, np.arange(raster.width) + 0.5
    wkt = raster.crs.to_wkt() if raster.crs else None
    if affine.b or affine.d:
        if wkt is None:
            raise InputError(f"{file.name} is rotated and has no CRS. Add one, such as a .prj file.")
        x, y = affine * np.meshgrid(columns, rows)
        lon, lat = projection.to_lon_lat(projection.from_attrs({"crs_wkt": wkt}), x, y)
        return {"lat": StoredVariable(("y", "x"), lat, {}), "lon": StoredVariable(("y", "x"), lon, {})}
    mapping, axes = _described_crs(wkt) if wkt else ({}, {})
    coords = {
        "y": StoredVariable(("y",), affine.f + affine.e * rows, axes.get("y", {})),
        "x": StoredVariable(("x",), affine.c + affine.a * columns, axes.get("x", {})),
    }
    return coords | {"crs": StoredVariable((), np.array(0), mapping)} if wkt else coords
