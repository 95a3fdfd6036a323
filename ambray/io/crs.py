"""Converts coordinates from any system that pyproj knows to degrees of WGS 84."""

import re
from typing import Any

import numpy as np

from ambray.arrays import Bools
from ambray.errors import InputError
from ambray.model.ids import quoted
from ambray.travel.geometry import Points

AREA_MARGIN_DEGREES = 15  # grids are often used beyond their official area
LARGEST_NORTHING = 2.1e7  # of any grid, Web Mercator included

# These differ from WGS 84 by a metre or two.
_DEGREES = re.compile(r"(CRS84|:(4326|4258|4269|4283))$")


def is_degrees(crs: str) -> bool:
    return bool(_DEGREES.search(crs))


def is_projected(crs: str) -> bool:
    """Whether the system is a grid. One that does not exist is refused by `to_degrees`."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        return bool(CRS.from_user_input(crs).is_projected)
    except ProjError:
        return False


def is_placed(points: Points) -> Bools:
    """Which points have coordinates other than 0/0, which systems write for none."""
    return ~np.isnan(points.x + points.y) & ((points.x != 0) | (points.y != 0))


def fit_degrees(points: Points) -> bool:
    """Whether most of the points are in the range of longitudes and latitudes."""
    placed = points[is_placed(points)]
    inside = (np.abs(placed.x) <= 360) & (np.abs(placed.y) <= 180)
    return bool(2 * inside.sum() >= len(inside))


def wrapped(points: Points) -> Points:
    """Degrees, with the longitudes from 180 to 360, as used in the Pacific, made negative."""
    east = (points.x > 180) & (points.x <= 360)
    return Points(
        np.where(east, points.x - 360, points.x) if east.any() else points.x, points.y, True
    )


def to_degrees(name: str, points: Points, crs: str) -> Points:
    """Convert the points of the table `name`. Those that are NaN or 0/0 stay so."""
    if is_degrees(crs):
        return wrapped(points)
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(
            f"{name}: there is no coordinate system {quoted(crs)} that converts to degrees. "
            "Name one by its code, as in EPSG:28992."
        ) from None
    lon, lat = transformer.transform(points.x, points.y)
    placed = is_placed(points)
    if placed.any() and 2 * _in_area(lon[placed], lat[placed], system).sum() < placed.sum():
        at = placed.argmax()
        raise InputError(
            f"{name}: positions such as {points.x[at]:g}, {points.y[at]:g} lie outside the area "
            f"of {system.name}. Name the right coordinate system, and check that x and y are not "
            "swapped and that no decimal point is missing."
        )
    return Points(np.where(placed, lon, points.x), np.where(placed, lat, points.y), True)


def check_decimal_points(name: str, points: Points) -> None:
    """Refuse degrees that have lost their decimal point, and so are too large for any grid."""
    placed = points[is_placed(points)]
    if 2 * (np.abs(placed.y) > LARGEST_NORTHING).sum() > len(placed.y):
        raise InputError(
            f"{name}: a latitude such as {np.median(placed.y):.0f} is too large for degrees or for "
            "any grid. Its decimal point is missing. Export the table again with decimal degrees, "
            "such as 50.8348, and do not save it from a spreadsheet that uses a decimal comma."
        )


def _in_area(lon: Any, lat: Any, system: Any) -> Bools:
    valid = np.isfinite(lon + lat)
    if system.area_of_use is None:
        return valid
    west, south, east, north = system.area_of_use.bounds
    width = (east - west if east > west else east - west + 360) + 2 * AREA_MARGIN_DEGREES
    across = (np.where(valid, lon, 0) - west + AREA_MARGIN_DEGREES) % 360 <= width
    return (
        valid & across & (lat >= south - AREA_MARGIN_DEGREES) & (lat <= north + AREA_MARGIN_DEGREES)
    )
