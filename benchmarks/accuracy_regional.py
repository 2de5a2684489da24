"""Regional calibration at stations left out and on a made-up field of k, and calibration against ERA5.

python -m benchmarks.accuracy_regional
"""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

import heliogrid
from benchmarks.baseline import extraterrestrial
from training import stations


def left_out(days):
    """Each station is estimated by a whole calibration, choice and all, on the others of its network."""
    weather = (
        days[[*stations.PLACE, "tmax", "tmin", "rs"]]
        .set_index(["date", "station"])
        .to_xarray()
        .rename(date="time")
    )
    weather = weather.assign_coords({key: weather[key].max("time") for key in ("lat", "lon", "elevation")})
    estimates, choices = [], Counter()
    for name in weather.station.values:
        fit = heliogrid.calibrate(weather.drop_sel(station=name), by="region")
        estimates.append(heliogrid.estimate(weather.sel(station=[name]), calibration=fit))
        choices[fit.attrs["choice"]] += 1
    errors = [
        stations.station_rmse(days, own).mean()
        for own in (
            stations.on_rows(days, heliogrid.estimate(weather)),
            stations.on_rows(days, xr.concat(estimates, "station")),
        )
    ]
    return {
        "k 0.16": errors[0],
        "regional": errors[1],
        "change %": 100 * (errors[1] / errors[0] - 1),
        "chosen": dict(choices),
    }


def known_field(count=40, seed=0):
    """The true k of a made-up grid, and the k that is recovered from noisy stations on it."""
    random, lat, lon = np.random.default_rng(seed), np.arange(40, 50, 0.25), np.arange(0, 12, 0.25)
    grid = xr.Dataset(coords={"time": pd.date_range("2020", periods=366), "lat": lat, "lon": lon})
    grid["tmax"] = (
        ("time", "lat", "lon"),
        random.uniform(14, 26, (366, len(lat), len(lon))),
        {"units": "degC"},
    )
    grid["tmin"] = xr.full_like(grid.tmax, 10)
    true = 0.165 + 0.02 * np.sin(grid.lat / 2.5) + 0.015 * np.cos(grid.lon / 3)
    rs = true * np.sqrt(grid.tmax - 10) * extraterrestrial(grid.time.dt.dayofyear, grid.lat)
    at = {
        dim: xr.DataArray(random.integers(grid.sizes[dim], size=count), dims="station")
        for dim in ("lat", "lon")
    }
    measured = rs.isel(at).transpose("time", "station") * random.normal(1, 0.1, (366, count))
    fit = heliogrid.calibrate(
        grid, measured=measured.assign_coords(station=[f"S{k}" for k in range(count)]).drop_attrs()
    )
    return true, fit


def era5_cities():
    """Pooled RMSE in 1993, before and after calibrating on 1990 to 1992."""
    weather = heliogrid.open_weather(stations.DATA / "grids" / "era5_daily_cities")
    fit = heliogrid.calibrate(weather, end="1992")
    results = (heliogrid.estimate(weather, start="1993", calibration=own) for own in (None, fit))
    return [float(((result.rs - weather.rs) ** 2).mean() ** 0.5) for result in results]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    true, fit = known_field()
    print(
        f"made-up field: {fit.attrs['choice']}; RMS error of k "
        f"{float(((fit.k - true) ** 2).mean() ** 0.5):.4f}, where k varies by {float(true.std()):.4f}"
    )
    before, after = era5_cities()
    print(
        f"era5_daily_cities, 1993: RMSE {before:.2f} to {after:.2f}, {100 * (1 - after / before):.1f} % less"
    )
    networks = (
        stations.records().query("network in ('uscrn', 'inmet', 'knmi', 'meteoswiss')").groupby("network")
    )
    print(pd.DataFrame({name: left_out(own) for name, own in networks}).T.to_string())
