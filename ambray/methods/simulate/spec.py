"""The options of `ambray simulate`."""

from typing import Any, Literal

from pydantic import Field

from ambray.errors import InputError
from ambray.methods.spec import Inputs
from ambray.methods.what_if import WhatIfSpec
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S, Overflow
from ambray.simulation.sample import check_size

MOST_RECORDS = 5_000_000


class SimulateSpec(WhatIfSpec):
    """Play a plan against drawn or real calls, and measure what it delivers.

    PLAN is a plan.csv, a roster.csv, a posting.csv, a run folder, or "existing" for the
    instance's own roster.csv, or else for the ambulances in sites.csv.
    """

    job = "simulate"
    _arguments = ("plan",)
    _files = ("plan", "replay")

    plan: Any = Field(description='A plan.csv, a roster.csv, a run folder, or "existing".')
    scenarios: int = Field(100, ge=1, description="Independent scenarios to simulate.")
    hours: float = Field(1000, gt=0, description="The length of each, after its warm-up.")
    overflow: Overflow | None = Field(
        None,
        description="What becomes of a call that finds nobody idle, if not the instance's rule.",
    )
    posting: bool = Field(True, description="Follow the posting.csv that is beside the plan.")
    engine: Literal["compiled", "simpy"] = Field(
        "compiled",
        description="The fast kernel, or the SimPy reference that gives the same result.",
    )
    replay: Any = Field(None, description="A call log to play in place of drawn calls.")
    where: str | None = Field(
        None,
        description="COLUMN=A,B keeps those rows of the log, in place of the instance's filters.",
    )
    records: bool = Field(False, description="Keep a record of every call, in calls.parquet.")

    def _read_inputs(self, instance: Instance) -> Inputs:
        import pyarrow as pa

        from ambray.io.plans import plan_from_tables, plan_tables, read_plan

        inputs = read_plan(self.plan, instance, posting=self.posting)
        if self.close:
            whole = plan_from_tables(inputs, instance)
            rest = whole.without(self._closed(instance))
            if not rest.fleet:
                raise InputError("--close leaves the plan with no ambulances. Close fewer sites.")
            inputs = plan_tables(rest, instance)
            inputs["closed"] = pa.table({"ambulances": [whole.fleet - rest.fleet]})
        if self.replay is not None:
            from ambray.io.calls.replay import read_replay

            inputs["replay"] = read_replay(
                self.replay, instance, [self.where] if self.where else []
            )
        return inputs

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        if self.replay is not None:
            if self.demand_factor != 1:
                raise InputError("A replay has the calls of its log. Leave out --demand-factor.")
            return
        if self.where:
            raise InputError("--where filters a call log. Name one with --replay, or leave it out.")
        check_size(instance, self.scenarios, self.hours)
        calls = float(instance.calls_per_s.sum()) * self.scenarios * self.hours * HOUR_S
        if self.records and calls > MOST_RECORDS:
            raise InputError(
                f"--records would keep about {calls:,.0f} calls; the limit is {MOST_RECORDS:,}. "
                "Ask for fewer --scenarios or --hours."
            )
