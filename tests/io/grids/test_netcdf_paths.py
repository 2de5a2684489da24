"""Our own paths into NetCDF files, against the netCDF library."""

import itertools
from unittest import mock

import distributed
import h5py
import netCDF4
import numpy as np
import pytest
from made import close, expected, grid, hourly

import heliogrid
from heliogrid.io.discover import discover
from heliogrid.io.grids import netcdf
from heliogrid.io.grids.fast import hdf_header, netcdf_series
from heliogrid.io.grids.formats import read_contents


def random_box(random, shape):
    starts = [int(random.integers(size)) for size in shape]
    return tuple(
        slice(at, int(random.integers(at, size)) + 1) for at, size in zip(starts, shape, strict=True)
    )


def assert_as_the_library_has_it(contents, path, random):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        assert repr(contents.attrs) == repr(file.__dict__)
        assert list(contents.variables) == list(file.variables)
        for name, ours in contents.variables.items():
            assert (ours.dims, repr(ours.attrs)) == (file[name].dimensions, repr(file[name].__dict__))
            np.testing.assert_array_equal(ours.loaded(), file[name][...])
            if len(ours.dims) > 2:
                box = random_box(random, ours.values.shape)
                np.testing.assert_array_equal(ours.values.read(box), file[name][box])


@pytest.mark.parametrize("seed", range(24))
def test_netcdf3_of_every_version_and_record_layout(seed, tmp_path):
    random = np.random.default_rng(seed)
    version = ("CLASSIC", "64BIT_OFFSET", "64BIT_DATA")[seed % 3]
    with netCDF4.Dataset(tmp_path / "in.nc", "w", format=f"NETCDF3_{version}") as file:
        file.title = "x" * seed
        for dim, size in {"t": None if seed % 4 else 6, "y": 3, "x": 5}.items():
            file.createDimension(dim, size)
        file.createVariable("fixed", "i2", ("y", "x"))[:] = random.integers(99, size=(3, 5))
        for number in range(random.integers(1, 4)):
            variable = file.createVariable(
                f"v{number}", random.choice(["i1", "i2", "f4", "f8"]), tuple("tyx")
            )
            variable.steps = np.arange(number + 1, dtype="i2")
            variable[:] = random.integers(99, size=(6, 3, 5))
    (contents,) = netcdf.read_contents(discover(tmp_path / "in.nc")[0])
    with mock.patch.object(netcdf.NetcdfNumbers, "_read_with_library", side_effect=AssertionError):
        assert_as_the_library_has_it(contents, tmp_path / "in.nc", random)


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [(), ("time",)])
def test_a_truncated_file_is_never_read_as_zeros(file_format, unlimited, refused, tmp_path):
    grid().to_netcdf("in.nc", format=file_format, unlimited_dims=unlimited)
    (tmp_path / "in.nc").write_bytes((tmp_path / "in.nc").read_bytes()[:-9])
    refused("estimate in.nc -o rs.nc", says="truncated")


@pytest.mark.parametrize("version", ["earliest", "v110", "latest"])
@pytest.mark.parametrize("unlimited", [(), (0,), (1,), (2,), (0, 2)])
@pytest.mark.parametrize("compression", [None, "gzip"])
def test_every_chunk_index_of_hdf5(version, unlimited, compression, tmp_path):
    values = np.random.default_rng(0).random(
        (5, 8, 11), "f4"
    )  # three chunks each way: a mix-up stays in range
    limits = [None if axis in unlimited else size for axis, size in enumerate(values.shape)]
    with h5py.File(tmp_path / "in.nc", "w", libver=version) as file:
        file.create_dataset("v", data=values, chunks=(2, 3, 4), maxshape=limits, compression=compression)
    with netCDF4.Dataset(tmp_path / "in.nc") as file:
        shape = file["v"].shape
    ours = netcdf.NetcdfNumbers(discover(tmp_path / "in.nc")[0], "v", shape, values.dtype, None)
    np.testing.assert_array_equal(ours.read_all(), values)


