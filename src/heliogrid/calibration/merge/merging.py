"""Prepares a merge: chooses its settings by leaving each station out, scores it, and solves its kriging.

`engine.merging` gives the equation and applies it.
"""

import itertools
import json
from typing import NamedTuple

import numpy as np

from heliogrid.calibration.intervals import LEAST_OWN_ERRORS, interval_table
from heliogrid.calibration.merge.kriging import Kriged, krige
from heliogrid.calibration.merge.network import StationNetwork
from heliogrid.calibration.merge.odd_stations import find_odd_stations
from heliogrid.core.time_axis import DAY, TimeAxis
from heliogrid.engine.merging import Merge, correlation
from heliogrid.errors import InputError, listing, warn
from heliogrid.messages import flag

REACHES_KM = (1200.0, 2000.0, 600.0)  # the first of each stands unless the stations show better
NUGGETS = (0.08, 0.02, 0.25)
_MARGIN = 0.003  # by which other settings must cut the error
_DAYS_TO_CHOOSE = 250  # spread over the record
_DAYS_AT_ONCE = 2000  # keeps the float64 working arrays small
_SWING_PRIOR = 50.0  # in (MJ m-2 d-1)^2, some ten days of evidence, that the model's whole pattern holds
_LEAST_CLOSENESS = 0.05  # stations that are farther apart say nothing about the error near one


class MergeSettings(NamedTuple):
    reach_km: float
    nugget: float
    swing: float = 1.0


def _kriged(network: StationNetwork, settings: MergeSettings) -> Kriged:
    """The fields are the measured Kt, the model's, and 1."""
    covariance = correlation(network.between, settings.reach_km)
    covariance += settings.nugget * np.eye(len(covariance))
    fields = [network.clearness(network.measured), network.clearness(network.modelled), network.present]
    return krige(covariance, np.array(fields), network.present)


def _left_out_terms(network: StationNetwork, kriged: Kriged) -> tuple[np.ndarray, np.ndarray]:
    """Rs at a station that is left out is the first plus the swing times the second."""
    measured, modelled, level = kriged.left_out
    return network.modelled * (
        1 - level
    ) + measured * network.ra, network.modelled * level - modelled * network.ra


def _station_rmse(network: StationNetwork, estimated: np.ndarray) -> np.ndarray:
    """NaN for a station that is never present."""
    squares = np.where(network.present, estimated - network.measured, 0) ** 2
    with np.errstate(invalid="ignore"):
        return np.sqrt(squares.sum(0, dtype=float) / network.present.sum(0))


def _tried(network: StationNetwork, settings: MergeSettings) -> tuple[float, MergeSettings]:
    """Return the mean RMSE of the stations left out, and the settings with the swing that makes it least."""
    base, pattern = _left_out_terms(network, _kriged(network, settings))
    slope, wanted = pattern[network.present], (network.measured - base)[network.present]
    swing = float(np.clip((slope @ wanted + _SWING_PRIOR) / (slope @ slope + _SWING_PRIOR), 0, 1))
    errors = _station_rmse(network, (base + swing * pattern).clip(0, network.ra))
    return float(np.nanmean(errors)), settings._replace(swing=round(swing, 2))


def choose_settings(network: StationNetwork) -> MergeSettings:
    """Choose the reach, the nugget and the swing that suit a network of stations."""
    in_company = np.flatnonzero(network.present.sum(1) > 1)
    if not len(in_company):
        return MergeSettings(REACHES_KM[0], NUGGETS[0])
    spread = np.linspace(0, len(in_company) - 1, min(len(in_company), _DAYS_TO_CHOOSE)).astype(int)
    sample = network.on_days(in_company[spread])
    tried = [_tried(sample, MergeSettings(*pair)) for pair in itertools.product(REACHES_KM, NUGGETS)]
    (usual_error, usual), (least_error, best) = tried[0], min(tried)
    return best if least_error < (1 - _MARGIN) * usual_error else usual


class Solved(NamedTuple):
    """Each is (day, station)."""

    residual_weights: np.ndarray
    level_weights: np.ndarray
    left_out: np.ndarray  # Rs from the model and the other stations


def solve(network: StationNetwork, settings: MergeSettings) -> Solved:
    """Solve the kriging of a network with these settings."""
    solved = Solved(*np.empty((3, *network.present.shape), np.float32))
    for start in range(0, len(network.days), _DAYS_AT_ONCE):
        period = np.arange(start, min(start + _DAYS_AT_ONCE, len(network.days)))
        part = network.on_days(period)
        kriged = _kriged(part, settings)
        measured, modelled, level = kriged.weights
        base, pattern = _left_out_terms(part, kriged)
        solved.residual_weights[period] = measured - settings.swing * modelled
        solved.level_weights[period] = level
        solved.left_out[period] = (base + settings.swing * pattern).clip(0, part.ra)
    return solved


