"""Travel times from a saved response of OSRM's table service."""

from pathlib import Path
from typing import Any

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.io.dialect import Dialect
from ambray.io.geojson import read_json
from ambray.model.ids import quoted
from ambray.model.places import Places
from ambray.travel.geometry import Points

SNAP_M = 3000  # how far OSRM may have moved a point to reach a road
ASK = "Ask OSRM again with the sites as sources and the zones as destinations, in their order."


def read_osrm(path: Path, sites: Places, zones: Places) -> Floats:
    """A response has no ids, so its waypoints are matched by position, or else by order."""
    durations, sources, destinations = _content(path)
    if sources is None or destinations is None or not _on_globe(sites) or not _on_globe(zones):
        return _by_order(path, durations, len(sites), len(zones))
    choices = [
        (seconds, _match(sites, rows), _match(zones, columns))
        for seconds, rows, columns in (
            (durations, sources, destinations),
            (durations.T, destinations, sources),
        )
    ]
    seconds, *matches = min(choices, key=lambda each: each[1][1].sum() + each[2][1].sum())
    for places, noun, (_, off_m) in zip((sites, zones), ("site", "zone"), matches, strict=True):
        if off_m.max() > SNAP_M:
            raise InputError(
                f"{path} has no waypoint near {noun} {quoted(places.ids[off_m.argmax()])}: the "
                f"nearest is {off_m.max() / 1000:,.1f} km away. {ASK}"
            )
    return seconds[np.ix_(matches[0][0], matches[1][0])]


def _content(path: Path) -> tuple[Floats, Points | None, Points | None]:
    response = read_json(path, Dialect())
    try:
        durations = np.array(response["durations"], np.float64)
        sources, destinations = (
            _waypoints(response.get(key), count)
            for key, count in zip(("sources", "destinations"), durations.shape, strict=True)
        )
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{path} holds no table of durations from OSRM. {ASK}") from None
    if (durations < 0).any():
        raise InputError(f"{path} has a negative duration. {ASK}")
    # OSRM writes null where it found no route.
    return np.where(np.isnan(durations), np.inf, durations), sources, destinations


def _waypoints(listed: Any, count: int) -> Points | None:
    if not listed:
        return None
    lon, lat = np.array([each["location"] for each in listed], np.float64).reshape(count, 2).T
    return Points(lon, lat, geographic=True)


def _on_globe(places: Places) -> bool:
    return places.points is not None and places.points.geographic


def _match(places: Places, waypoints: Points) -> tuple[Ints, Floats]:
    """Each place's waypoint, and how far off that is."""
    assert places.points is not None
    nearest, off_m = places.points.nearest(waypoints)
    if len(waypoints.x) == len(places):
        # Snapping can move a waypoint nearer to a neighbour, so a plausible order is kept.
        in_order_m = places.points.paired_m(waypoints)
        if (in_order_m <= 2 * off_m + 100).all():
            return np.arange(len(places)), in_order_m
    return nearest, off_m


def _by_order(path: Path, durations: Floats, sites: int, zones: int) -> Floats:
    if durations.shape == (sites, zones):
        return durations
    if durations.shape == (zones, sites):
        return np.ascontiguousarray(durations.T)
    rows, columns = durations.shape
    raise InputError(
        f"{path} has {rows:,} by {columns:,} durations, but the instance has {sites:,} sites "
        f"and {zones:,} zones. {ASK}"
    )
