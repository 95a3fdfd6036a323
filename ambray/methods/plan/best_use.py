"""The search for the best use of a given fleet.

A round either anneals districts on the corrected model, or lets the model rank single moves.
Simulation on common calls then picks the best proposal in a race.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.comparison import PlanScores
from ambray.methods.plan import tasks
from ambray.methods.plan.race import Race
from ambray.methods.plan.search import MOST_ROUNDS, RAMP, PlanSearch
from ambray.methods.plan.solver import partition
from ambray.methods.plan.solver.annealing import AnnealingSchedule
from ambray.methods.plan.solver.goal import Baseline
from ambray.methods.plan.solver.start import first_plan
from ambray.methods.plan.state import PlanState
from ambray.methods.plan.tasks import DistrictTask
from ambray.methods.sampling import OutOfTimeError
from ambray.methods.workers import Workers

MOVES_PER_BASE, TRIES_PER_BASE = 300, 8
HOT, COLD = (0.01, 0.05), 0.002  # temperatures, in ambulances
SEARCH_TIME = 0.5  # of the time that is left, so that the proposals can still be simulated
ANNEAL_EVERY = 4


class BestUseSearch(PlanSearch):
    def start(self, workers: Workers) -> PlanState:
        counts = tasks.on_a_worker(workers, self.goal, first_plan, self.goal)
        size = int(counts[0].sum())
        (scores,) = self.simulate([counts], "start", self.calls(size, 0), workers, timed=False)
        return PlanState(counts, self.losses(scores), size)

    def step(self, state: PlanState, workers: Workers) -> PlanState:
        baseline = Baseline(self.goal, state.counts, state.losses, state.losses)
        after = replace(state, round=state.round + 1)
        if state.round % ANNEAL_EVERY and state.round >= RAMP - 1:
            districts = self._districts(baseline, after.round, TRIES_PER_BASE)
            moves = tasks.best_moves(districts, workers, SEARCH_TIME * self.left_s())
            return self._select_best(replace(after, activity="polish"), _distinct(moves), workers)

        districts = self._districts(baseline, after.round, MOVES_PER_BASE)
        changes = tasks.anneal(districts, workers, SEARCH_TIME * self.left_s())
        joined = sum(tasks.join(baseline, changes, workers), 0 * state.counts)
        after = replace(after, activity="search")
        try:
            return self._select_best(after, _distinct([joined, *changes]), workers)
        except OutOfTimeError:
            if state.round:
                raise
            # With no time to simulate it, the model's plan is still better than the first guess.
            return replace(after, counts=state.counts + joined)

    def done(self, state: PlanState) -> bool:
        return state.round >= MOST_ROUNDS or state.stalled >= self.patience(state.size)

    def _districts(self, baseline: Baseline, round: int, moves_per_base: int) -> list[DistrictTask]:
        rng, districts = self.random(round), []
        for movable in partition.covering_districts(self.model, baseline, rng, self.width):
            bases = max(8, int(np.count_nonzero(baseline.counts[0][:, movable])))
            moves = int(bases * moves_per_base * self.work(round))
            schedule = AnnealingSchedule(moves, rng.uniform(*HOT), COLD)
            districts.append(DistrictTask.of(baseline, movable, schedule, rng))
        return districts

    def _select_best(self, state: PlanState, changes: list[Ints], workers: Workers) -> PlanState:
        """Eliminate changes in stages, then compare the rest, alone and combined, with the plan."""
        calls = self.calls(state.size, state.round)
        race = Race(self, self._by_scenario, state.round, calls, workers)
        finalists = race.finalists([state.counts + change for change in changes])
        plans = [state.counts, *self._challengers(state.counts, [changes[at] for at in finalists])]
        best, scores, _ = race.winner(plans)
        stalled = 0 if best else state.stalled + (state.round >= RAMP)
        return replace(state, counts=plans[best], losses=self.losses(scores), stalled=stalled)

    def _challengers(self, counts: Ints, changes: Sequence[Ints]) -> list[Ints]:
        together = [changes[0] + other for other in changes[1:3]] + [sum(changes[:3], 0 * counts)]
        plans = [counts + change for change in _distinct([*changes, *together])]
        return [plan for plan in plans if self.goal.allows(self.instance, plan)]

    def _by_scenario(self, counts: Ints, scores: PlanScores) -> Floats:
        """A plan's total loss in each scenario, with the charge for its relocations."""
        return self.total_loss(scores) * self.goal.relocation_factor(counts)


def _distinct(changes: Sequence[Ints]) -> list[Ints]:
    return list({change.tobytes(): change for change in changes if change.any()}.values())
