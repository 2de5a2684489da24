"""What one reading of the inputs is asked for: the user's options, the roles to look for, and a budget."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass, field, replace
from typing import Any

from heliogrid.core import vocabulary as words
from heliogrid.core.chunk_plan import Budget
from heliogrid.errors import InputError, check_choice, warn
from heliogrid.messages import flag
from heliogrid.options import ReadOptions, declared_options

EVERY_ROLE = (*words.ROLES, "land")


@dataclass(frozen=True)
class Reading(ReadOptions):
    """The user's reading options, and what the run adds to them."""

    stations: str | None = None
    roles: tuple[str, ...] = EVERY_ROLE  # the others are not looked at
    left_out: tuple[str, ...] = ()  # by --var ROLE=none; `only` never adds these
    budget: Budget = field(default_factory=Budget)

    def only(self, roles: Sequence[str]) -> "Reading":
        """Narrow the reading to these roles, less any that the user left out."""
        for role in roles:
            check_choice("role", role, words.NAMEABLE)
        return replace(self, roles=tuple(role for role in roles if role not in self.left_out))

    def for_places(self, places: Sized | None) -> "Reading":
        """Size the chunks for a run that wants only these few places, if any are named."""
        return self if places is None else replace(self, budget=self.budget._replace(places=len(places)))

    @property
    def table_options(self) -> dict[str, Any]:
        """The options that only a table has a use for, by keyword."""
        declared = declared_options(ReadOptions)
        return {name: getattr(self, name) for name, option in declared.items() if option.only_for_tables}


def make_reading(*, window: int = 0, **keywords: Any) -> Reading:
    """Make a `Reading` from the keywords of a public function.

    `window` is the number of days beyond today that the model reads.
    """
    for keyword in keywords:
        if keyword not in declared_options(ReadOptions):
            raise TypeError(f"got an unexpected keyword argument '{keyword}'")
    reading = Reading(**{keyword: value for keyword, value in keywords.items() if value is not None})
    if reading.memory <= 0:
        raise InputError(f"{flag('--memory')} is in MB and must be positive, not {reading.memory:g}.")
    chosen = {role: str(choice) for role, choice in reading.var.items()}
    left_out = tuple(role for role, choice in chosen.items() if choice.lower() == "none")
    reading = replace(
        reading,
        var={role: choice for role, choice in chosen.items() if role not in left_out},
        left_out=left_out,
        units=dict(reading.units),
        stations=str(reading.stations) if reading.stations else None,
        budget=Budget(reading.memory, window),
    )
    return reading.only([*reading.roles, *left_out])  # which also refuses an unknown role


def warn_if_unused(reading: Reading, is_table: bool, is_map: bool) -> None:
    """Name the options that only a table, or only a single place, has a use for."""
    if is_table:
        return
    for name, value in reading.table_options.items():
        if value and name == "stations":
            warn(
                f"{flag('--stations')} gives the positions of a table's stations, and has no effect on a "
                f"grid. For series at those places, use {flag('--points')}."
            )
        elif value:
            warn(f"{flag('--' + name.replace('_', '-'))} is for tables, and has no effect on a grid.")
    if is_map and (reading.lat is not None or reading.lon is not None):
        warn(
            f"{flag('--lat')} and {flag('--lon')} place an input that has no position, and have no effect on "
            f"a map. For a series at one place, use {flag('--points')}."
        )


def reading_for_weather(reading: Reading) -> Reading:
    """Leave out what `var` and `units` say of `rs`, which is about radiation that is given separately."""
    var = {role: name for role, name in reading.var.items() if role != "rs"}
    units = {role: unit for role, unit in reading.units.items() if role != "rs"}
    return replace(reading, var=var, units=units)


def reading_for_radiation(reading: Reading) -> Reading:
    """Keep of `var` and `units` only what they say of `rs`."""
    var = {role: name for role, name in reading.var.items() if role == "rs"}
    units = {role: unit for role, unit in reading.units.items() if role == "rs"}
    return replace(reading, var=var, units=units)
