"""The simulation as a method: each step adds some scenarios to the totals."""

import math
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from ambray.io.plans import plan_from_tables
from ambray.methods import sampling
from ambray.methods.assessment import PURPOSE, default_survival, describe
from ambray.methods.instance_rules import InstanceRule
from ambray.methods.method import Method, Progress
from ambray.methods.simulate import wording
from ambray.methods.simulate.spec import SimulateSpec
from ambray.methods.workers import Local, Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S
from ambray.simulation.calls import Calls, draw_calls
from ambray.simulation.replay import replayed_calls
from ambray.simulation.results.tables import call_records
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample, settling_s
from ambray.simulation.simulator import Engine, Simulator, calls_a_second

ENOUGH_BATCHES = 20  # for an interval; fewer scenarios than this are cut into parts
STEP_S, MOST_STEPS = 8.0, 50  # in the cautious seconds of `calls_a_second`


@dataclass(frozen=True, eq=False)
class SimulateState:
    """The totals of the scenarios so far."""

    scenarios: int
    totals: Totals


class Simulate(Method[SimulateSpec, SimulateState]):
    """A replay is one scenario, which the coordinator plays by itself."""

    def honours(self, rule: InstanceRule) -> bool:
        return True

    @cached_property
    def plan(self) -> Plan:
        return plan_from_tables(self.inputs, self.instance)

    @property
    def wants_workers(self) -> bool:
        return self._scenarios > 1 and self._scenarios * self._scenario_s > STEP_S

    @property
    def finish_s(self) -> float:
        # Records come from playing the scenarios once more, which keeps them out of checkpoints.
        limit_s = self.spec.time_limit
        return 0.6 * limit_s if limit_s and self.spec.records else super().finish_s

    def start(self, workers: Workers) -> SimulateState:
        if self._replay is None:
            return SimulateState(*self._simulate(0, workers))
        hours = float(self._replay.end_s[0] - self._replay.open_s[0]) / HOUR_S
        return SimulateState(1, Tally(self._simulator, self._extras(hours))(self._replay))

    def step(self, state: SimulateState, workers: Workers) -> SimulateState:
        scenarios, totals = self._simulate(state.scenarios, workers)
        return SimulateState(state.scenarios + scenarios, Totals.sum([state.totals, totals]))

    def done(self, state: SimulateState) -> bool:
        return state.scenarios >= self._scenarios

    def progress(self, state: SimulateState) -> Progress:
        penalty_s = self.instance.settings.response.lost_penalty_s
        return {
            "objective": state.totals.mean_response_s(penalty_s),
            "scenarios": state.scenarios,
            "calls": state.totals.calls,
        }

    def best_plan(self, state: SimulateState) -> Plan:
        return self.plan

    def finish(self, state: SimulateState, workers: Workers) -> Outcome:
        found = describe(self.instance, self.plan, state.totals, survival=bool(self.plan.tiers))
        records = {"calls": self._records(state, workers)} if self.spec.records else {}
        status = "simulated" if self.done(state) else "time limit"
        notes = wording.option_notes(self.instance, self.plan, self.spec, self.inputs)
        if not self.done(state):
            notes.append(f"Only {state.scenarios:,} of the {self._scenarios:,} scenarios were run.")
        return Outcome(
            status="overloaded" if found.metrics["overloaded"] else status,
            headline=wording.headline(self.plan, found.metrics),
            plan=self.plan,
            objective=found.metrics["simulated_response_s"],
            objective_name="simulated mean response (s)",
            metrics=found.metrics | {"scenarios": state.scenarios},
            tables=found.tables | records,
            exhibits=found.exhibits,
            notes=found.notes + notes,
        )

    def _simulate(self, first: int, workers: Workers) -> tuple[int, Totals]:
        """Simulate one step's scenarios, and say how many those were."""
        step_s = max(STEP_S, self._scenarios * self._scenario_s / MOST_STEPS)
        step_s = min(step_s, self.deadline.limit_s / 4)
        count = min(self._scenarios - first, math.ceil(step_s / self._scenario_s))
        totals = sampling.simulate(
            self.instance,
            self.plan,
            workers,
            self._sample(count, first),
            extras=self._extras(self.spec.hours),
            engine=self.spec.engine,
            keep=False,
        )
        return count, totals

    def _records(self, state: SimulateState, workers: Workers) -> pa.Table:
        if (calls := self._replay) is not None:
            return call_records(self.instance, self.plan, calls, self._simulator.run(calls))
        shards = sampling.shards(self.instance, self._sample(state.scenarios))
        return pa.concat_tables(workers.map(_record_shard, (self.plan, self.spec.engine), shards))

    def _sample(self, scenarios: int, first: int = 0) -> Sample:
        spec, has_roster = self.spec, self.plan.roster is not None
        return Sample(spec.seed, PURPOSE, scenarios, spec.hours, first, whole_week=has_roster)

    def _extras(self, hours: float) -> Extras:
        """Parts of one scenario pass for independent only if each outlasts the fleet's memory."""
        most = int(hours * HOUR_S / settling_s(self.instance))
        batches = max(1, min(most, math.ceil(ENOUGH_BATCHES / self._scenarios)))
        return Extras(survival=default_survival(self.plan), batches=batches, causes=True)

    @property
    def _scenarios(self) -> int:
        return 1 if "replay" in self.inputs else self.spec.scenarios

    @cached_property
    def _scenario_s(self) -> float:
        calls = sampling.effort(self.instance, self._sample(1))
        return calls / calls_a_second(self.instance, self.plan, engine=self.spec.engine)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.instance, self.plan, engine=self.spec.engine)

    @cached_property
    def _replay(self) -> Calls | None:
        if "replay" not in self.inputs:
            return None
        stream, extra_s = self._sample(1).stream(0), 60 * self.spec.extra_handover_minutes
        return replayed_calls(self.instance, self.inputs["replay"], stream, extra_s)


def _record_shard(local: Local, shared: tuple[Plan, Engine], shard: Sample) -> pa.Table:
    plan, engine = shared
    calls = draw_calls(local.instance, shard)
    trace = Simulator(local.instance, plan, engine=engine).run(calls)
    return call_records(local.instance, plan, calls, trace, shard.first)
