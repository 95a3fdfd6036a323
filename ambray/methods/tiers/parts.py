"""The searches that make up a job, and the tasks that advance them on the workers.

A part is one period, or the whole day where a limit links the periods. To say what such a limit
costs, the job also solves the day without it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Floats
from ambray.methods.tiers.assembly import RelocationPrices, site_drives_s
from ambray.methods.tiers.correction import ModelCorrection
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
OVERFLOW_DEPTH = 12  # the stations of each tier that a call may try past its list


class DayPart(NamedTuple):
    """Which periods a search plans, and under which of the limits that link them."""

    period: int | None  # None for the whole day
    limit_relocations: bool = False
    same_bases: bool = False


@dataclass(frozen=True, eq=False)
class ModelKey:
    """All that a worker needs, beside the instance, to build the model of the whole day."""

    spec: TiersSpec
    correction: ModelCorrection | None  # None for the paper's model

    @classmethod
    def first(cls, instance: Instance, spec: TiersSpec) -> Self:
        """The model with which a job starts, before any simulation has corrected it."""
        ones = ModelCorrection.ones(periods_of(instance))
        return cls(spec, None if spec.as_published else ones)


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
    length: float = 1.0  # as a share of `moves_of`
    prices: RelocationPrices | None = None  # if it is to pay for the drives to its neighbours


def periods_of(instance: Instance) -> int:
    return max(1, len(instance.settings.periods))


def parts_of(instance: Instance, spec: TiersSpec) -> list[DayPart]:
    """The linked day that was asked for, then each of its limits alone, then the free periods."""
    periods = periods_of(instance)
    limited, same = spec.max_relocations is not None, spec.same_bases
    links = dict.fromkeys([(limited, same), (limited, False), (False, same)])
    linked = [DayPart(None, *link) for link in links if any(link) and periods > 1]
    return linked + [DayPart(period) for period in range(periods)]


def whole_day(instance: Instance, spec: TiersSpec, *, published: bool) -> DayModel:
    """The model with every limit of the spec. If `published`, a call past its list is lost."""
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
    depth = 0 if published else max(1, min(OVERFLOW_DEPTH, int(limits.bases.max()) - spec.ranks))
    return DayModel.of(
        traffic_of(instance, spec._survival, carried=carried, overflow_depth=depth), limits
    )


def day_of(whole: DayModel, part: DayPart) -> DayModel:
    if part.period is not None:
        return whole.period(part.period)
    relocations = whole.limits.relocations if part.limit_relocations else NO_LIMIT
    return whole.under(whole.limits._replace(relocations=relocations, same_bases=part.same_bases))


def moves_of(day: DayModel) -> int:
    """The moves of one chain in one round."""
    size = len(day.nearest) + FIXED_WORK
    moves = max(MOVES_PER_VEHICLE * day.vehicles, LEAST_WORK // (size * day.periods))
    return min(moves, MOST_WORK // (size * (1 + day.traffic.overflow_depth // 2)))


def begin(local: Local, key: ModelKey, task: tuple[DayPart, int, float]) -> ScoredPlan:
    """Phases 1 and 2. Annealing would soon undo the swarm's allocation, so it skips that."""
    (part, number, limit_s), spec = task, key.spec
    deadline = Deadline(limit_s)
    day = day_of(model_of(local, key), part)
    rng = np.random.default_rng([spec.seed, 0, number])
    bases = first_bases(day, spec.start, rng, deadline)
    return spread(day, bases) if spec.search == "annealing" else swarm(day, bases, rng, deadline)


def search(local: Local, shared: tuple[ModelKey, ScoredPlan], task: PartTask) -> PartProgress:
    """Phase 3. `shared` ends with the best plan for the whole day."""
    deadline = Deadline(task.limit_s)
    if deadline.passed:
        return task.start
    (key, best), start, weights = shared, task.start.layout, task.start.weights
    spec, day = key.spec, day_of(model_of(local, key), task.part)
    # A limit on workload is often met exactly, so the search must see the true workloads.
    searched = day if spec.max_workload else day.simplified(start)
    rng = np.random.default_rng([spec.seed, *task.number])
    neighbours = None
    if task.prices and task.part.period is not None:
        neighbours = task.prices.neighbours(drives_of(local), best.vehicles, task.part.period)
    local_search = LocalSearch(searched, start, best.lists, rng, neighbours)
    local_search.settle(TERMS)  # compile now, before annealing times itself
    moves = math.ceil(task.length * moves_of(searched))
    if spec.search == "annealing":
        return PartProgress(day.rescore(anneal(local_search, moves, deadline)), weights)
    weights = vns(local_search, spec.search, weights, moves, deadline)
    return PartProgress(day.rescore(local_search.layout()), weights)


def model_of(local: Local, key: ModelKey) -> DayModel:
    """It goes by the key: a checkpoint that has no correction was made by the paper's model."""
    whole = uncorrected(local, key.spec, published=key.correction is None)
    return key.correction.apply(whole) if key.correction else whole


def uncorrected(local: Local, spec: TiersSpec, *, published: bool) -> DayModel:
    name = "tiers", spec.model_dump_json(), published
    return local.keep(name, lambda: whole_day(local.instance, spec, published=published))


def drives_of(local: Local) -> Floats:
    return local.keep(site_drives_s, lambda: site_drives_s(local.instance))
