"""Output is right whatever was done to the result: transposed, reduced, sliced or persisted."""

import itertools
import json
import threading
from functools import partial

import dask.array
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from made import close, grid, opened, read
from numcodecs import Blosc

from heliogrid import HeliogridWarning, InputError, estimate, write
from heliogrid.core import blocks
from heliogrid.io.write import geotiff, jobs

WEATHER = grid(6, lat=(48, 49, 50), start="2020-12-29")


def stored(path):
    return xr.open_zarr(path).load() if path.suffix == ".zarr" else opened(path)


def described(path):
    with rasterio.open(path) as raster:
        return list(raster.descriptions)


@pytest.mark.parametrize("order", list(itertools.permutations(["time", "lat", "lon"]))[1:])
@pytest.mark.parametrize("options", [{}, {"resolution": 0.4}])
def test_a_transposed_result_gives_the_same_files(order, options, tmp_path):
    result = estimate(grid(3, lat=(48, 49, 50), lon=(5, 6, 7)).chunk(time=2), extras="ra")
    for name, each in (("plain", result), ("turned", result.assign(rs=result.rs.transpose(*order)))):
        for suffix in ("tif", "nc"):
            write(each, tmp_path / f"{name}.{suffix}", **options)
    for name in ("{}.tif", "{}_ra.tif", "{}.nc"):
        turned, plain = (read(tmp_path / name.format(kind)) for kind in ("turned", "plain"))
        np.testing.assert_array_equal(turned, plain)
    if not options:
        close(read(tmp_path / "turned.tif"), result.rs[:, ::-1], 0)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("change", "bands"),
    [
        (lambda r: r.mean("time"), ["rs"]),
        (lambda r: r.rs.max("time").T, ["rs"]),
        (lambda r: r.groupby("time.year").mean(), ["year 2020", "year 2021"]),
        (lambda r: r.groupby("time.month").mean().transpose("lon", ...), ["month 01", "month 12"]),
        (lambda r: r.groupby("time.season").mean(), ["season DJF"]),
        (lambda r: r.chunk(time=-1).quantile([0.1, 0.9], "time"), ["quantile 0.1", "quantile 0.9"]),
        (lambda r: r.resample(time="YS").sum(), ["2020-01-01", "2021-01-01"]),
        (lambda r: r.isel(time=3), ["2021-01-01"]),
        (
            lambda r: r.isel(time=[4, 1], lat=[1, 0, 2], lon=slice(None, None, -2)),
            ["2021-01-02", "2020-12-30"],
        ),
        (lambda r: r.isel(time=[0, 1]).drop_vars("time"), ["time 0", "time 1"]),
        (lambda r: (r > 3).isel(time=[0]), ["2020-12-29"]),
    ],
)
def test_reduced_and_sliced_results(change, bands, lazy, tmp_path):
    changed = change(estimate(WEATHER.chunk(time=4, lon=3) if lazy else WEATHER))
    wanted = (changed if isinstance(changed, xr.DataArray) else changed.rs).transpose(..., "lat", "lon")
    wanted = wanted.compute().astype("f4")
    counts = write(changed, tmp_path / "rs.tif")
    assert (counts["total"], counts["valid"]) == (wanted.size, wanted.size)
    assert described(tmp_path / "rs.tif") == bands
    north_up = wanted.sortby("lon").sortby("lat", ascending=False)
    close(read(tmp_path / "rs.tif"), north_up.values.reshape(len(bands), *wanted.shape[-2:]), 0)
    for name in ("rs.nc", "rs.zarr"):
        write(changed, tmp_path / name)
        xr.testing.assert_equal(stored(tmp_path / name).rs.squeeze().astype("f4"), wanted.squeeze())


def test_a_mean_by_year_splits_by_year(tmp_path):
    means = estimate(WEATHER).groupby("time.year").mean()
    write(means, tmp_path / "rs_{year}.nc")
    close(read(tmp_path / "rs_2021.nc"), means.rs[1:], 0)


@pytest.mark.parametrize("name", ["rs.nc", "rs.zarr"])
def test_series_stacked_cells_and_odd_attributes(name, tmp_path):
    result = estimate(WEATHER).assign_attrs(made=pd.Timestamp("2020"), path=tmp_path, file="caf\udce9")
    for changed in (result.mean(["lat", "lon"]), result.sel(lat=49), result.stack(cell=["lat", "lon"])):
        write(changed, tmp_path / name, overwrite=True)
        back = stored(tmp_path / name)
        close(back.rs, changed.rs, 0)
        assert back.attrs["made"].startswith("2020-01-01")
    close(back.lon, changed.lon, 0)
    assert set(back.rs.coords) == {"time", "lat", "lon"}


