"""Titles the pictures of layers and scores, and gathers the numbers that they show."""

import calendar
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from heliogrid.analysis.regions import average_by_region, weigh_regions
from heliogrid.calibration.pairing import Pairs, score_pairs
from heliogrid.core.grid import Grid
from heliogrid.core.time_axis import TimeAxis, is_subdaily
from heliogrid.engine.recipe import MEGAJOULES
from heliogrid.errors import InputError, warn
from heliogrid.io.results.layers import Layer
from heliogrid.io.results.radiation import SYNTHETIC_MARK, describe_stored_model
from heliogrid.messages import command, flag
from heliogrid.report import charts, maps
from heliogrid.report.charts import Line
from heliogrid.report.frame import Overlay
from heliogrid.report.style import LINES

_MOST_PAIRS = 2_000_000
_MOST_BARS = 30
_BARE = Overlay()


def _is_climatology(layer: Layer) -> bool:
    return layer.attrs.get("frequency") == "monC"


def _is_yearly(layer: Layer, time: TimeAxis) -> bool:
    on_new_years_days = len(time) > 1 and bool((time.dates.day_of_year == 1).all())
    return layer.attrs.get("frequency") == "yr" or (on_new_years_days and not is_subdaily(time))


def describe_period(layer: Layer) -> str:
    """Word the period that a layer covers."""
    time = layer.time
    if time is None:
        return str(layer.attrs.get("period", ""))
    if _is_climatology(layer):
        first, last = (calendar.month_name[month] for month in time.dates.month[[0, -1]])
        months = " to ".join(dict.fromkeys([first, last])) if len(time) < 12 else "climatology"
        return f"{months} of {layer.attrs['period']}" if "period" in layer.attrs else months
    if _is_yearly(layer, time):
        letters = len("YYYY")
    else:
        letters = len("YYYY-MM") if time.monthly else len("YYYY-MM-DD")
    return " to ".join(dict.fromkeys(label[:letters] for label in time[[0, -1]].labels()))


def _title(layer: Layer, when: str, name_model: bool = True) -> str:
    remarks = (
        [describe_stored_model(layer.attrs)]
        if name_model and layer.attrs.get("model", "") not in layer.what
        else []
    )
    if SYNTHETIC_MARK in str(layer.attrs.get("comment", "")):
        remarks.append("synthetic data")
    remark = "; ".join(filter(None, remarks))
    below = f"{when} ({remark})" if when and remark else when or remark
    return f"{layer.what[0].upper()}{layer.what[1:]}\n{below}".strip()


def _mean_of_period(layer: Layer) -> str:
    return f"mean of {describe_period(layer)}" if len(layer.values) > 1 else describe_period(layer)


def _label(layer: Layer) -> str:
    return layer.name if layer.unit in ("", "1") else layer.unit


def _require_positions(layer: Layer) -> None:
    if not layer.grid.is_map and layer.grid.lon_name is None:
        raise InputError(
            f"A map needs positions, and {layer.name} ({layer.grid.describe()}) has none. Give them with "
            f"{flag('--stations', 'FILE')}, or draw {flag('--kind', 'series')} or "
            f"{flag('--kind', 'ranking')}."
        )


def draw_map(layer: Layer, overlay: Overlay = _BARE, mean: np.ndarray | None = None) -> Figure:
    """Draw the mean over a layer's steps. `mean` saves reading them again, if the caller has it."""
    _require_positions(layer)
    values, weights = (layer.values, layer.weights) if mean is None else (mean[None], np.ones(1))
    title = _title(layer, _mean_of_period(layer))
    return maps.mean_map(values, weights, layer.grid, _label(layer), title, overlay)


def draw_months(layer: Layer, overlay: Overlay = _BARE) -> Figure:
    """Draw a map for each calendar month."""
    _require_positions(layer)
    if layer.time is None or _is_yearly(layer, layer.time) or is_subdaily(layer.time):
        raise InputError(
            f"Twelve maps need days or months, and {layer.name} has neither. Draw {flag('--kind', 'map')}."
        )
    title = _title(layer, f"monthly means, {describe_period(layer)}")
    return maps.month_panels(layer.values, layer.time, layer.grid, _label(layer), title, overlay)


def ranked_places(layer: Layer) -> dict[str, float]:
    """Give the mean of each station or region, from the highest down."""
    means = maps.mean_over_steps(layer.values, layer.weights).ravel()
    order = [place for place in np.argsort(-means, kind="stable") if np.isfinite(means[place])]
    return dict(zip(layer.grid.labels()[order], means[order].tolist(), strict=True))


