"""Least squares in every cell at once, against NumPy's in one cell at a time."""

import numpy as np
from made import close, expected, grid

from heliogrid import estimate
from heliogrid.engine import cellfit


def test_each_cell_and_group_is_fitted_to_its_own_complete_steps():
    random = np.random.default_rng(0)
    columns = random.normal(size=(4, 60, 5)).astype(np.float32) * np.float32([1, 100, 0.01, 1])[:, None, None]
    columns[random.random(columns.shape) < 0.05] = np.nan
    groups = np.arange(60) % 2
    for group, sums in enumerate(cellfit.sum_products(columns, groups)):
        step, variance = cellfit.solve(sums)
        for cell in range(5):
            rows = columns[:, groups == group, cell].T.astype(float)
            rows = rows[np.isfinite(rows).all(axis=1)]
            slopes, residual = rows[:, :-1], rows[:, -1]
            assert sums[-1, cell] == len(rows)
            np.testing.assert_allclose(step[:, cell], np.linalg.lstsq(slopes, residual)[0], 1e-6)
            np.testing.assert_allclose(variance[:, cell], np.linalg.inv(slopes.T @ slopes).diagonal(), 1e-6)


def test_a_cell_whose_range_never_varies_gets_its_mean():
    weather = grid(60, lat=[5], lon=[0, 1])
    weather.tmin[:, 0, 0], weather.tmax[:, 0, 0] = 20, 29
    weather.tmax[::3, 0, 0] = np.nan
    fitted = estimate(weather, "hargreaves-regression", extras="coefficients")
    close([fitted.a[0, 0], fitted.b[0, 0]], [np.nanmean(expected(weather, 0.18)[:, 0, 0]), 0])
