"""The numbers that are drawn."""

import json
import tracemalloc
from pathlib import Path

import dask.array
import matplotlib
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from made import close, expected, grid, ra64, table
from matplotlib.image import imread

import heliogrid
from heliogrid import plot
from heliogrid.report.style import render_image


def cells(figure, panel=0):
    return figure.axes[panel].collections[0].get_array().filled(np.nan)


def line(figure, number=0):
    return figure.axes[0].lines[number].get_ydata()


def districts(**boxes):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shapely.box(*box).__geo_interface__}
        for name, box in boxes.items()
    ]
    Path("districts.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "districts.geojson"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_map_has_its_values_unit_date_and_aspect_and_zero_is_not_missing():
    weather = grid(lat=(61, 60, 59))
    result = heliogrid.estimate(weather, out_units="W m-2")
    result.rs[4, 0, :2] = [np.nan, 0]
    wanted = expected(weather)[4] / 0.0864
    wanted[0, :2] = [np.nan, 0]
    figure = plot(result, date="2020-01-05")
    axes, bar = figure.axes
    colours = axes.collections[0].to_rgba(axes.collections[0].get_array())
    close(cells(figure), wanted)
    assert (colours[0, 0, 3], colours[0, 1, 3]) == (0, 1)
    assert bar.get_ylabel() == "W m⁻²"
    assert figure.get_suptitle() == "Global solar radiation on the horizontal\n2020-01-05 (hargreaves)"
    close(axes.get_aspect(), 2)


def test_the_mean_of_months_counts_their_days_and_needs_half_of_them():
    values = np.array([10.0, 20, 30])[:, None, None] * np.ones((3, 2, 2))
    values[:2, 0, 0] = np.nan
    coords = {"time": pd.date_range("2021", periods=3, freq="MS"), "lat": [1, 2], "lon": [3, 4]}
    mean = (10 * 31 + 20 * 28 + 30 * 31) / 90
    values[1, 1, 1] = 29
    wanted = [[np.nan, mean], [mean, mean + 9 * 28 / 90]]
    close(cells(plot(xr.DataArray(values, coords, attrs={"units": "MJ m-2 d-1"}))), wanted)


def test_a_map_across_the_date_line_is_in_one_piece_with_its_marks():
    weather = grid(3, lon=(-179, -178, 178, 179))
    figure = plot(heliogrid.estimate(weather), points={"far": (49, -178.5)})
    close(cells(figure), expected(weather).mean(0)[:, [2, 3, 0, 1]])
    close(figure.axes[0].collections[1].get_offsets(), [[181.5, 49]])


def test_a_projected_grid_has_square_cells_and_its_marks_are_projected():
    weather = grid(lat=(3.2e6, 3.21e6, 3.22e6), lon=(4.315e6, 4.325e6)).rename(lat="y", lon="x")
    weather.y.attrs, weather.x.attrs = {"units": "m"}, {"units": "m"}
    result = heliogrid.estimate(weather.assign_coords(crs=((), 0, pyproj.CRS(3035).to_cf())))
    axes = plot(result, points={"origin": (52, 10)}).axes[0]
    assert (axes.get_aspect(), axes.get_xlabel()) == (1, "easting (km)")
    close(axes.collections[1].get_offsets(), [[4321, 3210]])  # the false origin of EPSG:3035


def test_polygons_are_outlined_and_named_and_do_not_stretch_the_map():
    result = heliogrid.estimate(grid())
    axes = plot(result, regions=districts(Wide=(6, 48.5, 30, 49.5))).axes[0]
    corners = axes.lines[0].get_xydata()
    close([corners.min(0), corners.max(0)], [[6, 48.5], [30, 49.5]])
    close(axes.get_xlim(), [4.5, 8.5])
    assert [text.get_text() for text in axes.texts] == ["Wide"]


def test_twelve_months_share_one_scale():
    weather = grid(366)
    figure = plot(heliogrid.estimate(weather), "months")
    close(cells(figure, 6), expected(weather)[weather.time.dt.month == 7].mean(0))
    assert figure.axes[6].get_title() == "July"
    assert len({axes.collections[0].get_clim() for axes in figure.axes[:12]}) == 1


def test_a_series_is_the_cells_own_or_the_mean_by_area():
    weather = grid(lat=(60, 30, 0))
    result, wanted = heliogrid.estimate(weather), expected(weather)
    figure = plot(result, point=(31, 7.2), start="2020-01-03")
    close(line(figure), wanted[2:, 1, 2])
    assert figure.axes[0].lines[0].get_xdata()[0] == np.datetime64("2020-01-03")
    areas = -np.diff(np.sin(np.radians([75, 45, 15, -15])))
    close(line(plot(result, "series")), np.average(wanted.mean(2), 1, areas))


def test_a_series_is_broken_where_dates_are_absent():
    weather = grid(10).isel(time=[0, 1, 2, 6, 7, 8])
    wanted = expected(weather)[:, 0, 0]
    close(line(plot(heliogrid.estimate(weather), point=(50, 5))), np.insert(wanted, 3, np.nan))


def test_rivals_are_drawn_in_the_first_ones_unit_beside_the_measurements():
    rows = table({"A": (49, 6, 0.17), "B": (50, 8, 0.15)}, 0.2)
    at_b = rows[rows.station == "B"]
    shape = ra64(at_b.date.dt.day_of_year, 50) * np.sqrt(at_b.tmax - at_b.tmin)
    rivals = {
        "low": heliogrid.estimate(rows, out_units="kWh m-2 d-1"),
        "high": heliogrid.estimate(rows, coefficients={"k": 0.19}, out_units="W m-2"),
    }
    figure = plot(rivals, station="B", reference=rows)
    close([line(figure, k) for k in range(3)], np.array([0.16 * shape, 0.19 * shape, at_b.rs]) / 3.6)
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["low", "high", "measured"]


def test_an_interval_is_shaded():
    rows = table(years=2)
    result = heliogrid.estimate(rows, calibration=heliogrid.calibrate(rows), extras="interval", end="2017-01")
    heights = plot(result).axes[0].collections[0].get_paths()[0].vertices[:, 1]
    close(np.unique(heights), np.unique([result.rs_lower, result.rs_upper]), 1e-5)


def test_a_scatter_shows_the_pairs_the_line_and_the_scores():
    rows = table(years=1)
    estimate = 0.16 * ra64(rows.date.dt.day_of_year, 45) * np.sqrt(rows.tmax - rows.tmin)
    (axes,) = plot(heliogrid.estimate(rows), "scatter", reference=rows).axes
    dots = axes.collections[0].get_offsets()
    close(dots[np.argsort(dots[:, 0])], np.column_stack([rows.rs, estimate])[np.argsort(rows.rs)])
    errors = estimate - rows.rs
    assert (
        f"n 365\nRMSE {np.sqrt(np.mean(errors**2)):.2f}\nMBE {errors.mean():+.2f}" in axes.texts[0].get_text()
    )


@pytest.mark.parametrize("stored", [None, "out.nc", "out.zarr", "out.csv"])
def test_the_annual_total_is_drawn_as_written(stored):
    weather = grid(731, start="2019")
    yearly = heliogrid.summarize(heliogrid.estimate(weather), "year")
    if stored:
        heliogrid.write(yearly, stored)
    figure = plot(stored or yearly, variable="rs_total_kwh")
    by_latitude = slice(None, None, -1 if stored == "out.csv" else 1)
    close(cells(figure)[by_latitude], expected(weather).sum(0) / 2 / 3.6, 0.01)
    assert figure.axes[1].get_ylabel() == "kWh m⁻²"
    assert "mean of 2019 to 2020" in figure.get_suptitle()


@pytest.mark.parametrize("stored", ["out.nc", "{year}.nc", "out.tif"])
def test_other_variables_keep_their_own_values(stored):
    weather = grid(20, start="2019-12-25")
    heliogrid.write(heliogrid.estimate(weather, extras="kt", out_units="W m-2"), stored)
    files = {"{year}.nc": ["2019.nc", "2020.nc"], "out.tif": "out_kt.tif"}.get(stored, stored)
    figure = plot(
        files, variable="rs" if stored == "out.tif" else "kt", start="2019-12-30", bbox=(5.9, 47, 9, 51)
    )
    close(cells(figure), 0.16 * np.sqrt(weather.tmax - weather.tmin)[5:, :, 1:].mean("time"))


def test_flags_are_drawn_as_the_share_of_days_that_have_one():
    weather = grid(10)
    weather.tmax[:3, 0, 0] = np.nan
    close(cells(plot(heliogrid.estimate(weather, extras="flags"), variable="flags"))[0, :2], [0.3, 0])


def test_a_calibration_shows_its_coefficients():
    rows = table({"A": (49, 6, 0.17), "B": (50, 8, 0.15)}, 2, noise=0.001)
    heliogrid.write(heliogrid.calibrate(rows, by="station"), "fit.nc")
    dots = plot("fit.nc").axes[0].collections[1]
    close(dots.get_array(), [0.17, 0.15])
    close(dots.get_offsets(), [[6, 49], [8, 50]])
    close(line(plot(heliogrid.calibrate(rows, by="station", by_month=True), station="B")), [0.15] * 12)
    with pytest.raises(heliogrid.InputError, match=r"k is the single number 0\.1"):
        plot(heliogrid.calibrate(rows))


@pytest.mark.parametrize("stored", ["out.nc", "out.csv"])
def test_regions_are_ranked_and_have_a_line_each(stored):
    weather = grid(366, lat=(50, 30))
    result, wanted = heliogrid.estimate(weather), expected(weather)
    regions = districts(North=(4.5, 45, 8.5, 55), South=(4.5, 25, 8.5, 35))
    heliogrid.write(heliogrid.summarize(result, "year", regions=regions), stored)
    axes = plot(stored, variable="rs_total_kwh").axes[0]
    close([bar.get_width() for bar in axes.patches], wanted.sum(0).mean(1)[::-1] / 3.6, 0.01)
    assert [label.get_text() for label in axes.get_yticklabels()] == ["South", "North"]
    heliogrid.write(heliogrid.summarize(result, "climatology", regions=regions), stored, overwrite=True)
    close(line(plot(stored), 1), pd.Series(wanted[:, 1].mean(1)).groupby(weather.time.dt.month.values).mean())


def test_a_title_names_only_what_is_known():
    rows = table(years=1)
    result = heliogrid.estimate(rows, calibration=heliogrid.calibrate(rows))
    assert plot(result).get_suptitle().endswith("\nA, 2017-01-01 to 2017-12-31")
    assert plot(result, "map").get_suptitle().endswith("2017-12-31 (hargreaves, calibrated)")


def test_a_dollar_sign_is_text_and_the_users_settings_are_left_alone():
    rows = table({"$_$": (45, 5, 0.17)}, 0.1)
    assert render_image(plot(rows)).startswith(b"\x89PNG")
    assert matplotlib.rcParams["text.parse_math"]


def test_a_large_grid_is_drawn_in_bounded_memory():
    values = dask.array.full((40, 3000, 3000), 12, dtype="f4", chunks=(1, 1500, 3000))
    axis = np.linspace(0, 30, 3000)
    coords = {"time": pd.date_range("2020", periods=40), "lat": axis, "lon": axis}
    tracemalloc.start()
    with dask.config.set(num_workers=2):
        figure = plot(xr.DataArray(values, coords, attrs={"units": "MJ m-2 d-1"}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (cells(figure) == 12).all()
    assert peak < values.nbytes / 4


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("--date 2020-02 --stations in.csv", {"date": "2020-02", "stations": "in.csv"}),
        ("--kind months --variable kt", {"kind": "months", "variable": "kt"}),
        ("--point 49,6 --end 2020-03", {"point": (49, 6), "end": "2020-03"}),
        ("--reference in.csv --station B", {"reference": "in.csv", "station": "B"}),
        ("--kind scatter --reference in.csv", {"kind": "scatter", "reference": "in.csv"}),
    ],
)
def test_the_command_saves_what_the_function_draws(options, keywords, cli):
    heliogrid.write(heliogrid.estimate(grid(366), extras="kt"), "rs.nc")
    table({"A": (49, 6, 0.17), "B": (50, 8, 0.15)}, 4).to_csv("in.csv", index=False)
    cli("plot rs.nc -o out.png", options)
    plot("rs.nc", **keywords).savefig("own.png")
    close(imread("out.png"), imread("own.png"), 0)
