"""A unit that is only assumed must give a climate."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest
from made import close, expected, grid, hourly, ra64

from heliogrid import HeliogridWarning, InputError, estimate, open_weather
from heliogrid.decode.units.climate import CHECKED_ROLES, check_climate
from heliogrid.decode.units.convert import settle_unit

PAIR = ["tmax", "tmin"]
OTHER_UNITS = {"degF": lambda celsius: celsius * 1.8 + 32, "tenths": lambda celsius: celsius * 10}


def unlabelled(lat, start, tmax, tmin, days=30):
    weather = grid(days, lat=(lat, lat - 0.1), start=start)
    noise = np.random.default_rng(0).normal(0, 0.8, (2, *weather.tmax.shape)).astype("f4")
    return weather.assign(
        tmax=(weather.tmax.dims, tmax + noise[0]), tmin=(weather.tmax.dims, tmin + noise[1])
    )


@pytest.mark.parametrize(
    ("lat", "start", "tmax", "tmin", "says"),
    [
        (42, "2020-01-01", 34, 19, "too warm"),  # degF
        (-45, "2020-07-01", 45, 32, "too warm"),
        (50, "2020-01-01", 12, -7, "too warm"),  # degF, and as mild as the Irish coast if it were degC
        (46, "2020-01-01", -5, -42, "daily range"),  # tenths
        (10, "2020-01-01", 305, 240, "too cold"),  # tenths, each of which is possible in K
        (10, "2020-01-01", -30, -40, "too cold"),
    ],
)
def test_a_winter_in_another_unit_is_refused(lat, start, tmax, tmin, says, tmp_path, refused):
    weather = unlabelled(lat, start, tmax, tmin)
    weather.to_netcdf(tmp_path / "in.nc")
    refused("estimate in.nc -o rs.nc", says="--units tmax=UNIT --units tmin=UNIT")
    with pytest.raises(InputError, match="not plausible as degC"):
        estimate(weather)
    lazy = estimate(weather.chunk(lon=2))
    with pytest.raises(InputError, match=says if tmax < 200 else "impossible"):  # K is not tried on dask
        lazy.compute()
    assert estimate(weather, units=dict.fromkeys(PAIR, "K" if tmax > 200 else "degC")).rs.notnull().all()


@pytest.mark.parametrize(
    ("lat", "start", "tmax", "tmin", "days"),
    [
        (36.5, "2020-07-01", 50, 35, 30),  # a desert below sea level
        (-78, "2020-08-01", -68, -75, 30),  # the Antarctic plateau
        (63, "2020-01-01", -45, -52, 30),  # eastern Siberia
        (52, "2020-01-01", 12, 7, 30),  # an Atlantic coast
        (-18, "2020-07-01", 14, -12, 30),  # the Altiplano
        (-35, "2020-01-01", 35, 20, 30),  # a southern summer
        (51, "2020-01-15", 17, -3, 1),  # a day of foehn
    ],
)
def test_the_worlds_extreme_climates_pass(lat, start, tmax, tmin, days):
    weather = unlabelled(lat, start, tmax, tmin, days)
    close(estimate(weather).rs.count(), weather.tmax.size)


def test_kelvin_is_assumed_with_a_warning(tmp_path):
    weather = grid(start="2020-06-01")
    (weather + 273.15).drop_attrs().to_netcdf(tmp_path / "in.nc")
    with pytest.warns(HeliogridWarning, match="K, assumed"):
        close(estimate(open_weather(tmp_path / "in.nc")).rs, expected(weather))


def test_an_hourly_winter_in_fahrenheit_is_refused():
    with pytest.raises(InputError, match="units="):
        estimate(hourly(30 + 8 * np.sin(np.arange(480) / 24 * 2 * np.pi), start="2020-01-01", units=""))


@pytest.mark.parametrize(
    ("role", "factor", "says"),
    [("rs", 1 / 3.6, "a quarter"), ("rs", 11.57, "more radiation"), ("sunshine", 10, "than daylight")],
)
def test_radiation_and_sunshine_are_held_to_the_sun(role, factor, says):
    day = np.arange(1, 91)
    share = np.random.default_rng(0).uniform(0.2, 0.7, len(day))
    values = share * (ra64(day, 52) if role == "rs" else 8)
    check_climate({role: values}, {role: "it"}, 52, day)
    with pytest.raises(InputError, match=says):
        check_climate({role: values * factor}, {role: "it"}, 52, day)


@pytest.mark.parametrize("factor", [1e-3, 1 / 86400])
def test_rain_in_metres_or_as_a_flux_does_not_pass_as_millimetres(factor):
    rain = grid(roles=["precip"]).precip.values
    assert settle_unit("precip", "it", None, rain)[1].describe() == "mm d-1, assumed"
    with pytest.raises(InputError, match="are not mm"):
        settle_unit("precip", "it", None, rain * factor)


@pytest.mark.parametrize("unit", [None, "MJ m-2"])
def test_a_polar_night_is_no_wrong_unit(unit):
    assert settle_unit("rs", "it", unit, np.repeat([0, 0.01], [25, 6]))[0].is_identity
    with pytest.raises(InputError, match="impossible"):
        settle_unit("rs", "it", "J m-2", np.linspace(5, 25, 31))


def test_one_station_in_another_unit_is_found_among_many():
    lat = np.repeat([40.0, 41, 42, 43], 30)
    values = {"tmax": np.where(lat == 42, 41, 5.0), "tmin": np.where(lat == 42, 23, -5.0)}
    with pytest.raises(InputError, match="at latitude 42"):
        check_climate(values, dict.fromkeys(PAIR, "it"), lat, np.tile(np.arange(1, 31), 4))


@pytest.fixture(scope="module")
def real_months(data):
    """Each month of each station and cell: its name, latitude, days of the year and columns."""
    months = []
    for folder, index in (("stations", "stations"), ("more_stations", "stations"), ("cells", "cells")):
        latitudes = pd.read_csv(data / folder / f"{index}.csv", index_col="station").lat
        for file in sorted((data / folder).glob("*.csv.gz")):
            rows = pd.read_csv(file, parse_dates=["date"])
            columns = {role: rows[role].to_numpy(float) for role in rows if role not in ("station", "date")}
            day = rows.date.dt.day_of_year.to_numpy()
            for name, at in rows.groupby(["station", rows.date.dt.year, rows.date.dt.month]).indices.items():
                months.append((name, latitudes[name[0]], day[at], {r: v[at] for r, v in columns.items()}))
    return months


def refusal(values, lat, day):
    """Why these columns, with no units, would be refused."""
    try:
        units = {role: settle_unit(role, role, None, column)[0] for role, column in values.items()}
        values = {role: column + units[role].offset for role, column in values.items()}
        check_climate(
            values, {role: role for role in values if role in CHECKED_ROLES}, lat, day, by_place=False
        )
    except InputError as error:
        return str(error)
    return None


def hardest_of(months):
    """In each band of latitude and calendar month, those with the extremes of level and of range."""
    with warnings.catch_warnings(action="ignore"):  # some months have no values
        rows = [
            (lat // 5, name[2], *np.nanmean([own["tmax"], own["tmin"], own["tmax"] - own["tmin"]], axis=1))
            for name, lat, _, own in months
        ]
    groups = pd.DataFrame(rows, columns=["band", "month", *PAIR, "range"]).dropna().groupby(["band", "month"])
    return [months[k] for k in np.union1d(groups.idxmax(), groups["tmin"].idxmin())]


def test_no_real_month_is_refused(real_months):
    """All 17,000 take minutes: set HELIOGRID_EVERY_MONTH after a change to the limits."""
    every = "HELIOGRID_EVERY_MONTH" in os.environ
    cases = [(month, list(month[3])) for month in real_months[:: 1 if every else 100]]
    cases += [(month, PAIR) for month in hardest_of(real_months)]
    assert len(cases) > 800
    faults = {
        name: refusal({role: values[role] for role in roles}, lat, day)
        for (name, lat, day, values), roles in cases
    }
    assert {name: fault for name, fault in faults.items() if fault} == {}


@pytest.mark.parametrize(("unit", "most_passing"), [("degF", 0.012), ("tenths", 0.012)])
def test_nearly_every_real_month_in_another_unit_is_refused(unit, most_passing, real_months):
    passed = []
    for _, lat, day, values in real_months[::13]:
        if np.isfinite(values["tmax"] + values["tmin"]).sum() >= 20:
            other = {role: OTHER_UNITS[unit](values[role]) for role in PAIR}
            passed.append(refusal(other, lat, day) is None)
    assert np.mean(passed) < most_passing
