"""The options of `ambray hypercube`."""

import math
from typing import Any

import psutil
from pydantic import Field

from ambray.errors import InputError
from ambray.methods.reach import named_zones, standard_for, with_overflow, with_standard
from ambray.methods.spec import Inputs, Spec
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Overflow
from ambray.model.wording import counted
from ambray.queueing.spatial_queue import SpatialQueue

MOST_BYTES = 4 * 2**30  # 24 ambulances at separate sites, which take minutes


class HypercubeSpec(Spec):
    """Work out a plan's workloads, dispatch shares and reliability by Larson's hypercube.

    PLAN is a plan.csv, a run folder, or "existing" for the ambulances in sites.csv.
    """

    job = "hypercube"
    _arguments = ("plan",)
    _files = ("plan",)

    plan: Any = Field(description='A plan.csv, a run folder, or "existing".')
    minutes: float | None = Field(
        None,
        ge=1e-12,
        le=1e9,
        description="The reach: the longest response that counts. By default any.",
    )
    overflow: Overflow | None = Field(
        None,
        description="What becomes of a call with nobody idle, if not the instance's rule.",
    )
    approximate: bool = Field(
        False, description="Use Larson's approximation, which takes a fleet of any size."
    )

    def _adapt(self, instance: Instance) -> Instance:
        instance = super()._adapt(instance)
        if self.minutes:
            instance = with_standard(instance, standard_for(instance, self.minutes, 1))
        return with_overflow(instance, self.overflow) if self.overflow else instance

    def _read_inputs(self, instance: Instance) -> Inputs:
        from ambray.io.plans import read_plan

        return read_plan(self.plan, instance)

    def _plan(self, instance: Instance, inputs: Inputs) -> Plan:
        """The plan, with its tiers as one."""
        from ambray.io.plans import plan_from_tables

        plan = plan_from_tables(inputs, instance)
        if plan.roster or plan.posting is not None:
            raise InputError(
                f"The plan has a {'roster' if plan.roster else 'posting list'}, and the hypercube "
                "keeps each ambulance at one base all week. Use ambray simulate, or give a "
                "plan.csv in a folder of its own."
            )
        if len(plan.ambulances) > 1:
            raise InputError(
                "The plan changes through the day, and the hypercube has only one steady state. "
                "Give the rows of one period without their period column, or use ambray simulate."
            )
        return Plan.of(plan.by_site, None if plan.lists is None else plan.lists[0, 0])

    def _system(self, instance: Instance, plan: Plan) -> SpatialQueue:
        return SpatialQueue.of(
            instance.steady,
            plan,
            reach_s=60 * (self.minutes or math.inf),
            queue=instance.settings.dispatch.overflow == "queue",
        )

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        system = self._system(instance, self._plan(instance, inputs))
        if system.queue:
            _check_queue(instance, system)
        room = min(MOST_BYTES, psutil.virtual_memory().available)
        if not self.approximate and system.exact_bytes > room:
            raise InputError(
                f"The exact hypercube of {counted(system.fleet, 'ambulance')} at "
                f"{counted(len(system.bases), 'base')} has about "
                f"10^{math.log10(system.states):.0f} states, which is too many for "
                f"{room / 2**30:.1f} GB of memory. Pass --approximate."
            )


def _check_queue(instance: Instance, system: SpatialQueue) -> None:
    cut_off = ~system.may_call.all(axis=1) & (system.calls_per_s > 0)
    if cut_off.any():
        raise InputError(
            "The hypercube's queue is served by whichever ambulance is free first, but some base "
            f"has no road to {named_zones(instance, cut_off)}. "
            "Pass --overflow lose, or use ambray simulate."
        )
    if system.backlog_load >= system.fleet * (1 - 1e-9):
        raise InputError(
            f"The queue is unstable: the calls would keep {system.backlog_load:.2f} ambulances "
            f"busy and the plan has {system.fleet}, so it grows without end. "
            "Add ambulances, or pass --overflow lose."
        )
