"""Merging, against kriging that is solved afresh for each cell and day."""

import json

import dask
import numpy as np
import pandas as pd
import pytest
from made import close, expected, grid, opened, ra64

import heliogrid
from heliogrid.calibration.merge.kriging import krige

pytestmark = pytest.mark.filterwarnings("ignore::heliogrid.HeliogridWarning")
LAT, LON = np.arange(52, 44, -1.0), np.arange(0, 11.0)


def km(lat, lon, other_lat, other_lon):
    """The chord, from the haversine."""
    lat, lon, other_lat, other_lon = map(np.radians, (lat, lon, other_lat, other_lon))
    half = (
        np.sin((lat - other_lat) / 2) ** 2
        + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    )
    return 2 * 6371 * np.sqrt(half)


def sky(weather, seed=1):
    """A true Kt on the grid: a smooth field of each day's own, and some of Hargreaves' pattern."""
    random = np.random.default_rng(seed)
    level, east, north = random.normal(0, 1, (3, weather.sizes["time"], 1, 1))
    smooth = 0.08 * level + 0.06 * np.sin(weather.lon.values / 4 + 3 * east)
    smooth = smooth + 0.05 * np.sin(weather.lat.values[:, None] / 3 + 3 * north)
    model = 0.16 * np.sqrt(weather.tmax.values - weather.tmin.values)
    return (0.45 + smooth + 0.5 * (model - 0.48) + random.normal(0, 0.02, model.shape)).clip(0.05, 0.85)


def stations_on(weather, count=12, gaps=0.2, seed=2, columns=11):
    random, truth = np.random.default_rng(seed), sky(weather)
    cells = random.choice(weather.sizes["lat"] * columns, count, replace=False)
    frames = []
    for number, (row, column) in enumerate(zip(*divmod(cells, columns), strict=True)):
        lat, lon = weather.lat.values[row] + 0.3, weather.lon.values[column] - 0.2
        rs = truth[:, row, column] * ra64(weather.time.dt.dayofyear.values, lat)
        own = {name: weather[name].values[:, row, column] for name in ("tmax", "tmin")}
        frame = pd.DataFrame({"station": f"S{number}", "date": weather.time, "lat": lat, "lon": lon, **own})
        frames.append(frame.assign(rs=np.where(random.random(len(rs)) < gaps, np.nan, rs)))
    return pd.concat(frames, ignore_index=True)


def kriged_kt(rows, lat, lon, model_kt, scores):
    """Kt at some places, from one day's rows of the stations."""
    rows = rows.dropna(subset="rs")
    here = rows.lat.values[:, None], rows.lon.values[:, None]

    def shared(distance):
        return np.maximum(1 - distance / scores["reach_km"], 0) ** 4

    covariance = shared(km(*here, rows.lat.values, rows.lon.values)) + scores["nugget"] * np.eye(len(rows))
    weights = np.linalg.solve(covariance, shared(km(*here, lat, lon)))
    measured = (rows.rs / ra64(rows.date.dt.day_of_year, rows.lat)).values[:, None]
    modelled = 0.16 * np.sqrt(rows.tmax - rows.tmin).values[:, None]
    shift = measured - modelled - (1 - scores["swing"]) * (model_kt - modelled)
    return (model_kt + (weights * shift).sum(0)).clip(0, 1)


@pytest.fixture(scope="module")
def weather():
    return grid(60, LAT, LON, "2020-05-01")


@pytest.fixture(scope="module")
def stations(weather):
    return stations_on(weather)


@pytest.fixture(scope="module")
def measured(stations):
    return stations.drop(columns=["tmax", "tmin"])


@pytest.fixture(scope="module")
def merged(weather, measured):
    return heliogrid.estimate(weather, merge=measured)


def scores_of(result):
    return json.loads(result.attrs["merge_scores"])


