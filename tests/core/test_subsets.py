"""Boxes, periods and masks."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from made import close, expected, grid, opened
from pyogrio.raw import write

ESTIMATE = "estimate in.nc -o rs.nc"


@pytest.mark.parametrize(
    ("lon", "box", "kept"),
    [
        (np.arange(0, 360, 30), "-40 0 40 60", [-30, 0, 30]),
        (np.arange(-180, 180, 30), "140 0 -140 60", [150, 180, 210]),
    ],
)
def test_a_box_may_cross_0_or_180(lon, box, kept, cli):
    weather = grid(lat=(70, 50, 10), lon=lon)
    weather.to_netcdf("in.nc")
    cli(ESTIMATE, "--bbox", box, "--start 2020-01-03 --end 2020-01-04")
    rs = opened("rs.nc").rs
    assert rs.lon.values.tolist() == kept
    close(rs, expected(weather)[2:4, 1:][:, :, [list(lon % 360).index(x % 360) for x in kept]])


@pytest.mark.parametrize("mask", ["mask.nc", "mask.nc:keep", "mask.geojson", "mask.gpkg", "mask.shp"])
def test_masks(mask, cli):
    weather = grid()
    weather.to_netcdf("in.nc")
    larger = grid(lat=(47, 48, 49, 50), lon=range(3, 10))
    xr.Dataset({"keep": ((larger.lat > 48.5) & (larger.lon < 6.5)).astype(int)}).to_netcdf("mask.nc")
    box = shapely.box(4, 48.5, 6.5, 51)
    Path("mask.geojson").write_text(json.dumps(shapely.geometry.mapping(box)))
    projected = shapely.transform(
        box,
        lambda xy: np.column_stack(pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(*xy.T)),
    )
    for name in ("mask.gpkg", "mask.shp"):
        write(name, np.array([projected.wkb], object), [], [], geometry_type="Polygon", crs="EPSG:3857")
    assert cli(ESTIMATE, "--json --mask", mask).json["counts"]["masked"] == 8 * 40
    close(opened("rs.nc").rs[:, :2, :2], expected(weather)[:, :2, :2])
