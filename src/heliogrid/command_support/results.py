"""The facts about a result that a command's summary gives."""

from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

import heliogrid
from heliogrid.analysis.advice import describe_inputs_used
from heliogrid.core.grid import Grid
from heliogrid.core.time_axis import TimeAxis
from heliogrid.decode.coordinates import find_result_grid
from heliogrid.decode.time.parse import find_time_axis
from heliogrid.engine.record import RunRecord, find_record, roles_in_attributes

__all__ = [
    "count_origins",
    "describe_inputs_used",
    "describe_result",
    "format_cell",
    "roles_in_attributes",
    "tabulate_solar_resource",
]


class ResultFacts(NamedTuple):
    """Where and when a result has values, and what is known of its run."""

    grid: Grid
    time: TimeAxis
    record: RunRecord


def describe_result(result: xr.Dataset) -> ResultFacts:
    """Find the grid, the time axis and the record of a result."""
    return ResultFacts(find_result_grid(result, "rs"), find_time_axis(result), find_record(result))


def format_cell(value: object) -> str:
    """Word a value of a table as the reports do."""
    from heliogrid.report.page import cell_text

    return cell_text(value)


def count_origins(filled: xr.Dataset) -> dict[str, int]:
    """Count the values of a filled record by their origin, the commonest first."""
    from heliogrid.io.write.rows import to_rows

    return to_rows(filled, "rs")["origin"].value_counts().to_dict()


def tabulate_solar_resource(
    summary: xr.Dataset, inputs: list[str], options: dict[str, Any]
) -> pd.DataFrame | None:
    """List the annual totals of the whole area or of each region. An ensemble has no one area mean."""
    from heliogrid.io.write.rows import to_rows

    if find_result_grid(summary, "rs").has_members:
        return None
    if "csp_share" not in summary:
        summary = heliogrid.summarize(inputs, "year", area_mean=True, **options)
    return to_rows(summary[["rs_total_kwh", "dni_total_kwh", "csp_share"]].compute(), "rs_total_kwh")
