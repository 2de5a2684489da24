"""Trains the learned model: python -m training.train OUT.json

It reads the stations and cells under HELIOGRID_TEST_DATA, takes a few minutes on one core, and is seeded.
The method is in `training` and docs/learned.md.
"""

import json
import sys
from pathlib import Path

from training import fitting, held_out, intervals, samples, stations
from training.design import DESIGNS, Design
from training.scores import place_errors


def finished(design: Design) -> dict:
    """A network trained on all places, with the interval and the score of its held-out errors."""
    scored = samples.whole(design.step)
    estimated = held_out.by_design(design, scored)
    interval = intervals.fit(intervals.errors_of(scored, design, estimated))
    baselines = {"hargreaves": stations.capped_hargreaves(scored.rows)}
    if "sunshine" in design.needs:
        baselines["angstrom"] = stations.angstrom(scored.rows)
    errors = {}
    for name, baseline in baselines.items():
        means = place_errors(scored.rows, estimated, baseline)[["learned", "baseline"]].mean().round(3)
        errors |= {"learned": means["learned"], name: means["baseline"]}
    return fitting.train(design) | {
        "interval": {name: fitting.rounded(values) for name, values in vars(interval).items()},
        "errors": errors,
    }


def main(path: str) -> None:
    lines = [json.dumps(finished(design), separators=(",", ":")) for design in DESIGNS]
    Path(path).write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main(sys.argv[1])
