import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from made import close, expected, grid, opened, ra64, table

import heliogrid
from benchmarks import accuracy_calibrated, accuracy_regional
from benchmarks.numpy_forms import plain_rs
from heliogrid import HeliogridWarning, InputError, calibrate, estimate
from heliogrid.models.registry import MODELS
from training import stations

TWO = {"A": (45, 5, 0.13), "B": (-20, 30, 0.19)}


def linear_record(seed=0):
    rows, random = table(years=2), np.random.default_rng(seed)
    rows = rows.assign(
        rh=random.uniform(40, 90, len(rows)).round(),
        wind=random.uniform(1, 5, len(rows)).round(1),
        dT=rows.tmax - rows.tmin,
    )
    rows["ra"] = ra64(rows.date.dt.day_of_year, 45)
    rows["rs"] = rows.ra * (
        0.45 + 0.02 * rows.dT - 0.002 * rows.rh + 0.03 * random.standard_t(4, len(rows)).clip(-8, 8)
    )
    return rows


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("target", ["rs", "kt"])
def test_coefficients_errors_and_pvalues_agree_with_statsmodels(robust, target):
    rows = linear_record()
    given = (rows.rs / (rows.ra if target == "kt" else 1), sm.add_constant(rows[["dT", "rh", "wind"]]))
    theirs = (
        sm.RLM(*given, M=sm.robust.norms.TukeyBiweight(4.685)).fit(tol=1e-12, maxiter=200)
        if robust
        else sm.OLS(*given).fit()
    )
    fit = calibrate(rows, "regression", terms="dT,rh,wind", target=target, robust=robust)
    for ending, wanted in (("", theirs.params), ("_stderr", theirs.bse), ("_pvalue", theirs.pvalues)):
        mine = [float(fit[name + ending]) for name in ("intercept", "c1_dT", "c2_rh", "c3_wind")]
        np.testing.assert_allclose(mine, wanted, rtol=2e-3, atol=1e-9)


TRUTHS = {
    "bristow-campbell": {"a": 0.76, "b": 0.04, "c": 1.6},
    "bristow-campbell-same-day": {"a": 0.68, "b": 0.01, "c": 2.2},
    "donatelli-campbell": {"b": 0.22, "tnc": 35.0},
    "de-jong-stewart": {"a": 0.13, "b": 0.6, "c": -0.025, "d": 0.0005},
    "thornton-running": {"b0": 0.02, "b1": 0.3},
    "supit": {"a": 0.08, "b": 0.35, "c": 0.4},
}


def made_by(name, **options):
    weather = grid(730, roles=["precip", "cloud"], **options)
    weather["tmax"] = weather.tmax + (3 + 3 * np.sin(np.arange(730) / 40))[:, None, None].astype("f4")
    return weather.assign(
        rs=(weather.tmax.dims, plain_rs(MODELS[name], weather, TRUTHS[name], np.float64)[0])
    )


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("name", TRUTHS)
def test_each_fit_recovers_known_coefficients(name, robust):
    fit = calibrate(made_by(name, lat=[40], lon=[0]).squeeze(), name, robust=robust)
    np.testing.assert_allclose(
        [float(fit[key]) for key in TRUTHS[name]], list(TRUTHS[name].values()), rtol=0.01
    )


@pytest.mark.parametrize("name", ["bristow-campbell", "de-jong-stewart", "supit"])
def test_so_does_the_fit_in_every_cell(name):
    fit = calibrate(made_by(name).chunk(time=200, lon=3), name)
    for key, value in TRUTHS[name].items():
        np.testing.assert_allclose(fit[key], np.full((3, 4), value), rtol=0.02)


@pytest.mark.parametrize("select", ["pvalue", "all"])
def test_selection_drops_the_idle_term(select):
    fit = calibrate(linear_record(2), "regression", terms="dT,wind,rh", target="kt", select=select)
    assert json.loads(fit.attrs["members"])[0]["terms"] == ["dT", "rh"]


@pytest.mark.parametrize(
    ("rows", "options", "says"),
    [
        (table(), {"model": "regression", "terms": "tmax,tmin,dT"}, "collinear"),
        (table()[:10], {}, "Too little data"),
        (table()[:10], {"model": "auto"}, "Too little data"),
        (table().drop(columns="rs"), {}, "needs rs"),
        (table().assign(rs=lambda r: r.rs / 3.6), {}, 'units={"rs"'),
        (table().assign(rs=lambda r: r.rs * 11.57), {}, 'units={"rs"'),
    ],
)
def test_a_message_in_place_of_a_wild_fit(rows, options, says):
    with pytest.raises(InputError, match=says):
        calibrate(rows, **options)


