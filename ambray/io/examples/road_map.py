"""An invented OpenStreetMap extract of the town in the example call log."""

from itertools import pairwise

import numpy as np

from ambray.io.examples.call_log import degrees
from ambray.travel.geometry import Points

BLOCK_M, BLOCKS = 500, 14  # from the centre to each edge
RIVER_Y = 1250
BRIDGES = (-12, -8, -4, 0, 4, 8, 12)  # the streets that cross it
MOTORWAY_Y, EXITS = -3250, (-12, -4, 4, 12)

Way = tuple[list[tuple[int, int]], dict[str, str]]  # points in metres, and tags


def synthetic_extract() -> str:
    """A grid of streets with a river, a lake and a motorway, as the text of an .osm file."""
    ways = [*_streets(), *_motorway(), *_water()]
    points = list(dict.fromkeys(point for line, _ in ways for point in line))
    number = {point: at for at, point in enumerate(points, 1)}
    x, y = np.array(points, np.float64).T
    rows = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6" generator="ambray">']
    for at, (lon, lat) in enumerate(zip(*degrees(Points(x, y, False)), strict=True), 1):
        rows.append(f'  <node id="{at}" lat="{lat}" lon="{lon}"/>')
    for at, (line, tags) in enumerate(ways, 1):
        nodes = "".join(f'<nd ref="{number[point]}"/>' for point in line)
        pairs = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        rows.append(f'  <way id="{at}">{nodes}{pairs}</way>')
    return "\n".join([*rows, "</osm>", ""])


def _streets() -> list[Way]:
    steps, ways = range(-BLOCKS * BLOCK_M, BLOCKS * BLOCK_M + 1, BLOCK_M), []
    for at, fixed in enumerate(steps, -BLOCKS):
        tags = {"highway": "residential", "maxspeed": "50"}
        if at % 4 == 0:
            tags = {"highway": "secondary" if at % 8 else "primary", "maxspeed": "70"}
        elif abs(at) == 1:
            tags |= {"oneway": "yes" if at > 0 else "-1"}
        ways.append(([(x, fixed) for x in steps], tags))
        south = [(fixed, y) for y in steps if y < RIVER_Y]
        north = [(fixed, y) for y in steps if y > RIVER_Y]
        ways += [(south + north, tags)] if at in BRIDGES else [(south, tags), (north, tags)]
    return ways


def _motorway() -> list[Way]:
    exits = [(at * BLOCK_M, MOTORWAY_Y) for at in EXITS]
    tags = {"highway": "motorway", "maxspeed": "100"}
    ways = [(list(ends), tags) for way in (exits, exits[::-1]) for ends in pairwise(way)]
    link = {"highway": "motorway_link", "oneway": "no"}
    return ways + [([(x, y), (x, y + BLOCK_M // 2)], link) for x, y in exits]


def _water() -> list[Way]:
    edge = BLOCKS * BLOCK_M
    middle = [(x, RIVER_Y + round(120 * np.sin(x / 700))) for x in range(-edge, edge + 1, 250)]
    banks = [(x, y - 70) for x, y in middle] + [(x, y + 70) for x, y in middle[::-1]]
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    lake = [(2750 + round(200 * np.cos(a)), -1250 + round(170 * np.sin(a))) for a in angles]
    return [([*shore, shore[0]], {"natural": "water"}) for shore in (banks, lake)]
