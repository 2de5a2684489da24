"""The learned model against its stored weights in plain float64, and what it does with each set of inputs."""

import hashlib
import json
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made import close, expected, grid, ra64

import heliogrid
from benchmarks.numpy_forms import Plain
from heliogrid import HeliogridWarning, InputError, estimate

BEYOND_TEMPERATURE = ("precip", "rh", "cloud", "sunshine")


def text_of(version):
    return resources.files("heliogrid.models").joinpath("weights", f"learned-{version}.json").read_text()


V1, V2 = json.loads(text_of("v1")), json.loads(text_of("v2"))


def networks(step):
    return [
        pytest.param(one, id="+".join(one["needs"]) or "temperature") for one in V2 if one["step"] == step
    ]


def flags(result, name):
    meanings = result.flags.flag_meanings.split()
    return (result.flags & result.flags.flag_masks[meanings.index(name)]).values > 0


def plain_kt(network, terms, plain):
    values = np.stack(np.broadcast_arrays(*map(plain.term, terms)), -1).clip(network["low"], network["high"])
    *hidden, last = map(np.array, network["layers"])
    for layer in hidden:
        values = np.maximum(values @ layer[:-1] + layer[-1], 0)
    return (values @ last[:-1] + last[-1])[..., 0].clip(0.03, 0.85)


def plain_bounds(kt, errors, tmin, width=1):
    knots, *quantiles = errors["table"]
    width = width * (1 + errors["per_degree"] * (tmin.clip(-20, 25) - 10))
    lower, upper = ((kt + width * np.interp(kt, knots, quantile)).clip(0, 1) for quantile in quantiles)
    return np.minimum(lower, kt), np.maximum(upper, kt)


def check(result, ra, kt, bounds):
    inside = ~flags(result, "extrapolated")
    assert inside.mean() > 0.9
    for name, wanted in zip(("rs", "rs_lower", "rs_upper"), (kt, *bounds), strict=True):
        close(result[name].values[inside], (wanted * ra)[inside], 0.01)


def months(roles):
    """A year of monthly means, and the same as `Plain` with Ra and day length averaged over each month."""
    days = grid(366, lat=(-35, 0, 45), roles=roles)
    days["tmax"] += np.linspace(0, 6, 4, dtype="f4")
    by_day = Plain(days, np.float64)
    days = days.assign({name: (("time", "lat"), by_day[name][..., 0]) for name in ("ra", "n")})
    means = days.resample(time="MS").mean(keep_attrs=True).assign(days.drop_dims("time"))
    plain = Plain(means.drop_vars(["ra", "n"]), np.float64)
    plain.known |= {name: means[name].values[..., None] for name in ("ra", "n")}
    return means.drop_vars(["ra", "n"]), plain


@pytest.mark.parametrize("rain", [False, True])
def test_version_1_is_its_stored_networks_and_reads_nothing_newer(rain):
    weather = grid(60, lat=(-35, 0, 45), roles=["elevation", "cloud", "sunshine", *["precip"] * rain])
    plain = Plain(weather, np.float64)
    kt = plain_kt(V1["rain" if rain else "temperature"], V1["inputs"] + V1["rain_inputs"] * rain, plain)
    errors = {**V1["interval"], "table": V1["interval"]["with_rain" if rain else "without_rain"]}
    result = estimate(weather, "learned-v1", extras="flags,interval")
    check(result, plain["ra"], kt, plain_bounds(kt, errors, plain["tmin"]))


@pytest.mark.parametrize("network", networks("daily") + networks("monthly"))
def test_each_set_of_inputs_gives_its_network_and_its_interval(network):
    roles = ["elevation", *network["needs"]]
    if network["step"] == "daily":
        weather = grid(60, lat=(-35, 0, 45), roles=roles)
        weather["tmax"] = weather.tmin + (weather.tmax - weather.tmin) * np.float32([0.3, 0.6, 0.9, 1.2])
        plain = Plain(weather, np.float64)
        mean_range = plain["range_31"]
    else:
        weather, plain = months(roles)
        mean_range = plain["dt"]
    kt, errors = plain_kt(network, network["terms"], plain), network["interval"]
    bounds = plain_bounds(
        kt, errors, plain["tmin"], np.interp(mean_range, errors["ranges"], errors["widths"])
    )
    check(estimate(weather, "learned", extras="flags,interval"), plain["ra"], kt, bounds)


