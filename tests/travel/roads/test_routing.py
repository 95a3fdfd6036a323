"""Shortest paths and road tables on generated graphs, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from ambray.travel.road_tables import RoadTables
from ambray.travel.roads import routing
from ambray.travel.roads.contraction import contracted
from ambray.travel.roads.network import RoadGraph
from ambray.travel.roads.shortest_paths import search_each


def scipy_times(graph):
    """SciPy would add up parallel arcs, so it is given the quickest of them."""
    dense = np.full((graph.nodes, graph.nodes), np.inf)
    np.minimum.at(dense, (graph.tails(), graph.head), graph.seconds)
    return dijkstra(csgraph_from_dense(dense, null_value=np.inf))


@st.composite
def graphs(draw):
    """With loops, parallel arcs and several parts, and times from a blink to days."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    nodes = int(rng.integers(1, 80))
    tails, heads = rng.integers(nodes, size=(2, rng.integers(1, 4 * nodes + 1)))
    scale_s = draw(st.sampled_from([0.3, 20, 30_000]))
    return RoadGraph.of(nodes, tails, heads, scale_s * rng.lognormal(0, 1, len(tails)))


@given(graphs())
def test_shortest_paths_equal_scipys(graph):
    found = search_each(graph, range(graph.nodes), lambda _, tree: tree.seconds.copy())
    assert_allclose(list(found), scipy_times(graph), rtol=1e-12)


@given(graphs())
def test_contraction_keeps_the_times_between_the_kept_nodes(graph):
    kept = np.arange(0, graph.nodes, 4)
    smaller, numbers = contracted(graph, kept)
    expected = scipy_times(graph)[np.ix_(kept, kept)]
    assert_allclose(scipy_times(smaller)[np.ix_(numbers, numbers)], expected, rtol=1e-6)


def grid(rng, side):
    """Blocks of 10 to 30 s, which differ in each direction."""
    node = np.arange(side * side).reshape(side, side)
    one, other = (
        np.r_[node[1:].ravel(), node[:, 1:].ravel()],
        np.r_[node[:-1].ravel(), node[:, :-1].ravel()],
    )
    tails, heads = np.r_[one, other], np.r_[other, one]
    return RoadGraph.of(node.size, tails, heads, rng.uniform(10, 30, len(tails)))


@pytest.mark.parametrize("most_waypoints", [4000, 250], ids=["zones are waypoints", "they are not"])
def test_an_ambulance_on_the_road_has_nearly_the_times_of_its_true_position(
    monkeypatch, most_waypoints
):
    monkeypatch.setattr(routing, "MOST_WAYPOINTS", most_waypoints)
    rng, zones, sites = np.random.default_rng(0), 200, 6
    graph = grid(rng, 30)
    exact_s, nodes = scipy_times(graph), rng.choice(graph.nodes, zones + sites, replace=False)
    routes = routing.find_routes(graph, nodes, zones, lambda *_: None)
    places = {"zone": (zones, None), "hospital": (0, None), "site": (sites, None)}
    travel = RoadTables(*routes, np.zeros(len(nodes)), "grid").travel(places, None)
    assert_allclose(
        travel.seconds("zone", "site"), exact_s[nodes[:zones]][:, nodes[zones:]], atol=0.5
    )

    errors_s = []
    for zone, site, call in rng.integers([zones, sites, zones], size=(300, 3)):
        start, goal = nodes[zone], nodes[zones + site]
        via_s = exact_s[start] + exact_s[:, goal]
        here = rng.choice(np.flatnonzero(via_s < exact_s[start, goal] + 1e-6))
        done = exact_s[start, here] / exact_s[start, goal]
        ends = travel.position_of("zone", zone), travel.position_of("site", site)
        answer_s = travel.to_zone_s(travel.on_the_way(*ends, done), call)
        errors_s.append(answer_s - exact_s[here, nodes[call]])
    # Drives here average 5 minutes.
    assert abs(np.mean(errors_s)) < 8
    assert np.quantile(np.abs(errors_s), 0.9) < 30
