"""Pairs weather or estimates with measured radiation, screened, for fits and scores."""

from typing import Any, NamedTuple

import numpy as np

from heliogrid.api.arguments import as_weather
from heliogrid.calibration import screening
from heliogrid.calibration.screening import Screened
from heliogrid.engine.sun import ra_on
from heliogrid.errors import InputError
from heliogrid.weather.coordinates import list_of_places
from heliogrid.weather.grid import Grid
from heliogrid.weather.places import in_memory, locate
from heliogrid.weather.series import Reading
from heliogrid.weather.timeaxis import TimeAxis
from heliogrid.weather.weather import Weather


class Measured(NamedTuple):
    """Radiation at a list of places, (step, place), in memory."""

    screened: Screened
    time: TimeAxis


def measurements_in(data: Any, purpose: str) -> Weather:
    weather = data if isinstance(data, Weather) else as_weather(data, Reading().only(["rs", "elevation"]))
    weather.require(["rs"], purpose)
    if weather.account.yearly:
        raise InputError(f"{purpose} needs daily or monthly radiation, and this is a summary by year.")
    return weather


def placed(measured: Weather, known: Grid) -> Weather:
    """Measurements that have names but no positions take those of the same names in `known`."""
    if measured.grid.lat_name or known.is_map or not known.lat_name:
        return measured
    cells = locate(known, measured.grid).cells.ravel()
    lat, lon = (
        None if own is None else np.where(cells < 0, np.nan, np.broadcast_to(own, known.shape).ravel()[cells])
        for own in (known.lat, known.lon)
    )
    series = {
        role: own._replace(values=own.values.reshape(len(own.time), -1))
        for role, own in measured.series.items()
    }
    return Weather(list_of_places(measured.grid.names(), lat, lon), series, {}, measured.account)


def screened_at_stations(
    measured: Weather, start: object = None, end: object = None, geometry: str = "fao56"
) -> Measured:
    measured = in_memory(measured.only("rs"))
    time = measured.series["rs"].time
    time = time[time.between(start, end)]
    rs = np.asarray(measured.values("rs", time)).reshape(len(time), -1)
    ra = np.broadcast_to(ra_on(time, measured.grid.lat, geometry), (len(time), *measured.grid.shape)).reshape(
        rs.shape
    )
    screened = screening.screen_stations(rs, ra, measured.grid.labels(), time.monthly)
    screening.report_dropped(screened.counts())
    return Measured(screened, time)


def common_steps(first: TimeAxis, second: TimeAxis) -> TimeAxis:
    """The steps of `first` that `second` has too."""
    if first.family != second.family and not first.monthly:
        raise InputError(
            f"Days of the {first.calendar} and {second.calendar} calendars cannot be paired. Compare monthly "
            "means, with --step monthly in evaluate or --monthly in calibrate."
        )
    shared = np.isin(first.numbers, second.numbers)
    if not shared.any():
        raise InputError(
            f"The periods do not overlap: one side covers {first.period()} and the other {second.period()}. "
            "Give the same period; evaluate can also compare other years with --step climatology."
        )
    return first[shared]
