from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made import close, expected, grid, opened

from heliogrid import HeliogridWarning, InputError, calibrate, estimate

PLACES = {"north field": (49.8, 6.3), "south": (48.4, 7.9), "twin": (48.1, 8.2)}
ROWS, COLUMNS = xr.DataArray([0, 2, 2], dims="station"), xr.DataArray([1, 3, 3], dims="station")


@pytest.mark.parametrize("heading", ["station", "field", "site", "name", "Field ID"])
def test_series_at_named_places(heading, cli):
    weather = grid()
    weather.to_netcdf("in.nc")
    Path("fields.csv").write_text(f"{heading},latitude,longitude\nB,49.8,6.3\nA,48.4,7.9\nfar,10,10\n")
    ran = cli("estimate in.nc --points fields.csv -o rs.csv --with kt")
    rows = pd.read_csv("rs.csv")
    assert rows.station.unique().tolist() == ["B", "A"]
    close(rows.rs, np.r_[expected(weather)[:, 0, 1], expected(weather)[:, 2, 3]])
    close(rows.kt[:40], 0.16 * np.sqrt(weather.tmax - weather.tmin)[:, 0, 1])
    assert "left out: far" in ran.err


@pytest.mark.parametrize("chunks", [None, {"time": 9, "lat": 2, "lon": 3}])
@pytest.mark.parametrize("case", ["extras", "maps", "window", "taught", "calibration"])
def test_a_point_has_the_values_of_its_cell(case, chunks):
    weather = grid(400 if case == "calibration" else 40, roles=["elevation"])
    k = 0.13 + weather.elevation / 50000
    options = {
        "extras": {"extras": "ra,kt,flags,rso,daylength,diffuse,direct,dni"},
        "maps": {
            "coefficients": {"k": k},
            "mask": weather.elevation * 0 + (weather.lat < 50),
            "extras": "coefficients",
        },
        "window": {"model": "learned", "extras": "interval"},
        "taught": {"model": "hargreaves-regression"},
    }.get(case)
    if options is None:
        reference = estimate(weather, coefficients={"k": k})
        options = {"calibration": calibrate(weather, measured=reference), "extras": "interval"}
    weather = weather.chunk(chunks) if chunks else weather
    whole, picked = estimate(weather, **options), estimate(weather, points=PLACES, **options)
    assert set(picked.data_vars) == set(whole.data_vars)
    for name in whole.data_vars:
        close(picked[name], whole[name].isel(lat=ROWS, lon=COLUMNS), 1e-5)
    close(picked.lat, [49.8, 48.4, 48.1])
    assert picked.station.values.tolist() == list(PLACES)


def test_only_the_chunks_that_hold_a_point_are_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weather = grid(lat=range(40, 52), lon=range(12))
    weather.to_netcdf("in.nc", encoding={name: {"zlib": True, "chunksizes": (40, 4, 4)} for name in weather})
    picked, whole = estimate("in.nc", points=[(41, 9)]), estimate("in.nc")
    with h5py.File("in.nc") as file:
        spoilt = file["tmax"].id.get_chunk_info_by_coord((0, 0, 4))
    content = bytearray(Path("in.nc").read_bytes())
    content[spoilt.byte_offset : spoilt.byte_offset + spoilt.size] = bytes(spoilt.size)
    Path("in.nc").write_bytes(content)
    close(picked.rs.squeeze(), expected(weather)[:, 1, 9])
    with pytest.raises(InputError, match="damaged"):
        whole.compute()


def test_points_from_a_frame_and_faults_in_them():
    frame = pd.DataFrame({"Field": ["a", "b"], "Latitude": [50, 48], "Longitude": [5, 8]})
    close(estimate(grid(), points=frame).rs, expected(grid())[:, [0, 2], [0, 3]])
    with pytest.raises(InputError, match="Several points are named a"):
        estimate(grid(), points=frame.assign(Field="a"))
    with pytest.raises(InputError, match="no position: b"):
        estimate(grid(), points=frame.assign(Latitude=[50, None]))


@pytest.mark.parametrize(
    ("option", "says"),
    [
        ("--stations fields.csv", "use --points"),
        ("--lat 3", "use --points"),
        ("--date-order dmy", "--date-order is for tables"),
        ("--fit-start 2020", "--fit-start and --fit-end have no effect"),
    ],
)
def test_an_option_with_no_effect_draws_a_warning(option, says, cli):
    grid().to_netcdf("in.nc")
    Path("fields.csv").write_text("station,lat,lon\nA,49,6\n")
    assert says in cli("estimate in.nc -o rs.nc", option).err
    close(opened("rs.nc").rs, expected(grid()))


def test_that_warning_names_the_keyword_in_python():
    with pytest.warns(HeliogridWarning, match="use points="):
        estimate(grid(), lat=3)
