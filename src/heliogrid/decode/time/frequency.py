"""Settles what the steps of one role stand for: hours, days or months, and which ones.

The evidence is, in order: --dates, labels that name only a month, the bounds of the steps, the metadata,
and the spacing of the stamps. Evidence that conflicts stops the run.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.origins import DateOrigin, Step, StepEvidence
from heliogrid.core.provenance import Provenance
from heliogrid.core.time_axis import DAY, SINGLE_DAYS, TimeAxis, falls_monthly, is_subdaily
from heliogrid.core.vocabulary import matches
from heliogrid.decode import conventions
from heliogrid.decode.fields import Field
from heliogrid.decode.roles import describing_words
from heliogrid.decode.time.override import DatesOption
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR

_BOUNDS = "its bounds"
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_FREQUENCY_KEYS = ("frequency", "temporal_resolution", "time_coverage_resolution", "TemporalResolution")
_SAY_WHICH = f"Say which is right with {flag('--dates', 'daily')} or {flag('--dates', 'monthly')}."


class Dated(NamedTuple):
    fields: list[Field]  # whose `time` is final
    origin: DateOrigin


class _Periods(NamedTuple):
    """What each step of a field covers."""

    days: np.ndarray
    ends_at_stamp: np.ndarray
    source: str
    days_from_stamp: float = 0  # how far the stamps usually lie outside their periods

    @property
    def usual_days(self) -> float:
        return float(np.median(self.days))

    @property
    def are_months(self) -> bool:
        return 27 <= self.usual_days <= 32

    @property
    def are_days(self) -> bool:
        return 0.5 <= self.usual_days <= 1.5


def _days_within_a_year(bounds: np.ndarray, calendar: str) -> np.ndarray:
    """A climatology's bounds run from a period's start in the first year to its end in the last (CF 7.4)."""
    edges = TimeAxis(bounds.ravel(), calendar)
    if calendar == "360_day":
        year_length, day = 360, edges.dates.day_of_year
    else:  # as in a common year, since the first year and the last may differ in length
        year_length, day = 365, _DAYS_BEFORE_MONTH[edges.dates.month - 1] + edges.dates.day
    start, end = (day + edges.seconds % DAY / DAY).reshape(-1, 2).T
    return (end - start) % year_length


def _periods_by_bounds(field: Field) -> _Periods | None:
    if field.time_coordinate is None or field.time_coordinate.bounds is None:
        return None
    bounds, time = field.time_coordinate.bounds, field.time_coordinate.stamps.utc
    start, end = bounds.T
    days = (end - start) / DAY
    if np.median(days) == 0:
        return None
    if np.median(days) > 350:
        within_a_year = _days_within_a_year(bounds, time.calendar)
        several_a_year = len(time) > 1 and np.median(np.abs(np.diff(time.seconds))) < 350 * DAY
        if np.median(within_a_year) > 0 and np.median(days) > 365.9:
            return _Periods(within_a_year, np.zeros(len(time), bool), _BOUNDS)
        if several_a_year and np.median(days) > 400:
            return None  # CDO's climatologies: from the first stamp to the last
    outside = np.maximum(start - time.seconds, time.seconds - end).clip(min=0) / DAY
    return _Periods(days, time.seconds == end, _BOUNDS, float(np.median(outside)))


def _periods(field: Field) -> _Periods | None:
    if (by_bounds := _periods_by_bounds(field)) is not None:
        return by_bounds
    convention = conventions.period_by_convention(field)
    if convention is None:
        return None
    count = field.step_count
    return _Periods(np.full(count, convention.hours / 24), np.ones(count, bool), convention.source)


def _declares_months(field: Field) -> bool:
    """Tell whether the metadata leave no doubt."""
    for attrs in (field.source.dataset.attrs, field.variable.attrs):
        if any(matches(words.MONTHLY_FREQUENCY, attrs.get(key, "")) for key in _FREQUENCY_KEYS):
            return True
    return re.match(r"monthly_(mean|average|total)", describing_words(field.label)) is not None


def _speaks_of_months(field: Field) -> bool:
    """Tell whether the metadata point to monthly means, in words that a daily file might use too."""
    time_attrs = field.time_coordinate.variable.attrs if field.time_coordinate else {}
    texts = (
        describing_words(field.label),
        time_attrs.get("long_name", ""),
        field.source.dataset.attrs.get("title", ""),
    )
    if any(re.search(words.MONTHLY_WORDS, str(text), re.IGNORECASE) for text in texts):
        return True
    if str(time_attrs.get("delta_t", "")).startswith("0000-01-00"):  # NOAA PSL
        return True
    return matches(words.GRIB_MONTHLY_STEP_TYPES, field.variable.attrs.get("GRIB_stepType", ""))


def _distinct(times: Sequence[TimeAxis]) -> TimeAxis:
    return TimeAxis(np.unique(np.concatenate([time.seconds for time in times])), times[0].calendar)


def _one_a_month(time: TimeAxis) -> bool:
    few_enough = time.seconds[-1] - time.seconds[0] >= (len(time) - 2) * 28 * DAY
    return bool(few_enough) and len(np.unique(time.months)) == len(time)


class _StepFacts:
    """About the steps of one role that are a day or more apart, over all its files."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields = fields
        self.periods = [_periods(field) for field in fields]
        self.times = [field.stamps.local for field in fields]

    def within_their_months(self) -> list[TimeAxis]:
        """A month that is stamped at its end, in the next month, moves to its middle."""
        return [
            time.shifted(-np.rint(periods.days * periods.ends_at_stamp * DAY / 2).astype(np.int64))
            if periods is not None and periods.are_months
            else time
            for time, periods in zip(self.times, self.periods, strict=True)
        ]

    def _bounded(self) -> list[tuple[Field, _Periods]]:
        pairs = zip(self.fields, self.periods, strict=True)
        return [(field, periods) for field, periods in pairs if periods and periods.source == _BOUNDS]

    def kind(self, provenance: Provenance) -> tuple[bool, StepEvidence | None]:
        """Tell whether the steps are months, and the evidence for it."""
        field = self.fields[0]
        distinct = _distinct(self.within_their_months())
        one_a_month = _one_a_month(distinct)
        if all(time.monthly for time in self.times):
            return True, StepEvidence.LABELS
        if one_a_month and all(periods and periods.are_months for periods in self.periods):
            self._check_stamps_lie_in_bounds()
            return True, StepEvidence.BOUNDS
        daily_bounds = any(periods.are_days and not periods.days_from_stamp for _, periods in self._bounded())
        if declaring := [field for field in self.fields if _declares_months(field)]:
            if daily_bounds or not one_a_month:
                against = (
                    "its bounds are a day long" if daily_bounds else "there are several steps in a month"
                )
                raise InputError(
                    f"{declaring[0]} is labelled as monthly means, but {against}. If other files are daily, "
                    f"give one kind at a time. {_SAY_WHICH}"
                )
            return True, StepEvidence.METADATA
        if field.time_coordinate is not None and SINGLE_DAYS in field.time_coordinate.variable.attrs:
            return False, StepEvidence.METADATA
        if daily_bounds and falls_monthly(distinct):
            provenance.assume(
                f"{field} has one step a month, and is taken as single days, as its bounds say. If they are "
                f"monthly means, give {flag('--dates', 'monthly')}."
            )
            return False, StepEvidence.BOUNDS
        if one_a_month and not daily_bounds and all(map(_speaks_of_months, self.fields)):
            return True, StepEvidence.METADATA
        if falls_monthly(distinct):
            return True, StepEvidence.SPACING
        self._check_stamps_lie_in_bounds()
        return False, None

    def _check_stamps_lie_in_bounds(self) -> None:
        for field, periods in self._bounded():
            if periods.days_from_stamp > 1:
                raise InputError(
                    f"The dates of {field} conflict: its stamps lie {periods.days_from_stamp:.0f} days "
                    f"outside their own bounds. If the stamps are right, give {flag('--dates', 'daily')} or "
                    f"{flag('--dates', 'monthly')}; or give the first day or month with {flag('--dates')}."
                )

    def check_lengths(self, role: str, monthly: bool) -> None:
        """Refuse steps that cover several days, or only a part of one."""
        for field, periods in zip(self.fields, self.periods, strict=True):
            if periods is None:
                continue
            days = periods.usual_days
            if days > 1.5 and not (monthly and (days <= 32 or periods.source != _BOUNDS)):
                raise InputError(
                    f"Each step of {field} covers {days:g} days. Give daily values or monthly means; or, if "
                    f"{periods.source} are wrong, {flag('--dates', 'daily')} or "
                    f"{flag('--dates', 'monthly')}."
                )
            if periods.source == _BOUNDS:
                partial = days < 0.5 and not periods.days_from_stamp and role in (*words.AMOUNTS, *PAIR)
            else:
                partial = days < 1 and role in words.AMOUNTS
            if partial and not monthly:
                raise InputError(
                    f"{field} covers {days * 24:g} h only, by {periods.source}, and there is one a day. "
                    "Download all 24 hours; or, if each step does stand for its whole day, give "
                    f"{flag('--dates', 'daily')}."
                )

    def on_the_days_covered(self, provenance: Provenance) -> tuple[list[TimeAxis], str]:
        """A day that is stamped at the midnight that ends it moves to the day before."""
        times, source = [], ""
        for field, time, periods in zip(self.fields, self.times, self.periods, strict=True):
            if periods is not None and periods.are_days:
                # A model's first record may have bounds of no length: it moves with the others.
                late = periods.ends_at_stamp & (time.seconds % DAY == 0)
                if late.any() and not source:
                    source = periods.source
                    provenance.assume(
                        f"{field} is stamped at the end of each day, by {source}, so each value is dated "
                        "the day before its stamp. If that has already been done, give "
                        f"{flag('--dates', 'daily')}."
                    )
                time = time.shifted(-DAY * late)
            times.append(time)
        return times, source


