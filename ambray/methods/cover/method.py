"""The job `cover`: solve the model, then refine its busy fraction and sweep the moves if asked."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.errors import InfeasibleError
from ambray.methods import sampling
from ambray.methods.assessment import fresh_sample
from ambray.methods.cover.model import BusyEstimate, CoverModel, CoverSolve
from ambray.methods.cover.presentation import describe
from ambray.methods.cover.spec import CoverSpec
from ambray.methods.method import Method, Progress
from ambray.methods.reach import named_zones
from ambray.methods.workers import Local, Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.solvers.covering.limits import Placement

MOST_ITERATIONS = 20
CALLS = 500_000  # of each simulation in the recursion and the sweep
MOST_LIMITS, LIMITS_A_STEP = 20, 4  # of the sweep


@dataclass(frozen=True, eq=False)
class CoverState:
    """The busy fraction is refined until it has settled, and then the sweep runs."""

    solved: CoverSolve
    settled: bool
    tried: tuple[CoverSolve, ...] = ()  # by the recursion, each one simulated
    swept: tuple[CoverSolve, ...] = ()


class Cover(Method[CoverSpec, CoverState]):
    """LSCP, MCLP, the p-median, MEXCLP or Q-MALP."""

    @cached_property
    def model(self) -> CoverModel:
        return CoverModel(self.instance.steady, self.spec)

    @property
    def wants_workers(self) -> bool:
        return self.spec.sweep or self.spec.busy_fraction == "recursive"

    def start(self, workers: Workers) -> CoverState:
        solved = self._solve(self.model.first_busy())
        if math.isinf(solved.placed.objective):
            cut_off = np.isinf(self.instance.response_s[solved.plan.bases].min(axis=0))
            zones = named_zones(self.instance, cut_off & (self.instance.calls_per_s > 0))
            raise InfeasibleError(
                f"The best sites found have no road to {zones}. "
                "Raise --ambulances, or ease --fixed and --max-moves."
            )
        return CoverState(solved, settled=self.spec.busy_fraction != "recursive")

    def step(self, state: CoverState, workers: Workers) -> CoverState:
        return self._sweep(state, workers) if state.settled else self._recur(state, workers)

    def done(self, state: CoverState) -> bool:
        return state.settled and not self._limits_left(state)

    def progress(self, state: CoverState) -> Progress:
        solved = state.swept[-1] if state.swept else state.solved
        return {
            "objective": solved.placed.objective,
            "bound": solved.placed.bound,
            "q": solved.busy.fraction if self.spec._models_busy_time else None,
            "max_moves": solved.max_moves,
        }

    def best_plan(self, state: CoverState) -> Plan:
        return state.solved.plan

    def finish(self, state: CoverState, workers: Workers) -> Outcome:
        sweep = (*state.swept, self._simulated(state.solved, workers)) if self.spec.sweep else ()
        outcome = describe(self.instance, self.model, state.solved, sweep, workers)
        if self.done(state):
            return outcome
        unfinished = "the sweep was complete" if state.settled else "the busy fraction settled"
        return replace(outcome, notes=[f"The job ended before {unfinished}.", *outcome.notes])

    def _solve(self, busy: BusyEstimate) -> CoverSolve:
        time_limit_s = self.search_s / (4 if self.wants_workers else 1)
        placed = self.model.solve(busy, self.spec.max_moves, time_limit_s)
        return CoverSolve(placed, busy, self.spec.max_moves)

    def _recur(self, state: CoverState, workers: Workers) -> CoverState:
        """Simulate the plan, and solve again for the busy fraction that was observed."""
        latest = self._simulated(state.solved, workers)
        assert latest.observed is not None
        tried, solved = (*state.tried, latest), self._solve(latest.observed)
        if solved.plan == latest.plan:
            return CoverState(solved, True, tried)
        # The calls are the same each time, so a plan that was seen before starts a cycle.
        plans = [each.plan for each in tried]
        if solved.plan in plans or len(tried) >= MOST_ITERATIONS:
            cycle = tried[plans.index(solved.plan) if solved.plan in plans else 0 :]
            return CoverState(max(cycle, key=lambda each: each.coverage or 0), True, tried)
        return CoverState(solved, False, tried)

    def _sweep(self, state: CoverState, workers: Workers) -> CoverState:
        left, busy = self._limits_left(state), state.solved.busy
        limits = left[:LIMITS_A_STEP]
        request = self.spec, busy, self.search_s / (len(left) + 1)
        found = workers.map(_solve_limit, request, limits)
        swept = [
            self._simulated(CoverSolve(placed, busy, limit), workers)
            for placed, limit in zip(found, limits, strict=True)
        ]
        return replace(state, swept=(*state.swept, *swept))

    def _limits_left(self, state: CoverState) -> list[int]:
        """The limits still to be solved for. One at or above the answer's moves changes nothing."""
        if not self.spec.sweep:
            return []
        limits = self.spec._limits(self.instance)
        lower = range(limits.fewest_moves, limits.moves(state.solved.placed.ambulances))
        return list(lower[:: math.ceil(len(lower) / MOST_LIMITS) or 1][len(state.swept) :])

    def _simulated(self, solved: CoverSolve, workers: Workers) -> CoverSolve:
        instance = self.instance
        sample = replace(fresh_sample(instance, self.spec.seed, CALLS), purpose="cover")
        totals = sampling.simulate(instance, solved.plan, workers, sample)
        return replace(
            solved,
            observed=BusyEstimate(min(totals.busy_fraction, 0.999), totals.mean_busy_s),
            coverage=self.model.delivered(totals),
            response_s=totals.mean_response_s(instance.settings.response.lost_penalty_s),
        )


def _solve_limit(
    local: Local, request: tuple[CoverSpec, BusyEstimate, float], max_moves: int
) -> Placement:
    spec, busy, time_limit_s = request
    return CoverModel(local.instance.steady, spec).solve(busy, max_moves, time_limit_s)
