"""The plan job: searches with a queueing model and simulation, then certifies on fresh calls."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ambray.arrays import Ints
from ambray.methods.assessment import OutcomePart, assess
from ambray.methods.certification import Certification
from ambray.methods.instance_rules import InstanceRule
from ambray.methods.method import Method, Progress
from ambray.methods.plan import presentation
from ambray.methods.plan.best_use import BestUseSearch
from ambray.methods.plan.cheapest import CheapestSearch
from ambray.methods.plan.curve import fleet_curve
from ambray.methods.plan.posting.cheapest import CheapestListSearch
from ambray.methods.plan.posting.presentation import beside_home_bases
from ambray.methods.plan.posting.search import BestListSearch
from ambray.methods.plan.search import PlanSearch, SearchOptions
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.partition import USUAL_WIDTH
from ambray.methods.plan.spec import PlanSpec
from ambray.methods.plan.state import PlanState
from ambray.methods.plan.today import compare_with_today
from ambray.methods.sampling import OutOfTimeError
from ambray.methods.spec import Inputs
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.solvers.deadline import Deadline

CURVE_TIME = 0.3  # the share of a time limit that a curve gets
DESCRIBING_S = 0.8  # of simulation, for each table that describes the plan

# By whether the fleet is to be chosen, and whether a posting list is.
SEARCHES: dict[tuple[bool, bool], type[PlanSearch]] = {
    (True, False): CheapestSearch,
    (False, False): BestUseSearch,
    (True, True): CheapestListSearch,
    (False, True): BestListSearch,
}


class PlanMethod(Method[PlanSpec, PlanState]):
    def honours(self, rule: InstanceRule) -> bool:
        return True

    def __init__(
        self, instance: Instance, spec: PlanSpec, inputs: Inputs, deadline: Deadline
    ) -> None:
        super().__init__(instance, spec, inputs, deadline)
        from_today = spec.max_moves is not None  # whose ambulances have no tiers or periods
        all_day = from_today or spec.posting
        self.goal = Goal(
            minimize=spec._objective(instance),
            tiers=() if from_today else instance.settings.tiers,
            fleet=spec._fleet(instance),
            ambulance_cost=spec.ambulance_cost,
            most_moves=spec.max_moves,
            relocate=spec.relocate and len(instance.settings.periods) > 1 and not all_day,
        )
        options = SearchOptions(
            spec.seed, spec.effort, self.width, deadline.limit_s, lambda: self.search_s
        )
        self.search = SEARCHES[self.goal.constrained, spec.posting](instance, self.goal, options)

    @property
    def most_width(self) -> int:
        return USUAL_WIDTH * int(np.count_nonzero(self.instance.sites.capacity))

    @property
    def finish_s(self) -> float:
        limit_s = self.deadline.limit_s
        if math.isinf(limit_s):
            return 0.0
        return min(4.0, 0.25 * limit_s) + CURVE_TIME * limit_s * bool(self.spec.curve)

    def start(self, workers: Workers) -> PlanState:
        return self.search.start(workers)

    def step(self, state: PlanState, workers: Workers) -> PlanState:
        try:
            return self.search.step(state, workers)
        except OutOfTimeError:
            return state

    def done(self, state: PlanState) -> bool:
        return self.search.done(state)

    def progress(self, state: PlanState) -> Progress:
        plan = self.search.plan(state.counts)
        row: Progress = {"round": state.round, "activity": state.activity}
        if self.goal.constrained:
            best = self.best_plan(state).cost(self.instance, self.goal.ambulance_cost)
            row |= {"objective": best, "certified": state.certificate is not None}
        else:
            row["objective"] = float(self.goal.prices(self.search.measures) @ state.losses)
        return row | {"bases": len(plan.bases), "ambulances": plan.fleet}

    def best_plan(self, state: PlanState) -> Plan:
        return self.search.plan(state.best_counts)

    def finish(self, state: PlanState, workers: Workers) -> Outcome:
        state = self.search.concluded(state, workers)
        counts, plan = state.best_counts, self.best_plan(state)
        if not self.goal.allows(self.instance, self.search.counts_of(counts)):
            raise AssertionError("The search left the limits on the fleet, sites or moves.")
        calls = self._describing_calls(plan)
        parts: list[OutcomePart] = [
            assess(self.instance, plan, workers, seed=self.spec.seed, calls=calls)
        ]
        if state.home is not None:
            home = self.search.plan(state.home)
            at_home = assess(self.instance, home, workers, seed=self.spec.seed, calls=calls)
            both = (home, at_home.metrics), (plan, parts[0].metrics)
            parts.append(beside_home_bases(self.search, *both))
        if self.instance.sites.existing.any():
            parts.append(compare_with_today(self.search, counts, calls, workers))
        if self.spec.curve:
            sizes = sorted({*self.spec.curve, plan.fleet})
            parts.append(fleet_curve(self.search, counts, sizes, calls, workers, self.deadline))
        certification = (
            state.certificate if self.goal.constrained else self._certify(counts, calls, workers)
        )
        outcome = presentation.outcome(
            self.search, plan, certification, parts, cut_short=not self.done(state)
        )
        metrics = {
            "rounds": state.round,
            "certificate_attempts": state.attempts or int(bool(certification)),
        }
        return replace(outcome, metrics=outcome.metrics | metrics)

    def _describing_calls(self, plan: Plan) -> int:
        calls = DESCRIBING_S * self.search.calls_a_second(plan.fleet)
        return int(calls * min(1.0, max(self.spec.effort, 0.02), self.deadline.limit_s / 15))

    def _certify(self, counts: Ints, calls: int, workers: Workers) -> Certification | None:
        """The one attempt at a certificate that a given fleet's plan gets."""
        if not self.instance.settings.all_standards:
            return None
        run_batch = partial(self.search.run_batch, workers=workers)
        latest = run_batch(Certification(counts, 1, calls, self.search.required), left_s=None)
        at_last_look = latest
        with suppress(OutOfTimeError):
            while not latest.test.over:
                latest = run_batch(latest, left_s=lambda: self.deadline.left_s)
                at_last_look = latest if latest.test.at_a_look else at_last_look
        return at_last_look
