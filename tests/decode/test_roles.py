"""Which variable holds which role, and the true cause where none does."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made import close, expected, grid, hourly, ra64

from heliogrid import InputError, estimate
from heliogrid.decode.roles import Label, recognise_role

PHRASES = [
    "{} daily temperature near surface",
    "Daily {} Near-Surface Air Temperature",
    "{} temperature at 2 metres",
    "2m air temperature, daily {}",
]


@pytest.mark.parametrize("as_name", [True, False])
@pytest.mark.parametrize("phrase", PHRASES)
def test_a_phrase_names_a_role(phrase, as_name):
    weather = grid()
    for role, word, code in (("tmax", "Maximum", "v1"), ("tmin", "Minimum", "v2")):
        weather[role].attrs |= {} if as_name else {"long_name": phrase.format(word)}
        weather = weather.rename({role: phrase.format(word) if as_name else code})
    close(estimate(weather).rs, expected(grid()))


@pytest.mark.parametrize(
    "text",
    [
        "Maximum daily soil temperature",
        "Maximum land surface temperature",
        "Minimum wet bulb temperature",
        "air_temperature standard_error",
        "air_temperature number_of_observations",
        "Surface net solar radiation",
        "Time of peak precipitation intensity",
    ],
)
def test_look_alikes_have_no_role(text):
    assert recognise_role(Label("v1", {"standard_name": text})) is None


def wrfout(hours=48):
    """T is the perturbation of potential temperature, on model levels."""
    times = pd.date_range("2020-06-01", periods=hours, freq="h").strftime("%Y-%m-%d_%H:%M:%S")
    cells, ones = ("Time", "south_north", "west_east"), np.ones((hours, 2, 3), "f4")
    return xr.Dataset(
        {
            "Times": ("Time", np.array(times, "S19")),
            "T": (("Time", "bottom_top", *cells[1:]), np.zeros((hours, 4, 2, 3), "f4"), {"units": "K"}),
            "T2": (cells, ones * (280 + np.arange(hours) % 24 / 2)[:, None, None], {"units": "K"}),
            "XLAT": (cells, ones * 45, {"units": "degree_north"}),
            "XLONG": (cells, ones * np.arange(3), {"units": "degree_east"}),
        }
    )


def test_wrfs_t2_wins_over_its_levels(tmp_path):
    wrfout().to_netcdf(tmp_path / "wrfout_d01")
    close(
        estimate(tmp_path / "wrfout_d01").rs[:, 0, 0], 0.16 * ra64(np.array([153, 154]), 45) * np.sqrt(11.5)
    )


@pytest.mark.parametrize(
    ("weather", "says"),
    [
        (wrfout().drop_vars("T2"), "several levels along bottom_top"),
        (wrfout(72).isel(Time=slice(0, None, 24)), "no range"),
        (wrfout(6), "no whole day"),
    ],
)
def test_a_refusal_of_wrf_output_gives_the_true_cause(weather, says):
    with pytest.raises(InputError, match=says):
        estimate(weather)


@pytest.mark.parametrize(("level", "unit"), [(850, "hPa"), (50000, "Pa"), (700, "millibars")])
def test_a_temperature_aloft_is_not_taken_for_that_at_the_surface(level, unit):
    aloft = hourly(270 + np.arange(48) % 24 / 4, name="t").expand_dims(pressure_level=[level])
    aloft.pressure_level.attrs["units"] = unit
    with pytest.raises(InputError, match=r"level of \d+0 hPa"):
        estimate(aloft)
    assert estimate(aloft, var={"temperature": "t"}).rs.notnull().all()


@pytest.mark.parametrize(
    "attrs",
    [
        {"long_name": "Air Surface Temperature Anomaly"},
        {"standard_name": "air_temperature_anomaly"},
        {"long_name": "Monthly anomalies of maximum temperature"},
        {"units_metadata": "temperature: difference"},
    ],
)
def test_anomalies_are_not_temperatures(attrs):
    weather = grid()
    weather.tmax.attrs |= attrs
    with pytest.raises(InputError, match="holds anomalies"):
        estimate(weather)
    close(estimate(weather, var={"tmax": "tmax"}).rs, expected(weather))


@pytest.mark.parametrize("attrs", [{"units": "hPa"}, {"positive": "up"}])
def test_levels_are_known_by_their_attributes_and_are_no_ensemble(attrs):
    weather = grid(3).expand_dims(k=2).assign_coords(k=("k", [1000, 850], attrs))
    with pytest.raises(InputError, match="several levels along k"):
        estimate(weather)
