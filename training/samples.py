"""Measured records as heliogrid's own kernel sees them, so that training and mapping cannot disagree."""

import functools
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from heliogrid.calibration.samples import compute_features
from heliogrid.core.quantities import INTERNAL
from heliogrid.decode.reading import Reading
from heliogrid.errors import HeliogridWarning
from heliogrid.io.reading import read_as_weather
from heliogrid.kernels.run import SampleRunner
from heliogrid.models.learned_weights import HUMIDITY_FROM_DEWPOINT
from heliogrid.models.record import Model
from heliogrid.models.regression import regression
from heliogrid.models.terms import features_in, parse_terms
from training import stations
from training.design import DESIGNS, FOLD_OF

_TERMS = {term for design in DESIGNS for term in design.terms}
_FEATURES = {*features_in(parse_terms([*_TERMS, HUMIDITY_FROM_DEWPOINT])), "step_days"}
_FRAGMENT_DAYS = (1, 3, 1, 8)
_GAP_DAYS = 16  # so that no window reaches from one fragment to the next


def _features(records: pd.DataFrame, step: str) -> pd.DataFrame:
    """All that any network reads, for the scored rows of one station network or region."""
    roles = [role for role in stations.WEATHER if records[role].notna().any()]
    dataset = xr.Dataset.from_dataframe(records.set_index(["date", "station"])[roles]).rename(date="time")
    places = records.groupby("station")[["lat", "lon", "elevation"]].first().loc[dataset.station]
    dataset["elevation"] = ("station", places.elevation.fillna(0))
    dataset = dataset.astype("f4").assign_coords(lat=("station", places.lat), lon=("station", places.lon))
    for role, variable in dataset.items():
        variable.attrs["units"] = INTERNAL[str(role)]
    with warnings.catch_warnings(action="ignore", category=HeliogridWarning):
        weather = read_as_weather(dataset, Reading(dates=step))
        features = compute_features(weather, _FEATURES, weather.series["tmax"].time, "fao56")
    scored = records[records.scored]
    steps = dataset.indexes["time"].get_indexer(scored.date)
    columns = dataset.indexes["station"].get_indexer(scored.station)
    return pd.DataFrame({name: features[name][steps, columns] for name in _FEATURES}, scored.index)


class Samples:
    """The scored `rows` of some records, whose `step` is "daily" or "monthly"."""

    def __init__(self, records: pd.DataFrame, step: str) -> None:
        rows = records[records.scored].assign(fold=lambda rows: rows.network.map(FOLD_OF))
        self.rows = rows.astype(dict.fromkeys(("station", "network", "kind", "fold"), "category"))
        self.kt = (rows.rs / rows.ra).to_numpy("f4")
        features = pd.concat(_features(part, step) for _, part in records.groupby("network")).loc[rows.index]
        self._features = {name: features[name].to_numpy() for name in features}
        self._terms: dict[str, np.ndarray] = {}

    def _term(self, term: str) -> np.ndarray:
        if term not in self._terms:
            written = f"fill(rh, {HUMIDITY_FROM_DEWPOINT})" if term == "rh" else term
            # A regression with no intercept and a coefficient of 1 gives its term.
            values = SampleRunner(regression([written]), self._features)(np.array([0, 1]))
            self._terms[term] = values.astype("f4")
        return self._terms[term]

    def terms(self, terms: tuple[str, ...]) -> np.ndarray:
        """(row, term), NaN where a row lacks an input. Where "rh" is missing it comes from the dew point."""
        return np.column_stack([self._term(term) for term in terms])

    def has(self, roles: tuple[str, ...]) -> np.ndarray:
        """Which rows have both temperatures and all of these roles."""
        return np.logical_and.reduce([np.isfinite(self._term(role)) for role in ("dT", *roles)])

    def estimated(self, model: Model, chosen: np.ndarray) -> np.ndarray:
        """Rs of the chosen rows, by the kernel that makes the maps."""
        features = {name: values[chosen] for name, values in self._features.items()}
        return SampleRunner(model, features)(np.ones(1))


@functools.cache
def _records() -> pd.DataFrame:
    return stations.all_records()


@functools.cache
def whole(step: str) -> Samples:
    """All stations and cells, as days or as monthly means."""
    return Samples(_records() if step == "daily" else stations.monthly_means(_records()), step)


@functools.cache
def fragments() -> Samples:
    """The daily records cut down to runs of a few days, with long gaps between."""
    days = _records()
    kept = np.concatenate([np.arange(length + _GAP_DAYS) < length for length in _FRAGMENT_DAYS])
    return Samples(days[kept[days.date.to_numpy("M8[D]").astype(int) % len(kept)]], "daily")
