"""The facts about a result that a command's summary gives."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

import heliogrid
from heliogrid.analysis import advice
from heliogrid.core.grid import Grid
from heliogrid.core.time_axis import TimeAxis
from heliogrid.decode.coordinates import find_result_grid
from heliogrid.decode.time.parse import find_time_axis
from heliogrid.engine.record import RunRecord, find_record


class ResultFacts(NamedTuple):
    """Where and when a result has values, and what is known of its run."""

    grid: Grid
    time: TimeAxis
    record: RunRecord


def describe_result(result: xr.Dataset) -> ResultFacts:
    """Find the grid, the time axis and the record of a result."""
    return ResultFacts(find_result_grid(result, "rs"), find_time_axis(result), find_record(result))


def describe_roles(result: xr.Dataset) -> dict[str, str]:
    """Say what each role of a result or a calibration was read from."""
    return dict(json.loads(result.attrs["roles"]))


def describe_inputs_used(counts: Mapping[str, int | None]) -> str:
    """Say how many values each set of inputs gave."""
    return advice.describe_inputs_used(counts)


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