@pytest.mark.parametrize("share", [0.2, 0.6, 1.0])
def test_kriging_with_absent_stations_equals_a_solve_for_each_day_and_station(share):
    random = np.random.default_rng(3)
    places = random.uniform(0, 3, 9)
    covariance = np.exp(-abs(places[:, None] - places)) + 0.1 * np.eye(9)
    fields, present = random.normal(size=(2, 30, 9)), random.random((30, 9)) < share
    weights, left_out = krige(covariance, fields, present)
    assert not weights[:, ~present].any()
    for day, station in zip(*np.nonzero(present), strict=True):
        here = np.flatnonzero(present[day])
        close(weights[:, day, here] @ covariance[here, station], fields[:, day, station], 1e-9)
        rest = here[here != station]
        shares = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, station])
        close(left_out[:, day, station], fields[:, day, rest] @ shares, 1e-9)


def test_the_map_is_the_kriged_one(weather, stations, merged):
    lat, lon = (values.ravel() for values in np.meshgrid(LAT, LON, indexing="ij"))
    for step, (date, rows) in enumerate(stations.groupby("date")):
        ra = ra64(date.day_of_year, lat)
        kt = kriged_kt(rows, lat, lon, expected(weather)[step].ravel() / ra, scores_of(merged))
        close(merged.rs[step].values.ravel(), kt * ra)


def test_the_scores_are_those_of_stations_left_out(stations, merged):
    scores, errors = scores_of(merged), []
    for date, rows in stations.dropna().groupby("date"):
        for row in rows.itertuples():
            model, ra = 0.16 * np.sqrt(row.tmax - row.tmin), ra64(date.day_of_year, row.lat)
            (kt,) = kriged_kt(rows.drop(row.Index), row.lat, row.lon, model, scores)
            errors.append((row.station, kt * ra - row.rs, model * ra - row.rs))
    rmse = (pd.DataFrame(errors).set_index(0) ** 2).groupby(0).mean() ** 0.5
    close([scores["rmse"], scores["model_rmse"]], rmse.mean(), 2e-3)
    by_station = pd.DataFrame(json.loads(merged.attrs["merge_stations"])).set_index("station")
    close(by_station.rmse[rmse.index], rmse[1], 2e-3)
    assert (scores["stations"], scores["measurements"], scores["odd"]) == (12, len(errors), {})
    assert scores["swing"] == pytest.approx(0.5, abs=0.1)  # as `sky` made it
    assert scores["rmse"] < 0.5 * scores["model_rmse"]


def test_far_from_stations_and_on_days_without_any_it_is_the_model():
    weather = grid(30, LAT, np.arange(0, 70.0), "2020-05-01")
    measured = stations_on(weather)
    measured = measured[(measured.date != "2020-05-07") & (measured.date < "2020-05-28")]
    merged, alone = (
        heliogrid.estimate(weather, "learned", merge=m, extras="interval") for m in (measured, None)
    )
    for part in ({"lon": slice(45, None)}, {"time": [6, 27, 29]}):
        assert (merged.rs[part] == alone.rs[part]).all()
        close(merged.rs_upper[part], alone.rs_upper[part], 1e-5)
    assert (merged.rs[5, :, :11] != alone.rs[5, :, :11]).all()


def test_a_lazy_merge_computes_nothing_and_equals_the_eager_one(weather, measured, merged, tmp_path):
    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        lazy = heliogrid.estimate(weather.chunk(time=7, lat=3, lon=4), merge=measured)
    np.testing.assert_array_equal(lazy.rs, merged.rs)
    heliogrid.write(lazy, tmp_path / "rs.nc")
    assert scores_of(opened(tmp_path / "rs.nc")) == scores_of(merged)


def test_a_period_points_and_a_mask_are_parts_of_the_whole_map(weather, measured, merged):
    days = heliogrid.estimate(weather, merge=measured, start="2020-05-10", end="2020-05-11")
    np.testing.assert_array_equal(days.rs, merged.rs[9:11])
    points = heliogrid.estimate(weather, merge=measured, points=[(50.2, 3.4), (45.9, 9.7)])
    np.testing.assert_array_equal(points.rs, merged.rs.values[:, [2, 6], [3, 10]])
    mask = np.broadcast_to(LON < 3, (8, 11))
    np.testing.assert_array_equal(
        heliogrid.estimate(weather, merge=measured, mask=mask).rs, merged.rs.where(mask)
    )


