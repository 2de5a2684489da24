"""A crop model's file keeps what it came with, and each model gets the heights and units that it expects."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made import close, grid, station_days, told

from heliogrid import InputError, export, open_weather

pytestmark = pytest.mark.usefixtures("empty_folder")
ROWS = station_days(60).assign(rs=np.random.default_rng(1).uniform(8, 25, 60).round(2))
FROM_10_M = 4.87 / np.log(67.8 * 10 - 5.42)  # FAO-56 equation 47: 0.748


def dssat(name="TEST1901.WTH", rows=ROWS, site="   9.5  30.0   1.5  10.0 415.0", **columns):
    lines = ["*WEATHER DATA : The old orchard", "! Moved in 1987.", ""]
    lines += [
        "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT  CCO2",
        f"  TEST   42.000  -93.000   300{site}",
    ]
    values = pd.DataFrame(
        {"SRAD": rows.rs, "TMAX": rows.tmax, "TMIN": rows.tmin, "RAIN": rows.precip, **columns}
    )
    lines += ["@DATE" + "".join(f"{heading:>6}" for heading in values)]
    lines += [
        f"{date:%y%j}" + "".join(f"{v:6g}" for v in row)
        for date, row in zip(rows.date, values.to_numpy(), strict=True)
    ]
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def read_dssat(path):
    """The lines above the data, the site's constants and the days."""
    lines = Path(path).read_text().splitlines()
    at = next(k for k, line in enumerate(lines) if line.startswith("@ INSI"))
    assert (
        len({len(line) for line in lines[at : at + 2]}) == len({len(line) for line in lines[at + 2 :]}) == 1
    )
    site = dict(zip(lines[at].split()[2:], map(float, lines[at + 1].split()[1:]), strict=True))
    return (
        lines[:at],
        site,
        pd.DataFrame(
            [line.split() for line in lines[at + 3 :]], columns=lines[at + 2].split()[1:], dtype=float
        ),
    )


def test_a_dssat_file_comes_out_with_all_that_it_had():
    gap = np.arange(60) == 9
    further = {
        "WIND": np.where(gap, -99, 345.6),
        "PAR": 40.25,
        "CO2": 550 + np.arange(60),
        "OZON7": 31,
        "VPRS": 1.7,
    }
    dssat(rows=ROWS.assign(rs=ROWS.rs.mask(gap, -99)), **further)
    files, said = told(export, "TEST1901.WTH", "out", "dssat")
    head, site, days = read_dssat(files.file[0])
    assert (files.estimated[0], said) == (1, "")
    assert head[0] == "$WEATHER DATA : The old orchard"
    assert "! Moved in 1987." in head
    assert list(site.values())[3:] == [9.5, 30, 1.5, 10, 415]
    close(days.SRAD[~gap], ROWS.rs[~gap], 1e-9)
    close(days[list(further)], pd.DataFrame(further), 1e-9)
    close(days.DEWP, 15, 0.05)  # FAO-56 table 2.3 has 1.705 kPa at 15 degC
    assert "export the file itself" in told(export, open_weather("TEST1901.WTH"), "again", "dssat")[1]


def test_the_years_of_a_station_may_differ_in_their_columns_but_not_in_the_height_of_their_wind():
    first, second = dssat("A.WTH", ROWS[:30], PAR=40, WIND=100), dssat("B.WTH", ROWS[30:], WIND=100)
    close(read_dssat(export([first, second], "out", "dssat").file[0])[2].PAR, [40] * 30 + [-99] * 30)
    dssat("B.WTH", ROWS[30:], "   9.5  30.0   1.5   2.0 415.0", WIND=100)
    with pytest.raises(InputError, match="at 2 m and at 10 m"):
        export([first, second], "again", "dssat")


def test_vprs_that_can_only_be_hpa_is_read_so():
    weather, said = told(open_weather, dssat(VPRS=17.05))
    close(weather.dewpoint, 15, 0.06)
    assert "taken to be in hPa" in said


@pytest.mark.parametrize("stated", [True, False])
def test_dssat_gets_no_tav_that_it_would_replace_by_20(stated):
    cold = station_days(365, "2019-01-01").assign(tmax=2.0, tmin=-9.0, lat=70, lon=20)
    given = dssat(site="  -3.5  30.0   1.5  10.0 415.0") if stated else cold
    files, said = told(export, given, "out", "dssat", units={"tmax": "degC", "tmin": "degC"})
    assert read_dssat(files.file[0])[1]["TAV"] == 0.1
    assert "TAV is 0.1 in place of -3.5" in said


