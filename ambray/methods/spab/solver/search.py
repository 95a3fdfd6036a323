"""The search for plans: annealing, over the whole map and then within windows of nearby sites.

A large map's regions all meet their rows at once only by luck, but a window's few often do.
Plans found in windows far apart can also be joined, so workers search side by side.
"""

import math
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.spab.solver.greedy import reinforcements
from ambray.methods.spab.solver.matching import BASE, FINE, FLOOR, OPTION, RISE, Matching
from ambray.methods.spab.solver.moves import AROUND, LUCK, Geography
from ambray.methods.spab.solver.network import Costs, Network, Solution
from ambray.methods.spab.solver.walk import Area, walk
from ambray.solvers.deadline import Deadline

HOT, COLD = 0.17, 0.06  # temperatures, in units of money like the next three
SOFT, STIFF = 1.0, 4.0  # how fast a row's price rises with its lack, when hot and when cold
MARGIN = 0.05  # the calls to spare at which a row's multiplier settles
LEEWAY = 0.05  # by which a plan of equal cost may be more strained, and still be taken
ADAPTATION, FINING = 8.0, 60.0  # rates over the whole of a cooling
MOVES_BETWEEN_LOOKS = 1000  # at the clock
PATIENT_PASSES = 6  # over the assignment, before a plan is taken to fall short


@dataclass(frozen=True)
class Cooling:
    """A stretch of the schedule, which runs from 0, hot and soft, to 1, cold and strict."""

    start: float
    end: float
    stages: int  # of one temperature each, after which the multipliers adapt
    moves: int  # in each stage


@dataclass(frozen=True, eq=False)
class Chain:
    """An annealing between two stretches. Its plan need not meet the rows."""

    solution: Solution
    multiplier: Floats  # by row; whole plans need more than the master's where sites are few
    fine: Floats  # by row
    hurried: bool = False  # a deadline cut its last stretch short


@dataclass(frozen=True, eq=False)
class Found:
    """A plan that meets every row. Of two that cost the same, the less strained is better."""

    solution: Solution
    cost: float
    strain: float  # falls with each call that a row has to spare


def _beats(cost: float, strain: float, other: Found | None) -> bool:
    if other is None:
        return True
    return strain < other.strain if math.isclose(cost, other.cost) else cost < other.cost


