"""Trains one network of the design, on all places or with a fold left out, into the form that is stored."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from training import descent, samples
from training.design import NOISE, SUNSHINE_FRACTION, WATCHED, Design

CELL_SHARE = 0.4  # of the training; stations have the rest
FRAGMENT_SHARE = 0.08
ANGSTROM_A, ANGSTROM_B = 0.25, 0.5  # FAO-56 equation 35
_CLOUD_DONORS, _NEAREST_DONORS = 40_000, 200
_TAIL = 0.0002  # of each input at either end, which is treated as beyond the training
_SURVEYED = 50_000  # rows from which the range, mean and deviation of each input are found


class Pool(NamedTuple):
    """Samples to draw from."""

    inputs: np.ndarray
    kt: np.ndarray
    ra: np.ndarray
    chances: np.ndarray


def chances_of(rows: pd.DataFrame) -> np.ndarray:
    """Places count alike within a network, and a network by the root of its number of places.

    So neither a long record nor a dense network dominates. The sum is 1.
    """
    _, first, place, days = np.unique(rows.station.cat.codes, True, True, True)
    places = rows.iloc[first]
    weights = places.groupby("network", observed=True).station.transform("size") ** -0.5
    weights /= weights.groupby(places.kind, observed=True).transform("sum")
    weights *= np.where(places.kind == "cell", CELL_SHARE, 1 - CELL_SHARE)
    return (weights / weights.sum() / days).to_numpy()[place]


def _pool(source: samples.Samples, inputs: np.ndarray, allowed: np.ndarray, share: float = 1.0) -> Pool:
    rows = source.rows.loc[allowed, ["station", "network", "kind", "ra"]]
    return Pool(inputs[allowed], source.kt[allowed], rows.ra.to_numpy(), share * chances_of(rows))


def _borrowed_cloud(kt: np.ndarray, donors: Pool, random: np.random.Generator) -> np.ndarray:
    """For each Kt, the cloud cover that was observed on some day with nearly the same Kt."""
    drawn = random.choice(len(donors.kt), _CLOUD_DONORS, p=donors.chances)
    drawn = drawn[np.argsort(donors.kt[drawn], kind="stable")]
    rank = np.searchsorted(donors.kt[drawn], kt) + random.integers(-_NEAREST_DONORS, _NEAREST_DONORS, len(kt))
    return donors.inputs[drawn[rank.clip(0, _CLOUD_DONORS - 1)], 0]


def pools_for(design: Design, left_out: str | None, random: np.random.Generator) -> list[Pool]:
    """What a network is trained on. Nothing in it comes from the fold `left_out`."""

    def allowed(source: samples.Samples, roles: tuple[str, ...]) -> np.ndarray:
        return (source.rows.fold != left_out).to_numpy() & source.has(roles)

    whole = samples.whole(design.step)
    inputs, complete = whole.terms(design.terms), allowed(whole, design.needs)
    pools = [_pool(whole, inputs, complete)]
    if "cloud" in design.needs:
        # Few places observe cloud. The others show the network the weather of the rest of the world.
        others = tuple(role for role in design.needs if role != "cloud")
        lacking = _pool(whole, inputs, allowed(whole, others) & ~complete)
        donors = _pool(whole, whole.terms(("cloud",)), allowed(whole, ("cloud",)))
        lacking.inputs[:, design.terms.index("cloud")] = _borrowed_cloud(lacking.kt, donors, random)
        pools.append(lacking)
    if design.step == "daily":
        # With few days in a window its statistics mean something else, which the network has to have seen.
        short, share = samples.fragments(), FRAGMENT_SHARE / (1 - FRAGMENT_SHARE) * len(pools)
        pools.append(_pool(short, short.terms(design.terms), allowed(short, design.needs), share))
    return pools


def rounded(values: ArrayLike) -> list | float:
    """To six digits, for storing."""
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()


def _fitted(
    design: Design, left_out: str | None, seed: int
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The lowest and highest value of each term, and layers that take the terms unscaled."""
    random = np.random.default_rng(seed)
    inputs, kt, ra, chances = map(np.concatenate, zip(*pools_for(design, left_out, random), strict=True))
    if design.angstrom_share:
        angstrom = ANGSTROM_A + ANGSTROM_B * inputs[:, design.terms.index(SUNSHINE_FRACTION)]
        kt += design.angstrom_share * (angstrom - kt)
    surveyed = inputs[random.choice(len(kt), _SURVEYED, p=chances / chances.sum())].astype(float)
    low, high = np.quantile(surveyed, (_TAIL, 1 - _TAIL), axis=0)
    # A range of nothing, as at sea, is no reason to lean towards Hargreaves, which would give nothing.
    low[[term in WATCHED and term != "tmin" for term in design.terms]] = 0
    mean, deviation = surveyed.mean(axis=0), surveyed.std(axis=0)
    standardised = (inputs.clip(low.astype("f4"), high.astype("f4")) - mean.astype("f4")) / deviation.astype(
        "f4"
    )
    noise = np.array([NOISE.get(term, design.noise) for term in design.terms])
    first, *rest = descent.fit(standardised, kt, ra, chances, noise, design.hidden, design.updates, random)
    weights = first[:-1] / deviation[:, None]
    return low, high, [np.vstack([weights, first[-1] - mean @ weights]), *rest]


@functools.cache
def train(design: Design, left_out: str | None = None, seed: int = 0) -> dict:
    """One network, as `heliogrid.models.learned_weights.networks_v2` reads it."""
    if design.angstrom_share == 1:
        low, high, layers = np.zeros(1), np.ones(1), [np.array([[ANGSTROM_B], [ANGSTROM_A]])]
    else:
        low, high, layers = _fitted(design, left_out, seed)
    # Cloud cover or sunshine says more than Hargreaves does, whatever the temperature.
    sees_the_sky = bool({"cloud", "sunshine"} & set(design.needs))
    return {
        "step": design.step,
        "needs": list(design.needs),
        "terms": list(design.terms),
        "watched": [term for term in design.terms if term in WATCHED and not sees_the_sky],
        "low": rounded(low),
        "high": rounded(high),
        "layers": [rounded(layer) for layer in layers],
    }
