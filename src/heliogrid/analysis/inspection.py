"""What the inputs hold and what could go wrong with them, from their headers and a few blocks of values."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from heliogrid.calibration.selection import can_run
from heliogrid.core.account import list_account, warn_about_reading
from heliogrid.core.blocks import spread_sample
from heliogrid.core.grid import Grid
from heliogrid.core.provenance import Cause, Entry, InputPart, SetAsideError
from heliogrid.core.quantities import INTERNAL
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Weather
from heliogrid.decode.reading import EVERY_ROLE, Reading
from heliogrid.engine.counts import CountTotals, warn_about_counts
from heliogrid.engine.recipe import Recipe, make_member
from heliogrid.engine.result import build_result
from heliogrid.engine.schedule import merge_graphs, stream
from heliogrid.errors import HeliogridWarning, InputError, warn
from heliogrid.io.discover import FoundFiles
from heliogrid.io.files import InputFile
from heliogrid.io.grids.sources import open_datasets
from heliogrid.io.inputs import read_weather
from heliogrid.io.kinds import GRID_KINDS
from heliogrid.io.write.jobs import prepare_result
from heliogrid.messages import Message, marked_text
from heliogrid.models.inputs import PAIR
from heliogrid.models.registry import DEFAULT, MODELS

MOST_FILES_OF_A_KIND = 120
_SAMPLED_BLOCKS, _LISTED_GAPS = 3, 10


def _sample_files(files: list[InputFile]) -> list[InputFile]:
    """Keep only the first and the last files of a long series with like names."""
    series = defaultdict(list)
    for file in files:
        series[re.sub(r"\d+", "", file.name)].append(file)
    half = MOST_FILES_OF_A_KIND // 2
    chosen = []
    for alike in series.values():
        chosen += alike if len(alike) <= MOST_FILES_OF_A_KIND else alike[:half] + alike[-half:]
    return chosen


def _readable(files: list[InputFile]) -> list[InputFile]:
    kept = []
    for file in files:
        try:
            if file.kind in GRID_KINDS:
                open_datasets(file)
            kept.append(file)
        except InputError as error:
            warn(error.marked)
    return kept


def _gaps(time: TimeAxis) -> dict[str, Any]:
    jumps = np.diff(time.numbers) - 1
    after = np.flatnonzero(jumps)[:_LISTED_GAPS]
    listed = [{"after": time[[k]].labels()[0], "steps": int(jumps[k])} for k in after]
    return {"absent_steps": int(jumps.sum()), "first": listed}


def _try_default(weather: Weather) -> None:
    """Its warnings are the concerns about the values."""
    weather.require(PAIR, DEFAULT)
    result = prepare_result(
        build_result(
            weather, Recipe((make_member(MODELS[DEFAULT], {}, weather.grid),)), weather.steps_of(PAIR)
        )
    )
    if result.counts_by_block:
        keys, totals = [block_counts.key for block_counts in result.counts_by_block], CountTotals()
        sample = [keys[k] for k in spread_sample(len(keys), _SAMPLED_BLOCKS)]
        stream(
            merge_graphs([result.dataset["rs"].data]),
            sample,
            lambda _, block_counts: totals.add(block_counts),
        )
        counts = totals.checked()
        if counts["valid"] or len(sample) == len(keys):
            warn_about_counts(counts)


def _grid_facts(grid: Grid) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "description": grid.describe(),
        "sizes": dict(grid.sizes),
        "crs": grid.crs and grid.crs.name,
    }
    for key, name in (("lat", grid.lat_name), ("lon", grid.lon_name)):
        if name:
            degrees = grid.coords[name].values
            facts[key] = [round(float(np.nanmin(degrees)), 4), round(float(np.nanmax(degrees)), 4)]
    return facts


def _describe(weather: Weather, whole: bool) -> dict[str, Any]:
    grid, provenance = weather.grid, weather.provenance
    origins = provenance.describe_roles(weather.roles)
    roles = {role: {"unit": INTERNAL[role], "read_from": origins[role]} for role in weather.roles}
    found: dict[str, Any] = {"variables": provenance.variables, "roles": roles}
    stations = grid.names() if weather.series and not grid.is_map else None
    account = list_account(provenance, () if stations is None else stations)
    found["account"] = [entry | {"reason": Message(str(entry["reason"]))} for entry in account]
    if not weather.series:
        return found
    time = next(iter(weather.series.values())).time
    for role, series in weather.series.items():
        roles[role]["period"] = series.time.period()
    found["grid"] = _grid_facts(grid)
    found |= {
        "calendar": time.calendar,
        "step": "monthly" if time.monthly else "daily",
        "period": time.period(),
        "dates": provenance.describe_dates(),
    }
    if whole:
        found |= {"steps": len(time), "gaps": _gaps(time)}
    found["models"], found["models_to_fit"] = [], []
    for model in MODELS.values():
        if grid.lat_name and not model.preset_of and can_run(model, weather.roles, time.monthly):
            is_ready = model.teacher or all(each.default is not None for each in model.coefficients)
            found["models" if is_ready else "models_to_fit"].append(model.name)
    return found


def _without_other_periods(weather: Weather) -> Weather:
    """Set aside the roles that share no date with the temperatures, and keep the periods of the others."""
    try:
        shared = weather.on_shared_steps()
    except InputError:  # which trying the default model tells of
        return weather
    return replace(weather.narrowed(shared.roles), provenance=shared.provenance)


def inspect_weather(read: Callable[[], Weather], whole: bool = True) -> dict[str, Any]:
    """Describe what `read` gives, with every warning and fault on the way as a concern."""
    found: dict[str, Any] = {"roles": {}, "models": []}
    has_told_set_aside = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HeliogridWarning)
        try:
            weather = _without_other_periods(read())
            found |= _describe(weather, whole)
            for set_aside in weather.provenance.set_aside.values():
                warn(set_aside.message)
            has_told_set_aside = True
            warn_about_reading(weather.provenance, EVERY_ROLE)
            _try_default(weather)
        except InputError as error:
            found["models"] = [name for name in found["models"] if "tmax" not in MODELS[name].inputs]
            if not (has_told_set_aside and isinstance(error, SetAsideError)):
                warn(error.marked)
    concerns = [Message(marked_text(each.message)) for each in caught if each.category is HeliogridWarning]
    return found | {"concerns": list(dict.fromkeys(concerns))}


def inspect_files(found: FoundFiles, reading: Reading) -> dict[str, Any]:
    """Describe what some files hold, from a sample of them if they are many."""
    files = found.files
    sample = _sample_files(files)

    def read() -> Weather:
        if len(sample) < len(files):
            warn(
                f"Only the first and last of these files were opened, {len(sample)} in all, so gaps were not "
                "looked for."
            )
        try:
            return read_weather(found._replace(files=sample), reading)
        except InputError:
            readable = _readable(sample)
            damaged = [
                Entry(InputPart.FILE, f.name, cause=Cause.UNREADABLE) for f in sample if f not in readable
            ]
            if len(readable) in (0, len(sample)):
                raise
            return read_weather(FoundFiles(readable, [*found.passed_over, *damaged]), reading)

    kinds = sorted({file.kind for file in files})
    return {"files": len(files), "kinds": kinds, **inspect_weather(read, whole=len(sample) == len(files))}
