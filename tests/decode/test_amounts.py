"""What time a stored amount of radiation or rain stands for."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made import close, grid, hourly

from heliogrid import InputError, open_weather

# Name, unit, role, a stored value for one hour, and the factor to the role's unit.
AMOUNTS = [("ssrd", "J m**-2", "rs", 1.5e6, 1e-6), ("tp", "m", "precip", 4e-4, 1e3)]


def download(path, name, unit, values, hour, spacing=0.25, **attrs):
    weather = grid(len(values), lat=(50, 50 - spacing), lon=(5, 5 + spacing), start="2020-06-01")
    stored = np.broadcast_to(np.reshape(values, (-1, 1, 1)), weather.tmax.shape)
    weather[name] = (weather.tmax.dims, stored, {"units": unit, **attrs})
    weather.assign_coords(time=weather.time + pd.Timedelta(hours=hour))[[name]].to_netcdf(path)
    return path


@pytest.mark.parametrize("spacing", [0.25, 0.1])
@pytest.mark.parametrize("hour", [12, 6, 23])
@pytest.mark.parametrize(("name", "unit", "role", "value", "factor"), AMOUNTS)
def test_part_of_a_day_is_not_its_total(name, unit, role, value, factor, hour, spacing, tmp_path):
    path = download(tmp_path / "in.nc", name, unit, [value] * 4, hour, spacing)
    with pytest.raises(InputError, match="not a daily total"):
        open_weather(path, roles=[role])
    close(open_weather(path, roles=[role], dates="daily")[role], value * factor)


@pytest.mark.parametrize(("name", "unit", "role", "value", "factor"), AMOUNTS)
def test_era5s_hour_before_midnight_is_refused_too(name, unit, role, value, factor, tmp_path):
    with pytest.raises(InputError, match="holds 1 hour only"):
        open_weather(download(tmp_path / "in.nc", name, unit, [value] * 4, 0), roles=[role])


@pytest.mark.parametrize(("file", "spacing"), [("in.nc", 0.1), ("era5-land.nc", 0.5)])
@pytest.mark.parametrize(("name", "unit", "role", "value", "factor"), AMOUNTS)
def test_era5_lands_midnight_is_the_day_before(name, unit, role, value, factor, file, spacing, tmp_path):
    totals = value * np.array([8, 10, 12, 14])
    read = open_weather(download(tmp_path / file, name, unit, totals, 0, spacing), roles=[role])[role]
    assert read.time.dt.strftime("%m-%d").values.tolist() == ["05-31", "06-01", "06-02", "06-03"]
    close(read[:, 0, 0], totals * factor)


@pytest.mark.parametrize(("hour", "spacing"), [(0, 0.1), (0, 0.25), (12, 0.25)])
def test_sums_that_the_user_made_keep_their_dates(hour, spacing, tmp_path):
    path = download(tmp_path / "in.nc", "ssrd", "J m**-2", [2e7] * 4, hour, spacing, cell_methods="time: sum")
    rs = open_weather(path, roles=["rs"]).rs
    assert rs.time.dt.day.values.tolist() == [1, 2, 3, 4]
    close(rs, 20)


def test_an_hours_mean_flux_is_not_the_days(tmp_path):
    with pytest.raises(InputError, match="not a daily total"):
        open_weather(download(tmp_path / "in.nc", "avg_sdswrf", "W m**-2", [300.0] * 4, 12), roles=["rs"])


def months_of(path, name, unit, value, start="2021-01-01"):
    weather = grid(3).assign_coords(time=pd.date_range(start, periods=3, freq="MS"))
    weather[name] = (weather.tmax.dims, np.full(weather.tmax.shape, float(value)), {"units": unit})
    weather.to_netcdf(path)


@pytest.mark.parametrize(
    ("role", "unit", "total"),
    [("precip", "mm", 56), ("precip", "mm/month", 56), ("rs", "MJ m-2 month-1", 28), ("rs", "MJ m-2", 280)],
)
def test_a_monthly_total_is_spread_over_the_true_length_of_its_month(role, unit, total, tmp_path):
    months_of(tmp_path / "in.nc", role, unit, total)
    close(open_weather(tmp_path / "in.nc")[role][:, 0, 0], total / np.array([31, 28, 31]))


def test_monthly_totals_are_not_joined_to_daily_means(tmp_path):
    months_of(tmp_path / "a.nc", "precip", "mm/day", 2)
    months_of(tmp_path / "b.nc", "precip", "mm", 60, start="2021-04-01")
    with pytest.raises(InputError, match="mixes totals"):
        open_weather(tmp_path, roles=["precip"])


def test_a_daily_mean_of_hourly_amounts_is_an_amount_for_one_hour(tmp_path):
    made = xr.load_dataset(download(tmp_path / "in.nc", "ssrd", "J m**-2", [0.5e6] * 4, 11))
    made.assign_attrs(history="cdo daymean hours.nc days.nc").to_netcdf(tmp_path / "days.nc")
    close(open_weather(tmp_path / "days.nc", roles=["rs"]).rs, 12)


@pytest.mark.parametrize("stamped_at", [0, 1])
def test_bounds_say_which_hour_an_amount_covers(stamped_at, tmp_path):
    hours = np.arange(72)
    rain = hourly(1 + hours // 24, name="pr", units="mm")
    rain["edges"] = (("valid_time", "nv"), np.stack([hours, hours + 1], 1))
    attrs = {"units": "hours since 2020-06-01", "bounds": "edges"}
    rain.assign_coords(valid_time=("valid_time", hours + stamped_at, attrs)).to_netcdf(tmp_path / "in.nc")
    close(open_weather(tmp_path / "in.nc", roles=["precip"]).precip[:, 0, 0], [24, 48, 72])
