"""A model is a plain function, and all else follows from its signature."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from made import close, grid

import heliogrid
import heliogrid.models
from benchmarks import in_memory, numpy_forms, workloads
from heliogrid.kernels import loops
from heliogrid.models import registry
from heliogrid.models.declare import declared_model, model
from heliogrid.models.record import Coefficient

K = Coefficient(0.16)


def declared(function, **details):
    return declared_model(model("trial", source="", **details)(function))


def test_inputs_window_and_coefficients_come_from_the_signature():
    found = declared(
        lambda b, ra, two_day_range, precip_before, rh, a: 0,
        a=Coefficient(1),
        b=Coefficient(2),
        optional=("rh",),
    )
    assert found.inputs == ("tmax", "tmin", "precip")
    assert found.roles == ("tmax", "tmin", "precip", "rh")
    assert found.window == (1, 1)
    assert [(each.name, each.default) for each in found.coefficients] == [("b", 2), ("a", 1)]


@pytest.mark.parametrize(
    ("function", "details", "says"),
    [
        (lambda ra, tmin_afer: 0, {}, "'tmin_afer'.*Is it tmin_after"),
        (lambda ra, k: 0, {}, "'k', which is neither"),
        (lambda ra: 0, {"k": K}, "does not take it"),
        (lambda ra, rh: 0, {"rh": K}, "name of an input"),
        (lambda ra, k=1: 0, {"k": K}, "no defaults"),
        (lambda ra, network_kt: 0, {}, "'network_kt', which is neither"),
        (lambda ra: 0, {"optional": ("rh",)}, "does not read it"),
        (lambda ra: 0, {"lineer": True}, "lineer"),
    ],
)
def test_a_wrong_name_fails_where_the_model_is_declared(function, details, says):
    with pytest.raises(TypeError, match=says):
        declared(function, **details)


def test_a_models_loop_is_filed_under_that_model_alone():
    """numba keeps machine code under the loop's name, so only an edit to the model itself may change it."""

    def loop_name(source):
        names = {"__name__": "trial"}
        exec(source, names)
        return loops.careful_loop(declared(names["mine"]).formula).py_func.__qualname__

    source = "def mine(ra): return {} * ra\ndef another(ra): return {} * ra"
    before = loop_name(source.format(0.5, 0.5))
    assert loop_name(source.format(0.5, 0.6)) == before
    assert loop_name(source.format(0.6, 0.5)) != before


@pytest.fixture
def wet_night(tmp_path, monkeypatch):
    """The model of docs/architecture.md, added just as that page says."""
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text("utf-8")
    model_file, reference = re.findall(r"^```py\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    (tmp_path / "wet_night.py").write_text(model_file)
    monkeypatch.setattr(heliogrid.models, "__path__", [*heliogrid.models.__path__, str(tmp_path)])
    monkeypatch.setitem(registry.MODELS, "wet-night", registry._find_models()["wet-night"])
    monkeypatch.setitem(numpy_forms.FORMS, "wet-night", eval(f"{{{reference}}}", {"np": np})["wet-night"])
    yield registry.MODELS["wet-night"]
    del sys.modules["heliogrid.models.wet_night"], heliogrid.models.wet_night


def test_the_manuals_new_model_estimates_calibrates_and_is_benchmarked(wet_night, monkeypatch, capsys):
    weather, true = grid(400, lat=[40], lon=[0], roles=["precip"]), {"k": 0.18, "damping": 0.12}
    by_default, _ = numpy_forms.plain_rs(wet_night, weather, {}, np.float64)
    close(heliogrid.estimate(weather.chunk(time=50), "wet-night").rs, by_default)

    measured, _ = numpy_forms.plain_rs(wet_night, weather, true, np.float64)
    station = weather.assign(rs=(weather.tmax.dims, measured)).to_dataframe().reset_index()
    fit = heliogrid.calibrate(station.rename(columns={"time": "date"}), model="wet-night")
    close(heliogrid.estimate(weather, calibration=fit).rs, measured, 0.01)

    monkeypatch.setattr(in_memory, "MODELS", {"wet-night": wet_night})
    monkeypatch.setattr(workloads, "weather_in_memory", lambda *_: weather)
    in_memory.models()
    assert re.fullmatch(r"wet-night .* times as fast\n", capsys.readouterr().out)
