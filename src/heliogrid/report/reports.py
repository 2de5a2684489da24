"""What each report says: the answer, how far to trust it, and then the details."""

import contextlib
import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from heliogrid.analysis.areas import cell_areas
from heliogrid.analysis.summary_dataset import make_summary
from heliogrid.calibration.describe import monthly_means, tabulate_fit
from heliogrid.calibration.pairing import Pairs
from heliogrid.decode.reading import Reading
from heliogrid.engine.recipe import MEGAJOULES, OUT_UNITS
from heliogrid.engine.record import find_record, roles_in_attributes
from heliogrid.errors import InputError, current_call, listing
from heliogrid.io.climatology.record import MONTHS
from heliogrid.io.results.fit import Fit, held_out_score
from heliogrid.io.results.layers import Layer, radiation_layer, read_stored_layer
from heliogrid.io.results.radiation import BOUNDS, Radiation, describe_stored_model, read_radiation
from heliogrid.io.write.publishing import publish_bytes
from heliogrid.io.write.rows import to_rows
from heliogrid.report import charts, maps, pictures, trust
from heliogrid.report.frame import Overlay
from heliogrid.report.page import Page, PageTable, render_html
from heliogrid.report.style import raise_powers, render_image

_BY_PERIOD = ("rs", "rs_total_kwh", "dni_total_kwh", "csp_share", "valid_area")
_MOST_COEFFICIENT_MAPS = 4
_MJ = raise_powers(MEGAJOULES)
_BARE = Overlay()


class Report:
    """A page that is filled in any order, and written in the order of `Page`."""

    def __init__(self, title: str, inputs: Sequence[str]) -> None:
        self.title, self.answer = title, ""
        self.headlines: dict[str, str] = {}
        self.figures: dict[str, Figure] = {}
        self.trust: list[str] = []
        self.tables: list[PageTable] = []
        self.inputs = list(inputs)
        self.facts = {"inputs": listing((Path(name).name for name in inputs), 50) or "data in memory"}

    def write(self, path: str | os.PathLike, overwrite: bool) -> None:
        run = current_call()
        images = {what: render_image(figure) for what, figure in self.figures.items()}
        command = shlex.join(map(_without_folder, run.command))
        parts = (self.headlines, images, self.trust, run.warnings, self.tables, self.facts, command)
        page = render_html(Page(self.title, self.answer, *parts))
        publish_bytes(str(path), page.encode(), overwrite, self.inputs)


def _without_folder(word: str) -> str:
    """A page is passed on, and where its author keeps files is no part of the answer."""
    option, sign, value = word.rpartition("=")
    return option + sign + (Path(value).name if Path(value).is_absolute() else value)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def _tables_by_period(radiation: Radiation) -> dict[str, pd.DataFrame]:
    """By "month" and by "year", where any such period is complete."""
    if radiation.weather.grid.has_members or radiation.attrs.get("frequency") in ("yr", "monC"):
        return {}
    tables = {}
    for by, period in (("climatology", "month"), ("year", "year")):
        means = make_summary(radiation, by, area_mean=radiation.weather.grid.is_map).compute()
        rows = to_rows(means[[name for name in _BY_PERIOD if name in means]], "rs").dropna(subset="rs")
        if by == "year":
            rows = rows.assign(date=rows["date"].str[:4]).rename(columns={"date": "year"})
        if len(rows):
            tables[period] = rows.drop(columns=["region", "rs_units"], errors="ignore")
    return tables


def _describe_mean(report: Report, layer: Layer, overlay: Overlay = _BARE) -> None:
    """The sentence, the numbers and the map of the mean over the period."""
    grid, unit, period = layer.grid, raise_powers(layer.unit), pictures.describe_period(layer)
    mean = maps.mean_over_steps(layer.values, layer.weights, maps.LEAST_SHARE if grid.is_map else 0)
    known = np.isfinite(mean)
    if not known.any():
        report.answer = f"No place has enough values for a mean from {period}."
        return
    areas = np.broadcast_to(cell_areas(grid), mean.shape) if grid.is_map else np.ones(mean.shape)
    overall = np.average(mean[known], weights=areas[known])
    places = "cell" if grid.is_map else "station"
    where = "" if mean.size == 1 else f" over {known.sum():,} {places}s"
    report.answer = f"The mean {layer.what}{where} is {_number(overall)} {unit} for {period}."
    report.headlines[f"{unit}, the mean"] = _number(overall)
    if mean.size > 1:
        extremes = f"{_number(mean[known].min())} to {_number(mean[known].max())}"
        report.headlines[f"{unit}, from the darkest {places} to the sunniest"] = extremes
    if mean.size > 1 and (grid.is_map or grid.lon_name):
        report.figures["Map of the mean"] = pictures.draw_map(layer, overlay, mean)


