"""Travel times from a router's saved response: OSRM, openrouteservice, Valhalla or Google."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.io.archives import File
from ambray.io.dialect import Dialect, log
from ambray.io.text import read_json
from ambray.model.ids import quoted
from ambray.model.limits import MOST_PAIRS
from ambray.model.places import Places
from ambray.travel.geometry import Points

SNAP_M = 3000  # how far a router may have moved a point to reach a road
NEAR_M = 500  # a waypoint this near needs no other evidence that it is the place's
ROUNDING_M = 150
ASK = (
    "Ask the router again, with the sites as sources and the zones as destinations, in their order."
)


@dataclass(frozen=True, eq=False)
class Waypoints:
    """Where a router put the sources, or the destinations."""

    points: Points
    moved_m: Floats  # from the point that was asked for; NaN where the router does not say


def read_router_response(path: File, sites: Places, zones: Places) -> Floats:
    """A response has no ids, so its waypoints are matched by position, or else by order."""
    durations, sources, destinations = _content(path)
    if sources is None or destinations is None or not _on_globe(sites) or not _on_globe(zones):
        return _by_order(path, durations, len(sites), len(zones))
    choices = [
        (seconds, _match(sites, rows), _match(zones, columns), way)
        for seconds, rows, columns, way in (
            (durations, sources, destinations, "from sites to zones"),
            (durations.T, destinations, sources, "from zones to sites"),
        )
    ]
    seconds, *matches, way = min(choices, key=lambda each: each[1][1].sum() + each[2][1].sum())
    for places, noun, (_, off_m, allowed_m) in zip(
        (sites, zones), ("site", "zone"), matches, strict=True
    ):
        at = (off_m - allowed_m).argmax()
        gap = f"{noun} {quoted(places.ids[at])}: the nearest is {off_m[at] / 1000:,.1f} km away."
        if off_m[at] > allowed_m[at]:
            raise InputError(f"{path} has no waypoint near {gap} {ASK}")
        if off_m[at] > NEAR_M and allowed_m[at] == SNAP_M:
            log.warning(
                f"{path} may have no waypoint for {gap} If it has moved, ask the router again."
            )
    log.info(f"{path}: a router's seconds {way}, matched to them by position.")
    return seconds[np.ix_(matches[0][0], matches[1][0])]


def _content(path: File) -> tuple[Floats, Waypoints | None, Waypoints | None]:
    response = read_json(path, Dialect())
    try:
        durations = np.array(_durations(response), np.float64)
        sources, destinations = (
            _waypoints(response, keys, count)
            for keys, count in zip(
                (["sources"], ["destinations", "targets"]), durations.shape, strict=True
            )
        )
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{path} holds no complete table of durations from OSRM, openrouteservice, Valhalla "
            f"or Google. {ASK}"
        ) from None
    if (durations < 0).any():
        raise InputError(f"{path} has a negative duration. {ASK}")
    # Routers write null where they found no route.
    return np.where(np.isnan(durations), np.inf, durations), sources, destinations


def _durations(response: Any) -> Any:
    """Sources by destinations, in seconds. A response of another shape raises an error."""
    if isinstance(response, list):  # Google's Routes API, which leaves out an index of 0
        return _from_cells(
            (each.get("originIndex", 0), each.get("destinationIndex", 0), _routes_seconds(each))
            for each in response
        )
    if "rows" in response:  # Google's Distance Matrix API
        return [list(map(_matrix_seconds, row["elements"])) for row in response["rows"]]
    table = response.get("sources_to_targets", response)  # Valhalla's key
    if isinstance(table, dict):
        return table["durations"]
    cells = (cell for row in table for cell in (row if isinstance(row, list) else [row]))
    return _from_cells((each["from_index"], each["to_index"], each["time"]) for each in cells)


def _from_cells(cells: Any) -> Floats:
    rows, columns, seconds = zip(*cells, strict=True)
    shape = (max(rows) + 1, max(columns) + 1)
    if len(set(zip(rows, columns, strict=True))) != shape[0] * shape[1] or len(rows) > MOST_PAIRS:
        raise ValueError("some pairs are missing")
    durations = np.empty(shape)
    durations[rows, columns] = np.array(seconds, np.float64)
    return durations


def _routes_seconds(element: Any) -> float | None:
    if element.get("condition") == "ROUTE_NOT_FOUND":
        return None
    return float(element["duration"].removesuffix("s"))


def _matrix_seconds(element: Any) -> float | None:
    if element.get("status") == "ZERO_RESULTS":
        return None
    return element.get("duration_in_traffic", element["duration"])["value"]


def _waypoints(response: Any, keys: list[str], count: int) -> Waypoints | None:
    listed = next((response[key] for key in keys if key in response), None)
    if not listed or None in listed:
        return None
    listed = listed[0] if isinstance(listed[0], list) else listed  # older Valhalla nests them
    positions = [each.get("location") or (each["lon"], each["lat"]) for each in listed]
    lon, lat = np.array(positions, np.float64).reshape(count, 2).T
    if not np.isfinite(lon + lat).all():
        raise ValueError("a waypoint has no position")
    moved_m = [each.get("distance", each.get("snapped_distance")) for each in listed]
    return Waypoints(Points(lon, lat, geographic=True), np.array(moved_m, np.float64))


def _on_globe(places: Places) -> bool:
    return places.points is not None and places.points.geographic


def _match(places: Places, waypoints: Waypoints) -> tuple[Ints, Floats, Floats]:
    """Each place's waypoint, how far off that is, and how far off it may be."""
    assert places.points is not None
    nearest, off_m = places.points.nearest(waypoints.points)
    allowed_m = waypoints.moved_m + ROUNDING_M
    if len(allowed_m) == len(places):
        # Snapping can move a waypoint nearer to a neighbour, so a plausible order is kept.
        in_order_m = places.points.paired_m(waypoints.points)
        if ((in_order_m <= 2 * off_m + 100) | (in_order_m <= allowed_m)).all():
            return np.arange(len(places)), in_order_m, np.nan_to_num(allowed_m, nan=SNAP_M)
    # A waypoint that lies nearer to another place was asked for that place, and not for this one.
    nearest_m = np.full(len(allowed_m), np.inf)
    np.minimum.at(nearest_m, nearest, off_m)
    unknown_m = np.where(off_m > nearest_m[nearest], nearest_m[nearest] + ROUNDING_M, SNAP_M)
    return nearest, off_m, np.where(np.isnan(allowed_m[nearest]), unknown_m, allowed_m[nearest])


def _by_order(path: File, durations: Floats, sites: int, zones: int) -> Floats:
    for seconds, way in ((durations, "from sites to zones"), (durations.T, "from zones to sites")):
        if seconds.shape == (sites, zones):
            log.info(f"{path}: a router's seconds {way}, taken to be in the order of their tables.")
            return np.ascontiguousarray(seconds)
    rows, columns = durations.shape
    raise InputError(
        f"{path} has {rows:,} by {columns:,} durations, but the instance has {sites:,} sites "
        f"and {zones:,} zones. {ASK}"
    )
