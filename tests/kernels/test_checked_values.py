"""Loading, checking, windows and bounds, on spoiled inputs, against the rules written out in NumPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made import close, expected, grid, ra64

from heliogrid import HeliogridWarning, estimate, write
from heliogrid.kernels.flags import FLAGS
from heliogrid.kernels.run import KernelSettings, Part, Steps, run_block
from heliogrid.models.inputs import FEATURES, NEIGHBOUR_DAYS, WINDOWS
from heliogrid.models.registry import MODELS

LAT = np.array([[-70.0], [10.0], [55.0]])
SHAPE = (3, 200)  # more cells than one run of the workspace holds
ODD_PAIRS = [
    *((np.nan, 3), (9, np.nan), (0, 0), (0, -4), (4, 0), (7, 7), (2, 8)),
    *((65, -95), (65.01, 3), (9, -95.01), (-9999, -9999), (np.inf, 3), (np.nan, 99.9)),
]


def spoiled(seed, share):
    """Day numbers with gaps, and tmax and tmin in which `share` of the pairs are odd."""
    random = np.random.default_rng(seed)
    days = np.sort(random.choice(90, 40, replace=False)) + 1
    days[-5:] += 60  # a gap that is longer than any window
    tmin = random.uniform(-20, 20, (len(days), *SHAPE))
    pairs = np.stack([tmin + random.uniform(0, 18, tmin.shape), tmin], -1)
    odd = random.random(tmin.shape) < share
    pairs[odd] = random.choice(ODD_PAIRS, odd.sum())
    return days, *np.moveaxis(pairs.astype(np.float32), -1, 0)


def outcome(name, days, coefficients, settings, **inputs):
    ones = np.ones(len(days), int)
    steps = Steps(days, 0 * ones, days, ones, ones > 0)
    parts = {role: [Part(values, days)] for role, values in inputs.items()}
    numbers = [np.full((1, 1, 1), value, np.float32) for value in coefficients]
    return run_block(KernelSettings(MODELS[name], **settings), steps, SHAPE, LAT, parts, numbers)


def by_the_rules(tmax, tmin, swap):
    """tmax and tmin, NaN where they cannot be used, and each flag."""
    padding = (tmax == 0) & (tmin == 0)
    bad_tmax, bad_tmin = ((values < -95) | (values > 65) | padding for values in (tmax, tmin))
    tmax, tmin = np.where(bad_tmax, np.nan, tmax).astype(float), np.where(bad_tmin, np.nan, tmin)
    impossible, inverted = bad_tmax | bad_tmin, tmax < tmin
    flags = {"impossible": impossible, "inverted": inverted, "missing": np.isnan(tmax - tmin) & ~impossible}
    mended = (tmin, tmax) if swap else (np.nan, np.nan)
    return np.where(inverted, mended[0], tmax), np.where(inverted, mended[1], tmin), flags


def on_every_day(values, days):
    return pd.DataFrame(values.reshape(len(days), -1), days).reindex(range(days[0] - 31, days[-1] + 31))


SPOILED = (st.integers(0, 999), st.sampled_from([0.0005, 0.1]), st.booleans())


@given(*SPOILED)
def test_values_flags_and_counts_on_either_path(seed, share, swap):
    days, *stored = spoiled(seed, share)
    tmax, tmin, flags = by_the_rules(*stored, swap)
    ra = ra64(days[:, None, None], LAT)
    line = -2 + 1.5 * (tmax - tmin)
    flags["clipped"] = (line < 0) | (line > ra)
    quick, careful = (
        outcome(
            "regression", days, (-2, 1.5), {"swap": swap, "exports": exports}, tmax=stored[0], tmin=stored[1]
        )
        for exports in ((), ("flags",))
    )
    close(careful.arrays["rs"], line.clip(0, ra))
    assert quick.arrays["rs"].tobytes() == careful.arrays["rs"].tobytes()
    assert quick.counts == careful.counts
    assert careful.counts["valid"] == np.isfinite(line).sum()
    clear_cut = ~(np.minimum(abs(line), abs(line - ra)) < 1e-3)
    for name, wanted in flags.items():
        flagged = careful.arrays["flags"] & FLAGS[name] > 0
        np.testing.assert_array_equal(flagged[clear_cut], wanted[clear_cut], name)
        assert careful.counts[name] == flagged.sum()


@given(*SPOILED)
def test_neighbours_go_by_date_and_windows_use_the_sound_days(seed, share, swap):
    days, *stored = spoiled(seed, share)
    tmax, tmin, _ = by_the_rules(*stored, swap)
    rows = tuple(name for name in FEATURES if name.startswith(("tmax_", "tmin_", "range_")))
    found = outcome(
        "hargreaves", days, [0.16], {"swap": swap, "exports": rows}, tmax=stored[0], tmin=stored[1]
    )
    for role, values in (("tmax", tmax), ("tmin", tmin)):
        today = on_every_day(values, days)
        for name, shift in NEIGHBOUR_DAYS.items():
            wanted = today.shift(-shift).fillna(today).loc[days]
            close(found.arrays[f"{role}_{name}"], wanted.to_numpy().reshape(values.shape), 1e-6)
    spread = tmax - tmin
    means = {
        "range_31": (spread, 31, 15, 1e-4),
        "range_past_30": (spread, 30, 0, 1e-4),
        "tmax_31": (tmax + 0 * spread, 31, 15, 1e-4),
        "range_square_31": (spread**2, 31, 15, 1e-2),
    }
    assert set(means) == set(WINDOWS)
    for name, (values, length, ahead, within) in means.items():
        wanted = on_every_day(values, days).rolling(length, min_periods=1).mean().shift(-ahead).loc[days]
        close(found.arrays[name], wanted.to_numpy().reshape(values.shape), within)


@given(*SPOILED)
def test_the_quick_loop_treats_tomorrow_as_the_careful_one_does(seed, share, swap):
    days, tmax, tmin = spoiled(seed, share)
    quick, careful = (
        outcome(
            "bristow-campbell",
            days,
            (0.7, np.nan, 2.4),
            {"swap": swap, "exports": rows},
            tmax=tmax,
            tmin=tmin,
        )
        for rows in ((), ("flags",))
    )
    assert quick.arrays["rs"].tobytes() == careful.arrays["rs"].tobytes()
    assert quick.counts == careful.counts
    np.testing.assert_array_equal(quick.range_excess, careful.range_excess)


@pytest.mark.parametrize(("units", "zero"), [("degC", 0), ("K", 273.15)])
def test_both_extremes_at_exactly_zero_are_padding_and_are_reported(units, zero, tmp_path):
    weather = grid()
    weather.tmax[:, 0, 0] = weather.tmin[:, 0, 0] = 0
    weather.tmin[:, 1, 1] = 0
    wanted = expected(weather)
    wanted[:, 0, 0] = np.nan
    for name in ("tmax", "tmin"):
        weather[name] = (weather[name] + np.float32(zero)).assign_attrs(units=units)
    result = estimate(weather.chunk(time=9))
    with pytest.warns(HeliogridWarning, match="40 values are missing.*both exactly 0 degC"):
        assert write(result, tmp_path / "rs.nc")["impossible"] == 40
    close(result.rs, wanted)


def test_a_tmax_of_zero_that_is_read_alone_is_a_temperature():
    weather = grid().drop_vars("tmin")
    weather.tmax[3] = 0
    close(estimate(weather, "regression", {"intercept": 2, "tmax": 0.1}).rs, 2 + 0.1 * weather.tmax)


def test_rounding_noise_is_pulled_back_and_anything_further_is_impossible():
    weather = grid(4, lat=[40], lon=[0], roles=["precip"])
    weather.precip[:, 0, 0] = [-0.4, 4, -0.6, np.nan]
    result = estimate(weather, "regression", {"intercept": 5, "sqrt(precip)": 1}, extras="flags")
    close(result.rs[:, 0, 0], [5, 7, np.nan, np.nan])
    assert result.flags[:, 0, 0].values.tolist() == [0, 0, FLAGS["impossible"], FLAGS["missing"]]


def test_a_mask_keeps_the_cells_of_at_least_one_half():
    days, tmax, tmin = spoiled(0, share=0)
    mask = np.resize(np.float32([0, 0.49, 0.5, 1, np.nan]), SHAPE)
    masks = np.broadcast_to(mask, tmax.shape)
    found = outcome("hargreaves", days, [0.16], {}, tmax=tmax, tmin=tmin, mask=masks)
    np.testing.assert_array_equal(np.isfinite(found.arrays["rs"]), masks >= 0.5)
    assert found.counts["masked"] == 0.6 * masks.size


def test_tmean_is_the_midrange_where_it_is_not_given():
    weather = grid()
    midrange, line = (weather.tmax + weather.tmin) / 2, {"intercept": 1, "tmean": 0.2}
    close(estimate(weather, "regression", line).rs, 1 + 0.2 * midrange)
    tmean = (midrange - 1).where(weather.lon > 6).assign_attrs(units="degC")
    close(estimate(weather.assign(tmean=tmean), "regression", line).rs, 1 + 0.2 * tmean.fillna(midrange))
