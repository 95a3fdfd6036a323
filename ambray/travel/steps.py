"""The compiled twins of `Travel`'s methods for one ambulance. A site is a base of the tables."""

import math

from ambray.compiled import signed, step
from ambray.travel.interface import BETWEEN_PLACES, DriveTables, Position


@step
def position_of(drives: DriveTables, place: int) -> Position:
    points = drives.points
    return Position(signed(place), points[place, 0], points[place, 1], points[place, 2])


@step
def on_the_way(drives: DriveTables, origin: Position, place: int, done: float) -> Position:
    goal = position_of(drives, place)
    return Position(
        signed(BETWEEN_PLACES),
        origin.x + done * (goal.x - origin.x),
        origin.y + done * (goal.y - origin.y),
        origin.z + done * (goal.z - origin.z),
    )


@step
def to_zone_s(drives: DriveTables, origin: Position, zone: int) -> float:
    return _straight_s(drives, origin, position_of(drives, zone))


@step
def to_base_s(drives: DriveTables, origin: Position, base: int) -> float:
    listed = 0 <= origin.place < len(drives.to_base_s)
    if listed and drives.to_base_s[origin.place, base] < math.inf:
        return drives.to_base_s[origin.place, base]
    return _straight_s(drives, origin, position_of(drives, drives.base_place[base]))


@step
def _straight_s(drives: DriveTables, origin: Position, goal: Position) -> float:
    x, y, z = origin.x - goal.x, origin.y - goal.y, origin.z - goal.z
    return math.sqrt(x * x + y * y + z * z) * drives.pace_s_per_m + drives.fixed_s
