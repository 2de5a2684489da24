"""The command line: its commands, and how a run ends."""

import contextlib
import errno
import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from heliogrid.cli import process
from heliogrid.cli.commands.calibrate import calibrate
from heliogrid.cli.commands.demo import demo
from heliogrid.cli.commands.estimate import estimate
from heliogrid.cli.commands.evaluate import evaluate
from heliogrid.cli.commands.export import export
from heliogrid.cli.commands.fill import fill
from heliogrid.cli.commands.hourly import hourly
from heliogrid.cli.commands.inspect import inspect as inspect_inputs
from heliogrid.cli.commands.models import models
from heliogrid.cli.commands.plot import plot
from heliogrid.cli.commands.summarize import summarize
from heliogrid.cli.commands.terrain import terrain
from heliogrid.cli.commands.tilt import tilt
from heliogrid.cli.config import add_config_tables, load_config
from heliogrid.cli.console import Console, for_terminal
from heliogrid.cli.help import GroupedCommand
from heliogrid.cli.options import expand_groups
from heliogrid.errors import InputError
from heliogrid.version import __version__

_COMMANDS = (
    *(demo, inspect_inputs, models, estimate, calibrate, evaluate, fill),
    *(summarize, plot, terrain, tilt, hourly, export),
)
_WRITTEN_OPTIONS = ("output", "report")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"heliogrid {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", is_eager=True, callback=_show_version)
    ] = False,
) -> None:
    """Daily maps of solar radiation from gridded temperature. Start with: heliogrid demo"""


def _protecting_inputs(values: Mapping[str, Any]) -> contextlib.AbstractContextManager[None]:
    """Within this, refuse to write to a file that any of the command's other options may read."""
    written = [str(values[name]) for name in _WRITTEN_OPTIONS if values.get(name)]
    if not written:
        return contextlib.nullcontext()
    from heliogrid.command_support.outputs import protecting_arguments

    return protecting_arguments([values[name] for name in values if name not in _WRITTEN_OPTIONS], written)


def _register(command: Callable[..., None]) -> None:
    """Add a command to the program, with the options that every command has."""
    expanded = expand_groups(command)

    def entry(
        *,
        context: typer.Context,
        config: Annotated[
            str | None,
            typer.Option(
                help="Read options and inputs from a TOML file.",
                metavar="FILE.toml",
                is_eager=True,
                callback=load_config,
            ),
        ] = None,
        quiet: Annotated[
            bool, typer.Option("--quiet", "-q", help="No progress and no summary. Warnings stay.")
        ] = False,
        json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
        **values: Any,
    ) -> None:
        console = context.ensure_object(Console)
        console.quiet, console.json = quiet, json
        values = add_config_tables(context, values)
        if console.owns_process:
            process.get_ready(reads_data=bool(values.get("inputs")))
        # The output of export is a folder, and it checks each file itself.
        with _protecting_inputs({} if command is export else {**values, "config": config}):
            expanded(**values, console=console)

    own = [each for each in inspect.signature(expanded).parameters.values() if each.name != "console"]
    general = [each for each in inspect.signature(entry).parameters.values() if each.name != "values"]
    entry.__signature__ = inspect.Signature([*own, *general])  # type: ignore[attr-defined]
    entry.__annotations__ = {each.name: each.annotation for each in (*own, *general)}
    summary = " ".join(str(command.__doc__).split("\n\n")[0].split())  # typer would cut it to fit a line
    app.command(command.__name__, cls=GroupedCommand, help=command.__doc__, short_help=summary)(entry)


for _command in _COMMANDS:
    _register(_command)


def main(arguments: list[str], own_process: bool = False) -> int:
    """Run a command. The exit status is 0, 2 for a fault in the input or the call, or 1 for any other."""
    console = Console(own_process)
    try:
        with console.listening(arguments):
            app(arguments, prog_name="heliogrid", obj=console)
    except SystemExit as ended:
        if ended.code == 130:
            print("Interrupted. The same command with --resume goes on from here.", file=sys.stderr)
        return 1 if ended.code == 130 else int(ended.code or 0)
    except InputError as error:
        print(f"error: {for_terminal(error)}", file=sys.stderr)
        return 2
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
        remedy = " Make room, then run the same command with --resume." if full else ""
        print(f"error: {for_terminal(error)}.{remedy}", file=sys.stderr)
        return 1
    return 0


def run() -> None:
    """Run the program `heliogrid`."""
    process.tune()
    process.end(main(sys.argv[1:], own_process=True))
