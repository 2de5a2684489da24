"""The commands inspect and models."""

from typing import Annotated, Any

from typer import Argument

from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.errors import listing
from heliogrid.messages import marked_text


def inspect(*, inputs: o.Inputs = None, read: o.Read, console: Console) -> None:
    """Show what the inputs hold: roles, units, grid, calendar, usable models and concerns."""
    import heliogrid

    found = heliogrid.inspect(inputs or (), **read.keywords())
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
    facts["concerns"] = "\n".join(f"- {marked_text(concern)}" for concern in found["concerns"]) or "none"
    console.say(found, facts, always=True)


def _coefficient_lines(model: dict[str, Any]) -> str:
    unset = "to be given or fitted" if model["to_fit"] else "worked out unless given"
    values = model["coefficients"].items()
    return "\n".join(f"{name}: {unset if value is None else value}" for name, value in values)


def _in_detail(model: dict[str, Any], presets: list[str]) -> dict[str, str]:
    before, after = model["window"]
    texts = model | {
        "inputs": ", ".join(model["inputs"]),
        "optional": ", ".join(model["optional"]),
        "coefficients": _coefficient_lines(model),
        "window": f"{before} days before and {after} after" if before or after else "",
        "presets": ", ".join(presets),
    }
    return {key.replace("_", " "): text for key, text in texts.items() if text and key != "to_fit"}


def models(
    *, name: Annotated[o.Text, Argument(help="A model or preset to show in full.")] = None, console: Console
) -> None:
    """List the models and presets: equations, inputs, coefficients and sources."""
    import heliogrid

    table = heliogrid.list_models()
    if name is not None:
        (model,) = heliogrid.list_models(name).to_dict("records")
        presets = table.loc[table["preset_of"] == model["name"], "name"].tolist()
        console.say(model, _in_detail(model, presets), always=True)
        return
    refusals = table["unavailable"].map("unavailable: {}".format, na_action="ignore")
    shown = table[["name"]].assign(
        needs=table["inputs"].map(", ".join), equation=refusals.fillna(table["equation"])
    )
    is_preset = table["preset_of"].notna()
    groups = {
        "Models that are ready to run": shown[~is_preset & ~table["to_fit"]],
        "Models to fit with heliogrid calibrate": shown[~is_preset & table["to_fit"]],
        "Presets": shown[is_preset],
    }
    console.say({"models": table}, {"More on one": "heliogrid models NAME"}, groups, always=True)
