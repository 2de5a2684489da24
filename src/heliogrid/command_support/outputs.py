"""Checks on a command's outputs before the work, and the outputs that `heliogrid.write` does not make."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliogrid.errors import InputError
from heliogrid.io.inputs import split_variable
from heliogrid.io.write.publishing import check_harms_no_input, check_target, protecting, publish_bytes
from heliogrid.options import MethodOptions, WriteOptions

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


@contextmanager
def protecting_arguments(arguments: Iterable[Any], outputs: list[str]) -> Iterator[None]:
    """Within this, refuse to write to any file that one of a command's `arguments` may name."""
    texts = []
    for argument in arguments:
        values = argument if isinstance(argument, list | tuple) else [argument]
        texts += [str(text) for text in values if isinstance(text, str | Path)]
    texts += [text.partition("=")[2] for text in texts]  # as in --coef k=FILE
    with protecting([split_variable(text)[0] for text in texts if text], outputs[0]):
        for path in outputs:
            check_harms_no_input(path)
        yield


def check_output(path: str | None, overwrite: bool, suffixes: tuple[str, ...] = ()) -> None:
    """Refuse before the work an output that would be refused after it."""
    if path is None:
        return
    if suffixes and Path(path).suffix.lower() not in suffixes:
        raise InputError(f"'{path}' must end in {' or '.join(suffixes)}.")
    check_target(path, overwrite)


def check_format(path: str, options: WriteOptions) -> None:
    """Refuse before the work a format that `heliogrid.write` does not know, or cannot write in this way."""
    from heliogrid.io.write.targets import choose_format

    choose_format(path, options)


def write_figure(figure: "Figure", path: str, overwrite: bool) -> None:
    """Store a picture in the format that its name ends in."""
    from heliogrid.report.style import render_image

    publish_bytes(path, render_image(figure, Path(path).suffix.lower()[1:]), overwrite)


def scores_as_csv(scores: "pd.DataFrame") -> str:
    """Word the scores of `heliogrid.evaluate` as CSV."""
    from heliogrid.io.write.csv_file import csv_text

    return csv_text(scores)


def write_scores(scores: "pd.DataFrame", path: str, overwrite: bool) -> None:
    """Store the scores of `heliogrid.evaluate` as CSV or JSON."""
    is_csv = path.lower().endswith(".csv")
    text = scores_as_csv(scores) if is_csv else scores.to_json(orient="records", indent=2)
    publish_bytes(path, text.encode(), overwrite)


def write_estimate_report(
    path: str,
    result: "xr.Dataset",
    output: str,
    counts: Mapping[str, int | None],
    method: MethodOptions,
    write: WriteOptions,
) -> None:
    """Write the page about an estimate. Where `output` holds it whole, its pictures are drawn from there."""
    from heliogrid.calibration.store import load
    from heliogrid.report.reports import estimate_report

    is_stored_whole = Path(output).suffix in (".nc", ".zarr") and "{" not in output and not write.resamples
    stored = output if is_stored_whole and result["rs"].chunks else ""
    fit = load(method.calibration) if method.calibration else None
    estimate_report(result, counts, fit, stored).write(path, overwrite=True)