def test_screened_rows_are_reported_and_do_not_touch_the_fit():
    rows = table()
    bad = rows.copy()
    (
        bad.loc[[5, 6], "rs"],
        bad.loc[7, "rs"],
        bad.loc[8, "rs"],
        bad.loc[200:205, "rs"],
        bad.loc[300, "tmax"],
    ) = (9999, -999), 45, 0.01, 12.3, 9999
    with pytest.warns(HeliogridWarning, match="2 missing code, 1 above Ra, 1 near zero, 6 stuck"):
        fit = calibrate(bad)
    assert fit.k == calibrate(rows.drop(index=[5, 6, 7, 8, *range(200, 206), 300])).k


def test_held_out_years_are_scored_beside_the_default():
    rows = table().assign(x=lambda r: ra64(r.date.dt.day_of_year, 45) * np.sqrt(r.tmax - r.tmin))
    errors = []
    for _, unseen in rows.groupby(rows.date.dt.year):
        rest = rows.drop(index=unseen.index)
        errors += list((rest.x @ rest.rs) / (rest.x @ rest.x) * unseen.x - unseen.rs)
    fit = calibrate(rows)
    close(
        fit.rmse[:2],
        [np.sqrt(np.mean(np.square(errors))), np.sqrt(np.mean((0.16 * rows.x - rows.rs) ** 2))],
        1e-4,
    )
    assert (fit.attrs["held_out"], calibrate(rows[:200]).attrs["held_out"]) == (
        "whole years",
        "blocks of days",
    )


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--by station",
        "--by station,month",
        "--model bristow-campbell --by month --geometry spencer",
        "--model neighbours --by station",
        "--model learned",
    ],
)
def test_the_file_gives_just_the_values_that_the_fit_scored(options, cli):
    rows = table(TWO)
    rows.to_csv("in.csv", index=False)
    scored = cli("calibrate in.csv -o fit.nc --json", options).json["scores"][-1]
    cli("estimate in.csv --calibration fit.nc -o rs.csv")
    assert "own data" in scored["model"]
    close(np.sqrt(np.mean((pd.read_csv("rs.csv").rs - rows.rs) ** 2)), scored["rmse"], 1e-4)
    assert Path("fit.nc").read_bytes()[1:4] == b"HDF"


def test_station_fits_go_by_name_and_strangers_get_the_pooled_one():
    fit, weather = calibrate(table(TWO, noise=0), by="station"), grid()
    close(fit.k, [0.13, 0.19], 1e-5)
    others = table({"C": (10, 0, 0), "B": (10, 0, 0)}, 0.1)
    with pytest.warns(HeliogridWarning, match="no fit for C"):
        close(estimate(others, calibration=fit, extras="coefficients").k, [fit.k.pooled[0], 0.19], 1e-5)
    with pytest.warns(HeliogridWarning, match="a grid"):
        close(estimate(weather, calibration=fit).rs, expected(weather, fit.k.pooled[0]))


def test_monthly_means_are_fitted_and_applied_as_such():
    rows = table(noise=0)
    fit = calibrate(rows, monthly=True)
    means = (
        rows.assign(ra=ra64(rows.date.dt.day_of_year, 45))
        .set_index("date")[["tmax", "tmin", "rs", "ra"]]
        .resample("MS")
        .mean()
    )
    x = means.ra * np.sqrt(means.tmax - means.tmin)
    close(estimate(rows, calibration=fit, monthly=True).rs[:, 0], (x @ means.rs) / (x @ x) * x)
    with pytest.warns(HeliogridWarning, match="meant for monthly"):
        estimate(rows, calibration=fit)


def test_auto_keeps_the_default_where_nothing_beats_it():
    fit = calibrate(table({"A": (45, 5, 0.16), "B": (40, 5, 0.13)}, noise=0), "auto", by="station")
    assert estimate(
        table({"A": (45, 5, 0.16)}), calibration=fit, extras="coefficients"
    ).k.values.tolist() == [np.float32(0.16)]
    assert fit.station_rmse[0].max() < 1e-3


def test_auto_falls_back_day_by_day_where_its_best_input_is_missing():
    rows = table().assign(sunshine=lambda r: np.random.default_rng(5).uniform(0, 8, len(r)))
    rows["rs"] *= 0.7 + rows.sunshine / 20
    fit = calibrate(rows, "auto")
    rows.loc[10:19, "sunshine"] = np.nan
    result = estimate(rows, calibration=fit, extras="flags")
    assert np.flatnonzero(result.flags.values & 64).tolist() == list(range(10, 20))
    with pytest.warns(HeliogridWarning, match="needs sunshine"):
        close(estimate(rows.drop(columns="sunshine"), calibration=fit).rs[10:20], result.rs[10:20], 0)


def test_an_optional_input_that_the_fit_did_not_have_is_not_used():
    rows = table()
    fit = calibrate(rows, "thornton-running")
    xr.testing.assert_equal(
        estimate(rows.assign(precip=5.0), calibration=fit).rs, estimate(rows, calibration=fit).rs
    )


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="Upgrade"):
        estimate(grid(), calibration=calibrate(table()).assign_attrs(heliogrid_calibration_format=99))


