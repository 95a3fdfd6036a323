"""The plans that a run has tried, and how many proofs it has attempted."""

from dataclasses import dataclass, replace
from typing import Self

from ambray.arrays import Ints
from ambray.methods.reliability.checker import PlanReliability, ReliabilityChecker
from ambray.methods.reliability.evaluators import DispatchShares
from ambray.methods.workers import Workers

NEAR_MISS = 1.02  # an estimate this far beyond the allowed unavailability may still be feasible


@dataclass(frozen=True, eq=False)
class IterationRecord:
    """The plan of a row of iterations.parquet, and in the loop its z_ij."""

    row: int
    ambulances: Ints
    shares: DispatchShares | None = None


@dataclass(frozen=True, eq=False)
class PlanHistory:
    """Attempts are counted because each one may use only its own part of the 5% risk."""

    latest: PlanReliability
    closest: PlanReliability  # the most reliable, which is the answer if no plan is proven
    best: PlanReliability | None = None  # the smallest proven plan
    attempts: int = 0

    @property
    def answer(self) -> PlanReliability:
        return self.best or self.closest

    def after(self, found: PlanReliability, checker: ReliabilityChecker, workers: Workers) -> Self:
        """Add a plan, and try to prove it if it looks feasible and is the smallest to do so."""
        promising = 1 - found.weakest <= NEAR_MISS * (1 - checker.alpha)
        if not promising or (self.best and self.best.fleet <= found.fleet):
            return self._with(found)
        found = checker.prove(found.ambulances, workers, self.attempts + 1)
        best = found if found.proves(checker.alpha) else self.best
        return replace(self._with(found), best=best, attempts=self.attempts + (not found.exact))

    def _with(self, found: PlanReliability) -> Self:
        closest = max(self.closest, found, key=lambda each: each.weakest)
        return replace(self, latest=found, closest=closest)
