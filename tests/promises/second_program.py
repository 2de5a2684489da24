"""A program written against the second release, commit ce85d9a. It uses all that the release added.

Run as a script with that release on the path, it makes the folder `second_release` anew:

    PYTHONPATH=CHECKOUT/src python tests/promises/second_program.py

Nothing here may be edited to suit later code: that would be the very break that it is there to catch.
"""

import contextlib
import io
import json
import re
import shlex
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import released_program as first
import xarray as xr

import heliogrid
from heliogrid.cli.main import main

RELEASED = Path(__file__).with_name("second_release")
MEANS = [4.2, 6.8, 10.9, 14.6, 17.7, 19.8, 20.1, 17.2, 12.9, 8.3, 4.8, 3.6]

# Each new kind of calibration: how it was fitted, and the weather that it is then applied to.
FITS = {
    "means-grid": ("weather.nc --climatology means.nc:rs", "weather.nc"),
    "means-learned": ("weather.nc --climatology means.nc --model learned-v2", "weather.nc"),
    "means-table": ("two.csv --climatology means.csv --model bristow-campbell", "two.csv"),
    "means-monthly": ("weather.nc --climatology means.nc --monthly", "weather.nc --monthly"),
    "learned-v2": ("stations.csv --model learned-v2", "weather.nc"),
    "learned-v2-station": ("two.csv --model learned-v2 --by station", "two.csv"),
}
# Each new kind of output: the command that made it, and one that reads it.
_BY_YEAR = "summarize {} --by year --min-valid 0.01"
OUTPUTS = {
    "stations.parquet": ("estimate two.csv --end 2019-02-28 --with kt", _BY_YEAR),
    "filled.parquet": ("fill holes.csv --model hargreaves", _BY_YEAR),
    "learned.nc": ("estimate weather.nc --end 2019-02-28 --model learned-v2 --with interval", _BY_YEAR),
    "merged.nc": ("estimate weather.nc --merge stations.csv --end 2019-02-28", _BY_YEAR),
    "points.csv": ("estimate weather.nc --points places.csv --end 2019-02-28", _BY_YEAR),
    "points.nc": ("estimate weather.nc --points places.csv --end 2019-02-28", "tilt {} --tilt 20"),
    "east.nc": ("estimate hours.nc --day +3", "hourly {} --step 3h"),
    "plane.nc": ("tilt satellite.nc --tilt 30 --end 2019-02-28", _BY_YEAR),
    "slopes.nc": ("terrain satellite.nc --dem dem.tif --end 2019-01-10", _BY_YEAR),
    "slopes.tif": ("terrain satellite.nc --dem dem.tif --end 2019-01-10", _BY_YEAR),
    "steps.nc": ("hourly satellite.nc --step 3h --end 2019-01-10", _BY_YEAR),
}
_RUSSIAN = "russian.csv --encoding cp1251 --date-column день --var tmax=макс --var tmin=мин --lat 55"
COMMANDS = [
    f"estimate {_RUSSIAN} -o a.parquet",
    "estimate undated.nc --dates 2020-06-01 -o b.nc",
    "estimate weather.nc -o c.nc --model learned-v2 --merge stations.csv --with interval",
    "fill holes.csv -o d.csv --neighbours --model hargreaves",
    "summarize satellite.nc -o e.nc --by month --report e.html",
    "plot satellite.nc -o f.png --kind months --regions west.geojson:name --points places.csv",
    "terrain satellite.nc -o g.nc --dem dem.tif --reach-km 2 --albedo 0.3 --start 2019-06-01 "
    "--end 2019-06-03 --with direct,diffuse,beam_factor,sky_view,sun_hours,horizon "
    "--out-units 'W m-2' --geometry cooper",
    "tilt satellite.nc -o h.nc --tilt best --with direct,diffuse,beam_factor,sun_hours",
    "tilt two.csv -o i.csv --tilt 90 --azimuth 100 --albedo 0.5",
    "hourly two.csv -o j.csv --step 30min --with diffuse,direct,dni --end 2019-01-02 --day utc",
    "export two.csv -o dssat --to dssat",
    "export weather.nc -o apsim --to apsim --points places.csv --model learned-v2 --end 2019",
    "export two.csv -o cabo --to cabo --wind-height 10 --start 2020",
    "export two.csv -o swat --to swatplus",
    "tilt --config second.toml -o k.nc",
    "estimate --config second.toml -o l.nc",
]


