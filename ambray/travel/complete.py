"""What the sources that list every drive have in common."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.travel.interface import (
    ALL,
    NO_ROAD_S,
    DriveTables,
    PlaceKind,
    Position,
    Selection,
    Travel,
)


class CompleteTravel(Travel):
    """No drive is a straight line, and each direction has its own time.

    Nobody is sent to a zone that their site cannot reach. But a patient must get to hospital and
    an ambulance back from it, so those drives take NO_ROAD_S where there is no road.
    """

    @abstractmethod
    def _listed_s(self, origins: Ints, goals: Ints) -> Floats:
        """Between places, by their numbers. The origins are of one kind, and so are the goals."""

    @abstractmethod
    def _from_position_s(self, origin: Position, place: int) -> float: ...

    def knows(self, origin: PlaceKind, destination: PlaceKind) -> bool:
        return True

    def seconds(
        self,
        origin: PlaceKind,
        destination: PlaceKind,
        rows: Selection = ALL,
        columns: Selection = ALL,
    ) -> Floats:
        if (origin, destination) == ("zone", "hospital"):
            return self._to_hospital_s[rows][:, columns]
        return self._listed_s(self._numbers(origin)[rows], self._numbers(destination)[columns])

    @cached_property
    def no_road_to_hospital(self) -> Bools:
        """By zone, where there are hospitals."""
        seconds = self._listed_s(self._numbers("zone"), self._numbers("hospital"))
        return (seconds.min(axis=1, initial=np.inf) == np.inf) & (self._counts["hospital"] > 0)

    def to_zone_s(self, origin: Position, zone: int) -> float:
        seconds = self._from_position_s(origin, zone)
        return seconds if seconds < math.inf else NO_ROAD_S

    def to_site_s(self, origin: Position, site: int) -> float:
        if origin.place >= 0:
            return self._to_sites_s.item(origin.place, site)
        return self.to_zone_s(origin, self._first["site"] + site)

    def tables(self, bases: Ints) -> DriveTables:
        to_base_s = np.ascontiguousarray(self._to_sites_s[:, bases])
        return super().tables(bases)._replace(to_base_s=to_base_s)

    def _numbers(self, kind: PlaceKind) -> Ints:
        return self._first[kind] + np.arange(self._counts[kind])

    @cached_property
    def _to_sites_s(self) -> Floats:
        seconds = np.vstack([self.seconds(kind, "site") for kind in self._counts])
        seconds[np.isinf(seconds)] = NO_ROAD_S
        return seconds

    @cached_property
    def _to_hospital_s(self) -> Floats:
        seconds = self._listed_s(self._numbers("zone"), self._numbers("hospital"))
        hospitals = self._in_space[self._numbers("hospital")]
        for zone in np.flatnonzero(self.no_road_to_hospital):
            nearest = np.linalg.norm(hospitals - self._in_space[zone], axis=1).argmin()
            seconds[zone, nearest] = NO_ROAD_S
        return seconds
