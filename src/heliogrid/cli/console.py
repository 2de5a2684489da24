"""What a command says: results on standard output, progress and warnings on standard error."""

import contextlib
import json
import logging
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from typer import Option

from heliogrid.cli.config import load_config
from heliogrid.errors import HeliogridWarning, recording
from heliogrid.messages import for_command_line

if TYPE_CHECKING:
    import pandas as pd

_LOG_SECONDS = 20  # between lines of progress where there is no terminal


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if hasattr(value, "to_dict"):
        return _plain(value.to_dict("records"))
    if isinstance(value, str):
        return for_command_line(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def printable(text: object) -> str:
    """A name from a file must not be able to steer the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else " " for letter in for_command_line(text)
    )


class _CompilingNotice(logging.Handler):
    """Says once that kernels are being compiled, since the run would otherwise seem to hang."""

    def __init__(self) -> None:
        super().__init__()
        self.is_wanted = True

    def emit(self, record: logging.LogRecord) -> None:
        if self.is_wanted:
            self.is_wanted = False
            print("Compiling for this machine, which takes some seconds. The code is kept.", file=sys.stderr)

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        log = logging.getLogger("heliogrid.compiling")
        earlier_level, self.is_wanted = log.level, True
        log.setLevel(logging.INFO)
        log.addHandler(self)
        try:
            yield
        finally:
            log.removeHandler(self)
            log.setLevel(earlier_level)


_compiling_notice = _CompilingNotice()


@dataclass
class Console:
    config: Annotated[
        str | None,
        Option(
            help="Read options and inputs from a TOML file.",
            metavar="FILE.toml",
            is_eager=True,
            callback=load_config,
        ),
    ] = None
    quiet: Annotated[bool, Option("--quiet", "-q", help="No progress and no summary. Warnings stay.")] = False
    json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False

    warnings: ClassVar[list[str]] = []

    def __post_init__(self) -> None:
        if self.quiet:
            _compiling_notice.is_wanted = False

    @classmethod
    @contextlib.contextmanager
    def listening(cls, arguments: list[str]) -> Iterator[None]:
        """For one run, print each of heliogrid's warnings once. Those of libraries are for developers."""
        cls.warnings = []

        def show(message: Any, category: type, *where: Any, **more: Any) -> None:
            if category is HeliogridWarning and for_command_line(message) not in cls.warnings:
                cls.warnings.append(for_command_line(message))
                print(f"warning: {printable(message)}", file=sys.stderr)

        with warnings.catch_warnings(), recording(["heliogrid", *arguments]), _compiling_notice.listening():
            warnings.simplefilter("always", HeliogridWarning)
            warnings.showwarning = show
            yield

    @contextlib.contextmanager
    def progress(self) -> Iterator[Callable[[int, int], None] | None]:
        if self.quiet:
            yield None
        elif sys.stderr.isatty():
            import rich.console
            import rich.progress

            with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
                task = bar.add_task("Working", total=None)
                yield lambda done, total: bar.update(task, completed=done, total=total)
        else:
            last_line = time.monotonic()

            def log(done: int, total: int) -> None:
                nonlocal last_line
                if time.monotonic() - last_line > _LOG_SECONDS:
                    last_line = time.monotonic()
                    print(f"progress: {done:,} of {total:,} blocks", file=sys.stderr, flush=True)

            yield log

    def say(
        self,
        summary: Mapping[str, Any],
        facts: Mapping[str, str],
        tables: "Mapping[str, pd.DataFrame] | None" = None,
        always: bool = False,
    ) -> None:
        """`summary` is for --json; `facts` and `tables` are for people.

        `always` is for a result that has no file.
        """
        if self.json:
            print(json.dumps(_plain({**summary, "warnings": self.warnings}), indent=2))
            return
        if self.quiet and not always:
            return
        width = max(map(len, facts), default=0)
        lines = [
            f"{key:<{width}}  {value}".replace("\n", "\n" + " " * (width + 2)) for key, value in facts.items()
        ]
        for title, frame in (tables or {}).items():
            lines += ["", title, *_aligned(frame)]
        print(printable("\n".join(lines).strip("\n")))


def _aligned(frame: "pd.DataFrame") -> list[str]:
    from heliogrid.report.page import cell_text

    columns = []
    for name, kind in frame.dtypes.items():
        cells = [str(name), *map(cell_text, frame[name].tolist())]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if kind.kind in "fiu" else cell.ljust(width) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