def test_sunshine_on_a_grid_draws_a_warning_whose_remedy_leaves_it_out(recwarn):
    weather = grid(roles=["sunshine", "precip"])
    without = estimate(weather, "learned", var={"sunshine": "none"})
    assert not [warning for warning in recwarn if warning.category is HeliogridWarning]
    np.testing.assert_array_equal(without.rs, estimate(weather.drop_vars("sunshine"), "learned").rs)
    with pytest.warns(HeliogridWarning, match="sunshine.*none"):
        estimate(weather, "learned")
    with pytest.raises(InputError, match="sunshin"):
        estimate(weather, "learned", var={"sunshin": "none"})


def test_a_column_can_be_left_out_of_a_table(cli):
    rows = grid(lat=[45], lon=[5], roles=["cloud"]).to_dataframe().rename_axis(index={"time": "date"})
    rows.to_csv("days.csv")
    counts = cli("estimate days.csv -o rs.csv --model learned --var cloud=none --json").json["counts"]
    assert counts["used:temperature"] == 40


def test_the_interval_of_a_cell_does_not_depend_on_the_size_of_its_block():
    weather = grid(lon=np.arange(400) / 2, roles=["precip"])
    weather.precip[:, :, ::3] = np.nan
    whole, part = (
        estimate(one, "learned", extras="interval") for one in (weather, weather.isel(lon=[7, 399]))
    )
    for name in ("rs_lower", "rs_upper"):
        assert whole[name].notnull().all()
        np.testing.assert_array_equal(part[name], whole[name][..., [7, 399]])


def test_the_dew_point_stands_in_for_humidity():
    def saturation(temperature):
        return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))

    weather = grid(roles=["dewpoint", "precip"])
    humidity = 100 * saturation(weather.dewpoint) / saturation((weather.tmax + weather.tmin) / 2)
    with_humidity = weather.drop_vars("dewpoint").assign(rh=humidity.assign_attrs(units="%"))
    close(estimate(weather, "learned").rs, estimate(with_humidity, "learned").rs)


def test_monthly_means_of_sunshine_take_angstroms_defaults():
    weather, plain = months(["sunshine"])
    close(estimate(weather, "learned").rs, (0.25 + 0.5 * plain["s"] / plain["n"]) * plain["ra"], 0.01)


def test_version_1_has_no_monthly_form():
    with pytest.raises(InputError, match="these are monthly means"):
        estimate(months([])[0], "learned-v1")


def test_a_month_depends_on_no_other():
    weather = months(["precip"])[0]
    whole, part = (
        estimate(one, "learned", extras="interval") for one in (weather, weather.isel(time=[3, 4, 5]))
    )
    for name in part:
        np.testing.assert_array_equal(part[name], whole[name][3:6])


@given(st.sets(st.sampled_from(BEYOND_TEMPERATURE)), st.sets(st.sampled_from(BEYOND_TEMPERATURE)))
def test_a_day_that_lacks_inputs_is_as_in_a_run_without_them(roles, lacking):
    weather, lacking = grid(roles=roles), sorted(roles & lacking)
    fewer = estimate(weather.drop_vars(lacking), "learned", extras="flags,interval")
    complete = estimate(weather, "learned", extras="flags,interval")
    for role in lacking:
        weather[role][7, 1] = np.nan
    result = estimate(weather, "learned", extras="flags,interval")
    for name in ("rs", "rs_lower", "rs_upper"):
        np.testing.assert_array_equal(result[name][7, 1], fewer[name][7, 1])
        np.testing.assert_array_equal(result[name][:, 0], complete[name][:, 0])
    fell_back = np.zeros(result.rs.shape, bool)
    fell_back[7, 1] = fewer.rs[7, 1] != complete.rs[7, 1]
    np.testing.assert_array_equal(flags(result, "fallback"), fell_back)


@pytest.mark.parametrize("chunks", [None, {"time": 9, "lon": 3}])
def test_a_run_counts_the_values_that_each_set_of_inputs_gave(chunks, tmp_path):
    weather = grid(40, roles=["precip", "cloud", "sunshine"])
    weather.sunshine[5:] = np.nan
    weather.cloud[30:] = np.nan
    weather.precip[38:] = np.nan
    weather.tmax[0, 0, 0] = np.nan
    counts = heliogrid.write(
        estimate(weather.chunk(chunks) if chunks else weather, "learned"), tmp_path / "rs.nc"
    )
    assert {name: count for name, count in counts.items() if name.startswith("used:")} == {
        "used:sunshine+precip": 5 * 12 - 1,
        "used:cloud+precip": 25 * 12,
        "used:precip": 8 * 12,
        "used:temperature": 2 * 12,
    }
    assert counts["fallback"] == 35 * 12


