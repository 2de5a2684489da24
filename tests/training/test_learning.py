"""The training behind the learned model: its descent, its weights, and that a fold really is left out."""

import numpy as np
import pandas as pd
import pytest
from made import close, ra64

from training import descent, fitting, held_out, intervals, samples, stations
from training.design import DESIGNS, FOLD_OF

DESIGN = {design.name: design for design in DESIGNS}
KT_OF = {"knmi": 0.8, "jma": 0.4, "inmet": 0.4, "South Asia": 0.4}


@pytest.fixture(scope="module")
def made_up_records():
    """Each network has a constant Kt, so an estimate shows which networks were trained on."""
    random, dates, places = np.random.default_rng(0), pd.date_range("2020-01-01", periods=200), []
    for network, kt in KT_OF.items():
        place = pd.DataFrame({"date": dates, "station": network, "network": network, "lat": 30.0, "lon": 0.0})
        place = place.assign(kind="station" if network.islower() else "cell", elevation=0.0, scored=True)
        place[stations.WEATHER] = random.uniform([20, 5, 0, 40, 0, 0, 0], [30, 15, 9, 90, 5, 1, 8], (200, 7))
        ra = ra64(dates.day_of_year, 30)
        places.append(
            place.assign(ra=ra, rs=kt * ra, cloud=place.cloud * (network != "knmi") + (network == "knmi"))
        )
    records = pd.concat(places, ignore_index=True)
    records.loc[records.network == "inmet", "cloud"] = np.nan
    caches = (samples.whole, samples.fragments, fitting.train)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(samples, "_records", lambda: records)
        for cache in caches:
            cache.cache_clear()
        yield records
    for cache in caches:
        cache.cache_clear()


def test_a_held_out_estimate_knows_nothing_of_its_own_fold(made_up_records):
    kt = (held_out.estimates() / made_up_records.ra).groupby(made_up_records.network).mean()
    close(kt["knmi"], 0.4, 0.01)
    assert kt["jma"] > 0.45


def test_no_pool_holds_the_fold_that_is_left_out(made_up_records):
    design = DESIGN["daily cloud+precip"]
    pools = fitting.pools_for(design, FOLD_OF["knmi"], np.random.default_rng(0))
    assert len(pools) == 3
    for pool in pools:
        close(pool.kt, 0.4)
        assert pool.inputs[:, design.terms.index("cloud")].max() < 1


def test_gradients_agree_with_finite_differences():
    random = np.random.default_rng(0)
    layers = tuple(random.normal(size=shape).astype("f4") for shape in ((4, 5), (6, 3), (4, 1)))
    inputs, slope = (random.normal(size=(rows, 40)).astype("f4") for rows in (3, 1))

    def loss(layers):
        values = inputs.T.astype(float)
        for layer in layers[:-1]:
            values = np.maximum(values @ layer[:-1] + layer[-1], 0)
        return (slope @ (values @ layers[-1][:-1] + layers[-1][-1])).item()

    for depth, gradient in enumerate(descent.gradients(layers, descent.activations(layers, inputs), slope)):
        for at in np.ndindex(gradient.shape):
            nudged = [layer.astype(float) for layer in layers]
            nudged[depth][at] += 1e-7
            close(gradient[at], (loss(nudged) - loss(layers)) / 1e-7)


def test_neither_a_long_record_nor_a_dense_network_dominates():
    places = {"a1": 10, "a2": 1, "a3": 1, "a4": 1, "b1": 2, "c1": 5}
    rows = pd.DataFrame({"station": np.repeat(list(places), list(places.values()))})
    rows["network"] = rows.station.str[0]
    rows["kind"] = np.where(rows.network == "c", "cell", "station")
    by_place = pd.Series(fitting.chances_of(rows.astype("category"))).groupby(rows.station).sum()
    close(by_place, [0.1, 0.1, 0.1, 0.1, 0.2, 0.4], 1e-9)


def test_an_interval_follows_errors_that_grow_as_the_range_shrinks():
    random, count = np.random.default_rng(0), 24_000
    place = np.arange(count) % 120
    mean_range, spread = np.where(place < 60, 3.0, 12.0), np.where(place < 60, 3.0, 1.0)
    errors = pd.DataFrame({"station": place, "network": place % 6, "fold": place % 6, "kind": "station"})
    errors = errors.astype("category").assign(
        ra=40.0, mean_range=mean_range, tmin=random.uniform(0, 20, count)
    )
    errors["estimated"] = random.uniform(15, 25, count)
    errors["rs"] = errors.estimated + spread * random.normal(size=count)
    close(intervals.covered(errors).groupby(mean_range).mean(), 0.82, 0.015)
