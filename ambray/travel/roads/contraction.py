"""A smaller graph with the same shortest times: dead ends go, and minor junctions are bypassed."""

import numpy as np
from scipy.sparse import coo_array

from ambray.arrays import Bools, Floats, Ints
from ambray.travel.roads.network import RoadGraph

MOST_NEIGHBOURS = 4
LONGEST_ARC_S = 45.0  # a junction with a longer arc stays, since it may be needed as a waypoint
LEAST_GAIN = 0.04  # the share of the nodes that a round must remove to be worth its time


def contracted(graph: RoadGraph, kept: Ints) -> tuple[RoadGraph, Ints]:
    """Remove nodes in rounds, but never the kept ones. Also gives their new numbers."""
    stream = np.random.default_rng(0)
    while True:
        removed = _removable(graph, kept, stream)
        if removed.mean() < LEAST_GAIN:
            return graph, kept
        number = np.cumsum(~removed) - 1
        tails, heads, seconds = _bypassing(graph, removed)
        graph = _quickest(int(number[-1]) + 1, number[tails], number[heads], seconds)
        kept = number[kept]


def _removable(graph: RoadGraph, kept: Ints, stream: np.random.Generator) -> Bools:
    """Nodes with few neighbours, no two of which are neighbours themselves."""
    tails, heads = graph.tails(), graph.head
    arcs = coo_array((np.ones(len(tails), np.bool_), (tails, heads)), (graph.nodes,) * 2).tocsr()
    neighbours = np.diff((arcs + arcs.T).indptr)
    most = np.full(graph.nodes, MOST_NEIGHBOURS)
    most[tails[graph.seconds > LONGEST_ARC_S]] = 2
    removable = neighbours <= most
    removable[kept] = False
    rank = neighbours + stream.random(graph.nodes)
    both = removable[tails] & removable[heads]
    tails, heads = tails[both], heads[both]
    removable[np.where(rank[tails] > rank[heads], tails, heads)] = False
    return removable


def _bypassing(graph: RoadGraph, removed: Bools) -> tuple[Ints, Ints, Floats]:
    """The arcs that remain, and one for each way of passing through a removed node."""
    tails, heads, seconds = graph.tails(), graph.head, graph.seconds
    remains = ~removed[tails] & ~removed[heads]
    entering = np.flatnonzero(removed[heads])
    exits = np.diff(graph.first)[heads[entering]]
    leaving = np.arange(exits.sum())
    leaving += np.repeat(graph.first[heads[entering]] - (exits.cumsum() - exits), exits)
    entering = np.repeat(entering, exits)
    return (
        np.r_[tails[remains], tails[entering]],
        np.r_[heads[remains], heads[leaving]],
        np.r_[seconds[remains], seconds[entering] + seconds[leaving]],
    )


def _quickest(nodes: int, tails: Ints, heads: Ints, seconds: Floats) -> RoadGraph:
    """Keep the quickest of parallel arcs, and no loops."""
    pair = tails * nodes + heads
    order = np.argsort(pair, kind="stable")
    firsts = np.flatnonzero(np.diff(pair[order], prepend=-1))
    tails, heads = tails[order[firsts]], heads[order[firsts]]
    quickest_s = np.minimum.reduceat(seconds[order], firsts)
    return RoadGraph.of(nodes, tails, heads, np.where(tails == heads, np.inf, quickest_s))
