"""One switch turns every fast reader off, and the libraries then give the same values."""

from unittest import mock

import numpy as np
import pytest
from made import close, expected, grid

import heliogrid
from heliogrid.io.grids.fast import SWITCH, hdf_chunks, netcdf_series


@pytest.mark.parametrize(
    ("setting", "chunks_are_ours", "series_is_ours"),
    [("", True, True), ("all", False, False), ("grib, netcdf", False, True)],
)
def test_the_switch_chooses_the_reader_and_not_the_values(
    setting, chunks_are_ours, series_is_ours, monkeypatch, tmp_path
):
    weather = grid(40)
    for day in range(40):
        compressed = {name: {"zlib": True} for name in weather}
        weather.isel(time=[day]).to_netcdf(tmp_path / f"{day:02d}.nc", encoding=compressed)
    monkeypatch.setenv(SWITCH, setting)
    with (
        mock.patch.object(hdf_chunks, "_read_chunk", wraps=hdf_chunks._read_chunk) as chunks,
        mock.patch.object(netcdf_series, "read_header", wraps=netcdf_series.read_header) as headers,
    ):
        rs = heliogrid.estimate(tmp_path).rs.values
    close(rs, expected(weather))
    np.testing.assert_array_equal(rs, heliogrid.estimate(weather).rs.values)
    assert (chunks.called, headers.called) == (chunks_are_ours, series_is_ours)


def test_a_misspelt_reader_is_refused(monkeypatch, tmp_path):
    grid().to_netcdf(tmp_path / "in.nc")
    monkeypatch.setenv(SWITCH, "netcfd")
    with pytest.raises(heliogrid.InputError, match="Did you mean 'netcdf'"):
        heliogrid.estimate(tmp_path / "in.nc").compute()
