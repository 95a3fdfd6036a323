"""Zones' polygons, which only the map uses. They are kept as WKT, with few enough corners."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Floats
from ambray.io import crs, numerals
from ambray.io.coordinates import stated_srid
from ambray.io.table import Table
from ambray.travel.geometry import Points

HEADER = "outline"
POLYGON = r"^(SRID=\d+;)?(MULTI)?POLYGON\s*Z?\s*\("
MOST_CORNERS = 100_000  # of all zones together, which keeps a report small
MOST_CORNERS_EACH = 1200  # so that a spreadsheet's cell can hold the text
MOST_ROUNDS = 12


def outlines_in(table: Table, points: Points | None) -> tuple[str, ...]:
    """One for each zone, in the coordinates of its point; or none unless every zone has one."""
    texts = (each for each in table.headers if table.cells(each).type == pa.string())
    header = next((h for h in texts if numerals.matches(table.cells(h)[:1], POLYGON).all()), None)
    if header is None or points is None:
        return ()
    import shapely

    cells = pc.replace_substring_regex(table.cells(header), r"^SRID=\d+;", "").to_pylist()
    shapes = shapely.from_wkt(cells, on_invalid="ignore")
    system = stated_srid(table, header) or table.declared_crs or table.dialect.crs
    if not _lie_round(shapes, points) and system and points.geographic and are_polygons(shapes):
        shapes = in_degrees(table.name, shapes, system)
    if not _lie_round(shapes, points):
        return ()
    table.used.setdefault(header, "outline")
    return tuple(as_texts(shapes, points.geographic))


def are_polygons(shapes: Any) -> bool:
    import shapely

    return bool((shapely.area(shapes) > 0).all())


def in_degrees(name: str, shapes: Any, system: str) -> Any:
    import shapely

    def converted(corners: Floats) -> Floats:
        points = crs.to_degrees(name, Points(corners[:, 0], corners[:, 1], False), system)
        return np.column_stack([points.x, points.y])

    return shapely.transform(shapes, converted)


def as_texts(shapes: Any, geographic: bool) -> list[str]:
    """To about a metre, and simplified until they are small. Doing it twice changes nothing."""
    import shapely

    most = np.clip(MOST_CORNERS // len(shapes), 10, MOST_CORNERS_EACH)
    shapes, sizes = shapely.force_2d(shapes), np.sqrt(shapely.area(shapes))
    for turn in range(MOST_ROUNDS):
        large = shapely.get_num_coordinates(shapes) > most
        shapes[large] = shapely.simplify(shapes[large], sizes[large] * 2.0 ** (turn - MOST_ROUNDS))
    large = shapely.get_num_coordinates(shapes) > most  # such as one of many islands
    shapes[large] = shapely.simplify(shapely.convex_hull(shapes[large]), sizes[large] / 20)
    return shapely.to_wkt(shapes, rounding_precision=5 if geographic else 0).tolist()


def _lie_round(shapes: Any, points: Points) -> bool:
    """Whether these are polygons, and most have their zone's point within their bounds."""
    import shapely

    west, south, east, north = shapely.bounds(shapes).T
    within = (west <= points.x) & (points.x <= east) & (south <= points.y) & (points.y <= north)
    return are_polygons(shapes) and bool(within.mean() > 0.5)
