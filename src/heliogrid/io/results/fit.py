"""A calibration with its attributes as typed fields. docs/calibration.md gives the format."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import xarray as xr

from heliogrid.engine.record import roles_in_attributes

# How the names of a fit's scored candidates end. They are stored, and so are part of the format.
CALIBRATED, ON_OWN_DATA = " (calibrated)", " (on its own data)"


class StoredModel(TypedDict):
    """An entry of the attribute `members`."""

    model: str
    equation: str
    terms: Sequence[str]
    target: str
    suffix: str  # of its variables' names
    variables: dict[str, str]  # by coefficient
    pooled: bool  # whether a place without a fit of its own uses it


@dataclass(frozen=True)
class Fit:
    """A calibration. Its coefficients and scores are the variables of `dataset`."""

    dataset: xr.Dataset
    title: str
    kind: str  # pooled, station, region or cell
    model: str
    members: Sequence[StoredModel]  # the preferred one first
    geometry: str
    step: str  # daily or monthly
    period: str
    method: str
    held_out: str  # what was left out in turn to score it
    roles: Mapping[str, str]  # what each was read from
    screening: Mapping[str, int]  # the number of measurements, by what became of them
    selection: Sequence[Mapping[str, Any]]  # a row for each set of terms that was tried
    choice: str | None  # the candidate that a regional fit chose
    climatology: str | None  # what the monthly means were read from

    @property
    def matches_climatology(self) -> bool:
        """Such a fit has seasonal terms, and no scores."""
        return self.climatology is not None


def read_fit(dataset: xr.Dataset) -> Fit:
    """Read the attributes of a calibration."""
    attrs = dataset.attrs
    texts = ("title", "kind", "model", "geometry", "step", "period", "method", "held_out")
    return Fit(
        dataset,
        **{name: attrs.get(name, "") for name in texts},
        members=json.loads(attrs["members"]),
        roles=roles_in_attributes(attrs),
        screening=json.loads(attrs.get("screening", "{}")),
        selection=json.loads(attrs.get("selection", "[]")),
        choice=attrs.get("choice"),
        climatology=attrs.get("climatology"),
    )


class HeldOutScore(NamedTuple):
    n: int
    rmse: float
    mbe: float
    baseline: str  # the model that the fit is compared with
    uncalibrated: float | None  # its RMSE on the same values


def held_out_score(fit: Fit) -> HeldOutScore:
    """Find the scores of the candidate that the calibration applies."""
    scores = fit.dataset
    names = scores["candidate"].values.tolist()
    ways_to_name = (fit.choice, f"auto{CALIBRATED}", f"{fit.model}{CALIBRATED}", fit.model)
    chosen = next((name for name in ways_to_name if name in names), names[0])
    baseline = next((name for name in names if not name.endswith((CALIBRATED, ON_OWN_DATA))), chosen)
    own = scores.sel(candidate=chosen)
    uncalibrated = None if baseline == chosen else float(scores["rmse"].sel(candidate=baseline))
    baseline = "the default coefficients" if baseline == "default" else str(baseline)
    return HeldOutScore(int(own["n"]), float(own["rmse"]), float(own["mbe"]), baseline, uncalibrated)