def _nearest_km(network: StationNetwork) -> np.ndarray:
    """(day, station): how far away the nearest other station that reports is."""
    nearest = np.full(network.present.shape, np.inf, np.float32)
    for station, distance in enumerate(network.between):
        waiting = np.flatnonzero(network.present[:, station])
        for other in np.argsort(distance):
            if not len(waiting):
                break
            if other != station:
                reports = network.present[waiting, other]
                nearest[waiting[reports], station] = distance[other]
                waiting = waiting[~reports]
    return nearest


def describe_days(measured: np.ndarray, output: TimeAxis) -> str:
    """Word on how many of the output's steps there are measurements. `measured` has the numbers of those."""
    count, step = int(np.isin(output.numbers, measured).sum()), "month" if output.monthly else "day"
    return (
        f"corrected each {step}"
        if count == len(output)
        else f"corrected on {count:,} of {len(output):,} {step}s"
    )


def _attributes(
    network: StationNetwork,
    settings: MergeSettings,
    left_out: np.ndarray,
    nearest_km: np.ndarray,
    odd: dict[str, str],
    output: TimeAxis,
) -> dict[str, str]:
    """Tell only of the steps of the output, though the settings were chosen on all."""
    days = np.flatnonzero(np.isin(network.days, output.numbers))
    reporting = np.flatnonzero(network.present[days].any(0))
    network = network.on_days(days).of_stations(reporting)
    left_out, nearest_km = (values[np.ix_(days, reporting)] for values in (left_out, nearest_km))
    count = len(network.names)
    merged, alone = _station_rmse(network, left_out), _station_rmse(network, network.modelled)
    is_scored = bool((nearest_km < settings.reach_km).any())
    scores = {
        "stations": count,
        "steps": len(network.days),
        "output_steps": len(output),
        "measurements": int(network.present.sum()),
        "rmse": round(merged.mean(), 3) if is_scored else None,
        "model_rmse": round(alone.mean(), 3) if count else None,
        **settings._asdict(),
        "odd": odd,
    }
    stations = {
        "station": [str(name) for name in network.names],
        "lat": network.lat.round(4).tolist(),
        "lon": network.lon.round(4).tolist(),
        "n": network.present.sum(0).tolist(),
        "rmse": merged.round(3).tolist(),
        "model_rmse": alone.round(3).tolist(),
    }
    text = f"{describe_days(network.days, output)} by measurements at {count} station{'s' * (count != 1)}"
    if not count:
        text = f"{describe_days(network.days, output)}, since no station measured in this period"
    elif is_scored:
        text += (
            f"; RMSE {merged.mean():.2f} MJ m-2 d-1 with each left out, and {alone.mean():.2f} for the "
            "model alone"
        )
    else:
        text += "; unscored, since no station has another within reach on the same day"
    return {"merged": text, "merge_scores": json.dumps(scores), "merge_stations": json.dumps(stations)}


def prepare_merge(network: StationNetwork, output: TimeAxis | None = None) -> Merge:
    """Work out all that the blocks of a run need to merge these stations.

    `output` has the steps that the run gives; by default those of the network.
    """
    output = TimeAxis(network.days * DAY) if output is None else output
    if not network.present.any():
        raise InputError(
            f"No measurement of {flag('--merge')} falls on a day and a place for which the model has a "
            "value. Check the dates and the positions of the stations, and that they do not all lie in the "
            "sea."
        )
    has_values = network.present.any(0)
    if (unmatched := ~has_values & np.isfinite(network.measured).any(0)).any():
        warn(f"The model has no value where and when {listing(network.names[unmatched])} measured: left out.")
    network = network.of_stations(np.flatnonzero(has_values)).on_days(np.flatnonzero(network.present.any(1)))
    settings = choose_settings(network)
    solved = solve(network, settings)
    odd = find_odd_stations(network)
    if odd:
        faults = listing(f"{name} is {fault}" for name, fault in odd.items())
        warn(
            f"These stations disagree with all their neighbours: {faults}. They are merged all the same. "
            "Check them, and take any that is faulty out of the table."
        )
    nearest_km, present = _nearest_km(network), network.present
    closeness_left_out = correlation(nearest_km[present], settings.reach_km)
    usual_closeness = float(np.median(closeness_left_out))
    near = present & (correlation(nearest_km, settings.reach_km) >= usual_closeness / 2)
    interval = None
    if usual_closeness >= _LEAST_CLOSENESS and near.sum() >= LEAST_OWN_ERRORS:
        table = interval_table(solved.left_out[near], network.measured[near], network.ra[near])
        interval = table.astype(np.float32)
    return Merge(
        days=network.days,
        points=network.points.astype(np.float32),
        residual_weights=solved.residual_weights,
        level_weights=solved.level_weights,
        reporting=present,
        swing=settings.swing,
        reach_km=settings.reach_km,
        nugget=settings.nugget,
        interval=interval,
        usual_closeness=usual_closeness,
        attrs=_attributes(network, settings, solved.left_out, nearest_km, odd, output),
    )
