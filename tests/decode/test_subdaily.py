import itertools

import eccodes
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from made import close, hourly, ra64

from heliogrid import HeliogridWarning, InputError, estimate, open_weather


def daily(tmp_path, *parts, **options):
    xr.merge(parts).to_netcdf(tmp_path / "hourly.nc")
    return open_weather(tmp_path / "hourly.nc", **options)


def test_one_cloudy_local_day_is_one_low_day():
    local = np.arange(6 * 24) + 10
    amplitude = np.where(local // 24 == 3, 1, 6)
    rs = estimate(hourly(290 - amplitude * np.cos(2 * np.pi * (local - 3) / 24), lon=[150])).rs.squeeze()
    assert rs.time[rs < 0.6 * rs.max()].dt.day.values.tolist() == [4]


@given(st.integers(0, 99), st.integers(1, 100), st.sampled_from([1, 3]))
def test_extremes_by_local_day_agree_with_pandas(seed, chunk, hours):
    random = np.random.default_rng(seed)
    lon = [-179.0, -7.5, 7.4, 7.5, 179.9, 200.0, random.uniform(0, 360)]
    weather = hourly(random.uniform(280, 300, (120 // hours, len(lon))), lon, step=f"{hours}h")
    weather.t2m[random.integers(120 // hours), 0, 2] = np.nan
    spread = estimate(weather.chunk(valid_time=chunk, longitude=3), "regression", {"a": 0, "b": 1}).rs
    for column, degrees in enumerate(lon):
        series = weather.t2m[:, 0, column].to_series()
        days = series.shift(int(np.floor(((degrees + 180) % 360 - 180) / 15 + 0.5)), "h").resample("D")
        wanted = (days.max() - days.min())[days.count() == 24 // hours]
        close(spread[:, 0, column].to_series().dropna(), wanted)


@pytest.mark.parametrize(("day", "first"), [("utc", 0), ("+8", 16), ("-3", 3), ("+5:30", 19)])
def test_the_day_can_start_anywhere(day, first, tmp_path):
    close(daily(tmp_path, hourly(273.15 + np.arange(60)), day=day).tmin[0], first)


@pytest.mark.parametrize("running", [True, False])
def test_radiation_is_summed_once_and_credited_to_the_day_it_covers(running, tmp_path):
    hours = (np.arange(73) - 1) % 24 + 1
    weather = daily(
        tmp_path,
        hourly(280 + hours),
        hourly(0.36e6 * (hours if running else hours * 0 + 1), name="ssrd", units="J m**-2"),
    )
    close(weather.rs[:3], 8.64)


def test_a_forecasts_totals_never_restart(tmp_path):
    hours = np.arange(73)
    weather = daily(tmp_path, hourly(280 + hours % 24), hourly(0.36e6 * hours, name="ssrd", units="J m**-2"))
    close(weather.rs[:3], 8.64)


def write_grib(path, parameters, periods, days=4):
    """`parameters` gives a name its statistic, and its value for a period's hours."""
    with path.open("wb") as file:
        for name, day, (first, last) in itertools.product(parameters, range(days), periods):
            statistic, value = parameters[name]
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            category, number = {"max": (0, 4), "min": (0, 5), "accum": (1, 8)}[statistic]
            keys = {"centre": 7, "productDefinitionTemplateNumber": 8, "dataDate": 20200601 + day}
            keys |= {"dataTime": 0, "parameterCategory": category, "parameterNumber": number}
            if statistic != "accum":
                keys |= {"typeOfFirstFixedSurface": 103, "level": 2}
            for key, own in (keys | {"stepType": statistic, "stepRange": f"{first}-{last}"}).items():
                eccodes.codes_set(message, key, own)
            size = eccodes.codes_get_size(message, "values")
            eccodes.codes_set_values(message, np.full(size, value(last - first), float))
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return path


EXTREMES = {"tmax": ("max", lambda hours: 295), "tmin": ("min", lambda hours: 285)}
QUARTERS = [(hour, hour + 6) for hour in range(0, 48, 6)]


@pytest.mark.parametrize("periods", [[(6, 12)], [(0, 6), (12, 18)]])
def test_grib_extremes_that_leave_out_hours_are_refused(periods, tmp_path, refused):
    refused("estimate", write_grib(tmp_path / "in.grib", EXTREMES, periods), "-o rs.nc", says="of 6 h only")


def test_grib_days_stamped_at_their_end_draw_a_warning(tmp_path, cli):
    assert (
        "end of each day"
        in cli("estimate", write_grib(tmp_path / "in.grib", EXTREMES, [(0, 24)]), "-o rs.nc").err
    )


def test_a_grib_forecast_with_rain_since_its_start(tmp_path):
    since_start = [(0, last) for _, last in QUARTERS]
    rain = write_grib(tmp_path / "rain.grib", {"tp": ("accum", lambda hours: hours / 4)}, since_start, 1)
    weather = open_weather([write_grib(tmp_path / "t.grib", EXTREMES, QUARTERS, 1), rain], day="utc")
    close(weather.tmax - weather.tmin, 10)
    close(weather.precip[1], 6)


def test_rain_stamped_at_midnight_belongs_to_the_day_before(tmp_path):
    rain = np.zeros(73)
    rain[[5, 24, 30, 40]] = 0.002, 0.004, 0.001, 0.001
    close(
        daily(tmp_path, hourly(280 + np.arange(73) % 24), hourly(rain, name="tp", units="m")).precip[
            :3, 0, 0
        ],
        [6, 2, 0],
    )


def test_step_extremes_win_over_t2m_only_where_they_cover_the_day(tmp_path):
    base = 280.0 + np.arange(73) % 24
    parts = [hourly(base + shift, name=name) for name, shift in (("t2m", 0), ("mx2t", 1), ("mn2t", -1))]
    parts[1].mx2t[24] = 320
    close(daily(tmp_path, *parts).tmax[:2, 0, 0] + 273.15, [320, 304])
    sparse = [part.isel(valid_time=slice(None, None, 3)) for part in parts]
    close(daily(tmp_path, *sparse).tmax[0] + 273.15, 301)


def test_an_impossible_step_makes_its_day_impossible():
    values = 280.0 + np.arange(72) % 24
    values[30] = -9999
    result = estimate(hourly(values), extras="flags")
    assert result.flags.values.ravel().tolist() == [0, 2, 0]
    close(result.rs[0], 0.16 * ra64(153, 45) * np.sqrt(23))


def test_long_steps_warn_and_one_value_a_day_is_refused():
    with pytest.warns(HeliogridWarning, match="steps of 6 hours"):
        estimate(hourly(280 + np.arange(12) % 4 * 3, step="6h"))
    with pytest.raises(InputError, match="no range"):
        estimate(hourly(280 + np.arange(12), step="D"))


def test_a_change_of_step_is_reported():
    weather = hourly(280 + np.arange(240) % 24).isel(valid_time=[*range(144), *range(144, 240, 3)])
    with pytest.warns(HeliogridWarning, match="3 days of 't2m' lack steps of 1 h"):
        estimate(weather)
