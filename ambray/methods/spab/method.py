"""Raise the lower bound, anneal from the master's plan, and let HiGHS prove a small case."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ambray.arrays import Ints
from ambray.errors import AmbrayError, InfeasibleError
from ambray.methods.hourly.requirements import UNSERVED
from ambray.methods.hourly.sample import HourlySample
from ambray.methods.method import Method, Progress
from ambray.methods.spab import tasks
from ambray.methods.spab.presentation import outcome
from ambray.methods.spab.solver.extensive import ExtensiveForm
from ambray.methods.spab.solver.master import MasterProblem
from ambray.methods.spab.solver.network import AssignedPlan
from ambray.methods.spab.solver.search import Cooling, SpabChain
from ambray.methods.spab.solver.subproblem import Earnings, Prices, solve_scenarios
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.spab.state import SpabState
from ambray.methods.spab.tasks import ModelKey, SearchRound, SpabModel
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan

ITERATIONS = 2000  # of the master
ITERATIONS_A_STEP = 100
SHARD_CALLS = 15_000  # fewer are solved in less time than it takes to send them
CHAINS, WINDOWS = 2, 4  # that workers anneal side by side
SLOW_ROUNDS = 40  # into which the slow cooling is cut
QUICK_MOVES, SLOW_MOVES, WINDOW_MOVES = 1500, 60_000, 2500  # for each base
BOUND_SHARE, QUICK_SHARE, SLOW_SHARE = 0.2, 0.1, 0.55  # of a time limit, at most
PATIENCE = 1  # rounds of windows without a cheaper plan, for each base, before the search ends
PROOF_ARCS, PROOF_NODES = 3000, 1000  # the extensive forms that HiGHS is asked to close


class Spab(Method[SpabSpec, SpabState]):
    """Stochastic planning of ambulances and bases."""

    @property
    def wants_workers(self) -> bool:
        return not self.spec.as_published

    def start(self, workers: Workers) -> SpabState:
        """Build a plan greedily, so that there is one to return at any time limit."""
        needed = self._sample.attainable
        model = self._model(needed)
        iterate = MasterProblem(model.network, model.costs).first()
        empty = AssignedPlan(0 * model.costs.most, np.full(len(model.network.pattern), UNSERVED))
        shared = SearchRound(
            self._case(needed), 0, iterate.multiplier, self._cost_scale(0), math.inf
        )
        (found,) = workers.map(tasks.build, shared, [empty])
        needed, best = (needed, found.solution) if found else self._cover_most()
        best = best.trimmed(self._sample.scenarios)
        return SpabState(needed, best, model.costs.of(best.ambulances), 0.0, iterate)

    def step(self, state: SpabState, workers: Workers) -> SpabState:
        if self.spec.as_published:
            return self._solve_extensive(state)
        if state.climbed < 1:
            return self._raise_bound(state, workers)
        if state.rounds == 0:
            return self._cool_quickly(state, workers)
        if not state.asked_highs and self._sample.arcs <= PROOF_ARCS:
            return self._solve_extensive(state)
        if state.rounds <= SLOW_ROUNDS:
            return self._cool_slowly(state, workers)
        return self._improve(state, workers)

    def done(self, state: SpabState) -> bool:
        if self.spec.as_published:
            return state.asked_highs
        patience = PATIENCE * state.bases
        return state.is_optimal or state.idle_rounds > patience

    def best_plan(self, state: SpabState) -> Plan:
        return Plan.of(state.best.ambulances)

    def progress(self, state: SpabState) -> Progress:
        return {
            "objective": state.cost,
            "bound": state.bound,
            "bases": state.bases,
            "ambulances": int(state.best.ambulances.sum()),
            "relaxation": state.iterate.bound,
            "multipliers": state.iterate.multiplier[:-1].tolist(),
        }

    def finish(self, state: SpabState, workers: Workers) -> Outcome:
        ended = self.done(state) and not (self.spec.as_published or state.hurried)
        status = "optimal" if state.is_optimal else "feasible" if ended else "time limit"
        return outcome(self.instance, self.spec, self._sample, state, status, workers)

    def _cover_most(self) -> tuple[Ints, AssignedPlan]:
        """Decide exactly whether the sites are too small, and with --relax lower the needs."""
        sample = self._sample
        solved = self._extensive().cover_most(sample.attainable, self.search_s)
        if solved.solution is not None:
            covered = sample.requirements.covered(sample.scenarios, solved.solution.site)
            if self.spec.relax or (covered >= sample.attainable).all():
                return np.minimum(covered, sample.attainable), solved.solution
            if solved.bound > 0.5:
                raise InfeasibleError(
                    "The sites are too small for any plan to meet the standards. With all of them "
                    f"full, the assignment that comes nearest covers "
                    f"{sample.describe_shortfalls(covered)}. Raise the capacities in sites.csv, "
                    "add sites, or pass --relax."
                )
        raise AmbrayError(
            "The time ran out before a plan that fits the sites' capacities was found. "
            "Raise --time-limit, or ask for fewer --hours."
        )

    def _raise_bound(self, state: SpabState, workers: Workers) -> SpabState:
        """Iterate the master. Under a tight time limit, the step size follows the clock."""
        model = self._model(state.needed)
        master = MasterProblem(model.network, model.costs)
        solve = partial(self._solve_shards, state.needed, workers)
        iterate, climbed = state.iterate, state.climbed
        budget_s, started_s = BOUND_SHARE * self.deadline.limit_s, math.nan
        for count in range(ITERATIONS_A_STEP):
            iterate = master.step(iterate, climbed, solve)
            if count == 0:
                started_s = self.deadline.elapsed_s  # the first iteration may have had to compile
            overdue = (self.deadline.elapsed_s - started_s) / budget_s
            climbed = round(state.climbed + max((count + 1) / ITERATIONS, overdue), 9)
            if climbed >= 1 or not self.search_s:
                break
        hurried = state.hurried or overdue > (count + 1) / ITERATIONS
        state = replace(state, iterate=iterate, climbed=climbed, hurried=hurried)
        return state.with_bound(iterate.bound, model.costs)

    def _solve_shards(self, needed: Ints, workers: Workers, prices: Prices) -> Earnings:
        if len(self._shards) == 1:
            return solve_scenarios(self._model(needed).network, prices, self._shards[0])
        # A call's price goes only to the worker that has its scenario.
        first = self._sample.scenarios.start
        items = [
            (each, prices.price[first[each.start] : first[each.stop]]) for each in self._shards
        ]
        shared = self._case(needed), prices._replace(price=np.empty(0))
        parts = workers.map(tasks.solve_shard, shared, items)
        earned, served, used = zip(*parts, strict=True)
        return Earnings(np.sum(earned, axis=0), np.concatenate(served), np.sum(used, axis=0))

    def _cool_quickly(self, state: SpabState, workers: Workers) -> SpabState:
        """A first annealing from the master's plan, which is all that a small case needs."""
        start = AssignedPlan(state.iterate.rounded, np.full_like(state.best.site, UNSERVED))
        multiplier = state.iterate.multiplier[:-1]
        chains = (SpabChain(start, multiplier, np.zeros_like(multiplier)),) * CHAINS
        cooling = Cooling(0, 1, 100, QUICK_MOVES * (state.bases + 2) // 100)
        state = self._explore(replace(state, chains=chains), cooling, QUICK_SHARE, workers)
        chains = tuple(replace(each, fine=np.zeros_like(multiplier)) for each in state.chains)
        return replace(state, chains=chains)

    def _cool_slowly(self, state: SpabState, workers: Workers) -> SpabState:
        start, end = (state.rounds - 1) / SLOW_ROUNDS, state.rounds / SLOW_ROUNDS
        cooling = Cooling(start, end, 20, SLOW_MOVES * state.bases // (20 * SLOW_ROUNDS))
        return self._explore(state, cooling, SLOW_SHARE / SLOW_ROUNDS, workers)

    def _explore(
        self, state: SpabState, cooling: Cooling, share: float, workers: Workers
    ) -> SpabState:
        """Take every chain through a stretch of cooling, over the whole map."""
        seconds = min(self.search_s, share * self.deadline.limit_s) / math.ceil(
            CHAINS / workers.count
        )
        shared = self._round(state, self._cost_scale(0), seconds), cooling
        chains, found = zip(
            *workers.map(tasks.explore, shared, list(enumerate(state.chains))), strict=True
        )
        hurried = state.hurried or any(chain.hurried for chain in chains)
        state = replace(state, chains=chains, rounds=state.rounds + 1, hurried=hurried)
        for each in sorted(filter(None, found), key=lambda each: -each.tightness):
            state = state.with_plan(each.solution, self._model(state.needed).costs)
        return state

    def _improve(self, state: SpabState, workers: Workers) -> SpabState:
        """Anneal several windows of the best plan side by side, and join what they find."""
        model = self._model(state.needed)
        rng = np.random.default_rng([self.spec.seed, state.rounds])
        windows = model.geography.windows(WINDOWS, rng)
        bases = 1 + state.bases * len(windows[0]) // len(self.instance.sites)
        cooling = Cooling(rng.uniform(0, 0.5), 1, 80, WINDOW_MOVES * bases // 80)
        multiplier = np.mean([chain.multiplier for chain in state.chains], axis=0)
        chain = SpabChain(state.best, multiplier, np.zeros_like(multiplier))
        seconds = self.search_s / math.ceil(WINDOWS / workers.count)
        current = self._round(state, self._cost_scale(state.rounds), seconds)
        tried = workers.map(tasks.improve, (current, cooling, chain), list(enumerate(windows)))
        found = [each for each in tried if each]
        if len(found) > 1:
            found = workers.map(tasks.join, (current, state.best), [found])
        state = replace(state, rounds=state.rounds + 1, idle_rounds=state.idle_rounds + 1)
        return state.with_plan(found[0].solution if found else None, model.costs)

    def _solve_extensive(self, state: SpabState) -> SpabState:
        extensive, costs = self._extensive(), self._model(state.needed).costs
        if self.spec.as_published:
            solved = extensive.solve_printed(state.needed, self.search_s)
        else:
            solved = extensive.solve_from(state.needed, state.best, PROOF_NODES, self.search_s / 2)
        state = replace(state, asked_highs=True).with_plan(solved.solution, costs)
        return state.with_bound(solved.bound, costs)

    def _round(self, state: SpabState, cost_scale: float, seconds: float) -> SearchRound:
        case = self._case(state.needed)
        return SearchRound(case, state.rounds, state.iterate.multiplier, cost_scale, seconds)

    def _cost_scale(self, rounds: int) -> float:
        """In alternate rounds, the larger and the smaller of an ambulance's cost and a base's."""
        costs = self.spec.ambulance_cost, float(np.median(self.instance.sites.cost))
        return (rounds % 2 and min(costs)) or max(costs)

    def _extensive(self) -> ExtensiveForm:
        sample = self._sample
        return ExtensiveForm(
            sample.requirements, sample.scenarios, self._model(sample.attainable).costs
        )

    def _case(self, needed: Ints) -> ModelKey:
        spec = self.spec
        return ModelKey(spec.hours, spec.seed, spec.ambulance_cost, tuple(needed.tolist()))

    def _model(self, needed: Ints) -> SpabModel:
        model = self._attainable_model
        return replace(model, network=model.network._replace(needed=np.append(needed, 0)))

    @cached_property
    def _attainable_model(self) -> SpabModel:
        return SpabModel.of(self._sample, self._case(self._sample.attainable))

    @cached_property
    def _sample(self) -> HourlySample:
        return HourlySample.of(self.instance, self.spec.hours, self.spec.seed)

    @cached_property
    def _shards(self) -> list[range]:
        hours, calls = self.spec.hours, len(self._sample.scenarios.zone)
        count = min(hours, 2 * (calls // (2 * SHARD_CALLS)) or 1, 16)
        return [range(at * hours // count, (at + 1) * hours // count) for at in range(count)]
