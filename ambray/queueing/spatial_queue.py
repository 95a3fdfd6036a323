"""A plan as a spatial queue, and the figures that a queueing model gives for it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan
from ambray.model.settings import DESCRIPTIVE_KEYS

# The keys of instance.toml that the hypercube models exactly. With any other it only approximates.
MARKOVIAN_KEYS = (
    *DESCRIPTIVE_KEYS,
    *("travel.speed_kmh", "travel.fixed_s", "dispatch.overflow", "standard.*", "mean_standard.*"),
    *("response.handling_s", "response.turnout_s", "response.lost_penalty_s"),
    *("service.minutes", "service.cv", "service.scene_minutes", "service.includes_travel"),
    *("priority.name", "priority.share", "priority.service_minutes", "priority.scene_minutes"),
)


@dataclass(frozen=True, eq=False)
class SpatialQueue:
    """Bases, and whom each zone calls. Matrices are zones by bases.

    Without a queue, a call that finds nobody idle in reach is lost. With one, no call is lost:
    it goes to any idle ambulance or waits, and the reach only says what counts as reliable.
    """

    bases: Ints  # positions of sites
    ambulances: Ints  # by base
    calls_per_s: Floats
    order: Ints  # each zone's bases, most preferred first
    in_reach: Bools
    may_call: Bools
    busy_s: Floats  # 0 for a base that the zone may not call
    queue: bool

    @classmethod
    def of(
        cls, instance: Instance, plan: Plan, *, reach_s: float = math.inf, queue: bool = False
    ) -> Self:
        """The system of a plan that has one tier and one period."""
        bases = plan.bases
        response_s = instance.response_s[bases].T
        drivable = np.isfinite(response_s)
        in_reach = drivable & (response_s <= reach_s)
        may_call = drivable if queue else in_reach
        return cls(
            bases=bases,
            ambulances=plan.by_site[bases],
            calls_per_s=instance.calls_per_s,
            order=np.lexsort((response_s, _listed_rank(plan, len(instance.zones))), axis=1),
            in_reach=in_reach,
            may_call=may_call,
            busy_s=np.where(may_call, instance.busy_s[bases].T, 0.0),
            queue=queue,
        )

    @property
    def fleet(self) -> int:
        return int(self.ambulances.sum())

    @property
    def states(self) -> int:
        """How many states the exact hypercube has."""
        return math.prod(int(count) + 1 for count in self.ambulances)

    @property
    def exact_bytes(self) -> int:
        """The exact hypercube's memory: a few numbers a state, and a row for each set of bases."""
        bases = len(self.bases)
        return 8 * (5 * self.states + 2**bases * (bases + 1))

    @property
    def backlog_busy_s(self) -> Floats:
        """Each base's mean time busy while calls wait, when they come from any zone alike."""
        return np.average(self.busy_s, axis=0, weights=self.calls_per_s)

    @property
    def backlog_load(self) -> float:
        """The load while calls wait, in erlangs. A queue is stable if it is below the fleet."""
        finished_per_s = (self.ambulances / self.backlog_busy_s).sum()
        return float(self.calls_per_s.sum() * self.fleet / finished_per_s)

    def mean_busy_s(self, shares: Floats, *, otherwise: Floats) -> Floats:
        """Each base's mean time busy, when it serves these shares of the zones' calls."""
        served_per_s = self.calls_per_s @ shares
        work = self.calls_per_s @ (shares * self.busy_s)
        # The mix of calls at a base that is all but never called is rounding error.
        called = served_per_s > 1e-6 * self.calls_per_s.sum()
        return np.divide(work, served_per_s, out=otherwise.copy(), where=called)

    def in_reach_first(self) -> Self:
        """The same system, if each zone tried its bases in reach before any other."""
        far = ~np.take_along_axis(self.in_reach, self.order, axis=1)
        far_last = np.argsort(far, axis=1, kind="stable")
        return replace(self, order=np.take_along_axis(self.order, far_last, axis=1))

    def lists(self, allowed: Bools) -> Ints:
        """Each zone's `allowed` bases in order of preference, filled up with NO_SITE."""
        kept = np.take_along_axis(allowed, self.order, axis=1)
        kept_first = np.argsort(~kept, axis=1, kind="stable")[:, : kept.sum(axis=1).max()]
        return np.take_along_axis(np.where(kept, self.order, NO_SITE), kept_first, axis=1)


@dataclass(frozen=True, eq=False)
class QueuePerformance:
    """A system in its steady state."""

    workloads: Floats  # the share of time that an ambulance is busy, by base
    shares: Floats  # of a zone's calls, the share that each base serves
    reliability: Floats  # by zone: the chance that an ambulance in reach is idle
    waiting: float  # the share of calls that wait
    converged: bool = True


def is_markovian(instance: Instance) -> bool:
    """Whether the hypercube is exact: times busy are exponential, and the same for every call."""
    return (
        instance.settings.uses_only(MARKOVIAN_KEYS)
        and instance.settings.service.includes_travel
        and len({each.service_minutes for each in instance.priorities}) == 1
    )


def _listed_rank(plan: Plan, zones: int) -> Floats:
    """Each base's rank on each zone's dispatch list; infinite where it is not on it."""
    bases = plan.bases
    rank = np.full((zones, len(bases)), np.inf)
    if plan.lists is not None:
        for position, sites in enumerate(plan.lists[0, 0].T):
            rank[sites[:, None] == bases] = position
    return rank
