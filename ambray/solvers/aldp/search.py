"""The fast search: subgradient steps in turn with swaps that start from the relaxation's sites."""

import math

import numpy as np

from ambray.arrays import Bools
from ambray.solvers.aldp.lagrangian import LagrangianSolution, ascend, cheapest, relax
from ambray.solvers.aldp.problem import Aldp, AldpSolution
from ambray.solvers.aldp.swaps import descend
from ambray.solvers.deadline import Deadline

ROUNDS = 60
STEPS = 40  # of the subgradient method in a round
FIRST_STEP_SIZE, LAST_STEP_SIZE = 1.0, 0.002
PERTURBATIONS = 150
PERTURBATION_WORK = 50_000_000  # site and zone pairs in all, so large problems get fewer
BEST_SITES_BIAS = (
    2.0  # how far a perturbation favours the best solution's sites, in standard deviations
)


class AldpSearch:
    """Searches an ALDP without its workload limit, and remembers each local optimum."""

    def __init__(self, aldp: Aldp, start: Bools | None, deadline: Deadline) -> None:
        self._aldp, self._deadline = aldp, deadline
        self._optima: dict[bytes, tuple[float, Bools]] = {}
        network = aldp.network
        self._best = (
            cheapest(aldp.choice, network.time @ network.demand) if start is None else start
        )
        self._cost = math.inf
        self._descend(self._best.copy())
        self.relaxed = self._first_prices()
        self._raise_bound()
        self._perturb()

    def within(self, tolerance: float, most: int = 1) -> list[AldpSolution]:
        """The best solution, then others that cost at most a share `tolerance` more."""
        ranked = sorted(self._optima.values(), key=lambda optimum: optimum[0])
        others = [
            is_open
            for cost, is_open in ranked
            if cost <= self._cost * (1 + tolerance) and (is_open != self._best).any()
        ]
        return [self._located(is_open) for is_open in [self._best, *others][:most]]

    def _located(self, is_open: Bools) -> AldpSolution:
        lists = self._aldp.best_lists(is_open)
        cost = self._aldp.cost(lists)
        return AldpSolution(is_open, lists, cost, min(max(self.relaxed.bound, 0.0), cost))

    def _descend(self, is_open: Bools) -> None:
        aldp = self._aldp
        cost = descend(aldp.network, aldp.choice, aldp.weights, is_open)
        self._optima[is_open.tobytes()] = cost, is_open
        if cost < self._cost * (1 - 1e-12):
            self._best, self._cost = is_open, cost

    def _first_prices(self) -> LagrangianSolution:
        """Price each rank at what it costs in the best solution."""
        aldp = self._aldp
        times = np.take_along_axis(aldp.network.time.T, aldp.best_lists(self._best), axis=1)
        return relax(aldp, np.sort(times, axis=1) * aldp.weights)

    def _raise_bound(self) -> None:
        step_size = FIRST_STEP_SIZE
        for _ in range(ROUNDS):
            if self._is_over or step_size < LAST_STEP_SIZE:
                return
            gap = self._gap
            self.relaxed = ascend(self._aldp, self.relaxed, self._cost, step_size, STEPS)
            if self._gap > 0.9 * gap:
                step_size *= 0.6
            self._descend(self.relaxed.is_open.copy())

    def _perturb(self) -> None:
        """Restart the swaps from random mixes of the best sites and those with good bounds."""
        rng = np.random.default_rng(0)  # the same problem always gets the same answer
        for _ in range(min(PERTURBATIONS, PERTURBATION_WORK // self._aldp.network.time.size)):
            if self._is_over:
                return
            noise = rng.normal(size=len(self._best)) - BEST_SITES_BIAS * self._best
            self._descend(cheapest(self._aldp.choice, self.relaxed.site_values + self._gap * noise))

    @property
    def _gap(self) -> float:
        return self._cost - self.relaxed.bound

    @property
    def _is_over(self) -> bool:
        return self._gap <= 1e-9 * self._cost or self._deadline.passed
