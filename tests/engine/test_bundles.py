"""Tasks that are joined for a cluster give the same results, and none runs twice."""

from collections import Counter
from functools import partial

import dask
import numpy as np
import pytest
from dask.optimization import cull
from dask.task_spec import Alias, DataNode
from hypothesis import given
from hypothesis import strategies as st
from made import grid

from heliogrid import estimate, open_weather
from heliogrid.core.blocks import task
from heliogrid.engine import allocator
from heliogrid.engine.bundles import bundle_tasks
from heliogrid.engine.schedule import merge_graphs


@given(st.integers(0, 999), st.integers(1, 4))
def test_any_graph_gives_the_same_results_with_each_task_run_once(seed, size):
    random, calls = np.random.default_rng(seed), Counter()

    def add(number, *needs):
        calls[number] += 1
        return number + 3 * sum(needs)

    graph = {("node", 0): DataNode(("node", 0), 7)}
    for number in range(1, 30):
        key, needs = ("node", number), [("node", int(k)) for k in random.integers(number, size=2)]
        kind = random.integers(8)
        if kind == 0:
            graph[key] = Alias(key, needs[0])
        elif kind == 1:
            graph[key] = (partial(add, number), *needs)  # dask's older form
        else:
            graph |= task(key, partial(add, number), *needs[: random.integers(3)])
    keys = [("node", number) for number in range(18, 30)]
    wanted = list(dask.get(graph, keys))
    calls.clear()
    graph, bundles = bundle_tasks(graph, [keys[k : k + size] for k in range(0, len(keys), size)])
    assert [result for results in dask.get(graph, bundles) for result in results] == wanted
    assert set(calls.values()) == {1}


def test_no_chunk_of_weather_travels_between_workers_when_the_model_reads_one_day(tmp_path):
    weather = grid(46)
    for name, days in (("a.nc", slice(23)), ("b.nc", slice(23, None))):
        chunks = {role: {"chunksizes": (1, 3, 4)} for role in weather}
        weather.isel(time=days).to_netcdf(tmp_path / name, encoding=chunks)
    rs = estimate(open_weather(str(tmp_path / "?.nc"), memory=0.0075)).rs.data
    keys = [(rs.name, k, 0, 0) for k in range(rs.numblocks[0])]
    graph = merge_graphs([rs])
    graph |= {key: DataNode(key, None) for key in graph if key[0].startswith("verdict")}
    graph, bundles = bundle_tasks(graph, [keys[k : k + 3] for k in range(0, len(keys), 3)])
    assert len(bundles) > 2
    assert not [key for key in cull(graph, bundles)[0] if key[0].startswith(("read", "block"))]


@pytest.mark.parametrize("fails", [False, True])
def test_a_worker_gets_its_own_memory_settings_back_after_the_last_task(fails, monkeypatch):
    options = {}
    monkeypatch.setattr(allocator, "_set_option", options.__setitem__)
    monkeypatch.delenv("MALLOC_MMAP_THRESHOLD_", raising=False)
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)
    with allocator.keeping_memory():
        assert not options
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    try:
        with allocator.keeping_memory():
            with allocator.keeping_memory():
                pass
            during = dict(options)
            if fails:
                raise KeyError
    except KeyError:
        pass
    assert during == {-1: 2**28, -3: 2**25}
    assert options == {-1: 65536, -3: 131072}
