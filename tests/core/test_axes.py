"""The one search along an axis, and the one set of bilinear weights, against NumPy and SciPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from made import close
from scipy.interpolate import RegularGridInterpolator

from heliogrid.core.axes import bilinear_corners, sort_axis


@given(st.integers(0, 999), st.integers(1, 9))
def test_the_nearest_cell_of_an_axis_in_any_order(seed, size):
    random = np.random.default_rng(seed)
    values, wanted = random.uniform(-50, 50, size), random.uniform(-80, 80, 40)
    axis = sort_axis(values)
    assert (axis.cells[axis.nearest(wanted)] == np.abs(wanted[:, None] - values).argmin(1)).all()


def test_half_way_counts_as_the_lower_and_the_margin_is_the_callers():
    axis = sort_axis(np.array([3.0, 2, 1]))
    assert axis.cells[axis.nearest(np.array([1.5, 2.5]))].tolist() == [2, 1]
    assert axis.covers(np.array([0.49, 0.5, 3.5, 3.51, np.nan]), 0.5).tolist() == [0, 1, 1, 0, 0]


@given(st.integers(0, 999))
def test_bilinear_weights_are_scipys(seed):
    random = np.random.default_rng(seed)
    y, x, values = np.sort(random.random(5)), np.sort(random.random(7)), random.random((5, 7))
    lat, lon = (np.append(random.uniform(axis[0], axis[-1], 20), axis[[0, -1]]) for axis in (y, x))
    rows, columns, shares = bilinear_corners(sort_axis(y).position(lat), sort_axis(x).position(lon), (5, 7))
    close((values[rows, columns] * shares).sum(0), RegularGridInterpolator((y, x), values)((lat, lon)), 1e-9)
