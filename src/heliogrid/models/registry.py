"""Every model and preset by name. It finds them in the files of this folder."""

import importlib
import math
import pkgutil
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import heliogrid.models
from heliogrid.errors import InputError, check_choice
from heliogrid.messages import command, flag, for_command_line
from heliogrid.models import regression
from heliogrid.models.declare import declared_in
from heliogrid.models.record import Model
from heliogrid.models.terms import split_terms

DEFAULT = "hargreaves"
# The order in which models are listed. Those of any other file follow.
_FIRST_FILES = (
    "hargreaves",
    "learned",
    "bristow_campbell",
    "thornton_running",
    "de_jong_stewart",
    "regression",
    "linear",
    "neighbours",
    "presets",
    "malaysia",
)


def _models_in(file: ModuleType) -> list[Model]:
    """Those that `@model` declares, and those in the file's tuple `MODELS`, such as presets."""
    return [*getattr(file, "MODELS", ()), *declared_in(file)]


def _find_models() -> dict[str, Model]:
    found = [file.name for file in pkgutil.iter_modules(heliogrid.models.__path__) if file.name != "registry"]
    models: dict[str, Model] = {}
    for file in dict.fromkeys([*_FIRST_FILES, *found]):
        for model in _models_in(importlib.import_module(f"heliogrid.models.{file}")):
            if models.setdefault(model.name, model) is not model:
                raise ValueError(f"models/{file}.py declares {model.name}, and that name is taken.")
    return models


MODELS = _find_models()
_ALIASES = {
    "linear": "regression",
    **{f"pm{number}": f"malaysia-pm{number}" for number in range(1, 13)},
    **{place: f"tamil-nadu-{place}" for place in ("chennai", "kodaikanal", "coimbatore")},
}


def look_up(name: str) -> Model:
    """Find a model or a preset by its name, or refuse the name."""
    key = str(name).strip().lower().replace("_", "-")
    key = _ALIASES.get(key, key)
    check_choice("model", key, MODELS, see=f"{command('models')} lists them all.")
    return MODELS[key]


def find_model(name: str, terms: str | Sequence[str] | None = None, target: str | None = None) -> Model:
    """Find a model that can run. `terms` and `target` shape a regression."""
    model = look_up(name)
    if model.unavailable:
        raise InputError(
            f"{model.name} cannot be run: {model.unavailable}. Fit {flag('--model', 'regression')} instead."
        )
    if not terms and not target:
        return model
    if model.name != "regression":
        raise InputError(
            f"{flag('--terms')} and {flag('--target')} belong to {flag('--model', 'regression')}, not "
            f"{model.name}."
        )
    texts = [terms] if isinstance(terms, str) else terms or ()
    chosen = [term for text in texts for term in split_terms(text)]
    return regression.regression(chosen or None, target or "rs")


def describe_model(model: Model) -> dict[str, Any]:
    """Give the row of `list_models` for one model."""
    # A default of NaN stands for a value that the model works out for itself.
    defaults = {
        each.name: None if each.default is None or math.isnan(each.default) else each.default
        for each in model.coefficients
    }
    site = model.site and f"{model.site.name} ({model.site.lat:g} N, {model.site.lon:g} E)"
    texts = ("step", "preset_of", "source", "note", "warning", "unavailable")
    return {
        "name": model.name,
        "equation": model.equation,
        "inputs": list(model.inputs),
        "optional": [role for role in model.roles if role not in model.inputs],
        "coefficients": defaults,
        "to_fit": not model.teacher and any(each.default is None for each in model.coefficients),
        "window": list(model.window),
        "geometry": model.geometry,
        **{key: for_command_line(getattr(model, key) or "") or None for key in texts},
        "site": site,
    }
