"""What time a stored amount of rain, radiation or sunshine stands for."""

import re
from collections.abc import Sequence

import numpy as np

from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import spread_sample
from heliogrid.core.provenance import Provenance
from heliogrid.core.quantities import possible_range
from heliogrid.core.time_axis import DAY, HOUR
from heliogrid.decode import conventions
from heliogrid.decode.conventions import grib_hours, hours_covered
from heliogrid.decode.joining import Joined
from heliogrid.decode.roles import statistic_in_history
from heliogrid.decode.sampling import SAMPLED_FILES, sample_values
from heliogrid.decode.time import to_daily as subdaily
from heliogrid.decode.units.convert import find_conversion, mean_as_sample
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.models import missing_codes

_MOST_JOULES_IN_AN_HOUR = 5.1e6  # per m2, at the top of the atmosphere
_RAIN_OF_NO_USUAL_HOUR = 1e-3  # m: as a mean over many hours it would be 24 mm a day
_PER_MONTH = r"(?i)\s*(/\s*|\bper\s+)(mo|mth|mon|month)$|[ .]mon(th)?(\^|\*\*)?-1$"
_HOURS_OF_MONTHLY_MEANS = (0, 6, 18)  # at which ECMWF stamps the monthly means of whole days

_WET_CLIMATE, _WET_MONTH = 15, 60  # mm d-1: few climates have more on average, and few months
_WETTEST_SEASON = 50  # mm d-1, as the mean of a month or more


