"""Runs a model's neural networks, and fills the rows that `models.networks.NETWORK_RESULTS` names.

Each cell first chooses its network. A network that any cell of the run chose is then computed for the whole
run, which keeps the loops free of branches, and the cells that chose it take its results.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from heliogrid.kernels.flags import EXTRAPOLATED, FALLBACK, NO_FLAG
from heliogrid.kernels.sweep import Address, NoTask, Plan
from heliogrid.kernels.terms import TermRows
from heliogrid.kernels.workspace import ROW, Cells
from heliogrid.models.networks import MAX_UNITS, Network
from heliogrid.models.terms import Expression, Operation, parse_terms
from heliogrid.numerics.jit import callback, inline
from heliogrid.numerics.primitives import floats_at, fma
from heliogrid.numerics.vecmath import NAN, ZERO, at_least, clip

_GROUP = 4  # inputs and units are taken four by four, so that sixteen weights stay in registers
_NOT_CHOSEN = f32(-1)
_DISTANCE, _OUTPUT = 0, 1  # rows of `cells.scratch`
_Four = tuple[f32, f32, f32, f32]
Counters = list[tuple[str, np.ndarray]]  # each network's `count_name`, and its `_Choice` as the plan holds it


@callback
def _start(cells: Cells, task: NoTask) -> None:
    for i in range(cells.count):
        cells.network_choice[i] = NAN if np.isnan(cells.range[i]) else _NOT_CHOSEN
        cells.beyond_training[i] = cells.network_kt[i] = NAN


@dataclass
class _Choice:
    network: float  # its index
    needs_row: int  # NaN where it lacks an input
    least_days: float  # in a step that it serves
    most_days: float
    flag: int = 0
    chosen_count: int = 0
    followers: int = 0  # the operations that compute it


@callback
def _choose(cells: Cells, task: _Choice) -> None:
    """Give a network the cells that have none yet and have what it needs. Skip it if there are none."""
    network, needs = task.network, cells.rows[task.needs_row]
    least_days, most_days = task.least_days, task.most_days
    chosen = i32(0)
    for i in range(cells.count):
        choice, days = cells.network_choice[i], cells.step_days[i]
        chooses = (
            (choice == _NOT_CHOSEN) & (needs[i] == needs[i]) & (days >= least_days) & (days <= most_days)
        )
        cells.network_choice[i] = network if chooses else choice
        cells.scratch[_DISTANCE, i] = ZERO
        chosen = i32(chosen + chooses)
    task.chosen_count += int(chosen)
    if not chosen:
        cells.skip = task.followers


@dataclass
class _NetworkInput:
    term_row: int
    unit: int
    low: float
    high: float
    leaning: float


@callback
def _hold_input(cells: Cells, task: _NetworkInput) -> None:
    """Hold an input within its range in training, and note how far outside it was."""
    term, held = cells.rows[task.term_row], cells.unit[task.unit]
    low, high, leaning = task.low, task.high, task.leaning
    for i in range(cells.count):
        held[i] = clip(term[i], low, high)
    if leaning:
        for i in range(cells.count):
            distance = abs(term[i] - held[i]) * leaning
            cells.scratch[_DISTANCE, i] = at_least(cells.scratch[_DISTANCE, i], distance)


@dataclass
class _NetworkLayer:
    weights: Address  # (unit, input)
    biases: Address
    inputs: int  # a multiple of _GROUP, as `units` is in a hidden layer
    units: int
    source: int  # the first of its inputs in `cells.unit`
    target: int  # the first of its units there
    network: float = 0


@inline
def _four(values: np.ndarray, at: int) -> _Four:
    return values[at], values[at + 1], values[at + 2], values[at + 3]


@inline
def _add_dot(total: f32, weights: _Four, values: _Four) -> f32:
    total = fma(weights[1], values[1], fma(weights[0], values[0], total))
    return fma(weights[3], values[3], fma(weights[2], values[2], total))


@callback
def _hidden_layer(cells: Cells, task: _NetworkLayer) -> None:
    """units = max(weights x inputs + biases, 0)."""
    count, inputs = cells.count, task.inputs
    weights, biases = floats_at(task.weights, task.units * inputs), floats_at(task.biases, task.units)
    for first in range(0, task.units, _GROUP):
        out = cells.unit[task.target + first :]
        for unit in range(_GROUP):
            bias = biases[first + unit]
            for i in range(count):
                out[unit, i] = bias
        for k in range(0, inputs, _GROUP):
            below, at = cells.unit[task.source + k :], first * inputs + k
            a, b = _four(weights, at), _four(weights, at + inputs)
            c, d = _four(weights, at + 2 * inputs), _four(weights, at + 3 * inputs)
            floor = ZERO if k + _GROUP == inputs else f32(-np.inf)  # the last pass also rectifies
            for i in range(count):
                values = (below[0, i], below[1, i], below[2, i], below[3, i])
                out[0, i] = at_least(_add_dot(out[0, i], a, values), floor)
                out[1, i] = at_least(_add_dot(out[1, i], b, values), floor)
                out[2, i] = at_least(_add_dot(out[2, i], c, values), floor)
                out[3, i] = at_least(_add_dot(out[3, i], d, values), floor)


@callback
def _output(cells: Cells, task: _NetworkLayer) -> None:
    """The last layer, for the cells that chose this network."""
    count, network = cells.count, task.network
    weights, bias = floats_at(task.weights, task.inputs), floats_at(task.biases, 1)[0]
    for i in range(count):
        cells.scratch[_OUTPUT, i] = bias
    for k in range(0, task.inputs, _GROUP):
        four, below = _four(weights, k), cells.unit[task.source + k :]
        for i in range(count):
            values = (below[0, i], below[1, i], below[2, i], below[3, i])
            cells.scratch[_OUTPUT, i] = _add_dot(cells.scratch[_OUTPUT, i], four, values)
    for i in range(count):
        value, earlier = cells.scratch[_OUTPUT, i], cells.network_kt[i]
        cells.network_kt[i] = value if cells.network_choice[i] == network else earlier


@callback
def _flag(cells: Cells, task: _Choice) -> None:
    """Keep `beyond_training`, and flag the cells that chose this network."""
    network, always = task.network, i32(task.flag)
    for i in range(cells.count):
        chose = cells.network_choice[i] == network
        distance, earlier = cells.scratch[_DISTANCE, i], cells.beyond_training[i]
        flag = i32(always | (EXTRAPOLATED if (distance > ZERO) & (cells.ra[i] > ZERO) else NO_FLAG))
        cells.beyond_training[i] = distance if chose else earlier
        cells.flag[i] = i32(cells.flag[i] | (flag if chose else NO_FLAG))


def _padded(values: np.ndarray) -> np.ndarray:
    """float32, with zeros that make each axis a multiple of _GROUP long."""
    padded = np.zeros([size + -size % _GROUP for size in values.shape], f32)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def _add_inputs(plan: Plan, network: Network, term_rows: Sequence[int]) -> np.ndarray:
    """Fill the first units from the terms. Returns which terms they are: one with no weight gets no unit."""
    weighted = np.flatnonzero(network.layers[0][:-1].any(axis=1))

    def hold(term: int, unit: int) -> None:
        limits = network.low[term], network.high[term], network.leaning[term]
        plan.add(_hold_input, _NetworkInput(term_rows[term], unit, *limits))

    for term in np.setdiff1d(np.flatnonzero(network.leaning), weighted).tolist():
        hold(term, MAX_UNITS)  # it is only watched, and the first layer will overwrite it
    for unit, term in enumerate(weighted.tolist()):
        hold(term, unit)
    for unit in range(len(weighted), len(weighted) + -len(weighted) % _GROUP):
        # A leftover NaN would spoil the sums.
        plan.add(_hold_input, _NetworkInput(ROW["zero"], unit, 0, 0, 0))
    return weighted


def _add_layers(plan: Plan, network: Network, index: int, weighted: np.ndarray) -> None:
    first, *others = network.layers
    *hidden, last = (first[[*weighted, -1]], *others)
    source, target = 0, MAX_UNITS  # layers take turns in the two halves of `cells.unit`
    for layer in hidden:
        weights = _padded(layer[:-1].T)
        units, inputs = weights.shape
        plan.add(_hidden_layer, _NetworkLayer(weights, _padded(layer[-1]), inputs, units, source, target))
        source, target = target, source
    weights = _padded(last[:-1, 0])
    plan.add(_output, _NetworkLayer(weights, _padded(last[-1]), len(weights), 1, source, target, index))


def _sum_term(roles: Sequence[str]) -> Expression:
    """Return a term that is NaN where any of the roles is."""
    total: Expression = "range"
    for role in roles:
        total = Operation("add", (total, role))
    return total


def add_networks(plan: Plan, networks: Sequence[Network], roles: Collection[str]) -> Counters:
    """Add to a plan the operations that run a model's networks.

    `roles` are those among the inputs.
    """
    counters = []
    usable = {k: network for k, network in enumerate(networks) if set(network.needs) <= set(roles)}
    terms = TermRows(plan)
    plan.add(_start)
    for index, network in usable.items():
        term_rows = [terms.row_of(term) for term in parse_terms(network.terms)]
        least_days, most_days = {"daily": (1, 1), "monthly": (2, np.inf), None: (0, np.inf)}[network.step]
        alternatives = [
            other for k, other in usable.items() if k < index and other.step in (None, network.step)
        ]
        needs_row = terms.row_of(_sum_term(network.needs))
        choice = _Choice(index, needs_row, least_days, most_days, int(FALLBACK if alternatives else NO_FLAG))
        with plan.skippable(_choose, choice) as task:
            _add_layers(plan, network, index, _add_inputs(plan, network, term_rows))
            plan.add(_flag, choice)
        counters.append((network.count_name, task))
    return counters
