"""Where an ambulance is, and how long it needs to get somewhere else."""

import math

from ambray.arrays import Floats
from ambray.compiled import step
from ambray.simulation.engines.event.layout import NONE, Day, Record
from ambray.simulation.roads import Roads

Point = tuple[float, float, float]


@step
def point(places: Floats, at: int) -> Point:
    return places[at, 0], places[at, 1], places[at, 2]


@step
def straight_s(roads: Roads, origin: Point, goal: Point) -> float:
    x, y, z = origin[0] - goal[0], origin[1] - goal[1], origin[2] - goal[2]
    return math.sqrt(x * x + y * y + z * z) * roads.pace_s_per_m + roads.fixed_s


@step
def position(roads: Roads, crew: Record, now_s: float) -> Point:
    """Where an idle ambulance is: at its base, or on the straight line to it."""
    x, y, z = point(roads.site, crew.base)
    if now_s >= crew.arrives_s:
        return x, y, z
    done = (now_s - crew.left_s) / (crew.arrives_s - crew.left_s)
    return crew.x + done * (x - crew.x), crew.y + done * (y - crew.y), crew.z + done * (z - crew.z)


@step
def in_reach(day: Day, base: int, zone: int) -> bool:
    rules = day.rules
    return day.drive_s[zone, base] + (rules.handling_s + rules.turnout_s) <= rules.reach_s


@step
def way_to(day: Day, clock: Record, crew: Record, zone: int) -> tuple[float, float]:
    """The time before an idle ambulance can start for a zone, and its expected drive."""
    factor, roads = day.travel_factor[clock.period], day.roads
    if clock.now_s >= crew.arrives_s:
        return day.rules.turnout_s, factor * day.drive_s[zone, crew.base]
    if not roads.known:
        return crew.arrives_s - clock.now_s, factor * day.drive_s[zone, crew.base]
    here = position(roads, crew, clock.now_s)
    return 0.0, factor * straight_s(roads, here, point(roads.zone, zone))


@step
def drive_to_base_s(day: Day, crew: Record, base: int) -> float:
    """From the place in the crew's record, before any factor."""
    if crew.scene != NONE and day.drive_s[crew.scene, base] < math.inf:
        return day.drive_s[crew.scene, base]
    return straight_s(day.roads, (crew.x, crew.y, crew.z), point(day.roads.site, base))
