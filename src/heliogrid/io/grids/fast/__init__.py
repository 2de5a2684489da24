"""Our own readers, which do a library's work more quickly for the files that they can prove they understand.

They share one interface: a function under `fast_reader` gives what the library would give, or None. Its
caller then asks the library. A property test holds each equal to its library, and `benchmarks.fast_paths`
shows what each gains.

The environment variable HELIOGRID_NO_FAST_READERS turns them off: `all`, or some of `READERS` with commas.
"""

import functools
import os
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from heliogrid.errors import check_choice
from heliogrid.options import split_names

SWITCH = "HELIOGRID_NO_FAST_READERS"
READERS = ("netcdf", "netcdf-series", "geotiff-series", "grib", "csv")

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@functools.cache
def _turned_off(setting: str) -> tuple[str, ...]:
    names = split_names(setting)
    for name in names:
        check_choice(f"reader in {SWITCH}", name, ("all", *READERS))
    return READERS if "all" in names else names


def is_on(reader: str) -> bool:
    """Tell whether the switch leaves this reader on."""
    return reader not in _turned_off(os.environ.get(SWITCH, ""))


def fast_reader(
    name: str,
) -> Callable[[Callable[_Arguments, _Result | None]], Callable[_Arguments, _Result | None]]:
    """Mark the entry to one of `READERS`. It then gives None whenever that reader is turned off."""

    def decorate(read: Callable[_Arguments, _Result | None]) -> Callable[_Arguments, _Result | None]:
        @functools.wraps(read)
        def read_if_on(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result | None:
            return read(*arguments, **keywords) if is_on(name) else None

        return read_if_on

    return decorate
