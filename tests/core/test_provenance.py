"""What is known of the inputs is held in fields, survives a Dataset, and does not hang on its wording."""

import json
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made import close, expected, grid, hourly

import heliogrid
from heliogrid import HeliogridWarning, InputError
from heliogrid.core.origins import DateOrigin, Evidence, InputUnit, MadeDaily, Origin, Step
from heliogrid.core.provenance import Cause, NoteKind
from heliogrid.core.stored_provenance import provenance_from_json, provenance_to_json
from heliogrid.decode import assemble
from heliogrid.decode.reading import make_reading
from heliogrid.io.reading import read_as_weather


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_kelvin_without_units():
    (grid(start="2020-06-01") + 273.15).drop_attrs().to_netcdf("bare.nc")


def test_a_grids_origin_is_in_fields():
    write_kelvin_without_units()
    provenance = read_as_weather("bare.nc", make_reading(var={"tmin": "tmin"})).provenance
    kelvin = (InputUnit("K", is_assumed=True),)
    assert provenance.origins["tmax"] == Origin("tmax", "bare.nc", evidence=Evidence.NAME, units=kelvin)
    assert provenance.origins["tmin"].evidence is Evidence.OPTION
    assert provenance.dates == DateOrigin(Step.DAILY, source="the coordinate 'time'")
    assert provenance_from_json(provenance_to_json(provenance)) == provenance


def test_what_a_table_sets_aside_has_its_cause():
    rows = {"date": pd.date_range("2020-05-01", periods=3), "tmax": [25, "broken", 27], "tmin": 11}
    pd.DataFrame(rows | {"wind (hPa)": 3, "rain_gauge_b": 2.5}).to_csv("in.csv", index=False)
    provenance = read_as_weather("in.csv", make_reading(lat=40, day="utc", units={"wind": "hPa"})).provenance
    causes = {role: why.cause for role, why in provenance.set_aside.items()}
    assert causes == {"wind": Cause.UNIT, "precip": Cause.NOT_RECOGNISED}
    assert [note.kind for note in provenance.notes] == [NoteKind.LEFT_OUT, NoteKind.UNUSED_OPTION]
    assert provenance_from_json(provenance_to_json(provenance)) == provenance


def test_a_dataset_that_an_earlier_release_opened_keeps_what_it_said():
    said = dict.fromkeys(grid(), "'t2m' in a.nc, by its name; unit K; steps of 1 h made into +3 days")
    stored = {"inputs": ["a.nc"], "found": ["t2m"], "origins": said, "notes": [], "yearly": False}
    stored |= {"problems": {"precip": "Its unit is unknown."}, "dates": "sub-daily, from 'time'", "held": []}
    weather = grid().assign_attrs(heliogrid_reading=json.dumps(stored))
    result = heliogrid.estimate(weather)
    close(result.rs, expected(grid()))
    assert (json.loads(result.roles), result.inputs, result.day) == (said, "a.nc", "+3")
    assert result.dates == stored["dates"]
    with pytest.raises(InputError, match="Its unit is unknown"):
        heliogrid.estimate(weather, "de-jong-stewart")


@pytest.fixture
def reworded(monkeypatch):
    for kind in (Origin, DateOrigin, InputUnit, MadeDaily):
        monkeypatch.setattr(kind, "describe", lambda self: "other words")


def test_a_guess_is_warned_of_in_any_words(reworded):
    write_kelvin_without_units()
    with pytest.warns(HeliogridWarning, match="is other words"):
        close(heliogrid.estimate("bare.nc").rs, expected(grid(start="2020-06-01")), 1e-3)


def test_a_stored_result_knows_where_its_days_start_in_any_words(reworded):
    heliogrid.write(heliogrid.estimate(hourly(290 + 6 * np.sin(np.arange(96) / 3.82)), day="+5"), "rs.nc")
    hours = heliogrid.hourly("rs.nc")
    assert hours.time.dt.hour[0] == 19
    with pytest.warns(HeliogridWarning, match="already has steps within the day"):
        heliogrid.hourly(hours.compute())


@pytest.mark.parametrize(
    "call",
    [
        lambda: heliogrid.estimate("in.nc"),
        lambda: heliogrid.calibrate("in.nc", by="pooled"),
        lambda: heliogrid.export("in.nc", "files", "cabo", points=[(49, 6)]),
    ],
    ids=["estimate", "calibrate", "export"],
)
def test_a_file_is_decoded_once(call):
    weather = grid(60, roles=["precip"])
    rs = xr.DataArray(expected(weather), weather.tmax.coords, attrs={"units": "MJ m-2 d-1"})
    weather.assign(rs=rs).to_netcdf("in.nc")
    with mock.patch.object(assemble, "claims_by_role", wraps=assemble.claims_by_role) as decoded:
        call()
    assert decoded.call_count == 1
