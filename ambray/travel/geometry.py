"""Points on a plane or on the globe, and the straight lines between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ambray.arrays import Bools, Floats, Ints

EARTH_RADIUS_M = 6_371_008.8
BLOCK_PAIRS = 2**18


@dataclass(frozen=True, eq=False)
class Points:
    """Longitudes and latitudes in degrees if `geographic`, and otherwise metres."""

    x: Floats
    y: Floats
    geographic: bool

    def __getitem__(self, which: Any) -> "Points":
        return Points(self.x[which], self.y[which], self.geographic)

    def swapped(self) -> "Points":
        return Points(self.y, self.x, self.geographic)

    def look_like_degrees(self) -> bool:
        within = (np.abs(self.x) <= 180) & (np.abs(self.y) <= 90)
        return bool(within.all() and (self.x % 1).any())

    def corners(self) -> Floats:
        """The lowest and the highest x and y, as two rows."""
        return np.array([[self.x.min(), self.y.min()], [self.x.max(), self.y.max()]])

    def near_box(self, corners: Floats, margin: float) -> Bools:
        """Which points on the globe lie in a box, widened by `margin` degrees of latitude."""
        (west, south), (east, north) = corners
        stretch = 1 / max(np.cos(np.radians(max(abs(south), abs(north)))), 0.01)
        off_middle = np.abs((self.x - (west + east) / 2 + 180) % 360 - 180)
        across = off_middle <= (east - west) / 2 + margin * stretch
        return across & (south - margin <= self.y) & (self.y <= north + margin)

    def distances_m(self, other: "Points") -> Floats:
        """From each of these points (rows) to each of the others (columns)."""
        distances = np.empty((len(self.x), len(other.x)))
        # In blocks, so that the formula's temporaries are small beside the result.
        step = max(1, BLOCK_PAIRS // max(1, len(other.x)))
        for start in range(0, len(self.x), step):
            distances[start : start + step] = self[start : start + step, None].paired_m(other)
        return distances

    def paired_m(self, other: "Points") -> Floats:
        """From each of these points to the other at the same position."""
        if not self.geographic:
            return np.hypot(self.x - other.x, self.y - other.y)
        lon, lat = np.radians(self.x), np.radians(self.y)
        other_lon, other_lat = np.radians(other.x), np.radians(other.y)
        haversine = np.sin((lon - other_lon) / 2) ** 2 * np.cos(lat) * np.cos(other_lat)
        haversine += np.sin((lat - other_lat) / 2) ** 2
        return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1)))

    def nearest(self, other: "Points") -> tuple[Ints, Floats]:
        """For each of these points, the nearest of the others and the metres to it."""
        from scipy.spatial import KDTree

        _, found = KDTree(other.in_space()).query(self.in_space())
        return found.astype(np.int64), self.paired_m(other[found])

    def in_space(self) -> Floats:
        """Cartesian metres, a row for each point. Nearer there is nearer on the ground."""
        if not self.geographic:
            return np.column_stack([self.x, self.y])
        lon, lat = np.radians(self.x), np.radians(self.y)
        axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return EARTH_RADIUS_M * np.column_stack(axes)
