"""Daily maps of solar radiation from gridded temperature.

The names in `__all__` are the whole public interface. They load on first use, so that importing is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from heliogrid.errors import HeliogridWarning, InputError
from heliogrid.version import __version__

if TYPE_CHECKING:
    from heliogrid.api.calibrating import calibrate
    from heliogrid.api.estimating import estimate
    from heliogrid.api.evaluating import evaluate
    from heliogrid.api.files import open_weather, write
    from heliogrid.api.filling import fill
    from heliogrid.api.geometry import extraterrestrial
    from heliogrid.api.summarizing import summarize

__all__ = [
    "HeliogridWarning",
    "InputError",
    "__version__",
    "calibrate",
    "estimate",
    "evaluate",
    "extraterrestrial",
    "fill",
    "open_weather",
    "summarize",
    "write",
]
_HOMES = {
    "calibrate": "calibrating",
    "estimate": "estimating",
    "evaluate": "evaluating",
    "extraterrestrial": "geometry",
    "fill": "filling",
    "open_weather": "files",
    "summarize": "summarizing",
    "write": "files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'heliogrid' has no attribute '{name}'")
    return getattr(importlib.import_module(f"heliogrid.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
