"""The command models."""

from typing import Annotated, Any

from typer import Argument

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console


def _list_coefficients(model: dict[str, Any]) -> str:
    unset = "to be given or fitted" if model["to_fit"] else "worked out unless given"
    values = model["coefficients"].items()
    return "\n".join(f"{name}: {unset if value is None else value}" for name, value in values)


def _describe_model(model: dict[str, Any], presets: list[str]) -> dict[str, str]:
    before, after = model["window"]
    texts = model | {
        "inputs": ", ".join(model["inputs"]),
        "optional": ", ".join(model["optional"]),
        "coefficients": _list_coefficients(model),
        "window": f"{before} days before and {after} after" if before or after else "",
        "presets": ", ".join(presets),
    }
    return {key.replace("_", " "): text for key, text in texts.items() if text and key != "to_fit"}


def models(
    *,
    name: Annotated[o.OptionalText, Argument(help="A model or preset to show in full.")] = None,
    console: Console,
) -> None:
    """List the models and presets: equations, inputs, coefficients and sources."""
    table = heliogrid.list_models()
    if name is not None:
        (model,) = heliogrid.list_models(name).to_dict("records")
        presets = table.loc[table["preset_of"] == model["name"], "name"].tolist()
        console.print_summary(model, _describe_model(model, presets), even_if_quiet=True)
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
    console.print_summary(
        {"models": table}, {"More on one": "heliogrid models NAME"}, groups, even_if_quiet=True
    )
