"""What an instance keeps of a road network: enough for every drive, without the network."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.travel.complete import CompleteTravel
from ambray.travel.interface import (
    ALL,
    BETWEEN_PLACES,
    NO_WAYPOINT,
    REMEMBERED_ROUTES,
    WAYPOINTS,
    DriveTables,
    PlaceKind,
    PlacePoints,
    Position,
    Selection,
    Times,
)

CREDIT = "© OpenStreetMap contributors"
FAR_M = 500.0  # a place this far from its road is pointed out
TOO_FAR_M = 5000.0  # and one this far is not reached at all

# For each layer of a map, its lines as rows of longitude and latitude, each ended by a row of NaN.
Streets = dict[str, Floats]


def lines_in(layer: Floats) -> list[Floats]:
    parts = np.split(layer, np.flatnonzero(np.isnan(layer[:, 0])) + 1)
    return [part[:-1] for part in parts if len(part) > 2]


@dataclass(frozen=True, eq=False)
class RoadTables:
    """Times in whole seconds. Places are numbered in one row: zones, hospitals, and then sites.

    A waypoint is a point of the network with a time to every place. Each hospital and site is one,
    and so is each zone if there is room. The rest lie on the roads between them.
    """

    from_waypoint_s: Times  # places by waypoints: from the waypoint to the place
    next_waypoint: NDArray[np.int16]  # the same shape: the first one on that route, if any
    from_zone_s: Times  # hospitals and sites, by zones: from the zone
    waypoint: Ints  # by place: itself, or the nearest, which stands in for it as an origin
    extra_s: Floats  # by place: how much longer its drives are than its waypoint's, on average
    moved_m: Floats  # by place: how far it lies from its road
    source: str  # the extract's name
    streets: Streets = field(default_factory=dict)
    factor: float = 1.0  # on every time

    def arrays(self) -> list[np.ndarray]:
        """All that the drives depend on, besides the places and the table from sites to zones."""
        routes = self.from_waypoint_s, self.next_waypoint, self.from_zone_s
        return [*routes, self.waypoint, self.extra_s, np.array([self.factor])]

    def scaled(self, factor: float) -> "RoadTables":
        return replace(self, factor=self.factor * factor)

    def travel(self, places: PlacePoints, site_zone_s: Floats) -> "RoadTravel":
        return RoadTravel(places, self, site_zone_s)

    def of_places(self, places: Ints) -> "RoadTables":
        """The tables for some of the places, or for another order within each kind."""
        zones = self.from_zone_s.shape[1]
        return replace(
            self,
            from_waypoint_s=self.from_waypoint_s[places],
            next_waypoint=self.next_waypoint[places],
            from_zone_s=self.from_zone_s[places[places >= zones] - zones][
                :, places[places < zones]
            ],
            waypoint=self.waypoint[places],
            extra_s=self.extra_s[places],
            moved_m=self.moved_m[places],
        )


class RoadTravel(CompleteTravel):
    """An ambulance follows its route from waypoint to waypoint, and its times are interpolated."""

    def __init__(self, places: PlacePoints, roads: RoadTables, site_zone_s: Floats) -> None:
        super().__init__(places)
        self._roads, self._site_zone_s = roads, site_zone_s

    def seconds(
        self,
        origin: PlaceKind,
        destination: PlaceKind,
        rows: Selection = ALL,
        columns: Selection = ALL,
    ) -> Floats:
        if (origin, destination) == ("site", "zone"):  # the table that a user can read and correct
            return self._site_zone_s[rows][:, columns]
        return super().seconds(origin, destination, rows, columns)

    @property
    def locates_on_road(self) -> bool:
        return True

    def on_the_way(self, origin: Position, goal: Position, done: float) -> Position:
        """A drive that starts between two waypoints follows the route from the nearer."""
        roads = self._roads
        if origin.place == BETWEEN_PLACES:
            start, extra_s = int(origin.x if origin.z < 0.5 else origin.y), 0.0
        else:
            start, extra_s = roads.waypoint.item(origin.place), roads.extra_s.item(origin.place)
        start_s = roads.from_waypoint_s.item(goal.place, start)
        left_s = (1 - done) * max(start_s + extra_s, 0)
        if not left_s < start_s:
            return origin
        legs = pairwise(self._route(start, goal.place))
        (behind, behind_s), (ahead, ahead_s) = next(leg for leg in legs if leg[1][1] <= left_s)
        return Position(BETWEEN_PLACES, behind, ahead, (behind_s - left_s) / (behind_s - ahead_s))

    def tables(self, bases: Ints) -> DriveTables:
        roads = self._roads
        return (
            super()
            .tables(bases)
            ._replace(
                tracking=WAYPOINTS,
                from_waypoint_s=_writable(roads.from_waypoint_s),
                factor=float(roads.factor),
                waypoint=_writable(roads.waypoint),
                extra_s=_writable(roads.extra_s),
                next_waypoint=_writable(roads.next_waypoint),
                progress=np.full(REMEMBERED_ROUTES, -1, np.int64),
            )
        )

    def _route(self, waypoint: int, goal: int) -> Iterator[tuple[int, float]]:
        """Each waypoint on the way, with the time that is left from there."""
        while waypoint != NO_WAYPOINT:
            yield waypoint, self._roads.from_waypoint_s.item(goal, waypoint)
            waypoint = self._roads.next_waypoint.item(goal, waypoint)
        yield self._roads.waypoint.item(goal), 0.0

    def _listed_s(self, origins: Ints, goals: Ints) -> Floats:
        roads, zones = self._roads, self._counts["zone"]
        if (origins < zones).all() and (goals >= zones).all():
            seconds = roads.from_zone_s[np.ix_(goals - zones, origins)].astype(np.float64)
        else:
            stand_in_s = roads.from_waypoint_s[np.ix_(goals, roads.waypoint[origins])]
            seconds = (stand_in_s + roads.extra_s[origins]).clip(min=0)
            seconds[goals[:, None] == origins] = 0
        return np.ascontiguousarray(roads.factor * seconds.T)

    def _from_position_s(self, origin: Position, place: int) -> float:
        if origin.place != BETWEEN_PLACES:
            return self._listed_s(np.array([origin.place]), np.array([place])).item()
        times = self._roads.from_waypoint_s
        behind_s, ahead_s = times.item(place, int(origin.x)), times.item(place, int(origin.y))
        return self._roads.factor * ((1 - origin.z) * behind_s + origin.z * ahead_s)


def _writable(array: Any) -> Any:
    """Numba would compile the engine again for an array that is read-only or in another order."""
    return np.require(array, requirements=["C", "W"])