def _check_means_of_days(field: Field) -> None:
    """A month's hottest day less its coldest night is about twice its usual daily range."""
    if source := conventions.extremes_of_whole_months(field):
        raise InputError(
            f"{field} holds the extremes of whole months, by {source}, and not means of daily extremes. "
            "Give daily values or their monthly means; or, if that is what these are, "
            f"{flag('--dates', 'daily')} or {flag('--dates', 'monthly')}."
        )


def _without_wrf_start(fields: list[Field]) -> list[Field]:
    """`fields` are dated by their stamps, not yet by the days covered."""
    kept = []
    for field in fields:
        start = conventions.wrf_start_record(field) if conventions.is_wrf_diagnostic(field) else None
        if start is None or not start.any():
            kept.append(field)
        elif not start.all():
            kept.append(field.with_steps(np.flatnonzero(~start)))
    return kept or fields


def _subdaily(fields: list[Field], source: str, option: DatesOption | None) -> Dated:
    if option is not None and option.monthly:
        raise InputError(
            f"{flag('--dates', 'monthly')} does not fit {fields[0]}, which has several steps a day. To "
            f"average days into months, give {flag('--monthly', True)}."
        )
    for field in fields:
        if field.stamps.zone is None:
            raise InputError(
                f"The times of {field} are in a zone that is given by its name, and one name may stand for "
                "several. Write the offset from UTC in the units, as in 'hours since 2000-01-01 00:00 "
                "-06:00'."
            )
    return Dated(
        [field.dated(field.stamps.utc) for field in fields], DateOrigin(Step.SUB_DAILY, source=source)
    )


