"""Merging on seven networks, as ratios to capped Hargreaves on the same days.

python -m benchmarks.accuracy_merging [--model hargreaves]

Each station is left out of everything, the choice of settings included. `learned` is from temperature alone,
and was trained without the network.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import heliogrid
from heliogrid.calibration.merge.merging import prepare_merge
from heliogrid.calibration.merge.network import StationNetwork
from heliogrid.engine.merging import cell_points, merge_into
from training import stations

NETWORKS = ("knmi", "meteoswiss", "cwa", "kma", "jma", "inmet", "uscrn")


def by_day(days, column):
    return days.pivot(index="date", columns="station", values=column).to_numpy()


def network_of(days):
    places = days.groupby("station").first()
    numbers = np.unique(days.date.to_numpy().astype("M8[D]").astype(int))
    series = (by_day(days, column) for column in ("rs", "model", "ra"))
    return StationNetwork(
        places.index.to_numpy(), places.lat.to_numpy(), places.lon.to_numpy(), numbers, *series
    )


def merged_from(network, given):
    """(day, station): Rs at every station, from the model and the measurements of the stations `given`."""
    merge = prepare_merge(network.of_stations(given))
    rs, ra = (np.ascontiguousarray(values, np.float32) for values in (network.modelled, network.ra))
    merge_into(rs, ra, merge, network.days, cell_points(network.lat, network.lon, network.lat.shape))
    return rs.clip(0, ra)


def rmse(network, estimated):
    """By station."""
    return np.sqrt(np.nanmean((estimated - network.measured) ** 2, axis=0))


def left_out(network):
    numbers = np.arange(len(network.names))
    return np.column_stack([merged_from(network, numbers != number)[:, number] for number in numbers])


def thinned(network, parts):
    """The mean RMSE at the other stations, when each of `parts` random shares is all that is merged."""
    share = np.random.default_rng(0).permutation(len(network.names)) % parts
    errors = [rmse(network, merged_from(network, share == part))[share != part] for part in range(parts)]
    return np.concatenate(errors).mean()


def inverse_distance(network):
    """The other stations' Kt, weighted by the inverse square of their distance; else the model."""
    weights = 1 / np.maximum(network.between, 1) ** 2
    np.fill_diagonal(weights, 0)
    kt = network.clearness(network.measured) @ weights / (network.present @ weights)
    return np.where(np.isnan(kt), network.modelled, kt * network.ra)


def interval_coverage(days):
    """With the released `learned`: each half of the stations from the other half, in per cent."""
    table = days[[*stations.PLACE, "tmax", "tmin", "rs"]]
    is_odd = pd.factorize(table.station)[0] % 2 == 1
    inside = []
    for unseen in (is_odd, ~is_odd):
        rows = table[unseen]
        result = heliogrid.estimate(
            rows.drop(columns="rs"), "learned", merge=table[~unseen], extras="interval"
        )
        inside.append(
            rows.rs.between(*(stations.on_rows(rows, result, name) for name in ("rs_lower", "rs_upper")))
        )
    return 100 * pd.concat(inside).mean()


def scores(days):
    network = network_of(days)
    baseline = rmse(network, by_day(days, "hargreaves")).mean()
    merged = rmse(network, left_out(network)).mean()
    return {
        "stations": len(network.names),
        "nearest km": np.median(np.sort(network.between)[:, 1]),
        "hargreaves": baseline,
        "merged RMSE": merged,
        "model": rmse(network, network.modelled).mean() / baseline,
        "inverse distance": rmse(network, inverse_distance(network)).mean() / baseline,
        "merged": merged / baseline,
        "half": thinned(network, 2) / baseline,
        "quarter": thinned(network, 4) / baseline,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=("learned", "hargreaves"), default="learned")
    model = parser.parse_args().model
    warnings.simplefilter("ignore")
    days = stations.all_records().query("scored and network in @NETWORKS")
    days["hargreaves"] = stations.capped_hargreaves(days)
    if model == "learned":
        from training.held_out import estimates

        days["model"] = estimates()
    else:
        days["model"] = (0.16 * days.ra * np.sqrt(days.tmax - days.tmin)).clip(upper=days.ra)
    table = {}
    for name in NETWORKS:
        own = days[days.network == name]
        table[name] = scores(own)
        if model == "learned":
            table[name]["interval covers %"] = interval_coverage(own)
    table = pd.DataFrame(table).T
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
