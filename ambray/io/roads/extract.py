"""From an OpenStreetMap extract to the road network around an instance, and lines for its map."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.errors import InputError
from ambray.io.roads import road_model
from ambray.io.roads.osm_file import LAKE, WHERE_TO_GET, OsmFile, WayBlock
from ambray.io.roads.road_model import RoadUse
from ambray.io.roads.street_lines import StreetLines
from ambray.travel.geometry import Points
from ambray.travel.road_tables import Streets
from ambray.travel.roads.network import RoadNetwork

DETOUR_DEGREES = 0.9  # of latitude, or 100 km: how far outside the places a route may stray
WAYS = (
    *(("highway", kind) for kind in road_model.SPEEDS_KMH),
    ("route", "ferry"),
    LAKE,
    ("natural", "coastline"),
    ("waterway", "river"),
    ("waterway", "riverbank"),
)


class _Segments(NamedTuple):
    ends: Ints  # the ids of two nodes for each
    forward_s: Floats
    backward_s: Floats
    has_kerb: Bools


def read_extract(
    path: Path, places: Points, own_speeds: Mapping[str, float]
) -> tuple[RoadNetwork, Streets]:
    file = OsmFile(path)
    corners = file.stated_corners()
    if corners is not None and not places.near_box(corners, DETOUR_DEGREES).any():
        raise another_place(path, corners.mean(axis=0), places)
    barriers = file.read_nodes(road_model.BARRIERS, road_model.blocks_the_road)
    streets, parts, nodes, elsewhere = StreetLines(places), [], [], None
    for block in file.ways(WAYS, (*road_model.KEYS, "natural", "waterway")):
        streets.add(block)
        uses = [road_model.road_use(tags, own_speeds) for tags in block.tag_sets]
        points = Points(block.lon, block.lat, geographic=True)
        on_road = np.array([use is not None for use in uses])[block.tag_set[block.way]]
        on_road &= ~np.isnan(block.lon)
        if on_road.any():
            elsewhere = np.median([block.lon[on_road], block.lat[on_road]], axis=1)
        on_road &= points.near_box(places.corners(), DETOUR_DEGREES)
        parts.append(_segments(block, uses, on_road, barriers))
        ids, first = np.unique(block.node[on_road], return_index=True)
        nodes.append((ids, block.lon[on_road][first], block.lat[on_road][first]))
    if elsewhere is None:
        raise no_roads(path)
    if not any(len(part.ends) for part in parts):
        raise another_place(path, elsewhere, places)
    for block in file.shores():
        streets.add_shores(block)

    ids, lon, lat = map(np.concatenate, zip(*nodes, strict=True))
    ids, first = np.unique(ids, return_index=True)
    ends, forward_s, backward_s, has_kerb = map(np.concatenate, zip(*parts, strict=True))
    start, end = np.searchsorted(ids, ends.T)
    vertices = Points(lon[first], lat[first], geographic=True)
    return RoadNetwork(vertices, start, end, forward_s, backward_s, has_kerb), streets.finish()


def _segments(
    block: WayBlock, uses: list[RoadUse | None], on_road: Bools, barriers: Ints
) -> _Segments:
    """A road is broken where the file lacks a node, and closed on both sides of a barrier."""
    at = np.flatnonzero(on_road[:-1] & on_road[1:] & (block.way[:-1] == block.way[1:]))
    way, points = block.way[at], Points(block.lon, block.lat, geographic=True)
    table = np.array([use or RoadUse(0, 0, False) for use in uses], np.float64)
    forward_kmh, backward_kmh, has_kerb, duration_s, wait_s = table[block.tag_set[way]].T
    metres = points[at].paired_m(points[at + 1]).clip(min=0.01)
    share = metres / np.bincount(way, metres)[way]
    ends = np.column_stack([block.node[at], block.node[at + 1]])
    is_clear = ~np.isin(ends, barriers).any(axis=1)

    def timed(kmh: Floats) -> Floats:
        seconds = np.where(duration_s > 0, share * duration_s, 3.6 * metres / kmh.clip(min=1e-9))
        return np.where(is_clear & (kmh > 0), seconds + share * wait_s, np.inf)

    return _Segments(ends, timed(forward_kmh), timed(backward_kmh), has_kerb > 0)


def no_roads(path: Path) -> InputError:
    return InputError(
        f"{path} has no roads that an ambulance can drive. It may be cut off, or lack the roads' "
        f"nodes. {WHERE_TO_GET}"
    )


def another_place(path: Path, middle: Floats, places: Points) -> InputError:
    lon, lat = np.median([places.x, places.y], axis=1)
    return InputError(
        f"{path} does not cover this instance. Its roads lie around latitude {middle[1]:.2f}, "
        f"longitude {middle[0]:.2f}, and the instance's places around latitude {lat:.2f}, "
        f"longitude {lon:.2f}. If those are not swapped, download an extract of that area."
    )
