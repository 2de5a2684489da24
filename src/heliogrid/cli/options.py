"""Turns the declarations in `heliogrid.options` into flags, and holds the flags that several commands share.

Nothing heavy is imported here, so that --help is quick.
"""

import dataclasses
import functools
import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

from typer import Argument, Option

from heliogrid.errors import InputError
from heliogrid.options import BoundingBox, Group, MethodOptions, WriteOptions, declared_options

OptionalText = str | None
Number = float | None
Texts = list[str] | None


def flag_name(group: Group, keyword: str) -> str:
    """Give the flag of a declared option, such as --date-order for `date_order`."""
    return declared_options(group)[keyword].flag or "--" + keyword.replace("_", "-")


def parameter_name(group: Group, keyword: str) -> str:
    """Give the name that typer and configs know a declared option by: its flag's, as `coef` is --coef."""
    return flag_name(group, keyword).partition("/")[0].removeprefix("--").replace("-", "_")


def declared(group: Group, keyword: str) -> Any:
    """Make typer's description of a declared option."""
    option = declared_options(group)[keyword]
    is_switch = option.placeholder is None
    return Option(
        flag_name(group, keyword), help=option.help, metavar=option.placeholder, show_default=not is_switch
    )


InputPaths = Annotated[
    Texts, Argument(help="Files, globs, folders, or the URL of a Zarr store.", show_default=False)
]
Output = Annotated[
    OptionalText, Option("--output", "-o", help="Where to write; the suffix sets the format.", metavar="OUT")
]
Start = Annotated[OptionalText, Option(help="The first day, as YYYY-MM-DD, YYYY-MM or YYYY.", metavar="DATE")]
End = Annotated[OptionalText, Option(help="The last day.", metavar="DATE")]
Reference = Annotated[
    Texts,
    Option(help="Measured radiation, if it is not among the inputs: stations or a grid.", metavar="FILE"),
]
ReportFlag = Annotated[
    OptionalText, Option(help="Also write a self-contained HTML page about the run.", metavar="OUT.html")
]
PointsFlag = Annotated[
    OptionalText, Option(help="Series at only these places: a table of names, lat and lon.", metavar="FILE")
]
OutUnits = Annotated[
    OptionalText, Option(help="'MJ m-2 d-1', 'W m-2' (a 24-hour mean) or 'kWh m-2 d-1'.", metavar="UNIT")
]
Albedo = Annotated[float, Option(help="The share of light that the ground reflects.", metavar="SHARE")]
# For commands that take one option of a group, and not all of it.
Geometry = Annotated[OptionalText, declared(MethodOptions, "geometry")]
CalibrationFlag = Annotated[OptionalText, declared(MethodOptions, "calibration")]
Terms = Annotated[Texts, declared(MethodOptions, "terms")]
TargetFlag = Annotated[OptionalText, declared(MethodOptions, "target")]
Overwrite = Annotated[bool, declared(WriteOptions, "overwrite")]


def require_output(output: str | None, example: str) -> str:
    """Return the output's name, or refuse a command that has none."""
    if not output:
        raise InputError(f"No output was named. Add -o {example}.")
    return output


def parse_pairs(texts: Texts, flag: str) -> dict[str, str]:
    """Read the values of a flag that is repeated as NAME=VALUE."""
    split = [text.partition("=") for text in texts or ()]
    if wrong := [key for key, sign, value in split if not (key.strip() and value.strip())]:
        raise InputError(f"{flag} takes NAME=VALUE, not '{wrong[0]}'.")
    return {key.strip(): value.strip() for key, _, value in split}


def parse_point(text: str) -> list[float]:
    """Read LAT,LON in degrees."""
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError as error:
        raise InputError("--point takes a latitude and a longitude in degrees, as in 45.5,-120.2.") from error


def takes_pairs(field: dataclasses.Field) -> bool:
    """Tell whether an option is a dict in Python, and so NAME=VALUE on the command line."""
    return typing.get_origin(field.type) is Mapping


def _type_on_command_line(field: dataclasses.Field) -> Any:
    """Narrow an option's type in Python to what can be typed: a file's name stands for a Dataset."""
    kinds = typing.get_args(field.type) or (field.type,)
    if takes_pairs(field) or Sequence[str] in kinds:
        return Texts
    if BoundingBox in kinds:
        return tuple[float, float, float, float] | None
    kind = next((kind for kind in (str, bool, float, int) if kind in kinds), str)
    return kind | None if field.default is None else kind


def _make_parameters(group: Group) -> list[inspect.Parameter]:
    return [
        inspect.Parameter(
            parameter_name(group, field.name),
            inspect.Parameter.KEYWORD_ONLY,
            default=None if takes_pairs(field) else field.default,
            annotation=Annotated[_type_on_command_line(field), declared(group, field.name)],
        )
        for field in dataclasses.fields(group)
    ]


def _gather(group: Group, values: dict[str, Any]) -> Any:
    """Take the values of a group's flags out of `values`, and make the group of them."""
    keywords = {}
    for field in dataclasses.fields(group):
        value = values.pop(parameter_name(group, field.name))
        keywords[field.name] = (
            parse_pairs(value, flag_name(group, field.name)) if takes_pairs(field) else value
        )
    return group(**keywords)


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command that takes groups of options, so that typer sees each option as a parameter."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if dataclasses.is_dataclass(each.annotation)
    }
    parameters = [each for name, each in own.items() if name not in groups]
    parameters += [each for group in groups.values() for each in _make_parameters(group)]

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        gathered = {name: _gather(group, values) for name, group in groups.items()}
        command(**values, **gathered)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return expanded
