"""Maps: one for a day or a period, or one for each month. A large grid is thinned before it is read."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from heliogrid.core import periods
from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid
from heliogrid.core.time_axis import TimeAxis
from heliogrid.errors import InputError, warn
from heliogrid.report.frame import MapFrame, Overlay, choose_frame, draw_overlay
from heliogrid.report.style import NO_DATA, SCALE, add_title, new_figure, raise_powers

_MOST_CELLS_A_SIDE, _MOST_IN_A_PANEL = 1200, 400
LEAST_SHARE = 0.5  # of a period's steps; a cell of a map with fewer is drawn as missing
_ROUND_TICKS = [1, 2, 5, 10]
_BARE = Overlay()


def _thinned(values: Array, grid: Grid, most: int) -> tuple[Array, Grid]:
    """(step, y, x) with at most `most` cells a side, or (step, place)."""
    if not grid.is_map:
        return values.reshape(len(values), -1), grid
    if grid.has_members:
        warn(f"The picture shows the first member of {grid.describe()}.")
    stride = -(-max(grid.shape[-2:]) // most)
    first_member = (0,) * (len(grid.dims) - 2)
    index = {dim: np.arange(0, grid.sizes[dim], stride) for dim in grid.dims[-2:]}
    every_step: Any = (slice(None), *first_member)
    return values[every_step][:, ::stride, ::stride], grid.take(index)


def _draw(axes: Axes, frame: MapFrame, values: np.ndarray, limits: tuple[float, float]) -> Collection:
    """As cells where they have outlines, else as dots."""
    low, high = limits
    is_map = values.ndim == 2
    values = values[..., frame.columns]
    axes.set_facecolor(NO_DATA if is_map else "white")
    if is_map and min(values.shape) > 1 and np.isfinite(frame.x).all() and np.isfinite(frame.y).all():
        axes.set_aspect(frame.aspect)
        return axes.pcolormesh(
            frame.x, frame.y, values, shading="nearest", rasterized=True, cmap=SCALE, vmin=low, vmax=high
        )
    x, y = np.meshgrid(frame.x, frame.y) if is_map and frame.x.ndim == 1 else (frame.x, frame.y)
    axes.set_aspect(frame.aspect, adjustable="datalim")
    axes.scatter(x[np.isnan(values)], y[np.isnan(values)], 48, NO_DATA, edgecolors="grey")
    return axes.scatter(x, y, 48, values, edgecolors="grey", linewidths=0.4, cmap=SCALE, vmin=low, vmax=high)


def _add_legend(figure: Figure, values: np.ndarray, marks: Sequence[Artist]) -> None:
    gaps = [Patch(facecolor=NO_DATA, edgecolor="grey", label="no value")] if np.isnan(values).any() else []
    if gaps or marks:
        figure.legend(handles=[*marks, *gaps], loc="outside lower right", ncols=2, frameon=False)


def _limits(values: np.ndarray) -> tuple[float, float]:
    if np.isnan(values).all():
        raise InputError(
            "There is nothing to draw: every value in this period is missing. Choose other dates."
        )
    low = float(np.nanmin(values))
    return low, max(float(np.nanmax(values)), low + 1e-3)


def mean_over_steps(values: Array, weights: np.ndarray, least_share: float = 0) -> np.ndarray:
    """Compute the weighted mean along the first axis. It is missing where too small a share has values."""
    weights = periods.along_steps(weights, values.ndim).astype(np.float32)
    known = np.isfinite(values)
    weighted_sum = (np.where(known, values, 0) * weights).sum(0, dtype=float)
    weight_known = (known * weights).sum(0, dtype=float)
    weighted_sum, weight_known = np.asarray(np.stack([weighted_sum, weight_known]))  # read only once
    enough = (weight_known > 0) & (weight_known >= least_share * weights.sum())
    return weighted_sum / np.where(enough, weight_known, np.nan)


def mean_map(
    values: Array, weights: np.ndarray, grid: Grid, label: str, title: str, overlay: Overlay = _BARE
) -> Figure:
    """Draw the weighted mean over the steps as a map.

    `values` is (step, ...cells), and each step has a weight.
    """
    values, grid = _thinned(values, grid, _MOST_CELLS_A_SIDE)
    mean = mean_over_steps(values, weights, LEAST_SHARE if grid.is_map else 0)
    frame = choose_frame(grid)
    figure = new_figure(7.6, 5.9 * frame.height_over_width + 1.3)
    axes = figure.subplots()
    axes.set(xlabel=frame.labels[0], ylabel=frame.labels[1])
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=_ROUND_TICKS))
    drawn = _draw(axes, frame, mean, _limits(mean))
    figure.colorbar(drawn, ax=axes, label=raise_powers(label), shrink=0.85)
    _add_legend(figure, mean, draw_overlay(axes, frame, overlay, named=True))
    return add_title(figure, title)


def month_panels(
    values: Array, time: TimeAxis, grid: Grid, label: str, title: str, overlay: Overlay = _BARE
) -> Figure:
    """Draw the mean of each calendar month, on one colour scale."""
    values, grid = _thinned(values, grid, _MOST_IN_A_PANEL)
    monthly = periods.monthly_mean(values, time)
    maps = np.asarray(periods.by_calendar_month(monthly.values, monthly.time.dates.month, "mean"))
    frame, limits = choose_frame(grid), _limits(maps)
    figure = new_figure(11, 3 * (2.25 * frame.height_over_width + 0.35) + 1.2)
    panels = figure.subplots(3, 4, sharex=grid.is_map, sharey=grid.is_map)
    for month, axes in enumerate(panels.flat, 1):
        drawn = _draw(axes, frame, maps[month - 1], limits)
        marks = draw_overlay(axes, frame, overlay, named=False)
        axes.set_title(calendar.month_name[month], fontsize=10)
        axes.tick_params(labelsize=8)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=_ROUND_TICKS))
    for axes in panels[-1]:
        axes.set_xlabel(frame.labels[0], fontsize=9)
    panels[1, 0].set_ylabel(frame.labels[1], fontsize=9)
    figure.colorbar(drawn, ax=panels, label=raise_powers(label), shrink=0.85)
    _add_legend(figure, maps, marks)
    return add_title(figure, title)
