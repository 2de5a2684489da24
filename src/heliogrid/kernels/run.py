"""Runs a model on plain NumPy arrays: writes the plan that a block needs, and gathers its results."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from heliogrid.kernels import bounds, loops, other_inputs, temperature
from heliogrid.kernels.days import DayTables, Part
from heliogrid.kernels.flags import FLAGS, IMPOSSIBLE, INVERTED, MASKED, MISSING, NO_RANGE
from heliogrid.kernels.networks import Counters, add_networks
from heliogrid.kernels.other_inputs import Input
from heliogrid.kernels.rows import add_export, add_loading
from heliogrid.kernels.sun import CLEAR_SKY_ROWS, SunOnSteps, add_sun, fill_rso
from heliogrid.kernels.sweep import Plan
from heliogrid.kernels.terms import add_sum_of_terms
from heliogrid.kernels.workspace import ROW
from heliogrid.models.declare import names_read
from heliogrid.models.inputs import FEATURES, LIMITS, NEIGHBOUR_DAYS, PAIR, WINDOWS, Limits
from heliogrid.models.record import Equation, Model, SumOfTerms
from heliogrid.solar.geometry import sun_table

__all__ = ["KernelSettings", "Outcome", "Part", "SampleRunner", "Steps", "run_block"]

_STANDS_IN_FOR = {"elevation": "zero", "tmean": "midrange"}  # any other input that is missing is NaN


class Steps(NamedTuple):
    """The steps to compute."""

    days: np.ndarray  # consecutive days have consecutive numbers
    months: np.ndarray  # 0..11, for coefficients by month
    year_days: np.ndarray  # J of every day that the steps cover
    lengths: np.ndarray  # days in each step
    tally_range: np.ndarray  # which steps count towards each cell's mean range


@dataclass(frozen=True)
class KernelSettings:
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
    range_excess: np.ndarray | None  # for each cell, below zero where its mean range is small


def run_block(
    settings: KernelSettings,
    steps: Steps,
    shape: tuple[int, ...],
    lat: np.ndarray,
    inputs: Mapping[str, Sequence[Part]],
    coefficients: Sequence[np.ndarray],
) -> Outcome:
    """Compute Rs in MJ m-2 d-1 for cells of `shape`.

    `lat` (degrees) broadcasts to `shape`. A coefficient has a leading axis of 1, or of 12 for the months,
    and the rest broadcasts to `shape`.
    """
    block = _BlockPlan(settings, steps, shape, inputs)
    formula = _for_this_run(settings.model, inputs, coefficients)
    block.add_coefficients(coefficients)
    has_gaps = np.isnan(lat).any() or any(v.size > 1 and np.isnan(v).any() for v in coefficients)
    if isinstance(formula, Equation) and block.suits_quick_loop(formula) and not has_gaps:
        block.add_other_inputs()
        block.add_windows()
        block.add_sun(lat)
        with block.plan.skippable(loops.quick_loop(formula), loops.QuickTask(block.arrays["rs"])):
            block.add_extremes()
            block.add_result(formula)
    else:
        block.add_extremes()
        block.add_other_inputs()
        block.add_windows()
        block.add_sun(lat)
        block.add_result(formula)
    return block.run()


def _for_this_run(
    model: Model, roles: Collection[str], coefficients: Sequence[np.ndarray]
) -> Equation | SumOfTerms:
    """Return the model's formula, told what is NaN throughout, so that the compiler can drop the
    work on it.
    """
    formula = model.formula
    if not isinstance(formula, Equation):
        return formula
    lacking = set(model.optional) - set(roles) - set(_STANDS_IN_FOR)
    absent = [name for name in names_read(formula) if name in FEATURES and lacking & {*FEATURES[name].roles}]
    for name, values in zip(formula.coefficients, coefficients, strict=True):
        if values.size == 1 and np.isnan(values).all():
            absent.append(name)
    return replace(formula, absent=(*formula.absent, *absent))


def _add_formula(
    plan: Plan, model: Model, formula: Equation | SumOfTerms, roles: Collection[str]
) -> Counters:
    """Fill the row `unbounded`. Maps and fits both come here."""
    if isinstance(formula, SumOfTerms):
        add_sum_of_terms(plan, formula)
        return []
    counters = add_networks(plan, model.networks, roles) if model.networks else []
    plan.add(loops.careful_loop(formula))
    return counters


class _BlockPlan:
    """The plan for one block, as it is being written."""

    def __init__(
        self,
        settings: KernelSettings,
        steps: Steps,
        shape: tuple[int, ...],
        inputs: Mapping[str, Sequence[Part]],
    ) -> None:
        self.settings, self.steps, self.shape, self.inputs = settings, steps, shape, inputs
        self.model = settings.model
        self.cell_count = int(np.prod(shape))
        self.required = self.model.needs(inputs)
        self.reads = {*self.model.reads, *self.model.roles, *settings.exports, *({"mask"} & set(inputs))}
        if settings.clear_sky_cap:
            self.reads.add("rso")
        if self.reads & {"rso", *CLEAR_SKY_ROWS}:
            self.reads.add("elevation")
        self.plan = Plan()
        self.tables = DayTables(self.plan, steps.days, self._reach(), self.cell_count)
        self.arrays = {"rs": np.empty((len(steps.days), self.cell_count), np.float32)}
        self.check: np.ndarray | None = None  # the task that checks the extremes, and counts equal ones
        self.unit_watches: dict[str, np.ndarray] = {}  # the task that counts each role's wrong units
        self.network_counters: Counters = []
        self.extremes = {role: self._input(role) for role in PAIR if role in self.required}
        self._describe_extremes()

    def _reach(self) -> tuple[int, int]:
        """Days before and after, for the model and for the rows that are exported."""
        return replace(self.model, reads=tuple(self.reads & set(FEATURES))).window

    def _input(self, role: str) -> Input:
        table = self.tables.of_parts(self.inputs.get(role, ()))
        return Input(table, *self.settings.units.get(role, (1, 0)), *LIMITS.get(role, Limits()))

    def _describe_extremes(self) -> None:
        workspace = self.plan.workspace
        workspace["swap"], workspace["paired"] = self.settings.swap, len(self.extremes) == 2
        for role in PAIR:
            # One that is read alone stands for both, and so is checked against itself.
            source = self.extremes.get(role) or next(iter(self.extremes.values()), None) or self._input(role)
            workspace[f"{role}_days"] = self.plan.address(source.days)
            workspace[f"{role}_scale"] = source.scale
            workspace[f"{role}_offset"] = source.offset or 0.0  # not -0.0, which `doubt_about` would miss

    def suits_quick_loop(self, formula: Equation) -> bool:
        """It serves a model that needs tmax and tmin alone, when only Rs is asked for."""
        from_extremes = {f"{role}_{name}" for role in PAIR for name in NEIGHBOUR_DAYS} | {"tmean"}
        rows_not_filled = (from_extremes - set(loops.HANDED_OVER)) | {"mask", "rso"}
        is_plain = not (formula.float64 or self.model.networks or self.settings.exports)
        return is_plain and self.required == PAIR and not self.reads & rows_not_filled

    def add_coefficients(self, coefficients: Sequence[np.ndarray]) -> None:
        for row, values in enumerate(coefficients, ROW["coefficient"]):
            if values.size == 1:
                self.plan.fill(row, values.item())
                continue
            maps = np.broadcast_to(values, (len(values), *self.shape))
            table = self.tables.of_maps(maps, self.steps.months % len(maps))
            self.plan.add(other_inputs.load_input, Input(table, 1, 0, *Limits(), row, ROW["blank"]))

    def add_extremes(self) -> None:
        plan = self.plan
        if not self.extremes:
            plan.add(temperature.clear_flags)
        else:
            with (
                plan.skippable(temperature.load_today, temperature.Today()),
                plan.skippable(temperature.check_today, temperature.Check()) as self.check,
            ):
                for role, source in self.extremes.items():
                    self.unit_watches[role] = plan.add(other_inputs.count_wrong_unit, source)
        if "tmean" in self.reads:
            row = "midrange" if "tmean" in self.inputs else "tmean"
            plan.add(temperature.fill_midrange, temperature.Midrange(ROW[row]))
        for name, days in NEIGHBOUR_DAYS.items():
            if self.reads & {f"tmax_{name}", f"tmin_{name}"}:
                neighbour = temperature.Neighbour(days, ROW[f"tmax_{name}"], ROW[f"tmin_{name}"])
                plan.add(temperature.load_neighbour, neighbour)

    def add_other_inputs(self) -> None:
        for role in (*LIMITS, "mask"):
            if role in self.reads and role not in PAIR:
                self._add_input(role)
        if "mask" in self.reads:
            self.plan.add(other_inputs.apply_mask)

    def _add_input(self, role: str) -> None:
        neighbours = {f"{role}_{name}": days for name, days in NEIGHBOUR_DAYS.items()}
        neighbours = {name: days for name, days in neighbours.items() if name in self.reads}
        if role not in self.inputs and role not in self.required:
            for name in (role, *neighbours):  # `fill_midrange` writes over an absent tmean
                self.plan.fill(name, 0 if role == "elevation" else np.nan)
            return
        source = self._input(role)
        today = replace(source, row=ROW[role], fallback_row=ROW[_STANDS_IN_FOR.get(role, "blank")])
        with self.plan.skippable(other_inputs.load_input, replace(today, required=role in self.required)):
            if role in self.required:
                self.unit_watches[role] = self.plan.add(other_inputs.count_wrong_unit, source)
        for name, days in neighbours.items():
            other_day = replace(source, row=ROW[name], fallback_row=ROW[role], days_from_today=days)
            self.plan.add(other_inputs.load_input, other_day)

    def add_windows(self) -> None:
        for name, window in WINDOWS.items():
            if name in self.reads:
                sums = np.zeros(self.cell_count, np.int32)
                self.plan.add(temperature.slide_window, temperature.RunningMean(*window, ROW[name], sums))

    def add_sun(self, lat: np.ndarray) -> None:
        sun = SunOnSteps(sun_table(self.steps.year_days, self.settings.geometry), self.steps.lengths)
        add_sun(self.plan, sun, lat, self.shape, self.reads, has_elevation="elevation" in self.inputs)
        if "rso" in self.reads:
            self.plan.add(fill_rso)

    def add_result(self, formula: Equation | SumOfTerms) -> None:
        settings = self.settings
        self.network_counters = _add_formula(self.plan, self.model, formula, self.inputs)
        unusable = MISSING | IMPOSSIBLE | MASKED | (0 if settings.swap else INVERTED)
        store = bounds.Store(self.arrays["rs"], ROW["rso" if settings.clear_sky_cap else "ra"], int(unusable))
        with self.plan.skippable(bounds.store_if_sound, store):
            self.plan.add(bounds.bound_and_store, store)
        for name in settings.exports:
            self.arrays[name] = add_export(self.plan, name, len(self.steps.days), self.cell_count)

    def run(self) -> Outcome:
        range_excess = None
        if "range" in self.reads and self.steps.tally_range.any():
            range_excess = np.zeros(self.shape, np.int32)
            sampled = self.steps.tally_range.astype(np.int8)
            self.plan.add(bounds.sum_range, bounds.RangeSum(sampled, range_excess))
        self.plan.run(self.tables.places, self.cell_count)

        workspace = self.plan.workspace
        counts = {"total": self.arrays["rs"].size, "valid": int(workspace["valid_count"][0])}
        counts |= dict(zip(FLAGS, workspace["flag_counts"][0].tolist(), strict=True))
        if self.check is not None and self.check["equal_count"]:
            counts[NO_RANGE] = int(self.check["equal_count"])
        for role, watch in self.unit_watches.items():
            if watch["wrong_unit_count"]:
                counts[f"wrong_unit:{role}"] = int(watch["wrong_unit_count"])
        counts |= {
            name: int(task["chosen_count"]) for name, task in self.network_counters if task["chosen_count"]
        }
        arrays = {name: values.reshape(len(values), *self.shape) for name, values in self.arrays.items()}
        return Outcome(arrays, counts, range_excess)


class SampleRunner:
    """A model's own formula on samples of the rows that `run_block` exported: what a fit calls."""

    def __init__(self, model: Model, features: Mapping[str, np.ndarray]) -> None:
        self._plan, self._count = Plan(), len(features["ra"])
        for name in sorted({*model.reads, "ra"}):
            if np.shape(features[name]) != (self._count,):
                raise ValueError(f"expected {self._count} samples of {name}, got {np.shape(features[name])}")
            add_loading(self._plan, name, features[name])
        _add_formula(self._plan, model, model.formula, model.roles)
        self._rs = add_export(self._plan, "unbounded", 1, self._count)

    def __call__(self, coefficients: np.ndarray) -> np.ndarray:
        """Rs before clipping, float64."""
        self._plan.workspace["coefficient"][0, : len(coefficients)] = np.reshape(coefficients, (-1, 1))
        self._plan.run(np.zeros(1), self._count)
        return self._rs[0].astype(np.float64)
