"""What --dates says."""

import re
from typing import NamedTuple

import numpy as np

from heliogrid.core.time_axis import DAY, TimeAxis, from_dates, from_months
from heliogrid.errors import InputError
from heliogrid.messages import flag


class DatesOption(NamedTuple):
    """What --dates says: whether the steps are months, and perhaps the year, month and day of the first."""

    monthly: bool
    first: tuple[int, int, int] | None = None

    def steps(self, count: int, calendar: str = "standard") -> TimeAxis:
        """That many consecutive days or months."""
        assert self.first is not None
        try:
            first = from_dates([self.first], calendar)
        except ValueError:
            date = "{:04d}-{:02d}-{:02d}".format(*self.first)
            raise InputError(f"{flag('--dates', date)} is no day of the {calendar} calendar.") from None
        if self.monthly:
            return from_months(first.months[0] + np.arange(count), calendar)
        return TimeAxis(first.seconds[0] + DAY * np.arange(count), calendar)


def parse_dates_option(option: object) -> DatesOption | None:
    """Read the option `dates`, or give None if it was not given."""
    if option is None:
        return None
    text = str(option).strip().lower()
    if text in ("daily", "monthly"):
        return DatesOption(monthly=text == "monthly")
    match = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12]\d|3[01])(?:[t ]00:00[:.0]*)?)?", text)
    if match is None:
        raise InputError(
            f"{flag('--dates')} '{option}' is not understood. Give the first day (2001-01-01), the first "
            "month (2001-01), daily or monthly."
        )
    year, month, day = match.groups()
    return DatesOption(monthly=day is None, first=(int(year), int(month), int(day or 1)))
