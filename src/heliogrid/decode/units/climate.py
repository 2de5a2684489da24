"""Whether values whose unit was only assumed are plausible as a climate, for their latitude and season.

A winter in degF, or in tenths of a degree, is possible as degC value by value. It is not possible as the
usual weather of its place: it is too warm, or its daily range is too wide.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from heliogrid.errors import InputError
from heliogrid.kernels.sun import SunOnSteps, by_latitude
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR, TEMPERATURE
from heliogrid.solar.geometry import sun_table

# Bounds on a month's usual daily maximum in degC, by degrees from the equator. The ceilings lie some 5 degC
# above the warmest months at any latitude (such as Death Valley's July), to leave room for projections.
_LATITUDES = (0, 15, 25, 35, 45, 55, 65, 75, 90)
_WINTER_CEILING = (45, 45, 38, 29, 20, 15, 12, 9, 5)
_SUMMER_CEILING = (45, 52, 54, 54, 47, 39, 34, 25, 12)
_FLOOR = (-15, -18, -45, -45, -50, -60, -75, -85, -85)
_WARMEST_DAY_IN_THE_NORTH = 196
_BELOW_TMAX = {"tmax": 0, "tmean": 2, "temperature": 2, "tmin": 4, "dewpoint": 4}  # degC off the ceiling
_WIDEST_RANGE = 28  # degC: a month's usual range in high, dry basins reaches 26
# Far from the equator only the sea keeps a winter mild, and it narrows the daily range too. So the ceiling
# on tmax falls by up to 12 degC, as the usual range and the latitude each go through these spans.
_INLAND_COOLING, _INLAND_RANGES, _INLAND_LATITUDES = 12, (8, 14), (38, 50)
# How much further a single day may stray, in degC. It shrinks with the root of the number of days.
_ONE_DAY_ALLOWANCE = 12
_DAYS_IN_A_MONTH = 30
_LEAST_VALUES_OF_A_PLACE = 20
# Radiation in kWh, read as MJ, never reaches a quarter of Ra; true radiation does so within two months.
_DIMMEST_CLEAR_DAY, _DAYS_WITH_A_CLEAR_ONE, _LEAST_RA = 0.25, 60, 8
CHECKED_ROLES = (*_BELOW_TMAX, "rs", "sunshine")


class _ClimateSample(NamedTuple):
    """Flat arrays with an element for each value."""

    values: dict[str, np.ndarray]
    lat: np.ndarray
    day_of_year: np.ndarray
    monthly: bool

    def part(self, index: np.ndarray) -> "_ClimateSample":
        values = {role: column[index] for role, column in self.values.items()}
        return _ClimateSample(values, self.lat[index], self.day_of_year[index], self.monthly)

    @property
    def days(self) -> int:
        """How many different days of the year it holds."""
        dated = self.day_of_year[np.isfinite(self.day_of_year)]
        steps = len(np.unique(dated)) or len(self.lat)
        return steps * _DAYS_IN_A_MONTH if self.monthly else steps

    @property
    def allowance(self) -> float:
        return _ONE_DAY_ALLOWANCE / np.sqrt(min(self.days, _DAYS_IN_A_MONTH))

    @property
    def usual_range(self) -> float:
        """The median of tmax - tmin; 0 if it lacks either."""
        if not set(PAIR) <= set(self.values):
            return 0
        tmax, tmin = self.values["tmax"], self.values["tmin"]
        ranges = (tmax - tmin)[_is_possible(tmax) & _is_possible(tmin)]
        return float(np.median(ranges)) if len(ranges) else 0


def _share_of_summer(lat: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
    """From 0 in midwinter to 1 in midsummer, or on a day that is not known."""
    wave = np.cos(2 * np.pi * (day_of_year - _WARMEST_DAY_IN_THE_NORTH) / 365) * np.where(lat < 0, -1, 1)
    return np.nan_to_num((1 + wave) / 2, nan=1)


def warmest_month(lat: np.ndarray, day_of_year: np.ndarray) -> np.ndarray:
    """Give the ceiling on the usual daily maximum in degC. What is not known is taken at its warmest."""
    share_of_summer = _share_of_summer(lat, day_of_year)
    winter = np.interp(np.abs(lat), _LATITUDES, _WINTER_CEILING)
    summer = np.interp(np.abs(lat), _LATITUDES, _SUMMER_CEILING)
    return np.where(np.isnan(lat), max(_SUMMER_CEILING), winter + share_of_summer * (summer - winter))


def _is_possible(celsius: np.ndarray) -> np.ndarray:
    return (celsius >= TEMPERATURE.low) & (celsius <= TEMPERATURE.high)


def _inland_cooling(sample: _ClimateSample) -> np.ndarray:
    """In degC. A few days get little of it, since a foehn is both mild and dry."""
    inland = np.interp(sample.usual_range, _INLAND_RANGES, (0, 1))
    poleward = np.interp(np.abs(np.nan_to_num(sample.lat)), _INLAND_LATITUDES, (0, 1))
    midwinter = (1 - _share_of_summer(sample.lat, sample.day_of_year)) ** 2
    return _INLAND_COOLING * inland * poleward * midwinter * min(sample.days / _DAYS_IN_A_MONTH, 1)


def _level_fault(role: str, sample: _ClimateSample) -> str | None:
    sample = sample.part(_is_possible(sample.values[role]))
    values = sample.values[role]
    if not len(values):
        return None
    ceiling = warmest_month(sample.lat, sample.day_of_year) - _BELOW_TMAX[role] + sample.allowance
    if role == "tmax":
        ceiling -= _inland_cooling(sample)
    floor = np.interp(np.abs(sample.lat), _LATITUDES, _FLOOR) - sample.allowance
    for beyond, fault in ((values > ceiling, "too warm"), (values < floor, "too cold")):
        if beyond.mean() > 0.5:
            usual = np.median(values[beyond])
            return f"a usual value of {usual:.3g} degC is {fault} for that latitude and season"
    return None


def _range_fault(sample: _ClimateSample) -> str | None:
    if len(sample.lat) and sample.usual_range > _WIDEST_RANGE + sample.allowance:
        return f"a usual daily range of {sample.usual_range:.3g} degrees is wider than in any climate"
    return None


def _sun(sample: _ClimateSample) -> tuple[np.ndarray, np.ndarray]:
    """Ra in MJ m-2 d-1 and the day length in hours, for each value. A month takes its middle day."""
    days, day = np.unique(sample.day_of_year, return_inverse=True)
    lats, place = np.unique(sample.lat, return_inverse=True)
    sun = SunOnSteps(sun_table(days, "fao56"), lengths=np.ones(len(days), int))
    rows = by_latitude(sun, lats, ("ra", "daylength"))
    return rows["ra"][day, place], rows["daylength"][day, place]


def _sun_fault(role: str, sample: _ClimateSample) -> str | None:
    known = (sample.values[role] >= 0) & (sample.values[role] < 99)
    sample = sample.part(known & np.isfinite(sample.lat + sample.day_of_year))
    values = sample.values[role]
    if not len(values):
        return None
    ra, daylength = _sun(sample)
    # The margins allow for twilight, a sensor's offset, and a month's mean that is stamped on its first day.
    margin = 8 if sample.monthly else 2
    if role == "sunshine":
        too_long = (values > daylength + margin).mean() > 0.5
        return "most days have more sunshine than daylight" if too_long else None
    if (values > ra + margin).mean() > 0.5:
        return "most days have more radiation than reaches the top of the atmosphere"
    sunlit = (ra > _LEAST_RA) & (values > 0)
    enough = not sample.monthly and sample.part(sunlit).days >= _DAYS_WITH_A_CLEAR_ONE
    if enough and (values[sunlit] < _DIMMEST_CLEAR_DAY * ra[sunlit]).all():
        return "no day has a quarter of the radiation that reaches the top of the atmosphere"
    return None


def _each_place(sample: _ClimateSample) -> Iterator[_ClimateSample]:
    order = np.argsort(sample.lat, kind="stable")
    starts = np.flatnonzero(np.diff(np.nan_to_num(sample.lat[order], nan=99))) + 1
    if len(starts):
        yield from (
            sample.part(rows) for rows in np.split(order, starts) if len(rows) >= _LEAST_VALUES_OF_A_PLACE
        )


def _refusal(role: str, assumed: Mapping[str, str], fault: str) -> InputError:
    if role in _BELOW_TMAX:
        unit, examples = "degC or K", "degF or '0.1 degC'"
    elif role == "rs":
        unit, examples = "MJ m-2 d-1", "W/m2 or kWh/m2"
    else:
        unit, examples = "hours", "min or '0.1 h'"
    roles = [name for name in PAIR if name in assumed] if role in PAIR else [role]
    options = " ".join(flag("--units", {name: "UNIT"}) for name in roles)
    return InputError(
        f"{assumed[role]} states no unit, and is not plausible as {unit}: {fault}. Give the true unit with "
        f"{options}, such as {examples}; or {unit}, if the values are right as they are."
    )


def check_climate(
    celsius: Mapping[str, np.ndarray],
    assumed: Mapping[str, str],
    lat: np.ndarray | float | None,
    day_of_year: np.ndarray | None,
    *,
    monthly: bool = False,
    by_place: bool = True,
) -> None:
    """Refuse an assumed unit in which the values are no climate.

    Parameters
    ----------
    celsius
        Values by role, in their internal units (degC for temperatures), with missing codes still in them.
    assumed
        For each role whose unit was assumed, what to call its variable. Only `CHECKED_ROLES` are judged.
    lat, day_of_year
        Degrees north, and 1 to 366. They broadcast against the values; None or NaN is not known.
    monthly
        Whether each value is the mean of a month.
    by_place
        Whether to judge each latitude on its own too, as for a table whose stations may differ in unit.
    """
    roles = [role for role in CHECKED_ROLES if role in assumed and role in celsius]
    if not roles:
        return
    arrays = [
        np.asarray(np.nan if array is None else array, float)
        for array in (lat, day_of_year, *celsius.values())
    ]
    lats, days, *columns = (array.ravel() for array in np.broadcast_arrays(*arrays))
    whole = _ClimateSample(dict(zip(celsius, columns, strict=True)), lats, days, monthly)
    if set(PAIR) <= set(celsius):  # zeros pad the outside of a region
        whole = whole.part((whole.values["tmax"] != 0) | (whole.values["tmin"] != 0))
    for sample in (whole, *(_each_place(whole) if by_place else ())):
        for role in roles:
            fault = _level_fault(role, sample) if role in _BELOW_TMAX else _sun_fault(role, sample)
            if fault is None and role in PAIR:
                fault = _range_fault(sample)
            if fault:
                place = "" if sample is whole else f" at latitude {sample.lat[0]:g}"
                raise _refusal(role, assumed, fault + place)
