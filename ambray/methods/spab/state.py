"""SPAB's loop state."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ambray.arrays import Ints
from ambray.methods.spab.solver.branching import BoundTree
from ambray.methods.spab.solver.master import MasterIterate
from ambray.methods.spab.solver.network import AssignedPlan, SiteCosts
from ambray.methods.spab.solver.search import SpabChain


@dataclass(frozen=True, eq=False)
class SpabState:
    """The best plan, the lower bound, and how far each stage has got."""

    needed: Ints  # covered calls by row, less than the standards ask only with --relax
    best: AssignedPlan
    cost: float
    bound: float
    iterate: MasterIterate  # the master's multipliers and fractional plan
    climbed: float = 0.0  # how much of the ascent is done, from 0 to 1
    chains: tuple[SpabChain, ...] = ()
    rounds: int = 0  # of the search
    idle_rounds: int = 0  # since the cost last fell
    asked_highs: bool = False
    hurried: bool = False  # the time limit has cut some work short
    tree: BoundTree | None = None  # once branching has begun
    hours: int | None = None  # of the sample, which a time limit may have cut; None for the spec's

    @property
    def bases(self) -> int:
        return int((self.best.ambulances > 0).sum())

    @property
    def is_optimal(self) -> bool:
        return self.bound >= self.cost or math.isclose(self.bound, self.cost)

    @property
    def gap(self) -> float:
        return 0.0 if self.is_optimal else 1 - self.bound / self.cost

    def with_plan(self, solution: AssignedPlan | None, costs: SiteCosts) -> Self:
        """Take a plan that costs no more than the best so far."""
        cost = math.inf if solution is None else costs.of(solution.ambulances)
        if solution is None or cost > self.cost * (1 + 1e-9):
            return self
        idle_rounds = self.idle_rounds if math.isclose(cost, self.cost) else 0
        return replace(self, best=solution, cost=cost, idle_rounds=idle_rounds)

    def with_bound(self, bound: float, costs: SiteCosts) -> Self:
        return replace(self, bound=max(self.bound, costs.rounded_up(max(bound, 0.0))))
