"""Tables as people and loggers keep them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made import close, daily_cycle, grid, hargreaves_of, station_days, told

import heliogrid
from heliogrid import InputError

pytestmark = pytest.mark.usefixtures("empty_folder")
ROWS = station_days(92)


def save(header, rows, name="in.csv", **options):
    Path(name).write_text(header + "\n" + rows.to_csv(index=False, header=False, **options), "utf-8")
    return name


def check(inputs, rows=ROWS, **options):
    weather, said = told(heliogrid.open_weather, inputs, lat=45, **options)
    assert weather.time.dt.strftime("%F").values.tolist() == rows.date.dt.strftime("%F").tolist()
    for role in rows.columns.drop("date"):
        close(weather[role][:, 0], rows[role])
    return said


@pytest.mark.parametrize(
    "header",
    [
        "Date,Temperature,,Rain\n,Max,Min,",
        "Date,Temperature (°C),Temperature (°C),Rainfall\n,Maximum,Minimum,(mm)",
        ",Air temperature °C,,\nDate,High,Low,Rain",
        "Station Ames,,,\nDate,Max,Min,Rain\n,Temp,Temp,\n,°C,°C,mm",
        "Weather of 2019,,,\nDate,Tmax,Tmin,Rain",
    ],
)
def test_headings_over_several_rows(header):
    check(save(header, ROWS))


def test_joined_headings_serve_a_large_file_a_repeated_header_and_the_names_that_were_given_before():
    rows = station_days(9000).assign(tmax=lambda rows: rows.tmax.clip(upper=rows.tmin + 9))
    header = "Date,Temperature (°C),,Rain\n,Max,Min,"
    check(save(header, rows), rows)
    pages = [Path(save(header, part)).read_text("utf-8") for part in (ROWS[:40], ROWS[40:])]
    Path("pages.csv").write_text("".join(pages), "utf-8")
    assert not check("pages.csv")
    check(save(",Temperature,,\nDate,Max,Min,Rain", ROWS), var={"tmax": "Max", "tmin": "Min"})


def test_repeated_headings_are_told_apart_by_the_row_below_or_by_number(refused):
    flagged = ROWS.assign(a=8, b=8)[["date", "tmax", "a", "tmin", "b", "precip"]]
    check(save("date,tmax,tmax,tmin,tmin,rain\n,,quality,,quality,", flagged))
    save("date,tmax,tmax,tmin,tmin,rain", flagged)
    refused("estimate in.csv --lat 45 -o rs.csv", says="'tmax (column 2)', 'tmax (column 3)'")
    check("in.csv", var={"tmax": 2, "tmin": "in.csv:4"})
    check(save("date,3,2,rain", ROWS), var={"tmax": "3", "tmin": "2"})  # a name wins over a position
    ROWS.to_csv("bare.csv", index=False, header=False)
    check("bare.csv", var={"tmax": 2, "tmin": 3, "precip": 4}, date_column="1")


def by_month(role, across="day", rows=ROWS):
    parts = rows.assign(Year=rows.date.dt.year, Month=rows.date.dt.month, Day=rows.date.dt.day)
    keys = ["Year", "Month"] if across == "day" else ["Year", "Day"]
    return parts.pivot(index=keys, columns=across.title(), values=role)


@pytest.mark.parametrize("day", ["{}", "D{:02}", "Day {}"])
def test_a_month_to_a_row(day):
    for role, title in (
        ("tmax", "Daily maximum temperature (°C)"),
        ("tmin", "Daily minimum temperature (°C)"),
    ):
        wide = by_month(role).rename(columns=day.format).fillna(25)
        Path(f"{role[-1]}.csv").write_text(f"{title}\n{wide.to_csv()}", "utf-8")
    assert "1 values of x.csv are on days that do not exist" in check(
        ["x.csv", "n.csv"], ROWS.drop(columns="precip")
    )
    elements = pd.concat(
        {role.upper(): by_month(role) for role in ("tmax", "tmin", "precip")}, names=["Element"]
    )
    elements.rename(columns=day.format).to_csv("all.csv")
    assert not check("all.csv")


def test_a_year_that_is_written_once_and_a_row_of_means():
    wide = by_month("tmax").reset_index().assign(Year=["2019", "", ""], Month=["Jun", "July", "Aug"])
    Path("tmax.csv").write_text(wide.to_csv(index=False) + "Mean," + ",20.5" * 31 + "\n")
    assert "1 rows of tmax.csv have no date" in check("tmax.csv", ROWS[["date", "tmax"]])


@pytest.mark.parametrize(
    ("first", "second", "is_warned"),
    [
        ("Ames", "AMES.", True),
        ("Belém", "Belem", True),
        ("cell_52_+5", "cell_52_-5", False),
        ("plot 1.5", "plot 1-5", False),
        ("N5", "N-5", False),
    ],
)
def test_stations_with_like_names_stay_apart_and_spellings_are_named(first, second, is_warned):
    rows = ROWS.assign(station=[first] * 50 + [second] * 42)
    result, said = told(heliogrid.estimate, rows, lat=45)
    close(result.rs.sel(station=first)[:50], hargreaves_of(ROWS)[:50])
    assert result.rs.sel(station=second).count() == 42
    assert ("spellings of one" in said) == is_warned


def test_a_variable_of_a_long_table_may_change_its_case():
    long = ROWS.melt("date")
    long.loc[5, "variable"] = "TMAX"
    check(save("date,variable,value", long))


@pytest.mark.parametrize("names", [{"tmax": "X+", "tmin": "X-"}, {"tmax": "X", "tmin": "x"}])
def test_like_variables_of_a_long_table_that_share_their_days_stay_apart(names):
    check(save("date,variable,value", ROWS.rename(columns=names).melt("date")), var=names)


@pytest.mark.parametrize("remark", ["read at 9; checked", "gauge | screen", "wet, windy; late"])
def test_another_separator_in_every_remark_does_not_split_the_table(remark):
    ROWS.assign(station="Ames", remark=remark).to_csv("in.csv", index=False)
    pd.DataFrame({"station": ["Ames", "Colo"], "lat": [42, 43], "lon": [-93, -94], "credit": remark}).to_csv(
        "places.csv", index=False
    )
    result = heliogrid.estimate("in.csv", stations="places.csv")
    assert (result.lat.item(), result.lon.item()) == (42, -93)
    check("in.csv")


def test_a_column_for_each_month():
    rows = station_days(365, "2019-01-01").drop(columns="precip")
    names = dict(enumerate(pd.date_range("2019", periods=12, freq="MS").strftime("%b"), 1))
    for role in ("tmax", "tmin"):
        by_month(role, "month", rows).rename(columns=names).fillna(-99.9).to_csv(f"{role[-1]}.csv")
    check(["x.csv", "n.csv"], rows, var={"tmax": "x.csv", "tmin": "n.csv"})


def test_stations_side_by_side_are_read_and_other_wide_layouts_are_named(refused):
    other = station_days(92, seed=1)
    wide = pd.concat([ROWS[["date", "tmax", "tmin"]], other[["tmax", "tmin"]]], axis=1)
    result = heliogrid.estimate(save("Date,Ames,,Boone,\n,tmax,tmin,tmax,tmin", wide), lat=45)
    close(
        result.rs.sel(station=["Ames", "Boone"]), np.column_stack([hargreaves_of(ROWS), hargreaves_of(other)])
    )
    save(",Air,,Soil,\nDate,tmax,tmin,tmax,tmin", wide)
    refused("estimate in.csv --lat 45 -o rs.csv", says="by the column's number")
    save("date,Ames,Boone,Colo,Dows", wide, "tmax.csv")
    refused("estimate tmax.csv --lat 45 -o rs.csv", says="a column for each station")
    by_month("tmax").drop(columns=7).to_csv("tmax.csv")
    refused("estimate tmax.csv --lat 45 -o rs.csv", says="a column for each day")


@pytest.mark.parametrize(
    "head", ["Station  tmp1\nLati         42.0\nLong        -93.0\nElev          300\n", "Temperature\n"]
)
def test_swat2012_is_refused_by_its_name(head, refused):
    lines = (f"{row.date:%Y%j}{row.tmax:05.1f}{row.tmin:05.1f}\n" for row in ROWS.itertuples())
    Path("tmp1.tmp").write_text(head + "".join(lines))
    refused("estimate tmp1.tmp --lat 45 -o rs.csv", says="SWAT2012's layout")


def workbook(**sheets):
    with pd.ExcelWriter("in.xlsx") as book:
        for name, rows in sheets.items():
            rows.to_excel(book, sheet_name=name, index=False)
    return "in.xlsx"


def test_the_sheets_of_a_workbook(refused, cli):
    other = station_days(92, seed=1)
    legend = pd.DataFrame([["degC"] * 6], columns=["date", "tmax", "tmin", "precip", "rh", "wind"])
    assert not check(workbook(Legend=legend, Raw=ROWS.assign(tmax=7000), Data=ROWS))
    assert "The sheet 'Boone' of in.xlsx has weather too" in check(
        workbook(Ames=ROWS, Boone=other.drop(columns="precip"))
    )
    workbook(Ames=ROWS, Boone=other)
    refused("estimate in.xlsx --lat 45 -o rs.csv", says="(Ames, Boone). Choose one with --sheet")
    refused("estimate in.xlsx --lat 45 -o rs.csv --sheet Colo", says="which has Ames, Boone")
    for choice in ("Boone", "boone", 2):
        assert not check("in.xlsx", other, sheet=choice)
    assert "sheet= has no effect" in check(save("date,tmax,tmin,precip", ROWS), sheet="Ames")


@pytest.mark.parametrize("times", [["14:30", "Varias", "24:00", ""], ["1430", "2400", "0915", "1200"]])
def test_the_time_of_an_extreme_is_not_the_time_of_its_row(times):
    rows = ROWS.assign(Hora=times * 23)
    check(save("Fecha,T.Max,T.Min,Prec.,Hora", rows))
    both = pd.concat(rows.assign(station=name) for name in "AB")
    check(save("date,tmax,tmin,precip,time,station", both))


def test_a_day_of_the_year_beside_a_month():
    parts = {"year": ROWS.date.dt.year, "month": ROWS.date.dt.month, "day": ROWS.date.dt.day_of_year}
    check(ROWS.drop(columns="date").assign(**parts))


def test_names_that_take_turns_in_one_record_are_one_place():
    sources = np.random.default_rng(0).choice(["KAMW", "KAMW,KBNW", "KDSM"], 92)
    assert "taken as one place" in check(ROWS.assign(stations=sources))
    weather, said = told(heliogrid.open_weather, ROWS.assign(station=sources), lat=45)
    assert weather.sizes["station"] == 3
    assert "never share a date" in said
    assert not told(heliogrid.open_weather, ROWS.assign(site=["old"] * 40 + ["new"] * 52), lat=45)[1]


def months(rain, heading="precip"):
    rows = station_days(24).assign(date=pd.date_range("2019", periods=24, freq="MS"))
    return rows.drop(columns="precip").assign(**{heading: rain})


def test_bare_monthly_rain_is_a_total_or_is_not_guessed():
    totals = np.random.default_rng(0).uniform(10, 150, 24)
    weather, said = told(heliogrid.open_weather, months(totals), lat=30)
    close(weather.precip[:, 0], totals / weather.time.dt.days_in_month)
    assert "each month's total" in said
    weather, said = told(heliogrid.open_weather, months(totals / 30), lat=30)
    assert "precip" not in weather
    assert "each month's total or its mean day" in said
    close(heliogrid.open_weather(months(totals / 30, "precip (mm/day)"), lat=30).precip[:, 0], totals / 30)
    assert "more rain than" in told(heliogrid.open_weather, months(totals, "precip (mm/day)"), lat=30)[1]


def logger(ahead=0, days=10, start="2019-06-01"):
    """Hourly readings whose clock is so many hours ahead of solar time."""
    hours = np.arange(24 * days)
    times = pd.Timestamp(start) + pd.to_timedelta(hours, "h")
    return pd.DataFrame({"time": times, "temp": daily_cycle(hours + 24 - ahead, [0])[:, 0].round(2)})


def test_rain_is_held_against_its_rows():
    dekads = ROWS[::10].assign(precip=np.arange(10) * 9 + 20)
    assert "10 days apart" in told(heliogrid.open_weather, dekads, lat=45)[1]
    assert (
        "running total" in told(heliogrid.open_weather, ROWS.assign(precip=ROWS.precip.cumsum()), lat=45)[1]
    )
    rows, random = logger(), np.random.default_rng(0)
    showers = pd.Series(random.exponential(2, 240) * (random.random(240) < 0.2)).round(1)
    assert not told(heliogrid.open_weather, rows.assign(rain=showers), lat=45)[1]
    weather, said = told(
        heliogrid.open_weather, rows.assign(rain=showers.groupby(rows.index // 24).cumsum()), lat=45
    )
    assert "precip" not in weather
    assert "running total" in said


@pytest.mark.parametrize(("ahead", "is_warned"), [(0, False), (2, False), (-8, True), (7, True)])
def test_a_loggers_daily_cycle_is_held_against_its_clock(ahead, is_warned):
    assert ("If its times are in UTC" in told(heliogrid.open_weather, logger(ahead), lat=45)[1]) == is_warned


def test_a_logger_that_loses_many_days_to_blanks_says_so():
    rows = logger()
    rows.loc[(rows.index % 24 < 5) & (rows.index > 120), "temp"] = np.nan
    assert (
        "5 of 10 days of table in table have no temperature" in told(heliogrid.open_weather, rows, lat=45)[1]
    )


@pytest.mark.parametrize("spliced_at", [17, 29])
def test_a_typical_year_that_changes_its_year_within_a_day(spliced_at):
    rows = logger(days=4, start="2012-01-30")
    rows.loc[24 + spliced_at :, "time"] -= pd.DateOffset(years=11)
    tmax = heliogrid.open_weather(rows, lat=-30).tmax[:, 0].dropna("time")
    close(np.sort(tmax), np.sort(rows.temp.to_numpy().reshape(4, 24).max(1)))


def test_only_us_units_and_tenths_keep_other_units_from_being_assumed():
    check(ROWS.assign(**{"wind (km/h)": 9, "pressure (hPa)": 990}))
    for heading in ("wind (mph)", "wind (0.1 m/s)", "dewpoint (F)"):
        with pytest.raises(InputError, match="US units or in tenths"):
            heliogrid.open_weather(ROWS.assign(**{heading: 40}), lat=45)


def test_the_names_of_data_loggers():
    rows = logger().assign(flux=300, dew=50)
    for header in (
        "TIMESTAMP,AirTempC_Avg,SlrRad_W_Avg,DewPntF_Avg",
        "Timestamp,°C Air Temperature,W/m² Solar Radiation,°F Dew Point",
        'Date Time,"Temp, °C (LGR S/N: 1)","Solar Radiation, W/m² (LGR S/N: 1)","DewPt, °F (LGR S/N: 1)"',
    ):
        weather = heliogrid.open_weather(save(header, rows), lat=45)
        close(weather.tmax[:9, 0], rows.temp.to_numpy().reshape(10, 24).max(1)[:9])
        close([weather.rs[3, 0], weather.dewpoint[3, 0]], [25.92, 10])


def test_a_date_that_is_there_twice_names_its_two_files(refused):
    Path("in").mkdir()
    for part in range(9):
        ROWS[10 * part :][:10].assign(station="A").to_csv(f"in/part{part}.csv", index=False)
    ROWS[65:66].assign(station="A", tmax=30).to_csv("in/rest.csv", index=False)
    refused("estimate in --lat 45 -o rs.csv", says="for A in in/part6.csv and in in/rest.csv")


@pytest.mark.parametrize("last", ["Total,,,70,12", ",98.0,12.0,70,12", "Mean,49.0,6.0,35,6"])
def test_a_row_of_totals_among_points_is_named(last, refused):
    grid().to_netcdf("w.nc")
    Path("fields.csv").write_text(f"field,lat,lon,ha,t\nnorth,50,5,30,5\nsouth,48,7,40,7\n{last}\n")
    refused("estimate w.nc --points fields.csv -o rs.csv", says="Line 4 of fields.csv")


def gsod(flags):
    rows = station_days(365, "2019-01-01")
    us = {"MAX": rows.tmax * 1.8 + 32, "MIN": rows.tmin * 1.8 + 32, "PRCP": 0.0, "PRCP_ATTRIBUTES": flags}
    return pd.DataFrame(
        {"DATE": rows.date, "LATITUDE": 30, "TEMP": 60, "DEWP": 50, "WDSP": 4, "FRSHTT": 0, **us}
    )


def test_gsods_days_with_no_report_of_rain_are_dry_but_a_year_of_them_is_unknown():
    weather, said = told(heliogrid.open_weather, gsod(["I", "G", "G", "G", "G"] * 73))
    assert (weather.precip == 0).all()
    assert "73 days" in said
    weather, said = told(heliogrid.open_weather, gsod(["G"] + ["I"] * 364))
    assert weather.precip.count() == 1
    assert "missing, and not as 0" in said


@pytest.mark.parametrize(("start", "cold_day"), [("1998-06-01", 2), ("1999-12-30", 31), ("2001-06-01", 3)])
def test_dwds_ten_minutes_are_in_mez_before_2000(start, cold_day):
    times = pd.date_range(start, periods=144 * 4, freq="10min")
    cold = times == times[0] + pd.Timedelta("1D 23:30:00")
    rows = pd.DataFrame({"id": 1443, "stamp": times.strftime("%Y%m%d%H%M"), "t": np.where(cold, -5, 5)})
    tmin = heliogrid.open_weather(save("STATIONS_ID;MESS_DATUM;TT_10", rows, sep=";"), lat=48, lon=12).tmin
    assert tmin[:, 0].idxmin("time").dt.day == cold_day


def test_jmas_quality_flags_code_page_and_stations():
    header = "ダウンロードした時刻：2023/10/22 14:24:08\n\n,東京,東京,東京,東京,横浜,横浜,横浜,横浜\n"
    header += "年月日" + ",最高気温(℃),最高気温(℃),最低気温(℃),最低気温(℃)" * 2 + "\n" + ",,品質情報" * 4
    rows = ROWS.assign(good=8, first_fails=[2] + [8] * 91, warmer=ROWS.tmax + 1)
    columns = ["date", "tmax", "first_fails", "tmin", "good", "warmer", "good", "tmin", "good"]
    Path("in.csv").write_bytes(Path(save(header, rows[columns])).read_text("utf-8").encode("cp932"))
    tmax = heliogrid.open_weather("in.csv", lat=35).tmax.sel(station=["東京", "横浜"])
    close(tmax, np.column_stack([[np.nan, *ROWS.tmax[1:]], ROWS.tmax + 1]))