def _running_by_values(joined: Joined) -> str | None:
    if joined.pieces[0].field.variable.chunks:
        return None
    for pick in spread_sample(len(joined.pieces), SAMPLED_FILES):
        for values, stamps in joined.pieces[pick].windows(2 * DAY // joined.step + 2, 3):
            if (running := subdaily.running_since(values, stamps, joined.step)) is not None:
                return running
    return None


def find_running_total(role: str, joined: Joined, provenance: Provenance) -> str:
    """Find what sub-daily amounts are totals since, as `subdaily.Readings.running`."""
    field = joined.pieces[0].field
    accumulated = field.label.attrs.get("GRIB_stepType") == "accum"
    longest = max(grib_hours(piece.field.label) for piece in joined.pieces)
    if role in words.TOTALS_SINCE_START or (longest > 24 and accumulated):
        return "start"
    if hours_covered(field.label) is None and not accumulated:
        return ""
    if (running := _running_by_values(joined)) is not None:
        return running
    land = conventions.is_era5_land(field)
    kind = "ERA5-Land's totals since 00 UTC" if land else "amounts for each step, as in ERA5"
    provenance.assume(
        f"{joined} is taken to hold {kind}, by its grid and file name: its values could not tell."
    )
    return "midnight" if land else ""


def check_overlap(joined: Joined, provenance: Provenance) -> None:
    """Note amounts whose steps cover more time than lies between them."""
    hours = grib_hours(joined.pieces[0].field.label)
    if hours * HOUR > joined.step:
        provenance.doubt(
            f"The steps of {joined} are {joined.step / HOUR:g} h apart but cover up to {hours:g} h. If they "
            "overlap, daily totals are wrong: keep only steps that do not."
        )


def _could_be_one_hour(role: str, joined: Joined) -> bool:
    """For ERA5's amounts at 00 UTC, which is also how xarray stamps the daily sums that a user makes."""
    field = joined.pieces[0].field
    if not field.source.file and "source" not in field.variable.encoding:
        return False  # it was computed, not read
    sample = sample_values(joined.pieces)
    if sample is None or not len(sample):
        return True
    if role == "rs":
        return bool(sample.max() <= _MOST_JOULES_IN_AN_HOUR)
    return bool(sample.mean() < _RAIN_OF_NO_USUAL_HOUR)


def check_covers_its_day(role: str, joined: Joined, provenance: Provenance) -> None:
    """Refuse ECMWF's hourly amounts and rates where only one hour of each day was downloaded."""
    field = joined.pieces[0].field
    is_amount = conventions.is_ecmwf_amount(field.label)
    if not (is_amount or conventions.is_ecmwf_hourly_rate(field.label)):
        return
    if field.time_coordinate is not None and field.time_coordinate.bounds is not None:
        return  # they have said what a step covers
    hours = np.unique(joined.time.seconds % DAY) / HOUR
    if joined.time.monthly:
        partial = not np.isin(hours, _HOURS_OF_MONTHLY_MEANS).all() and (joined.time.dates.day == 1).all()
    elif hours.any():
        partial = True
    elif not is_amount or conventions.period_by_convention(field) is not None:
        return
    else:
        partial = _could_be_one_hour(role, joined)
        if not partial:
            provenance.assume(
                f"{joined} is taken as the total of the day that begins at its stamp. ERA5-Land's value at "
                "00 UTC is that of the day before: if this is ERA5-Land, put era5-land in the file's name."
            )
    if partial:
        covers = "the hours since 00 UTC" if conventions.is_era5_land(field) else "1 hour"
        step, remedy = ("month", "monthly") if joined.time.monthly else ("day", "daily")
        raise InputError(
            f"{joined} holds {covers} only, and there is one every {step}: it is not a daily total. "
            f"Download all 24 hours; or, if each step does stand for its whole {step}, give "
            f"{flag('--dates', remedy)}."
        )


def seconds_covered(joined: Joined, running: str) -> float:
    """Find the time that one stored amount stands for."""
    label = joined.pieces[0].field.label
    hours = hours_covered(label)
    if not hours or joined.time.monthly:
        return joined.step
    if not joined.subdaily:  # a daily mean of hourly amounts is still an amount for one hour
        return hours * HOUR if statistic_in_history(label) == "tmean" else joined.step
    is_ensemble = "number" in joined.pieces[0].sizes  # whose amounts cover its longer steps
    if not running and hours * HOUR < joined.step and not is_ensemble:
        raise InputError(
            f"{joined} holds {hours} hour in every {joined.step / HOUR:g}, so no daily total can be had. "
            "Download all 24 hours."
        )
    return joined.step


def unit_for_one_step(unit: str | None, monthly: bool) -> str | None:
    """Give the unit of one stored step.

    Of monthly steps, "mm/month" is the total of that month, not a rate for a twelfth of a year.
    """
    return re.sub(_PER_MONTH, "", unit) if unit and monthly else unit


def are_monthly_totals(
    role: str, joined: Joined, units: Sequence[str | None], provenance: Provenance
) -> bool:
    """Tell whether monthly amounts are sums over the month.

    `units` has the stated unit of each piece.
    """
    if role == "precip" and joined.time.monthly and not any(units):
        sample = sample_values(joined.pieces)
        if sample is not None and is_too_wet_for_days(sample):
            provenance.assume(describe_monthly_total(str(joined)), ["precip"])
            return True
    kinds = {_is_monthly_total(role, joined, unit) for unit in set(units)}
    if len(kinds) > 1:
        raise InputError(f"{joined} mixes totals for a month with means for a day. Bring them to one unit.")
    return kinds.pop()


def _is_monthly_total(role: str, joined: Joined, unit: str | None) -> bool:
    """Tell whether monthly amounts are sums over the month, as against means for a day."""
    if unit_for_one_step(unit, joined.time.monthly) != unit:
        return True
    conversion = find_conversion(role, unit) if unit and joined.time.monthly else None
    if conversion is None or not conversion.amount or hours_covered(joined.pieces[0].field.label):
        return False  # ECMWF's monthly means are amounts for a day
    if role == "precip":
        return True
    sample = sample_values(joined.pieces)
    return sample is not None and bool(
        mean_as_sample(sample).max(initial=0) * conversion.scale > possible_range(role).high
    )


def _true_amounts(sample: np.ndarray) -> np.ndarray:
    return sample[
        (sample >= 0) & ~np.isin(sample.astype(np.float32), np.array(missing_codes.IN_RAIN, np.float32))
    ]


def is_too_wet_for_days(monthly: np.ndarray) -> bool:
    """Tell whether monthly rain that states no unit is too much to be mm a day."""
    values = _true_amounts(monthly)
    return bool(len(values) and (values.mean() > _WET_CLIMATE or np.quantile(values, 0.95) > _WET_MONTH))


def describe_monthly_total(what: str) -> str:
    """Word the note for such rain."""
    return (
        f"{what} states no unit, and is too large for mm a day. It is taken as each month's total in mm. If "
        f"it is not that, give {flag('--units', {'precip': 'UNIT'})}."
    )


def check_size_of_rain(what: str, sample: np.ndarray, days: float, provenance: Provenance) -> None:
    """Note rain that is too much for its step. `sample` is in mm d-1, from a record of so many `days`."""
    values = sample[(sample >= 0) & (sample < missing_codes.FILL_SIZE)]
    if days < 28 or len(np.unique(values)) < 4:  # a storm may fill a shorter record, and codes are few
        return
    mean = values[values < values.max()].mean()
    if mean > _WETTEST_SEASON:
        provenance.doubt(
            f"{what} comes to about {mean:,.0f} mm a day, which is more rain than almost any place has. It "
            "may be in another unit, or the total of a longer period than its step. Check it, and give the "
            f"true unit with {flag('--units', {'precip': 'UNIT'})}.",
            ["precip"],
        )


def is_running_total(values: np.ndarray) -> bool:
    """Tell whether rain stays level or rises from step to step, and falls only where it starts anew."""
    before, after = values[:-1], values[1:]
    is_wet = (before > 0) & (after >= 0)
    before, after = before[is_wet], after[is_wet]
    rises, falls = (after > before).sum(), (after < before).sum()
    partial_falls = ((after < before) & (after > 0)).sum()
    is_level = len(before) - rises - falls >= 0.25 * len(before)  # on dry steps
    return bool(rises >= 5 and is_level and falls <= 0.15 * len(before) and partial_falls <= 0.2 * rises)


def describe_running_total(what: str) -> str:
    """Word the refusal of such rain."""
    return (
        f"{what} only rises until it starts anew, so it is a running total and not the rain of each step. "
        "Give the differences between its steps."
    )


def check_is_no_running_total(joined: Joined) -> None:
    """Refuse rain whose values show it to be a running total, though nothing else does."""
    piece = joined.pieces[len(joined.pieces) // 2]
    if not piece.field.variable.chunks and is_running_total(next(piece.windows(1, 1))[0]):
        raise InputError(describe_running_total(str(joined)))
