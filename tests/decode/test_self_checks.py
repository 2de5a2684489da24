"""The checks of gridded data against themselves."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from made import close, daily_cycle, expected, grid, hourly, told
from test_grib_paths import message

import heliogrid
from heliogrid import InputError

pytestmark = pytest.mark.usefixtures("empty_folder")
HOURS = np.arange(24 * 8)


def local_stamps(lon):
    """Hours that are stamped in each place's own time, and the highest of each day."""
    values = daily_cycle(HOURS, [0])
    return hourly(values, lon, units="degC"), values.reshape(8, 24).max(1)


@pytest.mark.parametrize(
    ("axis", "whole"),
    [
        ({"long_name": "local time at grid location"}, {}),
        ({"standard_name": "local_time"}, {}),
        ({"comment": "Local Standard Time"}, {}),
        ({"time_zone": "local"}, {}),
        ({}, {"time_standard": "LST"}),
    ],
)
def test_stamps_that_say_they_are_local_are_not_shifted(axis, whole):
    hours, highest = local_stamps([-120, 135])
    hours.valid_time.attrs, hours.attrs = axis, whole
    hours.to_netcdf("in.nc")
    for given in (hours, "in.nc"):
        weather, said = told(heliogrid.open_weather, given)
        close(weather.tmax[:, 0], np.column_stack([highest, highest]))
        assert not said
    assert "day= has no effect" in told(heliogrid.open_weather, hours, day="+8")[1]


@pytest.mark.parametrize("lon", [[-120], [80, 81], [150], list(range(-180, 180, 20))])
@pytest.mark.parametrize("stride", [1, 3])
def test_local_stamps_that_do_not_say_so_show_in_the_daily_cycle(lon, stride, cli):
    hours, highest = local_stamps(lon)
    hours.isel(valid_time=slice(None, None, stride)).to_netcdf("in.nc")
    assert "give --day local" in cli("estimate in.nc -o rs.nc").err
    weather, said = told(heliogrid.open_weather, "in.nc", day="local")
    close(weather.tmax[:, 0, 0], highest)
    assert not said
    assert not told(heliogrid.open_weather, hourly(daily_cycle(HOURS, lon), lon, units="degC"))[1]


def test_weather_with_no_daily_cycle_says_nothing_of_the_clock():
    for seed in range(40):
        fronts = np.random.default_rng(seed).normal(0, 0.8, len(HOURS)).cumsum()
        assert not told(heliogrid.open_weather, hourly(fronts, [100], units="degC"))[1]


def sunlight(lon=(10.0, 10.5), days=4):
    """Half-hourly W m-2 at 45 N round the equinox, and the sun's height in degrees."""
    solar = np.arange(48 * days)[:, None] / 2 + np.array(lon) / 15 - 0.13
    height = np.degrees(np.arcsin(np.cos(np.radians(45)) * np.cos((solar - 12) * np.pi / 12)))
    flux = 900 * np.sin(np.radians(height)).clip(0)
    return hourly(flux, lon, "2021-03-20", "30min", "SIS", "W m-2"), height[:, None]


@pytest.mark.parametrize("chunks", [None, 7])
@pytest.mark.parametrize("gaps", ["twilight", "night", "absent"])
def test_a_gap_in_radiation_with_the_sun_down_counts_as_zero(gaps, chunks):
    whole, height = sunlight()
    is_gap = np.abs(height) < 3 if gaps == "twilight" else height < -1
    gappy = whole.where(~is_gap)
    gappy["SIS"][:, 0, 1] = np.nan  # as outside a satellite's view
    if gaps == "absent":
        gappy = gappy.isel(valid_time=~is_gap.all((1, 2)) | np.isin(np.arange(192), (0, 191)))
    weather, said = told(
        heliogrid.open_weather, gappy.chunk(valid_time=chunks) if chunks else gappy, day="utc"
    )
    close(weather.rs[:, 0, 0], whole.SIS.where(~is_gap, 0)[:, 0, 0].values.reshape(4, 48).mean(1) * 0.0864)
    assert weather.rs[:, 0, 1].isnull().all()
    assert not said


def test_a_gap_by_day_costs_the_day_and_a_large_loss_is_told_with_its_cause():
    whole, height = sunlight()
    gappy = whole.where((height < 44.6) | (whole.longitude > 10.2).values)
    weather, said = told(heliogrid.open_weather, gappy, day="utc")
    assert weather.rs.notnull().values[:, 0].tolist() == [[False, True]] * 4
    assert "50% of the days have a step without a value" in said


