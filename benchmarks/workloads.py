"""The benchmarks' inputs: smooth random fields at full precision, made once and kept in a scratch folder."""

import os
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

FOLDER = Path(os.environ.get("HELIOGRID_BENCH_DATA", Path(tempfile.gettempdir(), "heliogrid-bench")))
LAT, LON = np.linspace(-90, 90, 361), np.arange(720) * 0.5
FIRST_YEAR = 2001


def smooth_field(random, shape, cells_across=24):
    """Of about unit variance: coarse noise, interpolated along both axes."""
    field = random.standard_normal([size // cells_across + 2 for size in shape]).astype("f4")
    for axis, size in enumerate(shape):
        at = np.arange(size, dtype="f4") / cells_across
        share = np.expand_dims(at % 1, 1 - axis)
        field = field.take(at.astype(int), axis) * (1 - share) + field.take(at.astype(int) + 1, axis) * share
    return field * np.float32(1.5)


def extremes(random, lat=LAT, lon=LON):
    """tmax and tmin of one day, in K."""
    shape = (len(lat), len(lon))
    mean = (260 + 38 * np.cos(np.radians(lat))[:, None]).astype("f4") + 3 * smooth_field(random, shape)
    spread = np.clip(10 + 2.5 * smooth_field(random, shape), 0.5, None)
    return mean + spread / 2, mean - spread / 2


def _create(path, stamps, units, lat, lon):
    file = netCDF4.Dataset(path, "w")
    for name, values, unit in (
        ("time", stamps, units),
        ("lat", lat, "degrees_north"),
        ("lon", lon, "degrees_east"),
    ):
        file.createDimension(name, len(values))
        axis = file.createVariable(name, "f8", (name,))
        axis[:], axis.units = values, unit
    return file


def _kept(path, make):
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        make(path.with_suffix(".draft"))
        path.with_suffix(".draft").rename(path)
    return str(path)


def year_files(count, compressed=True):
    """365 x 361 x 720 float32 tasmax and tasmin, a day a chunk, deflate 1 with shuffle."""

    def make(path, year):
        random = np.random.default_rng(year)
        storage = {"zlib": True, "complevel": 1, "chunksizes": (1, 361, 720)} if compressed else {}
        with _create(path, np.arange(365), f"days since {year}-01-01", LAT, LON) as file:
            pair = [
                file.createVariable(n, "f4", ("time", "lat", "lon"), **storage) for n in ("tasmax", "tasmin")
            ]
            pair[0].units = pair[1].units = "K"
            for day in range(365):
                pair[0][day], pair[1][day] = extremes(random)

    folder = FOLDER / ("compressed" if compressed else "plain")
    years = range(FIRST_YEAR, FIRST_YEAR + count)
    return [_kept(folder / f"{year}.nc", lambda path, year=year: make(path, year)) for year in years]


def hourly_files():
    """A year of packed, compressed hourly t2m on 200 x 400 cells, in monthly files."""
    lat, lon = 70 - np.arange(200) * 0.25, -20 + np.arange(400) * 0.25

    def make(path, month):
        random = np.random.default_rng(month)
        days = pd.Timestamp(FIRST_YEAR, month, 1).days_in_month
        with _create(
            path, np.arange(24 * days), f"hours since {FIRST_YEAR}-{month:02d}-01", lat, lon
        ) as file:
            storage = {"zlib": True, "complevel": 1, "chunksizes": (1, 200, 400), "fill_value": -32767}
            t2m = file.createVariable("t2m", "i2", ("time", "lat", "lon"), **storage)
            t2m.setncatts(
                {"units": "K", "scale_factor": 0.0015 + month * 1e-5, "add_offset": 285.0 + month / 10}
            )
            for day in range(days):
                high, low = extremes(random, lat, lon)
                warmth = (1 - np.cos(2 * np.pi * (np.arange(24)[:, None, None] + lon / 15 - 3) / 24)) / 2
                t2m[24 * day : 24 * day + 24] = low + (high - low) * warmth

    return [_kept(FOLDER / "hourly" / f"{m:02d}.nc", lambda path, m=m: make(path, m)) for m in range(1, 13)]


def weather_in_memory(days=120, roles=()):
    """tmax and tmin in degC on the year file's grid, and any further roles."""
    random = np.random.default_rng(0)
    pair = np.array([extremes(random) for _ in range(days)]) - np.float32(273.15)
    share = np.clip((pair[:, 0] - pair[:, 1]) / 20, 0, 1)
    further = {
        "precip": lambda: (np.maximum(0.5 - share, 0) * 60, "mm/day"),
        "rh": lambda: (100 - 60 * share, "%"),
        "cloud": lambda: (1 - share, "1"),
        "sunshine": lambda: (10 * share, "h"),
        "wind": lambda: (1 + 3 * share, "m/s"),
        "gust": lambda: (3 + 6 * share, "m/s"),
        "pressure": lambda: (99 + 3 * share, "kPa"),
    }
    fields = {"tmax": (pair[:, 0].copy(), "degC"), "tmin": (pair[:, 1].copy(), "degC")}
    fields |= {role: further[role]() for role in roles if role in further}
    variables = {
        name: (("time", "lat", "lon"), values, {"units": unit}) for name, (values, unit) in fields.items()
    }
    return xr.Dataset(variables, {"time": pd.date_range("2001-01-01", periods=days), "lat": LAT, "lon": LON})
