"""Coordinates in a table: two columns, or one that holds "(lat, lon)" pairs or WKT points."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Bools
from ambray.errors import InputError
from ambray.io import headers, numerals
from ambray.io.table import Table
from ambray.travel.geometry import Points

FARTHEST_M = 1e9

_NUMBER = r"[+\-]?\d+(?:\.\d*)?(?:[eE][+\-]?\d+)?"
WKT_POINT = rf"^(?i:(?:SRID=\d+;)?POINT\s*Z?)\s*\(\s*(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})[^)]*\)$"
# Some exports put an address before the pair.
PAIR = rf"(?:^|[(\[])\s*(?P<a>{_NUMBER})°?\s*[,;]\s*(?P<b>{_NUMBER})°?\s*[)\]]?$"


def points_in(table: Table) -> Points | None:
    """A table's coordinates, all present and on the globe; or None where it has none."""
    for across, up, geographic in (
        (headers.LONGITUDE, headers.LATITUDE, True),
        (headers.EASTING, headers.NORTHING, False),
    ):
        if table.find(across) or table.find(up):
            x = table.require(across, "the other half of each position")
            y = table.require(up, "the other half of each position")
            if table.blank(x).all() and table.blank(y).all():
                continue
            xs, ys = (table.values(each, small=geographic) for each in (x, y))
            return _checked(table, x, y, Points(xs, ys, geographic))
    header = table.find(headers.POINT)
    if header is None or not holds_points(table.strings(header)).any():
        return None
    points = split_points(table.strings(header))
    return _checked(table, header, header, points)


def holds_points(cells: pa.ChunkedArray) -> Bools:
    return numerals.matches(cells, WKT_POINT) | numerals.matches(cells, PAIR)


def split_points(cells: pa.ChunkedArray) -> Points:
    """Read WKT points or pairs, with NaN for other cells. Most in range means degrees."""
    is_wkt = numerals.matches(cells, r"^(SRID|POINT)").sum() * 2 > len(cells) - cells.null_count
    parts = pc.extract_regex(cells, WKT_POINT if is_wkt else PAIR)
    first, second = (
        numerals.to_numpy(pc.cast(pc.struct_field(parts, at), pa.float64()), np.float64)
        for at in (0, 1)
    )
    size = np.maximum(np.abs(first), np.abs(second))
    points = Points(first, second, bool((size <= 180).sum() >= (size > 180).sum()))
    return points.swapped() if points.geographic and not is_wkt else points


def same_kind(name: str, points: Points | None, zones_name: str, zones: Points | None) -> None:
    if points is not None and zones is not None and points.geographic != zones.geographic:
        kinds = {True: "lon and lat", False: "x and y"}
        raise InputError(
            f"{name} has {kinds[points.geographic]}, but {zones_name} has "
            f"{kinds[zones.geographic]}. Give both the same kind of coordinates."
        )


def _checked(table: Table, x: str, y: str, points: Points) -> Points:
    unit = "decimal degrees" if points.geographic else "metres"
    for header, values in ((x, points.x), (y, points.y)):
        table.refuse(header, ~(np.abs(values) < FARTHEST_M), f"Give a position in {unit}.")
    if points.geographic:
        metres = "If the positions are in metres, name the columns x and y."
        table.refuse(x, np.abs(points.x) > 180, f"A longitude is from -180 to 180. {metres}")
        swapped = "Are latitude and longitude swapped? Then swap their headers."
        table.refuse(y, np.abs(points.y) > 90, f"A latitude is from -90 to 90. {swapped}")
    return points