def test_a_table_is_merged_against_the_stations_own_weather(stations):
    own, others = stations[stations.station == "S0"].drop(columns="rs"), stations[stations.station != "S0"]
    result = heliogrid.estimate(own, merge=others, out_units="W m-2")
    ra, model = ra64(own.date.dt.day_of_year.values, own.lat[0]), 0.16 * np.sqrt(own.tmax - own.tmin).values
    kt = [
        kriged_kt(rows, own.lat[0], own.lon[0], model[step], scores_of(result))[0]
        for step, (_, rows) in enumerate(others.groupby("date"))
    ]
    close(result.rs.values.ravel() * 0.0864, kt * ra)
    beside = heliogrid.estimate(stations, merge=others.drop(columns=["tmax", "tmin", "lat", "lon"]))
    close(beside.rs.sel(station="S0"), kt * ra)


def test_a_merge_stays_within_its_bounds_and_counts_what_it_clips(weather, tmp_path):
    dull = weather.assign(tmax=weather.tmax.where(weather.lon != 5, weather.tmin + 0.5))
    ra = ra64(weather.time.dt.dayofyear.values, 48)
    bright = pd.DataFrame({"station": "A", "date": weather.time, "lat": 48, "lon": 5, "rs": 0.8 * ra})
    for cap, top in ((False, "ra"), (True, "rso")):
        result = heliogrid.estimate(dull, merge=bright, extras=[top, "flags"], clear_sky_cap=cap)
        at_bound = (result.rs == result[top]).values
        assert at_bound.sum() > 50
        assert (result.rs <= result[top]).all()
        np.testing.assert_array_equal(result.flags.values & 8 > 0, at_bound)
        assert heliogrid.write(result, tmp_path / f"{top}.nc")["clipped"] == at_bound.sum()
    assert scores_of(result)["rmse"] is None


def test_screened_measurements_are_not_merged(weather, measured):
    row = measured.rs.first_valid_index()
    absent, coded = (
        measured.assign(rs=measured.rs.mask(measured.index == row, bad)) for bad in (np.nan, 0.01)
    )
    np.testing.assert_array_equal(*(heliogrid.estimate(weather, merge=m).rs for m in (absent, coded)))


@pytest.mark.parametrize(
    ("fault", "says"),
    [(lambda rs: 0.6 * rs, "% below its neighbours"), (lambda rs: rs.shift(1), "out of step")],
)
def test_a_station_that_disagrees_with_all_its_neighbours_is_reported(weather, measured, fault, says):
    faulty = measured.assign(rs=measured.rs.where(measured.station != "S4", fault(measured.rs)))
    with pytest.warns(heliogrid.HeliogridWarning, match=f"S4 is .*{says}"):
        assert list(scores_of(heliogrid.estimate(weather, merge=faulty))["odd"]) == ["S4"]


def test_the_interval_narrows_near_stations_and_still_covers_the_truth(weather, measured):
    merged, alone = (
        heliogrid.estimate(weather, "learned", merge=m, extras="interval,ra") for m in (measured, None)
    )
    truth = sky(weather) * merged.ra
    assert 0.7 < ((truth >= merged.rs_lower) & (truth <= merged.rs_upper)).mean() < 0.92
    ratio = ((merged.rs_upper - merged.rs_lower) / (alone.rs_upper - alone.rs_lower)).mean("time")
    at_stations = [ratio.sel(lat=s.lat, lon=s.lon, method="nearest") for s in measured[::60].itertuples()]
    assert np.mean(at_stations) < 0.9 * ratio.mean() < 0.6


