"""The learned model with whole station networks and regions left out of training, against its targets.

python -m benchmarks.accuracy_learned [SEED]
"""

import sys

import pandas as pd

from training import held_out, intervals, samples, stations
from training.design import DESIGNS
from training.scores import by_kind, place_errors, scores

# network, places: the highest ratio to the baseline that is aimed for
TARGETS = {
    ("daily temperature", "cells"): 0.895,
    ("daily temperature", "stations"): 0.86,
    ("daily precip", "cells"): 0.77,
    ("daily precip", "stations"): 0.77,
    ("daily cloud+precip", "cells"): 0.70,
    ("daily cloud+precip", "stations"): 0.70,
    ("daily sunshine", "stations"): 0.85,
    ("daily sunshine+precip", "stations"): 0.85,
    ("monthly temperature", "all"): 0.90,
    ("monthly precip", "all"): 0.80,
}
COVERAGE_TARGET = (72, 88)
WITHOUT_HUMIDITY = {
    "daily rh": "daily temperature",
    "daily precip+rh": "daily precip",
    "daily cloud+rh": "daily cloud",
    "daily cloud+precip+rh": "daily cloud+precip",
}


def coverage(errors):
    """Per cent of days inside the interval: the mean over the places in each class of their mean range."""
    by_place = (
        errors.assign(inside=intervals.covered(errors))
        .groupby("station", observed=True)[["inside", "mean_range"]]
        .mean()
    )
    return 100 * by_place.inside.groupby(intervals.range_class(by_place.mean_range), observed=True).mean()


def show(title, table):
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def main(seed):
    estimates, errors, covers, fragments = {}, {}, {}, {}
    for design in DESIGNS:
        scored = samples.whole(design.step)
        estimates[design.name] = estimated = held_out.by_design(design, scored, seed)
        baseline = stations.angstrom(scored.rows) if "sunshine" in design.needs else None
        errors[design.name] = place_errors(scored.rows, estimated, baseline)
        covers[design.name] = coverage(intervals.errors_of(scored, design, estimated))
        if design.step == "daily" and "sunshine" not in design.needs:
            short = samples.fragments()
            short_errors = place_errors(short.rows, held_out.by_design(design, short, seed))
            fragments[design.name] = by_kind(short_errors).ratio

    table = pd.concat({name: by_kind(places) for name, places in errors.items()})
    table["target"] = pd.Series(TARGETS)
    table["met"] = (
        (table.ratio <= table.target).map({True: "yes", False: "NO"}).where(table.target.notna(), "")
    )
    show(
        "RMSE in MJ m-2 d-1. The baseline is capped Hargreaves, or with sunshine Angstrom's defaults.", table
    )

    covers = pd.DataFrame(covers).T[list(intervals.RANGE_CLASSES)].round(1)
    met = covers.apply(lambda row: row.dropna().between(*COVERAGE_TARGET).all(), axis=1)
    title = f"Coverage of the 80 % interval by mean range in degC; the target is {COVERAGE_TARGET}."
    show(title, covers.assign(met=met.map({True: "yes", False: "NO"})))

    gains = {}
    for name, plainer in WITHOUT_HUMIDITY.items():
        gains[name] = by_kind(
            place_errors(samples.whole("daily").rows, estimates[name], estimates[plainer])
        ).ratio
    show("Ratio to the same network without humidity", pd.DataFrame(gains).T)
    show("Ratio to Hargreaves on records cut into runs of 1 to 8 days", pd.DataFrame(fragments).T)
    for name in ("daily temperature", "daily precip", "monthly temperature"):
        places = errors[name]
        show(f"{name}, by network or region", scores(places, [places.kind, places.network]))
        show(f"{name}, by mean range", scores(places, intervals.range_class(places.range)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
