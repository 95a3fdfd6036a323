"""The search for plans: annealing, over the whole map and then within windows of nearby sites.

On a large map, annealing rarely meets every row at once. In a window, with few rows, it often does.
Plans found in windows far apart can also be joined, so workers search side by side.
"""

import math
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.spab.solver.annealing_kernel import SearchArea, try_moves
from ambray.methods.spab.solver.greedy import sites_to_add
from ambray.methods.spab.solver.matching import BASE, FINE, FLOOR, OPTION, RISE, Matching
from ambray.methods.spab.solver.moves import ACCEPTANCE, AROUND, SiteNeighbours
from ambray.methods.spab.solver.network import AssignedPlan, CallNetwork, SiteCosts
from ambray.solvers.deadline import Deadline

HOT, COLD = 0.17, 0.06  # temperatures, in units of `cost_scale` like the next three
SOFT, STIFF = 1.0, 4.0  # how fast a row's price rises with its lack, when hot and when cold
MARGIN = 0.05  # the calls to spare at which a row's multiplier settles
TIGHTNESS_SLACK = 0.05  # by which a plan of equal cost may be tighter, and still be taken
ADAPTATION, FINE_GROWTH = 8.0, 60.0  # rates over the whole of a cooling
MOVES_BETWEEN_TIME_CHECKS = 1000
MOST_PASSES = 6  # over the assignment, before a plan is taken to fall short


@dataclass(frozen=True)
class Cooling:
    """A stretch of the schedule, which runs from 0, hot and soft, to 1, cold and strict."""

    start: float
    end: float
    stages: int  # of one temperature each, after which the multipliers adapt
    moves: int  # in each stage
    areas: int = 1  # of the map, which take turns within a stage


@dataclass(frozen=True, eq=False)
class SpabChain:
    """An annealing between two stretches. Its plan need not meet the rows."""

    solution: AssignedPlan
    multiplier: Floats  # by row; whole plans need more than the master's where sites are few
    fine: Floats  # by row
    hurried: bool = False  # a deadline cut its last stretch short


@dataclass(frozen=True, eq=False)
class FeasiblePlan:
    """A plan that meets every row. Of two that cost the same, the less tight is better."""

    solution: AssignedPlan
    cost: float
    tightness: float  # falls with each call that a row has to spare


def _beats(cost: float, tightness: float, other: FeasiblePlan | None) -> bool:
    if other is None:
        return True
    return tightness < other.tightness if math.isclose(cost, other.cost) else cost < other.cost


