"""Stations that disagree with all their neighbours, as a dirty dome or a shifted date makes them.

Stations are compared in pairs, so a faulty one casts no doubt on the sound ones round it.
"""

from typing import NamedTuple

import numpy as np

from heliogrid.calibration.merge.network import StationNetwork

_MOST_NEIGHBOURS, _LEAST_NEIGHBOURS = 5, 2
_FARTHEST_KM = 500
_LEAST_SHARED_DAYS = 20
_ODD_LEVEL = 0.15  # as a share of the neighbour's mean Kt
_CLEAR_CORRELATION = 0.5  # below it, sound stations too have little in common


class _Pair(NamedTuple):
    station: int
    neighbour: int
    km: float
    excess: float  # of the station's mean Kt over the neighbour's, as a share
    unexplained: float  # what is left of that, once the model's own difference is taken off
    correlation: float  # of their daily Kt


def _pair_with_neighbours(
    network: StationNetwork, station: int, measured: np.ndarray, modelled: np.ndarray
) -> list[_Pair]:
    pairs: list[_Pair] = []
    for other in np.argsort(network.between[station]):
        km = network.between[station, other]
        if km > _FARTHEST_KM or len(pairs) == _MOST_NEIGHBOURS:
            break
        shared = network.present[:, station] & network.present[:, other]
        if other == station or shared.sum() < _LEAST_SHARED_DAYS:
            continue
        own, theirs = measured[shared, station], measured[shared, other]
        excess = own.mean() / theirs.mean() - 1
        expected = (modelled[shared, station] - modelled[shared, other]).mean() / theirs.mean()
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = np.corrcoef(own, theirs)[0, 1]
        pairs.append(_Pair(station, other, km, excess, excess - expected, correlation))
    return pairs


def _odd_level(pairs: list[_Pair]) -> str | None:
    for sign, word in ((1, "above"), (-1, "below")):
        if all(min(sign * pair.excess, sign * pair.unexplained) > _ODD_LEVEL for pair in pairs):
            return f"{100 * abs(np.median([pair.excess for pair in pairs])):.0f} % {word} its neighbours"
    return None


def _odd_timing(pairs: list[_Pair], every_pair: list[_Pair]) -> str | None:
    station, nearest_km = pairs[0].station, pairs[0].km
    best = max(pair.correlation for pair in pairs)
    about_as_far = [
        pair.correlation
        for pair in every_pair
        if station not in (pair.station, pair.neighbour) and pair.km >= 0.7 * nearest_km
    ]
    usual = np.median(about_as_far) if about_as_far else 0
    if usual > _CLEAR_CORRELATION and best < usual / 2:
        return f"out of step with its neighbours (correlation {best:.2f}, where {usual:.2f} is usual)"
    return None


def find_odd_stations(network: StationNetwork) -> dict[str, str]:
    """Say what is odd about any station that disagrees with its neighbours, by its name."""
    measured, modelled = network.clearness(network.measured), network.clearness(network.modelled)
    by_station = [
        _pair_with_neighbours(network, station, measured, modelled) for station in range(len(network.names))
    ]
    every_pair = [pair for pairs in by_station for pair in pairs]
    odd = {}
    for name, pairs in zip(network.names, by_station, strict=True):
        if len(pairs) >= _LEAST_NEIGHBOURS and (fault := _odd_level(pairs) or _odd_timing(pairs, every_pair)):
            odd[str(name)] = fault
    return odd
