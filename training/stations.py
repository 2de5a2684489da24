"""The stations and grid cells that accuracy is measured on, and the score: RMSE per place, then the mean."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.baseline import extraterrestrial

DATA = Path(os.environ.get("HELIOGRID_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
PLACE = ["station", "date", "lat", "lon", "elevation"]
WEATHER = ["tmax", "tmin", "precip", "rh", "dewpoint", "cloud", "sunshine"]


def _days_of(folder, places):
    files = sorted((DATA / folder).glob("*.csv.gz"))
    days = pd.concat([pd.read_csv(path, parse_dates=["date"]) for path in files], ignore_index=True)
    days = days.merge(places)
    days["ra"] = extraterrestrial(days.date.dt.day_of_year, days.lat)
    sound = (days.tmax - days.tmin).between(0, 40) & (days.tmax <= 60) & (days.tmin >= -70)
    return days.assign(scored=sound & (days.ra > 1) & (days.rs > 0.03 * days.ra) & (days.rs < days.ra))


def records():
    """Every day of the 260 stations in `stations`, with its network, Ra, and whether the day is `scored`."""
    places = pd.read_csv(DATA / "stations" / "stations.csv")
    return _days_of("stations", places[["station", "network", "lat", "lon", "elevation", "long"]])


def more_records():
    """The same for the 113 stations in `more_stations`."""
    places = pd.read_csv(DATA / "more_stations" / "stations.csv")
    return _days_of("more_stations", places[["station", "network", "lat", "lon", "elevation"]])


def cell_records():
    """The same for the 188 grid cells. A cell's `network` is its region, and its elevation may be missing."""
    places = pd.read_csv(DATA / "cells" / "cells.csv").rename(columns={"region": "network"})
    return _days_of("cells", places[["station", "network", "source", "lat", "lon", "elevation"]])


def all_records():
    """The 373 stations and the 188 cells together; `kind` is "station" or "cell"."""
    stations = [records().drop(columns="long"), more_records()]
    parts = [*(days.assign(kind="station") for days in stations), cell_records().assign(kind="cell")]
    return pd.concat(parts, ignore_index=True)


def monthly_means(days, least_days=25):
    """Means over the scored days of each month that has `least_days` of them, laid out like the days."""
    days = days[days.scored].assign(date=days.date.dt.to_period("M").dt.to_timestamp())
    by_month = days.groupby(["station", "date"])
    weather = by_month[[name for name in (*WEATHER, "rs") if name in days]]
    months = weather.mean().where(weather.count() >= least_days).dropna(subset="rs")
    about = [name for name in ("network", "kind", "lat", "lon", "elevation") if name in days]
    months = months.join(by_month[about].first()).reset_index()
    first_day, length = months.date.dt.day_of_year, months.date.dt.days_in_month
    ra = sum(extraterrestrial(first_day + day, months.lat) * (day < length) for day in range(31)) / length
    return months.assign(ra=ra, scored=True)


def angstrom(days):
    """FAO-56 equation 35 with its default coefficients. For monthly means, day length is the mid-month's."""
    middle = days.date.dt.day_of_year + (15 if (days.date.dt.day == 1).all() else 0)
    declination = 0.409 * np.sin(2 * np.pi * middle / 365 - 1.39)
    daylength = 24 / np.pi * np.arccos((-np.tan(declination) * np.tan(np.radians(days.lat))).clip(-1, 1))
    return (0.25 + 0.5 * (days.sunshine / daylength).clip(upper=1)) * days.ra


def capped_hargreaves(days, k=0.16):
    rs = k * days.ra * np.sqrt((days.tmax - days.tmin).clip(lower=0))
    return np.minimum(rs, (0.75 + 2e-5 * days.elevation.fillna(0)) * days.ra)


def station_rmse(days, estimated):
    return ((estimated - days.rs)[days.scored] ** 2).groupby(days.station).mean() ** 0.5


def on_rows(days, result, name="rs"):
    """A variable of a result, for each row of `days`."""
    series = result[name].to_series().reorder_levels(["station", "time"])
    return pd.Series(
        series.reindex(pd.MultiIndex.from_frame(days[["station", "date"]])).to_numpy(), days.index
    )


def by_network(days, errors):
    """From a Series by station for each column: the mean over each network's stations, and over all."""
    table = pd.DataFrame(errors).dropna(how="all")
    networks = table.groupby(days.groupby("station").network.first())
    return pd.concat([networks.mean(), table.mean().to_frame("all").T]).assign(
        stations=[*networks.size(), len(table)]
    )
