"""Exported files are read back by the models' own libraries, by plain parsing, and by heliogrid."""

import re
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from made import close, expected, grid, ra64, table

from heliogrid import InputError, export, open_weather

FORMATS = ["dssat", "apsim", "cabo", "swatplus"]
HOLES = [10, 11, 12, 400]


@pytest.fixture
def rows():
    """Two years at one station, whose radiation has holes and one value above Ra. `whole` is the answer."""
    frame = table({"Ames": (42.03, -93.6, 0.15)}, years=2)
    frame["precip"] = np.random.default_rng(1).exponential(3, len(frame)).round(1)
    frame["elevation"] = 290
    frame.loc[HOLES, "rs"] = np.nan
    frame.loc[50, "rs"] = 45
    estimate = 0.16 * ra64(frame.date.dt.day_of_year, 42.03) * np.sqrt(frame.tmax - frame.tmin)
    frame.attrs["whole"] = frame.rs.where(frame.rs < 40, estimate).tolist()
    return frame


def saturation(temperature):
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))


def by_pcse(name, folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))  # on import, pcse makes a folder there
    from pcse.input import CABOWeatherDataProvider

    provider = CABOWeatherDataProvider(name, str(folder))
    return provider, pd.DataFrame(provider.export()).sort_values("DAY")


def by_dssattools(path):
    # Its import leaves links in the temporary folder, and fails on those of an environment that is gone.
    with mock.patch("tempfile.gettempdir", return_value=str(Path(path).parent)):
        from DSSATTools.weather import WeatherStation

    station = WeatherStation.from_files([str(path)])
    return station, station.to_dataframe()


def test_dssattools_reads_dssat(rows, tmp_path):
    files = export(rows.assign(wind=2.5), tmp_path, "dssat", wind_height=10)
    assert files.drop(columns="file").values.tolist() == [["Ames", "2017-01-01", "2018-12-31", 730, 5]]
    station, days = by_dssattools(tmp_path / "AMES1702.WTH")
    close(days.srad, rows.attrs["whole"], 0.051)
    close(days[["tmax", "tmin", "rain"]], rows[["tmax", "tmin", "precip"]])
    close(days.wind, 216)
    months = ((rows.tmax + rows.tmin) / 2).groupby(rows.date.dt.month).mean()
    wanted = [42.03, -93.6, 290, months.mean(), np.ptp(months), 10]
    close([station[key] for key in ("lat", "long", "elev", "tav", "amp", "wndht")], wanted, 0.051)
    text = (tmp_path / "AMES1702.WTH").read_text()
    header = " ".join(line[2:] for line in text.splitlines() if line.startswith("!"))
    assert text.startswith("$WEATHER")
    assert re.search("estimated on 5 of 730 days by .*hargreaves.*k 0.16", header)
    assert "2017-01-11 to 2017-01-13, 2017-02-20, 2018-02-05." in header


def test_dssat_gets_no_day_that_ends_a_season(rows, tmp_path):
    rows.loc[10, ["tmax", "tmin"]] = 0.04, -0.03
    rows.loc[20, ["tmax", "tmin", "precip"]] = -21.3, -35.2, 1234.4
    export(rows, tmp_path, "dssat")
    lines = (tmp_path / "AMES1702.WTH").read_text().splitlines()[-730:]
    assert lines[10][13:25] == "   0.1   0.0"
    assert lines[20][13:] == " -21.3 -35.2  1234"
    assert {len(line) for line in lines} == {31}
    polar = table({"POLE": (80, 5, 0.15)}, years=1).drop(columns="rs").assign(precip=0)
    export(polar, tmp_path, "dssat", units={"tmax": "degC", "tmin": "degC"})
    close(by_dssattools(tmp_path / "POLE1701.WTH")[1].srad.min(), 0.1)


def test_pcse_reads_every_day_of_cabo_with_stated_stand_ins(rows, tmp_path, monkeypatch):
    export(rows, tmp_path, "cabo")
    provider, days = by_pcse("Ames1", tmp_path, monkeypatch)
    close(days.IRRAD / 1e6, rows.attrs["whole"])
    close(days[["TMAX", "TMIN", "RAIN"]], rows[["tmax", "tmin", "precip"]] * [1, 1, 0.1])
    close(days.VAP / 10, saturation(rows.tmin))
    close(days.WIND, 2)
    close([provider.latitude, provider.longitude, provider.elevation], [42.03, -93.6, 290])
    text = (tmp_path / "Ames1.018").read_text()
    assert all(words in text for words in ("saturation at tmin", "2 m/s", "estimated on 1 of 365 days"))