class Search:
    """One worker's search. `money` is the difference in cost that it looks for."""

    def __init__(
        self,
        network: Network,
        costs: Costs,
        geography: Geography,
        multiplier: Floats,
        money: float,
        rng: np.random.Generator,
    ) -> None:
        self._network, self._costs, self._geography = network, costs, geography
        self._money, self._rng = money, rng
        self._matching = Matching.empty(network, np.zeros_like(costs.most))
        self._tariff, self._lacking = self._matching.tariff[:-1], self._matching.lacking[:-1]
        self._everywhere = np.arange(len(costs.most))
        # What a call is worth to each row. One that is slack in the master may bind a whole plan.
        # An ambulance serves at most a call an hour, so a smaller multiplier buys none.
        least = costs.ambulance / (len(network.first_call) - 1)
        binding = multiplier[multiplier > least]
        self._worth = np.maximum(multiplier[:-1], np.median(binding) if len(binding) else 2 * least)

    def build(self, start: Solution) -> Found | None:
        """Add ambulances until every row is met. None if even full sites seem not to do."""
        self._begin(start)
        return self._complete()

    def explore(
        self, chain: Chain, cooling: Cooling, deadline: Deadline
    ) -> tuple[Chain, Found | None]:
        """Anneal the whole map. A cooling that reaches its end is made to meet the rows."""
        self._resume(chain)
        found, hurried = self._anneal(self._everywhere, cooling, deadline)
        tariff = self._tariff.T.copy()
        chain = Chain(self._matching.solution(), tariff[BASE], tariff[FINE], hurried)
        return chain, found or (self._complete() if cooling.end == 1 else None)

    def improve(
        self, chain: Chain, window: Ints, cooling: Cooling, deadline: Deadline
    ) -> Found | None:
        """Anneal some sites of a plan that meets every row. None if nothing new is as good."""
        self._resume(chain)
        before = self._found()
        found, _ = self._anneal(window, cooling, deadline)
        leeway = LEEWAY * self._rng.exponential()
        return found if found and _beats(found.cost, found.strain - leeway, before) else None

    def join(self, start: Solution, found: list[Found]) -> Found:
        """Take the best of several changes to one plan, and each other that still helps."""
        best, *others = sorted(found, key=lambda each: (round(each.cost, 9), each.strain))
        area = self._area(self._everywhere)
        for other in others:
            ambulances = best.solution.ambulances + other.solution.ambulances - start.ambulances
            if ((ambulances < 0) | (ambulances > self._costs.most)).any():
                continue
            site = np.where(
                best.solution.site == start.site, other.solution.site, best.solution.site
            )
            self._begin(Solution(ambulances, site))
            if self._settle(area, PATIENT_PASSES):
                joined = self._found()
                best = joined if _beats(joined.cost, joined.strain - LEEWAY, best) else best
        return best

    def _anneal(
        self, sites: Ints, cooling: Cooling, deadline: Deadline
    ) -> tuple[Found | None, bool]:
        """Return the best new plan on the way that meets the rows, and whether time was short."""
        ambulances, area, best = self._matching.ambulances, self._area(sites), None
        first, hurried = ambulances.copy(), False
        width = (cooling.end - cooling.start) / cooling.stages
        self._stiffen(cooling.start)
        self._walk(area)
        for stage in range(cooling.stages):
            progress = cooling.start + stage * width
            temperature = self._money * HOT * (COLD / HOT) ** progress
            draws = self._rng.random((cooling.moves, LUCK + 1))
            draws[:, AROUND] = self._rng.choice(sites, len(draws))
            # Short of time, it is better to trim every stage than to stop while hot.
            own = Deadline(deadline.left_s / (cooling.stages - stage))
            while len(draws) and not own.passed:
                draws = draws[self._walk(area, draws[:MOVES_BETWEEN_LOOKS], temperature) :]
                is_new = self._lacking.max() <= 0 and (ambulances != first).any()
                if is_new and _beats(self._costs.of(ambulances), self._strain(), best):
                    best = self._found()
            hurried |= len(draws) > 0
            self._adapt(progress + width, width)
            area.tried[:] = -1  # their penalties were those of the old tariff
        return best, hurried

    def _adapt(self, progress: float, width: float) -> None:
        """The augmented Lagrangian's update, which holds each row just above its need.

        Fines begin halfway and rise slowly. A sudden one is always paid with a new ambulance,
        where a slow one gives a cheaper change the time to be found.
        """
        tariff, worth = self._tariff, self._worth
        stiffness = self._stiffen(progress)
        pull = np.clip(tariff[:, RISE] * self._lacking + stiffness * MARGIN * worth, -worth, worth)
        tariff[:, BASE] = np.maximum(0, tariff[:, BASE] + ADAPTATION * width * pull)
        tariff[:, FINE] *= 1 - 2 * width
        rate = FINING * width * max(0, progress - 0.5) * (self._lacking > 0)
        tariff[:, FINE] += rate * (worth + tariff[:, FINE] / 3)

    def _stiffen(self, progress: float) -> float:
        stiffness = SOFT * (STIFF / SOFT) ** progress
        self._tariff[:, RISE] = stiffness * self._worth**2 / self._money
        return stiffness

    def _complete(self) -> Found | None:
        matching, area = self._matching, self._area(self._everywhere)
        while not self._settle(area, 1):
            options = matching.calls[:, OPTION]
            sites = reinforcements(
                self._network, self._costs, matching.ambulances, options, matching.lacking
            )
            if not len(sites):
                matching.ambulances[:] = self._costs.most
                return self._found() if self._settle(area, PATIENT_PASSES) else None
            matching.ambulances[sites] += 1
        return self._found()

    def _settle(self, area: Area, passes: int) -> bool:
        """Improve the assignment alone, with rising fines, and say whether it meets the rows."""
        for _ in range(passes):
            self._tariff[:, FINE] += self._worth.max() * (self._lacking > 0)
            self._walk(area)
            if self._lacking.max() <= 0:
                return True
        return False

    def _begin(self, start: Solution) -> None:
        self._matching.restore(self._network, start)
        self._stiffen(0)
        tariff, worth = self._tariff, self._worth
        # The floor lets a row with calls to spare still take those that cost nothing.
        tariff[:, BASE], tariff[:, FINE], tariff[:, FLOOR] = worth, 0, 0.01 * worth.min()

    def _resume(self, chain: Chain) -> None:
        self._begin(chain.solution)
        self._tariff[:, BASE], self._tariff[:, FINE] = chain.multiplier, chain.fine

    def _walk(self, area: Area, draws: Floats | None = None, temperature: float = 0.0) -> int:
        draws = np.empty((0, LUCK + 1)) if draws is None else draws
        return walk(self._network, self._costs, self._matching, area, draws, temperature)

    def _area(self, sites: Ints) -> Area:
        return Area.around(self._network, self._geography, sites, self._rng, self._worth.min())

    def _strain(self) -> float:
        """Each row adds a half if it is only just met, and nothing if it has `money` to spare."""
        tightness = np.maximum(0, 1 + self._worth * self._lacking / self._money)
        return float(tightness @ tightness / 2)

    def _found(self) -> Found:
        solution = self._matching.solution()
        return Found(solution, self._costs.of(solution.ambulances), self._strain())
