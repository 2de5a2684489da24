"""Area-weighted means over a grid or its polygons."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from heliogrid.errors import InputError, listing, warn
from heliogrid.io.polygons import Region, cells_in
from heliogrid.weather.blocks import Array, is_lazy
from heliogrid.weather.grid import Grid
from heliogrid.weather.matching import nearest_cells, on_sphere

CSP_THRESHOLD = 1800.0  # kWh m-2 a year of direct normal irradiation; the Melaka study cites 1,800 to 2,100


def cell_areas(grid: Grid) -> np.ndarray:
    """In proportion only. In a list of places, each counts alike."""
    if not grid.is_map:
        return np.ones(grid.shape)
    lat, lon = grid.positions()
    if grid.is_lat_lon:
        y, x = (
            np.asarray(grid.axis(grid.y), float),
            np.unwrap(np.asarray(grid.axis(grid.x), float), period=360),
        )
        height, width = (np.abs(np.gradient(axis)) if len(axis) > 1 else np.full(1, 1e-3) for axis in (y, x))
        # Across a seam, the neighbour in the array is far away.
        width = np.minimum(width, 2 * np.median(width))
        north, south = (np.sin(np.radians((y + side * height / 2).clip(-90, 90))) for side in (1, -1))
        areas = (north - south)[:, None] * width
    elif min(lat.shape[-2:]) < 2:
        areas = np.ones(lat.shape)
    else:
        points = on_sphere(lat, lon)
        areas = np.nan_to_num(np.linalg.norm(np.cross(*np.gradient(points, axis=(-3, -2))), axis=-1))
    return np.broadcast_to(areas, grid.shape)


def region_weights(grid: Grid, regions: Sequence[Region] | None) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each region, the flat indices of its cells and their areas.

    Polygons that share a name are one region.
    """
    grid.require_one_member()
    areas = cell_areas(grid).ravel()
    found: dict[str, np.ndarray] = {} if regions else {"all": np.arange(len(areas))}
    for region in regions or ():
        cells = np.flatnonzero(np.broadcast_to(cells_in(region, grid), grid.shape))
        if not len(cells) and grid.is_map:  # too small to hold a centre, so it takes the cell that it lies in
            point = region.shape.representative_point()
            cells = nearest_cells(grid, np.array([point.y]), np.array([point.x]))
        found[region.name] = np.union1d(found.get(region.name, cells), cells)
    found = {name: cells[cells >= 0] for name, cells in found.items()}
    if outside := [name for name, cells in found.items() if not len(cells)]:
        if len(outside) == len(found):
            raise InputError("No polygon covers any cell of the grid. Check the polygons and their CRS.")
        warn(f"These regions lie outside the grid and have no values: {listing(outside)}.")
    return {name: (cells, areas[cells]) for name, cells in found.items()}


def _weighted_sums(
    values: np.ndarray, regions: list, shape: tuple[int, ...], block_info: dict | None = None
) -> np.ndarray:
    """(step, ...ones, sum or weight, region), for one block."""
    tile = (
        [slice(*edges) for edges in block_info[0]["array-location"][1:]]
        if block_info
        else [slice(0, n) for n in shape]
    )
    flat, out = values.reshape(len(values), -1), np.zeros((len(values), 2, len(regions)))
    for k, (cells, areas) in enumerate(regions):
        local = [at - part.start for at, part in zip(np.unravel_index(cells, shape), tile, strict=True)]
        here = np.all([(at >= 0) & (at < n) for at, n in zip(local, values.shape[1:], strict=True)], axis=0)
        own = flat[:, np.ravel_multi_index([at[here] for at in local], values.shape[1:])].astype(float)
        out[:, 0, k], out[:, 1, k] = np.nan_to_num(own) @ areas[here], np.isfinite(own) @ areas[here]
    return out.reshape(len(values), *(1,) * len(shape), 2, len(regions))


def _mean_and_share(values: Array, regions: list) -> tuple[Array, Array]:
    values = values[:, None] if values.ndim == 1 else values
    shape, cell_axes = values.shape[1:], tuple(range(1, values.ndim))
    if is_lazy(values):
        chunks = (values.chunks[0], *((1,) * n for n in values.numblocks[1:]), (2,), (len(regions),))
        new = [values.ndim, values.ndim + 1]
        sums = values.map_blocks(
            _weighted_sums,
            regions=regions,
            shape=shape,
            new_axis=new,
            chunks=chunks,
            meta=np.empty((0,) * len(chunks)),
        )
    else:
        sums = _weighted_sums(values, regions, shape)
    total, weight = sums.sum(cell_axes)[:, 0], sums.sum(cell_axes)[:, 1]
    whole = np.array([max(areas.sum(), 1e-300) for _, areas in regions])
    return (total / np.where(weight > 0, weight, np.nan)).astype(np.float32), (weight / whole).astype(
        np.float32
    )


def regional_means(
    summary: xr.Dataset, weights: Mapping[str, tuple[np.ndarray, np.ndarray]], threshold: float
) -> xr.Dataset:
    """Each variable's mean over the cells that have a value, and the share of the area that those are."""
    step, regions = str(summary["rs"].dims[0]), list(weights.values())
    maps = {
        str(name): (
            own.where(summary["rs"].notnull()).data,
            {"units": own.attrs["units"], "long_name": f"area mean of each cell's {own.attrs['long_name']}"},
        )
        for name, own in summary.data_vars.items()
    }
    if "dni_total_kwh" in maps:
        annual = maps["dni_total_kwh"][0]
        attrs = {
            "long_name": (
                f"share of the area with at least {threshold:g} kWh m-2 of direct normal irradiation"
            ),
            "units": "1",
        }
        maps["csp_share"] = (np.where(np.isnan(annual), np.nan, annual >= threshold), attrs)
    variables = {
        name: ((step, "region"), _mean_and_share(values, regions)[0], attrs)
        for name, (values, attrs) in maps.items()
    }
    share = _mean_and_share(maps["rs"][0], regions)[1]
    variables["valid_area"] = (
        (step, "region"),
        share,
        {"long_name": "share of the area with a value", "units": "1"},
    )
    return xr.Dataset(
        variables, {step: summary[step].variable, "region": np.array(list(weights), object)}, summary.attrs
    )
