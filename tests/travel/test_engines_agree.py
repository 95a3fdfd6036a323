"""The compiled engine against SimPy, call by call, where tables list every drive."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ambray.simulation.simulator import Simulator
from ambray.travel.road_tables import RoadTables
from ambray.travel.roads import routing
from ambray.travel.roads.network import RoadGraph
from ambray.travel.zone_table import ZoneTable
from tests.simulation.cases import cases
from tests.simulation.test_engines_agree import assert_same, draw


def with_zone_table(city, rng):
    zones, hospitals = len(city.zones), len(city.hospitals)
    seconds = rng.choice([0, 200, 300, 450, 600, np.inf], (zones, zones))
    zone = np.r_[:zones, rng.integers(zones, size=hospitals + len(city.sites))]
    table = ZoneTable(seconds, zone)
    return replace(city, given_travel_s=seconds[zone[zones + hospitals :]], travel_tables=table)


def with_road_tables(city, rng):
    """A sparse network, in which some places cannot be reached and some zones are no waypoints."""
    zones, first_site = len(city.zones), len(city.zones) + len(city.hospitals)
    graph = RoadGraph.of(40, *rng.integers(40, size=(2, 120)), rng.uniform(20, 200, 120))
    nodes = rng.integers(40, size=first_site + len(city.sites))
    with patch.multiple(routing, MOST_WAYPOINTS=rng.choice([1, 100]), FEWEST_ON_ROADS=5):
        routes = routing.find_routes(graph, nodes, zones, lambda *_: None)
    seconds = routes.from_waypoint_s[:zones].T[routes.waypoint[first_site:]].astype(float)
    tables = RoadTables(*routes, np.zeros(len(nodes)), "random", factor=rng.choice([1, 1.3]))
    return replace(city, given_travel_s=seconds * tables.factor, travel_tables=tables)


@settings(max_examples=100)
@given(
    cases(realistic=True),
    st.sampled_from([with_zone_table, with_road_tables]),
    st.integers(0, 10**6),
    st.booleans(),
)
def test_both_engines_agree_on_listed_drives(case, with_tables, seed, ties):
    city, plan, options = case
    city = with_tables(city, np.random.default_rng(seed))
    calls = draw(city, ties)
    expected = Simulator(city, plan, engine="simpy", **options).run(calls, detailed=True)
    assert_same(Simulator(city, plan, **options).run(calls, detailed=True), expected)
