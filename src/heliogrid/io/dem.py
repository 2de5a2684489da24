"""Elevation models, from a file or a DataArray. A file is read only a window at a time."""

import os
from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr

from heliogrid.core import blocks
from heliogrid.core.blocks import in_chunks
from heliogrid.core.crs import is_true_geographic
from heliogrid.core.elevation_model import Axis, Dem, DemLayout, DemWindow
from heliogrid.core.grid import Grid
from heliogrid.core.vocabulary import matches
from heliogrid.decode.coordinates import find_grid
from heliogrid.decode.units.convert import find_conversion
from heliogrid.errors import InputError, listing, warn
from heliogrid.io.discover import discover
from heliogrid.io.grids.sources import band_named, open_datasets
from heliogrid.io.inputs import split_variable
from heliogrid.io.kinds import GRID_KINDS
from heliogrid.messages import flag
from heliogrid.models import missing_codes

_LOWEST, _HIGHEST = -450, 8900  # m; anything beyond is a hole, such as an undeclared -9999
_NAMES = r"elev(ation)?|dem|dtm|dsm|z|height|alt(itude)?|orog(raphy)?|topo(graphy)?|band_?(1|data)"
_SAMPLED_ROWS = 9
_LEAST_WALL = 100  # m
_NAME = "heights"


def _in_metres(stored: np.ndarray, metres_per_unit: float) -> np.ndarray:
    heights = np.asarray(stored, np.float32) * np.float32(metres_per_unit)
    return np.where((heights >= _LOWEST) & (heights <= _HIGHEST), heights, np.float32(np.nan))


class _FileHeights(NamedTuple):
    variable: xr.Variable  # still in its file
    metres_per_unit: float
    mask: xr.Variable | None  # 0 where there are no data

    def read(self, box: DemWindow) -> np.ndarray:
        heights = _in_metres(self.variable[box].values, self.metres_per_unit)
        return heights if self.mask is None else np.where(self.mask[box].values == 0, np.nan, heights)


def _open_file(path: str, name: str | None) -> tuple[list[xr.Dataset], str | None, str]:
    """Its Datasets as stored, the variable still to choose, and a text that changes when the file does."""
    files = [file for file in discover(path) if file.kind in GRID_KINDS]
    if len(files) != 1:
        raise InputError(
            f"{flag('--dem')} takes one raster, and {path} holds {len(files)}. Give GeoTIFF, NetCDF or "
            "Zarr; join several tiles with gdalbuildvrt."
        )
    band = band_named(files[0], name)
    return (
        open_datasets(files[0], band),
        None if band is not None else name,
        f"{files[0].identity}{band or ''}",
    )


def _split_off_mask(dataset: xr.Dataset) -> tuple[xr.Dataset, xr.Variable | None]:
    """Of two bands, one may only say where the other has data."""
    bands = dataset.variables[_NAME]
    if bands.ndim != 3 or bands.sizes.get("band") != 2:
        return dataset, None
    samples = [set(np.unique(_sample_rows(bands.isel(band=band)))) for band in (0, 1)]
    is_mask = [values in ({1}, {255}, {0, 1}, {0, 255}) for values in samples]
    if sum(is_mask) != 1:
        return dataset, None
    return dataset.isel(band=is_mask.index(False), drop=True), bands.isel(band=is_mask.index(True))


def _chosen(datasets: list[xr.Dataset], name: str | None, what: str) -> tuple[xr.Dataset, xr.Variable | None]:
    """Return the one map of heights, as `_NAME`, with its coordinates and CRS; and any band that masks it."""
    maps = {
        str(key): dataset
        for dataset in datasets
        for key, variable in dataset.data_vars.items()
        if variable.ndim >= 2 and not matches(r".*(bnds|bounds)|lat(itude)?|lon(gitude)?", key)
    }
    usual = [key for key in maps if matches(_NAMES, key)]
    names = [key for key in maps if key == name] if name else usual or list(maps)
    if len(names) != 1:
        raise InputError(
            f"Say which variable of {what} to use, as FILE:NAME. Its maps are: {listing(maps) or 'none'}."
        )
    dataset = maps[names[0]].rename_vars({names[0]: _NAME})
    dataset = dataset.isel({dim: 0 for dim, size in dataset[_NAME].sizes.items() if size == 1}, drop=True)
    dataset, mask = _split_off_mask(dataset)
    if dataset[_NAME].ndim != 2:
        raise InputError(
            f"A DEM is one map, at least 2 cells across, and {what} has {dict(dataset[_NAME].sizes)}. Give "
            "a single band of heights, or choose one by its number, as in FILE:1."
        )
    return dataset, mask


def _axis(grid: Grid, dim: str | None, what: str) -> Axis:
    centres = grid.axis(dim)
    if centres is None:
        raise InputError(
            f"There are no x and y coordinates along the sides of {what}. Give a georeferenced raster, and "
            "turn a rotated one upright with gdalwarp."
        )
    centres = np.asarray(centres, float)
    centres = np.unwrap(centres, period=360) if grid.is_lat_lon else centres
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    rounding = 2 * np.spacing(np.float32(np.abs(centres).max()))  # coordinates are often stored in float32
    uneven = np.abs(centres - centres[0] - step * np.arange(len(centres))).max()
    if not step or not uneven <= max(0.05 * abs(step), rounding):
        raise InputError(f"The cells of {what} are uneven along {dim}. Resample it first, with gdalwarp.")
    return Axis(float(centres[0]), float(step), len(centres))


