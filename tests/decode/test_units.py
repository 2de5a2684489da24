"""Stated units: how they are spelled, and whether the values bear them out."""

import xml.etree.ElementTree as ET
from pathlib import Path

import cf_units
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made import EXAMPLE_15, Word, close, grid, point

from heliogrid import InputError, estimate
from heliogrid.core.udunits import parse_unit
from heliogrid.decode.units.convert import find_conversion

# The dimensions of the roles, and those of a mass, a volume, an energy and a power, which go over an area.
SI_UNITS = ("K", "1", "m", "s", "m s-1", "Pa", "m2 s-2", "kg s-2", "kg", "m3", "J", "W")


def in_base_units(powers):
    return " ".join(f"{symbol}{power}" for symbol, power in zip(("m", "kg", "s", "K"), powers, strict=True))


def assert_equal_to_udunits(text):
    ours = parse_unit(text)
    assert ours is not None, text
    zero, one = cf_units.Unit(text).convert(np.array([0.0, 1.0]), in_base_units(ours.powers))
    assert (ours.origin, ours.scale) == pytest.approx((zero, one - zero), rel=1e-6, abs=0), text


def is_a_multiple(unit, other):
    """UDUNITS also converts between reciprocals."""
    return unit.is_convertible(other) and np.isclose(
        *np.diff(unit.convert(np.array([1.0, 2, 3]), other)), atol=0
    )


def test_every_unit_of_udunits_that_could_measure_weather():
    checked = 0
    for file in Path(cf_units.config.get_xml_path().decode()).parent.glob("udunits2-[abcd]*.xml"):
        words = [e.text.strip() for tag in ("singular", "plural", "symbol") for e in ET.parse(file).iter(tag)]
        for word in words:
            try:
                unit = cf_units.Unit(word)
            except ValueError:
                continue
            if "rad" not in unit.definition and any(is_a_multiple(unit, si_unit) for si_unit in SI_UNITS):
                assert_equal_to_udunits(word)
                checked += 1
    assert checked > 300


FACTORS = st.builds(
    "{}{}".format,
    st.sampled_from(
        [
            *("m", "mm", "cm", "km", "µm", "Meters", "kilometre", "inches", "ft", "kg", "g", "L", "s", "min"),
            *(
                "h",
                "hours",
                "d",
                "Day",
                "J",
                "MJ",
                "megajoules",
                "kW",
                "Watts",
                "cal",
                "hPa",
                "mbar",
            ),
        ]
    ),
    st.sampled_from(["", "", "", "2", "-1", "-2", "^2", "^-2", "**-1", "²"]),
)
JOINS = st.sampled_from([" ", ".", "*", "/", " / ", " per ", "·"])


@settings(max_examples=300)
@given(
    st.sampled_from(["", "0.1 ", "1e-3 ", "10-2 ", "10^3 "]),
    FACTORS,
    st.lists(st.tuples(JOINS, FACTORS), max_size=3),
)
def test_products_agree_with_udunits(number, first, others):
    assert_equal_to_udunits(number + first + "".join(join + factor for join, factor in others))


@pytest.mark.parametrize(
    "text", ["K @ 273.15", "K from 273.15", "0.1 K @ 2731.5", "mdegC", "kg/(m2 s)", "W-h"]
)
def test_origins_and_brackets_agree_with_udunits(text):
    assert_equal_to_udunits(text)


@pytest.mark.parametrize(
    ("role", "unit", "stored", "internal"),
    [
        ("tmax", "°F", 50, 10),
        ("tmax", "degrees Kelvin", 283.15, 10),
        ("tmax", "Celcius", 10, 10),
        ("tmax", "degR", 509.67, 10),
        *(("tmax", unit, 100, 10) for unit in ("0.1 degC", "0,1 °C", "tenths of degrees C", "C*10")),
        *(("tmax", unit, 100, 10) for unit in ("degC/10", "1e-1 degC")),
        ("tmin", "0.1 degF", 500, 10),
        ("precip", "kg m-2 s-1", 1e-4, 8.64),
        ("precip", "m of water equivalent", 0.002, 2),
        ("precip", "in", 1, 25.4),
        ("precip", "l/m2", 3, 3),
        ("rh", "(0 - 1)", 0.5, 50),
        ("cloud", "okta", 4, 0.5),
        ("cloud", "tenths", 4, 0.4),
        ("sunshine", "min", 90, 1.5),
        ("wind", "km/hr", 36, 10),
        ("wind", "mph", 10, 4.4704),
        ("wind", "kn", 3600, 1852),
        ("pressure", "mb", 1000, 100),
        ("pressure", "inHg", 29.9213, 101.325),
        ("elevation", "m**2 s**-2", 980.665, 100),
        ("rs", "W m⁻²", 100, 8.64),
        ("rs", "j/cm2", 1000, 10),
        ("rs", "kwh/m2/day", 5, 18),
        ("rs", "mj/m sq", 5, 5),
        ("rs", "Ly/day", 500, 20.92),
    ],
)
def test_spellings(role, unit, stored, internal):
    conversion = find_conversion(role, unit).per_day(86400)
    close(stored * conversion.scale + conversion.offset, internal)


@pytest.mark.parametrize(
    ("role", "unit"),
    [
        *(
            ("tmax", unit)
            for unit in ("m", "K-1", "K/day", "0 degC", "degC)", "(" * 2000, "K^999999999", "?")
        ),
        *(("wind", unit) for unit in ("s/m", "m s -1", "m/0", "km^400")),
        ("cloud", "degrees"),
        ("rs", "W"),
    ],
    ids=lambda text: text[:12],
)
def test_what_is_no_unit_of_a_role(role, unit):
    assert find_conversion(role, unit) is None


def test_each_temperature_may_have_its_own_unit():
    place = {key: EXAMPLE_15[key] for key in ("lat", "date")}
    close(
        estimate(point(**place, tmax=299.75, tmin=58.64, units={"tmax": "K", "tmin": "degF"})).rs, 22.29, 0.01
    )


@pytest.mark.parametrize(("offset", "label", "option"), [(273.15, "K", "degC"), (0, "degC", "K")])
def test_a_wrong_option_is_blamed_and_not_the_file(offset, label, option, tmp_path, refused):
    weather = grid()
    weather["tmax"] = (weather.tmax + offset).assign_attrs(units=label)
    weather.to_netcdf(tmp_path / "in.nc")
    message = refused(f"estimate in.nc -o rs.nc --units tmax={option}", says=f"tmax={option} is wrong").err
    assert "labelled" not in message
    assert f"look like {label}" in message


def test_an_option_that_is_no_unit_is_blamed(tmp_path, refused):
    grid().to_netcdf(tmp_path / "in.nc")
    refused("estimate in.nc -o rs.nc --units", Word("tmax=m/s"), says="which --units tmax=UNIT gives")


def test_a_wrong_label_is_blamed():
    weather = grid()
    weather.tmin.attrs["units"] = "K"
    with pytest.raises(InputError, match=r"'tmin' is labelled 'K'.*look like degC"):
        estimate(weather)
