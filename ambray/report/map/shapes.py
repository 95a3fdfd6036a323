"""The territory in map coordinates: where each place lies, and the area drawn for each zone."""

from functools import cached_property

import numpy as np
from pyproj import Proj
from scipy.spatial import KDTree, Voronoi

from ambray.arrays import Bools, Floats, Ints
from ambray.travel.geometry import EARTH_RADIUS_M, Points

LONE_ZONE_SPACING_M = 1000.0
RING_POINTS = 12
STRAY_SHARE = 0.01  # of the calls: those of the farthest zones, which a map need not open on
STRAY_AREA = 2  # how many times larger they must make the map, to be left out


class ZoneShapes:
    """A zone is a point. It is drawn as the land nearer to it than to any other, up to a reach."""

    are_real = False

    def __init__(self, zones: Points) -> None:
        self._projection = _local_projection(zones) if zones.geographic else None
        self.centres = self.place(zones)

    def place(self, points: Points) -> Floats:
        """Metres east and north, a row for each point."""
        if self._projection is None:
            return np.column_stack([points.x, points.y]).astype(float)
        return np.column_stack(self._projection(points.x.tolist(), points.y.tolist()))

    @cached_property
    def cells(self) -> list[str]:
        """Each zone's outline, as an SVG path in metres. Zones at one point share theirs."""
        diagram = self._diagram
        outlines = (diagram.regions[at] for at in diagram.point_region[: len(self.centres)])
        return [self._path(outline) + "Z" for outline in outlines]

    @cached_property
    def extent(self) -> Floats:
        """The lowest and the highest corner of all the cells, as two rows."""
        corners = self._corners[
            self._edges((self._diagram.ridge_points < len(self.centres)).any(1))
        ]
        return np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))], float)

    def extent_of_demand(self, calls: Floats) -> Floats:
        """The extent without far zones that have few calls, if those would dwarf the rest."""
        if not calls.any():
            return self.extent
        distance = np.linalg.norm(self.centres - np.average(self.centres, 0, calls), axis=1)
        reach = np.quantile(distance, 1 - STRAY_SHARE, weights=calls, method="inverted_cdf")
        near = self.centres[distance <= reach]
        # What the cells add to the centres at the territory's edge, they add here too.
        rim = self.extent - [self.centres.min(axis=0), self.centres.max(axis=0)]
        core = np.array([near.min(axis=0), near.max(axis=0)]) + rim
        is_dwarfed = (
            0 < STRAY_AREA * np.ptp(core, axis=0).prod() < np.ptp(self.extent, axis=0).prod()
        )
        return core if is_dwarfed else self.extent

    def borders(self, region: Ints) -> str:
        """The territory's outline, and the lines between its regions, as an SVG path."""
        owner = np.full(len(self._diagram.points), -1)
        owner[: len(region)] = region
        one_side, other_side = owner[self._diagram.ridge_points].T
        return "".join(map(self._path, self._edges(one_side != other_side).tolist()))

    def _path(self, corners: list[int]) -> str:
        return "M" + "L".join("{},{}".format(*self._corners[at].tolist()) for at in corners)

    def _edges(self, chosen: Bools) -> Ints:
        return np.array(self._diagram.ridge_vertices)[chosen]

    @cached_property
    def _corners(self) -> Ints:
        return np.rint(self._diagram.vertices + self.centres.mean(axis=0)).astype(np.int64)

    @cached_property
    def _diagram(self) -> Voronoi:
        # Centred, since Qhull loses precision on a national grid's large coordinates.
        centres = self.centres - self.centres.mean(axis=0)
        return Voronoi(np.vstack([centres, _empty_land(centres)]))


def _local_projection(points: Points) -> Proj:
    """Equidistant about the middle, where a mean of angles also copes with the date line."""
    lon = np.degrees(np.angle(np.exp(1j * np.radians(points.x)).mean()))
    return Proj(proj="aeqd", lon_0=float(lon), lat_0=float(points.y.mean()), R=EARTH_RADIUS_M)


def _empty_land(centres: Floats) -> Floats:
    """Points away from every zone. Their own cells cut off those at a coast or a border."""
    distinct = np.unique(np.rint(centres), axis=0)
    tree = KDTree(distinct)
    spacing = LONE_ZONE_SPACING_M
    if len(distinct) > 1:
        # The third neighbour, since the first understates the spacing of uneven points.
        spacing = np.quantile(tree.query(distinct, min(4, len(distinct)))[0][:, -1], 0.9)
    angles = np.linspace(0, 2 * np.pi, RING_POINTS, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    reach = max(1.4 * spacing, 10.0)
    around = (distinct[:, None] + reach * ring).reshape(-1, 2)
    # A far ring closes any cell that slips between the near points.
    far = 4 * (np.abs(centres).max() + reach) * ring
    return np.vstack([around[tree.query(around)[0] > 0.9 * reach], far])
