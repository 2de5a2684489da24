"""The learned model with each station network left out of training in turn.

python -m benchmarks.accuracy_learned [--designs]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks import stations
from heliogrid.engine.outputs import interval_bounds, interval_width
from scripts import train_learned as training
from scripts.train_learned import AIR_MASS, INPUTS, SPREAD, Design

CHOSEN = Design()
DESIGNS = {
    "as shipped": CHOSEN,
    "without the spread of the range": replace(CHOSEN, muted=(*CHOSEN.muted, SPREAD)),
    "without the air mass": replace(CHOSEN, muted=(*CHOSEN.muted, AIR_MASS)),
    "without tmin": replace(CHOSEN, muted=(*CHOSEN.muted, "tmin")),
    "with raw elevation and mean range": replace(CHOSEN, muted=()),
    "with the season": replace(CHOSEN, inputs=(*INPUTS, "season_sin", "season_cos")),
    "one layer of 12": replace(CHOSEN, hidden=(12,)),
    "layers of 32 and 16": replace(CHOSEN, hidden=(32, 16)),
    "every network alike": replace(CHOSEN, balance=0.0),
    "every station alike": replace(CHOSEN, balance=1.0),
    "another seed": replace(CHOSEN, seed=1),
}


def errors(days, estimates):
    """By station, each beside Hargreaves on the same days."""
    found = {}
    for kind, estimated in estimates.items():
        found[f"hargreaves ({kind})"] = stations.station_rmse(
            days, stations.capped_hargreaves(days) + 0 * estimated
        )
        found[kind] = stations.station_rmse(days, estimated)
    return pd.DataFrame(found)


def with_ratios(table):
    return table.assign(
        **{f"{kind} ratio": table[kind] / table[f"hargreaves ({kind})"] for kind in ("temperature", "rain")}
    )


def climates(days):
    """By simple rules on each station's own record."""
    own = days.assign(tmean=(days.tmax + days.tmin) / 2, spread=days.tmax - days.tmin).groupby("station")
    lat, rain, mean = own.lat.first(), 365 * own.precip.mean(), own[["elevation", "spread"]].mean()
    rules = {
        "mountain (over 2,000 m)": mean.elevation > 2000,
        "subpolar (beyond 58 degrees)": lat.abs() > 58,
        "arid (under 350 mm)": rain < 350,
        "maritime (range under 7.5)": mean.spread < 7.5,
        "humid tropics (over 1,500 mm)": (lat.abs() < 23.5) & (rain > 1500),
        "other tropics": lat.abs() < 23.5,
    }
    return pd.Series(np.select(list(rules.values()), list(rules), "other mid-latitudes"), lat.index)


def coverage(days, estimates):
    """Each network's interval comes from the held-out errors of the others."""
    inside = estimates * np.nan
    for network, own in days.groupby("network"):
        interval = training.interval_from(days[days.network != network], estimates[days.network != network])
        width = interval_width(own.tmin.to_numpy(), interval["per_degree"])
        for kind, table in (("temperature", "without_rain"), ("rain", "with_rain")):
            estimated = estimates.loc[own.index, kind]
            low, high = interval_bounds(
                estimated.to_numpy(), own.ra.to_numpy(), np.array(interval[table]), width
            )
            inside.loc[own.index, kind] = own.rs.between(low, high) + 0 * estimated
    return 100 * pd.concat([inside.groupby(days.network).mean(), inside.mean().to_frame("all days").T])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pd.set_option("display.width", 200, "display.max_columns", 20)
    days, weather, where = training.load()
    estimates = training.left_out(days, weather, where, CHOSEN)
    table = errors(days, estimates)
    print(with_ratios(stations.by_network(days, table)).round(3))
    for groups in (
        climates(days),
        np.sign(days.groupby("station").lat.first()).map({1: "north", -1: "south"}),
    ):
        print(with_ratios(table.groupby(groups).mean()).assign(stations=groups.value_counts()).round(2))
    worse = with_ratios(table).filter(like="ratio")
    print(f"\nStations worse than Hargreaves: {(worse > 1).sum().to_dict()}; by over 10 %:")
    print(worse[(worse > 1.1).any(axis=1)].round(2))
    print("\nCoverage of the 80 % interval, in %")
    print(coverage(days, estimates).round(1))
    for name, design in DESIGNS.items() if "--designs" in sys.argv else ():
        ratios = with_ratios(
            errors(days, training.left_out(days, weather, where, design)).mean().to_frame().T
        )
        print(f"{name:<36}{ratios['temperature ratio'][0]:.3f}  {ratios['rain ratio'][0]:.3f}", flush=True)
