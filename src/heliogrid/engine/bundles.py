"""Joins the tasks of a few neighbouring blocks into one task, for a cluster.

A block takes several tasks: a read for each input, the model, and the encoding. A scheduler spreads those
over its workers, and sending the chunks between them costs about as much as the work itself. In a bundle the
chunks stay where they were read, and only the encoded results travel.
"""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from dask.core import get_dependencies
from dask.task_spec import Alias, GraphNode, Task
from dask.typing import Key as AnyKey

from heliogrid.core.blocks import Graph, Key, task
from heliogrid.engine.allocator import keeping_memory


def _as_list(*results: object) -> list[object]:
    return list(results)


def _run_bundle(joined: GraphNode, needs: Sequence[AnyKey], *results: object) -> object:
    with keeping_memory():
        return joined(dict(zip(needs, results, strict=True)))


def _can_be_joined(key: AnyKey, node: object) -> bool:
    """Data, futures and tasks in dask's older form are left to the scheduler."""
    return isinstance(node, Task | Alias) and key not in node.dependencies


def _users_of_each_key(graph: Graph, groups: Sequence[Sequence[Key]]) -> dict[AnyKey, set[int]]:
    """Return the numbers of the groups that need each key. It counts no further than two."""
    users: dict[AnyKey, set[int]] = defaultdict(set)
    for number, group in enumerate(groups):
        unvisited: list[AnyKey] = list(group)
        while unvisited:
            key = unvisited.pop()
            if key in graph and number not in users[key] and len(users[key]) < 2:
                users[key].add(number)
                unvisited += get_dependencies(graph, key)
    return users


def bundle_tasks(graph: Graph, groups: Sequence[Sequence[Key]]) -> tuple[Graph, list[Key]]:
    """Add a task for each group, which gives the list of its results. Return the graph and those keys.

    A bundle takes in the tasks that only its group needs. What several groups need stays a task of its own,
    so nothing is computed twice.
    """
    users = _users_of_each_key(graph, groups)
    # What a task outside the bundles reads has to stay outside too.
    outside = {key for key in users if len(users[key]) > 1 or not _can_be_joined(key, graph[key])}
    unvisited = list(outside)
    while unvisited:
        found = {key for key in get_dependencies(graph, unvisited.pop()) if key in graph} - outside
        outside |= found
        unvisited += found

    inside = defaultdict(list)
    for key in users.keys() - outside:
        (number,) = users[key]
        inside[number].append(graph[key].substitute({}, key=key))
    name = f"bundle-{uuid.uuid4().hex}"
    bundles: Graph = {}
    for number, group in enumerate(groups):
        last = task((f"results-{name}", number), _as_list, *group)
        joined = Task.fuse(*inside[number], *last.values())
        needs = list(joined.dependencies)
        bundles |= task((name, number), partial(_run_bundle, joined, needs), *needs)
    return graph | bundles, list(bundles)
