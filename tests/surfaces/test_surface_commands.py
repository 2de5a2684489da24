"""terrain, tilt and hourly from file to file, and what becomes of their results."""

import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from made import Word, close, opened, read
from surface_cases import ground, hills, plain_day, radiation, save, station

import heliogrid
from benchmarks import accuracy_surfaces as typical
from heliogrid.decode.reading import Reading
from heliogrid.io.results.radiation import read_radiation

SOURCE = radiation(dates=pd.date_range("2021-01-01", "2021-02-05"))
COMMANDS = {
    "terrain": ("--dem dem.tif --memory 5", {"dem": "dem.tif", "memory": 5}),
    "tilt": ("--tilt best --albedo 0.4", {"tilt": "best", "albedo": 0.4}),
    "hourly": ("--step 2h --memory 0.1", {"step": "2h", "memory": 0.1}),
}


@pytest.fixture(autouse=True)
def files(cli):
    SOURCE.to_netcdf("rs.nc")
    save(ground(hills()), "dem.tif")


def result_of(command, source="rs.nc", **more):
    return getattr(heliogrid, command)(source, **COMMANDS[command][1], **more)


@pytest.mark.parametrize("suffix", ["nc", "zarr", "tif"])
@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_writes_what_its_function_gives(cli, command, suffix):
    ran = cli(command, "rs.nc", COMMANDS[command][0], f"-o out.{suffix} --json")
    expected = result_of(command)
    north_first = suffix == "tif" and command != "terrain"
    close(read(f"out.{suffix}"), expected.rs[:, ::-1] if north_first else expected.rs, 0)
    assert ran.json["counts"]["valid"] == expected.rs.count()
    assert ran.json["surface"] == read_radiation(f"out.{suffix}", Reading()).surface == expected.surface


def test_horizons_and_the_best_tilt_reach_the_files(cli):
    cli("terrain rs.nc", COMMANDS["terrain"][0], "--with horizon,sky_view -o out.tif")
    expected = result_of("terrain", extras="horizon,sky_view").compute()
    close(read("out_horizon.tif"), expected.horizon, 0)
    close(read("out_sky_view.tif")[0], expected.sky_view, 0)
    with rasterio.open("out.tif") as ours, rasterio.open("dem.tif") as dem:
        assert ours.crs == dem.crs
        assert ours.transform.almost_equals(dem.transform)
    cli("tilt rs.nc", COMMANDS["tilt"][0], "-o best.nc")
    close(opened("best.nc").tilt, result_of("tilt").tilt, 0)


def test_hours_are_stored_with_their_bounds_and_summarize_back_into_days(cli):
    cli("hourly rs.nc --step 20min -o hours.nc")
    hours = opened("hours.nc")
    starts = pd.date_range("2020-12-31 23:00", periods=36 * 72, freq="20min")
    assert (hours.time.values == starts).all()
    assert (hours.time_bnds.values == np.stack([starts, starts + pd.Timedelta("20min")], axis=1)).all()
    cli("summarize hours.nc --by month -o months.nc")
    close(opened("months.nc").rs_total[0], SOURCE.rs[:31].sum("time"), 1e-2)


def test_a_tables_hours_go_straight_into_pvlib(cli):
    year = typical.typical_year("Greensboro")
    year.daily().to_dataframe().rename_axis("date").to_csv("station.csv")
    cli("hourly station.csv --with diffuse,dni -o hours.csv")
    hours = pd.read_csv("hours.csv", index_col="time", parse_dates=True)
    assert (hours.index == year.hours.index).all()
    hours = hours.rename(columns={"rs": "ghi", "diffuse": "dhi"})
    by_pvlib = typical.pvlib_annual(hours, year.sun(), 36, 180)
    assert by_pvlib == pytest.approx(float(heliogrid.tilt("station.csv", 36, 180).rs.sum()), rel=0.01)


def test_each_station_of_a_table_gets_the_hours_of_its_own_rows(cli):
    Path("table.csv").write_text(
        "station,date,lat,lon,rs\nFiji,2021-01-01,-17,178,20\nSamoa,2021-01-01,-14,-172,21\n"
        "Samoa,2021-01-03,-14,-172,22\n"
    )
    cli("hourly table.csv -o hours.csv")
    hours = pd.read_csv("hours.csv", parse_dates=["time"]).groupby("station")
    assert hours.size().tolist() == [24, 48]
    assert hours.time.min().dt.strftime("%d %H").tolist() == ["31 12", "01 11"]
    close(hours.rs.sum() * 0.0036, [20, 43])


@pytest.mark.parametrize("command", COMMANDS)
def test_results_are_lazy_and_resume(command):
    def forbidden(*args, **kwargs):
        raise AssertionError("computed")

    with dask.config.set(scheduler=forbidden):
        result_of(command, SOURCE.chunk(time=9))
    first, second = [], []

    def interrupt(done, total):
        first.append(done)
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        heliogrid.write(result_of(command, SOURCE.chunk(time=9)), "out.nc", workers=1, progress=interrupt)
    result = result_of(command, SOURCE.chunk(time=9))
    heliogrid.write(result, "out.nc", resume=True, progress=lambda done, total: second.append(done))
    assert second[0] >= 1
    close(read("out.nc"), result.rs, 0)


