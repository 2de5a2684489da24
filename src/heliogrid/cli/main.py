"""The command line: its commands, and how a run ends."""

import errno
import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from heliogrid.cli import (
    calibrating,
    demo,
    describing,
    estimating,
    evaluating,
    exporting,
    presenting,
    process,
    surfaces,
)
from heliogrid.cli.common import protect_inputs
from heliogrid.cli.config import merged
from heliogrid.cli.console import Console, printable
from heliogrid.cli.help import GroupedCommand
from heliogrid.cli.options import with_groups
from heliogrid.errors import InputError
from heliogrid.version import __version__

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


def _register(command: Callable[..., None]) -> None:
    flat = with_groups(command)

    def entry(context: typer.Context, **values: Any) -> None:
        values = merged(context, values)
        if context.obj:  # `own_process`
            process.get_ready(reads_data=bool(values.get("inputs")))
        # The output of export is a folder, and it checks each file itself.
        with protect_inputs({} if command is exporting.export else values):
            flat(**values)

    context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    entry.__signature__ = inspect.Signature([context, *inspect.signature(flat).parameters.values()])  # type: ignore[attr-defined]
    entry.__annotations__ = {"context": typer.Context, **flat.__annotations__}
    summary = " ".join(str(command.__doc__).split("\n\n")[0].split())  # typer would cut it to fit a line
    app.command(command.__name__, cls=GroupedCommand, help=command.__doc__, short_help=summary)(entry)


for _command in (
    demo.demo,
    describing.inspect,
    describing.models,
    estimating.estimate,
    calibrating.calibrate,
    evaluating.evaluate,
    calibrating.fill,
    presenting.summarize,
    presenting.plot,
    surfaces.terrain,
    surfaces.tilt,
    surfaces.hourly,
    exporting.export,
):
    _register(_command)


def main(arguments: list[str], own_process: bool = False) -> int:
    """Run a command. The exit status is 0, 2 for a fault in the input or the call, or 1 for any other."""
    try:
        with Console.listening(arguments):
            app(arguments, prog_name="heliogrid", obj=own_process)
    except SystemExit as ended:
        if ended.code == 130:
            print("Interrupted. The same command with --resume goes on from here.", file=sys.stderr)
        return 1 if ended.code == 130 else int(ended.code or 0)
    except InputError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        return 2
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
        remedy = " Make room, then run the same command with --resume." if full else ""
        print(f"error: {printable(error)}.{remedy}", file=sys.stderr)
        return 1
    return 0


def run() -> None:
    """The program `heliogrid`."""
    process.tune()
    process.end(main(sys.argv[1:], own_process=True))
