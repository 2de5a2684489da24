"""One text serves Python and the command line."""

import inspect
import pickle
import re

import pandas as pd
import pytest
from made import Word, close, expected, grid, hargreaves64

from heliogrid import HeliogridWarning, InputError, estimate
from heliogrid.messages import command, flag, for_command_line, for_python


@pytest.mark.parametrize(
    ("marked", "flags", "keywords"),
    [
        (flag("--lat"), "--lat", "lat="),
        (flag("--units", {"tmax": "degC"}), "--units tmax=degC", 'units={"tmax": "degC"}'),
        (flag("--coef", {"k": 0.19}), "--coef k=0.19", 'coefficients={"k": 0.19}'),
        (flag("--land-only", True), "--land-only", "land_only=True"),
        (flag("--with", "flags"), "--with flags", 'extras="flags"'),
        (command("models"), "heliogrid models", "heliogrid.list_models()"),
        (
            command("calibrate", flag("--model", "auto")),
            "heliogrid calibrate --model auto",
            'heliogrid.calibrate() with model="auto"',
        ),
    ],
)
def test_a_marked_option_has_two_wordings(marked, flags, keywords):
    assert for_command_line(f"Give {marked}.") == f"Give {flags}."
    assert for_python(f"Give {marked}.") == f"Give {keywords}."


@pytest.mark.parametrize("name", ["my heliogrid export.nc", "run --old copy.nc", "a --units tmax=K .nc"])
def test_a_users_own_text_is_never_reworded(name, cli, tmp_path):
    with pytest.raises(InputError, match=re.escape(f"No file matches {name}. Check")):
        estimate(name)
    assert f"No file matches {name}." in cli("estimate", Word(name), "-o rs.nc", status=2).err
    grid().drop_vars("tmin").to_netcdf(name)
    with pytest.raises(InputError, match=re.escape(f"'tmax' in {name}. All") + '.*var={"tmin": "NAME"}'):
        estimate(name)


def test_an_error_keeps_both_wordings_on_its_way_from_a_worker():
    error = pickle.loads(pickle.dumps(InputError(f"Give {flag('--day', 'utc')}.")))
    assert (str(error), for_command_line(error)) == ('Give day="utc".', "Give --day utc.")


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