def _crs(grid: Grid, what: str) -> pyproj.CRS:
    if grid.is_lat_lon and (grid.crs is None or not is_true_geographic(grid.crs)):
        return pyproj.CRS.from_epsg(4326)
    if grid.crs is None:
        raise InputError(
            f"There is no CRS in {what}, so the size of its cells and its place are unknown. Set one with "
            "gdal_edit -a_srs or rioxarray's write_crs; open a NetCDF file with decode_coords='all'."
        )
    return grid.crs


def _metres_per_unit(unit: str | None, crs: pyproj.CRS, what: str) -> float:
    """By the unit that is stated, else by the CRS's vertical axis, else 1."""
    if unit:
        if matches(r"us[ _-]?(survey)?[ _-]?f(oo|ee)?t|f(oo)?t[ _-]?us", unit):
            return 1200 / 3937
        conversion = find_conversion("elevation", unit)
        if conversion is None:
            raise InputError(
                f"'{unit}', the unit of {what}, is no length. Give {flag('--units', {'elevation': 'm'})} or "
                "=ft."
            )
        return conversion.scale
    for axis in crs.axis_info:
        if axis.direction == "up":
            return axis.unit_conversion_factor
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        warn(
            f"The heights of {what} have no unit, so they are taken as metres, though its CRS is in "
            f"{crs.axis_info[0].unit_name}. If they are in feet, give "
            f"{flag('--units', {'elevation': 'ft'})}."
        )
    return 1.0


def _sample_rows(variable: xr.Variable) -> np.ndarray:
    """Return a few whole rows from top to bottom, which cost little however large the file is."""
    rows = np.unique(np.linspace(0, len(variable) - 1, _SAMPLED_ROWS).astype(int))
    return np.array([variable[row].values for row in rows.tolist()], float)


def _check_unit(heights: np.ndarray, what: str) -> None:
    codes = np.isin(heights, missing_codes.IN_ELEVATION_MODELS) | (heights > missing_codes.FILL_SIZE)
    too_high = (heights > _HIGHEST) & ~codes
    if len(np.unique(heights[too_high])) > 2:
        raise InputError(
            f"The heights of {what} reach {heights[too_high].max():,.0f} m, above any mountain. Give their "
            f"true unit, as in {flag('--units', {'elevation': 'ft'})}."
        )


def _warn_of_padding(heights: np.ndarray, cell_size: float, what: str) -> None:
    """Zeros that meet the ground in a wall wherever they meet it are no sea. gdalwarp leaves such margins."""
    left, right = heights[:, :-1], heights[:, 1:]
    walls = (left + right)[(left == 0) != (right == 0)]
    walls = walls[np.isfinite(walls)]
    if len(walls) > 2 and walls.min() > max(_LEAST_WALL, 2 * cell_size):
        warn(
            f"In {what}, cells of exactly 0 lie beside ground of {walls.min():,.0f} m and more, and are "
            "taken as real cliffs. If 0 stands for no data, declare it, with gdal_edit -a_nodata 0."
        )


def open_dem(dem: str | os.PathLike | xr.DataArray | xr.Dataset, unit: str | None = None) -> Dem:
    """Open an elevation model from FILE[:NAME or :BAND] or xarray. `unit` overrides that of its heights."""
    name, identity = None, None
    if isinstance(dem, xr.DataArray | xr.Dataset):
        datasets = [dem.to_dataset(name="elevation") if isinstance(dem, xr.DataArray) else dem]
        what, files = "the DEM", tuple(filter(None, [dem.encoding.get("source")]))
    elif isinstance(dem, str | os.PathLike):
        path, name = split_variable(os.fspath(dem))
        (datasets, name, identity), what, files = _open_file(path, name), f"the DEM {path}", (path,)
    else:
        raise InputError(f"The DEM must be a path or a DataArray with coordinates, not {type(dem).__name__}.")
    dataset, mask = _chosen(datasets, name, what)
    grid = find_grid(dataset, _NAME, [str(dim) for dim in dataset[_NAME].dims])
    y, x, crs = _axis(grid, grid.y, what), _axis(grid, grid.x, what), _crs(grid, what)
    layout = DemLayout(y, x, pyproj.CRS(crs.to_wkt()).to_2d().to_wkt())  # its subclasses lack a sound to_2d
    if not layout.cell_size() > 0:
        raise InputError(
            f"The coordinates of {what} do not lie on Earth in its CRS, {crs.name}. Check the CRS."
        )

    stored = xr.Dataset({_NAME: dataset.variables[_NAME]})
    variable = (
        xr.decode_cf(stored, decode_times=False, decode_coords=False).variables[_NAME].transpose(*grid.dims)
    )
    metres_per_unit = _metres_per_unit(unit or str(variable.attrs.get("units", "")).strip(), crs, what)
    if variable.chunks is None:
        sample = _sample_rows(variable) * metres_per_unit
        if mask is not None:
            sample[_sample_rows(mask.transpose(*grid.dims)) == 0] = np.nan
        _check_unit(sample, what)
        _warn_of_padding(sample, layout.cell_size(), what)
    if identity is not None:
        heights = _FileHeights(
            variable, metres_per_unit, None if mask is None else mask.transpose(*grid.dims)
        )
        return Dem(grid, layout, heights, blocks.token(identity, name, metres_per_unit), files)
    if mask is not None:
        variable = variable.where(mask != 0)
    values = variable.data if variable.chunks else in_chunks(variable.values, variable.shape)
    lazy = values.map_blocks(_in_metres, metres_per_unit, meta=np.empty((0, 0), np.float32))
    return Dem(grid, layout, lazy, lazy.name, files)