def test_monthly_means_are_merged_with_the_stations_monthly_means(weather):
    measured = stations_on(weather, gaps=0)
    means = measured.groupby(["station", pd.Grouper(key="date", freq="MS")]).mean().reset_index()
    from_days, from_means = (
        heliogrid.estimate(weather, merge=m, monthly=True)
        for m in (measured, means.assign(date=means.date.dt.strftime("%Y-%m")))
    )
    close(from_days.rs, from_means.rs)
    assert scores_of(from_days)["measurements"] == 24


def test_the_command_gives_the_scores_and_export_names_the_merge(cli, weather, measured, merged, tmp_path):
    weather.assign(precip=(weather.tmax * 0).assign_attrs(units="mm/day")).to_netcdf("weather.nc")
    measured.assign(rs=measured.rs / 0.0864).to_csv("measured.csv", index=False)
    ran = cli("estimate weather.nc --merge measured.csv --units rs=W/m2 -o rs.nc --json")
    close(opened("rs.nc").rs, merged.rs)
    assert ran.json["merge"]["rmse"] == pytest.approx(scores_of(merged)["rmse"], abs=2e-3)
    (tmp_path / "field.csv").write_text("station,lat,lon\nField,50,3\n")
    cli("export weather.nc --merge measured.csv --units rs=W/m2 --points field.csv --to apsim -o met")
    text = next((tmp_path / "met").glob("*.met")).read_text()
    assert "measurements at" in " ".join(text.replace("!", "").split())
    radiation = [float(line.split()[2]) for line in text.splitlines() if line.split()[:1] == ["2020"]]
    close(radiation, merged.rs.sel(lat=50, lon=3), 0.06)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda rows: rows.assign(date=rows.date - pd.DateOffset(years=4)), "periods do not overlap"),
        (lambda rows: rows.assign(lon=rows.lon + 90), "lie outside the grid"),
        (lambda rows: rows.drop(columns="lon"), "latitude and longitude of each station"),
        (lambda rows: rows.rename(columns={"rs": "tmax"}), "needs rs"),
    ],
)
def test_stations_that_cannot_be_merged_are_refused(weather, measured, change, says):
    with pytest.raises(heliogrid.InputError, match=says):
        heliogrid.estimate(weather, merge=change(measured))


def test_fill_uses_the_neighbours_on_request_and_keeps_each_station_s_own_level(weather):
    whole = stations_on(weather, gaps=0)
    whole = whole.assign(rs=whole.rs * np.where(whole.station == "S0", 0.75, 1))
    day = whole.date.dt.day.where(whole.station == "S0", 1)
    record = whole.assign(rs=whole.rs.mask(day % 3 == 0), tmax=whole.tmax.mask(day % 6 == 0))
    alone, helped = (
        heliogrid.fill(record, "hargreaves", neighbours=n).sel(station="S0") for n in (False, True)
    )
    day, truth = day[:60].to_numpy(), whole.rs[:60].to_numpy()
    origins = np.select([day % 6 == 0, day % 3 == 0], ["neighbours", "merged"], "measured")
    np.testing.assert_array_equal(helped.origin, origins)
    errors, errors_alone = helped.rs.values - truth, alone.rs.values - truth
    close(errors[origins == "measured"], 0)
    assert np.std(errors[origins == "merged"]) < 0.6 * np.std(errors_alone[origins == "merged"])
    assert abs(errors[origins != "measured"].mean()) < 1  # the neighbours are about 4.5 brighter
    assert np.std(errors[origins == "neighbours"]) < 0.7 * np.std(truth)


def test_a_cluster_gives_the_same_map_and_scores(weather, measured, merged, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.Client(processes=False, n_workers=2, threads_per_worker=1, **local):
        heliogrid.write(heliogrid.estimate(weather.chunk(time=25, lon=6), merge=measured), tmp_path / "rs.nc")
    np.testing.assert_array_equal(opened(tmp_path / "rs.nc").rs, merged.rs)
    assert scores_of(opened(tmp_path / "rs.nc")) == scores_of(merged)
