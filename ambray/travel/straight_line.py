"""Drives as straight lines at one speed, alone or beside a table from sites to zones."""

import math

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.travel.interface import (
    ALL,
    BETWEEN_PLACES,
    DriveTables,
    PlaceKind,
    PlacePoints,
    Position,
    Selection,
    Travel,
)


def on_straight_line(origin: Position, goal: Position, done: float) -> Position:
    axes = zip(origin[1:], goal[1:], strict=True)
    return Position(BETWEEN_PLACES, *(start + done * (end - start) for start, end in axes))


class StraightLineTravel(Travel):
    """A drive takes `fixed_s`, and then its distance at `speed_kmh`."""

    def __init__(self, places: PlacePoints, speed_kmh: float | None, fixed_s: float) -> None:
        super().__init__(places)
        self._timed = bool(speed_kmh and self._points["site"] and self._points["zone"])
        self._pace_s_per_m = 3.6 / speed_kmh if speed_kmh else 0.0
        self._fixed_s = float(fixed_s)

    def knows(self, origin: PlaceKind, destination: PlaceKind) -> bool:
        return bool(self._pace_s_per_m and self._points[origin] and self._points[destination])

    def seconds(
        self,
        origin: PlaceKind,
        destination: PlaceKind,
        rows: Selection = ALL,
        columns: Selection = ALL,
    ) -> Floats:
        start, end = self._points[origin], self._points[destination]
        if start is None or end is None or not self._pace_s_per_m:
            raise InputError(
                "Some drives have no travel time. Give the zones, sites and hospitals "
                "coordinates, and set speed_kmh under [travel] in instance.toml."
            )
        seconds = start[rows].distances_m(end[columns])
        seconds *= self._pace_s_per_m  # in place: the matrix may be most of the memory in use
        seconds += self._fixed_s
        return seconds

    def relocation_costs(self, origins: Ints, destinations: Ints) -> Floats:
        if (sites := self._points["site"]) is None:
            return np.zeros((len(origins), len(destinations)))
        return sites[origins].distances_m(sites[destinations])

    @property
    def locates_on_road(self) -> bool:
        return self._timed

    def on_the_way(self, origin: Position, goal: Position, done: float) -> Position:
        return on_straight_line(origin, goal, done)

    def to_zone_s(self, origin: Position, zone: int) -> float:
        return self._straight_s(origin, self.position_of("zone", zone))

    def to_site_s(self, origin: Position, site: int) -> float:
        """From a zone, the drive back is taken to be as long as the drive out."""
        at_zone = 0 <= origin.place < self._counts["zone"]
        if at_zone and (seconds := self.site_zone_s.item(site, origin.place)) < math.inf:
            return seconds
        return self._straight_s(origin, self.position_of("site", site))

    def tables(self, bases: Ints) -> DriveTables:
        tables = super().tables(bases)
        return tables._replace(
            pace_s_per_m=self._pace_s_per_m * self._timed, fixed_s=self._fixed_s * self._timed
        )

    def _straight_s(self, origin: Position, goal: Position) -> float:
        """Along the chord, which over 100 km is a metre shorter than its arc."""
        seconds = math.dist(origin[1:], goal[1:]) * self._pace_s_per_m + self._fixed_s
        return seconds if self._timed else 0.0


class SiteTableTravel(StraightLineTravel):
    """A table times the drives from sites to zones. All others are straight lines."""

    def __init__(
        self, places: PlacePoints, speed_kmh: float | None, fixed_s: float, table_s: Floats
    ) -> None:
        super().__init__(places, speed_kmh, fixed_s)
        self._table_s = table_s

    def knows(self, origin: PlaceKind, destination: PlaceKind) -> bool:
        if {origin, destination} in ({"site", "zone"}, {"zone"}):
            return True
        return super().knows(origin, destination)

    def seconds(
        self,
        origin: PlaceKind,
        destination: PlaceKind,
        rows: Selection = ALL,
        columns: Selection = ALL,
    ) -> Floats:
        match origin, destination:
            case "site", "zone":
                return self._table_s[rows][:, columns]
            case "zone", "site":
                return self._table_s[columns][:, rows].T
            case "zone", "zone":  # the origin's nearest site stands in for it
                return self._table_s[self._table_s[:, rows].argmin(axis=0)][:, columns]
        return super().seconds(origin, destination, rows, columns)
