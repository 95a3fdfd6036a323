"""The compiled twins of `Travel`'s methods for one ambulance. A site is a base of the tables."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import shared_step, signed, step, unsigned
from ambray.travel.interface import (
    BETWEEN_PLACES,
    NEAREST_ZONE,
    NO_ROAD_S,
    NO_WAYPOINT,
    REMEMBERED_ROUTES,
    STRAIGHT_LINES,
    WAYPOINTS,
    DriveTables,
    Position,
    Times,
)


@step
def position_of(drives: DriveTables, place: int) -> Position:
    points, at = drives.points, unsigned(place)
    return Position(signed(place), points[at, 0], points[at, 1], points[at, 2])


@step
def on_the_way(drives: DriveTables, origin: Position, place: int, done: float) -> Position:
    if drives.tracking == WAYPOINTS:
        return _along_route(drives, origin, signed(place), done)
    goal = position_of(drives, place)
    x = origin.x + done * (goal.x - origin.x)
    y = origin.y + done * (goal.y - origin.y)
    z = origin.z + done * (goal.z - origin.z)
    if drives.tracking == NEAREST_ZONE:
        guess = drives.waypoint[origin.place if done < 0.5 else goal.place]
        return Position(_nearest_zone(drives.points, drives.neighbours, guess, x, y, z), x, y, z)
    return Position(signed(BETWEEN_PLACES), x, y, z)


@step
def to_zone_s(drives: DriveTables, origin: Position, zone: int) -> float:
    if drives.tracking == STRAIGHT_LINES:
        return _straight_s(drives, origin, position_of(drives, zone))
    return _listed_s(drives, origin, signed(zone))


@step
def to_base_s(drives: DriveTables, origin: Position, base: int) -> float:
    listed = 0 <= origin.place < len(drives.to_base_s)
    if listed and drives.to_base_s[origin.place, base] < math.inf:
        return drives.to_base_s[origin.place, base]
    return to_zone_s(drives, origin, drives.base_place[base])  # which serves any place


@step
def _straight_s(drives: DriveTables, origin: Position, goal: Position) -> float:
    x, y, z = origin.x - goal.x, origin.y - goal.y, origin.z - goal.z
    return math.sqrt(x * x + y * y + z * z) * drives.pace_s_per_m + drives.fixed_s


@step
def _listed_s(drives: DriveTables, origin: Position, place: int) -> float:
    times, to = drives.from_waypoint_s, unsigned(place)
    if origin.place == BETWEEN_PLACES:
        behind, ahead = unsigned(signed(origin.x)), unsigned(signed(origin.y))
        seconds = (1 - origin.z) * times[to, behind] + origin.z * times[to, ahead]
    elif origin.place == place and drives.tracking == WAYPOINTS:
        return 0.0
    else:
        at = unsigned(origin.place)
        seconds = max(times[to, unsigned(drives.waypoint[at])] + drives.extra_s[at], 0.0)
    return drives.factor * seconds if seconds < math.inf else NO_ROAD_S


@step
def _along_route(drives: DriveTables, origin: Position, goal: int, done: float) -> Position:
    times, to = drives.from_waypoint_s, unsigned(goal)
    if origin.place == BETWEEN_PLACES:
        start, extra_s = signed(origin.x if origin.z < 0.5 else origin.y), 0.0
    else:
        at = unsigned(origin.place)
        start, extra_s = drives.waypoint[at], drives.extra_s[at]
    left_s = (1 - done) * max(times[to, unsigned(start)] + extra_s, 0.0)
    if not left_s < times[to, unsigned(start)]:
        return origin
    behind, ahead, share = _leg(times, drives.next_waypoint, drives.progress, goal, start, left_s)
    ahead = drives.waypoint[to] if ahead == NO_WAYPOINT else ahead
    return Position(signed(BETWEEN_PLACES), float(behind), float(ahead), share)


@shared_step
def _leg(
    times: Times, following: NDArray[np.int16], progress: Ints, goal: int, start: int, left_s: float
) -> tuple[int, int, float]:
    """The waypoints between which `left_s` of a route remains, and the share driven of that leg.

    A drive is asked about at every call, so the walk goes on from where it last got to.
    """
    to, route = unsigned(goal), goal << 16 | start
    slot = unsigned(goal * 31 + start) % unsigned(REMEMBERED_ROUTES)
    behind = progress[slot] & 0xFFFF
    if progress[slot] >> 16 != route or times[to, unsigned(behind)] <= left_s:
        behind = start
    while True:
        ahead = signed(following[to, unsigned(behind)])
        ahead_s = 0.0 if ahead == NO_WAYPOINT else np.float64(times[to, unsigned(ahead)])
        if ahead_s <= left_s:
            progress[slot] = route << 16 | behind
            behind_s: Any = np.float64(times[to, unsigned(behind)])
            return behind, ahead, (behind_s - left_s) / (behind_s - ahead_s)
        behind = ahead


@shared_step
def _nearest_zone(
    points: Floats, neighbours: NDArray[np.int16], guess: int, x: float, y: float, z: float
) -> int:
    """Orchard's search: a nearer zone lies within twice the distance of the best one so far."""
    best, rank, least = guess, 0, _squared_m2(points, guess, x, y, z)
    while rank < neighbours.shape[1]:
        other = signed(neighbours[best, rank])
        squared = _squared_m2(points, other, x, y, z)
        apart = _squared_m2(points, other, points[best, 0], points[best, 1], points[best, 2])
        rank += 1
        if squared < least or (squared == least and best != guess and other < best):
            best, least, rank = other, squared, 0
        elif apart > 4.001 * least:
            break
    return best


@step
def _squared_m2(points: Floats, place: int, x: float, y: float, z: float) -> float:
    x, y, z = points[place, 0] - x, points[place, 1] - y, points[place, 2] - z
    return x * x + y * y + z * z
