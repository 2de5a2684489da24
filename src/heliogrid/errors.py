"""The one error and the one warning that users are meant to see."""

import contextlib
import difflib
import functools
import importlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import ModuleType
from typing import NamedTuple, ParamSpec, TypeVar

from heliogrid.messages import for_command_line, for_python, marked_text

_MOST_CHOICES = 15  # a longer list hides the answer
_NEAREST = 4


class _WithMarkedText(Exception):
    """Reads as worded for Python. The command line words `marked` in its own way; see `messages`."""

    def __init__(self, message: object = "", *more: object) -> None:
        super().__init__(for_python(message), *more)
        self.marked = marked_text(message)


class InputError(_WithMarkedText, ValueError):
    """A fault in the input or the call. The message names the cause and the remedy."""


class HeliogridWarning(_WithMarkedText, UserWarning):
    """The run goes on, but something was assumed or the result deserves less trust."""


def _level_of_caller() -> int:
    """Return the stack level, as `warn` counts it, of the line that called into heliogrid."""
    frame, level, outermost = inspect.currentframe(), 0, 0
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("heliogrid."):
            outermost = level
        frame, level = frame.f_back, level + 1
    return outermost + 1


class CallRecord(NamedTuple):
    """What a report tells of the call that made it."""

    command: Sequence[str]  # empty in Python
    warnings: list[str]


_runs: list[CallRecord] = []  # that are under way, the outermost first
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@contextlib.contextmanager
def recording(command: Sequence[str] = ()) -> Iterator[CallRecord]:
    """Keep the warnings that are given in this block."""
    run = CallRecord(command, [])
    _runs.append(run)
    try:
        yield run
    finally:
        _runs[:] = [other for other in _runs if other is not run]


def keeping_warnings(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorate a public function that can write a report, so that its warnings are kept for that."""

    @functools.wraps(function)
    def with_record(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with recording():
            return function(*arguments, **keywords)

    return with_record


def current_call() -> CallRecord:
    """Give the command and the warnings of the outermost call that is under way."""
    return _runs[0] if _runs else CallRecord((), [])


def warn(message: str) -> None:
    """Give a `HeliogridWarning` that points at the caller's line, and keep it for any report."""
    for run in _runs:
        worded = for_command_line(message) if run.command else for_python(message)
        if worded not in run.warnings:
            run.warnings.append(worded)
    warnings.warn(HeliogridWarning(message), stacklevel=_level_of_caller())


def _nearest(wanted: str, known: list[str]) -> list[str]:
    alike = difflib.get_close_matches(wanted, known, n=_NEAREST)
    holding = [name for name in known if len(wanted) > 2 and wanted.lower() in name.lower()]
    return list(dict.fromkeys([*alike, *holding]))[:_NEAREST]


def check_choice(what: str, given: str, choices: Iterable[str], see: str = "") -> None:
    """Refuse `given` unless it is one of `choices`. `see` is a sentence on where all of many are listed."""
    known = list(choices)
    if given in known:
        return
    close = _nearest(str(given), known)
    if len(known) <= _MOST_CHOICES:
        hint = f" Did you mean '{close[0]}'?" if close else ""
        raise InputError(f"Unknown {what} '{given}'.{hint} Choose from: {', '.join(known) or 'none'}.")
    if close:
        hint = "Did you mean " + " or ".join(f"'{name}'" for name in close) + "?"
    else:
        hint = f"Choose from: {listing(known, _NEAREST if see else 2 * _MOST_CHOICES)}."
    raise InputError(f"Unknown {what} '{given}'. {hint} {see}".strip())


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{purpose} needs {module}, which is not installed or does not load ({error}). It comes with "
            f"heliogrid[{extra}] and heliogrid[all]: in the heliogrid folder, run pip install '.[{extra}]'."
        ) from error


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