@pytest.mark.parametrize("name", ["rs.nc", "rs.tif", "rs.zarr"])
def test_values_that_were_opened_without_decoding_are_unpacked(name, tmp_path):
    result = estimate(grid(2))
    result.rs[0, 0, 0] = np.nan
    result.to_netcdf(
        tmp_path / "packed.nc", encoding={"rs": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -99}}
    )
    write(xr.load_dataset(tmp_path / "packed.nc", mask_and_scale=False), tmp_path / name)
    close(read(tmp_path / name), result.rs, 0.006)


@pytest.mark.parametrize(
    ("change", "name", "says"),
    [
        (lambda r: r.sel(time=slice("1990", "1991")), "rs.nc", "empty"),
        (lambda r: r.mean(), "rs.nc", "single number"),
        (lambda r: r.sel(lat=49), "rs.tif", "holds maps"),
        (lambda r: r.expand_dims(member=2), "rs.tif", "no room for the dimension member"),
        (lambda r: r.mean("time"), "rs_{date}.tif", "no dates"),
        (lambda r: r.rename(rs="MJ/day"), "rs.nc", "slash"),
        (lambda r: r.rename(rs="rs "), "rs.nc", "space at its end"),
        (lambda r: r.rename(rs=".."), "rs.zarr", "start with a letter"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(change, name, says, tmp_path):
    with pytest.raises(InputError, match=says):
        write(change(estimate(WEATHER)), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_attributes_that_have_become_untrue_are_dropped(tmp_path):
    result = estimate(grid(70), extras="flags")
    for changed, frequency in (
        (result.isel(time=[0, 31, 60]), "day"),
        (result.resample(time="D").mean(), "day"),
        (result.resample(time="MS").mean(), None),
        (result.mean("time"), None),
    ):
        write(changed, tmp_path / "rs.nc", overwrite=True)
        back = opened(tmp_path / "rs.nc")
        assert back.attrs.get("frequency") == frequency
        assert ("flag_masks" in back.flags.attrs) == (changed.flags.dtype == np.int8)
    assert (result.attrs["frequency"], "flag_masks" in changed.flags.attrs) == ("day", True)


@pytest.mark.parametrize("decoded", [True, False])
def test_a_valid_range_in_packed_units_does_not_hide_the_values(decoded, tmp_path):
    result = estimate(grid(2))
    result.rs.attrs["valid_range"] = np.array([1000, 4000], "i2")
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": -10.0, "_FillValue": -1}
    result.to_netcdf(tmp_path / "packed.nc", encoding={"rs": packing})
    write(xr.load_dataset(tmp_path / "packed.nc", mask_and_scale=decoded), tmp_path / "rs.nc")
    with netCDF4.Dataset(tmp_path / "rs.nc") as file:
        close(file["rs"][:].filled(np.nan), result.rs, 0.006)


@pytest.mark.parametrize("name", ["rs.nc", "rs.zarr"])
def test_maps_of_dates_and_awkward_attributes(name, tmp_path):
    rs = estimate(WEATHER).rs.where(WEATHER.lat > 48)
    best = xr.Dataset({"rs": rs.max("time"), "day": rs.idxmax("time"), 2020: rs.min("time")})
    write(
        best.assign_attrs({"MJ/day": 1, "NAME": "x", "_NCProperties": "y", "rmse": np.nan}), tmp_path / name
    )
    back = stored(tmp_path / name)
    np.testing.assert_array_equal(back.day, best.day)
    close(back["2020"], best[2020], 0)
    assert (back.attrs["MJ_day"], str(back.attrs["rmse"])) == (1, "nan")
    if name == "rs.zarr":
        json.loads((tmp_path / name / ".zmetadata").read_text(), parse_constant=pytest.fail)
    with pytest.warns(HeliogridWarning, match="day is left out"):
        write(best, tmp_path / "rs.tif")


@pytest.mark.parametrize(("hour", "first"), [(0, "2020-12-29T00"), (10, "2020-12-29T01")])
def test_days_in_a_time_zone_keep_their_dates_and_times_their_instants(hour, first, tmp_path):
    result = estimate(WEATHER)
    local = (result.indexes["time"] + pd.Timedelta(hours=hour)).tz_localize("Asia/Tokyo")
    write(result.assign_coords(time=local), tmp_path / "rs.nc")
    assert opened(tmp_path / "rs.nc").time[0] == np.datetime64(first)


@pytest.mark.parametrize("name", ["rs.nc", "rs.zarr"])
def test_a_chunk_that_is_too_large_for_the_format_is_stored_in_parts(name, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_MOST_CHUNK_VALUES", 50)
    result = estimate(WEATHER.chunk(time=-1))
    assert write(result, tmp_path / name)["total"] == 72
    assert stored(tmp_path / name).rs.encoding["preferred_chunks"]["time"] == 4
    close(read(tmp_path / name), result.rs, 0)


def test_swapped_inputs_of_a_further_variable_stop_the_run(tmp_path):
    weather = grid(20).chunk(time=4)
    swapped = estimate(weather.rename(tmax="tmin", tmin="tmax"))
    with pytest.raises(InputError, match="swapped"):
        write(estimate(weather).assign(other=swapped.rs), tmp_path / "rs.nc")


@pytest.mark.parametrize("name", ["rs.nc", "rs.csv"])
def test_a_count_is_true_or_none(name, tmp_path):
    weather = grid()
    weather.tmax[:, 0, :2] = weather.tmin[:, 0, :2] + 1
    weather.tmax[39] = weather.tmin[39] - 1
    lazy, eager = estimate(weather.chunk(time=9)), estimate(weather)
    for whole in (lazy, eager):
        counts = write(whole, tmp_path / name, overwrite=True)
        assert (counts["small_range_cells"], counts["inverted"], counts["valid"]) == (2, 12, 468)
    for changed in (
        lazy.sel(lat=[50, 49]),
        lazy.persist(),
        eager.isel(time=slice(39)),
        eager.isel(lon=[0, 1]),
    ):
        counts = write(changed, tmp_path / name, overwrite=True)
        known = {key: count for key, count in counts.items() if count is not None}
        valid = int(changed.rs.count())
        assert known == {"total": changed.rs.size, "valid": valid, "missing": changed.rs.size - valid}
        assert counts["small_range_cells"] is None


def test_swapped_inputs_stop_a_changed_result_and_stop_a_long_run_early(tmp_path):
    result, done = estimate(grid(200).rename(tmax="tmin", tmin="tmax").chunk(time=2)), []
    for each in (result.isel(time=[3]), result):
        with pytest.raises(InputError, match="swapped"):
            write(each, tmp_path / "rs.nc", workers=1, progress=lambda blocks, _: done.append(blocks))
    assert max(done) < 10
    assert not list(tmp_path.iterdir())


def test_zarr_has_every_chunk_even_of_zeros(tmp_path):
    """A reader of Zarr format 2 may give anything for an absent chunk whose fill value is null."""
    weather = grid(5, lat=[0], lon=[0]).assign_coords(crs=((), 0, pyproj.CRS(4326).to_cf()))
    write(estimate(weather.chunk(time=2), extras="flags"), store := tmp_path / "rs.zarr")
    assert sorted(path.name for path in (store / "flags").glob("[0-9]*")) == ["0.0.0", "1.0.0", "2.0.0"]
    assert bytes(Blosc().decode((store / "flags" / "2.0.0").read_bytes())) == bytes(2)
    assert all((store / name / "0").exists() for name in ("lat", "lon", "crs"))
    assert json.loads((store / "flags" / ".zarray").read_text())["dtype"] == "|i1"
    assert stored(store).flags.dtype == np.int8


def sub_daily(step, calendar):
    edges = xr.date_range("2020-02-28T22:00", periods=8, freq=step, calendar=calendar).values
    result = estimate(grid(7)).assign_coords(time=("time", edges[:-1], {"bounds": "time_bnds"}))
    return result.assign_coords(time_bnds=(("time", "bnds"), np.stack([edges[:-1], edges[1:]], 1)))


@pytest.mark.parametrize("name", ["rs.nc", "rs.zarr"])
@pytest.mark.parametrize(("step", "calendar"), [("h", "standard"), ("7min", "standard"), ("h", "360_day")])
def test_sub_daily_time_and_its_bounds_come_back_exactly(step, calendar, name, tmp_path):
    result = sub_daily(step, calendar)
    write(result.chunk(time=3), tmp_path / name)
    back = stored(tmp_path / name)
    np.testing.assert_array_equal(back.time, result.time)
    np.testing.assert_array_equal(back.time_bnds, result.time_bnds)
    if name == "rs.nc":
        with netCDF4.Dataset(tmp_path / name) as file:
            assert (file["time"].bounds, file["time_bnds"].ncattrs()) == ("time_bnds", [])
            assert "coordinates" not in file["rs"].ncattrs()


def test_sub_daily_bands_have_the_time_of_day_and_split_by_date(tmp_path):
    result = sub_daily("30min", "standard")
    write(result.chunk(time=3), tmp_path / "rs_{date}.tif")
    assert described(tmp_path / "rs_2020-02-29.tif") == [f"2020-02-29T0{t}" for t in ("0:00", "0:30", "1:00")]
    close(read(tmp_path / "rs_2020-02-28.tif"), result.rs[:4], 0)


class Tiles:
    """A result on a DEM: all variables of a tile hang on one costly task, whose calls and lives are noted."""

    shapes = {"rs": (5,), "sky_view": (), "horizon": (4,)}  # noqa: RUF012

    def __init__(self, northwards=False):
        self.calls, self.alive, self.most_alive, self.lock = [], 0, 0, threading.Lock()
        random = np.random.default_rng(0)
        self.values = {name: random.random((*lead, 50, 30), "f4") for name, lead in self.shapes.items()}
        y = 5e6 + 30.0 * np.arange(50) * (1 if northwards else -1)
        coords = {
            "time": pd.date_range("2020", periods=5),
            "azimuth": [0.0, 90, 180, 270],
            "y": y,
            "x": 5e5 + 30.0 * np.arange(30),
            "crs": ((), 0, pyproj.CRS(32633).to_cf()),
        }
        dims = {"rs": ("time", "y", "x"), "sky_view": ("y", "x"), "horizon": ("azimuth", "y", "x")}
        self.result = xr.Dataset({name: (dims[name], self.lazy(name)) for name in dims}, coords)

    def survey(self, index):
        tiles = self

        class Survey:
            def __del__(self):
                with tiles.lock:
                    tiles.alive -= 1

        with self.lock:
            self.calls.append(index)
            self.alive += 1
            self.most_alive = max(self.most_alive, self.alive)
        return Survey()

    def lazy(self, name):
        cells = (blocks.split(50, 16), blocks.split(30, 8))
        chunks = (*{"rs": [(2, 2, 1)], "sky_view": [], "horizon": [(4,)]}[name], *cells)
        tasks = {}
        for index, tile in blocks.tiles(chunks):
            survey = ("survey-1", *index[-2:])
            tasks |= blocks.task(survey, partial(self.survey, index[-2:]))
            tasks |= blocks.task((f"{name}-1", *index), lambda _, tile=tile: self.values[name][tile], survey)
        return dask.array.Array(tasks, f"{name}-1", chunks, meta=np.empty((0,) * len(chunks), "f4"))

    def check(self, path):
        for name, values in self.values.items():
            if path.suffix != ".tif":
                close(stored(path)[name], values, 0)
                continue
            north_up = values[..., np.argsort(-self.result.y.values), :].reshape(-1, 50, 30)
            close(read(path if name == "rs" else path.with_stem(f"rs_{name}")), north_up, 0)


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(jobs, "MOST_BLOCK_VALUES", 1500)
    monkeypatch.setattr(geotiff, "_STRIP_VALUES", 90)


@pytest.mark.parametrize(
    ("name", "northwards"), [("rs.nc", False), ("rs.zarr", False), ("rs.tif", False), ("rs.tif", True)]
)
def test_a_tiled_grid_is_streamed_tile_by_tile(name, northwards, tmp_path, small_limits):
    tiles = Tiles(northwards)
    assert write(tiles.result, tmp_path / name, workers=2)["total"] == 5 * 50 * 30
    tiles.check(tmp_path / name)
    assert len(tiles.calls) == 16
    assert tiles.most_alive <= 6
    if name == "rs.tif":
        assert described(tmp_path / "rs_horizon.tif") == [f"azimuth {n}" for n in (0, 90, 180, 270)]


@pytest.mark.parametrize("name", ["rs.nc", "rs.zarr", "rs.tif"])
def test_a_tiled_grid_resumes(name, tmp_path, small_limits):
    def stop(done, total):
        if done == 42:
            raise KeyboardInterrupt

    tiles = Tiles()
    with pytest.raises(KeyboardInterrupt):
        write(tiles.result, tmp_path / name, workers=1, progress=stop)
    tiles.calls.clear()
    assert write(tiles.result, tmp_path / name, resume=True)["valid"] == 5 * 50 * 30
    tiles.check(tmp_path / name)
    assert 0 < len(tiles.calls) <= 10
