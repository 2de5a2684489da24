"""Each part of the inputs is used or set aside with a reason, and a command says what it would have used."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made import close, expected, grid, hargreaves_of, station_days, table, told
from PIL import Image
from surface_cases import ground, hills, save

import heliogrid
from heliogrid import InputError

pytestmark = pytest.mark.usefixtures("empty_folder")


def account(inputs, **options):
    entries = heliogrid.inspect(inputs, **options)["account"]
    return {
        (each["kind"], Path(each["name"]).name): each["roles"] if each["used"] else each["reason"]
        for each in entries
    }


def measured(heading="rs", scale=1, station="A"):
    rows = table({station: (45, 5, 0.18)}, years=0.4).assign(precip=1.5)
    return rows.assign(rs=rows.rs * scale).rename(columns={"rs": heading})


def test_every_part_of_a_folder_of_tables_has_its_use_or_its_reason():
    Path("in").mkdir()
    rows = station_days().assign(rain=0.5, soil=7, wind=np.nan, gust="calm")
    pd.concat(rows.assign(station=name) for name in "AB").to_csv("in/days.csv", index=False)
    Path("in/stations.csv").write_text("station,lat,lon\nA,45,5\nB,55,5\n")
    Path("in/readme.txt").write_text("Ask the gardener.")
    found = account("in", bbox=(0, 40, 10, 50))
    assert "holds text" in found.pop(("column", "gust"))
    assert found == {
        ("file", "days.csv"): [],
        ("file", "stations.csv"): ["positions"],
        ("file", "readme.txt"): "a document, a sidecar or of no known kind",
        ("column", "date"): ["dates"],
        ("column", "tmax"): ["tmax"],
        ("column", "tmin"): ["tmin"],
        ("column", "precip"): ["precip"],
        ("column", "rain"): "another holds the role",
        ("column", "soil"): "no known role",
        ("column", "wind"): "no values",
        ("column", "station"): ["station names"],
        ("station", "A"): [],
        ("station", "B"): "outside bbox=",
    }


def test_every_variable_of_a_grid_has_its_use_or_its_reason(cli):
    weather = grid(roles=["precip", "wind"])
    weather = weather.assign(
        tx=weather.tmax, snow=weather.precip, u10=weather.wind, v10=weather.wind
    ).drop_vars("wind")
    weather.precip.attrs["units"] = "K"
    weather.to_netcdf("w.nc")
    found = account("w.nc")
    assert "no unit of precip" in found.pop(("variable", "precip"))
    assert {name: use for (kind, name), use in found.items() if kind == "variable"} == {
        "tmax": ["tmax"],
        "tmin": ["tmin"],
        "tx": "another holds the role",
        "snow": "no known role",
        "u10": ["wind"],
        "v10": ["wind"],
    }
    assert "- variable snow: no known role" in cli("inspect w.nc").out


@pytest.mark.parametrize(
    "run",
    [
        lambda: heliogrid.open_weather("in.csv"),
        lambda: heliogrid.estimate("in.csv", "learned"),
        lambda: heliogrid.calibrate("in.csv", "auto"),
        lambda: heliogrid.evaluate("in.csv", model="learned"),
        lambda: heliogrid.fill("in.csv"),
        lambda: heliogrid.export("in.csv", "out", "swatplus"),
    ],
    ids=["open_weather", "estimate", "calibrate", "evaluate", "fill", "export"],
)
def test_each_command_names_a_column_that_it_would_have_used(run):
    measured().assign(**{"rh (hPa/2)": 70}).to_csv("in.csv", index=False)
    assert "without rh. 'hPa/2', the unit of 'rh (hPa/2)'" in told(run)[1]
    assert not told(heliogrid.estimate, "in.csv")[1]


@pytest.mark.parametrize(
    ("heading", "scale"),
    [("srad (MJ/acre/2)", 1), ("srad (MJ/m2)", 11.57), ("rs", 1 / 3.6), ("Glob strahl (J/cm2)", 100)],
)
def test_estimates_never_replace_measurements_that_cannot_be_read(heading, scale, refused, cli):
    measured(heading, scale).to_csv("in.csv", index=False)
    refused("export in.csv --to apsim -o out", says="--var rs=none")
    refused("fill in.csv -o out.csv", says="rs")
    files = cli("export in.csv --to apsim -o out --var rs=none --json").json["files"]
    assert files[0]["estimated"] == files[0]["days"] == 146


@pytest.mark.parametrize("fault", ["unit", "split", "unnamed", "undated"])
@pytest.mark.parametrize("command", ["export --to apsim -o out", "fill -o out.csv"])
def test_nor_those_of_one_file_among_several(fault, command, refused):
    Path("in").mkdir()
    measured().to_csv("in/a.csv", index=False)
    other = measured(
        "Strahlung (MJ/m2)" if fault == "unnamed" else "rs (MJ/m2)", 1 / 3.6 if fault == "unit" else 1, "B"
    )
    if fault in ("split", "undated"):
        other.drop(columns="rs (MJ/m2)").to_csv("in/b_weather.csv", index=False)
        other = other[["station", "date", "rs (MJ/m2)"]]
    text = (other.assign(date="soon") if fault == "undated" else other).to_csv(index=False)
    Path("in/b.csv").write_text(text.replace("2017-01-09", "2017-01-09,1,2") if fault == "split" else text)
    refused(command, "in", says="b.csv")


@pytest.mark.parametrize("run", [heliogrid.calibrate, heliogrid.evaluate])
def test_a_station_without_measurements_is_named(run):
    rows = pd.concat([measured(), measured(station="B").assign(rs=np.nan)])
    assert "No radiation was measured in this period at B." in told(run, rows)[1]


def test_values_that_fail_screening_are_replaced_and_counted():
    files, said = told(heliogrid.export, measured().assign(rs=0.0), "out", "apsim")
    assert files.estimated[0] == 146
    assert "146 near zero" in said


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("legend.txt", b"Columns\n\ntmax, the highest, in degC\ntmin, the lowest\n1, 2, 3, 4\nend,of,it\n"),
        ("variables.csv", b"variable,unit,digits\ntmax,degC,1\ntmin,degC,1\n"),
        ("records.csv", b"what,tmax,tmin\nhighest,38.2,21.0\nlowest,-8.1,-22.3\n"),
        ("inventory.txt", b"USW00094728  40.7789  -73.9692 TMAX 1869 2024\n" * 3),
        ("months.csv", b"date,tmax,tmin\n2019-06,21,9\n2019-07,23,10\n"),
        ("thumbs.db", bytes(range(256))),
        ("notes.gz", gzip.compress(bytes(range(256)))),
        ("empty.txt", b""),
        ("papers.zip", None),
        ("dem.tif", None),
    ],
)
def test_a_side_file_never_stops_a_folder_of_tables(name, content):
    Path("in").mkdir()
    station_days().to_csv("in/days.csv", index=False)
    if name == "papers.zip":
        with zipfile.ZipFile("in/papers.zip", "w") as packed:
            packed.writestr("paper.pdf", "%PDF")
    elif name == "dem.tif":
        save(ground(hills()), Path("in/dem.tif"))
    else:
        Path("in", name).write_bytes(content)
    close(heliogrid.estimate("in", lat=45).rs[:, 0], hargreaves_of(station_days()))
    assert isinstance(account("in", lat=45)["file", name], str)


def test_a_broken_file_of_hours_is_named_with_its_fault():
    Path("in").mkdir()
    for month, broken in ((6, ""), (7, "2020-07-11 00:00:00,3,4,5\n")):
        time = pd.date_range(f"2020-{month}-01", periods=240, freq="h")
        hours = pd.DataFrame({"time": time, "temp": 15 + 5 * np.sin((time.hour - 9) / 12 * np.pi)})
        Path(f"in/{month}.csv").write_text(hours.to_csv(index=False) + broken)
    with pytest.warns(UserWarning, match=r"7\.csv is left out\. .*242"):
        assert heliogrid.estimate("in", lat=45).sizes["time"] == 10


def test_tables_beside_a_zip_of_tables_are_all_read():
    rows = station_days()
    Path("in").mkdir()
    rows[:30].to_csv("in/june.csv", index=False)
    with zipfile.ZipFile("in/july.zip", "w") as packed:
        packed.writestr("july.csv", rows[30:].to_csv(index=False))
    close(heliogrid.estimate("in", lat=45).rs[:, 0], hargreaves_of(rows))


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_picture_a_table_and_an_earlier_result_do_not_stop_a_folder_of_grids():
    Path("in").mkdir()
    grid().to_netcdf("in/w.nc")
    heliogrid.write(heliogrid.estimate("in"), "in/rs.nc")
    Image.new("L", (8, 8)).save("in/logo.tif")
    Path("in/sites.csv").write_text("station,lat,lon\nA,45,5\n")
    close(heliogrid.estimate("in").rs, expected(grid()))
    found = account("in")
    assert "no georeferencing" in found["file", "logo.tif"]
    assert found["file", "rs.nc"] == "a result of heliogrid"
    assert "another kind" in found["file", "sites.csv"]


def test_an_empty_column_a_station_and_many_days_without_an_extreme_are_named():
    rows = station_days()
    with pytest.raises(InputError, match="'tmin' in table has no values"):
        heliogrid.estimate(rows.assign(tmin=np.nan), lat=45)
    both = pd.concat([rows.assign(station="A"), rows.assign(station="B", tmin=np.nan)])
    assert "No day has both tmax and tmin at B" in told(heliogrid.estimate, both, lat=45)[1]
    gappy = rows.assign(tmin=rows.tmin.where(rows.index % 2 == 0))
    assert "30 of 60 dates have no tmin" in told(heliogrid.estimate, gappy, lat=45)[1]


@pytest.mark.parametrize("chunks", [None, 10])
@pytest.mark.parametrize(
    ("period", "claim", "is_warned"),
    [
        ({"end": "2017-01-30"}, "corrected each day by measurements at 3 stations; RMSE", False),
        ({"end": "2017-02-19"}, "corrected on 36 of 50 days by measurements at 3 stations; RMSE", False),
        ({"start": "2017-02-01"}, "corrected on 5 of 49 days", True),
        ({"start": "2017-03-01"}, "corrected on 0 of 21 days, since no station measured", True),
    ],
)
def test_a_merge_claims_only_the_days_that_it_corrected(period, claim, is_warned, chunks):
    weather = grid(80, start="2017-01-01")
    stations = table({"A": (50, 5, 0.18), "B": (49, 7, 0.18), "C": (48, 6, 0.18)}, years=0.1)
    result, said = told(
        heliogrid.estimate, weather.chunk(time=chunks) if chunks else weather, merge=stations, **period
    )
    heliogrid.write(result, "rs.nc")
    assert xr.load_dataset("rs.nc").merged.startswith(claim)
    assert ("has measurements on only" in said) == is_warned


@pytest.mark.parametrize(
    ("name", "long_name", "kind"),
    [
        ("sfc_sw_down_clr_t_clim", "", "clear-sky"),
        ("rs", "Surface downward shortwave flux, clear sky", "clear-sky"),
        ("rsdscs", "", "clear-sky"),
        ("flux", "TOA incident shortwave", "top-of-atmosphere"),
        ("sfc_lw_down_all", "", "longwave"),
        ("DNI", "", "direct or diffuse"),
    ],
)
def test_a_climatology_of_other_radiation_is_refused(name, long_name, kind):
    means = grid(12).tmax.rename(time="month").assign_coords(month=range(1, 13)) * 0 + 150
    means.assign_attrs(units="W m-2", long_name=long_name).to_dataset(name=name).to_netcdf("means.nc")
    pd.DataFrame({"month": range(1, 13), f"{name} {long_name}": 13}).to_csv("means.csv", index=False)
    for given in ("means.nc", f"means.nc:{name}", f"means.csv:{name} {long_name}".strip()):
        with pytest.raises(InputError, match=f"is {kind} radiation"):
            heliogrid.calibrate(grid(400), climatology=given)


def test_text_in_a_climatology_is_named():
    means = pd.DataFrame({"month": range(1, 13), "rs": [4, "ca. 7", 11, 15, 18, 20, 20, 17, 13, 8, 4, 3]})
    assert "such as 'ca. 7'" in told(heliogrid.calibrate, grid(400), climatology=means)[1]
