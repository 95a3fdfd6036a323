"""What SPAB's workers do. Each draws the scenarios for itself, and keeps them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats, Ints
from ambray.methods.hourly.sample import HourlySample, SampleKey, sample_of
from ambray.methods.spab.proof import check_proof, proof_tables
from ambray.methods.spab.solver.areas import AreaChange, AreaSearch
from ambray.methods.spab.solver.extensive import ExtensiveForm, ExtensiveResult
from ambray.methods.spab.solver.moves import SiteNeighbours
from ambray.methods.spab.solver.network import (
    AssignedPlan,
    CallNetwork,
    SiteCosts,
    build_costs,
    build_network,
)
from ambray.methods.spab.solver.search import Cooling, FeasiblePlan, SpabChain
from ambray.methods.spab.spec import SpabSpec
from ambray.methods.workers import Local
from ambray.solvers.deadline import Deadline

PROOF_NODES = 1000


@dataclass(frozen=True)
class ModelKey:
    """All that a worker needs, beside the instance, to build the model."""

    hours: int
    seed: int
    ambulance_cost: float
    needed: tuple[int, ...]  # covered calls, by row

    @classmethod
    def of(cls, spec: SpabSpec, hours: int | None, needed: Ints) -> Self:
        return cls(hours or spec.hours, spec.seed, spec.ambulance_cost, tuple(needed.tolist()))

    @property
    def sample(self) -> SampleKey:
        return SampleKey(self.hours, self.seed)


@dataclass(frozen=True, eq=False)
class SpabModel:
    """The arrays that are built from a `ModelKey`."""

    network: CallNetwork
    costs: SiteCosts
    geography: SiteNeighbours

    @classmethod
    def of(cls, sample: HourlySample, case: ModelKey) -> Self:
        network = build_network(sample.requirements, sample.scenarios, np.array(case.needed))
        costs = build_costs(
            sample.instance, sample.requirements, sample.scenarios, case.ambulance_cost
        )
        return cls(network, costs, SiteNeighbours.of(network, len(costs.most)))


@dataclass(frozen=True, eq=False)
class SearchRound:
    """What the coordinator broadcasts for a round of searches."""

    case: ModelKey
    number: int
    multiplier: Floats  # the master's
    cost_scale: float  # the difference in cost that this round looks for
    seconds: float  # for each search


def load_model(local: Local, case: ModelKey, _: int) -> None:
    model_of(local, case)


def build(local: Local, shared: SearchRound, start: AssignedPlan) -> FeasiblePlan | None:
    return _search(local, shared, 0).build(start)


def explore(
    local: Local, shared: tuple[SearchRound, Cooling], item: tuple[int, SpabChain]
) -> tuple[SpabChain, FeasiblePlan | None]:
    (current, cooling), (number, chain) = shared, item
    deadline = Deadline(current.seconds)
    return _search(local, current, number).explore(chain, cooling, deadline)


def change_area(
    local: Local, shared: tuple[SearchRound, Cooling, SpabChain], item: tuple[int, Ints]
) -> AreaChange:
    (current, stage, chain), (number, sites) = shared, item
    deadline = Deadline(current.seconds)
    return _search(local, current, number).change(chain, sites, stage, deadline)


def merge_areas(
    local: Local, shared: tuple[SearchRound, Cooling, SpabChain], changes: list[AreaChange]
) -> tuple[SpabChain, FeasiblePlan | None]:
    current, stage, chain = shared
    return _search(local, current, -1).merge(chain, changes, stage)


def improve(
    local: Local, shared: tuple[SearchRound, Cooling, SpabChain], item: tuple[int, Ints]
) -> FeasiblePlan | None:
    (current, cooling, chain), (number, window) = shared, item
    deadline = Deadline(current.seconds)
    return _search(local, current, number).improve(chain, window, cooling, deadline)


def join(
    local: Local, shared: tuple[SearchRound, AssignedPlan], found: list[FeasiblePlan]
) -> FeasiblePlan:
    current, start = shared
    return _search(local, current, -1).join(start, found)


def cover_most(local: Local, case: ModelKey, seconds: float) -> ExtensiveResult:
    return _extensive(local, case).cover_most(np.array(case.needed), seconds)


def solve_printed(local: Local, case: ModelKey, seconds: float) -> ExtensiveResult:
    return _extensive(local, case).solve_printed(np.array(case.needed), seconds)


def prove(local: Local, shared: tuple[ModelKey, float], start: AssignedPlan) -> ExtensiveResult:
    case, seconds = shared
    return _extensive(local, case).solve_from(np.array(case.needed), start, PROOF_NODES, seconds)


def check(local: Local, case: ModelKey, best: AssignedPlan) -> tuple[dict[str, pa.Table], Ints]:
    """The tables that prove a plan, and the calls that they cover in each row."""
    sample = sample_of(local, case.sample)
    tables = proof_tables(sample.instance, sample.scenarios, best.site)
    return tables, check_proof(sample.instance, best.ambulances, tables)


def model_of(local: Local, case: ModelKey) -> SpabModel:
    return local.keep(case, lambda: SpabModel.of(sample_of(local, case.sample), case))


def _extensive(local: Local, case: ModelKey) -> ExtensiveForm:
    sample = sample_of(local, case.sample)
    return ExtensiveForm(sample.requirements, sample.scenarios, model_of(local, case).costs)


def _search(local: Local, shared: SearchRound, number: int) -> AreaSearch:
    model = model_of(local, shared.case)
    rng = np.random.default_rng([shared.case.seed, shared.number, number + 1])
    return AreaSearch(
        model.network, model.costs, model.geography, shared.multiplier, shared.cost_scale, rng
    )
