"""The roster job: searches with a queueing model and simulation, then certifies on fresh weeks."""

import math
from contextlib import suppress
from dataclasses import replace

from ambray.methods.assessment import OutcomePart, assess
from ambray.methods.certification import Certification
from ambray.methods.instance_rules import InstanceRule
from ambray.methods.method import Method, Progress
from ambray.methods.roster import baselines, presentation
from ambray.methods.roster.judge import Judge
from ambray.methods.roster.search import RosterSearch
from ambray.methods.roster.solver.territory import Territory
from ambray.methods.roster.spec import RosterSpec
from ambray.methods.roster.state import RosterState, Trial
from ambray.methods.sampling import OutOfTimeError
from ambray.methods.spec import Inputs
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Outcome
from ambray.model.plan import Plan
from ambray.solvers.deadline import Deadline

MOST_WIDTH = 64  # more searches of one roster add nothing
FINISH_SHARE, MOST_FINISH_S = 0.15, 30.0  # of a time limit
DESCRIBING_CALLS = 0.6  # as a share of the search's


class RosterMethod(Method[RosterSpec, RosterState]):
    def __init__(
        self, instance: Instance, spec: RosterSpec, inputs: Inputs, deadline: Deadline
    ) -> None:
        super().__init__(instance, spec, inputs, deadline)
        self.goal = spec._goal(instance)
        self.judge = Judge(Territory(instance, self.goal), spec.seed, spec.effort, deadline.limit_s)
        limit_s = deadline.limit_s - self.finish_s
        self.search = RosterSearch(self.judge, self.width, limit_s, lambda: self.search_s)

    def honours(self, rule: InstanceRule) -> bool:
        return True

    @property
    def most_width(self) -> int:
        return MOST_WIDTH

    @property
    def finish_s(self) -> float:
        limit_s = self.deadline.limit_s
        return 0.0 if math.isinf(limit_s) else min(MOST_FINISH_S, FINISH_SHARE * limit_s)

    def start(self, workers: Workers) -> RosterState:
        return self.search.start(workers)

    def step(self, state: RosterState, workers: Workers) -> RosterState:
        try:
            return self.search.step(state, workers)
        except OutOfTimeError:
            return state

    def done(self, state: RosterState) -> bool:
        return state.stage == "done"

    def progress(self, state: RosterState) -> Progress:
        assert state.latest is not None
        trial, scores = state.best or state.latest, state.latest.evidence.scores
        late_share = scores.late_share if self.instance.settings.standards else None
        objective = trial.cost
        if self.goal.budget_hours is not None:
            objective = presentation.lateness(self.instance, trial.evidence.scores)
        return {
            "stage": "test" if state.testing else state.stage,
            "objective": objective,
            "paid_hours": state.latest.paid_hours,
            "late_share": late_share,
            "certified": state.certificate is not None,
        }

    def best_plan(self, state: RosterState) -> Plan:
        return self.judge.plan(state.best.roster if state.best else state.roster)

    def finish(self, state: RosterState, workers: Workers) -> Outcome:
        plan, judge = self.best_plan(state), self.judge
        assert plan.roster is not None and state.latest is not None
        calls = max(1, int(DESCRIBING_CALLS * judge.calls))
        assessment = assess(self.instance, plan, workers, seed=self.spec.seed, calls=calls)
        certification, trial = self._tested(state, workers)
        parts: list[OutcomePart] = [assessment]
        if self.goal.today:
            parts.append(baselines.changes(self.instance, self.goal, plan.roster))
        parts.append(
            baselines.compare(judge, plan.roster, trial.paid_hours, state.constant, workers)
        )
        self._check_limits(plan, parts)
        if self.goal.budget_hours is not None and not certification.test.passed:
            parts += self._hours_lacking(trial, workers)
        outcome = presentation.outcome(
            judge, trial, certification, parts, cut_short=not self.done(state)
        )
        return replace(
            outcome, metrics=outcome.metrics | {"certificate_attempts": certification.attempt}
        )

    def _tested(self, state: RosterState, workers: Workers) -> tuple[Certification, Trial]:
        """The roster's certificate, or else one more attempt at it."""
        if state.certificate and state.best:
            return state.certificate, state.best
        assert state.latest is not None
        trial = state.best or replace(state.latest, roster=state.roster)
        test = state.testing or self.judge.new_test(trial.roster, state.attempts + 1)
        if not test.sittings:
            test, trial = self.judge.next_batch(test, trial, workers, None)
        shown = test, trial
        with suppress(OutOfTimeError):
            while not test.test.over:
                test, trial = self.judge.next_batch(test, trial, workers, self._testing_s)
                shown = (test, trial) if test.test.at_a_look else shown
        return shown

    def _testing_s(self) -> float:
        return self.deadline.left_s - self.finish_s / 2

    def _hours_lacking(self, trial: Trial, workers: Workers) -> list[OutcomePart]:
        """What a budget that misses the standards would have to grow by, and in which hours."""
        measures = self.judge.territory.measures
        missed = (trial.evidence.scores.missed > measures.allowed).any()
        if not missed or (measures.floor >= measures.allowed).any() or self.goal.today:
            return []
        goal = replace(self.goal, budget_hours=None)
        judge = replace(self.judge, territory=Territory(self.instance, goal))
        enough = replace(
            self.search, judge=judge, left_s=lambda: 5 * self.deadline.left_s
        ).cheapest_like(trial, workers)
        return [presentation.hours_lacking(trial, enough)]

    def _check_limits(self, plan: Plan, parts: list[OutcomePart]) -> None:
        """By code that shares nothing with the search's own ledger."""
        goal, changes = self.goal, sum(part.metrics.get("changes", 0) for part in parts)
        pairs = [
            (plan.fleet, goal.most_vehicles),
            (len(plan.bases), goal.most_bases),
            (changes, goal.most_changes),
        ]
        if any(most is not None and used > most for used, most in pairs):
            raise AssertionError("The search left the limits on vehicles, bases or changes.")
