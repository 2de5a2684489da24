"""Prints heliogrid's speed beside that of its baselines: python -m benchmarks.ratios [PART...]

The parts are kernels, models, files, scale, hourly and startup. Their inputs, 7 GB, are made on first use.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from benchmarks import numpy_forms, workloads

HELIOGRID = (sys.executable, "-m", "heliogrid")
BASELINE = (sys.executable, str(Path(__file__).with_name("baseline.py")))


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def process_cost(command, output=None):
    if output:
        Path(output).unlink(missing_ok=True)
    os.sync()  # an earlier run's writes must not be charged to this one
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(said.decode())
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1000)


def ours(inputs, output, *options):
    return [*HELIOGRID, "estimate", *inputs, "-q", *options, "-o", output], output


def theirs(inputs, output, level=1):
    return [*BASELINE, output, str(level), *inputs], output


def in_turns(*jobs, rounds=3):
    """The best cost of each job, taking turns so that a busy moment falls on all alike."""
    return [
        min(own) for own in zip(*([process_cost(*job) for job in jobs] for _ in range(rounds)), strict=True)
    ]


def show(what, mine, other, against="baseline"):
    print(
        f"{what:<44}{mine.seconds:6.2f} s {mine.peak_mb:5.0f} MB   {against} {other.seconds:6.2f} s "
        f"{other.peak_mb:5.0f} MB   {other.seconds / mine.seconds:5.2f} times as fast",
        flush=True,
    )


def side_by_side(*functions, rounds=7):
    """The best time of each, taking turns so that a busy moment falls on all alike."""
    best = [np.inf] * len(functions)
    for _ in range(rounds):
        for k, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def _against_numpy(what, weather, name, coefficients, baseline=None, rounds=7):
    import heliogrid
    from heliogrid.models.registry import MODELS

    form, given = baseline or (name, coefficients)
    mine, plain = side_by_side(
        lambda: heliogrid.estimate(weather, name, coefficients),
        lambda: numpy_forms.plain_rs(MODELS[form], weather, given, np.float32),
        rounds=rounds,
    )
    rate = weather.tmax.size / mine / 1e6
    print(
        f"{what:<44}{mine * 1e3:7.1f} ms {rate:6.0f} M/s   NumPy {plain * 1e3:7.1f} ms   "
        f"{plain / mine:5.2f} times as fast",
        flush=True,
    )


def kernels(folder):
    from heliogrid.models.registry import MODELS

    weather, fixed = workloads.weather_in_memory(), {"b": 0.01}
    same_day = ("bristow-campbell-same-day", fixed)
    _against_numpy("hargreaves", weather, "hargreaves", {})
    _against_numpy("bristow-campbell, fixed b", weather, "bristow-campbell", fixed)
    _against_numpy("the same, against NumPy's same-day form", weather, "bristow-campbell", fixed, same_day)
    _against_numpy("bristow-campbell-same-day, fixed b", weather, *same_day)
    if "learned" in MODELS:
        _against_numpy("learned, against that form", weather, "learned", {}, same_day, 3)
        wet = workloads.weather_in_memory(roles=["precip"])
        _against_numpy("learned with rain, against that form", wet, "learned", {}, same_day, 3)


def models(folder):
    from heliogrid.models.registry import MODELS

    weather = workloads.weather_in_memory(60, ["precip", "rh", "cloud", "sunshine", "wind"])
    shapes = {(m.preset_of or m.name, m.terms): m for m in MODELS.values() if numpy_forms.has_form(m)}
    for model in shapes.values():
        own = weather[list({"tmax", "tmin", *model.inputs})]
        _against_numpy(model.name, own, model.name, numpy_forms.example_coefficients(model), rounds=5)


def files(folder):
    packed, plain = workloads.year_files(4), workloads.year_files(4, compressed=False)
    mine, other = f"{folder}/ours.nc", f"{folder}/baseline.nc"
    windowed = ours(packed, f"{folder}/windowed.nc", "--model", "bristow-campbell")
    standard, with_window, baseline = in_turns(ours(packed, mine), windowed, theirs(packed, other), rounds=2)
    show("the standard job", standard, baseline)
    with xr.open_dataset(mine) as first, xr.open_dataset(other) as second:
        difference = max(
            float(abs(first.rs[day] - second.rs[day].values).max()) for day in range(0, 1460, 20)
        )
    size = Path(mine).stat().st_size / Path(other).stat().st_size
    print(f"{'':<44}size {size:.3f} of the baseline's, values within {difference:.1e}")
    show("with bristow-campbell and its window", with_window, standard, "hargreaves")
    show(
        "uncompressed in and out",
        *in_turns(ours(plain, mine, "--compress", "0"), theirs(plain, mine, 0), rounds=4),
    )
    raster = f"{folder}/rs.tif"
    show("to GeoTIFF", *in_turns(ours(packed, raster), theirs(packed, raster), rounds=2))


def scale(folder):
    one, five, ten = in_turns(
        *(ours(workloads.year_files(count), f"{folder}/rs.nc") for count in (1, 5, 10)), rounds=2
    )
    for count, cost in ((1, one), (5, five), (10, ten)):
        print(f"{count} year files: {cost.seconds:.2f} s, {cost.peak_mb:.0f} MB")
    longer, larger = ten.seconds / five.seconds, ten.peak_mb / one.peak_mb
    print(f"ten take {longer:.2f} times as long as five, and {larger:.2f} times the memory of one")


def hourly(folder):
    inputs, output = workloads.hourly_files(), f"{folder}/rs.nc"
    show("a year of hourly data", *in_turns(ours(inputs, output), theirs(inputs, output)))


def startup(folder):
    workloads.weather_in_memory(1).isel(lat=[200], lon=[0]).to_netcdf(tiny := f"{folder}/tiny.nc")
    helping, estimating = in_turns(([*HELIOGRID, "--help"],), ours([tiny], f"{folder}/rs.nc"), rounds=5)
    print(f"--help takes {helping.seconds:.2f} s, and an estimate of one value {estimating.seconds:.2f} s")


PARTS = {part.__name__: part for part in (startup, files, scale, hourly, kernels, models)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    # In this order: a child's peak memory counts its parent's, which the last two parts raise.
    for part in sorted(sys.argv[1:] or PARTS, key=list(PARTS).index):
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](scratch)
