"""Station files as agencies and crop models publish them, against what pandas got from them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from made import SELF_CHECKS, close, hargreaves64

from heliogrid import inspect, open_weather

FORMAT_OF = {
    "daymet_single_pixel_summer.csv": "Daymet",
    "ghcn_cdo_us_sitka_jan_mar.csv": "GHCN-Daily",
    "dssat_ALCL5601.WTH": "DSSAT",
    "open_meteo_hourly_other_zone.csv": "Open-Meteo",
    "dssat_ACNM1301.WTH": "DSSAT",
    "dssat_GACM9824.WTH": "DSSAT",
    "cabo_NL1.000": "CABO",
    "pcse_nl1.csv": "PCSE",
    "pcse_nl1.xlsx": "PCSE",
    "apsim_ames.met": "APSIM",
    "swatplus_Imsil.tmp": "SWAT+",
    "aquacrop_Ottawa.Tnx": "AquaCrop",
    "ghcn_USW00003870.dly": "GHCN-Daily",
    "gsod_066000_1960.op": "GSOD",
    "ecad_TX_STAID000162.txt": "ECA&D",
    "dwd_produkt_klima_tag_01443.txt": "DWD",
    "eccc_daily_kamloops.csv": None,
    "silo_patched_point.csv": None,
    "bmkg_laporan_iklim_harian.xlsx": "BMKG",
    "nasa_power_no_header.csv": "NASA POWER",
    "nsrdb_psm3.csv": "NSRDB",
    "tmy3_723170.csv": "TMY3",
    "pvgis_45N_8E.epw": "EPW",
}


@pytest.fixture
def folder(data):
    return data / "more_tables"


@pytest.fixture
def cases(folder):
    return json.loads((folder / "cases.json").read_text())


def estimated():
    return pd.read_csv("rs.csv", dtype={"station": str})


def test_every_case_is_tried(cases):
    assert set(cases) == set(FORMAT_OF)


@pytest.mark.parametrize("name", FORMAT_OF)
def test_published_file(name, folder, cases, cli, refused):
    case = cases[name]
    inputs, options = [folder / file for file in case["input"]], case.get("args", [])
    if "wrong_without" in case:
        refused("estimate", *inputs, "-o rs.csv", *options[:2], says=case["wrong_without"])
    summary = cli("estimate", *inputs, "-o rs.csv --json", *options).out
    rs = estimated().set_index("date").rs.dropna()
    assert len(rs) == case["days"]
    assert rs.mean() == pytest.approx(case["mean_rs"], abs=0.002)
    assert rs[case["probe"]["date"]] == pytest.approx(case["probe"]["rs"], abs=0.01)
    assert (f"by the {FORMAT_OF[name]} format" if FORMAT_OF[name] else "by its name") in summary
    if "mean_measured_rs" in case:
        measured = open_weather(inputs).rs
        assert measured.count() == case["measured_days"]
        assert float(measured.mean()) == pytest.approx(case["mean_measured_rs"], abs=0.002)


@pytest.mark.parametrize(
    ("name", "column"),
    [("eccc_daily_kamloops.csv", "Total Precip (mm)"), ("silo_patched_point.csv", "daily_rain")],
)
def test_rain_is_found(name, column, folder):
    close(open_weather(folder / name).precip[:, 0], pd.read_csv(folder / name)[column])


@pytest.mark.parametrize(("name", "encoding"), [("cp1251_clean.csv", "cp1251"), ("gbk_clean.csv", "gbk")])
def test_a_name_in_a_code_page(name, encoding, folder, cli):
    path = folder / "variants" / name
    typed = pd.read_csv(path, encoding=encoding).station.tolist()
    assert "--encoding" in cli("estimate", path, "-o rs.csv").err
    assert len(estimated()) == len(typed)
    assert "--encoding" not in cli("estimate", path, "-o rs.csv --overwrite --encoding", encoding).err
    assert estimated().station.tolist() == typed


def test_a_stray_byte_spoils_no_other_name(folder, cli):
    path = folder / "variants" / "stray-byte_clean.csv"
    warning = cli("estimate", path, "-o rs.csv").err
    assert "stray bytes" in warning
    assert "--encoding" in warning
    assert estimated().station.tolist() == pd.read_csv(path, encoding_errors="replace").station.tolist()


def test_meteo_france_is_dated_by_its_dates_and_not_its_station_number(folder, cli):
    path = folder / "variants" / "meteofrance_dept13_native_heading.csv"
    rows = pd.read_csv(path, sep=";", parse_dates=["AAAAMMJJ"])
    cli("estimate", path, "-o rs.csv")
    assert estimated().date.tolist() == rows.AAAAMMJJ.astype(str).tolist()
    close(estimated().rs, [hargreaves64(row.AAAAMMJJ, row.LAT, row.TX, row.TN) for row in rows.itertuples()])


def test_the_unit_of_nasa_power_is_in_its_legend(folder):
    path = folder / "variants" / "nasa_power_kwh.csv"
    weather = open_weather(path)
    close(weather.rs[:, 0], pd.read_csv(path, skiprows=11).ALLSKY_SFC_SW_DWN * 3.6)
    close([weather.lat[0], weather.lon[0], weather.elevation[0]], [16.18, 75.7, 10.21])


def test_gsod_is_in_fahrenheit_though_it_would_pass_as_celsius(folder):
    path = folder / "variants" / "gsod_csv_hornsund.csv"
    rows, weather = pd.read_csv(path), open_weather(path)
    close(weather.tmax[:, 0], (rows.MAX - 32) / 1.8)
    close(weather.tmin[:, 0], (rows.MIN - 32) / 1.8)
    assert "gust" not in weather or np.isnan(weather.gust[0, 0])


MISREAD = [
    *("gsom_USW00094728.csv", "visualcrossing_college_station.csv", "nsrdb_psm3_tmy_phoenix.csv"),
    *("oryza_phil1.008", "apsim_telhadya.met", "ecad_geneva", "dwd_2017_layout", "aemet_madrid_3195.csv"),
    *("open_meteo_units_removed.csv", "jma_tokyo.csv", "hobo_two_temperatures.csv", "zentra_z6.xlsx"),
    *("bmd_bogra", "campbell_toa5_kluang.csv"),
]


@pytest.mark.parametrize("name", MISREAD)
def test_a_file_that_an_earlier_release_misread(name, data, cli, refused):
    folder = data / "faults" / "tables"
    cases = json.loads((folder / "cases.json").read_text())
    assert set(cases) == set(MISREAD)
    case = cases[name]
    inputs, options = [folder / file for file in case["input"]], case.get("args", [])
    if "wrong_without" in case:
        refused("estimate", *inputs, "-o rs.csv", *options[:4], says="--var temperature=5")
    assert not re.search(SELF_CHECKS, cli("estimate", *inputs, "-o rs.csv", *options).err)
    rs = estimated().set_index("date").rs.dropna()
    assert (len(rs), estimated().station.nunique()) == (case["days"], 1)
    assert rs.mean() == pytest.approx(case["mean_rs"], abs=0.002)
    assert rs[case["probe"]["date"]] == pytest.approx(case["probe"]["rs"], abs=0.01)
    if case.get("has_rain"):
        rain = float(open_weather(inputs).precip.mean())
        assert (
            rain == pytest.approx(case["mean_precip"], abs=0.01) if "mean_precip" in case else 0 <= rain < 15
        )
    if "mean_measured_rs" in case:
        measured = open_weather(inputs).rs
        assert measured.count() == case["measured_days"]
        assert float(measured.mean()) == pytest.approx(case["mean_measured_rs"], abs=0.002)


def test_no_sound_table_fails_a_check(data, cases):
    inputs = [[data / "more_tables" / file for file in case["input"]] for case in cases.values()]
    inputs += [*data.glob("tables/*.*[!d]"), *data.glob("*stations/*.csv.gz")]
    assert len(inputs) > 35
    for each in inputs:
        assert not re.search(SELF_CHECKS, " ".join(inspect(each)["concerns"])), each