def projected(**mapping):
    """A grid of 10 km with true positions, and a grid mapping with these changes."""
    crs = pyproj.CRS.from_epsg(32632)
    x, y = 400e3 + 1e4 * np.arange(4), 5.2e6 + 1e4 * np.arange(3)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    weather = (
        grid().rename(lat="y", lon="x").assign_coords(y=("y", y, {"units": "m"}), x=("x", x, {"units": "m"}))
    )
    parameters = {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"} | mapping
    return weather.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon), crs=((), 0, parameters))


@pytest.mark.parametrize(
    "fault", [{"false_easting": 0}, {"longitude_of_central_meridian": 15}, {"false_northing": 1e5}]
)
def test_a_crs_that_contradicts_the_latitudes_is_left_out(fault, refused):
    sound, said = told(heliogrid.estimate, projected())
    assert not said
    assert "crs" in sound.coords
    result, said = told(heliogrid.estimate, projected(**fault))
    assert "from its own latitudes and longitudes" in said
    assert "crs" not in result.coords
    close(result.rs, sound.rs)
    projected(**fault).to_netcdf("in.nc")
    refused("estimate in.nc -o rs.tif", says="The CRS of 'tmax'")


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("2006-01-01_x.nc", "gives 2006-01-01, but its dates are 2020-01-01 to 2020-01-31"),
        ("t_201912.nc", ""),  # a stamp at the midnight that ends its period
        ("t_202003.nc", "gives 2020-03, but"),
        ("t_20210101-20210131.nc", "gives 2021-01-01 to 2021-01-31"),
        ("t_202001.nc", ""),
        ("t_2020-01-01.nc", ""),
        ("t_20100101-20291231.nc", ""),
        ("t_v20230517.nc", ""),
        ("livneh_15Oct2014.2020.nc", ""),
        ("tile_2048.nc", ""),
        ("gfs.20191225.f240.nc", ""),
    ],
)
def test_a_files_dates_win_over_its_name(name, says):
    grid(31).to_netcdf(name)
    result, said = told(heliogrid.estimate, name)
    close(result.rs, expected(grid(31)))
    assert says in said
    assert bool(says) == bool(said)


@pytest.mark.parametrize(
    ("name", "start", "frequency"),
    [
        ("t-189501.nc", "1895-01-01", "mon"),
        ("t-18950101.nc", "1895-01-01", "day"),
        ("t-189501.nc", "1895-01-09", "day"),
    ],
)
def test_a_names_month_explains_a_lone_stamp_on_its_first_day(name, start, frequency):
    grid(1, start=start).to_netcdf(name)
    assert heliogrid.estimate(name).attrs["frequency"] == frequency


@pytest.mark.parametrize("form", ["memory", "dask", "files"])
@pytest.mark.parametrize("model", ["hargreaves", "bristow-campbell", "learned"])
def test_one_field_given_twice_is_refused(form, model):
    weather = grid().assign(tmin=grid().tmax)
    if form == "files":
        weather[["tmax"]].to_netcdf("a.nc")
        weather[["tmin"]].isel(lat=slice(None, None, -1)).to_netcdf("b.nc")
    given = {"memory": weather, "dask": weather.chunk(time=10), "files": ["a.nc", "b.nc"]}[form]
    with pytest.raises(InputError, match="identical in nearly every value"):
        heliogrid.write(heliogrid.estimate(given, model), "rs.nc")
    assert not Path("rs.nc").exists()


def test_a_part_of_a_record_with_no_range_is_warned_of():
    weather = grid()
    weather["tmin"][:10] = weather.tmax[:10]
    assert "identical in 120 values" in told(heliogrid.estimate, weather)[1]


def test_rain_is_held_against_its_step():
    months = grid(24, roles=["precip"]).assign_coords(time=pd.date_range("2020-01", periods=24, freq="MS"))
    totals = months.precip.copy(data=np.random.default_rng(0).uniform(20, 200, months.precip.shape))
    weather, said = told(heliogrid.open_weather, months.assign(precip=totals.drop_attrs(deep=False)))
    close(weather.precip, totals / totals.time.dt.days_in_month)
    assert "each month's total" in said
    assert "more rain than almost any place" in told(heliogrid.open_weather, months.assign(precip=totals))[1]
    assert not told(heliogrid.open_weather, months)[1]


