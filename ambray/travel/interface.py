"""The one interface through which every engine and solver learns how long a drive takes."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Literal, NamedTuple

from ambray.arrays import Floats, Ints

PlaceKind = Literal["zone", "hospital", "site"]
Selection = Ints | slice

ALL = slice(None)
BETWEEN_PLACES = -1  # the `place` of an ambulance that is at none


class Position(NamedTuple):
    """Where an ambulance is. Places are numbered in one row: zones, hospitals, and then sites."""

    place: int
    x: float  # metres in space, so that one formula serves the plane and the globe
    y: float
    z: float


class DriveTables(NamedTuple):
    """The drives that a plan's bases need, as the arrays that `travel.steps` reads."""

    to_zone_s: Floats  # zones by bases: from the base to the zone
    to_base_s: Floats  # the first places by bases; infinite where a straight line serves
    points: Floats  # places by x, y and z
    first_hospital: int  # among the places
    base_place: Ints
    locates_on_road: bool
    pace_s_per_m: float
    fixed_s: float


class Travel(ABC):
    """Expected driving times, before the factors for a period, a priority or chance."""

    @abstractmethod
    def knows(self, origin: PlaceKind, destination: PlaceKind) -> bool:
        """Whether `seconds` can time the drives between these kinds of place."""

    @abstractmethod
    def seconds(
        self,
        origin: PlaceKind,
        destination: PlaceKind,
        rows: Selection = ALL,
        columns: Selection = ALL,
    ) -> Floats:
        """Origins by destinations, infinite where there is no way. It must not be changed."""

    @cached_property
    def site_zone_s(self) -> Floats:
        return self.seconds("site", "zone")

    def relocation_costs(self, origins: Ints, destinations: Ints) -> Floats:
        """Sites by sites: finite figures that grow with the drive, even if it cannot be timed."""
        return self.seconds("site", "site", origins, destinations).clip(max=1e9)

    @property
    @abstractmethod
    def locates_on_road(self) -> bool:
        """Whether an ambulance can answer from the road. If not, it first ends its drive."""

    @abstractmethod
    def position_of(self, kind: PlaceKind, at: int) -> Position: ...

    @abstractmethod
    def on_the_way(self, origin: Position, goal: Position, done: float) -> Position:
        """Where an ambulance is after the share `done` of its drive to a site or a zone."""

    @abstractmethod
    def to_zone_s(self, origin: Position, zone: int) -> float:
        """The drive from a position on the road."""

    @abstractmethod
    def to_site_s(self, origin: Position, site: int) -> float:
        """The drive from any position."""

    @abstractmethod
    def tables(self, bases: Ints) -> DriveTables:
        """What the compiled twins of the four methods above need for these sites."""
