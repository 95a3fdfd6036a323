"""The searches that make up a job, and the tasks that advance them on the workers.

A part is one period, or the whole day where a limit links the periods. To say what such a limit
costs, the job also solves the day without it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambray.arrays import Ints
from ambray.methods.tiers.solver.allocation import spread, swarm
from ambray.methods.tiers.solver.annealing import MOVES_PER_VEHICLE, anneal
from ambray.methods.tiers.solver.annealing_kernel import LocalSearch
from ambray.methods.tiers.solver.model import NO_LIMIT, DayModel, ScoredPlan, TierLimits
from ambray.methods.tiers.solver.starts import first_bases
from ambray.methods.tiers.solver.vns import TERMS, NeighbourhoodWeights, vns
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import Local
from ambray.model.instance import Instance
from ambray.queueing.tiered import traffic_of
from ambray.solvers.deadline import Deadline

# A chain's work in a round is its moves times its zones. The lower limit lets a tiny case be
# cooled many times, and the upper limit keeps a large case's round to seconds.
LEAST_WORK, MOST_WORK = 200_000, 20_000_000
FIXED_WORK = 3  # of a move, in zones


class DayPart(NamedTuple):
    """Which periods a search plans, and under which of the limits that link them."""

    period: int | None  # None for the whole day
    limit_relocations: bool = False
    same_bases: bool = False


@dataclass(frozen=True, eq=False)
class PartProgress:
    """A part's best plan, and what its adaptive search has learnt."""

    layout: ScoredPlan
    weights: NeighbourhoodWeights


@dataclass(frozen=True, eq=False)
class PartTask:
    """One independent search of a part, for one round."""

    part: DayPart
    start: PartProgress
    number: tuple[int, ...]  # names its random stream
    limit_s: float


def parts_of(instance: Instance, spec: TiersSpec) -> list[DayPart]:
    """The linked day that was asked for, then each of its limits alone, then the free periods."""
    periods = max(1, len(instance.settings.periods))
    limited, same = spec.max_relocations is not None, spec.same_bases
    links = dict.fromkeys([(limited, same), (limited, False), (False, same)])
    linked = [DayPart(None, *link) for link in links if any(link) and periods > 1]
    return linked + [DayPart(period) for period in range(periods)]


def whole_day(instance: Instance, spec: TiersSpec) -> DayModel:
    """The model with every limit of the spec."""
    resources = spec._resources(instance)
    carried = spec.erlang_load == "carried"
    limits = TierLimits(
        fleet=resources.fleet,
        bases=resources.bases,
        capacity=instance.sites.capacity.astype(np.int64),
        per_site=resources.per_site,
        ranks=spec.ranks,
        workload=spec.max_workload or np.inf,
        relocations=NO_LIMIT if spec.max_relocations is None else spec.max_relocations,
        same_bases=spec.same_bases,
    )
    return DayModel.of(traffic_of(instance, spec._survival, carried=carried), limits)


def day_of(whole: DayModel, part: DayPart) -> DayModel:
    if part.period is not None:
        return whole.period(part.period)
    relocations = whole.limits.relocations if part.limit_relocations else NO_LIMIT
    return whole.under(whole.limits._replace(relocations=relocations, same_bases=part.same_bases))


def moves_of(day: DayModel) -> int:
    """The moves of one chain in one round."""
    size = len(day.nearest) + FIXED_WORK
    moves = max(MOVES_PER_VEHICLE * day.vehicles, LEAST_WORK // (size * day.periods))
    return min(moves, MOST_WORK // size)


def begin(local: Local, spec: TiersSpec, task: tuple[DayPart, int, float]) -> ScoredPlan:
    """Phases 1 and 2. Annealing would soon undo the swarm's allocation, so it skips that."""
    part, number, limit_s = task
    deadline = Deadline(limit_s)
    day, rng = _day(local, spec, part), np.random.default_rng([spec.seed, 0, number])
    bases = first_bases(day, spec.start, rng, deadline)
    return spread(day, bases) if spec.search == "annealing" else swarm(day, bases, rng, deadline)


def search(local: Local, shared: tuple[TiersSpec, Ints], chain: PartTask) -> PartProgress:
    """Phase 3. `shared` holds the lists of the best plan for the whole day."""
    deadline = Deadline(chain.limit_s)
    spec, lists = shared
    day, rng = _day(local, spec, chain.part), np.random.default_rng([spec.seed, *chain.number])
    local_search, weights = LocalSearch(day, chain.start.layout, lists, rng), chain.start.weights
    if deadline.passed:
        return chain.start
    local_search.settle(TERMS)  # compile now, before annealing times itself
    if spec.search == "annealing":
        return PartProgress(anneal(local_search, moves_of(day), deadline), weights)
    weights = vns(local_search, spec.search, weights, moves_of(day), deadline)
    return PartProgress(local_search.layout(), weights)


def _day(local: Local, spec: TiersSpec, part: DayPart) -> DayModel:
    key = "tiers", spec.model_dump_json()
    return day_of(local.keep(key, lambda: whole_day(local.instance, spec)), part)
