"""Prints heliogrid's speed against its baselines, measured side by side: python -m benchmarks.ratios
[PART...]

The parts are kernels, models, files, scale, hourly and startup. Inputs are made on first use (7 GB for all
parts).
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


def ours(inputs, output, *options, runs=3):
    """The best of a few runs; the first also warms the kernel cache."""
    return min(
        process_cost([*HELIOGRID, "estimate", *inputs, "-o", output, "-q", *options], output)
        for _ in range(runs)
    )


def theirs(inputs, output, level=1, runs=1):
    return min(process_cost([*BASELINE, output, str(level), *inputs], output) for _ in range(runs))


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
    standard = ours(packed, mine)
    show("the standard job", standard, theirs(packed, other))
    with xr.open_dataset(mine) as first, xr.open_dataset(other) as second:
        difference = max(
            float(abs(first.rs[day] - second.rs[day].values).max()) for day in range(0, 1460, 20)
        )
    print(
        f"{'':<44}size {Path(mine).stat().st_size / Path(other).stat().st_size:.3f} of the baseline's, "
        f"values within {difference:.1e}"
    )
    show(
        "with bristow-campbell and its window",
        ours(packed, mine, "--model", "bristow-campbell"),
        standard,
        "hargreaves",
    )
    show("uncompressed in and out", ours(plain, mine, "--compress", "0"), theirs(plain, other, 0, runs=3))
    show("to GeoTIFF", ours(packed, f"{folder}/ours.tif", runs=2), theirs(packed, f"{folder}/baseline.tif"))


def scale(folder):
    one, five, ten = (ours(workloads.year_files(count), f"{folder}/ours.nc", runs=2) for count in (1, 5, 10))
    print(
        f"1, 5 and 10 year files: {one.seconds:.2f}, {five.seconds:.2f} and {ten.seconds:.2f} s; "
        f"{one.peak_mb:.0f}, {five.peak_mb:.0f} and {ten.peak_mb:.0f} MB"
    )
    print(
        f"ten take {ten.seconds / five.seconds:.2f} times as long as five, and "
        f"{ten.peak_mb / one.peak_mb:.2f} times the memory of one"
    )


def hourly(folder):
    inputs = workloads.hourly_files()
    show(
        "a year of hourly data",
        ours(inputs, f"{folder}/ours.nc"),
        theirs(inputs, f"{folder}/baseline.nc", runs=2),
    )


def startup(folder):
    workloads.weather_in_memory(1).isel(lat=[200], lon=[0]).to_netcdf(tiny := f"{folder}/tiny.nc")
    print(f"--help takes {min(process_cost([*HELIOGRID, '--help']) for _ in range(5)).seconds:.2f} s")
    print(f"an estimate of one value takes {ours([tiny], f'{folder}/ours.nc').seconds:.2f} s")


PARTS = {part.__name__: part for part in (files, scale, hourly, startup, kernels, models)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](scratch)
