"""The direct path to NetCDF-4 chunks, against the netCDF library."""

import tempfile
from collections import Counter

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from made import close, expected, grid, hourly, opened

import heliogrid
from heliogrid.io.grids.fast import hdf_chunks

SHAPE = (9, 7, 11)
spans = [
    st.integers(0, n - 1).flatmap(lambda a, n=n: st.integers(a + 1, n).map(lambda b: slice(a, b)))
    for n in SHAPE
]


@given(
    st.sampled_from(["<f4", ">f4", "<f8", "<i2", ">i2", "<u2", "<i4", "u1"]),
    st.none() | st.tuples(*(st.integers(1, n) for n in SHAPE)),
    st.booleans(),
    st.booleans(),
    st.tuples(*spans),
)
@pytest.mark.filterwarnings("ignore:endian-ness")
def test_both_paths_give_identical_values(dtype, chunks, deflated, shuffled, box):
    values = np.random.default_rng(0).uniform(0, 250, SHAPE).astype(dtype)
    with tempfile.TemporaryDirectory() as folder:
        with netCDF4.Dataset(path := f"{folder}/in.nc", "w") as file:
            dims = [file.createDimension(name, n).name for name, n in zip("tyx", SHAPE, strict=True)]
            storage = (
                {"chunksizes": chunks, "zlib": deflated, "shuffle": shuffled}
                if chunks
                else {"contiguous": True}
            )
            file.createVariable("v", dtype, dims, endian="big" if dtype[0] == ">" else "little", **storage)[
                :
            ] = values
        ordinary = xr.load_dataset(path, mask_and_scale=False).v.variable
        direct = hdf_chunks.read_directly(path, "v", "", SHAPE, box).astype(ordinary.dtype)
    np.testing.assert_array_equal(direct, ordinary.values[box], strict=True)
    np.testing.assert_array_equal(direct, values[box])


@pytest.mark.parametrize(
    "storage", [{"fletcher32": True}, {"compression": "zstd"}, {"zlib": True, "unwritten": True}]
)
def test_other_layouts_take_the_ordinary_path(storage, tmp_path):
    weather, days = grid(), 30 if storage.get("unwritten") else 40
    weather[["tmax"]].to_netcdf(tmp_path / "in.nc")
    with netCDF4.Dataset(tmp_path / "in.nc", "a") as file:
        filters = {key: value for key, value in storage.items() if key != "unwritten"}
        file.createVariable("tmin", "f4", weather.tmin.dims, chunksizes=(5, 3, 4), **filters)[:days] = (
            weather.tmin.values[:days]
        )
    rs = heliogrid.estimate(heliogrid.open_weather(tmp_path / "in.nc")).rs.compute()
    close(rs[:days], expected(weather)[:days])
    assert rs[days:].isnull().all()


@pytest.fixture
def reads(monkeypatch):
    """How often each stored chunk is inflated."""
    counted, original = Counter(), hdf_chunks._read_chunk

    def counting(file, layout, offset, *more):
        counted[offset] += 1
        return original(file, layout, offset, *more)

    monkeypatch.setattr(hdf_chunks, "_read_chunk", counting)
    return counted


@pytest.mark.parametrize("chunks", [(1, 20, 30), (7, 8, 9), (120, 3, 4)])
@pytest.mark.parametrize(
    ("model", "box"), [("hargreaves", None), ("bristow-campbell", None), ("learned", (2, 1, 25, 15))]
)
def test_each_stored_chunk_is_inflated_once(chunks, model, box, reads, tmp_path):
    weather = grid(120, lat=range(20), lon=range(30))
    weather.to_netcdf(
        tmp_path / "in.nc", encoding={name: {"zlib": True, "chunksizes": chunks} for name in weather}
    )
    lazy = heliogrid.open_weather(tmp_path / "in.nc", memory=1, window=30, bbox=box)
    reads.clear()
    heliogrid.write(heliogrid.estimate(lazy, model, extras="ra,kt,flags"), tmp_path / "rs.nc")
    assert set(reads.values()) == {1}
    xr.testing.assert_equal(
        opened(tmp_path / "rs.nc").rs, heliogrid.estimate(weather, model).rs.sel(lat=lazy.lat, lon=lazy.lon)
    )


def test_hourly_data_take_the_direct_path_once(reads, tmp_path):
    weather = hourly(280 + np.arange(24 * 60) % 24, lon=range(0, 360, 10))
    weather.to_netcdf(tmp_path / "in.nc", encoding={"t2m": {"zlib": True, "chunksizes": (1, 1, 36)}})
    lazy = heliogrid.open_weather(tmp_path / "in.nc", memory=1)
    reads.clear()
    heliogrid.write(heliogrid.estimate(lazy), tmp_path / "rs.nc")
    assert list(reads.values()) == [1] * 24 * 60


def test_a_two_pass_model_reads_nothing_to_build_its_graph_and_then_twice(reads, tmp_path):
    weather = grid(120)
    weather.to_netcdf(tmp_path / "in.nc", encoding={name: {"chunksizes": (1, 3, 4)} for name in weather})
    lazy = heliogrid.open_weather(tmp_path / "in.nc", memory=0.05)
    reads.clear()
    result = heliogrid.estimate(lazy, "hargreaves-regression", extras="coefficients")
    assert not reads
    heliogrid.write(result, tmp_path / "rs.nc")
    assert set(reads.values()) == {2}
