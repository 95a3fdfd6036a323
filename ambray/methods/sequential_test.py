"""A sequential test that several shares all reach their required values."""

from dataclasses import dataclass

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.simulation.results.certificate import lower_bounds
from ambray.simulation.results.intervals import standard_errors

LOOKS = 1, 2, 4, 6, 8, 12, 16
# Stop early if a share would fail even after improving by this many standard errors.
FUTILITY_MARGIN = 2.0


@dataclass(frozen=True, eq=False)
class SequentialTest:
    """What the evidence so far shows. It comes in batches, each of the same number of scenarios.

    The chance that a share which is too low passes, at any look of any attempt, is at most 5%.
    Each attempt needs calls of its own, which played no part in choosing its plan.
    """

    hits: Floats | Ints  # independent scenarios by shares
    trials: Floats | Ints  # likewise, or one column for all the shares
    required: Floats | float
    attempt: int  # from 1
    batches: int
    looks: tuple[int, ...] = LOOKS  # the numbers of batches after which the test may pass

    @property
    def share(self) -> Floats:
        return 1 - (self.trials - self.hits).sum(axis=0) / np.maximum(self.trials.sum(axis=0), 1)

    @property
    def low(self) -> Floats:
        """Lower bounds that hold together, over every share, look and attempt."""
        return self._bound(self.hits)

    @property
    def high(self) -> Floats:
        return 1 - self._bound(self.trials - self.hits)

    @property
    def at_a_look(self) -> bool:
        """Whether the bounds may be read now: the risk is divided among the looks alone."""
        return self.batches in self.looks

    @property
    def passed(self) -> bool:
        return self.at_a_look and bool((self.low >= self.required).all())

    @property
    def futile(self) -> Bools:
        """The shares that are unlikely to pass by the last look. Stopping early adds no risk."""
        done, error = self.batches / self.looks[-1], standard_errors(self.hits, self.trials)
        # A bound's margin is some standard errors, and an allowance for unseen misses that
        # shrinks faster than they do.
        margin = self.share - self.low
        normal = np.minimum(margin, 5 * error)
        final = normal * np.sqrt(done) + (margin - normal) * done
        best = self.share + FUTILITY_MARGIN * error * np.sqrt(1 - done) - final
        return best < self.required - 1e-15

    @property
    def over(self) -> bool:
        if not self.at_a_look:
            return False
        return self.passed or self.batches == self.looks[-1] or bool(self.futile.any())

    def _bound(self, hits: Floats | Ints) -> Floats:
        return lower_bounds(hits, self.trials, attempt=self.attempt, looks=len(self.looks))
