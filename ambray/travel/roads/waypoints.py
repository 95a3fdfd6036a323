"""Choosing the waypoints: the nodes from which an ambulance on the road has exact times."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.travel.roads.network import RoadGraph
from ambray.travel.roads.shortest_paths import PathTree, path_from, search_each

SPACINGS_S = (960, 480, 340, 240, 170, 120, 85, 60)  # each in turn, while there is room
SAMPLED_ROUTES = 3000  # in each direction
MOST_ROOTS = 500
NEIGHBOURING_ROOTS = 12  # a root's routes stay within the area of about so many


class _Route(NamedTuple):
    nodes: Ints
    seconds: Floats  # falling, to 0 at the root


def choose_waypoints(
    graphs: tuple[RoadGraph, RoadGraph], roots: Ints, places: Ints, room: int
) -> Ints:
    """At most `room` nodes, evenly spaced on the routes between the roots and the places near them.

    `graphs` has both directions. Of the nodes that would fill a gap, the one on most routes wins.
    """
    stream = np.random.default_rng(0)
    roots = stream.permutation(roots)[:MOST_ROOTS]
    routes = [route for graph in graphs for route in _sample_routes(graph, roots, places)]
    routes = [routes[at] for at in stream.permutation(len(routes))]
    use = np.bincount(np.concatenate([route.nodes for route in routes]), minlength=graphs[0].nodes)
    is_chosen = np.zeros(len(use), np.bool_)
    for spacing_s in SPACINGS_S:
        for route in routes:
            for node in _gap_fillers(route, is_chosen, use, spacing_s)[:room]:
                is_chosen[node] = True
                room -= 1
            if not room:
                break
    return np.flatnonzero(is_chosen)


def _sample_routes(graph: RoadGraph, roots: Ints, places: Ints) -> list[_Route]:
    def read(at: int, tree: PathTree) -> list[_Route]:
        reached = np.random.default_rng(at).permutation(places[tree.seconds[places] < np.inf])
        paths = (path_from(tree, end) for end in reached[: SAMPLED_ROUTES // len(roots)].tolist())
        return [_Route(path, tree.seconds[path]) for path in paths]

    most_nodes = 1 + NEIGHBOURING_ROOTS * graph.nodes // len(roots)
    return [route for routes in search_each(graph, roots, read, most_nodes) for route in routes]


def _gap_fillers(route: _Route, is_chosen: Bools, use: Ints, spacing_s: float) -> list[int]:
    """A node near the middle of each stretch that is longer than the spacing and has none."""
    nodes, seconds = route
    marks = [0, *is_chosen[nodes].nonzero()[0].tolist(), len(nodes) - 1]
    fillers = []
    for (first, high_s), (last, low_s) in pairwise(
        zip(marks, seconds[marks].tolist(), strict=True)
    ):
        if high_s - low_s > spacing_s and last - first > 1:
            inside = slice(first + 1, last)
            off_centre = np.abs(seconds[inside] - (high_s + low_s) / 2) / (high_s - low_s)
            merit = np.where(off_centre < 0.3, use[nodes[inside]], 0) - off_centre
            fillers.append(nodes[inside][merit.argmax()])
    return fillers
