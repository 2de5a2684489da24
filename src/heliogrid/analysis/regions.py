"""Area-weighted means over a grid or its polygons."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.analysis.areas import RegionWeights, cell_areas, has_outlines
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.polygons import Region, cells_in

CSP_THRESHOLD = 1800.0  # kWh m-2 a year of direct normal irradiation; the Melaka study cites 1,800 to 2,100
_NEARLY_WHOLE = 0.99  # of a region on the grid; below this, the user is told


def _places_inside(grid: Grid, region: Region) -> RegionWeights:
    places = np.flatnonzero(np.broadcast_to(cells_in(region, grid), grid.shape))
    return RegionWeights(places, np.ones(len(places)), max(len(places), 1))


def _check_cover(weights: Mapping[str, RegionWeights]) -> None:
    shares = {name: region.areas.sum() / region.whole for name, region in weights.items()}
    outside = [name for name, share in shares.items() if share == 0]
    partly = [f"{name} ({1 - share:.0%})" for name, share in shares.items() if 0 < share < _NEARLY_WHOLE]
    if len(outside) == len(weights):
        raise InputError("No polygon covers any cell of the grid. Check the polygons and their CRS.")
    if outside:
        warn(f"These regions lie outside the grid and have no values: {listing(outside)}.")
    if partly:
        warn(
            f"Part of these regions lies outside the grid: {listing(partly)}. Their means are of the rest, "
            "and valid_area gives its share."
        )


def weigh_regions(grid: Grid, regions: Sequence[Region] | None) -> dict[str, RegionWeights]:
    """Find the cells of each region, or of the whole grid as "all". A cell counts by its part inside."""
    grid.require_one_member()
    if not regions:
        areas = cell_areas(grid).ravel()
        return {"all": RegionWeights(np.arange(len(areas)), areas, areas.sum())}
    if has_outlines(grid):
        from heliogrid.analysis.coverage import measure_coverage

        found = measure_coverage(grid, [region.shape for region in regions])
    else:
        found = [_places_inside(grid, region) for region in regions]
    weights = {region.name: cells for region, cells in zip(regions, found, strict=True)}
    _check_cover(weights)
    return weights


class _Pieces(NamedTuple):
    """Every region's cells in one list."""

    places: tuple[np.ndarray, ...]  # along each dimension of the grid
    areas: np.ndarray
    region: np.ndarray
    regions: int


def _weighted_sums(values: np.ndarray, pieces: _Pieces, block_info: dict | None = None) -> np.ndarray:
    """For one block: (step, a 1 for each axis of the cells, the sum or the area with a value, region)."""
    tile = values.shape[1:]
    starts = [start for start, _ in block_info[0]["array-location"][1:]] if block_info else [0] * len(tile)
    local = [place - start for place, start in zip(pieces.places, starts, strict=True)]
    here = np.all([(place >= 0) & (place < size) for place, size in zip(local, tile, strict=True)], axis=0)
    cells = np.ravel_multi_index([place[here] for place in local], tile)
    areas, region = pieces.areas[here], pieces.region[here]
    sums = np.zeros((len(values), 2, pieces.regions))
    for step, one_map in enumerate(values):
        picked = one_map.ravel()[cells]
        known = np.isfinite(picked)
        sums[step, 0] = np.bincount(region, np.where(known, picked, 0) * areas, pieces.regions)
        sums[step, 1] = np.bincount(region, known * areas, pieces.regions)
    return sums.reshape(len(values), *(1,) * len(tile), 2, pieces.regions)


def average_by_region(values: Array, regions: Sequence[RegionWeights]) -> tuple[Array, Array]:
    """Give, by step and region, the mean over the cells with a value, and their share of the region."""
    if values.ndim == 1:
        values = values[:, None]
    pieces = _Pieces(
        np.unravel_index(np.concatenate([region.cells for region in regions]), values.shape[1:]),
        np.concatenate([region.areas for region in regions]),
        np.repeat(np.arange(len(regions)), [len(region.cells) for region in regions]),
        len(regions),
    )
    if is_lazy(values):
        chunks = (values.chunks[0], *((1,) * count for count in values.numblocks[1:]), (2,), (len(regions),))
        sums = values.map_blocks(
            _weighted_sums,
            pieces=pieces,
            new_axis=[values.ndim, values.ndim + 1],
            chunks=chunks,
            meta=np.empty((0,) * len(chunks)),
        )
    else:
        sums = _weighted_sums(values, pieces)
    sums = sums.sum(tuple(range(1, values.ndim)))
    total, area = sums[:, 0], sums[:, 1]
    mean = total / np.where(area > 0, area, np.nan)
    share = np.minimum(area / np.array([region.whole for region in regions]), 1)
    return mean.astype(np.float32), share.astype(np.float32)


def regional_means(summary: xr.Dataset, weights: Mapping[str, RegionWeights], threshold: float) -> xr.Dataset:
    """Give each variable's mean over the cells that have a value, and the share of the area that
    those are.
    """
    step, regions = str(summary["rs"].dims[0]), list(weights.values())
    dims = (step, "region")
    variables = {}
    for name, variable in summary.data_vars.items():
        mean, share = average_by_region(variable.where(summary["rs"].notnull()).data, regions)
        long_name = f"area mean of each cell's {variable.attrs['long_name']}"
        variables[name] = (dims, mean, {"units": variable.attrs["units"], "long_name": long_name})
        if name == "rs":
            valid_area = share
    if "dni_total_kwh" in summary:
        annual = summary["dni_total_kwh"].where(summary["rs"].notnull()).data
        suitable, _ = average_by_region(np.where(np.isnan(annual), np.nan, annual >= threshold), regions)
        long_name = f"share of the area with at least {threshold:g} kWh m-2 of direct normal irradiation"
        variables["csp_share"] = (dims, suitable, {"long_name": long_name, "units": "1"})
    variables["valid_area"] = (
        dims,
        valid_area,
        {"long_name": "share of the area with a value", "units": "1"},
    )
    coords = {step: summary[step].variable, "region": np.array(list(weights), object)}
    return xr.Dataset(variables, coords, summary.attrs)
