"""The search for the cheapest posting list that meets every standard.

From each certified list it takes an ambulance, or if that has failed a base. It then improves the
list without reaching the certified one's cost, until the list is worth a test on fresh calls.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ambray.arrays import Floats, Ints
from ambray.methods.certification import Certification
from ambray.methods.comparison import PlanScores
from ambray.methods.plan.cheapest import CheapestSearch
from ambray.methods.plan.posting import lists
from ambray.methods.plan.posting.proposals import EditRequest, Purpose
from ambray.methods.plan.posting.search import PostingSearch
from ambray.methods.plan.search import RAMP
from ambray.methods.plan.state import PlanState
from ambray.methods.workers import Workers

SAVINGS: tuple[Purpose, ...] = "drop an ambulance", "close a base"
SAFE_MARGIN = 1.0  # in standard errors of one batch, with which a list is likely to pass
SOFTNESS = 0.15  # the share of a standard's slack within which the races begin to feel it


class CheapestListSearch(PostingSearch):
    home_search = CheapestSearch

    def step_list(self, state: PlanState, workers: Workers) -> PlanState:
        if state.exam and not state.exam.test.over:
            return self._certify(state, state.exam, workers)
        if state.certificate and np.array_equal(state.counts, state.certificate.counts):
            return self._reduced(state, workers)
        if self._is_worth_a_test(state):
            calls, attempt = self.calls(state.size, RAMP), state.attempts + 1
            exam = Certification(state.counts, attempt, calls, self.required)
            return self._certify(replace(state, attempts=attempt), exam, workers)
        if state.stalled >= self.most_stalled(state):
            return self._given_up(state)
        return self.improved(state, workers, self._most_cost(state))

    def settled(self, state: PlanState) -> bool:
        return state.failed_savings >= len(SAVINGS)

    def most_stalled(self, state: PlanState) -> int:
        return 2 + self.patience(state.size)

    def prices(self, losses: Floats) -> Floats:
        """The slope of the penalty: steep for a missed standard, and flat for a safe one."""
        excess = self._excess(losses)
        return 2 * np.logaddexp(0, excess) * expit(excess) / self._scale

    def by_scenario(self, posts: Ints, scores: PlanScores) -> Floats:
        """The penalty for the plan's losses, and each scenario's part in it to first order."""
        losses, trials = self.cautious_losses(scores), scores.trials
        residuals = (trials - scores.hits - scores.missed * trials) / np.maximum(trials.mean(0), 1)
        return (np.logaddexp(0, self._excess(losses)) ** 2).sum() + residuals @ self.prices(losses)

    def judged(self, state: PlanState, posts: Ints, scores: PlanScores) -> PlanState:
        # Neither the final's noise nor that of a batch of the test may hide a miss.
        errors = self.errors(scores) * np.sqrt(max(1.0, self.calls_factor(state)))
        return replace(state, counts=posts, losses=self.cautious_losses(scores), errors=errors)

    def _reduced(self, state: PlanState, workers: Workers) -> PlanState:
        """The best list that is cheaper by the next kind of saving."""
        purpose, prices = SAVINGS[state.failed_savings], self.prices(state.losses)
        request = EditRequest(self.goal, state.counts, prices, purpose, self._most_cost(state))
        state = replace(state, round=state.round + 1, activity=purpose)
        if not (edits := self.edits(request, state.round, workers)):
            return self._given_up(state)
        candidates = [lists.edited(self.model, state.counts, [edit]) for edit in edits]
        return self.best_of(state, candidates, workers)

    def _given_up(self, state: PlanState) -> PlanState:
        if state.certificate is None:
            return replace(state, activity="end", failed_savings=len(SAVINGS))
        return replace(
            state,
            activity="back",
            counts=state.certificate.counts,
            losses=state.certificate.evidence.missed,
            stalled=0,
            failed_savings=state.failed_savings + 1,
        )

    def _is_worth_a_test(self, state: PlanState) -> bool:
        """`state.exam` is the last test that failed, and a list gets only one."""
        if state.exam and np.array_equal(state.exam.counts, state.counts):
            return False
        assert state.errors is not None
        measures = self.measures
        margin = np.minimum(SAFE_MARGIN * state.errors, (measures.allowed - measures.floor) / 3)
        return bool((state.losses + margin <= measures.allowed)[measures.call_share > 0].all())

    def _certify(self, state: PlanState, exam: Certification, workers: Workers) -> PlanState:
        exam = self.run_batch(exam, workers, self.left_s)
        if not exam.test.over:
            return replace(state, activity="exam", exam=exam)
        state = replace(state, losses=exam.evidence.missed)
        if not exam.test.passed or exam.evidence.overloaded:
            return replace(state, activity="failed", exam=exam, stalled=state.stalled + 1)
        return replace(
            state, activity="certified", exam=None, certificate=exam, stalled=0, failed_savings=0
        )

    def _most_cost(self, state: PlanState) -> float:
        if state.certificate is None:
            return np.inf
        return lists.cost_of(self.model, self.goal, state.certificate.counts) * (1 - 1e-12)

    def _excess(self, losses: Floats) -> Floats:
        return (losses - self.measures.allowed) / self._scale

    @property
    def _scale(self) -> Floats:
        return SOFTNESS * np.maximum(self.measures.allowed - self.measures.floor, 1e-9)