class SpabSearch:
    """One worker's search. `cost_scale` is the difference in cost that it looks for."""

    def __init__(
        self,
        network: CallNetwork,
        costs: SiteCosts,
        geography: SiteNeighbours,
        multiplier: Floats,
        cost_scale: float,
        rng: np.random.Generator,
    ) -> None:
        self._network, self._costs, self._geography = network, costs, geography
        self._cost_scale, self._rng = cost_scale, rng
        self._matching = Matching.empty(network, np.zeros_like(costs.most))
        self._row_prices, self._lacking = (
            self._matching.row_prices[:-1],
            self._matching.lacking[:-1],
        )
        self._everywhere = np.arange(len(costs.most))
        # What a call is worth to each row. One that is slack in the master may bind a whole plan.
        # An ambulance serves at most a call an hour, so a smaller multiplier buys none.
        least = costs.ambulance / (len(network.first_call) - 1)
        binding = multiplier[multiplier > least]
        self._worth = np.maximum(multiplier[:-1], np.median(binding) if len(binding) else 2 * least)

    def build(self, start: AssignedPlan) -> FeasiblePlan | None:
        """Add ambulances until every row is met. None if even full sites seem not to do."""
        self._begin(start)
        return self._complete()

    def explore(
        self, chain: SpabChain, cooling: Cooling, deadline: Deadline
    ) -> tuple[SpabChain, FeasiblePlan | None]:
        """Anneal the whole map."""
        self._resume(chain)
        parts = [self._everywhere]
        if cooling.areas > 1:  # an accepted move then reads only its own area's calls
            parts = self._geography.areas(cooling.areas, self._rng)
        return self._ended(cooling, *self._anneal(parts, cooling, deadline))

    def improve(
        self, chain: SpabChain, window: Ints, cooling: Cooling, deadline: Deadline
    ) -> FeasiblePlan | None:
        """Anneal some sites of a plan that meets every row. None if nothing new is as good."""
        self._resume(chain)
        before = self._found()
        found, _ = self._anneal([window], cooling, deadline)
        slack = TIGHTNESS_SLACK * self._rng.exponential()
        return found if found and _beats(found.cost, found.tightness - slack, before) else None

    def join(self, start: AssignedPlan, found: list[FeasiblePlan]) -> FeasiblePlan:
        """Take the best of several changes to one plan, and each other that still helps."""
        best, *others = sorted(found, key=lambda each: (round(each.cost, 9), each.tightness))
        area = self._area(self._everywhere)
        for other in others:
            changed = other.solution.ambulances != start.ambulances
            if (changed & (best.solution.ambulances != start.ambulances)).any():
                continue
            ambulances = best.solution.ambulances + other.solution.ambulances - start.ambulances
            site = np.where(
                best.solution.site == start.site, other.solution.site, best.solution.site
            )
            self._begin(AssignedPlan(ambulances, site))
            if self._settle(area, MOST_PASSES):
                joined = self._found()
                best = (
                    joined
                    if _beats(joined.cost, joined.tightness - TIGHTNESS_SLACK, best)
                    else best
                )
        return best

    def _anneal(
        self, parts: list[Ints], cooling: Cooling, deadline: Deadline
    ) -> tuple[FeasiblePlan | None, bool]:
        """Return the best new plan on the way that meets the rows, and whether time was short."""
        ambulances, areas, best = self._matching.ambulances, list(map(self._area, parts)), None
        first, hurried = ambulances.copy(), False
        width, turns = (cooling.end - cooling.start) / cooling.stages, cooling.stages * len(parts)
        self._stiffen(cooling.start)
        for area in areas:
            self._try_moves(area)
        for turn in range(turns):
            stage, at = divmod(turn, len(parts))
            progress, area = cooling.start + stage * width, areas[at]
            draws = self._draws(parts[at], math.ceil(cooling.moves / len(parts)))
            # When time is short, trimming every stage is better than stopping while hot.
            own, temperature = (
                Deadline(deadline.left_s / (turns - turn)),
                self._temperature(progress),
            )
            if len(parts) > 1 and not own.passed:
                self._try_moves(area)  # its neighbours have changed who serves its calls
            while len(draws) and not own.passed:
                tried = self._try_moves(area, draws[:MOVES_BETWEEN_TIME_CHECKS], temperature)
                draws = draws[tried:]
                is_new = self._lacking.max() <= 0 and (ambulances != first).any()
                if is_new and _beats(self._costs.of(ambulances), self._tightness(), best):
                    best = self._found()
            hurried |= len(draws) > 0
            area.tried[:] = -1  # their penalties will be those of the old row prices
            if at == len(parts) - 1:
                self._adapt(progress + width, width)
        return best, hurried

    def _ended(
        self, cooling: Cooling, found: FeasiblePlan | None, hurried: bool
    ) -> tuple[SpabChain, FeasiblePlan | None]:
        """The chain after a stretch. A cooling that reaches its end is made to meet the rows."""
        row_prices = self._row_prices.T.copy()
        chain = SpabChain(self._matching.solution(), row_prices[BASE], row_prices[FINE], hurried)
        return chain, found or (self._complete() if cooling.end == 1 else None)

    def _temperature(self, progress: float) -> float:
        return self._cost_scale * HOT * (COLD / HOT) ** progress

    def _draws(self, sites: Ints, moves: int) -> Floats:
        draws = self._rng.random((moves, ACCEPTANCE + 1))
        draws[:, AROUND] = self._rng.choice(sites, moves)
        return draws

    def _adapt(self, progress: float, width: float) -> None:
        """The augmented Lagrangian's update, which holds each row just above its need.

        Fines begin halfway and rise slowly. A sudden fine makes the search add an ambulance.
        A slow one leaves it time to find a cheaper change.
        """
        row_prices, worth = self._row_prices, self._worth
        stiffness = self._stiffen(progress)
        pull = np.clip(
            row_prices[:, RISE] * self._lacking + stiffness * MARGIN * worth, -worth, worth
        )
        row_prices[:, BASE] = np.maximum(0, row_prices[:, BASE] + ADAPTATION * width * pull)
        row_prices[:, FINE] *= 1 - 2 * width
        rate = FINE_GROWTH * width * max(0, progress - 0.5) * (self._lacking > 0)
        row_prices[:, FINE] += rate * (worth + row_prices[:, FINE] / 3)

    def _stiffen(self, progress: float) -> float:
        stiffness = SOFT * (STIFF / SOFT) ** progress
        self._row_prices[:, RISE] = stiffness * self._worth**2 / self._cost_scale
        return stiffness

    def _complete(self) -> FeasiblePlan | None:
        matching, area = self._matching, self._area(self._everywhere)
        while not self._settle(area, 1):
            options = matching.calls[:, OPTION]
            sites = sites_to_add(
                self._network, self._costs, matching.ambulances, options, matching.lacking
            )
            if not len(sites):
                matching.ambulances[:] = self._costs.most
                return self._found() if self._settle(area, MOST_PASSES) else None
            matching.ambulances[sites] += 1
        return self._found()

    def _settle(self, area: SearchArea, passes: int) -> bool:
        """Improve the assignment alone, with rising fines, and say whether it meets the rows."""
        for _ in range(passes):
            self._row_prices[:, FINE] += self._worth.max() * (self._lacking > 0)
            self._try_moves(area)
            if self._lacking.max() <= 0:
                return True
        return False

    def _begin(self, start: AssignedPlan) -> None:
        self._matching.restore(self._network, start)
        self._stiffen(0)
        row_prices, worth = self._row_prices, self._worth
        # The floor lets a row with calls to spare still take those that cost nothing.
        row_prices[:, BASE], row_prices[:, FINE], row_prices[:, FLOOR] = (
            worth,
            0,
            0.01 * worth.min(),
        )

    def _resume(self, chain: SpabChain) -> None:
        self._begin(chain.solution)
        self._row_prices[:, BASE], self._row_prices[:, FINE] = chain.multiplier, chain.fine

    def _try_moves(
        self, area: SearchArea, draws: Floats | None = None, temperature: float = 0.0
    ) -> int:
        draws = np.empty((0, ACCEPTANCE + 1)) if draws is None else draws
        return try_moves(self._network, self._costs, self._matching, area, draws, temperature)

    def _area(self, sites: Ints) -> SearchArea:
        return SearchArea.around(
            self._network, self._geography, sites, self._rng, self._worth.min()
        )

    def _tightness(self) -> float:
        """A row adds a half if it is only just met, and 0 if it has `cost_scale` to spare."""
        by_row = np.maximum(0, 1 + self._worth * self._lacking / self._cost_scale)
        return float(by_row @ by_row / 2)

    def _found(self) -> FeasiblePlan:
        solution = self._matching.solution()
        return FeasiblePlan(solution, self._costs.of(solution.ambulances), self._tightness())
