"""The sums that a simulation leaves: small enough to send, and ready to be added up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeVar

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance
from ambray.model.standards import MeanStandard, Standard, StandardBase
from ambray.model.survival import Survival
from ambray.simulation.trace import POST_COLUMNS

Rows = TypeVar("Rows")
Kind = TypeVar("Kind", bound=StandardBase)


@dataclass(frozen=True, kw_only=True)
class Extras:
    """Which of the sums that cost time to add up. The others are left empty or zero."""

    details: bool = True  # the sums by zone and ambulance, and the histogram
    ranks: bool = False  # only for a plan without tiers or periods
    instants: int = 0  # at which to count the busy ambulances, in each scenario
    dispatches: bool = False
    hours: bool = False  # the sums by hour of the week, which a roster's details always include
    causes: bool = False  # of the first standard's late calls
    survival: Survival | None = None
    batches: int = 1  # into which each scenario is cut


@dataclass(frozen=True, eq=False)
class Batches:
    """Sums with one row for each batch, which is a scenario unless `Extras` cuts it up."""

    length_s: Floats
    calls: Ints
    served: Ints
    response_s: Floats  # of the served calls
    work_s: Floats  # the whole time busy with those calls
    duty_s: Floats
    survivors: Floats
    due: Ints  # batches by `targets`: the calls to which each applies
    on_time: Ints  # batches by `targets`
    # Batches by `mean_targets`, or None if there are none.
    mean_calls: Ints | None = None
    mean_total_s: Floats | None = None


@dataclass(frozen=True, eq=False)
class Totals:
    """Sums over the calls after the warm-up. Ambulances are the posts of the plan's `Fleet`."""

    batches: Batches
    zone_calls: Ints  # the instance's periods by zones
    zone_served: Ints
    zone_response_s: Floats  # of the served calls, like every sum of responses
    zone_due: Ints  # periods by zones by standards
    zone_on_time: Ints
    priority_calls: Ints
    priority_served: Ints
    priority_response_s: Floats
    ambulance_calls: Ints
    ambulance_response_s: Floats
    ambulance_work_s: Floats  # the whole time busy with those calls
    ambulance_busy_s: Floats  # the time busy between the warm-up and the end
    ambulance_duty_s: Floats  # with overtime
    histogram: Ints  # of the served calls' response times
    waits: Floats  # the calls that waited, and their seconds in all
    backlog: Ints  # the calls waiting halfway through each scenario, and at its end
    by_rank: Ints  # the calls answered by each rank of their zone's extended list
    busy_counts: Ints  # the instants at which 0, 1, … ambulances were busy
    dispatches: Ints  # zones by ambulances
    # The sums of `Trace.by_post`, or one row of zeros.
    by_post: Floats = field(default_factory=lambda: np.zeros((1, POST_COLUMNS)))
    # By hour of the week, or empty: see by_hour.py.
    hour_length_s: Floats = field(default_factory=lambda: np.zeros(0))
    hour_calls: Floats = field(default_factory=lambda: np.zeros(0))
    hour_busy_s: Floats = field(default_factory=lambda: np.zeros(0))
    hour_due: Floats = field(default_factory=lambda: np.zeros(0))  # hours by `all_standards`
    hour_losses: Floats = field(default_factory=lambda: np.zeros(0))  # as standards.py has them
    # By `LateCause`: the first standard's late calls. Where they were not counted, a single 0.
    late_by_zone: Ints = field(default_factory=lambda: np.zeros((1, 1), np.int64))
    late_by_hour: Ints = field(default_factory=lambda: np.zeros((1, 1), np.int64))

    @classmethod
    def sum(cls, parts: Sequence[Self]) -> Self:
        """Add up in the order given, so that rounding never depends on the workers."""
        sums: dict[str, Any] = {
            each.name: sum(getattr(part, each.name) for part in parts) for each in fields(cls)[1:]
        }
        return cls(stacked([part.batches for part in parts]), **sums)

    @property
    def calls(self) -> int:
        return int(self.batches.calls.sum())

    @property
    def served(self) -> int:
        return int(self.batches.served.sum())

    @property
    def lost(self) -> int:
        return self.calls - self.served

    @property
    def workloads(self) -> Floats:
        """Each ambulance's busy fraction, q_k."""
        duty_s = self.ambulance_duty_s
        return np.divide(self.ambulance_busy_s, duty_s, np.zeros_like(duty_s), where=duty_s > 0)

    @property
    def busy_fraction(self) -> float:
        """The fleet's busy fraction, q."""
        duty_s = self.ambulance_duty_s.sum()
        # Calls that outlast their crew's last period could take it past 1.
        return min(1.0, float(self.ambulance_busy_s.sum() / duty_s)) if duty_s else 0.0

    @property
    def mean_busy_s(self) -> float:
        """The time for which a served call keeps its ambulance busy."""
        return float(self.ambulance_work_s.sum() / max(1, self.served))

    @property
    def rank_shares(self) -> Floats:
        """The share of all calls that each rank answered, ξ_z. The rest were lost."""
        return self.by_rank / max(1, self.calls)

    def mean_response_s(self, lost_penalty_s: float) -> float:
        total_s = self.batches.response_s.sum() + lost_penalty_s * self.lost
        return float(total_s / max(1, self.calls))


def stacked(parts: Sequence[Rows]) -> Rows:
    """Join dataclasses whose fields are arrays of rows, or None."""
    first: Any = parts[0]
    columns = ([getattr(part, each.name) for part in parts] for each in fields(first))
    joined: Rows = type(first)(*(None if c[0] is None else np.concatenate(c) for c in columns))
    return joined


def targets(instance: Instance) -> list[tuple[Standard, str | None]]:
    """Each standard, with each region in which it must hold, or with None for the whole area."""
    return _by_region(instance, instance.settings.standards)


def mean_targets(instance: Instance) -> list[tuple[MeanStandard, str | None]]:
    """The same for the standards on a mean."""
    return _by_region(instance, instance.settings.mean_standards)


def has_demand(instance: Instance, standard: StandardBase, region: str | None) -> bool:
    """Whether any calls can come to which a target applies."""
    inside = dict(instance.groups(standard))[region]
    shares = [each.share for each in instance.priorities if standard.applies_to(each.name)]
    return bool(instance.zones.calls_per_hour[inside].any() and any(shares))


def _by_region(instance: Instance, standards: Sequence[Kind]) -> list[tuple[Kind, str | None]]:
    return [
        (standard, region)
        for standard in standards
        for region in (instance.zones.regions if standard.per else (None,))
    ]
