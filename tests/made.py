"""Small made-up inputs, and plain float64 answers for them."""

import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from conftest import unavailable

from heliogrid import HeliogridWarning

HELIOGRID = (sys.executable, "-m", "heliogrid")
# Words of each check of the data against themselves.
SELF_CHECKS = (
    "peaks at|puts its cells|The name of|identical|more rain than|running total and|two runs|one record"
    "|a step without|is on the level|have no tm|No day has both"
)
EXAMPLE_15 = {"lat": 45 + 43 / 60, "date": "2001-07-15", "tmax": 26.6, "tmin": 14.8}


class Word(str):
    """One argument of a command, spaces and all."""


def tool(name):
    return shutil.which(name) or unavailable(f"{name} is not installed")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=500, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def ra64(day, lat):
    """FAO-56 equation 21."""
    phi, angle = np.radians(np.asarray(lat, float)), 2 * np.pi * np.asarray(day) / 365
    tilt = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(tilt), -1, 1))
    height = sunset * np.sin(phi) * np.sin(tilt) + np.cos(phi) * np.cos(tilt) * np.sin(sunset)
    return 1440 / np.pi * 0.0820 * (1 + 0.033 * np.cos(angle)) * height


def hargreaves64(date, lat, tmax, tmin, k=0.16):
    return k * ra64(pd.Timestamp(date).day_of_year, lat) * np.sqrt(np.asarray(tmax, float) - tmin)


def grid(days=40, lat=(50, 49, 48), lon=(5, 6, 7, 8), start="2020-01-01", seed=0, roles=(), calendar=None):
    """Random daily weather in internal units."""
    random, shape = np.random.default_rng(seed), (days, len(lat), len(lon))
    tmin = random.uniform(2, 15, shape)
    fields = {
        "tmax": (tmin + random.uniform(3, 16, shape), "degC"),
        "tmin": (tmin, "degC"),
        "precip": (random.exponential(4, shape) * (random.random(shape) < 0.4), "mm/day"),
        "rh": (random.uniform(40, 95, shape), "%"),
        "cloud": (random.random(shape), "1"),
        "sunshine": (random.uniform(0, 7, shape), "h"),
        "wind": (random.uniform(1, 6, shape), "m/s"),
        "dewpoint": (tmin - random.uniform(0, 3, shape), "degC"),
    }
    dims, wanted = ("time", "lat", "lon"), {"tmax", "tmin", *roles}
    variables = {n: (dims, v.astype("f4"), {"units": unit}) for n, (v, unit) in fields.items() if n in wanted}
    if "elevation" in roles:
        variables["elevation"] = (dims[1:], random.uniform(0, 2500, shape[1:]).astype("f4"), {"units": "m"})
    time = xr.date_range(start, periods=days, calendar=calendar or "standard", use_cftime=bool(calendar))
    axes = {
        "lat": ("lat", np.array(lat, float), {"units": "degrees_north"}),
        "lon": ("lon", np.array(lon, float), {"units": "degrees_east"}),
    }
    return xr.Dataset(variables, {"time": time, **axes})


def expected(weather, k=0.16):
    """Hargreaves on a `grid`."""
    ra = ra64(weather.time.dt.dayofyear.values[:, None, None], weather.lat.values[:, None])
    return k * ra * np.sqrt(weather.tmax.values.astype(float) - weather.tmin.values)


def point(lat, date, days=1, lon=None, units=None, **values):
    """The same weather at one place, on `days` days that end with `date`."""
    said = {"tmax": "degC", "tmin": "degC", **(units or {})}
    variables = {
        n: ("time", np.full(days, v, float), {"units": said[n]} if said.get(n) else {})
        for n, v in values.items()
    }
    place = {"lat": lat} if lon is None else {"lat": lat, "lon": lon}
    return xr.Dataset(variables, {"time": pd.date_range(end=date, periods=days), **place})


def hourly(values, lon=(0.0,), start="2020-06-01", step="h", name="t2m", units="K", lat=45.0):
    """`values` is by step, or by step and longitude."""
    values = np.broadcast_to(np.reshape(values, (len(values), 1, -1)), (len(values), 1, len(lon)))
    coords = {
        "valid_time": pd.date_range(start, periods=len(values), freq=step),
        "latitude": [lat],
        "longitude": list(lon),
    }
    return xr.Dataset({name: (tuple(coords), values.astype("f4"), {"units": units})}, coords)


def table(stations=None, years=3, seed=0, noise=0.05):
    """Rows of stations, each with the latitude, longitude and k that its radiation follows."""
    random, frames = np.random.default_rng(seed), []
    for name, (lat, lon, k) in (stations or {"A": (45, 5, 0.18)}).items():
        dates = pd.date_range("2017-01-01", periods=round(365 * years))
        frame = pd.DataFrame({"station": name, "date": dates, "lat": lat, "lon": lon})
        frame["tmin"] = random.uniform(2, 15, len(dates)).round(1)
        frame["tmax"] = (frame.tmin + random.uniform(3, 15, len(dates))).round(1)
        exact = k * ra64(dates.day_of_year, lat) * np.sqrt(frame.tmax - frame.tmin)
        frames.append(frame.assign(rs=(exact * random.normal(1, noise, len(dates))).round(4)))
    return pd.concat(frames, ignore_index=True)


def opened(path):
    return xr.load_dataset(path, engine="netcdf4")


def read(path):
    if str(path).endswith(".tif"):
        with rasterio.open(path) as raster:
            return raster.read()
    return (xr.open_zarr(path) if str(path).endswith(".zarr") else opened(path)).rs.values


def close(actual, wanted, within=1e-3):
    np.testing.assert_allclose(np.asarray(actual, float), wanted, rtol=0, atol=within)


def told(function, *arguments, **keywords):
    """What a call gives, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HeliogridWarning)
        result = function(*arguments, **keywords)
    return result, "\n".join(str(each.message) for each in caught if each.category is HeliogridWarning)


def daily_cycle(hours, lon, seed=0):
    """Temperatures in degC by step and longitude, at hours of UTC. They peak at 15:00 solar time."""
    solar = np.asarray(hours)[:, None] + np.asarray(lon) / 15
    swing = np.random.default_rng(seed).uniform(3, 7, 400)[(solar // 24).astype(int)]
    return 18 + swing * np.cos((solar - 15) * np.pi / 12)


def station_days(days=60, start="2019-06-01", seed=0):
    """One station's rows, with no position and no units."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {"date": pd.date_range(start, periods=days), "tmin": random.uniform(5, 14, days).round(1)}
    )
    rows.insert(1, "tmax", (rows.tmin + random.uniform(4, 14, days)).round(1))
    return rows.assign(precip=(random.exponential(6, days) * (random.random(days) < 0.4)).round(1))


def hargreaves_of(rows, lat=45):
    return 0.16 * ra64(pd.DatetimeIndex(rows.date).day_of_year, lat) * np.sqrt(rows.tmax - rows.tmin)
