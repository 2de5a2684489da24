"""Time series, estimated against measured, and rankings."""

import textwrap
from collections.abc import Mapping
from typing import NamedTuple

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heliogrid.core.time_axis import DAY, TimeAxis
from heliogrid.report.page import cell_text
from heliogrid.report.style import LINES, MEASURED, add_title, new_figure, raise_powers

_MOST_POINTS = 20_000
_MOST_MARKERS = 60


class Line(NamedTuple):
    time: TimeAxis
    values: np.ndarray
    bounds: tuple[np.ndarray, np.ndarray] | None = None  # of the 80 % interval


def _as_dates(time: TimeAxis) -> np.ndarray:
    """A model calendar is stretched over the real year. A daily value stands at the start of its day."""
    within_day = time.seconds % DAY
    if len(np.unique(time.seconds // DAY)) == len(time):
        within_day = np.zeros_like(within_day)
    if time.family == "standard":
        return (time.seconds // DAY * DAY + within_day).astype("M8[s]")
    year_length = 360 if time.calendar == "360_day" else 365
    into_year = ((time.dates.day_of_year - 1) * DAY + within_day) * 365 // year_length
    return (time.dates.year - 1970).astype("M8[Y]").astype("M8[s]") + into_year.astype("m8[s]")


def _broken_at_gaps(time: TimeAxis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With a missing value in each gap, so that no line is drawn across it."""
    dates, steps = _as_dates(time), np.diff(time.seconds)
    gaps = np.flatnonzero(steps > 1.5 * np.median(steps)) + 1 if len(steps) else np.empty(0, int)
    return np.insert(dates, gaps, dates[gaps]), np.insert(values.astype(float), gaps, np.nan)


def series_chart(
    lines: Mapping[str, Line], measured: Line | None, label: str, title: str, months_only: bool = False
) -> Figure:
    """Draw lines against time.

    `months_only` is for a climatology, whose year means nothing.
    """
    figure = new_figure(10, 4.4)
    axes = figure.subplots()
    for number, (name, line) in enumerate(lines.items()):
        colour = LINES[number % len(LINES)]
        dates, values = _broken_at_gaps(line.time, line.values)
        marker, width = ("o", 1.5) if len(line.time) < _MOST_MARKERS else ("", 0.9)
        # The space keeps a name that starts with an underscore in the legend.
        axes.plot(dates, values, color=colour, marker=marker, markersize=3, linewidth=width, label=f" {name}")
        if line.bounds is not None:
            low, high = (_broken_at_gaps(line.time, bound)[1] for bound in line.bounds)
            axes.fill_between(dates, low, high, color=colour, alpha=0.2, linewidth=0, label=" 80 % interval")
    if measured is not None:
        dates = _as_dates(measured.time)
        axes.plot(dates, measured.values, ".", color=MEASURED, markersize=3.5, label=" measured")
    locator = matplotlib.dates.MonthLocator() if months_only else matplotlib.dates.AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    if months_only:
        axes.xaxis.set_major_formatter(matplotlib.dates.DateFormatter("%b"))
    else:
        axes.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))
    axes.set_ylabel(raise_powers(label))
    if not any((line.values < 0).any() for line in lines.values()):
        axes.set_ylim(0, 1.03 * axes.get_ylim()[1])
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return add_title(figure, title)


def _write_scores(axes: Axes, scores: pd.Series) -> None:
    text = (
        f"n {scores['n']:,.0f}\nRMSE {scores['rmse']:.2f}\nMBE {scores['mbe']:+.2f}\nNSE {scores['nse']:.2f}"
    )
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0}
    axes.text(0.03, 0.97, text, transform=axes.transAxes, va="top", bbox=backing)


def scatter_chart(
    estimates: Mapping[str, np.ndarray], measured: np.ndarray, scores: pd.DataFrame, unit: str, title: str
) -> Figure:
    """Draw a panel for each model. `scores` has a row for each, in that unit."""
    columns = 2 if len(estimates) == 4 else min(len(estimates), 3)
    rows = -(-len(estimates) // columns)
    figure = new_figure(5.5, 6.0) if len(estimates) == 1 else new_figure(4 * columns, 4.3 * rows + 0.6)
    shown = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(measured)))[:_MOST_POINTS]
    opacity = float(np.clip(600 / len(shown), 0.15, 0.8))
    top = 1.05 * max(np.nanmax(values) for values in (measured, *estimates.values()))
    for number, (name, values) in enumerate(estimates.items()):
        axes, colour = figure.add_subplot(rows, columns, number + 1), LINES[number % len(LINES)]
        axes.scatter(measured[shown], values[shown], 7, colour, alpha=opacity, linewidths=0, rasterized=True)
        axes.plot([0, top], [0, top], color=MEASURED, linewidth=1, label="1:1")
        _write_scores(axes, scores.set_index("model").loc[name])
        axes.set(xlim=(0, top), ylim=(0, top), aspect=1, title=name)
        axes.set(xlabel=raise_powers(f"measured ({unit})"), ylabel=raise_powers(f"estimated ({unit})"))
        axes.legend(loc="lower right", frameon=False)
    return add_title(figure, title)


def bar_chart(values: Mapping[str, float], label: str, title: str) -> Figure:
    """Draw a bar for each value.

    The bars go down the picture in the order given.
    """
    figure = new_figure(7.6, 0.32 * len(values) + 1.5)
    axes = figure.subplots()
    bars = axes.barh(range(len(values)), list(values.values()), 0.6, color=LINES[0])
    axes.set_yticks(range(len(values)), [textwrap.fill(name, 36) for name in values], parse_math=False)
    axes.bar_label(
        bars,
        [cell_text(value) for value in values.values()],
        padding=3,
    )
    axes.set(xlabel=raise_powers(label), xmargin=0.12)
    axes.invert_yaxis()
    return add_title(figure, title)
