"""What the readers of a climatology give."""

import re
from typing import NamedTuple

from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid
from heliogrid.core.origins import Origin
from heliogrid.decode.roles import Label, other_radiation
from heliogrid.errors import InputError
from heliogrid.messages import flag

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
ANNUAL = 13  # NASA POWER lists the annual mean as a thirteenth month


class Climatology(NamedTuple):
    means: Array  # (12, ...places) in MJ m-2 d-1
    grid: Grid
    origin: Origin
    files: tuple[str, ...] = ()


def month_number(label: object) -> int | None:
    """Read a number or an English name as 1 to 12, or `ANNUAL`. None for anything else."""
    text = str(label).strip().lower().rstrip(".")
    if re.fullmatch(r"\d\d?(\.0*)?", text):
        return int(float(text)) if 1 <= float(text) <= ANNUAL else None
    if text in ("ann", "annual"):
        return ANNUAL
    named = [number for number, name in enumerate(MONTHS, 1) if len(text) >= 3 and name.startswith(text)]
    return named[0] if named else None


def check_is_global(label: Label, what: str) -> None:
    """Refuse a climatology of any radiation but that which reaches the ground under the true sky."""
    if kind := other_radiation(label):
        raise InputError(
            f"{what} is {kind} radiation, and {flag('--climatology')} takes the global radiation that "
            "reaches the ground under the true sky. Give that, which may be called all-sky."
        )