def draw_ranking(layer: Layer) -> Figure:
    """Draw a bar for each station or region, from the highest down."""
    if len(layer.grid.dims) > 1:
        raise InputError(
            f"A ranking needs stations or regions. Make them with {command('summarize', flag('--regions'))}."
        )
    ranked, when = ranked_places(layer), _mean_of_period(layer)
    if len(ranked) > _MOST_BARS:
        when += f", the highest {_MOST_BARS} of {len(ranked):,}"
    return charts.bar_chart(dict(list(ranked.items())[:_MOST_BARS]), _label(layer), _title(layer, when))


def _line(layer: Layer, place: Grid | None) -> Line:
    """At the place, or else as the mean over the area. Intervals cannot be averaged."""
    if layer.time is None:
        raise InputError(
            f"{layer.name} does not change with time, so it has no series. Draw {flag('--kind', 'map')}."
        )
    time = layer.time
    if place is not None:
        layer = layer.at(place)
    if np.prod(layer.grid.shape) > 1:
        mean, _ = average_by_region(layer.values, list(weigh_regions(layer.grid, None).values()))
        return Line(time, np.asarray(mean).ravel())
    values, *bounds = (np.asarray(series).ravel() for series in (layer.values, *layer.bounds))
    return Line(time, values, (bounds[0], bounds[1]) if bounds else None)


def _line_for_each_region(layer: Layer) -> dict[str, Line]:
    assert layer.time is not None
    names, values = list(layer.grid.labels()), np.asarray(layer.values)
    if len(names) > len(LINES):
        warn(
            f"The picture shows the first {len(LINES)} of {len(names)} regions. Choose one with "
            f"{flag('--station')}."
        )
    return {name: Line(layer.time, values[:, k]) for k, name in enumerate(names[: len(LINES)])}


def draw_time_series(
    layers: Mapping[str, Layer], measured: Layer | None = None, place: Grid | None = None
) -> Figure:
    """Draw the series at one place; else at the first measured station, by region, or as the area mean."""
    first = next(iter(layers.values()))
    if len({layer.what for layer in layers.values()}) > 1:
        layers = {f"{name}: {layer.what.rpartition(' on ')[2]}": layer for name, layer in layers.items()}
        first = first._replace(what=f"{first.what.partition(' on ')[0]} on several surfaces")
    if place is None and measured is not None and len(measured.grid.dims) <= 1:
        place = measured.grid.take(dict.fromkeys(measured.grid.dims, np.arange(1)))

    by_region = place is None and len(layers) == 1 and first.grid.dims == ("region",) and first.time
    has_line_for_each_region = bool(by_region) and first.grid.shape != (1,)
    if has_line_for_each_region:
        lines, where = _line_for_each_region(first), "by region"
    else:
        lines = {name: _line(layer, place) for name, layer in layers.items()}
        shown = place or first.grid
        if np.prod(shown.shape) > 1:
            where = "mean over the area" if shown.is_map else "mean of the stations"
        else:
            where = "mean over the area" if by_region and shown.labels()[0] == "all" else shown.labels()[0]
    observed = None
    if measured is not None:
        time = next(iter(lines.values())).time
        first_day, last_day = time[[0, -1]].labels()
        observed = _line(measured.during(first_day, last_day[:7] if time.monthly else last_day), place)
    title = _title(first, f"{where}, {describe_period(first)}", name_model=has_line_for_each_region)
    return charts.series_chart(lines, observed, _label(first), title, months_only=_is_climatology(first))


def draw_pairs(pairs: Pairs) -> Figure:
    """Draw estimated against measured.

    The scores are of all the pairs, but a large grid is thinned for the dots.
    """
    too_many = np.prod(pairs.measured.shape) / _MOST_PAIRS
    stride = max(int(np.ceil(too_many ** (1 / max(len(pairs.grid.dims), 1)))), 1)
    thinned = (slice(None), *(slice(None, None, stride) for _ in pairs.grid.dims))
    sides = np.stack([values[thinned] for values in (pairs.measured, *pairs.estimates.values())])
    measured, *estimates = np.asarray(sides)
    if np.isnan(measured).all():
        raise InputError("There is nothing to draw: no day has both a measurement and an estimate.")
    title = f"{'Monthly mean' if pairs.time.monthly else 'Daily'} global radiation\n{pairs.time.period()}"
    named = {name: values.ravel() for name, values in zip(pairs.estimates, estimates, strict=True)}
    return charts.scatter_chart(named, measured.ravel(), score_pairs(pairs), MEGAJOULES, title)
