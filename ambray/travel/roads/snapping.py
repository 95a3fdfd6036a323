"""Where each place meets the roads."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ambray.arrays import Bools, Floats, Ints
from ambray.travel.geometry import Points
from ambray.travel.road_tables import FAR_M
from ambray.travel.roads.network import RoadNetwork

ISLAND_M = 5000.0  # of road, which makes an island a network of its own
PART_M = 50_000.0  # of road, which makes a network even beside a much larger one
PIECE_M = 100.0  # segments are searched by the middles of pieces of at most this length
CANDIDATES = 24


class Snaps(NamedTuple):
    """For each place, the nearest point of a road."""

    segment: Ints
    along: Floats  # the share of the segment that lies before the point
    moved_m: Floats


def usable_roads(network: RoadNetwork, sites: Points) -> RoadNetwork:
    """Drop the fragments that an ambulance could not both enter and leave, and keep the islands.

    A small island is kept if a site stands on it, far from any larger network.
    """
    part, land = network.components()
    is_open = np.minimum(network.forward_s, network.backward_s) < np.inf
    network = network[is_open & (part[network.start] == part[network.end])]
    part_of = part[network.start]
    part_m = np.bincount(part_of, network.lengths_m() * network.has_kerb, part.max() + 1)
    if not part_m.any():
        return network[:0]
    land_of = np.zeros(len(part_m), np.int64)
    land_of[part] = land
    largest_m = np.zeros(land.max() + 1)
    np.maximum.at(largest_m, land_of, part_m)
    # What only a gate or a one-way street cuts off from a far larger part is no island.
    stands_alone = part_m >= np.minimum(largest_m[land_of] / 4, PART_M)
    kept = stands_alone & (part_m >= min(ISLAND_M, part_m.max() / 10))

    small = network[(stands_alone & ~kept)[part_of]]
    if small.has_kerb.any():
        on_small = snap(small, sites)
        near = np.flatnonzero(on_small.moved_m < FAR_M)
        if len(near):
            farther_m = snap(network[kept[part_of]], sites[near]).moved_m - on_small.moved_m[near]
            kept[part[small.start[on_small.segment[near[farther_m > FAR_M]]]]] = True
    return network[kept[part_of]]


def snap(network: RoadNetwork, places: Points) -> Snaps:
    """Find each place's nearest point on a road with a kerb. There must be such a road."""
    segments, space = np.flatnonzero(network.has_kerb), network.vertices.in_space()
    pieces = np.ceil(network.lengths_m()[segments] / PIECE_M).clip(min=1).astype(np.int64)
    segments = np.repeat(segments, pieces)
    along = np.arange(len(segments)) - np.repeat(pieces.cumsum() - pieces, pieces) + 0.5
    along /= np.repeat(pieces, pieces)
    middles = space[network.start[segments]]
    for axis, values in enumerate(space.T):
        middles[:, axis] += along * (values[network.end[segments]] - middles[:, axis])

    tree = KDTree(middles, leafsize=32, balanced_tree=False, compact_nodes=False)
    ranks = np.arange(min(CANDIDATES, len(segments))) + 1
    here = places.in_space()
    candidates = segments[tree.query(here, ranks, workers=-1)[1]]
    start = space[network.start[candidates]]
    span, offset = space[network.end[candidates]] - start, here[:, None] - start
    along = ((offset * span).sum(axis=2) / (span * span).sum(axis=2).clip(min=1e-9)).clip(0, 1)
    moved_m = np.linalg.norm(offset - along[..., None] * span, axis=2)
    best = np.arange(len(here)), moved_m.argmin(axis=1)
    return Snaps(candidates[best], along[best], moved_m[best])


def with_places(network: RoadNetwork, snaps: Snaps, off_road_s: Floats) -> tuple[RoadNetwork, Ints]:
    """Cut the segments where places meet them, and join each place to its cut by a spur.

    Returns the new network, and each place's vertex in it.
    """
    order = np.lexsort((snaps.along, snaps.segment))
    count, old = len(order), len(network.vertices.x)
    cut, place = old + np.arange(count), old + count + order.argsort()
    segment, along = snaps.segment[order], snaps.along[order]
    whole = np.zeros(len(network.start))
    share = np.insert(whole + 1, segment, along) - np.insert(whole, segment + 1, along)
    source = np.insert(np.arange(len(whole)), segment, segment)
    pieces, spurs = network[source], off_road_s[order]

    def timed(seconds: Floats) -> Floats:
        np.multiply(seconds, share, out=seconds, where=np.isfinite(seconds))
        return np.r_[seconds, spurs].clip(min=0.01)  # so that no route can go in a circle

    has_kerb: Bools = np.r_[pieces.has_kerb, np.ones(count, np.bool_)]
    joined = RoadNetwork(
        # The new vertices are given the position of their segment's start: only times matter now.
        network.vertices[np.r_[np.arange(old), np.tile(network.start[segment], 2)]],
        np.r_[np.insert(network.start, segment + 1, cut), cut],
        np.r_[np.insert(network.end, segment, cut), cut + count],
        timed(pieces.forward_s),
        timed(pieces.backward_s),
        has_kerb,
    )
    return joined, place
