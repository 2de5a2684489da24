"""Latitudes from a CRS, against PROJ definitions that are written out by hand."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st
from made import close, opened, ra64

import heliogrid

METRES_IN = {"m": 1, "km": 1000, "kilometers": 1000, "100 km": 1e5, "US_survey_foot": 1200 / 3937}
EAST, NORTH = 500e3, 2000e3
SPHERE = "+R=6371229"
CENTRAL, ORIGIN = "longitude_of_central_meridian", "longitude_of_projection_origin"
LATITUDE, PARALLEL = "latitude_of_projection_origin", "standard_parallel"
POLE, SCALE = "straight_vertical_longitude_from_pole", "scale_factor_at_projection_origin"
# CF's name and parameters, and what PROJ calls the same thing.
PROJECTIONS = [
    (
        "transverse_mercator",
        {CENTRAL: 147, LATITUDE: -30, "scale_factor_at_central_meridian": 0.99},
        "tmerc +lon_0=147 +lat_0=-30 +k=0.99",
    ),
    ("transverse_mercator", {ORIGIN: 9, LATITUDE: 49, SCALE: 0.99}, "tmerc +lon_0=9 +lat_0=49 +k=0.99"),
    (
        "lambert_conformal_conic",
        {CENTRAL: -100, LATITUDE: 42.5, PARALLEL: [25, 60]},
        "lcc +lon_0=-100 +lat_0=42.5 +lat_1=25 +lat_2=60",
    ),
    (
        "lambert_conformal_conic",
        {CENTRAL: 265, LATITUDE: 40, PARALLEL: 25},
        "lcc +lon_0=-95 +lat_0=40 +lat_1=25 +lat_2=25",
    ),
    ("lambert_conformal_conic", {CENTRAL: 15, PARALLEL: 63}, "lcc +lon_0=15 +lat_0=63 +lat_1=63"),
    (
        "albers_conical_equal_area",
        {CENTRAL: 132, LATITUDE: -10, PARALLEL: -36},
        "aea +lon_0=132 +lat_0=-10 +lat_1=-36 +lat_2=-36",
    ),
    (
        "albers_conical_equal_area",
        {CENTRAL: "-96", LATITUDE: "23", PARALLEL: "29.5, 45.5"},
        "aea +lon_0=-96 +lat_0=23 +lat_1=29.5 +lat_2=45.5",
    ),
    ("polar_stereographic", {POLE: 10, LATITUDE: 90, PARALLEL: 60}, "stere +lon_0=10 +lat_0=90 +lat_ts=60"),
    (
        "polar_stereographic",
        {ORIGIN: 70, LATITUDE: -90, PARALLEL: 71},
        "stere +lon_0=70 +lat_0=-90 +lat_ts=-71",
    ),
    ("polar_stereographic", {POLE: -45, LATITUDE: 90, SCALE: 0.93}, "stere +lon_0=-45 +lat_0=90 +k=0.93"),
    ("lambert_azimuthal_equal_area", {ORIGIN: 10, LATITUDE: 52}, "laea +lon_0=10 +lat_0=52"),
    ("sinusoidal", {CENTRAL: 100}, "sinu +lon_0=100"),
    ("mercator", {ORIGIN: 110, PARALLEL: 20}, "merc +lon_0=110 +lat_ts=20"),
]
EARTHS = [
    ({"earth_radius": 6371229.0}, SPHERE),
    ({"earth_radius": 6371.229}, SPHERE),
    ({"semi_major_axis": 6371229.0, "inverse_flattening": 0.0}, SPHERE),
    ({"semi_major_axis": 6378388.0, "inverse_flattening": 297.0}, "+ellps=intl"),
]


def projected(x, y, mapping, unit=None, names=("y", "x")):
    attrs, dims = {"units": unit} if unit else {}, ("time", *names)
    stated = {"units": "degC", "grid_mapping": "crs"}
    variables = {
        name: (dims, np.full((1, len(y), len(x)), value, "f4"), stated)
        for name, value in (("tmax", 20), ("tmin", 10))
    }
    coords = {"time": pd.date_range("2020-06-21", periods=1)}
    coords |= {names[0]: (names[0], y, attrs), names[1]: (names[1], x, attrs)}
    return xr.Dataset({**variables, "crs": ((), 0, mapping)}, coords)


def placed(dataset):
    result = heliogrid.estimate(dataset)
    by_standard_name = {coord.attrs.get("standard_name"): coord for coord in result.coords.values()}
    return by_standard_name["longitude"].values, by_standard_name["latitude"].values


@given(
    st.sampled_from(PROJECTIONS),
    st.sampled_from(EARTHS),
    st.sampled_from(list(METRES_IN)),
    st.sampled_from(["parameters", "crs_wkt", "proj4"]),
    st.sampled_from(["m", "km", "us-ft"]),
)
@example(PROJECTIONS[1], EARTHS[0], "m", "parameters", "m")
@example(PROJECTIONS[3], EARTHS[1], "km", "parameters", "m")
@example(PROJECTIONS[5], EARTHS[2], "100 km", "parameters", "m")
@example(PROJECTIONS[6], EARTHS[3], "US_survey_foot", "parameters", "m")
@example(PROJECTIONS[8], EARTHS[0], "km", "parameters", "m")
@example(PROJECTIONS[11], EARTHS[2], "m", "parameters", "m")
def test_positions_equal_projs_in_any_unit(projection, earth, unit, form, unit_of_crs):
    name, parameters, definition = projection
    definition = f"+proj={definition} {earth[1]} +x_0={EAST} +y_0={NORTH}"
    x, y = EAST + np.array([-7e5, 1e5, 9e5]), NORTH + np.array([12e5, -8e5])
    text = f"{definition} +units={unit_of_crs}"
    offsets = {"false_easting": EAST / METRES_IN[unit], "false_northing": NORTH / METRES_IN[unit]}
    mapping = {
        "parameters": {"grid_mapping_name": name, **parameters, **earth[0], **offsets},
        "crs_wkt": {"crs_wkt": pyproj.CRS(text).to_wkt()},
        "proj4": {"proj4": text},
    }[form]
    found = placed(projected(x / METRES_IN[unit], y / METRES_IN[unit], mapping, unit))
    close(found, pyproj.Proj(definition)(*np.meshgrid(x, y), inverse=True), 1e-4)


RADAR = {"proj4": "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040 +units=km"}
ZONE_55_SOUTH = {
    "grid_mapping_name": "transverse_mercator",
    CENTRAL: 147.0,
    "scale_factor_at_central_meridian": 0.9996,
}


@pytest.mark.parametrize(
    ("mapping", "x", "y", "unit", "lat"),
    [
        (RADAR, 0, -4200, "km", 51.08),
        (RADAR, 0, -4200, None, 51.08),
        (ZONE_55_SOUTH | {"false_easting": 500.0, "false_northing": 10000.0}, 500, 6000, "km", -36.14),
        (ZONE_55_SOUTH | {"false_easting": 5e5, "false_northing": 1e7}, 500, 6000, "km", -36.14),
        ({"grid_mapping_name": "transverse_mercator", "epsg_code": np.int32(32755)}, 500, 6000, "km", -36.14),
        ({"grid_mapping_name": "utm", CENTRAL: 147.0, "epsg_code": "EPSG:32755"}, 5e5, 6e6, "m", -36.14),
    ],
)
def test_a_file_and_both_of_its_outputs_lie_where_they_should(mapping, x, y, unit, lat, cli):
    projected([x, x + 1.0], [y, y - 1.0], mapping, unit).to_netcdf("in.nc")
    cli("estimate in.nc -o rs.nc --with ra")
    result = opened("rs.nc")
    close(result.lat[0, 0], lat, 0.006)
    close(result.ra[0, 0, 0], ra64(173, lat), 0.006)
    cli("estimate in.nc -o rs.tif")
    with rasterio.open("rs.tif") as raster:
        close(pyproj.Proj(raster.crs.to_wkt())(*raster.xy(0, 0), inverse=True)[1], lat, 0.006)


UTM = {"crs_wkt": pyproj.CRS(32633).to_wkt()}
X, Y = np.array([4e5, 6e5]), np.array([6e6, 5.8e6, 5.6e6])
IN_UTM = np.array(pyproj.Proj(32633)(*np.meshgrid(X, Y), inverse=True))


def _stated_outside_cf(attrs):
    return projected(X, Y, {}, "m").drop_vars("crs").assign_attrs(attrs)


def _with_two_mappings():
    dataset = projected(X, Y, UTM, "m").assign(wgs84=((), 0, {"grid_mapping_name": "latitude_longitude"}))
    for name in ("tmax", "tmin"):
        dataset[name].attrs["grid_mapping"] = "wgs84: lat lon crs: x y"
    return dataset


@pytest.mark.parametrize(
    "make",
    [
        _with_two_mappings,
        lambda: projected(X, Y, UTM, "m").assign(crs=("time", [0], UTM)),
        lambda: projected(X, Y, UTM, "metre", names=("lat", "lon")),
        lambda: projected(X, Y, UTM, "m").transpose("x", "time", "y"),
        lambda: projected(X, Y, {"crs_wkt": pyproj.CRS("EPSG:32633+5773").to_wkt()}, "m"),
        lambda: _stated_outside_cf({"crs": "EPSG:32633"}),
        lambda: _stated_outside_cf({"proj:epsg": 32633}),
        lambda: _stated_outside_cf({"_CRS": {"wkt": UTM["crs_wkt"]}}),
    ],
)
def test_ways_to_state_a_crs(make):
    close(placed(make()), IN_UTM, 1e-4)


def test_places_with_only_x_and_y():
    dataset = projected(X, Y, UTM, "m")
    close(placed(dataset.isel(y=2, x=1)), IN_UTM[:, 2, 1], 1e-4)
    rows, columns = xr.Variable("station", [2, 0]), xr.Variable("station", [0, 1])
    close(placed(dataset.isel(y=rows, x=columns)), IN_UTM[:, rows, columns], 1e-4)


def test_a_satellites_axes_are_angles():
    mapping = {"grid_mapping_name": "geostationary", "perspective_point_height": 35786023.0}
    mapping |= {ORIGIN: -75.0, "sweep_angle_axis": "x", "semi_major_axis": 6378137.0}
    # The worked example of the GOES-R Product User Guide, section 4.2.8.1.
    dataset = projected([-0.024052, 0.2], [0.095340], mapping | {"semi_minor_axis": 6356752.31414}, "rad")
    close(placed(dataset), [[[-84.690932, np.nan]], [[33.846162, np.nan]]], 1e-4)


def test_a_raster_in_grads_from_paris(cli):
    for name, value in (("tmax", 20), ("tmin", 10)):
        profile = {"height": 1, "width": 2, "count": 1, "dtype": "float32", "crs": "EPSG:4807"}
        profile["transform"] = rasterio.Affine(1, 0, -0.5, 0, -1, 50.5)
        with rasterio.open(f"{name}_2020-06-21.tif", "w", **profile) as raster:
            raster.write(np.full((1, 1, 2), value, "f4"))
    close(placed(heliogrid.open_weather(".")), [[[2.337, 3.237]], [[45, 45]]], 0.002)


@pytest.mark.parametrize(
    "attrs", [{"_FillValue": -999.0}, {"missing_value": -999.0}, {}], ids=["fill", "missing", "unwritten"]
)
def test_cells_without_a_position_are_missing(attrs):
    lon, lat = IN_UTM.copy()
    lon[0, 0] = lat[0, 0] = -999 if attrs else 9.969209968386869e36
    positions = {"lat": (("y", "x"), lat, attrs), "lon": (("y", "x"), lon, attrs)}
    rs = heliogrid.estimate(projected(X, Y, UTM, "m").assign_coords(positions)).rs[0]
    close(rs.values.flat, [np.nan, *(0.16 * np.sqrt(10) * ra64(173, lat.flat[1:]))])


@pytest.mark.parametrize(
    ("mapping", "unit", "says"),
    [
        (UTM, "cells", "'cells', which does not fit its CRS"),
        ({"grid_mapping_name": "latitude_longitude"}, "km", "'km', which does not fit its CRS"),
        ({"grid_mapping_name": "lambert_conformal_conic"}, "m", "lacks 'standard_parallel'"),
        ({"grid_mapping_name": "cassini"}, "m", "cassini"),
        ({}, "m", "no CRS"),
    ],
)
def test_axes_that_cannot_be_placed_are_refused(mapping, unit, says):
    with pytest.raises(heliogrid.InputError, match=says):
        heliogrid.estimate(projected([10.0, 20.0], [40.0, 30.0], mapping, unit))
