"""Time series, estimated against measured, and models side by side."""

from collections.abc import Mapping

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from heliogrid.report.style import LINES, MEASURED, new_figure, pretty
from heliogrid.weather.timeaxis import DAY, TimeAxis

_MOST_POINTS = 20_000


def _as_dates(time: TimeAxis) -> np.ndarray:
    """A model calendar is stretched over the real year."""
    if time.family == "standard":
        return (time.seconds // DAY).astype("M8[D]")
    share = (time.dates.day_of_year - 1) / (360 if time.calendar == "360_day" else 365)
    return (time.dates.year - 1970).astype("M8[Y]").astype("M8[h]") + (share * 365 * 24).astype("m8[h]")


def _broken_at_gaps(time: TimeAxis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    steps, dates = np.diff(time.numbers), _as_dates(time)
    gaps = np.flatnonzero(steps > 1.5 * np.median(steps)) + 1 if len(steps) else np.empty(0, int)
    return np.insert(dates, gaps, dates[gaps]), np.insert(values.astype(float), gaps, np.nan)


def series_chart(
    lines: Mapping[str, tuple[TimeAxis, np.ndarray]],
    measured: tuple[TimeAxis, np.ndarray] | None,
    label: str,
    title: str,
) -> Figure:
    figure = new_figure(10, 4.4)
    axes = figure.subplots()
    for k, (name, (time, values)) in enumerate(lines.items()):
        style = {"marker": "o", "markersize": 3} if len(time) < 60 else {"linewidth": 0.9}
        axes.plot(*_broken_at_gaps(time, values), color=LINES[k % len(LINES)], label=f" {name}", **style)
    if measured is not None:
        axes.plot(_as_dates(measured[0]), measured[1], ".", color=MEASURED, markersize=3.5, label=" measured")
    locator = matplotlib.dates.AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=matplotlib.dates.ConciseDateFormatter(locator))
    axes.set(ylabel=pretty(label), ylim=(0, None))
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(title, wrap=True)
    return figure


def scatter_chart(
    estimates: Mapping[str, np.ndarray], measured: np.ndarray, scores: pd.DataFrame, unit: str, title: str
) -> Figure:
    """`scores` has a row for each model, in that unit."""
    columns = 2 if len(estimates) == 4 else min(len(estimates), 3)
    rows = -(-len(estimates) // columns)
    figure = new_figure(max(4 * columns, 5.5), (4.3 if columns > 1 else 5.4) * rows + 0.6)
    known = np.flatnonzero(np.isfinite(measured))
    shown = np.random.default_rng(0).permutation(known)[:_MOST_POINTS]
    top = 1.05 * max(np.nanmax(values) for values in (measured, *estimates.values()))
    for k, (name, values) in enumerate(estimates.items()):
        axes, row = figure.add_subplot(rows, columns, k + 1), scores.set_index("model").loc[name]
        axes.scatter(
            measured[shown],
            values[shown],
            7,
            LINES[k % len(LINES)],
            alpha=np.clip(600 / len(shown), 0.15, 0.8),
            linewidths=0,
            rasterized=True,
        )
        axes.plot([0, top], [0, top], color=MEASURED, linewidth=1, label="1:1")
        text = f"n {row['n']:,.0f}\nRMSE {row['rmse']:.2f}\nMBE {row['mbe']:+.2f}\nNSE {row['nse']:.2f}"
        axes.text(
            0.03,
            0.97,
            text,
            transform=axes.transAxes,
            va="top",
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0},
        )
        axes.set(
            xlim=(0, top),
            ylim=(0, top),
            aspect=1,
            title=name,
            xlabel=pretty(f"measured ({unit})"),
            ylabel=pretty(f"estimated ({unit})"),
        )
        axes.legend(loc="lower right", frameon=False)
    figure.suptitle(title, wrap=True)
    return figure


def error_bars(errors: Mapping[str, float], title: str) -> Figure:
    figure = new_figure(7.6, 0.36 * len(errors) + 1.3)
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(errors), list(errors.values()), 0.6, color=LINES[0]), fmt="%.2f", padding=3)
    axes.set(xlabel=pretty("RMSE (MJ m-2 d-1)"), xmargin=0.1)
    axes.invert_yaxis()
    figure.suptitle(title, wrap=True)
    return figure
