"""Locate, simulate, estimate, and repeat."""

import math

from ambray.methods import sampling
from ambray.methods.method import Method, Progress
from ambray.methods.rosa.estimators import ESTIMATORS, INSTANTS, ObservedLoad
from ambray.methods.rosa.expectation import ExpectedService
from ambray.methods.rosa.location import RosaBroadcast, best_near_tie, locate
from ambray.methods.rosa.presentation import outcome
from ambray.methods.rosa.spec import RosaSpec
from ambray.methods.rosa.state import RosaIteration, RosaSimulation, RosaState
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample
from ambray.solvers.deadline import Deadline

CALLS_BETWEEN_TIME_CHECKS = 20_000_000
TIE_BREAK_CALLS = 1_000_000  # on which the alternatives are compared


class Rosa(Method[RosaSpec, RosaState]):
    """The recursive optimization-simulation approach."""

    @property
    def most_width(self) -> int:
        return sampling.MOST_SHARDS

    def start(self, workers: Workers) -> RosaState:
        first = RosaBroadcast(self.spec, self.spec.initial_busy_fraction)
        return RosaState((self._iterate(first, (), workers),))

    def step(self, state: RosaState, workers: Workers) -> RosaState:
        """Locate the fleet for the current ξ, simulate it, and estimate ξ again."""
        if state.ending(self.spec):
            return RosaState(state.trials, self._break_ties(state.answer(self.spec), workers))
        seen = state.last.simulated
        current = RosaBroadcast(self.spec, seen.busy_fraction, seen.xi)
        return RosaState((*state.trials, self._iterate(current, state.trials, workers)))

    def done(self, state: RosaState) -> bool:
        spec = self.spec
        # Another plan would lack the proof that --exact gave, and might break a workload limit.
        keeps_plan = spec.as_published or spec.exact or spec.max_missions_per_hour
        return bool(state.tie_break or (keeps_plan and state.ending(spec)))

    def best_plan(self, state: RosaState) -> Plan:
        return state.answer(self.spec).plan

    def progress(self, state: RosaState) -> Progress:
        trial = state.last
        return {
            "objective": trial.simulated.response_s,
            "expected_response_s": ExpectedService(
                self.instance.steady, trial.plan, trial.xi
            ).response_s,
            "busy_fraction": trial.simulated.busy_fraction,
            "aldp_objective": trial.cost,
            "aldp_bound": trial.bound,
            "xi": trial.xi.tolist(),
            "next_xi": trial.simulated.xi.tolist(),
        }

    def _iterate(
        self, current: RosaBroadcast, earlier: tuple[RosaIteration, ...], workers: Workers
    ) -> RosaIteration:
        start = earlier[-1].plan if earlier else None
        located = locate(current, start, self.width, Deadline(self.search_s), workers)
        plan = located.plan
        # Every iteration meets the same calls, so a repeated plan is not simulated again.
        known = (trial.simulated for trial in earlier if trial.plan == plan)
        simulated = next(known, None) or self._simulate(plan, workers)
        return RosaIteration(current.xi, plan, located.cost, located.bound, simulated)

    def _break_ties(self, trial: RosaIteration, workers: Workers) -> RosaIteration:
        """Simulate the plans whose cost in the model is close to the loop's, and keep the best.

        The model sees only the listed ranks. Plans within 0.1% in it can differ by several percent.
        """
        current = RosaBroadcast(self.spec, trial.simulated.busy_fraction, trial.xi)
        sample = self._sample.split(self._scenarios_for(TIE_BREAK_CALLS))[0]
        deadline = Deadline(self.search_s)
        winner = best_near_tie(current, trial.plan, sample, self.width, deadline, workers)
        if winner is None or winner.plan == trial.plan or not self.search_s:
            return trial
        simulated = self._simulate(winner.plan, workers)
        alternative = RosaIteration(trial.xi, winner.plan, winner.cost, winner.bound, simulated)
        return min(trial, alternative, key=lambda each: each.simulated.response_s)

    def _simulate(self, plan: Plan, workers: Workers) -> RosaSimulation:
        spec, parts = self.spec, []
        extras = Extras(ranks=True, instants=INSTANTS if spec.variant == "pssm" else 0)
        size = self._scenarios_for(CALLS_BETWEEN_TIME_CHECKS) if spec.time_limit else spec.scenarios
        for part in self._sample.split(size):
            parts.append(
                sampling.simulate(
                    self.instance, plan, workers, part, extras=extras, overflow="lose"
                )
            )
            if not self.search_s:
                break
        totals = Totals.sum(parts)
        load = float(self.instance.calls_per_s.sum()) * totals.mean_busy_s
        xi = ESTIMATORS[spec.variant](ObservedLoad(totals.workloads, load, totals.busy_counts))
        response_s = totals.mean_response_s(self.instance.settings.response.lost_penalty_s)
        return RosaSimulation(
            response_s, totals.rank_shares, totals.busy_fraction, xi, totals.workloads
        )

    @property
    def _sample(self) -> Sample:
        return Sample(self.spec.seed, "rosa", self.spec.scenarios, self.spec.hours)

    def _scenarios_for(self, calls: int) -> int:
        return math.ceil(calls / self._sample.calls_per_scenario(self.instance))

    def finish(self, state: RosaState, workers: Workers) -> Outcome:
        return outcome(self.instance, self.spec, state, workers)
