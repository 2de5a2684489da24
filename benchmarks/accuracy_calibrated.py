"""Models fitted by station on the long records, with the last calendar year held out.

python -m benchmarks.accuracy_calibrated [--auto-only]
"""

import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd

import heliogrid
from heliogrid.models.registry import MODELS
from training import stations


def split():
    days = stations.records().query("long == 1")
    last = days.date.dt.year == days.groupby("station").date.transform("max").dt.year
    return days[~last], days[last]


def fitted_k(train, test):
    """Hargreaves with each station's least-squares k, in plain pandas."""
    own = train[train.scored].assign(x=lambda d: d.ra * np.sqrt(d.tmax - d.tmin))
    k = (own.x * own.rs).groupby(own.station).sum() / (own.x**2).groupby(own.station).sum()
    return test.station.map(k) * test.ra * np.sqrt((test.tmax - test.tmin).clip(lower=0))


def auto_from_temperature(train, test):
    """Through the command line. Returns the estimates and the seconds that both commands took."""
    with tempfile.TemporaryDirectory() as folder:
        train[[*stations.PLACE, "tmax", "tmin", "rs"]].to_csv(f"{folder}/train.csv", index=False)
        test[[*stations.PLACE, "tmax", "tmin"]].to_csv(f"{folder}/test.csv", index=False)
        start = time.perf_counter()
        for command in (
            "calibrate train.csv --model auto --by station -o fit.nc -q",
            "estimate test.csv --calibration fit.nc -o out.csv -q",
        ):
            subprocess.run([sys.executable, "-m", "heliogrid", *command.split()], cwd=folder, check=True)
        seconds, out = time.perf_counter() - start, pd.read_csv(f"{folder}/out.csv", parse_dates=["date"])
    return pd.Series(test[["station", "date"]].merge(out, how="left").rs.to_numpy(), test.index), seconds


def every_model(train, test):
    """Each is scored at the stations and on the days that have its inputs."""
    columns = [*stations.PLACE, "tmax", "tmin", "precip", "rh", "sunshine", "cloud"]
    errors = {}
    for name, model in {**MODELS, "auto": MODELS["hargreaves"]}.items():
        if model.preset_of or model.teacher:
            continue
        if name != "auto" and all(c.default is not None for c in model.coefficients):
            result = heliogrid.estimate(test[columns], name)
            errors[f"{name}, default"] = stations.station_rmse(test, stations.on_rows(test, result))
        fit = heliogrid.calibrate(train[[*columns, "rs"]], name, by="station")
        result = heliogrid.estimate(test[columns], calibration=fit)
        errors[f"{name}, fitted"] = stations.station_rmse(test, stations.on_rows(test, result))
    return errors


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    train, test = split()
    estimated, seconds = auto_from_temperature(train, test)
    errors = {
        "fitted k": stations.station_rmse(test, fitted_k(train, test)),
        "auto": stations.station_rmse(test, estimated),
    }
    table = stations.by_network(test, errors)
    print(
        table.assign(ratio=table["auto"] / table["fitted k"]).round(3),
        f"\nboth commands took {seconds:.0f} s",
    )
    if "--auto-only" not in sys.argv:
        print("\nRMSE in MJ m-2 d-1, with rain, humidity, sunshine and cloud where a station has them")
        print(stations.by_network(test, every_model(train, test)).T.round(2).to_string())
