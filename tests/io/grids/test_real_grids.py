"""The real downloads of the test data, against an independent calculation."""

import json
import re

import numpy as np
import pytest
import rasterio.warp
import xarray as xr
from made import SELF_CHECKS, Word, close, opened, run, tool

import heliogrid

REFUSALS = {
    "ncep_gaussian_daily_mean": "no range",
    "era5land_zip_named_nc": "no whole day",
    "era5_mx2t_one_hour_per_month": "not a daily extreme",
}
CASES = [
    *(
        "era5_oldcds_packed",
        "era5_newcds_steptypes",
        "era5land_daily_stats",
        "era5land_newcds_hourly",
        "era5_grib_hourly",
    ),
    *(
        "era5land_grib",
        "era5_daily_hydromt_wrong_units",
        "era5_daily_cities",
        "merra2_hourly",
        "haduk_12km_osgb",
    ),
    *(
        "haduk_1km_geotiff",
        "ukcp18_rcm_360day",
        "gridmet_year",
        "livneh_metsim",
        "cmip5_360day",
        "inca_hourly_lcc",
    ),
    "daymet_monthly_lcc_km",
]


MORE_CASES = [
    *("nclimgrid_monthly_nc", "monthly_one_season", "nclimgrid_one_day_cog", "chelsa_ecuador"),
    *("terra_aux_json_water_year", "terra_netcdf_without_dates", "daymet_leap_year_365_bands"),
    *("earth_engine_zero_outside", "wrfxtrm_daily", "cropzoning_stack", "tenths_in_winter"),
]

MISREAD_CASES = [
    *("vic_local_time_stated", "worldclim_bands_tmax01", "brdwgd_celcius_degrees", "iri_celsius_scale"),
    *("e3sm_trefmxav", "cru_tmp_and_dtr"),
]
MISREAD_REFUSALS = {"gfs_six_hour_extremes": "extreme of 6 h only", "same_field_twice": "identical"}
FOLDERS = {"grids": CASES, "more_grids": MORE_CASES, "faults/grids": MISREAD_CASES}


def cases_in(folder):
    return json.loads((folder / "cases.json").read_text())


def test_every_case_is_covered(data):
    assert set(cases_in(data / "grids")) == {*CASES, *REFUSALS}
    assert set(cases_in(data / "more_grids")) == {*MORE_CASES, "prism_bil_zip"}
    assert set(cases_in(data / "faults" / "grids")) == {*MISREAD_CASES, *MISREAD_REFUSALS}


@pytest.mark.parametrize("name", [*CASES, *MORE_CASES, *MISREAD_CASES])
def test_case(name, data, cli, refused):
    folder = data / next(folder for folder, names in FOLDERS.items() if name in names) / name
    case, before = cases_in(folder.parent)[name], sorted(folder.iterdir())
    files = sorted(folder.glob(case["input"]))
    if "args" in case:
        refused("estimate", *files, "-o out.nc", says=case["args"][0])
    warnings = cli("estimate", *files, *map(Word, case.get("args", ())), "-o out.nc").err
    assert not re.search(SELF_CHECKS, warnings)
    result = opened("out.nc")
    rs = result.rs
    assert int(rs.notnull().any([dim for dim in rs.dims if dim != "time"]).sum()) == case["steps"]
    assert int(rs.count()) == case["valid"]
    close(rs.astype(float).mean(), case["mean"], 0.002)
    digits = len("YYYY-MM" if result.attrs["frequency"] == "mon" else "YYYY-MM-DD")
    for probe in case["probes"]:
        step = rs.isel(
            time=[date[:digits] == probe["date"][:digits] for date in rs.time.dt.strftime("%F").values]
        )
        is_labelled = all(dim in step.indexes and dim != "location" for dim in probe["at"])
        close(step.sel(probe["at"], method="nearest" if is_labelled else None).item(), probe["rs"], 0.01)
    assert sorted(folder.iterdir()) == before


@pytest.mark.parametrize(("name", "says"), MISREAD_REFUSALS.items())
def test_a_file_with_no_daily_range_is_refused(name, says, data, refused):
    refused("estimate", data / "faults" / "grids" / name, "-o out.nc", says=says)


@pytest.mark.parametrize("name", CASES)
def test_no_role_of_a_sound_grid_fails_a_check(name, data):
    assert not re.search(SELF_CHECKS, " ".join(heliogrid.inspect(data / "grids" / name)["concerns"]))


def test_a_prism_download_is_read_and_lacks_only_tmax(data, cli, refused):
    (download,) = (data / "more_grids" / "prism_bil_zip").iterdir()
    message = refused("estimate", download, "-o out.nc", says="tmax").err
    assert "semicolon" not in message
    with rasterio.open(f"zip://{download}!{download.stem}.bil") as raster:
        stored = raster.read(masked=True).filled(np.nan)
    tmin = heliogrid.open_weather(download, roles=["tmin"]).tmin
    np.testing.assert_array_equal(tmin, stored)
    assert tmin.time.dt.strftime("%F").item() == "1981-01-01"


@pytest.mark.parametrize(("name", "says"), REFUSALS.items())
def test_refusal_and_what_inspect_says_about_it(name, says, data, cli, refused):
    refused("estimate", data / "grids" / name, "-o out.nc", says=says)
    found = cli("inspect --json", data / "grids" / name).json
    assert says in " ".join(found["concerns"])
    assert "hargreaves" not in found["models"]


