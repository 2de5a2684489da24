"""Windows of GeoTIFFs, and the files of a series, against GDAL."""

from unittest import mock

import numpy as np
import pytest
import rasterio
from made import close, expected, grid

import heliogrid
from heliogrid.io.discover import discover
from heliogrid.io.grids import raster
from heliogrid.io.grids.fast import tiff_series
from heliogrid.io.grids.formats import read_contents

PLACE = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 4.5, 0, -1, 50.5)}


def write(path, values, change=None, **options):
    profile = dict(zip(("count", "height", "width"), values.shape, strict=True), dtype=values.dtype)
    with rasterio.open(path, "w", **profile | PLACE | options) as file:
        file.write(values)
        if change:
            change(file)


@pytest.mark.parametrize("seed", range(12))
def test_strips_and_tiles_are_as_gdal_has_them(seed, tmp_path):
    random, path = np.random.default_rng(seed), str(tmp_path / "in.tif")
    count, dtype = (
        int(random.choice([1, 1, 3, 5])),
        np.dtype(random.choice(["u1", "i2", "u2", "i4", "f4", "f8"])),
    )
    options = {
        "compress": random.choice(["none", "deflate", "deflate"]),
        "predictor": random.integers(1, 3),
        "interleave": random.choice(["band", "pixel"]),
        "endianness": random.choice(["little", "big"]),
        "bigtiff": random.choice(["yes", "no"]),
    }
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 32}
    options |= tiles if seed % 2 else {"blockysize": int(random.choice([1, 7, 37]))}
    write(path, random.uniform(0, 250, (count, 37, 41)).astype(dtype), **options)
    some = (
        slice(*sorted(random.choice(38, 2, replace=False))),
        slice(*sorted(random.choice(42, 2, replace=False))),
    )
    for rows, columns in (some, (some[0], slice(0, 41)), (slice(0, 37), slice(0, 41))):
        bands = random.permutation(count)[: random.integers(count) + 1].tolist()
        (contents,) = raster.read_contents(discover(path)[0])
        ours = contents.variables["values"].values.read((slice(None), rows, columns))[bands]
        with rasterio.open(path) as file:
            np.testing.assert_array_equal(ours, file.read()[bands, rows, columns], strict=True)


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("f4", {"compress": "lzw"}),
        ("f4", {"compress": "zstd"}),
        ("f4", {"compress": "deflate", "predictor": 3}),
        ("f4", {"nbits": 16}),
        ("u2", {"nbits": 12}),
        ("f4", {"sparse_ok": True, "nodata": 7, "blockysize": 2}),
    ],
)
def test_rarer_encodings_are_read(dtype, options, tmp_path):
    values = np.arange(48).reshape(1, 6, 8).astype(dtype)
    values[:, :2] = 7
    write(tmp_path / "in.tif", values, **options)
    (contents,) = raster.read_contents(discover(tmp_path / "in.tif")[0])
    np.testing.assert_array_equal(contents.variables["values"].loaded(), values)


@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_a_truncated_file_is_never_read_as_zeros(compress, refused, tmp_path):
    for name in ("tmax", "tmin"):
        write(f"{name}_2020-01-01.tif", grid(1, range(50), range(50))[name].values, compress=compress)
    (tmp_path / "tmin_2020-01-01.tif").write_bytes((tmp_path / "tmin_2020-01-01.tif").read_bytes()[:-900])
    refused("estimate . -o rs.nc", says="tmin_2020-01-01.tif is truncated")


@pytest.fixture
def gdal_reads(monkeypatch):
    monkeypatch.setattr(tiff_series, "_series_templates", tiff_series.Remembered(64))
    with mock.patch.object(raster, "read_contents", wraps=raster.read_contents) as counted:
        yield counted


def described(contents):
    variables = {
        name: (v.dims, v.attrs, v.chunks, v.loaded().tolist()) for name, v in contents.variables.items()
    }
    return repr((variables, contents.attrs, contents.other_files))


def _mask(file):
    file.write_mask(np.arange(12).reshape(3, 4) > 4)


def _mask_beside(file):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        _mask(file)


def _sidecar(suffix, text):
    return lambda file: open(file.name + suffix, "w").write(text)  # noqa: PTH123


SCALED = '<PAMDataset><PAMRasterBand band="1"><Scale>0.1</Scale></PAMRasterBand></PAMDataset>'


@pytest.mark.parametrize(
    ("difference", "is_alike"),
    [
        ({}, True),
        ({"change": lambda file: file.update_tags(TIFFTAG_DATETIME="2020:01:01 00:00:00")}, True),
        ({"nodata": 5}, False),
        ({"crs": "EPSG:32633"}, False),
        ({"transform": rasterio.Affine(1, 0, 5, 0, -1, 50.5)}, False),
        ({"change": lambda file: setattr(file, "scales", [0.1])}, False),
        ({"change": lambda file: setattr(file, "descriptions", ["2020-03-01"])}, False),
        ({"change": _mask}, False),
        ({"change": _mask_beside}, False),
        ({"change": _sidecar(".aux.xml", SCALED)}, False),
        ({"change": _sidecar(".aux.json", '{"time":["2021-10-01"],"timestep":"days"}')}, False),
    ],
)
def test_a_file_of_a_series_is_as_gdal_has_it(difference, is_alike, gdal_reads, tmp_path):
    values = np.arange(12, dtype="f4").reshape(1, 3, 4)
    write(tmp_path / "a.tif", values * 0, compress="deflate")
    write(tmp_path / "b.tif", values, compress="deflate", **difference)
    first, second = discover(tmp_path)
    read_contents(first, in_series=True)
    (ours,) = read_contents(second, in_series=True)
    assert gdal_reads.call_count == (1 if is_alike else 2)
    assert described(ours) == described(*raster.read_contents(second))


def test_a_long_series_with_one_day_in_tenths_of_kelvin(gdal_reads, tmp_path):
    weather = grid(20)

    def label(file):
        file.units, file.scales = (["K"], [0.1]) if "x_20200118" in file.name else (["degC"], [1])
        file.update_tags(1, STATISTICS_MEAN=file.name)

    for day in range(20):
        for name in ("tmax", "tmin"):
            values = weather[name].values[[day]]
            values = (values + 273.15) * 10 if (name, day) == ("tmax", 17) else values
            write(tmp_path / f"{name}_202001{day + 1:02d}.tif", values, label)
    close(heliogrid.estimate(heliogrid.open_weather(tmp_path)).rs, expected(weather))
    assert gdal_reads.call_count <= 3
