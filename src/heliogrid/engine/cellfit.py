"""Least squares in every cell at once: sums of products gathered block by block, then solved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliogrid.core.blocks import FIRST_PASS_LAYER, Array, LazyArray, is_lazy, token, under_other_keys
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.engine.recipe import Member, Recipe, make_member
from heliogrid.engine.run import run
from heliogrid.models.record import Model
from heliogrid.numerics.jit import kernel

FITTED_LAYER = FIRST_PASS_LAYER + "fit-"
_SINGULAR = 1e-9


@kernel
def _add_products(columns: np.ndarray, groups: np.ndarray, sums: np.ndarray) -> None:
    """Add each step to its group's sums, in the cells where every column has a value."""
    width, steps, cells = columns.shape
    valid = np.empty(cells, np.bool_)
    for step in range(steps):
        totals = sums[groups[step]]
        valid[:] = True
        for j in range(width):
            for i in range(cells):
                valid[i] &= np.isfinite(columns[j, step, i])
        row = 0
        for j in range(width):
            for k in range(j + 1):
                for i in range(cells):
                    product = np.float64(columns[j, step, i]) * columns[k, step, i]
                    totals[row, i] += product if valid[i] else 0.0
                row += 1
        for i in range(cells):
            totals[row, i] += valid[i]


def product_count(slopes: int) -> int:
    """Count the sums that a fit of so many coefficients needs."""
    return (slopes + 1) * (slopes + 2) // 2 + 1


def _column_count(sums: np.ndarray) -> int:
    """Return how many columns gave these `sum_products`."""
    return int(np.sqrt(2 * (len(sums) - 1)))


def sum_products(columns: Sequence[np.ndarray], groups: np.ndarray) -> np.ndarray:
    """Sum the lower triangle of the columns' products, and the steps, as (group, product, ...cells).

    The columns are the slope of Rs in each coefficient, and last the residual.
    """
    shape = columns[0].shape
    sums = np.zeros((groups.max() + 1, product_count(len(columns) - 1), int(np.prod(shape[1:]))))
    _add_products(
        np.array(columns, np.float32).reshape(len(columns), shape[0], -1), groups.astype(np.int64), sums
    )
    return sums.reshape(*sums.shape[:2], *shape[1:])


def solve(sums: np.ndarray, damping: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Solve the sums of `sum_products` for the best step and the variance factor of each coefficient.

    Both are NaN where the data cannot fix them.
    """
    width = _column_count(sums)
    rows, columns = np.tril_indices(width)
    gram = np.empty((*sums.shape[1:], width, width))
    gram[..., rows, columns] = gram[..., columns, rows] = np.moveaxis(sums[:-1], 0, -1)
    slope_products, residual_products = gram[..., :-1, :-1], gram[..., -1, :-1]

    # With each column scaled to unit length, the damping and the test below do not depend on units.
    size = np.sqrt(np.diagonal(slope_products, axis1=-2, axis2=-1)) + 1e-30
    identity = np.eye(width - 1)
    scaled = slope_products / (size[..., None] * size[..., None, :]) + np.multiply.outer(damping, identity)
    solvable = np.linalg.det(scaled) ** 2 > _SINGULAR**width
    inverse = np.linalg.inv(np.where(solvable[..., None, None], scaled, identity))
    inverse[~solvable] = np.nan

    step = (inverse * (residual_products / size)[..., None, :]).sum(-1) / size
    variance = np.diagonal(inverse, axis1=-2, axis2=-1) / size**2
    return np.moveaxis(step, -1, 0), np.moveaxis(variance, -1, 0)


def run_unbounded(
    weather: Weather,
    recipe: Recipe,
    model: Model,
    coefficients: Sequence[Array],
    time: TimeAxis,
    judged: bool = True,
) -> Array:
    """Run the formula before clipping, missing where the result would be."""
    plain = Recipe(
        (Member(model, tuple(coefficients)),),
        recipe.geometry,
        recipe.inverted,
        rows=("unbounded",),
        mask=recipe.mask,
    )
    arrays = run(weather, plain, time, judged).arrays
    return arrays["unbounded"] + 0 * arrays["rs"]  # zero times NaN is NaN


def _one_group(*columns: np.ndarray) -> np.ndarray:
    return sum_products(columns, np.zeros(len(columns[0]), int))


def _line_or_level(sums: np.ndarray) -> np.ndarray:
    """Intercept and slopes; where a cell's terms never vary, its mean and no slope."""
    coefficient_count = _column_count(sums) - 1
    # The intercept's column is all ones, so its product with the last column is that column's total.
    total, steps = sums[coefficient_count * (coefficient_count + 1) // 2], sums[-1]
    level = np.zeros((coefficient_count, *sums.shape[1:]))
    with np.errstate(invalid="ignore"):
        level[0] = total / steps
    line = solve(sums)[0]
    return np.where(np.isnan(line), level, line).astype(np.float32)


def fit_to_teacher_model(weather: Weather, recipe: Recipe, model: Model, time: TimeAxis) -> Member:
    """Fit a linear model, in each cell, to what its teacher gives on the steps of `time`.

    Lazy on lazy weather.
    """
    assert model.teacher is not None
    count, flat = len(model.coefficients), (1,) * (1 + len(weather.grid.dims))
    # With one coefficient 1 and the others 0, a linear model gives its slope in that coefficient.
    unit_vectors = np.eye(count, dtype=np.float32).reshape(count, count, *flat)
    teacher = Recipe(
        (make_member(model.teacher, {}, weather.grid),), recipe.geometry, recipe.inverted, mask=recipe.mask
    )
    first_pass = {
        role: series._replace(values=under_other_keys(series.values, "fit"))
        for role, series in weather.series.items()
        if is_lazy(series.values)
    }
    weather = replace(weather, series={**weather.series, **first_pass})
    columns = [run_unbounded(weather, recipe, model, unit, time, judged=False) for unit in unit_vectors]
    columns.append(run(weather, teacher, time, judged=False).arrays["rs"])
    if lazy := [column for column in columns if is_lazy(column)]:  # all of them, or none
        return Member(model, _lazy_line(lazy))
    return Member(model, tuple(_line_or_level(_one_group(*map(np.asarray, columns))[0])[:, None]))


def _lazy_line(columns: Sequence[LazyArray]) -> tuple[LazyArray, ...]:
    """`_line_or_level` of dask arrays: the sums of each block, added up over time, then solved."""
    import dask.array

    count = len(columns) - 1
    name, cells = token(columns), columns[0].chunks[1:]
    chunks = ((1,) * columns[0].numblocks[0], (product_count(count),), *cells)
    sums = dask.array.map_blocks(
        _one_group,
        *columns,
        new_axis=1,
        chunks=chunks,
        meta=np.empty((0,) * len(chunks)),
        name=f"products-{name}",
    )
    meta = np.empty((0,) * columns[0].ndim, np.float32)
    fitted = sums.sum(0, split_every=4).map_blocks(
        _line_or_level, chunks=((count,), *cells), meta=meta, name=FITTED_LAYER + name
    )
    return tuple(fitted[k : k + 1] for k in range(count))
