"""The search beyond the paper: make a fleet of some size feasible, then try a smaller one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ambray.arrays import Ints
from ambray.methods.reliability.checker import PlanReliability, ReliabilityChecker, area_of
from ambray.methods.reliability.history import PlanHistory
from ambray.methods.reliability.solver.annealing import FleetAnnealer
from ambray.methods.reliability.solver.service_area import ReachRule
from ambray.methods.reliability.solver.staged_sample import StagedSample
from ambray.methods.workers import Local, Workers
from ambray.solvers.deadline import Deadline

PATIENCE = 4  # rounds without progress, after which the search ends
MOST_ROUNDS = 14  # once a plan is proven
PROGRESS = 0.98  # the factor by which unavailability must fall in a round
ELASTICITY = 7  # unavailability falls about as this power of the fleet, or slower
GROWTH = 0.04  # of a fleet that is not yet feasible, for each round without progress
EXTRA_AMBULANCES = (0, 2, 0, 3)  # for each chain, in a round that follows one without progress


@dataclass(frozen=True, eq=False)
class FleetSearch:
    """The chains of the search, and the fleet that they are to make feasible."""

    plans: tuple[Ints, ...]  # each chain's start
    fleet: int
    rounds: int = 0
    closest: float = math.inf  # the least unavailability of the weakest zone at this target
    stalls: int = 0
    ended: bool = False


@dataclass(frozen=True)
class _RoundRequest:
    """What all the chains of a round share."""

    rule: ReachRule
    alpha: float
    seed: int
    number: int
    fleet: int
    time_limit_s: float


def begin(starts: list[Ints], history: PlanHistory, least_fleet: int) -> FleetSearch:
    """Give each chain a starting plan, and choose the first target fleet."""
    fleet = min(int(start.sum()) for start in starts)
    if history.best:
        fleet = min(fleet, history.best.fleet - 1)
    plans = tuple(starts[chain % len(starts)] for chain in range(len(EXTRA_AMBULANCES)))
    ended = history.best is not None and fleet < least_fleet
    return FleetSearch(plans, max(fleet, least_fleet), ended=ended)


def run_round(
    search: FleetSearch,
    history: PlanHistory,
    checker: ReliabilityChecker,
    workers: Workers,
    *,
    least_fleet: int,
    time_limit_s: float,
) -> tuple[FleetSearch, PlanHistory]:
    """Each chain anneals on new calls, and their plans are then ranked on other calls."""
    number = search.rounds + 1
    each_s = time_limit_s / math.ceil(len(EXTRA_AMBULANCES) / workers.count)
    rule = checker.area.rule
    request = _RoundRequest(rule, checker.alpha, checker.seed, number, search.fleet, each_s)
    chains = [
        (chain, start, EXTRA_AMBULANCES[chain] if search.stalls else 0)
        for chain, start in enumerate(search.plans)
    ]
    plans = workers.map(_improve, request, chains)
    found = checker.estimate(plans, workers, f"reliability ranking {number}")
    first, second, third, *_ = sorted(
        found, key=lambda each: (abs(each.fleet - search.fleet), -each.weakest)
    )
    history = history.after(first, checker, workers)
    plans = [each.ambulances for each in (first, first, second, third)]
    search = _with_next_target(
        replace(search, plans=tuple(plans), rounds=number), history, checker.alpha
    )
    if history.best is None:
        return replace(search, ended=search.stalls >= PATIENCE), history
    fleet = min(max(search.fleet, least_fleet), history.best.fleet - 1)
    ended = search.stalls >= PATIENCE or number >= MOST_ROUNDS or fleet < least_fleet
    return replace(search, fleet=fleet, ended=ended), history


def _with_next_target(search: FleetSearch, history: PlanHistory, alpha: float) -> FleetSearch:
    """Choose the next fleet by how far the latest plan is from α."""
    latest, best = history.latest, history.best
    needed = _fleet_needed(latest, alpha)
    if latest is best:
        return FleetSearch(search.plans, min(needed, best.fleet - 1), search.rounds)
    unavailable = 1 - latest.weakest
    if latest.fleet == search.fleet and unavailable < PROGRESS * search.closest:
        search = replace(search, closest=unavailable, stalls=0)
    else:
        search = replace(search, stalls=search.stalls + 1)
    if best is None:
        more = 1 + int(GROWTH * search.stalls * latest.fleet)
        return replace(search, fleet=max(needed, latest.fleet + more))
    if search.stalls and search.fleet < best.fleet - 1:
        fleet = min(max(needed, search.fleet + 1), best.fleet - 1)
        return FleetSearch(search.plans, fleet, search.rounds)
    return search


def _fleet_needed(found: PlanReliability, alpha: float) -> int:
    """An estimate of the fleet for which a plan like this one would just reach α."""
    excess = max((1 - found.weakest) / (1 - alpha), 0.05)
    return math.ceil(found.fleet * excess ** (1 / ELASTICITY))


def _improve(local: Local, request: _RoundRequest, chain: tuple[int, Ints, int]) -> Ints:
    deadline = Deadline(request.time_limit_s)
    number, ambulances, extra = chain
    area = area_of(local, request.rule)
    purpose = f"reliability search {request.number}, chain {number}"
    sample = StagedSample(area, request.alpha, request.seed, purpose)
    rng = np.random.default_rng([request.seed, request.number, number])
    return FleetAnnealer(sample, rng, deadline).improve(ambulances, request.fleet, extra=extra)
