"""The command inspect."""

from collections.abc import Iterable, Mapping
from typing import Any

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.errors import listing
from heliogrid.messages import marked_text
from heliogrid.options import ReadOptions, as_keywords

_MOST_NAMES = 40  # for one reason; --json has them all


def _describe_unused(account: Iterable[Mapping[str, Any]]) -> str:
    by_reason: dict[tuple[str, str], list[str]] = {}
    for entry in account:
        if not entry["used"]:
            by_reason.setdefault((entry["kind"], marked_text(entry["reason"])), []).append(entry["name"])
    return "\n".join(
        f"- {kind}{'s' * (len(names) > 1)} {listing(names, _MOST_NAMES)}: {reason}"
        for (kind, reason), names in by_reason.items()
    )


def inspect(*, inputs: o.InputPaths = None, read: ReadOptions, console: Console) -> None:
    """Show what the inputs hold: roles, units, grid, calendar, usable models, unused parts and concerns."""
    found = heliogrid.inspect(inputs or (), **as_keywords(read))
    facts = {
        "files": f"{found['files']:,} ({', '.join(found['kinds'])})",
        "variables": listing(found.get("variables", ()), 60) or "none",
    }
    facts |= {role: about["read_from"] for role, about in found["roles"].items()}
    if grid := found.get("grid"):
        extent = [f"{key} {grid[key][0]:g} to {grid[key][1]:g}" for key in ("lat", "lon") if key in grid]
        facts["grid"] = "; ".join([grid["description"], *extent])
        facts["period"] = f"{found['period']}, {found['step']}, {found['calendar']} calendar"
        facts["dates"] = found["dates"]
    if gaps := found.get("gaps"):
        listed = listing(f"{gap['steps']:,} after {gap['after']}" for gap in gaps["first"])
        facts["gaps"] = f"{gaps['absent_steps']:,} steps are absent: {listed}" if listed else "none"
    facts["models"] = ", ".join(found["models"]) or "none can run"
    if found.get("models_to_fit"):
        facts["to be fitted"] = ", ".join(found["models_to_fit"])
    facts["set aside"] = _describe_unused(found.get("account", ())) or "nothing"
    facts["concerns"] = "\n".join(f"- {marked_text(concern)}" for concern in found["concerns"]) or "none"
    console.print_summary(found, facts, even_if_quiet=True)