def write_day(path, style, day):
    """All that `style` draws is the same for each day, and all that `own` draws is not."""
    style, own = np.random.default_rng(style), np.random.default_rng([style, day])
    is_classic, is_scalar, is_unlimited = style.random(3) < (0.3, 0.25, 0.6)
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC" if is_classic else "NETCDF4") as file:
        for number in range(style.choice([0, 3, 12, 70])):
            file.setncattr(f"note{number}", "é" * (number % 2) + "x" * own.integers(1, 40))
        if not is_classic:
            file.setncattr_string("history", f"made on day {day}" * own.integers(1, 9))
        for dim, size in {"time": None if is_unlimited else 2, "lat": 12, "lon": 11}.items():
            if dim != "time" or not is_scalar:
                file.createDimension(dim, size)
        steps = () if is_scalar else ("time",)
        time = file.createVariable("time", style.choice(["f8", "i4"]), steps, zlib=style.random() < 0.5)
        time.units, time[...] = f"hours since 2020-01-{day + 1:02d}", day if is_scalar else [day, day + 1]
        file.createVariable("lat", "f4", ("lat",))[:] = np.arange(12) + (day == 2)
        file.createVariable("lon", "f8", ("lon",), zlib=True)[:] = np.arange(11) - (day == 3)
        file.createVariable("crs", "S1").grid_mapping_name = "latitude_longitude"
        for number in range(style.choice([1, 9])):
            chunks = (*(1 for _ in steps), *style.choice([(12, 11), (5, 4), (1, 1)]))
            storage = {"chunksizes": chunks, "zlib": style.random() < 0.7, "shuffle": style.random() < 0.5}
            storage = {} if style.random() < 0.2 else storage
            dims, dtype = (*steps, "lat", "lon"), style.choice(["f4", "i2"])
            variable = file.createVariable(f"v{number}", dtype, dims, fill_value=-99, **storage)
            if day != 4 or number != 1:  # else it is never written
                variable[:] = own.integers(999, size=(*(2 for _ in steps), 12, 11))
            variable.setncatts({"scale_factor": own.random(), "units": "K" if day else "degC"})
            variable.setncatts({f"range{k}": own.integers(9, size=2, dtype="i2") for k in range(number + 1)})


@pytest.fixture
def library_reads(monkeypatch):
    monkeypatch.setattr(netcdf_series, "_series_templates", netcdf_series.Remembered(64))
    with mock.patch.object(netcdf, "read_groups", wraps=netcdf.read_groups) as counted:
        yield counted


@pytest.mark.parametrize("style", range(16))
def test_the_files_of_a_series_are_as_the_library_has_them(style, library_reads, tmp_path):
    for day in range(5):
        write_day(tmp_path / f"{day}.nc", style, day)
        (contents,) = read_contents(discover(tmp_path / f"{day}.nc")[0], in_series=True)
        assert_as_the_library_has_it(contents, tmp_path / f"{day}.nc", np.random.default_rng(day))
        assert library_reads.call_count == 1 or day == 4


def test_a_scrambled_header_is_left_to_the_library_or_listed_but_raises_nothing_else(tmp_path):
    write_day(tmp_path / "in.nc", 0, 0)
    random, outcomes = np.random.default_rng(0), set()
    with (tmp_path / "in.nc").open("rb") as file:
        content = hdf_header.Bytes(file)
        sound = content.head
        for at in random.integers(6000, size=150):
            content.head = sound[:at] + random.bytes(4) + sound[at + 4 :]
            try:
                outcomes.add(type(hdf_header.read_header(content)))
            except hdf_header.Unusual:
                outcomes.add(None)
    assert outcomes == {hdf_header.HdfHeader, None}


def _plain(path, change=None, dims=("t", "y", "x"), dtype="f4", **storage):
    with netCDF4.Dataset(path, "w") as file:
        for dim in "tyx":
            file.createDimension(dim, 3)
        file.createVariable("v", dtype, dims, **storage)[:] = np.arange(27).reshape(3, 3, 3)
        file.title = "a"
        if change:
            change(file)


@pytest.mark.parametrize(
    "difference",
    [
        {"dims": ("t", "x", "y")},
        {"dtype": "i4"},
        {"fill_value": 5},
        {"zlib": True},
        {"fletcher32": True},
        {"change": lambda file: file.renameDimension("x", "z")},
        {"change": lambda file: file["v"].setncattr("units", "K")},
        {"change": lambda file: file.setncattr("title", "")},
        {"change": lambda file: file.setncattr("title", np.int8(3))},
        {"change": lambda file: file.setncattr_string("title", ["a", "b"])},
        {"change": lambda file: file.setncatts({f"long{k}": "x" * 5000 for k in range(9)})},
        {"change": lambda file: file.createVariable("x", "f4", ("y", "x"))},
    ],
)
def test_a_file_that_differs_is_not_taken_for_the_first(difference, library_reads, tmp_path):
    _plain(tmp_path / "a.nc")
    _plain(tmp_path / "b.nc", **difference)
    for file in discover(tmp_path):
        (contents,) = read_contents(file, in_series=True)
        assert_as_the_library_has_it(contents, file.path, np.random.default_rng(0))


