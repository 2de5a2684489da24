"""Reads the stored networks of each version of the learned model. A released file never changes."""

import json
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

import numpy as np

from heliogrid.models.interval import Interval
from heliogrid.models.networks import Network

StoredWeights = Mapping[str, Any]  # as it is in JSON

_LEANS_OVER = 0.5  # of an input's range in training: so far beyond it, the estimate is all Hargreaves
_MIDRANGE = "((tmax + tmin) / 2)"
# In %: the ratio of the saturation pressures (FAO-56 equation 11) at the dew point and at the mid-range.
HUMIDITY_FROM_DEWPOINT = (
    f"min(100 * exp(17.27 * (dewpoint / (dewpoint + 237.3) - {_MIDRANGE} / ({_MIDRANGE} + 237.3))), 100)"
)


def read_weights(name: str) -> Any:
    """Read a file of weights that ships with the package."""
    return json.loads(resources.files(__package__).joinpath("weights", f"{name}.json").read_text())


def _network(weights: StoredWeights, terms: list[str], watched: list[str], **details: Any) -> Network:
    """The `watched` terms are those that make the estimate lean when they leave their range."""
    low, high = np.array(weights["low"]), np.array(weights["high"])
    leaning = np.isin(terms, watched) / (_LEANS_OVER * (high - low))
    return Network(tuple(terms), low, high, leaning, tuple(map(np.array, weights["layers"])), **details)


def networks_v1(weights: StoredWeights) -> tuple[Network, ...]:
    """Build the networks of learned-v1: one with rain and one without."""
    terms, errors = weights["inputs"], weights["interval"]
    watched = terms[: weights["watched"]]
    wet, dry = (Interval(errors[table], errors["per_degree"]) for table in ("with_rain", "without_rain"))
    return (
        _network(weights["rain"], terms + weights["rain_inputs"], watched, needs=("precip",), interval=wet),
        _network(weights["temperature"], terms, watched, interval=dry),
    )


def networks_v2(listed: Iterable[StoredWeights]) -> tuple[Network, ...]:
    """Build the networks that `training.train` wrote. Each that reads rh gets a copy for the dew point."""
    networks = []
    for weights in listed:
        terms, needs, watched = weights["terms"], tuple(weights["needs"]), weights["watched"]
        details = {
            "step": weights["step"],
            "interval": Interval(**weights["interval"]) if "interval" in weights else None,
            "errors": weights.get("errors", {}),
        }
        networks.append(_network(weights, terms, watched, needs=needs, **details))
        if "rh" in needs:
            terms = [HUMIDITY_FROM_DEWPOINT if term == "rh" else term for term in terms]
            needs = tuple("dewpoint" if role == "rh" else role for role in needs)
            networks.append(_network(weights, terms, watched, needs=needs, **details))
    return tuple(networks)
