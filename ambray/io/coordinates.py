"""Coordinates in a table: two columns, or one that holds "(lat, lon)" pairs or WKT shapes."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Bools
from ambray.errors import InputError
from ambray.io import crs, headers, numerals
from ambray.io.table import SAMPLE_ROWS, Table
from ambray.travel.geometry import Points

FARTHEST_M = 1e9

_NUMBER = r"[+\-]?\d+(?:\.\d*)?(?:[eE][+\-]?\d+)?"
WKT_POINT = rf"^(?i:(?:SRID=\d+;)?POINT\s*Z?)\s*\(\s*(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})[^)]*\)$"
WKT_SHAPE = r"^(SRID=\d+;)?(MULTIPOINT|(MULTI)?POLYGON)\s*Z?\s*\("
# Some exports put an address before the pair.
PAIR = rf"(?:^|[(\[])\s*(?P<a>{_NUMBER})°?\s*[,;]\s*(?P<b>{_NUMBER})°?\s*[)\]]?$"


def points_in(table: Table) -> Points | None:
    """A table's coordinates, all present and valid; or None where it has none.

    They are in degrees, unless they are projected and no coordinate system is known.
    """
    if (found := _two_columns(table)) is not None:
        x, y, geographic = found
        points = Points(
            table.values(x, small=geographic), table.values(y, small=geographic), geographic
        )
        system = table.dialect.crs or table.declared_crs
        if geographic and system and not crs.fit_degrees(points):
            points = Points(points.x, points.y, False)
    elif (header := _one_column(table)) is not None:
        x = y = header
        points = split_points(table, header)
        system = stated_srid(table, header) or table.declared_crs or table.dialect.crs
    else:
        return None
    for header, values in ((x, points.x), (y, points.y)):
        unit = "decimal degrees" if points.geographic else "metres"
        table.refuse(header, ~np.isfinite(values), f"Give a position in {unit}.")
    if points.geographic:
        crs.check_decimal_points(table.name, points)
    elif system and points.look_like_degrees() and crs.is_projected(system):
        points = Points(points.x, points.y, True)  # the system is that of another table
    unit = "degrees" if points.geographic else system or "metres"
    table.use(y, f"north, in {unit}")
    table.use(x, f"east, in {unit}" if x != y else f"position, in {unit}")
    if system and not points.geographic:
        points = crs.to_degrees(table.name, points, system)
    return _in_range(table, x, y, crs.wrapped(points) if points.geographic else points)


def holds_points(cells: pa.ChunkedArray) -> Bools:
    return numerals.matches(cells, f"{WKT_SHAPE}|{WKT_POINT}") | numerals.matches(cells, PAIR)


def split_points(table: Table, header: str) -> Points:
    """Read WKT or pairs, with NaN for other cells. They are degrees if most are in that range."""
    cells = table.strings(header)
    is_wkt = (
        numerals.matches(cells, "^(SRID|POINT|POLY|MULTI)").sum() * 2
        > len(cells) - cells.null_count
    )
    if is_wkt and numerals.matches(cells, WKT_SHAPE).any():
        import shapely

        texts = pc.replace_substring_regex(cells, r"^SRID=\d+;", "").to_pylist()
        points = centres(shapely.from_wkt(texts, on_invalid="ignore"))
    else:
        parts = pc.extract_regex(cells, WKT_POINT if is_wkt else PAIR)
        x, y = (pc.cast(pc.struct_field(parts, at), pa.float64()) for at in (0, 1))
        points = Points(numerals.to_numpy(x, np.float64), numerals.to_numpy(y, np.float64), False)
    size = np.maximum(np.abs(points.x), np.abs(points.y))
    points = Points(points.x, points.y, bool((size <= 180).sum() >= (size > 180).sum()))
    east_first = is_wkt or re.search("(lon|lng).*lat", headers.plain(header))
    return points.swapped() if points.geographic and not east_first else points


def stated_srid(table: Table, header: str) -> str | None:
    """The system that PostGIS writes before a shape, as in SRID=28992;POINT(1 2)."""
    first = table.strings(header)[:1000].drop_null()[:1].to_pylist()
    found = re.match(r"SRID=([1-9]\d*);", "".join(first), re.IGNORECASE)
    return found and f"EPSG:{found[1]}"


def centres(shapes: Any) -> Points:
    """The centroids of shapely's shapes, NaN for None. A shape may cross the antimeridian."""
    import shapely

    shapes = np.array(shapes, object)
    west, south, east, north = shapely.bounds(shapes).reshape(-1, 4).T
    in_degrees = (np.fmax(-west, east) <= 180.001) & (np.fmax(-south, north) <= 90)
    crossing = in_degrees & (west < -90) & (east > 90)
    shapes[crossing] = shapely.transform(shapes[crossing], lambda xy: xy + (xy < 0) * [360, 0])
    x, y = shapely.bounds(shapely.centroid(shapes)).reshape(-1, 4).T[:2]
    return Points(np.where(crossing & (x > 180), x - 360, x), y.copy(), False)


