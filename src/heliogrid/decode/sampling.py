"""Small samples of a role's values, and what they say of its valid range."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from heliogrid.core.blocks import spread_sample
from heliogrid.core.provenance import Provenance
from heliogrid.core.quantities import INTERNAL, Conversion
from heliogrid.decode.joining import FieldPart
from heliogrid.decode.units.convert import possible_conversions, possible_values

SAMPLED_FILES = 3
_SAMPLED_WINDOWS, _VALUES_OF_A_WINDOW, _ENOUGH_VALUES = 8, 5000, 2000
# By internal unit: where most weather lies. It stands in for a sample of data that must not be computed.
_ORDINARY = {
    "degC": (-10, 35),
    "mm d-1": (0, 10),
    "%": (30, 100),
    "1": (0, 1),
    "m s-1": (0, 10),
    "h": (0, 12),
    "s": (30000, 55000),
    "kPa": (85, 103),
    "m": (0, 1500),
    "MJ m-2 d-1": (2, 28),
}


def sample_values(pieces: Sequence[FieldPart]) -> np.ndarray | None:
    """Read a few thousand unpacked values in the file's own unit. None for a user's dask arrays."""
    if any(piece.field.variable.chunks for piece in pieces):
        return None
    found = []
    for pick in spread_sample(len(pieces), SAMPLED_FILES):
        count = 0
        for values, _ in pieces[pick].windows(1, _SAMPLED_WINDOWS):
            stride = max(values.size // _VALUES_OF_A_WINDOW, 1) | 1  # odd, so as not to keep to one column
            values = values.ravel()[::stride]
            found.append(values[np.isfinite(values)])
            count += len(found[-1])
            if count >= _ENOUGH_VALUES:
                break
    return np.concatenate(found)


def _without_range(piece: FieldPart) -> FieldPart:
    return piece._replace(field=piece.field.without_valid_range())


def range_rejects_most(
    role: str,
    valid_range: tuple[float, float],
    sample: np.ndarray | None,
    unit: str | None,
    step_seconds: float,
) -> bool:
    """Tell whether a valid range would reject most of the plausible values, as one left from another unit
    does.
    """
    low, high = valid_range
    for conversion in possible_conversions(role, unit):
        per_day: Conversion = conversion.per_day(step_seconds)
        if sample is None:
            values = (np.linspace(*_ORDINARY[INTERNAL[role]]) - per_day.offset) / per_day.scale
        else:
            values = sample[possible_values(role, sample, per_day)]
        if len(values):
            return bool(((values < low) | (values > high)).mean() > 0.5)
    return False


def describe_ignored_range(what: object, valid_range: tuple[float, float]) -> str:
    """Word the note for a valid range that is not applied."""
    return (
        f"The valid range of {what} ({valid_range[0]:.5g} to {valid_range[1]:.5g}) would reject most of its "
        "plausible values, and is ignored."
    )


def drop_doubtful_ranges(
    role: str,
    pieces: Sequence[FieldPart],
    units: Sequence[str | None],
    step_seconds: float,
    provenance: Provenance,
) -> list[FieldPart]:
    """Return the pieces, less any valid range that cannot be meant. `units` has the stated unit of each."""
    alike = defaultdict(list)
    for index, (piece, unit) in enumerate(zip(pieces, units, strict=True)):
        if piece.field.packing.has_range:
            alike[piece.field.packing.valid_range, unit].append(index)
    trusted, ignored = list(pieces), []
    for (valid_range, unit), indices in alike.items():
        sample = sample_values([_without_range(pieces[index]) for index in indices])
        if range_rejects_most(role, valid_range, sample, unit, step_seconds):
            ignored.append(describe_ignored_range(pieces[indices[0]].field, valid_range))
            for index in indices:
                trusted[index] = _without_range(pieces[index])
    if ignored:
        provenance.assume(ignored[0])
    return trusted