def estimate_report(
    result: xr.Dataset,
    counts: Mapping[str, int | None] | None = None,
    fit: Fit | None = None,
    stored: str = "",
) -> Report:
    """Make the report on an estimate.

    `stored` is a file that holds the whole result, since reading is quicker than computing again.
    """
    radiation = read_radiation(stored or result, Reading(), also=BOUNDS if result["rs"][0].size == 1 else ())
    record = find_record(result)
    counts = counts or record.counts or {}
    layer, grid = radiation_layer(radiation), radiation.weather.grid
    report = Report("Solar radiation estimate", record.inputs)
    _describe_mean(report, layer)
    by_period = _tables_by_period(radiation)
    if "year" in by_period:
        report.headlines["kWh m⁻² in a year"] = _number(by_period["year"]["rs_total_kwh"].mean())
    valid, total = counts.get("valid"), counts.get("total")
    if valid is not None and total:
        report.headlines["of the values could be estimated"] = f"{valid / total:.0%}"
    if report.figures and grid.is_map and layer.time and len(set(layer.time.dates.month)) == 12:
        report.figures["Maps of the twelve months"] = pictures.draw_months(layer)
    if report.headlines and len(layer.values) > 1 and not grid.has_members:
        report.figures["Time series"] = pictures.draw_time_series(
            {describe_stored_model(result.attrs): layer}
        )
    report.trust = trust.judge_estimate(result.attrs, counts, fit)
    for period, rows in by_period.items():
        title = f"{'Area mean' if grid.is_map else 'Mean'} by {period}, with rs in {raise_powers(layer.unit)}"
        report.tables.append(PageTable(title, rows))
    coefficients = ", ".join(f"{k} = {v}" for k, v in record.coefficients.items())
    report.facts |= roles_in_attributes(result.attrs) | {
        "model": result.attrs.get("calibration", result.attrs["model"]),
        "equation": result.attrs["equation"],
        **({"coefficients": coefficients} if coefficients else {}),
        "geometry": result.attrs["geometry"],
        "grid": grid.describe(),
    }
    return report


def _ranked(summary: xr.Dataset) -> pd.DataFrame:
    """Return a row for each region or point, with its means over the whole period, from the sunniest down."""
    columns = {}
    for name in (name for name in _BY_PERIOD if name in summary):
        layer = read_stored_layer(summary, name, Reading())
        columns[name] = pictures.ranked_places(layer)
    place = "region" if "region" in summary.dims else "station"
    rows = pd.DataFrame(columns).dropna(subset="rs").sort_values("rs", ascending=False, kind="stable")
    rows = rows.rename_axis(place).reset_index()
    rows.insert(0, "rank", np.arange(1, len(rows) + 1))
    return rows


def summary_report(radiation: Radiation, summary: xr.Dataset, overlay: Overlay) -> Report:
    """Make the report on a summary."""
    unit = summary["rs"].attrs["units"]
    layer = radiation_layer(radiation, unit=unit if unit in OUT_UNITS else None)
    report = Report("Summary of solar radiation", radiation.weather.provenance.inputs)
    _describe_mean(report, layer, overlay)
    if summary["rs"].ndim > 2:  # of every cell
        for period, rows in _tables_by_period(radiation).items():
            report.tables.append(
                PageTable(f"Area mean by {period}, with rs in {raise_powers(radiation.unit)}", rows)
            )
    else:
        summary = summary.compute()
        ranked = _ranked(summary)
        if len(ranked) > 1:
            _describe_ranking(report, ranked, summary, raise_powers(unit))
        rows = to_rows(summary, "rs").drop(columns="rs_units", errors="ignore")
        report.tables.append(PageTable(f"The summary, with rs in {raise_powers(unit)}", rows))
    report.trust = trust.judge_summary(radiation.attrs, summary.attrs)
    report.facts |= roles_in_attributes(summary.attrs) | {"surface": radiation.surface}
    if model := describe_stored_model(radiation.attrs):
        report.facts["model"] = model
    return report


def _describe_ranking(report: Report, ranked: pd.DataFrame, summary: xr.Dataset, unit: str) -> None:
    place = ranked.columns[1]
    shown = "rs_total_kwh" if "rs_total_kwh" in ranked else "rs"
    shown_unit = "kWh m⁻² in a year" if shown == "rs_total_kwh" else unit
    first, last = ranked.iloc[0], ranked.iloc[-1]
    report.answer = (
        f"Of {len(ranked):,} {place}s, {first[place]} gets the most sun, {_number(first[shown])} "
        f"{shown_unit}, and {last[place]} the least, {_number(last[shown])}. {report.answer}"
    )
    report.headlines = {
        f"{shown_unit}: {row[place]}, the {rank}": _number(row[shown])
        for row, rank in ((first, "highest"), (last, "lowest"))
    } | report.headlines
    report.tables.append(PageTable(f"The {place}s in rank, with rs in {unit}", ranked))
    report.figures["Ranking"] = pictures.draw_ranking(read_stored_layer(summary, shown, Reading()))