def same_kind(
    name: str, points: Points | None, zones_name: str, zones: Points | None, cure: str = ""
) -> None:
    """Refuse a mix of degrees and metres. `cure` is the option that names a coordinate system."""
    if points is not None and zones is not None and points.geographic != zones.geographic:
        kinds = {True: "lon and lat", False: "x and y"}
        raise InputError(
            f"{name} has {kinds[points.geographic]}, but {zones_name} has "
            f"{kinds[zones.geographic]}. Give both the same kind of coordinates, or name the "
            f"coordinate system of x and y{f', as in {cure}' if cure else ''}."
        )


def _two_columns(table: Table) -> tuple[str, str, bool] | None:
    for across, up, geographic in (
        (headers.LONGITUDE, headers.LATITUDE, True),
        (headers.EASTING, headers.NORTHING, False),
    ):
        if table.find(across) or table.find(up):
            x = table.require(across, "the other half of each position")
            y = table.require(up, "the other half of each position")
            if not (table.blank(x).all() and table.blank(y).all()):
                return x, y, geographic
    lon, lat = (
        [header for header in table.headers if names & set(headers.words(header))]
        for names in ({"lon", "lng", "long", "longitude"}, {"lat", "latitude"})
    )
    if len(lon) == len(lat) == 1 and lon != lat and not table.blank(lon[0]).all():
        return lon[0], lat[0], True
    return None


def _one_column(table: Table) -> str | None:
    header = table.find(headers.POINT)
    if header is not None and holds_points(table.strings(header)).any():
        return header
    # Under any other name, a pair needs its decimal points to differ from a number such as 1,5.
    for header, cells in zip(table.headers, table.columns, strict=True):
        if cells.type != pa.string() or not len(sample := cells[:SAMPLE_ROWS]):
            continue
        if (holds_points(sample) & numerals.matches(sample, r"\(|\.\d+.*\.\d")).mean() > 0.5:
            return header
    return None


def _in_range(table: Table, x: str, y: str, points: Points) -> Points:
    for header, values in ((x, points.x), (y, points.y)):
        table.refuse(header, ~(np.abs(values) < FARTHEST_M), "That is too far away for a position.")
    if points.geographic:
        metres = "If the positions are in metres, name the columns x and y."
        if table.dialect.setting:
            metres = f"If it is projected, name the system, as in {table.dialect.crs_option}."
        cure = f"A longitude is from -180 to 180. Is its decimal point missing? {metres}"
        table.refuse(x, np.abs(points.x) > 180, cure)
        swapped = "Are latitude and longitude swapped? Then swap their headers."
        table.refuse(y, np.abs(points.y) > 90, f"A latitude is from -90 to 90. {swapped}")
    return points
