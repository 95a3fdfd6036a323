"""The search beyond the paper: make a fleet of some size feasible, then try a smaller one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ambray.arrays import Ints
from ambray.methods.reliability.judge import Evidence, Judge, territory_of
from ambray.methods.reliability.record import Record
from ambray.methods.reliability.solver.race import Race
from ambray.methods.reliability.solver.search import Search
from ambray.methods.workers import Local, Workers
from ambray.solvers.deadline import Deadline

PATIENCE = 4  # rounds without progress, after which the search ends
MOST_ROUNDS = 14  # once a plan is proven
PROGRESS = 0.98  # the factor by which unavailability must fall in a round
ELASTICITY = 7  # unavailability falls about as this power of the fleet, or slower
GROWTH = 0.04  # of a fleet that is not yet feasible, for each round without progress
DETOURS = (0, 2, 0, 3)  # of the chains, in a round that follows one without progress


@dataclass(frozen=True, eq=False)
class Descent:
    """The chains of the search, and the fleet that they are to make feasible."""

    plans: tuple[Ints, ...]  # each chain's start
    fleet: int
    rounds: int = 0
    closest: float = math.inf  # the least unavailability of the weakest zone at this target
    stalls: int = 0
    ended: bool = False


@dataclass(frozen=True)
class _Round:
    """What every chain of a round is told."""

    reach_s: float
    alpha: float
    seed: int
    number: int
    fleet: int
    time_limit_s: float


def begin(starts: list[Ints], record: Record, least_fleet: int) -> Descent:
    """Deal the starts out to the chains, and aim at the smallest fleet that is still open."""
    fleet = min(int(start.sum()) for start in starts)
    if record.best:
        fleet = min(fleet, record.best.fleet - 1)
    plans = tuple(starts[chain % len(starts)] for chain in range(len(DETOURS)))
    ended = record.best is not None and fleet < least_fleet
    return Descent(plans, max(fleet, least_fleet), ended=ended)


def descend(
    descent: Descent,
    record: Record,
    judge: Judge,
    workers: Workers,
    *,
    least_fleet: int,
    time_limit_s: float,
) -> tuple[Descent, Record]:
    """One round: each chain anneals on new calls, and their plans are ranked on others."""
    number = descent.rounds + 1
    each_s = time_limit_s / math.ceil(len(DETOURS) / workers.count)
    reach_s = judge.territory.reach_s
    request = _Round(reach_s, judge.alpha, judge.seed, number, descent.fleet, each_s)
    chains = [
        (chain, start, DETOURS[chain] if descent.stalls else 0)
        for chain, start in enumerate(descent.plans)
    ]
    plans = workers.map(_improve, request, chains)
    found = judge.estimate(plans, workers, f"reliability ranking {number}")
    first, second, third, *_ = sorted(
        found, key=lambda each: (abs(each.fleet - descent.fleet), -each.weakest)
    )
    record = record.after(first, judge, workers)
    plans = [each.ambulances for each in (first, first, second, third)]
    descent = _aimed(replace(descent, plans=tuple(plans), rounds=number), record, judge.alpha)
    if record.best is None:
        return replace(descent, ended=descent.stalls >= PATIENCE), record
    fleet = min(max(descent.fleet, least_fleet), record.best.fleet - 1)
    ended = descent.stalls >= PATIENCE or number >= MOST_ROUNDS or fleet < least_fleet
    return replace(descent, fleet=fleet, ended=ended), record


def _aimed(descent: Descent, record: Record, alpha: float) -> Descent:
    """Choose the next fleet by how far the latest plan is from α."""
    latest, best = record.latest, record.best
    suited = _suited_fleet(latest, alpha)
    if latest is best:
        return Descent(descent.plans, min(suited, best.fleet - 1), descent.rounds)
    unavailable = 1 - latest.weakest
    if latest.fleet == descent.fleet and unavailable < PROGRESS * descent.closest:
        descent = replace(descent, closest=unavailable, stalls=0)
    else:
        descent = replace(descent, stalls=descent.stalls + 1)
    if best is None:
        more = 1 + int(GROWTH * descent.stalls * latest.fleet)
        return replace(descent, fleet=max(suited, latest.fleet + more))
    if descent.stalls and descent.fleet < best.fleet - 1:
        fleet = min(max(suited, descent.fleet + 1), best.fleet - 1)
        return Descent(descent.plans, fleet, descent.rounds)
    return descent


def _suited_fleet(found: Evidence, alpha: float) -> int:
    """A guess at the fleet for which a plan like this one would just reach α."""
    excess = max((1 - found.weakest) / (1 - alpha), 0.05)
    return math.ceil(found.fleet * excess ** (1 / ELASTICITY))


def _improve(local: Local, request: _Round, chain: tuple[int, Ints, int]) -> Ints:
    deadline = Deadline(request.time_limit_s)
    number, ambulances, detour = chain
    territory = territory_of(local, request.reach_s)
    purpose = f"reliability search {request.number}, chain {number}"
    race = Race(territory, request.alpha, request.seed, purpose)
    rng = np.random.default_rng([request.seed, request.number, number])
    return Search(race, rng, deadline).improve(ambulances, request.fleet, detour=detour)
