"""One attempt to certify a plan: a sequential test of its standards on fresh calls."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from ambray.arrays import Floats, Ints
from ambray.methods.comparison import PlanScores, sample_of, score_plans
from ambray.methods.sequential_test import SequentialTest
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.simulation.sample import Sample


@dataclass(frozen=True, eq=False)
class Certification:
    """The plan under test and its evidence so far, as a checkpoint stores them."""

    counts: Ints  # the plan, in whatever form its job searches
    attempt: int  # from 1; each attempt draws calls of its own
    calls: float  # in a batch
    required: Floats  # for each of the instance's `targets`; 0 for one that has no calls
    sittings: int = 0  # the batches so far, by the name that checkpoints store
    scores: PlanScores | None = None

    @property
    def purpose(self) -> str:
        return f"certificate {self.attempt}"

    @property
    def evidence(self) -> PlanScores:
        if self.scores is None:
            raise LookupError("No batch has been run yet.")
        return self.scores

    @property
    def test(self) -> SequentialTest:
        on_time, due = self.evidence.on_time, self.evidence.due
        return SequentialTest(on_time, due, self.required, self.attempt, self.sittings)

    def run_batch(
        self,
        instance: Instance,
        plan: Plan,
        seed: int,
        workers: Workers,
        left_s: Callable[[], float] | None = None,
    ) -> Self:
        """Simulate `plan` on the next batch. Raises OutOfTimeError once `left_s()` is 0."""
        sample = self.next_batch(sample_of(instance, seed, self.purpose, self.calls))
        return self.after(*score_plans(instance, [plan], sample, workers, left_s=left_s))

    def next_batch(self, first_batch: Sample) -> Sample:
        return replace(first_batch, first=self.sittings * first_batch.scenarios)

    def after(self, scores: PlanScores) -> Self:
        so_far = PlanScores.join([self.scores, scores]) if self.scores else scores
        return replace(self, sittings=self.sittings + 1, scores=so_far)
