"""Which measurements to trust. It comes before every fit and score."""

from typing import NamedTuple

import numpy as np

from heliogrid.core.blocks import Array
from heliogrid.errors import InputError, listing, warn
from heliogrid.messages import command, flag

LEAST_RA = 1.0  # MJ m-2 d-1; below it, in and near polar night, a ratio to Ra means little
LEAST_KT = 0.03
STUCK_DAYS = 5
REASONS = ("kept", "absent", "missing code", "wrong unit", "above Ra", "near zero", "stuck")
KEPT, ABSENT = 0, 1


class Screened(NamedTuple):
    values: Array  # NaN where dropped
    reasons: Array  # an index into REASONS

    def counts(self) -> dict[str, int]:
        return {reason: int(count) for reason, count in count_reasons(self.reasons).items()}

    def stations_in_wrong_unit(self, names: np.ndarray) -> list[str]:
        """Name the stations whose values were all dropped for their unit."""
        return names[(np.asarray(self.reasons) == REASONS.index("wrong unit")).any(0)].tolist()


def count_reasons(reasons: Array) -> dict[str, Array]:
    """Count the values by what screening made of them. It is lazy on lazy reasons."""
    return {reason: (reasons == code).sum() for code, reason in enumerate(REASONS) if code != ABSENT}


def _by_value(rs: Array, ra: Array) -> Array:
    reasons = np.where((rs <= LEAST_KT * ra) & (ra > LEAST_RA), REASONS.index("near zero"), KEPT)
    reasons = np.where(rs > np.maximum(ra, LEAST_RA), REASONS.index("above Ra"), reasons)
    reasons = np.where(
        (rs < -0.5) | (np.abs(rs - 99.9) < 0.95) | (rs > 900), REASONS.index("missing code"), reasons
    )
    return np.where(np.isnan(rs), ABSENT, reasons).astype(np.int8)


def _stuck(rs: np.ndarray) -> np.ndarray:
    runs = np.cumsum(np.append(True, rs[1:] != rs[:-1]))
    return np.bincount(runs)[runs] >= STUCK_DAYS


def _unit_is_wrong(kt: np.ndarray, monthly: bool) -> bool:
    """Every climate has some bright days, and none is mostly brighter than the top of the atmosphere."""
    return len(kt) >= (3 if monthly else 20) and (
        np.median(kt) > 1 or np.quantile(kt, 0.95) < (0.2 if monthly else 0.26)
    )


def _wrong_unit_error() -> InputError:
    return InputError(
        "The measured radiation cannot be right in its unit: it is mostly above Ra, or never near a clear "
        f"sky. Give the true unit with {flag('--units', {'rs': 'UNIT'})}, such as W/m2, J/cm2 or kWh/m2, "
        "and check the latitude."
    )


def screen_grid(rs: Array, ra: Array) -> Screened:
    """Screen a grid value by value, and lazily: a gridded product has no sensor to stick."""
    reasons = _by_value(rs, ra)
    return Screened(np.where(reasons == KEPT, rs, np.float32(np.nan)), reasons)


def check_unit(rs: np.ndarray, ra: np.ndarray, monthly: bool) -> None:
    """Refuse measurements that cannot be radiation in the unit that they were read in."""
    kt = (rs / np.maximum(ra, LEAST_RA))[(rs > 0) & (ra > LEAST_RA)]
    if _unit_is_wrong(kt, monthly):
        raise _wrong_unit_error()


def screen_stations(rs: np.ndarray, ra: np.ndarray, names: np.ndarray, monthly: bool) -> Screened:
    """Drop the measurements that cannot be right, and give the reason for each.

    `rs` and `ra` are (step, station) in MJ m-2 d-1.
    """
    reasons, wrong = _by_value(rs, ra), []
    for station, name in enumerate(names):
        read = np.flatnonzero(~np.isin(reasons[:, station], (ABSENT, REASONS.index("missing code"))))
        values, top = rs[read, station], ra[read, station]
        lit = (top > LEAST_RA) & (values > 0)
        if _unit_is_wrong(values[lit] / top[lit], monthly):
            reasons[read, station] = REASONS.index("wrong unit")
            wrong.append(name)
        elif len(read):
            stuck = _stuck(values) & (top > 3 * LEAST_RA) & (reasons[read, station] == KEPT)
            reasons[read[stuck], station] = REASONS.index("stuck")
    if wrong and not (reasons == KEPT).any():
        raise _wrong_unit_error()
    if wrong:
        warn(f"The radiation of {listing(wrong)} cannot be right in its unit, and is left out.")
    return Screened(np.where(reasons == KEPT, rs, np.float32(np.nan)), reasons)


def warn_about_dropped(counts: dict[str, int]) -> None:
    """Warn of the measurements that screening dropped."""
    if dropped := ", ".join(
        f"{count:,} {reason}" for reason, count in counts.items() if count and reason != "kept"
    ):
        warn(f"Screening kept {counts['kept']:,} measurements and dropped: {dropped}.")


def report_dropped(counts: dict[str, int]) -> None:
    """Warn of the measurements that screening dropped, and refuse to go on if it left none."""
    warn_about_dropped(counts)
    if not counts["kept"]:
        raise InputError(
            f"No usable measurement of radiation is left in this period. {command('inspect')} shows what "
            "was read."
        )
