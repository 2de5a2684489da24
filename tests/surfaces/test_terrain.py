"""Made-up ground, on which the answer follows from geometry."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made import close, ra64
from surface_cases import (
    SEASONS,
    endless_slope,
    ground,
    hills,
    plain_day,
    positions,
    radiation,
    save,
    station,
)

import heliogrid
from heliogrid import HeliogridWarning, InputError
from heliogrid.surfaces import ground as ground_module
from heliogrid.surfaces import slopes

EVERYTHING = "direct,diffuse,beam_factor,sky_view,sun_hours,horizon"
DAYS = (80, 172, 355)
FLAT = np.full((21, 21), 300)


def clearness(result, dem):
    """Kt of a result on flat ground."""
    _, lat = positions(dem)
    return result.rs.values / ra64(result.time.dt.dayofyear.values[:, None, None], lat)


def test_flat_ground_gives_the_input_back():
    source = station(46.5, 9, pd.date_range("2021", periods=365, freq="D")[::9])
    result = heliogrid.terrain(source, ground(FLAT), extras=EVERYTHING).compute()
    close(result.rs[:, 10, 10], source.rs, 1e-4)
    close(result.direct + result.diffuse, result.rs, 1e-5)
    for name, value in {"beam_factor": 1, "sky_view": 1, "horizon": 0}.items():
        close(result[name], value, 1e-6)
    daylength = [plain_day(day, 46.5, 0, 0)["sun_hours"] for day in source.time.dt.dayofyear.values]
    close(result.sun_hours[:, 10, 10], daylength, 0.04)


def test_twilight_and_polar_night_come_back_on_flat_ground():
    source = station(78, 9, ["2021-02-19", "2021-12-21", "2021-12-22"])
    source["rs"].values[:] = [0.4, 0.05, 0]
    result = heliogrid.terrain(source, ground(FLAT, middle=(9, 78)), extras="beam_factor").compute()
    close(result.rs[:, 10, 10], source.rs, 1e-5)
    close(result.beam_factor[1:], 0, 0)


@pytest.mark.parametrize(
    ("tilt", "azimuth", "middle", "crs", "cell"),
    [
        (30, 180, (9, 46.5), "EPSG:32632", 30),
        (70, 0, (9, 46.5), "EPSG:32632", 15),  # its normal tips past the pole
        (60, 170, (147, -43), "EPSG:32755", 15),  # and so does this one's
        (40, 90, (-119, 37.5), "EPSG:5070", 30),  # grid north is 14 degrees off
        (40, 100, (10, 62), "EPSG:4326", 1 / 3600),  # a cell is half as wide as it is high
        (35, 235, (10, 62), "EPSG:3857", 60),  # a metre of the map is half a metre
        (35, 120, (100, 72), "EPSG:3413", 30),  # north is towards the lower left
        (35, 250, (60, 45), "ESRI:54008", 30),  # cells are sheared
        (25, 200, (-120, 37), "EPSG:2227", 100),  # the CRS is in feet
    ],
)
def test_an_endless_slope_agrees_with_plain_geometry_and_with_tilt(tilt, azimuth, middle, crs, cell):
    lon, lat = middle
    dates = SEASONS if lat < 66 else SEASONS[:2]
    dem, source = endless_slope(tilt, azimuth, middle, crs=crs, cell=cell), station(lat, lon, dates)
    whole = heliogrid.terrain(source, dem.assign_attrs(units="m"), extras=EVERYTHING, albedo=0.5).compute()
    cell = whole.isel(y=10, x=10)
    plain = pd.DataFrame([plain_day(day, lat, tilt, azimuth, 0.55, 2000, 0.5) for day in DAYS[: len(dates)]])
    np.testing.assert_allclose(cell.rs, plain.rs, rtol=0.004)
    np.testing.assert_allclose(cell.beam_factor, plain.beam_factor, rtol=0.005, atol=0.002)
    close(cell.direct, plain.direct, 0.05)
    close(cell.sun_hours, plain.sun_hours, 0.4)
    close(whole.sky_view, (1 + np.cos(np.radians(tilt))) / 2, 1e-3)  # edges and corners too
    rise = -np.tan(np.radians(tilt)) * np.cos(np.radians(cell.azimuth - azimuth))
    close(cell.horizon, np.degrees(np.arctan(rise)).clip(0), 0.05)
    plane = heliogrid.tilt(source, tilt, azimuth, albedo=0.5, elevation=2000)
    np.testing.assert_allclose(cell.rs, plane.rs, rtol=0.004)


def test_a_cliff_in_the_east_shades_the_morning_of_a_slope_that_faces_it():
    """Swapping east and west in the shadows alone leaves flat ground's total as it is, but not a slope's."""
    dem = endless_slope(30, 90)
    dem[:, 17:] = 8000
    result = heliogrid.terrain(station(46.5, 9), dem, extras="horizon,beam_factor").isel(y=10, x=10)
    close(result.horizon.sel(azimuth=[90, 270]), [np.degrees(np.arctan(6000 / 210)), 30], 0.05)
    # The cliff ends at an azimuth of 145, so the sun is clear of it in the sector of 150.
    close(
        result.beam_factor[0], plain_day(80, 46.5, 30, 90, 0.55, 2000, hidden_until=150)["beam_factor"], 0.02
    )


def test_a_far_range_sinks_with_the_earths_curve_and_counts_only_within_reach():
    heights = np.zeros((3, 420))
    heights[:, 400:] = 1000  # 40 km east of the first column
    dem = ground(heights, 100, "+proj=eqc +lat_ts=0 +datum=WGS84", (0, 0))

    def eastward(**options):
        return float(heliogrid.terrain(station(0, 0), dem, extras="horizon", **options).horizon[9, 1, 0])

    assert eastward(reach_km=39) == 0
    close(eastward(reach_km=50), np.degrees(np.arctan((1000 - 40e3**2 / (2 * 6371e3)) / 40e3)), 0.05)


def test_the_result_does_not_depend_on_tiles_windows_or_the_form_of_the_dem(tmp_path, monkeypatch):
    heights = hills()
    heights[12:15, 20:24] = np.nan
    dem = ground(heights, 400, "EPSG:5070", (-119, 37.5))
    kt = np.random.default_rng(0).uniform(0.2, 0.7, (3, 70, 80))
    source = radiation(np.linspace(37.3, 37.7, 70), np.linspace(-119.2, -118.8, 80), kt=kt)
    options = {"extras": EVERYTHING, "reach_km": 4}
    whole = heliogrid.terrain(source, dem, **options).compute()
    assert (np.isnan(whole.rs) == np.isnan(heights)).all()
    monkeypatch.setattr(ground_module, "WINDOW_CELLS", 7)
    for form in (dem.chunk(11), save(dem, tmp_path / "dem.tif")):
        tiled = heliogrid.terrain(source.chunk(time=1, lat=9), form, memory=2, **options)
        assert tiled.rs.data.numblocks[1:] == (3, 4)
        for name, values in tiled.compute().data_vars.items():
            close(values, whole[name], 0 if isinstance(form, xr.DataArray) else 1e-4)
    upside_down = heliogrid.terrain(source, dem[::-1].transpose(), **options)
    close(upside_down.rs[:, ::-1], whole.rs, 1e-3)


def test_a_day_is_the_same_alone_and_a_box_keeps_the_shadows_from_outside():
    dem, source = ground(hills()), radiation()
    whole = heliogrid.terrain(source, dem).rs.compute()
    part = heliogrid.terrain(source, dem, start="2021-12", bbox=(8.998, 46.498, 9.003, 46.501)).rs
    assert part.shape == (1, 11, 13)
    close(part, whole.sel(time=part.time, y=part.y, x=part.x), 0)


def test_horizons_are_found_once_for_each_tile(tmp_path, monkeypatch):
    tiles = []

    def counted(layout, heights, tile, reach):
        tiles.append(str(tile))
        return ground_module.compute_relief(layout, heights, tile, reach)

    monkeypatch.setattr(slopes, "compute_relief", counted)
    source = radiation(dates=pd.date_range("2021-06", periods=70))
    result = heliogrid.terrain(source, ground(hills()), extras="sky_view,horizon,direct", memory=5)
    assert tiles == []
    heliogrid.write(result, tmp_path / "slopes.nc")
    assert len(tiles) == len(set(tiles)) == 4


@pytest.mark.parametrize("form", ["plain", "falling", "0..360", "global", "projected", "curvilinear"])
def test_clearness_is_carried_smoothly_from_any_grid(form):
    def field(lon, lat):
        return 0.5 + 0.2 * lon - 0.1 * (lat - 51)

    dem = ground(np.zeros((30, 30)), 2000, "EPSG:32631", (0, 51))
    if form in ("projected", "curvilinear"):
        coarse = ground(np.zeros((8, 8)), 25_000, "EPSG:3035", (0, 51))
        lon, lat = positions(coarse)
        rs = field(lon, lat) * ra64(np.array(DAYS)[:, None, None], lat)
        coords = (
            coarse.coords if form == "projected" else {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
        )
        source = xr.DataArray(rs, coords, ("time", "y", "x")).assign_coords(time=pd.DatetimeIndex(SEASONS))
    else:
        lat = np.arange(50, 52.1, 0.5)[:: -1 if form == "falling" else 1]
        lon = np.arange(0, 360, 0.5) if form == "global" else np.arange(-1, 1.1, 0.5)
        kt = field((lon + 180) % 360 - 180, lat[:, None]).clip(0, 1)
        source = radiation(lat, lon, kt=kt)
        source = source.assign_coords(lon=lon % 360).sortby("lon") if form == "0..360" else source
    close(clearness(heliogrid.terrain(source, dem), dem), np.tile(field(*positions(dem)), (3, 1, 1)), 3e-4)


def test_a_missing_coarse_cell_takes_only_its_own_ground_on_its_own_day():
    dem, source = ground(np.zeros((20, 20)), 2000), radiation((46.25, 46.75), (8.75, 9.25))
    source["rs"][1, 0, 1] = np.nan
    lon, lat = positions(dem)
    expected = np.full((3, 20, 20), 0.55)
    expected[1, (lat < 46.5) & (lon > 9)] = np.nan
    close(clearness(heliogrid.terrain(source, dem), dem), expected, 1e-5)


def test_stations_are_met_exactly_and_blended_between():
    dem = ground(FLAT, 1000)
    lon, lat = positions(dem)
    rows = [
        {
            "station": name,
            "date": date,
            "lat": lat[10, at],
            "lon": lon[10, at],
            "rs": kt * ra64(day, lat[10, at]),
        }
        for name, at, kt in (("A", 0, 0.3), ("B", 20, 0.7))
        for date, day in zip(SEASONS, DAYS, strict=True)
    ]
    kt = clearness(heliogrid.terrain(pd.DataFrame(rows[:-1]), dem), dem)
    close(kt[0, 10, [0, 5, 10, 20]], [0.3, 0.34, 0.5, 0.7])
    close(kt[2], 0.3)  # B has no row for this day


def test_ground_beyond_the_radiation_is_missing_or_refused():
    dem = ground(np.zeros((20, 20)), 2000)
    with pytest.warns(HeliogridWarning, match="About 50% of the DEM lies outside"):
        result = heliogrid.terrain(radiation(lon=(8.25, 8.75)), dem)
    assert (result.rs.isnull() == (positions(dem)[0] > 9)).all()
    with pytest.warns(HeliogridWarning, match="nearest station is 9. km"):
        heliogrid.terrain(station(47.5, 9), dem)
    for elsewhere in (radiation(lon=(-9.5, -8.5)), station(9, 46.5)):
        with pytest.raises(InputError, match=r"The DEM covers latitudes 46\.33 to 46\.67"):
            heliogrid.terrain(elsewhere, dem)


def test_a_wall_is_seen_along_the_edges_and_beside_a_hole():
    heights = np.zeros((5, 30))
    heights[:, 20], heights[2] = 500, np.nan
    dem = ground(heights, 0.001, "EPSG:4326", (0, 0))
    eastward = heliogrid.terrain(station(0, 0), dem, extras="horizon").horizon.sel(azimuth=90)
    close(eastward[[0, 1, 3, 4], 10], np.degrees(np.arctan(500 / 1113)), 1.5)


def test_the_sun_shines_on_no_day_of_the_polar_night_even_at_its_edge():
    source = station(78, 9, pd.date_range("2021-02-10", "2021-02-25"))
    result = heliogrid.terrain(source, ground(FLAT, middle=(9, 78)), extras="sun_hours,beam_factor")
    cell, sun_rises = result.isel(y=10, x=10).compute(), source.rs.values > 1e-6
    assert 3 < sun_rises.sum() < 13
    close(cell.beam_factor, sun_rises, 1e-5)
    assert ((cell.sun_hours > 0) == sun_rises).all()
    close(cell.rs, source.rs, 1e-5)
