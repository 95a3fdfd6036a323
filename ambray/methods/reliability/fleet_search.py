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
# For each of four chains, and again for each further four:
EXTRA_AMBULANCES = (0, 2, 0, 3)  # in a round that follows one without progress
STARTS = (0, 0, 1, 2)  # the rank of the plan from which it goes on
LEAST_EFFORT = 0.25  # more than four chains share the work of four, down to this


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
    effort: float
    time_limit_s: float


def begin(
    starts: list[Ints], fleet: int, history: PlanHistory, least_fleet: int, width: int
) -> FleetSearch:
    """Give each chain a starting plan, and aim for `fleet` unless a plan as small is proven."""
    if history.best:
        fleet = min(fleet, history.best.fleet - 1)
    plans = tuple(starts[chain % len(starts)] for chain in range(width))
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
    number, width = search.rounds + 1, len(search.plans)
    each_s = time_limit_s / math.ceil(width / workers.count)
    effort = min(1.0, max(LEAST_EFFORT, len(STARTS) / width))
    rule, alpha = checker.area.rule, checker.alpha
    request = _RoundRequest(rule, alpha, checker.seed, number, search.fleet, effort, each_s)
    chains = [
        (chain, start, EXTRA_AMBULANCES[chain % len(STARTS)] if search.stalls else 0)
        for chain, start in enumerate(search.plans)
    ]
    plans = workers.map(_improve, request, chains)
    found = checker.estimate(plans, workers, f"reliability ranking {number}")
    found.sort(key=lambda each: (abs(each.fleet - search.fleet), -each.weakest))
    history = history.after(found[0], checker, workers)
    plans = [found[STARTS[chain % len(STARTS)]].ambulances for chain in range(width)]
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
    annealer = FleetAnnealer(sample, rng, deadline)
    return annealer.improve(ambulances, request.fleet, extra=extra, effort=request.effort)
