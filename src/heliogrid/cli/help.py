"""--help, with the options under headings."""

from typing import Any

from typer.core import TyperCommand

from heliogrid.cli.options import parameter_name
from heliogrid.options import (
    ComputeOptions,
    Group,
    MethodOptions,
    ReadOptions,
    WriteOptions,
    declared_options,
)


def _names_in(group: Group) -> list[str]:
    return [parameter_name(group, keyword) for keyword in declared_options(group)]


_OTHER = "Options"  # the heading of what no other heading holds
_AREA = ["start", "end", "bbox", "points", "point", "mask", "land_only"]
_HEADINGS = {
    "Model": _names_in(MethodOptions),
    "Period and area": _AREA,
    "Reading the inputs": [name for name in _names_in(ReadOptions) if name not in (*_AREA, "memory")],
    "Writing": ["out_units", "report", *_names_in(WriteOptions)],
    "Computing": [*_names_in(ComputeOptions), "memory"],
    "General": ["config", "quiet", "json", "help"],
}
_HEADING_BY_OPTION = {option: heading for heading, options in _HEADINGS.items() for option in options}


class GroupedCommand(TyperCommand):
    """A command whose help lists its options under headings."""

    # Some releases of typer bring their own copy of click, so its classes cannot be named here.
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Arguments", _OTHER, *_HEADINGS)}
        for parameter in self.get_params(ctx):
            is_argument = parameter.param_type_name == "argument"
            heading = "Arguments" if is_argument else _HEADING_BY_OPTION.get(str(parameter.name), _OTHER)
            if row := parameter.get_help_record(ctx):
                sections[heading].append(row)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
