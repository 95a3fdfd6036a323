"""Zones that have real outlines: the polygons that they were given as, or H3's hexagons."""

from functools import cached_property
from typing import Any

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.places import Zones
from ambray.report.map.shapes import ZoneShapes
from ambray.travel.geometry import Points

SEAM_SHARE = 0.04  # of a typical zone's width: narrower gaps between zones are no borders


def shapes_of(zones: Zones, centres: Points) -> ZoneShapes:
    polygons = _given(zones) if zones.outlines else _hexagons(zones.ids, centres)
    return ZoneShapes(centres) if polygons is None else OutlinedZones(centres, polygons)


class OutlinedZones(ZoneShapes):
    are_real = True

    def __init__(self, centres: Points, polygons: Any) -> None:
        import shapely

        def on_map(corners: Floats) -> Floats:
            return self.place(Points(corners[:, 0], corners[:, 1], centres.geographic))

        super().__init__(centres)
        # In normal form a hole runs against its shell, and so is left unfilled.
        self._polygons = shapely.normalize(shapely.transform(polygons, on_map))

    @cached_property
    def cells(self) -> list[str]:
        return [_path(each) for each in self._polygons]

    @cached_property
    def extent(self) -> Floats:
        import shapely

        return shapely.total_bounds(self._polygons).reshape(2, 2)

    def borders(self, region: Ints) -> str:
        import shapely

        seam = SEAM_SHARE * np.sqrt(np.median(shapely.area(self._polygons)))
        grown = shapely.buffer(self._polygons, seam, join_style="mitre", mitre_limit=2)
        joined = [shapely.union_all(grown[region == each]) for each in np.unique(region)]
        whole = shapely.buffer(joined, -seam, join_style="mitre", mitre_limit=2)
        return "".join(map(_path, shapely.simplify(whole, seam / 4)))


def _path(polygon: Any) -> str:
    import shapely

    rings = shapely.get_rings(shapely.get_parts(polygon))
    corners = (np.rint(shapely.get_coordinates(ring)[:-1]).astype(np.int64) for ring in rings)
    return "".join("M" + "L".join(f"{x},{y}" for x, y in each.tolist()) + "Z" for each in corners)


def _given(zones: Zones) -> Any:
    import shapely

    return shapely.from_wkt(zones.outlines)


def _hexagons(ids: tuple[str, ...], centres: Points) -> Any:
    """None unless each id names the H3 cell that its zone lies in."""
    if not centres.geographic or any(len(each) != 15 for each in ids):
        return None
    import h3
    import shapely

    for cell, lon, lat in zip(ids, centres.x, centres.y, strict=True):
        if (
            not h3.is_valid_cell(cell)
            or h3.latlng_to_cell(lat, lon, h3.get_resolution(cell)) != cell
        ):
            return None
    return np.array([shapely.Polygon(np.fliplr(h3.cell_to_boundary(cell))) for cell in ids])
