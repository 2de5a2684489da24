"""One text serves Python and the command line."""

import inspect

import pandas as pd
import pytest
from made import close, expected, grid, hargreaves64

from heliogrid import HeliogridWarning, InputError, estimate
from heliogrid.legacy_keywords import in_python


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("give --lat and --lon.", "give lat= and lon=."),
        ("Say so with --units tmax=degC.", 'Say so with units={"tmax": "degC"}.'),
        ("Give --coef k=0.19, or not", 'Give coefficients={"k": 0.19}, or not'),
        ("--var tmin=FILE:NAME.", 'var={"tmin": "FILE:NAME"}.'),
        ("Use --land-only or --mask", "Use land_only=True or mask="),
        ("--inverted error stops; --inverted says", 'inverted="error" stops; inverted= says'),
        ("--with flags marks them (--day +8)", 'extras="flags" marks them (day="+8")'),
        ("--dates 2001-01-01 or --dates monthly", 'dates="2001-01-01" or dates="monthly"'),
        ("Run heliogrid calibrate --model auto on it", 'Run heliogrid.calibrate() with model="auto" on it'),
        ("heliogrid models lists them", "heliogrid.list_models() lists them"),
        ("a--b.nc and --x.nc are files that heliogrid estimates from", None),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert in_python(flags) == (keywords or flags)


def test_the_same_fault_names_a_keyword_or_a_flag(refused):
    rows = pd.DataFrame({"date": ["2020-05-01", "2020-05-02"], "tmax": [25, 27], "tmin": [11, 12]})
    rows.to_csv("in.csv", index=False)
    refused("estimate in.csv -o rs.csv", says="--lat")
    with pytest.raises(InputError, match="lat=") as raised:
        estimate(rows)
    assert "--" not in str(raised.value)
    close(estimate(rows, lat=22.3).rs[0], hargreaves64("2020-05-01", 22.3, 25, 11))


def test_a_warning_points_at_the_callers_line():
    weather = grid()
    weather.tmax[0, 0, 0] = -20
    with pytest.warns(HeliogridWarning) as caught:
        line = inspect.currentframe().f_lineno + 1
        estimate(weather)
    assert {(warning.filename, warning.lineno) for warning in caught} == {(__file__, line)}


def test_two_arrays_are_told_to_become_a_dataset():
    weather = grid()
    for arguments in [(weather.tmax, weather.tmin), ([weather.tmax, weather.tmin],)]:
        with pytest.raises(InputError, match=r'Dataset\(\{"tmax": tmax, "tmin": tmin\}\)'):
            estimate(*arguments)


def test_a_wrong_model_gets_the_nearest_few(refused):
    grid().to_netcdf("in.nc")
    message = refused("estimate in.nc -o rs.nc --model bristow", says="'bristow-campbell'").err
    assert "malaysia" not in message
    assert len(refused("estimate in.nc -o rs.nc --model zzz", says="heliogrid models").err) < 200
    refused("estimate in.nc -o rs.nc --model auto", says="heliogrid calibrate --model auto")


def test_estimate_takes_the_reading_options_of_its_command(tmp_path):
    grid().to_netcdf(tmp_path / "in.nc")
    for weather in (grid(), tmp_path / "in.nc"):
        close(estimate(weather, bbox=(5.5, 47, 7.5, 49.5), memory=1).rs, expected(grid())[:, 1:, 1:3])
    (tmp_path / "places.csv").write_text("station,lat,lon\nA,40,3\n")
    rows = pd.DataFrame({"station": "A", "date": ["01/02/2020", "02/02/2020"], "tmax": 15, "tmin": 4})
    result = estimate(rows, stations=tmp_path / "places.csv", date_order="dmy")
    close(result.rs[1], hargreaves64("2020-02-02", 40, 15, 4))
