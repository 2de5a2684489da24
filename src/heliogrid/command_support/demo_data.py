"""A made-up island, with weather, stations, districts, fields and a valley, to try heliogrid on."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.api.extraterrestrial import extraterrestrial
from heliogrid.errors import InputError
from heliogrid.io.discover import discover
from heliogrid.io.grids.sources import open_datasets
from heliogrid.io.kinds import GRID_KINDS
from heliogrid.io.results.radiation import SYNTHETIC_MARK

SYNTHETIC = f"{SYNTHETIC_MARK} data made by heliogrid demo: not a real place, and not real weather"
_ROWS, _COLUMNS, _DAYS = 72, 96, 365
_CELLS_A_DEGREE = 16

# name: latitude, longitude
_STATIONS = {
    "Westport": (38.25, -32.875),
    "Mistvale": (39.0, -32.25),
    "Southbay": (37.1875, -31.9375),
    "Highpass": (38.125, -31.8125),
    "Northcape": (39.5625, -31.125),
    "Midtown": (38.5, -31.0),
    "Millford": (37.5625, -30.9375),
    "Longacre": (39.0625, -29.9375),
    "Saltpan": (37.125, -30.1875),
    "Eastwick": (38.1875, -29.3125),
}
_FIELDS = {"Orchard": (38.7, -31.5), "Wheatfield": (37.9, -30.2)}
# name: corners, as longitude and latitude
_DISTRICTS = {
    "West": [(-33.7, 38.3), (-32.7, 36.7), (-31.6, 36.3), (-31.4, 38.2), (-31.9, 40.1), (-33.0, 39.6)],
    "North": [(-31.9, 40.1), (-31.4, 38.2), (-30.3, 38.4), (-29.0, 39.6), (-30.5, 40.2)],
    "East": [(-29.0, 39.6), (-30.3, 38.4), (-29.3, 36.7), (-28.3, 38.1)],
    "South": [(-31.4, 38.2), (-31.6, 36.3), (-29.3, 36.7), (-30.3, 38.4)],
}
_VALLEY_CRS = "EPSG:32625"
_VALLEY_CORNER = (598_000, 4_232_000)  # north-west, in metres, near Highpass
_VALLEY_CELL, _VALLEY_SHAPE = 100, (100, 140)


class Island(NamedTuple):
    weather: xr.Dataset  # what a user would download
    radiation: xr.DataArray  # what only a station can measure, in MJ m-2 d-1


def made_by_demo(path: str) -> bool:
    """Tell whether the demo made this file, which it may then replace without asking."""
    try:
        grids = [file for file in discover(path) if file.kind in GRID_KINDS]
        return any(open_datasets(file)[0].attrs.get("comment") == SYNTHETIC for file in grids)
    except InputError:
        return False


def _smooth_noise(
    random: np.random.Generator, shape: tuple[int, ...], lengths: tuple[float, ...]
) -> np.ndarray:
    """Of unit variance, and correlated over about `lengths` along each axis."""
    spectrum = np.fft.fftn(random.standard_normal(shape))
    for axis, (size, length) in enumerate(zip(shape, lengths, strict=True)):
        damping = np.exp(-((np.fft.fftfreq(size) * length * 2) ** 2))
        spectrum *= damping.reshape(-1, *(1,) * (len(shape) - axis - 1))
    field = np.fft.ifftn(spectrum).real
    return field / field.std()


def synthetic_island() -> Island:
    """Make a year with seasons, a lapse rate, passing cloud and rain, and a smaller range by the sea."""
    random = np.random.default_rng(7)
    time = np.datetime64("2021-01-01", "ns") + np.arange(_DAYS).astype("m8[D]")
    lat, lon = 36 + np.arange(_ROWS) / _CELLS_A_DEGREE, -34 + np.arange(_COLUMNS) / _CELLS_A_DEGREE
    north, east = np.meshgrid(np.linspace(-1, 1, _ROWS), np.linspace(-1, 1, _COLUMNS), indexing="ij")
    inland = 0.8 - np.hypot(north, east) + 0.09 * _smooth_noise(random, north.shape, (9, 9))
    height = 2200 * inland.clip(0) * np.exp(-(((east + 0.25) / 0.35) ** 2))
    summer = -np.cos(2 * np.pi * (np.arange(_DAYS)[:, None, None] - 20) / 365)
    fronts = _smooth_noise(random, (_DAYS, _ROWS, _COLUMNS), (1.2, 25, 25))
    cloud = 1 / (1 + np.exp(0.9 * summer + 1.2 * east + 0.4 - fronts))  # the west side is the wet one
    mean = 16 + 7 * summer - 1.5 * north - 0.0065 * height + _smooth_noise(random, cloud.shape, (4, 40, 40))
    clear_range = 11 + 7 * np.tanh(4 * inland.clip(0)) + summer
    sea = np.where(inland > 0, 0, np.nan)
    half_range = clear_range * (1 - 0.7 * cloud) / 2 + sea
    haze = _smooth_noise(random, cloud.shape, (1, 40, 40))  # dims the sun, and leaves the range as it is
    clearness = (0.72 - 0.52 * cloud + 0.07 * haze).clip(0.08, 0.78)

    dims = ("time", "lat", "lon")
    air = {"units": "degC", "standard_name": "air_temperature", "comment": SYNTHETIC}
    variables = {
        "tmax": (dims, mean + half_range, air),
        "tmin": (dims, mean - half_range, air),
        "precip": (dims, 45 * (0.46 - clearness).clip(0) + sea, {"units": "mm/day", "comment": SYNTHETIC}),
        "elevation": (dims[1:], height + sea, {"units": "m", "comment": SYNTHETIC}),
    }
    coords = {
        "time": time,
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    weather = xr.Dataset(variables, coords, {"title": SYNTHETIC}).astype(np.float32)
    radiation = xr.DataArray(
        clearness * np.asarray(extraterrestrial(time, lat))[:, :, None], weather.tmax.coords
    )
    return Island(weather, radiation)


def stations_csv(island: Island) -> str:
    """Tabulate each station's weather, and its radiation as a pyranometer with 4 % of noise would
    measure it.
    """
    random, tables = np.random.default_rng(8), []
    for name, (lat, lon) in _STATIONS.items():
        cell = island.weather.assign(rs=island.radiation).sel(lat=lat, lon=lon)
        rows = cell.to_dataframe().astype(float).rename_axis("date").reset_index().assign(station=name)
        rows["rs"] *= random.normal(1, 0.04, len(rows))
        tables.append(rows.round({"elevation": 0, "tmax": 1, "tmin": 1, "precip": 1, "rs": 2}))
    columns = ["station", "date", "lat", "lon", "elevation", "tmax", "tmin", "precip", "rs"]
    return pd.concat(tables)[columns].to_csv(index=False, lineterminator="\n")


def fields_csv() -> str:
    """Tabulate a few named fields on the island."""
    return "field,lat,lon\n" + "".join(f"{name},{lat},{lon}\n" for name, (lat, lon) in _FIELDS.items())


def districts_geojson() -> str:
    """Outline the island's districts."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[*corners, corners[0]]]},
        }
        for name, corners in _DISTRICTS.items()
    ]
    return json.dumps({"type": "FeatureCollection", "description": SYNTHETIC, "features": features})


def valley_geotiff() -> bytes:
    """Make an elevation model of a valley that winds from west to east, with spurs on both sides."""
    import rasterio.io
    import rasterio.transform

    rows, columns = _VALLEY_SHAPE
    south_km, east_km = np.mgrid[:rows, :columns] * _VALLEY_CELL / 1000
    from_river = south_km - 5 - 0.9 * np.sin(east_km / 1.7)
    sides = 1 - np.exp(-((from_river / 2.2) ** 2))
    spurs = _smooth_noise(np.random.default_rng(9), _VALLEY_SHAPE, (14, 9))
    height = 900 - 12 * east_km + sides * (1100 + 110 * spurs)
    transform = rasterio.transform.from_origin(*_VALLEY_CORNER, _VALLEY_CELL, _VALLEY_CELL)
    with rasterio.io.MemoryFile() as file:
        with file.open("GTiff", columns, rows, 1, _VALLEY_CRS, transform, "float32") as raster:
            raster.write(height.astype(np.float32), 1)
            raster.update_tags(comment=SYNTHETIC)
            raster.units = ("m",)
        return bytes(file.read())
