"""Simulates plans on common calls, and keeps the one with the most survivors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.comparison import sample_of
from ambray.methods.sampling import CASES_AT_ONCE, ShardedSimulation, block_size
from ambray.methods.tiers.solver.model import DayModel, ScoredPlan
from ambray.methods.tiers.spec import TiersSpec
from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan
from ambray.model.settings import DAY_S
from ambray.model.survival import Survival
from ambray.simulation.calls import Calls
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import LOST

Case = TypeVar("Case", Plan, tuple[Plan, Survival])

# Each plan's simulation grows with the fleet, as the search does, and shrinks under a time limit.
CALLS_PER_VEHICLE, CALLS_PER_SECOND = 20_000, 10_000
FEWEST_CALLS, MOST_CALLS = 50_000, 1_000_000


@dataclass(frozen=True, eq=False)
class SimulatedDay:
    """A plan for the whole day, and what simulation showed in each period."""

    layout: ScoredPlan
    survival: Floats  # the survivors per call; NaN for a period without calls
    survivors: float  # a day


@dataclass(frozen=True, eq=False)
class PlanSelection:
    """Compares a job's plans. Every plan meets the same calls, which the final check never uses."""

    instance: Instance
    spec: TiersSpec
    day: DayModel  # for its calls and limits
    left_s: Callable[[], float]

    @property
    def calls(self) -> int:
        affordable = CALLS_PER_SECOND * (self.spec.time_limit or np.inf)
        wanted = min(MOST_CALLS, CALLS_PER_VEHICLE * self.day.vehicles, affordable)
        return max(FEWEST_CALLS, int(wanted))

    def simulate(self, layouts: Sequence[ScoredPlan], workers: Workers) -> list[SimulatedDay]:
        """Simulate a few plans at a time. Once time is up, the rest are left out."""
        days: list[SimulatedDay] = []
        while len(days) < len(layouts) and (not days or self.left_s() > 0):
            some = layouts[len(days) : len(days) + CASES_AT_ONCE]
            cases = [(plan_of(self.instance, layout), self.spec._survival) for layout in some]
            for layout, sums in zip(some, self._run(_survivors, cases, workers), strict=True):
                survival = _per_call(sums)
                survivors = float(np.nansum(survival * self.day.calls_by_period))
                days.append(SimulatedDay(layout, survival, survivors))
        return days

    def busy_vehicles(self, layout: ScoredPlan, workers: Workers) -> Floats:
        """The mean number busy in each period, be it with a call of the period before."""
        (sums,) = self._run(_time_busy, [plan_of(self.instance, layout)], workers)
        return _per_call(sums) * self.day.calls_by_period / self.day.traffic.length_s

    def challenge(
        self, chosen: SimulatedDay, layouts: Sequence[ScoredPlan], workers: Workers
    ) -> SimulatedDay:
        """The best of `chosen` and the new plans. Keeping the limits comes first."""
        days = [chosen, *self.simulate(distinct([chosen.layout, *layouts])[1:], workers)]
        return max(days, key=lambda day: (-day.layout.breach, day.survivors))

    def _run(
        self,
        prepare: Callable[[Local, Case], Callable[[Calls], Floats]],
        cases: Sequence[Case],
        workers: Workers,
    ) -> list[Floats]:
        sample = sample_of(self.instance, self.spec.seed, "tiers", self.calls, paired=True)
        block = block_size(self.instance, sample)
        simulation = ShardedSimulation(prepare, _add, block, keep=True)
        return simulation.run(cases, sample.split(block), workers)


def plan_of(instance: Instance, layout: ScoredPlan) -> Plan:
    """Every tier shares a zone's list, from which the bases with no road to it are dropped."""
    zones = np.arange(len(instance.zones))[:, None]
    cut_off = np.isinf(instance.travel_s[layout.lists, zones])
    reaching_first = cut_off.argsort(axis=2, kind="stable")
    lists = np.take_along_axis(np.where(cut_off, NO_SITE, layout.lists), reaching_first, axis=2)
    return Plan(
        layout.vehicles,
        np.repeat(lists[:, None], layout.vehicles.shape[1], axis=1),
        instance.settings.tiers,
        tuple(period.start for period in instance.settings.periods),
    )


def distinct(layouts: Sequence[ScoredPlan]) -> list[ScoredPlan]:
    first_seen: dict[bytes, ScoredPlan] = {}
    for layout in layouts:
        first_seen.setdefault(layout.vehicles.tobytes() + layout.lists.tobytes(), layout)
    return list(first_seen.values())


def _survivors(local: Local, case: tuple[Plan, Survival]) -> Callable[[Calls], Floats]:
    """A function from calls to two rows by period: their number, and their survivors."""
    (plan, survival), instance = case, local.instance
    simulator, count = Simulator(instance, plan), len(plan.ambulances)
    weights = survival.weights(instance.priorities, plan.tiers)[:, simulator.fleet.tier]

    def sums(calls: Calls) -> Floats:
        trace, period = simulator.run(calls), _periods_since(instance, calls.time_s)[0] % count
        served = calls.counted & (trace.ambulance != LOST)
        weight = weights[calls.priority, trace.ambulance][served]
        saved = weight * survival.chance(trace.response_s[served])
        arisen = np.bincount(period, calls.counted, count)
        return np.array([arisen, np.bincount(period[served], saved, count)])

    return sums


def _time_busy(local: Local, plan: Plan) -> Callable[[Calls], Floats]:
    """A function from calls to two rows by period: their number, and the seconds busy in it."""
    instance, count = local.instance, len(plan.ambulances)
    simulator, length_s = Simulator(instance, plan), np.diff(_period_starts_s(instance))

    def seconds_until(time_s: Floats) -> Floats:
        """For each period, the time spent in it before these times, summed."""
        begun, since_s = _periods_since(instance, time_s)
        ended = [((begun - period - 1) // count).sum() for period in range(count)]
        return np.asarray(length_s * ended + np.bincount(begun % count, since_s, count))

    def sums(calls: Calls) -> Floats:
        trace, period = simulator.run(calls), _periods_since(instance, calls.time_s)[0] % count
        served = calls.counted & (trace.ambulance != LOST)
        busy_s = seconds_until(trace.free_s[served]) - seconds_until(trace.sent_s[served])
        return np.array([np.bincount(period, calls.counted, count), busy_s])

    return sums


def _period_starts_s(instance: Instance) -> Floats:
    """The start of each period, and last that of the first on the next day."""
    start_s = [period.start_s for period in instance.settings.periods] or [0]
    return np.array([*start_s, start_s[0] + DAY_S], np.float64)


def _periods_since(instance: Instance, time_s: Floats) -> tuple[Ints, Floats]:
    """Each time's period, counted on through the days, and the seconds since it began."""
    start_s = _period_starts_s(instance)
    days = np.floor((time_s - start_s[0]) / DAY_S)
    clock_s = time_s - days * DAY_S
    period = np.searchsorted(start_s[1:-1], clock_s, side="right")
    return days.astype(np.int64) * (len(start_s) - 1) + period, clock_s - start_s[period]


def _per_call(sums: Floats) -> Floats:
    calls, amount = sums
    return np.divide(amount, calls, np.full(len(calls), np.nan), where=calls > 0)


def _add(parts: Sequence[Floats]) -> Floats:
    return np.sum(parts, axis=0)
