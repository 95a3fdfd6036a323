"""The check with which every job ends: its plan is simulated on fresh calls."""

import math
from dataclasses import dataclass, field, replace

import pyarrow as pa

from ambray.methods import sampling
from ambray.methods.workers import Workers
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S, WEEK_HOURS, Overflow
from ambray.model.survival import Survival
from ambray.simulation.results import presentation
from ambray.simulation.results.metrics import (
    Metrics,
    Promises,
    mean_standard_metrics,
    priority_metrics,
    rule_metrics,
    service_metrics,
    standard_metrics,
    survival_metrics,
)
from ambray.simulation.results.tables import result_tables
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import calls_a_second

PURPOSE = "assessment"  # no search may draw calls for this purpose
FEWEST_SCENARIOS, MOST_SCENARIOS = 20, 200
MOST_WEEKS = 52  # of a scenario


@dataclass(frozen=True, eq=False)
class OutcomePart:
    """Some of an `Outcome`'s figures, tables and words."""

    metrics: Metrics = field(default_factory=dict)
    tables: dict[str, pa.Table] = field(default_factory=dict)
    exhibits: list[Exhibit] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Assessment(OutcomePart):
    """The part of an `Outcome` that comes from simulating its plan."""

    totals: Totals = field(kw_only=True)


def assess(
    instance: Instance,
    plan: Plan,
    workers: Workers,
    *,
    seed: int,
    promised: Promises | None = None,
    survival: Survival | None = None,
    overflow: Overflow | None = None,
    reach_s: float = math.inf,
    lists_only: bool = False,
    calls: int | None = None,
) -> Assessment:
    """Simulate about `calls` calls that no search has seen; by default, a second's worth."""
    survival = survival or default_survival(plan)
    sample = fresh_sample(instance, seed, calls or calls_a_second(instance, plan, overflow))
    totals = sampling.simulate(
        instance,
        plan,
        workers,
        replace(sample, whole_week=plan.roster is not None),
        extras=Extras(survival=survival, causes=True),
        overflow=overflow,
        reach_s=reach_s,
        lists_only=lists_only,
        keep=False,
    )
    return describe(instance, plan, totals, promised=promised, survival=survival is not None)


def default_survival(plan: Plan) -> Survival | None:
    return Survival() if plan.tiers else None


def fresh_sample(instance: Instance, seed: int, calls: int) -> Sample:
    """Scenarios with about `calls` calls between them, of whole weeks where there are enough."""
    weeks = calls / (float(instance.calls_per_s.sum()) * HOUR_S * WEEK_HOURS)
    if weeks < FEWEST_SCENARIOS / 2:
        days = max(1, round(7 * weeks / FEWEST_SCENARIOS))
        return Sample(seed, PURPOSE, FEWEST_SCENARIOS, 24 * days)
    weeks_each = min(MOST_WEEKS, math.ceil(weeks / MOST_SCENARIOS))
    scenarios = min(MOST_SCENARIOS, max(FEWEST_SCENARIOS, round(weeks / weeks_each)))
    return Sample(seed, PURPOSE, scenarios, weeks_each * WEEK_HOURS)


def describe(
    instance: Instance,
    plan: Plan,
    totals: Totals,
    *,
    promised: Promises | None = None,
    survival: bool = False,
) -> Assessment:
    """Turn a simulation's sums into metrics, tables and words."""
    metrics = service_metrics(instance, totals) | rule_metrics(instance, plan, totals)
    if survival:
        metrics |= survival_metrics(totals)
    if len(instance.priorities) > 1:
        metrics["priorities"] = priority_metrics(instance, totals)
    metrics["standards"] = standard_metrics(instance, totals, promised or {})
    if instance.settings.mean_standards:
        metrics["mean_standards"] = mean_standard_metrics(instance, totals)
    return Assessment(
        metrics,
        result_tables(instance, plan, totals),
        presentation.exhibits(instance, metrics),
        presentation.notes(instance, metrics),
        totals=totals,
    )
