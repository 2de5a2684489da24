"""Corrects a block of the model's estimate by the same days' measurements at stations.

In terms of Kt = Rs / Ra, with M the model, T the measurements and b the `swing`:

    Kt = M (1 - (1 - b) K[1]) + K[T - b M]

K[z] is the simple kriging of z from the stations that report on that day. Among stations K[1] is near 1, so
the measurements set the level and the model adds the share b of its own pattern. Beyond the reach of every
station both fields are exactly zero, and Kt is the model's. `calibration.merge` solves the kriging once, so
that each field is here a sum over stations of a weight times a correlation. No cell picks its own neighbours,
and so the map has no seams.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32

from heliogrid.core.matching import on_sphere
from heliogrid.numerics.jit import kernel, stage

_RUN = 64  # cells that share one list of stations in reach
_SLACK_KM = f32(1)  # for rounding, when that list is drawn up


@dataclass(frozen=True)
class Merge:
    """What a block needs to know about the stations."""

    days: np.ndarray  # the numbers of the steps that have measurements, rising
    points: np.ndarray  # (station, xyz) in km
    residual_weights: np.ndarray  # (day, station), of K[T - b M]
    level_weights: np.ndarray  # (day, station), of K[1]
    reporting: np.ndarray  # (day, station)
    swing: float
    reach_km: float
    nugget: float
    interval: np.ndarray | None  # for `outputs.interval_bounds`, from the errors at stations left out
    usual_closeness: float  # of a station to the nearest other one: where that interval holds
    attrs: Mapping[str, str]  # for the result

    def on_days(self, values: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Rows of a (day, station) array as float32, and zeros on days without measurements."""
        nearest = np.searchsorted(self.days, days).clip(max=len(self.days) - 1)
        return np.where((self.days[nearest] == days)[:, None], values[nearest], 0).astype(f32)


def correlation(distance: np.ndarray, reach_km: float) -> np.ndarray:
    """Compute Askey's function: close to exp(-4 distance / reach), but exactly zero from `reach_km` on."""
    remaining = np.maximum(f32(1) - distance / reach_km, f32(0))
    square = remaining * remaining
    return square * square


_compiled_correlation = stage(correlation)


@stage
def _distance(points: np.ndarray, cell: int, station: np.ndarray) -> f32:
    x, y, z = points[0, cell] - station[0], points[1, cell] - station[1], points[2, cell] - station[2]
    return np.sqrt(x * x + y * y + z * z)


@stage
def _stations_in_reach(
    run: np.ndarray, count: int, stations: np.ndarray, reach_km: f32, found: np.ndarray, rows: np.ndarray
) -> int:
    """List in `found` the stations that reach any of the cells, and in `rows` their correlations."""
    middle, radius = count // 2, f32(0)
    centre = run[:, middle]
    for cell in range(count):
        radius = max(radius, _distance(run, cell, centre))
    listed = 0
    for station in range(len(stations)):
        point = stations[station]
        if _distance(run, middle, point) > reach_km + radius + _SLACK_KM:
            continue
        row, reaches = rows[listed], False
        for cell in range(count):
            row[cell] = _compiled_correlation(_distance(run, cell, point), reach_km)
            reaches |= row[cell] > 0
        if reaches:
            found[listed] = station
            listed += 1
    return listed


@stage
def _load_run(points: np.ndarray, start: int, run: np.ndarray) -> int:
    count = min(_RUN, points.shape[1] - start)
    for axis in range(3):
        for cell in range(count):
            run[axis, cell] = points[axis, start + cell]
    return count


@kernel
def _merge_cells(
    rs: np.ndarray,
    ra: np.ndarray,
    points: np.ndarray,
    stations: np.ndarray,
    reach_km: f32,
    residual_weights: np.ndarray,
    damping_weights: np.ndarray,
) -> None:
    run, rows = np.empty((3, _RUN), f32), np.zeros((len(stations), _RUN), f32)
    found = np.empty(len(stations), np.int64)
    residual, damping = np.empty(_RUN, f32), np.empty(_RUN, f32)
    for start in range(0, rs.shape[1], _RUN):
        count = _load_run(points, start, run)
        listed = _stations_in_reach(run, count, stations, reach_km, found, rows)
        if not listed:
            continue
        for step in range(len(rs)):
            for cell in range(_RUN):
                residual[cell] = damping[cell] = 0
            for k in range(listed):
                adds, damps = residual_weights[step, found[k]], damping_weights[step, found[k]]
                for cell in range(_RUN):
                    residual[cell] += adds * rows[k, cell]
                    damping[cell] += damps * rows[k, cell]
            values, top = rs[step, start : start + count], ra[step, start : start + count]
            for cell in range(count):
                values[cell] += residual[cell] * top[cell] - damping[cell] * values[cell]


@kernel
def _highest_correlation(
    out: np.ndarray, points: np.ndarray, stations: np.ndarray, reach_km: f32, reporting: np.ndarray
) -> None:
    run, rows = np.empty((3, _RUN), f32), np.zeros((len(stations), _RUN), f32)
    found = np.empty(len(stations), np.int64)
    for start in range(0, out.shape[1], _RUN):
        count = _load_run(points, start, run)
        listed = _stations_in_reach(run, count, stations, reach_km, found, rows)
        for step in range(len(out)):
            highest = out[step, start : start + count]
            for k in range(listed):
                reports = reporting[step, found[k]]
                for cell in range(count):
                    highest[cell] = max(highest[cell], reports * rows[k, cell])


def cell_points(lat: np.ndarray, lon: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Give the cells as (xyz, cell) in km. One with no position lies out of every reach."""
    points = on_sphere(np.asarray(lat, float), np.asarray(lon, float)).astype(f32)
    points[np.isnan(points[..., 0])] = 0
    return np.ascontiguousarray(np.broadcast_to(points, (*shape, 3)).reshape(-1, 3).T)


def merge_into(rs: np.ndarray, ra: np.ndarray, merge: Merge, days: np.ndarray, points: np.ndarray) -> None:
    """Correct `rs` in place, without bounding it. It and `ra` are contiguous (step, cell)."""
    residual = merge.on_days(merge.residual_weights, days)
    damping = merge.on_days(merge.level_weights, days) * f32(1 - merge.swing)
    _merge_cells(rs, ra, points, merge.points, f32(merge.reach_km), residual, damping)


def closeness(merge: Merge, days: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Give, by step and cell, the correlation with the nearest station that reports, from 1 to 0."""
    out = np.zeros((len(days), points.shape[1]), f32)
    _highest_correlation(out, points, merge.points, f32(merge.reach_km), merge.on_days(merge.reporting, days))
    return out