def test_cabo_takes_the_humidity_and_wind_that_there_are(rows, tmp_path, monkeypatch):
    rows = rows.assign(
        dewpoint=(rows.tmin - 2).where(rows.index < 100), rh=np.where(rows.index < 200, 60, np.nan)
    )
    export(rows.assign(wind=np.where(rows.index == 3, np.nan, 3.2)), tmp_path, "cabo", wind_height=10)
    days = by_pcse("Ames1", tmp_path, monkeypatch)[1]
    from_rh = 0.6 * (saturation(rows.tmax) + saturation(rows.tmin)) / 2
    close(
        days.VAP / 10, np.r_[saturation(rows.tmin - 2)[:100], from_rh[100:200], saturation(rows.tmin)[200:]]
    )
    close(days.WIND[2:5], [2.4, 2, 2.4], 0.011)  # FAO-56's example 14


def test_apsim_by_its_rules(rows, tmp_path):
    export(rows.assign(dewpoint=1.0), tmp_path, "apsim")
    lines = [line for line in (tmp_path / "Ames.met").read_text().splitlines() if not line.startswith("!")]
    constants = dict(re.findall(r"(\w+) = (\S+)", "\n".join(lines)))
    months = ((rows.tmax + rows.tmin) / 2).groupby([rows.date.dt.year, rows.date.dt.month]).mean()
    amp = months.groupby(level=0).agg(np.ptp).mean()
    close([constants[key] for key in ("latitude", "tav", "amp")], [42.03, months.mean(), amp], 0.006)
    assert lines[0] == "[weather.met.weather]"
    assert lines[-732].split() == ["year", "day", "radn", "maxt", "mint", "rain", "vp"]
    assert lines[-731].split() == ["()", "()", "(MJ/m^2)", "(oC)", "(oC)", "(mm)", "(hPa)"]
    dates, vapour = rows.date.dt, np.full(730, 10 * saturation(1.0))
    wanted = [dates.year, dates.day_of_year, rows.attrs["whole"], rows.tmax, rows.tmin, rows.precip, vapour]
    close(np.loadtxt(lines[-730:]).T, wanted, 0.006)


def test_swatplus_by_its_rules(rows, tmp_path):
    both = pd.concat([rows.assign(station="Zeta", lon=200.0), rows[300:400].assign(station="ames")])
    export(both.assign(rh=55), tmp_path, "swatplus")
    assert (tmp_path / "slr.cli").read_text().splitlines()[1:] == ["filename", "ames.slr", "zeta.slr"]
    close(np.loadtxt(tmp_path / "zeta.slr", skiprows=2, max_rows=1), [2, 0, 42.03, -160, 290])
    assert np.loadtxt(tmp_path / "ames.slr", skiprows=2, max_rows=1)[0] == 2  # the years touched
    close(np.loadtxt(tmp_path / "zeta.slr", skiprows=3)[:, 2], rows.attrs["whole"])
    close(np.loadtxt(tmp_path / "ames.tmp", skiprows=3)[:, 2:], rows[["tmax", "tmin"]][300:400])
    close(np.loadtxt(tmp_path / "ames.hmd", skiprows=3)[:, 2], 0.55)


@pytest.mark.parametrize("to", FORMATS)
def test_heliogrid_reads_its_own_files_back(to, rows, tmp_path):
    export(rows, tmp_path, to)
    back = open_weather(tmp_path).squeeze()
    close(back.rs, rows.attrs["whole"], 0.051)
    close([back.tmax, back.tmin, back.precip], rows[["tmax", "tmin", "precip"]].T)
    close([back.lat, back.lon], [42.03, -93.6])
    assert (back.time.values == rows.date.values).all()


def test_a_dssat_file_with_holes_comes_out_whole(rows, cli):
    export(rows, "first", "dssat")
    lines = Path("first/AMES1702.WTH").read_text().splitlines()
    for day in (100, 101):
        lines[day - 730] = lines[day - 730][:7] + " -99.0" + lines[day - 730][13:]
    Path("AMES1702.WTH").write_text("\n".join(lines) + "\n")
    (file,) = cli("export AMES1702.WTH --to dssat -o whole --coef k=0.19 --json").json["files"]
    wanted = np.array(rows.attrs["whole"])
    wanted[100:102] = 0.19 * ra64([101, 102], 42.03) * np.sqrt(rows.tmax - rows.tmin)[100:102]
    close(by_dssattools(file["file"])[1].srad, wanted, 0.051)
    assert (file["estimated"], Path(file["file"]).name) == (2, "AMES1702.WTH")