def _coefficient_maps(fit: Fit) -> dict[str, Figure]:
    variables, figures = fit.members[0]["variables"], {}
    if len(variables) > _MOST_COEFFICIENT_MAPS:
        return {}
    for coefficient, name in variables.items():
        layer = read_stored_layer(fit.dataset, name, Reading())
        if np.prod(layer.grid.shape) > 1 and layer.grid.lon_name and fit.dataset[name].notnull().any():
            figures[f"Map of {coefficient}"] = pictures.draw_map(layer)
    return figures


def _describe_match(report: Report, fit: Fit) -> None:
    means = monthly_means(fit).dropna()
    wanted, plain = means["climatology"].mean(), means["uncorrected"].mean()
    report.answer = (
        f"{fit.model} now has the climatology's mean in every month. Uncorrected, it was on average "
        f"{abs(plain / wanted - 1):.0%} too {'high' if plain > wanted else 'low'}."
    )
    report.headlines[f"{_MJ}, the mean of the climatology"] = _number(wanted)
    report.headlines[f"{_MJ}, that of the plain model"] = _number(plain)
    excess = {MONTHS[row.month - 1].title(): row.uncorrected / row.climatology for row in means.itertuples()}
    title = f"The plain model against the climatology\n{fit.period}"
    report.figures["Ratio by month"] = charts.bar_chart(excess, "Ratio of the monthly means", title)


def _describe_fit(report: Report, fit: Fit) -> None:
    errors = dict(
        zip(fit.dataset["candidate"].values.tolist(), fit.dataset["rmse"].values.tolist(), strict=True)
    )
    held_out = held_out_score(fit)
    report.answer = (
        f"Calibrated, {fit.model} typically misses a measurement that it has not seen by "
        f"{held_out.rmse:.2f} {_MJ}."
    )
    report.headlines[f"{_MJ}, the RMSE with {fit.held_out} held out"] = f"{held_out.rmse:.2f}"
    if held_out.uncalibrated is not None:
        report.headlines[f"{_MJ}, that of {held_out.baseline}"] = f"{held_out.uncalibrated:.2f}"
    report.headlines[f"{_MJ}, the bias"] = f"{held_out.mbe:+.2f}"
    report.headlines["values were scored"] = f"{held_out.n:,}"
    title = f"Error with {fit.held_out} held out\n{fit.period}"
    report.figures = _coefficient_maps(fit)
    report.figures["Held-out error of each candidate"] = charts.bar_chart(errors, f"RMSE ({_MJ})", title)


def calibration_report(fit: Fit) -> Report:
    """Make the report on a calibration."""
    report = Report("Calibration", find_record(fit.dataset).inputs)
    if fit.matches_climatology:
        _describe_match(report, fit)
    else:
        _describe_fit(report, fit)
    report.trust = trust.judge_calibration(fit)
    tables = sorted(tabulate_fit(fit), key=lambda table: table.key != "scores")
    report.tables = [PageTable(raise_powers(table.title), table.rows) for table in tables]
    report.facts |= dict(fit.roles) | {
        "model": fit.title,
        "method": f"{fit.method} on {fit.step} values",
        "geometry": fit.geometry,
        "period": fit.period,
    }
    return report


def scores_report(pairs: Pairs, overall: pd.DataFrame, scores: pd.DataFrame, inputs: Sequence[str]) -> Report:
    """Make the report on models against measurements.

    `overall` has a row for each model. `scores` is what was asked for, perhaps by station or month.
    """
    report, ranked = Report("Models against measurements", inputs), overall.sort_values("rmse")
    best, step = ranked.iloc[0], "monthly mean" if pairs.time.monthly else "day"
    subject = (
        f"Of {len(ranked)} models, {best['model']} comes closest. It" if len(ranked) > 1 else best["model"]
    )
    report.answer = (
        f"{subject} typically misses a {step}'s measurement by {best['rmse']:.2f} {_MJ}, which is "
        f"{best['rmse_pct']:.0f} % of the mean."
    )
    report.headlines = {
        f"{_MJ}, the RMSE of {best['model']}": f"{best['rmse']:.2f}",
        f"{_MJ}, its bias": f"{best['mbe']:+.2f}",
        "its efficiency (NSE), where 1 is perfect": f"{best['nse']:.2f}",
        "values were compared": f"{best['n']:,}",
    }
    with contextlib.suppress(InputError):  # a thinned grid may have no pair left
        report.figures["Estimated against measured"] = pictures.draw_pairs(pairs)
    report.trust = trust.judge_scores(best, pairs)
    report.tables.append(PageTable(f"Scores: estimated minus measured, in {_MJ}", ranked.round(3)))
    if len(scores) > len(overall):
        report.tables.append(PageTable(f"Scores by {scores.columns[1]}", scores.round(3)))
    report.facts |= {"models": ", ".join(pairs.estimates), "period": pairs.time.period()}
    return report
