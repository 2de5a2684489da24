"""The one loop that every model runs in, and the plan that it follows.

A plan is a list of operations. An operation is a small compiled function of the workspace and of a task,
a dataclass of numbers that says what to work on. For each day and each run of cells, `sweep` calls them in
turn, so the inputs are read from memory once however many operations there are.

Operations are called by their addresses. The loop is thus compiled once for all models, and an operation is
compiled only when a plan first holds it.
"""

import dataclasses
import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import numba
import numpy as np

from heliogrid.kernels.workspace import NO_PREVIOUS_DAY, ROW, RUN, WORKSPACE, new_workspace
from heliogrid.numerics.jit import JIT_ENABLED, Compiled, code_address, kernel
from heliogrid.numerics.primitives import call

# In a task, give a contiguous array. The operation finds its address there, to view with `floats_at`.
Address = Annotated[Any, "address"]
_FIELD_TYPES: dict[object, str] = {int: "i8", float: "f4", bool: "?", Address: "i8"}


@dataclasses.dataclass
class NoTask:
    """For an operation that finds all it needs in the workspace."""

    unused: int = 0


@kernel
def sweep(
    workspace: np.ndarray, operations: np.ndarray, tasks: np.ndarray, days: np.ndarray, cell_count: int
) -> None:
    """Run the operations of a plan on every day, for one run of cells after another."""
    cells = workspace[0]
    cells.day = NO_PREVIOUS_DAY
    for step in range(len(days)):
        cells.step, cells.previous_day, cells.day = step, cells.day, days[step]
        start = 0
        while start < cell_count:
            cells.start, cells.position = start, step * cell_count + start
            cells.count = RUN if start + RUN < cell_count else cell_count - start
            k = 0
            while k < len(operations):
                cells.skip = 0
                call(operations[k], cells, tasks[k])
                k += 1 + cells.skip
            start += RUN


@functools.cache
def _record_type(task_class: type) -> np.dtype:
    fields = dataclasses.fields(task_class)
    return np.dtype([(field.name, _FIELD_TYPES[field.type]) for field in fields], align=True)


@functools.cache
def _machine_code(operation: Compiled, task_class: type) -> int:
    return code_address(operation, numba.from_dtype(WORKSPACE), numba.from_dtype(_record_type(task_class)))


class Plan:
    """A workspace, and the operations to carry out in it."""

    def __init__(self) -> None:
        self.workspace = new_workspace()
        self._operations: list[tuple[Compiled, type]] = []
        self._tasks: list[np.ndarray] = []
        self._in_use: list[np.ndarray] = []  # an address alone would not keep an array alive

    def address(self, array: np.ndarray) -> int:
        """Return where an array is. It is kept alive for as long as the plan."""
        if not array.flags.c_contiguous:
            raise ValueError("Operations read contiguous arrays only.")
        self._in_use.append(array)
        return array.ctypes.data

    def fill(self, row: str | int, value: float) -> None:
        """Give a row the same value for all cells and days."""
        self.workspace["rows"][0, ROW[row] if isinstance(row, str) else row] = value

    def add(self, operation: Compiled, task: object = None) -> np.ndarray:
        """Returns the task as the operation sees it: a record, in which it may leave counts."""
        task = task or NoTask()
        task_class: type = type(task)
        numbers = [self.address(v) if isinstance(v, np.ndarray) else v for v in vars(task).values()]
        record = np.array(tuple(numbers), _record_type(task_class))
        self._operations.append((operation, task_class))
        self._tasks.append(record)
        return record

    @contextmanager
    def skippable(self, operation: Compiled, task: object) -> Iterator[np.ndarray]:
        """Add an operation that may pass over those added inside. Their number goes in `task.followers`."""
        record = self.add(operation, task)
        before = len(self._operations)
        yield record
        record["followers"] = len(self._operations) - before

    def run(self, days: np.ndarray, cell_count: int) -> None:
        """`days` has, for each step, its place in the tables of days that the operations read."""
        days = np.array(days, np.int64)
        if JIT_ENABLED:
            operations = np.array([_machine_code(*pair) for pair in self._operations], np.int64)
            tasks = np.array([record.ctypes.data for record in self._tasks], np.int64)
            sweep(self.workspace, operations, tasks, days, cell_count)
            return
        functions = [operation for operation, _ in self._operations]
        records = [record.reshape(1).view(np.recarray)[0] for record in self._tasks]
        with np.errstate(all="ignore"):
            sweep(self.workspace, functions, records, days, cell_count)