def make_inputs():
    first.make_inputs()
    weather = xr.load_dataset("weather.nc")
    weather[["tmax", "tmin"]].isel(time=slice(5)).drop_vars("time").to_netcdf("undated.nc")
    means = (
        xr.DataArray(MEANS, {"month": np.arange(1, 13)})
        * xr.ones_like(weather.lat)
        * (weather.lon / 6) ** 0.2
    )
    means.rename("rs").assign_attrs(units="MJ m-2 d-1").to_netcdf("means.nc")
    rows = [(name, month, rs) for name in ("S1", "S7") for month, rs in enumerate(MEANS, 1)]
    pd.DataFrame(rows, columns=["station", "month", "rs"]).to_csv("means.csv", index=False)
    Path("russian.csv").write_bytes("день,макс,мин\n2020-05-01,18,7\n2020-05-02,21,6\n".encode("cp1251"))
    row, column = np.mgrid[:12, :14]
    heights = (900 + 300 * np.sin(row / 3) * np.cos(column / 4)).astype("f4")
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(100, 0, 300_000, 0, -100, 5_000_000)}
    with rasterio.open("dem.tif", "w", "GTiff", 14, 12, 1, dtype="float32", **place) as raster:
        raster.write(heights, 1)
    Path("second.toml").write_text(
        'end = "2019-01"\n[tilt]\ninput = "satellite.nc"\ntilt = 25\nazimuth = 170\nalbedo = 0.25\n'
        '[estimate]\ninput = "weather.nc"\nmerge = "stations.csv"\npoints = "places.csv"\ndates = "daily"\n'
    )


def digest_folder(folder):
    """The numbers on the last lines of each weather file. Its header names the version."""
    last_lines = {file.name: file.read_text().splitlines()[-5:] for file in sorted(Path(folder).iterdir())}
    return {
        name: [float(number) for number in re.findall(r"-?\d+\.?\d*", " ".join(lines))]
        for name, lines in last_lines.items()
        if not name.endswith(".cli")
    }


def command(line):
    """The keys that a command prints with --json, and the numbers that it writes."""
    words, printed = shlex.split(line), io.StringIO()
    with contextlib.redirect_stdout(printed):
        assert main([*words, "--json"]) == 0, line
    found = {f"key {key}": [] for key in json.loads(printed.getvalue())}
    output = words[words.index("-o") + 1]
    if words[0] in ("plot", "calibrate"):
        return found
    if words[0] == "export":
        return found | digest_folder(output)
    return found | first.digest(pd.read_parquet(output) if output.endswith(".parquet") else output)


