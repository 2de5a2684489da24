"""Radiation in the gaps of a station's record, from what the other stations measured on those days."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.calibration.merge.merging import choose_settings, solve
from heliogrid.calibration.merge.network import StationNetwork
from heliogrid.calibration.screening import LEAST_RA
from heliogrid.engine.merging import correlation

_COMMON_KT = 0.5
_LEAST_WEIGHT = 0.5  # that the neighbours must have together, to stand in for a model that has no value


class FromNeighbours(NamedTuple):
    """Both are (day, station) in MJ m-2 d-1, and missing where no neighbour helps."""

    with_model: np.ndarray
    without_model: np.ndarray


def _usual_rs(network: StationNetwork, months: np.ndarray) -> np.ndarray:
    """(day, station): Ra times the station's mean Kt in that calendar month, or else in its whole record."""
    record = np.where(np.isfinite(network.measured), network.measured, network.modelled)
    known = np.isfinite(record) & (network.ra > LEAST_RA)
    rs, ra = np.where(known, record, 0), np.where(known, network.ra, 0)
    with np.errstate(invalid="ignore"):
        kt = np.tile(rs.sum(0) / ra.sum(0), (len(record), 1))
        for month in np.unique(months):
            days = months == month
            kt[days] = np.where(known[days].any(0), rs[days].sum(0) / ra[days].sum(0), kt[days])
    return kt * network.ra


def _merged(network: StationNetwork) -> tuple[np.ndarray, np.ndarray]:
    """Rs at every station on every day, and the weight that the stations which report have in it."""
    settings = choose_settings(network)
    solved = solve(network, settings)
    shared = correlation(network.between, settings.reach_km)
    residual, level = solved.residual_weights @ shared, solved.level_weights @ shared
    return network.modelled * (1 - (1 - settings.swing) * level) + residual * network.ra, level


def predict_from_neighbours(network: StationNetwork, months: np.ndarray) -> FromNeighbours:
    """Predict each station's radiation from the others, with the model and without.

    Stations are first brought to one mean Kt, so that a sunny neighbour passes on only its weather.
    """
    common = _COMMON_KT * network.ra
    own_level = _usual_rs(network, months) - common
    levelled = replace(network, measured=network.measured - own_level, modelled=network.modelled - own_level)
    with_model, weight = _merged(levelled)
    without_model, weight_alone = _merged(replace(levelled, modelled=common))
    return FromNeighbours(
        np.where(weight != 0, with_model + own_level, np.nan).clip(0, network.ra),
        np.where(weight_alone >= _LEAST_WEIGHT, without_model + own_level, np.nan).clip(0, network.ra),
    )
