"""Regions from files of polygons, and the cells that they hold."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heliogrid.errors import InputError, listing, require
from heliogrid.io.inputs import split_variable
from heliogrid.weather.grid import Grid
from heliogrid.weather.roles import matches

_POLYGON_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".shp.zip", ".fgb")


class Region(NamedTuple):
    name: str
    shape: Any  # shapely, in longitude and latitude


def is_polygon_file(text: str) -> bool:
    return split_variable(text)[0].lower().endswith(_POLYGON_SUFFIXES)


def read_regions(text: str) -> list[Region]:
    """The polygons of FILE[:FIELD], named by that field, else by a field such as name, else by number."""
    raw, shapely = (require(module, "polygons", "Reading polygons") for module in ("pyogrio.raw", "shapely"))
    import pyproj

    path, wanted = split_variable(text)
    if not Path(path).is_file():
        raise InputError(f"No file matches {path}. Check the path.")
    try:
        meta, _, geometries, columns = raw.read(path)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path} cannot be read as GeoJSON, GeoPackage or shapefile ({error}).") from error
    shapes = shapely.from_wkb(geometries if geometries is not None else [])
    if not (shapely.area(shapes) > 0).any():
        raise InputError(f"{path} holds no polygons. Give the outline of a region.")
    if meta["crs"]:
        to_degrees = pyproj.Transformer.from_crs(meta["crs"], "EPSG:4326", always_xy=True).transform
        if not pyproj.CRS(meta["crs"]).is_geographic:  # straight edges bend on the way to degrees
            shapes = shapely.segmentize(shapes, np.nanmax(shapely.length(shapes)) / 400)
        shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees(*xy.T)))
    if not (np.abs(shapely.total_bounds(shapes)) <= (360, 90.01, 360, 90.01)).all():
        raise InputError(
            f"The coordinates of {path} are not degrees, and it states no other CRS. Add its .prj file."
        )
    fields = dict(zip(meta["fields"], columns, strict=True))
    if wanted and wanted not in fields:
        raise InputError(f"{path} has no field {wanted}. It has {listing(fields, 20) or 'none'}.")
    named = [f for f in fields if matches(r"name\w*|\w*_name|region", f)] + [
        f for f in fields if fields[f].dtype.kind == "O"
    ]
    names = fields[wanted or named[0]] if wanted or named else range(1, len(shapes) + 1)
    return [
        Region(str(name), shape)
        for name, shape in zip(names, shapes, strict=True)
        if shape and shape.area > 0
    ]


def cells_in(region: Region, grid: Grid) -> np.ndarray:
    """Whether each cell's centre lies in the region."""
    import shapely

    lat, lon = grid.positions()
    west, south, east, north = region.shape.bounds
    lon = (lon - west) % 360 + west
    inside = (lat >= south) & (lat <= north) & (lon <= east)
    shapely.prepare(region.shape)
    inside[inside] = shapely.intersects_xy(region.shape, lon[inside], lat[inside])
    return inside