@pytest.mark.parametrize(
    ("edition", "kind", "level", "says"),
    [
        (1, "isobaricInhPa", 850, "level of 850 hPa"),
        (2, "isobaricInhPa", 500, "level of 500 hPa"),
        (2, "heightAboveGround", 80, "level of 80 m"),
        (2, "hybrid", 60, "type hybrid"),
    ],
)
def test_a_grib_level_aloft_is_no_surface_weather(edition, kind, level, says):
    stamps = pd.date_range("2020-06-01", periods=24, freq="h")
    keys = {"paramId": 130, "typeOfLevel": kind, "level": level}
    values = 273 + daily_cycle(np.arange(24), np.zeros(12)).reshape(24, 3, 4)
    Path("t.grib").write_bytes(
        b"".join(message(v, t, edition, **keys) for v, t in zip(values, stamps, strict=True))
    )
    with pytest.raises(InputError, match=says):
        heliogrid.estimate("t.grib", day="utc")
    assert heliogrid.estimate("t.grib", day="utc", var={"temperature": "t"}).rs.count() == 12


def test_a_scalar_level_counts_only_for_a_name_that_fixes_none():
    level = {"plev": ((), 85000, {"units": "Pa"})}
    hours = hourly(daily_cycle(HOURS, [0]), units="degC").assign_coords(level)
    assert heliogrid.estimate(hours).rs.count() == 8
    with pytest.raises(InputError, match="level of 850 hPa"):
        heliogrid.estimate(hours.rename(t2m="ta"))


def test_extremes_that_are_named_for_some_hours_are_no_days():
    names = {
        role: f"{word}_temperature_height_above_ground_6_Hour_{word}"
        for role, word in (("tmax", "Maximum"), ("tmin", "Minimum"))
    }
    with pytest.raises(InputError, match="extreme of 6 h only"):
        heliogrid.estimate(grid().rename(names))


RUN = {"source_id": "ESM-1", "experiment_id": "ssp245", "variant_label": "r1i1p1f1"}


def save_run(name, roles, days=slice(None), **changes):
    grid(roles=["precip"])[roles].isel(time=days).assign_attrs(RUN | changes).to_netcdf(name)
    return name


@pytest.mark.parametrize(
    "change",
    [
        {"experiment_id": "ssp585"},
        {"experiment_id": "historical"},
        {"variant_label": "r2i1p1f1"},
        {"source_id": "ESM-2"},
    ],
)
def test_two_runs_of_a_climate_model_are_not_paired(change):
    with pytest.raises(InputError, match=f"{next(iter(change.values()))}.*two runs"):
        heliogrid.estimate([save_run("a.nc", ["tmax"]), save_run("b.nc", ["tmin"], **change)])
    files = [save_run("c.nc", ["tmax", "tmin"]), save_run("d.nc", ["precip"], **change)]
    assert "runs without precip" in told(heliogrid.estimate, files, "learned")[1]


@pytest.mark.parametrize(
    ("first", "joins"),
    [
        ({"experiment_id": "historical"}, True),
        ({"experiment_id": "historical", "variant_label": "r2i1p1f1"}, False),
        ({"experiment_id": "historical", "source_id": "ESM-2"}, False),
        ({"experiment_id": "ssp126"}, False),
    ],
)
def test_only_a_historical_run_and_its_own_scenario_join_in_time(first, joins):
    files = [save_run(f"{role}_a.nc", [role], slice(20), **first) for role in ("tmax", "tmin")]
    files += [save_run(f"{role}_b.nc", [role], slice(20, None)) for role in ("tmax", "tmin")]
    if joins:
        close(heliogrid.estimate(files).rs, expected(grid()))
    else:
        with pytest.raises(InputError, match="two runs"):
            heliogrid.estimate(files)


@pytest.mark.parametrize("count", [4, 40])
def test_a_date_that_is_there_twice_names_its_two_files(count, refused):
    Path("in").mkdir()
    weather = grid(count)
    for day in range(count):
        weather.isel(time=[day]).to_netcdf(f"in/day_{count - day}.nc")
    with xr.set_options(keep_attrs=True):
        (weather.isel(time=[2]) + 1).to_netcdf("in/again.nc")
    message = refused("estimate in -o rs.nc", says="2020-01-03 appears more than once").err
    assert {"in/again.nc", f"in/day_{count - 2}.nc"} == {
        word.strip(".") for word in message.split() if "in/" in word
    }