def functions():
    """Each new function with each of its keywords, and each new keyword of the others."""
    russian = {"encoding": "cp1251", "date_column": "день", "var": {"tmax": "макс", "tmin": "мин"}, "lat": 55}
    period = {"geometry": "spencer", "start": "2019-06-01", "end": "2019-06-02"}
    light = {"albedo": 0.3, "extras": ["direct"], "out_units": "kWh m-2 d-1", **period}
    report = {"report": "page.html", "overwrite": True}
    merged = heliogrid.estimate(
        "weather.nc", merge=pd.read_csv("stations.csv"), points={"here": (45, 6)}, dates="daily", **report
    )
    cut = heliogrid.estimate("weather.nc", bbox=(5, 44, 7, 46), memory=8)
    placed = heliogrid.estimate("unplaced.csv", stations="places.csv", date_order="ymd")
    means = heliogrid.calibrate("weather.nc", climatology=MEANS, bbox=(6, 45, 6, 45), **report)
    by_cell = heliogrid.calibrate("weather.nc", reference="satellite.nc")
    scores = heliogrid.evaluate(
        "weather.nc",
        reference="two.csv",
        model="hargreaves",
        coefficients={"k": 0.18},
        geometry="cooper",
        **report,
    )
    files = heliogrid.export(
        "weather.nc",
        "exported",
        "dssat",
        "hargreaves",
        None,
        points="places.csv",
        calibration=None,
        merge="stations.csv",
        geometry="cooper",
        terms=None,
        target=None,
        inverted="swap",
        clear_sky_cap=True,
        coast_km=90,
        start="2019",
        end="2019",
        fit_start=None,
        fit_end=None,
        wind_height=2,
        overwrite=True,
        memory=64,
    )
    found = heliogrid.inspect("weather.nc", bbox=(5, 44, 7, 46))
    series = heliogrid.plot(cut, "series", variable="rs", start="2019-01", end="2019-02", point=(45, 6))
    heliogrid.plot("satellite.nc", date="2019-06", regions="west.geojson", points="places.csv")
    heliogrid.plot(placed, "scatter", station="S1", reference="two.csv")
    models = heliogrid.list_models(name="bristow-campbell")
    results = {
        "open_weather": heliogrid.open_weather("russian.csv", **russian),
        "open_weather with dates": heliogrid.open_weather("undated.nc", dates="2020-01"),
        "estimate a table": heliogrid.estimate("russian.csv", **russian),
        "estimate merged": merged,
        "estimate a box": cut,
        "estimate placed": placed,
        "calibrate to means": heliogrid.estimate("weather.nc", calibration=means, bbox=(6, 45, 6, 45)),
        "evaluate": scores,
        "evaluate a fit": heliogrid.evaluate("weather.nc", reference="satellite.nc", calibration=by_cell),
        "fill": heliogrid.fill("holes.csv", "hargreaves", neighbours=True, robust=True, date_order="ymd"),
        "summarize": heliogrid.summarize("satellite.nc", "year", bbox=(5, 44, 7, 46), **report),
        "terrain": heliogrid.terrain(radiation="satellite.nc", dem="dem.tif", reach_km=1, **light),
        "tilt": heliogrid.tilt("satellite.nc", tilt=40, azimuth=200, **light),
        "hourly": heliogrid.hourly("satellite.nc", step="2h", extras="dni", **period),
        "export": files,
        "plot": {"line": np.asarray(series.axes[0].lines[0].get_ydata())},
    }
    return {name: first.digest(result) for name, result in results.items()} | {
        "exported": digest_folder("exported"),
        "inspect": {f"{key} {role}": [] for key in found for role in found["roles"]},
        "list_models": {column: [] for column in models} | {"a": [models["coefficients"].iloc[0]["a"]]},
    }


def applied(name):
    """What the stored calibration `name` gives."""
    interval = "--with interval" if "learned" in name else ""
    return command(f"estimate {FITS[name][1]} --calibration {name}.nc -o from-{name}.nc {interval}")


def read_back(name):
    """What the stored output `name` gives."""
    return command(f"{OUTPUTS[name][1].format(name)} -o from-{name}.nc")


def _record():
    make_inputs()
    values = {}
    for name, (options, _) in FITS.items():
        values[f"calibrate {name}"] = command(f"calibrate {options} -o {name}.nc")
        values[f"apply {name}"] = applied(name)
        shutil.copy(f"{name}.nc", RELEASED)
    for name, (line, _) in OUTPUTS.items():
        values[f"make {name}"] = command(f"{line} -o {name}")
        values[f"read {name}"] = read_back(name)
        shutil.copy(name, RELEASED)
    values |= {line: command(line) for line in COMMANDS} | functions()
    for name, content in (("values", values), ("interface", first.interface())):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
        (RELEASED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    shutil.rmtree(RELEASED, ignore_errors=True)
    RELEASED.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _record()
