"""The order in which each stream of calls tries the open posts, kept as a tree.

A post is the ambulances of one tier at one site. A stream is the calls of one zone that may use
the same tiers. Streams that begin with the same posts share those nodes, so the tree is several
times smaller than their lists, and a move changes only the streams that pass its posts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel, step

Positions = NDArray[np.uint32]  # unsigned, which spares the compiled code a test on every index
Singles = NDArray[np.float32]

LOAD = 0  # the first of a stream's or a node's sums; its losses by criterion follow
# What is known of a node. PASSED counts the ambulances of its route, up to and with its own.
PARENT, POST, ROOT, LEVEL, PASSED, SLOT = range(6)
EMPTY = 0  # in the table of children; node 0 is a root, and so nobody's child


class Depth(NamedTuple):
    """A call that has found this many ambulances busy, or posts full, is served by the next."""

    ambulances: int
    posts: int


class OverflowNetwork(NamedTuple):
    """Streams and their candidate posts, nearest first. The last post and rank mean nobody."""

    posts: Positions  # streams, ranks
    sums: Singles  # periods, streams, ranks, sums: were all the stream's calls served there
    root: Positions  # by stream: streams whose losses count in the same measures share one
    measures: Positions  # roots, criteria
    background: Floats  # periods, posts: the load that streams outside the network offer
    depth: Depth


class RouteTree(NamedTuple):
    """A tree for each period. It is built for one plan, and updated for each move from it."""

    nodes: Positions  # periods, nodes, facts; a parent comes before its children
    children: Positions  # periods, slots: a hash table of the nodes by parent and post
    built_sums: Floats  # periods, nodes, sums
    sums: Floats
    built_size: Ints  # by period
    size: Ints
    leaf: Positions  # periods, streams: where each built route ends
    last_rank: Positions  # likewise
    rank_of: Positions  # posts, streams


def empty_routes(network: OverflowNetwork) -> RouteTree:
    (periods, streams, ranks, sums), roots = network.sums.shape, len(network.measures)
    room = roots + 2 * streams * min(network.depth.posts + 1, ranks)
    nodes = np.zeros((periods, room, 6), np.uint32)
    nodes[:, :roots, ROOT] = np.arange(roots)
    rank_of = np.full((network.background.shape[1], streams), ranks, np.uint32)
    rank_of[network.posts, np.arange(streams)[:, None]] = np.arange(ranks)
    rank_of[-1] = ranks - 1
    return RouteTree(
        nodes,
        np.zeros((periods, 2 ** room.bit_length()), np.uint32),
        np.zeros((periods, room, sums)),
        np.zeros((periods, room, sums)),
        np.full(periods, roots),
        np.full(periods, roots),
        np.zeros((periods, streams), np.uint32),
        np.zeros((periods, streams), np.uint32),
        rank_of,
    )


@kernel
def build_tree(network: OverflowNetwork, counts: Ints, period: int, routes: RouteTree) -> None:
    """Build one period's tree for `counts`, which are by period and post."""
    _cut_back(routes, period, len(network.measures))
    for stream in range(len(network.posts)):
        leaf = _extend(network, counts, period, stream, network.root[stream], np.uint32(0), routes)
        routes.leaf[period, stream] = leaf
        routes.last_rank[period, stream] = routes.rank_of[routes.nodes[period, leaf, POST], stream]
    routes.built_size[period] = routes.size[period]
    copy(routes.sums[period, : routes.size[period]], routes.built_sums[period])


@step
def update_tree(
    network: OverflowNetwork,
    built: Ints,
    counts: Ints,
    period: int,
    one: int,
    other: int,
    routes: RouteTree,
) -> None:
    """Make one period's tree that of `counts`, which differ from those built at two posts."""
    _cut_back(routes, period, routes.built_size[period])
    copy(routes.built_sums[period, : routes.size[period]], routes.sums[period])
    # Only a post that opens or closes changes a route.
    if (built[period, one] > 0) == (counts[period, one] > 0):
        one = other
    if (built[period, other] > 0) == (counts[period, other] > 0):
        other = one
    if (built[period, one] > 0) == (counts[period, one] > 0):
        return
    for stream in range(len(network.posts)):
        rank = min(routes.rank_of[one, stream], routes.rank_of[other, stream])
        if rank <= routes.last_rank[period, stream]:
            fork = _withdraw(network, period, stream, rank, routes)
            _extend(network, counts, period, stream, fork, rank, routes)


@step
def is_deep(depth: Depth, nodes: Positions, node: Any) -> bool:
    """Whether a node's children end their routes."""
    return (nodes[node, PASSED] >= depth.ambulances) | (nodes[node, LEVEL] >= depth.posts)


@step
def copy(source: NDArray[np.generic], target: NDArray[np.generic]) -> None:
    """Fill the start of a matrix. Numba takes seconds to compile an assignment to a slice."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@step
def _withdraw(
    network: OverflowNetwork, period: int, stream: int, first: Any, routes: RouteTree
) -> Any:
    """Take a stream off its built route from rank `first` on, and return the node before."""
    nodes, node = routes.nodes[period], routes.leaf[period, stream]
    while nodes[node, LEVEL] > 0:
        rank = routes.rank_of[nodes[node, POST], stream]
        if rank < first:
            break
        for at in range(routes.sums.shape[2]):
            routes.sums[period, node, at] -= network.sums[period, stream, rank, at]
        node = nodes[node, PARENT]
    return node


@step
def _extend(
    network: OverflowNetwork,
    counts: Ints,
    period: int,
    stream: int,
    node: Any,
    first: Any,
    routes: RouteTree,
) -> Any:
    """Lead a stream on from a node, by the open posts from rank `first`, and return its leaf."""
    nobody = network.posts.shape[1] - 1
    for rank in range(first, nobody + 1):
        post = network.posts[stream, rank]
        if counts[period, post] > 0 or rank == nobody:
            is_last = is_deep(network.depth, routes.nodes[period], node)
            node = _child(routes, period, node, post, counts[period, post])
            for at in range(routes.sums.shape[2]):
                routes.sums[period, node, at] += network.sums[period, stream, rank, at]
            if is_last:
                break
    return node


@step
def _child(routes: RouteTree, period: int, parent: Any, post: Any, count: int) -> Any:
    nodes, children = routes.nodes[period], routes.children[period]
    slot = np.uint32((parent * 40_503 + post * 7) & (len(children) - 1))
    while children[slot] != EMPTY:
        node = children[slot]
        if nodes[node, PARENT] == parent and nodes[node, POST] == post:
            return node
        slot = np.uint32((slot + 1) & (len(children) - 1))
    node = np.uint32(routes.size[period])
    children[slot] = node
    routes.size[period] += 1
    nodes[node, PARENT], nodes[node, POST], nodes[node, SLOT] = parent, post, slot
    nodes[node, ROOT], nodes[node, LEVEL] = nodes[parent, ROOT], nodes[parent, LEVEL] + 1
    nodes[node, PASSED] = nodes[parent, PASSED] + count
    for at in range(routes.sums.shape[2]):
        routes.sums[period, node, at] = 0
    return node


@step
def _cut_back(routes: RouteTree, period: int, size: int) -> None:
    # The newest nodes can leave the table without breaking the older ones' chains of probes.
    for node in range(size, routes.size[period]):
        routes.children[period, routes.nodes[period, node, SLOT]] = EMPTY
    routes.size[period] = size
