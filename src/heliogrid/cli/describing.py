"""The commands inspect and models."""

from typing import Annotated, Any

from typer import Argument

from heliogrid.cli import common
from heliogrid.cli import options as o
from heliogrid.cli.console import Console


def inspect(*, inputs: o.Inputs = None, read: o.Read, console: Console) -> None:
    """Show what the inputs hold: roles, units, grid, calendar, usable models and concerns."""
    from heliogrid.analysis.inspection import inspect_files
    from heliogrid.errors import listing
    from heliogrid.io.inputs import input_files

    reading = common.reading_of(read)
    found = inspect_files(input_files(inputs or (), reading), reading, read.stations, read.date_order)
    facts = {
        "files": f"{found['files']:,} ({', '.join(found['kinds'])})",
        "variables": listing(found.get("variables", ()), 60) or "none",
    }
    facts |= {role: said["read_from"] for role, said in found["roles"].items()}
    if grid := found.get("grid"):
        extent = [f"{key} {grid[key][0]:g} to {grid[key][1]:g}" for key in ("lat", "lon") if key in grid]
        facts["grid"] = "; ".join([grid["description"], *extent])
        facts["period"] = f"{found['period']}, {found['step']}, {found['calendar']} calendar"
    if gaps := found.get("gaps"):
        listed = listing(f"{gap['steps']:,} after {gap['after']}" for gap in gaps["first"])
        facts["gaps"] = f"{gaps['absent_steps']:,} steps are absent: {listed}" if listed else "none"
    facts["models"] = ", ".join(found["models"]) or "none can run"
    facts |= {"to be fitted": ", ".join(found["models_to_fit"])} if found.get("models_to_fit") else {}
    console.say(
        found,
        {**facts, "concerns": "\n".join(f"- {concern}" for concern in found["concerns"]) or "none"},
        always=True,
    )


def _record(model: Any) -> dict[str, Any]:
    defaults = {c.name: None if c.default != c.default else c.default for c in model.coefficients}
    site = model.site and f"{model.site.name} ({model.site.lat:g} N, {model.site.lon:g} E)"
    return {
        "name": model.name,
        "equation": model.equation,
        "inputs": list(model.inputs),
        "optional": [role for role in model.roles if role not in model.inputs],
        "coefficients": defaults,
        "to_fit": not model.teacher and any(c.default is None for c in model.coefficients),
        "window": list(model.window),
        "geometry": model.geometry,
        **{
            key: getattr(model, key) or None
            for key in ("step", "preset_of", "source", "note", "warning", "unavailable")
        },
        "site": site,
    }


def _in_detail(record: dict[str, Any], presets: list[str]) -> dict[str, str]:
    said = {
        key: ", ".join(value) if key in ("inputs", "optional") else value for key, value in record.items()
    }
    unset = "to be given or fitted" if record["to_fit"] else "worked out unless given"
    said["coefficients"] = "\n".join(
        f"{name}: {unset if value is None else value}" for name, value in record["coefficients"].items()
    )
    said["window"] = "{} days before and {} after".format(*record["window"]) if any(record["window"]) else ""
    return {
        key.replace("_", " "): value
        for key, value in {**said, "to_fit": "", "presets": ", ".join(presets)}.items()
        if value
    }


def models(
    *, name: Annotated[o.Text, Argument(help="A model or preset to show in full.")] = None, console: Console
) -> None:
    """List the models and presets: equations, inputs, coefficients and sources."""
    import pandas as pd

    from heliogrid.models.registry import MODELS, look_up

    if name is not None:
        record = _record(look_up(name))
        console.say(
            record,
            _in_detail(record, [m.name for m in MODELS.values() if m.preset_of == record["name"]]),
            always=True,
        )
        return
    records = [_record(model) for model in MODELS.values()]
    groups: dict[str, list] = {
        "Models that are ready to run": [],
        "Models to fit with heliogrid calibrate": [],
        "Presets": [],
    }
    for record in records:
        equation = f"unavailable: {record['unavailable']}" if record["unavailable"] else record["equation"]
        group = list(groups)[2 if record["preset_of"] else int(record["to_fit"])]
        groups[group].append(
            {"name": record["name"], "needs": ", ".join(record["inputs"]), "equation": equation}
        )
    hint = {"More on one": "heliogrid models NAME"}
    console.say(
        {"models": records}, hint, {title: pd.DataFrame(rows) for title, rows in groups.items()}, always=True
    )
