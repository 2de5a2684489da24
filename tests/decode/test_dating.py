"""Which days or months the steps stand for, and on what evidence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made import close, expected, grid, hourly, opened, ra64

from heliogrid import HeliogridWarning, InputError, estimate, inspect


def stamped(stamps, bounds=None, **attrs):
    weather = (
        grid(len(stamps)).assign_coords(time=pd.to_datetime(stamps, format="ISO8601")).assign_attrs(attrs)
    )
    if bounds is not None:
        weather["time_bnds"] = (("time", "nv"), np.array(bounds, "M8[ns]"))
        weather.time.attrs["bounds"] = "time_bnds"
        weather.time.encoding["units"] = "hours since 2000-01-01"
    return weather


def undated(steps, dim="band"):
    return grid(steps).drop_vars("time").rename(time=dim)


def steps_of(result):
    """Days as YYYY-MM-DD, and months as YYYY-MM."""
    form = "%Y-%m" if result.attrs["frequency"] == "mon" else "%Y-%m-%d"
    return result.time.dt.strftime(form).values.tolist()


@pytest.mark.parametrize(
    ("stamps", "monthly"),
    [
        (["2020-01-01", "2020-02-01"], True),
        (["2020-01-16", "2020-02-15"], True),
        (["2020-01-31", "2020-02-29"], True),
        (["2020-01-05", "2020-02-20", "2020-03-09"], True),
        (["2019-10-01", "2019-11-01", "2020-10-01", "2020-11-01"], True),
        (["2020-01-01"], False),
        (["2020-01-05", "2020-02-20"], False),
        (["2020-01-31", "2020-02-01"], False),
        (["2020-01-01", "2020-03-01", "2020-05-01"], False),
        (["2020-01-01", "2020-02-01", "2020-03-01", "2020-03-02"], False),
    ],
)
def test_spacing_tells_months_from_days(stamps, monthly):
    assert steps_of(estimate(stamped(stamps))) == [stamp[:7] if monthly else stamp for stamp in stamps]


def test_a_month_has_the_mean_sun_of_its_days():
    weather = stamped(["2021-03-01"], frequency="mon")
    ra = ra64(np.arange(60, 91)[:, None, None], weather.lat.values[:, None]).mean(0)
    close(estimate(weather).rs[0], 0.16 * ra * np.sqrt(weather.tmax - weather.tmin).values[0])


MONTHS = [("2020-01-01", "2020-02-01"), ("2020-02-01", "2020-03-01")]
DAYS = [("2020-01-01", "2020-01-02"), ("2020-01-02", "2020-01-03")]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("stamps", "bounds", "steps", "says"),
    [
        (["2020-02-01", "2020-03-01"], MONTHS, ["2020-01", "2020-02"], "each stamp ends the month"),
        (["2020-01-20"], MONTHS[:1], ["2020-01"], "monthly by the bounds"),
        (["2020-01-02", "2020-01-03"], DAYS, ["2020-01-01", "2020-01-02"], "each stamp ends the day"),
        (["2020-01-01", "2020-01-02"], DAYS, ["2020-01-01", "2020-01-02"], "daily, from the coordinate"),
        (["2020-01-02T09"], [("2020-01-01T09", "2020-01-02T09")], ["2020-01-02"], "daily, from"),
        (
            ["2020-01-01", "2020-02-01"],
            [DAYS[0], ("2020-02-01", "2020-02-02")],
            ["2020-01-01", "2020-02-01"],
            "daily by the bounds",
        ),
    ],
)
def test_steps_are_dated_by_their_bounds(stamps, bounds, steps, says, lazy):
    weather = stamped(stamps, bounds)
    result = estimate(weather.chunk() if lazy else weather)
    assert steps_of(result) == steps
    assert says in result.attrs["dates"]


def test_the_summary_and_inspect_say_how_dates_were_settled(tmp_path, cli):
    weather = stamped(["2020-01-02", "2020-01-03"], DAYS)
    weather.to_netcdf(tmp_path / "in.nc")
    ran = cli("estimate in.nc -o rs.nc --json")
    how = "daily, from the coordinate 'time'; each stamp ends the day that it stands for, by its bounds"
    assert ran.json["dates"] == inspect("in.nc")["dates"] == how
    assert "dated the day before" in ran.err
    close(opened("rs.nc").rs, expected(weather.assign_coords(time=pd.date_range("2020-01-01", periods=2))))
    assert cli("estimate in.nc -o as_is.nc --dates daily --json").json["period"] == "2020-01-02 to 2020-01-03"


THREE_DAYS = ["2020-02-28", "2020-02-29", "2020-03-01"]


@pytest.mark.parametrize(
    "dated",
    [
        lambda w: w.assign_coords(date=("band", pd.to_datetime(THREE_DAYS))),
        lambda w: w.assign_coords(
            band=[1, 2, 3], when=("band", [58, 59, 60], {"units": "days since 2020-01-01"})
        ),
        lambda w: w.assign_coords(band=["X2020.02.28", "X2020.02.29", "X2020.03.01"]),
        lambda w: w.assign(date=("band", [20200228, 20200229, 20200301])),
        lambda w: w.assign(year=("band", [2020] * 3), month=("band", [2, 2, 3]), day=("band", [28, 29, 1])),
        lambda w: w.assign(year=2020, doy=("band", [59, 60, 61])),
        lambda w: w.assign_attrs(time_coverage_start="2020-02-28", time_coverage_end="2020-03-01T23:59:59Z"),
    ],
)
def test_dates_come_from_anywhere_in_the_file_before_its_name(dated, tmp_path):
    dated(undated(3)).to_netcdf(tmp_path / "weather_2011-07-01.nc")
    result = estimate(tmp_path / "weather_2011-07-01.nc")
    assert steps_of(result) == THREE_DAYS
    close(result.rs, expected(grid(3, start=THREE_DAYS[0])))


@pytest.mark.parametrize(
    ("weather", "says"),
    [
        (grid(3).assign_coords(date=("time", pd.date_range("2021-06-01", periods=3))), "conflict"),
        (grid(3).assign_coords(date=("time", pd.date_range("2020-01-02", periods=3))), "conflict"),
        (stamped(["2021-06-01", "2021-06-02"], DAYS), "outside their own bounds"),
        (stamped(["2020-01-01", "2020-01-02"], frequency="mon"), "several steps in a month"),
        (stamped(["2020-01-01"], DAYS[:1], frequency="mon"), "bounds are a day long"),
        (stamped(["2020-01-01"], [("2020-01-01", "2020-01-09")]), "covers 8 days"),
        (stamped(["2020-01-01T12"], [("2020-01-01T06", "2020-01-01T12")]), "covers 6 h only"),
        (undated(3), "3 steps have no date"),
        (grid(3).assign_coords(time=[1, 2, 3]), "--dates"),
    ],
)
def test_conflicts_and_missing_dates_stop_the_run_and_name_the_option(weather, says, tmp_path, refused, cli):
    weather.to_netcdf(tmp_path / "in.nc")
    assert "--dates" in refused("estimate in.nc -o rs.nc", says=says).err
    cli("estimate in.nc -o rs.nc --dates 2020-06-01")
    close(opened("rs.nc").rs, expected(grid(len(weather.tmax), start="2020-06-01")))


def test_the_option_gives_or_overrides_dates():
    assert steps_of(estimate(undated(3), dates="2020-02-28")) == THREE_DAYS
    assert steps_of(estimate(undated(3), dates="2019-12")) == ["2019-12", "2020-01", "2020-02"]
    assert steps_of(estimate(stamped(["2020-01-05"]), dates="monthly")) == ["2020-01"]
    firsts = ["2020-01-01", "2020-02-01", "2020-03-01"]
    assert steps_of(estimate(stamped(firsts), dates="daily")) == firsts
    with pytest.warns(HeliogridWarning, match="which began on 2020-01-01"):
        assert steps_of(estimate(grid(3), dates="2020-02-28")) == THREE_DAYS
    assert steps_of(estimate(grid(2, calendar="360_day"), dates="2020-02-30")) == ["2020-02-30", "2020-03-01"]


@pytest.mark.parametrize(
    ("dates", "says"),
    [("2021-02-29", "no day of"), ("weekly", "not understood"), ("monthly", "several steps in a month")],
)
def test_an_option_that_cannot_be_right(dates, says):
    with pytest.raises(InputError, match=says):
        estimate(grid(3), dates=dates)


def test_the_option_counts_on_through_numbered_files(tmp_path):
    weather = undated(6)
    for number, part in ((9, slice(2)), (10, slice(2, 4)), (11, slice(4, 6))):
        weather.isel(band=part).to_netcdf(tmp_path / f"part{number}.nc")
    close(estimate(tmp_path, dates="2020-06-01").rs, expected(grid(6, start="2020-06-01")))
    (tmp_path / "part10.nc").unlink()
    with pytest.raises(InputError, match="cannot tell the order"):
        estimate(tmp_path, dates="2020-06-01")


def climatology(starts, ends, stamps, calendar="standard"):
    """Of 1991 to 2020, as CF 7.4 has it. The days are counted from 1991-01-01."""
    attrs = {"units": "days since 1991-01-01", "calendar": calendar, "climatology": "climatology_bounds"}
    weather = grid(len(stamps)).assign_coords(time=("time", stamps, attrs))
    return weather.assign(climatology_bounds=(("time", "nv"), np.stack([starts, ends], 1)))


def days_from_1991(dates):
    return (dates - pd.Timestamp("1991-01-01")).days.to_numpy(float)


@pytest.mark.parametrize("by_xarray", [False, True])
def test_a_daily_climatology(by_xarray, tmp_path):
    first_year = pd.date_range("1991-01-01", "1991-12-31")
    ends = first_year + pd.DateOffset(years=29) + pd.Timedelta(days=1)
    weather = climatology(days_from_1991(first_year), days_from_1991(ends), days_from_1991(first_year) + 0.5)
    weather.to_netcdf(tmp_path / "in.nc")
    result = estimate(xr.load_dataset(tmp_path / "in.nc") if by_xarray else tmp_path / "in.nc")
    close(result.rs, expected(grid(365, start="1991-01-01")))


def test_one_month_of_a_climatology_is_a_month():
    starts, ends = pd.to_datetime(["1991-07-01"]), pd.to_datetime(["2020-08-01"])
    weather = climatology(days_from_1991(starts), days_from_1991(ends), days_from_1991(starts) + 15)
    assert steps_of(estimate(weather)) == ["1991-07"]


def test_a_seasonal_climatology_is_refused():
    starts, ends = pd.to_datetime(["1991-03-01", "1991-06-01"]), pd.to_datetime(["2020-06-01", "2020-09-01"])
    with pytest.raises(InputError, match="covers 92 days"):
        estimate(climatology(days_from_1991(starts), days_from_1991(ends), days_from_1991(starts) + 45))


def test_climatologies_that_xarray_made():
    weather = grid(365, start="2019-01-01")
    assert steps_of(estimate(weather.groupby("time.month").mean())) == [f"2001-{m:02d}" for m in range(1, 13)]
    close(estimate(weather.groupby("time.dayofyear").mean()).rs, expected(weather))


@pytest.mark.parametrize(
    ("methods", "history", "is_refused"),
    [
        ("time: maximum within days time: maximum over days", "", True),
        ("time: maximum", "cdo monmax in.nc out.nc", True),
        ("time: maximum within days time: mean over days", "", False),
        ("time: maximum", "cdo monmean -daymax in.nc out.nc", False),
    ],
)
def test_the_extremes_of_whole_months_are_not_monthly_means(methods, history, is_refused):
    weather = stamped(["2020-01-01", "2020-02-01"], history=history)
    weather.tmax.attrs["cell_methods"] = methods
    if is_refused:
        with pytest.raises(InputError, match="extremes of whole months"):
            estimate(weather)
    assert steps_of(estimate(weather, dates="monthly" if is_refused else None)) == ["2020-01", "2020-02"]


@pytest.mark.parametrize("lead", ["step", "forecast_period"])
def test_a_forecast_is_dated_by_its_start_and_lead_times(lead):
    start = ((), 0, {"units": "days since 2020-02-27", "standard_name": "forecast_reference_time"})
    forecast = undated(3, lead).assign_coords(
        {lead: (lead, [24, 48, 72], {"units": "hours"}), "start": start}
    )
    assert steps_of(estimate(forecast)) == THREE_DAYS


def test_dates_that_vary_by_place_are_refused_as_such():
    days = np.add.outer(np.arange(3), [0, 100, 200])
    weather = undated(3, "obs").assign_coords(time=(("obs", "lat"), days, {"units": "days since 2020-01-01"}))
    with pytest.raises(InputError, match="vary from place to place"):
        estimate(weather)


def test_the_option_keeps_the_time_of_day_of_hourly_steps():
    values = 280 + np.random.default_rng(0).uniform(0, 15, 72)
    redated = estimate(hourly(values, start="1970-01-01T06"), dates="2020-06-01")
    xr.testing.assert_equal(redated.rs, estimate(hourly(values, start="2020-06-01T06")).rs)


@pytest.mark.parametrize(
    "attrs", [{"long_name": "Mean monthly maximum temperature"}, {"GRIB_stepType": "avgid"}]
)
def test_a_lone_step_is_a_month_if_its_variables_say_so(attrs):
    weather = stamped(["2020-01-01"])
    weather.tmax.attrs |= attrs
    weather.tmin.attrs |= attrs
    assert steps_of(estimate(weather)) == ["2020-01"]
