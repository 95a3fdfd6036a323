"""Shortest paths from one node to all others, compiled, and many of them on every core."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel, unsigned
from ambray.travel.roads.network import RoadGraph

NO_NODE = -1
BUCKET_S = 2.0
BUCKETS = 2**15  # all times past the last bucket share it, which is slower and still exact

Found = TypeVar("Found")


class PathTree(NamedTuple):
    """The result of one search, in arrays that the next search on that thread overwrites."""

    seconds: Floats  # infinite for a node that was not reached
    parent: NDArray[np.int32]


def search_each(
    graph: RoadGraph,
    roots: Iterable[int],
    read: Callable[[int, PathTree], Found],
    most_nodes: int | None = None,
) -> Iterator[Found]:
    """Search from each root, and yield what `read(position of the root, tree)` takes from it.

    With `most_nodes`, a search ends after about so many. Its farthest times may then be too long.
    """
    own = threading.local()

    def search(at: int, root: int) -> Found:
        if not hasattr(own, "tree"):
            own.tree = PathTree(np.empty(graph.nodes), np.empty(graph.nodes, np.int32))
            own.links = np.empty((graph.nodes + BUCKETS, 2), np.int32)
        _search(graph, root, most_nodes or 2**62, own.tree, own.links)
        return read(at, own.tree)

    pool = ThreadPoolExecutor(_cores())
    try:
        yield from pool.map(lambda each: search(*each), enumerate(map(int, roots)))
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@kernel
def _search(
    graph: RoadGraph, root: int, most_nodes: int, tree: PathTree, links: NDArray[np.int32]
) -> None:
    """Dijkstra's algorithm with Dial's buckets, which is about twice as fast as with a heap.

    A bucket is a ring of nodes in `links`, with an extra entry as its head. It is not sorted, so
    a node that improves after its turn goes in again.
    """
    seconds, parent = tree
    nodes, after, before = len(seconds), links[:, 0], links[:, 1]
    for node in range(nodes):
        seconds[node], parent[node], after[node] = np.inf, NO_NODE, NO_NODE
    for ring in range(nodes, len(links)):
        after[ring] = before[ring] = ring
    seconds[root] = 0.0
    after[nodes] = before[nodes] = root
    after[root] = before[root] = nodes
    for ring in range(nodes, len(links)):
        while after[ring] != ring and most_nodes:
            most_nodes -= 1
            tail = unsigned(after[ring])
            after[ring], before[unsigned(after[tail])] = after[tail], ring
            after[tail] = NO_NODE
            for arc in range(graph.first[tail], graph.first[tail + unsigned(1)]):
                head = unsigned(graph.head[unsigned(arc)])
                arrival_s = seconds[tail] + graph.seconds[unsigned(arc)]
                if arrival_s < seconds[head]:
                    seconds[head], parent[head] = arrival_s, tail
                    if after[head] != NO_NODE:
                        after[unsigned(before[head])] = after[head]
                        before[unsigned(after[head])] = before[head]
                    bucket = unsigned(nodes + int(min(arrival_s / BUCKET_S, BUCKETS - 1)))
                    after[head], before[head] = bucket, before[bucket]
                    after[unsigned(before[bucket])] = head
                    before[bucket] = head


def path_from(tree: PathTree, node: int) -> Ints:
    """The nodes from this one to the root."""
    path = np.empty(len(tree.parent), np.int64)
    return path[: _climb(tree.parent, node, path)].copy()


@kernel
def _climb(parent: NDArray[np.int32], node: int, path: Ints) -> int:
    count = 0
    while node != NO_NODE:
        path[count], node = node, parent[node]
        count += 1
    return count


def first_marks(tree: PathTree, marks: NDArray[np.int32], goals: Ints) -> NDArray[np.int32]:
    """On the way from the root to each goal, the first mark after the root's own.

    `marks` has a number from 0 up for some nodes. It and the result have NO_NODE for none.
    """
    first = np.full(len(marks), NO_NODE - 1, np.int32)
    _first_marks(tree.parent, marks, goals, first, np.empty(len(marks), np.int32))
    return first[goals]


@kernel
def _first_marks(
    parent: NDArray[np.int32],
    marks: NDArray[np.int32],
    goals: Ints,
    first: NDArray[np.int32],
    stack: NDArray[np.int32],
) -> None:
    """Climb from each goal to a node whose answer is known, and fill in the way back."""
    for node in goals:
        depth = 0
        while first[node] < NO_NODE and parent[node] != NO_NODE:
            stack[depth], node = node, parent[node]
            depth += 1
        first[node] = mark = max(first[node], NO_NODE)
        for at in range(depth - 1, -1, -1):
            first[stack[at]] = mark = marks[stack[at]] if mark == NO_NODE else mark
