"""A plan made ready to meet calls, in whichever engine suits it."""

import math
from functools import cached_property
from typing import Literal

import numpy as np

from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Overflow
from ambray.simulation.calls import Calls
from ambray.simulation.engines.event.events import run_day
from ambray.simulation.engines.event.layout import Day, State
from ambray.simulation.engines.event.move_up import Coverage
from ambray.simulation.engines.extended_lists import ExtendedLists, extended_lists
from ambray.simulation.engines.reference.day import DayService
from ambray.simulation.engines.reference.steady import SteadyService
from ambray.simulation.engines.steady import run_steady
from ambray.simulation.fleet import Fleet
from ambray.simulation.mexclp import Mexclp
from ambray.simulation.rules import Rules
from ambray.simulation.trace import Trace

Engine = Literal["compiled", "simpy"]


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
        self.fleet = Fleet.of(plan)
        self.rules = Rules.of(instance, overflow, reach_s, lists_only)
        self.steady = is_steady(instance, plan, overflow) and not lists_only

    def run(self, calls: Calls) -> Trace:
        if not self.fleet.size:
            return Trace.all_lost(len(calls.time_s))
        if self.engine == "simpy":
            return self._reference.run(calls)
        if self.steady:
            trace = Trace.blank(len(calls.time_s))
            run_steady(self.lists, self.rules, calls, trace, np.empty(self.fleet.size))
        else:
            trace = Trace.all_lost(len(calls.time_s))
            run_day(self._day, State.blank(self._day, self._coverage), calls, trace)
        return trace

    @cached_property
    def lists(self) -> ExtendedLists:
        return extended_lists(self.instance, self.plan, self.reach_s)

    @cached_property
    def _day(self) -> Day:
        return Day.of(self.instance, self.plan, self.fleet, self.rules)

    @cached_property
    def _coverage(self) -> Coverage:
        if not self.rules.move_up:
            return Coverage.unused()
        return Coverage.of(Mexclp.of(self.instance, self.plan), self.plan.ambulances.shape[1])

    @cached_property
    def _reference(self) -> SteadyService:
        service = SteadyService if self.steady else DayService
        return service(self.instance, self.plan, self.rules)


def is_steady(instance: Instance, plan: Plan, overflow: Overflow | None = None) -> bool:
    """Whether the fast kernel applies: one kind of ambulance, fixed drives and a plain queue."""
    settings = instance.settings
    queue = (overflow or settings.dispatch.overflow) == "queue"
    return not (
        settings.mission
        or settings.travel.cv
        or settings.dispatch.move_up != "home"
        or (instance.week.travel != 1).any()
        or plan.tiers
        or len(plan.ambulances) > 1
        or (queue and len(instance.priorities) > 1)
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
