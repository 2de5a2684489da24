"""The one error and the one warning that users are meant to see."""

import difflib
import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A fault in the input or the call. The message names the cause and the remedy."""


class HeliogridWarning(UserWarning):
    """The run goes on, but something was assumed or the result deserves less trust."""


def warn(message: str) -> None:
    warnings.warn(message, HeliogridWarning, stacklevel=2)


def check_choice(what: str, given: str, choices: Iterable[str]) -> None:
    """Refuse `given` unless it is one of `choices`."""
    known = list(choices)
    if given not in known:
        close = difflib.get_close_matches(str(given), known, n=1)
        hint = f" Did you mean '{close[0]}'?" if close else ""
        raise InputError(f"Unknown {what} '{given}'.{hint} Choose from: {', '.join(known) or 'none'}.")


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
