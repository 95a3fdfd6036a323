"""The model (1)–(16): a day's traffic, the limits on a plan, and a plan's score."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.queueing.tiered import TieredApproximation, TieredTraffic

NO_LIMIT = 2**62
DEPTH_ERROR = 0.002  # the share of the survivors by which a simplified model may differ


class TierLimits(NamedTuple):
    """What a plan may use. Every base holds a vehicle, and every list names `ranks` bases."""

    fleet: Ints  # periods, tiers: A, of (3)
    bases: Ints  # periods: Z, of (2), but no more than the period can staff
    capacity: Ints  # sites: vehicles of all tiers
    per_site: Ints  # tiers: A_max, of (4)
    ranks: int
    workload: float = np.inf  # the share of its time that a vehicle is busy: L, of (11)
    relocations: int = NO_LIMIT  # a day
    same_bases: bool = False


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """The paper's two arrays, with their score by the approximation."""

    vehicles: Ints  # periods, tiers, sites: y
    lists: Ints  # periods, zones, ranks: the sites for which δ is 1
    survivors: float
    breach: float  # how far it is past the limits on workload, relocations and shared bases

    @classmethod
    def joined(cls, periods: Sequence[Self]) -> Self:
        """The day that these periods make, where no limit links them."""
        return cls(
            np.concatenate([period.vehicles for period in periods]),
            np.concatenate([period.lists for period in periods]),
            sum(period.survivors for period in periods),
            sum(period.breach for period in periods),
        )

    @classmethod
    def best(cls, layouts: Sequence[Self]) -> Self:
        """The best plan. Ties go to the first."""
        return reduce(lambda best, other: other if other.beats(best) else best, layouts)

    def pieces(self, periods: int) -> list[tuple[Ints, Ints]]:
        """The vehicles and lists of each run of so many periods."""
        runs = [slice(first, first + periods) for first in range(0, len(self.lists), periods)]
        return [(self.vehicles[run], self.lists[run]) for run in runs]

    def beats(self, other: Self) -> bool:
        """Keeping the limits comes first. A gain must be more than rounding."""
        return (-self.breach, self.survivors) > (-other.breach, other.survivors * (1 + 1e-10))


@dataclass(frozen=True, eq=False)
class DayModel:
    """Periods that are planned together."""

    traffic: TieredTraffic
    limits: TierLimits
    nearest: Ints  # zones, sites: each zone's sites, nearest first

    @classmethod
    def of(cls, traffic: TieredTraffic, limits: TierLimits) -> Self:
        return cls(traffic, limits, np.argsort(traffic.travel_s, axis=1, kind="stable"))

    @property
    def periods(self) -> int:
        return len(self.limits.bases)

    @property
    def on_duty(self) -> Ints:
        """The most vehicles that each period can have on duty."""
        room = np.outer(self.limits.bases, self.limits.per_site)
        return np.asarray(np.minimum(self.limits.fleet, room).sum(axis=1))

    @property
    def vehicles(self) -> int:
        return int(self.on_duty.max())

    @property
    def calls_by_period(self) -> Floats:
        return self.traffic.calls.sum(axis=(1, 2))

    def simplified(self, plan: ScoredPlan) -> Self:
        """The model with the least overflow depth that scores `plan` nearly as this one does.

        Few calls go far past their list in a quiet period, and leaving them out speeds a search.
        """
        for depth in range(2, self.traffic.overflow_depth, 3):
            simpler = replace(self, traffic=self.traffic._replace(overflow_depth=depth))
            if math.isclose(simpler.rescore(plan).survivors, plan.survivors, rel_tol=DEPTH_ERROR):
                return simpler
        return self

    def under(self, limits: TierLimits) -> Self:
        """The same calls under other limits."""
        return replace(self, limits=limits)

    def period(self, period: int) -> Self:
        """One period as a day of its own, free of the limits that link it to the others."""
        only, traffic, limits = slice(period, period + 1), self.traffic, self.limits
        by_period = "length_s", "calls", "service", "drive", "chance"
        traffic = traffic._replace(**{name: getattr(traffic, name)[only] for name in by_period})
        limits = limits._replace(
            fleet=limits.fleet[only],
            bases=limits.bases[only],
            relocations=NO_LIMIT,
            same_bases=False,
        )
        return replace(self, traffic=traffic, limits=limits)

    def admits(self, vehicles: Ints) -> bool:
        """Whether vehicles keep (2) to (6), which no search may ever break."""
        limits, staffed = self.limits, vehicles.sum(axis=1)
        bases = np.count_nonzero(staffed, axis=1)
        return bool(
            ((limits.ranks <= bases) & (bases <= limits.bases)).all()
            and (vehicles.sum(axis=2) <= limits.fleet).all()
            and (vehicles.max(axis=2) <= limits.per_site).all()
            and (staffed <= limits.capacity).all()
        )

    def keeps_limits(self, plan: ScoredPlan) -> bool:
        """Whether a plan for one period keeps (2) to (6) in this one, and (11) too."""
        if not self.admits(plan.vehicles):
            return False
        return math.isinf(self.limits.workload) or not self.rescore(plan).breach

    def nearest_first(self, vehicles: Ints) -> Ints:
        """The lists that rank each zone's nearest bases."""
        lists = []
        for staffed in vehicles.sum(axis=1):
            bases = np.flatnonzero(staffed)
            order = np.argsort(self.traffic.travel_s[:, bases], axis=1, kind="stable")
            lists.append(bases[order[:, : self.limits.ranks]])
        return np.ascontiguousarray(lists)

    def score(self, vehicles: Ints, lists: Ints | None = None) -> ScoredPlan:
        """Solve the approximation from scratch, for nearest-first lists unless given others."""
        lists = self.nearest_first(vehicles) if lists is None else lists
        expected = TieredApproximation.of(self.traffic, vehicles, lists)
        breach = (expected.workload - self.limits.workload).clip(min=0).sum()
        breach += max(0, relocations(vehicles) - self.limits.relocations)
        if self.limits.same_bases:
            breach += self._unshared(vehicles.sum(axis=1) > 0)
        return ScoredPlan(
            vehicles.copy(), lists.copy(), float(expected.survivors.sum()), float(breach)
        )

    def rescore(self, plan: ScoredPlan) -> ScoredPlan:
        """Score a plan that another model has scored."""
        return self.score(plan.vehicles, plan.lists)

    def _unshared(self, staffed: Bools) -> int:
        """A period may leave out one of the day's bases only if it cannot staff them all."""
        shared, most = staffed.any(axis=0).sum(), self.limits.bases
        missing = np.minimum(shared, most) - staffed.sum(axis=1)
        return int(missing.sum() + max(0, shared - most.max()))


def relocations(vehicles: Ints) -> int:
    """The vehicles that change base in a day: those that start or end a shift do not count."""
    change = vehicles - np.roll(vehicles, 1, axis=0)
    arriving, leaving = change.clip(min=0).sum(axis=2), (-change).clip(min=0).sum(axis=2)
    return int(np.minimum(arriving, leaving).sum())
