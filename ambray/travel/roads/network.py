"""Roads as straight segments, and the smaller graph of junctions that searches run on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ambray.arrays import Bools, Floats, Ints
from ambray.travel.geometry import Points


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """Segments between vertices. Those of one road follow each other in the arrays."""

    vertices: Points
    start: Ints
    end: Ints
    forward_s: Floats  # infinite where that direction is closed
    backward_s: Floats
    has_kerb: Bools  # whether an ambulance can leave the road here: not on a motorway or a ferry

    def __getitem__(self, which: Any) -> "RoadNetwork":
        columns = self.start, self.end, self.forward_s, self.backward_s, self.has_kerb
        return RoadNetwork(self.vertices, *(column[which] for column in columns))

    def lengths_m(self) -> Floats:
        return self.vertices[self.start].paired_m(self.vertices[self.end])

    def components(self) -> tuple[Ints, Ints]:
        """Label each vertex twice: by what it can drive to and back from, and by what it is
        joined to if one-way and closed roads count too."""
        forward, backward = np.isfinite(self.forward_s), np.isfinite(self.backward_s)
        tails = np.concatenate([self.start[forward], self.end[backward]])
        heads = np.concatenate([self.end[forward], self.start[backward]])
        return self._labels(tails, heads, "strong"), self._labels(self.start, self.end, "weak")

    def _labels(self, tails: Ints, heads: Ints, connection: str) -> Ints:
        count = len(self.vertices.x)
        arcs = coo_array((np.ones(len(tails), np.bool_), (tails, heads)), (count, count))
        return connected_components(arcs.tocsr(), connection=connection)[1]


class RoadGraph(NamedTuple):
    """Arcs, sorted by the node that they leave. Parallel arcs are allowed."""

    first: NDArray[np.int32]  # a node's arcs run from its entry here to the next node's
    head: NDArray[np.int32]
    seconds: NDArray[np.float32]

    @classmethod
    def of(cls, nodes: int, tails: Ints, heads: Ints, seconds: Floats) -> "RoadGraph":
        """Arcs of infinite time are left out."""
        arcs = np.flatnonzero(np.isfinite(seconds))
        arcs = arcs[np.argsort(tails[arcs], kind="stable")]
        first = np.r_[0, np.bincount(tails[arcs], minlength=nodes).cumsum()]
        return cls(
            first.astype(np.int32), heads[arcs].astype(np.int32), seconds[arcs].astype(np.float32)
        )

    @property
    def nodes(self) -> int:
        return len(self.first) - 1

    def tails(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(self.nodes, dtype=np.int32), np.diff(self.first))

    def reversed(self) -> "RoadGraph":
        return RoadGraph.of(self.nodes, self.head, self.tails(), self.seconds)  # type: ignore[arg-type]


def junction_graph(network: RoadNetwork, kept: Ints) -> tuple[RoadGraph, Ints]:
    """Join the segments between junctions into arcs. Also gives the node of each kept vertex."""
    start, end = network.start, network.end
    is_node = np.bincount(np.r_[start, end], minlength=len(network.vertices.x)) > 2
    is_node[kept] = True
    breaks = np.flatnonzero(start != np.r_[-1, end[:-1]])
    is_node[start[breaks]] = is_node[end[breaks - 1]] = True
    firsts = np.flatnonzero(is_node[start])

    vertices = np.flatnonzero(is_node)
    node = np.zeros(len(is_node), np.int64)
    node[vertices[_by_tiles(network.vertices[vertices])]] = np.arange(len(vertices))
    tails, heads = node[start[firsts]], node[end[np.r_[firsts[1:], len(end)] - 1]]
    seconds = [np.add.reduceat(each, firsts) for each in (network.forward_s, network.backward_s)]
    arcs = np.r_[tails, heads], np.r_[heads, tails], np.concatenate(seconds)
    return RoadGraph.of(len(vertices), *arcs), node[kept]


def _by_tiles(points: Points) -> Ints:
    """Z-order, which keeps neighbours close in memory, so that a search misses the cache less."""
    key = np.zeros(len(points.x), np.int64)
    for offset, axis in enumerate((points.x, points.y)):
        cell = ((axis - axis.min()) / (np.ptp(axis) or 1) * (2**12 - 1)).astype(np.int64)
        for bit in range(12):
            key |= (cell >> bit & 1) << (2 * bit + offset)
    return np.argsort(key, kind="stable")