def test_an_apsim_file_comes_out_with_all_that_it_had():
    head = "[weather.met.weather]\n! From the shed.\nlatitude = 42\ntav = 9.4028 (oC)\n"
    head += "amp = 29.6 (oC)\nco2 = 410 (ppm)\n"
    head += "year day radn maxt mint rain evap vp code\n() () (MJ/m^2) (oC) (oC) (mm) (mm) (hPa) ()\n"
    rows = (
        f"{r.date:%Y %j} {r.rs} {r.tmax + 0.004:.3f} {r.tmin} {r.precip} 4.2 13.37 022\n"
        for r in ROWS.itertuples()
    )
    Path("in.met").write_text(head + "".join(rows))
    lines = Path(export("in.met", "out", "apsim").file[0]).read_text().splitlines()
    assert {"! From the shed.", "tav = 9.4028 (oC)", "amp = 29.6 (oC)", "co2 = 410 (ppm)"} <= set(lines)
    assert lines[-62].split()[6:] == ["evap", "vp", "code"]
    assert lines[-61].split()[6:] == ["(mm)", "(hPa)", "()"]
    assert {tuple(line.split()[6:]) for line in lines[-60:]} == {("4.2", "13.37", "022")}
    close([float(line.split()[3]) for line in lines[-60:]], ROWS.tmax + 0.004, 1e-9)


@pytest.mark.parametrize(
    ("angstrom", "written"), [("-0.18 -0.55", "-0.18 -0.55"), ("0.0, 0.0", "-0.25 -0.50")]
)
def test_a_cabo_file_keeps_its_coefficients_and_comments(angstrom, written):
    rows = (
        f"1, {r.date:%Y, %j}, {r.rs * 1000:.0f}, {r.tmin}, {r.tmax}, 1.234, 3.1, {r.precip}\n"
        for r in ROWS.itertuples()
    )
    Path("NL1.019").write_text(f"** WCCYEARNR=2019\n5.67 51.97 7. {angstrom}\n" + "".join(rows))
    files, said = told(export, "NL1.019", "out", "cabo")
    lines = Path(files.file[0]).read_text().splitlines()
    assert "** WCCYEARNR=2019" in lines
    assert lines[-61].endswith(written)
    assert {tuple(line.split()[6:8]) for line in lines[-60:]} == {("1.234", "3.10")}
    assert not said


def written_wind(files, to):
    path = next(name for name in files.file if to != "swatplus" or name.endswith(".wnd"))
    return float(Path(path).read_text().split()[-2 if to == "cabo" else -1])


@pytest.mark.parametrize(("to", "factor"), [("swatplus", 1), ("apsim", FROM_10_M), ("cabo", FROM_10_M)])
@pytest.mark.parametrize("source", ["option", "heading", "name", "dssat", "grid", "Dataset"])
def test_wind_at_10_m_is_brought_to_the_height_of_the_model(source, to, factor):
    rows, options = ROWS.assign(lat=42, lon=-93), {}
    if source in ("grid", "Dataset"):
        weather = grid(roles=["precip", "wind"])
        weather.assign(si10=(weather.wind * 0 + 4).assign_attrs(units="m/s")).drop_vars("wind").to_netcdf(
            "w.nc"
        )
        given, options = open_weather("w.nc") if source == "Dataset" else "w.nc", {"points": [(49, 6)]}
    elif source == "dssat":
        given = dssat(WIND=345.6)
    else:
        heading = {"option": "wind", "heading": "wind (m/s) (10 m)", "name": "wind_speed_10m"}[source]
        given, options = rows.assign(**{heading: 4}), {"wind_height": 10} if source == "option" else {}
    files, said = told(export, given, "out", to, **options)
    assert written_wind(files, to) == pytest.approx(4 * factor, abs=0.006)
    assert "wind_height" not in said


def test_swatplus_gets_wind_at_10_m_or_a_warning():
    rows = ROWS.assign(lat=42, lon=-93, wind=3)
    assert written_wind(export(rows, "low", "swatplus", wind_height=2), "swatplus") == pytest.approx(
        3 / FROM_10_M, abs=1e-3
    )
    files, said = told(export, rows, "unknown", "swatplus")
    assert written_wind(files, "swatplus") == 3
    assert "taken to be at 10 m" in said


@pytest.mark.parametrize("to", ["dssat", "apsim", "swatplus"])
def test_a_column_that_its_gaps_keep_out_is_named(to):
    rows = ROWS.assign(lat=42, lon=-93, wind=[np.nan] * 4 + [3] * 56)
    assert "no wind on 4 of 60 days, so none is written" in told(export, rows, "out", to)[1]


def test_swatplus_files_keep_their_gaps():
    wind = Path(export(ROWS.assign(lat=42, lon=-93, wind=3), "in", "swatplus").file.iloc[-1])
    wind.write_text(wind.read_text().replace("160      3.000", "160    -99.000"))
    again = Path(export("in", "out", "swatplus").file.iloc[-1])
    assert again.read_text().splitlines()[3:] == wind.read_text().splitlines()[3:]
    assert "-99.000" in again.read_text()
