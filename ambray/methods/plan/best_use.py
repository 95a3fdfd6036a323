"""The search for the best use of a given fleet.

A round either anneals districts on the corrected model, or lets the model rank single moves.
Simulation on common calls then picks the best proposal, in elimination stages. Every stage has
new calls, so the search cannot overfit a sample.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.comparison import PlanScores
from ambray.methods.plan.search import (
    MOST_ROUNDS,
    RAMP,
    DistrictTask,
    PlanSearch,
    district_of,
    patience,
    time_for_each,
)
from ambray.methods.plan.solver import partition
from ambray.methods.plan.solver.annealing import AnnealingSchedule
from ambray.methods.plan.solver.goal import Baseline
from ambray.methods.plan.solver.start import first_plan
from ambray.methods.plan.state import PlanState
from ambray.methods.sampling import OutOfTimeError
from ambray.methods.workers import Local, Workers

MOVES_PER_BASE, TRIES_PER_BASE = 300, 8
HOT, COLD = (0.01, 0.05), 0.002  # temperatures, in ambulances
SEARCH_TIME = 0.5  # of the time that is left, so that the proposals can still be simulated
KEPT_MOVES = 8  # from each district
FINALISTS = 4
WINNING_MARGIN = 1.0  # the standard errors by which a challenger must win
ANNEAL_EVERY = 4


class BestUseSearch(PlanSearch):
    def start(self, workers: Workers) -> PlanState:
        counts = first_plan(self.model, self.goal)
        size = int(counts[0].sum())
        (scores,) = self.simulate([counts], "start", self.calls(size, 0), workers, timed=False)
        return PlanState(counts, self.losses(scores), size)

    def step(self, state: PlanState, workers: Workers) -> PlanState:
        baseline = Baseline(self.goal, state.counts, state.losses, state.losses)
        after = replace(state, round=state.round + 1)
        if state.round % ANNEAL_EVERY and state.round >= RAMP - 1:
            tasks = self._tasks(baseline, after.round, TRIES_PER_BASE)
            each_s = time_for_each(SEARCH_TIME * self.left_s(), tasks, workers)
            moves = [move for own in workers.map(_best_moves, each_s, tasks) for move in own]
            return self._select_best(replace(after, activity="polish"), _distinct(moves), workers)

        tasks = self._tasks(baseline, after.round, MOVES_PER_BASE)
        changes = self.anneal(tasks, workers, SEARCH_TIME * self.left_s())
        joined = sum(partition.joined(self.model, baseline, changes), 0 * state.counts)
        after = replace(after, activity="search")
        try:
            return self._select_best(after, _distinct([joined, *changes]), workers)
        except OutOfTimeError:
            if state.round:
                raise
            # With no time to simulate it, the model's plan is still better than the first guess.
            return replace(after, counts=state.counts + joined)

    def done(self, state: PlanState) -> bool:
        return state.round >= MOST_ROUNDS or state.stalled >= patience(state)

    def _tasks(self, baseline: Baseline, round: int, moves_per_base: int) -> list[DistrictTask]:
        rng, tasks = self.random(round), []
        for movable in partition.covering_districts(self.model, baseline, rng):
            bases = max(8, int(np.count_nonzero(baseline.counts[0][:, movable])))
            moves = int(bases * moves_per_base * self.work(round))
            schedule = AnnealingSchedule(moves, rng.uniform(*HOT), COLD)
            tasks.append(DistrictTask.of(baseline, movable, schedule, rng))
        return tasks

    def _select_best(self, state: PlanState, changes: list[Ints], workers: Workers) -> PlanState:
        """Eliminate changes in stages, then compare the rest, alone and combined, with the plan."""
        calls, stage = self.calls(state.size, state.round), 0
        while len(changes) > FINALISTS:
            stage += 1
            plans = [state.counts + change for change in changes]
            purpose, each = f"heat {state.round}.{stage}", 3 * calls / len(plans)
            scores = self.simulate(plans, purpose, each, workers)
            order = np.argsort(
                [self._by_scenario(*pair).sum() for pair in zip(plans, scores, strict=True)]
            )
            changes = [changes[at] for at in order[: max(FINALISTS, len(order) // 3)]]

        plans = [state.counts, *self._challengers(state.counts, changes)]
        scores = self.simulate(plans, f"final {state.round}", calls, workers)
        totals = np.array([self._by_scenario(*pair) for pair in zip(plans, scores, strict=True)])
        gains = totals[0] - totals
        margin = WINNING_MARGIN * gains.std(axis=1, ddof=1) / np.sqrt(gains.shape[1])
        best = int((gains.mean(axis=1) - margin).argmax())
        stalled = 0 if best else state.stalled + (state.round >= RAMP)
        return replace(state, counts=plans[best], losses=self.losses(scores[best]), stalled=stalled)

    def _challengers(self, counts: Ints, changes: Sequence[Ints]) -> list[Ints]:
        together = [changes[0] + other for other in changes[1:3]] + [sum(changes[:3], 0 * counts)]
        plans = [counts + change for change in _distinct([*changes, *together])]
        return [plan for plan in plans if self.goal.allows(self.instance, plan)]

    def _by_scenario(self, counts: Ints, scores: PlanScores) -> Floats:
        """A plan's total loss in each scenario, with the charge for its relocations."""
        if self.goal.minimize == "response":
            loss = scores.total_s(self.measures.lost_s)
        else:
            loss = (scores.due - scores.on_time).sum(axis=1)
        return loss * self.goal.relocation_factor(counts)


def _best_moves(local: Local, limit_s: float, task: DistrictTask) -> list[Ints]:
    rng = np.random.default_rng(task.seed)
    return district_of(local, task).best_moves(task.schedule.moves, KEPT_MOVES, rng, limit_s)


def _distinct(changes: Sequence[Ints]) -> list[Ints]:
    return list({change.tobytes(): change for change in changes if change.any()}.values())
