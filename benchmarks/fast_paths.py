"""Each hand-written fast path on and off, on the workload that it is for: python -m benchmarks.fast_paths

Name some paths to time only those. A path stays if it saves a tenth of the wall time, or guards against a
fault. The machine must be idle, since a path may gain by avoiding a lock.
"""

import sys

from benchmarks import timing, workloads
from heliogrid.io.grids.fast import SWITCH

# For each: the reader that the switch turns off, and its workload.
READERS = {
    "hdf5-chunks": ("netcdf", lambda: workloads.year_files(4)),
    "hdf5-contiguous": ("netcdf", lambda: workloads.year_files(1, compressed=False)),
    "netcdf3": ("netcdf", workloads.hourly_netcdf3),
    "netcdf-series": ("netcdf-series", workloads.daily_netcdfs),
    "geotiff-series": ("geotiff-series", workloads.daily_geotiffs),
    "grib": ("grib", workloads.hourly_grib),
    "csv": ("csv", workloads.station_table),
}
# These are no readers, so a line of Python that runs first takes each out.
OTHERS = {
    "spliced-zlib": (
        "from heliogrid.io.write import deflating; deflating._STRETCH_BYTES = 2**62",
        lambda: workloads.year_files(4),
    ),
    "kernel-loading": (
        "from heliogrid.numerics.loading import QuickCache; del QuickCache.load_overload",
        workloads.small_file,
    ),
}


def estimate_job(inputs, first="pass", environment=None):
    """The command line, with `first` run once it has imported its libraries."""
    output = str(workloads.FOLDER / "fast-path.nc")
    code = (
        "from heliogrid.cli import main, process\n"
        "def get_ready(reads_data, usual=process.get_ready):\n"
        f"    usual(reads_data); {first}\n"
        "process.get_ready = get_ready; main.run()"
    )
    return timing.Job([sys.executable, "-c", code, "estimate", *inputs, "-o", output], output, environment)


def measure_on_and_off(name):
    if name in READERS:
        reader, make = READERS[name]
        off = estimate_job(make(), environment={SWITCH: reader})
    else:
        code, make = OTHERS[name]
        off = estimate_job(make(), code)
    return [cost.seconds for cost in timing.in_turns(estimate_job(make()), off, rounds=7)]


def measure_quick_loop():
    """In memory, which is what it is for."""
    from unittest import mock

    import heliogrid
    from heliogrid.kernels import run

    weather = workloads.weather_in_memory()

    def carefully():
        with mock.patch.object(run._BlockPlan, "suits_quick_loop", return_value=False):
            heliogrid.estimate(weather)

    return timing.side_by_side(lambda: heliogrid.estimate(weather), carefully)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*READERS, *OTHERS, "quick-loop"]:
        on, off = measure_quick_loop() if name == "quick-loop" else measure_on_and_off(name)
        print(f"{name:<16}on {on:6.3f} s  off {off:6.3f} s  saves {1 - on / off:4.0%}", flush=True)