def test_points_on_a_grid(cli, refused):
    weather = grid(roles=["precip", "elevation"])
    weather.to_netcdf("in.nc")
    Path("fields.csv").write_text("name,lat,lon,elevation\nfar,0,0,\nA,49.8,6.3,12\nB,48.2,7.9,\n")
    refused("export in.nc --to swatplus -o out", says="--points")
    cli("export in.nc --to swatplus -o out --points fields.csv --start 2020-01-05")
    close(np.loadtxt("out/a.slr", skiprows=3)[:, 2], expected(weather)[4:, 0, 1])
    close(np.loadtxt("out/b.pcp", skiprows=3)[:, 2], weather.precip[4:, 2, 3])
    close(np.loadtxt("out/a.slr", skiprows=2, max_rows=1)[2:], [49.8, 6.3, 12])
    close(np.loadtxt("out/b.slr", skiprows=2, max_rows=1)[2:], [48.2, 7.9, weather.elevation[2, 3]])


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda rows: rows.drop(index=[30, 31]), "no tmax on 2017-01-31 to 2017-02-01"),
        (lambda rows: rows.assign(precip=rows.precip.mask(rows.index == 5, -99)), "no precip on 2017-01-06"),
        (lambda rows: rows.drop(columns="precip"), "needs rain"),
        (lambda rows: rows.assign(tmin=rows.tmin.mask(rows.index == 5, 40)), "--inverted swap"),
        (lambda rows: rows.assign(precip=rows.precip.mask(rows.index == 5, 300)), "PCSE refuses precip"),
    ],
)
def test_one_faulty_station_stops_the_run_with_nothing_written(spoil, says, rows, refused):
    sound = [] if says == "needs rain" else [rows.assign(station="Aachen")]
    pd.concat([*sound, spoil(rows)]).to_csv("in.csv", index=False)
    refused("export in.csv --to cabo -o out", says=says)


@pytest.mark.parametrize(
    ("calendar", "says"), [("360_day", "360_day calendar"), ("noleap", "no 29 February")]
)
def test_an_unusable_calendar_stops_the_run(calendar, says, tmp_path):
    with pytest.raises(InputError, match=says):
        export(grid(90, calendar=calendar, roles=["precip"]), tmp_path / "out", "apsim", points=[(49, 6)])
    assert list(tmp_path.iterdir()) == []


def test_swapped_days_and_ragged_ends(rows, tmp_path):
    right = rows[["tmax", "tmin"]].to_numpy(copy=True)
    rows.loc[5, ["tmax", "tmin"]] = right[5, ::-1]
    rows.loc[0, "precip"] = np.nan
    export(rows, tmp_path, "swatplus", inverted="swap")
    close(np.loadtxt(tmp_path / "ames.tmp", skiprows=3)[:, 2:], right[1:])


@pytest.mark.parametrize("to", FORMATS)
def test_names_cannot_escape_collide_or_break_a_file(to, rows, tmp_path):
    names = [
        "../../up",
        "/root",
        "CON",
        "São José",
        "Sao Jose",
        "sao jose",
        "東京",
        "大阪",
        "x" * 80,
        "@DATE\n!",
    ]
    stations = pd.concat([rows[:40].assign(station=name, lat=40 + k / 10) for k, name in enumerate(names)])
    folder = tmp_path / "a" / "out"
    files = export(stations, folder, to)
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in written} == {folder}
    assert len({path.name.lower() for path in written}) == len(written) >= len(files) >= len(names)
    assert all(re.fullmatch(r"(?!con\.)\w{1,46}\.\w{3}", path.name.lower(), re.ASCII) for path in written)
    close(np.sort(open_weather(folder).lat), 40 + np.arange(len(names)) / 10)


def test_no_file_is_replaced_unasked_and_never_an_input(rows, cli, refused):
    export(rows, "out", "dssat")
    before = Path("out/AMES1702.WTH").stat().st_mtime_ns
    pd.concat([rows.assign(station="Aachen"), rows]).to_csv("in.csv", index=False)
    refused("export in.csv --to dssat -o out", says="--overwrite")
    refused("export out/AMES1702.WTH --to dssat -o out --overwrite", says="one of the inputs")
    assert Path("out/AMES1702.WTH").stat().st_mtime_ns == before
    cli("export in.csv --to dssat -o out --overwrite")
    assert sorted(path.name for path in Path("out").iterdir()) == ["AACH1702.WTH", "AMES1702.WTH"]