def _as_told(evidence: _StepFacts, source: str, option: DatesOption) -> Dated:
    times = evidence.within_their_months() if option.monthly else evidence.times
    if option.monthly and not _one_a_month(_distinct(times)):
        raise InputError(
            f"{flag('--dates', 'monthly')} does not fit {evidence.fields[0]}, which has several steps in a "
            f"month. To average days into months, give {flag('--monthly', True)}; to date the steps anew, "
            f"give their first month, as in {flag('--dates', '2001-01')}."
        )
    fields = [
        field.dated(replace(time, monthly=option.monthly))
        for field, time in zip(evidence.fields, times, strict=True)
    ]
    return Dated(
        fields, DateOrigin(Step.MONTHLY if option.monthly else Step.DAILY, StepEvidence.OPTION, source)
    )


def _are_subdaily(times: Sequence[TimeAxis]) -> bool:
    """Two daily files that stamp the same days at different hours are not."""
    all_daily = all(len(time) > 2 and not is_subdaily(time) for time in times)
    return not all_daily and is_subdaily(_distinct(times))


def settle_dates(role: str, fields: list[Field], option: DatesOption | None, provenance: Provenance) -> Dated:
    """Give each field its final time axis. With --dates FIRST, `numbering` has already done so."""
    if option is not None and option.first is not None:
        step = Step.SUB_DAILY if _are_subdaily([field.time for field in fields]) else Step.DAILY
        return Dated(fields, DateOrigin(Step.MONTHLY if option.monthly else step, source=flag("--dates")))
    times = [field.stamps.utc for field in fields]
    source = " and ".join(
        dict.fromkeys(field.time_coordinate.origin for field in fields if field.time_coordinate)
    )
    if _are_subdaily(times):
        return _subdaily(fields, source, option)
    if option is not None:
        return _as_told(_StepFacts(fields), source, option)
    evidence = _StepFacts(_without_wrf_start(fields))
    monthly, reason = evidence.kind(provenance)
    evidence.check_lengths(role, monthly)
    if monthly:
        for field in fields if role in PAIR else ():
            _check_means_of_days(field)
        times = evidence.within_their_months()
        moved = any((new.months != old.months).any() for new, old in zip(times, evidence.times, strict=True))
        origin = DateOrigin(Step.MONTHLY, reason, source, stamps_end_steps=moved)
    else:
        times, convention = evidence.on_the_days_covered(provenance)
        origin = DateOrigin(
            Step.DAILY, reason, source, stamps_end_steps=bool(convention), convention=convention
        )
    pairs = zip(evidence.fields, times, strict=True)
    return Dated([field.dated(replace(time, monthly=monthly)) for field, time in pairs], origin)
