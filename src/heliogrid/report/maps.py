"""Maps of radiation: one for a day or a period, or one for each month.

A large grid is thinned before it is read.
"""

import calendar
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from heliogrid.errors import InputError, warn
from heliogrid.report.style import NO_DATA, SCALE, new_figure, pretty
from heliogrid.weather import periods
from heliogrid.weather.blocks import Array
from heliogrid.weather.grid import Grid, in_one_piece
from heliogrid.weather.timeaxis import TimeAxis

_MOST_CELLS_A_SIDE, _MOST_IN_A_PANEL = 1200, 400
_LEAST_SHARE = 0.5  # of a period's steps; a cell with fewer is drawn as missing


class _Frame(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    order: Any  # puts the columns in the order of x
    labels: tuple[str, str]
    aspect: float


def _frame(grid: Grid) -> _Frame:
    x, y = grid.axis(grid.x), grid.axis(grid.y)
    if (
        grid.is_map
        and not grid.is_lat_lon
        and x is not None
        and y is not None
        and grid.crs is not None
        and grid.crs.is_projected
    ):
        km = grid.crs.axis_info[0].unit_conversion_factor / 1000
        return _Frame(x * km, y * km, slice(None), ("easting (km)", "northing (km)"), 1.0)
    lat, lon = grid.positions()
    aspect = 1 / max(np.cos(np.radians((np.nanmin(lat) + np.nanmax(lat)) / 2)), 0.2)
    labels = ("longitude (°E)", "latitude (°N)")
    if grid.is_lat_lon and x is not None and y is not None:
        order = np.argsort(in_one_piece(x))
        return _Frame(in_one_piece(x)[order], y, order, labels, aspect)
    shape = lat.shape[-2:] if grid.is_map else (-1,)
    return _Frame(in_one_piece(lon.reshape(shape)), lat.reshape(shape), slice(None), labels, aspect)


def _thinned(values: Array, grid: Grid, most: int) -> tuple[Array, Grid]:
    if not grid.is_map:
        return values.reshape(len(values), -1), grid
    if grid.has_members:
        warn(f"The picture shows the first member of {grid.describe()}.")
    stride = -(-max(grid.shape[-2:]) // most)
    index = {dim: np.arange(0, grid.sizes[dim], stride) for dim in grid.dims[-2:]}
    return values[
        (slice(None), *(0,) * (len(grid.dims) - 2), slice(None, None, stride), slice(None, None, stride))
    ], grid.take(index)


def _draw(axes: Any, frame: _Frame, values: np.ndarray, limits: tuple[float, float]) -> Any:
    axes.set_facecolor(NO_DATA if values.ndim == 2 else "white")
    colours = {"cmap": SCALE, "vmin": limits[0], "vmax": limits[1]}
    if (
        values.ndim == 2
        and min(values.shape) > 1
        and np.isfinite(frame.x + (frame.y if frame.y.ndim == 2 else 0)).all()
    ):
        drawn = axes.pcolormesh(
            frame.x, frame.y, values[:, frame.order], shading="nearest", rasterized=True, **colours
        )
        axes.set_aspect(frame.aspect)
    else:
        x, y = np.meshgrid(frame.x, frame.y) if values.ndim == 2 and frame.x.ndim == 1 else (frame.x, frame.y)
        values = values[..., frame.order]
        axes.scatter(x[np.isnan(values)], y[np.isnan(values)], 36, NO_DATA, edgecolors="grey")
        drawn = axes.scatter(x, y, 36, values, edgecolors="grey", linewidths=0.4, **colours)
        axes.set_aspect(frame.aspect, adjustable="datalim")
    return drawn


def _finish(figure: Figure, drawn: Any, axes: Any, values: np.ndarray, label: str, title: str) -> Figure:
    figure.colorbar(drawn, ax=axes, label=pretty(label), shrink=0.85)
    if np.isnan(values).any():
        figure.legend(
            handles=[Patch(facecolor=NO_DATA, edgecolor="grey", label="no value")],
            loc="outside lower right",
            frameon=False,
        )
    figure.suptitle(title, wrap=True)
    return figure


def _limits(values: np.ndarray) -> tuple[float, float]:
    if np.isnan(values).all():
        raise InputError(
            "There is nothing to draw: every value in this period is missing. Choose other dates."
        )
    return float(np.nanmin(values)), float(max(np.nanmax(values), np.nanmin(values) + 1e-3))


def _height_over_width(frame: _Frame) -> float:
    spans = [np.nanmax(axis) - np.nanmin(axis) for axis in (frame.y, frame.x)]
    return float(np.clip(frame.aspect * spans[0] / spans[1], 0.45, 1.4)) if min(spans) > 0 else 0.7


def single_map(values: np.ndarray, grid: Grid, label: str, title: str) -> Figure:
    """`values` has the grid's shape."""
    values, grid = _thinned(values[None], grid, _MOST_CELLS_A_SIDE)
    frame = _frame(grid)
    figure = new_figure(7.6, 5.9 * _height_over_width(frame) + 1.3)
    axes = figure.subplots()
    axes.set(xlabel=frame.labels[0], ylabel=frame.labels[1])
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    return _finish(figure, _draw(axes, frame, values[0], _limits(values)), axes, values, label, title)


def mean_map(values: Array, time: TimeAxis, grid: Grid, label: str, title: str) -> Figure:
    values, grid = _thinned(values, grid, _MOST_CELLS_A_SIDE)
    days = periods.along_steps(time.lengths, values.ndim).astype(np.float32)
    known = np.isfinite(values)
    total, count = np.asarray(
        np.stack(
            [(np.where(known, values, 0) * days).sum(0, dtype=float), (known * days).sum(0, dtype=float)]
        )
    )
    mean = total / np.where(count >= _LEAST_SHARE * (days.sum() if grid.is_map else 1), count, np.nan)
    return single_map(
        mean.reshape((1,) * (len(grid.dims) - mean.ndim) + mean.shape) if grid.is_map else mean,
        grid,
        label,
        title,
    )


def month_panels(values: Array, time: TimeAxis, grid: Grid, label: str, title: str) -> Figure:
    values, grid = _thinned(values, grid, _MOST_IN_A_PANEL)
    means, months = periods.monthly_mean(values, time)[:2]
    maps, frame = np.asarray(periods.by_calendar_month(means, months.dates.month, "mean")), _frame(grid)
    figure = new_figure(11, 3 * (2.25 * _height_over_width(frame) + 0.35) + 1.2)
    panels = figure.subplots(3, 4, sharex=grid.is_map, sharey=grid.is_map)
    for month, (axes, own) in enumerate(zip(panels.flat, maps, strict=True), 1):
        drawn = _draw(axes, frame, own, _limits(maps))
        axes.set_title(calendar.month_name[month], fontsize=10)
        axes.tick_params(labelsize=8)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    for axes in panels[-1]:
        axes.set_xlabel(frame.labels[0], fontsize=9)
    panels[1, 0].set_ylabel(frame.labels[1], fontsize=9)
    return _finish(figure, drawn, panels, maps, label, title)
