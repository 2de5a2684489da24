"""What a command says: results on standard output, progress and warnings on standard error."""

import contextlib
import json
import logging
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import heliogrid
from heliogrid.errors import HeliogridWarning, recording
from heliogrid.messages import for_command_line
from heliogrid.options import WriteOptions, as_keywords

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_LOG_SECONDS = 20  # between lines of progress where there is no terminal


def _for_json(value: Any) -> Any:
    """Turn a summary into plain lists and dicts. JSON has no NaN and no infinity, so they become null."""
    if isinstance(value, Mapping):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    if hasattr(value, "to_dict"):
        return _for_json(value.to_dict("records"))
    if isinstance(value, str):
        return for_command_line(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def for_terminal(text: object) -> str:
    """Word a text with flags, and blank its control codes: a name in a file must not steer the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else " " for letter in for_command_line(text)
    )


def _align_columns(frame: "pd.DataFrame") -> list[str]:
    from heliogrid.command_support.results import format_cell

    columns = []
    for name, kind in frame.dtypes.items():
        cells = [str(name), *map(format_cell, frame[name].tolist())]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if kind.kind in "fiu" else cell.ljust(width) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


class _CompilingNotice(logging.Handler):
    """Says once that kernels are being compiled, since the run would otherwise seem to hang."""

    def __init__(self, console: "Console") -> None:
        super().__init__()
        self.console, self.was_given = console, False

    def emit(self, record: logging.LogRecord) -> None:
        if not (self.was_given or self.console.quiet):
            self.was_given = True
            print("Compiling for this machine, which takes some seconds. The code is kept.", file=sys.stderr)

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        log = logging.getLogger("heliogrid.compiling")
        earlier_level = log.level
        log.setLevel(logging.INFO)
        log.addHandler(self)
        try:
            yield
        finally:
            log.removeHandler(self)
            log.setLevel(earlier_level)


class Console:
    """Prints the warnings, the progress and the summary of one command."""

    def __init__(self, owns_process: bool = False) -> None:
        self.owns_process = owns_process  # False where another program calls `main`
        self.quiet = False
        self.json = False
        self.warnings: list[str] = []

    @contextlib.contextmanager
    def listening(self, arguments: list[str]) -> Iterator[None]:
        """Print each of heliogrid's warnings once. Those of libraries are for developers, and are dropped."""

        def show(message: Any, category: type, *where: Any, **more: Any) -> None:
            if category is HeliogridWarning and for_command_line(message) not in self.warnings:
                self.warnings.append(for_command_line(message))
                print(f"warning: {for_terminal(message)}", file=sys.stderr)

        notice = _CompilingNotice(self)
        with warnings.catch_warnings(), recording(["heliogrid", *arguments]), notice.listening():
            warnings.simplefilter("always", HeliogridWarning)
            warnings.showwarning = show
            yield

    @contextlib.contextmanager
    def _progress(self) -> Iterator[Callable[[int, int], None] | None]:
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

    def write(self, result: "xr.Dataset", output: str, options: WriteOptions) -> dict[str, int | None]:
        """Call `heliogrid.write`, show its progress, and return its counts."""
        with self._progress() as progress:
            return heliogrid.write(result, output, **as_keywords(options), progress=progress)

    def print_summary(
        self,
        for_json: Mapping[str, Any],
        lines: Mapping[str, str],
        tables: "Mapping[str, pd.DataFrame] | None" = None,
        even_if_quiet: bool = False,
    ) -> None:
        """Print `for_json` under --json, and otherwise `lines` by their labels and `tables` by their titles.

        `even_if_quiet` is for a result that has no file.
        """
        if self.json:
            print(json.dumps(_for_json({**for_json, "warnings": self.warnings}), indent=2))
            return
        if self.quiet and not even_if_quiet:
            return
        width = max(map(len, lines), default=0)
        indent = "\n" + " " * (width + 2)
        printed = [f"{label:<{width}}  {line}".replace("\n", indent) for label, line in lines.items()]
        for title, frame in (tables or {}).items():
            printed += ["", title, *_align_columns(frame)]
        print(for_terminal("\n".join(printed).strip("\n")))
