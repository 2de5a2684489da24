"""Weather in the forms of the large data libraries: a mean and a range, their units, dates and layouts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from made import close, daily_cycle, expected, grid, hargreaves_of, hourly, ra64, station_days, told
from surface_cases import ground, hills, radiation, save
from test_rasters import write

import heliogrid
from heliogrid import InputError
from heliogrid.decode.units.convert import find_conversion

pytestmark = pytest.mark.usefixtures("empty_folder")


def mean_and_range(mean="tmp", name="dtr", unit="degC", scale=1, **attrs):
    weather = grid()
    return xr.Dataset(
        {
            mean: ((weather.tmax + weather.tmin) / 2).assign_attrs(units="degC"),
            name: ((weather.tmax - weather.tmin) * scale).assign_attrs(units=unit, **attrs),
        }
    )


@pytest.mark.parametrize(
    "weather",
    [
        mean_and_range(),
        mean_and_range("tas", "tasrange", "K"),
        mean_and_range("tmean", "x", "degF", 1.8, long_name="Diurnal temperature range"),
        mean_and_range().assign(tmax=grid().tmax).drop_vars("tmp"),
    ],
)
def test_a_mean_and_a_range_give_the_extremes(weather):
    weather.to_netcdf("in.nc")
    for given in (weather, weather.chunk(time=7), "in.nc"):
        close(heliogrid.open_weather(given).tmin, grid().tmin)
        close(heliogrid.estimate(given).rs, expected(grid()))


def test_a_code_in_the_range_is_no_weather_and_hours_win_over_a_range():
    weather = mean_and_range()
    weather["dtr"][0, 0, :3] = [99.9, -999, -2]
    assert heliogrid.estimate(weather).rs.isnull().sum() == 3
    close(heliogrid.estimate(mean_and_range(name="spread"), var={"dtr": "spread"}).rs, expected(grid()))
    values = daily_cycle(np.arange(48), [0])
    hours = hourly(values, units="degC")
    close(
        heliogrid.open_weather(hours.assign(dtr=hours.t2m * 0 + 1)).tmax[:, 0, 0],
        values.reshape(2, 24).max(1),
    )


def test_a_mean_and_a_range_in_one_table_or_in_two():
    rows = station_days()
    parts = pd.DataFrame(
        {"date": rows.date, "tmean": (rows.tmax + rows.tmin) / 2, "DTR": rows.tmax - rows.tmin}
    )
    for name in ("tmean", "DTR"):
        parts[["date", name]].to_csv(f"{name}.csv", index=False)
    for given in (parts, ["tmean.csv", "DTR.csv"]):
        close(heliogrid.estimate(given, lat=45).rs[:, 0], hargreaves_of(rows))


@pytest.mark.parametrize(
    ("role", "units", "one_is"),
    [
        (
            "tmax",
            ["Celsius_scale", "Celcius degrees", "degrees Centigrade", "deg. C", "grados centígrados"],
            1,
        ),
        ("tmax", ["Kelvin_scale", "Kelvin degrees"], -272.15),
        ("tmax", ["Fahrenheit_scale"], -31 / 1.8),
        ("rs", ["MJ/m2.d", "MJ/m2 d", "MJm-2d-1", "MJ/m²/día", "MJ/㎡/day", "MJ/day"], 1),
        ("rs", ["kWh/m2.day", "kWh/m2 d"], 3.6),
        ("rs", ["MJ/hr"], 24),
        ("rs", ["Wm-2", "watts per square meter"], 0.0864),
        ("wind", ["ms-1", "ms^-1", "meters per second"], 1),
        ("precip", ["mm/3hr", "mm/3h"], 8),
        ("precip", ["mm/30min"], 48),
        ("precip", ["mm/24h", "mm/dy", "mmday-1", "mm timestep-1", "kg/m2 d"], 1),
        ("precip", ["kgm-2s-1"], 86400),
    ],
)
def test_units_as_the_libraries_and_people_spell_them(role, units, one_is):
    for unit in units:
        conversion = find_conversion(role, unit)
        assert conversion.scale + conversion.offset == pytest.approx(one_is), unit


@pytest.mark.parametrize(
    ("first", "attrs"),
    [
        (2458850.0, {"units": "julian_day"}),  # noon of 1 January 2020
        (2458849.5, {"units": "day", "long_name": "time in julian days", "calendar": "julian"}),
        (2458850, {}),
        (58849, {"units": "days", "long_name": "Modified Julian Day"}),
    ],
)
def test_julian_day_numbers(first, attrs):
    grid().assign_coords(time=("time", first + np.arange(40), attrs)).to_netcdf("in.nc")
    result = heliogrid.estimate("in.nc")
    assert result.time.dt.strftime("%F")[0] == "2020-01-01"
    close(result.rs, expected(grid()))
    rows = station_days(start="2020-01-01")
    numbered = rows.drop(columns="date").assign(
        **{"MJD" if first < 1e5 else "Julian day": first + rows.index}
    )
    close(
        heliogrid.estimate(numbered, lat=45, units={"tmax": "degC", "tmin": "degC"}).rs[:, 0],
        hargreaves_of(rows),
    )


@pytest.mark.parametrize("lead", ["hours", "timedelta"])
def test_a_forecast_is_dated_by_the_dates_of_its_one_batch(lead):
    values, dates = daily_cycle(np.arange(72), [0]), pd.date_range("2020-06-01", periods=72, freq="h")
    leads = np.arange(72) if lead == "hours" else np.arange(72).astype("m8[h]").astype("m8[ns]")
    forecast = (
        hourly(values, units="degC").rename(valid_time="time").assign_coords(time=leads).expand_dims("batch")
    )
    forecast = forecast.assign_coords(datetime=(("batch", "time"), dates.values[None]))
    forecast.to_netcdf("in.nc")
    for given in (forecast, "in.nc"):
        tmax = heliogrid.open_weather(given).tmax
        assert tmax.dims == ("time", "latitude", "longitude")
        assert tmax.time.dt.day.values.tolist() == [1, 2, 3]
        close(tmax[:, 0, 0], values.reshape(3, 24).max(1))


@pytest.mark.parametrize(
    ("label", "is_climatology"), [("{}{:02}", True), ("{}{}", True), ("wc_{}_{:02}", True), ("{}_{}", False)]
)
def test_twelve_numbered_bands_are_a_climatology_unless_they_may_be_days(label, is_climatology):
    weather = grid(12)
    for role in ("tmax", "tmin"):
        write(f"{role}.tif", weather[role].values, descriptions=[label.format(role, k) for k in range(1, 13)])
    if not is_climatology:
        with pytest.raises(InputError, match="no time axis"):
            heliogrid.open_weather(["tmax.tif", "tmin.tif"])
        return
    found = heliogrid.open_weather(["tmax.tif", "tmin.tif"], units={"tmax": "degC", "tmin": "degC"})
    assert found.time.dt.strftime("%Y-%m").values.tolist() == [f"2001-{month:02}" for month in range(1, 13)]
    close(found.tmax, weather.tmax)


@pytest.mark.parametrize(
    "folders", [("tmax", "tmin"), ("daily_maximum_temp/2020", "daily_minimum_temp/2020")]
)
@pytest.mark.parametrize("suffix", ["tif", "nc", "csv"])
def test_extremes_that_only_their_folders_tell_apart(folders, suffix):
    weather = grid(3)
    for role, folder in zip(("tmax", "tmin"), folders, strict=True):
        Path("in", folder).mkdir(parents=True)
        if suffix == "nc":
            weather[role].rename("temp").to_netcdf(f"in/{folder}/all.nc")
        elif suffix == "csv":
            weather[role][:, 0, 0].to_series().rename("value").to_csv(f"in/{folder}/all.csv")
        for day in range(3 if suffix == "tif" else 0):
            write(f"in/{folder}/2020010{day + 1}.tif", weather[role].values[[day]])
    found, said = told(heliogrid.open_weather, "in")
    close(found.tmin.values.reshape(3, -1)[:, 0], weather.tmin[:, 0, 0])
    close(found.tmax.values.reshape(3, -1)[:, 0], weather.tmax[:, 0, 0])
    assert "by its folder's name" in said


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "i2", "scale_factor": 0.01, "add_offset": 8.0, "_FillValue": -32767},
        {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -32767},
        {"dtype": "u2", "scale_factor": 0.01, "add_offset": -1.0, "_FillValue": 65535, "shards": (20, 3, 4)},
        {"dtype": "f4", "fill_value": 0},
    ],
)
def test_zarr_chunks_that_were_never_written_are_missing_but_a_dry_spell_is_not(encoding):
    weather = grid(roles=["precip"])
    weather["precip"][:] = 0
    rain = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -32767}
    layout = {"tmin": encoding | {"chunks": (20, 3, 4)}, "precip": rain}
    weather.chunk(time=20).to_zarr("in.zarr", zarr_format=3, encoding=layout)
    Path("in.zarr/tmin/c/1/0/0").unlink()
    found = heliogrid.open_weather("in.zarr").compute()
    close(found.tmin[:20], weather.tmin[:20], 0.006)
    assert found.tmin[20:].isnull().all()
    assert (found.precip == 0).all()


def test_an_r_header_with_blanks_round_its_values():
    weather = grid(1)
    for role in ("tmax", "tmin"):
        header = Path(f"{role}_2020-01-01.grd")
        write(str(header), weather[role].values, "RRASTER")
        header.write_text(
            "".join(f"{line.replace('=', '= ', 1)} \n" for line in header.read_text().splitlines())
        )
    close(heliogrid.open_weather(".").tmax, weather.tmax)


def on_slopes(dem):
    return heliogrid.terrain(radiation(), dem).rs.values


@pytest.mark.parametrize(("order", "code"), [((0, 1), 1), ((1, 0), 255)])
def test_a_dem_with_a_mask_band_or_a_band_by_its_number(order, code):
    heights = hills((12, 14)).round().astype("f4")
    dem = ground(heights)
    has_data = np.ones(heights.shape)
    has_data[:, :3] = 0
    with rasterio.open(save(dem, Path("plain.tif"))) as plain:
        place = {"crs": plain.crs, "transform": plain.transform}
    write("masked.tif", np.array([heights * has_data, has_data * code], "f4")[list(order)], **place)
    write("two.tif", np.array([heights[::-1], heights]), **place)
    close(on_slopes("masked.tif"), on_slopes(dem.where(has_data > 0)), 1e-4)
    close(on_slopes("two.tif:2"), on_slopes(dem), 1e-4)
    for name, says in (("two.tif", "FILE:1"), ("two.tif:3", "has no band 3")):
        with pytest.raises(InputError, match=says):
            on_slopes(name)


def test_a_band_of_coefficients_by_its_number():
    for role in ("tmax", "tmin"):
        write(f"{role}_2020-01-01.tif", grid(1)[role].values)
    write("k.tif", np.array([0.1, 0.2], "f4")[:, None, None] * np.ones((3, 4), "f4"))
    result = heliogrid.estimate(["tmax_2020-01-01.tif", "tmin_2020-01-01.tif"], coefficients={"k": "k.tif:2"})
    close(result.rs, 0.2 * ra64(1, result.y.values[:, None]) * np.sqrt(grid(1).tmax - grid(1).tmin).values)


@pytest.mark.parametrize("dims", [("yc", "xc"), ("nrows", "ncols")])
def test_a_dem_whose_axes_lie_along_dimensions_of_other_names(dims):
    dem = ground(hills((12, 14)))
    mapping = {key: value for key, value in pyproj.CRS.from_epsg(32632).to_cf().items() if key != "crs_wkt"}
    variables = {"dem": (dims, dem.values), "y": (dims[0], dem.y.values), "x": (dims[1], dem.x.values)}
    xr.Dataset(variables | {"utm": ((), 0, mapping)}).to_netcdf("dem.nc")
    close(on_slopes("dem.nc:dem"), on_slopes(dem), 1e-3)
