"""Stamps of every kind, against cftime and the calendar."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from made import close, expected, grid, hourly

from heliogrid import InputError, estimate, open_weather
from heliogrid.decode.time.parse import decode_stamps

CALENDARS = [
    *("standard", "gregorian", "proleptic_gregorian", "julian"),
    *("noleap", "365_day", "all_leap", "366_day", "360_day"),
]
UNITS_IN_A_DAY = {
    **dict.fromkeys(("days", "day", "d", "Days"), 1),
    **dict.fromkeys(("hours", "hr", "h"), 24),
    **dict.fromkeys(("minutes", "min"), 1440),
    **dict.fromkeys(("seconds", "sec", "s"), 86400),
    **dict.fromkeys(("milliseconds", "ms", "msec"), 86400_000),
    "microseconds": 86400_000_000,
}


def decoded(values, units, **attrs):
    return decode_stamps(xr.Variable("time", np.asarray(values), {"units": units, **attrs}))


def as_text(time):
    clocks = [f"{s // 3600:02d}:{s // 60 % 60:02d}" for s in (time.seconds % 86400).tolist()]
    return [f"{label} {clock}" for label, clock in zip(time.labels(), clocks, strict=True)]


@settings(max_examples=300)
@given(
    calendar=st.sampled_from(CALENDARS),
    unit=st.sampled_from(list(UNITS_IN_A_DAY)),
    date=st.tuples(
        st.sampled_from([1, 850, 1582, 1800, 1900, 2000, 2299]), st.integers(1, 9), st.integers(1, 28)
    ),
    form=st.sampled_from(["{}-{}-{}", "{:04d}-{:02d}-{:02d}"]),
    clock=st.sampled_from(
        ["", " 00:00:00", " 12:00", "T06:30:00Z", " 0:0:0.0", " 18:00:00 -06:00", " 00:00 +05:45"]
    ),
    eighths=st.lists(st.integers(0, 8 * 200_000), min_size=1, max_size=4),
    dtype=st.sampled_from(["f8", "i8"]),
)
def test_cf_numbers_agree_with_cftime(calendar, unit, date, form, clock, eighths, dtype):
    units = f"{unit} since {form.format(*date)}{clock}"
    values = (np.array(eighths) / 8 * UNITS_IN_A_DAY[unit]).astype(dtype)
    assume(values.max() < 2**53)
    wanted = cftime.num2date(values, units, calendar)
    time = decoded(values, units, calendar=calendar).utc
    assert as_text(time) == [
        f"{t.year:04d}-{t.month:02d}-{t.day:02d} {t.hour:02d}:{t.minute:02d}" for t in wanted
    ]
    assert time.dates.day_of_year.tolist() == [t.dayofyr for t in wanted]
    assert time.dates.month_length.tolist() == [t.daysinmonth for t in wanted]


@pytest.mark.parametrize(
    ("units", "value", "utc"),
    [
        ("hours since 2020-03-01T12", 1, "2020-03-01 13:00"),
        ("hours since 2020-03-01 12", 1, "2020-03-01 13:00"),
        ("hours since 20200301T1230", 1, "2020-03-01 13:30"),
        ("hours since 2020-03-01 00:00 -6", 1, "2020-03-01 07:00"),
        ("hours since 2020-03-01 00:00:00 UTC+8", 1, "2020-02-29 17:00"),
        ("hours since 2020/03/01", 1, "2020-03-01 01:00"),
        ("hours since 1 March 2020", 1, "2020-03-01 01:00"),
        ("days since 2020", 60, "2020-03-01 00:00"),
        ("ms since 2020-03-01", 3_600_000, "2020-03-01 01:00"),
        ("nanoseconds since 2020-03-01", 3600 * 10**9, "2020-03-01 01:00"),
        ("weeks since 2020-03-01", 2, "2020-03-15 00:00"),
        ("months since 1960-01-01", 722.5, "2020-03-01 00:00"),
        ("day as %Y%m%d.%f", 20200301.5, "2020-03-01 12:00"),
        ("", 2020061, "2020-03-01 00:00"),
        ("", 2020030106, "2020-03-01 06:00"),
        ("days since 2020-03-01", 1 / 24 - 1e-9, "2020-03-01 01:00"),
        ("days since 2020-03-01 07:00", np.float32(17 / 24), "2020-03-02 00:00"),
        ("days after 2020-03-01", 1, "2020-03-02 00:00"),
        ("hours since 0000-01-01 00:00:00", 366, "2000-01-16 06:00"),
    ],
)
def test_forms_that_cftime_misreads_or_lacks(units, value, utc):
    assert as_text(decoded([value], units).utc) == [utc]


@pytest.mark.parametrize("calendar", ["utc", "TAI", "Gregorian"])
def test_other_names_of_the_standard_calendar(calendar):
    assert decoded([60], "days since 2020-01-01", calendar=calendar).utc.labels() == ["2020-03-01"]


@pytest.mark.parametrize("zone", ["+05:45", "+05:15", "-03:30"])
def test_coarse_floats_are_rounded_on_their_own_clock(zone):
    stamps = decoded(np.float32([43889, 43890]), f"days since 1900-01-01 00:00 {zone}")
    assert as_text(stamps.local) == ["2020-03-01 00:00", "2020-03-02 00:00"]


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        ([0, 1], {"units": "days since 01-03-2020"}),
        ([0, 1], {"units": "days since 2020-02-30"}),
        ([0, 1], {"units": "days since 2020-03-01 noon sharp"}),
        ([0, 1], {"units": "days since 2020-03-01 00:00 +25:00"}),
        ([0, 1], {"units": "years since 2020-01-01"}),
        ([0, 1], {"units": "m since 2020-01-01"}),
        ([0, 1], {"units": "days since 2020-01-01", "calendar": "none"}),
        ([0, 1], {"units": "days since 2020-01-01", "month_lengths": [34, 31, 32] * 4}),
        ([0, np.nan], {"units": "days since 2020-01-01"}),
        ([0, -999], {"units": "days since 2020-01-01", "_FillValue": -999}),
        ([0, 9.969209968386869e36], {"units": "days since 2020-01-01"}),
        (np.float32([20200301, 20200302]), {"units": "day as %Y%m%d.%f"}),
    ],
)
def test_what_names_no_dates_is_refused(values, attrs):
    with pytest.raises(InputError, match="dates="):
        decoded(values, **attrs)


@pytest.mark.parametrize("zone", ["+08:00", "+14:00", "-06:00", "+0530", "CST"])
def test_daily_values_keep_the_date_of_their_own_zone(zone, tmp_path):
    weather = grid(3, start="2020-03-01")
    stored = weather.assign_coords(
        time=("time", [0, 1, 2], {"units": f"days since 2020-03-01 00:00:00 {zone}"})
    )
    stored.to_netcdf(tmp_path / "in.nc")
    for inputs in (open_weather(tmp_path / "in.nc"), stored, xr.load_dataset(tmp_path / "in.nc")):
        rs = estimate(inputs).rs
        assert rs.time.dt.strftime("%m-%d").values.tolist() == ["03-01", "03-02", "03-03"]
        close(rs, expected(weather))


def test_hours_in_a_zone_are_cut_into_the_same_days_as_in_utc():
    weather = hourly(280 + np.random.default_rng(0).uniform(0, 15, 96), lon=[120], start="2020-03-01")
    local = weather.assign_coords(
        valid_time=("valid_time", np.arange(96), {"units": "hours since 2020-03-01 08:00 +08:00"})
    )
    xr.testing.assert_equal(estimate(local).rs, estimate(weather).rs)
    local.valid_time.attrs["units"] = "hours since 2020-03-01 08:00 CST"
    with pytest.raises(InputError, match="offset from UTC"):
        estimate(local)


def test_a_pandas_index_with_a_zone_keeps_its_dates():
    weather = grid(3, start="2020-03-01")
    zoned = weather.assign_coords(time=pd.date_range("2020-03-01", periods=3, tz="Asia/Tokyo"))
    close(estimate(zoned).rs, expected(weather))


@pytest.mark.parametrize(
    "stamps",
    [
        ("time", np.arange(3) + 86399 / 86400, {"units": "days since 2020-02-29"}),
        pd.date_range("2020-02-29 23:59:59.999", periods=3),
        pd.period_range("2020-02-29", periods=3, freq="D").to_timestamp(how="end"),
        xr.date_range("2020-02-29 23:59:59.999", periods=3, use_cftime=True),
    ],
)
def test_the_last_instant_of_a_day_is_not_rounded_into_the_next(stamps):
    weather = grid(3, start="2020-02-29")
    close(estimate(weather.assign_coords(time=stamps)).rs, expected(weather))