@pytest.mark.parametrize("by", ["pooled", "station"])
def test_the_interval_covers_80_per_cent_of_new_days(by):
    unseen = table(TWO, seed=1, noise=0.12)
    result = estimate(unseen, calibration=calibrate(table(TWO, noise=0.12), by=by), extras="interval,ra")
    low, high = (stations.on_rows(unseen, result, name) for name in ("rs_lower", "rs_upper"))
    assert 0.76 < unseen.rs.between(low, high).mean() < 0.84
    assert (
        (result.rs_lower >= 0)
        & (result.rs_lower <= result.rs)
        & (result.rs <= result.rs_upper)
        & (result.rs_upper <= result.ra)
    ).all()


def test_a_region_recovers_a_smooth_field_and_returns_to_the_pooled_value_far_away(tmp_path):
    true, fit = accuracy_regional.known_field()
    assert fit.candidate.values.tolist() == ["default", "pooled", "surface"]
    assert np.sqrt(((fit.k - true) ** 2).mean()) < 0.2 * true.std()
    heliogrid.write(fit, tmp_path / "fit.nc")
    near, far = grid(lat=(44, 45), lon=(3, 4)), grid(lat=(-40, -41), lon=(150, 151))
    close(
        estimate(near, calibration=tmp_path / "fit.nc").rs,
        expected(near, fit.k.sel(lat=near.lat, lon=near.lon).values),
    )
    close(estimate(far, calibration=tmp_path / "fit.nc").rs, expected(far, fit.k.pooled[0]))


def test_a_region_is_fitted_on_the_grids_own_temperatures(cli):
    weather = grid(400, lat=(40.25, 40.5), lon=(0, 356, 356.25, 356.5)).isel(lon=[1, 2, 3])
    weather.to_netcdf("grid.nc")
    rows = table({"Madrid": (40.5, -3.7, 0), "Oslo": (60, 10, 0)}, 400 / 365).assign(
        date=np.tile(weather.time, 2), rs=np.tile(expected(weather, 0.2)[:, 1, 1], 2)
    )
    rows.assign(
        rs=rows.rs.where(rows.station == "Madrid", table({"Oslo": (60, 10, 0.16)}, 800 / 365).rs)
    ).to_csv("stations.csv", index=False)
    assert "outside the grid and are left out: Oslo" in cli("calibrate grid.nc stations.csv -o fit.nc").err
    close(opened("fit.nc").k, np.full((2, 3), 0.2), 1e-5)
    assert cli("evaluate grid.nc stations.csv --calibration fit.nc --json").json["scores"][0]["rmse"] < 1e-3


@pytest.mark.parametrize("lazy", [False, True])
def test_a_reference_grid_by_cell_and_month_then_on_another_grid(lazy):
    weather = grid(731)
    k = np.random.default_rng(0).uniform(0.12, 0.2, (12, 3, 4))
    reference = xr.DataArray(
        expected(weather, k[weather.time.dt.month - 1]), weather.coords, weather.tmax.dims
    )
    fit = calibrate(
        weather.chunk(time=50, lat=2) if lazy else weather, measured=reference[:, ::-1], by_month=True
    )
    close(fit.k, k, 1e-5)
    assert fit.rmse[0] < 1e-3 < fit.rmse[1]
    future = grid(60, lat=(48.2, 49.9), lon=(5.1, 6.8), start="2080-01-01", seed=3)
    with pytest.warns(HeliogridWarning, match="another grid"):
        close(
            estimate(future, calibration=fit).rs,
            expected(future, k[:, [2, 0]][:, :, [0, 2]][future.time.dt.month - 1]),
        )
    with pytest.raises(InputError, match="does not cover"):
        estimate(grid(lat=(0, 1)), calibration=fit)


def test_era5_against_its_own_radiation(data):
    before, after = accuracy_regional.era5_cities()
    close([before, after], [6.26, 4.23], 0.01)


def test_auto_on_the_long_records(data):
    train, test = accuracy_calibrated.split()
    auto, fitted_k = (
        accuracy_calibrated.auto_from_temperature(train, test)[0],
        accuracy_calibrated.fitted_k(train, test),
    )
    assert auto[test.scored].notna().all()
    assert stations.station_rmse(test, auto).mean() <= 0.85 * stations.station_rmse(test, fitted_k).mean()


def test_a_region_does_no_harm_at_stations_left_out(data):
    assert accuracy_regional.left_out(stations.records().query("network == 'meteoswiss'"))["change %"] < 1


@pytest.mark.parametrize("dry", ["s0", "s"])
def test_a_region_where_a_coefficient_has_nothing_to_go_by(dry):
    rows = table({f"s{k}": (45 + k / 3, 5 + k / 2, 0.17) for k in range(6)}, 1, noise=0.01)
    rows["precip"] = np.where(rows.station.str.startswith(dry), 0, rows.index % 5)
    fit = calibrate(rows, "de-jong-stewart", by="region")
    close(fit.a, 0.17, 0.003)
    close(fit.b, 0.5, 0.01)
