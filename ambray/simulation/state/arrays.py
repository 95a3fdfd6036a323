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

SHARED_GROUPS = 3  # of ambulances, before those of the posts: see availability.py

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
        ("is_first_responder", np.bool_),
        ("sent_s", np.float64),
        ("travel_factor", np.float64),  # of the period in which it was sent
        ("leaves_scene_s", np.float64),
        ("hospital", np.int64),
        # Its present or next shift. These are infinite where there is no shift or no break.
        ("shift_end_s", np.float64),
        ("break_from_s", np.float64),
        ("break_by_s", np.float64),
    ],
    align=True,
)
TIER = np.dtype([("idle", np.int64), ("on_break", np.int64)])
HOSPITAL = np.dtype(
    [("free_bays", np.int64), ("handover_scale", np.float64), ("handover_extra_s", np.float64)]
)
CLOCK = np.dtype(
    [
        ("now_s", np.float64),
        ("active_s", np.float64),  # when a call last came or an ambulance last became free
        ("open_s", np.float64),  # when the scenario's warm-up ends
        ("end_s", np.float64),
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
    # These two have a row for each priority, and then one for each priority's first responders.
    tiers: Ints  # by places: who may answer, in order, and then NONE
    preference: Ints  # by tiers: the lower the better, and NONE for barred
    home: Ints  # by post: its base
    tier: Ints  # by post
    successor: Ints  # by post
    shifts: Record  # by post
    posting: Ints  # tiers by ranks: bases
    posted_before: Ints  # tiers by ranks: how many earlier ranks name the same base
    staffed: Ints  # the plan's periods, tiers, bases: the ambulances posted there
    capacity: Ints  # by base
    period_start_s: Floats
    travel_factor: Floats  # by the instance's periods
    hospital: Ints  # priorities by zones
    hospital_drive_s: Floats
    hospitals: Record  # with every bay free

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
        tiers, preference = who_answers(instance, plan)
        posting = base_of[np.empty((1, 0), np.int64) if plan.posting is None else plan.posting]
        service = instance.hospital_service
        hospitals = np.zeros(len(service.bays), HOSPITAL)
        hospitals["free_bays"], hospitals["handover_scale"] = service.bays, service.handover_scale
        hospitals["handover_extra_s"] = service.handover_extra_s
        return cls(
            nearest=nearest_first(drives.to_zone_s),
            in_reach=np.ascontiguousarray(rules.reach_s >= instance.response_s[bases].T),
            lists=np.ascontiguousarray(base_of[lists if plan.lists is None else plan.lists]),
            tiers=tiers,
            preference=preference,
            home=base_of[fleet.site],
            tier=fleet.tier,
            successor=fleet.successors(instance),
            shifts=fleet.shifts,
            posting=posting,
            posted_before=np.array([_earlier_equals(each) for each in posting], np.int64),
            staffed=np.ascontiguousarray(plan.ambulances[:, :, bases]),
            capacity=instance.sites.capacity[bases],
            period_start_s=np.array([period.start_s for period in periods]),
            travel_factor=np.array([period.travel for period in periods], np.float64),
            hospital=service.choice,
            hospital_drive_s=service.drive_s,
            hospitals=hospitals,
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
    tiers: Record
    hospitals: Record
    queue: WaitingCalls
    first_responder: Ints  # by call, until it leaves; empty where none is ever sent
    coverage: CoverageRuns

    @classmethod
    def of(
        cls,
        rules: Rules,
        drives: DriveTables,
        layout: PlanArrays,
        coverage: CoverageRuns,
        calls: Calls,
        detailed: bool,
    ) -> "Simulation":
        """With every ambulance off duty, and every call lost."""
        periods, tiers, bases = layout.staffed.shape
        size, priorities = len(layout.home) // periods, len(layout.hospital)
        ambulances = np.zeros(size, AMBULANCE)
        ambulances["number"], ambulances["group"] = np.arange(size), NONE
        ambulances[["shift_end_s", "break_from_s", "break_by_s"]] = np.inf
        return cls(
            rules,
            drives,
            layout,
            calls,
            Trace.all_lost(len(calls.time_s), len(layout.home), detailed=detailed),
            clock=np.zeros(1, CLOCK),
            ambulances=ambulances,
            events=EventList.empty(size),
            first=np.full(SHARED_GROUPS + tiers * bases, NONE),
            idle=np.zeros((tiers, bases), np.int64),
            tiers=np.zeros(tiers, TIER),
            hospitals=layout.hospitals.copy(),
            queue=WaitingCalls(
                np.zeros(len(calls.time_s), np.bool_),
                np.zeros(priorities, np.int64),
                np.zeros(priorities, np.int64),
                np.zeros((bases, priorities), np.int64),
            ),
            first_responder=np.full(len(calls.time_s) * rules.first_responders, NONE),
            coverage=coverage._replace(rise=np.zeros_like(coverage.rise)),
        )


def who_answers(instance: Instance, plan: Plan) -> tuple[Ints, Ints]:
    """The `tiers` and `preference` of `PlanArrays`."""
    priorities, barred = instance.priorities, instance.settings.first_responder_tiers
    named = [each.tiers for each in priorities] + [each.first_responders for each in priorities]
    tiers, preference = np.full((2, len(named), plan.ambulances.shape[1]), NONE)
    for row, names in enumerate(named):
        if plan.tiers and names:
            own = [plan.tiers.index(name) for name in dict.fromkeys(names) if name in plan.tiers]
            tiers[row, : len(own)], preference[row, own] = own, range(len(own))
        elif row < len(priorities):
            own = [at for at, name in enumerate(plan.tiers or [""]) if name not in barred]
            tiers[row, : len(own)], preference[row, own] = own, 0
    return tiers, preference


def _earlier_equals(values: Ints) -> Ints:
    order = np.argsort(values, kind="stable")
    return (np.arange(len(values)) - np.searchsorted(values[order], values[order]))[order.argsort()]
