"""Finds the best of many plans by simulation on common calls, in heats and a final.

Every stage has new calls, so a search that races again and again cannot overfit a sample.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.comparison import PlanScores
from ambray.methods.plan.search import PlanSearch
from ambray.methods.workers import Workers

FINALISTS = 4
HEAT_SIZE = 3  # a heat has the calls of so many finalists, and keeps one plan in so many
WINNING_MARGIN = 1.0  # the standard errors by which a challenger must win
CLEAR_MARGIN = 2.5  # and those that the best of several equal plans seldom reaches by luck


class Winner(NamedTuple):
    position: int
    scores: PlanScores
    is_clear: bool


@dataclass(frozen=True)
class Race:
    """One round's race. Plans are in the form that the search gives them."""

    search: PlanSearch
    loss: Callable[[Ints, PlanScores], Floats]  # a plan's total in each scenario
    round: int
    calls: float  # for each plan in the final
    workers: Workers

    def finalists(self, plans: Sequence[Ints]) -> list[int]:
        """The positions of the plans that survive the heats, best first."""
        left, stage = list(range(len(plans))), 0
        while len(left) > FINALISTS:
            stage += 1
            each = HEAT_SIZE * self.calls * max(1.0, self.search.widening) / len(left)
            losses, _ = self._run([plans[at] for at in left], f"heat {self.round}.{stage}", each)
            order = np.argsort(losses.sum(axis=1))
            left = [left[at] for at in order[: max(FINALISTS, len(order) // HEAT_SIZE)]]
        return left

    def winner(self, plans: Sequence[Ints]) -> Winner:
        """The plan that most clearly beats the first, or else that one."""
        losses, scores = self._run(plans, f"final {self.round}", self.calls)
        gains = losses[0] - losses
        gain, error = gains.mean(axis=1), gains.std(axis=1, ddof=1) / np.sqrt(gains.shape[1])
        best = int((gain - WINNING_MARGIN * error).argmax())
        return Winner(best, scores[best], bool(gain[best] > CLEAR_MARGIN * error[best]))

    def _run(
        self, plans: Sequence[Ints], purpose: str, calls: float
    ) -> tuple[Floats, list[PlanScores]]:
        scores = self.search.simulate(plans, purpose, calls, self.workers)
        return np.array([self.loss(*pair) for pair in zip(plans, scores, strict=True)]), scores
