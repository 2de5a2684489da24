"""Estimates by networks that never saw the place's station network or its part of the world."""

import numpy as np
import pandas as pd

from heliogrid.models.learned import make_learned_model
from heliogrid.models.learned_weights import networks_v2
from heliogrid.models.record import Model
from training import fitting, samples
from training.design import DESIGNS, FOLD_OF, Design


def _model(designs: list[Design], fold: str, seed: int = 0) -> Model:
    stored = [fitting.train(design, fold, seed) for design in designs]
    return make_learned_model("learned", networks_v2(stored), source=f"heliogrid, trained without {fold}")


def by_design(design: Design, scored: samples.Samples, seed: int = 0) -> pd.Series:
    """Rs for the rows of `scored` by one design, and NaN where they lack its inputs."""
    estimated, has_inputs = np.full(len(scored.rows), np.nan), scored.has(design.needs)
    for fold in scored.rows.fold[has_inputs].unique():
        chosen = has_inputs & (scored.rows.fold == fold).to_numpy()
        estimated[chosen] = scored.estimated(_model([design], fold, seed), chosen)
    return pd.Series(estimated, scored.rows.index)


def _designs(roles: tuple[str, ...]) -> list[Design]:
    return [design for design in DESIGNS if design.step == "daily" and set(design.needs) <= set(roles)]


def model_without(network: str, roles: tuple[str, ...] = ()) -> Model:
    """The daily model, with no interval, as trained without the fold of this station network or region."""
    return _model(_designs(roles), FOLD_OF[network])


def estimates(roles: tuple[str, ...] = ()) -> pd.Series:
    """Rs on the scored rows of `stations.all_records()`, from temperature and any of `roles`."""
    days = samples.whole("daily")
    best, *fallbacks = (by_design(design, days) for design in _designs(roles))
    for fallback in fallbacks:
        best = best.fillna(fallback)
    return best
