"""Steps that several commands take."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from heliogrid.cli.console import Console
from heliogrid.cli.options import Read, Texts, Write
from heliogrid.errors import InputError


def required_output(output: str | None, example: str) -> str:
    if not output:
        raise InputError(f"No output was named. Add -o {example}.")
    return output


def check_file(
    path: str | None, suffixes: tuple[str, ...], overwrite: bool, inputs: Iterable[str] | None
) -> None:
    """Refuse before the work what would be refused after it."""
    from heliogrid.io.staging import check_target

    if path is not None:
        if Path(path).suffix.lower() not in suffixes:
            raise InputError(f"'{path}' must end in {' or '.join(suffixes)}.")
        check_target(path, overwrite, inputs or ())


def store(result: Any, output: str, write: Write, console: Console) -> dict[str, int]:
    import heliogrid

    with console.progress() as progress:
        return heliogrid.write(result, output, **asdict(write), progress=progress)


def store_bytes(path: str, content: bytes, overwrite: bool, inputs: Iterable[str] | None = None) -> None:
    from heliogrid.io.staging import publish_bytes

    publish_bytes(path, content, overwrite, inputs or ())


def store_report(
    path: str,
    title: str,
    facts: Mapping[str, str],
    figures: Mapping[str, Any],
    tables: Mapping[str, Any],
    console: Console,
) -> None:
    from heliogrid.report.page import Page, html_of
    from heliogrid.report.style import png_of

    pictures = {what: png_of(figure) for what, figure in figures.items()}
    store_bytes(
        path, html_of(Page(title, facts, console.warnings, pictures, tables, console.command)).encode(), True
    )


def role_facts(attrs: Mapping[str, Any]) -> dict[str, str]:
    return dict(json.loads(attrs["roles"]))


def reading_of(read: Read) -> Any:
    from heliogrid.weather.plan import Budget
    from heliogrid.weather.series import Reading

    said = read.keywords()
    return Reading(
        said["var"],
        said["units"],
        read.day,
        read.bbox,
        read.lat,
        read.lon,
        read.elevation,
        budget=Budget(read.memory),
    )


def weather_and_measurements(inputs: Texts, reference: Texts, read: Read, window: int = 0) -> tuple[Any, Any]:
    """The weather, and the measured radiation if that is apart: in --reference, or in tables beside grids."""
    import heliogrid
    from heliogrid.io.discover import discover_given
    from heliogrid.io.grids import GRID_KINDS

    options, given = read.keywords(), list(inputs or ())
    if not reference:
        kinds = discover_given(given)
        tables = [name for name, kind in kinds.items() if not kind & set(GRID_KINDS)]
        reference, given = (
            (tables, [name for name in given if name not in tables])
            if len(tables) < len(kinds)
            else (None, given)
        )
    if not reference:
        return heliogrid.open_weather(given, **options, window=window), None

    def only(for_rs: bool) -> dict[str, Any]:
        return options | {
            key: {r: v for r, v in options[key].items() if (r == "rs") == for_rs} for key in ("var", "units")
        }

    measured = heliogrid.open_weather(reference, **only(True), roles=["rs", "elevation"])
    return heliogrid.open_weather(given, **only(False), window=window), measured