@pytest.mark.parametrize(
    "name",
    [
        "gridmet_year",
        "haduk_12km_osgb",
        "cmip5_360day",
        "daymet_monthly_lcc_km",
        "haduk_1km_geotiff",
        "ukcp18_rcm_360day",
    ],
)
def test_geotiff_sampled_by_coordinate_gives_the_netcdf_values(name, data, cli):
    for output in ("rs.nc", "rs.tif"):
        cli("estimate", data / "grids" / name, "-o", output)
    rs, random = opened("rs.nc").rs.squeeze(), np.random.default_rng(0)
    y, x = (rs[dim].values * (1000 if rs[dim].attrs.get("units") == "km" else 1) for dim in rs.dims[1:])
    rows, columns = random.integers(len(y), size=40), random.integers(len(x), size=40)
    with rasterio.open("rs.tif") as raster:
        np.testing.assert_array_equal(
            np.array(list(raster.sample(zip(x[columns], y[rows], strict=True)))).T,
            rs.values[:, rows, columns],
        )
        assert raster.descriptions == tuple(rs.time.dt.strftime("%Y-%m-%d").values)
        if raster.crs.is_projected:
            lat = next(rs[name] for name in ("lat", "latitude") if name in rs.coords)
            close(
                rasterio.warp.transform(raster.crs, "EPSG:4326", x[columns], y[rows])[1],
                lat.values[rows, columns],
                0.01,
            )


@pytest.mark.parametrize(
    "name",
    [
        "gridmet_year",
        "haduk_12km_osgb",
        "cmip5_360day",
        "livneh_metsim",
        "ukcp18_rcm_360day",
        "haduk_1km_geotiff",
        "era5_daily_cities",
    ],
)
def test_output_passes_the_cf_checker(name, data, cli):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    cli("estimate", data / "grids" / name, "-o rs.nc --with ra,kt,flags,diffuse,direct,dni")
    CheckSuite.load_all_available_checkers()
    ComplianceChecker.run_checker(
        "rs.nc", ["cf:1.9"], 0, "normal", output_filename="cf.json", output_format="json"
    )
    with open("cf.json") as report:  # noqa: PTH123
        assert [
            text for check in json.load(report)["cf:1.9"]["high_priorities"] for text in check["msgs"]
        ] == []


def test_output_opens_in_ncdump_cdo_and_gdal(data, cli):
    cli("estimate", data / "grids" / "gridmet_year", "-o rs.nc")
    rs = opened("rs.nc").rs
    dumped = run(tool("ncdump"), "-v", "rs", "rs.nc").rpartition(" rs =")[2].split(",")[0]
    close(float(dumped), rs[0, 0, 0])
    close(float(run(tool("cdo"), "-s", "outputf,%.5f", "-timmax", "-fldmax", "rs.nc")), rs.max())
    at = (float(rs.lon[5]), float(rs.lat[7]))
    close(
        float(run(tool("gdallocationinfo"), "-valonly", "-geoloc", "-b", "200", "NETCDF:rs.nc:rs", *at)),
        rs[199, 7, 5],
    )


@pytest.mark.parametrize(
    "name",
    ["gridmet_year", "haduk_12km_osgb", "era5_oldcds_packed", "era5_daily_cities", "ukcp18_rcm_360day"],
)
@pytest.mark.parametrize("chunks", [None, {}])
def test_a_dataset_that_the_user_opened_gives_the_same(name, chunks, data):
    files = sorted((data / "grids" / name).glob("*.nc"))
    parts = [xr.open_dataset(path, chunks=chunks, decode_timedelta=False) for path in files]
    if name == "gridmet_year":
        parts = [parts[1].rename(air_temperature="a"), parts[2]]
    own = xr.concat(parts, "time") if name == "era5_oldcds_packed" else xr.merge(parts, compat="override")
    close(heliogrid.estimate(own).rs, heliogrid.estimate(heliogrid.open_weather(files)).rs, 2e-3)


def test_era5_amounts_and_era5_land_totals_are_told_apart(data):
    path = data / "grids" / "era5land_newcds_hourly"
    raw = xr.load_dataset(next(path.iterdir())).tp
    close(
        heliogrid.open_weather(path, day="utc").precip.sel(time="2025-02-03"),
        1000 * raw.sel(valid_time="2025-02-04T00"),
    )
    path = data / "grids" / "era5_newcds_steptypes"
    raw = xr.load_dataset(next(path.glob("*accum.nc"))).ssrd.sel(
        valid_time=slice("2018-05-10T01", "2018-05-11T00")
    )
    close(heliogrid.open_weather(path).rs.sel(time="2018-05-10"), raw.sum("valid_time") / 1e6)


def test_net_radiation_is_never_rs(data):
    path = data / "grids" / "ukcp18_rcm_360day"
    assert "rs" not in heliogrid.open_weather(path)
    with pytest.raises(heliogrid.InputError, match="net radiation"):
        heliogrid.open_weather(path, var={"rs": "rss"})


def test_monthly_means_equal_xarrays(data, cli):
    cli("estimate", data / "grids" / "gridmet_year", "-o rs.nc")
    cli("summarize rs.nc -o monthly.nc --by month")
    months, monthly = opened("rs.nc").rs.astype(float).resample(time="MS"), opened("monthly.nc")
    xr.testing.assert_allclose(monthly.rs, months.mean(), atol=1e-5)
    xr.testing.assert_allclose(monthly.rs_total, months.sum(), atol=1e-3)
