"""Reads the positions of a log's calls, in degrees if the coordinate system is known."""

from collections.abc import Mapping

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.errors import InputError
from ambray.io.coordinates import split_points, stated_srid
from ambray.io.crs import check_decimal_points, is_placed, is_projected, to_degrees, wrapped
from ambray.io.numerals import matches
from ambray.io.table import Table
from ambray.io.timestamps import spread_sample
from ambray.io.towns import look_swapped
from ambray.travel.geometry import Points

# A call is far off past this distance, plus three times the radius that holds nine in ten.
MARGIN_M = 75_000
SAMPLE_POINTS = 20_000
_GROUPED = r"^-?\d{1,3}([.,]\d{3}){2,}$"


def read_positions(table: Table, columns: Mapping[str, str], crs: str | None) -> Points | None:
    """Each row's position, NaN where it has none and 0/0 where the log says so."""
    if "location" in columns:
        points = split_points(table, columns["location"])
        crs = stated_srid(table, columns["location"]) or crs
    elif "lon" in columns:
        points = _degrees(table, columns["lon"], columns["lat"], crs)
    elif "x" in columns:
        points = Points(table.values(columns["x"]), table.values(columns["y"]), geographic=False)
    else:
        return None
    if not points.geographic:
        check_decimal_points(table.name, points)
    points.x[np.isinf(points.x)] = points.y[np.isinf(points.y)] = np.nan
    points = on_globe(points, table.declared_crs or crs, table.name)
    placed = points[np.flatnonzero(is_placed(points))[:SAMPLE_POINTS]]
    if not points.geographic or not len(placed.x):
        return points
    if not _most(np.abs(placed.y) > 90, placed.y) and (crs or not look_swapped(placed)):
        return points
    if "location" in columns:
        return points.swapped()  # a pair has no header to say which comes first
    across, up = (columns[role] for role in (("lon", "lat") if "lon" in columns else "xy"))
    cure = f"{table.dialect.column_option('lon', up)} {table.dialect.column_option('lat', across)}"
    raise InputError(
        f"{table.name}: latitude and longitude look swapped. Say {cure}. "
        f"If they are right, say {table.dialect.option('crs', 'EPSG:4326')}."
    )


def _degrees(table: Table, lon: str, lat: str, crs: str | None) -> Points:
    """Columns that are named as degrees. They count as projected only if a system is named."""
    points = Points(table.values(lon, small=True), table.values(lat, small=True), True)
    placed, cells = is_placed(points), spread_sample(table.strings(lat))
    inside = placed & (np.abs(points.x) <= 360) & (np.abs(points.y) <= 180)
    cure = (
        "The decimal point is missing or misplaced. Export the log again with decimal degrees, "
        "such as 50.8348, and do not save it from a spreadsheet that uses another decimal mark."
    )
    if matches(cells, _GROUPED).sum() > 0.05 * len(cells):
        raise table.fault(lat, int(matches(table.strings(lat), _GROUPED).argmax()), cure)
    if (outside := placed & ~inside).sum() <= 0.05 * placed.sum():
        return points
    if inside.any():
        lost = outside & _has_digits_of(points.y, np.median(points.y[inside]))
        lost |= outside & _has_digits_of(points.x, np.median(points.x[inside]))
        if lost.sum() > 0.05 * placed.sum():
            at = int(lost.argmax())
            raise table.fault(lat if abs(points.y[at]) > 180 else lon, at, cure)
    if inside.sum() >= outside.sum():
        return points
    check_decimal_points(table.name, points)
    if crs is None and table.declared_crs is None:
        option = table.dialect.column_option
        raise table.fault(
            lon,
            int(outside.argmax()),
            "That is not in degrees. If its decimal point is missing, export the log again. If the "
            f"positions are in metres, say {option('x', lon)} {option('y', lat)}, and name any "
            f"coordinate system, as in {table.dialect.crs_option}.",
        )
    return Points(points.x, points.y, False)


def _has_digits_of(values: Floats, usual: float) -> Bools:
    """Which values lie within a degree of the usual one, once their decimal point is moved."""
    shifted = [np.abs(values / 10.0**digits - usual) < 1 for digits in range(1, 16)]
    return (np.abs(values) > 360) & np.any(shifted, axis=0)


def on_globe(points: Points, crs: str | None, name: str = "A table") -> Points:
    """Projected points as degrees. Without a system they stay metres, unless plainly degrees."""
    if points.geographic:
        return wrapped(points)
    placed = points.x[is_placed(points)]
    plain_degrees = _most(np.abs(placed) <= 180, placed)
    if crs is not None and not (plain_degrees and is_projected(crs)):
        return to_degrees(name, points, crs)
    return Points(points.x, points.y, plain_degrees)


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
