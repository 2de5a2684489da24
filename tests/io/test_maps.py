"""Masks and coefficient maps from single rasters."""

import numpy as np
import pytest
import rasterio
from made import close, expected, grid

import heliogrid

PLACE = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 4.5, 0, -1, 50.5)}


def test_a_packed_coefficient_map_with_a_hole(tmp_path):
    weather, stored = grid(), np.arange(150, 162, dtype="i2").reshape(3, 4)
    stored[1, 2] = -1
    with rasterio.open(
        tmp_path / "k.tif", "w", "GTiff", 4, 3, 1, dtype="int16", nodata=-1, **PLACE
    ) as raster:
        raster.write(stored, 1)
        raster.scales = [0.001]
    k = np.where(stored < 0, np.nan, stored / 1000)
    close(heliogrid.estimate(weather, coefficients={"k": tmp_path / "k.tif"}).rs, expected(weather, k))


def test_a_mask_in_per_cent_and_one_that_is_cut_short(tmp_path):
    weather, share = grid(), np.linspace(0, 100, 12, dtype="f4").reshape(3, 4)
    path = tmp_path / "land.tif"
    with rasterio.open(path, "w", "GTiff", 4, 3, 1, dtype="float32", **PLACE) as raster:
        raster.units = ["%"]
        raster.write(share, 1)
    close(heliogrid.estimate(weather, mask=path).rs, np.where(share >= 50, expected(weather), np.nan))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(heliogrid.InputError, match=r"land\.tif is truncated"):
        heliogrid.estimate(weather, mask=path)