def test_real_files_are_as_the_library_has_them(data, library_reads):
    paths = itertools.chain(data.glob("grids/*/*.nc*"), data.glob("more_grids/*/*.nc"))
    for file in [file for file in discover(sorted(paths)) if file.kind == "netcdf"]:
        (ours,), (theirs,) = read_contents(file, in_series=True), netcdf.read_contents(file)
        assert repr(ours.attrs) == repr(theirs.attrs)
        for name, variable in theirs.variables.items():
            assert repr(ours.variables[name].attrs) == repr(variable.attrs)
            np.testing.assert_array_equal(ours.variables[name].loaded(), variable.loaded())


WEATHER = grid(40)


@pytest.fixture(scope="module")
def forty_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    for day in range(40):
        WEATHER.isel(time=[day]).to_netcdf(folder / f"day_{day}.nc")  # each with its own time units
    return sorted(folder.iterdir())


def _with_one_changed(forty_days, changed, tmp_path, **options):
    changed.to_netcdf(tmp_path / "day_35.nc", **options)
    return [*(path for path in forty_days if path.name != "day_35.nc"), tmp_path / "day_35.nc"]


def _linked(paths, folder):
    for path in paths:
        if path.parent != folder:
            (folder / path.name).symlink_to(path)
    return folder


ONE_DAY = WEATHER.isel(time=[35])


@pytest.mark.parametrize(
    ("changed", "encoding"),
    [
        (ONE_DAY, {}),
        (ONE_DAY.assign(tmax=(ONE_DAY.tmax + 273.15).assign_attrs(units="K")), {}),
        (ONE_DAY.isel(lat=slice(None, None, -1)), {}),
        (ONE_DAY, {"tmin": {"dtype": "i2", "scale_factor": 0.0005, "add_offset": 9.0, "_FillValue": -32767}}),
    ],
    ids=["alike", "unit", "grid", "packing"],
)
def test_each_file_of_a_series_keeps_its_own_meaning(changed, encoding, forty_days, library_reads, tmp_path):
    folder = _linked(_with_one_changed(forty_days, changed, tmp_path, encoding=encoding), tmp_path)
    result = heliogrid.estimate(heliogrid.open_weather(folder))
    close(result.rs, expected(WEATHER))
    np.testing.assert_array_equal(result.time, WEATHER.time)
    assert library_reads.call_count <= 4


def test_one_file_of_a_series_on_another_grid_is_named(forty_days, refused, tmp_path):
    _linked(_with_one_changed(forty_days, ONE_DAY.assign_coords(lon=ONE_DAY.lon + 0.5), tmp_path), tmp_path)
    assert "day_35.nc" in refused("estimate . -o rs.nc", says="grids differ").err


def test_one_truncated_file_of_a_series_is_named(forty_days, refused, tmp_path):
    _linked(_with_one_changed(forty_days, ONE_DAY, tmp_path), tmp_path)
    (tmp_path / "day_35.nc").write_bytes((tmp_path / "day_35.nc").read_bytes()[:-9])
    refused("estimate . -o rs.nc", says="day_35.nc is truncated")


def test_a_series_is_opened_on_the_workers_of_a_cluster(forty_days):
    options = {
        "n_workers": 1,
        "processes": False,
        "dashboard_address": None,
        "host": "127.0.0.1",
        "protocol": "tcp",
    }
    with distributed.Client(**options) as client:
        weather = heliogrid.open_weather(forty_days)
        assert sum(worker.state.executed_count for worker in client.cluster.workers.values()) == 2  # batches
        close(heliogrid.estimate(weather).rs, expected(WEATHER))


@pytest.mark.parametrize("has_dimension", [True, False])
def test_a_series_of_days_that_are_stamped_at_their_ends(has_dimension, tmp_path):
    for day, date in enumerate(WEATHER.indexes["time"][:17]):
        attrs = {"units": f"hours since {date:%Y-%m-%d}", "bounds": "edges"}
        own = WEATHER.isel(time=[day]).assign_coords(time=("time", [24], attrs))
        own = own.assign(edges=(("time", "nv"), [[0, 24]]))
        (own if has_dimension else own.isel(time=0)).to_netcdf(tmp_path / f"{99 - day}.nc")
    weather = heliogrid.open_weather(tmp_path)
    np.testing.assert_array_equal(weather.time, WEATHER.time[:17])
    close(weather.tmax, WEATHER.tmax[:17])


def test_a_series_of_files_with_the_hours_of_a_day_each(tmp_path):
    hours = hourly(np.random.default_rng(0).uniform(280, 295, 17 * 24), lon=[150.0])
    for day in range(17):
        hours.isel(valid_time=slice(24 * day, 24 * day + 24)).to_netcdf(tmp_path / f"{day}.nc")
    in_local_days = hours.t2m.values[14:-10].reshape(16, 24)
    close(heliogrid.open_weather(tmp_path, memory=0.03).tmax[:, 0, 0], in_local_days.max(1) - 273.15)