def test_names_are_the_same_in_another_process_and_change_with_every_input():
    script = f"""import heliogrid
for command, (_, options) in {COMMANDS}.items():
    print(getattr(heliogrid, command)("rs.nc", **options).rs.data.name)"""
    elsewhere = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert elsewhere.stdout.split() == [result_of(command).rs.data.name for command in COMMANDS]
    dem = ground(hills())
    results = [
        *(
            heliogrid.terrain(SOURCE, dem, **o)
            for o in ({}, {"albedo": 0.3}, {"reach_km": 1}, {"end": "2021-01"})
        ),
        *(heliogrid.terrain(SOURCE, other) for other in (dem + 1, dem.assign_coords(x=dem.x + 30))),
        *(heliogrid.tilt(SOURCE, *angles) for angles in ((30, 180), (31, 180), (30, 181))),
        heliogrid.tilt(SOURCE, 30, 180, out_units="W m-2"),
        *(heliogrid.hourly(SOURCE, **o) for o in ({}, {"day": "utc"}, {"geometry": "spencer"})),
    ]
    assert len({result.rs.data.name for result in results}) == len(results)


def test_they_run_on_a_cluster():
    import distributed

    with distributed.Client(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as client:
        for command in COMMANDS:
            result = result_of(command)
            heliogrid.write(result, f"{command}.nc", scheduler=client)
            close(read(f"{command}.nc"), result.rs.compute(scheduler="sync"), 0)


def test_summaries_and_pictures_name_the_surface_and_keep_values_beyond_the_horizontals(cli):
    kt = np.where(np.arange(31) < 10, 0.95, 0.6)
    source = station(-85, 0, pd.date_range("2021-12-01", "2021-12-31"), kt[:, None, None])
    source.to_netcdf("pole.nc")
    cli("tilt pole.nc --tilt 60 --azimuth 0 --albedo 1 -o plane.nc")
    words = "a plane tilted 60 degrees, facing azimuth 0"
    assert words in cli("summarize plane.nc --by month -o month.nc").out
    month = opened("month.nc")
    expected = [plain_day(335 + day, -85, 60, 0, kt[day], albedo=1)["rs"] for day in range(31)]
    assert max(expected) > 50
    close(month.rs, np.mean(expected), 0.05)
    assert month.surface == words
    assert month.rs.long_name == f"global solar radiation on {words}"
    assert "standard_name" not in month.rs.attrs
    figure = heliogrid.plot(result_of("terrain"))
    assert figure.get_suptitle().startswith("Global solar radiation on the terrain")


def test_a_result_that_is_not_horizontal_is_refused_in_every_form(cli, refused):
    cli("tilt rs.nc --tilt 30 -o plane.nc")
    cli("tilt rs.nc --tilt 30 -o plane.tif")
    Path("table.csv").write_text("date,rs\n2021-01-01,5\n")
    cli("tilt table.csv --lat 46.5 --tilt 30 -o plane.csv")
    refused("tilt plane.nc --tilt 30 -o again.nc", says="already on a surface (a plane tilted 30 degrees")
    refused("hourly plane.tif -o again.nc", says="already on a surface")
    refused("terrain plane.csv --lat 46.5 --lon 9 --dem dem.tif -o again.nc", says="already on a surface")
    with pytest.raises(heliogrid.InputError, match="already on a surface"):
        heliogrid.hourly(result_of("terrain").rs)


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("terrain rs.nc", "Add --dem"),
        ("terrain rs.nc --dem absent.tif", "absent.tif"),
        ("terrain rs.nc --dem dem.tif --reach-km -1", "--reach-km takes a distance"),
        ("terrain rs.nc --dem dem.tif --with dni", "Unknown output variable 'dni'"),
        ("terrain rs.nc --dem dem.tif --bbox 0 0 1 1", "No cell of the DEM"),
        ("tilt rs.nc", "Add --tilt"),
        ("tilt rs.nc --tilt 91", "--tilt takes degrees"),
        ("tilt rs.nc --tilt steep", "--tilt takes degrees"),
        ("tilt rs.nc --tilt 30 --azimuth -90", "180 is south"),
        ("tilt rs.nc --tilt 30 --albedo 20", "from 0 to 1"),
        ("hourly rs.nc --step 7min", "divide a day"),
        ("hourly rs.nc --step 6h", "up to 3 hours"),
        ("hourly rs.nc --step 30", "whole minutes"),
        ("hourly table.csv --lat 40", "Give --lon"),
        ("hourly months.nc", "needs daily radiation"),
    ],
)
def test_a_wrong_call_is_refused(refused, words, says):
    Path("table.csv").write_text("date,rs\n2021-01-01,5\n")
    radiation(dates=pd.date_range("2021", periods=12, freq="MS")).to_netcdf("months.nc")
    refused(words, "-o out.nc", says=says)


def test_the_dem_is_never_written_over(refused):
    refused("terrain rs.nc --dem dem.tif -o dem.tif --overwrite", says="input")
    with pytest.raises(heliogrid.InputError, match="input"):
        heliogrid.write(result_of("terrain"), "dem.tif", overwrite=True)


def test_era5s_own_hours_are_taken_as_downloaded(cli, data):
    source = data / "grids" / "era5_newcds_steptypes"
    cli("tilt", source, "--tilt 0 --out-units", Word("W m-2"), "-o flat.nc")
    daily = heliogrid.open_weather(source, roles=["rs"]).rs
    xr.testing.assert_allclose(opened("flat.nc").rs, daily / 0.0864)


def test_places_of_a_netcdf_file_get_only_their_own_hours_and_are_told_their_best_tilt(cli):
    places = xr.concat([station(45, -60), station(-30, 150)], "station", coords="different", compat="equals")
    places.assign_coords(station=["west", "east"]).to_netcdf("places.nc")
    cli("hourly places.nc -o hours.csv")
    hours = pd.read_csv("hours.csv").groupby("station", sort=False).rs
    assert hours.size().tolist() == [72, 72]
    close(hours.sum() * 0.0036, places.rs.sum("time"), 1e-3)
    told = cli("tilt places.nc --tilt best -o best.nc --json").json["tilt"]
    close([told["west"], told["east"]], opened("best.nc").tilt, 1e-4)
