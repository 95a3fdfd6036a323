"""What a plan is judged on. Each measure is a mean loss over a group of calls: less is better.

A standard gives one measure for each of its regions: the share of calls that are late, or their
mean time in the standard's `unit_s`. Mean response is one measure, in seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.measures.spread import response_spread
from ambray.methods.measures.workload import PeriodFactors, Workload
from ambray.model.attainability import Shortfall, explain
from ambray.model.instance import Instance
from ambray.model.settings import Priority
from ambray.model.standards import AnyStandard, MeanStandard
from ambray.model.wording import listed

Criterion = AnyStandard | None  # None is mean response


@dataclass(frozen=True, eq=False)
class Measures:
    """The measures of some criteria, in the order of the criteria and then of their groups."""

    instance: Instance
    criteria: tuple[Criterion, ...]

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def workload(self) -> Workload:
        return Workload(self.instance)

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
        return np.array([each.allowed_loss if each else np.inf for each, _ in self.names])

    @cached_property
    def floor(self) -> Floats:
        """The losses that would remain with an idle ambulance always at every site."""
        return self.total(self.zone_weight * self._zone_floor)

    @cached_property
    def lost_s(self) -> float:
        """What a lost call counts as. No response is worse, so losing calls never pays."""
        instance = self.instance
        longest = instance.travel_s.max(where=np.isfinite(instance.travel_s), initial=0)
        response = instance.settings.response
        slowest = response.handling_s + response.turnout_s + longest * instance.week.travel.max()
        return float(max(instance.settings.response.lost_penalty_s, slowest))

    def total(self, by_zone: Floats) -> Floats:
        """Sum an array of criteria by zones into the measures."""
        return np.bincount(self.of_zone.ravel(), by_zone.ravel(), len(self)).astype(float)

    def priority_share(self, criterion: Criterion) -> float:
        """The share of a zone's calls that a criterion counts."""
        return sum(each.share for each in counted_by(criterion, self.instance.priorities))

    def loss(
        self,
        criterion: Criterion,
        priorities: Sequence[Priority],
        period: PeriodFactors,
        drive_s: Floats,
        zones: Ints,
    ) -> Floats:
        """The mean loss of the calls of some priorities that an idle ambulance answers at once.

        `drive_s` holds values of `Instance.travel_s` to each of `zones`, which may be infinite.
        """
        instance, settings = self.instance, self.instance.settings
        spread = response_spread(instance, priorities, period.period, period.travel)
        if criterion is None:
            return np.minimum(spread.mean_s("call", drive_s), self.lost_s)
        allowed_s = instance.allowed_at_scene_s(criterion)[zones]
        if isinstance(criterion, MeanStandard):
            seconds = spread.mean_s(criterion.clock_starts, drive_s) + criterion.limit_s - allowed_s
            lost_s = criterion.lost_s(settings.response.lost_penalty_s)
            return np.where(np.isfinite(seconds), seconds, lost_s) / criterion.unit_s
        return spread.chance_late(criterion.clock_starts, drive_s, allowed_s)

    def idle_loss(
        self,
        criterion: Criterion,
        drive_s: Floats,
        zones: Ints,
        among: Sequence[Priority] | None = None,
    ) -> Floats:
        """The same over the whole day, for the priorities that the criterion counts."""
        total = np.zeros(drive_s.shape)
        if priorities := counted_by(
            criterion, self.instance.priorities if among is None else among
        ):
            for period in self.workload.periods:
                loss = self.loss(criterion, priorities, period, drive_s, zones)
                total += period.call_share[zones] * loss
        return total

    def weight_in(self, measure: int) -> Floats:
        """Each zone's share of one measure's calls."""
        return (self.zone_weight * (self.of_zone == measure)).sum(axis=0)

    def unattainable(self) -> list[str]:
        """A sentence for each standard that no plan meets, given the periods and the spread."""
        found = []
        out_of_reach = (self.floor > 0) & (self.floor >= self.allowed - 1e-12)
        for measure in np.flatnonzero(out_of_reach).tolist():
            (standard, region), floor = self.names[measure], float(self.floor[measure])
            zones = self.worst_zones(measure, self.zone_weight * self._zone_floor)
            if isinstance(standard, MeanStandard):
                found.append(
                    f"No plan reaches {standard}{in_region(region)}: with an ambulance always "
                    f"idle at every site, the mean is {floor * standard.unit_s / 60:.2f} min. "
                    f"Add a site near {named_zones(zones)}, or raise the standard's minutes."
                )
            elif standard is not None:
                shortfall = Shortfall(standard, region, 1 - floor, zones)
                found.append(explain([shortfall], "lower the standard's share"))
        return found

    def worst_zones(self, measure: int, losses: Floats) -> tuple[str, ...]:
        """The zones that add to a measure, most first. `losses` are criteria by zones."""
        own = (losses * (self.of_zone == measure)).sum(axis=0)
        worst_first = np.argsort(-own, kind="stable")[: np.count_nonzero(own)]
        return tuple(self.instance.zones.ids[zone] for zone in worst_first)

    @cached_property
    def _zone_floor(self) -> Floats:
        usable = self.instance.sites.capacity[:, None] > 0
        nearest_s = self.instance.travel_s.min(axis=0, where=usable, initial=np.inf)
        zones = np.arange(len(nearest_s))
        floors = [self.idle_loss(criterion, nearest_s, zones) for criterion in self.criteria]
        return np.reshape(floors, self.of_zone.shape)

    @property
    def _zone_share(self) -> Floats:
        rates = self.instance.calls_per_s
        return rates / rates.sum()


def counted_by(criterion: Criterion, priorities: Sequence[Priority]) -> list[Priority]:
    """Those of the priorities that have calls, and that the criterion counts."""
    named = criterion and criterion.priority
    return [each for each in priorities if each.share and named in (None, each.name)]


def in_region(region: str | None) -> str:
    return "" if region is None else f" in region {region}"


def named_zones(ids: Sequence[str]) -> str:
    return f"zone{'s' * (len(ids) > 1)} {listed(ids)}"
