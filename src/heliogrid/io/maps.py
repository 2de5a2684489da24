"""Single maps from files: coefficients and masks."""

import warnings
from pathlib import Path

import xarray as xr

from heliogrid.core import vocabulary as words
from heliogrid.core.vocabulary import matches
from heliogrid.decode.fields import Field, Source, is_map, list_fields
from heliogrid.decode.packing import unpack
from heliogrid.errors import InputError, listing
from heliogrid.io.discover import discover
from heliogrid.io.files import InputFile
from heliogrid.io.grids.sources import band_named, open_datasets
from heliogrid.io.inputs import split_variable
from heliogrid.io.kinds import GRID_KINDS


def _full_name(field: Field) -> str:
    """With its path, if it is in a group."""
    return str(field.variable.attrs.get("heading", field.name))


def _chosen_field(fields: list[Field], name: str | None, usual: str, path: str) -> Field:
    maps = [field for field in fields if is_map(field)]
    if name:
        chosen = [field for field in fields if name in (field.name, _full_name(field))]
    else:
        chosen = [field for field in maps if matches(usual, field.name)] or maps
    if len(chosen) != 1:
        raise InputError(
            f"Say which variable of {path} to use, as FILE:NAME. It has {listing(map(_full_name, maps), 20)}."
        )
    return chosen[0]


def _open_geotiff(file: InputFile) -> xr.Dataset | None:
    """Read a GeoTIFF of one upright band with rioxarray. Any other is left to the readers of weather."""
    import rioxarray

    try:
        with warnings.catch_warnings(action="ignore"):
            band = rioxarray.open_rasterio(Path(file.path), masked=True)
            assert isinstance(band, xr.DataArray)
            with band:
                transform = band.rio.transform()
                if band.rio.count > 1 or transform.is_identity or transform.b or transform.d:
                    return None
                band.load()
    except (OSError, UnicodeError):  # those readers name the fault
        return None
    attrs = {key: band.attrs[key] for key in ("scale_factor", "add_offset") if key in band.attrs}
    if units := [text for key, text in band.attrs.items() if matches("units?", key)]:
        attrs["units"] = units[0]
    return xr.Dataset({"values": (("y", "x"), band.values[0], attrs)}, band.isel(band=0, drop=True).coords)


def _open_datasets(file: InputFile, name: str | None) -> list[xr.Dataset]:
    if band := band_named(file, name):
        return open_datasets(file, band)
    single = _open_geotiff(file) if file.kind == "geotiff" and name is None else None
    return open_datasets(file) if single is None else [single]


def open_map(text: str, usual: str) -> xr.DataArray:
    """Read the map that FILE[:VAR] names.

    `usual` is a pattern for the variable to take if there are several.
    """
    path, name = split_variable(text)
    files = [file for file in discover(path) if file.kind in GRID_KINDS]
    if not files:
        raise InputError(f"{path} is no grid. Give NetCDF, GRIB, Zarr, or a raster such as GeoTIFF.")
    sources = [Source(dataset, file.name) for file in files for dataset in _open_datasets(file, name)]
    name = None if band_named(files[0], name) else name
    field = _chosen_field([field for source in sources for field in list_fields(source)], name, usual, path)
    step_dims = (*field.time_dims, *field.dropped_dims)
    varying = [dim for dim in step_dims if field.variable.sizes[dim] > 1]
    if varying and not matches(words.NAMES["land"][0], field.name):  # ERA5 repeats its land mask every hour
        raise InputError(
            f"{field} varies along {varying[0]}. Give a single map, or one with a dimension month of 12."
        )
    stored = field.variable.isel(dict.fromkeys((*step_dims, *field.versions), 0))
    values = unpack(stored.values, field.packing)
    if field.variable.attrs.get("units") == "%":
        values = values / 100
    return xr.DataArray(values, field.grid.located().coords, stored.dims)
