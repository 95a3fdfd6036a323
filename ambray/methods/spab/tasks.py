"""What SPAB's workers do. Each draws the scenarios for itself, and keeps them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.spab.solver.moves import Geography
from ambray.methods.spab.solver.network import Costs, Network, Solution, build_costs, build_network
from ambray.methods.spab.solver.search import Chain, Cooling, Found, Search
from ambray.methods.spab.solver.subproblem import Earnings, Prices, solve_scenarios
from ambray.methods.spab.study import Study
from ambray.methods.workers import Local
from ambray.solvers.deadline import Deadline


@dataclass(frozen=True)
class Case:
    """All that a worker needs, beside the instance, to build the model."""

    hours: int
    seed: int
    ambulance_cost: float
    needed: tuple[int, ...]  # covered calls, by row


@dataclass(frozen=True, eq=False)
class Model:
    """The arrays that follow from a case."""

    network: Network
    costs: Costs
    geography: Geography

    @classmethod
    def of(cls, study: Study, case: Case) -> Self:
        network = build_network(study.requirements, study.scenarios, np.array(case.needed))
        costs = build_costs(
            study.instance, study.requirements, study.scenarios, case.ambulance_cost
        )
        return cls(network, costs, Geography.of(network, len(costs.most)))


@dataclass(frozen=True, eq=False)
class Round:
    """What the coordinator broadcasts for a round of searches."""

    case: Case
    number: int
    multiplier: Floats  # the master's
    money: float  # the difference in cost that this round looks for
    seconds: float  # for each search


def solve_shard(local: Local, shared: tuple[Case, Prices], item: tuple[range, Floats]) -> Earnings:
    (case, prices), (shard, price) = shared, item
    return solve_scenarios(_model(local, case).network, prices._replace(price=price), shard)


def build(local: Local, shared: Round, start: Solution) -> Found | None:
    return _search(local, shared, 0).build(start)


def explore(
    local: Local, shared: tuple[Round, Cooling], item: tuple[int, Chain]
) -> tuple[Chain, Found | None]:
    (current, cooling), (number, chain) = shared, item
    deadline = Deadline(current.seconds)
    return _search(local, current, number).explore(chain, cooling, deadline)


def improve(
    local: Local, shared: tuple[Round, Cooling, Chain], item: tuple[int, Ints]
) -> Found | None:
    (current, cooling, chain), (number, window) = shared, item
    deadline = Deadline(current.seconds)
    return _search(local, current, number).improve(chain, window, cooling, deadline)


def join(local: Local, shared: tuple[Round, Solution], found: list[Found]) -> Found:
    current, start = shared
    return _search(local, current, -1).join(start, found)


def _model(local: Local, case: Case) -> Model:
    return local.keep(case, lambda: Model.of(Study.of(local.instance, case.hours, case.seed), case))


def _search(local: Local, shared: Round, number: int) -> Search:
    model = _model(local, shared.case)
    rng = np.random.default_rng([shared.case.seed, shared.number, number + 1])
    return Search(model.network, model.costs, model.geography, shared.multiplier, shared.money, rng)
