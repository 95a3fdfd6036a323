"""An instance, a plan and the state of a scenario, as the arrays of the compiled event engine."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Bools, Floats, Ints
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Period
from ambray.simulation.calls import Calls
from ambray.simulation.extended_lists import nearest_first
from ambray.simulation.fleet import Fleet
from ambray.simulation.rules import Rules
from ambray.simulation.state.coverage import CoverageRuns
from ambray.simulation.state.event_list import EventList
from ambray.simulation.status import NONE
from ambray.simulation.trace import Trace
from ambray.travel.interface import DriveTables

Record: TypeAlias = Any  # one element of a structured array, whose fields Numba reads by name

AMBULANCE = np.dtype(
    [
        ("number", np.int64),
        ("post", np.int64),  # in the `Fleet`
        ("tier", np.int64),
        ("base", np.int64),  # where it waits, is heading or last waited; NONE off duty
        ("status", np.int64),
        ("event", np.int64),  # its next one
        # Its place in a linked list: see availability.py.
        ("group", np.int64),
        ("next", np.int64),
        ("previous", np.int64),
        # Its position, or where its present drive began.
        ("place", np.int64),
        ("x", np.float64),
        ("y", np.float64),
        ("z", np.float64),
        ("left_s", np.float64),
        ("arrives_s", np.float64),
        # Its present or last mission.
        ("call", np.int64),
        ("travel_factor", np.float64),  # of the period in which it was sent
        ("leaves_scene_s", np.float64),
        ("hospital", np.int64),
    ]
)
CLOCK = np.dtype(
    [
        ("now_s", np.float64),
        ("active_s", np.float64),  # when a call last came or an ambulance last became free
        ("day", np.int64),
        ("period", np.int64),
        ("next_period_s", np.float64),
        ("next_call", np.int64),
        ("busy", np.int64),  # how many ambulances are
        ("waiting", np.int64),  # how many calls are
    ]
)


class PlanArrays(NamedTuple):
    """What stays the same in every scenario. Bases are numbered in site order."""

    nearest: NDArray[np.uint32]  # zones by ranks: bases
    in_reach: Bools  # zones by bases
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
    hospital: Ints  # by zone: its nearest
    hospital_drive_s: Floats

    @classmethod
    def of(
        cls, instance: Instance, plan: Plan, fleet: Fleet, rules: Rules, drives: DriveTables
    ) -> "PlanArrays":
        bases, zones = plan.bases, len(instance.zones)
        # One more entry at the end, for the sites of posts and lists that are -1.
        base_of = np.full(len(instance.sites) + 1, NONE)
        base_of[bases] = np.arange(len(bases))
        lists = np.empty((*plan.ambulances.shape[:2], zones, 0), np.int64)
        periods = instance.settings.periods or (Period(start="00:00"),)
        tiers, preference = _who_answers(instance, plan)
        transports = any(each.transport_share for each in instance.priorities)
        transports &= instance.settings.mission is not None
        return cls(
            nearest=nearest_first(drives.to_zone_s),
            in_reach=np.ascontiguousarray(rules.reach_s >= instance.response_s[bases].T),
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
            hospital=instance.nearest_hospital if transports else np.zeros(zones, np.int64),
            hospital_drive_s=instance.hospital_drive_s if transports else np.zeros(zones),
        )


class WaitingCalls(NamedTuple):
    waits: Bools  # by call
    length: Ints  # by priority
    oldest: Ints  # by priority: no call before this one waits
    cursor: Ints  # bases by priorities: no call before this one waits within the base's reach


class Simulation(NamedTuple):
    """All that an event or a policy may look at."""

    rules: Rules
    drives: DriveTables
    layout: PlanArrays
    calls: Calls
    trace: Trace
    clock: Record  # an array of one
    ambulances: Record
    events: EventList
    first: Ints  # by group: the first ambulance of its linked list
    idle: Ints  # tiers by bases: the idle ambulances that are there or heading there
    queue: WaitingCalls
    coverage: CoverageRuns

    @classmethod
    def of(
        cls,
        rules: Rules,
        drives: DriveTables,
        layout: PlanArrays,
        coverage: CoverageRuns,
        calls: Calls,
    ) -> "Simulation":
        """With every ambulance off duty, and every call lost."""
        periods, tiers, bases = layout.staffed.shape
        size, priorities = len(layout.home) // periods, len(layout.tiers)
        ambulances = np.zeros(size, AMBULANCE)
        ambulances["number"], ambulances["group"] = np.arange(size), NONE
        return cls(
            rules,
            drives,
            layout,
            calls,
            Trace.all_lost(len(calls.time_s)),
            clock=np.zeros(1, CLOCK),
            ambulances=ambulances,
            events=EventList.empty(size),
            first=np.full(1 + tiers * bases, NONE),
            idle=np.zeros((tiers, bases), np.int64),
            queue=WaitingCalls(
                np.zeros(len(calls.time_s), np.bool_),
                np.zeros(priorities, np.int64),
                np.zeros(priorities, np.int64),
                np.zeros((bases, priorities), np.int64),
            ),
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
