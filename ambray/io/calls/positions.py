"""Reads the positions of a log's calls, in degrees if the coordinate system is known."""

from collections.abc import Mapping

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.errors import InputError
from ambray.io.coordinates import split_points, stated_srid
from ambray.io.crs import check_decimal_points, is_placed, to_degrees, wrapped
from ambray.io.table import Table
from ambray.io.towns import look_swapped
from ambray.travel.geometry import Points

# A call is far off past this distance, plus three times the radius that holds nine in ten.
MARGIN_M = 75_000
SAMPLE_POINTS = 20_000


def read_positions(table: Table, columns: Mapping[str, str], crs: str | None) -> Points | None:
    """Each row's position, NaN where it has none and 0/0 where the log says so."""
    if "location" in columns:
        points = split_points(table, columns["location"])
        crs = stated_srid(table, columns["location"]) or crs
    elif "lon" in columns:
        lon, lat = (table.values(columns[role], small=True) for role in ("lon", "lat"))
        points = Points(lon, lat, geographic=_most(np.abs(lon) <= 360, lon))
    elif "x" in columns:
        points = Points(table.values(columns["x"]), table.values(columns["y"]), geographic=False)
    else:
        return None
    if not points.geographic:
        check_decimal_points(table.name, points)
    points = on_globe(points, table.declared_crs or crs, table.name)
    placed = points[np.flatnonzero(is_placed(points))[:SAMPLE_POINTS]]
    if not points.geographic or not len(placed.x):
        return points
    if not _most(np.abs(placed.y) > 90, placed.y) and (crs or not look_swapped(placed)):
        return points
    if "location" in columns:
        return points.swapped()  # a pair has no header to say which comes first
    cure = table.dialect.option("column", f"lon={columns.get('lat') or columns['y']}")
    raise InputError(
        f"{table.name}: latitude and longitude look swapped. Say {cure}, and likewise for lat. "
        f"If they are right, say {table.dialect.option('crs', 'EPSG:4326')}."
    )


def on_globe(points: Points, crs: str | None, name: str = "A table") -> Points:
    """Projected points as degrees. Without a system they stay metres, unless plainly degrees."""
    if points.geographic:
        return wrapped(points)
    if crs is not None:
        return to_degrees(name, points, crs)
    placed = points.x[is_placed(points)]
    return Points(points.x, points.y, _most(np.abs(placed) <= 180, placed))


def at_origin(points: Points) -> Bools:
    return (points.x == 0) & (points.y == 0)


def far_off(points: Points, area: Points | None = None) -> Bools:
    """Which points are invalid, or far outside `area` (by default, where most of them are)."""
    valid = is_placed(points) & np.isfinite(points.x + points.y)
    if points.geographic:
        valid &= (np.abs(points.x) <= 180) & (np.abs(points.y) <= 90)
    if not valid.any():
        return ~valid
    share = 0.9 if area is None else 1.0
    area = area or points[np.flatnonzero(valid)[:: max(1, valid.sum() // SAMPLE_POINTS)]]
    space = area.in_space()
    middle = area[[np.linalg.norm(space - np.median(space, axis=0), axis=1).argmin()]]
    radius_m = np.quantile(area.paired_m(middle), share)
    near = np.zeros(len(valid), np.bool_)
    near[valid] = points[valid].paired_m(middle) <= MARGIN_M + 3 * radius_m
    return ~near


def _most(holds: Bools, values: Floats) -> bool:
    """Whether something holds for most of the values that are known."""
    return bool(2 * holds.sum() >= np.count_nonzero(~np.isnan(values)))
