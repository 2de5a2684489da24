"""What `estimate` says when it has finished."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from heliogrid.cli.common import role_facts

if TYPE_CHECKING:
    import xarray as xr

Counts = Mapping[str, int | None]  # None: not known
_ALWAYS_COUNTED = ("missing", "impossible", "inverted", "clipped")
_COUNTED_IF_ANY = ("masked", "extrapolated", "fallback")
_MOST_COEFFICIENTS = 8  # those of a longer regression are in the file's attributes


def _model(attrs: Mapping[Any, str]) -> str:
    parts = [attrs.get("calibration", attrs["model"])]
    coefficients = json.loads(attrs["coefficients"])
    if 0 < len(coefficients) <= _MOST_COEFFICIENTS:
        parts.append(", ".join(f"{name} {value}" for name, value in coefficients.items()))
    return "; ".join([*parts, f"{attrs['geometry']} geometry"])


def _values(counts: Counts) -> str:
    flagged = [
        f"{count:,} {name}"
        for name, count in counts.items()
        if count is not None and (name in _ALWAYS_COUNTED or (count and name in _COUNTED_IF_ANY))
    ]
    return f"{counts['valid']:,} valid of {counts['total']:,}; {', '.join(flagged)}".removesuffix("; ")


def as_facts(result: "xr.Dataset", output: str, counts: Counts) -> dict[str, str]:
    """The lines for people, by their labels."""
    from heliogrid.analysis import advice
    from heliogrid.decode.coordinates import grid_of_result
    from heliogrid.decode.time.parse import time_of

    time, attrs = time_of(result), result.attrs
    steps = f"{len(time):,} {'month' if time.monthly else 'day'}{'s' if len(time) > 1 else ''}"
    facts = {
        **role_facts(attrs),
        "model": _model(attrs),
        "merged": attrs["merged"] if "merge_scores" in attrs else "",
        "grid": grid_of_result(result, "rs").describe(),
        "period": f"{time.period()}, {steps}, {time.calendar} calendar",
        "dates": attrs["dates"],
        "values": _values(counts),
        "used": advice.inputs_used(counts),
        "output": f"{output}: {', '.join(map(str, result.data_vars))}, with rs in {result['rs'].units}",
        "next": result.encoding[advice.NEXT_STEP],
    }
    return {label: line for label, line in facts.items() if line}


def as_json(result: "xr.Dataset", output: str, counts: Counts) -> dict[str, Any]:
    from heliogrid.analysis.advice import NEXT_STEP
    from heliogrid.decode.time.parse import time_of

    time, attrs = time_of(result), result.attrs
    summary = {
        "output": output,
        "roles": role_facts(attrs),
        "model": attrs["model"],
        "coefficients": json.loads(attrs["coefficients"]),
        "geometry": attrs["geometry"],
        "period": time.period(),
        "steps": len(time),
        "calendar": time.calendar,
        "dates": attrs["dates"],
        "units": result["rs"].units,
        "counts": counts,
        "next": result.encoding[NEXT_STEP] or None,
    }
    if "merge_scores" in attrs:
        summary["merge"] = json.loads(attrs["merge_scores"])
    return summary
