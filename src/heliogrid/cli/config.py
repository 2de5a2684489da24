"""--config: a TOML file's keys become the defaults of the options, so the command line wins."""

import dataclasses
import tomllib
from typing import Any

from typer import Context

from heliogrid.cli.options import parameter_name, takes_pairs
from heliogrid.errors import InputError, check_choice
from heliogrid.options import MethodOptions, ReadOptions

# These are tables in a config, and the command line adds to them, key by key.
_TABLES = [
    parameter_name(group, field.name)
    for group in (ReadOptions, MethodOptions)
    for field in dataclasses.fields(group)
    if takes_pairs(field)
]
_ALIASES = {"o": "output", "out": "output", "input": "inputs", "coefficients": "coef", "with": "extras"}


def _normalise_keys(table: dict[str, Any]) -> dict[str, Any]:
    keys = (key.lstrip("-").replace("-", "_") for key in table)
    return {_ALIASES.get(key, key): value for key, value in zip(keys, table.values(), strict=True)}


def _as_default(value: Any, parameter: Any) -> Any:
    """Write a value from TOML as it would be typed after its flag."""
    if isinstance(value, dict):
        return [f"{key}={item}" for key, item in value.items()]
    if isinstance(value, list):
        return [",".join(map(str, item)) if isinstance(item, list) else str(item) for item in value]
    if parameter.multiple or parameter.nargs == -1:
        return [str(value)]
    return value if isinstance(value, bool) else str(value)


def load_config(context: Context, path: str | None) -> str | None:
    """Make the keys of a config the defaults of the command's options.

    Keys at the top serve each command that has them; a table named after a command serves it alone.
    """
    if path is None:
        return None
    from heliogrid.command_support.config_text import read_config_text

    try:
        whole = _normalise_keys(tomllib.loads(read_config_text(path)))
    except (OSError, ValueError) as error:
        raise InputError(
            f"The config {path} cannot be read: {getattr(error, 'strerror', None) or error}. It must be a "
            "TOML file."
        ) from error
    commands = context.find_root().command.commands  # type: ignore[attr-defined]
    sections = {
        name: _normalise_keys(whole.pop(name)) for name in commands if isinstance(whole.get(name), dict)
    }
    known = {
        name: {p.name: p for p in command.params if p.name != "config"} for name, command in commands.items()
    }
    every_key = sorted(set().union(*known.values()))
    for key in whole:
        check_choice(f"key in {path}", key, every_key)
    for name, section in sections.items():
        for key in section:
            check_choice(f"key for {name} in {path}", key, known[name])
    parameters, values = known[context.info_name], whole | sections.get(str(context.info_name), {})
    defaults = {
        key: _as_default(value, parameters[key]) for key, value in values.items() if key in parameters
    }
    context.default_map = defaults
    context.meta["configured"] = {key: defaults[key] for key in _TABLES if key in defaults}
    return path


def add_config_tables(context: Context, values: dict[str, Any]) -> dict[str, Any]:
    """Put the config's NAME=VALUE pairs in front of those of the command line, which therefore win."""
    configured = context.meta.get("configured", {})
    return values | {key: [*pairs, *(values[key] or ())] for key, pairs in configured.items()}
