"""Where the values of a role came from, and how their dates were settled.

The facts are fields. `describe` words them, and no code reads those words.
"""

from dataclasses import dataclass
from enum import IntEnum, StrEnum, auto

from heliogrid.messages import flag


class Evidence(IntEnum):
    """How a variable came to hold its role. The lower wins over the higher."""

    OPTION = auto()
    FORMAT = auto()  # an agency's or a crop model's table
    NAME = auto()
    ATTRIBUTES = auto()
    HISTORY = auto()
    FILE_NAME = auto()
    FOLDER = auto()


_ROLE_REASONS = {
    Evidence.OPTION: f"as {flag('--var')} says",
    Evidence.FORMAT: "by the {format} format",
    Evidence.NAME: "by its name",
    Evidence.ATTRIBUTES: "by its attributes",
    Evidence.HISTORY: "by the file's history",
    Evidence.FILE_NAME: "by the file's name",
    Evidence.FOLDER: "by its folder's name",
}


@dataclass(frozen=True)
class InputUnit:
    """The unit that values were converted from."""

    name: str
    is_assumed: bool = False  # neither the input nor an option states it

    def describe(self) -> str:
        """Word it, as in "K, assumed"."""
        return f"{self.name}, assumed" if self.is_assumed else self.name


@dataclass(frozen=True)
class MadeDaily:
    """How steps within the day were made into days."""

    day: str  # where the day starts: solar, local, utc, or hours from UTC
    step_hours: float | None = None  # None for a logger, whose stations may differ in it
    from_running_totals: bool = False

    def describe(self) -> str:
        """Word it, as in "steps of 1 h made into solar days"."""
        kind = "running totals" if self.from_running_totals else "steps"
        steps = "readings" if self.step_hours is None else f"{kind} of {self.step_hours:g} h"
        return f"{steps} made into {self.day} days"


@dataclass(frozen=True)
class Origin:
    """Where the values of one role came from, and what was done to them."""

    variable: str = ""  # or a column's heading; empty for the elevation of a place or of stations
    file: str = ""  # without its folder
    further_files: int = 0
    evidence: Evidence | None = None
    format: str = ""  # the name of a table's format
    units: tuple[InputUnit, ...] = ()  # files of one role may differ
    vapour_pressure_unit: str | None = None  # if this dew point was worked out from a vapour pressure
    is_monthly_total: bool = False
    made_daily: MadeDaily | None = None
    combined_with: str = ""  # the `label` of the other variable that went into it
    given_metres: float | None = None  # an elevation from the option
    sensor_height: float | None = None  # of a wind, in m above the ground, if the input states it
    stored_text: str = ""  # all that a Dataset from an earlier release says; see `stored_provenance`

    @property
    def label(self) -> str:
        """What to call the variable in a message: "'t2m' in era5.nc and 3 more"."""
        where = f" in {self.file}" if self.file else ""
        more = f" and {self.further_files} more" if self.further_files else ""
        return f"'{self.variable}'{where}{more}" if self.variable else self.describe().partition(",")[0]

    @property
    def unit_is_assumed(self) -> bool:
        return any(unit.is_assumed for unit in self.units)

    @property
    def is_a_guess(self) -> bool:
        """Whether its role or its unit rests on so little that the user has to be told."""
        is_by_path = self.evidence in (Evidence.FILE_NAME, Evidence.FOLDER)
        return is_by_path or InputUnit("K", is_assumed=True) in self.units

    def describe(self) -> str:
        """Word it, as in "'t2m' in era5.nc, by its name; unit K"."""
        if self.stored_text:
            return self.stored_text
        if self.given_metres is not None:
            return f"{self.given_metres:g} m, as {flag('--elevation')} says"
        if not self.variable:
            return "the stations' positions"
        units = " and ".join(unit.describe() for unit in self.units)
        if self.evidence is None:
            return f"{self.label}, {units}"
        reason = _ROLE_REASONS[self.evidence].format(format=self.format)
        if self.vapour_pressure_unit:
            reason += f", from vapour pressure in {self.vapour_pressure_unit}"
        parts = [f"{self.label}, {reason}", f"unit {units}"]
        parts += ["monthly totals"] if self.is_monthly_total else []
        parts += [self.made_daily.describe()] if self.made_daily else []
        parts += [f"with {self.combined_with}"] if self.combined_with else []
        return "; ".join(parts)


class Step(StrEnum):
    """What one step of the input stands for."""

    SUB_DAILY = "sub-daily"
    DAILY = "daily"
    MONTHLY = "monthly"


class StepEvidence(StrEnum):
    """What showed whether the steps are days or months."""

    OPTION = auto()
    LABELS = auto()
    BOUNDS = auto()
    METADATA = auto()
    SPACING = auto()


_STEP_REASONS = {
    StepEvidence.OPTION: f"as {flag('--dates')} says",
    StepEvidence.LABELS: "as the labels name months",
    StepEvidence.BOUNDS: "by the bounds of the steps",
    StepEvidence.METADATA: "as the metadata say",
    StepEvidence.SPACING: "by the spacing of the steps",
}
_ROW_REASONS = _STEP_REASONS | {
    StepEvidence.LABELS: "since the dates name months",
    StepEvidence.SPACING: "by the spacing of the dates",
}


@dataclass(frozen=True)
class DateOrigin:
    """What the steps stand for, and how their dates were settled."""

    step: Step
    evidence: StepEvidence | None = None
    source: str = ""  # what holds a grid's stamps, such as "the coordinate 'time'"; empty for a table
    day: str = ""  # where the days start that a logger's readings were made into
    stamps_end_steps: bool = False
    convention: str = ""  # what says that a day is stamped at its end
    stored_text: str = ""  # as for `Origin`

    def describe(self) -> str:
        """Word it, as in "monthly by the bounds of the steps, from the coordinate 'time'"."""
        if self.stored_text:
            return self.stored_text
        if self.day:
            return f"{self.step}, made into {self.day} days"
        if self.evidence and not self.source:
            return f"{self.step}, {_ROW_REASONS[self.evidence]}"
        reason = f" {_STEP_REASONS[self.evidence]}" if self.evidence else ""
        text = f"{self.step}{reason}, from {self.source}"
        if self.stamps_end_steps and self.step is Step.MONTHLY:
            return f"{text}; each stamp ends the month that it stands for"
        if self.stamps_end_steps:
            return f"{text}; each stamp ends the day that it stands for, by {self.convention}"
        return text


def is_fixed_clock(day: str) -> bool:
    """Tell whether days start at one hour of UTC everywhere, as against each place's own midnight."""
    return day.strip().lower() not in ("solar", "local")
