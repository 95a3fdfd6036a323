"""Locate, simulate, estimate, and repeat."""

import math
from functools import cached_property

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods import sampling
from ambray.methods.method import Method, Progress
from ambray.methods.rosa.estimators import ESTIMATORS, INSTANTS, ObservedLoad, independent
from ambray.methods.rosa.expectation import ExpectedService
from ambray.methods.rosa.presentation import outcome
from ambray.methods.rosa.spec import RosaSpec
from ambray.methods.rosa.state import RosaIteration, RosaSimulation, RosaState
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import NO_SITE, Plan
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample
from ambray.solvers.aldp.problem import Aldp, AldpSolution, SiteRules, SortedTimes
from ambray.solvers.aldp.search import AldpSearch
from ambray.solvers.aldp.solve import solve_aldp
from ambray.solvers.deadline import Deadline

CALLS_BETWEEN_TIME_CHECKS = 20_000_000
TIE_TOLERANCE = 0.001  # of the location model's objective
MOST_ALTERNATIVES = 40
TIE_BREAK_CALLS = 1_000_000  # on which the alternatives are compared


class Rosa(Method[RosaSpec, RosaState]):
    """The recursive optimization-simulation approach."""

    def start(self, workers: Workers) -> RosaState:
        xi = independent(self.spec.ambulances, self.spec.initial_busy_fraction)
        return RosaState((self._iterate(xi, (), workers),))

    def step(self, state: RosaState, workers: Workers) -> RosaState:
        if state.ending(self.spec):
            return RosaState(state.trials, self._break_ties(state.answer(self.spec), workers))
        xi = state.last.simulated.xi
        return RosaState((*state.trials, self._iterate(xi, state.trials, workers)))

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
        }

    def _iterate(
        self, xi: Floats, earlier: tuple[RosaIteration, ...], workers: Workers
    ) -> RosaIteration:
        """Locate the fleet for ξ, simulate it, and estimate ξ again."""
        start = self._open(earlier[-1].plan) if earlier else None
        located = solve_aldp(
            self._aldp(xi), start=start, exact=self.spec.exact, time_limit_s=self.search_s
        )
        plan = self._plan_of(located)
        # Every iteration meets the same calls, so a repeated plan is not simulated again.
        known = (trial.simulated for trial in earlier if trial.plan == plan)
        simulated = next(known, None) or self._simulate(plan, workers)
        return RosaIteration(xi, plan, located.cost, located.bound, simulated)

    def _break_ties(self, trial: RosaIteration, workers: Workers) -> RosaIteration:
        """Simulate the plans whose cost in the model is close to the loop's, and keep the best.

        The model sees only the listed ranks. Plans within 0.1% in it can differ by several percent.
        """
        search = AldpSearch(self._aldp(trial.xi), self._open(trial.plan), Deadline(self.search_s))
        alternatives = search.within(TIE_TOLERANCE, MOST_ALTERNATIVES)
        sample = self._sample.split(self._scenarios_for(TIE_BREAK_CALLS))[0]

        def response_s(alternative: AldpSolution) -> float:
            if not self.search_s:
                return math.inf
            return self._response_s(
                self._totals(self._plan_of(alternative), sample, Extras(), workers)
            )

        winner = min(alternatives, key=response_s) if len(alternatives) > 1 else alternatives[0]
        plan = self._plan_of(winner)
        if plan == trial.plan or not self.search_s:
            return trial
        alternative = RosaIteration(
            trial.xi, plan, winner.cost, winner.bound, self._simulate(plan, workers)
        )
        return min(trial, alternative, key=lambda each: each.simulated.response_s)

    def _simulate(self, plan: Plan, workers: Workers) -> RosaSimulation:
        spec, parts = self.spec, []
        extras = Extras(ranks=True, instants=INSTANTS if spec.variant == "pssm" else 0)
        size = self._scenarios_for(CALLS_BETWEEN_TIME_CHECKS) if spec.time_limit else spec.scenarios
        for part in self._sample.split(size):
            parts.append(self._totals(plan, part, extras, workers))
            if not self.search_s:
                break
        totals = Totals.sum(parts)
        load = float(self.instance.calls_per_s.sum()) * totals.mean_busy_s
        xi = ESTIMATORS[spec.variant](ObservedLoad(totals.workloads, load, totals.busy_counts))
        return RosaSimulation(
            self._response_s(totals), totals.rank_shares, totals.busy_fraction, xi
        )

    def _totals(self, plan: Plan, sample: Sample, extras: Extras, workers: Workers) -> Totals:
        return sampling.simulate(
            self.instance, plan, workers, sample, extras=extras, overflow="lose"
        )

    def _response_s(self, totals: Totals) -> float:
        return totals.mean_response_s(self.instance.settings.response.lost_penalty_s)

    @property
    def _sample(self) -> Sample:
        return Sample(self.spec.seed, "rosa", self.spec.scenarios, self.spec.hours)

    def _scenarios_for(self, calls: int) -> int:
        return math.ceil(calls / self._sample.calls_per_scenario(self.instance))

    def finish(self, state: RosaState, workers: Workers) -> Outcome:
        return outcome(self.instance, self.spec, state, workers)

    @cached_property
    def _sites(self) -> Ints:
        return np.flatnonzero(self.instance.sites.capacity > 0)

    @cached_property
    def _network(self) -> SortedTimes:
        steady = self.instance.steady
        return SortedTimes.of(steady.response_s[self._sites], steady.zones.calls_per_hour)

    def _aldp(self, xi: Floats) -> Aldp:
        spec = self.spec
        choice = SiteRules.of(spec.ambulances, len(self._sites))
        limit = spec.max_missions_per_hour or math.inf
        return Aldp(self._network, choice, xi[: spec.list_length], limit)

    def _open(self, plan: Plan) -> Bools:
        return plan.by_site[self._sites] > 0

    def _plan_of(self, located: AldpSolution) -> Plan:
        ambulances = np.zeros(len(self.instance.sites), np.int64)
        ambulances[self._sites] = located.is_open
        lists = self._sites[located.lists]
        has_road = np.isfinite(np.take_along_axis(self.instance.travel_s.T, lists, axis=1))
        return Plan.of(ambulances, np.where(has_road, lists, NO_SITE))
