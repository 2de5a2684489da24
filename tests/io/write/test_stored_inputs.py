"""A result that was stored and opened again still knows every one of its inputs."""

import shutil
from pathlib import Path

import pytest
import xarray as xr
from made import close, expected, grid, opened

import heliogrid
from heliogrid import InputError
from heliogrid.engine import record


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored_result(inputs, as_released=False, **options):
    heliogrid.write(heliogrid.estimate(inputs, **options), "rs.nc")
    result = xr.load_dataset("rs.nc")
    if as_released:
        del result.attrs["input_files"]
    return result


def assert_is_kept(path, result):
    before = Path(path).read_bytes()
    with pytest.raises(InputError, match="one of the inputs"):
        heliogrid.write(result, path, overwrite=True)
    assert Path(path).read_bytes() == before


@pytest.mark.parametrize("form", ["listed", "as a pattern", "as released"])
def test_the_55th_of_60_files_is_never_written_over(form, monkeypatch):
    if form == "as a pattern":
        monkeypatch.setattr(record, "_LONGEST_LISTED_SERIES", 10)
    weather = grid(60)
    for day in range(60):
        weather.isel(time=[day]).to_netcdf(f"day[{day:02d}].nc")
    result = stored_result("day*.nc", as_released=form == "as released")
    assert_is_kept("day[54].nc", result)
    shutil.copy("day[54].nc", "other.nc")
    heliogrid.write(result, "other.nc", overwrite=True)
    close(opened("other.nc").rs, expected(weather))


@pytest.mark.parametrize("as_released", [False, True])
def test_a_comma_in_a_name_does_not_hide_it(as_released):
    grid().to_netcdf("a, b.nc")
    assert_is_kept("a, b.nc", stored_result("a, b.nc", as_released))


def test_a_mask_is_an_input_too_and_so_from_another_folder(monkeypatch):
    grid().to_netcdf("in.nc")
    xr.ones_like(grid().tmax[0].drop_vars("time")).drop_attrs().to_netcdf("mask.nc")
    result = stored_result("in.nc", mask="mask.nc")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    for name in ("../in.nc", "../mask.nc"):
        assert_is_kept(name, result)
