"""Regions from files of polygons, and the cells that they hold."""

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heliogrid.core.grid import Grid
from heliogrid.core.vocabulary import matches
from heliogrid.errors import InputError, listing, require
from heliogrid.io.inputs import split_variable

if TYPE_CHECKING:
    import shapely

_POLYGON_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".shp.zip", ".fgb")


class Region(NamedTuple):
    name: str
    shape: "shapely.Geometry"  # in longitude and latitude


def is_polygon_file(text: str) -> bool:
    """Tell by its suffix whether FILE[:FIELD] holds polygons."""
    return split_variable(text)[0].lower().endswith(_POLYGON_SUFFIXES)


def _unwrapped(shape: "shapely.Geometry", path: str) -> "shapely.Geometry":
    """A projected shape that crosses 180 degrees comes out torn in two: let its longitudes run on."""
    import shapely

    def is_torn(whole: shapely.Geometry) -> bool:
        rings = shapely.get_rings(shapely.get_parts(whole))
        return any((np.abs(np.diff(shapely.get_coordinates(ring)[:, 0])) > 180).any() for ring in rings)

    if not is_torn(shape):
        return shape
    shape = shapely.transform(shape, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))
    if is_torn(shape):
        raise InputError(f"A polygon in {path} goes round a pole. Save it in longitude and latitude.")
    return shape


def _in_degrees(shapes: np.ndarray, crs: str | None, path: str) -> np.ndarray:
    import pyproj
    import shapely

    if crs:
        is_projected = not pyproj.CRS(crs).is_geographic
        if is_projected:  # straight edges bend on the way to degrees
            shapes = shapely.segmentize(shapes, shapely.length(shapes) / 400)
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        shapes = shapely.transform(shapes, lambda points: np.column_stack(to_degrees(*points.T)))
        if is_projected:
            shapes = np.array([_unwrapped(shape, path) for shape in shapes])
    if not (np.abs(shapely.total_bounds(shapes)) <= (360, 90.01, 360, 90.01)).all():
        raise InputError(
            f"The coordinates of {path} are not degrees, and it states no other CRS. Add its .prj file."
        )
    return shapes


def _texts(values: np.ndarray) -> list[str]:
    return ["" if value is None or value != value else str(value) for value in values]


def _distinct_names(fields: Mapping[str, np.ndarray], count: int) -> list[str]:
    """From the first that tells all polygons apart: a name, other text, two texts, any field, a number."""
    texts = [field for field in fields if fields[field].dtype.kind == "O"]
    names = [field for field in fields if matches(r"name\w*|\w*_name|region", field)]
    worded = list(dict.fromkeys([*names, *texts]))
    choices = [*((field,) for field in worded), *combinations(worded, 2), *((field,) for field in fields)]
    for choice in choices:
        labels = [
            ", ".join(filter(None, row)) for row in zip(*(_texts(fields[f]) for f in choice), strict=True)
        ]
        if all(labels) and len(set(labels)) == count:
            return labels
    return [str(number) for number in range(1, count + 1)]


def read_regions(text: str) -> list[Region]:
    """Read the polygons of FILE, each under its own name; or of FILE:FIELD, joined where that field
    is equal.
    """
    raw, shapely = (require(module, "polygons", "Reading polygons") for module in ("pyogrio.raw", "shapely"))
    path, wanted = split_variable(text)
    if not Path(path).is_file():
        raise InputError(f"No file matches {path}. Check the path.")
    try:
        meta, _, geometries, columns = raw.read(path)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path} cannot be read as GeoJSON, GeoPackage or shapefile ({error}).") from error
    shapes = shapely.make_valid(shapely.from_wkb(geometries if geometries is not None else []))
    has_area = shapely.area(shapes) > 0
    if not has_area.any():
        raise InputError(f"{path} holds no polygons. Give the outline of a region.")
    shapes = _in_degrees(shapes[has_area], meta["crs"], path)
    fields = {field: column[has_area] for field, column in zip(meta["fields"], columns, strict=True)}
    if not wanted:
        return list(map(Region, _distinct_names(fields, len(shapes)), shapes))
    if wanted not in fields:
        raise InputError(f"{path} has no field {wanted}. It has {listing(fields, 20) or 'none'}.")
    names = fields[wanted].astype(str)
    return [
        Region(name, shapely.union_all(shapely.make_valid(shapes[names == name])))
        for name in dict.fromkeys(names.tolist())
    ]


def cells_in(region: Region, grid: Grid) -> np.ndarray:
    """Tell whether each cell's centre lies in the region."""
    import shapely

    lat, lon = grid.positions()
    west, south, east, north = region.shape.bounds
    lon = (lon - west) % 360 + west
    inside = (lat >= south) & (lat <= north) & (lon <= east)
    shapely.prepare(region.shape)
    inside[inside] = shapely.intersects_xy(region.shape, lon[inside], lat[inside])
    return inside
