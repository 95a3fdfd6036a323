"""A plan and its instance as the arrays that the day's kernel reads, and the state it changes."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Period
from ambray.simulation.engines.event.move_up import Coverage
from ambray.simulation.engines.extended_lists import drives_from, nearest_first
from ambray.simulation.fleet import Fleet
from ambray.simulation.roads import Roads
from ambray.simulation.rules import Rules

NONE = -1  # in place of a base, tier, zone or call

Record: TypeAlias = Any  # one element of a structured array, whose fields Numba reads by name

CREW = np.dtype(
    [
        ("post", np.int64),
        ("tier", np.int64),
        ("base", np.int64),  # where it waits or is heading; NONE off duty
        ("idle", np.bool_),
        ("free_s", np.float64),
        # Its present drive. While it is busy, these describe where it will become free.
        ("x", np.float64),
        ("y", np.float64),
        ("z", np.float64),
        ("left_s", np.float64),
        ("arrives_s", np.float64),
        ("scene", np.int64),  # the zone in which it will become free, or NONE
        ("back_factor", np.float64),
    ],
    align=True,
)
CLOCK = np.dtype(
    [
        ("now_s", np.float64),
        ("latest_s", np.float64),  # the last call so far, or the last end of a service
        ("day", np.int64),
        ("period", np.int64),
        ("busy", np.int64),  # how many entries of `State.busy` are in use
        ("driving", np.int64),
        ("arrived", np.int64),  # the next call to come
    ]
)


class Day(NamedTuple):
    """Bases are numbered in site order. A plan for the whole day has one period of its own."""

    rules: Rules
    roads: Roads  # with the bases for its sites
    drive_s: Floats  # zones by bases
    nearest: NDArray[np.uint32]  # zones by ranks: bases
    lists: Ints  # the plan's periods, tiers, zones, ranks: bases
    tiers: Ints  # priorities by places: who may answer, in order, and then NONE
    preference: Ints  # priorities by tiers: the lower the better, and NONE for barred
    home: Ints  # by post: its base
    tier: Ints  # by post
    successor: Ints  # by post
    staffed: Ints  # the plan's periods, tiers, bases: the ambulances posted there
    capacity: Ints  # by base
    period_start_s: Floats
    travel_factor: Floats  # by the instance's periods

    @classmethod
    def of(cls, instance: Instance, plan: Plan, fleet: Fleet, rules: Rules) -> "Day":
        bases = plan.bases
        # One more entry at the end, for the sites of posts and lists that are -1.
        base_of = np.full(len(instance.sites) + 1, NONE)
        base_of[bases] = np.arange(len(bases))
        lists = np.empty((*plan.ambulances.shape[:2], len(instance.zones), 0), np.int64)
        periods = instance.settings.periods or (Period(start="00:00"),)
        roads = Roads.of(instance)
        tiers, preference = _who_answers(instance, plan)
        drive_s = drives_from(instance, bases)
        return cls(
            rules=rules,
            roads=roads._replace(site=roads.site[bases]),
            drive_s=drive_s,
            nearest=nearest_first(drive_s),
            lists=np.ascontiguousarray(base_of[lists if plan.lists is None else plan.lists]),
            tiers=tiers,
            preference=preference,
            home=base_of[fleet.site],
            tier=fleet.tier,
            successor=fleet.successors(instance),
            staffed=np.ascontiguousarray(plan.ambulances[:, :, bases]),
            capacity=instance.sites.capacity[bases],
            period_start_s=np.array([period.start_s for period in periods]),
            travel_factor=np.array([period.travel for period in periods], np.float64),
        )


class State(NamedTuple):
    """All that changes within a scenario. A call waits while its trace says that it is lost."""

    clock: Record  # an array of one
    crews: Record
    busy: Ints  # ambulances, with the soonest free last
    driving: Ints  # the idle ambulances that may not have reached their base yet
    parked_at: Ints  # by ambulance: its cell in `parked`, or NONE
    parked: Ints  # tiers by bases: the idle ambulances known to be there
    idle: Ints  # tiers by bases: those, and the ones on their way
    waiting: Ints  # by priority
    oldest: Ints  # by priority: no call before this one waits
    cursor: Ints  # bases by priorities: no call before this one waits within the base's reach
    coverage: Coverage

    @classmethod
    def blank(cls, day: Day, coverage: Coverage) -> "State":
        periods, tiers, bases = day.staffed.shape
        size, priorities = len(day.home) // periods, len(day.tiers)
        return cls(
            clock=np.zeros(1, CLOCK),
            crews=np.zeros(size, CREW),
            busy=np.zeros(size, np.int64),
            driving=np.zeros(size, np.int64),
            parked_at=np.full(size, NONE),
            parked=np.zeros((tiers, bases), np.int64),
            idle=np.zeros((tiers, bases), np.int64),
            waiting=np.zeros(priorities, np.int64),
            oldest=np.zeros(priorities, np.int64),
            cursor=np.zeros((bases, priorities), np.int64),
            coverage=coverage._replace(rise=np.zeros_like(coverage.rise)),
        )


def _who_answers(instance: Instance, plan: Plan) -> tuple[Ints, Ints]:
    count = plan.ambulances.shape[1]
    tiers = np.tile(np.arange(count), (len(instance.priorities), 1))
    preference = np.zeros_like(tiers)
    for at, priority in enumerate(instance.priorities):
        if plan.tiers and priority.tiers:
            names = dict.fromkeys(priority.tiers)
            own = [plan.tiers.index(name) for name in names if name in plan.tiers]
            tiers[at] = own + [NONE] * (count - len(own))
            preference[at] = NONE
            preference[at, own] = range(len(own))
    return tiers, preference
