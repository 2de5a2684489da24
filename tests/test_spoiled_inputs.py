"""With one thing spoiled in a sound input, the result is unchanged, or refused or warned of by its cause."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from made import daily_cycle, told

import heliogrid
from heliogrid import InputError

DAYS = 40
RUN = {"source_id": "ESM-1", "variant_label": "r1i1p1f1"}


def sound_weather(seed, lat, lon, is_hourly):
    """A summer at one place: temperature, rain and humidity, by the day or by the hour of UTC."""
    random, steps = np.random.default_rng(seed), DAYS * 24 if is_hourly else DAYS
    time = pd.date_range(
        "2019-06-01" if lat > 0 else "2019-12-01", periods=steps, freq="h" if is_hourly else "D"
    )
    hours = daily_cycle(np.arange(DAYS * 24) + 24, [lon if is_hourly else 0], seed)[:, 0] + 4
    days = hours.reshape(DAYS, 24)
    values = {"temperature": hours} if is_hourly else {"tmax": days.max(1), "tmin": days.min(1)}
    variables = {name: (each, "degC") for name, each in values.items()}
    variables["precip"] = (random.exponential(8 * DAYS / steps, steps) * (random.random(steps) < 0.5), "mm")
    variables["rh"] = (random.uniform(40, 90, steps), "%")
    series = {name: ("time", each.round(3), {"units": unit}) for name, (each, unit) in variables.items()}
    return xr.Dataset(series, {"time": time}).expand_dims(lat=[lat], lon=[lon], axis=(1, 2))


class Spoiler(NamedTuple):
    cause: str  # words that a refusal or a warning has to have
    change: Callable = lambda weather, name: weather
    roles: tuple = ("temperature", "tmax", "tmin", "precip", "rh")  # that it can be done to
    stem: str = "weather"
    grids_only: bool = False


def labelled(unit):
    return lambda weather, name: weather.assign({name: weather[name].assign_attrs(units=unit)})


def scaled(factor, offset=0, **attrs):
    def change(weather, name):
        values = weather[name].copy(data=weather[name].values * factor + offset)
        return weather.assign({name: values.assign_attrs(attrs)})

    return change


def on_local_clock(weather, name):
    return weather.assign_coords(time=weather.time + np.timedelta64(round(weather.lon.item() / 15), "h"))


def aloft(weather, name):
    return weather.assign({name: weather[name].expand_dims(level=[700], axis=1)}).assign_coords(
        level=("level", [700], {"units": "hPa"})
    )


def with_a_rival(weather, name):
    return weather.assign({name.upper(): weather[name].copy(data=weather[name].values * 0.8)})


def running_total(weather, name):
    return weather.assign({name: weather[name].copy(data=weather[name].values.cumsum(0))})


TEMPERATURES = ("temperature", "tmax", "tmin")
SPOILERS = {
    "an unknown unit": Spoiler("unit", labelled("bushels/2")),
    "no unit": Spoiler("unit", labelled("")),
    "K for degC": Spoiler("unit", labelled("K"), TEMPERATURES),
    "values in K": Spoiler("unit", scaled(1, 273.15), TEMPERATURES),
    "degF with no unit": Spoiler("unit", scaled(1.8, 32, units=""), TEMPERATURES),
    "tenths with no unit": Spoiler("unit", scaled(10, units=""), TEMPERATURES),
    "degF for one extreme": Spoiler("unit", labelled("degF"), ("tmax",)),
    "a fraction": Spoiler("unit", scaled(0.01), ("rh",)),
    "metres for mm": Spoiler("unit", labelled("m"), ("precip",)),
    "a running total": Spoiler("total", running_total, ("precip",)),
    "a local clock": Spoiler("clock", on_local_clock, ("temperature",)),
    "an unknown name": Spoiler(
        "found none", lambda weather, name: weather.rename({name: "v7"}), TEMPERATURES
    ),
    "a name like rain": Spoiler(
        "may be rain", lambda weather, name: weather.rename({name: "gauge_rain_b"}), ("precip",)
    ),
    "names exchanged": Spoiler(
        "swapped", lambda weather, _: weather.rename(tmax="tmin", tmin="tmax"), ("tmax",)
    ),
    "a date in the file's name": Spoiler("The name of", stem="weather_2006-01-01"),
    "a level aloft": Spoiler("level", aloft, (*TEMPERATURES, "rh"), grids_only=True),
    "a column lost": Spoiler("found none", lambda weather, name: weather.drop_vars(name), TEMPERATURES),
    "a column blank": Spoiler("no values|is missing", scaled(np.nan), TEMPERATURES),
    "a column twice": Spoiler("could each be|another holds", with_a_rival),
    "one field for both": Spoiler(
        "identical", lambda weather, _: weather.assign(tmin=weather.tmax), ("tmax",)
    ),
}


def run_on(weather, stem, is_table):
    """The estimate as a series by date, or None if it is refused; and all that was said."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{stem}.{'csv' if is_table else 'nc'}")
        if is_table:
            headings = {name: f"{name} ({weather[name].units})".removesuffix(" ()") for name in weather}
            rows = weather.to_dataframe().reset_index().rename(columns=headings | {"time": "time (UTC)"})
            rows.to_csv(path, index=False)
        else:
            weather.to_netcdf(path)

        def estimate():
            result = heliogrid.estimate(path, "learned")
            heliogrid.write(result, Path(folder, "rs.zarr"))
            return result.rs.compute().squeeze().to_series()

        try:
            return told(estimate)
        except InputError as error:
            return None, str(error)


@settings(max_examples=250)
@given(st.data())
def test_a_spoiled_input_never_changes_the_result_in_silence(data):
    spoiler = SPOILERS[data.draw(st.sampled_from(list(SPOILERS)))]
    name = data.draw(st.sampled_from(spoiler.roles))
    is_hourly = name == "temperature" or (name not in TEMPERATURES and data.draw(st.booleans()))
    is_table = not spoiler.grids_only and data.draw(st.booleans())
    lat = data.draw(st.sampled_from([-35, 12, 45]))
    lon = data.draw(st.sampled_from([-150, -100, 0, 90, 135]))
    sound = sound_weather(data.draw(st.integers(0, 99)), lat, lon, is_hourly)

    wanted, said = run_on(sound, "weather", is_table)
    assert wanted.count() >= DAYS - 2
    assert not said
    result, said = run_on(spoiler.change(sound, name), spoiler.stem, is_table)
    is_unchanged = (
        result is not None
        and result.index.equals(wanted.index)
        and np.allclose(result, wanted, 0, 1e-3, True)
    )
    assert is_unchanged or re.search(spoiler.cause, said), said
