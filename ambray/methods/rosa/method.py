"""Locate, simulate, estimate, and repeat."""

import math
from functools import cached_property

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods import sampling
from ambray.methods.method import Method, Progress
from ambray.methods.rosa.estimators import ESTIMATORS, INSTANTS, Observed, independent
from ambray.methods.rosa.expectation import Expectation
from ambray.methods.rosa.outcome import outcome
from ambray.methods.rosa.spec import RosaSpec
from ambray.methods.rosa.state import RosaState, Simulated, Trial
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import NO_SITE, Plan
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample
from ambray.solvers.aldp.problem import Aldp, Choice, Located, Network
from ambray.solvers.aldp.search import Search
from ambray.solvers.aldp.solve import solve_aldp
from ambray.solvers.deadline import Deadline

CALLS_BETWEEN_LOOKS = 20_000_000  # at the clock, under a time limit
TIE_TOLERANCE = 0.001  # of the location model's objective
MOST_RIVALS = 40
HEAT_CALLS = 1_000_000  # on which the rivals are compared


class Rosa(Method[RosaSpec, RosaState]):
    def start(self, workers: Workers) -> RosaState:
        xi = independent(self.spec.ambulances, self.spec.initial_busy_fraction)
        return RosaState((self._try(xi, (), workers),))

    def step(self, state: RosaState, workers: Workers) -> RosaState:
        if state.ending(self.spec):
            return RosaState(state.trials, self._break_ties(state.answer(self.spec), workers))
        xi = state.last.simulated.xi
        return RosaState((*state.trials, self._try(xi, state.trials, workers)))

    def done(self, state: RosaState) -> bool:
        spec = self.spec
        # A rival would lack the proof that --exact gave, and might break a workload limit.
        keeps_plan = spec.as_published or spec.exact or spec.max_missions_per_hour
        return bool(state.tie_break or (keeps_plan and state.ending(spec)))

    def best_plan(self, state: RosaState) -> Plan:
        return state.answer(self.spec).plan

    def progress(self, state: RosaState) -> Progress:
        trial = state.last
        return {
            "objective": trial.simulated.response_s,
            "expected_response_s": Expectation(
                self.instance.steady, trial.plan, trial.xi
            ).response_s,
            "busy_fraction": trial.simulated.busy_fraction,
            "aldp_objective": trial.cost,
            "aldp_bound": trial.bound,
            "xi": trial.xi.tolist(),
        }

    def _try(self, xi: Floats, earlier: tuple[Trial, ...], workers: Workers) -> Trial:
        """Locate the fleet for ξ, simulate it, and estimate ξ again."""
        start = self._open(earlier[-1].plan) if earlier else None
        located = solve_aldp(
            self._aldp(xi), start=start, exact=self.spec.exact, time_limit_s=self.search_s
        )
        plan = self._plan_of(located)
        # Every iteration meets the same calls, so a plan that returns need not be simulated.
        known = (trial.simulated for trial in earlier if trial.plan == plan)
        simulated = next(known, None) or self._simulate(plan, workers)
        return Trial(xi, plan, located.cost, located.bound, simulated)

    def _break_ties(self, trial: Trial, workers: Workers) -> Trial:
        """Simulate the plans that the model can hardly tell from the loop's, and keep the best.

        The model sees only the listed ranks, so plans within 0.1% in it differ by whole percents.
        """
        search = Search(self._aldp(trial.xi), self._open(trial.plan), Deadline(self.search_s))
        rivals = search.within(TIE_TOLERANCE, MOST_RIVALS)
        heat = self._sample.split(self._scenarios_for(HEAT_CALLS))[0]

        def response_s(rival: Located) -> float:
            if not self.search_s:
                return math.inf
            return self._response_s(self._totals(self._plan_of(rival), heat, Extras(), workers))

        winner = min(rivals, key=response_s) if len(rivals) > 1 else rivals[0]
        plan = self._plan_of(winner)
        if plan == trial.plan or not self.search_s:
            return trial
        rival = Trial(trial.xi, plan, winner.cost, winner.bound, self._simulate(plan, workers))
        return min(trial, rival, key=lambda each: each.simulated.response_s)

    def _simulate(self, plan: Plan, workers: Workers) -> Simulated:
        spec, parts = self.spec, []
        extras = Extras(ranks=True, instants=INSTANTS if spec.variant == "pssm" else 0)
        size = self._scenarios_for(CALLS_BETWEEN_LOOKS) if spec.time_limit else spec.scenarios
        for part in self._sample.split(size):
            parts.append(self._totals(plan, part, extras, workers))
            if not self.search_s:
                break
        totals = Totals.sum(parts)
        load = float(self.instance.calls_per_s.sum()) * totals.mean_busy_s
        xi = ESTIMATORS[spec.variant](Observed(totals.workloads, load, totals.busy_counts))
        return Simulated(self._response_s(totals), totals.rank_shares, totals.busy_fraction, xi)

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
    def _network(self) -> Network:
        steady = self.instance.steady
        return Network.of(steady.response_s[self._sites], steady.zones.calls_per_hour)

    def _aldp(self, xi: Floats) -> Aldp:
        spec = self.spec
        choice = Choice.of(spec.ambulances, len(self._sites))
        limit = spec.max_missions_per_hour or math.inf
        return Aldp(self._network, choice, xi[: spec.list_length], limit)

    def _open(self, plan: Plan) -> Bools:
        return plan.by_site[self._sites] > 0

    def _plan_of(self, located: Located) -> Plan:
        ambulances = np.zeros(len(self.instance.sites), np.int64)
        ambulances[self._sites] = located.is_open
        lists = self._sites[located.lists]
        has_road = np.isfinite(np.take_along_axis(self.instance.travel_s.T, lists, axis=1))
        return Plan.of(ambulances, np.where(has_road, lists, NO_SITE))
