"""Fill values, valid ranges and packing, against netCDF4."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from made import close, expected, grid

from heliogrid import HeliogridWarning, estimate, open_weather
from heliogrid.decode.packing import unpack
from heliogrid.decode.stored import read_packing

CONVENTIONS = ("_FillValue", "missing_value", "several_missing", "valid_range", "valid_min", "valid_max")
SHAPE = (4, 3, 4)


def write_tmax(path, dtype, conventions, packed, seed, file_format="NETCDF4"):
    """Small stored numbers, with the fills and the ends of each range. The third day is never written."""
    number = np.dtype(dtype).type
    attrs = {"units": "degC"}
    if "missing_value" in conventions:
        attrs["missing_value"] = number(21)
    if "several_missing" in conventions:
        attrs["missing_value"] = np.array([21, 22, 23], dtype)
    if "valid_range" in conventions:
        attrs["valid_range"] = np.array([4, 46], dtype)
    else:
        attrs |= {
            key: number(end) for key, end in (("valid_min", 6), ("valid_max", 44)) if key in conventions
        }
    if packed:
        attrs |= {"scale_factor": np.float32(packed), "add_offset": np.float32(10)}
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for dim, size in zip(("time", "lat", "lon"), SHAPE, strict=True):
            file.createDimension(dim, size)
            file.createVariable(dim, "f8", dim)[:] = np.arange(size)
        file["time"].units = "days since 2020-06-01"
        fill = 20 if "_FillValue" in conventions else None
        tmax = file.createVariable(
            "tmax", dtype, ("time", "lat", "lon"), fill_value=fill, zlib=bool(seed % 2)
        )
        tmax.setncatts(attrs)
        tmax.set_auto_maskandscale(False)
        stored = np.random.default_rng(seed).integers(5, 46, SHAPE)
        stored[0].flat[:10] = 20, 21, 22, 23, 3, 4, 5, 6, 46, 47
        for day in (0, 1, 3):
            tmax[day] = stored[day]
    with netCDF4.Dataset(path) as file:
        return file["tmax"][:].astype(float).filled(np.nan)


@settings(max_examples=40)
@given(
    st.sampled_from(["i2", "i4", "f4", "f8", "u2", "u4", "i8"]),
    st.sets(st.sampled_from(CONVENTIONS)),
    st.sampled_from([None, 0.5, -0.25]),
    st.integers(0, 99),
    st.booleans(),
)
def test_files_read_as_netcdf4_reads_them(tmp_path_factory, dtype, conventions, packed, seed, classic):
    path = tmp_path_factory.mktemp("packed") / "in.nc"
    file_format = "NETCDF3_CLASSIC" if classic and dtype in ("i2", "i4", "f4", "f8") else "NETCDF4"
    wanted = write_tmax(path, dtype, conventions, packed, seed, file_format)
    assert np.isnan(wanted[2]).all()
    close(open_weather(path, roles=["tmax"]).tmax, wanted, 1e-5)


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@given(
    st.sampled_from(["i2", "i4", "f4", "f8"]),
    st.sets(st.sampled_from(CONVENTIONS)),
    st.sampled_from([None, 0.5, 0.1, -0.25]),
    st.booleans(),
)
def test_what_xarray_opened_has_the_same_gaps(tmp_path_factory, dtype, conventions, packed, decode):
    path = tmp_path_factory.mktemp("packed") / "in.nc"
    wanted = write_tmax(path, dtype, conventions, packed, seed=0)
    weather = xr.load_dataset(path, mask_and_scale=decode)
    weather["tmin"] = (weather.tmax.dims, np.full(SHAPE, -10.0), {"units": "degC"})
    np.testing.assert_array_equal(estimate(weather).rs.isnull(), np.isnan(wanted))


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", ">i2"])
def test_signed_integers_that_stand_for_unsigned_ones(dtype):
    stored, top = np.array([-1, -2, -3, 5], dtype), 256 ** np.dtype(dtype).itemsize
    attrs = {"_Unsigned": "true", "_FillValue": -1, "valid_range": [0, -3], "scale_factor": 1 / top}
    close(unpack(stored, read_packing(attrs, stored.dtype)), [np.nan, np.nan, 1 - 3 / top, 5 / top], 1e-6)


@pytest.mark.parametrize(("dtype", "fill"), [("f4", 1e20), ("f8", np.float32(1e20)), ("f4", "1e20f")])
def test_a_fill_value_of_another_type_still_marks_the_gaps(dtype, fill):
    stored = np.array([1e20, 5], dtype)
    close(unpack(stored, read_packing({"missing_value": fill}, stored.dtype)), [np.nan, 5])


@pytest.mark.parametrize("chunks", [None, 10])
def test_a_valid_range_left_from_another_unit_is_ignored(chunks):
    weather = grid()
    weather.tmax.attrs["valid_range"] = np.float32([150, 350])
    with pytest.warns(HeliogridWarning, match=r"valid range of 'tmax' \(150 to 350\)"):
        close(estimate(weather.chunk(chunks) if chunks else weather).rs, expected(weather))


@pytest.mark.parametrize("valid_range", [(185.16, 295.16), (185.0, 295.0)])
def test_a_valid_range_of_packed_integers_may_be_in_unpacked_units(valid_range, tmp_path):
    """As in NCEP's reanalyses."""
    weather = grid()
    kelvin = (weather.tmax + 273.15).assign_attrs(units="K", valid_range=np.float32(valid_range))
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 477.65, "_FillValue": 32766}
    weather.assign(tmax=kelvin).to_netcdf(tmp_path / "in.nc", encoding={"tmax": packing})
    tmax = open_weather(tmp_path / "in.nc").tmax
    kept = kelvin < valid_range[1] - 0.01
    close(tmax.where(kept), weather.tmax.where(kept), 0.006)


def test_a_valid_range_that_rejects_a_minority_is_applied():
    weather = grid()
    highest = np.float32(weather.tmax.quantile(0.6))
    weather.tmax.attrs["valid_max"] = highest
    close(estimate(weather).rs, np.where(weather.tmax > highest, np.nan, expected(weather)))
