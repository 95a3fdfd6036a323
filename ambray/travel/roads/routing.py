"""The searches that fill an instance's road tables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.travel.geometry import Points
from ambray.travel.interface import NO_WAYPOINT, Times
from ambray.travel.roads.contraction import contracted
from ambray.travel.roads.network import RoadGraph, RoadNetwork, junction_graph
from ambray.travel.roads.shortest_paths import PathTree, first_marks, search_each
from ambray.travel.roads.snapping import Snaps, with_places
from ambray.travel.roads.waypoints import choose_waypoints

# These bound the number of waypoints: by the size of the tables, and by the work to fill them.
MOST_PAIRS = 8_000_000
MOST_NODES_SEARCHED = 2_000_000_000
MOST_WAYPOINTS = 4000
FEWEST_ON_ROADS = 200

Progress = Callable[[int, int], None]  # the searches done, and their number


class Routes(NamedTuple):
    """The first fields of RoadTables."""

    from_waypoint_s: Times
    next_waypoint: NDArray[np.int16]
    from_zone_s: Times
    waypoint: Ints
    extra_s: Floats


def place_graph(
    network: RoadNetwork, places: Points, snaps: Snaps, off_road_s: Floats
) -> tuple[RoadGraph, Ints]:
    """The graph of junctions and places, and each place's node. Places at one point share one."""
    _, first, same = np.unique(places.x + 1j * places.y, return_index=True, return_inverse=True)
    snaps = Snaps(*(column[first] for column in snaps))  # type: ignore[arg-type]
    graph, nodes = contracted(*junction_graph(*with_places(network, snaps, off_road_s[first])))
    return graph, nodes[same]


def find_routes(graph: RoadGraph, nodes: Ints, zones: int, progress: Progress) -> Routes:
    """`nodes` has the node of each place: the first `zones` are zones."""
    backward, ends = graph.reversed(), nodes[zones:]
    waypoints = _waypoints(graph, backward, nodes, zones)
    marks = np.full(graph.nodes, NO_WAYPOINT, np.int32)
    marks[waypoints] = np.arange(len(waypoints))
    searches = len(waypoints) + len(ends)

    def read(_: int, tree: PathTree) -> tuple[Floats, Any]:
        return np.rint(tree.seconds[nodes]), first_marks(tree, marks, nodes)

    # One more waypoint, which leads nowhere, stands in for the zones that reach no other.
    seconds = np.full((len(waypoints) + 1, len(nodes)), np.inf, np.float32)
    following = np.full(seconds.shape, NO_WAYPOINT, np.int16)
    for at, row in enumerate(search_each(graph, waypoints, read)):
        seconds[at], following[at] = row
        progress(at + 1, searches)

    from_zone_s = np.empty((len(ends), zones), np.float32)
    rows = search_each(backward, ends, lambda _, tree: np.rint(tree.seconds[nodes[:zones]]))
    for at, times in enumerate(rows):
        from_zone_s[at] = times
        progress(len(waypoints) + at + 1, searches)

    waypoint, extra_s = marks[nodes].astype(np.int64), np.zeros(len(nodes))
    if len(others := np.flatnonzero(waypoint == NO_WAYPOINT)):
        waypoint[others] = _nearest(backward, waypoints, marks, nodes[others]) % len(seconds)
        extra_s[others] = _typical_gap_s(
            from_zone_s[:, others], seconds[waypoint[others], zones:].T
        )
    return Routes(seconds.T.copy(), following.T.copy(), from_zone_s, waypoint, extra_s)


def _waypoints(graph: RoadGraph, backward: RoadGraph, nodes: Ints, zones: int) -> Ints:
    most = min(MOST_WAYPOINTS, MOST_PAIRS // len(nodes), MOST_NODES_SEARCHED // graph.nodes)
    ends, places = np.unique(nodes[zones:]), np.unique(nodes)
    given = places if len(places) <= 2 * most // 3 else ends
    room = max(most - len(given), FEWEST_ON_ROADS)
    return np.union1d(given, choose_waypoints((graph, backward), ends, places, room))


def _nearest(backward: RoadGraph, waypoints: Ints, marks: NDArray[np.int32], nodes: Ints) -> Ints:
    """The waypoint that each node reaches first, by one search from a new node before them all."""
    joined = RoadGraph(
        np.r_[backward.first, backward.first[-1] + len(waypoints)].astype(np.int32),
        np.r_[backward.head, waypoints].astype(np.int32),
        np.r_[backward.seconds, np.zeros(len(waypoints), np.float32)],
    )
    marks = np.r_[marks, NO_WAYPOINT].astype(np.int32)
    [nearest] = search_each(joined, [backward.nodes], lambda _, t: first_marks(t, marks, nodes))
    return nearest.astype(np.int64)


def _typical_gap_s(own_s: Times, stand_in_s: Times) -> Floats:
    """For each column, the mean difference over the rows in which both have a time."""
    known = np.isfinite(own_s) & np.isfinite(stand_in_s)
    gaps = np.subtract(own_s, stand_in_s, out=np.zeros_like(own_s), where=known)
    return np.rint(gaps.sum(axis=0, dtype=np.float64) / known.sum(axis=0).clip(min=1))
