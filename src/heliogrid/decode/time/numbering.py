"""Steps dated by --dates FIRST: consecutive days or months, through as many files as there are."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from heliogrid.core.provenance import Provenance
from heliogrid.core.time_axis import DAY, TimeAxis, is_subdaily
from heliogrid.decode.fields import Field
from heliogrid.decode.time.override import DatesOption
from heliogrid.errors import InputError, listing
from heliogrid.messages import flag


def _own_times(fields: Sequence[Field]) -> list[TimeAxis] | None:
    try:
        return [field.time for field in fields]
    except InputError:
        return None


def _in_order_of_names(fields: Sequence[Field]) -> list[Field]:
    """Names give an order if they differ only in a count, or in a year and the counts after it."""
    if len(fields) == 1:
        return list(fields)
    files = [field.source.file for field in fields]
    if len({re.sub(r"\d+", "0", file) for file in files}) == 1:
        numbers = [[int(digits) for digits in re.findall(r"\d+", file)] for file in files]
        varying = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
        keys = list(zip(*varying, strict=True))
        leading = sorted({key[0] for key in keys})
        consecutive = all(after == before + 1 for before, after in pairwise(leading))
        if keys and consecutive and (len(varying) == 1 or leading[0] > 1000):
            return [fields[index] for index in sorted(range(len(keys)), key=keys.__getitem__)]
    raise InputError(
        f"{flag('--dates')} cannot tell the order of {listing(map(str, fields))}. Number the files without "
        "a gap, as in tmax_1, tmax_2, or put the date in each name, as in tmax_2020-07-01."
    )


def _redated(fields: Sequence[Field], times: list[TimeAxis], option: DatesOption) -> list[Field]:
    """Steps that have dates keep their order, and sub-daily ones their time of day."""
    distinct = TimeAxis(np.unique(np.concatenate([time.seconds for time in times])), times[0].calendar)
    if is_subdaily(distinct):
        if option.monthly:
            raise InputError(
                f"{flag('--dates')} names a month, but {fields[0]} has several steps a day. Give a day."
            )
        shift = option.steps(1, distinct.calendar).seconds[0] - distinct.seconds[0] // DAY * DAY
        return [field.dated(time.shifted(shift)) for field, time in zip(fields, times, strict=True)]
    steps = option.steps(len(distinct), distinct.calendar)
    return [
        field.dated(steps[np.searchsorted(distinct.seconds, time.seconds)])
        for field, time in zip(fields, times, strict=True)
    ]


def number_steps(fields: Sequence[Field], option: DatesOption, provenance: Provenance) -> list[Field]:
    """Give the fields of one variable, in their order, the dates that the option counts out."""
    times = _own_times(fields)
    if times is not None and all(len(np.unique(time.seconds)) == len(time) for time in times):
        redated = _redated(fields, times, option)
        if any((new.time.numbers != old.numbers).any() for new, old in zip(redated, times, strict=True)):
            first = min(times, key=lambda time: time.seconds.min())
            provenance.assume(
                f"{flag('--dates')} replaces the dates of {fields[0]}, which began on {first.labels()[0]}."
            )
        return redated
    ordered = _in_order_of_names(fields)
    edges = np.cumsum([0, *(field.step_count for field in ordered)])
    steps = option.steps(int(edges[-1]), fields[0].stated_calendar)
    dated = {
        field: field.dated(steps[start:stop])
        for field, (start, stop) in zip(ordered, pairwise(edges), strict=True)
    }
    return [dated[field] for field in fields]
