"""Raise the lower bound, anneal from the master's plan, and close the gap from both sides."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ambray.arrays import Ints
from ambray.errors import AmbrayError, InfeasibleError
from ambray.methods.hourly.requirements import UNSERVED
from ambray.methods.hourly.sample import NO_PLAN_IN_TIME, HourlySample, SampleKey, sample_of
from ambray.methods.method import Method, Progress
from ambray.methods.spab import bounding, tasks
from ambray.methods.spab.presentation import outcome
from ambray.methods.spab.schedule import (
    BOUND_SHARE,
    NARROW,
    SLOW_END,
    SearchSchedule,
    without_short_turns,
)
from ambray.methods.spab.solver.master import MasterProblem
from ambray.methods.spab.solver.network import AssignedPlan
from ambray.methods.spab.solver.search import Cooling, SpabChain
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.spab.state import SpabState
from ambray.methods.spab.tasks import ModelKey, SearchRound, SpabModel
from ambray.methods.workers import Workers
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.solvers.deadline import Deadline

PROOF_ARCS = 3000  # the extensive forms that HiGHS is asked to close
WIDTH_A_SITE = 2  # more windows than this would mostly repeat one another


class Spab(Method[SpabSpec, SpabState]):
    """Stochastic planning of ambulances and bases."""

    @property
    def wants_workers(self) -> bool:
        return not self.spec.as_published

    @property
    def most_width(self) -> int:
        return 1 if self.spec.as_published else max(NARROW, WIDTH_A_SITE * len(self.instance.sites))

    @cached_property
    def finish_s(self) -> float:
        return super().finish_s + self.spec._final_check_s(self.instance)

    def start(self, workers: Workers) -> SpabState:
        """Build a plan greedily, so that there is one to return at any time limit."""
        hours = self.spec._hours_in_time(self.instance)
        sample = sample_of(self._local, SampleKey(hours, self.spec.seed))
        case = ModelKey.of(self.spec, hours, sample.attainable)
        model = tasks.model_of(self._local, case)
        iterate = MasterProblem(model.network, model.costs).first()
        empty = AssignedPlan(0 * model.costs.most, np.full(len(model.network.pattern), UNSERVED))
        shared = SearchRound(case, 0, iterate.multiplier, self._cost_scale(0), math.inf)
        # Side by side now, or each would do it in the bound's first round and in its time.
        workers.map(tasks.load_model, case, range(min(workers.count, self.width)))
        (found,) = workers.map(tasks.build, shared, [empty])
        needed, best = (
            (sample.attainable, found.solution) if found else self._cover_most(case, workers)
        )
        best = best.trimmed(sample.scenarios)
        return SpabState(needed, best, model.costs.of(best.ambulances), 0.0, iterate, hours=hours)

    def step(self, state: SpabState, workers: Workers) -> SpabState:
        if self.spec.as_published:
            return self._solve_extensive(state, workers)
        case, model = self._case(state), self._model(state)
        if state.climbed < 1:
            time = bounding.AscentTime(BOUND_SHARE * self.deadline.limit_s, self.search_s)
            return bounding.raise_bound(state, case, model, time, workers)
        if state.rounds == 0:
            return self._cool_quickly(state, workers)
        if not state.asked_highs and self._sample(state).arcs <= PROOF_ARCS:
            return self._solve_extensive(state, workers)
        if not (state.tree and state.tree.ended):
            deadline = Deadline(self._seconds_until(self._schedule.branching_end))
            return bounding.branch(state, case, model, self.width, deadline, workers)
        if state.rounds <= self._schedule.slow_rounds:
            cool = self._cool_together if self._schedule.shares_a_chain else self._cool_slowly
            return cool(state, workers)
        return self._improve(state, workers)

    def done(self, state: SpabState) -> bool:
        if self.spec.as_published:
            return state.asked_highs
        return state.is_optimal or state.idle_rounds > self._schedule.patience(state.bases)

    def best_plan(self, state: SpabState) -> Plan:
        return Plan.of(state.best.ambulances)

    def progress(self, state: SpabState) -> Progress:
        return {
            "objective": state.cost,
            "bound": state.bound,
            "bases": state.bases,
            "ambulances": int(state.best.ambulances.sum()),
            "relaxation": max(state.iterate.bound, state.tree.bound if state.tree else 0),
            "nodes": state.tree.nodes if state.tree else 0,
            "multipliers": state.iterate.multiplier[:-1].tolist(),
        }

    def finish(self, state: SpabState, workers: Workers) -> Outcome:
        ended = self.done(state) and not (self.spec.as_published or state.hurried)
        status = "optimal" if state.is_optimal else "feasible" if ended else "time limit"
        return outcome(self.instance, self.spec, self._sample(state), state, status, workers)

    def _cover_most(self, case: ModelKey, workers: Workers) -> tuple[Ints, AssignedPlan]:
        """Decide exactly whether the sites are too small, and with --relax lower the needs."""
        sample = sample_of(self._local, case.sample)
        (solved,) = workers.map(tasks.cover_most, case, [self.search_s])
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
        raise AmbrayError(NO_PLAN_IN_TIME)

    def _cool_quickly(self, state: SpabState, workers: Workers) -> SpabState:
        """A first annealing from the master's plan, which is all that a small case needs."""
        start = AssignedPlan(state.iterate.rounded, np.full_like(state.best.site, UNSERVED))
        schedule, multiplier = self._schedule, state.iterate.multiplier[:-1]
        chains = (SpabChain(start, multiplier, np.zeros_like(multiplier)),) * schedule.chains
        seconds = min(self.search_s, schedule.quick_share * self.deadline.limit_s)
        cooling = schedule.quick(state.bases)
        state = self._explore(replace(state, chains=chains), cooling, seconds, workers)
        chains = tuple(replace(each, fine=np.zeros_like(multiplier)) for each in state.chains)
        return replace(state, chains=chains)

    def _cool_slowly(self, state: SpabState, workers: Workers) -> SpabState:
        schedule, done = self._schedule, state.rounds - 1
        left_s = self._seconds_until(SLOW_END)
        cooling, rounds = schedule.slow(done, state.bases, left_s / len(state.best.site))
        seconds = left_s * rounds / (schedule.slow_rounds - done)
        return replace(self._explore(state, cooling, seconds, workers), rounds=1 + done + rounds)

    def _cool_together(self, state: SpabState, workers: Workers) -> SpabState:
        """A round of one chain, whose areas are each tried by several workers at once."""
        schedule, model, done = self._schedule, self._model(state), state.rounds - 1
        if not (seconds := self._seconds_until(SLOW_END) / (schedule.slow_rounds - done)):
            return replace(state, rounds=1 + schedule.slow_rounds, hurried=True)
        count, chain, hurried = min(self.width, schedule.areas), state.chains[0], state.hurried
        copies, rng = self.width // count, np.random.default_rng([self.spec.seed, done])
        stages = schedule.shared(done, state.bases, count * copies)
        seconds /= len(stages) * math.ceil(count * copies / workers.count)
        for at, stage in enumerate(stages):
            tries = list(enumerate(model.geography.areas(count, rng) * copies, at * self.width))
            shared = self._round(state, self._cost_scale(0), seconds), stage, chain
            changes = workers.map(tasks.change_area, shared, tries)
            best = [min(changes[area::count], key=lambda each: each.rise) for area in range(count)]
            ((chain, found),) = workers.map(tasks.merge_areas, shared, [best])
            state = state.with_plan(found.solution if found else None, model.costs)
            hurried |= any(each.hurried for each in changes)
        return replace(state, chains=(chain,), rounds=state.rounds + 1, hurried=hurried)

    def _explore(
        self, state: SpabState, cooling: Cooling, seconds: float, workers: Workers
    ) -> SpabState:
        """Take every chain through a stretch of cooling, over the whole map."""
        seconds /= math.ceil(len(state.chains) / workers.count)
        cooling = without_short_turns(cooling, seconds / len(state.best.site))
        shared = self._round(state, self._cost_scale(0), seconds), cooling
        chains, found = zip(
            *workers.map(tasks.explore, shared, list(enumerate(state.chains))), strict=True
        )
        hurried = state.hurried or any(chain.hurried for chain in chains)
        state = replace(state, chains=chains, rounds=state.rounds + 1, hurried=hurried)
        for each in sorted(filter(None, found), key=lambda each: -each.tightness):
            state = state.with_plan(each.solution, self._model(state).costs)
        return state

    def _improve(self, state: SpabState, workers: Workers) -> SpabState:
        """Anneal several windows of the best plan side by side, and join what they find."""
        model = self._model(state)
        rng = np.random.default_rng([self.spec.seed, state.rounds])
        windows = model.geography.windows(self.width, self._schedule.window_sites, rng)
        cooling = self._schedule.window(rng.uniform(0, 0.5), state.bases, len(windows[0]))
        multiplier = np.mean([chain.multiplier for chain in state.chains], axis=0)
        chain = SpabChain(state.best, multiplier, np.zeros_like(multiplier))
        seconds = self.search_s / math.ceil(self.width / workers.count)
        current = self._round(state, self._cost_scale(state.rounds), seconds)
        tried = workers.map(tasks.improve, (current, cooling, chain), list(enumerate(windows)))
        found = [each for each in tried if each]
        if len(found) > 1:
            found = workers.map(tasks.join, (current, state.best), [found])
        state = replace(state, rounds=state.rounds + 1, idle_rounds=state.idle_rounds + 1)
        return state.with_plan(found[0].solution if found else None, model.costs)

    def _solve_extensive(self, state: SpabState, workers: Workers) -> SpabState:
        case, costs = self._case(state), self._model(state).costs
        if self.spec.as_published:
            (solved,) = workers.map(tasks.solve_printed, case, [self.search_s])
        else:
            (solved,) = workers.map(tasks.prove, (case, self.search_s / 2), [state.best])
        state = replace(state, asked_highs=True).with_plan(solved.solution, costs)
        return state.with_bound(solved.bound, costs)

    @property
    def _schedule(self) -> SearchSchedule:
        return SearchSchedule(self.width, len(self.instance.sites))

    def _round(self, state: SpabState, cost_scale: float, seconds: float) -> SearchRound:
        case = self._case(state)
        return SearchRound(case, state.rounds, state.iterate.multiplier, cost_scale, seconds)

    def _cost_scale(self, rounds: int) -> float:
        """In alternate rounds, the larger and the smaller of an ambulance's cost and a base's."""
        costs = self.spec.ambulance_cost, float(np.median(self.instance.sites.cost))
        return (rounds % 2 and min(costs)) or max(costs)

    def _seconds_until(self, share: float) -> float:
        """Those left until a share of the time limit has passed."""
        seconds = share * self.deadline.limit_s - self.deadline.elapsed_s
        return max(0.0, min(self.search_s, seconds))

    def _case(self, state: SpabState) -> ModelKey:
        return ModelKey.of(self.spec, state.hours, state.needed)

    def _model(self, state: SpabState) -> SpabModel:
        return tasks.model_of(self._local, self._case(state))

    def _sample(self, state: SpabState) -> HourlySample:
        return sample_of(self._local, self._case(state).sample)
