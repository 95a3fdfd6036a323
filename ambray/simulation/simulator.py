"""A plan made ready to meet calls, in whichever engine suits it."""

import math
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import DESCRIPTIVE_KEYS, Overflow
from ambray.simulation.calls import Calls
from ambray.simulation.engines.event.loop import run_events
from ambray.simulation.engines.reference.events import EventService
from ambray.simulation.engines.reference.steady import SteadyService
from ambray.simulation.engines.steady import run_steady
from ambray.simulation.extended_lists import ExtendedLists, extended_lists
from ambray.simulation.fleet import Fleet
from ambray.simulation.mexclp import Mexclp
from ambray.simulation.rules import Rules
from ambray.simulation.state.arrays import PlanArrays, Simulation
from ambray.simulation.state.coverage import CoverageRuns
from ambray.simulation.trace import DETAILS, LOST, Trace
from ambray.travel.interface import DriveTables

Engine = Literal["compiled", "simpy"]

# What the steady kernel supports. Anything else, whenever it is added, takes the event engine.
STEADY_KEYS = (
    *DESCRIPTIVE_KEYS,
    *("travel.speed_kmh", "travel.fixed_s", "dispatch.overflow"),
    *("response.handling_s", "response.turnout_s", "response.lost_penalty_s"),
    *("service.minutes", "service.distribution", "service.cv", "service.scene_minutes"),
    *("service.includes_travel", "demand.*", "period.start", "period.demand"),
    *("standard.*", "mean_standard.*"),
    *("priority.name", "priority.share", "priority.tiers", "priority.service_minutes"),
    *("priority.scene_minutes", "priority.transport_share"),
)
STEADY_PLAN_PARTS = {"ambulances", "lists"}
DELAYS = "handling_s", "turnout_s", "drive_offset_s"  # the columns of `Calls` that may be empty


class Simulator:
    """Build one for each plan, and `run` it on any calls of the instance.

    An ambulance answers only the zones that its site reaches within `reach_s`, by
    `Instance.response_s`. `overflow` overrides the instance's own. With `lists_only`, a call
    that finds nobody idle on its dispatch lists is lost, as some models assume.
    """

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        *,
        overflow: Overflow | None = None,
        reach_s: float = math.inf,
        lists_only: bool = False,
        engine: Engine = "compiled",
    ) -> None:
        self.instance = instance
        self.plan = plan
        self.reach_s = reach_s
        self.engine = engine
        self.fleet = Fleet.of(plan, instance.settings.shifts)
        self.rules = Rules.of(instance, plan, overflow, reach_s, lists_only)
        self.steady = is_steady(instance, plan, overflow) and not lists_only

    def run(self, calls: Calls, *, detailed: bool = False) -> Trace:
        """The trace has `details` if it is `detailed`, or if the instance's rules need them."""
        standards = self.instance.settings.all_standards
        detailed |= self.rules.first_responders
        detailed |= not (self.steady or all(each.times_the_response for each in standards))
        if not self.fleet.size:
            return Trace.all_lost(len(calls.time_s), detailed=detailed)
        has_own_delays = any(len(getattr(calls, name)) for name in DELAYS)
        calls = self.with_usual_delays(calls)
        if has_own_delays or not self.steady:
            return self.with_first_arrivals(self._run_events(calls, detailed))
        trace = self._run_steady(calls)
        return trace._replace(details=self._steady_details(calls, trace)) if detailed else trace

    def with_usual_delays(self, calls: Calls) -> Calls:
        """Fill the columns that are empty with the instance's own values."""
        usual = zip(DELAYS, (self.rules.handling_s, self.rules.turnout_s, 0.0), strict=True)
        empty = {name: np.full(1, s) for name, s in usual if not len(getattr(calls, name))}
        return calls._replace(**empty)

    def with_first_arrivals(self, trace: Trace) -> Trace:
        """An engine writes the ambulance's response, which a first responder's may replace."""
        if self.rules.first_responders:
            first_s = trace.details["first_responder_s"]
            np.copyto(trace.response_s, first_s, where=first_s < trace.response_s)
        return trace

    def _run_steady(self, calls: Calls) -> Trace:
        if self.engine == "simpy":
            return SteadyService(self.instance, self.plan, self.rules).run(calls)
        trace = Trace.blank(len(calls.time_s))
        run_steady(self.lists, self.rules, calls, trace, np.empty(self.fleet.size))
        return trace

    def _run_events(self, calls: Calls, detailed: bool) -> Trace:
        if self.engine == "simpy":
            return EventService(self.instance, self.plan, self.rules).run(calls)
        simulation = Simulation.of(self.rules, *self._arrays, calls, detailed)
        run_events(simulation)
        return simulation.trace

    def _steady_details(self, calls: Calls, trace: Trace) -> NDArray[Any]:
        """With fixed times and every ambulance at its base, they follow from the rest."""
        details = np.full(len(calls.time_s), np.nan, DETAILS)
        details["dispatched_s"] = (trace.sent_s - calls.time_s) + self.rules.handling_s
        details["mobile_s"] = details["dispatched_s"] + self.rules.turnout_s
        details["ambulance_response_s"] = trace.response_s
        drive_s = self.instance.travel.site_zone_s[self.fleet.site[trace.ambulance], calls.zone]
        details["expected_drive_s"] = np.where(trace.ambulance == LOST, np.nan, drive_s)
        details["leaves_scene_s"] = trace.free_s
        return details

    @cached_property
    def lists(self) -> ExtendedLists:
        return extended_lists(self.instance, self.plan, self.reach_s)

    @cached_property
    def _arrays(self) -> tuple[DriveTables, PlanArrays, CoverageRuns]:
        instance, plan = self.instance, self.plan
        drives, coverage = instance.travel.tables(plan.bases), CoverageRuns.unused()
        if self.rules.move_up:
            coverage = CoverageRuns.of(Mexclp.of(instance, plan), plan.ambulances.shape[1])
        return drives, PlanArrays.of(instance, plan, self.fleet, self.rules, drives), coverage


def is_steady(instance: Instance, plan: Plan, overflow: Overflow | None = None) -> bool:
    """Whether the steady kernel supports all that the instance and the plan use."""
    queue = (overflow or instance.settings.dispatch.overflow) == "queue"
    return (
        instance.settings.uses_only(STEADY_KEYS)
        and plan.parts_in_use() <= STEADY_PLAN_PARTS
        and not (queue and len(instance.priorities) > 1)
    )


def calls_a_second(
    instance: Instance, plan: Plan, overflow: Overflow | None = None, engine: Engine = "compiled"
) -> int:
    """A cautious guess at the speed of one core, which sizes samples the same on any machine."""
    if is_steady(instance, plan, overflow):
        return 5_000_000 if engine == "compiled" else 50_000
    work = 60 + plan.fleet // 2
    if instance.settings.dispatch.move_up != "home":
        work += len(instance.zones) // 2
    return (100_000_000 if engine == "compiled" else 1_000_000) // work
