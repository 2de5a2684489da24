"""The lines of a run's summary that say what it used and what to do next."""

import json
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
from made import grid, hourly, table

WEIGHTS = json.loads(resources.files("heliogrid.models").joinpath("weights", "learned-v2.json").read_text())


def errors(*needs, step="daily"):
    (network,) = (one for one in WEIGHTS if (one["step"], one["needs"]) == (step, list(needs)))
    return network["errors"]


def gain(*needs, step="daily", baseline="hargreaves"):
    rmse = errors(*needs, step=step)
    return f"{round(100 - 100 * rmse['learned'] / rmse[baseline])} % less error than {baseline}"


@pytest.fixture
def next_step(cli):
    def run(weather, options=""):
        weather.to_netcdf("weather.nc")
        return cli(f"estimate weather.nc -o rs.nc --overwrite --json {options}").json["next"]

    return run


@pytest.mark.parametrize(
    ("roles", "words", "needs"),
    [
        ((), "temperature alone", ()),
        (("precip", "wind"), "temperature and rain", ("precip",)),
        (("precip", "dewpoint"), "temperature, rain and dew point", ("precip", "rh")),
        (("cloud", "sunshine"), "temperature and sunshine", ("sunshine",)),
    ],
)
def test_hargreaves_points_to_learned_on_the_inputs_that_it_left_unread(roles, words, needs, next_step):
    assert next_step(grid(roles=roles)).startswith(f"--model learned would use {words}: {gain(*needs)}")


def test_hourly_temperatures_allow_learned(next_step):
    assert gain() in next_step(hourly(285 + 5 * np.sin(np.arange(96) * np.pi / 12), lon=(0, 1)))


def test_monthly_means_have_their_own_gain(next_step):
    assert gain("precip", step="monthly") in next_step(grid(91, roles=["precip"]), "--monthly")


def test_a_sunshine_model_is_compared_with_angstrom_and_needs_temperatures(next_step):
    weather = grid(91, roles=["sunshine"])
    assert gain("sunshine", baseline="angstrom") in next_step(weather, "--model angstrom")
    assert next_step(weather, "--model angstrom --monthly") is None
    assert "learned" not in str(next_step(weather[["sunshine"]], "--model angstrom"))


def test_learned_is_not_told_to_use_itself(next_step):
    assert next_step(grid(), "--model learned").startswith(f"add rain to the inputs: {gain('precip')}")
    assert next_step(grid(roles=["precip"]), "--model learned-v2").startswith("--merge")
    assert "--model learned" in next_step(grid(), "--model learned-v1")


def test_rain_that_cannot_be_used_is_still_to_be_added(next_step):
    weather = grid(roles=["precip"])
    weather.precip.attrs["units"] = "kPa"
    assert next_step(weather, "--model learned").startswith("add rain")


def test_own_coefficients_are_not_told_to_give_way_to_a_general_model(next_step):
    assert next_step(grid(), "--coef k=0.19").startswith("--merge")


def test_a_grids_own_radiation_is_not_taken_for_measurements(next_step):
    weather = grid()
    weather["rs"] = (weather.tmax / 4).assign_attrs(units="MJ m-2 d-1")
    assert next_step(weather).startswith("--model learned")


def test_a_table_with_measurements_points_to_calibration(cli):
    table(years=0.2).to_csv("days.csv", index=False)
    assert "\nnext    heliogrid calibrate --model auto" in cli("estimate days.csv -o rs.csv").out


def test_the_summary_says_what_learned_used(cli):
    weather = grid(10, roles=["precip", "cloud"])
    weather.cloud[:7] = weather.precip[:1] = np.nan
    weather.to_netcdf("weather.nc")
    lines = cli("estimate weather.nc -o rs.nc --model learned").out.splitlines()
    assert [line.split(maxsplit=1)[1] for line in lines if line.startswith("used")] == [
        "temperature and rain for 72 values; temperature, cloud cover and rain for 36 values; "
        "temperature alone for 12 values"
    ]


@pytest.mark.parametrize(("model", "needs"), [("hargreaves", ()), ("learned", ("precip",))])
def test_a_report_gives_the_typical_error_of_the_inputs_that_were_mostly_used(model, needs, cli):
    weather = grid(10, roles=["precip", "cloud"])
    weather.cloud[:7] = np.nan
    weather.to_netcdf("weather.nc")
    cli(f"estimate weather.nc -o rs.nc --model {model} --report rs.html")
    assert f"round the world by {errors(*needs)[model]:.1f} MJ" in Path("rs.html").read_text("utf-8")
