"""What the commands that make a map or a series of radiation say when they have finished."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from heliogrid.cli.console import Console
from heliogrid.errors import listing

if TYPE_CHECKING:
    import xarray as xr

ReportedCounts = Mapping[str, int | None]  # None: not known
_ALWAYS_COUNTED = ("missing", "impossible", "inverted", "clipped")
_COUNTED_IF_ANY = ("masked", "extrapolated", "fallback")
_MOST_COEFFICIENTS = 8  # those of a longer regression are in the file's attributes


def _describe_model(attrs: Mapping[Any, str], coefficients: Mapping[str, float | str]) -> str:
    parts = [attrs.get("calibration", attrs["model"])]
    if 0 < len(coefficients) <= _MOST_COEFFICIENTS:
        parts.append(", ".join(f"{name} {value}" for name, value in coefficients.items()))
    return "; ".join([*parts, f"{attrs['geometry']} geometry"])


def _describe_counts(counts: ReportedCounts) -> str:
    flagged = [
        f"{count:,} {name}"
        for name, count in counts.items()
        if count is not None and (name in _ALWAYS_COUNTED or (count and name in _COUNTED_IF_ANY))
    ]
    return f"{counts['valid']:,} valid of {counts['total']:,}; {', '.join(flagged)}".removesuffix("; ")


def summarize_estimate(
    result: "xr.Dataset", output: str, counts: ReportedCounts
) -> tuple[dict[str, Any], dict[str, str]]:
    """Make the summary of an estimate twice: for --json, and as lines for people by their labels."""
    from heliogrid.command_support.results import describe_inputs_used, describe_result, roles_in_attributes

    (grid, time, record), attrs = describe_result(result), result.attrs
    roles = roles_in_attributes(attrs)
    for_json = {
        "output": output,
        "roles": roles,
        "model": record.model,
        "coefficients": record.coefficients,
        "geometry": attrs["geometry"],
        "period": time.period(),
        "steps": len(time),
        "calendar": time.calendar,
        "dates": attrs["dates"],
        "units": result["rs"].units,
        "counts": counts,
        "next": record.next_step or None,
    }
    if "merge_scores" in attrs:
        for_json["merge"] = json.loads(attrs["merge_scores"])
    steps = f"{len(time):,} {'month' if time.monthly else 'day'}{'s' if len(time) > 1 else ''}"
    lines = {
        **roles,
        "model": _describe_model(attrs, record.coefficients),
        "merged": attrs["merged"] if "merge_scores" in attrs else "",
        "grid": grid.describe(),
        "period": f"{time.period()}, {steps}, {time.calendar} calendar",
        "dates": attrs["dates"],
        "values": _describe_counts(counts),
        "used": describe_inputs_used(counts),
        "output": f"{output}: {', '.join(map(str, result.data_vars))}, with rs in {result['rs'].units}",
        "next": record.next_step,
    }
    return for_json, {label: line for label, line in lines.items() if line}


def print_surface_summary(
    console: Console, result: "xr.Dataset", output: str, counts: ReportedCounts
) -> None:
    """Say what terrain, tilt or hourly has written."""
    from heliogrid.command_support.results import describe_result

    grid, time, _ = describe_result(result)
    unit, surface = result["rs"].attrs["units"], result.attrs["surface"]
    variables = list(map(str, result.data_vars))
    for_json = {
        "output": output,
        "surface": surface,
        "variables": variables,
        "period": time.period(),
        "steps": len(time),
        "units": unit,
        "counts": counts,
    }
    lines = {
        "inputs": result.attrs["inputs"],
        "surface": surface,
        "grid": grid.describe(),
        "period": f"{time.period()}, {len(time):,} {'steps in UTC' if 'time_bnds' in result else 'days'}",
        "values": f"{counts['valid']:,} valid of {counts['total']:,}",
        "output": f"{output}: {', '.join(variables)}, with rs in {unit}",
    }
    if "tilt" in result and result["tilt"].ndim <= 1:  # a map's would take too long to find again
        best = dict(zip(grid.labels().tolist(), result["tilt"].values.ravel().tolist(), strict=True))
        for_json["tilt"] = {name: round(degrees, 1) for name, degrees in best.items()}
        lines["tilt"] = listing(f"{name}: {degrees:.1f} degrees" for name, degrees in best.items())
    console.print_summary(for_json, lines)
