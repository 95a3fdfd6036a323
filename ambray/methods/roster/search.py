"""The search for a roster, in stages that each start from the last one's result.

It first finds a constant fleet, then a roster that repeats daily, and then a week. In each round
it anneals on the queueing model, simulates whole weeks, and corrects the model by what they show.
The final stage lands just within the standards, and tests the roster on fresh calls.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambray.methods.roster.goal import RosterGoal
from ambray.methods.roster.judge import Judge
from ambray.methods.roster.rounds import Round, mean_price
from ambray.methods.roster.solver.annealing import Annealing, ShiftList
from ambray.methods.roster.solver.grid import HANDOVER_HOURS
from ambray.methods.roster.solver.hourly_model import HourlyModel, Thresholds
from ambray.methods.roster.solver.territory import Territory
from ambray.methods.roster.stages import Stages
from ambray.methods.roster.state import RosterState, Trial
from ambray.methods.workers import Workers
from ambray.model.roster import Roster
from ambray.simulation.sample import Sample

# For each stage: the moves of one round for each shift, and the first temperature as a share of
# a shift's cost. A roster of few shifts starts hotter.
MOVES = {"constant": 80, "daily": 450, "weekly": 60, "final": 20}
HOT = {"constant": 0.03, "daily": 0.02, "weekly": 0.005, "final": 0.002}
COLD = 0.001
FEWEST_MOVES, MOST_MOVES = 20_000, 100_000  # of one search
FEW_SHIFTS = 120  # in a week; such a roster is annealed afresh in each final round
ROUNDS = 4  # of each of the first three stages, at most
MOST_FINAL_ROUNDS = 12
PATIENCE, PATIENCE_WITH_FEW = 1, 3  # final rounds without a gain
LEAST_SAVING = 0.0005  # of the cost, for which another test is worth its time
EARLY_CALLS = 0.25  # the share of the final stage's calls that the others simulate
# The parts of a time limit by which the stages end, and that of the time left for one round.
STAGE_ENDS = {"constant": 0.12, "daily": 0.35, "weekly": 0.55}
ROUND_TIME = 0.1


@dataclass(frozen=True, eq=False)
class RosterSearch:
    judge: Judge
    width: int
    limit_s: float  # of the whole search
    left_s: Callable[[], float]

    @property
    def territory(self) -> Territory:
        return self.judge.territory

    @property
    def goal(self) -> RosterGoal:
        return self.territory.goal

    @cached_property
    def stages(self) -> Stages:
        return Stages(self.territory, self.judge.seed)

    def start(self, workers: Workers) -> RosterState:
        model = self.stages.model(self.stages.names[0])
        if self.goal.today:
            shifts = model.within_limits(model.shifts(self.goal.today))
            state = RosterState("final", self.stages.or_one_shift(model, shifts), model.usual_price)
            (today,) = self.judge.trials([state.roster], self._final_sample(state), workers)
            return self._judged(state, [today])
        roster = self.stages.or_one_shift(model, ShiftList(*np.zeros((2, 0), np.int64)))
        constant = roster if model.tiles else None
        state = RosterState(self.stages.names[0], roster, model.usual_price, constant=constant)
        return self._explore(state, workers, None)

    def step(self, state: RosterState, workers: Workers) -> RosterState:
        if state.testing:
            return self._test(state, workers)
        if state.stage == "final":
            return self._finalise(state, workers)
        return self._explore(state, workers, self.left_s)

    def cheapest_like(self, trial: Trial, workers: Workers) -> Roster:
        """The roster that the corrected model finds for the standards, starting from this one."""
        state = RosterState("weekly", trial.roster, self.stages.last_model.usual_price, trial)
        search = self._round(state, self.stages.last_model, self.judge.aim(trial), strict=True)
        task = replace(search.task, moves=min(search.task.moves, MOST_MOVES // 4))
        return self.stages.last_model.roster(
            replace(search, task=task, width=1).whole(workers)[0].shifts
        )

    def _explore(
        self, state: RosterState, workers: Workers, left_s: Callable[[], float] | None
    ) -> RosterState:
        """A round of one of the first three stages."""
        model, constant = self.stages.model(state.stage), state.stage == "constant"
        search = self._round(state, model, self.judge.aim(state.latest), strict=constant)
        limits = self.goal.most_vehicles, self.goal.most_bases
        if state.stage == "weekly" and not (self._has_few(state.roster) or any(limits)):
            shifts, price = search.by_parts(model.grid, workers)
            shifts = model.within_limits(shifts)
        else:
            found = search.whole(workers)
            shifts, price = found[0].shifts, mean_price(found)
        sample = self.judge.sample("search", EARLY_CALLS)
        (trial,) = self.judge.trials([model.roster(shifts)], sample, workers, left_s)
        state = replace(state, roster=trial.roster, latest=trial, round=state.round + 1)
        over = state.round >= ROUNDS
        if constant:
            state = replace(state, roster=self.stages.tiled(shifts), constant=trial.roster)
            met = self.goal.budget_hours is not None or not self.judge.shortfall(trial)
            over |= met and state.round > 1
        else:  # a constant fleet's prices are set by its peak hours, and would mislead
            state = replace(state, price=price)
        is_late = self.left_s() < (1 - STAGE_ENDS[state.stage]) * self.limit_s
        if over or (is_late and state.round > constant):  # the first round was uncorrected
            return replace(
                state, stage=self.stages.names[self.stages.names.index(state.stage) + 1], round=0
            )
        return state

    def _finalise(self, state: RosterState, workers: Workers) -> RosterState:
        assert state.latest is not None
        judge, model = self.judge, self.stages.last_model
        wanted = (judge.repair if state.repairing else judge.aim)(state.latest, state.failures)
        if state.ceiling is not None:
            wanted = replace(wanted, losses=np.minimum(wanted.losses, state.ceiling))
        search = self._round(state, model, wanted, strict=True)
        if not self._has_few(state.roster):
            found = search.whole(workers)[:1]
        elif state.repairing or self.goal.budget_hours is not None:
            found = search.whole(workers)
        else:
            found = search.optimistic(state.round, workers)
        plans = dict.fromkeys(judge.plan(model.roster(each.shifts)) for each in found)
        rosters = [plan.roster for plan in plans if plan.roster]
        if state.constant and not state.round and state.constant.hours <= rosters[0].hours:
            rosters.insert(0, self.stages.as_candidate(state.constant))
        rosters = [each for each in rosters if self._could_gain(state, each)][: 2 * ROUNDS]
        trials = judge.trials(rosters, self._final_sample(state), workers, self.left_s)
        return self._judged(replace(state, round=state.round + 1), trials)

    def _judged(self, state: RosterState, trials: list[Trial]) -> RosterState:
        """Go on from the best of the trials, and test it if it would be a gain."""
        judge, best = self.judge, state.best
        stalled = replace(state, stalled=state.stalled + (best is not None))
        if not trials:
            return self._unless_over(replace(stalled, repairing=False))
        if self.goal.budget_hours is not None:
            price = self.stages.last_model.usual_price
            trial = min(trials, key=lambda each: judge.rank_in_budget(each, price))
            rank = judge.rank_in_budget(trial, price)
            if best is None or rank < judge.rank_in_budget(best, price):
                small_gain = (
                    best is not None and rank[2] > 0.995 * judge.rank_in_budget(best, price)[2]
                )
                stalled = replace(state, best=trial, stalled=(state.stalled + 1) * small_gain)
            return self._unless_over(replace(stalled, roster=trial.roster, latest=trial))
        trial = min(trials, key=lambda each: (judge.shortfall(each, state.failures), each.cost))
        state, stalled = (
            replace(each, roster=trial.roster, latest=trial) for each in (state, stalled)
        )
        if judge.shortfall(trial, state.failures):
            return self._to_repair(stalled if state.repairing else state, trial)
        if best and trial.cost > (1 - LEAST_SAVING) * best.cost:
            return self._unless_over(replace(stalled, repairing=False))
        test = judge.new_test(trial.roster, state.attempts + 1)
        return replace(state, testing=test, attempts=test.attempt)

    def _test(self, state: RosterState, workers: Workers) -> RosterState:
        assert state.testing is not None and state.latest is not None
        test, trial = self.judge.next_batch(state.testing, state.latest, workers, self.left_s)
        state = replace(state, testing=test, latest=trial)
        if not test.test.over:
            return state
        state = replace(state, testing=None)
        overloaded = trial.evidence.scores.overloaded
        if not (test.test.passed and self.judge.keeps_floor(trial.evidence)) or overloaded:
            stalled = state.stalled + (state.best is not None)
            return self._to_repair(
                replace(state, failures=state.failures + 1, stalled=stalled), trial
            )
        return self._unless_over(
            replace(state, best=trial, certificate=test, stalled=0, repairing=False)
        )

    def _to_repair(self, state: RosterState, trial: Trial) -> RosterState:
        if trial.evidence.scores.overloaded:  # which the standards need not show
            floor, missed = self.territory.measures.floor, trial.evidence.scores.missed
            state = replace(state, ceiling=floor + 0.75 * np.maximum(missed - floor, 1e-4))
        return self._unless_over(replace(state, repairing=True))

    def _unless_over(self, state: RosterState) -> RosterState:
        thorough = self._has_few(state.roster) or self.goal.today
        patience = PATIENCE_WITH_FEW if thorough else PATIENCE
        over = state.stalled >= patience or state.round >= MOST_FINAL_ROUNDS
        if self.goal.budget_hours is not None and state.best:
            in_budget = not self.judge.rank_in_budget(state.best, state.price)[0]
            over &= in_budget or state.round >= MOST_FINAL_ROUNDS
        return replace(state, stage="done") if over else state

    def _could_gain(self, state: RosterState, roster: Roster) -> bool:
        """False where its rostered hours show that it cannot replace the certified roster."""
        if state.best is None or self.goal.budget_hours is not None:
            return True
        overtime = np.asarray(0.97 * _overtime_hours(state.best) * roster.ambulances, np.float64)
        is_new = roster.key() != state.best.roster.key()
        return is_new and self.goal.cost(roster, overtime) < (1 - LEAST_SAVING) * state.best.cost

    def _round(
        self, state: RosterState, model: HourlyModel, wanted: Thresholds, *, strict: bool
    ) -> Round:
        shifts = model.shifts(state.constant if model.tiles and state.constant else state.roster)
        latest, stage = state.latest, state.stage
        space = model.space(_overtime_hours(latest) if latest else HANDOVER_HOURS)
        count = (
            len(shifts)
            if latest
            else self.territory.ample * model.grid.cycle_s / model.grid.length_s.mean()
        )
        afresh = self._has_few(state.roster) and not state.repairing
        if stage == "final" and self.goal.today:
            stage = "daily" if self.goal.same_every_day else "weekly"
        hottest = (
            HOT[stage] if stage == "final" and not afresh else max(HOT[stage], min(2 / count, 0.3))
        )
        # The rounds of a stage share one cooling, but a strict search must go to its end.
        done = state.round / ROUNDS * (state.stage != "final")
        hot, cold = (hottest * (COLD / hottest) ** each for each in (done, done + 1 / ROUNDS))
        unit = model.shift_hours
        moves = np.clip(MOVES[stage] * count, FEWEST_MOVES, MOST_MOVES) * self.judge.effort
        if self.goal.today:  # most moves break the limit on changes, and are refused at no cost
            moves *= 2
        task = Annealing(
            shifts,
            model.targets(wanted, shifts, latest.evidence if latest else None),
            state.price,
            math.ceil(moves),
            unit * hot,
            unit * (COLD / 2 if strict else cold),
            seed=0,
            strict=strict,
            keeps_budget=self.goal.today is not None,
        )
        stream = list(MOVES).index(state.stage), state.round
        rng = np.random.default_rng([self.judge.seed, *stream])
        # Searches of a whole day gain little from each other, so fewer are run for longer.
        width = math.ceil(self.width / 2) if state.stage in ("constant", "daily") else self.width
        return Round(space, task, width, rng, ROUND_TIME * self.left_s())

    def _final_sample(self, state: RosterState) -> Sample:
        """New calls after a failed test, since the old ones were too kind."""
        return self.judge.sample(f"final {state.failures}")

    def _has_few(self, roster: Roster) -> bool:
        return bool(roster.ambulances.sum() <= FEW_SHIFTS)


def _overtime_hours(trial: Trial) -> float:
    """Of an average shift."""
    return (trial.paid_hours - trial.roster.hours) / int(trial.roster.ambulances.sum())
