"""The station records that accuracy is measured on, and the score: daily RMSE per station, then the mean."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.baseline import extraterrestrial

DATA = Path(os.environ.get("HELIOGRID_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
PLACE = ["station", "date", "lat", "lon", "elevation"]


def records():
    """Every day of every station, with its network, Ra, and whether the day is `scored`."""
    places = pd.read_csv(DATA / "stations" / "stations.csv")
    files = sorted((DATA / "stations").glob("*.csv.gz"))
    days = pd.concat([pd.read_csv(path, parse_dates=["date"]) for path in files], ignore_index=True)
    days = days.merge(places[["station", "network", "lat", "lon", "elevation", "long"]])
    days["ra"] = extraterrestrial(days.date.dt.day_of_year, days.lat)
    sound = (days.tmax - days.tmin).between(0, 40) & (days.tmax <= 60) & (days.tmin >= -70)
    return days.assign(scored=sound & (days.ra > 1) & (days.rs > 0.03 * days.ra) & (days.rs < days.ra))


def capped_hargreaves(days, k=0.16):
    rs = k * days.ra * np.sqrt((days.tmax - days.tmin).clip(lower=0))
    return np.minimum(rs, (0.75 + 2e-5 * days.elevation) * days.ra)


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
