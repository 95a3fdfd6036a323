"""One attempt at a certificate: a sequential test of one plan, on calls that are its own."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.plan.trials import Scores
from ambray.simulation.results.certificate import lower_bounds, standard_errors
from ambray.simulation.sample import Sample

LOOKS = 1, 2, 4, 6, 8, 12, 16  # after so many sittings, a plan may pass
HOPE = 2.0  # the standard errors of luck that a plan may need and still go on


@dataclass(frozen=True, eq=False)
class Exam:
    """The evidence so far. Each sitting adds the same number of scenarios."""

    counts: Ints
    attempt: int
    calls: float  # in a sitting
    required: Floats  # by group; 0 for one that has no calls
    sittings: int = 0
    scores: Scores | None = None

    @property
    def purpose(self) -> str:
        return f"certificate {self.attempt}"

    def next_sitting(self, first_sitting: Sample) -> Sample:
        return replace(first_sitting, first=self.sittings * first_sitting.scenarios)

    def after(self, scores: Scores) -> Self:
        so_far = Scores.join([self.scores, scores]) if self.scores else scores
        return replace(self, sittings=self.sittings + 1, scores=so_far)

    @property
    def evidence(self) -> Scores:
        if self.scores is None:
            raise LookupError("The exam has had no sitting.")
        return self.scores

    @property
    def share(self) -> Floats:
        return 1 - self.evidence.missed

    @property
    def low(self) -> Floats:
        """Lower bounds that hold together, over every group, look and attempt, at 95%."""
        return self._bound(self.evidence.on_time)

    @property
    def high(self) -> Floats:
        return 1 - self._bound(self.evidence.due - self.evidence.on_time)

    @property
    def at_a_look(self) -> bool:
        """Whether the bounds may be read now. Only these looks have their share of the risk."""
        return self.sittings in LOOKS

    @property
    def passed(self) -> bool:
        return self.at_a_look and bool((self.low >= self.required).all())

    @property
    def hopeless(self) -> Bools:
        """The groups that will hardly pass by the last look. Giving up early risks nothing."""
        done = self.sittings / LOOKS[-1]
        error = standard_errors(self.evidence.on_time, self.evidence.due)
        # A bound's margin is some standard errors, and an allowance for unseen misses that
        # shrinks faster than they do.
        margin = self.share - self.low
        normal = np.minimum(margin, 5 * error)
        final = normal * np.sqrt(done) + (margin - normal) * done
        return self.share + HOPE * error * np.sqrt(1 - done) - final < self.required - 1e-15

    @property
    def over(self) -> bool:
        if not self.at_a_look:
            return False
        return self.passed or self.sittings == LOOKS[-1] or bool(self.hopeless.any())

    def _bound(self, hits: Ints) -> Floats:
        return lower_bounds(hits, self.evidence.due, attempt=self.attempt, looks=len(LOOKS))
