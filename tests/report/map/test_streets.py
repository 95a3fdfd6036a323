"""Roads and water on the map."""

import re

import numpy as np

from ambray.model.plan import Plan
from ambray.report.notebook import map_figure
from tests.maps import on_roads, road
from tests.report.runs import run_of, town

LAKE = [(200, 200), (800, 200), (800, 600), (200, 200)]


def corners_of(path):
    return np.array(re.findall(r"(-?\d+),(-?\d+)", path), float)


def test_a_main_road_and_a_lake_lie_where_they_are_among_the_zones(tmp_path):
    ways = [road((0, 0), (1000, 0), (1000, 1000), highway="primary"), (LAKE, {"natural": "water"})]
    city = on_roads(tmp_path, ways, [(0, 0), (1000, 1000)], [(0, 0)])
    layout = map_figure(run_of(city, Plan.of([1]))).layout

    # The map's origin is the middle of the zones.
    *_, lake, _, main, _, _ = layout.shapes
    assert lake.fillcolor
    assert {*map(tuple, corners_of(lake.path) + 500)} == {*LAKE}
    assert sorted((corners_of(main.path) + 500).tolist()) == [[0, 0], [1000, 0], [1000, 1000]]
    assert layout.annotations[-1].text == "© OpenStreetMap contributors"


def test_a_map_without_roads_credits_nobody():
    layout = map_figure(run_of(town(), Plan.of([1, 0, 0, 0, 0]))).layout
    assert not any("OpenStreetMap" in each.text for each in layout.annotations)
