"""Places on a small island, whose nearest road lies across the sea."""

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.travel.geometry import Points
from ambray.travel.road_tables import FAR_M, lines_in
from ambray.travel.roads.network import RoadNetwork
from ambray.travel.roads.snapping import Snaps

SHORE_DEGREES = 0.001  # about 100 m


def across_the_sea(
    coast: Floats | None, network: RoadNetwork, places: Points, snaps: Snaps
) -> Bools:
    """Which places lie far from their road, inside a closed coastline that the road is outside."""
    across, far = np.zeros(len(places.x), np.bool_), np.flatnonzero(snaps.moved_m > FAR_M)
    if coast is None or not len(far):
        return across
    from shapely import Polygon, contains_xy

    segment, along = snaps.segment[far], snaps.along[far]
    start, end = (network.vertices[each[segment]] for each in (network.start, network.end))
    road = start.x + along * (end.x - start.x), start.y + along * (end.y - start.y)
    for shore in lines_in(coast):
        if len(shore) > 3 and (shore[0] == shore[-1]).all():
            island = Polygon(shore)
            on_island = contains_xy(island, places.x[far], places.y[far])
            # The shore is simplified, so a road along it may seem to lie just outside.
            if on_island.any():
                across[far] |= on_island & ~contains_xy(island.buffer(SHORE_DEGREES), *road)
    return across