@pytest.mark.parametrize("monthly", [False, True])
def test_a_series_gives_the_same_as_a_table_and_as_a_grid(monthly):
    roles = ["elevation", "precip", "rh", "cloud"]
    weather = months(roles)[0] if monthly else grid(roles=roles)
    weather.cloud[::3] = np.nan
    rows = weather.isel(lat=2, lon=1).to_dataframe().rename_axis("date").reset_index().assign(station="A")
    rows = rows.rename(columns={"precip": "precip (mm/day)"})
    as_table, as_grid = (estimate(one, "learned", extras="interval") for one in (rows, weather))
    for name in ("rs", "rs_lower", "rs_upper"):
        close(as_table[name].squeeze(), as_grid[name][:, 2, 1], 1e-4)


@pytest.mark.parametrize(
    ("role", "dull", "bright"), [("precip", 15, 0), ("rh", 92, 55), ("cloud", 0.95, 0.1)]
)
@pytest.mark.parametrize("others", [(), ("precip", "rh", "cloud")])
def test_signs_of_an_overcast_sky_lower_the_estimate(role, dull, bright, others):
    weather = grid(start="2020-05-01", roles=[role, *others])
    low, high = (
        estimate(
            weather.assign({role: weather[role].copy(data=np.full(weather.tmax.shape, value))}), "learned"
        ).rs
        for value in (dull, bright)
    )
    assert (low < high).mean() > 0.95


def test_at_sea_it_gives_a_usual_sky_and_a_wider_interval():
    """Over the oceans the long-term Kt lies between about 0.35 and 0.65, and Hargreaves gives under 0.2."""
    weather = grid(start="2020-05-01", lat=(10, 30, 45))
    land = weather.assign(
        tmin=weather.tmin * 0.02 + 18, tmax=weather.tmin * 0.02 + 18 + weather.tmax - weather.tmin
    )
    sea = land.assign(tmax=land.tmin + 0.05 * (land.tmax - land.tmin))
    at_sea, on_land = (estimate(one, "learned", extras="kt,interval,flags") for one in (sea, land))
    assert 0.35 < at_sea.kt.mean() < 0.65
    assert not flags(at_sea, "extrapolated").any()
    assert (at_sea.rs_upper - at_sea.rs_lower).mean() > (on_land.rs_upper - on_land.rs_lower).mean()


@pytest.mark.parametrize("name", ["learned-v1", "learned"])
def test_far_outside_its_training_it_is_flagged_and_becomes_hargreaves(name):
    weather = grid(lat=(0, 10))
    weather = weather.assign({role: weather[role] - 95 for role in weather})
    result = estimate(weather, name, extras="flags")
    assert flags(result, "extrapolated").all()
    close(result.rs, expected(weather))


def test_a_calibration_names_the_version_and_finds_the_scale():
    rows = (
        grid(400, lat=[45], lon=[5], roles=["precip"])
        .to_dataframe()
        .reset_index()
        .rename(columns={"time": "date"})
    )
    rows["rs"] = 0.9 * estimate(rows, "learned-v2").rs.values.ravel()
    fit = heliogrid.calibrate(rows, "learned")
    result = estimate(rows, calibration=fit)
    assert result.attrs["model"] == "learned-v2"
    close(result.rs.values.ravel(), rows.rs, 0.01)


@pytest.mark.parametrize(("version", "digest"), [("v1", "f0fc1e1e8006f34e"), ("v2", "d27f1acc7cb8f584")])
def test_a_released_version_never_changes(version, digest):
    assert hashlib.sha256(text_of(version).encode()).hexdigest()[:16] == digest


@pytest.mark.parametrize(
    ("columns", "highest"), [([], 0.86), (["precip"], 0.77), (["precip", "cloud"], 0.70)]
)
def test_on_real_stations_it_beats_hargreaves_and_its_interval_covers(columns, highest, data):
    """The shipped weights saw these stations. benchmarks.accuracy_learned has the held-out scores."""
    places = pd.read_csv(data / "more_stations" / "stations.csv")[["station", "lat", "lon", "elevation"]]
    days = pd.read_csv(data / "more_stations" / "jma.csv.gz", parse_dates=["date"])
    days = days[["station", "date", "tmax", "tmin", "rs", *columns]].merge(places[::4])
    result = estimate(days.drop(columns="rs"), "learned", extras="interval")[["rs", "rs_lower", "rs_upper"]]
    found = result.reset_coords(drop=True).to_dataframe().rename(columns={"rs": "estimated"}).reset_index()
    days = days.merge(found.rename(columns={"time": "date"})).dropna()
    hargreaves = 0.16 * ra64(days.date.dt.day_of_year, days.lat) * np.sqrt(days.tmax - days.tmin)
    assert np.linalg.norm(days.estimated - days.rs) < highest * np.linalg.norm(hargreaves - days.rs)
    assert 0.72 < days.rs.between(days.rs_lower, days.rs_upper).mean() < 0.88
