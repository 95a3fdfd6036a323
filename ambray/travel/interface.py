"""The one interface through which every engine and solver learns how long a drive takes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.travel.geometry import Points

PlaceKind = Literal["zone", "hospital", "site"]
Selection = Ints | slice
# For each kind of place, in the order of their numbers: how many there are, and where.
PlacePoints = Mapping[PlaceKind, tuple[int, Points | None]]
Times = NDArray[np.float32]

ALL = slice(None)
BETWEEN_PLACES = -1  # the `place` of an ambulance that is at none
NO_WAYPOINT = -1
REMEMBERED_ROUTES = 1024
NO_ROAD_S = 3600.0  # a drive that must be made though no road leads there, as from an island

# How an ambulance on the road is followed.
STRAIGHT_LINES, NEAREST_ZONE, WAYPOINTS = range(3)


class Position(NamedTuple):
    """Where an ambulance is. Places are numbered in one row: zones, hospitals, and then sites."""

    place: int
    x: float  # metres in space, so that one formula serves the plane and the globe
    y: float
    z: float
    # Between places on real roads, x and y are two waypoints, and z is the share driven.


class DriveTables(NamedTuple):
    """The drives that a plan's bases need, as the arrays that `travel.steps` reads."""

    to_zone_s: Floats  # zones by bases: from the base to the zone
    to_base_s: Floats  # the first places by bases; infinite where a straight line serves
    points: Floats  # places by x, y and z
    first_hospital: int  # among the places
    base_place: Ints
    locates_on_road: bool
    pace_s_per_m: float = 0.0
    fixed_s: float = 0.0
    # The rest is for tables that cover every drive. With NEAREST_ZONE, each zone is a waypoint.
    tracking: int = STRAIGHT_LINES
    from_waypoint_s: Times = np.empty((0, 0), np.float32)  # places by waypoints
    factor: float = 1.0  # on those times
    waypoint: Ints = np.empty(0, np.int64)  # by place
    extra_s: Floats = np.empty(0)  # by place: on top of its waypoint's times
    next_waypoint: NDArray[np.int16] = np.empty((0, 0), np.int16)  # places by waypoints
    progress: Ints = np.empty(0, np.int64)  # scratch: a goal, a start and a waypoint between them
    neighbours: NDArray[np.int16] = np.empty((0, 0), np.int16)  # zones by zones, nearest first


class Travel(ABC):
    """Expected driving times, before the factors for a period, a priority or chance."""

    def __init__(self, places: PlacePoints) -> None:
        self._points = {kind: points for kind, (_, points) in places.items()}
        self._counts = {kind: count for kind, (count, _) in places.items()}
        starts = np.cumsum([0, *self._counts.values()]).tolist()
        self._first: dict[PlaceKind, int] = dict(zip(places, starts, strict=False))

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

    def position_of(self, kind: PlaceKind, at: int) -> Position:
        place = self._first[kind] + at
        return Position(place, *self._in_space[place].tolist())

    @abstractmethod
    def on_the_way(self, origin: Position, goal: Position, done: float) -> Position:
        """Where an ambulance is after the share `done` of its drive to a site or a zone."""

    @abstractmethod
    def to_zone_s(self, origin: Position, zone: int) -> float:
        """The drive from a position on the road."""

    @abstractmethod
    def to_site_s(self, origin: Position, site: int) -> float:
        """The drive from any position."""

    def tables(self, bases: Ints) -> DriveTables:
        """What the compiled twins of the four methods above need for these sites."""
        to_zone_s = np.ascontiguousarray(self.site_zone_s[bases].T, np.float64)
        return DriveTables(
            to_zone_s=to_zone_s,
            to_base_s=to_zone_s,
            points=self._in_space,
            first_hospital=self._first["hospital"],
            base_place=self._first["site"] + bases,
            locates_on_road=self.locates_on_road,
        )

    @cached_property
    def _in_space(self) -> Floats:
        space = np.zeros((sum(self._counts.values()), 3))
        for kind, points in self._points.items():
            if points is not None:
                axes, first = points.in_space(), self._first[kind]
                space[first : first + len(axes), : axes.shape[1]] = axes
        return space
