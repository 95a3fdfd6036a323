"""One annealing of a large map, spread over many workers a stage at a time.

The map is cut into areas, anew for each stage. Several workers anneal each area from the same
plan, and the best change of each area is applied. Most moves of a cold annealing are rejected, so
several tries find an accepted one about as many times sooner.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ambray.arrays import Ints
from ambray.methods.spab.solver.annealing_kernel import SearchArea, penalty_of
from ambray.methods.spab.solver.network import AssignedPlan
from ambray.methods.spab.solver.search import (
    MOVES_BETWEEN_TIME_CHECKS,
    Cooling,
    FeasiblePlan,
    SpabChain,
    SpabSearch,
)
from ambray.solvers.deadline import Deadline


class AreaChange(NamedTuple):
    """What one try made of an area."""

    rise: float  # in cost plus penalty; infinite if the try found no other plan
    ambulances: Ints  # added to each site
    hurried: bool


class AreaSearch(SpabSearch):
    """The two tasks of a stage. Its `Cooling` has one temperature."""

    def change(
        self, chain: SpabChain, sites: Ints, stage: Cooling, deadline: Deadline
    ) -> AreaChange:
        """The best plan of the stage's second half, by which time it has left the first plan."""
        area, ambulances = self._area(sites), self._matching.ambulances
        self._enter(chain, stage, area)
        first, before = ambulances.copy(), self._energy()
        draws, temperature = self._draws(sites, stage.moves), self._temperature(stage.start)
        rise, change = math.inf, 0 * first
        while len(draws) and not deadline.passed:
            draws = draws[self._try_moves(area, draws[:MOVES_BETWEEN_TIME_CHECKS], temperature) :]
            is_late = 2 * len(draws) < stage.moves or deadline.passed
            if is_late and (now := self._energy() - before) < rise:
                rise, change = now, ambulances - first
        return AreaChange(rise, change, hurried=len(draws) > 0)

    def merge(
        self, chain: SpabChain, changes: Sequence[AreaChange], stage: Cooling
    ) -> tuple[SpabChain, FeasiblePlan | None]:
        """Apply a change from each area, the best first, and adapt the multipliers."""
        self._enter(chain, stage, self._area(self._everywhere))
        for change in sorted(changes, key=lambda each: each.rise):
            self._apply(change, self._temperature(stage.start) * self._rng.exponential())
        found = self._found() if self._lacking.max() <= 0 else None
        self._adapt(stage.end, stage.end - stage.start)
        return self._ended(stage, found, hurried=False)

    def _enter(self, chain: SpabChain, stage: Cooling, area: SearchArea) -> None:
        """Take up a chain, and suit the area's assignment to the stage's prices."""
        self._resume(chain)
        self._stiffen(stage.start)
        self._try_moves(area)

    def _apply(self, change: AreaChange, slack: float) -> None:
        """Unless a neighbour's change has made it worse by more than `slack`."""
        old, before = self._matching.solution(), self._energy()
        ambulances = old.ambulances + change.ambulances
        fits = ((ambulances >= 0) & (ambulances <= self._costs.most)).all()
        if not (fits and change.ambulances.any()):
            return
        self._matching.restore(self._network, AssignedPlan(ambulances, old.site))
        area = self._area(np.flatnonzero(change.ambulances))
        for _ in range(2):  # the first pass moves the rows' prices far
            self._try_moves(area)
        if self._energy() - before > max(change.rise, 0) + slack:
            self._matching.restore(self._network, old)

    def _energy(self) -> float:
        return self._costs.of(self._matching.ambulances) + penalty_of(self._matching)
