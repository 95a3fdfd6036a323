"""What a plan is judged on. Each measure is a mean loss over a group of calls: less is better.

A standard gives one measure for each of its groups, the share of calls that miss it. Mean
response is one measure, in seconds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ambray.arrays import Floats, Ints
from ambray.model.attainability import Shortfall
from ambray.model.instance import Instance
from ambray.model.settings import Standard

Criterion = Standard | None  # None is mean response


@dataclass(frozen=True, eq=False)
class Measures:
    """The measures of some criteria, in the order of the criteria and then of their groups."""

    instance: Instance
    criteria: tuple[Criterion, ...]

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def names(self) -> list[tuple[Criterion, str | None]]:
        """Each measure's criterion and region."""
        regions = self.instance.zones.regions
        return [
            (criterion, region)
            for criterion in self.criteria
            for region in (regions if criterion and criterion.per else (None,))
        ]

    @cached_property
    def of_zone(self) -> Ints:
        """The measure in which each zone's calls count: criteria by zones."""
        zones, first, rows = self.instance.zones, 0, []
        for criterion in self.criteria:
            regional = criterion is not None and criterion.per is not None
            rows.append(first + zones.region * regional)
            first += len(zones.regions) if regional else 1
        return np.array(rows, np.int64).reshape(len(self.criteria), len(zones))

    @cached_property
    def call_share(self) -> Floats:
        """The share of all calls that each measure counts."""
        shares = np.array([self.priority_share(criterion) for criterion in self.criteria])
        return self.total(np.outer(shares, self._zone_share))

    @cached_property
    def zone_weight(self) -> Floats:
        """Each zone's share of the calls of its measure: criteria by zones."""
        totals = self.total(np.broadcast_to(self._zone_share, self.of_zone.shape))[self.of_zone]
        counted = self.call_share[self.of_zone] > 0
        return np.divide(self._zone_share, totals, out=np.zeros(totals.shape), where=counted)

    @cached_property
    def allowed(self) -> Floats:
        """The loss that each measure's standard allows."""
        return np.array([1 - each.share if each else np.inf for each, _ in self.names])

    @cached_property
    def floor(self) -> Floats:
        """The losses that would remain with an idle ambulance always at every site."""
        return self.total(self.zone_weight * self._zone_floor)

    @cached_property
    def lost_s(self) -> float:
        """What a lost call counts as. No response is worse, so losing calls never pays."""
        instance = self.instance
        longest = instance.travel_s.max(where=np.isfinite(instance.travel_s), initial=0)
        slowest = self._delay_s + longest * instance.week.travel.max()
        return float(max(instance.settings.response.lost_penalty_s, slowest))

    def total(self, by_zone: Floats) -> Floats:
        """Sum an array of criteria by zones into the measures."""
        return np.bincount(self.of_zone.ravel(), by_zone.ravel(), len(self)).astype(float)

    def priority_share(self, criterion: Criterion) -> float:
        """The share of a zone's calls that a criterion counts."""
        named = criterion and criterion.priority
        return sum(each.share for each in self.instance.priorities if named in (None, each.name))

    def loss(self, criterion: Criterion, drive_s: Floats, zones: Ints) -> Floats:
        """The mean loss of a call from each of `zones`, after a drive that may be infinite."""
        if criterion is None:
            return np.minimum(self._delay_s + drive_s, self.lost_s)
        allowed_s = self.instance.allowed_response_s(criterion)[zones]
        if (cv := self.instance.settings.travel.cv) == 0:
            return (self._delay_s + drive_s > allowed_s).astype(float)
        spread = np.sqrt(np.log1p(cv**2))
        spare_s = np.maximum(allowed_s - self._delay_s, 1e-12)
        return ndtr(np.log(np.maximum(drive_s, 1e-9) / spare_s) / spread - spread / 2)

    def idle_loss(self, criterion: Criterion, drive_s: Floats, zones: Ints) -> Floats:
        """The same over the whole day, for a drive that each period's factor then changes."""
        total = np.zeros(drive_s.shape)
        for period in period_factors(self.instance):
            total += period.call_share * self.loss(criterion, period.travel * drive_s, zones)
        return total

    def weight_in(self, measure: int) -> Floats:
        """Each zone's share of one measure's calls."""
        return (self.zone_weight * (self.of_zone == measure)).sum(axis=0)

    def shortfalls(self) -> list[Shortfall]:
        """The standards that no plan meets, given the periods and random travel times."""
        found = []
        out_of_reach = (self.floor > 0) & (self.floor >= self.allowed - 1e-12)
        for measure in np.flatnonzero(out_of_reach).tolist():
            missed = (self.zone_weight * self._zone_floor * (self.of_zone == measure)).sum(axis=0)
            found.append(self.shortfall(measure, 1 - self.floor[measure], missed))
        return found

    def shortfall(self, measure: int, attainable: float, missed: Floats) -> Shortfall:
        """Describe a standard that is out of reach, listing the zones by their `missed` calls."""
        standard, region = self.names[measure]
        assert standard is not None
        worst_first = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed)]
        zones = tuple(self.instance.zones.ids[zone] for zone in worst_first)
        return Shortfall(standard, region, float(attainable), zones)

    @cached_property
    def _zone_floor(self) -> Floats:
        usable = self.instance.sites.capacity[:, None] > 0
        nearest_s = self.instance.travel_s.min(axis=0, where=usable, initial=np.inf)
        zones = np.arange(len(nearest_s))
        floors = [self.idle_loss(criterion, nearest_s, zones) for criterion in self.criteria]
        return np.reshape(floors, self.of_zone.shape)

    @property
    def _zone_share(self) -> Floats:
        rates = self.instance.zones.calls_per_hour
        return rates / rates.sum()

    @property
    def _delay_s(self) -> float:
        response = self.instance.settings.response
        return response.handling_s + response.turnout_s


@dataclass(frozen=True)
class PeriodFactors:
    """A period as its average call meets it."""

    call_share: float
    demand: float  # above the mean over time where demand varies, since more calls meet the peaks
    travel: float


def period_factors(instance: Instance) -> list[PeriodFactors]:
    week = instance.week
    calls = week.length_s * week.demand
    factors = []
    for period in range(max(1, len(instance.settings.periods))):
        own = calls * (week.period == period)
        demand = own @ week.demand / own.sum() if own.any() else 0.0
        travel = week.travel[week.period == period][0]
        factors.append(PeriodFactors(float(own.sum() / calls.sum()), float(demand), float(travel)))
    return factors
