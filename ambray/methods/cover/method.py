"""The job `cover`: solve the model, then refine its busy fraction and sweep the moves if asked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.errors import InfeasibleError
from ambray.methods import sampling
from ambray.methods.assessment import fresh_sample
from ambray.methods.cover import fractions
from ambray.methods.cover.model import BusyEstimate, CoverModel, CoverSolve
from ambray.methods.cover.presentation import describe
from ambray.methods.cover.spec import CoverSpec
from ambray.methods.method import Method, Progress
from ambray.methods.reach import named_zones
from ambray.methods.workers import Local, Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

MOST_ITERATIONS = 20  # of the recursion
CALLS = 500_000  # on which plans are compared
MOST_LIMITS = 20  # of the sweep
SOLVES_AHEAD = 3  # for which time is kept where their number is not yet known

Assumptions = tuple[BusyEstimate, int | None]  # of one solve, with its limit on moves


@dataclass(frozen=True, eq=False)
class CoverState:
    """The busy fraction is refined until it has settled, and then the sweep runs."""

    solved: CoverSolve
    settled: bool
    tried: tuple[CoverSolve, ...] = ()  # on the way to the busy fraction, each one simulated
    swept: tuple[CoverSolve, ...] = ()


class Cover(Method[CoverSpec, CoverState]):
    """LSCP, MCLP, the p-median, MEXCLP or Q-MALP."""

    @cached_property
    def model(self) -> CoverModel:
        return CoverModel(self.instance.steady, self.spec)

    @property
    def wants_workers(self) -> bool:
        return self.spec.sweep or self.spec._refines_busy_time

    @property
    def most_width(self) -> int:
        if self.spec.busy_fraction == "simulated":
            return fractions.MOST_IN_GRID
        return MOST_LIMITS if self.spec.sweep else 1

    def start(self, workers: Workers) -> CoverState:
        if self.spec.busy_fraction == "simulated":
            return self._try_fractions((), workers)
        solved = self._solve_for(self.model.first_busy(), workers)
        if math.isinf(solved.placed.objective):
            cut_off = np.isinf(self.instance.response_s[solved.plan.bases].min(axis=0))
            zones = named_zones(self.instance, cut_off & (self.instance.calls_per_s > 0))
            raise InfeasibleError(
                f"The best sites found have no road to {zones}. "
                "Raise --ambulances, or ease --fixed and --max-moves."
            )
        return CoverState(solved, settled=not self.spec._refines_busy_time)

    def step(self, state: CoverState, workers: Workers) -> CoverState:
        if state.settled:
            return self._sweep(state, workers)
        if self.spec.busy_fraction == "simulated":
            return self._try_fractions(state.tried, workers)
        return self._recur(state, workers)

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
        outcome = describe(self.instance, self.model, state.solved, state.tried, sweep, workers)
        if self.done(state):
            return outcome
        unfinished = "the sweep was complete" if state.settled else "the busy fraction settled"
        return replace(outcome, notes=[f"The job ended before {unfinished}.", *outcome.notes])

    def _solve(
        self, cases: Sequence[Assumptions], ahead: int, workers: Workers
    ) -> list[CoverSolve]:
        """Solve side by side, and leave their share of the time to the solves `ahead`."""
        time_limit_s = self.search_s / (
            math.ceil(len(cases) / workers.count) + ahead / workers.count
        )
        return workers.map(_solve_case, (self.spec, time_limit_s), cases)

    def _solve_for(self, busy: BusyEstimate, workers: Workers) -> CoverSolve:
        ahead = SOLVES_AHEAD * workers.count if self.wants_workers else 0
        return self._solve([(busy, self.spec.max_moves)], ahead, workers)[0]

    def _try_fractions(self, tried: tuple[CoverSolve, ...], workers: Workers) -> CoverState:
        """Solve for the next few busy fractions, and keep the plan that simulates best."""
        load = self.model.first_busy().fraction
        left = fractions.fractions_left(load, self.width, tried)
        cases = [(self.model.busy_at(each), self.spec.max_moves) for each in left[: self.width]]
        ahead = len(left) - len(cases) + SOLVES_AHEAD * (1 + self.spec.sweep)
        tried += tuple(
            self._simulated(each, workers) for each in self._solve(cases, ahead, workers)
        )
        settled = not fractions.fractions_left(load, self.width, tried)
        return CoverState(fractions.best_simulated(tried), settled, tried)

    def _recur(self, state: CoverState, workers: Workers) -> CoverState:
        """Simulate the plan, and solve again for the busy fraction that was observed."""
        latest = self._simulated(state.solved, workers)
        assert latest.observed is not None
        tried, solved = (*state.tried, latest), self._solve_for(latest.observed, workers)
        if solved.plan == latest.plan:
            return CoverState(solved, True, tried)
        # The calls are the same each time, so a plan that was seen before starts a cycle.
        plans = [each.plan for each in tried]
        if solved.plan in plans or len(tried) >= MOST_ITERATIONS:
            cycle = tried[plans.index(solved.plan) if solved.plan in plans else 0 :]
            return CoverState(fractions.best_simulated(cycle), True, tried)
        return CoverState(solved, False, tried)

    def _sweep(self, state: CoverState, workers: Workers) -> CoverState:
        left = self._limits_left(state)
        cases = [(state.solved.busy, limit) for limit in left[: self.width]]
        found = self._solve(cases, len(left) - len(cases) + 1, workers)
        swept = [self._simulated(each, workers) for each in found]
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


def _solve_case(local: Local, request: tuple[CoverSpec, float], case: Assumptions) -> CoverSolve:
    spec, time_limit_s = request
    return CoverSolve(CoverModel(local.instance.steady, spec).solve(*case, time_limit_s), *case)
