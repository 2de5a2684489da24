"""Runs a model on plain NumPy blocks, by laying out the tables that `sweep` works from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heliogrid.models import sweep as loop
from heliogrid.models.cells import ROW, RUN, compiled, new_workspace
from heliogrid.models.checks import COUNTS
from heliogrid.models.inputs import LIMITS, NEIGHBOUR_DAYS, PAIR, WINDOWS, Limits
from heliogrid.models.record import Model
from heliogrid.solar.geometry import latitude_table, sun_table

_SHORTEST_STRETCH = 16  # below this, Ra is quicker computed for each cell than repeated
_BLANK = np.full(RUN, np.nan, np.float32)
_MIDRANGE_ROW = ROW["work"] + 1


class Part(NamedTuple):
    """Values (step, ...cells) and the day of each step; with `days` None, the same values every day."""

    values: np.ndarray
    days: np.ndarray | None = None


class Steps(NamedTuple):
    """The steps to compute."""

    days: np.ndarray  # consecutive days have consecutive numbers
    months: np.ndarray  # 0..11, for coefficients by month
    year_days: np.ndarray  # J of every day that the steps cover
    lengths: np.ndarray  # days in each step
    tally_range: np.ndarray  # which steps count towards each cell's mean range


@dataclass(frozen=True)
class Settings:
    """What is the same for every block of a run."""

    model: Model
    geometry: str = "fao56"
    units: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # scale and offset by role
    swap: bool = False
    clear_sky_cap: bool = False
    exports: tuple[str, ...] = ()  # rows of the workspace, or "flags"


class Outcome(NamedTuple):
    arrays: dict[str, np.ndarray]  # "rs" and each export, (step, ...cells)
    counts: dict[str, int]
    range_excess: np.ndarray | None


class _Addresses:
    """The table of where each source keeps each day."""

    def __init__(self, steps: Steps, window: tuple[int, int], cells: int) -> None:
        self.first = int(steps.days[0]) - window[0]
        self.span = int(steps.days[-1]) + window[1] + 1 - self.first
        self.cells = cells
        self.names: list[str] = []
        self.rows: list[np.ndarray] = []
        self.conversions: list[tuple[float, ...]] = []
        self.alive: list[np.ndarray] = []

    def hold(self, values: np.ndarray, steps: int) -> np.ndarray:
        values = np.ascontiguousarray(values, dtype=np.float32)
        if values.size != steps * self.cells:
            raise ValueError(f"expected {steps} x {self.cells} values, got the shape {values.shape}")
        self.alive.append(values)
        return values.ctypes.data + 4 * self.cells * np.arange(steps)

    def add(self, name: str, parts: Sequence[Part], unit: tuple[float, float] = (1, 0)) -> int:
        row = np.zeros(self.span, np.int64)
        for values, days in parts:
            if days is None:
                row[:] = self.hold(values, 1)
                continue
            begin, end = np.searchsorted(days, (self.first, self.first + self.span))
            row[days[begin:end] - self.first] = self.hold(values[begin:end], end - begin)
        self.names.append(name)
        self.rows.append(row)
        self.conversions.append((*unit, *LIMITS.get(name, Limits())))
        return len(self.rows) - 1


def _table(rows: list[tuple[int, ...]], width: int) -> np.ndarray:
    return np.array(rows, np.int64).reshape(-1, width)


def _latitudes(lat: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, int]:
    """One latitude for each row where the grid allows it, else for each cell."""
    if shape and shape[-1] >= _SHORTEST_STRETCH and (lat.ndim == 0 or lat.shape[-1] == 1):
        return latitude_table(np.broadcast_to(lat, (*shape[:-1], 1))), shape[-1]
    return latitude_table(np.broadcast_to(lat, shape)), 1


def _input_loads(
    settings: Settings,
    inputs: Mapping[str, Sequence[Part]],
    reads: set[str],
    addresses: _Addresses,
    rows: np.ndarray,
) -> list[tuple[int, ...]]:
    needed = settings.model.needs(inputs)
    loads: list[tuple[int, ...]] = []
    for role in (*LIMITS, "mask"):
        if role in PAIR or role not in reads:
            continue
        # The same in every run, so it is filled once.
        if role not in inputs and role not in (*needed, "tmean"):
            rows[[ROW[name] for name in reads if name.partition("_")[0] == role]] = (
                0 if role == "elevation" else np.nan
            )
            continue
        source = addresses.add(role, inputs.get(role, ()), settings.units.get(role, (1, 0)))
        fallback = {"elevation": ROW["zero"], "tmean": _MIDRANGE_ROW}.get(role, ROW[role])
        loads.append((source, 0, ROW[role], fallback, role in needed))
        for name, days in NEIGHBOUR_DAYS.items():
            if f"{role}_{name}" in reads:
                loads.append((source, days, ROW[f"{role}_{name}"], ROW[role], False))
    return loads


def run_block(
    settings: Settings,
    steps: Steps,
    shape: tuple[int, ...],
    lat: np.ndarray,
    inputs: Mapping[str, Sequence[Part]],
    coefficients: Sequence[np.ndarray],
) -> Outcome:
    """Rs in MJ m-2 d-1 for cells of `shape`.

    `lat` (degrees) broadcasts to `shape`. A coefficient has a leading axis of 1, or of 12 for the months,
    and the rest broadcasts to `shape`.
    """
    model, count, cells = settings.model, len(steps.days), int(np.prod(shape))
    rows = [name for name in settings.exports if name != "flags"]
    reads = {*model.reads, *model.roles, *rows, *({"mask"} & set(inputs))}
    clear = bool(reads & {"clear", "normal_ratio"})
    rso = settings.clear_sky_cap or "rso" in reads
    if clear or rso:
        reads.add("elevation")
    workspace = new_workspace(model.table)
    addresses = _Addresses(steps, model.window, cells)
    extremes = [role for role in PAIR if role in model.needs(inputs)]
    for role in (extremes or PAIR)[0], (extremes or PAIR)[-1]:  # one alone is checked against itself
        addresses.add(role, inputs.get(role, ()), settings.units.get(role, (1, 0)))
    loads = _input_loads(settings, inputs, reads, addresses, workspace["rows"][0])
    for index, values in enumerate(coefficients):
        row = ROW["coef"] + index
        if values.size == 1:
            workspace["rows"][0, row] = values.item()
            continue
        source = addresses.add("coefficient", ())
        maps = addresses.hold(np.broadcast_to(values, (len(values), *shape)), len(values))
        addresses.rows[source][steps.days - addresses.first] = maps[steps.months % len(values)]
        loads.append((source, 0, row, row, False))

    neighbours = [
        (days, ROW[f"tmax_{name}"], ROW[f"tmin_{name}"])
        for name, days in NEIGHBOUR_DAYS.items()
        if reads & {f"tmax_{name}", f"tmin_{name}"}
    ]
    windows = [(*window, ROW[name]) for name, window in WINDOWS.items() if name in reads]
    sources = loop.Sources(
        np.array(addresses.rows),
        np.array(addresses.conversions, np.float32),
        _table(loads, 5),
        _table(list(neighbours), 3),
        _table(list(windows), 4),
        _BLANK.ctypes.data,
    )
    latitudes, stretch = _latitudes(lat, shape)
    starts = np.concatenate([[0], np.cumsum(steps.lengths)]).astype(np.int64)
    sun = loop.Sun(latitudes, stretch, sun_table(steps.year_days, settings.geometry), starts)
    has_gaps = any(values.size > 1 and np.isnan(values).any() for values in (*coefficients, latitudes))
    on = loop.Switches(
        express=bool(model.express)
        and not (settings.exports or settings.clear_sky_cap or "mask" in reads or has_gaps),
        temperature=bool(extremes),
        swap=settings.swap,
        midrange="tmean" in reads,
        mask="mask" in reads,
        daylength="daylength" in reads,
        season=bool(reads & {"season_sin", "season_cos", "sin_lat", "cos_lat"}),
        clear=clear,
        sea_level="elevation" not in inputs,
        rso=rso,
        clear_sky_cap=settings.clear_sky_cap,
    )
    tally_range = steps.tally_range & ("range" in reads)
    results = loop.Results(
        np.empty((count, cells), np.float32),
        np.empty((count, cells) if "flags" in settings.exports else (0, 0), np.int8),
        np.array([ROW[name] for name in rows], np.int64),
        np.empty((len(rows), count, cells), np.float32),
        np.zeros(len(COUNTS), np.int64),
        np.zeros(len(addresses.rows), np.int64),
        tally_range,
        np.zeros(cells if tally_range.any() else 0, np.int32),
    )
    window_state = np.zeros((len(windows), cells), np.int32)
    by_latitude = np.empty((4, latitudes.shape[1]), np.float32)
    days = (steps.days - addresses.first).astype(np.int64)
    workspace["has_rain"] = "precip" in inputs
    workspace["pair_units"] = sources.conversions[:2, :2].ravel()
    formula, shortcut = compiled(model.formula), compiled(model.express or model.formula)
    with np.errstate(all="ignore"):  # matters with the JIT off only
        loop.sweep(formula, shortcut, workspace, sources, sun, on, days, results, window_state, by_latitude)

    arrays = {"rs": results.rs, **dict(zip(rows, results.exports, strict=True))}
    if "flags" in settings.exports:
        arrays["flags"] = results.flags
    counts = {"total": count * cells, **dict(zip(COUNTS, results.counts.tolist(), strict=True))}
    for name, wrong in zip(addresses.names, results.wrong_unit.tolist(), strict=True):
        if wrong:
            counts[f"wrong_unit:{name}"] = wrong
    return Outcome(
        {name: values.reshape(count, *shape) for name, values in arrays.items()},
        counts,
        results.range_excess.reshape(shape) if tally_range.any() else None,
    )


class SampleRunner:
    """A model's own formula on samples that `run_block` exported: what a fit calls."""

    def __init__(self, model: Model, features: Mapping[str, np.ndarray]) -> None:
        names = sorted({*model.reads, "ra"})
        self._formula = compiled(model.formula)
        self._workspace = new_workspace(model.table)
        self._rows = np.array([ROW[name] for name in names], np.int64)
        self._values = np.array([features[name] for name in names], np.float32)

    def __call__(self, coefficients: np.ndarray) -> np.ndarray:
        """Rs before clipping, float64."""
        self._workspace["coef"][0, : len(coefficients)] = np.reshape(coefficients, (-1, 1))
        with np.errstate(all="ignore"):
            return loop.apply_formula(self._formula, self._workspace, self._rows, self._values).astype(
                np.float64
            )
