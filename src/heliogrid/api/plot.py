"""`plot`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure

from heliogrid.decode.reading import make_reading
from heliogrid.errors import InputError, check_choice, warn
from heliogrid.io.points import Points
from heliogrid.io.reading import Inputs
from heliogrid.io.results.layers import read_layer
from heliogrid.io.results.radiation import read_radiation
from heliogrid.messages import flag
from heliogrid.report import pictures
from heliogrid.report.plotting import (
    MAP_KINDS,
    PICTURE_KINDS,
    PictureRequest,
    Results,
    are_compared,
    as_one_result,
    choose_kind,
    draw_scatter,
    draw_series,
    read_overlay,
)


def plot(
    radiation: Results,
    kind: str | None = None,
    *,
    variable: str = "rs",
    date: object = None,
    start: object = None,
    end: object = None,
    point: Sequence[float] | None = None,
    station: str | None = None,
    reference: Inputs | None = None,
    regions: str | os.PathLike | None = None,
    points: Points | None = None,
    **reading: Any,
) -> Figure:
    """Draw any variable that heliogrid writes, or radiation of your own, in the unit that it has.

    Parameters
    ----------
    radiation
        A result, a summary or a calibration, or its files. A series or a scatter compares several, which may
        be in a list or in a dict by name.
    kind
        "map" for the mean of the period, "months" for twelve maps, "series", "scatter" for estimated against
        measured, or "ranking" for a bar for each region or station. By default, what suits the input.
    variable
        Such as "rs", "kt", "rs_total_kwh" or the name of a coefficient.
    date, start, end
        One day, month or year; or the first and last day. By default, the whole period.
    point, station
        The place of a series: a latitude and a longitude, or the name of a station or region. By default a
        series is the mean over the area.
    reference
        Measured radiation, for a series or a scatter. A map marks its stations.
    regions
        Polygons to outline on a map, as FILE[:FIELD].
    points
        Places to mark on a map, as for `estimate`. Those of `stations` are marked too.
    **reading
        As for `open_weather`. With a `reference`, `var` and `units` describe it.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`. No window is opened.

    Examples
    --------
    >>> heliogrid.plot("yearly.nc", variable="rs_total_kwh", regions="districts.geojson").savefig("year.png")
    """
    if date is not None:
        start = end = date
    if kind is not None:
        check_choice("kind of picture", kind, PICTURE_KINDS)
    elif any(option is not None for option in (point, station, reference)) or are_compared(radiation):
        kind = "series"
    if reference is not None and variable != "rs" and kind not in MAP_KINDS:
        raise InputError(
            f"{flag('--reference')} holds global radiation, and goes with a series or a scatter of rs."
        )
    options, measured = make_reading(**reading), None
    if reference is not None:
        measured = read_radiation(reference, options)
        options = replace(options, var={}, units={})
    request = PictureRequest(radiation, variable, options, start, end, point, station, measured)

    if kind not in ("series", "scatter"):
        layer = read_layer(as_one_result(radiation), variable, options)
        kind = kind or choose_kind(layer)
        layer = layer.during(start, end)
    if kind not in MAP_KINDS and (regions is not None or points is not None):
        warn(
            f"{flag('--regions')} and {flag('--points')} are drawn on a map, and have no effect on this "
            "picture."
        )
    if kind == "map":
        figure = pictures.draw_map(layer, read_overlay(request, regions, points, layer.grid))
    elif kind == "months":
        figure = pictures.draw_months(layer, read_overlay(request, regions, points, layer.grid))
    elif kind == "ranking":
        figure = pictures.draw_ranking(layer)
    else:
        figure = draw_series(request) if kind == "series" else draw_scatter(request)
    figure.set_label(kind)
    return figure
