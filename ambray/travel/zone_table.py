"""Every drive from one table between all zones, where each site and hospital is at a zone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.travel.complete import CompleteTravel
from ambray.travel.interface import NEAREST_ZONE, DriveTables, PlacePoints, Position
from ambray.travel.straight_line import on_straight_line


@dataclass(frozen=True, eq=False)
class ZoneTable:
    seconds: Floats  # zones by zones. Rows are origins
    zone: Ints  # of each place: the zones, the hospitals, and then the sites

    def arrays(self) -> list[np.ndarray]:
        """All that the drives depend on, besides the places."""
        return [self.seconds]

    def scaled(self, factor: float) -> "ZoneTable":
        return replace(self, seconds=self.seconds * factor)

    def travel(self, places: PlacePoints, _: Floats) -> "ZoneTableTravel":
        return ZoneTableTravel(places, self)


class ZoneTableTravel(CompleteTravel):
    """An ambulance on the road answers from the zone nearest to its place on the straight line."""

    def __init__(self, places: PlacePoints, table: ZoneTable) -> None:
        super().__init__(places)
        self._table = table
        if zones := self._points["zone"]:
            for kind, points in self._points.items():
                self._points[kind] = points or zones[table.zone[self._numbers(kind)]]

    @property
    def locates_on_road(self) -> bool:
        return self._points["zone"] is not None

    def on_the_way(self, origin: Position, goal: Position, done: float) -> Position:
        """Of equally near zones, that of the drive's nearer end wins, and then the first."""
        position = on_straight_line(origin, goal, done)
        x, y, z = (self._in_space[: self._counts["zone"]] - position[1:]).T
        squared = x * x + y * y + z * z
        end = self._table.zone.item((origin if done < 0.5 else goal).place)
        nearest = int(squared.argmin())
        return position._replace(place=nearest if squared[nearest] < squared[end] else end)

    def tables(self, bases: Ints) -> DriveTables:
        zone = self._table.zone
        return (
            super()
            .tables(bases)
            ._replace(
                tracking=NEAREST_ZONE,
                from_waypoint_s=self._from_zone_s,
                waypoint=zone,
                extra_s=np.zeros(len(zone)),
                neighbours=self._neighbours,
            )
        )

    def _listed_s(self, origins: Ints, goals: Ints) -> Floats:
        return self._table.seconds[np.ix_(self._table.zone[origins], self._table.zone[goals])]

    def _from_position_s(self, origin: Position, place: int) -> float:
        return self._from_zone_s.item(place, self._table.zone[origin.place])

    @cached_property
    def _from_zone_s(self) -> np.ndarray:
        return np.ascontiguousarray(self._table.seconds.astype(np.float32).T[self._table.zone])

    @cached_property
    def _neighbours(self) -> np.ndarray:
        zones = self._in_space[: self._counts["zone"]]
        by_distance = (np.linalg.norm(zones - zone, axis=1).argsort() for zone in zones)
        return np.array([order.astype(np.int16) for order in by_distance])
