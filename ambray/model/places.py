"""Zones, sites and hospitals, as columns."""

from dataclasses import dataclass

from ambray.arrays import Floats, Ints
from ambray.travel.geometry import Points

UNLIMITED = 1_000_000  # the capacity of a site that states none
WHOLE_AREA = "all"  # the one region of an instance that names none


@dataclass(frozen=True, eq=False)
class Places:
    """Named places. Their order breaks ties, and indexes every array."""

    ids: tuple[str, ...]
    points: Points | None

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Zones(Places):
    """Where calls arise."""

    calls_per_hour: Floats
    region: Ints  # positions in `regions`
    regions: tuple[str, ...]
    profile: tuple[str, ...] = ()  # if any zone names a weekly profile, each one's name or ""
    outlines: tuple[str, ...] = ()  # if the zones were given as polygons, each one's WKT


@dataclass(frozen=True, eq=False)
class Sites(Places):
    """Where ambulances may wait. A site that has any is a base."""

    existing: Ints
    capacity: Ints
    cost: Floats  # of opening the site; 1 unless stated
